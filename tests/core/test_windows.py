import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from helpers import chunked, counts, write_edf
from hypothesis import given
from hypothesis import strategies as st
from reference import PAIRS16

import wbench as wb
from wbench.core.segments import as_they_are, at_segments
from wbench.core.span_readers import reader_of
from wbench.measures.kernels import eigenspectrum, modwt
from wbench.plotting.reduce import extreme_positions

MEASURES = [wb.wavelet_correlation, wb.seizure_features, wb.gabor_crosscorrelation]


@given(st.integers(2, 40), st.integers(1, 50), st.integers(3, 200))
def test_window_k_covers_its_samples_under_any_chunking(size, step, chunk):
    ramp = chunked(np.arange(200.0)[None], 10, chunk)
    ends = wb.map_windows(
        lambda x: x[0, [0, -1]],
        ramp,
        window=size / 10,
        step=step / 10,
        dims=["end"],
        coords={"end": ["a", "z"]},
    )
    starts = np.arange(0, 200 - size + 1, step)
    np.testing.assert_array_equal(ends, [starts, starts + size - 1])
    np.testing.assert_allclose(ends["window"], (starts + size / 2) / 10)


def test_a_slice_keeps_its_times_and_a_gap_gives_nan():
    x = np.ones((2, 100))
    x[:, 45] = np.nan
    sums = wb.map_windows(
        lambda window: np.nansum(window, axis=1), wb.from_numpy(x, 10).sel(time=slice(3, 6)), window=1
    )
    assert sums["window"].values.tolist() == [3.5, 4.5, 5.5]
    np.testing.assert_array_equal(sums[0], [10, np.nan, 10])
    with pytest.raises(ValueError, match=r"returned shape \(\), but"):
        wb.map_windows(np.mean, wb.from_numpy(x, 10), window=1).compute()


@pytest.mark.parametrize("measure", MEASURES)
def test_building_computes_nothing(no_computing, measure):
    eeg = wb.from_numpy(da.zeros((16, 256 * 3600), chunks=(16, 100_000)), 256, PAIRS16)
    with no_computing():
        ds = measure(wb.bandpass(wb.resample(wb.bipolar(eeg, "longitudinal16"), 200), 2, 30))
        wb.seizure_features(eeg, reject=wb.artefacts(eeg), reference=(0, 30))
        repr(ds.sel(window=slice(0, 100)))
    assert all(variable.chunks for variable in ds.data_vars.values())


def test_a_selection_computes_only_what_it_needs(rng, monkeypatch):
    x, read = rng.standard_normal((3, 200 * 400)), set()

    def block(values, block_id=None):
        read.add(block_id[1])
        return values

    for module, name in ((eigenspectrum, "loadings"), (modwt, "variance_and_energy")):
        monkeypatch.setattr(module, name, lambda *a, **k: pytest.fail("not needed"))
    eeg = wb.from_numpy(da.from_array(x, chunks=(3, 4000)).map_blocks(block, meta=x[:0, :0]), 200)
    with dask.config.set(scheduler="synchronous"):
        wb.wavelet_correlation(eeg)["eigenvalue"].sel(window=slice(205, 210)).compute()
    assert read == {10, 11}


@pytest.mark.parametrize("measure", MEASURES)
def test_results_save_as_they_are(tmp_path, rng, measure):
    ds = measure(
        chunked(rng.standard_normal((3, 200 * 21)), 200, 1000, ["Fp1-F7", "F7-T7", "a much longer name"])
    )
    ds.to_netcdf(tmp_path / "a.nc")
    ds.to_zarr(tmp_path / "a.zarr", consolidated=False)
    for saved in (xr.load_dataset(tmp_path / "a.nc"), xr.open_zarr(tmp_path / "a.zarr", consolidated=False)):
        xr.testing.assert_allclose(saved, ds)
        assert saved.attrs["sfreq"] == 200


@pytest.mark.parametrize("measure", MEASURES)
def test_a_recording_shorter_than_a_window(measure):
    with pytest.raises(ValueError, match="1.5 s long, shorter than one window"):
        measure(wb.from_numpy(np.ones((2, 300)), 200))


@given(st.integers(1, 9000), st.integers(0, 100))
def test_reducing_for_drawing_keeps_the_peaks(length, seed):
    y = np.random.default_rng(seed).standard_normal(length)
    y[1 : length // 3] = np.nan
    kept = extreme_positions(y, -(-length // 100))
    assert len(kept) <= 200
    assert (np.diff(kept) >= 0).all()
    assert (np.nanmin(y[kept]), np.nanmax(y[kept])) == (np.nanmin(y), np.nanmax(y))


def test_segments_read_directly_equal_those_cut_from_blocks(tmp_path):
    stamps = np.r_[0:40, 47:97]
    digital = counts(3, 90 * 256)
    digital[1, 3000:4000] = 7
    path = write_edf(
        tmp_path / "a.edf", digital, ["Fp1", "F7", "T7"], records=90, stamps=stamps, header={"kind": "EDF+D"}
    )
    eeg = wb.resample(wb.notch(wb.bipolar(wb.open_eeg(path), ["Fp1-F7", "F7-T7"]), 50), 167)
    starts = np.array([0, 1900, 2500, 6600, 7000, 7800, eeg.sizes["time"] - 300])
    assert reader_of(eeg.data) and not reader_of((eeg * 2).data) and not reader_of(eeg[:, 9:].data)
    expected = np.stack([eeg.values[:, start : start + 300] for start in starts], axis=-1)
    np.testing.assert_allclose(at_segments(as_they_are, eeg, starts, 300, (2, 300)), expected, atol=1e-10)
