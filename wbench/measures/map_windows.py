"""A measure of the user's own."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from wbench.core.blocks import Kernel, kernel_name
from wbench.core.errors import InputError
from wbench.core.signal import as_signal
from wbench.core.windows import over_windows, window_grid


def _each_window(func: Kernel, size: int, step: int, shape: tuple[int, ...], span: np.ndarray) -> np.ndarray:
    windows = sliding_window_view(span, size, axis=-1)[:, ::step].swapaxes(0, 1)
    out = np.full((*shape, len(windows)), np.nan)
    for k, window in enumerate(windows):
        if np.isfinite(window).all(axis=-1).any():
            value = func(window.copy())
            if np.shape(value) != shape:
                raise InputError(f"func returned shape {np.shape(value)}, but dims and coords give {shape}.")
            out[..., k] = value
    return out


def map_windows(
    func: Callable[[np.ndarray], Any],
    eeg: xr.DataArray,
    *,
    window: float,
    step: float | None = None,
    dims: Sequence[str] = ("channel",),
    coords: Mapping[str, Sequence[Any]] | None = None,
) -> xr.DataArray:
    """A measure of your own, from a function of one window.

    Parameters
    ----------
    func : gets one window as a NumPy array (channel, sample) in microvolts, and returns an array with the
        dimensions `dims`. It does not see a window that touches a gap, which is NaN.
    eeg : a signal.
    window, step : in seconds. `step` defaults to `window`.
    dims : the names of the dimensions that `func` returns; () for one number.
    coords : labels for each dimension other than `channel`.

    Returns
    -------
    A lazy DataArray (*dims, window), named after `func`.

    Examples
    --------
    >>> wb.map_windows(lambda x: x.std(axis=1), eeg, window=10).shape
    (19, 7)
    """
    eeg = as_signal(eeg)
    step = window if step is None else step
    grid = window_grid(eeg, window, step)
    dims = [dims] if isinstance(dims, str) else dims
    labels = {"channel": eeg["channel"].values, **(coords or {})}
    missing = [dim for dim in dims if dim not in labels]
    if missing:
        raise InputError(
            f"coords must label the dimension {missing[0]!r}, as in coords={{{missing[0]!r}: ...}}."
        )
    shape = tuple(len(labels[dim]) for dim in dims)
    kernel = partial(_each_window, func, grid.size, grid.step, shape)
    return xr.DataArray(
        over_windows(kernel, eeg, grid.limited(math.prod(shape)), shape),
        dims=(*dims, "window"),
        coords={"window": grid.centres, **{dim: labels[dim] for dim in dims}},
        name=kernel_name(func),
        attrs={"window": window, "step": step, "sfreq": grid.sfreq},
    )
