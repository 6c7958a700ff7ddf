"""Student's and Welch's t tests, as rows of `compare`."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from wbench.analysis.stats import ALPHA


class TTest(NamedTuple):
    n: int
    statistic: float = math.nan
    p: float = math.nan
    mean_difference: float = math.nan
    low: float = math.nan
    high: float = math.nan
    effect_size: float = math.nan  # Cohen's d


def _test(n: int, difference: float, error: float, freedom: float, deviation: float) -> TTest:
    if not error > 0:  # every patient has the same value, so there is no t
        return TTest(n, mean_difference=difference)
    t = difference / error
    margin = error * stdtrit(freedom, 1 - ALPHA / 2)
    p = 2 * stdtr(freedom, -abs(t))
    return TTest(n, t, p, difference, difference - margin, difference + margin, difference / deviation)


def _variance(values: np.ndarray) -> float:
    return values.var(ddof=1) if np.ptp(values) else 0.0


def paired_t(differences: np.ndarray) -> TTest:
    """The two-sided test that their mean is 0."""
    differences = differences[np.isfinite(differences)]
    n = len(differences)
    if n < 2:
        return TTest(n, mean_difference=differences[0] if n else math.nan)
    deviation = math.sqrt(_variance(differences))
    return _test(n, differences.mean(), deviation / math.sqrt(n), n - 1, deviation)


def welch_t(a: np.ndarray, b: np.ndarray) -> TTest:
    """The two-sided test of two groups' means, whose variances may differ."""
    a = a[np.isfinite(a)]
    b = b[np.isfinite(b)]
    counts = np.array([len(a), len(b)])
    n = int(counts.sum())
    if counts.min() < 2:
        return TTest(n, mean_difference=a.mean() - b.mean() if counts.min() else math.nan)
    variances = np.array([_variance(a), _variance(b)])
    of_means = variances / counts
    freedom = of_means.sum() ** 2 / (of_means**2 / (counts - 1)).sum() if of_means.any() else math.nan
    pooled = math.sqrt(np.average(variances, weights=counts - 1))
    return _test(n, a.mean() - b.mean(), math.sqrt(of_means.sum()), freedom, pooled)
