"""Stretches of time, as lists of (start, stop) seconds."""

import numpy as np

Spans = list[tuple[float, float]]


def within(times: np.ndarray, spans: Spans) -> np.ndarray:
    """Which of these sorted times lie in a span. A span holds its start, and not its stop."""
    inside = np.zeros(len(times), bool)
    for span in spans:
        first, last = np.searchsorted(times, span)
        inside[first:last] = True
    return inside


def without(spans: Spans, holes: Spans) -> Spans:
    """What is left of the spans once the holes are cut out."""
    for hole_start, hole_stop in holes:
        parts = []
        for start, stop in spans:
            parts += [(start, min(stop, hole_start)), (max(start, hole_stop), stop)]
        spans = [(start, stop) for start, stop in parts if start < stop]
    return spans


def common(spans: Spans, others: Spans) -> Spans:
    """The parts of the spans that the others cover."""
    return without(spans, without(spans, others))


def joined(spans: Spans) -> Spans:
    """The spans in order, with those that overlap made one."""
    merged: Spans = []
    for start, stop in sorted(span for span in spans if span[1] > span[0]):
        if merged and start < merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], stop)
        else:
            merged.append((start, stop))
    return merged
