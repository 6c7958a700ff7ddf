"""Array kernels of the eigenspectrum study. Signals are (channel, sample); results end in window.

A window's non-boundary MODWT coefficients are those of the continuous signal. So overlapping windows
share one transform and the partial sums of its products, and only energy needs the circular part.
"""

from collections.abc import Callable, Iterator

import numpy as np

from wbench.preprocess.kernels import compiled, differences, plain, varying

_TILE_VALUES = 2**18  # so that a tile's transform stays in the processor's cache


Filters = tuple[tuple[float, ...], tuple[float, ...]]  # scaling, wavelet; as tuples, so that loops unroll


@compiled
def _filter(v: np.ndarray, taps: tuple[float, ...], stride: int) -> np.ndarray:
    """out[t] = sum of taps[l] v[t + reach - l * stride]: only the outputs that need no padding."""
    out = np.empty((len(v), v.shape[1] - (len(taps) - 1) * stride))
    for c in range(len(v)):
        row, target = v[c], out[c]
        for t in range(len(target)):
            total = 0.0
            for k in range(len(taps)):
                total += taps[k] * row[np.uint64(t + (len(taps) - 1 - k) * stride)]  # unsigned: no wrap check
            target[t] = total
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


def _squares(frames: np.ndarray) -> np.ndarray:
    return np.vecdot(frames, frames)


def _window_sums(
    product: Callable[[np.ndarray], np.ndarray], w: np.ndarray, step: int, count: int
) -> np.ndarray:
    """`product` over each window, added up from pieces of one step that the windows share."""
    whole, rest = divmod(w.shape[1] - (count - 1) * step, step)
    if whole == 0:
        return product(_framed(w, 0, rest, step, count))
    steps = product(_framed(w, rest, step - rest, step, count + whole - 1))
    if rest:
        heads = product(_framed(w, 0, rest, step, count + whole))
        steps += heads[:-1]
    total = heads[whole:] if rest else np.zeros_like(steps[:count])
    for k in range(whole):
        total += steps[k : k + count]
    return total


def correlation(x: np.ndarray, *, size: int, step: int, levels: int, filters: Filters) -> np.ndarray:
    """(channel, channel, scale, window), NaN in the row and column of a flat or missing channel."""
    out = np.empty(((x.shape[1] - size) // step + 1, levels, len(x), len(x)))
    for windows, v in _tiles(x, size, step):
        moving = varying(v, size, step).T
        for level in range(levels):
            gram = _window_sums(_gram, _filter(v, filters[1], 2**level), step, len(moving))
            power = np.diagonal(gram, axis1=1, axis2=2)
            scale = np.where(moving & (power > 0), power, np.nan) ** -0.5
            np.multiply(gram, scale[:, :, None] * scale[:, None, :], out=out[windows, level])
            if level + 1 < levels:
                v = _filter(v, filters[0], 2**level)
    return out.transpose(2, 3, 1, 0)


def power(x: np.ndarray, *, size: int, step: int, levels: int, filters: Filters) -> np.ndarray:
    """(2, channel, scale, window): the variance, and the fraction of energy."""
    out = np.empty((2, (x.shape[1] - size) // step + 1, levels, len(x)))
    for windows, v in _tiles(x, size, step):
        moving = varying(v, size, step).T
        count, length = len(moving), size
        wrapped = np.empty((count, len(x), 0))  # each window's boundary scaling coefficients
        for level in range(levels):
            reach = (len(filters[0]) - 1) * 2**level
            tail, head = (_framed(v, start, reach, step, count) for start in (length - reach, 0))
            seam = plain(np.concatenate([tail, wrapped, head], axis=2)).reshape(count * len(x), -1)
            length -= reach
            inner = _window_sums(_squares, _filter(v, filters[1], 2**level), step, count)
            inner[~moving] = np.nan
            out[0, windows, level] = inner / length
            out[1, windows, level] = inner + _squares(_filter(seam, filters[1], 2**level)).reshape(count, -1)
            if level + 1 < levels:
                wrapped = _filter(seam, filters[0], 2**level).reshape(count, len(x), -1)
                v = _filter(v, filters[0], 2**level)
    out[1] /= out[1].sum(axis=1, keepdims=True)
    out[~np.isfinite(out)] = np.nan
    return out.transpose(0, 3, 2, 1)


def _solvable(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(window, scale, channel, channel) in which each unusable channel adds the eigenvalue -1, and which are usable."""
    matrices = matrices.transpose(3, 2, 0, 1)
    usable = np.isfinite(np.diagonal(matrices, axis1=2, axis2=3))
    if not usable.all():
        matrices = np.where(usable[..., None] & usable[..., None, :], matrices, -np.eye(usable.shape[-1]))
    return matrices, usable


def eigenvalues(matrices: np.ndarray) -> np.ndarray:
    """(mode, scale, window), largest first, padded with NaN."""
    values = np.linalg.eigvalsh(_solvable(matrices)[0])[..., ::-1]
    return np.where(values < -0.5, np.nan, np.maximum(values, 0)).T


def loadings(matrices: np.ndarray) -> np.ndarray:
    """(channel, scale, window): the squares of the leading eigenvector."""
    matrices, usable = _solvable(matrices)
    return np.where(usable, np.linalg.eigh(matrices)[1][..., -1] ** 2, np.nan).T


def usable_count(x: np.ndarray, *, size: int, step: int) -> np.ndarray:
    moving = varying(x, size, step)
    return (moving & _framed(np.isfinite(x, order="C"), 0, size, step, moving.shape[1]).all(axis=2).T).sum(
        axis=0
    ) * 1.0


def mean_slope(x: np.ndarray, *, size: int, step: int) -> np.ndarray:
    """(channel, window): the mean absolute first difference."""
    moving = varying(x, size, step)
    return np.where(
        moving,
        _framed(np.abs(np.diff(x), order="C"), 0, size - 1, step, moving.shape[1]).mean(axis=2).T,
        np.nan,
    )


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
    size, count = segments.shape[1] - 1, segments.shape[2]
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
        early, late = slice(0, x.shape[1] - lag), slice(lag, None)
        a, b, has_a, has_b = x[:, early], x[:, late], known[:, early], known[:, late]
        n, sum_a, sum_b = has_a @ has_b.T, a @ has_b.T, has_a @ b.T
        with np.errstate(all="ignore"):
            spread = (n * (a**2 @ has_b.T) - sum_a**2) * (n * (has_a @ (b**2).T) - sum_b**2)
            r = np.where(n >= 10, (n * (a @ b.T) - sum_a * sum_b) / np.sqrt(spread), np.nan)
        out[..., most + lag], out[..., most - lag] = r, r.T
    return out


def slope_spread(x: np.ndarray) -> np.ndarray:
    """(channel, 2): the mean and the standard deviation of the absolute first difference."""
    slope = np.ma.masked_invalid(np.abs(np.diff(x)))
    deviation = np.ma.masked_less(slope.std(axis=1), 1e-9)
    return np.ma.stack([slope.mean(axis=1), deviation], axis=1).filled(np.nan)
