"""Power in frequency bands."""

from collections.abc import Sequence
from functools import partial

import xarray as xr

from wbench.core.signal import as_signal, names_of, text_array
from wbench.core.streams import with_context
from wbench.core.windows import over_windows, window_grid
from wbench.measures.bands import band_edges, in_bands
from wbench.measures.kernels.spectra import power_in_bands, to_decibels
from wbench.measures.labels import band_scales, call_attrs
from wbench.preprocess.filters import mention_empty_band


def band_power(
    eeg: xr.DataArray,
    *,
    bands: Sequence[Sequence[float]] | None = None,
    window: float = 2.0,
    step: float | None = None,
    decibels: bool = False,
) -> xr.DataArray:
    """Power in each frequency band. A sine of amplitude A gives A^2 / 2.

    It is the sum of each window's periodogram (Hann taper, mean removed) from `freq_low` up to, and not
    including, `freq_high`.

    Parameters
    ----------
    eeg : a signal.
    bands : a list of (low, high) in Hz, which become scales 1, 2 and so on. By default delta (0.5-4), theta
        (4-8), alpha (8-13), beta (13-30) and gamma (30-45).
    window : seconds. Frequencies are resolved to 1 / window.
    step : seconds between windows; by default `window`.
    decibels : gives 10 log10 of it. Use that for tests: power is skewed, which biases the mean of a short period.

    Returns
    -------
    A lazy DataArray (channel, scale, window) in uV^2 or dB. It is NaN where a channel is flat or missing.

    References
    ----------
    The periodogram is that of `scipy.signal.periodogram` with window="hann".

    Examples
    --------
    >>> wb.band_power(eeg, bands=[(8, 13)]).sel(channel="O1", scale=1).dims
    ('window',)
    """
    eeg = as_signal(eeg)
    step = window if step is None else step
    grid = window_grid(eeg, window, step)
    edges = band_edges(bands)
    in_band = in_bands(edges, grid.size, grid.sfreq, "window")
    mention_empty_band(eeg, edges.max())

    kernel = partial(power_in_bands, size=grid.size, step=grid.step, in_band=in_band)
    power = over_windows(kernel, eeg, grid.limited(grid.size), shape=(eeg.sizes["channel"], len(edges)))
    if decibels:
        power = with_context(to_decibels, power)

    units = "dB re 1 uV^2" if decibels else "uV^2"
    return xr.DataArray(
        power,
        dims=("channel", "scale", "window"),
        coords={
            "channel": text_array(names_of(eeg)),
            **band_scales(edges[:, 0], edges[:, 1]),
            "window": grid.centres,
        },
        name="band_power",
        attrs=call_attrs(eeg, window=window, step=step) | {"units": units, "long_name": "band power"},
    )
