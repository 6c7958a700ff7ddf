"""When a patient's seizures are, and which windows go with each.

`seizures_of` is the one list of a patient's seizures. `event_spans` is its first step, within a single file.
A seizure with a mark over it is excluded: it is in neither state, and anchors nothing.
"""

import math
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from wbench.core.errors import InputError, collect_warnings, positive, warn
from wbench.core.marks import marked_spans
from wbench.core.recording import Annotated, is_labelled
from wbench.core.spans import Spans, common, joined, meeting, total_seconds, within, without

STATES = ("seizure", "non-seizure")
EDGES = ("onset", "offset")
_OPEN_COVER = 30.0  # seconds of a seizure with no end that a mark must cover to exclude it
_TOUCHING = 1.0  # seconds between consecutive files that are no gap, as their starts are rounded


def _events(recording: Annotated, labels: Sequence[str] | None) -> list[tuple[float, float, str]]:
    """The onset, duration and label of its seizures, or of its events with these labels."""
    table = recording.events_labelled(labels) if labels else recording.events
    rows = zip(table["onset"], table["duration"], table["label"], strict=True)
    return list(rows if labels else compress(rows, table["is_seizure"]))


def event_spans(recording: Annotated, open_duration: float, labels: Sequence[str] | None = None) -> Spans:
    """The (start, stop) seconds of a file's seizures, or of its events with these labels.

    An event with no end lasts `open_duration` seconds, and those that overlap are one.
    """
    open_duration = positive("open_duration", open_duration)
    spans = []
    open_spans = []  # reading has warned of overlaps among the others
    for onset, duration, label in _events(recording, labels):
        if not duration > 0:
            warn(
                f"{label!r} at {onset:g} s has no end; counted the next {open_duration:g} s.",
                kind="open_ended",
            )
            duration = open_duration
            open_spans.append((onset, onset + duration))
        spans.append((onset, onset + duration))
    whole = joined(spans)
    for start, stop in sorted(set(open_spans) - set(whole)):
        warn(f"The event from {start:g} to {stop:g} s overlaps another, so they count as one.")
    return whole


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
    all_spans: Spans  # of every seizure in the series, in order
    excluded: bool  # a mark lies over it

    @property
    def others(self) -> Spans:
        """The series' other seizures."""
        return [span for span in self.all_spans if span != (self.start, self.stop)]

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
        if not len(times):
            return np.zeros(0, bool)
        stretch = self.stretches[0] if edge == "onset" else self.stretches[-1]
        near = meeting(self.all_spans, times[0], math.nextafter(times[-1], math.inf))
        others = [span for span in near if span != (self.start, self.stop)]
        return within(times, [stretch]) & ~within(times, others)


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


def marked_in_series(files: Sequence[Annotated]) -> Spans:
    """What marks leave out of consecutive files, in seconds from the start of their series."""
    spans: Spans = []
    for file in files:
        offset = file.place.offset
        spans += [(offset + start, offset + stop) for start, stop in marked_spans(file)]
    return joined(spans)


def _is_covered(recorded: Spans, marked: Spans) -> bool:
    """A mark that is drawn by hand may miss a little: a tenth, and no more than a second."""
    seconds = total_seconds(recorded)
    return seconds > 0 and total_seconds(without(recorded, marked)) <= min(seconds / 10, 1.0)


def _seizures_in(
    files: list[Annotated], open_duration: float, labels: Sequence[str] | None
) -> Iterator[Seizure]:
    spans: Spans = []
    marked_ends: list[float] = []
    for file in files:
        offset = file.place.offset
        spans += [(offset + start, offset + stop) for start, stop in event_spans(file, open_duration, labels)]
        ends = [offset + onset + duration for onset, duration, _ in _events(file, labels)]
        marked_ends += [end for end in ends if not math.isnan(end)]
    marked_ends.sort()
    offsets = [file.place.offset for file in files]
    spans = joined(spans)
    unbroken = _unbroken_spans(files)
    marked = [] if labels else marked_in_series(files)

    for start, stop in spans:
        begun = bisect_right(offsets, start)
        has_end = bisect_right(marked_ends, stop - 1e-6) < bisect_left(marked_ends, stop + 1e-6)
        to_cover = start, stop if has_end else start + _OPEN_COVER
        recorded = common([to_cover], meeting(unbroken, *to_cover))
        yield Seizure(
            files,
            first=files[max(begun - 1, 0)],
            start=start,
            stop=stop,
            has_end=has_end,
            stretches=meeting(unbroken, start, stop),
            all_spans=spans,
            excluded=_is_covered(recorded, meeting(marked, *to_cover)),
        )


def seizures_of(
    recordings: Iterable[Annotated],
    open_duration: float,
    labels: Sequence[str] | None = None,
    *,
    unrecorded: bool = False,
    excluded: bool = False,
) -> list[Seizure]:
    """The recordings' seizures, or their events with these labels. One that runs through several files is there once.

    Those that lie wholly in a gap or outside the recording are left out, unless `unrecorded` asks for them.
    So are seizures under a mark, unless `excluded` does.
    """
    seizures = [
        seizure for files in in_series(recordings) for seizure in _seizures_in(files, open_duration, labels)
    ]
    seizures = [seizure for seizure in seizures if seizure.stretches or unrecorded]
    return [seizure for seizure in seizures if excluded or not seizure.excluded]


def seizure_spans(recording: Annotated, open_duration: float) -> Spans:
    """The (start, stop) seconds of one file's seizures, but for those that are excluded."""
    return [
        seizure.span_in(recording) for seizure in seizures_of([recording], open_duration, unrecorded=True)
    ]


def state_masks(times: np.ndarray, recording: Annotated, open_duration: float) -> dict[str, np.ndarray]:
    """For each of the STATES, which of these sorted times are in it.

    An excluded seizure and an unlabelled recording are in neither.
    """
    annotated = within(times, event_spans(recording, open_duration))
    ictal = within(times, seizure_spans(recording, open_duration))
    return {"seizure": ictal, "non-seizure": ~annotated & is_labelled(recording)}


def seizure_counts(recordings: Sequence[Annotated]) -> list[int]:
    """How many annotated seizures start in each recording. A mark with no end is taken as a moment."""
    for recording in recordings:  # so that what reading has to say is not silenced below
        _ = recording.stretches, recording.events
    with collect_warnings([]):
        seizures = seizures_of(recordings, open_duration=1e-6, unrecorded=True, excluded=True)
    counts = Counter(id(seizure.first) for seizure in seizures)
    return [counts[id(recording)] for recording in recordings]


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
