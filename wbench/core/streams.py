"""Steps from one lazy series to another: filters, a change of rate, and recursions."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from operator import getitem
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize

from wbench.core.blocks import (
    Kernel,
    Span,
    Task,
    block_edges,
    block_key,
    kernel_name,
    lazy_array,
    map_spans,
    split,
    whole_rows,
)
from wbench.core.signal import block_length
from wbench.core.span_readers import Reader, readable, reader_of

TaskFor = Callable[
    [int, int], Task
]  # the task that gives the output from the first position up to the second


def _read_through(task_for: TaskFor, read: Reader, first: int, last: int) -> np.ndarray:
    task = task_for(first, last)
    with np.errstate(all="ignore"):
        return task.kernel(read(*task.span))


def _series(
    task_for: TaskFor, blocks: Sequence[Span], arrays: Sequence[da.Array], shape: Sequence[int], token: Any
) -> da.Array:
    """If the input is a signal that can read a span of itself, so is the output."""
    series = map_spans(arrays, [task_for(*block) for block in blocks], shape, token)
    is_signal = len(arrays) == 1 and len(shape) == 1
    read = reader_of(arrays[0]) if is_signal else None
    if read is None:
        return series
    return readable(series, partial(_read_through, task_for, read))


def _context_task(kernel: Kernel, before: int, after: int, first: int, last: int) -> Task:
    return Task(kernel, (first - before, last + after), last - first)


def with_context(
    kernel: Kernel, *arrays: da.Array, before: int = 0, after: int = 0, shape: Sequence[int] | None = None
) -> da.Array:
    """A lazy series (*shape, position) as long as the arrays. By default it has the first array's shape.

    The kernel gets a block of each array with so many positions `before` and `after` it, and drops that context.
    """
    *rows, length = arrays[0].shape
    per_block = min(max(arrays[0].chunks[-1]), 2 * block_length(math.prod(rows), length))
    task_for = partial(_context_task, kernel, before, after)
    return _series(
        task_for, split(length, per_block), arrays, tuple(rows) if shape is None else shape, kernel
    )


def in_longer_blocks(series: da.Array) -> da.Array:
    """The same series in blocks up to 10 times as long, so that each later step takes fewer tasks."""
    *rows, length = series.shape
    present = max(series.chunks[-1])
    factor = int(np.clip(block_length(math.prod(rows), length) // present, 1, 10))
    tasks = [Task(np.asarray, (first, last), last - first) for first, last in split(length, present * factor)]
    return map_spans([series], tasks, rows, np.asarray)


def _rate_task(kernel: Kernel, ratio: float, margin: int, first: int, last: int) -> Task:
    count = last - first
    span = int(first * ratio) - margin - 1, int((last - 1) * ratio) + margin + 3
    return Task(partial(kernel, offset=span[0], first=first, count=count), span, count)


def at_new_rate(kernel: Kernel, array: da.Array, ratio: float, margin: int) -> da.Array:
    """A lazy series whose sample n lies at the array's position n * ratio.

    The kernel gets old samples that start at `offset`, and gives `count` new ones from number `first`.
    """
    count = math.ceil(array.shape[-1] / ratio - 1e-6)
    old_per_block = min(max(array.chunks[-1]), block_length(*array.shape))
    per_block = max(1, int(old_per_block / max(ratio, 1)))
    task_for = partial(_rate_task, kernel, ratio, margin)
    return _series(task_for, split(count, per_block), [array], array.shape[:-1], kernel)


def _blank(x: np.ndarray, *, holes: Sequence[Span]) -> np.ndarray:
    if not holes:
        return x
    x = x.copy()
    for first, last in holes:
        x[..., max(first, 0) : last] = np.nan
    return x


def _hole_task(holes: Sequence[Span], first: int, last: int) -> Task:
    in_block = [(start - first, stop - first) for start, stop in holes if start < last and stop > first]
    return Task(partial(_blank, holes=in_block), (first, last), last - first)


def with_holes(series: da.Array, holes: Sequence[Span]) -> da.Array:
    """The series with NaN from the first position of each hole up to its second."""
    blocks = list(pairwise(block_edges(series).tolist()))
    return _series(partial(_hole_task, holes), blocks, [series], series.shape[:-1], np.array(holes))


def _window_numbers(first: int, last: int, size: float, lead: float) -> np.ndarray:
    return np.floor((np.arange(first, last) + lead + 1e-6) / size).astype(int)


def _repeated(values: np.ndarray, *, samples: Span, windows: Span, size: float, lead: float) -> np.ndarray:
    numbers = _window_numbers(*samples, size, lead)
    spread = values[..., np.clip(numbers, windows[0], windows[1] - 1) - windows[0]]
    return np.where((numbers >= windows[0]) & (numbers < windows[1]), spread, np.nan)


def for_each_sample(series: da.Array, size: float, lead: float, chunks: Sequence[int]) -> da.Array:
    """The values of adjacent windows of `size` samples, at each sample. NaN where there is no window.

    The first window starts `lead` samples before the first sample.
    """
    tasks = []
    for first, last in pairwise(np.cumsum([0, *chunks]).tolist()):
        earliest, latest = np.clip((np.array([first, last]) + lead) // size, 0, series.shape[-1] - 1)
        windows = int(earliest), int(latest) + 1
        kernel = partial(_repeated, samples=(first, last), windows=windows, size=size, lead=lead)
        tasks.append(Task(kernel, windows, last - first))
    return map_spans([series], tasks, series.shape[:-1], (size, lead))


def _advance(step: Callable[..., tuple[np.ndarray, Any]], earlier: Any, *blocks: np.ndarray) -> Any:
    state = None if earlier is None else earlier[1]
    return step(state, *blocks)


def recur(step: Callable[..., tuple[np.ndarray, Any]], *arrays: da.Array) -> da.Array:
    """A recursion that never forgets: `step(state, *blocks)` gives a block and the next state.

    The first state is None.
    """
    lengths = arrays[0].chunks[-1]
    arrays = tuple(whole_rows(array).rechunk({-1: lengths}) for array in arrays)
    name = f"{kernel_name(step)}-{tokenize(step, [array.name for array in arrays])}"
    layer: dict[Any, Any] = {}
    earlier = None
    for number in range(len(lengths)):
        blocks = [block_key(array.name, array.ndim, number) for array in arrays]
        outcome = f"step-{name}", number
        layer[outcome] = (partial(_advance, step), earlier, *blocks)
        layer[block_key(name, arrays[0].ndim, number)] = (getitem, outcome, 0)
        earlier = outcome
    return lazy_array(name, layer, arrays, arrays[0].shape[:-1], lengths)
