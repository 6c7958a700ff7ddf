"""A time index that is computed on demand and selects like an ordinary one."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from xarray.indexes import CoordinateTransform, CoordinateTransformIndex, PandasIndex

_SLACK = 1e-4  # of a sample: how far float noise may put a label from the sample it means


class _Clock(CoordinateTransform):
    """Sample i of `samples` lies at origin + samples[i] / sfreq seconds."""

    def __init__(self, origin: float, sfreq: float, samples: range, name: Hashable = "time") -> None:
        super().__init__([name], {str(name): len(samples)})
        self.origin = origin
        self.sfreq = sfreq
        self.samples = samples

    def seconds(self, positions: Any) -> Any:
        return self.origin + (self.samples.start + positions * self.samples.step) / self.sfreq

    def positions(self, seconds: Any) -> Any:
        return ((seconds - self.origin) * self.sfreq - self.samples.start) / self.samples.step

    def forward(self, dim_positions: dict[str, Any]) -> dict[Hashable, Any]:
        return {self.coord_names[0]: self.seconds(dim_positions[self.dims[0]])}

    def reverse(self, coord_labels: dict[Hashable, Any]) -> dict[str, Any]:
        return {self.dims[0]: self.positions(coord_labels[self.coord_names[0]])}

    def equals(self, other: CoordinateTransform, **_: Any) -> bool:
        if not isinstance(other, _Clock) or len(self.samples) != len(other.samples):
            return False
        ends = np.array([0, len(self.samples)])
        return bool(np.all(np.abs(self.positions(other.seconds(ends)) - ends) < _SLACK))


class TimeIndex(CoordinateTransformIndex):
    """Evenly spaced seconds that take no memory. Slices include both ends, as in pandas."""

    transform: _Clock

    def isel(self, indexers: Mapping[Any, Any]) -> Any:
        clock = self.transform
        indexer = indexers[clock.dims[0]]
        if isinstance(indexer, slice):
            return TimeIndex(_Clock(clock.origin, clock.sfreq, clock.samples[indexer], clock.dims[0]))
        if np.ndim(indexer) != 1 or getattr(indexer, "dims", clock.dims) != clock.dims:
            return None
        positions = np.asarray(indexer)
        positions = np.flatnonzero(positions) if positions.dtype == bool else positions % len(clock.samples)
        return PandasIndex(pd.Index(clock.seconds(positions), name=clock.coord_names[0]), clock.dims[0])

    def sel(self, labels: dict[Any, Any], method: Any = None, tolerance: Any = None) -> Any:
        from xarray.core.indexing import IndexSelResult

        label = labels[self.transform.coord_names[0]]
        found = self._slice(label) if isinstance(label, slice) else self._points(label, method, tolerance)
        return IndexSelResult({self.transform.dims[0]: found})

    def _slice(self, label: slice) -> slice:
        size = len(self.transform.samples)

        def position(seconds: Any, default: float) -> float:
            exact = default if seconds is None else self.transform.positions(float(seconds))
            return min(max(exact, -1.0), size)

        start = math.ceil(position(label.start, 0) - _SLACK)
        stop = math.floor(position(label.stop, size) + _SLACK) + 1
        return slice(max(start, 0), stop, label.step)

    def _points(self, label: Any, method: str | None, tolerance: float | None) -> Any:
        clock = self.transform
        seconds = np.asarray(label)
        if seconds.dtype == bool:
            return label
        exact = clock.positions(seconds.astype(float))
        last = len(clock.samples) - 1
        if method in ("pad", "ffill"):
            found = np.minimum(np.floor(exact + _SLACK), last)
        elif method in ("backfill", "bfill"):
            found = np.maximum(np.ceil(exact - _SLACK), 0)
        else:
            found = np.clip(np.round(exact), 0, last)
        if method is None:
            tolerance = _SLACK / clock.sfreq
        elif tolerance is None:
            tolerance = np.inf
        near_enough = np.abs(clock.seconds(found) - seconds) <= tolerance
        if not np.all(near_enough & (found >= 0) & (found <= last)):
            raise KeyError(f"No sample lies at {label!r} s. Use a slice, or method='nearest'.")
        found = found.astype(int)
        return label.copy(data=found) if isinstance(label, xr.DataArray | xr.Variable) else found

    def join(self, other: Any, how: str = "inner") -> Any:
        theirs = other.transform
        ends = theirs.seconds(np.array([0, len(theirs.samples) - 1]))
        shared = self.isel({self.transform.dims[0]: self._slice(slice(*ends))})
        if how != "inner" or (next(iter(other.reindex_like(shared).values())) < 0).any():
            raise ValueError(
                "Signals combine only over the samples that they share. Resample them to one rate."
            )
        return shared

    def reindex_like(self, other: Any, method: Any = None, tolerance: Any = None) -> dict[Hashable, Any]:
        exact = self.transform.positions(other.to_pandas_index().to_numpy())
        found = np.round(exact).astype(int)
        there = (np.abs(exact - found) < _SLACK) & (found >= 0) & (found < len(self.transform.samples))
        return {self.transform.dims[0]: np.where(there, found, -1)}

    def to_pandas_index(self) -> pd.Index:
        clock = self.transform
        return pd.Index(clock.seconds(np.arange(len(clock.samples))), name=clock.coord_names[0])

    @classmethod
    def concat(cls, indexes: Sequence[Any], dim: Hashable, positions: Any = None) -> Any:
        plain = [PandasIndex(index.to_pandas_index(), dim) for index in indexes]
        return PandasIndex.concat(plain, dim, positions)

    def _repr_inline_(self, max_width: int) -> str:
        return f"TimeIndex ({self.transform.sfreq:g} Hz)"


def time_coordinate(count: int, sfreq: float, start: float = 0.0) -> xr.Coordinates:
    coords = xr.Coordinates.from_xindex(TimeIndex(_Clock(start, sfreq, range(count))))
    coords.variables["time"].attrs["units"] = "s"
    return coords
