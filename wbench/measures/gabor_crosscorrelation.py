"""Gabor wavelet cross-correlation (WCC) between channels."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from wbench.core.blocks import split
from wbench.core.errors import InputError, positive, unknown, whole
from wbench.core.kinds import find_channel
from wbench.core.signal import as_signal, duration_of, labels_of, names_of, text_array
from wbench.core.streams import with_context
from wbench.core.windows import Grid, over_windows, window_grid
from wbench.measures.kernels import gabor, pair_summaries
from wbench.measures.labels import call_attrs, pair_coords
from wbench.preprocess.filters import below_nyquist, mention_empty_band

Freqs = Sequence[float] | np.ndarray | None

SCALES_A_TASK = 10


def gabor_crosscorrelation(eeg: xr.DataArray, *, freqs: Freqs = None, window: float = 2.0) -> xr.Dataset:
    """The peak of each channel pair's Gabor wavelet cross-correlation, in adjacent epochs.

    With W a channel's `gabor_transform`, and sums over the samples where both t and t + lag lie in the epoch,

        WCC(lag) = sum Wa(t) Wb(t + lag) / sqrt(sum Wa(t)^2 sum Wb(t + lag)^2)

    for lags up to half a period.

    Parameters
    ----------
    eeg : a signal of at least two channels.
    freqs : in Hz. By default 7 steps from 7.69 to 5.08.
    window : an epoch's seconds.

    Returns
    -------
    A lazy Dataset of:

    - `max_wcc` (pair, scale, window): the signed maximum. Judge it against `chance_level`.
    - `lag` (pair, scale, window): where it lies, in s, positive when `channel_b` follows `channel_a`.
    - `strength` (channel, scale, window): a channel's mean `max_wcc` over its partners.

    References
    ----------
    The Johns Hopkins Epilepsy Center's wavelet cross-correlation method, after Mizuno-Matsumoto and others.

    Examples
    --------
    >>> wb.gabor_crosscorrelation(eeg, freqs=[10, 5]).max_wcc.shape
    (171, 2, 35)
    """
    eeg = as_signal(eeg)
    grid, periods, scales = epochs_and_scales(eeg, freqs, window)
    channels = names_of(eeg)
    pairs = pair_coords(channels)
    pair_count = len(pairs["pair"])
    grid = grid.limited(pair_count * len(periods))

    maxima = []
    strengths = []
    over_partners = partial(pair_summaries.per_channel, channels=len(channels))
    for first, last in split(len(periods), SCALES_A_TASK):
        some = periods[first:last]
        kernel = partial(gabor.maxima, size=grid.size, periods=some)
        found = over_windows(
            kernel, eeg, grid, (2, pair_count, len(some)), margin=gabor.half_width(max(some))
        )
        maxima.append(found)
        strengths.append(with_context(over_partners, found[0], shape=(len(channels), len(some))))
    max_wcc, lag = da.concatenate(maxima, axis=2)

    by_pair = ("pair", "scale", "window")
    return xr.Dataset(
        {
            "max_wcc": (by_pair, max_wcc, {"units": "1"}),
            "lag": (by_pair, lag / grid.sfreq, {"units": "s"}),
            "strength": (("channel", "scale", "window"), da.concatenate(strengths, axis=1), {"units": "1"}),
        },
        coords={"channel": text_array(channels), "window": grid.centres, **pairs, **scales},
        attrs=call_attrs(eeg, window=window, freqs=scales["freq"].values),
    )


def pair_crosscorrelation(
    eeg: xr.DataArray, a: str, b: str, *, freqs: Freqs = None, window: float = 2.0
) -> xr.DataArray:
    """One pair's WCC at every lag.

    Parameters
    ----------
    eeg : a signal.
    a, b : two of its channels.
    freqs, window : as for `gabor_crosscorrelation`.

    Returns
    -------
    A lazy DataArray (scale, lag, window). It is NaN beyond half of each scale's period.

    References
    ----------
    As for `gabor_crosscorrelation`.
    """
    eeg = as_signal(eeg)
    eeg = as_signal(eeg.isel(channel=[_row_of(eeg, a), _row_of(eeg, b)]))
    grid, periods, scales = epochs_and_scales(eeg, freqs, window)
    most_lag = gabor.most_lag(max(periods))
    lags = np.arange(-most_lag, most_lag + 1) / grid.sfreq

    kernel = partial(gabor.pair_function, size=grid.size, periods=periods)
    grid = grid.limited(len(periods) * len(lags))
    wcc = over_windows(kernel, eeg, grid, (len(periods), len(lags)), margin=gabor.half_width(max(periods)))

    channel_a, channel_b = names_of(eeg)
    return xr.DataArray(
        wcc,
        dims=("scale", "lag", "window"),
        coords={"lag": ("lag", lags, {"units": "s"}), "window": grid.centres, **scales},
        name="wcc",
        attrs=call_attrs(eeg, window=window, channel_a=channel_a, channel_b=channel_b),
    )


def gabor_transform(eeg: xr.DataArray, *, freqs: Freqs = None) -> xr.DataArray:
    """The signal convolved with exp(-u^2) cos(2 pi u), where u is time in periods.

    The wavelet reaches 2.2 periods to either side, and is made to sum to zero.

    Parameters
    ----------
    eeg : a signal.
    freqs : as for `gabor_crosscorrelation`.

    Returns
    -------
    A lazy DataArray (channel, scale, time). It is NaN where a wavelet reaches past the data.

    References
    ----------
    As for `gabor_crosscorrelation`.
    """
    eeg = as_signal(eeg)
    periods, scales = _scales(eeg, freqs)
    margin = gabor.half_width(max(periods))
    kernel = partial(gabor.transform, periods=periods)
    waves = with_context(
        kernel, eeg.data, before=margin, after=margin, shape=(eeg.sizes["channel"], len(periods))
    )
    return xr.DataArray(
        waves, dims=("channel", "scale", "time"), coords=eeg.coords, name="gabor"
    ).assign_coords(scales)


def frequency_ladder(highest: float = 200 / 26, count: int = 7, per_octave: float = 10) -> np.ndarray:
    """Frequencies that fall in equal ratios, for `freqs`. The default is the study's.

    Parameters
    ----------
    highest : the first, in Hz.
    count : how many.
    per_octave : how many steps halve the frequency.

    Returns
    -------
    An array of frequencies in Hz.

    References
    ----------
    The default is the 7 scales of the method that `gabor_crosscorrelation` cites.
    """
    octaves = np.arange(whole("count", count)) / positive("per_octave", per_octave)
    return positive("highest", highest) / 2**octaves


def frequencies(freqs: Freqs) -> np.ndarray:
    """Those given, or else the study's."""
    return frequency_ladder() if freqs is None else np.ravel(freqs)


def _row_of(eeg: xr.DataArray, name: str) -> int:
    found = find_channel(name, names_of(eeg), labels_of(eeg))
    if not found:
        raise InputError(unknown("channel", name, names_of(eeg)))
    return found[0]


def _scales(eeg: xr.DataArray, freqs: Freqs) -> tuple[list[float], dict[str, Any]]:
    """Each scale's period in samples, and the scales' coordinates."""
    sfreq = eeg.attrs["sfreq"]
    hertz = np.array([below_nyquist("freqs", freq, sfreq) for freq in frequencies(freqs).tolist()])
    if not len(hertz):
        raise InputError("freqs is empty. Give at least one frequency in Hz.")
    mention_empty_band(eeg, hertz.max())
    lowest = hertz.min()
    if 2 * gabor.half_width(sfreq / lowest) + 1 > eeg.sizes["time"]:
        raise InputError(
            f"The wavelet at {lowest:g} Hz is {2 * gabor.REACH / lowest:.3g} s long, longer than the "
            f"recording ({duration_of(eeg):g} s). Use higher freqs or a longer recording."
        )
    coords = {"scale": np.arange(1, len(hertz) + 1), "freq": xr.Variable("scale", hertz, {"units": "Hz"})}
    return (sfreq / hertz).tolist(), coords


def epochs_and_scales(
    eeg: xr.DataArray, freqs: Freqs, window: float
) -> tuple[Grid, list[float], dict[str, Any]]:
    """The epochs, each scale's period in samples, and the scales' coordinates, once it is clear that they fit."""
    if eeg.sizes["channel"] < 2:
        raise InputError(
            f"Cross-correlation needs at least 2 channels, but there is only {names_of(eeg)[0]}."
        )
    periods, scales = _scales(eeg, freqs)
    grid = window_grid(eeg, window, window)
    if gabor.most_lag(max(periods)) >= grid.size - 1:
        lowest = scales["freq"].values.min()
        raise InputError(
            f"At {lowest:g} Hz lags reach {0.5 / lowest:.3g} s, which leaves nothing of "
            f"window={window:g} s to correlate. Use higher freqs or a longer window."
        )
    return grid, periods, scales
