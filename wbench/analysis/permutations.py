"""The max-t correction: how often any row of a table reaches a row's |t| when patients are shuffled.

Two or three patients give a huge t in many shuffles, which no other row could beat. So the t of a row that lacks
patients is put on the scale of a complete row's.
"""

import math
from collections.abc import Callable
from itertools import combinations

import numpy as np

from wbench.core.arrays import mean_known

MOST_LISTED = 2**16
DRAWS = 20_000
_AT_ONCE = 2**21  # values


def _corrected(statistic: Callable[[np.ndarray], np.ndarray], shuffles: np.ndarray) -> np.ndarray:
    """Each row's p. `statistic` gives |t| (shuffle, row), and the first shuffle is the data as it is."""
    with np.errstate(all="ignore"):
        observed = statistic(shuffles[:1])[0]
        batch_count = min(len(shuffles), 1 + len(shuffles) * len(observed) // _AT_ONCE)
        batches = np.array_split(shuffles, batch_count)
        largest = np.concatenate([np.fmax.reduce(statistic(batch), axis=1, initial=0) for batch in batches])
    less_rounding = observed * (1 - 1e-9) - 1e-12
    reached = len(largest) - np.sort(largest).searchsorted(less_rounding)
    return np.where(np.isnan(observed), np.nan, reached / len(largest))


def _absolute_t(difference: np.ndarray, variance: np.ndarray, mean_square: np.ndarray) -> np.ndarray:
    """A difference or a variance that is only rounding, beside the values' mean square, counts as none."""
    variance = np.where(variance < 1e-13 * mean_square, 0, variance)
    is_none = (np.abs(difference) <= 1e-13 * np.sqrt(mean_square)) & ~np.isnan(variance)
    return np.where(is_none, 0, np.abs(difference) / np.sqrt(variance))


def _as_if_complete(t: np.ndarray, freedom: np.ndarray, full_freedom: int) -> np.ndarray:
    """The t with `full_freedom` degrees that has the same standard score. It is bounded if some are lacking.

    That score is the effect over its deviation among shuffles. Its square is (freedom + 1) t^2 / (freedom + t^2).
    """
    score_squared = (freedom + 1) / (1 + freedom / t**2)
    rescaled = np.sqrt(score_squared * full_freedom / (full_freedom + 1 - score_squared))
    return np.where(freedom < full_freedom, rescaled, t)


def _testable(count: np.ndarray) -> np.ndarray:
    """NaN where there are too few values for a variance."""
    return np.where(count > 1, count, np.nan)


def _with_any_value(patients: np.ndarray) -> np.ndarray:
    return patients[np.isfinite(patients).any(axis=1)]


def _sign_flips(patients: int) -> np.ndarray:
    """(shuffle, patient) of 1 and -1: all there are, or else seeded draws. The first flips nobody."""
    if 2**patients <= MOST_LISTED:
        flipped = (np.arange(2**patients)[:, None] >> np.arange(patients)) & 1  # the bits of each number
    else:
        drawn = np.random.default_rng(0).integers(0, 2, (DRAWS, patients))
        flipped = np.vstack([np.zeros(patients), drawn])
    return 1.0 - 2 * flipped


def paired_max_t(differences: np.ndarray) -> np.ndarray:
    """p for each row of differences (patient, row), from sign flips of whole patients."""
    differences = _with_any_value(differences)
    known = np.isfinite(differences)
    values = np.where(known, differences, 0)
    count = _testable(known.sum(axis=0))
    mean_square = (values**2).sum(axis=0) / count

    def statistic(signs: np.ndarray) -> np.ndarray:
        mean = signs @ values / count
        t = _absolute_t(mean, (mean_square - mean**2) / (count - 1), mean_square)
        return t if known.all() else _as_if_complete(t, count - 1, len(differences) - 1)

    return _corrected(statistic, _sign_flips(len(differences)))


def _regroupings(patients: int, size: int) -> np.ndarray:
    """(shuffle, patient), 1 for the `size` members of the first group: all there are, or else seeded draws."""
    if math.comb(patients, size) <= MOST_LISTED:
        groups = np.array(list(combinations(range(patients), size)), int)
        members = (groups[..., None] == np.arange(patients)).any(axis=1)
    else:
        members = np.tile(np.arange(patients) < size, (DRAWS + 1, 1))
        members[1:] = np.random.default_rng(0).permuted(members[1:], axis=1)
    return members.astype(float)


def grouped_max_t(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """p for each row of two groups (patient, row), from regroupings of whole patients. t is Welch's."""
    a = _with_any_value(a)
    everyone = np.concatenate([a, _with_any_value(b)])
    known = np.isfinite(everyone).astype(float)
    centred = np.where(known, everyone - mean_known(everyone), 0)
    mean_square = (centred**2).sum(axis=0) / max(len(everyone), 1)

    def mean_and_its_variance(members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        count = _testable(members @ known)
        mean = members @ centred / count
        return mean, (members @ centred**2 / count - mean**2) / (count - 1)

    def statistic(members: np.ndarray) -> np.ndarray:
        mean_a, variance_a = mean_and_its_variance(members)
        mean_b, variance_b = mean_and_its_variance(1 - members)
        t = _absolute_t(mean_a - mean_b, variance_a + variance_b, mean_square)
        if known.all():
            return t
        # A group may lack more than its share, and Welch's t of a very few is large more often than in the shuffles.
        count = known.sum(axis=0)
        count_a = members @ known
        count_b = count - count_a
        squares = variance_a * count_a * (count_a - 1) + variance_b * count_b * (count_b - 1)
        students = _absolute_t(
            mean_a - mean_b, squares / (count - 2) * (1 / count_a + 1 / count_b), mean_square
        )
        rescaled = _as_if_complete(np.minimum(t, students), count - 2, len(everyone) - 2)
        return np.where(count < len(everyone), rescaled, t)

    return _corrected(statistic, _regroupings(len(everyone), len(a)))
