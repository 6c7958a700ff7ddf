"""The eigenspectrum of wavelet correlation matrices, and its chance band."""

from functools import partial
from typing import Any

import numpy as np
import pywt
import xarray as xr

from wbench.core.arrays import quantiles
from wbench.core.errors import InputError, whole
from wbench.core.kernels import Filters
from wbench.core.signal import as_signal, names_of, text_array
from wbench.core.windows import all_at_once, at_segments, over_windows, window_grid, with_context
from wbench.measures.kernels import modwt as kernels
from wbench.measures.labels import call_attrs, dyadic_scales
from wbench.measures.surrogates import draw_starts
from wbench.preprocess.filters import mention_empty_band
from wbench.preprocess.montage import Montage, Pairs, split_montage

# waveslim names a filter by its length, PyWavelets by half of that, and some run the other way.
_WAVESLIM = {"la8": ("sym4", -1), "la16": ("sym8", -1), "d4": ("db2", 1), "d8": ("db4", 1), "d16": ("db8", 1)}


def _filters(wavelet: str, levels: int, size: int, sfreq: float) -> Filters:
    """The MODWT's scaling and wavelet filters, once it is clear that the window can take them."""
    name, direction = _WAVESLIM.get(
        str(wavelet).lower(), (str(wavelet).lower(), -1 if "sym" in str(wavelet) else 1)
    )
    if name not in pywt.wavelist(kind="discrete") or not pywt.Wavelet(name).orthogonal:
        raise InputError(
            f"wavelet must be one of {', '.join(_WAVESLIM)}, or an orthogonal wavelet of PyWavelets such as "
            f"haar, db4 or sym4; got {wavelet!r}."
        )
    scaling = np.array(pywt.Wavelet(name).rec_lo[::direction]) / np.sqrt(2)
    most = int(np.log2((size - 1) / (len(scaling) - 1) + 1) + 1e-9)
    if whole("levels", levels) > most:
        raise InputError(
            f"levels={levels} is too many for a window of {size} samples ({size / sfreq:g} s at {sfreq:g} Hz): "
            f"{wavelet} allows at most {most}. Use fewer levels or a longer window."
        )
    return tuple(scaling.tolist()), tuple((scaling[::-1] * (-1) ** np.arange(len(scaling))).tolist())


def wavelet_correlation(
    eeg: xr.DataArray, *, window: float = 5.0, step: float = 1.0, levels: int = 5, wavelet: str = "la8"
) -> xr.Dataset:
    """Correlation between channels at each scale of each window's MODWT, with its eigenspectrum. Lazy.

    With D the non-boundary detail coefficients of a scale:

    - `variance` (channel, scale, window): mean(D^2), in uV^2.
    - `correlation` (channel, channel_b, scale, window): mean(Da Db) / sqrt(mean(Da^2) mean(Db^2)).
    - `eigenvalue` (mode, scale, window): of the usable channels' matrix, largest first, padded with NaN.
    - `loading` (channel, scale, window): squares of the leading eigenvector, which sum to 1.
    - `energy` (channel, scale, window): the scale's share of all squared coefficients, boundary included.
    - `n_channels` (window): how many channels are neither flat nor missing.

    Parameters
    ----------
    eeg : a signal. Scale j spans its rate / 2^(j+1) to rate / 2^j Hz.
    window, step : in seconds.
    levels : how many scales.
    wavelet : "la8", "la16", "d4", "d8", "d16", or an orthogonal wavelet of PyWavelets.

    Examples
    --------
    >>> wb.wavelet_correlation(wb.bipolar(eeg)).eigenvalue.sel(mode=1).dims
    ('scale', 'window')
    """
    eeg = as_signal(eeg)
    grid = window_grid(eeg, window, step)
    channels = text_array(names_of(eeg))
    filters = _filters(wavelet, levels, grid.size, grid.sfreq)
    mention_empty_band(eeg, grid.sfreq / 2)
    n = len(channels)
    levels = int(levels)
    grid = grid.limited(n * n * levels)
    cut: dict[str, Any] = {"size": grid.size, "step": grid.step}
    matrices = over_windows(
        partial(kernels.correlation, levels=levels, filters=filters, **cut), eeg, grid, (n, n, levels)
    )
    power = over_windows(
        partial(kernels.power, levels=levels, filters=filters, **cut), eeg, grid, (2, n, levels)
    )
    slopes = over_windows(partial(kernels.mean_slope, **cut), eeg, grid, [n])
    usable = with_context(kernels.usable_count, slopes, shape=())
    values = with_context(kernels.eigenvalues, matrices, shape=(n, levels))
    dims = ("channel", "scale", "window")
    ratio = {"units": "1"}
    return xr.Dataset(
        {
            "eigenvalue": (("mode", *dims[1:]), values, ratio),
            "energy": (dims, power[1], ratio),
            "variance": (dims, power[0], {"units": "uV^2"}),
            "loading": (dims, with_context(kernels.loadings, matrices, values, shape=(n, levels)), ratio),
            "correlation": (("channel", "channel_b", *dims[1:]), matrices, ratio),
            "n_channels": ("window", usable.astype(np.int32), ratio),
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


def _central(level: float, draws: np.ndarray) -> np.ndarray:
    return np.moveaxis(quantiles(np.moveaxis(draws, -1, 0), [(1 - level) / 2, (1 + level) / 2]), 0, -1)


def band_of_pairs(
    electrodes: xr.DataArray,
    pairs: Pairs,
    *,
    window: float,
    levels: int,
    wavelet: str,
    surrogates: int,
    seed: int,
) -> xr.DataArray:
    grid = window_grid(electrodes, window, window)
    rng = np.random.default_rng(whole("seed", seed, 0))
    filters = _filters(wavelet, levels, grid.size, grid.sfreq)
    starts = draw_starts(electrodes, None, grid.size + 1, whole("surrogates", surrogates, 39), rng)
    starts = starts if len(starts) else np.zeros(1, int)  # no stretch is long enough, so the band is NaN
    kernel = partial(
        kernels.surrogate_eigenvalues,
        shifts=rng.integers(0, grid.size, (electrodes.sizes["channel"], len(starts))),
        plus=pairs.plus,
        minus=pairs.minus,
        levels=int(levels),
        filters=filters,
    )
    shape = len(pairs.names), int(levels)
    draws = at_segments(kernel, electrodes, starts, grid.size + 1, shape)
    return xr.DataArray(
        all_at_once(partial(_central, 0.95), draws, (*shape, 2)),
        dims=("mode", "scale", "bound"),
        coords={
            "mode": np.arange(1, shape[0] + 1),
            "bound": text_array(["low", "high"]),
            **dyadic_scales(grid.sfreq, shape[1]),
        },
        name="chance",
        attrs={
            "surrogates": surrogates,
            "seed": seed,
            "shifted": "electrodes" if pairs.minus.max() >= 0 else "channels",
        },
    )


def chance_band(
    eeg: xr.DataArray,
    montage: Montage | None = None,
    *,
    window: float = 5.0,
    levels: int = 5,
    wavelet: str = "la8",
    surrogates: int = 400,
    seed: int = 0,
) -> xr.DataArray:
    """The central 95% of each eigenvalue (mode, scale, bound) if the electrodes were independent. Lazy.

    Each surrogate is a window of the recording with every electrode rotated in time by its own random
    amount, which keeps its spectrum. Pass the referential signal and the `montage`: pairs are formed
    after the rotation, so the band includes the correlation that shared electrodes create.
    """
    electrodes, pairs = split_montage(as_signal(eeg), montage)
    return band_of_pairs(
        electrodes, pairs, window=window, levels=levels, wavelet=wavelet, surrogates=surrogates, seed=seed
    )
