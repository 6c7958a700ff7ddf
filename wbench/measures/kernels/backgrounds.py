"""What the features are compared with, and their final smoothing. Series are (..., epoch)."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from wbench.core.arrays import mean_known, median_known
from wbench.core.kernels import compiled, plain

BACKGROUND_START = 45  # the background of epoch i is epochs i-45 to i-31
BACKGROUND_LENGTH = 15
POWER_HISTORY = 120  # epochs whose median enters RP's background
HALF_LIFE = 900  # epochs, of RP's background
DECAY = 0.5 ** (1 / HALF_LIFE)


def moving_mean(series: np.ndarray, epoch: np.ndarray) -> np.ndarray:
    """The mean of each epoch's background, if at least half of that is known.

    `epoch` numbers the epochs. Both inputs have BACKGROUND_START epochs of history, which are dropped.
    """
    known = np.isfinite(series)
    filled = np.where(known, series, 0)
    length = series.shape[-1] - BACKGROUND_START
    total = sum(filled[..., k : k + length] for k in range(BACKGROUND_LENGTH))
    count = sum(known[..., k : k + length] for k in range(BACKGROUND_LENGTH))
    has_background = (epoch[BACKGROUND_START:] >= BACKGROUND_START) & (2 * count >= BACKGROUND_LENGTH)
    return np.where(has_background, total / count, np.nan)


def _is_half_known(series: np.ndarray) -> np.ndarray:
    return 2 * np.isfinite(series).sum(axis=-1, keepdims=True) >= series.shape[-1]


def fixed_mean(series: np.ndarray) -> np.ndarray:
    """(..., 1): the mean of a reference interval, if at least half of it is known."""
    return np.where(_is_half_known(series), mean_known(series, -1)[..., None], np.nan)


def fixed_median(series: np.ndarray) -> np.ndarray:
    """(..., 1): its median, on the same condition."""
    return np.where(_is_half_known(series), median_known(series), np.nan)


def of_usable_epochs(summary: Callable[[np.ndarray], np.ndarray], series: np.ndarray) -> np.ndarray:
    """`fixed_mean` or `fixed_median`, over the epochs in which anything is known."""
    usable = np.isfinite(series).reshape(-1, series.shape[-1]).any(axis=0)
    return summary(series[..., usable] if usable.any() else series)


def deviation(mean: np.ndarray, mean_square: np.ndarray) -> np.ndarray:
    """The population standard deviation, or NaN if it is only rounding."""
    variance = mean_square - mean**2
    return np.sqrt(np.where(variance > 1e-12 * mean_square, variance, np.nan))


def past_median(series: np.ndarray, epoch: np.ndarray) -> np.ndarray:
    """The median of the known ones among the POWER_HISTORY epochs before each. NaN before the background starts.

    `epoch` numbers the epochs. Both inputs have that much history, which is dropped.
    """
    columns = pd.DataFrame(series.reshape(-1, series.shape[-1]).T)
    medians = columns.rolling(POWER_HISTORY, min_periods=1, closed="left").median()
    medians = medians.to_numpy().T.reshape(series.shape)
    return np.where(epoch >= BACKGROUND_START, medians, np.nan)[..., POWER_HISTORY:]


@compiled
def _remember(state: np.ndarray, medians: np.ndarray, power: np.ndarray, decay: float) -> np.ndarray:
    out = np.empty_like(medians)
    for channel in range(out.shape[0]):
        for scale in range(out.shape[1]):
            level = state[channel, scale]
            for epoch in range(out.shape[2]):
                median = medians[channel, scale, epoch]
                if np.isnan(level):
                    level = median
                elif not (np.isnan(median) or np.isnan(power[channel, scale, epoch])):
                    level = (1 - decay) * median + decay * level
                out[channel, scale, epoch] = level
    return out


def power_background(
    state: np.ndarray | None, medians: np.ndarray, power: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """RP's background B for a block of epochs, and the state for the next block.

    B(i) = (1 - DECAY) * past_median(i) + DECAY * B(i-1). It starts at the first median, and holds over missing epochs.
    """
    if state is None:
        state = np.full(medians.shape[:-1], np.nan)
    background = _remember(plain(state), plain(medians), plain(power), DECAY)
    return background, background[..., -1].copy()


def _median_of_three(left: np.ndarray, centre: np.ndarray, right: np.ndarray) -> np.ndarray:
    low = np.fmin(left, right)
    high = np.fmax(left, right)
    with_both = np.minimum(np.maximum(centre, low), high)
    with_fewer = np.where(np.isnan(low), centre, (low + centre) / 2)
    return np.where(np.isnan(left + right), with_fewer, with_both)


def median_filter(series: np.ndarray, *, half: int) -> np.ndarray:
    """A centred median of the known epochs up to `half` away. What is missing stays missing.

    The series has that many more on each side, which are dropped.
    """
    centre = series[..., half:-half]
    if half == 1:  # the study's own setting, several times faster than sorting
        return _median_of_three(series[..., :-2], centre, series[..., 2:])
    medians = median_known(sliding_window_view(series, 2 * half + 1, axis=-1))[..., 0]
    return np.where(np.isnan(centre), np.nan, medians)
