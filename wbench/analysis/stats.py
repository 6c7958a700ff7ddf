"""Statistics that the studies share. The patient is the unit of every test and interval."""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import bdtr

from wbench.core.arrays import quantiles
from wbench.core.errors import InputError, listing, warn

ALPHA = 0.05
FEWEST_PAIRS = 6  # below this a two-sided signed-rank test cannot reach ALPHA

_MOST_EXACT = 100


class RankTest(NamedTuple):
    n: int
    statistic: float
    p: float
    median_difference: float
    effect_size: float


def rounded(values: np.ndarray, *origins: np.ndarray) -> np.ndarray:
    """To 10 digits of the largest value that they come from, so that float noise breaks no tie."""
    every = np.abs(np.concatenate(origins))
    return np.round(values, 10 - math.ceil(math.log10(every[np.isfinite(every)].max(initial=0) or 1)))


def _labels(values: Any) -> pd.Index | None:
    if isinstance(values, xr.DataArray):
        return values.indexes.get(values.dims[0]) if values.ndim == 1 else None
    return (
        pd.Index(list(values))
        if isinstance(values, Mapping)
        else values.index
        if isinstance(values, pd.Series)
        else None
    )


def _in_pairs(a: Any, b: Any) -> tuple[np.ndarray, np.ndarray]:
    first = _labels(a)
    second = _labels(b)
    a, b = (np.asarray(list(x.values()) if isinstance(x, Mapping) else x, dtype=float) for x in (a, b))
    if first is not None and second is not None and not first.equals(second):
        if first.is_unique and second.is_unique and set(first) == set(second):
            return a, b[second.get_indexer(first)]
        numbered = all(
            isinstance(x, pd.RangeIndex) or (x.name is None and x.dtype.kind == "i") for x in (first, second)
        )
        if not (numbered and len(a) == len(b) and first.intersection(second).empty):
            raise InputError(
                "a and b must have the same labels once each, "
                f"but differ in {listing(set(first) ^ set(second), 6) or 'repeats'}. "
                "Select the same patients in both, or use wb.compare for two groups."
            )
        warn("a and b share no label but row numbers, so they are paired by position. Index both by patient.")
    if a.shape != b.shape or a.ndim != 1:
        raise InputError(f"a and b must be paired lists of one length, got shapes {a.shape} and {b.shape}.")
    return a, b


def wilcoxon(a: Any, b: Any) -> RankTest:
    """The two-sided Wilcoxon signed-rank test of paired values, exact even with ties.

    Pairs with a NaN are left out, and `n` counts those that differ. Differences are rounded to 10
    digits of the largest value first, so float noise breaks no tie. `statistic` is the smaller rank sum,
    and `effect_size` the rank-biserial correlation, +1 when a is above b in every pair.

    Parameters
    ----------
    a, b : one value for each patient. Two Series, DataArrays or dicts are matched by label, and anything
        else by position.

    Examples
    --------
    >>> wb.wilcoxon({"x": 3, "y": 5}, {"y": 1, "x": 2}).median_difference
    2.5
    """
    a, b = _in_pairs(a, b)
    known = np.isfinite(a) & np.isfinite(b)
    if not known.any():
        return RankTest(0, math.nan, math.nan, math.nan, math.nan)
    differences = rounded(a[known] - b[known], a[known], b[known])
    signed = differences[differences != 0]
    doubled = (2 * pd.Series(np.abs(signed)).rank()).to_numpy(int)  # whole numbers even with ties
    above = int(doubled[signed > 0].sum())
    below = int(doubled[signed < 0].sum())
    chances = np.zeros(min(above, below) + 1)  # of each doubled rank sum, under random signs
    chances[0] = 1
    for rank in doubled:
        chances[rank:] += chances[:-rank].copy()
        chances /= 2
    effect = (above - below) / (above + below) if len(signed) else 0.0
    p = min(1.0, 2 * float(chances.sum()))
    return RankTest(len(signed), min(above, below) / 2, p, float(np.median(differences)), effect)


def holm(p: Any) -> np.ndarray:
    """Holm-adjusted p-values. NaN stays NaN and is not counted."""
    p = np.asarray(p, dtype=float)
    order = np.argsort(p)[: np.isfinite(p).sum()]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)), 1)
    return adjusted


@lru_cache(maxsize=64)
def _rank_sums(doubled: tuple[int, ...], size: int) -> np.ndarray:
    """The chance of each sum of `size` of these ranks, drawn at random."""
    ways = np.zeros((size + 1, sum(doubled) + 1))
    ways[0, 0] = 1
    for rank in doubled:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    return ways[size] / ways[size].sum()


def mann_whitney(a: np.ndarray, b: np.ndarray) -> RankTest:
    """The two-sided test of two groups: exact even with ties, and beyond 100 patients by the normal approximation."""
    a = a[np.isfinite(a)]
    b = b[np.isfinite(b)]
    if not (len(a) and len(b)):
        return RankTest(len(a) + len(b), math.nan, math.nan, math.nan, math.nan)
    doubled = (2 * pd.Series(np.r_[a, b]).rank()).to_numpy(int)
    total = int(doubled[: len(a)].sum())
    if len(doubled) <= _MOST_EXACT:
        chances = _rank_sums(tuple(sorted(doubled.tolist())), len(a))
        p = min(1.0, 2 * min(chances[: total + 1].sum(), chances[total:].sum()))
    else:
        from scipy.stats import mannwhitneyu

        p = mannwhitneyu(a, b, method="asymptotic").pvalue
    above = (total - len(a) * (len(a) + 1)) / 2
    return RankTest(
        len(doubled), above, float(p), float(np.median(a) - np.median(b)), 2 * above / (len(a) * len(b)) - 1
    )


def median_interval(values: np.ndarray) -> tuple[float, float]:
    """The values between which the true median lies with a chance of at least 95%. NaN for fewer than 6."""
    ordered = np.sort(values[np.isfinite(values)])
    outside = int((bdtr(np.arange(len(ordered)), len(ordered), 0.5) <= ALPHA / 2).sum())
    return (ordered[outside - 1], ordered[-outside]) if outside else (math.nan, math.nan)


def patient_interval(
    statistic: Callable[[np.ndarray], np.ndarray], patients: int, *, seed: int = 0, draws: int = 1000
) -> np.ndarray:
    """The 95% percentile interval (2, ...) of `statistic(indices)` over resampled patients.

    NaN for a single patient, whose resamples are all the same.
    """
    picks = np.random.default_rng(seed).integers(0, patients, (draws if patients > 1 else 1, patients))
    values = np.array([statistic(pick) for pick in picks])
    return quantiles(values if patients > 1 else values * np.nan, [0.025, 0.975])
