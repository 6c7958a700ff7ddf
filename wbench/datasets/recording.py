"""One recording, with what the catalog and the patient's other recordings say of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import pandas as pd
import xarray as xr

from wbench.core.english import listing
from wbench.core.errors import InputError
from wbench.core.recording import Place
from wbench.core.signal import BLOCK_VALUES, stretches_of
from wbench.core.spans import Spans
from wbench.datasets.patient import Order, in_series, read_patient
from wbench.datasets.schema import Correction, Entry
from wbench.formats import bids
from wbench.formats.events.event import BACKGROUND, Event, seizure_free
from wbench.formats.events.matching import fold, names_file
from wbench.formats.events.nearby import reviewed_file
from wbench.formats.events.read import report, with_labels
from wbench.formats.events.series import Reading
from wbench.formats.events.sidecars import Rules
from wbench.formats.open import open_file
from wbench.formats.paths import existing
from wbench.formats.zones import onset_zone


@dataclass(eq=False)
class Siblings:
    """One patient's recordings. Their order and events are worked out together, on first use."""

    recordings: list["Recording"] = field(default_factory=list)
    about_dataset: tuple[str, ...] = ()

    @cached_property
    def _order(self) -> Order:
        return in_series([recording.path for recording in self.recordings])

    @cached_property
    def in_order(self) -> list["Recording"]:
        by_path = {recording.path: recording for recording in self.recordings}
        return [by_path[path] for files in self._order.series for path in files]

    @cached_property
    def places(self) -> dict[Path, tuple[int, float]]:
        """Each file's series, and its seconds from the start of that."""
        return {
            path: (k, offset) for k, files in enumerate(self._order.series) for path, offset in files.items()
        }

    @property
    def starts(self) -> dict[Path, float]:
        return self._order.starts

    @property
    def remarks(self) -> list[str]:
        return [*self.about_dataset, *self._order.remarks]

    @cached_property
    def readings(self) -> dict[Path, Reading | InputError]:
        free = {
            r.path: r._declared_free
            for r in self.recordings
            if r._declared_free or r.settings.seizure_free == "unlisted"
        }
        return read_patient(self._order, {r.path: r._rules for r in self.recordings}, free)


@dataclass(frozen=True)
class Recording:
    """One file of one patient. `eeg` and `events` apply its dataset's `settings` from the catalog."""

    patient: str
    name: str
    path: Path
    settings: Entry = field(repr=False, compare=False)
    siblings: Siblings = field(repr=False, compare=False)
    _tables: tuple[Path, ...] = field(default=(), repr=False)
    _case: str = field(default="", repr=False)  # the patient's name before `same_patient` joins folders

    def __fspath__(self) -> str:
        return str(self.path)

    def _is_meant_by(self, key: str) -> bool:
        return fold(key) in ("*", fold(self._case)) or names_file(key, self.path)

    @cached_property
    def eeg(self) -> xr.DataArray:
        return self.open(BLOCK_VALUES)

    def open(self, block: int) -> xr.DataArray:
        """The signal, in blocks of so many values."""
        bad = [
            name
            for key, names in self.settings.bad_channels.items()
            if self._is_meant_by(key)
            for name in names
        ]
        kinds: dict[str, list[str]] = {}
        for given in (given for key, given in self.settings.channel_kinds.items() if self._is_meant_by(key)):
            for kind, names in given.model_dump().items():
                kinds.setdefault(kind, []).extend(names)
        return open_file(self.path, None, self.settings.units, bad, kinds, block)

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
        if isinstance(reading := self.siblings.readings[self.path], InputError):
            raise reading
        return reading

    @cached_property
    def events(self) -> pd.DataFrame:
        """As `read_events` gives them. A seizure that runs on from the file before has a negative onset."""
        return report(self._reading)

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
        if (reviewed := reviewed_file(self.path)).is_file():
            remarks.append(f"{self.path.name}: its events come from {reviewed.name} alone.")
        elif fix := self._correction:
            remarks.append(f"{self.path.name}: the catalog corrects its seizures. {fix.reason}".strip())
        return remarks + (self.siblings.remarks if self == self.siblings.in_order[0] else [])
