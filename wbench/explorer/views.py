"""What is in view, as pieces of work that each read only their own stretch of the recording."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from wbench.core.arrays import mean_known
from wbench.core.signal import block_length, from_numpy, names_of, start_of
from wbench.explorer.montages import Montage
from wbench.measures.gabor_crosscorrelation import frequency_ladder, gabor_crosscorrelation
from wbench.measures.labels import band_names, dyadic_scales
from wbench.measures.seizure_features import FEATURES, seizure_features
from wbench.measures.wavelet_correlation import wavelet_correlation
from wbench.plotting.reduce import extreme_positions
from wbench.preprocess.filters import bandpass, notch, resample
from wbench.preprocess.montage import Pairs

MEASURES = {"Largest eigenvalue": "eigenvalue", "Energy share": "energy", "Leading eigenvector": "loading"}
MEASURES |= {f"{name}: {meaning}": name for name, meaning in FEATURES.items()} | {
    "MaxWCC strength": "strength"
}
READ_VALUES = 2**16  # small blocks, so that a page reads little more than itself
RP_MEMORY = 1800.0  # seconds before the view at which RP's background starts
_HISTORY = dict.fromkeys(("RAA", "RG", "RBV", "RXC"), 100.0) | {"RP": RP_MEMORY}
_PIXELS = 1200
_MARGIN = 8.0  # seconds: half a window, the smoothing and the study filters' reach


Filters = tuple[float | None, float | None, float | None]  # high-pass, low-pass and notch, in Hz


def sample_at(eeg: xr.DataArray, time: float) -> int:
    """The position of the first sample at or after a time."""
    return max(math.ceil((time - start_of(eeg)) * eeg.attrs["sfreq"] - 1e-3), 0)


def between(eeg: xr.DataArray, start: float, stop: float) -> xr.DataArray:
    """Without the sample at `stop`, so that pieces join exactly."""
    return eeg.isel(time=slice(sample_at(eeg, start), sample_at(eeg, stop)))


@dataclass(frozen=True)
class View:
    eeg: xr.DataArray
    montage: Montage
    start: float
    stop: float

    def signal(self, start: float, stop: float) -> xr.DataArray:
        """Cut before anything else, so that only these samples are read. It starts on the studies' 2 s grid."""
        origin = start_of(self.eeg)
        part = self.eeg.sel(time=slice(origin + (start - origin) // 2 * 2, stop))
        return self.montage.apply(part.copy(data=part.data.rechunk(-1)))

    def filtered(self, start: float, stop: float, filters: Filters) -> xr.DataArray:
        nyquist = self.eeg.attrs["sfreq"] / 2  # an ECG may have a lower rate than the EEG
        low, high, mains = (freq if freq and freq < nyquist else None for freq in filters)
        margin = 2 + (1.7 / min(low, 1) if low else 0) if any(filters) else 0
        eeg = self.signal(start - margin, stop + margin)
        eeg = bandpass(eeg, low, high) if low or high else eeg
        return between(notch(eeg, mains) if mains else eeg, start, stop)

    def pieces(self, multiple: float) -> list[tuple[float, float]]:
        seconds = block_length(*self.eeg.shape) / self.eeg.attrs["sfreq"]
        edges = np.arange(self.start, self.stop, max(seconds // multiple, 1) * multiple)
        return list(zip(edges, [*edges[1:], self.stop], strict=True))


def _traces(view: View, span: tuple[float, float], size: int, filters: Filters) -> np.ndarray:
    values = view.filtered(*span, filters).data.compute(scheduler="synchronous")
    return np.take_along_axis(values, extreme_positions(values, size), axis=1) if values.size else values


def trace_pieces(view: View, filters: Filters) -> tuple[list[Callable[[], np.ndarray]], float]:
    """Pieces that give microvolts (channel, point) with every pixel's extremes kept, and the seconds a point."""
    sfreq = view.eeg.attrs["sfreq"]
    size = math.ceil((view.stop - view.start) * sfreq / _PIXELS)
    size = size if size > 4 else 1
    pieces: list[Callable[[], np.ndarray]] = [
        partial(_traces, view, span, size, filters) for span in view.pieces(size / sfreq)
    ]
    return pieces, max(size / 2, 1) / sfreq


def _measure(
    view: View, span: tuple[float, float], name: str, reference: tuple[float, float] | None
) -> xr.DataArray:
    first = reference[0] if reference else span[0] - _HISTORY.get(name, _MARGIN)
    eeg = view.signal(first, max(span[1], reference[1] if reference else 0) + _MARGIN)
    if name in FEATURES:
        ds = seizure_features(bandpass(resample(eeg, 200), 2, 30), reference=reference)
    elif name == "strength":
        ds = gabor_crosscorrelation(resample(eeg, 200))
    else:
        ds = wavelet_correlation(resample(eeg, 167))
    series = ds[name].isel(mode=0, missing_dims="ignore")
    return series.sel(window=slice(span[0] - 2, span[1] + 2)).compute()


def _rows(
    view: View, span: tuple[float, float], name: str, scale: int | None, reference: tuple[float, float] | None
) -> xr.DataArray:
    series = _measure(view, span, name, reference)
    times = series["window"].values
    series = series[
        ..., ((times >= span[0]) | (span[0] == view.start)) & ((times < span[1]) | (span[1] == view.stop))
    ]
    if scale is not None:
        rows = names_of(series)
        values = series.isel(scale=scale).values
    else:
        rows = band_names(series)
        values = mean_known(series.values) if "channel" in series.dims else series.values
    return xr.DataArray(
        values, dims=("row", "window"), coords={"row": rows, "window": series["window"].values}
    )


def measure_pieces(
    view: View, name: str, scale: int | None, reference: tuple[float, float] | None
) -> list[Callable[[], xr.DataArray]]:
    """Each piece gives (row, window): channels at one scale, or with None, scales averaged over channels."""
    return [partial(_rows, view, span, name, scale, reference) for span in view.pieces(2.0)]


def scale_names(name: str) -> list[str]:
    if name == "strength":
        return band_names(xr.Dataset(coords={"freq": ("scale", frequency_ladder())}))
    return band_names(xr.Dataset(coords=dyadic_scales(200 if name in FEATURES else 167, 5)))


def window_at(view: View, time: float) -> xr.Dataset:
    """`wavelet_correlation` of the window nearest to a time."""
    ds = wavelet_correlation(resample(view.signal(time - _MARGIN, time + _MARGIN), 167))
    return ds[["correlation", "eigenvalue", "loading"]].sel(window=time, method="nearest").compute()


def warm_up() -> None:
    """Load the compiled kernels that a first page needs."""
    eeg = from_numpy(np.zeros((2, 100)), 100)
    _traces(
        View(eeg, Montage(Pairs(["pair"], np.array([0]), np.array([1]))), 0, 1), (0, 1), 1, (None, None, None)
    )
