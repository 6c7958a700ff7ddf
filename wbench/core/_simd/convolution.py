"""Convolution of a long row with symmetric taps, by overlap-save."""

from collections.abc import Callable

import numpy as np

from wbench.core._simd import fourier
from wbench.core._simd.lanes import WIDTH, load, store, transpose, zeros
from wbench.core.kernels import compiled


@compiled
def _overlap_save(x: np.ndarray, half: int, plan: fourier.Plan, response: np.ndarray) -> np.ndarray:
    """Symmetric taps applied to a row, without the `half` at each end. Its frames are transformed side by side."""
    size = len(response)
    count = len(x) - 2 * half
    both = 2 * WIDTH
    hop = (size - 2 * half) // WIDTH * WIDTH
    out = np.empty(-(-count // (both * hop)) * both * hop)
    padded = np.zeros(len(out) + size + WIDTH)
    z = zeros(1, (size + WIDTH) * both)[0]
    for t in range(len(x)):
        padded[t] = x[t]
    for first in range(0, count, both * hop):
        for t in range(0, size, WIDTH):
            for lane in (0, WIDTH):
                transpose(padded, first + lane * hop + t, hop, z, t * both + lane, both)
        fourier.transform(z, plan, False)
        for at in range(0, size * both, WIDTH):
            store(z, at, load(z, at) * response[at // both])
        fourier.transform(z, plan, True)
        for t in range(0, hop, WIDTH):
            for lane in (0, WIDTH):
                transpose(z, (half + t) * both + lane, both, out, first + lane * hop + t, hop)
    return out[:count]


def convolver(taps: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """A function of a row that gives `np.convolve(row, taps, "valid")`, for an odd number of symmetric taps."""
    plan = fourier.plan(3 * len(taps) + WIDTH)
    response = fourier.response(taps, plan)
    return lambda row: _overlap_save(row, len(taps) // 2, plan, response)
