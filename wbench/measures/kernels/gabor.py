"""Array kernels for Gabor wavelet cross-correlation. A period is a scale's length in samples."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wbench.core._simd import fourier, peaks
from wbench.core._simd.lanes import WIDTH
from wbench.core.arrays import mean_known
from wbench.core.kernels import plain, varying

REACH = 2.2  # periods on either side of a wavelet's centre


def half_width(period: float) -> int:
    return int(REACH * period + 1e-9)


def most_lag(period: float) -> int:
    return int(period / 2 + 1e-9)


def wavelet(period: float) -> np.ndarray:
    """exp(-u^2) cos(2 pi u) / sqrt(period), less the multiple of its envelope that makes it sum to zero."""
    u = np.arange(-half_width(period), half_width(period) + 1) / period
    envelope = np.exp(-(u**2))
    carrier = np.cos(2 * np.pi * u)
    return envelope * (carrier - envelope @ carrier / envelope.sum()) / np.sqrt(period)


@lru_cache(128)
def _tables(period: float, length: int) -> tuple[np.ndarray, np.ndarray]:
    """The `response` and `turns` that the search takes. Nearly all energy is below 1.7 / period."""
    length = len((plan := fourier.plan(length)).places)
    frequencies = np.arange(1, min(int(1.7 * length / period), (length - 1) // 2) + 1) / length
    lags = np.arange(most_lag(period) // 4 * 4 + 4).reshape(-1, 1, 4)
    return fourier.response(wavelet(period), plan), np.exp(2j * np.pi * frequencies[:, None] * lags)


def _maxima(segments: np.ndarray, pairs: np.ndarray, size: int, periods: Sequence[float]) -> np.ndarray:
    """(2, segment, scale, pair) for the central `size` samples of up to WIDTH segments (segment, channel, sample).

    NaN where a channel is flat in those samples, or missing within the wavelet's reach of them.
    """
    segments, length = plain(segments), segments.shape[-1]
    margin = (length - size) // 2
    plan = fourier.plan(length)
    known = np.isfinite(segments)
    moving = varying(segments[..., margin : margin + size].reshape(-1, size), size, size).reshape(
        len(segments), -1
    )
    both = peaks.spectra(segments, margin, plan)
    whole = known.all() and moving.all()
    out = np.empty((2, len(segments), len(periods), len(pairs)))
    for scale, period in enumerate(periods):
        found = peaks.peaks(both, plan, *_tables(period, length), margin, size, most_lag(period), pairs)
        out[:, :, scale] = found.transpose(1, 2, 0)[:, : len(segments)]
        if not whole:
            reach = slice(margin - half_width(period), margin + size + half_width(period))
            out[1, :, scale][~(moving & known[..., reach].all(axis=-1))[:, pairs].all(axis=-1)] = np.nan
    out[0] = np.where(np.isnan(out[1]), np.nan, np.minimum(out[0], 1))
    return out


def _pairs(channels: int) -> np.ndarray:
    return np.stack(np.triu_indices(channels, 1), axis=1)


def maxima(x: np.ndarray, *, size: int, periods: Sequence[float]) -> np.ndarray:
    """(2, pair, scale, epoch): the maximum of WCC, and its lag in samples. x has the longest wavelet's margin."""
    segments = sliding_window_view(x, size + 2 * half_width(max(periods)), axis=1)[:, ::size].swapaxes(0, 1)
    pairs = _pairs(len(x))
    found = [_maxima(segments[k : k + WIDTH], pairs, size, periods) for k in range(0, len(segments), WIDTH)]
    return np.concatenate(found, axis=1).transpose(0, 3, 2, 1)


def surrogate_maxima(
    segments: np.ndarray, couples: np.ndarray, size: int, periods: Sequence[float]
) -> np.ndarray:
    """(couple, scale, pair): the maxima when channel a comes from one segment and channel b from another."""
    _, channels, length = segments.shape
    pairs = _pairs(channels) + [0, channels]
    groups = (couples[k : k + WIDTH] for k in range(0, len(couples), WIDTH))
    joined = (segments[group].reshape(len(group), 2 * channels, length) for group in groups)
    return np.concatenate([_maxima(both, pairs, size, periods)[0] for both in joined])


def convolved(x: np.ndarray, *, periods: Sequence[float]) -> np.ndarray:
    """(channel, scale, sample): the wavelet transform. x has the longest wavelet's margin."""
    margin = half_width(max(periods))
    out = np.empty((len(x), len(periods), x.shape[1] - 2 * margin))
    for scale, period in enumerate(periods):
        spare = margin - half_width(period)
        out[:, scale] = [np.convolve(row[spare : len(row) - spare], wavelet(period), "valid") for row in x]
    return out


def pair_function(x: np.ndarray, *, size: int, periods: Sequence[float]) -> np.ndarray:
    """(scale, lag, epoch) for two channels, NaN beyond each scale's own lags."""
    widest = most_lag(max(periods))
    margin = half_width(max(periods))
    waves = convolved(x - mean_known(x, 1)[:, None], periods=periods).reshape(2, len(periods), -1, size)
    usable = varying(x[:, margin : x.shape[1] - margin], size, size).all(axis=0) & np.isfinite(waves).all(
        axis=(0, 3)
    )
    out = np.full((len(periods), 2 * widest + 1, waves.shape[2]), np.nan)
    for scale, most in enumerate(map(most_lag, periods)):
        for lag in range(-most, most + 1):
            a = waves[0, scale, :, max(-lag, 0) : size - max(lag, 0)]
            b = waves[1, scale, :, max(lag, 0) : size - max(-lag, 0)]
            out[scale, widest + lag] = np.vecdot(a, b) / np.sqrt(np.vecdot(a, a) * np.vecdot(b, b))
    return np.where(usable[:, None], out, np.nan)


def per_channel(values: np.ndarray, *, channels: int) -> np.ndarray:
    """(channel, ...): the mean of values (pair, ...) over each channel's known pairs."""
    known = np.isfinite(values)
    filled = np.where(known, values, 0)
    total, count = np.zeros((2, channels, *values.shape[1:]))
    first = 0
    for a in range(channels - 1):
        own = slice(first, first := first + channels - 1 - a)
        total[a] += filled[own].sum(axis=0)
        count[a] += known[own].sum(axis=0)
        total[a + 1 :] += filled[own]
        count[a + 1 :] += known[own]
    with np.errstate(invalid="ignore"):
        return total / count


def histogram(peak: np.ndarray, *, bins: int) -> np.ndarray:
    """(bin, epoch): counts over pairs and scales, in equal bins from 0 to 1. Below 0 counts as 0."""
    values = peak.reshape(-1, peak.shape[-1])
    place = np.where(np.isnan(values), bins, np.clip(values * bins, 0, bins - 1)).astype(np.intp)
    counts = np.bincount(
        (place * values.shape[1] + np.arange(values.shape[1])).ravel(), minlength=(bins + 1) * values.shape[1]
    )
    return counts.reshape(bins + 1, -1)[:-1] * 1.0


def totals(
    peak: np.ndarray, lag: np.ndarray, states: np.ndarray, *, chance: np.ndarray, limits: np.ndarray
) -> np.ndarray:
    """(5, state, pair, scale): sums over epochs of 1, max_wcc, above chance, timed, and the timed lags.

    A lag counts as timed when its peak is above chance and inside the range of lags: a maximum on the
    edge is no peak, and only says that the channels have opposite polarity.
    """
    out = np.empty((5, len(states), *peak.shape[:2]))
    for k, state in enumerate(states):
        values = peak[..., state]
        lags = lag[..., state]
        above = values > chance[k, ..., None]
        timed = above & (np.abs(lags) < limits[:, None])
        for target, terms in zip(out, (np.isfinite(values), values, above, timed, lags * timed), strict=True):
            target[k] = np.nansum(terms, axis=-1)
    return out
