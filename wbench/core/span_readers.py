"""Computing a short span of a lazy signal directly, without the whole blocks that it lies in.

A file's signal knows how to read any span, and each filter of such a signal then knows too. The knowledge
rides on the array's layer of the graph, so any other operation drops it, and the blocks are used.
"""

from collections.abc import Callable
from functools import partial

import dask.array as da
import numpy as np

Reader = Callable[[int, int], np.ndarray]  # samples (channel, time) from the first up to the second


def readable(array: da.Array, read: Reader) -> da.Array:
    """Tell an array how to read a span of itself. `read` must give what its blocks would."""
    array.dask.layers[array.name].read_span = read
    return array


def _padded(read: Reader, count: int, first: int, last: int) -> np.ndarray:
    samples = read(max(first, 0), min(last, count))
    padding = max(-first, 0), max(last - count, 0)
    if not any(padding):
        return samples
    return np.pad(samples, [(0, 0), padding], constant_values=np.nan)


def reader_of(array: da.Array) -> Reader | None:
    """How to read a span of the array, with NaN beyond its ends. None if only its blocks can be computed."""
    read = getattr(array.dask.layers.get(array.name), "read_span", None)
    return partial(_padded, read, array.shape[-1]) if read else None
