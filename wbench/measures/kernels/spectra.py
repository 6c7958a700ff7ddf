"""Power spectra of windows."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from wbench.core.kernels import varying


def hann(size: int) -> np.ndarray:
    """The periodic taper, as SciPy's spectra use it."""
    return np.hanning(size + 1)[:-1]


def periodogram(windows: np.ndarray) -> np.ndarray:
    """Each frequency's part of the mean square, for windows along the last axis.

    It is SciPy's one-sided `periodogram` with a Hann taper and the mean removed, times the width of a bin.
    Single precision stays single.
    """
    size = windows.shape[-1]
    taper = hann(size).astype(windows.dtype)
    centred = windows - windows.mean(axis=-1, keepdims=True)
    power = np.abs(fft.rfft(centred * taper)) ** 2
    power[..., 1 : (size + 1) // 2] *= 2  # for the negative frequencies, which 0 Hz and Nyquist's lack
    return power / (size * (taper**2).sum())


def power_in_bands(x: np.ndarray, *, size: int, step: int, in_band: np.ndarray) -> np.ndarray:
    """(channel, band, window), NaN where a channel is flat. `in_band` is a mask (band, frequency)."""
    weights = in_band.astype(float)
    power = []
    for row in x:  # one at a time, as overlapping windows take much more memory than their signal
        windows = sliding_window_view(row, size)[::step]
        power.append(weights @ periodogram(windows).T)
    return np.where(varying(x, size, step)[:, None], power, np.nan)


def power_density(x: np.ndarray, *, size: int, step: int, sfreq: float, wanted: np.ndarray) -> np.ndarray:
    """(channel, frequency, window) per Hz, NaN where a channel is flat. `wanted` is a mask of the frequencies."""
    power = [periodogram(sliding_window_view(row, size)[::step])[:, wanted].T for row in x]
    return np.where(varying(x, size, step)[:, None], np.array(power) * size / sfreq, np.nan)


def to_decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.where(power > 0, power, np.nan))
