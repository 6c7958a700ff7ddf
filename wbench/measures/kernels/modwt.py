"""Array kernels of the eigenspectrum study. Signals are (channel, sample); results end in window.

A window's non-boundary MODWT coefficients are those of the continuous signal. So overlapping windows
share one transform and the partial sums of its products, and only energy needs the circular part.
"""

from collections.abc import Iterator

import numpy as np

from wbench.core._simd import eigen as solver
from wbench.core.kernels import Filters, compiled, plain, varying
from wbench.preprocess.kernels import differences

_TILE_VALUES = 2**18  # so that a tile's transform stays in the processor's cache


@compiled
def _filter_into(out: np.ndarray, v: np.ndarray, taps: tuple[float, ...], stride: int, count: int) -> None:
    """out[t] = sum of taps[l] v[t + reach - l * stride]: only the outputs that need no padding."""
    for t in range(count):
        total = 0.0
        for k in range(len(taps)):
            total += taps[k] * v[np.uint64(t + (len(taps) - 1 - k) * stride)]  # unsigned: no wrap check
        out[t] = total


@compiled
def _filter(v: np.ndarray, taps: tuple[float, ...], stride: int) -> np.ndarray:
    out = np.empty((len(v), v.shape[1] - (len(taps) - 1) * stride))
    for c in range(len(v)):
        _filter_into(out[c], v[c], taps, stride, out.shape[1])
    return out


def _tiles(x: np.ndarray, size: int, step: int) -> Iterator[tuple[slice, np.ndarray]]:
    count = (x.shape[1] - size) // step + 1
    per_tile = max(_TILE_VALUES // (len(x) * step), 4 * (size // step), 1)
    for first in range(0, count, per_tile):
        last = min(first + per_tile, count)
        yield slice(first, last), plain(x[:, first * step : (last - 1) * step + size])


def _framed(x: np.ndarray, start: int, size: int, step: int, count: int) -> np.ndarray:
    """A view (frame, channel, sample) of a contiguous array."""
    return np.ndarray((count, len(x), size), x.dtype, x, start * x.itemsize, (step * x.itemsize, *x.strides))


def _gram(frames: np.ndarray) -> np.ndarray:
    return frames @ frames.swapaxes(1, 2)


def _window_grams(w: np.ndarray, step: int, count: int) -> np.ndarray:
    """Each window's Gram matrix, added up from pieces of one step that the windows share."""
    whole, rest = divmod(w.shape[1] - (count - 1) * step, step)
    heads = _gram(_framed(w, 0, rest, step, count + whole))
    total = heads[whole:]
    if whole:
        steps = _gram(_framed(w, rest, step - rest, step, count + whole - 1)) + heads[:-1]
        for k in range(whole):
            total += steps[k : k + count]
    return total


def correlation(x: np.ndarray, *, size: int, step: int, levels: int, filters: Filters) -> np.ndarray:
    """(channel, channel, scale, window), NaN in the row and column of a flat or missing channel."""
    out = np.empty(((x.shape[1] - size) // step + 1, levels, len(x), len(x)))
    for windows, v in _tiles(x, size, step):
        moving = varying(v, size, step).T
        for level in range(levels):
            gram = _window_grams(_filter(v, filters[1], 2**level), step, len(moving))
            power = np.diagonal(gram, axis1=1, axis2=2)
            scale = np.where(moving & (power > 0), power, np.nan) ** -0.5
            np.multiply(gram, scale[:, :, None] * scale[:, None, :], out=out[windows, level])
            if level + 1 < levels:
                v = _filter(v, filters[0], 2**level)
    return out.transpose(2, 3, 1, 0)


@compiled
def _squares(w: np.ndarray, start: int, count: int) -> float:
    total = 0.0
    for t in range(count):
        total += w[np.uint64(start + t)] ** 2
    return total


@compiled
def _copy(out: np.ndarray, at: int, v: np.ndarray, start: int, count: int) -> None:
    for t in range(count):
        out[np.uint64(at + t)] = v[np.uint64(start + t)]


@compiled
def _channel_power(x: np.ndarray, size: int, step: int, levels: int, filters: Filters) -> np.ndarray:
    """(2, scale, window): the mean non-boundary square, and the sum of all squares."""
    count = (len(x) - size) // step + 1
    known = len(x)
    length = size
    out = np.empty((2, levels, count))
    v = x.copy()
    spare = np.empty(len(x))
    seam = np.empty(2 * size)
    edge = np.empty(size)
    wrapped = np.empty((count, size))  # each window's boundary scaling coefficients
    for level in range(levels):
        stride = 2**level
        last = level + 1 == levels
        reach = (len(filters[0]) - 1) * stride
        boundary = size - length
        _filter_into(spare, v, filters[1], stride, known - reach)
        for k in range(count):
            # The circular transform's seam: the window's end, its earlier boundary, and its start.
            _copy(seam, 0, v, k * step + length - reach, reach)
            _copy(seam, reach, wrapped[k], 0, boundary)
            _copy(seam, reach + boundary, v, k * step, reach)
            _filter_into(edge, seam, filters[1], stride, boundary + reach)
            if not last:
                _filter_into(wrapped[k], seam, filters[0], stride, boundary + reach)
            inner = _squares(spare, k * step, length - reach)
            out[0, level, k] = inner / (length - reach)
            out[1, level, k] = inner + _squares(edge, 0, boundary + reach)
        known = known - reach
        length = length - reach
        if not last:
            _filter_into(spare, v, filters[0], stride, known)
            v, spare = spare, v
    return out


def power(x: np.ndarray, *, size: int, step: int, levels: int, filters: Filters) -> np.ndarray:
    """(2, channel, scale, window): the variance, and the fraction of energy."""
    x = plain(x)
    moving = varying(x, size, step)
    out = np.empty((len(x), 2, levels, moving.shape[1]))
    per_tile = max(_TILE_VALUES // (16 * step), 32)
    for row, target in zip(x, out, strict=True):
        for first in range(0, moving.shape[1], per_tile):
            tile = target[..., first : first + per_tile]
            tile[:] = _channel_power(
                row[first * step :][: (tile.shape[2] - 1) * step + size], size, step, levels, filters
            )
    out[:, 1] /= out[:, 1].sum(axis=1, keepdims=True)
    return np.where(moving[:, None, None] & np.isfinite(out), out, np.nan).swapaxes(0, 1)


def _solvable(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A stack in which each unusable channel adds the eigenvalue -1, and which are usable (window, scale, channel)."""
    matrices = matrices.transpose(3, 2, 0, 1)
    usable = np.isfinite(np.diagonal(matrices, axis1=2, axis2=3))
    if not usable.all():
        matrices = np.where(usable[..., None] & usable[..., None, :], matrices, -np.eye(usable.shape[-1]))
    return plain(matrices).reshape(-1, *matrices.shape[2:]), usable


def eigenvalues(matrices: np.ndarray) -> np.ndarray:
    """(mode, scale, window), largest first, padded with NaN."""
    stack, usable = _solvable(matrices)
    values = np.sort(solver.eigenvalues(stack))
    # Their squares must add up to those of the elements. LAPACK takes any for which they do not.
    squares = np.einsum("mab,mab->m", stack, stack)
    doubtful = ~(np.abs((values**2).sum(axis=1) - squares) < 1e-12 * squares)
    values[doubtful] = np.linalg.eigvalsh(stack[doubtful])
    return np.where(values < -0.5, np.nan, np.maximum(values, 0)).reshape(usable.shape)[..., ::-1].T


def loadings(matrices: np.ndarray, values: np.ndarray) -> np.ndarray:
    """(channel, scale, window): the squares of the leading eigenvector, given the `eigenvalues`."""
    stack, usable = _solvable(matrices)
    squares = solver.leading_squares(stack, values[0].T.flatten()).reshape(usable.shape)
    return np.where(usable, squares / squares.sum(axis=-1, keepdims=True), np.nan).T


@compiled
def _slopes(x: np.ndarray, size: int, step: int) -> np.ndarray:
    """(channel, window): the mean absolute first difference."""
    out = np.empty((len(x), (x.shape[1] - size) // step + 1))
    for c in range(len(x)):
        for k in range(out.shape[1]):
            total = 0.0
            for t in range(size - 1):
                total += abs(x[c, np.uint64(k * step + t + 1)] - x[c, np.uint64(k * step + t)])
            out[c, k] = total / (size - 1)
    return out


def mean_slope(x: np.ndarray, *, size: int, step: int) -> np.ndarray:
    """(channel, window): the mean absolute first difference. NaN where a channel is flat or missing."""
    slopes = _slopes(plain(x), size, step)
    return np.where(varying(x, size, step) & np.isfinite(slopes), slopes, np.nan)


def usable_count(slopes: np.ndarray) -> np.ndarray:
    return np.isfinite(slopes).sum(axis=0) * 1.0


def surrogate_eigenvalues(
    segments: np.ndarray,
    first: int,
    *,
    shifts: np.ndarray,
    plus: np.ndarray,
    minus: np.ndarray,
    levels: int,
    filters: Filters,
) -> np.ndarray:
    """Eigenvalues of windows (electrode, sample + 1, window) with each electrode rotated by its own shift.

    Taking off the line between the ends first keeps the seam from adding a step.
    """
    size = segments.shape[1] - 1
    count = segments.shape[2]
    closed = segments[:, :-1] - (segments[:, -1:] - segments[:, :1]) * (np.arange(size) / size)[:, None]
    order = (np.arange(size)[:, None] + shifts[:, None, first : first + count]) % size
    x = (
        differences(np.take_along_axis(closed, order, axis=1), plus, minus)
        .swapaxes(1, 2)
        .reshape(len(plus), -1)
    )
    return eigenvalues(correlation(x, size=size, step=size, levels=levels, filters=filters))


def lagged_correlation(series: np.ndarray, most: int) -> np.ndarray:
    """(a, b, lag): Pearson's r of series a at t with series b at t + lag, over the times where both are known."""
    known = np.isfinite(series) * 1.0
    x = np.where(known > 0, series, 0.0)
    out = np.full((len(x), len(x), 2 * most + 1), np.nan)
    for lag in range(min(most + 1, x.shape[1])):
        early = slice(0, x.shape[1] - lag)
        late = slice(lag, None)
        a = x[:, early]
        b = x[:, late]
        has_a = known[:, early]
        has_b = known[:, late]
        n = has_a @ has_b.T
        sum_a = a @ has_b.T
        sum_b = has_a @ b.T
        with np.errstate(all="ignore"):
            spread = (n * (a**2 @ has_b.T) - sum_a**2) * (n * (has_a @ (b**2).T) - sum_b**2)
            r = np.where(n >= 10, (n * (a @ b.T) - sum_a * sum_b) / np.sqrt(spread), np.nan)
        out[..., most + lag] = r
        out[..., most - lag] = r.T
    return out


def slope_spread(x: np.ndarray) -> np.ndarray:
    """(channel, 2): the mean and the standard deviation of the absolute first difference."""
    slope = np.ma.masked_invalid(np.abs(np.diff(x)))
    deviation = np.ma.masked_less(slope.std(axis=1), 1e-9)
    return np.ma.stack([slope.mean(axis=1), deviation], axis=1).filled(np.nan)
