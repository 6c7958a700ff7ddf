"""Eigenvalues and the leading eigenvector of many small correlation matrices, eight at a time as lanes.

LAPACK spends most of its time for such a matrix on getting started, and has no call for one vector of many.
"""

import numpy as np

from wbench.core._simd.lanes import WIDTH, above, if_above, load, root, spread, store, zeros
from wbench.core.kernels import compiled

_MOST_SWEEPS = 30


@compiled
def _side_by_side(matrices: np.ndarray, first: int, out: np.ndarray) -> None:
    """Fill the lower triangle of out (row, column and lane). Spare lanes repeat the last matrix."""
    for lane in range(WIDTH):
        own = np.uint64(min(first + lane, len(matrices) - 1))  # unsigned: no wrap check
        for a in range(len(out)):
            for b in range(a + 1):
                out[a, np.uint64(b * WIDTH + lane)] = matrices[own, a, b]


@compiled
def _tridiagonal(a: np.ndarray, diagonal: np.ndarray, squares: np.ndarray) -> None:
    """Householder's reduction, from the last row up. squares[k] is of the element between k - 1 and k."""
    row, nothing, p = a.shape[1], spread(0.0), zeros(len(a), WIDTH)
    for k in range(len(a) - 1, 0, -1):
        u, end, norm = k * row, k * WIDTH, nothing
        for i in range(0, end, WIDTH):
            norm += load(a, u + i) * load(a, u + i)
        store(diagonal, end, load(a, u + end))
        store(squares, end, norm)
        last = load(a, u + end - WIDTH)
        added = if_above(last, nothing, root(norm), 0.0 - root(norm))
        store(a, u + end - WIDTH, last + added)
        scale, product = if_above(norm, spread(1e-200), 1.0 / (norm + last * added), nothing), nothing
        for i in range(k):
            own, summed = (
                load(a, u + i * WIDTH) * scale,
                load(a, i * row + i * WIDTH) * load(a, u + i * WIDTH),
            )
            for j in range(0, i * WIDTH, WIDTH):
                summed += load(a, i * row + j) * load(a, u + j)
                store(p, j, load(p, j) + load(a, i * row + j) * own)
            store(p, i * WIDTH, summed * scale)
        for i in range(0, end, WIDTH):
            product += load(p, i) * load(a, u + i)
        for i in range(k):
            own = load(a, u + i * WIDTH)
            q = load(p, i * WIDTH) - product * scale * 0.5 * own
            store(p, i * WIDTH, q)
            for j in range(0, (i + 1) * WIDTH, WIDTH):
                store(a, i * row + j, load(a, i * row + j) - own * load(p, j) - q * load(a, u + j))
    store(diagonal, 0, load(a, 0))


@compiled
def _sweep(d: np.ndarray, squares: np.ndarray, end: int) -> None:
    """One QR step with Wilkinson's shift on the leading part, in Pal, Walker and Kahan's form without roots."""
    nothing, tiny = spread(0.0), spread(1e-200)
    half, corner = (load(d, end - WIDTH) - load(d, end)) * 0.5, load(squares, end)
    radius = root(half * half + corner + tiny)
    shift = load(d, end) - corner / if_above(half, nothing, half + radius, half - radius)
    gamma, cosine, sine = load(d, 0) - shift, spread(1.0), nothing
    p = gamma * gamma
    for i in range(0, end, WIDTH):
        square, following = load(squares, i + WIDTH) + tiny, load(d, i + WIDTH)
        r = p + square
        store(squares, i, sine * r)
        earlier, before, cosine, sine = cosine, gamma, p / r, square / r
        gamma = cosine * (following - shift) - sine * before
        store(d, i, before + (following - gamma))
        p = if_above(cosine, spread(1e-100), gamma * gamma / cosine, earlier * square)
    store(squares, end, sine * p)
    store(d, end, shift + gamma)


@compiled
def eigenvalues(matrices: np.ndarray) -> np.ndarray:
    """(matrix, mode) in no order, of symmetric matrices with elements up to 1. NaN if the steps do not settle."""
    count, n = matrices.shape[:2]
    out, a, d, squares = np.empty((count, n)), zeros(n, n * WIDTH), zeros(n, WIDTH), zeros(n, WIDTH)
    for first in range(0, count, WIDTH):
        _side_by_side(matrices, first, a)
        _tridiagonal(a, d, squares)
        failed = 0
        for end in range((n - 1) * WIDTH, 0, -WIDTH):
            for _ in range(_MOST_SWEEPS):
                if not above(load(squares, end), spread(1e-31)):
                    break
                _sweep(d, squares, end)
            failed |= above(load(squares, end), spread(1e-31))
        for lane in range(min(WIDTH, count - first)):
            for k in range(n):
                out[first + lane, k] = np.nan if failed >> lane & 1 else d[k, lane]
    return out


@compiled
def leading_squares(matrices: np.ndarray, largest: np.ndarray) -> np.ndarray:
    """(matrix, channel): squares of the leading eigenvectors, unscaled, by inverse iteration.

    A shift just above the largest eigenvalue makes shift - matrix positive definite, so its Cholesky factor
    needs no pivots. Each solve then shrinks every other direction by 1e-12 over the relative gap to it.
    """
    count, n = matrices.shape[:2]
    out, low, v, row = np.empty((count, n)), zeros(n, n * WIDTH), zeros(n, WIDTH), n * WIDTH
    shifts = np.append(largest, np.full(WIDTH, largest[-1])) * (1 + 1e-12)
    for first in range(0, count, WIDTH):
        _side_by_side(matrices, first, low)
        for a in range(n):
            for b in range(a + 1):
                rest = load(shifts, first) * (1.0 if a == b else 0.0) - load(low, a * row + b * WIDTH)
                for k in range(0, b * WIDTH, WIDTH):
                    rest -= load(low, a * row + k) * load(low, b * row + k)
                factor = 1.0 / root(rest) if a == b else rest * load(low, b * row + b * WIDTH)
                store(low, a * row + b * WIDTH, factor)  # the diagonal is kept inverted
            store(v, a * WIDTH, spread(np.sin(a + 1.0)))  # with no symmetry for a vector to be orthogonal to
        for _ in range(3):
            for a in range(n):
                rest = load(v, a * WIDTH)
                for k in range(0, a * WIDTH, WIDTH):
                    rest -= load(low, a * row + k) * load(v, k)
                store(v, a * WIDTH, rest * load(low, a * row + a * WIDTH))
            for a in range(n - 1, -1, -1):
                rest = load(v, a * WIDTH)
                for k in range(a + 1, n):
                    rest -= load(low, k * row + a * WIDTH) * load(v, k * WIDTH)
                store(v, a * WIDTH, rest * load(low, a * row + a * WIDTH))
        for lane in range(min(WIDTH, count - first)):
            for a in range(n):
                out[first + lane, a] = v[a, lane] ** 2
    return out
