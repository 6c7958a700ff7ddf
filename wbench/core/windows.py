"""The one place that cuts lazy signals into windows and knows about chunks.

Arrays here keep time, or windows, on their last axis. Each task gets exactly the span that its
outputs depend on, wherever the chunk edges fall, so chunking cannot change a value.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from operator import getitem
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

from wbench.core.errors import InputError, positive
from wbench.core.signal import BLOCK_VALUES, block_length, start_of
from wbench.core.span_readers import Reader, readable, reader_of

Kernel = Callable[..., np.ndarray]
Span = tuple[int, int]
Task = Callable[[int, int], tuple[Kernel, Span, int]]  # for a span of the output


@dataclass(frozen=True)
class Grid:
    """Window k covers `size` samples from k * `step`. A task computes `per_block` windows."""

    size: int
    step: int
    count: int
    sfreq: float
    start: float
    per_block: int

    @property
    def centres(self) -> xr.Variable:
        seconds = self.start + (np.arange(self.count) * self.step + self.size / 2) / self.sfreq
        return xr.Variable("window", seconds, {"units": "s", "long_name": "centre of the window"})

    def limited(self, values: int) -> "Grid":
        """With blocks small enough for a result that has this many values in each window."""
        return replace(self, per_block=max(1, min(self.per_block, BLOCK_VALUES // values)))


def window_grid(eeg: xr.DataArray, window: float, step: float) -> Grid:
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
    block = min(max(eeg.data.chunks[-1]), block_length(*eeg.shape))
    return Grid(size, stride, (samples - size) // stride + 1, sfreq, start_of(eeg), max(1, block // stride))


def _join(blocks: Sequence[np.ndarray], cuts: Sequence[Span], padding: Span) -> np.ndarray:
    pieces = [block[..., low:high] for block, (low, high) in zip(blocks, cuts, strict=True)]
    before, after = (np.full((*pieces[0].shape[:-1], size), np.nan) for size in padding)
    pieces = [piece for piece in (before, *pieces, after) if piece.shape[-1]]
    return pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=-1)


def _run(kernel: Kernel, plans: Sequence[tuple[list[Span], Span]], *blocks: np.ndarray) -> np.ndarray:
    spans = []
    used = 0
    for cuts, padding in plans:
        spans.append(_join(blocks[used : used + len(cuts)], cuts, padding))
        used += len(cuts)
    with np.errstate(all="ignore"):  # kernels answer 0/0 with NaN, which is what it means
        return kernel(*spans)


def _plan(edges: np.ndarray, span: Span) -> tuple[range, list[Span], Span]:
    """The blocks under a span, the part of each, and how far the span overhangs the array."""
    low = max(span[0], 0)
    high = min(span[1], int(edges[-1]))
    blocks = range(int(edges.searchsorted(low, "right")) - 1, int(edges.searchsorted(high, "left")))
    cuts = [(max(low - int(edges[k]), 0), high - int(edges[k])) for k in blocks]
    return blocks, cuts, (low - span[0], span[1] - high)


def kernel_name(kernel: Callable[..., Any]) -> str:
    return getattr(getattr(kernel, "func", kernel), "__name__", "kernel").strip("_<>")


def _whole_rows(array: da.Array) -> da.Array:
    return array.rechunk(dict.fromkeys(range(array.ndim - 1), -1))


def _assemble(
    name: str, layer: dict[Any, Any], inputs: Sequence[Any], shape: Sequence[int], lengths: Sequence[int]
) -> da.Array:
    graph = HighLevelGraph.from_collections(name, layer, dependencies=inputs)
    chunks = (*((size,) for size in shape), tuple(lengths))
    return da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks)))


def _map_spans(
    arrays: Sequence[da.Array], tasks: Sequence[tuple[Kernel, Span, int]], shape: Sequence[int], token: Any
) -> da.Array:
    """Block k is kernel(span of each array), shaped (*shape, length), for task k's kernel, span and length.

    Beyond its ends an array reads as NaN, like any other gap.
    """
    arrays = [_whole_rows(array) for array in arrays]
    extents = np.array([(*span, length) for _, span, length in tasks])
    label = kernel_name(token if callable(token) else tasks[0][0])
    name = f"{label}-{tokenize(token, [array.name for array in arrays], extents, shape)}"
    edges = [np.cumsum([0, *array.chunks[-1]]) for array in arrays]
    layer = {}
    for k, (kernel, span, _) in enumerate(tasks):
        plans = [_plan(array_edges, span) for array_edges in edges]
        keys = [
            (array.name, *[0] * (array.ndim - 1), block)
            for array, plan in zip(arrays, plans, strict=True)
            for block in plan[0]
        ]
        layer[(name, *[0] * len(shape), k)] = (partial(_run, kernel, [plan[1:] for plan in plans]), *keys)
    return _assemble(name, layer, arrays, shape, [length for _, _, length in tasks])


def _blocks(count: int, per_block: int) -> list[Span]:
    return [(first, min(first + per_block, count)) for first in range(0, count, per_block)]


def _skipping_gaps(kernel: Kernel, one: int, count: int, span: np.ndarray) -> np.ndarray:
    """Within a gap every window gives the same, so one of them, which has `one` samples, is enough."""
    if np.isnan(span[:, 0]).all() and np.isnan(span).all():
        return np.repeat(kernel(span[:, :one]), count, axis=-1)
    return kernel(span)


def over_windows(
    kernel: Kernel, eeg: xr.DataArray, grid: Grid, shape: Sequence[int], *, margin: int = 0
) -> da.Array:
    """(*shape, window) from a kernel that gets the samples of a run of windows, plus a margin each side."""
    one = grid.size + 2 * margin
    tasks = []
    for first, last in _blocks(grid.count, grid.per_block):
        span = first * grid.step - margin, (last - 1) * grid.step + grid.size + margin
        tasks.append((partial(_skipping_gaps, kernel, one, last - first), span, last - first))
    return _map_spans([eeg.data], tasks, shape, kernel)


def _read_through(task: Task, read: Reader, first: int, last: int) -> np.ndarray:
    kernel, span, _ = task(first, last)
    with np.errstate(all="ignore"):
        return kernel(read(*span))


def _series(
    task: Task, blocks: Sequence[Span], arrays: Sequence[da.Array], shape: Sequence[int], token: Any
) -> da.Array:
    series = _map_spans(arrays, [task(*block) for block in blocks], shape, token)
    read = reader_of(arrays[0]) if len(arrays) == len(shape) == 1 else None
    return readable(series, partial(_read_through, task, read)) if read else series


def _context_task(kernel: Kernel, before: int, after: int, first: int, last: int) -> tuple[Kernel, Span, int]:
    return kernel, (first - before, last + after), last - first


def with_context(
    kernel: Kernel, *arrays: da.Array, before: int = 0, after: int = 0, shape: Sequence[int] | None = None
) -> da.Array:
    """A series as long as the arrays. The kernel gets each block with its context, and drops the context."""
    chunks = arrays[0].chunks[-1]
    per_block = min(max(chunks), 2 * block_length(math.prod(arrays[0].shape[:-1]), sum(chunks)))
    task = partial(_context_task, kernel, before, after)
    shape = arrays[0].shape[:-1] if shape is None else shape
    return _series(task, _blocks(sum(chunks), per_block), arrays, shape, kernel)


def in_longer_blocks(series: da.Array) -> da.Array:
    """For a series much smaller than its signal, so that each later step takes fewer tasks."""
    chunks = series.chunks[-1]
    most = block_length(math.prod(series.shape[:-1]), series.shape[-1])
    spans = _blocks(sum(chunks), max(chunks) * min(max(most // max(chunks), 1), 10))
    tasks = [(np.asarray, span, span[1] - span[0]) for span in spans]
    return _map_spans([series], tasks, series.shape[:-1], np.asarray)


def _rate_task(kernel: Kernel, ratio: float, margin: int, first: int, last: int) -> tuple[Kernel, Span, int]:
    span = int(first * ratio) - margin - 1, int((last - 1) * ratio) + margin + 3
    return partial(kernel, offset=span[0], first=first, count=last - first), span, last - first


def at_new_rate(kernel: Kernel, array: da.Array, ratio: float, margin: int) -> da.Array:
    """A series whose sample n lies at n * ratio. The kernel gets `offset`, `first` and `count` too."""
    count = math.ceil(array.shape[-1] / ratio - 1e-6)
    per_block = max(1, int(min(max(array.chunks[-1]), block_length(*array.shape)) / max(ratio, 1)))
    task = partial(_rate_task, kernel, ratio, margin)
    return _series(task, _blocks(count, per_block), [array], array.shape[:-1], kernel)


def _repeated(values: np.ndarray, *, size: int, first: int, count: int) -> np.ndarray:
    return np.repeat(values.astype(float), size, axis=-1)[..., first : first + count]


def for_each_sample(series: da.Array, size: int, chunks: Sequence[int]) -> da.Array:
    """The values of adjacent windows of `size` samples, at each sample. NaN after the last whole window."""
    edges = np.cumsum([0, *chunks]).tolist()
    last = series.shape[-1] - 1
    tasks = []
    for low, high in pairwise(edges):
        span = min(low // size, last), -(-high // size)
        tasks.append(
            (partial(_repeated, size=size, first=low - span[0] * size, count=high - low), span, high - low)
        )
    return _map_spans([series], tasks, series.shape[:-1], size)


def _combined(combine: Kernel, *parts: np.ndarray) -> np.ndarray:
    return combine(np.concatenate(parts, axis=-1))


def _in_order(combine: Kernel, parts: da.Array, length: int) -> da.Array:
    """One block, which each part joins in turn.

    The chain also makes Dask walk the recording from start to end. Left to itself it jumps about,
    and keeps the blocks at the edge of every jump in memory.
    """
    name = f"joined-{tokenize(combine, parts.name)}"
    corner = [0] * (parts.ndim - 1)
    layer: dict[Any, Any] = {}
    latest = (parts.name, *corner, 0)
    for k in range(1, parts.numblocks[-1]):
        layer[f"running-{name}", k] = (partial(_combined, combine), latest, (parts.name, *corner, k))
        latest = (f"running-{name}", k)
    layer[(name, *corner, 0)] = (np.asarray, latest)
    return _assemble(name, layer, [parts], parts.shape[:-1], [length])


def _on_segments(kernel: Kernel, starts: np.ndarray, size: int, first: int, span: np.ndarray) -> np.ndarray:
    return kernel(np.stack([span[..., start : start + size] for start in starts], axis=-1), first)


def _on_read_segments(kernel: Kernel, read: Reader, starts: np.ndarray, size: int, first: int) -> np.ndarray:
    with np.errstate(all="ignore"):
        return kernel(np.stack([read(start, start + size) for start in starts.tolist()], axis=-1), first)


def as_they_are(segments: np.ndarray, first: int) -> np.ndarray:
    """The kernel for `at_segments` that only gathers them."""
    return segments


def at_segments(
    kernel: Kernel, eeg: xr.DataArray, starts: np.ndarray, size: int, shape: Sequence[int]
) -> da.Array:
    """(*shape, segment) for a few segments with sorted starts, reading little more than them.

    The kernel gets some of them as (channel, sample, segment), and the number of the first.
    """
    length = block_length(*eeg.shape)
    if (read := reader_of(eeg.data)) and 2 * size * len(starts) < eeg.sizes["time"]:
        name = f"{kernel_name(kernel)}-{tokenize(kernel, eeg.data.name, starts, size)}"
        blocks = _blocks(len(starts), max(1, length // size))
        layer = {
            (name, *[0] * len(shape), k): (
                partial(_on_read_segments, kernel, read, starts[first:last], size, first),
            )
            for k, (first, last) in enumerate(blocks)
        }
        parts = _assemble(name, layer, [], shape, [last - first for first, last in blocks])
        return _in_order(np.asarray, parts, len(starts))
    group = starts // length * len(starts) + np.arange(len(starts)) // max(1, length // size)
    tasks: list[tuple[Kernel, Span, int]] = []
    for members in np.split(np.arange(len(starts)), np.flatnonzero(np.diff(group)) + 1):
        own = starts[members]
        task = partial(_on_segments, kernel, own - own[0], size, int(members[0]))
        tasks.append((task, (int(own[0]), int(own[-1]) + size), len(own)))
    parts = _map_spans([eeg.data], tasks, shape, (kernel, starts, size))
    return _in_order(np.asarray, parts, len(starts))


def all_at_once(kernel: Kernel, array: da.Array, shape: Sequence[int]) -> da.Array:
    """One result from the whole of a short series."""
    return _map_spans([array], [(kernel, (0, array.shape[-1]), shape[-1])], shape[:-1], kernel)


def recur(step: Callable[..., tuple[np.ndarray, Any]], *arrays: da.Array) -> da.Array:
    """A recursion that never forgets: `step(state, *blocks)` gives a block and the next state.

    The first state is None. Only the small state passes from block to block.
    """
    arrays = tuple(_whole_rows(array).rechunk({-1: arrays[0].chunks[-1]}) for array in arrays)
    name = f"{kernel_name(step)}-{tokenize(step, [array.name for array in arrays])}"
    corner = [0] * (arrays[0].ndim - 1)
    layer: dict[Any, Any] = {}
    for k in range(arrays[0].numblocks[-1]):
        state = (getitem, (f"state-{name}", k - 1), 1) if k else None
        layer[f"state-{name}", k] = (step, state, *((array.name, *corner, k) for array in arrays))
        layer[(name, *corner, k)] = (getitem, (f"state-{name}", k), 0)
    return _assemble(name, layer, arrays, arrays[0].shape[:-1], arrays[0].chunks[-1])


def _with_axis(kernel: Kernel, *spans: np.ndarray) -> np.ndarray:
    return kernel(*spans)[..., None]


def fold(
    kernel: Kernel, merge: Kernel, *arrays: da.Array, shape: Sequence[int], where: np.ndarray | None = None
) -> da.Array:
    """Reduce long series without holding them: `kernel` for each block, and `merge` along a last axis.

    Blocks in which `where` is all False are not computed.
    """
    edges = np.cumsum([0, *arrays[0].chunks[-1]]).tolist()
    spans = [
        (low, high)
        for low, high in pairwise(edges)
        if high > low and (where is None or where[low:high].any())
    ]
    parts = _map_spans(arrays, [(partial(_with_axis, kernel), span, 1) for span in spans], shape, kernel)
    return _in_order(partial(_with_axis, merge), parts, 1)[..., 0]


def beside(array: da.Array, values: np.ndarray) -> da.Array:
    """Small known values, one for each window of a lazy series, cut like it."""
    return da.from_array(values, chunks=(*values.shape[:-1], array.chunks[-1]))


def in_memory(ds: xr.Dataset) -> Iterator[xr.Dataset]:
    """A result's variables along `window`, a few megabytes at a time. Many small steps are quicker so than lazily."""
    ds = ds[[name for name, array in ds.data_vars.items() if "window" in array.dims]]
    count = ds.sizes["window"]
    for span in _blocks(count, max(16 * BLOCK_VALUES * count // ds.nbytes, 1)):
        yield ds.isel(window=slice(*span)).compute()
