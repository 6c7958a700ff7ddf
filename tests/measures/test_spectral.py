import numpy as np
import pytest
from helpers import TEN_TWENTY, chunked, heard, recordings_at, write_recording
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import wbench as wb
from wbench.studies import crosscorrelation, eigenspectrum


@given(st.integers(50, 3000), st.sampled_from([(2, None), (1, 0.3), (2.55, 3)]))
def test_band_power_equals_scipys_periodogram_under_any_chunking(chunk, cut):
    x = np.random.default_rng(0).standard_normal((3, 2000)) + 900
    x[1, 700], x[2, :400] = np.nan, 5
    power = wb.band_power(chunked(x, 100, chunk), window=cut[0], step=cut[1])
    size, step = round(cut[0] * 100), round((cut[1] or cut[0]) * 100)
    for k, first in enumerate(range(0, 2000 - size + 1, step)):
        freqs, density = signal.periodogram(x[:, first : first + size], 100, "hann")
        bands = zip(power["freq_low"].values, power["freq_high"].values, strict=True)
        expected = np.transpose(
            [density[:, (freqs >= a) & (freqs < b)].sum(axis=1) * 100 / size for a, b in bands]
        )
        expected[2] *= np.nan if first + size <= 400 else 1
        if k % 7 == 0:
            np.testing.assert_allclose(power[..., k], expected, rtol=1e-7)


def test_a_sine_gives_half_its_squared_amplitude(no_computing):
    with no_computing():
        power = wb.band_power(wb.from_numpy([30 * np.sin(2 * np.pi * 10.3 * np.arange(2560) / 256)], 256))
    np.testing.assert_allclose(power.mean("window")[0], [0, 0, 450, 0, 0], atol=0.1)
    assert power.attrs["units"] == "uV^2"
    level = wb.band_power(
        wb.from_numpy([np.sin(np.arange(999)) * 200**0.5], 100), bands=[(9, 30)], decibels=True
    )
    np.testing.assert_allclose(level, 20, atol=0.01)


@pytest.mark.parametrize(
    ("bands", "cause"), [(None, "30-45 Hz must lie"), ([(8.1, 8.2)], "too narrow"), ([8, 13], "start, stop")]
)
def test_bad_bands(bands, cause):
    with pytest.raises(wb.InputError, match=cause):
        wb.band_power(wb.from_numpy(np.ones((1, 640)), 64), bands=bands)


def test_notch_takes_the_harmonics_and_leaves_the_rest():
    t = np.arange(10_000) / 500
    kept = np.sin(2 * np.pi * 10 * t) + np.sin(2 * np.pi * 90 * t)
    hum = sum(np.sin(2 * np.pi * 60 * k * t + k) for k in range(1, 5))
    np.testing.assert_allclose(
        wb.notch(wb.from_numpy([kept + hum], 500), 60)[0, 1000:-1000], kept[1000:-1000], atol=0.02
    )


def test_rereference(rng, no_computing):
    x = rng.standard_normal((5, 90))
    x[0, 7] = np.nan
    eeg = chunked(x, 10, 13, ["Fp1-G2", "T3-G2", "Cz-G2", "A1-G2", "ECG"])
    with no_computing(), pytest.warns(wb.InputWarning, match="ECG are not in the average"):
        average = wb.rereference(eeg)
    np.testing.assert_allclose(average, [*(x[:4] - np.nanmean(x[:4], axis=0)), x[4]])
    assert average["channel"].values.tolist() == ["Fp1", "T7", "Cz", "A1", "ECG"]
    np.testing.assert_allclose(wb.rereference(eeg[:4], ["T3", "a1"]), x[:4] - (x[1] + x[3]) / 2)
    with pytest.raises(wb.InputError, match="do not share a reference"):
        wb.rereference(wb.bipolar(eeg, ["Fp1-T7", "T7-Cz"]))


@pytest.fixture
def recording(tmp_path, rng):
    """Independent noise with 50 Hz hum in common, and F3 saturated from 20 to 22 s."""
    t = np.arange(8000) / 200
    x = 20 * rng.standard_normal((19, 8000)) + rng.uniform(-200, 200, (19, 1)) * np.sin(2 * np.pi * 50 * t)
    x[TEN_TWENTY.index("F3"), 4100:4200] = 3000
    return recordings_at(write_recording(tmp_path / "a.edf", x, events=[(0, 40, "rest")]))[0]


def test_hum_is_told_and_the_notch_removes_it(recording):
    assert "notch=50" in heard(eigenspectrum.describe_hum, [recording], "longitudinal")[1]
    assert "makes up 0%" in eigenspectrum.describe_hum([recording], "longitudinal", 50)
    results = (eigenspectrum.analyse(recording, montage="average", notch=notch) for notch in (None, 50))
    with_hum, without = (float(ds["eigenvalue"].sel(mode=1, scale=1).compute().median()) for ds in results)
    assert with_hum > 13 > 2 > without


@pytest.mark.filterwarnings("ignore:No mains frequency")
def test_the_studies_apply_the_artefact_rules_on_request(recording):
    plain, cleaned = (
        eigenspectrum.analyse(recording, reject=reject).compute() for reject in (None, ["amplitude"])
    )
    touched = abs(plain["window"] - 21) < 3.5
    assert (cleaned["n_channels"] == 18 * ~touched).all()
    np.testing.assert_allclose(
        cleaned["eigenvalue"].where(~touched), plain["eigenvalue"].where(~touched), atol=1e-8
    )
    assert eigenspectrum.rejection({recording: cleaned}).iloc[0, 2:5].tolist() == [360, 2 / 360, 1 / 20]
    levels = crosscorrelation.chance(recording, reject="amplitude", surrogates=20).compute()
    strength = (
        crosscorrelation.analyse(recording, levels, reject="amplitude")["strength"].sel(window=21).compute()
    )
    assert strength["channel"][strength.isnull()].values.tolist() == ["Fp1-F3", "F3-C3"]
