"""The eigenvalues that `wavelet_correlation` would give by chance."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr

from wbench.core.arrays import quantiles
from wbench.core.errors import whole
from wbench.core.folds import all_at_once
from wbench.core.segments import at_segments, draw_starts
from wbench.core.signal import as_signal, text_array
from wbench.core.windows import window_grid
from wbench.measures.kernels.eigenspectrum import surrogate_eigenvalues
from wbench.measures.labels import dyadic_scales
from wbench.measures.wavelet_correlation import modwt_filters
from wbench.preprocess.channel_choice import split_montage
from wbench.preprocess.montage import ZERO, Montage

LEVEL = 0.95
_FEWEST_SURROGATES = 39  # for which the lowest and the highest draw bound 95%


def chance_band(
    eeg: xr.DataArray,
    montage: Montage | None = None,
    *,
    window: float = 5.0,
    levels: int = 5,
    wavelet: str = "la8",
    surrogates: int = 400,
    seed: int = 0,
    filtered: Callable[[xr.DataArray], xr.DataArray] | None = None,
) -> xr.DataArray:
    """The central 95% of each eigenvalue if the electrodes were independent.

    Each surrogate is a window of the recording in which every electrode is rotated in time by a random amount
    of its own. That keeps its spectrum.

    Parameters
    ----------
    eeg : the signal before any montage.
    montage : as for `bipolar`. Pairs are formed after the rotation, so the band includes the correlation that
        shared electrodes create.
    window, levels, wavelet : as for `wavelet_correlation`.
    surrogates : how many windows to draw; at least 39.
    seed : for the draws.
    filtered : a function that filters or resamples a signal, to apply to the electrodes before the rotation.

    Returns
    -------
    A lazy DataArray (mode, scale, bound), where `bound` is "low" or "high". It is NaN if no window fits between gaps.

    References
    ----------
    The band is our addition to the study that `wavelet_correlation` cites.
    """
    electrodes, pairs = split_montage(as_signal(eeg), montage)
    if filtered is not None:
        electrodes = filtered(electrodes)
    grid = window_grid(electrodes, window, window)
    rng = np.random.default_rng(whole("seed", seed, 0))
    filters = modwt_filters(wavelet, levels, grid)
    levels = int(levels)
    modes = len(pairs.names)

    length = grid.size + 1
    starts = draw_starts(electrodes, None, length, whole("surrogates", surrogates, _FEWEST_SURROGATES), rng)
    if not len(starts):  # no stretch is long enough, so any one segment gives NaN
        starts = np.zeros(1, int)
    shifts = rng.integers(0, grid.size, (electrodes.sizes["channel"], len(starts)))
    kernel = partial(
        surrogate_eigenvalues,
        shifts=shifts,
        plus=pairs.plus,
        minus=pairs.minus,
        levels=levels,
        filters=filters,
    )
    draws = at_segments(kernel, electrodes, starts, length, (modes, levels))

    shifted = "channels" if (pairs.minus == ZERO).all() else "electrodes"
    return xr.DataArray(
        all_at_once(_bounds, draws, (modes, levels, 2)),
        dims=("mode", "scale", "bound"),
        coords={
            "mode": np.arange(1, modes + 1),
            "bound": text_array(["low", "high"]),
            **dyadic_scales(grid.sfreq, levels),
        },
        name="chance",
        attrs={"surrogates": surrogates, "seed": seed, "shifted": shifted},
    )


def _bounds(draws: np.ndarray) -> np.ndarray:
    """(..., 2) from (..., draw)."""
    low, high = quantiles(np.moveaxis(draws, -1, 0), [(1 - LEVEL) / 2, (1 + LEVEL) / 2])
    return np.stack([low, high], axis=-1)
