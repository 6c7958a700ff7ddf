import subprocess
import sys

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import wbench as wb

EEG = wb.from_numpy(np.arange(2000.0).reshape(2, 1000), 250)
TIMES = (
    st.none()
    | st.integers(-50, 1100).map(lambda k: k / 250)
    | st.floats(-1, 5).map(lambda t: round(t, 3) + 1e-4)
)


@given(TIMES, TIMES, st.integers(0, 300), st.integers(1, 3))
def test_time_slices_select_as_an_ordinary_index_does(start, stop, first, stride):
    ordinary = xr.DataArray(np.arange(1000), {"time": np.arange(1000) / 250})
    ours, theirs = (
        x.isel(time=slice(first, None, stride)).sel(time=slice(start, stop)) for x in (EEG, ordinary)
    )
    np.testing.assert_array_equal(ours["time"], theirs["time"])


def test_points_and_joins():
    assert float(EEG.sel(channel="ch1", time=1.0)) == 250
    assert EEG.sel(time=[0.0019, 99], method="nearest")[0].values.tolist() == [0, 999]
    with pytest.raises(KeyError, match="nearest"):
        EEG.sel(time=0.001)
    xr.testing.assert_equal(xr.concat([EEG[:, :10], EEG[:, 10:]], "time").variable, EEG.variable)
    assert (EEG[:, :100] - EEG[:, 50:]).sizes["time"] == 50


@pytest.mark.parametrize(
    "use",
    [
        lambda x: x.diff("time"),
        lambda x: x - x.mean("channel"),
        lambda x: x.where(x["time"] > 1, drop=True),
        lambda x: x.rolling(time=5).mean(),
        lambda x: x.coarsen(time=4).mean(),
        lambda x: x.compute().idxmax("time"),
        lambda x: x.isel(time=[3, -1]),
        lambda x: x.to_series().to_xarray(),
    ],
)
def test_everyday_xarray_works_as_with_an_ordinary_index(use):
    ordinary = EEG.drop_vars("time").assign_coords(time=np.arange(1000) / 250)
    ours, theirs = use(EEG), use(ordinary)
    np.testing.assert_array_equal(ours, theirs)
    assert all(np.array_equal(ours[dim], theirs[dim]) for dim in theirs.dims)


def test_a_signal_saves_and_is_a_signal_again(tmp_path):
    EEG[:, 250:].to_netcdf(tmp_path / "a.nc")
    again = wb.bandpass(xr.load_dataarray(tmp_path / "a.nc"), None, None)
    assert again.sel(time=slice(None, 1))[0].values.tolist() == [250]


def test_a_year_of_samples_needs_no_index_in_memory():
    year = wb.from_numpy(da.zeros((2, 1000 * 86_400 * 365), chunks=(2, 10**8)), 1000)
    assert year.sel(time=slice(3e7, 3e7 + 1))["time"].values[[0, -1]].tolist() == [3e7, 3e7 + 1]


@pytest.mark.parametrize(
    ("labels", "names"),
    [
        (["EEG FP1-REF", "FP2-LE", "F7-Avg", "POL Fz", "cz.."], ["Fp1", "Fp2", "F7", "Fz", "Cz"]),
        (["FP1-F7", "T3-T5", "EEG T4-T6"], ["Fp1-F7", "T7-P7", "T8-P8"]),
        (["T3", "T4", "T5", "T6"], ["T7", "T8", "P7", "P8"]),
        (["FZ", "T1", "T2", "T3", "T4"], ["Fz", "T1", "T2", "T7", "T8"]),
        *((contacts, contacts) for contacts in ([f"T{k}" for k in range(1, 9)], ["T1-T2", "T2-T3", "T3-T4"])),
        (["Cz", *(f"T{k}" for k in range(1, 9))], ["Cz", *(f"T{k}" for k in range(1, 9))]),
    ],
)
def test_channel_names(labels, names):
    assert wb.from_numpy(np.ones((len(labels), 4)), 1, labels)["channel"].values.tolist() == names
    assert wb.from_numpy(np.ones((len(labels), 4)), 1, labels)["label"].values.tolist() == labels


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: wb.from_numpy(np.ones(5), 100), "shaped"),
        (lambda: wb.from_numpy(np.ones((9000, 2)), 100), "transpose"),
        (lambda: wb.from_numpy(np.ones((2, 5)), 0), "sfreq"),
        (lambda: wb.from_numpy(np.ones((2, 5)), 1, ["a"]), "1 names"),
        (lambda: wb.from_numpy(np.ones((2, 5)), 1, ["FP1", "Fp1"]), "repeat"),
        (lambda: wb.resample(np.ones((2, 5)), 1), "Expected a signal"),
        (lambda: wb.resample(EEG[:, ::2], 100), "not 250 Hz apart"),
    ],
)
def test_bad_signals(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_computing_loads_no_plotting_notebook_or_mne_code():
    code = (
        "import sys, wbench as wb; wb.open_eeg, wb.read_events, wb.open_catalog, wb.open_results, "
        "wb.wavelet_correlation, wb.seizure_features, wb.gabor_crosscorrelation; "
        "print({'holoviews', 'matplotlib', 'bokeh', 'panel', 'papermill', 'IPython', 'mne'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_signal_and_its_array_do_not_change_each_other(rng):
    x = rng.standard_normal((2, 700_000))
    eeg, before = wb.from_numpy(x, 100), x.copy()
    x[:] = 0
    eeg[:, :50].values[:] = 0
    np.testing.assert_array_equal(eeg, before)


def test_signals_with_the_same_channels_are_labelled_apart():
    first = wb.from_numpy(np.zeros((2, 10)), 10, ["Cz", "Pz"])
    first["kind"].values[0] = "ecg"
    first["channel"].attrs["note"] = "mine"
    second = wb.from_numpy(np.zeros((2, 10)), 10, ["Cz", "Pz"])
    assert (second["kind"].values[0], second["channel"].attrs) == ("scalp", {})
