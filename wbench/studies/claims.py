"""A study's tests, and its claims beside what they show. Verdicts go by the max-t correction."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from wbench.analysis.comparing import row_tests
from wbench.analysis.stats import ALPHA, FEWEST_PAIRS, holm
from wbench.core.english import listing, plural
from wbench.measures.labels import scale_words, with_hertz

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


def study_tests(means: xr.Dataset, selection: str) -> pd.DataFrame:
    """`compare` of the first period with the second, as a study's wilcoxon.csv. Both corrections cover all rows."""
    first, second = means["period"].values
    labels, tests, *_ = row_tests(means.sel(period=first), means.sel(period=second))
    table = labels.join(tests).rename(columns={"variable": "measure"})
    table["selection"] = selection
    table["p_holm"] = holm(table["p"])
    table["note"] = np.where(
        table["n"] < FEWEST_PAIRS, f"below {FEWEST_PAIRS} pairs p cannot reach {ALPHA}", ""
    )
    results = ["n", "statistic", "p", "p_holm", "median_difference", "effect_size", "note", "p_max_t"]
    return with_hertz(table[["selection", "measure", "scale", *results]], means)


def describe_test(test: Any) -> str:
    """One row of `study_tests` in words."""
    if pd.isna(test.p):
        return "no patient has both periods"
    return f"median difference {test.median_difference:+.3g}, p = {test.p:.2g} (max-t {test.p_max_t:.2g}), n = {test.n}"


def judge_test(test: Any, direction: int) -> str:
    """The verdict on a claim. `direction` is the claimed sign of the difference, or 0 for no difference."""
    if test.n < FEWEST_PAIRS:
        return TOO_FEW
    if test.p_max_t < ALPHA:
        return "agrees" if test.effect_size * direction > 0 else "disagrees"
    verdict = "not significant" if direction else "agrees: not significant"
    if test.p < ALPHA:
        verdict += " after the correction"
    return verdict


def significant(tests: pd.DataFrame) -> str:
    """The end of a sentence on which of these tests find a difference."""
    if tests["p"].isna().all():
        return "no patient has both periods, so nothing is tested."
    fewest = tests["n"].min()
    most = tests["n"].max()
    if most < FEWEST_PAIRS:
        count = most if fewest == most else f"{fewest} to {most}"
        return f"the tests have n = {count}. Below {FEWEST_PAIRS} patients, p cannot reach {ALPHA}."

    found = tests[tests["p_max_t"] < ALPHA]
    changes = []
    for (measure, rises), rows in found.groupby(["measure", found["effect_size"] > 0], sort=False):
        change = "rises" if rises else "falls"
        scales = listing(map(scale_words, rows.itertuples()))
        changes.append(f"{measure.replace('_', ' ')} {change} at {plural('scale', len(rows))} {scales}")
    if not changes:
        text = "nothing changes significantly"
    elif len(changes) < 4:
        text = " and ".join(changes)
    else:
        text = f"{found['measure'].nunique()} measures change"
    uncorrected = (tests["p"] < ALPHA).sum()
    return f"{text} ({len(found)} of {tests['p'].count()} tests after the max-t correction, {uncorrected} before)."
