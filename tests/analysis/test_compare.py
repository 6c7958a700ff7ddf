"""`compare` against SciPy and against listing every shuffle."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import heard
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import wbench as wb
from wbench.analysis import permutations
from wbench.analysis.groups import compare_groups
from wbench.analysis.stats import mann_whitney, median_interval


def table(values, first=0):
    return xr.DataArray(
        values,
        {"patient": [f"p{k + first:02}" for k in range(len(values))], "scale": np.arange(values.shape[1])},
    )


def sample(seed, patients, shift=0.0):
    rng = np.random.default_rng(seed)
    values = rng.standard_normal((patients, 4)) + rng.standard_normal((patients, 1)) + shift * np.arange(4)
    values[rng.integers(patients), 1] = np.nan
    return values


def known(column):
    return column[~np.isnan(column)]


@given(st.integers(0, 999), st.integers(4, 8))
def test_paired(seed, patients):
    a, b = sample(seed, patients, 0.7), sample(seed + 1, patients)
    found = wb.compare(table(a), table(b)[::-1, ::-1])
    assert list(found) == ["scale", "n", "median_difference", "low", "high", "effect_size", "p", "p_max_t"]

    def t(d):
        return np.abs(stats.ttest_1samp(np.nan_to_num(d), 0).statistic)  # a missing patient shows no effect

    largest = np.array(
        [t((a - b) * np.array(signs)[:, None]).max() for signs in product([1, -1], repeat=patients)]
    )
    np.testing.assert_allclose(found["p_max_t"], [np.mean(largest >= own - 1e-9) for own in t(a - b)])
    np.testing.assert_allclose(
        found["p"], [stats.wilcoxon(known(d), method="exact").pvalue for d in (a - b).T]
    )
    np.testing.assert_allclose(found["median_difference"], np.nanmedian(a - b, axis=0), atol=1e-8)


@pytest.mark.parametrize(("seed", "sizes"), [(0, (4, 4)), (1, (4, 5)), (2, (6, 4))])
def test_two_groups(seed, sizes):
    a, b = np.nan_to_num(sample(seed, sizes[0], 0.9), nan=1), np.nan_to_num(sample(seed + 1, sizes[1]))
    found, both = wb.compare(table(a), table(b, 50)), np.r_[a, b]

    def t(own):
        sides = both[list(own)], np.delete(both, list(own), axis=0)
        return np.abs(
            [
                stats.ttest_ind(known(x), known(y), equal_var=False).statistic
                for x, y in zip(*(s.T for s in sides), strict=True)
            ]
        )

    largest = np.array([t(own).max() for own in combinations(range(len(both)), len(a))])
    np.testing.assert_allclose(found["p_max_t"], [np.mean(largest >= own - 1e-9) for own in t(range(len(a)))])
    theirs = [stats.mannwhitneyu(known(x), known(y), method="exact") for x, y in zip(a.T, b.T, strict=True)]
    np.testing.assert_allclose(found["p"], [test.pvalue for test in theirs])
    assert found["effect_size"][0] == pytest.approx(2 * theirs[0].statistic / np.prod(sizes) - 1)
    assert (found["n"][0], (found["low"] <= found["median_difference"]).all()) == (len(both), True)


def test_mann_whitney_with_ties():
    a, b = np.array([1.0, 2, 2, 3, 5]), np.array([2.0, 3, 6, 6, 7, 7])
    assert mann_whitney(a, b).p == pytest.approx(
        stats.mannwhitneyu(a, b, method=stats.PermutationMethod()).pvalue
    )


@pytest.mark.parametrize("first", [0, 50], ids=["paired", "groups"])
def test_draws_come_close_to_the_listing_and_repeat(monkeypatch, first):
    sides = table(sample(0, 8, 0.5)), table(sample(1, 8), first)
    listed = wb.compare(*sides)["p_max_t"]
    monkeypatch.setattr(permutations, "MOST_LISTED", 1)
    drawn = wb.compare(*sides)["p_max_t"]
    np.testing.assert_allclose(drawn, listed, atol=0.015)
    assert drawn.equals(wb.compare(sides[0][::-1], sides[1])["p_max_t"])


def test_rows_that_never_or_always_differ_alike():
    b = np.random.default_rng(0).random((7, 3))
    found = wb.compare(table((b + np.array([0, 0.1, np.nan])) * 3 / 3), table(b))
    np.testing.assert_array_equal(found["p_max_t"], [1, 2 / 2**7, np.nan])


def test_the_interval_of_a_median_covers_it(rng):
    ends = np.array([median_interval(values) for values in rng.exponential(size=(2000, 9))])
    assert 0.95 < np.mean((ends[:, 0] < np.log(2)) & (np.log(2) < ends[:, 1])) < 0.975
    assert np.isnan(median_interval(np.arange(5.0))).all()


def test_datasets_and_series():
    a, b = table(sample(0, 6)), table(sample(1, 6))
    found = wb.compare(*(xr.Dataset({"x": side, "y": side.sel(scale=0, drop=True)}) for side in (a, b)))
    assert found["variable"].tolist() == [*"xxxxy"]
    assert wb.compare(a[:, 0].to_series().rename("a"), b[:, 0].to_series()[::-1])["p"].item() == found["p"][0]


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (lambda a: a[1:], "share the patients p01.*but not p00. For a paired test"),
        (lambda a: a[:, 0], "same variables and dimensions"),
        (lambda a: a.rename(patient="seizure"), "groupby"),
        (lambda a: a[[0, 0]], "twice"),
    ],
)
def test_bad_sides(other, cause):
    with pytest.raises(wb.InputError, match=cause):
        wb.compare(a := table(sample(0, 6)), other(a))


def test_wilcoxon_matches_by_label():
    a, b = (table(sample(seed, 9, shift))[:, 3] for seed, shift in ((0, 0.1), (1, 0)))
    expected = wb.wilcoxon(a.values, b.values)
    assert wb.wilcoxon(a.values, b.values[::-1]) != expected
    for other in (b[::-1], b.to_series()[::-1], b.to_series()[::-1].to_dict()):
        assert wb.wilcoxon(a.to_series(), other) == expected
    with pytest.raises(wb.InputError, match="differ in p00"):
        wb.wilcoxon(a, b[1:])
    assert heard(wb.wilcoxon, pd.Series(a.values), pd.Series(b.values, range(9, 18)))[0] == expected


def test_groups_from_a_participants_table(rng):
    values = rng.standard_normal((13, 2, 3))
    values[:6, 0, 2] += 9
    patients = [f"p{k}" for k in range(13)]
    means = xr.Dataset(
        {"m": (("patient", "period", "scale"), values)},
        {"patient": patients, "period": ["in", "out"], "scale": [1, 2, 3]},
    )
    people = pd.DataFrame({"side": ["left"] * 6 + ["right"] * 6 + ["both"], "age": range(13)}, patients)
    found, said = heard(compare_groups, means, people, "Side")
    assert found.query("p_max_t < 0.05")[["group_a", "quantity", "scale"]].to_numpy().tolist() == [
        ["left", "in less out", 3]
    ]
    assert "leaves out p12" in said
    for by, cause in (("age", "2 to 6 groups"), ("sid", "Did you mean 'side'")):
        with pytest.raises(wb.InputError, match=cause):
            compare_groups(means, people, by)


def test_pandas_input_goes_by_patient_and_never_by_row_number(rng):
    coords = {"patient": list("abcdefg"), "scale": [1, 2]}
    a, b = (xr.DataArray(rng.random((7, 2)), coords, name="v") for _ in "ab")
    expected = wb.compare(a, b)["p_max_t"].tolist()
    forms = (
        lambda x: x.to_series(),
        lambda x: x.to_pandas(),
        lambda x: x.T.to_pandas(),
        lambda x: x.to_pandas().reset_index(),
        lambda x: x.expand_dims(channel=["Cz"]).stack(f=["channel", "scale"]),
    )
    for form in forms:
        assert wb.compare(form(a), form(b[::-1]))["p_max_t"].tolist() == expected
    with pytest.raises(wb.InputError, match="does not say which patient"):
        wb.compare(pd.Series(a.values[:, 0]), pd.Series(b.values[:, 0]))


@pytest.mark.parametrize("paired", [True, False])
@pytest.mark.parametrize("few", [2, 3, 6])
def test_rows_with_few_patients_cost_the_others_no_findings(rng, paired, few):
    a, b = rng.normal(size=(2, 10, 40))
    a += 4
    a[:, 30:] = 4 + 0.01 * a[:, 30:]  # so alike that their own t is huge
    b[:, 30:] *= 0.01
    for row in range(30, 40):
        a[rng.permutation(10)[few:], row] = b[rng.permutation(10)[few:], row] = np.nan
    sides = table(a), table(b, 0 if paired else 50)
    with_them = wb.compare(*sides)["p_max_t"][:30]
    without = wb.compare(*(side[:, :30] for side in sides))["p_max_t"]
    assert (with_them < 0.05).sum() == (without < 0.05).sum() >= 29


def test_a_row_that_lacks_one_patient_can_still_be_found(rng):
    a, b = rng.normal(size=(2, 10, 30))
    a[:, 0] += 5
    a[0, 0] = np.nan
    for first in (0, 50):
        assert wb.compare(table(a), table(b, first))["p_max_t"][0] < 0.05


@pytest.mark.parametrize("missing", [(0.3,), (0.3, 0.3), (0.5, 0), (0, 0.5)])
def test_false_findings_stay_at_five_percent_with_missing_values(rng, missing):
    def values(patients, share):
        return np.where(rng.random((patients, 12)) < share, np.nan, rng.normal(size=(patients, 12)))

    def p_values():
        if len(missing) == 1:
            return permutations.paired_max_t(values(9, *missing))
        return permutations.grouped_max_t(*map(values, (6, 4), missing))

    assert 0.02 < np.mean([(p_values() < 0.05).any() for _ in range(1000)]) < 0.07


@pytest.mark.parametrize("with_both", [0, 2])
def test_groups_whose_clips_are_mostly_of_one_state_are_compared_whole(rng, with_both):
    values = np.full((12, 2), np.nan)
    values[:6, 0] = rng.normal(5, 1, 6)
    values[6 - with_both :, 1] = rng.normal(0, 1, 6 + with_both)
    patients = [f"p{k:02}" for k in range(12)]
    means = xr.Dataset(
        {"x": (("patient", "period"), values)}, {"patient": patients, "period": ["seizure", "rest"]}
    )
    groups = pd.DataFrame({"group": ["a"] * 6 + ["b"] * 6}, patients)
    *partial, row = compare_groups(means, groups, "group").itertuples()
    assert (row.quantity, row.n, row.p) == ("seizure if any, or else rest", 12, pytest.approx(2 / 924))
    assert [each.n for each in partial] == ([8] if with_both else [])
