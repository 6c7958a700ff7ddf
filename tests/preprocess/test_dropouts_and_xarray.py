"""A dropout under a new reference, and signals that have been through xarray's own operations."""

import numpy as np
import pytest
import xarray as xr
from helpers import chunked, write_recording

import wbench as wb
from wbench.core.span_readers import reader_of

NAMES = ["F3", "F4", "T7", "F7", "Cz", "A1"]


@pytest.fixture
def x(rng):
    return rng.normal(0, 20, (6, 2000))


@pytest.mark.parametrize("chunk", [33, 2000])
@pytest.mark.parametrize("to", ["average", NAMES])
@pytest.mark.parametrize(("row", "level"), [(1, 0), (1, 3200), (4, 0)])
def test_a_dropout_is_missing_and_stays_out_of_the_average(x, no_computing, chunk, to, row, level):
    x[row, 900:1100] = level
    x[2, 300:399] = 5  # under a second
    with no_computing():
        referenced = wb.rereference(chunked(x, 100, chunk, NAMES), to)
    known = x.copy()
    known[row, 900:1100] = np.nan
    np.testing.assert_allclose(referenced, known - np.nanmean(known, axis=0), atol=1e-9)


@pytest.mark.parametrize("to", ["Cz", ["Cz", "A1"]])
def test_nothing_is_known_while_the_reference_drops_out(x, to):
    x[4, 500:700] = 0
    missing = wb.rereference(wb.from_numpy(x, 100, NAMES), to).isnull().values
    assert missing[:, 500:700].all()
    assert missing.sum() == 6 * 200


def test_the_files_own_reference_is_no_dropout_but_a_dead_electrode_is(x):
    x[4] = 0
    np.testing.assert_allclose(wb.rereference(wb.from_numpy(x, 100, NAMES)), x - x.mean(axis=0))
    x[1] = 0
    dead = wb.rereference(wb.from_numpy(x, 100, NAMES)).isnull().all("time").values
    assert np.array(NAMES)[dead].tolist() == ["F4"]


def test_an_earlier_reference_makes_no_difference(x):
    eeg = wb.from_numpy(x, 100, NAMES)
    np.testing.assert_allclose(wb.rereference(wb.rereference(eeg, "F4")), wb.rereference(eeg), atol=1e-9)


def test_a_span_that_is_read_directly_is_that_of_the_blocks(tmp_path, x):
    x[4] = 0
    x[1, 500:700] = 0
    eeg = wb.rereference(wb.open_eeg(write_recording(tmp_path / "a.edf", x, 100, NAMES)))
    assert np.isnan(eeg.values).sum() == 200
    np.testing.assert_allclose(reader_of(eeg.data)(690, 720), eeg.values[:, 690:720])


ON_ONE_CHANNEL = {
    "band_power": wb.band_power,
    "spectrogram": wb.spectrogram,
    "map_windows": lambda eeg: wb.map_windows(lambda x: x.std(axis=1), eeg, window=2),
    "wavelet_correlation": lambda eeg: wb.wavelet_correlation(eeg, levels=2).variance,
    "artefacts": lambda eeg: wb.artefacts(eeg, mains=50),
    "drop_artefacts": lambda eeg: wb.drop_artefacts(eeg, wb.artefacts(eeg, mains=50, max_amplitude=60)),
    "bandpass": lambda eeg: wb.bandpass(eeg, 1, 30),
    "notch": lambda eeg: wb.notch(eeg, 50),
    "resample": lambda eeg: wb.resample(eeg, 90),
}
ON_SEVERAL = {
    "seizure_features": lambda eeg: wb.seizure_features(eeg, reference=(1.5, 6)).to_dataarray(),
    "connectivity": lambda eeg: wb.connectivity(eeg).plv,
    "gabor": lambda eeg: wb.gabor_crosscorrelation(eeg[:2], freqs=[8]).max_wcc,
    "bipolar": lambda eeg: wb.bipolar(eeg, ["F7-T7"]),
    "rereference": wb.rereference,
}


@pytest.mark.parametrize("name", ON_ONE_CHANNEL | ON_SEVERAL)
@pytest.mark.parametrize("chunks", [{"time": 333}, {"channel": 2, "time": (1, 1199, 500)}])
def test_xarrays_chunk_changes_nothing(x, name, chunks):
    step = (ON_ONE_CHANNEL | ON_SEVERAL)[name]
    eeg = wb.from_numpy(x, 200, NAMES)[:, 300:]
    xr.testing.assert_allclose(step(eeg.chunk(chunks)), step(eeg))


def test_a_chunked_signal_stays_lazy(x, no_computing):
    eeg = wb.from_numpy(x, 200, NAMES).chunk(time=333)
    with no_computing():
        wb.band_power(wb.bandpass(eeg, 1, 30))


@pytest.mark.parametrize("name", ON_ONE_CHANNEL)
def test_a_difference_of_channels_is_a_signal(x, name):
    step = ON_ONE_CHANNEL[name]
    eeg = wb.from_numpy(x, 200, NAMES)
    by_hand = step(eeg.sel(channel="T7") - eeg.sel(channel="F7"))
    assert by_hand["channel"].values.tolist() == ["ch1"]
    np.testing.assert_allclose(by_hand, step(wb.bipolar(eeg, ["T7-F7"])))


def test_other_arithmetic_between_channels(x):
    eeg = wb.from_numpy(x, 200, NAMES)
    np.testing.assert_allclose(wb.band_power(eeg - eeg.mean("channel")), wb.band_power(wb.rereference(eeg)))
    np.testing.assert_allclose(
        wb.band_power(eeg.mean("channel")), wb.band_power(wb.from_numpy([x.mean(axis=0)], 200))
    )
    with pytest.raises(wb.InputError, match="channels that both sides have"):
        wb.band_power(eeg.sel(channel=["T7"]) - eeg.sel(channel=["F7"]))
