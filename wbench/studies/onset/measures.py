"""What each channel does at a seizure's start: its change from baseline, its recruitment, and its index."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from wbench.core.arrays import mean_known, median_known
from wbench.core.errors import InputError, interval, positive, warn
from wbench.measures.band_power import band_power
from wbench.studies.onset import kernels
from wbench.studies.onset.reading import BASELINE, LEAD_IN

STEP = 0.25  # s
SCALP_WINDOW, CONTACT_WINDOW = 2.0, 1.0  # s
SLOW, FAST = (3.5, 12.4), (12.4, 97.0)  # Hz: theta and alpha, beta and gamma
TAU = 1.0
EI_SECONDS = 5.0
LEAST_RISE, DEVIATIONS, HELD = 6.0, 3.0, 3.0  # dB, of the baseline, s
_LEAST_FAST = 24.0  # Hz that must be recorded, so that all of beta is


def in_baseline(series: Any) -> Any:
    return series.sel(window=slice(*BASELINE))


def from_baseline(level: xr.DataArray) -> xr.DataArray:
    """The change from the baseline's median.

    Parameters
    ----------
    level : a series of an excerpt in memory, with `window` last.

    Returns
    -------
    The same, less that median.
    """
    return (level - median_known(in_baseline(level).values)).drop_attrs()


def decibels(power: xr.DataArray) -> xr.DataArray:
    """10 log10 of a power or a ratio.

    Parameters
    ----------
    power : any array.

    Returns
    -------
    The same in dB, with NaN where it is not above 0.
    """
    return 10 * np.log10(power.where(power > 0))  # type: ignore[return-value]


def in_seizure(series: Any, window: float) -> Any:
    """The windows of an excerpt that lie wholly after the mark.

    Parameters
    ----------
    series : any result along `window`.
    window : their length in seconds.

    Returns
    -------
    That part of the series.
    """
    return series.sel(window=slice(window / 2 - 0.01, None))


def check_band(band: Sequence[float], nyquist: float) -> tuple[float, float]:
    low, high = interval("band", band)
    if low < 0 or high > nyquist:
        raise InputError(f"band={list(band)} must lie between 0 and the Nyquist frequency, {nyquist:g} Hz.")
    return low, high


def contact_bands(eeg: xr.DataArray) -> list[tuple[float, float]]:
    """The Epileptogenicity Index's slow and fast band. The fast one ends where the recording does, with a warning.

    Parameters
    ----------
    eeg : an excerpt's contacts.

    Returns
    -------
    The two (low, high) in Hz.
    """
    if (top := min(FAST[1], eeg.attrs["recorded_at"] / 2)) < _LEAST_FAST:
        raise InputError(f"Contacts need a rate of at least {2 * _LEAST_FAST:g} Hz, to show a fast onset.")
    if top < FAST[1]:
        warn(
            f"The Epileptogenicity Index takes gamma up to {FAST[1]:g} Hz, but this recording ends at {top:g} Hz."
        )
    return [SLOW, (FAST[0], top)]


def _times(series: xr.DataArray, detections: np.ndarray) -> np.ndarray:
    return series["window"].values[0] + detections * STEP


def recruitment(change: xr.DataArray, detected: xr.DataArray | None = None) -> xr.Dataset:
    """When each channel is recruited.

    That is the first window from which the change stays, for 3 s, above 6 dB and 3 of the baseline's standard
    deviations, or the time at which a fast discharge is `detected` if that is earlier. Of channels recruited in
    the same window, the one that changes more in those 3 s comes first.

    Parameters
    ----------
    change : from baseline in dB, as (channel, window) with windows 0.25 s apart.
    detected : for contacts, that of `epileptogenicity`.

    Returns
    -------
    Each channel's time `recruited`, and its place in that `order`. Both are NaN if it never is.
    """
    least = np.maximum(DEVIATIONS * kernels.spread(in_baseline(change).values), LEAST_RISE)
    watched = change.sel(window=slice(-LEAD_IN, None))
    count = round(HELD / STEP)
    found = kernels.first_held(watched.values > least, count)
    if detected is not None:
        found = np.fmin(found, (detected.values - watched["window"].values[0]) / STEP)
    early = mean_known(kernels.following(watched.values, found, count), 1)
    order = np.where(np.isnan(found), np.nan, np.lexsort((-early, found)).argsort() + 1)
    return xr.Dataset({"recruited": ("channel", _times(watched, found)), "order": ("channel", order)})


def epileptogenicity(ratio: xr.DataArray, *, bias: float = 2.0, threshold: float = 30.0) -> xr.Dataset:
    """The Epileptogenicity Index of Bartolomei, Chauvel and Wendling (2008).

    Parameters
    ----------
    ratio : the fast band's power over the slow one's, as (channel, window) with windows 0.25 s apart.
    bias, threshold : of the Page-Hinkley test, in multiples of the channel's baseline ratio.

    Returns
    -------
    Each channel's index `ei`, and when its fast discharge is `detected`.
    """
    relative = ratio.values / median_known(in_baseline(ratio).values)
    first = int(ratio["window"].values.searchsorted(-LEAD_IN))
    found = kernels.page_hinkley(relative, first, positive("bias", bias), positive("threshold", threshold))
    ei = kernels.epileptogenicity(np.where(np.isnan(relative), np.nan, ratio), found, STEP, TAU, EI_SECONDS)
    return xr.Dataset({"ei": ("channel", ei), "detected": ("channel", _times(ratio, found))})


def scalp_evidence(eeg: xr.DataArray, level: xr.DataArray, band: Sequence[float]) -> xr.Dataset:
    """What `scalp_side` needs to tell a rhythm from a loose electrode or an uneven baseline.

    Parameters
    ----------
    eeg : an excerpt's channels.
    level : their power in the band in dB, as (channel, window).
    band : its (low, high) in Hz.

    Returns
    -------
    Each channel's mean `level` in the seizure, and as `peak` how far its rise exceeds that of the bands on either side.
    """

    def rise(power: xr.DataArray) -> np.ndarray:
        return in_seizure(from_baseline(power), SCALP_WINDOW).reduce(mean_known, "window").values

    nyquist = eeg.attrs["recorded_at"] / 2
    low, high = check_band(band, nyquist)
    flanks = [(a, b) for a, b in ((low / 4, 0.75 * low), (1.5 * high, min(3 * high, nyquist))) if b - a >= 1]
    beside = -np.inf
    if flanks:
        beside = rise(
            band_power(eeg, bands=flanks, window=SCALP_WINDOW, step=STEP, decibels=True).compute()
        ).max(axis=1)
    mean_level = in_seizure(level, SCALP_WINDOW).reduce(mean_known, "window").values
    return xr.Dataset({"level": ("channel", mean_level), "peak": ("channel", rise(level) - beside)})
