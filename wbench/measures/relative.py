"""A lazy series (..., epoch) against its background, as the relative features take it."""

from functools import partial
from typing import Any

import dask.array as da
import numpy as np

from wbench.core.arrays import ratio
from wbench.core.blocks import beside
from wbench.core.errors import InputError, interval, positive
from wbench.core.folds import all_at_once
from wbench.core.streams import recur, with_context
from wbench.measures.kernels import backgrounds


def reference_epochs(reference: Any, centres: np.ndarray, length: float) -> slice | None:
    """The epochs of `length` seconds that lie wholly in a reference interval. None stands for the moving background."""
    if reference is None:
        return None
    start, stop = interval("reference", reference)
    half = length / 2
    first = round(centres[0] - half, 9)
    slack = 0.01 * half
    inside = np.flatnonzero((centres - half > start - slack) & (centres + half < stop + slack))
    if not len(inside) or start < first - half or stop > centres[-1] + 3 * half:
        raise InputError(
            f"reference=[{start:g}, {stop:g}] must lie in the recording ({first:g} to "
            f"{centres[-1] + half:g} s) and hold a whole epoch of {2 * half:g} s."
        )
    return slice(inside[0], inside[-1] + 1)


def _epoch_numbers(series: da.Array) -> da.Array:
    return beside(series, np.arange(series.shape[-1]))


def background(series: da.Array, fixed: slice | None) -> da.Array:
    """The mean over each epoch's moving background, or over the `fixed` epochs."""
    if fixed is not None:
        return all_at_once(backgrounds.fixed_mean, series[..., fixed], (*series.shape[:-1], 1))
    return with_context(
        backgrounds.moving_mean, series, _epoch_numbers(series), before=backgrounds.BACKGROUND_START
    )


def power_background(power: da.Array, fixed: slice | None) -> da.Array:
    """RP's background: a slowly forgetting average of past medians, or the median of the `fixed` epochs."""
    if fixed is not None:
        return all_at_once(backgrounds.fixed_median, power[..., fixed], (*power.shape[:-1], 1))
    medians = with_context(
        backgrounds.past_median, power, _epoch_numbers(power), before=backgrounds.POWER_HISTORY
    )
    return recur(backgrounds.power_background, medians, power)


def backgrounds_from(series: da.Array, power: da.Array) -> tuple[da.Array, da.Array]:
    """The two fixed backgrounds, from the usable epochs of another signal's series."""
    mean = partial(backgrounds.of_usable_epochs, backgrounds.fixed_mean)
    median = partial(backgrounds.of_usable_epochs, backgrounds.fixed_median)
    return all_at_once(mean, series, (*series.shape[:-1], 1)), all_at_once(
        median, power, (*power.shape[:-1], 1)
    )


def relative(series: da.Array, level: da.Array) -> da.Array:
    """The series over its background level, and NaN where that is not above 0."""
    return da.map_blocks(ratio, series, level, meta=np.empty((0,) * series.ndim), chunks=series.chunks)


def smoothed(series: da.Array, smooth: float | None, window: float) -> da.Array:
    """After a centred median over `smooth` seconds, for epochs of `window` seconds."""
    if smooth is None:
        return series
    half = round(positive("smooth", smooth) / window) // 2
    if not half:
        return series
    return with_context(partial(backgrounds.median_filter, half=half), series, before=half, after=half)
