"""NWB files. PyNWB finds the series and the marks, and h5py reads the samples."""

import re
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wbench.core.english import listing
from wbench.core.errors import InputError
from wbench.formats.edf_header import damaged
from wbench.formats.encoding import decode
from wbench.formats.source import Annotation, Channel, Source
from wbench.formats.vendors import headers
from wbench.formats.vendors.libraries import from_extra, guarded
from wbench.formats.vendors.pauses import Timeline, assemble, lay_out, unread_marks

_NAME = "NWB"
_LABELS = ("label", "channel_name", "name", "electrode_name", "channel")
_PLAIN_NAMES = ("epochs", "trials", "events", "annotations")
_ABOUT_SEIZURES = re.compile(r"seiz|ictal|(?<![a-z])sz", re.IGNORECASE)
_BATCH = 2**22


class _Place(NamedTuple):
    dataset: str
    column: int
    gain: float
    zero: float


def _read(path: Path, places: Sequence[_Place], picks: Sequence[int], start: int, stop: int) -> np.ndarray:
    import h5py

    wanted = [places[k] for k in picks]
    with guarded(path, _NAME), h5py.File(path, "r") as file:
        rows = {
            name: file[name][start:stop].reshape(stop - start, -1) for name in {p.dataset for p in wanted}
        }
    return np.array([rows[p.dataset][:, p.column].astype(np.float64) * p.gain + p.zero for p in wanted])


def _text(value: Any) -> str:
    if isinstance(value, list | tuple | np.ndarray):
        return ", ".join(filter(None, map(_text, value)))
    return decode(value) if isinstance(value, bytes) else value if isinstance(value, str) else ""


def _timeline(path: Path, series: Any) -> Timeline:
    """Where each sample has a time stamp, a step of more than one and a half samples is a pause."""
    count = series.data.shape[0]
    times = series.timestamps
    if times is None:
        return lay_out(count, headers.rate(path, series.rate), [(0, float(series.starting_time or 0))])
    if len(times) != count or count < 2 or not (step := float(np.median(np.diff(times[:_BATCH])))) > 0:
        raise damaged(path, "its time stamps do not fit its samples")
    stamps = [(0, float(times[0]))]
    seconds = 0.0
    steps = 0
    for first in range(0, count - 1, _BATCH):
        part = np.asarray(times[first : first + _BATCH + 1], dtype=np.float64)
        regular = np.abs(np.diff(part) - step) < step / 2
        seconds = seconds + np.diff(part)[regular].sum()
        steps = steps + int(regular.sum())
        stamps += [(first + k, float(part[k])) for k in (np.flatnonzero(~regular) + 1).tolist()]
        if len(stamps) > 2 + (first + len(part)) / 20:
            raise InputError(f"{path}: its samples are not evenly spaced. Resample it, or export it as EDF.")
    return lay_out(count, headers.rate(path, float(f"{steps / seconds:.9g}")), stamps)


def _channels(path: Path, series: Any, sfreq: float) -> Iterator[tuple[Channel, _Place]]:
    data = series.data
    table = series.electrodes.table
    rows = series.electrodes.data[:]
    if not path.samefile(data.file.filename):
        raise InputError(f"{path} links to samples in another file. Export it with its samples inside.")
    if data.ndim > 2 or len(rows) != (data.shape[1] if data.ndim == 2 else 1):
        raise damaged(path, f"its samples have the shape {data.shape}, but {len(rows)} electrodes")
    label = next((name for name in _LABELS if name in table.colnames), None)
    factors = np.ones(len(rows)) if series.channel_conversion is None else series.channel_conversion[:]
    for k, row in enumerate(rows.tolist()):
        name = (_text(table[label][row]) if label else "") or f"Ch{table.id[row]}"
        bad = "bad" in table.colnames and table["bad"][row] in (True,)
        gain = float(series.conversion) * float(factors[k])
        yield Channel(name, "V", sfreq, bad=bad), _Place(data.name, k, gain, float(series.offset))


def _table_marks(table: Any, repairs: list[str], doubts: list[str]) -> Iterator[Annotation]:
    """A row's label is its table's name, where that says something, and the text in its columns."""
    columns = {name: table[name][:] for name in table.colnames if name != "timeseries"}
    columns = {name: values for name, values in columns.items() if isinstance(values, list | np.ndarray)}
    onsets = np.asarray(columns["start_time" if "start_time" in columns else "timestamp"], dtype=float)
    lengths = columns["stop_time"] - onsets if "stop_time" in columns else columns.get("duration", 0 * onsets)
    for name, values in columns.items():
        if _ABOUT_SEIZURES.search(name) and not _ABOUT_SEIZURES.search(f"{table.name} {_text(values)}"):
            unread_marks(
                f"the column {name!r} of its table {table.name!r} is not understood", repairs, doubts
            )
    for k, (onset, length) in enumerate(zip(onsets.tolist(), lengths, strict=True)):
        text = _text([values[k] for values in columns.values()])
        label = text if text and table.name in _PLAIN_NAMES else ": ".join(filter(None, (table.name, text)))
        yield Annotation(onset, float(length) if length > 0 else 0.0, label)


def _marks(objects: Sequence[Any], repairs: list[str], doubts: list[str]) -> list[Annotation]:
    marks: list[Annotation] = []
    for item in objects:
        if {"start_time", "timestamp"} & set(getattr(item, "colnames", ())):
            marks += _table_marks(item, repairs, doubts)
        elif type(item).__name__ == "AnnotationSeries":
            pairs = zip(item.timestamps[:], item.data[:], strict=True)
            marks += [Annotation(float(onset), 0.0, _text(text)) for onset, text in pairs]
        elif (
            hasattr(item, "timestamps")
            and not hasattr(item, "electrodes")
            and _ABOUT_SEIZURES.search(item.name)
        ):
            unread_marks(f"its series {item.name!r} is not understood as marks", repairs, doubts)
    timed = [mark for mark in marks if np.isfinite(mark.onset)]
    if len(timed) < len(marks):
        unread_marks(f"{len(marks) - len(timed)} of its marks have no time", repairs, doubts)
    return timed


def _series(path: Path, objects: Sequence[Any], repairs: list[str]) -> tuple[list[Any], Timeline]:
    """The largest series, acquired rather than processed, and those acquired along with it."""
    ecephys = from_extra("pynwb.ecephys", path, _NAME)
    found = [
        o
        for o in objects
        if isinstance(o, ecephys.ElectricalSeries) and not isinstance(o, ecephys.SpikeEventSeries)
    ]
    if not found:
        raise InputError(
            f"{path} has no ElectricalSeries. Load its signal with PyNWB, and use wb.from_numpy."
        )
    found.sort(key=lambda series: (-series.data.size, series.name))
    best, *rest = [series for series in found if series.data.name.startswith("/acquisition/")] or found
    kept = [best]
    timeline = _timeline(path, best)
    rows = set(best.electrodes.data[:])
    for series in rest:
        own = set(series.electrodes.data[:])
        if not own & rows and len(series.data) == len(best.data) and _timeline(path, series) == timeline:
            kept.append(series)
            rows |= own
    if others := [series.name for series in found if not any(series is other for other in kept)]:
        repairs.append(f"read its series {listing(s.name for s in kept)}, and left out {listing(others)}")
    return kept, timeline


def nwb_source(path: Path) -> Source:
    pynwb = from_extra("pynwb", path, _NAME)
    repairs: list[str] = []
    doubts: list[str] = []
    with (
        guarded(path, _NAME, quote=False),
        warnings.catch_warnings(action="ignore"),  # about the schema; what matters is checked here
        pynwb.NWBHDF5IO(str(path), "r", load_namespaces=True) as io,
    ):
        file = io.read()
        objects = list(file.objects.values())
        kept, timeline = _series(path, objects, repairs)
        channels, places = zip(
            *(pair for s in kept for pair in _channels(path, s, timeline.sfreq)), strict=True
        )
        marks = _marks(objects, repairs, doubts)
        later = timeline.trusted[0][1] if timeline.trusted else 0.0
        attrs = headers.start_attrs(file.timestamps_reference_time, later=later)
    stored = partial(_read, path, places)
    return assemble(
        path, channels, stored, timeline, marks, clocked=True, repairs=repairs, doubts=doubts, attrs=attrs
    )
