"""A notebook's tests as one table, and a study's claims beside them. Verdicts go by the max-t correction."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from wbench.analysis.comparing import compare
from wbench.analysis.stats import ALPHA, FEWEST_PAIRS, holm
from wbench.core.english import listing, plural
from wbench.core.errors import collect_warnings
from wbench.measures.labels import FREQUENCIES, scale_words

NOT_TESTED = "cannot be tested on this data"
TOO_FEW = f"too few patients: p cannot reach {ALPHA}"
AGREES = "agrees"


class Claim(NamedTuple):
    claim: str
    in_the_study: str
    in_this_data: str
    verdict: str
    effect: float = np.nan  # the test's effect size, or a correlation


def claims_table(rows: list[Any]) -> pd.DataFrame:
    return pd.DataFrame([Claim(*row) for row in rows])


def _with_statistic(tests: pd.DataFrame) -> pd.DataFrame:
    """A paired test's statistic follows from its n and its effect size."""
    n = tests["n"]
    if "mean_difference" in tests:
        return tests.assign(statistic=tests["effect_size"] * np.sqrt(n))
    smaller_rank_sum = n * (n + 1) / 4 * (1 - tests["effect_size"].abs())
    return tests.assign(statistic=smaller_rank_sum.round(1))


def tests_table(tests: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Paired tests as a study's wilcoxon.csv, with their statistic and Holm's correction.

    Parameters
    ----------
    tests : for each selection of windows, by name, the table that `wb.compare` gives for a Dataset.

    Returns
    -------
    A row for each selection, measure and scale. The corrections `p_holm` and `p_max_t` cover one selection's rows.
    """
    parts = [
        _with_statistic(table).assign(selection=selection, p_holm=holm(table["p"]))
        for selection, table in tests.items()
    ]
    table = pd.concat(parts, ignore_index=True).rename(columns={"variable": "measure"})
    table["note"] = np.where(
        table["n"] < FEWEST_PAIRS, f"below {FEWEST_PAIRS} pairs p cannot reach {ALPHA}", ""
    )
    first = [
        "selection",
        "measure",
        "scale",
        "n",
        "statistic",
        "p",
        "p_holm",
        "median_difference",
        "mean_difference",
    ]
    first += ["effect_size", "note", "p_max_t", *FREQUENCIES]
    return table[[name for name in first if name in table] + [name for name in table if name not in first]]


def as_tests_table(tests: pd.DataFrame, selection: str) -> pd.DataFrame:
    """A table of `tests_table` as it is, or one of `wb.compare` in that form."""
    return tests if "selection" in tests else tests_table({selection: tests})


def signed_rank_tests(means: xr.Dataset, selection: str) -> pd.DataFrame:
    """The `tests_table` of the first period against the second."""
    first, second = means["period"].values
    with collect_warnings([]):  # the table's own notes say what could not be tested
        return tests_table({selection: compare(means.sel(period=first), means.sel(period=second))})


def describe_test(test: Any) -> str:
    """One row of `tests_table` in words."""
    if pd.isna(test.p):
        return "no test" if test.n else "no patient has both periods"
    centre = "mean" if np.isfinite(getattr(test, "mean_difference", np.nan)) else "median"
    text = f"{centre} difference {getattr(test, f'{centre}_difference'):+.3g}"
    if np.isfinite(getattr(test, "low", np.nan)):
        text += f" (95% interval {test.low:+.3g} to {test.high:+.3g})"
    return f"{text}, p = {test.p:.2g} (max-t {test.p_max_t:.2g}), n = {test.n}"


def judge_change(test: Any, direction: int) -> str:
    """The verdict on a claim that the difference has this sign."""
    if not test.n:
        return NOT_TESTED
    if test.n < FEWEST_PAIRS:
        return TOO_FEW
    if test.p_max_t < ALPHA:
        return AGREES if test.effect_size * direction > 0 else "disagrees"
    return "not significant after the correction" if test.p < ALPHA else "not significant"


def judge_no_change(test: Any, bound: float) -> str:
    """The verdict on a claim that there is no difference. Not finding one does not show that."""
    if test.n < FEWEST_PAIRS:
        return TOO_FEW if test.n else NOT_TESTED
    if -bound <= test.low and test.high <= bound:
        return f"{AGREES}: the interval lies within ±{bound:g}"
    return "disagrees" if test.p_max_t < ALPHA else "inconclusive"


def _in_words(measure: str) -> str:
    return measure.replace("max_wcc", "MaxWCC").replace("_", " ")


def significant(tests: pd.DataFrame) -> str:
    """The end of a sentence on which of these tests find a difference."""
    if tests["p"].isna().all():
        return "no patient has both periods, so nothing is tested."
    counts = tests["n"][tests["p"].notna()]
    if counts.max() < FEWEST_PAIRS:
        count = " to ".join(dict.fromkeys([str(counts.min()), str(counts.max())]))
        return f"the tests have n = {count}. Below {FEWEST_PAIRS} patients, p cannot reach {ALPHA}."

    found = tests[tests["p_max_t"] < ALPHA]
    changes = []
    for (measure, rises), rows in found.groupby(["measure", found["effect_size"] > 0], sort=False):
        change = "rises" if rises else "falls"
        scales = listing(map(scale_words, rows.itertuples()))
        changes.append(f"{_in_words(measure)} {change} at {plural('scale', len(rows))} {scales}")
    if not changes:
        text = "no change is significant"
    elif len(changes) < 4:
        text = " and ".join(changes)
    else:
        text = f"there are changes in {listing(map(_in_words, found['measure'].unique()))}"
    uncorrected = (tests["p"] < ALPHA).sum()
    return f"{text} ({len(found)} of {tests['p'].count()} tests after the max-t correction, {uncorrected} before)."
