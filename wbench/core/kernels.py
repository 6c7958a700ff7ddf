"""Helpers on plain arrays that every kernel may use. Signals are (channel, sample), with NaN in gaps."""

from typing import Any

import numpy as np
from numba import njit

# Reordering and fusing sums lets loops use vector instructions. NaN keeps its meaning.
_OPTIONS: Any = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}


def compiled(kernel: Any) -> Any:
    """Compile on first use, and keep the result on disk if there is a folder to write to."""
    try:
        return njit(cache=True, **_OPTIONS)(kernel)
    except RuntimeError:  # Numba found none
        return njit(**_OPTIONS)(kernel)


@compiled
def _varying(x: np.ndarray, size: int, step: int) -> np.ndarray:
    out = np.zeros((len(x), (x.shape[1] - size) // step + 1), np.bool_)
    for c in range(out.shape[0]):
        for k in range(out.shape[1]):
            first = x[c, k * step]
            for t in range(k * step, k * step + size):
                if abs(x[c, t] - first) > 1e-9 + 1e-12 * abs(first):
                    out[c, k] = True
                    break
    return out


def varying(x: np.ndarray, size: int, step: int) -> np.ndarray:
    """(channel, window): False where a channel is flat, up to the rounding noise that filters leave."""
    return _varying(plain(x), size, step)


def plain(x: np.ndarray) -> np.ndarray:
    """The array in the one memory layout that kernels are compiled for."""
    return np.require(x, np.float64, ["C", "W"])


def epochs(x: np.ndarray, size: int) -> np.ndarray:
    """A view (channel, epoch, sample) of adjacent epochs."""
    return x.reshape(len(x), -1, size)


def runs(mask: np.ndarray) -> np.ndarray:
    """(run, 2): where each run of True starts, and where it has stopped."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
