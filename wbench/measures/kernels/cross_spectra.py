"""Connectivity from the cross-spectra of a window's segments.

Spectra are (channel, segment, part, frequency, window), where the two parts are the real and the imaginary.
The measures take them with the rows a and b of the pairs, and a mask (band, frequency).
"""

import numpy as np
from scipy import fft

from wbench.core.kernels import compiled, plain, varying
from wbench.measures.kernels.spectra import hann

_ROUNDING = 1e-10  # of the spectra's size, below which an imaginary part is none


@compiled
def _tapered(x: np.ndarray, starts: np.ndarray, taper: np.ndarray) -> np.ndarray:
    """(channel, segment, sample): the segments from these starts, each less its mean and tapered."""
    size = len(taper)
    segments = np.empty((len(x), len(starts), size))
    for channel in range(len(x)):
        for k, start in enumerate(starts):
            samples = x[channel, start : start + size]
            mean = samples.sum() / size
            for t in range(size):
                segments[channel, k, t] = (samples[t] - mean) * taper[t]
    return segments


@compiled
def _of_unit_power(spectra: np.ndarray, wanted: np.ndarray, out: np.ndarray) -> None:
    """One window's spectra (channel, segment, frequency), scaled so that the segments' powers add up to 1."""
    for channel in range(len(spectra)):
        power = np.zeros(len(wanted))
        for segment in range(spectra.shape[1]):
            for k, frequency in enumerate(wanted):
                value = spectra[channel, segment, frequency]
                out[channel, segment, 0, k] = value.real
                out[channel, segment, 1, k] = value.imag
                power[k] += value.real**2 + value.imag**2
        scale = 1 / np.sqrt(power)
        for segment in range(spectra.shape[1]):
            for k in range(len(wanted)):
                out[channel, segment, 0, k] *= scale[k]
                out[channel, segment, 1, k] *= scale[k]


def segment_starts(size: int, segment: int) -> np.ndarray:
    """Within a window of `size` samples, for segments that overlap by half."""
    return np.arange(0, size - segment + 1, segment - segment // 2)


def segment_spectra(x: np.ndarray, *, size: int, step: int, segment: int, wanted: np.ndarray) -> np.ndarray:
    """The spectra at the `wanted` frequencies' positions, with unit power. NaN where a channel is flat or missing."""
    x = plain(x)
    varies = varying(x, size, step)
    starts = segment_starts(size, segment)
    taper = hann(segment)
    spectra = np.empty((varies.shape[1], len(x), len(starts), 2, len(wanted)))
    for window, out in enumerate(spectra):  # one at a time, which stays in the processor's cache
        _of_unit_power(fft.rfft(_tapered(x, window * step + starts, taper)), wanted, out)
    spectra[~varies.T] = np.nan
    return np.moveaxis(spectra, 0, -1)


@compiled
def _cross_sums(spectra: np.ndarray, a: int, b: int, sums: np.ndarray) -> None:
    """For one window and pair, the sums over segments of Re S, Im S and |Im S| at each frequency."""
    sums[:] = 0
    for segment in range(spectra.shape[1]):
        for k in range(spectra.shape[3]):
            a_real = spectra[a, segment, 0, k]
            a_imaginary = spectra[a, segment, 1, k]
            b_real = spectra[b, segment, 0, k]
            b_imaginary = spectra[b, segment, 1, k]
            lagged = a_real * b_imaginary - a_imaginary * b_real
            sums[0, k] += a_real * b_real + a_imaginary * b_imaginary
            sums[1, k] += lagged
            sums[2, k] += abs(lagged)


@compiled
def _by_frequency(spectra: np.ndarray, a: np.ndarray, b: np.ndarray, count: int) -> np.ndarray:
    """(measure, pair, frequency) of one window: the first `count` of |<S>|, |Im <S>| and the wPLI."""
    frequencies = spectra.shape[3]
    values = np.empty((count, len(a), frequencies))
    sums = np.empty((3, frequencies))
    for pair in range(len(a)):
        _cross_sums(spectra, a[pair], b[pair], sums)
        for k in range(frequencies):
            values[0, pair, k] = np.sqrt(sums[0, k] ** 2 + sums[1, k] ** 2)
        if count > 1:
            for k in range(frequencies):
                values[1, pair, k] = abs(sums[1, k])
                values[2, pair, k] = 0 if sums[2, k] < _ROUNDING else abs(sums[1, k]) / sums[2, k]
    return values


@compiled
def _phases(spectra: np.ndarray) -> np.ndarray:
    """One window's spectra, each scaled to a size of 1."""
    phases = np.empty_like(spectra)
    for channel in range(len(spectra)):
        for segment in range(spectra.shape[1]):
            for k in range(spectra.shape[3]):
                real = spectra[channel, segment, 0, k]
                imaginary = spectra[channel, segment, 1, k]
                scale = 1 / np.sqrt(real**2 + imaginary**2)
                phases[channel, segment, 0, k] = real * scale
                phases[channel, segment, 1, k] = imaginary * scale
    return phases


def _windows(spectra: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(np.moveaxis(spectra, -1, 0))


def _band_means(values: np.ndarray, in_band: np.ndarray) -> np.ndarray:
    return values @ (in_band / in_band.sum(axis=1, keepdims=True)).T


def coherences(spectra: np.ndarray, *, a: np.ndarray, b: np.ndarray, in_band: np.ndarray) -> np.ndarray:
    """(measure, pair, band, window): coherence, imaginary coherence and wPLI, which come from the same sums."""
    by_window = [_band_means(_by_frequency(window, a, b, 3), in_band) for window in _windows(spectra)]
    return np.stack(by_window, axis=-1)


def phase_locking(spectra: np.ndarray, *, a: np.ndarray, b: np.ndarray, in_band: np.ndarray) -> np.ndarray:
    """(pair, band, window)."""
    by_window = [
        _band_means(_by_frequency(_phases(window), a, b, 1)[0], in_band) for window in _windows(spectra)
    ]
    return np.stack(by_window, axis=-1) / spectra.shape[1]
