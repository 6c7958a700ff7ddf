"""The one place that builds Dask graphs from spans of lazy arrays.

Arrays here keep time, or windows, on their last axis. Each task gets exactly the span that its outputs depend on,
wherever the edges of the blocks fall, so chunking cannot change a value. `windows`, `streams`, `segments` and
`folds` are built on this.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

Kernel = Callable[..., np.ndarray]  # a function of plain arrays
Span = tuple[int, int]  # positions along the last axis, from the first up to the second


class Task(NamedTuple):
    """One block of a result: `kernel` gets this `span` of each input, and gives `length` values."""

    kernel: Kernel
    span: Span
    length: int


class _Cutting(NamedTuple):
    """How to get one span out of an array's blocks."""

    blocks: range
    cuts: list[Span]  # the part of each of those blocks
    padding: Span  # how far the span reaches past the array's start and end


def _cutting(edges: np.ndarray, span: Span) -> _Cutting:
    first = max(span[0], 0)
    last = min(span[1], int(edges[-1]))
    blocks = range(int(edges.searchsorted(first, "right")) - 1, int(edges.searchsorted(last, "left")))
    cuts = [(max(first - int(edges[k]), 0), last - int(edges[k])) for k in blocks]
    return _Cutting(blocks, cuts, padding=(first - span[0], span[1] - last))


def _cut(blocks: Sequence[np.ndarray], cutting: _Cutting) -> np.ndarray:
    pieces = [block[..., first:last] for block, (first, last) in zip(blocks, cutting.cuts, strict=True)]
    before, after = (np.full((*pieces[0].shape[:-1], size), np.nan) for size in cutting.padding)
    pieces = [piece for piece in (before, *pieces, after) if piece.shape[-1]]
    return pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=-1)


def _run(kernel: Kernel, cuttings: Sequence[_Cutting], *blocks: np.ndarray) -> np.ndarray:
    """`blocks` are those of the first input, then those of the second, and so on."""
    remaining = iter(blocks)
    spans = [_cut([next(remaining) for _ in cutting.blocks], cutting) for cutting in cuttings]
    with np.errstate(all="ignore"):  # kernels answer 0/0 with NaN, which is what it means
        return kernel(*spans)


def kernel_name(kernel: Callable[..., Any]) -> str:
    function = getattr(kernel, "func", kernel)  # within a `partial`
    return getattr(function, "__name__", "kernel").strip("_<>")


def split(count: int, per_block: int) -> list[Span]:
    """The spans of consecutive blocks that cover `count` positions."""
    return [(first, min(first + per_block, count)) for first in range(0, count, per_block)]


def block_edges(array: da.Array) -> np.ndarray:
    return np.cumsum([0, *array.chunks[-1]])


def block_key(name: str, ndim: int, number: int) -> tuple[Any, ...]:
    """Dask's key for a block of an array that is cut along its last axis alone."""
    return (name, *[0] * (ndim - 1), number)


def whole_rows(array: da.Array) -> da.Array:
    """The array, cut along its last axis alone."""
    return array.rechunk(dict.fromkeys(range(array.ndim - 1), -1))


def lazy_array(
    name: str, layer: dict[Any, Any], inputs: Sequence[Any], shape: Sequence[int], lengths: Sequence[int]
) -> da.Array:
    """An array (*shape, sum of lengths) whose blocks are the tasks of `layer`."""
    graph = HighLevelGraph.from_collections(name, layer, dependencies=inputs)
    chunks = (*((size,) for size in shape), tuple(lengths))
    return da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks)))


def map_spans(
    arrays: Sequence[da.Array], tasks: Sequence[Task], shape: Sequence[int], token: Any
) -> da.Array:
    """A lazy array (*shape, position) with one block for each task.

    Beyond its ends an input reads as NaN, like any other gap. `token` must tell these tasks' kernels from others.
    """
    arrays = [whole_rows(array) for array in arrays]
    edges = [block_edges(array) for array in arrays]
    extents = np.array([(*task.span, task.length) for task in tasks])
    label = kernel_name(token if callable(token) else tasks[0].kernel)
    name = f"{label}-{tokenize(token, [array.name for array in arrays], extents, shape)}"

    layer = {}
    for number, task in enumerate(tasks):
        cuttings = [_cutting(array_edges, task.span) for array_edges in edges]
        inputs = [
            block_key(array.name, array.ndim, block)
            for array, cutting in zip(arrays, cuttings, strict=True)
            for block in cutting.blocks
        ]
        layer[block_key(name, len(shape) + 1, number)] = (partial(_run, task.kernel, cuttings), *inputs)
    return lazy_array(name, layer, arrays, shape, [task.length for task in tasks])


def beside(array: da.Array, values: np.ndarray) -> da.Array:
    """Small known values, one for each position of a lazy array, in blocks like its own."""
    return da.from_array(values, chunks=(*values.shape[:-1], array.chunks[-1]))
