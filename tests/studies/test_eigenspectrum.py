from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import reference
import xarray as xr
from helpers import TEN_TWENTY, chunked, recordings_at, write_recording
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

import wbench as wb
from wbench.core._simd import eigen as solver
from wbench.studies import eigenspectrum as study
from wbench.studies.eigenspectrum import tables
from wbench.studies.eigenspectrum.dynamics import aligned

WAVESLIM = pd.read_csv(Path(__file__).with_name("waveslim.csv"))


@pytest.mark.parametrize("wavelet", WAVESLIM["wavelet"].unique())
def test_agrees_with_waveslim(wavelet):
    x = np.array(
        [2009 * pow(16807, k, 2**31 - 1) % (2**31 - 1) / (2**31 - 1) - 0.5 for k in range(1, 3007)]
    ).reshape(3, -1)
    x[1] += 0.7 * x[0]
    x[2] = np.cumsum(x[2]) - x[0] + 40
    ds = wb.wavelet_correlation(wb.from_numpy(x, 167), wavelet=wavelet).compute()
    rows = WAVESLIM[WAVESLIM["wavelet"] == wavelet]
    a, rest = rows["channel"] - 1, (rows["scale"] - 1, rows["window"])
    np.testing.assert_allclose(ds["variance"].values[a, *rest], rows["variance"], rtol=1e-6)
    np.testing.assert_allclose(ds["energy"].values[a, *rest], rows["energy"], rtol=1e-6)
    np.testing.assert_allclose(
        ds["correlation"].values[a, (a + 1) % 3, *rest], rows["correlation_with_next"], atol=1e-6
    )


@settings(max_examples=20)
@given(st.integers(218, 500), st.integers(30, 600), st.integers(100, 2000), st.integers(0, 1900))
def test_equals_the_plain_loop_under_any_chunking(size, step, chunk, hole):
    x = np.random.default_rng(0).standard_normal((4, 2000))
    x[0, hole], x[1, 700:1300], x[:, 1950] = np.nan, 3.3, np.nan
    ds = wb.wavelet_correlation(chunked(x, 100, (3, chunk)), window=size / 100, step=step / 100).compute()
    eigenvalue, energy = reference.eigenspectrum(x, size, step)
    np.testing.assert_allclose(ds["eigenvalue"], eigenvalue, atol=1e-7)
    np.testing.assert_allclose(ds["energy"], energy, atol=1e-9)
    np.testing.assert_array_equal(ds["n_channels"], np.isfinite(energy[:, 0]).sum(axis=0))
    np.testing.assert_array_equal(ds["loading"].isnull(), np.isnan(energy))


def test_identities(rng):
    ds = wb.wavelet_correlation(
        wb.bipolar(wb.from_numpy(rng.standard_normal((19, 1500)), 167, TEN_TWENTY))
    ).compute()
    for total, expected in [
        (ds["eigenvalue"].sum("mode"), 18),
        (ds["loading"].sum("channel"), 1),
        (ds["energy"].sum("scale"), 1),
    ]:
        np.testing.assert_allclose(total, expected)
    loops = ds["eigenvalue"].sel(mode=[17, 18])
    assert loops.max() < 1e-12
    assert study.standardise(loops).isnull().all()
    assert (float(ds["freq_low"][0]), float(ds["freq_high"][0]), float(ds["window"][0])) == (41.75, 83.5, 2.5)


def test_a_flat_channel_stays_flat_through_resampling(rng):
    x = np.r_[rng.standard_normal((2, 2560)), np.full((1, 2560), 812.3)]
    assert (wb.wavelet_correlation(wb.resample(wb.from_numpy(x, 256), 167))["n_channels"] == 2).all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"levels": 7}, "levels=7 is too many.*at most 6"),
        ({"wavelet": "la9"}, "wavelet must be"),
        ({"step": 0}, "step must be"),
    ],
)
def test_bad_parameters(options, cause):
    with pytest.raises(ValueError, match=cause):
        wb.wavelet_correlation(wb.from_numpy(np.ones((2, 1000)), 167), **options)


def test_standardising_over_a_reference():
    series = xr.DataArray([1.0, 3, np.nan, 8], {"window": [0, 1, 2, 3]})
    np.testing.assert_array_equal(study.standardise(series, (0, 2)), [-1, 1, np.nan, 6])


def test_the_onset_rule_and_the_periods_equal_a_plain_loop(tmp_path, rng):
    x = 10 * rng.standard_normal((8, 200 * 100))
    x[:6, 14000:17000] = x[:6, 14000:17000] + 80 * rng.standard_normal(3000)
    (recording,) = recordings_at(write_recording(tmp_path / "a.edf", x, events=[(70, 15, "sz")]))
    curves = study.courses({recording: study.analyse(recording, montage=None, sfreq=None).compute()})
    slope = np.abs(np.diff(recording.eeg.values))
    scores = (slope - slope[:, :11999].mean(1, keepdims=True)) / slope[:, :11999].std(1, keepdims=True)
    assert curves["count"].values.tolist() == [
        (scores[:, k : k + 999].mean(1) > 2.5).sum() for k in range(0, 19001, 200)
    ]
    ((_, start, stop, annotated),) = tables.onsets(curves).to_numpy()
    assert (start, stop, annotated) == (pytest.approx(70, abs=2), pytest.approx(85, abs=2), True)
    raw = reference.eigenspectrum(recording.eeg.values, 1000, 200)[0][0]
    z = (raw - raw.mean(1, keepdims=True)) / raw.std(1, keepdims=True)
    ictal = (curves["window"].values >= 70) & (curves["window"].values < 85)
    expected = [
        [z[:, mask].mean(1) for mask in masks] for masks in ((z[0] > 1.5, abs(z[0]) <= 1.5), (ictal, ~ictal))
    ]
    summary = tables.summary(
        curves, {recording: study.chance(recording, montage=None, sfreq=None, surrogates=40)}
    )
    np.testing.assert_allclose(summary["mean"].sel(measure="largest_eigenvalue"), expected, atol=1e-8)
    course = aligned(curves).sel(edge="onset", scale=1)
    assert course.sel(time=slice(3, 12)).min() > 1 > course.sel(time=slice(-60, -5)).max()
    assert course.sel(time=slice(15, None)).isnull().all()


def test_an_unlabelled_recording_is_neither_state(tmp_path, rng):
    (recording,) = recordings_at(write_recording(tmp_path / "a.edf", 20 * rng.standard_normal((5, 4000))))
    curves = study.courses({recording: study.analyse(recording, montage=None).compute()})
    assert not curves["selected"].sel(selection="annotation").any()


def test_the_leading_eigenvector_finds_a_planted_focus_in_its_band_and_time(tmp_path, rng):
    x, focus = 20 * rng.standard_normal((19, 200 * 70)), ["F7", "T7", "P7"]
    x[[TEN_TWENTY.index(name) for name in focus], 8000:] += 40 * np.sin(2 * np.pi * 7 * np.arange(6000) / 200)
    (recording,) = recordings_at(write_recording(tmp_path / "a.edf", x, events=[(40, 30, "sz")]))
    share = (
        study.seizure_loadings({recording: study.analyse(recording, montage=None)})
        .sel(channel=focus)
        .sum("channel")
    )
    assert share.sel(scale=4)[1:].min() > 0.6
    assert max(share.sel(scale=4, phase="before"), share.sel(scale=1).max()) < 0.4


def test_the_participation_ratio_counts_the_channels_in_step(rng):
    x = rng.standard_normal((12, 2000))
    x[:4] += 5 * rng.standard_normal(2000)
    ratio = study.participation_ratio(wb.wavelet_correlation(wb.from_numpy(x, 167))["loading"])
    assert float(ratio.sel(scale=1).mean()) == pytest.approx(4, abs=0.2)


def test_a_planted_lead_between_scales_is_recovered(rng):
    def noise(rows, low, high):
        return wb.bandpass(wb.from_numpy(rng.standard_normal((rows, 167 * 200)), 167), low, high).values

    coupling = np.repeat(rng.random(50) > 0.6, 167 * 4)
    x = (
        noise(6, None, None)
        + 3 * coupling * noise(1, 50, 75)
        + 3 * np.roll(coupling, 167 * 3) * noise(1, 12, 18)
    )
    r = study.scale_leads(wb.wavelet_correlation(wb.from_numpy(x, 167))["eigenvalue"].sel(mode=1))
    assert (float(r.sel(scale=1, scale_b=3).idxmax()), float(r.sel(scale=3, scale_b=1).idxmax())) == (3, -3)


@pytest.mark.parametrize("montage", [None, ["Fp1-F7", "F7-F3", "F3-Fz", "Fz-F4"]])
def test_the_chance_band_holds_its_rate_on_independent_noise(rng, montage):
    eeg = wb.from_numpy(lfilter([1], [1, -0.95], rng.standard_normal((6, 835 * 1000))), 167, TEN_TWENTY[:6])
    band = study.chance_band(eeg, montage, surrogates=1000).compute().sel(mode=[1, 2, 3])
    values = (
        wb.wavelet_correlation(wb.bipolar(eeg, montage) if montage else eeg, step=5)["eigenvalue"]
        .compute()
        .sel(mode=[1, 2, 3])
    )
    assert float((values > band.sel(bound="high")).mean()) == pytest.approx(0.025, abs=0.008)
    assert float((values < band.sel(bound="low")).mean()) == pytest.approx(0.025, abs=0.008)


@pytest.mark.parametrize("n", [1, 2, 3, 18, 77])
def test_the_solver_equals_lapack_on_hard_matrices(rng, n):
    def correlation(x):
        x = x / np.linalg.norm(x, axis=1, keepdims=True)
        return x @ x.T

    noise, common = rng.standard_normal((n, 300)), rng.standard_normal(300)
    blocks = correlation(noise + common) * (np.arange(n) % 3 == np.arange(n)[:, None] % 3)
    hard = [
        np.eye(n),
        np.ones((n, n)),
        blocks,
        correlation(noise[:, :2]),
        correlation(noise[np.arange(n) // 2]),
    ]
    hard += [correlation(noise * 10.0**-k + common * (-1) ** np.arange(n)[:, None]) for k in range(0, 12, 2)]
    hard += [np.eye(n) + 10.0**-k * (np.eye(n, k=1) + np.eye(n, k=-1)) for k in (1, 8, 16, 30, 90, 170)]
    hard += [correlation(rng.standard_normal((n, k))) for k in rng.integers(1, 2 * n + 1, 200)]
    stack = np.array(hard)
    values, vectors = np.linalg.eigh(stack)
    np.testing.assert_allclose(np.sort(solver.eigenvalues(stack)), values, rtol=0, atol=1e-14 * n)
    squares = solver.leading_squares(stack, values[:, -1].copy())
    squares /= squares.sum(axis=1, keepdims=True)
    distinct = values[:, -1] - (values[:, -2] if n > 1 else 0) > 1e-4
    assert np.isfinite(squares).all()
    np.testing.assert_allclose(squares[distinct], vectors[distinct, :, -1] ** 2, atol=1e-10)
