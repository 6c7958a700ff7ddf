"""The spectrogram and connectivity, against SciPy, mne-connectivity and planted coupling."""

import numpy as np
import pytest
import xarray as xr
from helpers import chunked
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import wbench as wb
from wbench.measures.kernels import cross_spectra

NAMES = ["coherence", "imaginary_coherence", "plv", "wpli"]
# (measure, band) from mne-connectivity 0.9.0, by _by_mne in benchmarks/connectivity.py.
BY_MNE = [
    [0.6638, 0.7237, 0.7359, 0.7487, 0.7215],
    [0.2484, 0.4339, 0.6006, 0.5907, 0.3813],
    [0.5445, 0.5947, 0.6182, 0.6425, 0.6262],
    [0.5792, 0.8112, 0.9333, 0.8814, 0.7018],
]


@given(st.sampled_from([100, 167, 256]), st.sampled_from([1, 2.5]), st.integers(100, 2000))
def test_the_spectrogram_is_scipys_periodogram(sfreq, window, block):
    x = np.random.default_rng(block).normal(5, 20, (2, 8 * sfreq))
    found = wb.spectrogram(chunked(x, sfreq, (1, block)), window=window, step=1)
    size = round(window * sfreq)
    for k in range(found.sizes["window"]):
        freqs, density = signal.periodogram(x[:, k * sfreq : k * sfreq + size], sfreq, "hann")
        wanted = (freqs >= 0.5) & (freqs <= 45 + 1e-9)
        np.testing.assert_allclose(found["freq"], freqs[wanted])
        np.testing.assert_allclose(found.isel(window=k), density[:, wanted], rtol=1e-9)


@given(st.sampled_from([100, 167]), st.sampled_from([0.5, 1]), st.integers(100, 2000))
def test_connectivity_follows_from_scipys_segments(sfreq, segment, block):
    x = np.random.default_rng(block).normal(5, 20, (3, 9 * sfreq))
    found = wb.connectivity(chunked(x, sfreq, (3, block)), bands=[(4, 8)], step=2, segment=segment).compute()
    size = round(segment * sfreq)
    for k in range(3):
        part = x[:, 2 * k * sfreq : (2 * k + 5) * sfreq]
        freqs, _, spectra = signal.spectrogram(part, sfreq, "hann", size, size // 2, mode="complex")
        band = (freqs.round(9) >= 4) & (freqs.round(9) < 8)
        for pair, (a, b) in enumerate([(0, 1), (0, 2), (1, 2)]):
            cross = spectra[a].conj() * spectra[b]
            power = np.sqrt((abs(spectra[a]) ** 2).mean(-1) * (abs(spectra[b]) ** 2).mean(-1))
            expected = [
                np.sqrt(signal.coherence(part[a], part[b], sfreq, nperseg=size)[1]),
                abs(cross.imag.mean(-1)) / power,
                abs((cross / abs(cross)).mean(-1))[: len(freqs)],
            ]
            expected = [values[band].mean() for values in expected]
            expected.append((abs(cross.imag[band].mean(-1)) / abs(cross.imag[band]).mean(-1)).mean())
            np.testing.assert_allclose([found[name][pair, 0, k] for name in NAMES], expected, rtol=1e-9)


def test_connectivity_agrees_with_mne_connectivity():
    x = np.random.default_rng(3).normal(size=(2, 20 * 256))
    x[1] += np.roll(x[0], 4)
    found = wb.connectivity(wb.from_numpy(x, 256), window=20)[NAMES].to_dataarray().squeeze()
    np.testing.assert_allclose(found, BY_MNE, atol=0.005)  # its Hann taper is the symmetric one


def test_wpli_sees_a_lag_and_not_mixing(rng):
    source, *noise = rng.normal(size=(5, 120 * 200))
    x = [
        source + 0.3 * noise[0],
        source + 0.3 * noise[1],
        np.roll(source, 8) + 0.3 * noise[2],
        noise[3],
        2 * noise[3],
    ]
    eeg = wb.from_numpy(np.array(x), 200, ["a", "mixed", "lagged", "other", "copy"])
    pairs = [("a", "mixed"), ("a", "lagged"), ("a", "other"), ("other", "copy")]
    found = wb.connectivity(eeg, bands=[(4, 8)], pairs=pairs).mean(["window", "scale"]).compute()
    mixed, lagged, unrelated, copied = found["wpli"].values
    assert lagged > 0.95 and mixed == pytest.approx(unrelated, abs=0.08) and copied == 0
    assert (found["plv"].values[[0, 1, 3]] > 0.85).all() and found["plv"][2] == pytest.approx(0.3, abs=0.05)


def test_gaps_and_flat_channels_are_nan_and_nothing_is_computed_early(rng, no_computing):
    x = rng.normal(size=(3, 3000))
    x[0, 600] = np.nan
    x[1, 1000:1500] = 7
    with no_computing():
        linked = wb.connectivity(wb.from_numpy(x, 100))
        density = wb.spectrogram(wb.from_numpy(x, 100), window=5, decibels=True)
    for name in NAMES:
        assert np.argwhere(linked[name].isnull().values[:, 0]).tolist() == [[0, 1], [0, 2], [1, 1], [2, 2]]
    assert np.argwhere(density.isnull().values[:, 0]).tolist() == [[0, 1], [1, 2]]


@pytest.mark.parametrize("name", NAMES)
def test_only_the_measure_that_is_asked_for_is_computed(rng, monkeypatch, name):
    for other in set(NAMES) - {name}:
        monkeypatch.delitem(cross_spectra.MEASURES, other)
    linked = wb.connectivity(wb.from_numpy(rng.normal(size=(3, 1000)), 100))
    assert linked[name].notnull().all()
    with pytest.raises(KeyError):
        linked.compute()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 1}, "at least two segments"),
        ({"bands": [(4.2, 4.6)]}, "too narrow for segment"),
        ({"pairs": ["ch1", "ch2"]}, "two channels each"),
        ({"pairs": [("ch1", "x")]}, "Unknown channel"),
        ({"pairs": [("ch1", "ch1")]}, "two different"),
    ],
)
def test_bad_arguments_of_connectivity_are_named(rng, options, message):
    with pytest.raises(wb.InputError, match=message):
        wb.connectivity(wb.from_numpy(rng.normal(size=(2, 1000)), 100), **options)


def test_mne_can_map_what_to_mne_gives(rng):
    eeg = wb.from_numpy(rng.normal(size=(4, 100)), 100, ["T3", "T4", "Fz", "Pz"])
    places = xr.DataArray([channel["loc"][:2] for channel in wb.to_mne(eeg).info["chs"]]).values
    assert places[0, 0] < -0.05 < 0.05 < places[1, 0] and places[3, 1] < 0 < places[2, 1]
    (between,) = wb.to_mne(wb.bipolar(eeg, ["T7-Fz"])).info["chs"]
    assert places[0, 0] < between["loc"][0] < places[2, 0]
