"""Each seizure's start and its baseline as one short signal, whichever files and gaps they lie across."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from wbench.analysis.seizures import Seizure, in_series, marked_in_series, quiet_spans, seizures_of
from wbench.core.english import listing
from wbench.core.errors import InputError, positive, warn
from wbench.core.kinds import ON_SCALP
from wbench.core.recording import is_labelled
from wbench.core.signal import as_signal, kinds_of, make_signal, names_of, start_of
from wbench.core.spans import Spans, common, total_seconds, without
from wbench.datasets.recording import Recording
from wbench.preprocess import filters

RATE = 256  # Hz
# An excerpt's time is seconds from the onset. The baseline is put here, wherever it was recorded.
BASELINE = (-72, -12)
LEAD_IN = 10  # s before the mark in which the seizure may already have begun
SHORTEST_BASELINE = 5  # s
AFTERMATH = 60.0  # s after a seizure that are no baseline
_LATE = 1.0  # s of a seizure's start that may be missing
_CONTEXT = 2.0  # s that the filters get on either side
MOST_MICROVOLTS = 1000  # on the scalp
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
        eeg = self.recording.clean
        length = self.baseline.stop - self.baseline.start
        x = np.full((len(eeg), (2 * math.ceil(self.seconds / 2 + 1) - BASELINE[0]) * RATE), np.nan)
        for stretch, at in ((self.baseline, BASELINE[1] - length), (self.ictal, -self.lead_in)):
            part = _read(stretch, names_of(eeg), self.notch)
            first = round((at - BASELINE[0]) * RATE)
            x[:, first : first + part.shape[1]] = part
        seconds = x.reshape(len(x), -1, RATE)
        size = np.fmax.reduce(seconds, axis=-1) - np.fmin.reduce(seconds, axis=-1)
        on_scalp = np.array(kinds_of(eeg))[:, None] == ON_SCALP
        seconds[(size < 1e-6) | (on_scalp & (size > 2 * MOST_MICROVOLTS))] = np.nan
        attrs = {key: eeg.attrs[key] for key in ("simulated", "bad_pairs") if key in eeg.attrs}
        attrs["recorded_at"] = min(r.eeg.attrs["sfreq"] for r in (self.recording, self.baseline.first[0]))
        if flagged := self.baseline.first[0].clean.attrs.get("bad_pairs"):
            attrs["bad_pairs"] = [*attrs.get("bad_pairs", []), *flagged]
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
        eeg = recording.clean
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


class _Quiet(NamedTuple):
    """What is not marked of a labelled stretch that is clear of seizures and their aftermath."""

    series: int
    parts: Spans

    def baselines(self, files: list[tuple[Recording, float]], *, latest_first: bool) -> Iterator[Stretch]:
        """Up to a minute from one end of each part, if enough of that is not marked."""
        longest = BASELINE[1] - BASELINE[0]
        for start, stop in self.parts[::-1] if latest_first else self.parts:
            minute = (stop - longest, stop) if latest_first else (start, start + longest)
            usable = common(self.parts, [minute])
            if total_seconds(usable) >= SHORTEST_BASELINE:
                yield Stretch(files, usable[0][0], usable[-1][1])


def _quiet(series: Sequence[list[Recording]], seizures: Sequence[Seizure]) -> list[_Quiet]:
    found = []
    for number, files in enumerate(series):
        labelled = [file for file in files if is_labelled(file)]
        if not labelled:
            continue
        in_files = [seizure for seizure in seizures if seizure.first in files]
        offset = labelled[0].place.offset
        marked = marked_in_series(files)
        for start, stop in quiet_spans(labelled, in_files, before=_lead_in, after=AFTERMATH):
            if parts := without([(offset + start, offset + stop)], marked):
                found.append(_Quiet(number, parts))
    return found


def _baselines(
    seizure: Seizure, series: Sequence[list[Recording]], quiet: Sequence[_Quiet]
) -> Iterator[Stretch]:
    """Those before the seizure, the nearest first, and then those after it."""
    place = series.index(seizure.files), seizure.start
    before = [each for each in quiet if (each.series, each.parts[0][0]) < place]
    after = [each for each in quiet if (each.series, each.parts[0][0]) > place]
    for each in before[::-1]:
        yield from each.baselines(_with_starts(series[each.series]), latest_first=True)
    for each in after:
        yield from each.baselines(_with_starts(series[each.series]), latest_first=False)


def _with_starts(files: Sequence[Recording]) -> list[tuple[Recording, float]]:
    return [(file, file.place.offset) for file in files]


def _problem(seizure: Seizure, stop: float, baseline: Stretch | None) -> str:
    """Why the seizure cannot be used, if it cannot."""
    unmarked = without([(seizure.start, stop)], marked_in_series(seizure.files))
    if seizure.stretches[0][0] > seizure.start + _LATE:
        return "its start was not recorded"
    if stop - seizure.start < _SHORTEST:
        return f"under {_SHORTEST:g} s of it were recorded"
    if total_seconds(unmarked) < _SHORTEST or unmarked[0][0] > seizure.start + _LATE:
        return "its start is marked to be left out"
    if baseline is None:
        return f"there is no baseline of {SHORTEST_BASELINE} s that is labelled and clear of seizures"
    return ""


def _lead_in(seizure: Seizure) -> float:
    """Whole seconds. Where little was recorded before the mark, the baseline gets at least half."""
    earlier = [stop for _, stop in seizure.others if stop <= seizure.start]
    there = max(seizure.start - max([seizure.stretches[0][0], *earlier]), 0)
    spare = there if there < SHORTEST_BASELINE else min(there / 2, there - SHORTEST_BASELINE)
    return float(min(math.floor(spare), LEAD_IN))


def _shares_channels(one: Recording, other: Recording) -> bool:
    return 2 * len(set(names_of(one.clean)) & set(names_of(other.clean))) > len(one.clean)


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
    and has the same channels. If there is none before the seizure, it is the first after it. Marked spans are
    NaN, and a seizure under a mark has no excerpt.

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
    seizures = seizures_of(recordings, open_duration, excluded=True)
    series = in_series(recordings)
    quiet = _quiet(series, seizures)
    found = []
    for seizure in seizures:
        if seizure.excluded:
            continue
        recording = seizure.first
        lead_in = _lead_in(seizure)
        stop = min(seizure.stop, seizure.start + seconds, seizure.stretches[0][1])

        fitting = (
            own
            for own in _baselines(seizure, series, quiet)
            if own.first[0].patient == recording.patient and _shares_channels(recording, own.first[0])
        )
        baseline = next(fitting, None)
        if problem := _problem(seizure, stop, baseline):
            baseline = None
        ictal = Stretch(_with_starts(seizure.files), seizure.start - lead_in, stop)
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
    return baseline.files == ictal.files and baseline.start < ictal.start
