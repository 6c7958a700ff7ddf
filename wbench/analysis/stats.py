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
from wbench.core.english import listing
from wbench.core.errors import InputError, warn

ALPHA = 0.05
FEWEST_PAIRS = 6  # below this a two-sided signed-rank test cannot reach ALPHA
RESAMPLINGS = 1000  # of patients, for an interval
MOST_EXACT = 100  # patients in a Mann-Whitney test


class RankTest(NamedTuple):
    n: int
    statistic: float
    p: float
    median_difference: float
    effect_size: float


def rounded(values: np.ndarray, *origins: np.ndarray) -> np.ndarray:
    """To 10 digits of the largest value that they come from, so that float noise breaks no tie."""
    sizes = np.abs(np.concatenate(origins))
    largest = sizes[np.isfinite(sizes)].max(initial=0) or 1
    return np.round(values, 10 - math.ceil(math.log10(largest)))


def _labels(values: Any) -> pd.Index | None:
    if isinstance(values, xr.DataArray) and values.ndim == 1:
        return values.indexes.get(values.dims[0])
    if isinstance(values, Mapping):
        return pd.Index(list(values))
    if isinstance(values, pd.Series):
        return values.index
    return None


def _numbers(values: Any) -> np.ndarray:
    return np.asarray(list(values.values()) if isinstance(values, Mapping) else values, dtype=float)


def _are_row_numbers(labels: pd.Index) -> bool:
    return isinstance(labels, pd.RangeIndex) or (labels.name is None and labels.dtype.kind == "i")


def _in_pairs(a: Any, b: Any) -> tuple[np.ndarray, np.ndarray]:
    """Two arrays in the same order of patients."""
    labels_a = _labels(a)
    labels_b = _labels(b)
    a = _numbers(a)
    b = _numbers(b)
    if labels_a is not None and labels_b is not None and not labels_a.equals(labels_b):
        if labels_a.is_unique and labels_b.is_unique and set(labels_a) == set(labels_b):
            return a, b[labels_b.get_indexer(labels_a)]
        only_numbered = _are_row_numbers(labels_a) and _are_row_numbers(labels_b)
        if not (only_numbered and len(a) == len(b) and labels_a.intersection(labels_b).empty):
            difference = listing(set(labels_a) ^ set(labels_b), 6) or "repeats"
            raise InputError(
                f"a and b must have the same labels once each, but differ in {difference}. "
                "Select the same patients in both, or use wb.compare for two groups."
            )
        warn("a and b share no label but row numbers, so they are paired by position. Index both by patient.")
    if a.shape != b.shape or a.ndim != 1:
        raise InputError(f"a and b must be paired lists of one length, got shapes {a.shape} and {b.shape}.")
    return a, b


def _doubled_ranks(values: np.ndarray) -> np.ndarray:
    """Twice the ranks, which are whole numbers even with ties."""
    return (2 * pd.Series(values).rank()).to_numpy(int)


def _chance_of_at_most(rank_sum: int, ranks: np.ndarray) -> float:
    """How likely a sum this low is, if each rank enters it on the toss of a coin."""
    chances = np.zeros(rank_sum + 1)  # of each sum
    chances[0] = 1
    for rank in ranks:
        chances[rank:] += chances[:-rank].copy()
        chances /= 2
    return float(chances.sum())


def wilcoxon(a: Any, b: Any) -> RankTest:
    """The two-sided Wilcoxon signed-rank test of paired values, exact even with ties.

    Pairs with a NaN are left out. Differences are rounded to 10 digits of the largest value first, so float noise
    breaks no tie.

    Parameters
    ----------
    a, b : one value for each patient. Two Series, DataArrays or dicts are matched by label, and anything
        else by position.

    Returns
    -------
    A named tuple: `n`, the pairs that differ; `statistic`, the smaller rank sum; `p`; `median_difference`, a less b;
    and `effect_size`, the rank-biserial correlation, which is +1 when a is above b in every pair.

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
    nonzero = differences[differences != 0]
    ranks = _doubled_ranks(np.abs(nonzero))
    above = int(ranks[nonzero > 0].sum())
    below = int(ranks[nonzero < 0].sum())
    smaller = min(above, below)
    return RankTest(
        n=len(nonzero),
        statistic=smaller / 2,
        p=min(1.0, 2 * _chance_of_at_most(smaller, ranks)),
        median_difference=float(np.median(differences)),
        effect_size=(above - below) / (above + below) if len(nonzero) else 0.0,
    )


def holm(p: Any) -> np.ndarray:
    """Holm-adjusted p-values. NaN stays NaN and is not counted."""
    p = np.asarray(p, dtype=float)
    count = np.isfinite(p).sum()
    rising = np.argsort(p)[:count]
    multiplied = p[rising] * np.arange(count, 0, -1)
    adjusted = np.full(len(p), np.nan)
    adjusted[rising] = np.minimum(np.maximum.accumulate(multiplied), 1)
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
    ranks = _doubled_ranks(np.concatenate([a, b]))
    rank_sum = int(ranks[: len(a)].sum())
    if len(ranks) <= MOST_EXACT:
        chances = _rank_sums(tuple(sorted(ranks.tolist())), len(a))
        p = min(1.0, 2 * min(chances[: rank_sum + 1].sum(), chances[rank_sum:].sum()))
    else:
        from scipy.stats import mannwhitneyu  # slow to import

        p = mannwhitneyu(a, b, method="asymptotic").pvalue
    wins = (rank_sum - len(a) * (len(a) + 1)) / 2  # couples in which a is above b
    return RankTest(
        n=len(ranks),
        statistic=wins,
        p=float(p),
        median_difference=float(np.median(a) - np.median(b)),
        effect_size=2 * wins / (len(a) * len(b)) - 1,
    )


def median_interval(values: np.ndarray) -> tuple[float, float]:
    """The values between which the true median lies with a chance of at least 95%. NaN for fewer than 6."""
    ordered = np.sort(values[np.isfinite(values)])
    chance_of_so_few_below = bdtr(np.arange(len(ordered)), len(ordered), 0.5)
    rank = int((chance_of_so_few_below <= ALPHA / 2).sum())
    if not rank:
        return math.nan, math.nan
    return ordered[rank - 1], ordered[-rank]


def resamples(patients: int, seed: int = 0) -> np.ndarray:
    """The positions (draw, patient) of patients who are drawn again with replacement."""
    return np.random.default_rng(seed).integers(0, patients, (RESAMPLINGS, patients))


def patient_interval(
    statistic: Callable[[np.ndarray], np.ndarray], patients: int, *, seed: int = 0
) -> np.ndarray:
    """The 95% percentile interval (2, ...) of `statistic(indices)` over resampled patients.

    NaN for a single patient, whose resamples are all the same.
    """
    if patients == 1:
        return np.full((2, *np.shape(statistic(np.zeros(1, int)))), np.nan)
    return quantiles(np.array([statistic(drawn) for drawn in resamples(patients, seed)]), [0.025, 0.975])
