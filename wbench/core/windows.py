"""Cutting a lazy signal into windows, and running a kernel over them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import dask.array as da
import numpy as np
import xarray as xr

from wbench.core.blocks import Kernel, Task, map_spans, split
from wbench.core.errors import InputError, positive
from wbench.core.signal import BLOCK_VALUES, block_length, names_of, reference_of, start_of


@dataclass(frozen=True)
class Grid:
    """Window k covers `size` samples from k * `step`. A task computes `per_block` windows."""

    size: int
    step: int
    count: int
    sfreq: float
    start: float
    per_block: int
    channels: str  # these two go with every result, so that unlike ones are not pooled unnoticed
    reference: str

    @property
    def centres(self) -> xr.Variable:
        seconds = self.start + (np.arange(self.count) * self.step + self.size / 2) / self.sfreq
        attrs = {"units": "s", "long_name": "centre of the window", "length": self.size / self.sfreq}
        return xr.Variable(
            "window", seconds, attrs | {"channels": self.channels, "reference": self.reference}
        )

    def limited(self, values: int) -> "Grid":
        """With blocks small enough for a kernel that makes or gives this many values for each window."""
        return replace(self, per_block=max(1, min(self.per_block, BLOCK_VALUES // values)))


def window_grid(eeg: xr.DataArray, window: float, step: float) -> Grid:
    """The windows of `window` seconds, `step` seconds apart, that fit in the signal."""
    sfreq = eeg.attrs["sfreq"]
    samples = eeg.sizes["time"]
    size = round(positive("window", window) * sfreq)
    stride = round(positive("step", step) * sfreq)
    if size < 2 or stride < 1:
        raise InputError(
            f"window={window:g} s and step={step:g} s are {size} and {stride} samples at {sfreq:g} Hz. "
            "A window needs at least 2 samples, and a step 1."
        )
    if size > samples:
        raise InputError(
            f"The recording is {samples / sfreq:g} s long, shorter than one window of {window:g} s. "
            "Use a shorter window or a longer recording."
        )
    count = (samples - size) // stride + 1
    samples_a_block = min(max(eeg.data.chunks[-1]), block_length(*eeg.shape))
    per_block = max(1, samples_a_block // stride)
    channels = ", ".join(names_of(eeg))
    return Grid(size, stride, count, sfreq, start_of(eeg), per_block, channels, reference_of(eeg))


def _skipping_gaps(kernel: Kernel, one_window: int, count: int, samples: np.ndarray) -> np.ndarray:
    """Within a gap every window gives the same, so it is enough to compute the first."""
    if np.isnan(samples[:, 0]).all() and np.isnan(samples).all():
        return np.repeat(kernel(samples[:, :one_window]), count, axis=-1)
    return kernel(samples)


def over_windows(
    kernel: Kernel, eeg: xr.DataArray, grid: Grid, shape: Sequence[int], *, margin: int = 0
) -> da.Array:
    """A lazy array (*shape, window).

    The kernel gets the samples (channel, sample) of a run of windows, with `margin` more on each side,
    and gives (*shape, window) for that run.
    """
    one_window = grid.size + 2 * margin
    tasks = []
    for first, last in split(grid.count, grid.per_block):
        count = last - first
        span = first * grid.step - margin, (last - 1) * grid.step + grid.size + margin
        tasks.append(Task(partial(_skipping_gaps, kernel, one_window, count), span, count))
    return map_spans([eeg.data], tasks, shape, kernel)


def window_length(result: xr.DataArray | xr.Dataset) -> float | None:
    """The seconds that each of a result's windows covers, if it says."""
    return result["window"].attrs.get("length", result.attrs.get("window"))
