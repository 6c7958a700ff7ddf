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

from wbench.core.arrays import ceil_div
from wbench.core.blocks import (
    Kernel,
    Span,
    Task,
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


def _repeated(values: np.ndarray, *, size: int, first: int, count: int) -> np.ndarray:
    return np.repeat(values.astype(float), size, axis=-1)[..., first : first + count]


def for_each_sample(series: da.Array, size: int, chunks: Sequence[int]) -> da.Array:
    """The values of adjacent windows of `size` samples, at each sample. NaN after the last whole window."""
    last_window = series.shape[-1] - 1
    tasks = []
    for first, last in pairwise(np.cumsum([0, *chunks]).tolist()):
        windows = min(first // size, last_window), ceil_div(last, size)
        kernel = partial(_repeated, size=size, first=first - windows[0] * size, count=last - first)
        tasks.append(Task(kernel, windows, last - first))
    return map_spans([series], tasks, series.shape[:-1], size)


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
