"""The max-t correction: how often any row of a table reaches a row's |t| when patients are shuffled."""

import math
from collections.abc import Callable
from itertools import combinations

import numpy as np

MOST_LISTED = 2**16
DRAWS = 20_000
_AT_ONCE = 2**21  # values


def _corrected(statistic: Callable[[np.ndarray], np.ndarray], shuffles: np.ndarray) -> np.ndarray:
    """`statistic` gives |t| (shuffle, row). The first shuffle is the data as it is."""
    with np.errstate(all="ignore"):
        observed = statistic(shuffles[:1])[0]
        parts = np.array_split(shuffles, min(len(shuffles), 1 + len(shuffles) * len(observed) // _AT_ONCE))
        largest = np.concatenate([np.fmax.reduce(statistic(part), axis=1, initial=0) for part in parts])
    reached = len(largest) - np.sort(largest).searchsorted(observed * (1 - 1e-9) - 1e-12)
    return np.where(np.isnan(observed), np.nan, reached / len(largest))


def _ratio(difference: np.ndarray, variance: np.ndarray, size: np.ndarray) -> np.ndarray:
    """|t|, where a variance that is only rounding against `size` counts as none."""
    t = np.abs(difference) / np.sqrt(np.where(variance < 1e-13 * size, 0, variance))
    return np.where((np.abs(difference) <= 1e-13 * np.sqrt(size)) & ~np.isnan(variance), 0, t)


def paired_max_t(differences: np.ndarray) -> np.ndarray:
    """p for each row of differences (patient, row), from sign flips of whole patients."""
    differences = differences[np.isfinite(differences).any(axis=1)]
    patients = len(differences)
    known = np.isfinite(differences)
    values = np.where(known, differences, 0)
    count = np.where(known.sum(axis=0) > 1, known.sum(axis=0), np.nan)
    square = (values**2).sum(axis=0) / count
    if 2**patients <= MOST_LISTED:
        flips = np.arange(2**patients)[:, None] >> np.arange(patients) & 1
    else:
        flips = np.r_[np.zeros((1, patients)), np.random.default_rng(0).integers(0, 2, (DRAWS, patients))]

    def statistic(signs: np.ndarray) -> np.ndarray:
        mean = signs @ values / count
        return _ratio(mean, (square - mean**2) / (count - 1), square)

    return _corrected(statistic, 1.0 - 2 * flips)


def grouped_max_t(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """p for each row of two groups (patient, row), from regroupings of whole patients. t is Welch's."""
    a, b = (group[np.isfinite(group).any(axis=1)] for group in (a, b))
    both = np.concatenate([a, b])
    patients = len(a) + len(b)
    known = np.isfinite(both) * 1.0
    values = np.where(
        known, both - np.where(known, both, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1), 0
    )
    if math.comb(patients, len(a)) <= MOST_LISTED:
        members = np.array([np.isin(range(patients), own) for own in combinations(range(patients), len(a))])
    else:
        members = np.tile(np.arange(patients) < len(a), (DRAWS + 1, 1))
        members[1:] = np.random.default_rng(0).permuted(members[1:], axis=1)

    def moments(group: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        count = np.where((count := group @ known) > 1, count, np.nan)
        mean = group @ values / count
        return mean, (group @ values**2 / count - mean**2) / (count - 1)

    def statistic(group: np.ndarray) -> np.ndarray:
        (mean_a, variance_a) = moments(group)
        (mean_b, variance_b) = moments(1 - group)
        return _ratio(mean_a - mean_b, variance_a + variance_b, (values**2).sum(axis=0) / max(patients, 1))

    return _corrected(statistic, members * 1.0)
