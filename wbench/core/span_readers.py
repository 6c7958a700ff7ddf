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
    """`read` must give what the blocks would, for any span within the array."""
    array.dask.layers[array.name].read_span = read
    return array


def _padded(read: Reader, count: int, low: int, high: int) -> np.ndarray:
    inside = read(max(low, 0), min(high, count))
    padding = (max(-low, 0), max(high - count, 0))
    return np.pad(inside, [(0, 0), padding], constant_values=np.nan) if any(padding) else inside


def reader_of(array: da.Array) -> Reader | None:
    """It gives NaN beyond the array's ends."""
    read = getattr(array.dask.layers.get(array.name), "read_span", None)
    return partial(_padded, read, array.shape[-1]) if read else None
