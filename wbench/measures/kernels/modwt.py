"""The maximal-overlap discrete wavelet transform (MODWT) of each window: correlations, variance and energy.

A window's coefficients are either boundary ones, which wrap around its ends, or inner ones. The inner ones are those
of the continuous signal. So overlapping windows share one transform and the partial sums of its products, and only
the energy needs the boundary.
"""

from collections.abc import Iterator

import numpy as np

from wbench.core.kernels import compiled, plain, varying

Filters = tuple[
    tuple[float, ...], tuple[float, ...]
]  # scaling and wavelet taps; as tuples, so that loops unroll

_TILE_VALUES = 2**18  # windows are taken in runs, or tiles, whose transform stays in the processor's cache


@compiled
def _filter_into(out: np.ndarray, row: np.ndarray, taps: tuple[float, ...], stride: int, count: int) -> None:
    """The first `count` outputs that need no padding, of a filter whose taps are `stride` samples apart."""
    for t in range(count):
        total = 0.0
        for k in range(len(taps)):
            total += taps[k] * row[np.uint64(t + (len(taps) - 1 - k) * stride)]
        out[t] = total


@compiled
def _filter(x: np.ndarray, taps: tuple[float, ...], stride: int) -> np.ndarray:
    out = np.empty((len(x), x.shape[1] - (len(taps) - 1) * stride))
    for channel in range(len(x)):
        _filter_into(out[channel], x[channel], taps, stride, out.shape[1])
    return out


def _tiles(x: np.ndarray, size: int, step: int, per_tile: int) -> Iterator[tuple[slice, np.ndarray]]:
    """Each run of `per_tile` windows, with its samples."""
    count = (x.shape[-1] - size) // step + 1
    for first in range(0, count, per_tile):
        last = min(first + per_tile, count)
        yield slice(first, last), plain(x[..., first * step : (last - 1) * step + size])


def _products(x: np.ndarray, start: int, size: int, step: int, count: int) -> np.ndarray:
    """(piece, channel, channel): sums of products over `count` pieces of `size` samples, `step` apart."""
    # A view of the contiguous x. Unlike `sliding_window_view` it allows pieces of no samples.
    strides = (step * x.itemsize, *x.strides)
    pieces = np.ndarray((count, len(x), size), x.dtype, x, start * x.itemsize, strides)
    return pieces @ pieces.swapaxes(1, 2)


def _window_products(details: np.ndarray, step: int, count: int) -> np.ndarray:
    """(window, channel, channel): sums of products over each of `count` windows.

    A window is some whole steps and the head of one more, so each step is summed once for all the windows.
    """
    size = details.shape[1] - (count - 1) * step
    whole_steps, head = divmod(size, step)
    heads = _products(details, 0, head, step, count + whole_steps)
    total = heads[whole_steps:]
    if whole_steps:
        steps = heads[:-1] + _products(details, head, step - head, step, count + whole_steps - 1)
        for k in range(whole_steps):
            total += steps[k : k + count]
    return total


def correlation(x: np.ndarray, *, size: int, step: int, levels: int, filters: Filters) -> np.ndarray:
    """(channel, channel, scale, window), NaN in the row and column of a flat or missing channel."""
    scaling_taps, wavelet_taps = filters
    count = (x.shape[1] - size) // step + 1
    per_tile = max(_TILE_VALUES // (len(x) * step), 4 * (size // step), 1)
    out = np.empty((count, levels, len(x), len(x)))
    for windows, smooth in _tiles(x, size, step, per_tile):
        varies = varying(smooth, size, step).T
        for level in range(levels):
            details = _filter(smooth, wavelet_taps, 2**level)
            products = _window_products(details, step, len(varies))
            squares = np.diagonal(products, axis1=1, axis2=2)
            weight = np.where(varies & (squares > 0), squares, np.nan) ** -0.5
            np.multiply(products, weight[:, :, None] * weight[:, None, :], out=out[windows, level])
            if level + 1 < levels:
                smooth = _filter(smooth, scaling_taps, 2**level)
    return out.transpose(2, 3, 1, 0)


@compiled
def _sum_of_squares(row: np.ndarray, start: int, count: int) -> float:
    total = 0.0
    for t in range(count):
        total += row[np.uint64(start + t)] ** 2
    return total


@compiled
def _copy(out: np.ndarray, at: int, row: np.ndarray, start: int, count: int) -> None:
    for t in range(count):
        out[np.uint64(at + t)] = row[np.uint64(start + t)]


@compiled
def _channel_power(row: np.ndarray, size: int, step: int, levels: int, filters: Filters) -> np.ndarray:
    """(2, scale, window): the mean square of the inner coefficients, and the sum of all squares."""
    scaling_taps, wavelet_taps = filters
    count = (len(row) - size) // step + 1
    out = np.empty((2, levels, count))

    smooth = row.copy()  # the continuous signal's scaling coefficients
    known = len(row)  # how many of those there are
    inner = size  # how many of them each window has
    boundary_smooth = np.empty((count, size))  # each window's other ones
    details = np.empty(len(row))
    boundary_details = np.empty(size)
    seam = np.empty(2 * size)

    for level in range(levels):
        stride = 2**level
        reach = (len(scaling_taps) - 1) * stride
        boundary = size - inner
        is_last = level + 1 == levels
        _filter_into(details, smooth, wavelet_taps, stride, known - reach)
        for k in range(count):
            # Where the circular transform closes: the window's end, its boundary so far, and its start.
            _copy(seam, 0, smooth, k * step + inner - reach, reach)
            _copy(seam, reach, boundary_smooth[k], 0, boundary)
            _copy(seam, reach + boundary, smooth, k * step, reach)
            _filter_into(boundary_details, seam, wavelet_taps, stride, boundary + reach)
            if not is_last:
                _filter_into(boundary_smooth[k], seam, scaling_taps, stride, boundary + reach)
            inner_squares = _sum_of_squares(details, k * step, inner - reach)
            out[0, level, k] = inner_squares / (inner - reach)
            out[1, level, k] = inner_squares + _sum_of_squares(boundary_details, 0, boundary + reach)
        known -= reach
        inner -= reach
        if not is_last:  # the details are spent, so their memory takes the next level
            _filter_into(details, smooth, scaling_taps, stride, known)
            smooth, details = details, smooth
    return out


def variance_and_energy(x: np.ndarray, *, size: int, step: int, levels: int, filters: Filters) -> np.ndarray:
    """(2, channel, scale, window): the variance, and the scale's share of the energy."""
    varies = varying(x, size, step)
    per_tile = max(_TILE_VALUES // (16 * step), 32)
    out = np.empty((2, len(x), levels, varies.shape[1]))
    for channel, row in enumerate(x):
        for windows, samples in _tiles(row, size, step, per_tile):
            out[:, channel, :, windows] = _channel_power(samples, size, step, levels, filters)
    out[1] /= out[1].sum(axis=1, keepdims=True)
    return np.where(varies[:, None] & np.isfinite(out), out, np.nan)
