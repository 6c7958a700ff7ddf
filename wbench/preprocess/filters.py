"""Zero-phase resampling and filters. Each continuous stretch is treated on its own, and a dropout stays flat."""

import math
from fractions import Fraction
from functools import partial

import numpy as np
import xarray as xr

from wbench.core.errors import InputError, positive, warn
from wbench.core.signal import as_signal, kinds_of, labels_of, make_signal, names_of, start_of
from wbench.core.streams import at_new_rate, with_context
from wbench.preprocess import kernels

_MOST_PHASES = 4096


def _dropout(eeg: xr.DataArray) -> int:
    """How many equal samples make a dropout: a second's."""
    return max(int(eeg.attrs["sfreq"]), 8)


def resample(eeg: xr.DataArray, sfreq: float) -> xr.DataArray:
    """The signal at another rate in Hz, lazily. Neither rate need be a whole number.

    Interpolates with a Kaiser-windowed sinc that cuts off at the lower Nyquist frequency.

    Parameters
    ----------
    eeg : a signal.
    sfreq : the new rate in Hz. Above the old one it adds no band, and measures warn of that.

    Returns
    -------
    A lazy signal.

    Examples
    --------
    >>> wb.resample(eeg, 167).attrs["sfreq"]
    167.0
    """
    eeg = as_signal(eeg)
    sfreq = positive("sfreq", sfreq)
    ratio = eeg.attrs["sfreq"] / sfreq
    if ratio == 1:
        return eeg

    # A simple ratio puts new samples at only a few positions between two old ones, which are then exact.
    fraction = Fraction(ratio).limit_denominator(_MOST_PHASES)
    phases = fraction.denominator if math.isclose(fraction, ratio, rel_tol=1e-13) else _MOST_PHASES
    half = math.ceil(10 * max(ratio, 1))  # taps on either side
    dropout = _dropout(eeg)
    kernel = partial(kernels.resample, ratio=ratio, phases=phases, half=half, dropout=dropout)
    data = at_new_rate(kernel, eeg.data, ratio, kernels.filter_context(half, dropout))

    attrs = dict(eeg.attrs)
    if _lowest_rate(eeg) < sfreq:
        attrs["upsampled_from"] = _lowest_rate(eeg)
    return make_signal(
        data, sfreq, names_of(eeg), kinds_of(eeg), labels=labels_of(eeg), start=start_of(eeg), attrs=attrs
    )


def _lowest_rate(eeg: xr.DataArray) -> float:
    return float(min(eeg.attrs["sfreq"], eeg.attrs.get("upsampled_from", math.inf)))


def mention_empty_band(eeg: xr.DataArray, highest: float) -> None:
    """Warn if a measure that reaches up to `highest` Hz gets a band that only resampling has added."""
    rate = _lowest_rate(eeg)
    if highest > rate / 2:
        warn(
            f"Recorded at {rate:g} Hz, so there is no signal from its Nyquist frequency, {rate / 2:g} Hz, "
            f"to {highest:g} Hz."
        )


def _lowpass(sfreq: float, cutoff: float, transition: float) -> np.ndarray:
    half = math.ceil(1.65 * sfreq / transition)
    return kernels.lowpass_taps(np.arange(-half, half + 1), cutoff / sfreq, half)


def _less(taps: np.ndarray, others: np.ndarray) -> np.ndarray:
    """One filter less another, with their centres aligned."""
    size = max(len(taps), len(others))
    return np.pad(taps, (size - len(taps)) // 2) - np.pad(others, (size - len(others)) // 2)


def _filtered(eeg: xr.DataArray, taps: np.ndarray) -> xr.DataArray:
    kernel = partial(kernels.convolve, taps=taps, dropout=_dropout(eeg))
    context = kernels.filter_context(len(taps) // 2, _dropout(eeg))
    return eeg.copy(data=with_context(kernel, eeg.data, before=context, after=context))


def below_nyquist(name: str, freq: float, sfreq: float) -> float:
    if positive(name, freq) >= sfreq / 2:
        raise InputError(
            f"{name}={freq:g} Hz is not below the Nyquist frequency, {sfreq / 2:g} Hz at sfreq={sfreq:g}. "
            "Choose a lower frequency."
        )
    return float(freq)


def bandpass(eeg: xr.DataArray, low: float | None, high: float | None) -> xr.DataArray:
    """Keep `low` to `high` Hz, lazily. None leaves that side open.

    A linear-phase FIR filter whose transition bands lie outside the band: a quarter of the edge
    frequency wide, but at least 1 Hz below and 2 Hz above where there is room.

    Parameters
    ----------
    eeg : a signal.
    low, high : the band's edges in Hz, or None.

    Returns
    -------
    A lazy signal.

    Examples
    --------
    >>> wb.bandpass(eeg, 2, 30).shape == eeg.shape
    True
    """
    eeg = as_signal(eeg)
    sfreq = eeg.attrs["sfreq"]
    taps = np.ones(1)
    if high is not None:
        high = below_nyquist("high", high, sfreq)
        width = min(max(high / 4, 2), sfreq / 2 - high)
        taps = _lowpass(sfreq, high + width / 2, width)
    if low is not None:
        low = below_nyquist("low", low, sfreq)
        if high is not None and low >= high:
            raise InputError(f"low={low:g} Hz must be below high={high:g} Hz.")
        width = min(max(low / 4, 1), low)
        taps = _less(taps, _lowpass(sfreq, low - width / 2, width))
    return _filtered(eeg, taps) if len(taps) > 1 else eeg


def notch(eeg: xr.DataArray, freq: float) -> xr.DataArray:
    """Remove mains hum, lazily: 1 Hz on either side of a frequency and of each of its harmonics.

    Parameters
    ----------
    eeg : a signal.
    freq : the mains frequency in Hz, at least 6 and below the Nyquist frequency.

    Returns
    -------
    A lazy signal.

    Examples
    --------
    >>> wb.notch(eeg, 50).shape == eeg.shape
    True
    """
    eeg = as_signal(eeg)
    sfreq = eeg.attrs["sfreq"]
    nyquist = sfreq / 2
    if below_nyquist("notch", freq, sfreq) < 6:
        raise InputError(f"notch={freq:g} Hz is too low: its harmonics would take the whole signal.")
    harmonics = np.arange(freq, nyquist + 1, freq)
    bands = [_lowpass(sfreq, min(hum + 2, nyquist), 2) - _lowpass(sfreq, hum - 2, 2) for hum in harmonics]
    return _filtered(eeg, _less(np.ones(1), np.sum(bands, axis=0)))
