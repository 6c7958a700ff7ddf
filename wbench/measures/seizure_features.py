"""The nine seizure-detection features."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import pywt
import xarray as xr

from wbench.core.english import listing
from wbench.core.errors import InputError, positive, unknown, warn, whole
from wbench.core.signal import as_signal, names_of, text_array
from wbench.core.streams import in_longer_blocks, with_context
from wbench.core.windows import Grid, over_windows, window_grid
from wbench.measures.kernels import epoch_features
from wbench.measures.kernels.backgrounds import deviation
from wbench.measures.labels import call_attrs, dyadic_scales
from wbench.measures.relative import (
    background,
    backgrounds_from,
    power_background,
    reference_epochs,
    relative,
    smoothed,
)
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


def seizure_features(
    eeg: xr.DataArray,
    *,
    smooth: float | None = 6.0,
    reference: Sequence[float] | xr.DataArray | None = None,
    reject: Any = None,
    window: float = 2.0,
    levels: int = 5,
    wavelet: str = "db4",
    max_lag: float = 0.25,
    groups: Sequence[Sequence[str]] | None = None,
) -> xr.Dataset:
    """Nine features that seizure detectors use, for each channel, wavelet scale and epoch.

    Each epoch gets a discrete wavelet transform. Below, d stands for a scale's detail coefficients, and an
    amplitude is the absolute difference between two successive extrema of d.

    Parameters
    ----------
    eeg : a signal, usually band-passed pairs at 200 Hz.
    smooth : seconds of a final centred median, or None.
    reference : a fixed background: (start, stop) in seconds, or another signal of the same rate, all of whose usable
        epochs count. By default the background of epoch i is epochs i-45 to i-31, so the relative features are NaN
        for the first 45 epochs.
    reject : a mask from `artefacts`. Its epochs are NaN, and enter no background.
    window : an epoch's seconds. Epochs are adjacent.
    levels, wavelet : the number of scales, and a discrete wavelet of PyWavelets.
    max_lag : seconds, for MXC.
    groups : lists of channels, for MXC. By default the four quadrants of the longitudinal montage.

    Returns
    -------
    A lazy Dataset of nine variables (channel, scale, window), all without units:

    - `RAA`: the mean amplitude, over the background's mean of the same.
    - `RSE`: mean(d^2), over its sum across the scales.
    - `CVA`: the variance of the amplitudes, over their squared mean.
    - `RP`: median(d^2), over a background with a half-life of 900 epochs.
    - `BV`: sum|diff d| / (max d - min d).
    - `MXC`: the absolute cross-correlation, averaged over lags and over the other channels of the group.
      It is NaN for a channel that has no others.
    - `RG`: mean|diff d|, over the standard deviation of |diff d| in the background.
    - `RBV`, `RXC`: BV and MXC, over the background's mean of the same.

    References
    ----------
    Kuhlmann, Cook, Fuller, Grayden, Burkitt and Mareels, "Correlation analysis of seizure detection features".

    Examples
    --------
    >>> wb.seizure_features(wb.bipolar(eeg), reference=(0, 30)).RAA.dims
    ('channel', 'scale', 'window')
    """
    eeg = as_signal(eeg)
    grid = window_grid(eeg, window, window)
    _check_transform(wavelet, levels, grid)
    mention_empty_band(eeg, grid.sfreq / 2)
    levels = int(levels)

    # Each epoch's own values, and their means over its background.
    series = _of_epochs(eeg, grid, reject, wavelet, levels, max_lag, groups)
    epoch = dict(zip(epoch_features.OF_EPOCHS, series, strict=True))
    if isinstance(reference, xr.DataArray) and "time" in reference.dims:
        other = _with_channels_of(eeg, as_signal(reference))
        others = _of_epochs(other, window_grid(other, window, window), None, wavelet, levels, max_lag, groups)
        means, usual_power = backgrounds_from(others, others[epoch_features.OF_EPOCHS.index("power")])
        reference_named: Any = "another signal"
    else:
        fixed = reference_epochs(reference, grid.centres.values, grid.size / grid.sfreq)
        means = background(series, fixed)
        usual_power = power_background(epoch["power"], fixed)
        reference_named = reference
    usual = dict(zip(epoch_features.OF_EPOCHS, means, strict=True))
    gradient_deviation = with_context(deviation, usual["gradient"], usual["gradient squared"])
    features = {
        "RAA": relative(epoch["amplitude"], usual["amplitude"]),
        "RSE": epoch["RSE"],
        "CVA": epoch["CVA"],
        "RP": relative(epoch["power"], usual_power),
        "BV": epoch["BV"],
        "MXC": epoch["MXC"],
        "RG": relative(epoch["gradient"], gradient_deviation),
        "RBV": relative(epoch["BV"], usual["BV"]),
        "RXC": relative(epoch["MXC"], usual["MXC"]),
    }

    dims = ("channel", "scale", "window")
    return xr.Dataset(
        {
            name: (dims, smoothed(values, smooth, window), {"long_name": FEATURES[name], "units": "1"})
            for name, values in features.items()
        },
        coords={
            "channel": text_array(names_of(eeg)),
            "window": grid.centres,
            **dyadic_scales(grid.sfreq, levels),
        },
        attrs=call_attrs(
            eeg,
            window=window,
            smooth=smooth,
            reference=reference_named,
            levels=levels,
            wavelet=wavelet,
            max_lag=max_lag,
        ),
    )


def _with_channels_of(eeg: xr.DataArray, reference: xr.DataArray) -> xr.DataArray:
    """The reference with the signal's channels in their order, and NaN for those that it lacks."""
    if reference.attrs["sfreq"] != eeg.attrs["sfreq"]:
        raise InputError(
            f"reference is at {reference.attrs['sfreq']:g} Hz, and the signal at {eeg.attrs['sfreq']:g}. Resample both."
        )
    channels = names_of(eeg)
    if names_of(reference) == channels:
        return reference
    missing = [name for name in channels if name not in names_of(reference)]
    if missing:
        warn(f"The reference lacks {listing(missing)}, whose relative features are therefore undefined.")
    labels = {name: coord for name, coord in eeg.coords.items() if coord.dims == ("channel",)}
    return as_signal(reference.reindex(channel=channels).assign_coords(labels))


def _of_epochs(
    eeg: xr.DataArray,
    grid: Grid,
    reject: Any,
    wavelet: str,
    levels: int,
    max_lag: float,
    groups: Sequence[Sequence[str]] | None,
) -> da.Array:
    """Lazy (quantity, channel, scale, epoch), for the quantities of `epoch_features.OF_EPOCHS`."""
    channels = names_of(eeg)
    bands = epoch_features.band_edges(grid.size, wavelet, levels)
    transform = partial(epoch_features.details, size=grid.size, wavelet=wavelet, levels=levels)
    d = over_windows(transform, eeg, grid, (len(channels), bands[-1][1]))

    samples = positive("max_lag", max_lag) * grid.sfreq
    lags = [max(1, int(samples / 2**scale)) for scale in range(1, levels + 1)]  # each scale halves the rate
    inputs = [d] if reject is None else [d, _mask(reject, channels, grid)]
    kernel = partial(
        epoch_features.of_epochs, bands=bands, lags=lags, groups=channel_groups(channels, groups)
    )
    shape = len(epoch_features.OF_EPOCHS), len(channels), levels
    return in_longer_blocks(with_context(kernel, *inputs, before=1, shape=shape))


def channel_groups(channels: list[str], groups: Sequence[Sequence[str]] | None) -> list[list[int]]:
    """The rows of each of MXC's groups."""
    for group in groups or []:
        for name in group:
            if name not in channels:
                raise InputError(f"groups: {unknown('channel', name, channels)}")
    return [[k for k, name in enumerate(channels) if name in group] for group in groups or _QUADRANTS]


def _check_transform(wavelet: str, levels: int, grid: Grid) -> None:
    if wavelet not in pywt.wavelist(kind="discrete"):
        raise InputError(unknown("wavelet", wavelet, pywt.wavelist(kind="discrete")))
    most_levels = pywt.dwt_max_level(grid.size, wavelet)
    if whole("levels", levels) > most_levels:
        raise InputError(
            f"levels={levels} is too many for a window of {grid.size} samples at {grid.sfreq:g} Hz: "
            f"{wavelet} allows at most {most_levels}. Use fewer levels, a longer window or a higher rate."
        )


def _aligned_mask(reject: xr.DataArray, channels: list[str], grid: Grid) -> Any:
    """The values (channel, epoch) of a labelled mask, True where any of its rules rejects."""
    reject = reject.any([dim for dim in reject.dims if dim not in ("channel", "window")])
    if "channel" in reject.coords and names_of(reject) != channels:
        missing = [name for name in channels if name not in names_of(reject)]
        if missing:
            raise InputError(f"reject has no channel {missing[0]!r}. Make it from the same montage.")
        reject = reject.sel(channel=channels)
    if "window" in reject.coords and reject.sizes["window"] == grid.count:
        apart = np.abs(reject["window"].values - grid.centres.values).max()
        if apart > grid.size / grid.sfreq / 4:
            raise InputError(
                f"reject's windows are up to {apart:g} s from the epochs. Make it at the same rate."
            )
    return reject.transpose("channel", "window").data


def _mask(reject: Any, channels: list[str], grid: Grid) -> da.Array:
    if isinstance(reject, xr.DataArray) and {"channel", "window"} <= set(reject.dims):
        reject = _aligned_mask(reject, channels, grid)
    if np.shape(reject) != (len(channels), grid.count):
        raise InputError(
            f"reject must be a mask (channel, window) of shape {(len(channels), grid.count)}, such as "
            f"artefacts(eeg) gives; got shape {np.shape(reject)}."
        )
    return da.asarray(reject)
