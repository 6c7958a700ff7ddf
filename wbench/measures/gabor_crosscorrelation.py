"""Gabor wavelet cross-correlation between channels, and its chance level."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from wbench.core.arrays import quantiles
from wbench.core.errors import InputError, positive, unknown, whole
from wbench.core.kinds import find_channel
from wbench.core.signal import as_signal, duration_of, names_of, text_array
from wbench.core.windows import (
    Grid,
    all_at_once,
    as_they_are,
    at_segments,
    over_windows,
    window_grid,
    with_context,
)
from wbench.measures.kernels import gabor as kernels
from wbench.measures.labels import call_attrs
from wbench.measures.surrogates import draw_starts
from wbench.preprocess.filters import below_nyquist, mention_empty_band

Freqs = Sequence[float] | np.ndarray | None
_SCALES_A_TASK = 10
_SEGMENTS = 40  # stretches of the recording from which surrogates are paired


def frequency_ladder(highest: float = 200 / 26, count: int = 7, per_octave: float = 10) -> np.ndarray:
    """`count` frequencies in Hz, falling from `highest` in equal ratios. The default is the study's."""
    steps = np.arange(whole("count", count)) / positive("per_octave", per_octave)
    return positive("highest", highest) / 2**steps


def _prepare(
    eeg: xr.DataArray, freqs: Freqs, window: float, least: int = 2
) -> tuple[Grid, list[float], dict[str, Any]]:
    """The epochs, each scale's period in samples, and the scale coordinates."""
    if eeg.sizes["channel"] < least:
        raise InputError(
            f"Cross-correlation needs at least 2 channels, but there is only {names_of(eeg)[0]}."
        )
    sfreq = eeg.attrs["sfreq"]
    given = frequency_ladder() if freqs is None else np.ravel(freqs)
    hertz = np.array([below_nyquist("freqs", freq, sfreq) for freq in given.tolist()])
    if not len(hertz):
        raise InputError("freqs is empty. Give at least one frequency in Hz.")
    mention_empty_band(eeg, hertz.max())
    if 2 * kernels.half_width(sfreq / hertz.min()) + 1 > eeg.sizes["time"]:
        raise InputError(
            f"The wavelet at {hertz.min():g} Hz is {2 * kernels.REACH / hertz.min():.3g} s long, longer than the "
            f"recording ({duration_of(eeg):g} s). Use higher freqs or a longer recording."
        )
    grid = window_grid(eeg, window, window)
    if least > 1 and kernels.most_lag(sfreq / hertz.min()) >= grid.size - 1:
        raise InputError(
            f"At {hertz.min():g} Hz lags reach {0.5 / hertz.min():.3g} s, which leaves nothing of "
            f"window={window:g} s to correlate. Use higher freqs or a longer window."
        )
    coords = {"scale": np.arange(1, len(hertz) + 1), "freq": ("scale", hertz, {"units": "Hz"})}
    return grid, (sfreq / hertz).tolist(), coords


def _pair_coords(channels: list[str]) -> dict[str, Any]:
    a, b = (text_array(channels)[rows] for rows in np.triu_indices(len(channels), 1))
    return {"pair": np.arange(len(a)), "channel_a": ("pair", a), "channel_b": ("pair", b)}


def gabor_crosscorrelation(eeg: xr.DataArray, *, freqs: Freqs = None, window: float = 2.0) -> xr.Dataset:
    """The peak of each channel pair's Gabor wavelet cross-correlation in adjacent epochs. Lazy.

    WCC(lag) = sum Wa(t) Wb(t + lag) / sqrt(sum Wa(t)^2 sum Wb(t + lag)^2), over the samples where both lie
    in the epoch, for lags up to half a period.

    - `max_wcc` (pair, scale, window): the signed maximum. Judge it against `chance_level`.
    - `lag` (pair, scale, window): where it lies, in s, positive when `channel_b` follows `channel_a`.
    - `strength` (channel, scale, window): a channel's mean `max_wcc` over its partners.

    Parameters
    ----------
    eeg : a signal of at least two channels.
    freqs : in Hz. By default 7 steps from 7.69 to 5.08.
    window : an epoch's seconds.

    Examples
    --------
    >>> wb.gabor_crosscorrelation(eeg, freqs=[10, 5]).max_wcc.shape
    (171, 2, 35)
    """
    eeg = as_signal(eeg)
    grid, periods, scales = _prepare(eeg, freqs, window)
    channels = names_of(eeg)
    pairs = _pair_coords(channels)
    grid = grid.limited(len(pairs["pair"]) * len(periods))
    peaks = []
    strengths = []
    for first in range(0, len(periods), _SCALES_A_TASK):
        some = periods[first : first + _SCALES_A_TASK]
        kernel = partial(kernels.maxima, size=grid.size, periods=some)
        shape = (2, len(pairs["pair"]), len(some))
        margin = kernels.half_width(max(some))
        peaks.append(over_windows(kernel, eeg, grid, shape, margin=margin))
        mean = partial(kernels.per_channel, channels=len(channels))
        strengths.append(with_context(mean, peaks[-1][0], shape=(len(channels), len(some))))
    peak = da.concatenate(peaks, axis=2)
    dims = ("pair", "scale", "window")
    return xr.Dataset(
        {
            "max_wcc": (dims, peak[0], {"units": "1"}),
            "lag": (dims, peak[1] / grid.sfreq, {"units": "s"}),
            "strength": (("channel", *dims[1:]), da.concatenate(strengths, axis=1), {"units": "1"}),
        },
        coords={"channel": text_array(channels), "window": grid.centres, **pairs, **scales},
        attrs=call_attrs(eeg, window=window, freqs=scales["freq"][1]),
    )


def pair_crosscorrelation(
    eeg: xr.DataArray, a: str, b: str, *, freqs: Freqs = None, window: float = 2.0
) -> xr.DataArray:
    """One pair's whole WCC (scale, lag, window), lazily. It is NaN beyond half of each scale's period."""
    eeg = as_signal(eeg)
    rows = []
    for name in (a, b):
        if not (found := find_channel(name, names_of(eeg), eeg["label"].values.tolist())):
            raise InputError(unknown("channel", name, names_of(eeg)))
        rows.append(found[0])
    eeg = as_signal(eeg.isel(channel=rows))
    grid, periods, scales = _prepare(eeg, freqs, window)
    lags = np.arange(-kernels.most_lag(max(periods)), kernels.most_lag(max(periods)) + 1) / grid.sfreq
    kernel = partial(kernels.pair_function, size=grid.size, periods=periods)
    shape = (len(periods), len(lags))
    return xr.DataArray(
        over_windows(
            kernel, eeg, grid.limited(shape[0] * shape[1]), shape, margin=kernels.half_width(max(periods))
        ),
        dims=("scale", "lag", "window"),
        coords={"lag": ("lag", lags, {"units": "s"}), "window": grid.centres, **scales},
        name="wcc",
        attrs=call_attrs(eeg, window=window, channel_a=names_of(eeg)[0], channel_b=names_of(eeg)[1]),
    )


def gabor_transform(eeg: xr.DataArray, *, freqs: Freqs = None) -> xr.DataArray:
    """The real Gabor wavelet transform (channel, scale, time), lazily. NaN where a wavelet passes the data."""
    eeg = as_signal(eeg)
    _, periods, scales = _prepare(eeg, freqs, duration_of(eeg), least=1)
    margin = kernels.half_width(max(periods))
    shape = (eeg.sizes["channel"], len(periods))
    data = with_context(
        partial(kernels.convolved, periods=periods), eeg.data, before=margin, after=margin, shape=shape
    )
    return xr.DataArray(
        data, dims=("channel", "scale", "time"), coords=eeg.coords, name="gabor"
    ).assign_coords(scales)


def _level(
    segments: np.ndarray, *, couples: np.ndarray, size: int, periods: Sequence[float], level: float
) -> np.ndarray:
    segments = np.moveaxis(segments, -1, 0)
    groups = (periods[first : first + _SCALES_A_TASK] for first in range(0, len(periods), _SCALES_A_TASK))
    levels = [
        quantiles(kernels.surrogate_maxima(segments, couples, size, some), [level])[0] for some in groups
    ]
    return np.concatenate(levels).T


def chance_level(
    eeg: xr.DataArray,
    *,
    freqs: Freqs = None,
    window: float = 2.0,
    level: float = 0.95,
    spans: Sequence[tuple[float, float]] | None = None,
    surrogates: int = 200,
    seed: int = 0,
) -> xr.DataArray:
    """The `max_wcc` (pair, scale) that an epoch of unrelated channels stays below with chance `level`. Lazy.

    A surrogate takes a pair's two channels from different times of the recording, at least an epoch and a
    wavelet apart. `spans` limits those times to (start, stop) seconds: rhythmic EEG correlates highly by
    chance, so give each state its own level. NaN where the spans are too short.
    """
    eeg = as_signal(eeg)
    grid, periods, scales = _prepare(eeg, freqs, window)
    if positive("level", level) >= 1:
        raise InputError(f"level must lie between 0 and 1, got {level!r}.")
    pairs = _pair_coords(names_of(eeg))
    rng = np.random.default_rng(whole("seed", seed, 0))
    length = grid.size + 2 * kernels.half_width(max(periods))
    starts = draw_starts(eeg, spans, length, _SEGMENTS, rng)
    apart = np.argwhere(np.abs(starts - starts[:, None]) >= length)
    couples = rng.permutation(apart)[: whole("surrogates", surrogates, 20)]
    shape = len(pairs["pair"]), len(periods)
    data = da.full(shape, np.nan)
    if len(couples) * (1 - level) >= 1:
        segments = at_segments(as_they_are, eeg, starts, length, (eeg.sizes["channel"], length))
        kernel = partial(_level, couples=couples, size=grid.size, periods=periods, level=level)
        data = all_at_once(kernel, segments, shape)
    attrs = call_attrs(eeg, window=window, level=level, surrogates=len(couples), seed=seed)
    return xr.DataArray(data, dims=("pair", "scale"), coords=pairs | scales, name="chance", attrs=attrs)
