"""Zero-phase resampling and filters. Each continuous stretch is treated on its own, and a dropout stays flat."""

import math
from fractions import Fraction
from functools import partial

import numpy as np
import xarray as xr

from wbench.core.errors import InputError, positive, warn
from wbench.core.signal import as_signal, kinds_of, make_signal, names_of, start_of
from wbench.core.windows import at_new_rate, with_context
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
    fraction = Fraction(ratio).limit_denominator(_MOST_PHASES)
    phases = fraction.denominator if math.isclose(fraction, ratio, rel_tol=1e-13) else _MOST_PHASES
    half = math.ceil(10 * max(ratio, 1))
    dropout = _dropout(eeg)
    kernel = partial(kernels.resample, ratio=ratio, phases=phases, half=half, dropout=dropout)
    data = at_new_rate(kernel, eeg.data, ratio, kernels.filter_context(half, dropout))
    labels = list(eeg["label"].values)
    attrs = eeg.attrs | ({"upsampled_from": _lowest_rate(eeg)} if _lowest_rate(eeg) < sfreq else {})
    return make_signal(
        data, sfreq, names_of(eeg), kinds_of(eeg), labels=labels, start=start_of(eeg), attrs=attrs
    )


def _lowest_rate(eeg: xr.DataArray) -> float:
    return float(min(eeg.attrs["sfreq"], eeg.attrs.get("upsampled_from", math.inf)))


def mention_empty_band(eeg: xr.DataArray, highest: float) -> None:
    """For a measure that reaches up to this frequency: resampling upwards adds no signal."""
    if highest > (own := _lowest_rate(eeg)) / 2:
        warn(
            f"Recorded at {own:g} Hz, so there is no signal from its Nyquist frequency, {own / 2:g} Hz, "
            f"to {highest:g} Hz."
        )


def _lowpass(sfreq: float, cutoff: float, transition: float) -> np.ndarray:
    half = math.ceil(1.65 * sfreq / transition)
    return kernels.lowpass_taps(np.arange(-half, half + 1), cutoff / sfreq, half)


def _less(taps: np.ndarray, others: np.ndarray) -> np.ndarray:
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

    Examples
    --------
    >>> wb.notch(eeg, 50).shape == eeg.shape
    True
    """
    eeg = as_signal(eeg)
    sfreq = eeg.attrs["sfreq"]
    if below_nyquist("notch", freq, sfreq) < 6:
        raise InputError(f"notch={freq:g} Hz is too low: its harmonics would take the whole signal.")
    harmonics = np.arange(freq, sfreq / 2 + 1, freq)
    band = np.sum(
        [_lowpass(sfreq, min(f + 2, sfreq / 2), 2) - _lowpass(sfreq, f - 2, 2) for f in harmonics], axis=0
    )
    return _filtered(eeg, _less(np.ones(1), band))


def at_study_rate(eeg: xr.DataArray, sfreq: float | None) -> xr.DataArray:
    """Resampled so that scales mean the same bands in every recording. None keeps the rate."""
    if sfreq is None:
        return eeg
    resampled = resample(eeg, sfreq)
    own = eeg.attrs["sfreq"]
    if own <= sfreq / 2:
        raise InputError(
            f"Scale 1 at sfreq={sfreq:g} is {sfreq / 4:g} to {sfreq / 2:g} Hz, above the Nyquist frequency of "
            f"this {own:g} Hz recording. Set sfreq to {own:g} or less."
        )
    return resampled
