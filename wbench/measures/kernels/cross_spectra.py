"""Connectivity from the cross-spectra of a window's segments.

Spectra are (channel, segment, part, frequency, window), where the two parts are the real and the imaginary.
Each measure takes one window's with the rows a and b of the pairs, and gives (pair, frequency).
S is a segment's cross-spectrum. NumPy alone would hold it for every pair, and takes ten times as long.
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


@compiled
def _lagged(a: np.ndarray, b: np.ndarray, segment: int, k: int) -> float:
    """Im S of two channels' spectra, in one segment and at one frequency."""
    return a[segment, 0, k] * b[segment, 1, k] - a[segment, 1, k] * b[segment, 0, k]


@compiled
def coherence(spectra: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    _, segments, _, frequencies = spectra.shape
    real = np.zeros((len(a), frequencies))
    imaginary = np.zeros((len(a), frequencies))
    for pair in range(len(a)):
        x = spectra[a[pair]]
        y = spectra[b[pair]]
        for segment in range(segments):
            for k in range(frequencies):
                real[pair, k] += x[segment, 0, k] * y[segment, 0, k] + x[segment, 1, k] * y[segment, 1, k]
                imaginary[pair, k] += _lagged(x, y, segment, k)
    return np.sqrt(real**2 + imaginary**2)


@compiled
def imaginary_coherence(spectra: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    _, segments, _, frequencies = spectra.shape
    imaginary = np.zeros((len(a), frequencies))
    for pair in range(len(a)):
        x = spectra[a[pair]]
        y = spectra[b[pair]]
        for segment in range(segments):
            for k in range(frequencies):
                imaginary[pair, k] += _lagged(x, y, segment, k)
    return np.abs(imaginary)


@compiled
def wpli(spectra: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    _, segments, _, frequencies = spectra.shape
    signed = np.zeros((len(a), frequencies))
    sizes = np.zeros((len(a), frequencies))
    for pair in range(len(a)):
        x = spectra[a[pair]]
        y = spectra[b[pair]]
        for segment in range(segments):
            for k in range(frequencies):
                lagged = _lagged(x, y, segment, k)
                signed[pair, k] += lagged
                sizes[pair, k] += abs(lagged)
    return np.where(sizes < _ROUNDING, 0.0, np.abs(signed) / sizes)


def plv(spectra: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return coherence(_phases(spectra), a, b) / spectra.shape[1]


MEASURES = {"coherence": coherence, "imaginary_coherence": imaginary_coherence, "plv": plv, "wpli": wpli}


def band_means(
    spectra: np.ndarray, *, measure: str, a: np.ndarray, b: np.ndarray, in_band: np.ndarray
) -> np.ndarray:
    """One of the MEASURES as (pair, band, window). `in_band` is a mask (band, frequency)."""
    weights = (in_band / in_band.sum(axis=1, keepdims=True)).T.copy()
    windows = np.ascontiguousarray(np.moveaxis(spectra, -1, 0))
    means = np.empty((len(windows), len(a), len(in_band)))
    for window, out in zip(windows, means, strict=True):
        np.dot(MEASURES[measure](window, a, b), weights, out=out)
    return np.moveaxis(means, 0, -1)
