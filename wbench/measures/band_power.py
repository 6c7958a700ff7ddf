"""Power in frequency bands, and how much of it is mains hum."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from wbench.core.errors import InputError, interval
from wbench.core.kernels import varying
from wbench.core.signal import as_signal, names_of, text_array
from wbench.core.windows import as_they_are, at_segments, over_windows, window_grid, with_context
from wbench.measures.labels import call_attrs
from wbench.measures.surrogates import draw_starts
from wbench.preprocess.filters import mention_empty_band

CLINICAL_BANDS = ((0.5, 4.0), (4.0, 8.0), (8.0, 13.0), (13.0, 30.0), (30.0, 45.0))
_HUM_SEGMENTS = 6


def _spectrum(windows: np.ndarray) -> np.ndarray:
    """Each frequency's part of the mean square, under a Hann taper."""
    size = windows.shape[-1]
    taper = np.hanning(size + 1)[:-1]
    power = np.abs(fft.rfft((windows - windows.mean(axis=-1, keepdims=True)) * taper)) ** 2
    power[..., 1 : (size + 1) // 2] *= 2
    return power / (size * (taper**2).sum())


def _band_power(x: np.ndarray, *, size: int, step: int, members: np.ndarray) -> np.ndarray:
    power = np.array([members @ _spectrum(sliding_window_view(row, size)[::step]).T for row in x])
    return np.where(varying(x, size, step)[:, None], power, np.nan)


def _decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.where(power > 0, power, np.nan))


def band_power(
    eeg: xr.DataArray,
    *,
    bands: Sequence[Sequence[float]] | None = None,
    window: float = 2.0,
    step: float | None = None,
    decibels: bool = False,
) -> xr.DataArray:
    """Power in each band, as a lazy DataArray (channel, scale, window) in uV^2. A sine of amplitude A gives A^2 / 2.

    It is the sum of each window's periodogram (Hann taper, mean removed) from `freq_low` up to, and not
    including, `freq_high`. A flat channel is NaN.

    Parameters
    ----------
    eeg : a signal.
    bands : a list of (low, high) in Hz, which become scales 1, 2 and so on. By default delta (0.5-4), theta
        (4-8), alpha (8-13), beta (13-30) and gamma (30-45).
    window : seconds. Frequencies are resolved to 1 / window.
    step : seconds between windows; by default `window`.
    decibels : gives 10 log10 of it. Use that for tests: power is skewed, which biases the mean of a short period.

    Examples
    --------
    >>> wb.band_power(eeg, bands=[(8, 13)]).sel(channel="O1", scale=1).dims
    ('window',)
    """
    eeg = as_signal(eeg)
    step = window if step is None else step
    grid = window_grid(eeg, window, step)
    edges = np.array(
        [interval("Each of bands", band) for band in (CLINICAL_BANDS if bands is None else bands)]
    )
    if not len(edges):
        raise InputError("bands is empty. Give at least one (low, high) in Hz.")
    freqs = np.round(fft.rfftfreq(grid.size, 1 / grid.sfreq), 9)
    members = (freqs >= edges[:, :1]) & ((freqs < edges[:, 1:]) | (edges[:, 1:] == grid.sfreq / 2))
    for (low, high), own in zip(edges, members, strict=True):
        if low < 0 or high > grid.sfreq / 2:
            raise InputError(
                f"The band {low:g}-{high:g} Hz must lie between 0 and the Nyquist frequency, {grid.sfreq / 2:g} Hz. "
                "Choose other bands."
            )
        if not own.any():
            raise InputError(
                f"The band {low:g}-{high:g} Hz is too narrow for window={window:g} s. Use a longer one."
            )
    mention_empty_band(eeg, edges.max())
    kernel = partial(_band_power, size=grid.size, step=grid.step, members=members * 1.0)
    power = over_windows(kernel, eeg, grid.limited(grid.size), (eeg.sizes["channel"], len(edges)))
    hertz = {"units": "Hz"}
    return xr.DataArray(
        with_context(_decibels, power) if decibels else power,
        dims=("channel", "scale", "window"),
        coords={
            "channel": text_array(names_of(eeg)),
            "scale": np.arange(1, len(edges) + 1),
            "freq_low": ("scale", edges[:, 0], hertz),
            "freq_high": ("scale", edges[:, 1], hertz),
            "window": grid.centres,
        },
        name="band_power",
        attrs=call_attrs(eeg, window=window, step=step)
        | {"units": "dB re 1 uV^2" if decibels else "uV^2", "long_name": "band power"},
    )


def hum_shares(eeg: xr.DataArray) -> dict[float, float]:
    """For 50 and 60 Hz, the share of the power from 40 to 80 Hz that stands out as a line there.

    It is the median over channels and a few segments of 2 s, which are read now.
    """
    sfreq = eeg.attrs["sfreq"]
    size = round(2 * eeg.attrs["sfreq"])
    starts = draw_starts(eeg, None, size, _HUM_SEGMENTS, np.random.default_rng(0))
    if not len(starts):
        return {}
    segments = (
        at_segments(as_they_are, eeg, starts, size, (eeg.sizes["channel"], size)).compute().swapaxes(1, 2)
    )
    power = _spectrum(segments.reshape(-1, size))
    freqs = fft.rfftfreq(size, 1 / sfreq)
    power = power[(total := power[:, (freqs >= 40) & (freqs <= 80)].sum(axis=1)) > 0]
    shares = {}
    for mains in (mains for mains in (50.0, 60.0) if mains + 2 < sfreq / 2 and len(power)):
        apart = np.abs(freqs - mains)
        line = power[:, apart <= 1]
        floor = power[:, (apart > 1.5) & (apart <= 5)].mean(axis=1, keepdims=True)
        shares[mains] = float(np.median((line - floor).sum(axis=1) / total[total > 0]))
    return shares
