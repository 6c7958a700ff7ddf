"""Summaries of every pair's MaxWCC that stream: no more than a few epochs of it are ever in memory."""

from functools import partial

import dask.array as da
import numpy as np
import xarray as xr

from wbench.core.arrays import mean_known
from wbench.core.blocks import beside
from wbench.core.errors import InputError, whole
from wbench.core.folds import fold
from wbench.core.signal import text_array
from wbench.core.streams import with_context
from wbench.measures.kernels import gabor, pair_summaries


def streamed_summary(
    wcc: xr.Dataset, *, states: xr.DataArray | None = None, chance: xr.DataArray | None = None, bins: int = 40
) -> xr.Dataset:
    """Small summaries of `gabor_crosscorrelation`'s result. Compute or store them together, to make one pass.

    Parameters
    ----------
    wcc : that result.
    states : a mask (state, window). By default there is one state, "all".
    chance : a `chance_level`, with or without a `state` dimension. It is computed now.
    bins : how many the histogram has between 0 and 1.

    Returns
    -------
    A lazy Dataset of:

    - `histogram` (bin, window): counts of `max_wcc` over pairs and scales.
    - `mean` (scale, window): its mean over pairs.
    - `strength` (channel, window): the mean over scales.
    - `totals` (total, state, pair, scale): sums over epochs, from which each pair's mean and lead follow.
    - `chance` and `in_state`: the levels and the masks that were given.

    References
    ----------
    The mean and the histogram are those of the method that `gabor_crosscorrelation` cites.
    """
    wcc = wcc.transpose(..., "scale", "window")
    peak, lag, strength = (da.asarray(wcc[name].data) for name in ("max_wcc", "lag", "strength"))
    pair_count, scale_count, window_count = peak.shape
    bins = whole("bins", bins)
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

    histogram = with_context(partial(pair_summaries.histogram, bins=bins), peak, shape=[bins])
    over_pairs = with_context(mean_known, peak, shape=[scale_count])
    over_scales = with_context(partial(mean_known, axis=1), strength, shape=[wcc.sizes["channel"]])
    return xr.Dataset(
        {
            "histogram": (("bin", "window"), histogram),
            "mean": (("scale", "window"), over_pairs),
            "strength": (("channel", "window"), over_scales),
            "totals": (("total", "state", "pair", "scale"), totals),
            "chance": (("state", "pair", "scale"), levels.copy()),
            "in_state": (("state", "window"), masks),
        },
        coords={
            **wcc.coords,
            "bin": (np.arange(bins) + 0.5) / bins,
            "total": text_array(pair_summaries.TOTALS),
            "state": text_array(states["state"].values),
        },
        attrs=wcc.attrs,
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
