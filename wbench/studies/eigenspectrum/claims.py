"""The study's claims beside a notebook's tests, and beside the same tests without any seizure."""

from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from wbench.analysis.stats import ALPHA, FEWEST_PAIRS
from wbench.core.arrays import mean_known
from wbench.core.errors import positive
from wbench.measures.labels import dyadic_scales, in_hertz
from wbench.studies.claims import (
    AGREES,
    NOT_TESTED,
    Claim,
    claims_table,
    describe_test,
    judge_change,
    judge_no_change,
    signed_rank_tests,
)

ALSO_WITHOUT = "also found without seizures"
COLUMNS = {"largest_eigenvalue": "largest_eigenvalue_sdu", "energy": "energy"}  # of Table A.1
_NO_SEIZURE = f"{NOT_TESTED}: it has no annotated seizure"
_UNCONTROLLED = "found, but not checked without seizures"
_PRINTED_RATE = 167  # Hz, of the study's own recordings
_SELECTIONS = {"eigenvalue": "in active windows", "annotation": "in annotated seizures"}
_CLAIMS = [  # the measure, the scale, the claimed sign of its change, and the claim
    ("largest_eigenvalue", 1, +1, "The largest eigenvalue rises at scale 1"),
    ("largest_eigenvalue", 2, +1, "The largest eigenvalue rises at scale 2"),
    ("largest_eigenvalue", 3, 0, "The largest eigenvalue shows no clear change at scale 3"),
    ("largest_eigenvalue", 4, 0, "The largest eigenvalue shows no clear change at scale 4"),
    ("largest_eigenvalue", 5, 0, "The largest eigenvalue shows no clear change at scale 5"),
    ("energy", 1, +1, "The share of energy rises at scale 1"),
    ("energy", 3, -1, "The share of energy falls at scale 3"),
]


def published() -> pd.DataFrame:
    """The study's printed Table A.1."""
    return pd.read_csv(Path(__file__).with_name("published.csv"), dtype={"patient": str})


def published_wilcoxon() -> pd.DataFrame:
    """The study's Wilcoxon tests, recomputed from its printed Table A.1.

    Returns
    -------
    A table like that of `tests_table`.
    """
    printed = published().set_index(["patient", "period", "scale"]).to_xarray()
    means = xr.Dataset({measure: printed[column] for measure, column in COLUMNS.items()})
    return signed_rank_tests(
        means.assign_coords(dyadic_scales(_PRINTED_RATE, means.sizes["scale"])), "eigenvalue"
    )


def _by_row(tests: pd.DataFrame) -> dict[tuple[str, str, int], Any]:
    return {(test.selection, test.measure, test.scale): test for test in tests.itertuples()}


def _holds(control: Any, direction: int, bound: float) -> bool:
    """The control needs no correction to count, so a claim does not escape it by a narrow miss."""
    if not direction:
        return judge_no_change(control, bound).startswith(AGREES)
    return control.p < ALPHA and control.effect_size * direction > 0


def _controlled(verdict: str, control: Any, direction: int, bound: float, has_seizures: bool) -> str:
    """The verdict on active windows, given the same test on seizure-free windows alone."""
    is_checked = control is not None and control.n >= FEWEST_PAIRS
    if verdict.startswith(AGREES) and is_checked and _holds(control, direction, bound):
        return ALSO_WITHOUT
    if not has_seizures:
        return _NO_SEIZURE
    if verdict.startswith(AGREES) and not is_checked:
        return _UNCONTROLLED
    return verdict


def _range_of(mirror: np.ndarray) -> str:
    if not np.isfinite(mirror).all():
        return "too few channels or windows"
    return f"mean r from {mirror.min():.2f} to {mirror.max():.2f} over scales"


def _mirror_claim(cohort: xr.Dataset, has_seizures: bool) -> tuple[Claim, str]:
    """With what seizure-free windows show."""
    mirror = mean_known(cohort["mirror"].values)
    control = mean_known(cohort.get("control_mirror", np.nan * cohort["mirror"]).values)
    if not np.isfinite(mirror).all():
        verdict = NOT_TESTED
    elif (mirror >= 0).any():
        verdict = "disagrees"
    elif (control < 0).all():
        verdict = f"{ALSO_WITHOUT}, as the eigenvalues' fixed sum nearly forces it"
    elif not has_seizures:
        verdict = _NO_SEIZURE
    else:
        verdict = AGREES if np.isfinite(control).all() else _UNCONTROLLED
    claim = "The small eigenvalues mirror the largest at every scale"
    return Claim(claim, "shown for one patient", _range_of(mirror), verdict, mirror.mean()), _range_of(
        control
    )


def judged(cohort: xr.Dataset, tests: pd.DataFrame, bound: float) -> pd.DataFrame:
    """The table of claims. `tests` may have the selections "eigenvalue", "annotation" and "control"."""
    bound = positive("no_change", bound)
    ours = _by_row(tests)
    printed = _by_row(published_wilcoxon())
    has_seizures = bool(cohort["windows"].sel(selection="annotation", period="active").sum())
    rows = []
    without_seizures = []
    for (measure, scale, direction, statement), (selection, when) in product(_CLAIMS, _SELECTIONS.items()):
        key = selection, measure, scale
        claim = f"{statement}, {when}"
        in_the_study = describe_test(printed[key]) if key in printed else "not tested"
        control = ours.get(("control", measure, scale)) if selection == "eigenvalue" else None
        without_seizures.append("" if control is None else describe_test(control))
        if key not in ours:
            rows.append(Claim(claim, in_the_study, "no such test", NOT_TESTED))
            continue
        test = ours[key]
        verdict = judge_change(test, direction) if direction else judge_no_change(test, bound)
        if selection == "eigenvalue":
            verdict = _controlled(verdict, control, direction, bound, has_seizures)
        if key == ("eigenvalue", "largest_eigenvalue", 1):
            by_construction = "true by construction: this value picks the windows"
            verdict = f"{verdict}, and {by_construction}" if verdict == ALSO_WITHOUT else by_construction
        rows.append(
            Claim(
                claim, in_the_study, f"at {in_hertz(test)}: {describe_test(test)}", verdict, test.effect_size
            )
        )
    mirror, mirror_without = _mirror_claim(cohort, has_seizures)
    return claims_table([*rows, mirror]).assign(without_seizures=[*without_seizures, mirror_without])
