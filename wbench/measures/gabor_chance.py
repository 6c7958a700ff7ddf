"""The MaxWCC that unrelated channels would give by chance."""

from collections.abc import Sequence
from functools import partial

import dask.array as da
import numpy as np
import xarray as xr

from wbench.core.arrays import quantiles
from wbench.core.blocks import split
from wbench.core.errors import InputError, positive, whole
from wbench.core.folds import all_at_once
from wbench.core.segments import as_they_are, at_segments, draw_starts
from wbench.core.signal import as_signal, names_of
from wbench.measures.gabor_crosscorrelation import SCALES_A_TASK, Freqs, epochs_and_scales
from wbench.measures.kernels import gabor
from wbench.measures.labels import call_attrs, pair_coords

_SEGMENTS = 40  # stretches of the recording from which surrogates are paired


def chance_level(
    eeg: xr.DataArray,
    *,
    freqs: Freqs = None,
    window: float = 2.0,
    level: float = 0.95,
    spans: Sequence[tuple[float, float]] | None = None,
    surrogates: int = 200,
    seed: int = 0,
) -> xr.DataArray:
    """The `max_wcc` that an epoch of two unrelated channels usually stays below.

    A surrogate takes a pair's two channels from different times of the recording, at least an epoch and a
    wavelet apart.

    Parameters
    ----------
    eeg, freqs, window : as for `gabor_crosscorrelation`.
    level : the chance of staying below it.
    spans : the (start, stop) seconds to take surrogates from; by default all. Rhythmic EEG correlates highly by
        chance, so give each state its own level.
    surrogates : at most so many for each pair; at least 20.
    seed : for the draws.

    Returns
    -------
    A lazy DataArray (pair, scale). It is NaN if the spans are too short.

    References
    ----------
    The level is our addition to the method that `gabor_crosscorrelation` cites.
    """
    eeg = as_signal(eeg)
    grid, periods, scales = epochs_and_scales(eeg, freqs, window)
    if positive("level", level) >= 1:
        raise InputError(f"level must lie between 0 and 1, got {level!r}.")
    pairs = pair_coords(names_of(eeg))
    shape = len(pairs["pair"]), len(periods)

    rng = np.random.default_rng(whole("seed", seed, 0))
    length = grid.size + 2 * gabor.half_width(max(periods))
    starts = draw_starts(eeg, spans, length, _SEGMENTS, rng)
    not_overlapping = np.argwhere(np.abs(starts - starts[:, None]) >= length)
    couples = rng.permutation(not_overlapping)[: whole("surrogates", surrogates, 20)]

    if len(couples) * (1 - level) >= 1:
        segments = at_segments(as_they_are, eeg, starts, length, (eeg.sizes["channel"], length))
        kernel = partial(_quantile, couples=couples, size=grid.size, periods=periods, level=level)
        chance = all_at_once(kernel, segments, shape)
    else:  # too few for that quantile
        chance = da.full(shape, np.nan)
    attrs = call_attrs(eeg, window=window, level=level, surrogates=len(couples), seed=seed)
    return xr.DataArray(chance, dims=("pair", "scale"), coords=pairs | scales, name="chance", attrs=attrs)


def _quantile(
    segments: np.ndarray, *, couples: np.ndarray, size: int, periods: Sequence[float], level: float
) -> np.ndarray:
    """(pair, scale) from segments (channel, sample, segment)."""
    segments = np.moveaxis(segments, -1, 0)
    found = []
    for first, last in split(len(periods), SCALES_A_TASK):
        draws = gabor.surrogate_maxima(segments, couples, size, periods[first:last])
        found += [quantiles(of_scale, [level])[0] for of_scale in draws.swapaxes(0, 1)]
        del draws  # before the next are made
    return np.stack(found, axis=1)
