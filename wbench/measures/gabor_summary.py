"""Summaries of every pair's max_wcc that stream: no more than a few epochs of it are ever in memory."""

from functools import partial

import dask.array as da
import numpy as np
import xarray as xr

from wbench.core.arrays import mean_known
from wbench.core.errors import InputError, whole
from wbench.core.signal import text_array
from wbench.core.windows import beside, fold, with_context
from wbench.measures.kernels import gabor as kernels

TOTALS = ("epochs", "sum", "above_chance", "timed", "lag_sum")


def streamed_summary(
    wcc: xr.Dataset, *, states: xr.DataArray | None = None, chance: xr.DataArray | None = None, bins: int = 40
) -> xr.Dataset:
    """Lazy summaries of `gabor_crosscorrelation`'s result. Compute or store them together, to make one pass.

    - `histogram` (bin, window): counts of max_wcc over pairs and scales.
    - `mean` (scale, window) over pairs, and `strength` (channel, window) over scales.
    - `totals` (total, state, pair, scale): sums over epochs, from which pair means and leads follow.

    `states` is a mask (state, window), by default one state for everything. `chance` is a
    `chance_level`, with or without a `state` dimension; it is computed here.
    """
    wcc = wcc.transpose(..., "scale", "window")
    peak = da.asarray(wcc["max_wcc"].data)
    sfreq = wcc.attrs["sfreq"]
    bins = whole("bins", bins)
    if states is None:
        states = xr.DataArray(
            [np.ones(peak.shape[-1], bool)], dims=("state", "window"), coords={"state": ["all"]}
        )
    if states.sizes.get("window") != peak.shape[-1] or "state" not in states.dims:
        raise InputError(
            f"states must be a mask (state, window) of {peak.shape[-1]} windows, got {dict(states.sizes)}."
        )
    masks = states.transpose("state", "window").values.astype(bool)
    shape = (states.sizes["state"], *peak.shape[:2])
    levels = np.broadcast_to(
        np.nan if chance is None else chance.transpose(..., "pair", "scale").values, shape
    )
    limits = np.array([kernels.most_lag(sfreq / freq) - 0.5 for freq in wcc["freq"].values]) / sfreq
    add_up = partial(kernels.totals, chance=np.ascontiguousarray(levels), limits=limits)
    totals = fold(
        add_up,
        partial(np.sum, axis=-1),
        peak,
        da.asarray(wcc["lag"].data),
        beside(peak, masks),
        shape=(len(TOTALS), *shape),
    )
    strength = with_context(
        partial(mean_known, axis=1), da.asarray(wcc["strength"].data), shape=[wcc.sizes["channel"]]
    )
    return xr.Dataset(
        {
            "histogram": (
                ("bin", "window"),
                with_context(partial(kernels.histogram, bins=bins), peak, shape=[bins]),
            ),
            "mean": (("scale", "window"), with_context(mean_known, peak, shape=[peak.shape[1]])),
            "strength": (("channel", "window"), strength),
            "totals": (("total", "state", "pair", "scale"), totals),
            "chance": (("state", "pair", "scale"), np.array(levels)),
            "in_state": (("state", "window"), masks),
        },
        coords={
            **wcc.coords,
            "bin": (np.arange(bins) + 0.5) / bins,
            "total": text_array(TOTALS),
            "state": text_array(states["state"].values),
        },
        attrs=wcc.attrs,
    )
