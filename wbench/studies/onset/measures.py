"""What each channel does at a seizure's start: its change from baseline, its recruitment, and its index."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
import xarray as xr

from wbench.core.arrays import mean_known, median_known
from wbench.core.errors import InputError, interval, positive, warn
from wbench.measures.band_power import band_power
from wbench.studies.onset import kernels
from wbench.studies.onset.channels import has_contacts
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


def in_seizure(series: Any, window: float) -> Any:
    """The windows that lie wholly after the mark."""
    return series.sel(window=slice(window / 2 - 0.01, None))


def _decibels(power: xr.DataArray) -> xr.DataArray:
    return 10 * np.log10(power.where(power > 0))  # type: ignore[return-value]


def _from_baseline(level: xr.DataArray) -> xr.DataArray:
    return level - median_known(in_baseline(level).values)


def check_band(band: Sequence[float], nyquist: float) -> tuple[float, float]:
    low, high = interval("band", band)
    if low < 0 or high > nyquist:
        raise InputError(f"band={list(band)} must lie between 0 and the Nyquist frequency, {nyquist:g} Hz.")
    return low, high


def _contact_power(eeg: xr.DataArray) -> xr.DataArray:
    if (top := min(FAST[1], eeg.attrs["recorded_at"] / 2)) < _LEAST_FAST:
        raise InputError(f"Contacts need a rate of at least {2 * _LEAST_FAST:g} Hz, to show a fast onset.")
    if top < FAST[1]:
        warn(
            f"The Epileptogenicity Index takes gamma up to {FAST[1]:g} Hz, but this recording ends at {top:g} Hz."
        )
    return band_power(eeg, bands=[SLOW, (FAST[0], top)], window=CONTACT_WINDOW, step=STEP).compute()


def _times(series: xr.DataArray, detections: np.ndarray) -> np.ndarray:
    return series["window"].values[0] + detections * STEP


def recruitment(change: xr.DataArray, detected: xr.DataArray | None = None) -> xr.Dataset:
    """When each channel is `recruited`, and its place in that `order`. Both are NaN if it never is.

    That is the first window from which the change stays, for 3 s, above 6 dB and 3 of the baseline's standard
    deviations, or the time at which a fast discharge is `detected` if that is earlier. Of channels recruited in
    the same window, the one that changes more in those 3 s comes first.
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


def _rise(level: xr.DataArray, window: float) -> xr.DataArray:
    return in_seizure(_from_baseline(level), window).reduce(mean_known, "window")


def _scalp(eeg: xr.DataArray, band: Sequence[float]) -> tuple[xr.DataArray, xr.Dataset]:
    low, high = check_band(band, nyquist := eeg.attrs["recorded_at"] / 2)
    flanks = [(a, b) for a, b in ((low / 4, 0.75 * low), (1.5 * high, min(3 * high, nyquist))) if b - a >= 1]
    levels = _decibels(
        band_power(eeg, bands=[(low, high), *flanks], window=SCALP_WINDOW, step=STEP).compute()
    )
    level = levels.sel(scale=1).reset_coords(drop=True)
    rises = _rise(levels, SCALP_WINDOW).values
    more = {
        "level": in_seizure(level, SCALP_WINDOW).reduce(mean_known, "window"),
        "peak": ("channel", rises[:, 0] - rises[:, 1:].max(axis=1, initial=-np.inf)),
    }
    return level, xr.Dataset(more)


def epileptogenicity(ratio: xr.DataArray, *, bias: float = 2.0, threshold: float = 30.0) -> xr.Dataset:
    """The Epileptogenicity Index `ei`, and when each channel's fast discharge is `detected`.

    `bias` and `threshold` are those of the Page-Hinkley test, in multiples of the channel's baseline ratio.
    """
    relative = ratio.values / median_known(in_baseline(ratio).values)
    first = int(ratio["window"].values.searchsorted(-LEAD_IN))
    found = kernels.page_hinkley(relative, first, positive("bias", bias), positive("threshold", threshold))
    ei = kernels.epileptogenicity(np.where(np.isnan(relative), np.nan, ratio), found, STEP, TAU, EI_SECONDS)
    return xr.Dataset({"ei": ("channel", ei), "detected": ("channel", _times(ratio, found))})


def onset_measures(
    eeg: xr.DataArray, *, band: Sequence[float] = (4, 9), bias: float = 2.0, threshold: float = 30.0
) -> xr.Dataset:
    """For one excerpt's channels: `change` (channel, window) in dB, its mean `rise` in the seizure, and `recruitment`.

    On the scalp the change is that of the power in `band`, whose mean in the seizure is `level`, and `peak`
    is how far its rise exceeds that of the bands below and above. For contacts the change
    is that of the slow band, the fast band or their ratio, whichever is greatest, and `epileptogenicity` is added.
    """
    if has_contacts(eeg):
        power = _contact_power(eeg)
        window = CONTACT_WINDOW
        slow, fast = (power.sel(scale=k).reset_coords(drop=True) for k in (1, 2))
        ratio = fast / slow.where(slow > 0)  # a low-voltage onset raises this while both bands fall
        level = reduce(xr.ufuncs.maximum, (_from_baseline(_decibels(own)) for own in (slow, fast, ratio)))
        more = epileptogenicity(ratio, bias=bias, threshold=threshold)
    else:
        (level, more) = _scalp(eeg, band)
        window = SCALP_WINDOW
    change = _from_baseline(level).drop_attrs()
    found = recruitment(change, more.get("detected"))
    return xr.Dataset({"change": change, "rise": _rise(level, window), **found, **more}).drop_attrs()
