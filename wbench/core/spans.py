"""Stretches of time, as lists of (start, stop) seconds."""

from bisect import bisect_left, bisect_right

import numpy as np

Spans = list[tuple[float, float]]


def within(times: np.ndarray, spans: Spans) -> np.ndarray:
    """Which of these sorted times lie in a span. A span holds its start, and not its stop."""
    inside = np.zeros(len(times), bool)
    for span in spans:
        first, last = np.searchsorted(times, span)
        inside[first:last] = True
    return inside


def meeting(spans: Spans, start: float, stop: float) -> Spans:
    """Those spans that overlap this one. They must be in order and apart, as `joined` gives them."""
    first = bisect_right(spans, start, key=lambda span: span[1])
    last = bisect_left(spans, stop, key=lambda span: span[0])
    return spans[first:last]


def without(spans: Spans, holes: Spans) -> Spans:
    """What is left of the spans once the holes are cut out."""
    holes = joined(holes)
    left = []
    for start, stop in spans:
        for hole_start, hole_stop in meeting(holes, start, stop):
            left.append((start, hole_start))
            start = hole_stop
        left.append((start, stop))
    return [(start, stop) for start, stop in left if start < stop]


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


def overlapping(centres: np.ndarray, length: float, spans: Spans) -> np.ndarray:
    """Which windows of this length, with these sorted centres, overlap a span. To touch it is not to overlap."""
    reach = length / 2 - 1e-7
    return within(centres, [(start - reach, stop + reach) for start, stop in spans])


def total_seconds(spans: Spans) -> float:
    return sum(stop - start for start, stop in spans)
