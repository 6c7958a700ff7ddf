"""Means by seizure, values by the side of the focus, and the options of `compare`."""

import warnings

import numpy as np
import pytest
import xarray as xr
from helpers import TEN_TWENTY, catalogued, heard, write_marked, write_recording
from scipy import stats

import wbench as wb


def clock(recording):
    """A measure whose value is its window's time in the series."""
    centres = np.arange(60) + 0.5
    return xr.DataArray(centres + recording.place.offset, {"window": centres})


def by_patient(values, names=None):
    return xr.DataArray(values, {"patient": names or [f"p{k}" for k in range(len(values))]})


def test_each_seizure_has_its_own_means_across_files_and_its_patients_baseline(tmp_path):
    write_marked(tmp_path / "data/01/a.edf", [(10, 10, "seizure"), (54, 10, "seizure")])
    write_marked(tmp_path / "data/01/b.edf", [(30, 5, "blink")], start="2021-06-07 09:01:00")
    write_marked(tmp_path / "data/02/c.edf", [(40, 4, "seizure")])
    write_marked(tmp_path / "data/03/d.edf", [(40, 4, "blink")])
    results = {recording: clock(recording) for recording in catalogued(tmp_path).recordings}
    periods = {"in": "seizure", "base": "non-seizure", "after": ("offset", 0, 2)}
    means = wb.by_period(results, periods, per="seizure")
    base = wb.by_period(results, periods).sel(period="base").values
    np.testing.assert_allclose(means, [[15, base[0], 21], [59, base[0], 65], [42, base[1], 45]])
    courses = wb.around(results)
    for name in ("patient", "recording", "onset", "duration"):
        xr.testing.assert_identical(means[name], courses[name])
    assert wb.by_period(dict(list(results.items())[-1:]), per="seizure").shape == (0, 2)


def test_by_side_swaps_the_sides_of_patients_with_a_right_focus():
    channels = ["F7-T7", "Fz-Cz", "F8-T8"]
    values = xr.DataArray(
        [[1, 0, 2]] * 3, {"patient": ["a", "b", "c"], "channel": channels}, attrs={"units": "dB"}
    )
    sided, said = heard(wb.by_side, values, {"a": "Left", "b": "right", "c": "bilateral"})
    assert sided.sel(channel="F7-T7").values.tolist() == [[1, 2], [2, 1]] and sided.attrs == {"units": "dB"}
    assert sided["side"].values.tolist() == ["focus", "other"] and "c (bilateral)" in said and "Fz-Cz" in said
    contacts = xr.DataArray([[1, 2]], {"patient": ["a"], "channel": ["LA1-LA2", "RA1-RA2"]})
    assert wb.by_side(contacts, {"a": "right"}).values.ravel().tolist() == [2, 1]
    with pytest.raises(wb.InputError, match="No patient's side"):
        wb.by_side(values, {"x": "left"})


@pytest.mark.parametrize(
    ("channels", "expected"),
    [
        (["T7-P7", "P7-T7", "T8-P8"], {"T7-P7": [0, 2]}),
        (["P7-T7", "T8-P8"], {"P7-T7": [0, 1]}),
        (["F3-M2", "F4-M1", "C4-M1", "C3-M2"], {"F3-M2": [0, 1], "C3-M2": [3, 2]}),
        (["F3-A1", "F4-A1"], {"F3-A1": [0, 1]}),
    ],
)
def test_by_side_finds_each_channels_own_image(channels, expected):
    values = xr.DataArray([np.arange(len(channels))], {"patient": ["a"], "channel": channels})
    sided, _ = heard(wb.by_side, values, {"a": "left"})
    assert sided.squeeze("patient").to_pandas().to_dict("list") == expected


@pytest.mark.parametrize("length", [8, 32])
def test_by_side_takes_no_neighbouring_contacts_for_left_and_right(length):
    channels = [f"{shaft}{k + 1}" for shaft in "ABC" for k in range(length)]
    with pytest.raises(wb.InputError, match="mirror image"):
        wb.by_side(
            xr.DataArray(np.ones((1, len(channels))), {"patient": ["a"], "channel": channels}), {"a": "left"}
        )


def test_by_side_turns_a_lag_with_its_pair():
    ends = {"channel_a": ("pair", ["F7", "T8"]), "channel_b": ("pair", ["T7", "F8"])}
    lag = xr.DataArray(
        [[1.0, 2.0]], {"patient": ["a"], "pair": [0, 1], **ends}, ("patient", "pair"), name="lag"
    )
    turned, said = heard(wb.by_side, lag, {"a": "left"})
    assert turned.values.ravel().tolist() == [1, -2] and "rename an absolute lag" in said
    assert wb.by_side(lag.rename("plv"), {"a": "left"}).values.ravel().tolist() == [1, 2]


@pytest.mark.parametrize("planted", [True, False])
def test_phase_locking_that_is_planted_on_the_side_of_the_focus_is_found_there(tmp_path, rng, planted):
    sides = {f"p{k}": ("left", "right")[k % 2] for k in range(8)}
    time = np.arange(40 * 100) / 100
    for patient, side in sides.items():
        x = rng.normal(0, 20, (19, len(time)))
        on_side = np.array([name[-1] in ("137" if side == "left" else "248") for name in TEN_TWENTY])
        x[on_side] += (
            planted * rng.normal(0, 60, (on_side.sum(), 1)) * np.sin(2 * np.pi * 6 * time) * (time >= 20)
        )
        write_recording(tmp_path / f"data/{patient}/a.edf", x, 100, TEN_TWENTY, [(20, 20, "seizure")])
    plv = {
        r: wb.connectivity(wb.bipolar(r.clean), bands=[(4, 8)]).plv for r in catalogued(tmp_path).recordings
    }
    means = heard(wb.by_side, wb.by_period(plv), sides)[0].mean("pair")
    rise = means.sel(period="seizure") - means.sel(period="non-seizure")
    (row,) = wb.compare(rise.sel(side="focus"), rise.sel(side="other")).itertuples()
    assert (row.p_max_t < 0.05 and row.median_difference > 0.1) == planted
    assert (row.freq_low, row.freq_high) == (4, 8)


def test_t_tests_are_scipys(rng):
    a, b = rng.normal(1, 1, 9), rng.normal(0, 3, 9)
    a[0] = np.nan
    cases = [
        (by_patient(b), stats.ttest_rel(a[1:], b[1:])),
        (0.5, stats.ttest_1samp(a[1:] - 0.5, 0)),
        (by_patient(b, list("abcdefghi")), stats.ttest_ind(a[1:], b, equal_var=False)),
    ]
    for second, expected in cases:
        (row,) = wb.compare(by_patient(a), second, test="t").itertuples()
        low, high = expected.confidence_interval()
        np.testing.assert_allclose(
            [row.p, row.low, row.high, row.mean_difference],
            [expected.pvalue, low, high, (low + high) / 2],
            rtol=1e-6,
        )
    assert wb.compare(by_patient(a), 0.5)["p"].item() == pytest.approx(stats.wilcoxon(a[1:] - 0.5).pvalue)
    with pytest.raises(wb.InputError, match="Unknown test"):
        wb.compare(by_patient(a), 0, test="anova")


def test_a_cohort_and_a_recording_show_what_they_hold(tmp_path):
    write_marked(tmp_path / "data/01/a.edf", [(10, 10, "<b>seizure")], seconds=1800)
    write_marked(tmp_path / "data/02/b.edf")
    cohort = catalogued(tmp_path)
    assert [line.split() for line in str(cohort).splitlines()[2:]] == [
        ["01", "1", "0.5", "1"],
        ["02", "1", "0.0167", "unlabelled"],
    ]
    shown = cohort["01"][0]._repr_html_()
    assert "1800 s" in shown and "1 channel: Cz" in shown and "&lt;b&gt;seizure" in shown


def test_a_warning_about_many_recordings_is_shown_once_unless_all_are_asked_for(tmp_path):
    for name in "abc":
        write_marked(tmp_path / f"data/01/{name}.edf", [(10, 20, "seizure"), (15, 20, "seizure")])
    for action, times in (("default", 1), ("always", 3)):
        with warnings.catch_warnings(record=True) as shown:
            warnings.simplefilter(action)
            for recording in catalogued(tmp_path).recordings:
                assert len(recording.events) == 2
        assert len(shown) == times
