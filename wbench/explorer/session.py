"""What the page can ask for. Requests and answers are JSON, over HTTP or a notebook's connection."""

import base64
import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from wbench.core.errors import InputError
from wbench.core.signal import names_of, start_of
from wbench.datasets.dataset import Dataset
from wbench.datasets.recording import Recording
from wbench.explorer import exports, trends, views
from wbench.explorer.detections import detections_file, read_detections, why_no_detections
from wbench.explorer.jobs import Job, Steps, each, explained
from wbench.explorer.marking import frame_of, marks_of
from wbench.explorer.opened import Opened, noting
from wbench.formats.paths import existing
from wbench.formats.readers import open_source
from wbench.measures.seizure_features import FEATURES

Request = Mapping[str, Any]
_CLIP_SECONDS = 900  # up to this length, reading from the start for a fixed background is quick
_MOST_JOBS = 64


def page() -> str:
    """The whole viewer as one HTML document that needs no other file."""
    folder = Path(__file__).with_name("static")
    html, css, *scripts = (
        (folder / name).read_text(encoding="utf-8")
        for name in ("page.html", "page.css", "state.js", "draw.js", "marks.js", "input.js")
    )
    return html.replace("/* style */", css).replace("/* script */", "\n".join(scripts))


def _packed(values: Any) -> dict[str, Any]:
    array = np.ascontiguousarray(np.atleast_2d(values), "<f4")
    return {"shape": array.shape, "float32": base64.b64encode(array.tobytes()).decode()}


class Session:
    """Holds the recordings of `datasets`, or starts from the `only` one. All tabs share it."""

    def __init__(
        self,
        datasets: Mapping[str, Dataset],
        only: Opened | None = None,
        *,
        results: Path | None = None,
        detections: Path | None = None,
        measures: Mapping[str, Any] | None = None,
    ) -> None:
        self._datasets = datasets
        self._only = only
        self._measures = measures or {}
        self._results, self._detections = (path and existing(path) for path in (results, detections))
        self._opened = {only.recording.path: only} if only and only.recording else {}
        self._jobs: dict[tuple[str, str], Job] = {}
        self._trends: dict[tuple[object, str], trends.Trend] = {}
        self._makers: dict[Opened, dict[str, trends.Maker]] = {}

    def answer(self, text: str | bytes) -> str:
        """An object with `result`, `error`, or `progress` if the same request should be made again."""
        try:
            request = json.loads(text)
            if (kind := request["ask"]) in self._SLOW:
                reply = self._job(request, kind)
            elif kind == "trend":
                reply = self._trend(request)
            else:
                reply = {"result": self._QUICK[kind](self, request)}
            return json.dumps(reply, allow_nan=False)
        except Exception as error:  # the page shows it, and carries on
            return json.dumps({"error": explained(error)})

    def _job(self, request: Request, kind: str) -> dict[str, Any]:
        """A tab's newer request of a kind stops its older one."""
        job = self._jobs.pop(slot := (request["tab"], kind), None)
        if job is None or job.key != request:
            if job:
                job.rest()
            job = Job(self._SLOW[kind](self, request), request)
        self._jobs[slot] = job
        for old in list(self._jobs)[:-_MOST_JOBS]:
            self._jobs.pop(old, None)
        return job.ask(0.4 if kind == "traces" else 0.02)

    def open(self, recording: Recording) -> Opened:
        if recording.path not in self._opened:
            self._opened.setdefault(recording.path, Opened(recording))
        return self._opened[recording.path]

    def _offered(self, dataset: str, patient: str) -> list[Recording]:
        """Not yet in order of time, which takes every file's annotations."""
        if not self._only:
            return self._datasets[dataset].unordered(patient)
        own = self._only.recording
        alone = self._only.has_given_events or not all(map(callable, self._measures.values()))
        return [] if not own else [own] if alone else own.siblings.recordings

    def _at(self, request: Request) -> Opened:
        dataset, patient, name = request["at"]
        if self._only and not self._only.recording:
            return self._only
        return self.open(next(own for own in self._offered(dataset, patient) if own.name == name))

    def _choose(self, request: Request) -> dict[str, Any]:
        """The pickers' options, and the nearest thing to what was asked for."""
        dataset, patient, name = request["at"]
        datasets = list(self._datasets)
        patients = []
        first = None
        try:
            if self._only:
                first = self._only.recording and self._only.recording.name
            else:
                dataset = dataset if dataset in datasets else datasets[0]
                patients = self._datasets[dataset].patients
                patient = patient if patient in patients else patients[0]
            names = [own.name for own in self._offered(dataset, patient)]
        except (InputError, OSError) as error:
            return {"at": [dataset, "", ""], "options": [datasets, [], []], "problem": str(error)}
        at = [dataset, patient, name if name in names else first or next(iter(names), "")]
        chosen = {"at": at, "options": [datasets, patients, names], "measures": views.MEASURES}
        scales = {name: views.scale_names(name) for name in views.MEASURES.values()}
        try:
            return chosen | {
                "scales": scales,
                "features": list(FEATURES),
                "info": self._at(chosen).describe(),
            }
        except (InputError, OSError) as error:
            return chosen | {"problem": str(error)}

    def _series(self, request: Request) -> list[tuple[Recording | None, float, float]]:
        """The consecutive files that this is one of, each with its offset and its end there."""
        own = (opened := self._at(request)).recording
        if not own or len(self._offered(*request["at"][:2])) == 1:
            return [(own, 0.0, opened.extent[1])]
        files = [other for other in own.siblings.in_order if other.place.series == own.place.series]
        return [(r, r.place.offset, r.place.offset + open_source(r.path).duration) for r in files]

    def _annotations(self, request: Request) -> Steps:
        yield 0.0
        opened = self._at(request)
        review = opened.load()
        own = opened.recording
        found = None
        makers: dict[str, trends.Maker] = {
            name: partial(trends.of_measure, m) for name, m in self._measures.items()
        }
        makers[trends.SPECTROGRAM] = trends.spectrogram
        notes = list[str]()
        series = []
        with noting(notes):
            if self._results:
                results = trends.Stored(self._results)
                makers |= (stored := {name: partial(results.pieces, name) for name in results.series(own)})
                notes += [f"{self._results} has no result over time for {opened.name} as it is now."] * (
                    not stored
                )
            if self._detections:
                root = None if self._only else self._datasets[request["at"][0]].path
                try:
                    file = detections_file(self._detections, root, own)
                    found = read_detections(file) if file else None
                    if not file:
                        notes.append(why_no_detections(self._detections, root, own, opened.name))
                except InputError as error:
                    notes.append(str(error))
        for other, offset, end in self._series(request):
            seizures = []
            if other and other is not own:
                with suppress(InputError), noting([]):
                    known = self._opened.get(other.path)
                    marks = known.load().state()["marks"] if known else marks_of(other.events)
                    seizures = [mark for mark in marks if mark[3]]
            series.append(
                {"name": other.name if other else "", "offset": offset, "end": end, "seizures": seizures}
            )
        self._makers[opened] = makers
        return {
            "info": opened.describe() | {"notes": [*opened.notes, *notes]},
            "review": review.state(),
            "target": str(review.target),
            "detections": found,
            "series": series,
            "trends": list(makers),
        }

    def _loaded(self, recording: Recording | None, otherwise: Opened) -> Opened:
        (opened := self.open(recording) if recording else otherwise).load()
        return opened

    def _trend(self, request: Request) -> dict[str, Any]:
        opened = self._at(request)
        series = self._series(request)
        key = series[0][0] and series[0][0].path, request["name"]
        if key not in self._trends or self._trends[key].job.failed:
            nearest = sorted(series, key=lambda file: file[0] is not opened.recording)
            files = [(offset, partial(self._loaded, own, opened)) for own, offset, _ in nearest]
            extent = opened.extent[0], series[-1][2]
            self._trends[key] = trends.Trend(files, extent, self._makers[opened][request["name"]])
        trend = self._trends[key]
        state = trend.job.ask(0.02)
        drawn = {
            "rows": trend.rows,
            "start": trend.start,
            "step": trend.step,
            "values": _packed(trend.values),
        }
        return state | {"result": drawn | {"problems": list(dict.fromkeys(trend.problems))}}

    def _view(self, request: Request) -> views.View:
        """Of the rows that are asked for, or else of all good ones."""
        opened = self._at(request)
        montage = opened.montages[request["montage"]]
        montage = (
            montage.choose(request["rows"], opened.bad) if "rows" in request else montage.good(opened.bad)
        )
        return views.View(opened.eeg, montage, request["start"], min(request["stop"], opened.extent[1]))

    def _traces(self, request: Request) -> Steps:
        view = self._view(request)
        ecg = self._at(request).ecg
        parts = []
        for own in [view, *([views.View(*ecg, view.start, view.stop)] if ecg else [])]:
            pieces, step = views.trace_pieces(own, tuple(request["filters"]))
            values = np.concatenate((yield from each(pieces)), axis=1)
            sfreq = own.eeg.attrs["sfreq"]
            first = start_of(own.eeg) + views.sample_at(own.eeg, view.start) / sfreq
            parts.append({"first": first, "step": step, "values": _packed(values)})
        return parts

    def _measure(self, request: Request) -> Steps:
        first, last = self._at(request).extent
        fixed = request["fixed"] and request["name"] in FEATURES and 30 < last - first <= _CLIP_SECONDS
        reference = (first, first + 30) if fixed else None
        pieces = views.measure_pieces(self._view(request), request["name"], request["scale"], reference)
        parts: list[xr.DataArray] = yield from each(pieces)
        rows = xr.concat(parts, "window")
        return {
            "rows": rows["row"].values.tolist(),
            "times": rows["window"].values.tolist(),
            "values": _packed(rows),
        }

    def _moment(self, request: Request) -> Steps:
        yield 0.0
        ds = views.window_at(self._view(request), request["time"]).isel(scale=request["scale"])
        arrays = {"correlation": ds["correlation"], "eigenvalue": ds["eigenvalue"]}
        arrays["loading"] = ds["loading"].isel(mode=0, missing_dims="ignore")
        return {"time": float(ds["window"]), "rows": names_of(ds)} | {
            k: _packed(v) for k, v in arrays.items()
        }

    def _export(self, request: Request) -> Steps:
        yield 0.0
        opened = self._at(request)
        view = self._view(request)
        events = frame_of(opened.load().state()["marks"])
        name = f"{Path(opened.name).stem}_{view.start:.0f}-{view.stop:.0f}s"
        if request["kind"] == "edf":
            return exports.clip(name, views.between(opened.eeg, view.start, view.stop), events)
        shown = view.filtered(view.start, view.stop, tuple(request["filters"]))
        return exports.figure(name, request["kind"], shown, events)

    def _edit(self, request: Request) -> dict[str, Any]:
        review = self._at(request).load()
        told: list[str] = []
        undo = review.edit(
            request.get("remove", []), request.get("add", []), request.get("flags", {}), told.append
        )
        return {"undo": undo, "warning": "".join(told), "review": review.state()}

    def _save(self, request: Request) -> dict[str, Any]:
        review = self._at(request).load()
        return {"message": review.save(request["file"]), "review": review.state()}

    def _review(self, request: Request) -> dict[str, Any]:
        return {"review": self._at(request).load().state()}

    _QUICK: ClassVar[dict[str, Callable[..., Any]]] = {
        "choose": _choose,
        "edit": _edit,
        "save": _save,
        "review": _review,
    }
    _SLOW: ClassVar[dict[str, Callable[..., Steps]]] = {
        "annotations": _annotations,
        "traces": _traces,
        "measure": _measure,
        "moment": _moment,
        "export": _export,
    }
