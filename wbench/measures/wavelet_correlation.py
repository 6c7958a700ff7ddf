"""The eigenspectrum of wavelet correlation matrices."""

from functools import partial
from typing import Any

import numpy as np
import pywt
import xarray as xr

from wbench.core.errors import InputError, whole
from wbench.core.signal import as_signal, names_of, text_array
from wbench.core.streams import with_context
from wbench.core.windows import Grid, over_windows, window_grid
from wbench.measures.kernels import eigenspectrum, modwt
from wbench.measures.kernels.modwt import Filters
from wbench.measures.kernels.slopes import usable_channels
from wbench.measures.labels import call_attrs, dyadic_scales
from wbench.preprocess.filters import mention_empty_band

# R's waveslim names a filter by its length, and PyWavelets by half of that.
_FROM_WAVESLIM = {"la8": "sym4", "la16": "sym8", "d4": "db2", "d8": "db4", "d16": "db8"}


def wavelet_correlation(
    eeg: xr.DataArray, *, window: float = 5.0, step: float = 1.0, levels: int = 5, wavelet: str = "la8"
) -> xr.Dataset:
    """Correlation between channels at each wavelet scale of each window, with its eigenspectrum.

    Each window gets a maximal-overlap discrete wavelet transform (MODWT). Below, D stands for a scale's detail
    coefficients, without those that wrap around the window's ends.

    Parameters
    ----------
    eeg : a signal. Scale j spans its rate / 2^(j+1) to rate / 2^j Hz.
    window, step : in seconds.
    levels : how many scales.
    wavelet : "la8", "la16", "d4", "d8", "d16", or an orthogonal wavelet of PyWavelets.

    Returns
    -------
    A lazy Dataset of:

    - `variance` (channel, scale, window): mean(D^2), in uV^2.
    - `correlation` (channel, channel_b, scale, window): mean(Da Db) / sqrt(mean(Da^2) mean(Db^2)).
    - `eigenvalue` (mode, scale, window): of the usable channels' matrix, largest first, padded with NaN.
    - `loading` (channel, scale, window): squares of the leading eigenvector, which sum to 1.
    - `energy` (channel, scale, window): the scale's share of all squared coefficients, the wrapped ones included.
    - `n_channels` (window): how many channels are usable, which is neither flat nor missing.

    References
    ----------
    "Seizure characterisation using frequency-dependent multivariate dynamics" (2009), attributed to Conlon, Ruskin
    and Crane, equations 14 to 17. The transform is aligned as `modwt` in R's waveslim.

    Examples
    --------
    >>> wb.wavelet_correlation(wb.bipolar(eeg)).eigenvalue.sel(mode=1).dims
    ('scale', 'window')
    """
    eeg = as_signal(eeg)
    grid = window_grid(eeg, window, step)
    filters = modwt_filters(wavelet, levels, grid)
    mention_empty_band(eeg, grid.sfreq / 2)
    levels = int(levels)
    channels = text_array(names_of(eeg))
    n = len(channels)
    grid = grid.limited(n * n * levels)

    windows: dict[str, Any] = {"size": grid.size, "step": grid.step}
    transform: dict[str, Any] = windows | {"levels": levels, "filters": filters}
    correlation = over_windows(partial(modwt.correlation, **transform), eeg, grid, (n, n, levels))
    variance, energy = over_windows(
        partial(modwt.variance_and_energy, **transform), eeg, grid, (2, n, levels)
    )
    eigenvalue = with_context(eigenspectrum.eigenvalues, correlation, shape=(n, levels))
    loading = with_context(eigenspectrum.loadings, correlation, eigenvalue, shape=(n, levels))
    usable = over_windows(partial(usable_channels, **windows), eeg, grid, ())

    by_channel = ("channel", "scale", "window")
    unitless = {"units": "1"}
    return xr.Dataset(
        {
            "eigenvalue": (("mode", "scale", "window"), eigenvalue, unitless),
            "energy": (by_channel, energy, unitless),
            "variance": (by_channel, variance, {"units": "uV^2"}),
            "loading": (by_channel, loading, unitless),
            "correlation": (("channel", "channel_b", "scale", "window"), correlation, unitless),
            "n_channels": ("window", usable.astype(np.int32), unitless),
        },
        coords={
            "channel": channels,
            "channel_b": channels,
            "mode": np.arange(1, n + 1),
            "window": grid.centres,
            **dyadic_scales(grid.sfreq, levels),
        },
        attrs=call_attrs(eeg, window=window, step=step, levels=levels, wavelet=wavelet),
    )


def modwt_filters(wavelet: str, levels: int, grid: Grid) -> Filters:
    """The scaling and wavelet taps, once it is clear that a window can take so many levels of them."""
    given = str(wavelet).lower()
    name = _FROM_WAVESLIM.get(given, given)
    if name not in pywt.wavelist(kind="discrete") or not pywt.Wavelet(name).orthogonal:
        raise InputError(
            f"wavelet must be one of {', '.join(_FROM_WAVESLIM)}, or an orthogonal wavelet of PyWavelets such as "
            f"haar, db4 or sym4; got {wavelet!r}."
        )
    scaling = np.array(pywt.Wavelet(name).rec_lo) / np.sqrt(2)
    if name.startswith("sym"):  # waveslim has these the other way round
        scaling = scaling[::-1]
    detail = scaling[::-1] * (-1) ** np.arange(len(scaling))

    most_levels = int(np.log2((grid.size - 1) / (len(scaling) - 1) + 1) + 1e-9)
    if whole("levels", levels) > most_levels:
        raise InputError(
            f"levels={levels} is too many for a window of {grid.size} samples "
            f"({grid.size / grid.sfreq:g} s at {grid.sfreq:g} Hz): "
            f"{wavelet} allows at most {most_levels}. Use fewer levels or a longer window."
        )
    return tuple(scaling.tolist()), tuple(detail.tolist())
