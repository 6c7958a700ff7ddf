"""A signal's absolute first difference, or slope."""

import numpy as np

from wbench.core.kernels import compiled, plain, varying


@compiled
def _mean_slopes(x: np.ndarray, size: int, step: int) -> np.ndarray:
    out = np.empty((len(x), (x.shape[1] - size) // step + 1))
    for channel in range(len(x)):
        for k in range(out.shape[1]):
            total = 0.0
            for t in range(size - 1):
                total += abs(x[channel, np.uint64(k * step + t + 1)] - x[channel, np.uint64(k * step + t)])
            out[channel, k] = total / (size - 1)
    return out


def mean_slope(x: np.ndarray, *, size: int, step: int) -> np.ndarray:
    """(channel, window): its mean. NaN where a channel is flat or missing."""
    slopes = _mean_slopes(plain(x), size, step)
    return np.where(varying(x, size, step) & np.isfinite(slopes), slopes, np.nan)


def usable_channels(x: np.ndarray, *, size: int, step: int) -> np.ndarray:
    """(window): how many channels are neither flat nor missing."""
    return np.isfinite(mean_slope(x, size=size, step=step)).sum(axis=0).astype(float)


def slope_moments(x: np.ndarray) -> np.ndarray:
    """(channel, 2): its mean and its standard deviation over all the samples."""
    slope = np.ma.masked_invalid(np.abs(np.diff(x)))
    deviation = np.ma.masked_less(slope.std(axis=1), 1e-9)
    return np.ma.stack([slope.mean(axis=1), deviation], axis=1).filled(np.nan)
