"""A few short segments of a long signal, as surrogates need them: where to take them, and reading only those."""

from collections.abc import Sequence
from functools import partial

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize

from wbench.core.blocks import Kernel, Task, block_key, kernel_name, lazy_array, map_spans, split
from wbench.core.folds import in_order
from wbench.core.signal import block_length, start_of, stretches_of
from wbench.core.span_readers import Reader, reader_of


def draw_starts(
    eeg: xr.DataArray,
    spans: Sequence[tuple[float, float]] | None,
    size: int,
    count: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """The sorted first samples of `count` segments of `size` samples. Empty if no segment fits.

    They are spread at random over the (start, stop) seconds of `spans`, by default over all that was recorded.
    """
    seconds = np.reshape(stretches_of(eeg) if spans is None else list(spans), (-1, 2))
    edges = (seconds - start_of(eeg)) * eeg.attrs["sfreq"]
    first, last = np.clip(np.ceil(edges - 1e-6), 0, eeg.sizes["time"]).astype(int).T
    room = np.maximum(last - first - size + 1, 0)  # the possible starts in each span
    if not room.any():
        return np.empty(0, int)

    # Number all possible starts, cut them into equal parts, and draw one from each.
    drawn = ((np.arange(count) + rng.random(count)) / count * room.sum()).astype(int)
    span = np.cumsum(room).searchsorted(drawn, "right")
    before_span = np.cumsum(room) - room
    return np.sort(first[span] + drawn - before_span[span])


def as_they_are(segments: np.ndarray, first: int) -> np.ndarray:
    """The kernel for `at_segments` that only gathers them."""
    return segments


def _stacked(segments: Sequence[np.ndarray]) -> np.ndarray:
    """(channel, sample, segment), with each one's samples still side by side in memory."""
    return np.stack(segments, axis=1).swapaxes(1, 2)


def _on_read_segments(kernel: Kernel, read: Reader, starts: np.ndarray, size: int, first: int) -> np.ndarray:
    with np.errstate(all="ignore"):
        segments = [read(start, start + size) for start in starts.tolist()]
        return kernel(_stacked(segments), first)


def _by_reading(
    kernel: Kernel, eeg: xr.DataArray, read: Reader, starts: np.ndarray, size: int, shape: Sequence[int]
) -> da.Array:
    name = f"{kernel_name(kernel)}-{tokenize(kernel, eeg.data.name, starts, size)}"
    groups = split(len(starts), max(1, block_length(*eeg.shape) // size))
    layer = {}
    for number, (first, last) in enumerate(groups):
        task = partial(_on_read_segments, kernel, read, starts[first:last], size, first)
        layer[block_key(name, len(shape) + 1, number)] = (task,)
    return lazy_array(name, layer, [], shape, [last - first for first, last in groups])


def _on_cut_segments(
    kernel: Kernel, starts: np.ndarray, size: int, first: int, samples: np.ndarray
) -> np.ndarray:
    segments = [samples[..., start : start + size] for start in starts]
    return kernel(_stacked(segments), first)


def _from_blocks(
    kernel: Kernel, eeg: xr.DataArray, starts: np.ndarray, size: int, shape: Sequence[int]
) -> da.Array:
    """A task takes segments that start in the same block, and no more of them than would fill one."""
    length = block_length(*eeg.shape)
    numbers = np.arange(len(starts))
    in_new_block = np.diff(starts // length) > 0
    after_full_task = np.diff(numbers // max(1, length // size)) > 0
    tasks = []
    for members in np.split(numbers, np.flatnonzero(in_new_block | after_full_task) + 1):
        span = int(starts[members[0]]), int(starts[members[-1]]) + size
        on_span = partial(_on_cut_segments, kernel, starts[members] - span[0], size, int(members[0]))
        tasks.append(Task(on_span, span, len(members)))
    return map_spans([eeg.data], tasks, shape, (kernel, starts, size))


def at_segments(
    kernel: Kernel, eeg: xr.DataArray, starts: np.ndarray, size: int, shape: Sequence[int]
) -> da.Array:
    """A lazy array (*shape, segment) for segments of `size` samples from these sorted starts.

    The kernel gets some of the segments as (channel, sample, segment), and the number of the first of those.
    """
    read = reader_of(eeg.data)
    are_sparse = 2 * size * len(starts) < eeg.sizes["time"]
    if read and are_sparse:
        parts = _by_reading(kernel, eeg, read, starts, size, shape)
    else:
        parts = _from_blocks(kernel, eeg, starts, size, shape)
    return in_order(np.asarray, parts, len(starts))
