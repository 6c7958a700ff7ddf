"""Setting a study's claim beside what the data shows. Verdicts go by the max-t correction."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wbench.analysis.stats import ALPHA, FEWEST_PAIRS
from wbench.core.errors import listing

NOT_TESTED = "cannot be tested on this data"
TOO_FEW = f"too few patients: p cannot reach {ALPHA}"


class Claim(NamedTuple):
    claim: str
    in_the_study: str
    in_this_data: str
    verdict: str
    effect: float = np.nan  # a correlation, from -1 to 1: rank-biserial for a test


def claims_table(rows: list[Any]) -> pd.DataFrame:
    return pd.DataFrame([Claim(*row) for row in rows])


def describe_test(test: Any) -> str:
    if pd.isna(test.p):
        return "no patient has both periods"
    return f"median difference {test.median_difference:+.3g}, p = {test.p:.2g} (max-t {test.p_max_t:.2g}), n = {test.n}"


def judge_test(test: Any, direction: int) -> str:
    """`direction` is the claimed sign of the difference, or 0 for a claim that there is none to be found."""
    if test.n < FEWEST_PAIRS:
        return TOO_FEW
    if test.p_max_t < ALPHA:
        return "agrees" if test.effect_size * direction > 0 else "disagrees"
    verdict = "not significant" if direction else "agrees: not significant"
    return verdict + " after the correction" * (test.p < ALPHA)


def significant(tests: pd.DataFrame) -> str:
    """A sentence on how many of these tests find a difference."""
    if tests["p"].isna().all():
        return "no patient has both periods, so nothing is tested."
    if (most := tests["n"].max()) < FEWEST_PAIRS:
        count = most if tests["n"].min() == most else f"{tests['n'].min()} to {most}"
        return f"the tests have n = {count}. Below {FEWEST_PAIRS} patients, p cannot reach {ALPHA}."
    found = tests[tests["p_max_t"] < ALPHA]
    changes = []
    for (measure, rises), own in found.groupby(["measure", found["effect_size"] > 0], sort=False):
        scales = f"scale{'s' * (len(own) > 1)} {listing(own['scale'])}"
        changes.append(f"{measure.replace('_', ' ')} {'rises' if rises else 'falls'} at {scales}")
    text = " and ".join(changes) if len(changes) < 4 else f"{found['measure'].nunique()} measures change"
    before = (tests["p"] < ALPHA).sum()
    counts = f"{len(found)} of {tests['p'].count()} tests after the max-t correction, {before} before"
    return f"{text or 'nothing changes significantly'} ({counts})."
