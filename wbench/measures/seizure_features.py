"""The nine seizure-detection features."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import pywt
import xarray as xr

from wbench.core.errors import InputError, interval, positive, unknown, whole
from wbench.core.signal import as_signal, names_of, text_array
from wbench.core.windows import (
    Grid,
    all_at_once,
    beside,
    in_longer_blocks,
    over_windows,
    recur,
    window_grid,
    with_context,
)
from wbench.measures.kernels import backgrounds as history
from wbench.measures.kernels import epoch_features as kernels
from wbench.measures.labels import call_attrs, dyadic_scales
from wbench.preprocess.filters import mention_empty_band

FEATURES = {
    "RAA": "relative average amplitude",
    "RSE": "relative scale energy",
    "CVA": "coefficient of variation of amplitude",
    "RP": "relative power",
    "BV": "bounded variation",
    "MXC": "mean cross-correlation",
    "RG": "relative gradient",
    "RBV": "relative bounded variation",
    "RXC": "relative mean cross-correlation",
}
_QUADRANTS = [
    ["Fp1-F7", "F7-T7", "Fp1-F3", "F3-C3"],
    ["T7-P7", "P7-O1", "C3-P3", "P3-O1"],
    ["Fp2-F4", "F4-C4", "Fp2-F8", "F8-T8"],
    ["C4-P4", "P4-O2", "T8-P8", "P8-O2"],
]


def channel_groups(channels: list[str], groups: Sequence[Sequence[str]] | None) -> list[list[int]]:
    for name in (name for group in groups or [] for name in group if name not in channels):
        raise InputError(f"groups: {unknown('channel', name, channels)}")
    return [[k for k, name in enumerate(channels) if name in group] for group in groups or _QUADRANTS]


def _mask(reject: Any, channels: list[str], grid: Grid) -> da.Array:
    if isinstance(reject, xr.DataArray) and {"channel", "window"} <= set(reject.dims):
        reject = reject.any([dim for dim in reject.dims if dim not in ("channel", "window")])
        if "channel" in reject.coords and names_of(reject) != channels:
            if missing := [name for name in channels if name not in names_of(reject)]:
                raise InputError(f"reject has no channel {missing[0]!r}. Make it from the same montage.")
            reject = reject.sel(channel=channels)
        if "window" in reject.coords and reject.sizes["window"] == grid.count:
            apart = np.abs(reject["window"].values - grid.centres.values).max()
            if apart > grid.size / grid.sfreq / 4:
                raise InputError(
                    f"reject's windows are up to {apart:g} s from the epochs. Make it at the same rate."
                )
        reject = reject.transpose("channel", "window").data
    if np.shape(reject) != (len(channels), grid.count):
        raise InputError(
            f"reject must be a mask (channel, window) of shape {(len(channels), grid.count)}, such as "
            f"artefacts(eeg) gives; got shape {np.shape(reject)}."
        )
    return da.asarray(reject)


def reference_epochs(reference: Sequence[float], grid: Grid) -> slice:
    """The epochs that lie wholly in the interval."""
    start, stop = interval("reference", reference)
    centres = grid.centres.values
    half = grid.size / grid.sfreq / 2
    inside = np.flatnonzero((centres - half > start - 0.01 * half) & (centres + half < stop + 0.01 * half))
    if not len(inside) or start < grid.start - half or stop > centres[-1] + 3 * half:
        raise InputError(
            f"reference=[{start:g}, {stop:g}] must lie in the recording ({grid.start:g} to "
            f"{centres[-1] + half:g} s) and hold a whole epoch of {2 * half:g} s."
        )
    return slice(inside[0], inside[-1] + 1)


def _fixed(kernel: Callable[[np.ndarray], np.ndarray], series: da.Array, epochs: slice) -> da.Array:
    return all_at_once(kernel, series[..., epochs], (*series.shape[:-1], 1))


def background(series: da.Array, epochs: slice | None) -> da.Array:
    """The mean over each epoch's moving background, or over fixed epochs."""
    if epochs is not None:
        return _fixed(history.fixed_mean, series, epochs)
    number = beside(series, np.arange(series.shape[-1]))
    return with_context(history.moving_mean, series, number, before=history.BACKGROUND_START)


def _power_background(power: da.Array, epochs: slice | None) -> da.Array:
    if epochs is not None:
        return _fixed(history.fixed_median, power, epochs)
    number = beside(power, np.arange(power.shape[-1]))
    medians = with_context(history.past_median, power, number, before=history.POWER_HISTORY)
    return recur(history.power_background, medians, power)


def relative(series: da.Array, level: da.Array) -> da.Array:
    return da.map_blocks(
        history.ratio, series, level, meta=np.empty((0,) * series.ndim), chunks=series.chunks
    )


def smoothed(series: da.Array, smooth: float | None, window: float) -> da.Array:
    half = 0 if smooth is None else round(positive("smooth", smooth) / window) // 2
    return (
        with_context(partial(history.median_filter, half=half), series, before=half, after=half)
        if half
        else series
    )


def _check_transform(wavelet: str, levels: int, grid: Grid) -> None:
    if wavelet not in pywt.wavelist(kind="discrete"):
        raise InputError(unknown("wavelet", wavelet, pywt.wavelist(kind="discrete")))
    if whole("levels", levels) > (most := pywt.dwt_max_level(grid.size, wavelet)):
        raise InputError(
            f"levels={levels} is too many for a window of {grid.size} samples at {grid.sfreq:g} Hz: "
            f"{wavelet} allows at most {most}. Use fewer levels, a longer window or a higher rate."
        )


def seizure_features(
    eeg: xr.DataArray,
    *,
    smooth: float | None = 6.0,
    reference: Sequence[float] | None = None,
    reject: Any = None,
    window: float = 2.0,
    levels: int = 5,
    wavelet: str = "db4",
    max_lag: float = 0.25,
    groups: Sequence[Sequence[str]] | None = None,
) -> xr.Dataset:
    """Nine features (channel, scale, window) of the DWT detail coefficients d of adjacent epochs. Lazy.

    - `RAA`: mean peak-to-peak amplitude over its background. `CVA`: variance of those over their mean^2.
    - `RSE`: mean(d^2) over its sum across scales.
    - `RP`: median(d^2) over a background with a half-life of 900 epochs.
    - `BV`: sum|diff d| / (max d - min d). `RBV`: that over its background.
    - `RG`: mean|diff d| over the standard deviation of |diff d| in the background.
    - `MXC`: absolute cross-correlation, averaged over lags to `max_lag` s and the other channels of the
      group; NaN for a channel with none. `groups` default to the longitudinal montage's quadrants.
      `RXC`: that over its background.

    Parameters
    ----------
    eeg : a signal, usually band-passed pairs at 200 Hz.
    smooth : seconds of a final centred median, or None.
    reference : (start, stop) in seconds, as a fixed background. By default that of epoch i is epochs i-45
        to i-31.
    reject : a mask from `artefacts`. Its epochs are NaN, and enter no background.
    window : an epoch's seconds.
    levels, wavelet : the number of scales, and a discrete wavelet of PyWavelets.
    max_lag : seconds, for MXC.
    groups : lists of channels, for MXC.

    Examples
    --------
    >>> wb.seizure_features(wb.bipolar(eeg), reference=(0, 30)).RAA.dims
    ('channel', 'scale', 'window')
    """
    eeg = as_signal(eeg)
    grid = window_grid(eeg, window, window)
    channels = names_of(eeg)
    _check_transform(wavelet, levels, grid)
    mention_empty_band(eeg, grid.sfreq / 2)
    levels = int(levels)
    fixed = None if reference is None else reference_epochs(reference, grid)
    bands = kernels.band_edges(grid.size, wavelet, levels)
    size = (len(channels), levels)
    lags = [max(1, int(positive("max_lag", max_lag) * grid.sfreq / 2**j)) for j in range(1, levels + 1)]

    transform = partial(kernels.details, size=grid.size, wavelet=wavelet, levels=levels)
    d = over_windows(transform, eeg, grid, (len(channels), bands[-1][1]))
    masks = [] if reject is None else [_mask(reject, channels, grid)]
    kernel = partial(kernels.of_epochs, bands=bands, lags=lags, groups=channel_groups(channels, groups))
    each = in_longer_blocks(with_context(kernel, d, *masks, before=1, shape=(len(kernels.OF_EPOCHS), *size)))
    own, usual = (dict(zip(kernels.OF_EPOCHS, rows, strict=True)) for rows in (each, background(each, fixed)))
    spread = with_context(history.deviation, usual["slope"], usual["slope squared"])
    series = own | {
        "RAA": relative(own["amplitude"], usual["amplitude"]),
        "RP": relative(own["power"], _power_background(own["power"], fixed)),
        "RG": relative(own["slope"], spread),
        "RBV": relative(own["BV"], usual["BV"]),
        "RXC": relative(own["MXC"], usual["MXC"]),
    }
    dims = ("channel", "scale", "window")
    return xr.Dataset(
        {
            name: (dims, smoothed(series[name], smooth, window), {"long_name": meaning, "units": "1"})
            for name, meaning in FEATURES.items()
        },
        coords={"channel": text_array(channels), "window": grid.centres, **dyadic_scales(grid.sfreq, levels)},
        attrs=call_attrs(
            eeg,
            window=window,
            smooth=smooth,
            reference=reference,
            levels=levels,
            wavelet=wavelet,
            max_lag=max_lag,
        ),
    )
