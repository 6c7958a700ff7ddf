"""One recording, with what the catalog and the patient's other recordings say of it."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from wbench.core.english import listing
from wbench.core.errors import InputError
from wbench.core.marks import leaves_out, marked_spans, marks_among, without_spans
from wbench.core.recording import Place
from wbench.core.signal import BLOCK_VALUES, stretches_of
from wbench.core.spans import Spans
from wbench.datasets import summary
from wbench.datasets.bad_channels import without_flagged
from wbench.datasets.schema import Correction, Entry
from wbench.datasets.siblings import Siblings
from wbench.formats import bids
from wbench.formats.events.event import BACKGROUND, Event, seizure_free
from wbench.formats.events.matching import fold, names_file
from wbench.formats.events.nearby import reviewed_file
from wbench.formats.events.read import event_frame, report, with_labels
from wbench.formats.events.series import Reading
from wbench.formats.events.sidecars import Rules
from wbench.formats.flagged import flags_file, read_flags
from wbench.formats.open import open_file
from wbench.formats.paths import existing
from wbench.formats.zones import onset_zone

_SUGGESTS_ARTEFACT = re.compile(r"(?i)art[ei]fa[ck]t|exclu")


def _until_reviewed(compute: Callable[["Recording"], Any]) -> Any:
    """Like `cached_property`, but it is computed again once a review has been saved."""

    @wraps(compute)
    def get(recording: "Recording") -> Any:
        memo = recording.siblings.memo(recording.path)
        key = compute.__name__, recording.path, recording.keep_marked
        if key not in memo:
            memo[key] = compute(recording)
        return memo[key]

    return property(get)


@dataclass(frozen=True)
class Recording:
    """One file of one patient. `eeg`, `clean` and `events` apply its dataset's `settings` from the catalog."""

    patient: str
    name: str
    path: Path
    settings: Entry = field(repr=False, compare=False)
    siblings: Siblings = field(repr=False, compare=False)
    _tables: tuple[Path, ...] = field(default=(), repr=False)
    _case: str = field(default="", repr=False)  # the patient's name before `same_patient` joins folders
    keep_marked: bool = field(default=False, repr=False, compare=False)

    def __fspath__(self) -> str:
        return str(self.path)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        in_a_container = len(printer.stack) > 1
        printer.text(repr(self) if in_a_container else summary.as_text(summary.of_recording(self)))

    def _repr_html_(self) -> str:
        return summary.as_html(summary.of_recording(self))

    def _is_meant_by(self, key: str) -> bool:
        return fold(key) in ("*", fold(self._case)) or names_file(key, self.path)

    @cached_property
    def eeg(self) -> xr.DataArray:
        return self.open(BLOCK_VALUES)

    def open(self, block: int) -> xr.DataArray:
        """The signal, in blocks of so many values."""

        kinds: dict[str, list[str]] = {}
        for given in (given for key, given in self.settings.channel_kinds.items() if self._is_meant_by(key)):
            for kind, names in given.model_dump().items():
                kinds.setdefault(kind, []).extend(names)
        return open_file(self.path, None, self.settings.units, self.bad_in_catalog, kinds, block)

    @property
    def bad_in_catalog(self) -> list[str]:
        """The channels and pairs that the catalog names as bad for it."""
        given = self.settings.bad_channels
        return [name for key in given if self._is_meant_by(key) for name in given[key]]

    @property
    def bad_in_review(self) -> list[str]:
        """The channels and pairs that were flagged in the viewer, and saved."""
        return read_flags(flags_file(reviewed_file(self.path)))

    @_until_reviewed
    def clean(self) -> xr.DataArray:
        """`eeg` with NaN in the marked spans, and without the channels that are flagged as bad."""
        eeg = without_flagged(self.eeg, [*self.bad_in_catalog, *self.bad_in_review])
        return without_spans(eeg, marked_spans(self))

    @_until_reviewed
    def marked(self) -> pd.DataFrame:
        """The `onset`, `duration` and `label` of the marks that leave a span out, those that run on into it too."""
        length = self._reading.duration
        series, offset, _ = self.place
        marks = []
        for mark in [] if self.keep_marked else self.siblings.marks_by_series(self.path)[series]:
            onset = round(mark.onset - offset, 9)
            if onset < length and (onset >= 0 or onset + mark.duration > 0):
                marks.append(Event(onset, mark.duration, mark.label, False))
        return marks_among(event_frame(marks))

    def keeping_marked(self) -> "Recording":
        """The same recording, with no span left out."""
        return replace(self, keep_marked=True)

    @property
    def exclusion(self) -> str | None:
        """The reason for which the catalog excludes it or its patient, if it does."""
        for key, reason in self.settings.exclude.items():
            if self._is_meant_by(key) or fold(key) == fold(self.patient):
                return reason
        return None

    @property
    def _correction(self) -> Correction | None:
        return next(
            (fix for key, fix in self.settings.corrections.items() if names_file(key, self.path)), None
        )

    @property
    def _rules(self) -> Rules:
        corrected = None
        origin = "the catalog's correction"
        if correction := self._correction:
            corrected = [
                Event(s.onset, s.duration or math.nan, s.label, True, origin=origin)
                for s in correction.seizures
            ]
            corrected = corrected or [seizure_free(origin=origin)]
        columns = self.settings.columns.model_dump(exclude_none=True)
        return Rules(self.settings.seizure_labels, self._tables, columns, corrected)

    @property
    def _declared_free(self) -> bool:
        declared = self.settings.seizure_free
        return any(map(self._is_meant_by, declared)) if isinstance(declared, list) else declared is True

    @property
    def _reading(self) -> Reading:
        existing(self.path)
        if isinstance(reading := self.siblings.readings(self.path)[self.path], InputError):
            raise reading
        return reading

    @_until_reviewed
    def events(self) -> pd.DataFrame:
        """As `read_events` gives them. A seizure that runs on from the file before has a negative onset."""
        return report(self._reading)

    @property
    def seizures_before_review(self) -> pd.DataFrame | None:
        """The seizures that its own sources give, if a review in the viewer has replaced those."""
        if not reviewed_file(self.path).is_file():
            return None
        reading = self.siblings.readings(self.path, as_reviewed=False)[self.path]
        events = reading.events if isinstance(reading, Reading) else []
        return event_frame([event for event in events if event.is_seizure])

    @cached_property
    def stretches(self) -> Spans:
        """The (start, stop) seconds between its gaps."""
        return stretches_of(self.eeg)

    @property
    def place(self) -> Place:
        """Where it lies in time among the patient's files."""
        series, offset = self.siblings.places[self.path]
        return Place(series, offset, self.siblings.starts.get(self.path))

    def events_labelled(self, labels: Sequence[str]) -> pd.DataFrame:
        """The events with one of these labels, with each start mark joined to its end mark."""
        return with_labels(self.events, labels)

    @property
    def mains(self) -> float | None:
        """The mains frequency in Hz, from the catalog or a BIDS sidecar."""
        return self.settings.mains or bids.mains_frequency(self.path)

    @property
    def onset_zone(self) -> list[str]:
        """The contacts that the catalog names for it, or else those of its `channels.tsv`."""
        given = self.settings.onset_zone
        return [name for key in given if self._is_meant_by(key) for name in given[key]] or onset_zone(
            self.path
        )

    @property
    def remarks(self) -> list[str]:
        """What a reader should know about this recording's events, for showing beside results."""
        remarks = []
        labels = self.events["label"].unique()
        if len(labels) and not self.events["is_seizure"].any() and BACKGROUND not in labels:
            remarks.append(
                f"{self.path.name} counts as seizure-free, as none of its labels is known to mean a seizure "
                f"({listing(labels, 6)}). If one does, name it in the catalog's seizure_labels."
            )
        if near := [label for label in labels if _SUGGESTS_ARTEFACT.search(label) and not leaves_out(label)]:
            remarks.append(
                f"{self.path.name}: its events labelled {listing(near, 6)} leave nothing out. Only the labels "
                "artefact, artifact, exclude and those that start with BAD do."
            )
        if moments := self.marked["label"][~(self.marked["duration"] > 0)].tolist():
            remarks.append(
                f"{self.path.name}: marks with no duration ({listing(dict.fromkeys(moments), 6)}) leave out only "
                "the windows that hold their moment."
            )
        if (reviewed := reviewed_file(self.path)).is_file():
            remarks.append(f"{self.path.name}: its events come from {reviewed.name} alone.")
        elif fix := self._correction:
            remarks.append(f"{self.path.name}: the catalog corrects its seizures. {fix.reason}".strip())
        return remarks + (self.siblings.remarks if self in self.siblings.in_order[:1] else [])
