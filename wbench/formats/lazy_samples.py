"""A file's samples as an array that Dask can slice."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Samples:
    """What Dask slices. It holds how to read, and no samples."""

    read: Callable[[Sequence[int], int, int], np.ndarray]
    picks: list[int]
    factors: list[float]
    shape: tuple[int, int]
    reader: Callable[..., Any]  # it read the header; being here, its code enters the keys of stored results
    dtype = np.dtype(np.float64)
    ndim = 2

    def span(self, first: int, last: int) -> np.ndarray:
        return self[:, first:last]

    def __getitem__(self, key: tuple[Any, Any]) -> np.ndarray:
        rows = np.arange(self.shape[0])[key[0]]
        columns = range(self.shape[1])[key[1]]
        span = columns if isinstance(columns, range) else range(columns, columns + 1)
        if not span or not rows.size:
            return np.empty(self.shape[:1] + (len(span),))[key[0]]
        first, last = sorted((span[0], span[-1]))
        data = self.read(np.take(self.picks, rows.ravel()).tolist(), first, last + 1)[:, :: span.step]
        if any(factor != 1 for factor in self.factors):
            data *= np.take(self.factors, rows.ravel())[:, None]
        return data.reshape(rows.shape + ((len(span),) if span is columns else ()))
