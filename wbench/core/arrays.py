"""Summaries of arrays in which NaN means unknown. Where nothing is known they give NaN, and no warning."""

from collections.abc import Sequence
from typing import Any

import numpy as np


def mean_known(values: np.ndarray, axis: int | tuple[int, ...] = 0) -> np.ndarray:
    """The mean of the finite values. For labelled data, write `array.reduce(mean_known, "channel")`."""
    known = np.isfinite(values)
    return ratio(np.where(known, values, 0).sum(axis=axis), known.sum(axis=axis))


def median_known(values: np.ndarray) -> np.ndarray:
    """The median of the finite values along the last axis, which is kept with a length of 1."""
    return quantiles(np.moveaxis(values, -1, 0), [0.5])[0][..., None]


def quantiles(values: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    """Quantiles (level, ...) along the first axis.

    The kth of n values has the level k / (n + 1), so a further draw falls below a quantile with exactly that chance.
    """
    ordered = np.sort(values, axis=0)  # NaN goes last
    count = np.isfinite(ordered).sum(axis=0)
    last = np.maximum(count - 1, 0)
    position = np.clip(np.multiply.outer(levels, count + 1) - 1, 0, last)
    rank = position.astype(int)
    below = np.take_along_axis(ordered, rank, axis=0)
    above = np.take_along_axis(ordered, np.minimum(rank + 1, last), axis=0)
    return below + (position - rank) * (above - below)


def ratio(numerator: Any, denominator: Any) -> Any:
    """One array over another, and NaN where the second is not above 0. They may be plain or labelled."""
    if hasattr(denominator, "where"):
        return numerator / denominator.where(denominator > 0)
    return numerator / np.where(denominator > 0, denominator, np.nan)


def ceil_div(count: int, size: int) -> int:
    """How many parts of `size` hold `count` things."""
    return -(-count // size)
