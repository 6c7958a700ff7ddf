"""A recording as the viewer holds it: its traces at once, and its annotations when they have been read."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from wbench.core.errors import InputError, collect_warnings
from wbench.core.signal import duration_of, names_of, seconds_past_midnight, start_of
from wbench.datasets.recording import Recording
from wbench.explorer.marking import Review, digest, marks_of
from wbench.explorer.montages import ECG, Montage, montages, rows_of
from wbench.explorer.views import READ_VALUES
from wbench.formats.events.nearby import reviewed_file
from wbench.formats.events.read import event_frame
from wbench.formats.open import open_file
from wbench.formats.readers import open_source
from wbench.preprocess.montage import picked

_WARNINGS = threading.RLock()


@contextmanager
def noting(notes: list[str]) -> Iterator[None]:
    """Python's warning filters are shared between threads, so only one may collect at a time."""
    with _WARNINGS, collect_warnings(notes):
        yield


class Opened:
    """`events` stand in for the recording's own."""

    def __init__(self, source: Recording | xr.DataArray, events: pd.DataFrame | None = None) -> None:
        self.recording = source if isinstance(source, Recording) else None
        self.name = (
            source.path.name if isinstance(source, Recording) else source.attrs.get("source", "signal")
        )
        self.notes: list[str] = []
        self._events = events
        self._loading = threading.Lock()
        self.has_given_events = events is not None
        self._review: Review | None = None
        self.ecg: tuple[xr.DataArray, Montage] | None = None
        with noting([]):  # loading repeats what matters, and the viewer shows which pairs there are
            if not isinstance(source, Recording):
                self.eeg = source
            elif source.settings.bad_channels or source.settings.channel_kinds:
                self.eeg = source.open(READ_VALUES)
            else:
                self.eeg = open_file(source.path, None, source.settings.units, block=READ_VALUES, glance=True)
            self.montages = montages(self.eeg)

    @property
    def extent(self) -> tuple[float, float]:
        return start_of(self.eeg), start_of(self.eeg) + duration_of(self.eeg)

    def in_bulk(self) -> xr.DataArray:
        """The signal in large blocks, for reading all of it."""
        with noting([]):
            return self.recording.eeg if self.recording else self.eeg

    def _find_ecg(self) -> None:
        signal = self.eeg
        if own := self.recording:
            for label in [c.label for c in open_source(own.path).channels if ECG.search(c.label)][:1]:
                with suppress(InputError), noting([]):
                    signal = open_file(own.path, [label], own.settings.units, block=READ_VALUES // 16)
        if rows := [k for k, name in enumerate(names_of(signal)) if ECG.search(name)][:1]:
            self.ecg = signal, Montage(picked(signal, rows))

    def load(self) -> Review:
        """Reads the annotations, the first time."""
        with self._loading:
            if self._review is None:
                self._review = self._load()
            return self._review

    def _load(self) -> Review:
        own = self.recording
        given = self._events
        if own:
            open_source(own.path)  # the slow part, outside the lock
            with noting(self.notes):
                self.eeg = own.open(READ_VALUES)
        self._find_ecg()
        if own and given is None:
            with noting(self.notes):
                events = own.events
                self.notes += own.remarks
            target = reviewed_file(own.path.absolute())
            labels = own.settings.seizure_labels
            return Review(str(own.path.resolve()), events, self.extent, target, reviewed=True, labels=labels)
        events = event_frame([]) if given is None else given
        key = str(own.path.resolve()) if own else self.eeg.data.name, digest(marks_of(events))
        return Review(key, events, self.extent, Path("events.tsv").absolute(), reviewed=False)

    @property
    def bad(self) -> list[str]:
        return self._review.bad if self._review else []

    def describe(self) -> dict[str, Any]:
        eeg = self.eeg
        simulated = ", SIMULATED" * ("simulated" in self.eeg.attrs)
        size = f"{eeg.sizes['channel']} channels, {eeg.attrs['sfreq']:g} Hz, {duration_of(eeg):g} s"
        return {
            "heading": f"{self.name}: {size}{simulated}",
            "extent": self.extent,
            "sfreq": eeg.attrs["sfreq"],
            "clock": seconds_past_midnight(eeg.attrs),
            "gaps": [float(edge) for edge in eeg.attrs.get("gaps", [])],
            "montages": {name: rows_of(eeg, montage) for name, montage in self.montages.items()},
            "ecg": self.ecg and self.ecg[1].pairs.names[0],
            "notes": self.notes,
        }
