"""From any labelled array to a grid of panels, with words for its dimensions and its quantity."""

import math
from collections.abc import Hashable, Iterator
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from wbench.core.errors import InputError
from wbench.measures.labels import band_names
from wbench.plotting.panels import Axis, rows, sheet, span_of

MOST_LINES = 8  # a longer dimension becomes the rows of a heat map
_MOST_PANELS = 20


def arrays_of(given: Any, needs: set[str], source: str) -> list[xr.DataArray]:
    """The array, or a Dataset's arrays, in memory and with the dimensions that a figure `needs`.

    One that was selected away comes back with a length of 1. `source` names the call that gives such arrays.
    """
    arrays = list(given.data_vars.values()) if isinstance(given, xr.Dataset) else [given]
    if not arrays or not all(
        isinstance(array, xr.DataArray) and needs <= {*array.dims, *array.coords} for array in arrays
    ):
        raise InputError(f"Expected what {source} gives, which has {' and '.join(sorted(needs))}.")
    return [array.expand_dims([dim for dim in needs if dim not in array.dims]).compute() for array in arrays]


def other_dims(array: xr.DataArray, *used: str) -> list[Hashable]:
    """The dimensions besides these, the longest last."""
    return sorted((dim for dim in array.dims if dim not in used), key=lambda dim: array.sizes[dim])


def has_frequencies(array: xr.DataArray, dim: Hashable) -> bool:
    return dim == "scale" and ("freq" in array.coords or "freq_low" in array.coords)


def names_along(array: xr.DataArray, dim: Hashable) -> list[str]:
    """Each place along a dimension in words."""
    if has_frequencies(array, dim):
        return band_names(array)
    if dim == "pair" and "channel_a" in array.coords:
        return [
            f"{a} with {b}" for a, b in zip(array["channel_a"].values, array["channel_b"].values, strict=True)
        ]
    return [str(label) if isinstance(label, str) else f"{dim} {label}" for label in array[dim].values]


def quantity(array: xr.DataArray) -> str:
    """What the array holds, with its unit, for an axis or a colour bar."""
    name = str(array.attrs.get("long_name") or array.name or "value").replace("_", " ")
    name = name[0].upper() + name[1:]
    unit = str(array.attrs.get("units", "1"))
    for plain, printed in (("uV", "µV"), ("^2", "²"), ("standard deviations", "SD")):
        unit = unit.replace(plain, printed)
    return name if unit == "1" else f"{name} ({unit})"


def value_axis(array: xr.DataArray) -> Axis:
    """An axis for its values. It is logarithmic for positive ones that span more than two powers of ten."""
    known = array.values[np.isfinite(array.values)]
    log = bool(len(known) and known.min() > 0 and known.max() > 100 * known.min())
    return Axis(quantity(array), span_of([known], log=log), log=log)


def require_few_panels(array: xr.DataArray, dims: list[Hashable]) -> None:
    if math.prod(array.sizes[dim] for dim in dims) > _MOST_PANELS:
        raise InputError(
            f"That would be over {_MOST_PANELS} panels. Select from or average over {dims[0]!r} first."
        )


def facets(array: xr.DataArray, dims: list[Hashable]) -> Iterator[tuple[str, xr.DataArray]]:
    """A title and the values for each combination of these dimensions' labels."""
    require_few_panels(array, dims)
    sizes = [array.sizes[dim] for dim in dims]
    names = {dim: names_along(array, dim) for dim in dims}
    for positions in np.ndindex(*sizes):
        selection = dict(zip(dims, positions, strict=True))
        yield ", ".join(names[dim][k] for dim, k in selection.items()), array.isel(selection)


def in_a_grid(panels: list[hv.Overlay]) -> hv.Layout:
    cols = {1: 1, 2: 2, 4: 2}.get(len(panels), 3)
    return sheet(panels, cols)


def as_rows(array: xr.DataArray, dim: Hashable) -> tuple[xr.DataArray, Axis]:
    """The array in the order of a heat map's rows, and their axis. Evenly spaced frequencies rise from the bottom."""
    freqs = array["freq"].values if dim == "scale" and "freq" in array.coords else np.empty(0)
    steps = np.diff(freqs)
    if len(steps) and steps[0] > 0 and np.allclose(steps, steps[0]):
        y = Axis("Frequency (Hz)", (freqs[0] - steps[0] / 2, freqs[-1] + steps[0] / 2))
        return array.isel({dim: slice(None, None, -1)}), y
    return array, rows(names_along(array, dim), str(dim).capitalize())
