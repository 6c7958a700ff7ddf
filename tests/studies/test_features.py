import numpy as np
import pytest
import reference
import xarray as xr
from helpers import TEN_TWENTY, chunked, recordings_at, write_recording
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import wbench as wb
from wbench.measures.kernels import backgrounds as history
from wbench.measures.kernels import epoch_features as kernels
from wbench.studies import features as study
from wbench.studies.features import moments, tables

CHANNELS = ["Fp1-F7", "F7-T7", "F3-C3", "Fz-Cz"]


@pytest.fixture(scope="module")
def long_case():
    """Six minutes with a gap, a flat stretch, rejected epochs and a level that RP has to remember."""
    rng = np.random.default_rng(1)
    x = rng.standard_normal((4, 400 * 180)) * np.linspace(1, 4, 400 * 180)
    x[:, 400 * 60 + 7 : 400 * 70], x[1, 400 * 100 : 400 * 104] = np.nan, 2.0
    reject = rng.random((4, 180)) < 0.05
    reject[2, :50] = True
    return x, reject, reference.features(x, 200, CHANNELS, reject=reject)


@pytest.mark.parametrize("chunk", [4321, 25_000, -1])
def test_each_feature_equals_the_plain_loop_under_any_chunking(long_case, chunk):
    x, reject, expected = long_case
    ds = wb.seizure_features(chunked(x, 200, (2, chunk), CHANNELS), reject=reject).compute()
    assert set(ds) == set(expected)
    for name, values in expected.items():
        np.testing.assert_allclose(ds[name], values, rtol=1e-8, err_msg=name)
    assert not np.isinf(ds.to_dataarray()).any()


def test_a_fixed_reference_without_smoothing(rng):
    x = rng.standard_normal((4, 400 * 25))
    ds = wb.seizure_features(chunked(x, 200, 1700, CHANNELS), reference=(4, 30), smooth=None).compute()
    for name, values in reference.features(x, 200, CHANNELS, smooth=False, fixed=range(2, 15)).items():
        np.testing.assert_allclose(ds[name], values, rtol=1e-8, err_msg=name)


def test_by_hand_from_coefficients():
    first, second = [0.0, 4, 4, 1, 2, 9], [0.0, 3, -1, -1, 5, 0]
    d, bands = np.array([[[np.nan] * 6, first, second]]).swapaxes(1, 2), [(0, 6)]
    # The extrema are 4, 1 and then 3, -1, 5: amplitudes 3, and from the carried 1 on, 2, 4, 6.
    np.testing.assert_allclose(kernels.amplitudes(d, bands=bands)[:, 0, 0], [[3, 4], [0, (8 / 3) / 16]])
    assert kernels.median_power(d, bands=bands)[0, 0, 1] == (4 + 16) / 2
    assert kernels.shape(d, bands=bands)[1, 0, 0, 1] == pytest.approx(15 / 9)
    np.testing.assert_allclose(
        kernels.shape(d, bands=[(0, 2), (2, 6)])[0, 0, :, 1], np.array([8, 25.5]) / 33.5
    )
    pair = np.array([[1.0, 0, 0], [3, -4, 0]])[..., None]
    np.testing.assert_allclose(
        kernels.cross_correlation(pair, bands=[(0, 3)], lags=[1], groups=[[0, 1]]), (0 + 3 / 5 + 4 / 5) / 3
    )


def test_by_hand_a_repeated_epoch_that_triples(rng):
    epoch = rng.standard_normal((4, 400))
    x = np.concatenate([np.tile(epoch, 50), np.tile(3 * epoch, 5)], axis=1)
    ds = wb.seizure_features(wb.from_numpy(x, 200, CHANNELS), smooth=None).isel(channel=0).compute()
    before, after = ds.isel(window=49), ds.isel(window=52)
    for name, factor in {
        "RAA": 3,
        "RP": 9,
        "RG": 3,
        "RBV": 1,
        "RXC": 1,
        "RSE": 1,
        "CVA": 1,
        "BV": 1,
        "MXC": 1,
    }.items():
        np.testing.assert_allclose(after[name] / before[name], factor, err_msg=name)
    np.testing.assert_allclose(after[["RP", "RBV", "RXC"]].to_dataarray().T, [[9, 1, 1]] * 5)
    assert ds["RP"].isnull().sum("window").values.tolist() == [45] * 5


def test_by_hand_rp_forgets_half_in_900_epochs():
    level, _ = history.power_background(np.ones((1, 1)), np.full((1, 1, 900), 3.0), np.ones((1, 1, 900)))
    assert level[0, 0, -1] == pytest.approx(2)


def test_a_longer_median(rng):
    eeg = wb.from_numpy(rng.standard_normal((1, 8000)), 200)
    raw, smooth = (wb.seizure_features(eeg, smooth=seconds)["BV"].compute() for seconds in (None, 10))
    np.testing.assert_allclose(smooth, raw.rolling(window=5, center=True, min_periods=1).median())


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"reference": (0, 90)}, "must lie in the recording"),
        ({"reference": 30}, "start, stop"),
        ({"levels": 6}, "at most 5"),
        ({"reject": np.zeros((2, 3))}, "mask"),
    ],
)
def test_bad_parameters(options, cause):
    with pytest.raises(ValueError, match=cause):
        wb.seizure_features(wb.from_numpy(np.ones((2, 4000)), 200), **options)


@given(st.lists(st.integers(0, 300), max_size=5), st.sampled_from([0, 1e3, 1e9]))
def test_merged_moments_equal_pearson(cuts, offset):
    rng = np.random.default_rng(len(cuts))
    x = rng.standard_normal((3, 300)) + rng.standard_normal(300) + np.linspace(0, 3, 300) + offset
    x[rng.random(x.shape) < 0.2] = np.nan
    r = moments.correlation(
        moments.merge(np.stack([moments.of(part) for part in np.split(x, sorted(cuts), axis=1)], -1))
    )
    for a, b in [(0, 1), (0, 2), (2, 1)]:
        both = np.isfinite(x[a] + x[b])
        assert r[a, b] == pytest.approx(stats.pearsonr(x[a, both] - offset, x[b, both] - offset)[0], abs=1e-6)


def test_pooled_tables_equal_direct_correlation_and_skip_the_unlabelled(tmp_path, rng):
    for name, events in [("1/a", [(20, 16, "sz")]), ("1/b", []), ("2/c", [(10, 20, "sz")])]:
        write_recording(
            tmp_path / f"{name}.edf", 30 * rng.standard_normal((3, 8000)), labels=CHANNELS[:3], events=events
        )
    results = {
        r: study.analyse(r, montage=None, mains=50, reference=(0, 10)).compute()
        for r in recordings_at(tmp_path)
    }
    summaries = {
        p: tables.summary({r: study.summarise(r, ds) for r, ds in results.items() if r.patient == p})
        for p in "12"
    }
    a, _, c = (ds[tables.NAMES].isel(scale=2) for ds in results.values())
    ictal = (
        xr.concat([a.sel(window=slice(20, 36)), c.sel(window=slice(10, 30))], "window")
        .to_dataarray()
        .values.reshape(9, -1)
    )
    tests = [[stats.pearsonr(x, y) for y in ictal] for x in ictal]
    pooled = tables.correlations(summaries)["r2"]
    np.testing.assert_allclose(
        pooled.sel(state="seizure", scale=3),
        [[t[0] ** 2 * (t[1] < 0.05) for t in row] for row in tests],
        atol=1e-9,
    )
    row = tables.triplets(summaries).iloc[0]
    R = pooled.sel(state=row.state).mean("scale").to_pandas()
    assert row.three_way == pytest.approx(
        (R[row.feature_a][row.feature_b] + R[row.feature_a][row.feature_c] + R[row.feature_b][row.feature_c])
        / 3
    )
    recovered = tables.pairs(summaries).set_index(["state", "feature_a", "feature_b"])["published"]
    top = [
        recovered[state, *pair]
        for state in ("seizure", "non-seizure")
        for pair in (("RAA", "RG"), ("MXC", "RXC"), ("BV", "RBV"))
    ]
    np.testing.assert_allclose(top, [0.313, 0.267, 0.234, 0.271, 0.246, 0.225], atol=6e-4)
    with pytest.warns(wb.InputWarning, match="moving background.*too short.*`reference`"):
        study.analyse(next(iter(results)), montage=None, mains=50)


def test_the_choice_of_rules_and_groups(tmp_path, rng):
    x = rng.normal(0, 20, (19, 200 * 20))
    x[TEN_TWENTY.index("T7"), 2000:2400] *= 10  # loose, but within the amplitude limit
    (recording,) = recordings_at(write_recording(tmp_path / "a.edf", x))
    options = {"mains": 50, "reference": [0, 8], "smooth": None}
    spot = {"channel": "F7-T7", "scale": 4, "window": 11}
    assert study.analyse(recording, **options)["BV"].sel(spot).isnull()
    lenient = study.analyse(recording, rules=["amplitude"], groups=[["F7-T7", "T7-P7"]], **options)
    assert lenient["MXC"].sel(spot).notnull()
    assert lenient["MXC"].sel(spot | {"channel": "Fp1-F7"}).isnull()
    with pytest.warns(wb.InputWarning, match="MXC and RXC are undefined"):
        study.analyse(recording, montage=["Fp1-O2", "F7-F8"], **options)
    with pytest.raises(ValueError, match="Unknown rule 'main'"):
        study.analyse(recording, rules=["main"], **options)


def test_no_verdict_rests_on_a_handful_of_pairs(tmp_path, rng):
    path = write_recording(tmp_path / "a.edf", rng.normal(0, 20, (19, 200 * 40)), events=[(20, 20, "sz")])
    (recording,) = recordings_at(path)
    with pytest.warns(wb.InputWarning, match="Set `reference`"):
        summaries = {
            "a": tables.summary({recording: study.summarise(recording, study.analyse(recording, mains=50))})
        }
    pairs, triplets = tables.pairs(summaries), tables.triplets(summaries)
    assert set(tables.claims(pairs, triplets)["verdict"]) == {"cannot be tested on this data"}
    with pytest.warns(wb.InputWarning, match="Only 4 of 84"):
        tables.describe_cohort(pairs, tables.rank_correlation(triplets), tables.wilcoxon(summaries))


@pytest.fixture
def clips(tmp_path, rng):
    """Three of one patient, each louder than the last. The second is all seizure, and lacks no channel."""
    events = {"a": [(0, 20, "sz"), (24, 12, "eyes closed")], "b": [(0, 40, "sz")], "c": [(0, 20, "sz")]}
    for gain, (name, marks) in enumerate(events.items(), 1):
        x = 10 * gain * rng.standard_normal((3, 8000))
        header = {"time": f"0{gain**2}.00.00"}
        write_recording(tmp_path / f"1/{name}.edf", x, labels=CHANNELS[:3], events=marks, header=header)
    return recordings_at(tmp_path)


def rise(recording, reference):
    options = {"montage": None, "mains": 50, "smooth": None, "reference": reference}
    return study.analyse(recording, **options)[["RAA", "RP"]].sel(scale=3).compute()


@pytest.mark.parametrize(("name", "interval"), [("non-seizure", (20, 40)), ("eyes closed", (24, 36))])
def test_a_named_reference_is_that_part_of_the_same_recording(clips, name, interval):
    named, timed = rise(clips[0], name), rise(clips[0], interval)
    xr.testing.assert_allclose(named["RP"], timed["RP"])
    xr.testing.assert_allclose(named["RAA"], timed["RAA"], rtol=0.01)  # one amplitude starts before the span


def test_a_recording_without_it_takes_the_patients_nearest(clips):
    with pytest.warns(wb.InputWarning, match="its reference is from a"):
        assert float(rise(clips[1], "non-seizure")["RAA"].mean()) == pytest.approx(2, rel=0.1)
    assert float(rise(clips[2], "non-seizure")["RAA"].mean()) == pytest.approx(1, rel=0.1)
    with pytest.warns(wb.InputWarning, match="its reference is from a"):
        assert float(rise(clips[2], "eyes closed")["RAA"].mean()) == pytest.approx(3, rel=0.1)
    with pytest.raises(wb.InputError, match="'eyes shut'.*labels sz, eyes closed"):
        rise(clips[0], "eyes shut")


def test_a_patient_with_only_seizures_has_no_relative_features(tmp_path, rng):
    write_recording(
        tmp_path / "a.edf", rng.normal(0, 10, (3, 8000)), labels=CHANNELS[:3], events=[(0, 40, "sz")]
    )
    with pytest.warns(wb.InputWarning, match="relative features are undefined"):
        assert rise(recordings_at(tmp_path)[0], "non-seizure")["RAA"].isnull().all()


def test_a_reference_signal_is_matched_by_channel(rng):
    x = rng.normal(size=(3, 8000)) * [[1], [2], [4]]
    eeg = wb.from_numpy(x, 200, CHANNELS[:3])
    with pytest.warns(wb.InputWarning, match="lacks F7-T7"):
        found = wb.seizure_features(eeg, reference=eeg.isel(channel=[2, 0]))["RAA"].mean(["scale", "window"])
    np.testing.assert_allclose(found, [1, np.nan, 1], rtol=0.05)
    with pytest.raises(wb.InputError, match="Resample both"):
        wb.seizure_features(eeg, reference=wb.resample(eeg, 100))


def test_rounding_makes_no_feature_where_part_of_an_epoch_is_flat(rng):
    """A filter leaves such a stretch at rounding's level, not at zero."""
    x = rng.standard_normal((2, 400 * 20))
    x[:, 400 * 15 + 60 : 400 * 16] = 0
    rounded = x + 1e-14 * rng.standard_normal(x.shape)
    exact = reference.features(x, 200, CHANNELS[:2], smooth=False, fixed=range(10))
    found = wb.seizure_features(wb.from_numpy(rounded, 200, CHANNELS[:2]), smooth=None, reference=(0, 20))
    for name in ("RAA", "CVA", "RP"):
        np.testing.assert_allclose(found[name], exact[name], rtol=1e-9, err_msg=name)
    assert (found.RP[:, 0, 15] == 0).all()
