"""Reducing a lazy series to one small result, without holding all of it."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize

from wbench.core.blocks import Kernel, Task, block_edges, block_key, lazy_array, map_spans, split
from wbench.core.signal import BLOCK_VALUES


def _combined(combine: Kernel, *parts: np.ndarray) -> np.ndarray:
    return combine(np.concatenate(parts, axis=-1))


def in_order(combine: Kernel, parts: da.Array, length: int) -> da.Array:
    """One block of this length, which each block of `parts` joins in turn.

    The chain also makes Dask walk the recording from start to end. Left to itself it jumps about,
    and keeps the blocks at the edge of every jump in memory.
    """
    name = f"joined-{tokenize(combine, parts.name)}"
    layer: dict[Any, Any] = {}
    so_far = block_key(parts.name, parts.ndim, 0)
    for number in range(1, parts.numblocks[-1]):
        joined = f"running-{name}", number
        layer[joined] = (partial(_combined, combine), so_far, block_key(parts.name, parts.ndim, number))
        so_far = joined
    layer[block_key(name, parts.ndim, 0)] = (np.asarray, so_far)
    return lazy_array(name, layer, [parts], parts.shape[:-1], [length])


def _with_last_axis(kernel: Kernel, *spans: np.ndarray) -> np.ndarray:
    return kernel(*spans)[..., None]


def fold(
    kernel: Kernel, merge: Kernel, *arrays: da.Array, shape: Sequence[int], where: np.ndarray | None = None
) -> da.Array:
    """A lazy result of this shape. `kernel` reduces each block, and `merge` reduces those along a last axis.

    Blocks in which `where` is all False are not computed.
    """
    spans = [(first, last) for first, last in pairwise(block_edges(arrays[0]).tolist()) if last > first]
    if where is not None:
        spans = [(first, last) for first, last in spans if where[first:last].any()]
    tasks = [Task(partial(_with_last_axis, kernel), span, 1) for span in spans]
    parts = map_spans(arrays, tasks, shape, kernel)
    return in_order(partial(_with_last_axis, merge), parts, 1)[..., 0]


def all_at_once(kernel: Kernel, array: da.Array, shape: Sequence[int]) -> da.Array:
    """A lazy result of this shape, from a kernel that gets the whole of a short series."""
    task = Task(kernel, (0, array.shape[-1]), shape[-1])
    return map_spans([array], [task], shape[:-1], kernel)


def in_memory(result: xr.Dataset) -> Iterator[xr.Dataset]:
    """The variables along `window`, computed a few megabytes at a time. Many small steps are quicker so than lazily."""
    result = result[[name for name, array in result.data_vars.items() if "window" in array.dims]]
    count = result.sizes["window"]
    per_piece = max(16 * BLOCK_VALUES * count // result.nbytes, 1)
    for first, last in split(count, per_piece):
        yield result.isel(window=slice(first, last)).compute()
