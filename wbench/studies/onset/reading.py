"""Each seizure's start and its baseline as one short signal, whichever files and gaps they lie across."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from wbench.analysis.seizures import Seizure, in_series, quiet_spans, seizures_of
from wbench.core.english import listing
from wbench.core.errors import InputError, positive, warn
from wbench.core.kinds import ON_SCALP
from wbench.core.recording import is_labelled
from wbench.core.signal import as_signal, kinds_of, make_signal, names_of, start_of
from wbench.datasets.recording import Recording
from wbench.preprocess import filters

RATE = 256  # Hz
# An excerpt's time is seconds from the onset. The baseline is put here, wherever it was recorded.
BASELINE = (-72, -12)
LEAD_IN = 10  # s before the mark in which the seizure may already have begun
_SHORTEST_BASELINE = 5  # s
_AFTERMATH = 60.0  # s after a seizure that are no baseline
_LATE = 1.0  # s of a seizure's start that may be missing
_CONTEXT = 2.0  # s that the filters get on either side
_MOST_MICROVOLTS = 1000  # on the scalp
_SHORTEST, _LONGEST = 2.0, 600.0  # s of a seizure


class Stretch(NamedTuple):
    """Seconds on the clock of some consecutive files."""

    files: list[tuple[Recording, float]]  # each with its start
    start: float
    stop: float

    @property
    def first(self) -> tuple[Recording, float]:
        """The file in which it starts, and the seconds into that."""
        recording, offset = next((f for f in self.files[::-1] if f[1] <= self.start + 1e-6), self.files[0])
        return recording, self.start - offset


@dataclass(frozen=True)
class Excerpt:
    """Where to read one seizure. If that cannot be done, `problem` says why."""

    recording: Recording
    onset: float  # s into the recording
    duration: float
    ictal: Stretch  # with its lead-in
    lead_in: float
    baseline: Stretch | None
    notch: float | None
    problem: str = ""

    @property
    def title(self) -> str:
        return f"{self.recording.name} at {self.onset:g} s"

    @property
    def seconds(self) -> float:
        """How much of the seizure it holds."""
        return self.ictal.stop - self.ictal.start - self.lead_in

    def read(self) -> xr.DataArray:
        """The signal at 256 Hz without hum, in memory. It is NaN where an electrode is flat or off the scale."""
        if self.baseline is None:
            raise InputError(f"The seizure in {self.title} cannot be read: {self.problem}.")
        eeg = self.recording.eeg
        length = self.baseline.stop - self.baseline.start
        x = np.full((len(eeg), (2 * math.ceil(self.seconds / 2 + 1) - BASELINE[0]) * RATE), np.nan)
        for stretch, at in ((self.baseline, BASELINE[1] - length), (self.ictal, -self.lead_in)):
            part = _read(stretch, names_of(eeg), self.notch)
            first = round((at - BASELINE[0]) * RATE)
            x[:, first : first + part.shape[1]] = part
        seconds = x.reshape(len(x), -1, RATE)
        size = np.fmax.reduce(seconds, axis=-1) - np.fmin.reduce(seconds, axis=-1)
        on_scalp = np.array(kinds_of(eeg))[:, None] == ON_SCALP
        seconds[(size < 1e-6) | (on_scalp & (size > 2 * _MOST_MICROVOLTS))] = np.nan
        attrs = {key: eeg.attrs[key] for key in ("simulated",) if key in eeg.attrs}
        attrs["recorded_at"] = min(r.eeg.attrs["sfreq"] for r in (self.recording, self.baseline.first[0]))
        attrs["baseline"] = [BASELINE[1] - length, BASELINE[1]]
        data = da.from_array(x, chunks=-1, name=False)
        labels = list(eeg["label"].values)
        return make_signal(
            data, RATE, names_of(eeg), kinds_of(eeg), labels=labels, start=BASELINE[0], attrs=attrs
        )


def without_hum(recording: Recording, eeg: xr.DataArray, notch: float | None) -> xr.DataArray:
    """Where nothing names the mains frequency, both go."""
    if notch is not None:
        return filters.notch(eeg, notch)
    for mains in [recording.mains] if recording.mains else [50, 60]:
        eeg = filters.notch(eeg, mains) if mains < eeg.attrs["sfreq"] / 2 else eeg
    return eeg


def _read(stretch: Stretch, channels: list[str], notch: float | None) -> np.ndarray:
    x = np.full((len(channels), round((stretch.stop - stretch.start) * RATE)), np.nan)
    for recording, offset in stretch.files:
        start = stretch.start - offset
        stop = stretch.stop - offset
        eeg = recording.eeg
        first, last = (round(edge * eeg.attrs["sfreq"]) for edge in (start, stop))
        if min(last, eeg.sizes["time"]) - max(first, 0) < 2:
            continue
        context = round(_CONTEXT * eeg.attrs["sfreq"])
        part = as_signal(eeg.isel(time=slice(max(first - context, 0), last + context)))
        part = filters.resample(without_hum(recording, part, notch), RATE)
        shift = round((start_of(part) - start) * RATE)
        rows = pd.Index(names_of(part)).get_indexer(channels)
        values = part.values[rows[rows >= 0], max(-shift, 0) : x.shape[1] - shift]
        x[rows >= 0, max(shift, 0) : max(shift, 0) + values.shape[1]] = values
    return x


def _quiet(series: Sequence[list[Recording]], seizures: Sequence[Seizure]) -> list[tuple[int, float, float]]:
    """The series, start and stop of each labelled stretch that is clear of seizures and their aftermath."""
    found = []
    for number, files in enumerate(series):
        labelled = [file for file in files if is_labelled(file)]
        if not labelled:
            continue
        in_files = [seizure for seizure in seizures if seizure.first in files]
        offset = labelled[0].place.offset
        for start, stop in quiet_spans(labelled, in_files, before=_lead_in, after=_AFTERMATH):
            if stop - start >= _SHORTEST_BASELINE:
                found.append((number, offset + start, offset + stop))
    return found


def _lead_in(seizure: Seizure) -> float:
    """Whole seconds. Where little was recorded before the mark, the baseline gets at least half."""
    earlier = [stop for _, stop in seizure.others if stop <= seizure.start]
    there = max(seizure.start - max([seizure.stretches[0][0], *earlier]), 0)
    spare = there if there < _SHORTEST_BASELINE else min(there / 2, there - _SHORTEST_BASELINE)
    return float(min(math.floor(spare), LEAD_IN))


def _shares_channels(one: Recording, other: Recording) -> bool:
    return 2 * len(set(names_of(one.eeg)) & set(names_of(other.eeg))) > len(one.eeg)


def check_seconds(seconds: float) -> None:
    if not _SHORTEST <= positive("seconds", seconds) <= _LONGEST:
        raise InputError(f"seconds must be from {_SHORTEST:g} to {_LONGEST:g}, got {seconds!r}.")


def excerpts(
    recordings: Sequence[Recording],
    *,
    seconds: float = 30.0,
    open_duration: float = 30.0,
    notch: float | None = None,
) -> list[Excerpt]:
    """Decide where to read the start of each of a patient's seizures, and a baseline for it. No samples are read yet.

    The baseline is the last minute before the seizure that is labelled, is at least a minute after any seizure,
    and has the same channels. If there is none before the seizure, it is the first after it.

    Parameters
    ----------
    recordings : one patient's.
    seconds : how much of each seizure to take.
    open_duration : the seconds that a seizure with no end lasts.
    notch : the mains frequency to remove. By default the recording's, or else both 50 and 60 Hz.

    Returns
    -------
    An `Excerpt` for each seizure. If one cannot be used, its `problem` says why.
    """
    check_seconds(seconds)
    seizures = seizures_of(recordings, open_duration)
    series = in_series(recordings)
    files = [[(file, file.place.offset) for file in consecutive] for consecutive in series]
    quiet = _quiet(series, seizures)
    longest = BASELINE[1] - BASELINE[0]
    found = []
    for seizure in seizures:
        number = next(k for k, own in enumerate(series) if seizure.first in own)
        recording = seizure.first
        lead_in = _lead_in(seizure)
        stop = min(seizure.stop, seizure.start + seconds, seizure.stretches[0][1])
        before = [
            Stretch(files[k], max(a, b - longest), b) for k, a, b in quiet if (k, a) < (number, seizure.start)
        ]
        after = [
            Stretch(files[k], a, min(b, a + longest)) for k, a, b in quiet if (k, a) > (number, seizure.start)
        ]
        fitting = (
            own
            for own in (*before[::-1], *after)
            if own.first[0].patient == recording.patient and _shares_channels(recording, own.first[0])
        )
        baseline = next(fitting, None)
        problem = ""
        if seizure.stretches[0][0] > seizure.start + _LATE:
            baseline = None
            problem = "its start was not recorded"
        elif stop - seizure.start < _SHORTEST:
            baseline = None
            problem = f"under {_SHORTEST:g} s of it were recorded"
        elif baseline is None:
            problem = f"there is no baseline of {_SHORTEST_BASELINE} s that is labelled and clear of seizures"
        ictal = Stretch(files[number], seizure.start - lead_in, stop)
        onset = seizure.start - recording.place.offset
        duration = seizure.moment("offset") - seizure.start
        found.append(Excerpt(recording, round(onset, 6), duration, ictal, lead_in, baseline, notch, problem))
    for excerpt in (excerpt for excerpt in found if excerpt.problem):
        warn(f"The seizure in {excerpt.title} is left out: {excerpt.problem}.")
    if borrowed := [e.title for e in found if e.baseline and not _just_before(e.baseline, e.ictal)]:
        warn(
            f"The baseline comes from after the seizure or from another time's file for {listing(borrowed, 4)}. "
            "A difference in the patient's state then counts as change."
        )
    return found


def _just_before(baseline: Stretch, ictal: Stretch) -> bool:
    return baseline.files is ictal.files and baseline.start < ictal.start
