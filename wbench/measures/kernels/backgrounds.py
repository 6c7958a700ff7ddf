"""Array kernels that look back over epochs: backgrounds, RP's memory and the median filter."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wbench.core.kernels import compiled, plain

BACKGROUND_START = 45  # the background of epoch i is epochs i-45 to i-31
BACKGROUND_LENGTH = 15
POWER_HISTORY = 120
DECAY = 0.5 ** (1 / 900)


def _half_known(total: np.ndarray, count: np.ndarray, length: int) -> np.ndarray:
    return np.where(2 * count >= length, total / count, np.nan)


def moving_mean(series: np.ndarray, epoch: np.ndarray) -> np.ndarray:
    """Each epoch's background mean. Both inputs have BACKGROUND_START epochs of history."""
    known = np.isfinite(series)
    filled = np.where(known, series, 0)
    length = series.shape[-1] - BACKGROUND_START
    total, count = np.zeros((2, *series.shape[:-1], length))
    for k in range(BACKGROUND_LENGTH):
        total += filled[..., k : k + length]
        count += known[..., k : k + length]
    return np.where(
        epoch[BACKGROUND_START:] >= BACKGROUND_START, _half_known(total, count, BACKGROUND_LENGTH), np.nan
    )


def fixed_mean(series: np.ndarray) -> np.ndarray:
    count = np.isfinite(series).sum(axis=-1, keepdims=True)
    return _half_known(np.nansum(series, axis=-1, keepdims=True), count, series.shape[-1])


def _median(values: np.ndarray) -> np.ndarray:
    ordered = np.sort(values, axis=-1)
    count = np.isfinite(ordered).sum(axis=-1, keepdims=True)
    return (
        np.take_along_axis(ordered, (count - 1) // 2, -1) + np.take_along_axis(ordered, count // 2, -1)
    ) / 2


def fixed_median(series: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(fixed_mean(series)), np.nan, _median(series))


def ratio(value: np.ndarray, background: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return np.where(background > 0, value / background, np.nan)


def deviation(mean: np.ndarray, square: np.ndarray) -> np.ndarray:
    """A population standard deviation from the mean and the mean square."""
    variance = square - mean**2
    return np.sqrt(np.where(variance > 1e-12 * square, variance, np.nan))


@compiled
def _past_median(series: np.ndarray, length: int) -> np.ndarray:
    out = np.full((len(series), series.shape[1] - length), np.nan)
    ordered = np.empty(length + 1)
    for row in range(len(series)):
        count = 0
        for k in range(series.shape[1]):
            if k >= length:
                if count:
                    out[row, k - length] = (ordered[(count - 1) // 2] + ordered[count // 2]) / 2
                old = series[row, k - length]
                if not np.isnan(old):
                    count -= 1
                    for t in range(count):
                        ordered[t] = ordered[t] if ordered[t] < old else ordered[t + 1]
            new = series[row, k]
            if not np.isnan(new):
                t = count
                while t > 0 and ordered[t - 1] > new:
                    ordered[t] = ordered[t - 1]
                    t -= 1
                ordered[t] = new
                count += 1
    return out


def past_median(series: np.ndarray, epoch: np.ndarray) -> np.ndarray:
    """The median of the epochs before each, NaN before the background starts. Inputs have that history."""
    out = _past_median(plain(series).reshape(-1, series.shape[-1]), POWER_HISTORY).reshape(
        *series.shape[:-1], -1
    )
    return np.where(epoch[POWER_HISTORY:] >= BACKGROUND_START, out, np.nan)


@compiled
def _remember(state: np.ndarray, medians: np.ndarray, power: np.ndarray, decay: float) -> np.ndarray:
    out = np.empty_like(medians)
    for c in range(out.shape[0]):
        for scale in range(out.shape[1]):
            level = state[c, scale]
            for k in range(out.shape[2]):
                if np.isnan(level):
                    level = medians[c, scale, k]
                elif not (np.isnan(medians[c, scale, k]) or np.isnan(power[c, scale, k])):
                    level = (1 - decay) * medians[c, scale, k] + decay * level
                out[c, scale, k] = level
    return out


def power_background(
    state: np.ndarray | None, medians: np.ndarray, power: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """RP's B for a block of epochs, and the state for the next. B holds over missing epochs."""
    state = np.full(medians.shape[:-1], np.nan) if state is None else state
    out = _remember(plain(state), plain(medians), plain(power), DECAY)
    return out, out[..., -1].copy()


def median_filter(series: np.ndarray, *, half: int) -> np.ndarray:
    """A centred median of the known neighbours. What is missing stays missing."""
    centre = series[..., half:-half]
    if half == 1:  # the study's own setting, several times faster than sorting
        left = series[..., :-2]
        right = series[..., 2:]
        low = np.fmin(left, right)
        high = np.fmax(left, right)
        lone = np.where(np.isnan(low), centre, (low + centre) / 2)
        return np.where(np.isnan(left + right), lone, np.minimum(np.maximum(centre, low), high))
    return np.where(
        np.isnan(centre), np.nan, _median(sliding_window_view(series, 2 * half + 1, axis=-1))[..., 0]
    )
