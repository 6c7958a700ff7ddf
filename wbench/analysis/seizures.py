"""When a patient's seizures are, and which windows go with each.

`seizures_of` is the one list of a patient's seizures. `event_spans` is its first step, within a single file.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wbench.core.errors import InputError, collect_warnings, positive, warn
from wbench.core.recording import Annotated, is_labelled
from wbench.core.spans import Spans, joined, within, without

STATES = ("seizure", "non-seizure")
EDGES = ("onset", "offset")
_TOUCHING = 1.0  # seconds between consecutive files that are no gap, as their starts are rounded


def _events(recording: Annotated, labels: Sequence[str] | None) -> pd.DataFrame:
    if labels:
        return recording.events_labelled(labels)
    return recording.events[recording.events["is_seizure"]]


def event_spans(recording: Annotated, open_duration: float, labels: Sequence[str] | None = None) -> Spans:
    """The (start, stop) seconds of a file's seizures, or of its events with these labels.

    An event with no end lasts `open_duration` seconds, and those that overlap are one.
    """
    open_duration = positive("open_duration", open_duration)
    spans = []
    for onset, duration, label in _events(recording, labels)[["onset", "duration", "label"]].itertuples(
        index=False
    ):
        if not duration > 0:
            warn(f"{label!r} at {onset:g} s has no end; counted the next {open_duration:g} s.")
            duration = open_duration
        spans.append((onset, onset + duration))
    return joined(spans)


def state_masks(times: np.ndarray, recording: Annotated, open_duration: float) -> dict[str, np.ndarray]:
    """For each of the STATES, which of these sorted times are in it. An unlabelled recording is in neither."""
    ictal = within(times, event_spans(recording, open_duration))
    return {"seizure": ictal, "non-seizure": ~ictal & is_labelled(recording)}


def check_edge(edge: object) -> str:
    if edge not in EDGES:
        raise InputError(f"An edge is 'onset' or 'offset', got {edge!r}.")
    return str(edge)


class Seizure(NamedTuple):
    """One seizure. Times are seconds from the start of its series of consecutive files."""

    files: list[Any]  # that series
    first: Any  # the file in which it starts
    start: float
    stop: float
    has_end: bool
    stretches: Spans  # the unbroken ones that it overlaps; none if it was not recorded at all
    others: Spans  # the series' other seizures

    def moment(self, edge: str) -> float:
        """The time of its onset or offset. A seizure with no end has no offset."""
        if edge == "onset":
            return self.start
        return self.stop if self.has_end else math.nan

    def span_in(self, file: Annotated) -> tuple[float, float]:
        """Its start and stop in seconds from the start of one of its files."""
        offset = file.place.offset
        return round(self.start - offset, 9), round(self.stop - offset, 9)

    def reaches(self, times: np.ndarray, edge: str) -> np.ndarray:
        """Which sorted times are in the unbroken stretch that holds this edge, and in no other seizure."""
        stretch = self.stretches[0] if edge == "onset" else self.stretches[-1]
        return within(times, [stretch]) & ~within(times, self.others)


def in_series(recordings: Iterable[Any]) -> list[list[Any]]:
    """The recordings in groups of one patient's consecutive files, each in order of time."""
    series = defaultdict(list)
    for recording in recordings:
        series[recording.patient, recording.place.series].append(recording)
    return [sorted(files, key=lambda file: file.place.offset) for files in series.values()]


def _unbroken_spans(files: Sequence[Annotated]) -> Spans:
    """What consecutive files recorded, in seconds from the start of their series."""
    spans: Spans = []
    for file in files:
        offset = file.place.offset
        for start, stop in file.stretches:
            runs_on = spans and start == 0 and offset - spans[-1][1] <= _TOUCHING
            if runs_on:
                spans[-1] = spans[-1][0], offset + stop
            else:
                spans.append((offset + start, offset + stop))
    return spans


def _seizures_in(
    files: list[Annotated], open_duration: float, labels: Sequence[str] | None
) -> Iterator[Seizure]:
    spans: Spans = []
    marked_ends: list[float] = []
    for file in files:
        offset = file.place.offset
        spans += [(offset + start, offset + stop) for start, stop in event_spans(file, open_duration, labels)]
        events = _events(file, labels)
        marked_ends += list(offset + events["onset"] + events["duration"])
    spans = joined(spans)
    unbroken = _unbroken_spans(files)

    for start, stop in spans:
        begun = [file for file in files if file.place.offset <= start]
        yield Seizure(
            files,
            first=begun[-1] if begun else files[0],
            start=start,
            stop=stop,
            has_end=any(abs(end - stop) < 1e-6 for end in marked_ends),
            stretches=[stretch for stretch in unbroken if stretch[0] < stop and stretch[1] > start],
            others=[span for span in spans if span != (start, stop)],
        )


def seizures_of(
    recordings: Iterable[Annotated],
    open_duration: float,
    labels: Sequence[str] | None = None,
    *,
    unrecorded: bool = False,
) -> list[Seizure]:
    """The recordings' seizures, or their events with these labels. One that runs through several files is there once.

    Those that lie wholly in a gap or outside the recording are left out, unless `unrecorded` asks for them.
    """
    seizures = [
        seizure for files in in_series(recordings) for seizure in _seizures_in(files, open_duration, labels)
    ]
    return [seizure for seizure in seizures if seizure.stretches or unrecorded]


def seizure_counts(recordings: Sequence[Annotated]) -> list[int]:
    """How many annotated seizures start in each recording. A mark with no end is taken as a moment."""
    for recording in recordings:  # so that what reading has to say is not silenced below
        _ = recording.stretches, recording.events
    with collect_warnings([]):
        seizures = seizures_of(recordings, open_duration=1e-6, unrecorded=True)
    return [sum(seizure.first is recording for seizure in seizures) for recording in recordings]


def quiet_spans(
    files: Sequence[Annotated],
    seizures: Sequence[Seizure],
    *,
    before: Callable[[Seizure], float] = lambda seizure: 0.0,
    after: float = 0.0,
) -> Spans:
    """What consecutive files recorded away from these seizures, in seconds from the start of the first file.

    It keeps clear of so many seconds `before` and `after` each.
    """
    holes = [(seizure.start - before(seizure), seizure.stop + after) for seizure in seizures]
    origin = files[0].place.offset
    return [
        (round(start - origin, 9), round(stop - origin, 9))
        for start, stop in without(_unbroken_spans(files), holes)
    ]
