"""When a patient's seizures are, and which windows go with each."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from wbench.analysis.results import Context, context_of
from wbench.core.errors import InputError, positive, warn
from wbench.core.spans import Spans, joined, within
from wbench.datasets.recording import Recording
from wbench.formats.events.event import Event
from wbench.formats.events.marks import mark_seizures

STATES = ("seizure", "non-seizure")
EDGES = ("onset", "offset")
_TOUCHING = 1.0  # seconds between consecutive files that are no gap, as their starts are rounded


def event_spans(events: pd.DataFrame, open_duration: float, labels: Sequence[str] | None = None) -> Spans:
    """(start, stop) of each seizure, or of each event with one of these labels. Overlapping ones are joined."""
    open_duration = positive("open_duration", open_duration)
    rows = events[["onset", "duration", "label", "is_seizure"]]
    marked = [Event(*row) for row in (rows if labels else rows[rows["is_seizure"]]).itertuples(index=False)]
    chosen = [
        event for event in (mark_seizures(marked, labels, []) if labels else marked) if event.is_seizure
    ]
    for event in (event for event in chosen if not event.duration > 0):
        warn(f"{event.label!r} at {event.onset:g} s has no end; counted the next {open_duration:g} s.")
    return joined([(e.onset, e.onset + (e.duration if e.duration > 0 else open_duration)) for e in chosen])


def state_masks(times: np.ndarray, context: Context, open_duration: float) -> dict[str, np.ndarray]:
    """Whether each centre is in a seizure, or outside all. In an unlabelled recording it is neither."""
    ictal = within(times, event_spans(context.events, open_duration))
    return dict(zip(STATES, (ictal, ~ictal & context.is_labelled), strict=True))


def window_states(times: np.ndarray, recording: Recording, open_duration: float) -> np.ndarray:
    """`state_masks` as (state, window), for kernels."""
    return np.array(list(state_masks(times, context_of(recording), open_duration).values()))


class Seizure(NamedTuple):
    """Times are seconds from the start of its series of consecutive files."""

    files: list[Context]  # that series
    first: Context  # the file in which it starts
    start: float
    stop: float
    has_end: bool
    stretches: Spans  # those that it overlaps
    others: Spans

    def moment(self, edge: str) -> float:
        return self.start if edge == "onset" else self.stop if self.has_end else math.nan

    def reaches(self, times: np.ndarray, edge: str) -> np.ndarray:
        """Which sorted times are in the unbroken stretch that holds this edge, and in no other seizure."""
        return within(times, [self.stretches[0 if edge == "onset" else -1]]) & ~within(times, self.others)


def check_edge(edge: object) -> str:
    if edge not in EDGES:
        raise InputError(f"An edge is 'onset' or 'offset', got {edge!r}.")
    return str(edge)


def unbroken_spans(files: Sequence[Context]) -> Spans:
    stretches: Spans = []
    for file in files:
        for start, stop in file.stretches:
            runs_on = stretches and start == 0 and file.offset - stretches[-1][1] <= _TOUCHING
            stretches.append((stretches.pop()[0] if runs_on else file.offset + start, file.offset + stop))
    return stretches


def seizures_of(contexts: Sequence[Context], open_duration: float) -> list[Seizure]:
    """Each seizure that was recorded at least in part. One that runs through several files is there once."""
    series = defaultdict(list)
    for context in contexts:
        series[context.patient, context.series].append(context)
    seizures = []
    for files in (sorted(files, key=lambda file: file.offset) for files in series.values()):
        spans = joined(
            [(a + f.offset, b + f.offset) for f in files for a, b in event_spans(f.events, open_duration)]
        )
        ends = np.concatenate(
            [f.events.query("is_seizure").eval("onset + duration") + f.offset for f in files]
        )
        unbroken = unbroken_spans(files)
        for start, stop in spans:
            if stretches := [(a, b) for a, b in unbroken if a < stop and b > start]:
                first = next((file for file in files[::-1] if file.offset <= start), files[0])
                others = [span for span in spans if span != (start, stop)]
                has_end = bool(np.any(np.abs(ends - stop) < 1e-6))
                seizures.append(Seizure(files, first, start, stop, has_end, stretches, others))
    return seizures
