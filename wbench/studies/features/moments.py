"""Mergeable moments of feature pairs, so that correlations pool over any amount of data.

Moments are arrays (4, ..., a, b) over the samples where both a and b are known: the count, a's mean,
a's sum of squared deviations, and the sum of products of deviations. b's are the transposes.
"""

import numpy as np

from wbench.core.arrays import mean_known


def of(values: np.ndarray) -> np.ndarray:
    """The moments of values (..., feature, sample)."""
    known = np.isfinite(values).astype(float)
    centre = np.nan_to_num(mean_known(values, -1))[..., None]
    centred = np.where(known, values - centre, 0)  # so that a large offset costs no digits

    # Entry (a, b) of each of these products sums over the samples where both a and b are known.
    count = known @ known.mT
    total = centred @ known.mT
    mean = total / np.maximum(count, 1)
    squares = centred**2 @ known.mT - total * mean
    products = centred @ centred.mT - total * mean.mT
    return np.array([count, mean + centre, squares, products])


def merge(parts: np.ndarray) -> np.ndarray:
    """One set of moments from several along the last axis."""
    counts, means, squares, products = np.moveaxis(parts, -1, 1)
    count = counts.sum(axis=0)
    mean = (counts * means).sum(axis=0) / np.maximum(count, 1)
    deviations = means - mean  # of each part's mean from that of the whole
    all_squares = (squares + counts * deviations**2).sum(axis=0)
    all_products = (products + counts * deviations * deviations.mT).sum(axis=0)
    return np.array([count, mean, all_squares, all_products])


def by_state(states: np.ndarray, *features: np.ndarray) -> np.ndarray:
    """(4, state, scale, a, b) from a mask (state, epoch) and each feature's (channel, scale, epoch)."""
    values = np.moveaxis(np.array(features), 2, 0)  # (scale, feature, channel, epoch)
    samples = (values[..., in_state].reshape(*values.shape[:2], -1) for in_state in states)
    return np.stack([of(state) for state in samples], axis=1)


def correlation(moments: np.ndarray) -> np.ndarray:
    """Pearson's r, NaN for fewer than 3 samples or a constant feature."""
    count, mean, squares, products = moments
    squares = np.where((count > 2) & (squares > 1e-26 * count * mean**2), squares, np.nan)
    return np.clip(products / np.sqrt(squares * squares.mT), -1, 1)


def rejections(energy: np.ndarray, rejected: np.ndarray, ictal: np.ndarray) -> np.ndarray:
    """Channel-epochs in seizures and in all: those that each rule rejects, that any does, and that were recorded."""
    by_any = (rejected > 0).any(axis=0)
    by_epoch = np.array([*(rejected > 0), by_any, by_any | np.isfinite(energy)]).sum(axis=1)
    return np.array([by_epoch[:, ictal > 0].sum(axis=1), by_epoch.sum(axis=1)], float)


def added(parts: np.ndarray) -> np.ndarray:
    return parts.sum(axis=-1)
