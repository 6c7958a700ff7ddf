"""Tests of labelled results, with a row for each channel, scale or whatever else they have."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from wbench.analysis.matching import check_units, matched, unstacked
from wbench.analysis.periods import SHORT_AND_SKEWED
from wbench.analysis.permutations import grouped_max_t, paired_max_t
from wbench.analysis.stats import ALPHA, FEWEST_PAIRS, holm, mann_whitney, median_interval, rounded, wilcoxon
from wbench.core.arrays import quantiles
from wbench.core.errors import InputError, listing, warn
from wbench.core.signal import text_array

RESULTS = ["n", "median_difference", "low", "high", "effect_size", "p", "p_max_t"]
_RESAMPLINGS = 2000


def _from_pandas(name: str, given: pd.Series | pd.DataFrame) -> xr.DataArray | xr.Dataset:
    """Row numbers are no patients: they would decide by accident whether the test is paired."""
    given = given.T if isinstance(given, pd.DataFrame) and given.columns.name == "patient" else given
    if isinstance(given, pd.DataFrame) and "patient" in given.columns:
        given = given.set_index("patient")
    index = given.index
    if "patient" not in index.names and (
        index.nlevels > 1 or (index.name is None and index.dtype.kind in "iu")
    ):
        raise InputError(
            f"The index of {name} does not say which patient each value is of. Use .set_index('patient'), "
            "or .rename_axis('patient') if it does hold patients. wb.wilcoxon pairs plain lists by position."
        )
    if index.nlevels > 1 and index.has_duplicates:
        raise InputError(f"{name} has {index[index.duplicated()][0]} twice. Give each one value.")
    return (given if index.nlevels > 1 else given.rename_axis(index="patient")).to_xarray()


def _by_patient(name: str, given: Any) -> xr.Dataset:
    if isinstance(given, pd.Series | pd.DataFrame):
        given = _from_pandas(name, given)
    given = unstacked(given) if isinstance(given, xr.DataArray | xr.Dataset) else given
    if not isinstance(given, xr.DataArray | xr.Dataset) or "patient" not in given.indexes:
        hint = (
            " Average each patient's seizures first: .groupby('patient').mean()."
            if "seizure" in getattr(given, "dims", ())
            else ""
        )
        raise InputError(f"{name} needs a labelled `patient` dimension, as by_period gives.{hint}")
    if (patients := given.indexes["patient"]).has_duplicates:
        raise InputError(
            f"{name} has patient {patients[patients.duplicated()][0]} twice. Give each one value."
        )
    ds = given.to_dataset(name="value") if isinstance(given, xr.DataArray) else given
    kept = [
        key for key, array in ds.data_vars.items() if "patient" in array.dims and array.dtype.kind in "fiub"
    ]
    if not kept or not len(patients):
        raise InputError(f"{name} holds no patient's numbers.")
    return ds[kept].assign_coords(patient=text_array(patients)).compute()


def _rows(a: xr.Dataset, b: xr.Dataset, by_variable: bool) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """Each row's labels, and both sides' values (patient, row)."""
    labels = []
    sides = []
    for name, array in a.data_vars.items():
        dims = [dim for dim in array.dims if dim != "patient"]
        index = pd.MultiIndex.from_product([array[dim].values for dim in dims], names=dims) if dims else None
        own = pd.DataFrame(index=[0]) if index is None else index.to_frame(index=False)
        for end in ("channel_a", "channel_b") if "pair" in dims and "channel_a" in array.coords else ():
            own[end] = array[end].to_series().loc[own["pair"]].to_numpy()
        labels.append(pd.DataFrame({"variable": [name] * len(own)}).join(own) if by_variable else own)
        sides.append(
            [ds[name].transpose("patient", *dims).values.reshape(ds.sizes["patient"], -1) for ds in (a, b)]
        )
    x, y = (np.hstack(side).astype(float) for side in zip(*sides, strict=True))
    x[np.isinf(x)] = y[np.isinf(y)] = np.nan
    return pd.concat(labels, ignore_index=True), x, y


def _paired(a: np.ndarray, b: np.ndarray) -> pd.DataFrame:
    differences = np.array([rounded(x - y, x, y) for x, y in zip(a.T, b.T, strict=True)]).T
    tests = pd.DataFrame([wilcoxon(x, y) for x, y in zip(a.T, b.T, strict=True)])
    tests[["low", "high"]] = [median_interval(row) for row in differences.T]
    return tests.assign(p_max_t=paired_max_t(differences))


def _difference_interval(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    rng = np.random.default_rng(0)
    groups = [group[np.isfinite(group)] for group in (a, b)]
    if min(map(len, groups)) < 3:
        return np.full(2, np.nan)
    first, second = (np.median(rng.choice(group, (_RESAMPLINGS, len(group))), axis=1) for group in groups)
    return quantiles(first - second, [ALPHA / 2, 1 - ALPHA / 2])


def _grouped(a: np.ndarray, b: np.ndarray) -> pd.DataFrame:
    rows = [np.split(rounded(np.r_[x, y], x, y), [len(x)]) for x, y in zip(a.T, b.T, strict=True)]
    tests = pd.DataFrame([mann_whitney(x, y) for x, y in rows])
    tests[["low", "high"]] = [_difference_interval(x, y) for x, y in rows]
    return tests.assign(p_max_t=grouped_max_t(*(np.array(side).T for side in zip(*rows, strict=True))))


def _tests(a: Any, b: Any) -> tuple[pd.DataFrame, pd.DataFrame, bool]:
    """The rows' labels, their tests, and whether those are paired."""
    first = _by_patient("a", a)
    second = _by_patient("b", b)
    by_variable = isinstance(a, xr.Dataset | pd.DataFrame)
    if isinstance(a, pd.Series):
        first, second = (ds.rename({next(iter(ds.data_vars)): "value"}) for ds in (first, second))
    shapes = [{name: set(array.dims) for name, array in ds.data_vars.items()} for ds in (first, second)]
    if shapes[0] != shapes[1]:
        raise InputError(
            f"a and b must have the same variables and dimensions, got {shapes[0]} and {shapes[1]}."
        )
    check_units([first, second], "ab")
    ours, theirs = (list(ds["patient"].values) for ds in (first, second))
    shared = [patient for patient in ours if patient in theirs]
    if shared and not len(shared) == len(ours) == len(theirs):
        odd = [patient for patient in (*ours, *theirs) if patient not in shared]
        raise InputError(
            f"a and b share the patients {listing(shared, 4)}, but not {listing(odd, 4)}. For a paired test select "
            "the shared ones in both, with .sel(patient=...). For two groups, put each patient in only one."
        )
    # In one order, so that seeded draws do not depend on how the patients were listed.
    sides = [
        ds.sortby("patient").drop_vars([c for c in ds.coords if not ds[c].dims]) for ds in (first, second)
    ]
    first, second = matched(sides, "ab", free="patient", signed=["lag"])
    labels, x, y = _rows(first, second, by_variable)
    return labels, _paired(x, y) if shared else _grouped(x, y), bool(shared)


def _mention_bias(a: Any, b: Any, table: pd.DataFrame) -> None:
    """Where a finding is just what a skewed measure gives in a short period."""
    for side, sign in ((a, -1), (b, 1)):
        if (
            not isinstance(side, xr.DataArray | xr.Dataset)
            or "period" not in side.coords
            or side["period"].ndim
        ):
            continue
        period = side["period"].item()
        lower = table[(table["p_max_t"] < ALPHA) & (sign * table["effect_size"] > 0)]
        arrays = (
            [side] * len(lower)
            if isinstance(side, xr.DataArray)
            else [side[name] for name in lower["variable"]]
        )
        if any(period in array.attrs.get(SHORT_AND_SKEWED, ()) for array in arrays):
            warn(
                f"The measure is skewed and the period {period!r} is short, so it tends to come out lower even if "
                "nothing differs. Take the logarithm before by_period, as band_power(decibels=True) does."
            )


def compare(a: Any, b: Any) -> pd.DataFrame:
    """Test `a` against `b` over patients, with a row for each combination of their other dimensions.

    Patients are matched by label. The same patients make it paired (Wilcoxon's signed-rank test), and none
    in common make it two groups (Mann-Whitney's). Both are two-sided. A NaN leaves that patient out of that row.

    Parameters
    ----------
    a, b : DataArrays or Datasets with a `patient` dimension, or Series indexed by patient.

    Returns
    -------
    A DataFrame with a column for each other dimension (and `variable`, for Datasets), then:
    `n`, the pairs that differ or the patients of both groups; `median_difference` (a less b) with its 95%
    interval `low` to `high`; `effect_size`, the rank-biserial correlation; `p` for that row alone; and
    `p_max_t`, which corrects for all the rows together. Go by that one.

    Examples
    --------
    >>> means = wb.by_period({r: wb.band_power(r.eeg) for r in cohort.recordings}).mean("channel")
    >>> list(wb.compare(means.sel(period="seizure"), means.sel(period="non-seizure")))
    ['scale', 'n', 'median_difference', 'low', 'high', 'effect_size', 'p', 'p_max_t']
    """
    labels, tests, paired = _tests(a, b)
    if tests["p"].isna().all():
        warn("No row has values in both a and b, so nothing was tested.")
    if paired:
        _mention_bias(a, b, tests.assign(variable=labels.get("variable")))
    return labels.rename(columns={name: f"{name}_label" for name in RESULTS}).join(tests[RESULTS])


def study_tests(means: xr.Dataset, selection: str) -> pd.DataFrame:
    """`compare` of the first period with the second, as a study's wilcoxon.csv. Both corrections cover all rows."""
    labels, tests, _ = _tests(*(means.sel(period=name) for name in means["period"].values))
    few = np.where(tests["n"] < FEWEST_PAIRS, f"below {FEWEST_PAIRS} pairs p cannot reach {ALPHA}", "")
    table = labels.join(tests).rename(columns={"variable": "measure"})
    columns = "selection measure scale n statistic p p_holm median_difference effect_size note p_max_t"
    return table.assign(selection=selection, p_holm=holm(tests["p"]), note=few)[columns.split()]
