"""The Gabor wavelet transform, and the cross-correlation (WCC) of two channels' transforms.

A scale is given by its period in samples. A signal `x` has `half_width` of the longest period to spare on each side.
`pair_function` is the definition written out. `maxima` finds its peak for every pair without computing all of it.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wbench.core import _simd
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
    offset = envelope @ carrier / envelope.sum()
    return envelope * (carrier - offset) / np.sqrt(period)


def transform(x: np.ndarray, *, periods: Sequence[float]) -> np.ndarray:
    """(channel, scale, sample)."""
    margin = half_width(max(periods))
    out = np.empty((len(x), len(periods), x.shape[1] - 2 * margin))
    for scale, period in enumerate(periods):
        spare = margin - half_width(period)
        out[:, scale] = [np.convolve(row[spare : len(row) - spare], wavelet(period), "valid") for row in x]
    return out


def pair_function(x: np.ndarray, *, size: int, periods: Sequence[float]) -> np.ndarray:
    """WCC (scale, lag, epoch) of two channels, NaN beyond each scale's own lags."""
    widest = most_lag(max(periods))
    margin = half_width(max(periods))
    centred = x - mean_known(x, 1)[:, None]
    waves = transform(centred, periods=periods).reshape(2, len(periods), -1, size)

    wcc = np.full((len(periods), 2 * widest + 1, waves.shape[2]), np.nan)
    for scale, period in enumerate(periods):
        for lag in range(-most_lag(period), most_lag(period) + 1):
            a = waves[0, scale, :, max(-lag, 0) : size - max(lag, 0)]
            b = waves[1, scale, :, max(lag, 0) : size - max(-lag, 0)]
            wcc[scale, widest + lag] = np.vecdot(a, b) / np.sqrt(np.vecdot(a, a) * np.vecdot(b, b))

    both_vary = varying(x[:, margin : x.shape[1] - margin], size, size).all(axis=0)
    both_known = np.isfinite(waves).all(axis=(0, 3))
    return np.where((both_vary & both_known)[:, None], wcc, np.nan)


def _segment_maxima(
    segments: np.ndarray, size: int, periods: Sequence[float], couples: np.ndarray | None = None
) -> np.ndarray:
    """(2, segment, scale, pair) for the epoch in the middle of each of a few segments (segment, channel, sample).

    NaN where a channel is flat in the epoch, or missing within the wavelet's reach of it. With `couples` of segments
    it is by couple: channel a is from the one, and b from the other.
    """
    segments = plain(segments)
    pairs = _all_pairs(segments.shape[1])
    scales = [(period, most_lag(period)) for period in periods]
    found = _simd.correlation_peaks(segments, size, pairs, wavelet, scales, couples)
    peak, lag = found  # changed in place, as many channels' surrogates take hundreds of megabytes

    margin = (segments.shape[-1] - size) // 2
    middles = segments[..., margin : margin + size].reshape(-1, size)
    varies = varying(middles, size, size).reshape(len(segments), -1)
    known = np.isfinite(segments)
    if not (known.all() and varies.all()):
        for scale, period in enumerate(periods):
            reach = slice(margin - half_width(period), margin + size + half_width(period))
            usable = varies & known[..., reach].all(axis=-1)
            for_a, for_b = (usable, usable) if couples is None else usable[couples.T]
            lag[:, scale][~(for_a[:, pairs[:, 0]] & for_b[:, pairs[:, 1]])] = np.nan
    np.minimum(peak, 1, out=peak)
    peak[np.isnan(lag)] = np.nan
    return found


@cache
def _all_pairs(channels: int) -> np.ndarray:
    return np.stack(np.triu_indices(channels, 1), axis=1)


def maxima(x: np.ndarray, *, size: int, periods: Sequence[float]) -> np.ndarray:
    """(2, pair, scale, epoch): the maximum of WCC, and its lag in samples."""
    length = size + 2 * half_width(max(periods))
    segments = sliding_window_view(x, length, axis=1)[:, ::size].swapaxes(0, 1)
    found = [
        _segment_maxima(segments[first : first + _simd.WIDTH], size, periods)
        for first in range(0, len(segments), _simd.WIDTH)
    ]
    return np.concatenate(found, axis=1).transpose(0, 3, 2, 1)


def surrogate_maxima(
    segments: np.ndarray, couples: np.ndarray, size: int, periods: Sequence[float]
) -> np.ndarray:
    """(couple, scale, pair): the maxima when channel a comes from one segment, and channel b from another."""
    peak, _ = _segment_maxima(segments, size, periods, couples)
    return peak
