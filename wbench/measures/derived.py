"""Measures of other measures' results."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from wbench.core.arrays import mean_known, ratio
from wbench.core.errors import InputError, interval, positive
from wbench.measures.labels import scale_coords

_FEWEST_WINDOWS = 10  # for a correlation


def standardise(series: xr.DataArray, over: Sequence[float] | None = None) -> xr.DataArray:
    """(x - mean) / standard deviation, along `window`.

    Parameters
    ----------
    series : any result with a `window` dimension.
    over : the (start, stop) seconds that give the mean and the deviation. By default all windows do.

    Returns
    -------
    The same array in standard deviations. It is NaN for a series that varies only by rounding, like the zero
    eigenvalues of a closed loop of bipolar pairs.

    References
    ----------
    Equation 5 of the study that `wavelet_correlation` cites.
    """
    sample = series if over is None else series.sel(window=slice(*interval("standardise_over", over)))
    if not sample.sizes["window"]:
        raise InputError(f"standardise_over={over} holds none of the recording's windows.")
    mean = sample.reduce(mean_known, "window")
    deviation = ((sample - mean) ** 2).reduce(mean_known, "window") ** 0.5
    standardised = (series - mean) / deviation.where(deviation > 1e-10)
    return standardised.assign_attrs(units="standard deviations")


def participation_ratio(loading: xr.DataArray) -> xr.DataArray:
    """1 / sum(loading^2): how many channels carry the leading eigenvector.

    Parameters
    ----------
    loading : the variable of that name from `wavelet_correlation`.

    Returns
    -------
    The array without `channel`, with values from 1 to the number of channels.

    References
    ----------
    It is our addition to the study that `wavelet_correlation` cites.
    """
    return ratio(1, (loading**2).sum("channel")).assign_attrs(units="channels")


def _correlation_matrix(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Pearson's r of each row of a with each row of b, over the columns where both are known."""
    has_a = np.isfinite(a).astype(float)
    has_b = np.isfinite(b).astype(float)
    a = np.where(has_a, a, 0.0)
    b = np.where(has_b, b, 0.0)
    count = has_a @ has_b.T
    sum_a = a @ has_b.T
    sum_b = has_a @ b.T
    covariance = count * (a @ b.T) - sum_a * sum_b
    variance_a = count * (a**2 @ has_b.T) - sum_a**2
    variance_b = count * (has_a @ (b**2).T) - sum_b**2
    with np.errstate(all="ignore"):
        return np.where(count >= _FEWEST_WINDOWS, covariance / np.sqrt(variance_a * variance_b), np.nan)


def scale_leads(series: xr.DataArray, *, max_lag: float = 20.0) -> xr.DataArray:
    """How each scale's series correlates with each other's at a lag. It is computed now.

    Parameters
    ----------
    series : an array (scale, window), such as the largest eigenvalue.
    max_lag : in seconds.

    Returns
    -------
    Pearson's r (scale, scale_b, lag). A peak at a positive lag means that `scale` leads `scale_b`.

    References
    ----------
    It is our addition to the study that `wavelet_correlation` cites.
    """
    times = series["window"].values
    step = float(np.median(np.diff(times))) if len(times) > 1 else 1.0
    most = int(positive("max_lag", max_lag) / step + 1e-6)  # in windows
    values = series.transpose("scale", "window").values
    values = values - mean_known(values, 1)[:, None]
    if "recording" in series.coords:  # put NaN between recordings, so that no lag reaches into the next
        breaks = np.flatnonzero(np.diff(series["recording"].values)) + 1
        values = np.insert(values, np.repeat(breaks, most), np.nan, axis=1)

    scales, windows = values.shape
    r = np.full((scales, scales, 2 * most + 1), np.nan)
    for lag in range(min(most + 1, windows)):
        ahead = _correlation_matrix(values[:, : windows - lag], values[:, lag:])
        r[..., most + lag] = ahead
        r[..., most - lag] = ahead.T

    lags = np.round(np.arange(-most, most + 1) * step, 6)
    coords = {**scale_coords(series), "scale_b": series["scale"].values, "lag": ("lag", lags, {"units": "s"})}
    return xr.DataArray(r, dims=("scale", "scale_b", "lag"), coords=coords)
