"""A trained detector on signals. detector-format-1.json was trained on the demo; never make it again."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import TEN_TWENTY, chunked, heard
from scipy import signal

import wbench as wb
from wbench.datasets.simulate import simulate
from wbench.studies.detector import kernels
from wbench.studies.detector.inputs import INPUTS, model_inputs, pair_measures
from wbench.studies.detector.trees import boosted

MODEL = Path(__file__).parents[1] / "released" / "952edde" / "detector-format-1.json"
HEADSET = ["AF3", "AF4", "F3", "F4", "F7", "F8", "FC5", "FC6", "O1", "O2", "P7", "P8", "T7", "T8"]


@pytest.fixture(scope="module")
def detector():
    return wb.load_detector(MODEL)


@pytest.fixture(scope="module")
def made():
    """Five minutes that are not in the demo, with one seizure."""
    return simulate("sim01", 9, 300)


@pytest.fixture(scope="module")
def quiet():
    return simulate("sim02", 9, 290).samples


def eeg_of(x, sfreq=256, channels=TEN_TWENTY):
    return wb.from_numpy(x, sfreq, channels)


def assert_finds(events, seizure, shift=0):
    ((onset, duration),) = events[["onset", "duration"]].to_numpy()
    assert -3 < onset - shift - seizure.onset < 15
    assert onset + duration - shift == pytest.approx(seizure.onset + seizure.duration, abs=8)


def test_a_model_of_format_1_gives_the_scores_that_it_gave(detector):
    t = np.arange(120 * 128) / 128
    rows = np.arange(1, 20)[:, None]
    x = (
        15 * np.sin(rows * 1e3 * t**2)
        + rows**2 * np.sin(2 * np.pi * 5 * t) * np.clip((t - 60) / 60, 0, 1) ** 2
    )
    eeg = eeg_of(x, 128)
    np.testing.assert_allclose(
        model_inputs(pair_measures(eeg), 1).sel(window=80)[::3],
        [0.859, 2.067, 1.38, 1.573, 0.978, 0.33, 0.029, 0.964, 0.072, 0.071],
        atol=2e-3,
    )
    np.testing.assert_allclose(
        detector.score(eeg).sel(window=[30, 70, 80, 110]), [-1.929, 0.498, 2.714, 3.068], atol=0.01
    )


def test_a_planted_seizure_is_found_and_ordinary_eeg_raises_nothing(detector, made, quiet):
    events = detector.detect(eeg_of(made.samples))
    assert_finds(events, made.seizures[0])
    assert list(events) == ["onset", "duration", "label", "is_seizure"]
    assert events["is_seizure"].all() and "model-labelled" in events["label"][0]
    assert detector.detect(eeg_of(quiet)).empty
    assert detector.detect(eeg_of(made.samples), threshold=99).empty
    assert_finds(detector.detect(eeg_of(made.samples), reference=(0, 60)), made.seizures[0])


@pytest.mark.parametrize("sfreq", [100, 199.7, 500])
def test_the_rate_and_mains_hum_hardly_matter(detector, made, sfreq):
    eeg = wb.resample(eeg_of(made.samples), sfreq)
    hum = 40 * np.arange(19)[:, None] % 90 * np.sin(2 * np.pi * 60 * eeg["time"].values)
    assert_finds(detector.detect(eeg_of(eeg.values + hum + 5000, sfreq)), made.seizures[0])


def test_other_montages(detector, made):
    eeg, (seizure,) = eeg_of(made.samples), made.seizures
    scores = detector.score(eeg).values
    np.testing.assert_allclose(detector.score(wb.bipolar(eeg)[::-1]), scores, atol=1e-6)
    np.testing.assert_allclose(detector.score(wb.rereference(eeg)), scores, atol=0.05)
    eight = eeg.sel(channel=["Fp1", "Fp2", "T7", "T8", "C3", "C4", "O1", "O2"])
    for other in (wb.bipolar(eeg, "transverse"), eight):
        events, said = heard(detector.detect, other)
        assert "too few longitudinal pairs" in said
        assert_finds(events, seizure)
    pairs = heard(detector.score, eeg_of(made.samples[:14], channels=HEADSET))[0].attrs["pairs"]
    assert set(pairs.replace("-", ", ").split(", ")) == set(HEADSET)


def test_scoring_is_lazy_and_chunks_change_nothing(detector, made, no_computing):
    x = made.samples[:, : 256 * 240].copy()
    x[:, 9000:12000] = np.nan
    for reference in (None, (0, 30)):
        with no_computing():
            whole, cut = (
                detector.score(chunked(x, 256, (19, size), TEN_TWENTY), reference=reference)
                for size in (-1, 3001)
            )
        np.testing.assert_array_equal(whole, cut)
    assert np.isnan(cut.sel(window=slice(35, 47))).all() and np.isfinite(cut.sel(window=slice(50, 230))).all()


def test_a_stretch_keeps_its_times(detector, made):
    assert_finds(detector.detect(eeg_of(made.samples).sel(time=slice(60, 300))), made.seizures[0])


@pytest.mark.parametrize("level", [np.nan, 0.0, 700.0])
@pytest.mark.parametrize("rows", [slice(7, 8), slice(0, 19, 2), slice(None)])
def test_gaps_and_flat_electrodes_raise_no_alarm(detector, quiet, rng, level, rows):
    x = quiet + 3 * rng.standard_normal(quiet.shape[1]).cumsum()  # a restless reference
    for start, stop in ((0, 100), (140, 141), (150, 153), (200, 260)):
        x[rows, start * 256 : stop * 256] = level
    assert heard(detector.detect, eeg_of(x))[0].empty


@pytest.mark.parametrize("noise", [0.1, 2])
def test_a_dead_stretch_is_no_background_and_unscored_time_is_mentioned(detector, quiet, rng, noise):
    x = quiet.copy()
    x[:, : 150 * 256] = noise * rng.standard_normal((19, 150 * 256))
    events, said = heard(detector.detect, eeg_of(x))
    assert events.empty and "of 290 s could be scored" in said
    assert events.attrs["scored_seconds"] == pytest.approx(140, abs=3)
    np.testing.assert_array_equal(detector.score(eeg_of(x), reference=(0, 30)), detector.score(eeg_of(x)))


def test_a_recording_that_begins_in_a_seizure(detector, made):
    first = round(made.seizures[0].onset + 10) * 256
    assert detector.detect(eeg_of(made.samples[:, first:]))["onset"].tolist() == [0.5]


@pytest.mark.parametrize(
    ("seconds", "reference", "reason"),
    [
        (4, None, "4 s of EEG are too short"),
        (59, None, "59 s of EEG"),
        (30, (0, 30), "outside the `reference`"),
    ],
)
def test_a_recording_without_a_background_is_not_scored(detector, quiet, seconds, reference, reason):
    eeg = eeg_of(quiet[:, : seconds * 256])
    with pytest.warns(wb.InputWarning, match=f"not scored.*{reason}"):
        events = detector.detect(eeg, reference=reference)
    assert events.attrs["scored_seconds"] == 0 and events.attrs["not_scored"]
    scores, said = heard(detector.score, eeg, reference=reference)
    assert scores.sizes["window"] == seconds - 1 and scores.isnull().all() and "not scored" in said


@pytest.mark.parametrize(
    ("live", "reason"), [(0, "All of it is flat"), (30, "too short to have a background")]
)
def test_flat_time_is_no_background(detector, quiet, live, reason):
    x = quiet.copy()
    x[:, live * 256 :] = 0
    with pytest.warns(wb.InputWarning, match=reason):
        assert "not_scored" in detector.detect(eeg_of(x)).attrs


def test_a_minute_a_reference_or_a_later_stretch_is_a_background(detector, quiet):
    assert heard(detector.detect, eeg_of(quiet[:, : 60 * 256]))[0].attrs["scored_seconds"] == 59
    assert detector.detect(eeg_of(quiet[:, : 30 * 256]), reference=(0, 10)).attrs["scored_seconds"] == 29
    x = quiet[:, : 80 * 256].copy()
    x[:, 20 * 256 : 60 * 256] = np.nan
    events, said = heard(detector.detect, eeg_of(x))
    assert events.attrs["scored_seconds"] == 38 and "its own background" in said


def test_the_inputs_equal_a_plain_loop_and_ignore_the_gain(made):
    eeg = eeg_of(made.samples)
    measures = pair_measures(eeg).compute()
    inputs = model_inputs(measures, 2).compute()
    assert list(inputs["input"].values) == INPUTS[2]
    for name in ("8-13 Hz", "repetition"):
        pairs = measures.sel(measure=name).values
        rises = [row[100] - np.nanquantile(row[:251], 0.25, method="lower") for row in pairs]
        assert inputs.sel(input=f"rise {name} q50")[100] == pytest.approx(np.nanmedian(rises), abs=1e-6)
    halved = model_inputs(pair_measures(eeg_of(made.samples / 2)), 2)
    np.testing.assert_allclose(halved, inputs, atol=0.05)  # each power falls by 0.6


@pytest.mark.parametrize(
    ("channels", "sfreq", "options", "message"),
    [
        ([f"LA{k}" for k in range(1, 13)], 256, {}, "for scalp EEG"),
        ([f"LA{k}" for k in range(1, 13)], 256, {"montage": None}, "for scalp EEG"),
        (["Fp1", "Fp2", "T7", "T8"], 256, {}, "8 or more pairs"),
        (HEADSET, 256, {"montage": "longitudinal"}, "give 6"),
        (TEN_TWENTY, 64, {}, "100 Hz or more"),
        (TEN_TWENTY, 256, {"reference": (50, 80)}, "must hold at least 10 s"),
        (TEN_TWENTY, 256, {"montage": "banana"}, "Unknown montage"),
        (TEN_TWENTY, 256, {"threshold": "high"}, "must be a number"),
    ],
)
def test_refusals(detector, rng, channels, sfreq, options, message):
    with pytest.raises(wb.InputError, match=message):
        heard(
            detector.detect,
            eeg_of(rng.standard_normal((len(channels), 20 * sfreq)), sfreq, channels),
            **options,
        )


def test_band_powers_equal_scipys(rng):
    x = 20 * rng.standard_normal((2, 12 * 128))
    found = kernels.pair_measures(x, plus=np.array([0]), minus=np.array([1]), size=256, step=128)
    freqs, _, density = signal.spectrogram(x[0] - x[1], 128, "hann", 256, 128, detrend="linear")
    expected = [
        np.log10(density[(freqs >= a) & (freqs < b), 2:9].sum(axis=0) / 2).mean() for a, b in kernels.BANDS
    ]
    np.testing.assert_allclose(found[0, :5, 0], expected, atol=1e-3)


def test_the_background_and_the_median_equal_plain_loops(rng):
    x = np.where(rng.random((1, 5, 80)) < 0.4, np.nan, rng.integers(0, 9, (1, 5, 80)))
    background, median = kernels.moving_background(x, half=5, fewest=6), kernels.sustained(x[0, 0], half=5)
    for k in range(70):
        known = sorted(value for value in x[0, 0, k : k + 11] if value == value)
        enough = len(known) >= 6
        np.testing.assert_equal(background[0, 0, k], known[(len(known) - 1) // 4])
        np.testing.assert_equal(median[k], known[-6] if enough and np.isfinite(x[0, 0, k + 5]) else np.nan)


def test_the_trees_score_as_scikit_learn_does_and_never_fall(rng):
    x, fresh = rng.standard_normal((2, 600, len(INPUTS[2]))).round(1)
    trees, theirs = boosted(x, x[:, 3] * x[:, 20] + x[:, 3] > 0.5, rng.uniform(0.5, 2, 600))
    np.testing.assert_allclose(trees.score(fresh), theirs(fresh), atol=1e-12)
    assert trees.score(fresh).std() > 0.5
    assert (trees.score(fresh + rng.random(fresh.shape)) >= trees.score(fresh)).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.update(format=3), "format version 3.*Upgrade"),
        (lambda m: m.update(format=2), "inputs are not those of format 2"),
        (lambda m: m.update(kind="other"), "not a wbench detector"),
        (lambda m: m.update(threshold=float("nan")), "damaged .threshold"),
        (lambda m: m.update(trees=[]), "damaged .trees"),
        (lambda m: m.pop("intercept"), "damaged .intercept"),
        (lambda m: m["inputs"].reverse(), "inputs are not those"),
        (lambda m: m["trees"][3]["split"].__setitem__(0, 30), "trees.3.split.0"),
        (lambda m: m["trees"][3]["leaf"].pop(), "trees.3.leaf"),
    ],
)
def test_damaged_newer_and_foreign_models(tmp_path, change, message):
    change(content := json.loads(MODEL.read_text()))
    (tmp_path / "m.json").write_text(json.dumps(content))
    with pytest.raises(wb.InputError, match=message):
        wb.load_detector(tmp_path / "m.json")


def test_saving_changes_nothing_and_replaces_only_a_model(detector, tmp_path):
    for _ in range(2):
        detector.save(tmp_path / "new" / "m.json")
    assert json.loads((tmp_path / "new" / "m.json").read_text()) == json.loads(MODEL.read_text())
    for content in (b"\x80\x04pickle", MODEL.read_bytes()[:900], b"[1]"):
        (tmp_path / "other").write_bytes(content)
        for call in (wb.load_detector, detector.save):
            with pytest.raises(wb.InputError, match="not JSON|not a wbench detector"):
                call(tmp_path / "other")
        assert (tmp_path / "other").read_bytes() == content
