"""Mergeable moments of feature pairs, so that correlations pool over any amount of data.

Moments are arrays (4, ..., a, b) over the samples where both a and b are known: the count, a's mean,
a's sum of squared deviations, and the sum of products of deviations. b's are the transposes.
"""

import numpy as np


def of(values: np.ndarray) -> np.ndarray:
    """The moments of values (..., feature, sample)."""
    known = np.isfinite(values)
    both = known * 1.0
    shift = np.where(known, values, 0).sum(axis=-1, keepdims=True) / np.maximum(
        both.sum(-1, keepdims=True), 1
    )
    x = np.where(known, values - shift, 0)  # centred first, so that a large offset costs no digits
    count = both @ both.mT
    total = x @ both.mT
    mean = total / np.maximum(count, 1)
    return np.array([count, mean + shift, x**2 @ both.mT - total * mean, x @ x.mT - total * mean.mT])


def merge(parts: np.ndarray) -> np.ndarray:
    """One set of moments from several along the last axis."""
    counts, means, squares, products = np.moveaxis(parts, -1, 1)
    count = counts.sum(axis=0)
    mean = (counts * means).sum(axis=0) / np.maximum(count, 1)
    off = means - mean
    return np.array(
        [count, mean, (squares + counts * off**2).sum(axis=0), (products + counts * off * off.mT).sum(axis=0)]
    )


def by_state(states: np.ndarray, *features: np.ndarray) -> np.ndarray:
    """(4, state, scale, a, b) from a mask (state, epoch) and each feature's (channel, scale, epoch)."""
    values = np.moveaxis(np.array(features), 2, 0)
    return np.stack([of(values[..., state].reshape(*values.shape[:2], -1)) for state in states], axis=1)


def correlation(moments: np.ndarray) -> np.ndarray:
    """Pearson's r, NaN for fewer than 3 samples or a constant feature."""
    count, mean, squares, products = moments
    squares = np.where((count > 2) & (squares > 1e-26 * count * mean**2), squares, np.nan)
    return np.clip(products / np.sqrt(squares * squares.mT), -1, 1)
