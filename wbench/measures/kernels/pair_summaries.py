"""Summaries of every pair's MaxWCC. `peak` and `lag` are (pair, scale, epoch)."""

import numpy as np

from wbench.core.arrays import ratio

# What `totals` gives, in order: sums over epochs of 1, of MaxWCC, of being above chance, of being timed, and of
# the timed lags.
TOTALS = ("epochs", "sum", "above_chance", "timed", "lag_sum")


def per_channel(peak: np.ndarray, *, channels: int) -> np.ndarray:
    """(channel, scale, epoch): the mean over each channel's known pairs."""
    known = np.isfinite(peak)
    filled = np.where(known, peak, 0)
    total = np.zeros((channels, *peak.shape[1:]))
    count = np.zeros_like(total)
    first = 0
    for a in range(channels - 1):
        with_later = slice(first, first + channels - 1 - a)  # a's pairs with each later channel, in turn
        total[a] += filled[with_later].sum(axis=0)
        count[a] += known[with_later].sum(axis=0)
        total[a + 1 :] += filled[with_later]
        count[a + 1 :] += known[with_later]
        first = with_later.stop
    return ratio(total, count)


def histogram(peak: np.ndarray, *, bins: int) -> np.ndarray:
    """(bin, epoch): counts over pairs and scales, in equal bins from 0 to 1. Below 0 counts as 0."""
    epoch_count = peak.shape[-1]
    values = peak.reshape(-1, epoch_count)
    in_bin = np.where(np.isnan(values), bins, np.clip(values * bins, 0, bins - 1))  # NaN goes to a spare one
    cells = in_bin.astype(np.intp) * epoch_count + np.arange(epoch_count)
    counts = np.bincount(cells.ravel(), minlength=(bins + 1) * epoch_count)
    return counts.reshape(bins + 1, epoch_count)[:bins].astype(float)


def totals(
    peak: np.ndarray, lag: np.ndarray, states: np.ndarray, *, chance: np.ndarray, limits: np.ndarray
) -> np.ndarray:
    """(total, state, pair, scale) for the TOTALS, given masks `states` (state, epoch).

    A lag is timed when its peak is above `chance` (state, pair, scale) and it lies within its scale's `limits`.
    A maximum on the edge of the lags is no peak, and only says that the channels have opposite polarity.
    """
    out = np.empty((len(TOTALS), len(states), *peak.shape[:2]))
    for state, in_state in enumerate(states):
        peaks = peak[..., in_state]
        lags = lag[..., in_state]
        above_chance = peaks > chance[state, ..., None]
        timed = above_chance & (np.abs(lags) < limits[:, None])
        terms = np.isfinite(peaks), peaks, above_chance, timed, lags * timed
        out[:, state] = [np.nansum(term, axis=-1) for term in terms]
    return out
