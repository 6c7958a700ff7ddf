"""Which windows lie in seizures, and which outside."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from wbench.errors import positive, warn
from wbench.io.events.labels import Event, mark_seizures
from wbench.io.signal import stretches_of

Spans = list[tuple[float, float]]
STATES = ("seizure", "non-seizure")


def event_spans(events: pd.DataFrame, open_duration: float, labels: Sequence[str] | None = None) -> Spans:
    """(start, stop) of each seizure, or of each event with one of these labels. Overlapping ones are joined."""
    open_duration = positive("open_duration", open_duration)
    marked = [
        Event(*row) for row in events[["onset", "duration", "label", "is_seizure"]].itertuples(index=False)
    ]
    if labels is not None:
        marked = mark_seizures(marked, labels, [])
    spans: Spans = []
    for event in sorted((event for event in marked if event.is_seizure), key=lambda event: event.onset):
        if not event.duration > 0:
            warn(f"{event.label!r} at {event.onset:g} s has no end; counted the next {open_duration:g} s.")
        stop = event.onset + (event.duration if event.duration > 0 else open_duration)
        if spans and event.onset < spans[-1][1]:
            spans[-1] = spans[-1][0], max(spans[-1][1], stop)
        else:
            spans.append((event.onset, stop))
    return spans


def within(times: np.ndarray, spans: Spans) -> np.ndarray:
    inside = np.zeros(len(times), bool)
    for start, stop in spans:
        inside[slice(*np.searchsorted(times, [start, stop]))] = True
    return inside


def window_states(times: np.ndarray, events: pd.DataFrame, open_duration: float) -> np.ndarray:
    """(state, window): whether each centre is in a seizure, or outside all. Unlabelled is neither."""
    ictal = within(times, event_spans(events, open_duration))
    return np.array([ictal, ~ictal & (len(events) > 0)])


def without(spans: Spans, holes: Spans) -> Spans:
    for low, high in holes:
        spans = [
            part for a, b in spans for part in ((a, min(b, low)), (max(a, high), b)) if part[0] < part[1]
        ]
    return spans


def recorded_part(eeg: xr.DataArray, spans: Spans) -> Spans:
    """The parts of these spans that the signal covers."""
    return without(stretches_of(eeg), without(stretches_of(eeg), spans))
