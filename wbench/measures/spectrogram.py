"""Power at each frequency over time."""

from functools import partial

import numpy as np
import xarray as xr

from wbench.core.errors import InputError, interval
from wbench.core.signal import as_signal, names_of, text_array
from wbench.core.streams import with_context
from wbench.core.windows import over_windows, window_grid
from wbench.measures.bands import frequencies_of
from wbench.measures.kernels.spectra import power_density, to_decibels
from wbench.measures.labels import call_attrs
from wbench.preprocess.filters import mention_empty_band

_USUAL_HIGH = 45.0  # Hz


def spectrogram(
    eeg: xr.DataArray,
    *,
    window: float = 2.0,
    step: float | None = None,
    low: float = 0.5,
    high: float | None = None,
    decibels: bool = False,
) -> xr.DataArray:
    """The power spectral density of each window: its periodogram, with the mean removed and a Hann taper.

    Parameters
    ----------
    eeg : a signal.
    window : seconds. The frequencies are 1 / window apart.
    step : seconds between windows; by default `window`.
    low, high : the lowest and highest frequency in Hz, both included. By default up to 45 Hz, or as far as the
        rate allows.
    decibels : gives 10 log10 of it. Use that for tests: power is skewed, which biases the mean of a short period.

    Returns
    -------
    A lazy DataArray (channel, scale, window) in uV^2/Hz or dB, with each scale's `freq`. It is NaN where a channel
    is flat or missing.

    References
    ----------
    It is `scipy.signal.periodogram` with window="hann".

    Examples
    --------
    >>> wb.spectrogram(eeg, low=8, high=10).freq.values.tolist()
    [8.0, 8.5, 9.0, 9.5, 10.0]
    """
    eeg = as_signal(eeg)
    step = window if step is None else step
    grid = window_grid(eeg, window, step)
    nyquist = grid.sfreq / 2
    low, high = interval("[low, high]", [low, min(_USUAL_HIGH, nyquist) if high is None else high])
    if low < 0 or high > nyquist:
        raise InputError(f"low and high must lie between 0 and the Nyquist frequency, {nyquist:g} Hz.")
    freqs = frequencies_of(grid.size, grid.sfreq)
    wanted = (freqs >= low) & (freqs <= high)
    if not wanted.any():
        raise InputError(
            f"No frequency of window={window:g} s lies from {low:g} to {high:g} Hz. Use a longer one."
        )
    mention_empty_band(eeg, high)

    channels = names_of(eeg)
    freqs = freqs[wanted]
    kernel = partial(power_density, size=grid.size, step=grid.step, sfreq=grid.sfreq, wanted=wanted)
    values_a_window = max(grid.size, len(channels) * len(freqs))
    density = over_windows(kernel, eeg, grid.limited(values_a_window), shape=(len(channels), len(freqs)))
    if decibels:
        density = with_context(to_decibels, density)

    units = "dB re 1 uV^2/Hz" if decibels else "uV^2/Hz"
    return xr.DataArray(
        density,
        dims=("channel", "scale", "window"),
        coords={
            "channel": text_array(channels),
            "scale": np.arange(1, len(freqs) + 1),
            "freq": ("scale", freqs, {"units": "Hz"}),
            "window": grid.centres,
        },
        name="spectrogram",
        attrs=call_attrs(eeg, window=window, step=step) | {"units": units, "long_name": "power density"},
    )
