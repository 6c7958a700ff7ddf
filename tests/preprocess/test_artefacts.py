"""The rules for blinks and muscle on planted signals, and applying a mask."""

import numpy as np
import pytest
import xarray as xr
from helpers import TEN_TWENTY, chunked
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

import wbench as wb

RATE = 256
TIME = np.arange(20 * RATE) / RATE
EYES = np.array([1 if name[:2] == "Fp" else 0.3 if name[0] == "F" else 0.05 for name in TEN_TWENTY])[:, None]


def rejected(added, rule, rng):
    background = lfilter([4], [1, -0.95], rng.standard_normal((19, len(TIME))))
    pairs = wb.bipolar(wb.from_numpy(background + added, RATE, TEN_TWENTY))
    return wb.artefacts(pairs, rules=rule).squeeze("rule").compute()


def test_a_blink_is_rejected_in_its_epoch_and_its_frontal_channels(rng):
    mask = rejected(150 * EYES * np.exp(-(((TIME - 7) / 0.12) ** 2)), "blink", rng)
    assert mask["window"][mask.any("channel")].values.tolist() == [7]
    channels = set(mask["channel"][mask.any("window")].values)
    assert {"Fp1-F7", "Fp2-F4"} <= channels and all(name.startswith("F") for name in channels)


def test_muscle_is_rejected_in_its_epochs_and_channels(rng):
    burst = np.zeros((19, len(TIME)))
    burst[TEN_TWENTY.index("Cz"), 4 * RATE : 8 * RATE] = 40 * rng.standard_normal(4 * RATE)
    mask = rejected(burst, "muscle", rng)
    assert mask.sel(channel=["Fz-Cz", "Cz-Pz"], window=[5, 7]).all() and mask.sum() == 4


@pytest.mark.parametrize("rule", ["blink", "muscle"])
@pytest.mark.parametrize("freq", [1.5, 3, 6, 40, 50])
@pytest.mark.parametrize("shape", ["rhythm", "spike and wave"])
def test_a_seizure_is_not_rejected_as_such(rule, freq, shape, rng):
    wave = np.sin(2 * np.pi * freq * TIME)
    everywhere = rng.uniform(0, 1, (19, 1))
    if shape == "spike and wave" and freq <= 6:
        wave += 2 * np.exp(-(((TIME % (1 / freq) - 0.06) / 0.015) ** 2))
    for field in (everywhere, EYES) if shape == "rhythm" or freq > 2 else (everywhere,):
        assert not rejected(200 * field * wave, rule, rng).isel(window=slice(1, -1)).any()


def test_the_new_rules_are_off_by_default_and_say_what_they_need(rng):
    contacts = wb.from_numpy(rng.normal(size=(4, 1000)), 200, ["LA1", "LA2", "LA3", "LA4"])
    assert wb.artefacts(contacts)["rule"].values.tolist() == ["amplitude", "mains", "phase_reversal", "flat"]
    for rule, message in (("blink", "Fp1"), ("muscle", "scalp"), ("eyes", "Unknown rule")):
        with pytest.raises(wb.InputError, match=message):
            wb.artefacts(contacts, rules=[rule])


@given(st.sampled_from([100, 167, 256.41]), st.integers(50, 900), st.integers(0, 300), st.integers(0, 3))
def test_a_mask_blanks_the_samples_of_its_epochs_at_any_rate(sfreq, block, skipped, first_epoch):
    rng = np.random.default_rng(block)
    mask = wb.artefacts(wb.from_numpy(rng.normal(size=(2, 2400)), 200, ["a", "b"]))
    mask = mask.copy(data=rng.random(mask.shape) < 0.15).isel(window=slice(first_epoch, None))
    eeg = chunked(np.ones((2, int(13 * sfreq))), sfreq, (2, block), ["b", "a"]).isel(
        time=slice(skipped, None)
    )
    expected = np.ones(eeg.shape)
    for row, channel in enumerate("ba"):
        for centre in mask["window"][mask.sel(channel=channel).any("rule")].values:
            time = eeg["time"].values + 1e-9
            expected[row, (time >= centre - 1) & (time < centre + 1)] = np.nan
    np.testing.assert_array_equal(wb.drop_artefacts(eeg, mask).values, expected)


def test_a_mask_that_does_not_fit_is_refused(rng):
    eeg = wb.from_numpy(rng.normal(size=(19, 2400)), 200, TEN_TWENTY)
    with pytest.raises(wb.InputError, match="no channel 'Fp1'"):
        wb.drop_artefacts(eeg, wb.artefacts(wb.bipolar(eeg)))
    with pytest.raises(wb.InputError, match="no channel 'Fp1'"):
        wb.drop_artefacts(eeg, wb.artefacts(eeg).sel(channel="Cz"))
    for mask in (wb.artefacts(eeg).isel(window=[0, 2]), xr.DataArray([1.0]), np.ones(6, bool)):
        with pytest.raises(wb.InputError, match="epochs that follow each other"):
            wb.drop_artefacts(eeg, mask)


@pytest.mark.parametrize("chunks", [{"time": 317}, {"time": -1}, {"channel": 1}])
def test_chunking_a_signal_changes_no_value(rng, chunks):
    eeg = wb.from_numpy(rng.normal(size=(2, 1000)), 100)
    xr.testing.assert_allclose(wb.band_power(eeg.chunk(chunks)), wb.band_power(eeg))
