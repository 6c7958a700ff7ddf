"""`by_period` and `around` against plain loops, and their controls."""

import datetime as dt
import zipfile
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import ROOT, counts, heard, recordings_at, write_edf, write_marked, write_patient, write_table
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import wbench as wb
from wbench.core.recording import Place

SEIZURES = [(30, 12), (52, 7), (110, 9), (170, 40)]  # the third starts where a gap ends; the last is cut off
STRETCHES = [(0, 100), (110, 200)]


@pytest.fixture(scope="module")
def gapped(tmp_path_factory):
    marks = [b"+%d\x15%d\x14sz\x14" % seizure for seizure in SEIZURES] + [b"+5\x1510\x14Eyes closed\x14"]
    stamps = np.r_[0:100, 110:200]
    path = tmp_path_factory.mktemp("gapped") / "a.edf"
    (recording,) = recordings_at(
        write_edf(path, counts(1, 190), records=190, stamps=stamps, marks=marks, header={"kind": "EDF+D"})
    )
    heard(lambda: recording.events)
    return recording


def measure(times, channels="ab", seed=0):
    rng = np.random.default_rng(seed)
    values = np.where(
        rng.random((len(channels), len(times))) < 0.2, np.nan, rng.random((len(channels), len(times)))
    )
    return xr.DataArray(values, {"channel": list(channels), "window": times}, name="m", attrs={"units": "uV"})


def allowed(t, seizure, edge):
    onset = seizure[0]
    low, high = next(s for s in STRETCHES if s[0] <= onset < s[1])
    return low <= t < high and not any(a <= t < a + d for a, d in SEIZURES if a != onset)


def mean_of(array, wanted):
    chosen = array.values[:, [wanted(t) for t in array["window"].values]]
    return [np.mean(row[~np.isnan(row)]) if np.isfinite(row).any() else np.nan for row in chosen]


CUTS = (
    st.sampled_from([0.7, 1.0, 2.0]),
    st.sampled_from([None, 1, 7, 64, -1]),
    st.sampled_from(["onset", "offset"]),
)


@given(*CUTS, st.integers(-30, 10), st.integers(1, 40))
def test_means_equal_a_plain_loop_under_any_chunking(gapped, step, chunk, edge, start, length):
    array = measure(np.arange(1.25, 199, step).round(6))
    periods = {
        "in": "seizure",
        "out": "non-seizure",
        "eyes": "eyes closed",
        "near": (edge, start, start + length),
    }
    means = wb.by_period({gapped: array.chunk(window=chunk, channel=1) if chunk else array}, periods)

    def ictal(t):
        return any(a <= t < a + d for a, d in SEIZURES)

    def near(t):
        return any(
            start <= t - s[0] - s[1] * (edge == "offset") < start + length and allowed(t, s, edge)
            for s in SEIZURES
        )

    expected = [
        mean_of(array, wanted) for wanted in (ictal, lambda t: not ictal(t), lambda t: 5 <= t < 15, near)
    ]
    np.testing.assert_allclose(means.sel(patient="a", period=list(periods)), expected)
    assert (means.dims, means.name, means.attrs) == (("patient", "period", "channel"), "m", {"units": "uV"})


@given(*CUTS)
def test_courses_equal_a_plain_loop_under_any_chunking(gapped, step, chunk, edge):
    array = measure(times := np.arange(1.23, 199, step))
    courses = wb.around({gapped: array.chunk(window=chunk) if chunk else array}, edge, before=35, after=20)
    assert courses.dims == ("seizure", "channel", "time")
    assert courses["onset"].values.tolist() == [onset for onset, _ in SEIZURES]
    for course, seizure in zip(courses, SEIZURES, strict=True):
        for time, values in zip(course["time"].values, course.values.T, strict=True):
            k = np.abs(times - (moment := seizure[0] + seizure[1] * (edge == "offset") + time)).argmin()
            served = abs(times[k] - moment) <= step / 2 and allowed(times[k], seizure, edge)
            np.testing.assert_array_equal(values, array.values[:, k] if served else np.nan)


@pytest.fixture
def night(tmp_path):
    """Three consecutive minutes, with a seizure from 50 to 75 s. The measure is the time since their start."""
    for k, marks in enumerate([[(50, 25, "sz")], [(0, 0, "awake")], [(0, 0, "awake")]]):
        write_marked(tmp_path / f"01/{k}.edf", marks, start=str(dt.datetime(2021, 6, 7, 9, k)))
    times = np.arange(0.5, 60)
    return {r: xr.DataArray(times + 60 * k, {"window": times}) for k, r in enumerate(recordings_at(tmp_path))}


def test_periods_and_courses_run_through_consecutive_files(night):
    periods = {"in": "seizure", "early": ("onset", 0, 20), "late": ("offset", 40, 50)}
    assert wb.by_period(night, periods).values.tolist() == [[62.5, 60, 120]]
    (course,) = wb.around(night, before=10, after=90)
    np.testing.assert_array_equal(course, 50.5 + course["time"])
    assert (course["recording"], course["duration"]) == ("0", 25)


def test_channels_and_pairs_are_matched_by_name(tmp_path, rng):
    for name in ("p/1", "p/2", "q/1"):
        write_marked(tmp_path / f"{name}.edf", [(10, 20, "sz")])
    recordings, times = recordings_at(tmp_path), np.arange(0.5, 60)
    ones = [
        measure(times, own).fillna(0) * 0 + np.array([[ord(c)] for c in own]) for own in ("ab", "cb", "ba")
    ]
    results = dict(zip(recordings, ones, strict=True))
    np.testing.assert_array_equal(
        wb.by_period(results).sel(period="seizure"), [[97, 98, 99], [97, 98, np.nan]]
    )
    np.testing.assert_array_equal(wb.around(results).sel(time=0, channel="c"), [np.nan, 99, np.nan])
    eeg = wb.from_numpy(rng.standard_normal((3, 6000)), 100, ["A1", "A2", "A3"])
    both = {
        recordings[0]: wb.gabor_crosscorrelation(eeg),
        recordings[2]: wb.gabor_crosscorrelation(eeg[::-1]),
    }
    means = wb.by_period(both)
    xr.testing.assert_allclose(*(means.sel(patient=name, drop=True) for name in "pq"))
    assert means["lag"].attrs["units"] == "s"


def test_what_has_no_windows_is_nan(tmp_path):
    for name, marks in (
        ("free", [(0, 60, "rest")]),
        ("open", [(9, 0, "sz")]),
        ("unlabelled", []),
        ("wrong", [(99, 5, "sz")]),
    ):
        write_marked(tmp_path / f"{name}.edf", marks)
    results = dict.fromkeys(recordings_at(tmp_path), measure(np.arange(0.5, 60), "a"))
    means, said = heard(
        wb.by_period, results, {"in": "seizure", "out": "non-seizure", "after": ("offset", 0, 9)}
    )
    assert means.notnull().squeeze().values.tolist() == [[0, 1, 0], [1, 1, 0], [0, 0, 0], [0, 0, 0]]
    assert "nor non-seizure: unlabelled, wrong" in said
    courses = heard(wb.around, results, "offset")[0]
    assert (courses["patient"].values.tolist(), int(courses.count())) == (["open"], 0)
    assert wb.around(dict([next(iter(results.items()))])).sizes["seizure"] == 0


def test_only_the_blocks_that_are_needed_are_computed(gapped):
    seen = []
    lazy = measure(np.arange(0.5, 200)).chunk(window=10)
    lazy = lazy.copy(
        data=lazy.data.map_blocks(lambda x, block_id: seen.append(block_id[1]) or x, meta=np.empty((0, 0)))
    )
    wb.by_period({gapped: lazy}, ["eyes closed"])
    assert sorted(seen) == [0, 1]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda r, a: wb.by_period(a), "must map each recording"),
        (lambda r, a: wb.by_period({"a": a}), "only a name"),
        (lambda r, a: wb.by_period({r: a.mean("window")}), "`window` dimension"),
        (lambda r, a: wb.by_period({r: a}, {"x": "eyes clsoed"}), "Did you mean 'Eyes closed'"),
        (lambda r, a: wb.by_period({r: a}, {"x": ("start", 0, 1)}), "'onset' or 'offset'"),
        (lambda r, a: wb.by_period({r: a}, {"x": ("onset", 5, 1)}), "start below stop"),
        (lambda r, a: wb.around({r: a}, before=-9, after=3), "start below stop"),
    ],
)
def test_bad_calls(gapped, call, cause):
    with pytest.raises(wb.InputError, match=cause):
        call(gapped, measure(np.arange(0.5, 200)))


def test_scales_of_other_frequencies_are_not_pooled(night, rng):
    signals = (wb.from_numpy(rng.standard_normal((2, 6000)), rate) for rate in (100, 128, 100))
    with pytest.raises(wb.InputError, match="other frequencies"):
        wb.by_period(dict(zip(night, map(wb.wavelet_correlation, signals), strict=True)))


def test_stored_results_need_no_recordings(tmp_path):
    path = write_patient(tmp_path / "data/01/a.edf")
    results = wb.start_run("own", data=tmp_path / "data", out=tmp_path / "out").compute(
        "measures", lambda r: wb.band_power(r.eeg)
    )
    expected = wb.by_period(results), wb.around(results)
    path.unlink()
    stored = wb.open_results(tmp_path / "out", "own")
    for function, same in zip((wb.by_period, wb.around), expected, strict=True):
        xr.testing.assert_equal(function(stored), same)
        xr.testing.assert_equal(
            function({r: ds["band_power"] for r, ds in stored["01"].items()}), same["band_power"]
        )


def test_results_of_format_1_say_what_they_need(tmp_path):
    with zipfile.ZipFile(ROOT / "tests/released/6f2edb9/results-format-1.zip") as archive:
        archive.extractall(tmp_path / "out")
    stored = wb.open_results(tmp_path / "out", "eigenspectrum")
    with pytest.raises(wb.InputError, match="format 1. Run the study again, or use the recordings as keys"):
        wb.by_period(stored)
    cohort = wb.open_cohort(write_marked(tmp_path / "01.edf", [(0, 60, "sz")]))
    means = wb.by_period({r: stored[r.patient][r.name] for r in cohort.recordings})
    np.testing.assert_allclose(means["eigenvalue"].sel(period="seizure", mode=1), 2)


@pytest.fixture(scope="module")
def resting(shared):
    return {r: wb.band_power(r.eeg).compute() for r in wb.open_cohort(shared / "data/resting").recordings}


def test_positive_control_occipital_alpha_with_eyes_closed(resting):
    means = wb.by_period(resting, ["eyes closed", "eyes open"]).sel(channel=["O1", "O2"]).mean("channel")
    closed, opened = np.log(means).transpose("period", ...)
    plain = {}
    for recording in resting:
        freqs, density = signal.welch(
            recording.eeg.sel(channel=["O1", "O2"]).values, 256, nperseg=512, noverlap=0
        )
        plain[recording.name] = np.log(density[:, (freqs >= 8) & (freqs < 13)].sum(axis=1).mean() / 2)
    rise = [plain[f"{patient}_EC"] - plain[f"{patient}_EO"] for patient in means["patient"].values]
    np.testing.assert_allclose((closed - opened).sel(scale=3), rise, atol=0.01)
    assert sum(np.greater(rise, 0)) >= 13
    assert (
        wb.compare(closed, opened).query("p_max_t < 0.05 and median_difference > 0")["scale"].tolist()[0] == 3
    )


def sham_findings(resting, folder, seeds):
    """For each seed, the lowest p and p_max_t of a table of channels and bands, with one sham seizure a file."""
    found = []
    for r in resting:
        (link := folder / r.patient / r.path.name).parent.mkdir(exist_ok=True)
        link.symlink_to(r.path)
    for seed in seeds:
        rng = np.random.default_rng(seed)
        rows = [
            f"{r.path.name},{rng.uniform(0, float(a['window'][-1]) - 30):.1f},30" for r, a in resting.items()
        ]
        write_table(folder / "seizures.csv", "\n".join(["file,onset,duration", *rows]))
        means = wb.by_period(dict(zip(wb.open_cohort(folder).recordings, resting.values(), strict=True)))
        found.append(wb.compare(*means.transpose("period", ...))[["p", "p_max_t"]].min())
    return pd.DataFrame(found)


def test_negative_control_sham_seizures(resting, tmp_path):
    found = sham_findings({r: np.log(power) for r, power in resting.items()}, tmp_path, range(20)) < 0.05
    assert found["p_max_t"].sum() <= 3
    assert found["p"].sum() >= 10


@pytest.mark.parametrize(
    ("change", "log", "warned"), [(0.3, False, True), (3, False, False), (0.3, True, False)]
)
def test_a_fall_of_a_skewed_measure_in_a_short_period_is_doubted(tmp_path, rng, change, log, warned):
    for k in range(8):
        write_marked(tmp_path / f"{k}.edf", [(10, 20, "sz")], seconds=600)
    times, results = np.arange(0.5, 600), {}
    for recording in recordings_at(tmp_path):
        values = rng.lognormal(size=600) * np.where(abs(times - 20) < 10, change, 1)
        results[recording] = xr.DataArray(np.log(values) if log else values, {"window": times})
    tests, said = heard(wb.compare, *wb.by_period(results).transpose("period", ...))
    assert (tests["p_max_t"].item() < 0.05, "Take the logarithm" in said) == (True, warned)


@pytest.mark.parametrize("kind", [np.int64, np.uint8, np.float32, float])
def test_before_is_before_whatever_its_type(gapped, kind):
    courses = wb.around({gapped: measure(np.arange(0.5, 200))}, before=kind(2), after=kind(1))
    assert courses["time"].values.tolist() == [-2, -1, 0, 1]


def test_labels_units_and_stacks_of_unlike_results(tmp_path):
    for patient in "pq":
        write_marked(tmp_path / patient / "night.edf", [(10, 20, "sz")], seconds=60)
    p, q = recordings_at(tmp_path)
    values = measure(np.arange(0.5, 60))
    own = wb.by_period({p: values.sel(channel="a"), q: values.sel(channel="b")}, ["Non-seizure"])
    assert "channel" not in own.coords
    expected = mean_of(values, lambda t: not 10 <= t < 30)
    np.testing.assert_allclose(own.values.ravel(), expected)
    assert wb.by_period(dict.fromkeys((p, q), values.sel(channel="a")))["channel"] == "a"
    with pytest.raises(wb.InputError, match="uV in p/night and V in q/night"):
        wb.by_period({p: values, q: values.assign_attrs(units="V")})
    cube = values.expand_dims(scale=[1, 2])
    xr.testing.assert_allclose(wb.by_period({p: cube.stack(f=["scale", "channel"])}), wb.by_period({p: cube}))


def test_stored_files_of_one_name_stay_apart_in_one_dict(tmp_path):
    for patient, onset in (("p", 10), ("q", 30)):
        write_marked(tmp_path / "data" / patient / "night.edf", [(onset, 10, "sz")], seconds=60)
    for patient in "pq":
        run = wb.start_run("mine", patient, data=tmp_path / "data", out=tmp_path / "out")
        run.compute("measures", lambda r: xr.DataArray(np.arange(60.0), {"window": np.arange(0.5, 60)}))
    stored = heard(wb.open_results, tmp_path / "out", "mine")[0]
    flat = {name: ds["value"] for own in stored.values() for name, ds in own.items()}
    assert wb.by_period(flat, ["seizure"]).values.ravel().tolist() == [14.5, 34.5]
    assert "night" in flat


class Own(NamedTuple):
    """A recording of a user's own making, with just what the protocol asks for."""

    patient: str
    name: str
    stretches: tuple = ((0, 10),)
    place: Place = Place(0, 0.0)

    @property
    def events(self):
        return pd.DataFrame({"onset": [4.0], "duration": [2.0], "label": ["sz"], "is_seizure": [True]})

    @property
    def marked(self):
        return self.events.iloc[:0]


def test_the_library_takes_any_object_with_the_public_protocol():
    times = np.arange(10) + 0.5
    results = {Own("p", "a"): xr.DataArray(times, {"window": times})}
    assert wb.by_period(results, {"sz": "seizure", "before": ("onset", -2, 0)}).values.tolist() == [[5, 3]]
    assert wb.around(results, before=1, after=1).values.tolist() == [[3.5, 4.5, 5.5]]
