"""How often `compare` finds something that is not there, when values are missing."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from wbench.analysis.permutations import grouped_max_t, paired_max_t

_COHORTS = 4000
_ROWS = 30


def _values(rng: np.random.Generator, patients: int, missing: float) -> np.ndarray:
    """Heavy-tailed values (patient, row) that share a patient's level. The last 5 rows have only 3 patients."""
    values = rng.standard_t(4, (patients, _ROWS)) + rng.normal(size=(patients, 1))
    values[rng.random(values.shape) < missing] = np.nan
    values[rng.permutation(patients)[3:], -5:] = np.nan
    return values


_CASES: dict[str, Callable[[np.random.Generator], np.ndarray]] = {
    "10 pairs": lambda rng: paired_max_t(_values(rng, 10, 0)),
    "10 pairs, 30% missing": lambda rng: paired_max_t(_values(rng, 10, 0.3)),
    "groups of 6": lambda rng: grouped_max_t(_values(rng, 6, 0), _values(rng, 6, 0)),
    "groups of 6, 30% missing": lambda rng: grouped_max_t(_values(rng, 6, 0.3), _values(rng, 6, 0.3)),
    "groups of 7 and 4, 50% missing in the larger": lambda rng: grouped_max_t(
        _values(rng, 7, 0.5), _values(rng, 4, 0)
    ),
    "groups of 7 and 4, 50% missing in the smaller": lambda rng: grouped_max_t(
        _values(rng, 7, 0), _values(rng, 4, 0.5)
    ),
}


def main(scratch: Path) -> None:
    for name, p_values in _CASES.items():
        rng = np.random.default_rng(0)
        found = [(p_values(rng) < 0.05).any() for _ in range(_COHORTS)]
        print(f"{name}: any finding in {np.mean(found):.1%} of {_COHORTS} cohorts", flush=True)
