"""Eigenvalues and the leading eigenvector of correlation matrices (channel, channel, scale, window)."""

import numpy as np

from wbench.core import _simd
from wbench.core.kernels import compiled, plain
from wbench.measures.kernels import modwt
from wbench.measures.kernels.modwt import Filters
from wbench.preprocess.kernels import differences


def _solvable(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A stack (matrix, channel, channel) without NaN, and which channels are usable (window, scale, channel).

    An unusable channel becomes one that correlates with no other and adds the eigenvalue -1, which no real one can.
    """
    matrices = matrices.transpose(3, 2, 0, 1)
    usable = np.isfinite(np.diagonal(matrices, axis1=2, axis2=3))
    if not usable.all():
        both_usable = usable[..., None] & usable[..., None, :]
        matrices = np.where(both_usable, matrices, -np.eye(usable.shape[-1]))
    return plain(matrices).reshape(-1, *matrices.shape[2:]), usable


def eigenvalues(matrices: np.ndarray) -> np.ndarray:
    """(mode, scale, window): those of the usable channels, largest first and padded with NaN."""
    stack, usable = _solvable(matrices)
    values = np.sort(_simd.eigenvalues(stack))

    # Their squares must add up to those of the elements. LAPACK takes any matrix for which they do not.
    squares = np.einsum("mab,mab->m", stack, stack)
    verified = np.abs((values**2).sum(axis=1) - squares) < 1e-12 * squares
    values[~verified] = np.linalg.eigvalsh(stack[~verified])

    values = np.where(values < -0.5, np.nan, np.maximum(values, 0))
    return values.reshape(usable.shape)[..., ::-1].T


def loadings(matrices: np.ndarray, values: np.ndarray) -> np.ndarray:
    """(channel, scale, window): the squares of the leading eigenvector, given the `eigenvalues`."""
    stack, usable = _solvable(matrices)
    largest = values[0].T.flatten()
    squares = _simd.leading_squares(stack, largest).reshape(usable.shape)
    return np.where(usable, squares / squares.sum(axis=-1, keepdims=True), np.nan).T


@compiled
def _rotated(segments: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """(electrode, window, sample). The line between each one's ends is taken off, or they would meet in a step."""
    electrodes, windows, length = segments.shape
    size = length - 1
    out = np.empty((electrodes, windows, size))
    for electrode in range(electrodes):
        for window in range(windows):
            row = segments[electrode, window]
            slope = (row[size] - row[0]) / size
            shift = shifts[electrode, window]
            for t in range(size):
                place = t - shift if t >= shift else t - shift + size
                out[electrode, window, place] = row[t] - slope * t
    return out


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
    """The `eigenvalues` of windows in which each electrode is rotated in time by a shift of its own.

    `segments` is (electrode, sample, window), with one sample to spare. `shifts` is (electrode, window) for all
    windows, of which these begin at number `first`. `plus` and `minus` are the electrodes of each pair.
    """
    size = segments.shape[1] - 1
    count = segments.shape[2]

    rotated = _rotated(plain(segments.swapaxes(1, 2)), shifts[:, first : first + count].copy())
    end_to_end = differences(rotated, plus, minus).reshape(len(plus), -1)
    return eigenvalues(modwt.correlation(end_to_end, size=size, step=size, levels=levels, filters=filters))
