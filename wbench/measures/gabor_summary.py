"""Summaries of every pair's MaxWCC that stream: no more than a few epochs of it are ever in memory."""

from functools import partial

import dask.array as da
import numpy as np
import xarray as xr

from wbench.core.blocks import beside
from wbench.core.errors import InputError, whole
from wbench.core.folds import fold
from wbench.core.signal import text_array
from wbench.core.streams import with_context
from wbench.measures.kernels import gabor, pair_summaries


def histogram(max_wcc: xr.DataArray, *, bins: int = 40) -> xr.DataArray:
    """Each epoch's counts of MaxWCC over pairs and scales.

    Parameters
    ----------
    max_wcc : the variable of that name from `gabor_crosscorrelation`.
    bins : how many, between 0 and 1.

    Returns
    -------
    A lazy DataArray (bin, window).

    References
    ----------
    It is that of the method that `gabor_crosscorrelation` cites.
    """
    bins = whole("bins", bins)
    peak = da.asarray(max_wcc.transpose("pair", "scale", "window").data)
    counts = with_context(partial(pair_summaries.histogram, bins=bins), peak, shape=[bins])
    return xr.DataArray(counts, {"bin": (np.arange(bins) + 0.5) / bins, "window": max_wcc["window"].variable})


def pair_totals(
    wcc: xr.Dataset, *, states: xr.DataArray | None = None, chance: xr.DataArray | None = None
) -> xr.Dataset:
    """Each pair's sums over the epochs of each state, from which its mean and its lead follow.

    Parameters
    ----------
    wcc : the result of `gabor_crosscorrelation`.
    states : a mask (state, window). By default there is one state, "all".
    chance : a `chance_level`, with or without a `state` dimension. It is computed now.

    Returns
    -------
    A lazy Dataset of `totals` (total, state, pair, scale), with the `chance` levels and the masks `in_state`.

    References
    ----------
    They give the network of the method that `gabor_crosscorrelation` cites.
    """
    wcc = wcc.transpose(..., "scale", "window")
    peak = da.asarray(wcc["max_wcc"].data)
    lag = da.asarray(wcc["lag"].data)
    pair_count, scale_count, window_count = peak.shape
    states = _checked_states(states, window_count)
    masks = states.transpose("state", "window").values.astype(bool)

    shape = len(masks), pair_count, scale_count
    levels = np.full(shape, np.nan)
    if chance is not None:
        levels[:] = chance.transpose(..., "pair", "scale").values
    sfreq = wcc.attrs["sfreq"]
    inside_the_edge = np.array([gabor.most_lag(sfreq / freq) - 0.5 for freq in wcc["freq"].values]) / sfreq
    add_up = partial(pair_summaries.totals, chance=levels, limits=inside_the_edge)
    merge = partial(np.sum, axis=-1)
    totals = fold(add_up, merge, peak, lag, beside(peak, masks), shape=(len(pair_summaries.TOTALS), *shape))
    return xr.Dataset(
        {
            "totals": (("total", "state", "pair", "scale"), totals),
            "chance": (("state", "pair", "scale"), levels.copy()),
            "in_state": (("state", "window"), masks),
        },
        coords={
            **wcc.coords,
            "total": text_array(pair_summaries.TOTALS),
            "state": text_array(states["state"].values),
        },
        attrs=wcc.attrs,
    )


def streamed_summary(
    wcc: xr.Dataset, *, states: xr.DataArray | None = None, chance: xr.DataArray | None = None, bins: int = 40
) -> xr.Dataset:
    """Small summaries of `gabor_crosscorrelation`'s result. Compute or store them together, to make one pass.

    Parameters
    ----------
    wcc, states, chance : as for `pair_totals`.
    bins : as for `histogram`.

    Returns
    -------
    The lazy Dataset of `pair_totals`, with the `histogram`, the `mean` (scale, window) over pairs, and the mean
    `strength` (channel, window) over scales.

    References
    ----------
    The mean and the histogram are those of the method that `gabor_crosscorrelation` cites.
    """
    return pair_totals(wcc, states=states, chance=chance).assign(
        histogram=histogram(wcc["max_wcc"], bins=bins),
        mean=wcc["max_wcc"].mean("pair"),
        strength=wcc["strength"].mean("scale"),
    )


def _checked_states(states: xr.DataArray | None, window_count: int) -> xr.DataArray:
    if states is None:
        return xr.DataArray(
            np.ones((1, window_count), bool), dims=("state", "window"), coords={"state": ["all"]}
        )
    if states.sizes.get("window") != window_count or "state" not in states.dims:
        raise InputError(
            f"states must be a mask (state, window) of {window_count} windows, got {dict(states.sizes)}."
        )
    return states
