"""Array kernels for the onset study. A series is (channel, window), and a detection is a window's number or NaN."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wbench.core.arrays import median_known


def spread(values: np.ndarray) -> np.ndarray:
    """The standard deviation as the median absolute deviation gives it, so that artefacts do not widen it."""
    return 1.4826 * median_known(np.abs(values - median_known(values)))


def first_held(above: np.ndarray, count: int) -> np.ndarray:
    """The first of `count` windows in a row that are all True."""
    if above.shape[1] < count:
        return np.full(len(above), np.nan)
    held = sliding_window_view(above, count, axis=1).sum(axis=-1) == count
    return np.where(held.any(axis=1), held.argmax(axis=1), np.nan)


def following(series: np.ndarray, detections: np.ndarray, count: int) -> np.ndarray:
    """The series in the `count` windows from each channel's detection, and NaN elsewhere."""
    since = np.arange(series.shape[1]) - detections[:, None]
    return np.where((since >= 0) & (since < count), series, np.nan)


def page_hinkley(series: np.ndarray, first: int, bias: float, threshold: float) -> np.ndarray:
    """Where each channel starts to rise, looking from window `first` on. Missing windows are passed over.

    U sums the series less its running mean and `bias`. The alarm comes when U is more than `threshold` above its
    lowest value so far, and the rise starts with the window after that lowest value.
    """
    known = np.isfinite(series)
    mean = np.nancumsum(series, axis=1) / np.maximum(known.cumsum(axis=1), 1)
    sums = np.nancumsum((series - mean - bias)[:, first:], axis=1)
    sums = np.pad(sums, ((0, 0), (1, 0)))
    excess = sums - np.minimum.accumulate(sums, axis=1)
    alarms = excess > threshold
    at_lowest = (excess == 0) & (alarms.cumsum(axis=1) == 0)
    last = sums.shape[1] - 1 - at_lowest[:, ::-1].argmax(axis=1)
    return np.where(alarms.any(axis=1), first + last, np.nan)


def epileptogenicity(
    ratio: np.ndarray, detections: np.ndarray, step: float, tau: float, duration: float
) -> np.ndarray:
    """The energy ratio summed for `duration` s from each detection, over its delay after the first plus `tau` s.

    It is scaled so that the highest is 1. A channel with no detection has 0, and one with no data NaN.
    """
    energy = np.nansum(following(ratio, detections, round(duration / step) + 1), axis=1)
    index = np.nan_to_num(energy / ((detections - np.fmin.reduce(detections)) * step + tau))
    return np.where(np.isfinite(ratio).any(axis=1), index / (index.max() or 1), np.nan)
