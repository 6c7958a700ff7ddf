"""The tests and intervals that a cohort's tables hold."""

from wbench.analysis.stats import ALPHA, FEWEST_PAIRS
from wbench.core.english import counted
from wbench.report.prose.detector import alarms
from wbench.report.prose.facts import Facts, spelt
from wbench.report.quality import Row, number
from wbench.report.wording import markdown, series

_MOST_EXACT = 100  # patients in a Mann-Whitney test
_TESTED = {
    "eigenspectrum": "largest eigenvalue and share of energy at each scale",
    "features": "value of each feature at each scale",
    "crosscorrelation": "MaxWCC, and share of MaxWCC values above chance, at each frequency",
}
_TESTS = {  # by the column in which a table has their difference: the test, and its effect size
    "median_difference": (
        "exact two-sided Wilcoxon signed-rank tests with zero differences dropped",
        "rank-biserial correlations",
    ),
    "mean_difference": ("two-sided paired t tests", "Cohen's d of the differences"),
}
_INTERVALS = {
    "eigenspectrum": ("leads", "lag_low_s"),
    "features": ("pairs", "low"),
    "detector": ("models", "low"),
}


def _made(rows: list[Row]) -> list[Row]:
    return [row for row in rows if number(row.get("p")) >= 0]


def _paired(facts: Facts) -> list[str]:
    rows = facts.cohort_rows("wilcoxon")
    if not (tests := _made(rows)):
        return ["No paired test could be made, as no patient had both states." * bool(rows)]
    selections = list(dict.fromkeys(row.get("selection") for row in tests))
    annotated = (
        "the compared events and the rest"
        if facts.parameters.get("compare")
        else "ictal and non-ictal periods"
    )
    contrasts = ["active and normal windows" if name == "eigenvalue" else annotated for name in selections]
    counts = [int(n) for row in tests if (n := number(row.get("n"))) >= 0]
    sizes = " to ".join(dict.fromkeys(str(pick(counts)) for pick in (min, max))) if counts else ""
    family = "the tests of each selection of windows" if len(selections) > 1 else "all of these tests"
    max_t, holm = (any(row.get(name) for row in tests) for name in ("p_max_t", "p_holm"))
    difference = next((column for column in _TESTS if column in tests[0]), None)
    if difference is None:
        return ["**To be written: the test in the table “wilcoxon”, which is none that wbench makes.**"]
    test, effect = _TESTS[difference]
    return [
        f"We compared each patient's mean {_TESTED.get(facts.study.name, 'value')} between "
        f"{', and between '.join(dict.fromkeys(contrasts))}, by {test} "
        f"({counted(len(tests), 'test')}{sizes and f', n = {sizes}'}).",
        f"Effect sizes are {effect}." * any(row.get("effect_size") for row in tests),
        f"Significance was judged at {ALPHA} after a max-t correction over {family}: we flipped the signs of "
        "patients' differences, and took as a test's corrected p the share of flips in which the largest absolute t "
        "among those tests was at least its own (all flips for up to 16 patients, and 20,000 seeded draws beyond)."
        * max_t,
        (
            "Holm-adjusted p-values are also given."
            if max_t
            else f"Holm's correction was applied over {family}."
        )
        * holm,
        f"With fewer than {FEWEST_PAIRS} pairs, a signed-rank test cannot reach p < {ALPHA}."
        * (difference == "median_difference" and any(n < FEWEST_PAIRS for n in counts)),
    ]


def _groups(facts: Facts) -> list[str]:
    pooled = facts.study.pooled
    tests = _made(facts.cohort_rows("groups"))
    if not (pooled and tests and (by := pooled.record.parameters.get("by"))):
        return []
    large = any(number(row.get("n")) > _MOST_EXACT for row in tests)
    return [
        f"Groups of patients, defined by “{markdown(by)}” in the participants table, were compared by "
        + ("two-sided Mann-Whitney tests" if large else "exact two-sided Mann-Whitney tests")
        + f", exact for up to {_MOST_EXACT} patients and by the normal approximation beyond" * large
        + f" ({counted(len(tests), 'test')})"
        + ", with a max-t correction over regroupings of the patients"
        * any(row.get("p_max_t") for row in tests)
        + "."
    ]


def _intervals(facts: Facts) -> list[str]:
    table, column = _INTERVALS.get(facts.study.name, ("", ""))
    if not any(row.get(column) for row in facts.cohort_rows(table)):
        return []
    what = {
        "leads": "the lags at which neighbouring scales' largest eigenvalues correlated most",
        "pairs": "the correlations",
        "models": "the mean areas under the curve",
    }[table]
    return [f"For {what}, 95% percentile intervals came from 1,000 resamplings of patients."]


def statistics(facts: Facts) -> list[str]:
    if not facts.study.pooled:
        why = "The analysis of the cohort failed, so results" if facts.study.cohort else "Results"
        return [f"{why} were not pooled or tested across patients."]
    return [*_paired(facts), *_groups(facts), *_intervals(facts), *alarms(facts)]


def other_settings(facts: Facts) -> list[str]:
    run = facts.study.variants
    if not (run and run.record.variants and run.record.status == "done"):
        return []
    each = [series(f"{markdown(k)} = {spelt(v)}" for k, v in own.items()) for own in run.record.variants]
    return [
        f"The analysis was also run with {counted(len(each), 'setting')}: {'; '.join(each)}.",
        f"In those runs it failed for {series(map(markdown, run.record.failures))}."
        * bool(run.record.failures),
    ]
