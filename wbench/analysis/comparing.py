"""Tests of labelled results, with a row for each channel, scale or whatever else they have."""

from collections.abc import Hashable, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from wbench.analysis.matching import check_units, matched, require_one_spelling, unstacked
from wbench.analysis.periods import SHORT_AND_SKEWED
from wbench.analysis.permutations import grouped_max_t, paired_max_t
from wbench.analysis.results import dims_by_variable, numbers_along
from wbench.analysis.stats import ALPHA, mann_whitney, median_interval, rounded, wilcoxon
from wbench.analysis.t_tests import paired_t, welch_t
from wbench.core.arrays import quantiles
from wbench.core.english import listing
from wbench.core.errors import InputError, unknown, warn
from wbench.core.signal import text_array
from wbench.measures.labels import with_hertz

RESULTS = ["n", "median_difference", "low", "high", "effect_size", "p", "p_max_t"]
SELECTED = "selected"  # the attribute of a table of tests by which a figure knows what they are about
_TEST_NAMES = {
    ("rank", True): "Wilcoxon signed-rank",
    ("rank", False): "Mann-Whitney",
    ("t", True): "paired t",
    ("t", False): "Welch's t",
}
_RESAMPLINGS = 2000


def _from_pandas(name: str, given: pd.Series | pd.DataFrame) -> xr.DataArray | xr.Dataset:
    """Row numbers are no patients: they would decide by accident whether the test is paired."""
    if isinstance(given, pd.DataFrame) and given.columns.name == "patient":
        given = given.T
    if isinstance(given, pd.DataFrame) and "patient" in given.columns:
        given = given.set_index("patient")
    index = given.index
    is_row_numbers = index.name is None and index.dtype.kind in "iu"
    if "patient" not in index.names and (index.nlevels > 1 or is_row_numbers):
        raise InputError(
            f"The index of {name} does not say which patient each value is of. Use .set_index('patient'), "
            "or .rename_axis('patient') if it does hold patients. wb.wilcoxon pairs plain lists by position."
        )
    if index.nlevels == 1:
        return given.rename_axis(index="patient").to_xarray()
    if index.has_duplicates:
        raise InputError(f"{name} has {index[index.duplicated()][0]} twice. Give each one value.")
    return given.to_xarray()


def _by_patient(name: str, given: Any) -> xr.Dataset:
    """The argument `name` as a Dataset in memory, with each patient once."""
    if isinstance(given, pd.Series | pd.DataFrame):
        given = _from_pandas(name, given)
    is_xarray = isinstance(given, xr.DataArray | xr.Dataset)
    if is_xarray:
        given = unstacked(given)
    if not is_xarray or "patient" not in given.indexes:
        problem = f"{name} needs a labelled `patient` dimension, as by_period gives."
        if "seizure" in getattr(given, "dims", ()):
            problem += " Average each patient's seizures first: .groupby('patient').mean()."
        raise InputError(problem)

    patients = given.indexes["patient"]
    if patients.has_duplicates:
        raise InputError(
            f"{name} has patient {patients[patients.duplicated()][0]} twice. Give each one value."
        )
    numbers = numbers_along(given, "patient")
    if not numbers.data_vars or not len(patients):
        raise InputError(f"{name} holds no patient's numbers.")
    return numbers.assign_coords(patient=text_array(patients)).compute()


def _row_labels(array: xr.DataArray, dims: Sequence[Hashable]) -> pd.DataFrame:
    """A row for each combination of these dimensions' labels."""
    if not dims:
        return pd.DataFrame(index=[0])
    labels = pd.MultiIndex.from_product([array[dim].values for dim in dims], names=dims).to_frame(index=False)
    if "pair" in dims and "channel_a" in array.coords:
        for end in ("channel_a", "channel_b"):
            labels[end] = array[end].to_series().loc[labels["pair"]].to_numpy()
    return labels


def _rows(a: xr.Dataset, b: xr.Dataset, by_variable: bool) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """Each row's labels, and the values (patient, row) of a and of b."""
    dims = {name: [dim for dim in array.dims if dim != "patient"] for name, array in a.data_vars.items()}
    labels = []
    for name, array in a.data_vars.items():
        rows = _row_labels(array, dims[name])
        labels.append(pd.DataFrame({"variable": [name] * len(rows)}).join(rows) if by_variable else rows)

    def values(side: xr.Dataset) -> np.ndarray:
        columns = [
            side[name].transpose("patient", *dims[name]).values.reshape(side.sizes["patient"], -1)
            for name in dims
        ]
        table = np.hstack(columns).astype(float)
        return np.where(np.isinf(table), np.nan, table)

    return pd.concat(labels, ignore_index=True), values(a), values(b)


def _paired(a: np.ndarray, b: np.ndarray, test: str) -> pd.DataFrame:
    rows = list(zip(a.T, b.T, strict=True))
    differences = np.array([rounded(x - y, x, y) for x, y in rows])
    if test == "t":
        tests = pd.DataFrame([paired_t(row) for row in differences])
    else:
        tests = pd.DataFrame([wilcoxon(x, y) for x, y in rows])
        tests[["low", "high"]] = [median_interval(row) for row in differences]
    return tests.assign(p_max_t=paired_max_t(differences.T))


def _difference_interval(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The 95% interval of the difference between two groups' medians, from resampling each."""
    groups = [group[np.isfinite(group)] for group in (a, b)]
    if min(map(len, groups)) < 3:
        return np.full(2, np.nan)
    rng = np.random.default_rng(0)
    medians_a, medians_b = (
        np.median(rng.choice(group, (_RESAMPLINGS, len(group))), axis=1) for group in groups
    )
    return quantiles(medians_a - medians_b, [ALPHA / 2, 1 - ALPHA / 2])


def _grouped(a: np.ndarray, b: np.ndarray, test: str) -> pd.DataFrame:
    rows = [(rounded(x, x, y), rounded(y, x, y)) for x, y in zip(a.T, b.T, strict=True)]
    if test == "t":
        tests = pd.DataFrame([welch_t(x, y) for x, y in rows])
    else:
        tests = pd.DataFrame([mann_whitney(x, y) for x, y in rows])
        tests[["low", "high"]] = [_difference_interval(x, y) for x, y in rows]
    rounded_a = np.column_stack([x for x, _ in rows])
    rounded_b = np.column_stack([y for _, y in rows])
    return tests.assign(p_max_t=grouped_max_t(rounded_a, rounded_b))


def _are_paired(a: xr.Dataset, b: xr.Dataset) -> bool:
    """True for the same patients, False for none in common, and an error for anything between."""
    in_a = list(a["patient"].values)
    in_b = list(b["patient"].values)
    shared = [patient for patient in in_a if patient in in_b]
    unshared = [patient for patient in (*in_a, *in_b) if patient not in shared]
    require_one_spelling(in_a, in_b)
    if shared and unshared:
        raise InputError(
            f"a and b share the patients {listing(shared, 4)}, but not {listing(unshared, 4)}. For a paired test "
            "select the shared ones in both, with .sel(patient=...). For two groups, put each patient in only one."
        )
    return bool(shared)


def _in_order(side: xr.Dataset) -> xr.Dataset:
    """Sorted, so that seeded draws do not depend on how the patients were listed, and without single labels."""
    return side.sortby("patient").drop_vars([name for name, coord in side.coords.items() if not coord.dims])


class RowTests(NamedTuple):
    labels: pd.DataFrame
    tests: pd.DataFrame  # the fields of a RankTest, an interval and `p_max_t`
    paired: bool
    scales: xr.Dataset  # with the coordinates of both sides


def _second_side(first: xr.Dataset, b: Any) -> xr.Dataset:
    """A number stands for that value in every patient and row."""
    if isinstance(b, xr.DataArray) and not b.dims and "patient" not in b.coords:
        b = b.item()
    if not isinstance(b, Real):
        return _by_patient("b", b)
    if isinstance(b, bool) or not np.isfinite(float(b)):
        raise InputError(f"b must be a finite number or patients' values, got {b!r}.")
    return xr.full_like(first, float(b), dtype=float)


def row_tests(a: Any, b: Any, test: str = "rank") -> RowTests:
    """The work of `compare`, before its table is laid out."""
    if test not in ("rank", "t"):
        raise InputError(unknown("test", test, ["rank", "t"]))
    first = _by_patient("a", a)
    second = _second_side(first, b)
    if isinstance(a, pd.Series):  # whose names need not agree
        first, second = (side.rename({next(iter(side.data_vars)): "value"}) for side in (first, second))
    if dims_by_variable(first) != dims_by_variable(second):
        raise InputError(
            "a and b must have the same variables and dimensions, "
            f"got {dims_by_variable(first)} and {dims_by_variable(second)}."
        )
    check_units([first, second], ["a", "b"])
    paired = _are_paired(first, second)

    first, second = matched([_in_order(first), _in_order(second)], ["a", "b"], free="patient", signed=["lag"])
    labels, x, y = _rows(first, second, by_variable=isinstance(a, xr.Dataset | pd.DataFrame))
    tests = _paired(x, y, test) if paired else _grouped(x, y, test)
    return RowTests(labels, tests, paired, first)


def _mention_bias(side: Any, lower: pd.DataFrame) -> None:
    """Warn if the findings in which this side is `lower` are just what a skewed measure gives in a short period."""
    is_one_period = (
        isinstance(side, xr.DataArray | xr.Dataset) and "period" in side.coords and not side["period"].ndim
    )
    if not is_one_period or lower.empty:
        return
    period = side["period"].item()
    arrays = [side] if isinstance(side, xr.DataArray) else [side[name] for name in lower["variable"]]
    if any(period in array.attrs.get(SHORT_AND_SKEWED, ()) for array in arrays):
        warn(
            f"The measure is skewed and the period {period!r} is short, so it tends to come out lower even if "
            "nothing differs. Take the logarithm before by_period, as band_power(decibels=True) does."
        )


def _selected(a: Any, b: Any) -> dict[str, Any]:
    """The single labels that both sides were selected by, such as one channel."""
    of_a, of_b = (
        {name: str(label.values) for name, label in getattr(side, "coords", {}).items() if not label.dims}
        for side in (a, b)
    )
    return {str(name): label for name, label in of_a.items() if of_b.get(name, label) == label}


def compare(a: Any, b: Any, *, test: str = "rank") -> pd.DataFrame:
    """Test `a` against `b` over patients, with a row for each combination of their other dimensions.

    Patients are matched by label. The same patients make it paired (Wilcoxon's signed-rank test), and none
    in common make it two groups (Mann-Whitney's). Both are two-sided. A NaN leaves that patient out of that row.

    Parameters
    ----------
    a, b : DataArrays or Datasets with a `patient` dimension, or Series indexed by patient. `b` may be a number,
        against which each patient's value is then tested.
    test : "rank", or "t" for the paired t test and Welch's.

    Returns
    -------
    A DataFrame with a column for each other dimension (and `variable`, for Datasets), then:
    `n`, the pairs that differ or the patients of both groups; `median_difference` (a less b) with its 95%
    interval `low` to `high`; `effect_size`, the rank-biserial correlation; `p` for that row alone; and
    `p_max_t`, which corrects for all the rows together. Go by that one. Last comes a scale's `freq`, or its
    `freq_low` and `freq_high`. With t tests, `n` counts every pair, `mean_difference` takes the median's place, and
    `effect_size` is Cohen's d. attrs["test"] names the test.

    Examples
    --------
    >>> means = wb.by_period({r: wb.band_power(r.clean) for r in cohort.recordings}).mean("channel")
    >>> list(wb.compare(means.sel(period="seizure"), means.sel(period="non-seizure")))[:8]
    ['scale', 'n', 'median_difference', 'low', 'high', 'effect_size', 'p', 'p_max_t']
    """
    labels, tests, paired, scales = row_tests(a, b, test)
    if tests.filter(like="_difference").isna().all(axis=None):
        warn("No row has values in both a and b, so nothing was tested.")
    if paired:
        found = tests.assign(variable=labels.get("variable"))[tests["p_max_t"] < ALPHA]
        _mention_bias(a, found[found["effect_size"] < 0])
        _mention_bias(b, found[found["effect_size"] > 0])
    results = [name.replace("median", "mean") if test == "t" else name for name in RESULTS]
    labels = labels.rename(columns={name: f"{name}_label" for name in results})  # a dimension may be called n
    table = with_hertz(labels.join(tests[results]), scales)
    table.attrs["test"] = _TEST_NAMES[test, paired]
    table.attrs[SELECTED] = _selected(a, b)
    return table
