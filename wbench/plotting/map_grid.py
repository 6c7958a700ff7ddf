"""Values by channel along two further dimensions, such as band and period, in one panel."""

from collections.abc import Hashable

import holoviews as hv
import numpy as np
import xarray as xr

from wbench.core.signal import names_of
from wbench.plotting import elements as el
from wbench.plotting.facets import names_along
from wbench.plotting.panels import Axis, columns, panel, rows

MOST_HEADS = 8  # in a row or a column
_APART = 2.3  # in a head's radii


def heads(
    values: xr.DataArray, points: np.ndarray, label: str, limits: el.Limits, cmap: str, title: str
) -> hv.Overlay:
    """For values (channel, row, column), a small head in each cell, with a disc at each channel's place."""
    _, down, across = values.dims
    xs = _APART * np.arange(values.sizes[across])
    ys = _APART * -np.arange(values.sizes[down])
    centres = np.array([(x, y) for y in ys for x in xs])

    table = values.to_series().reset_index(name="value")
    known = table["value"].notna().to_numpy()
    places = (points[:, None] + centres).reshape(-1, 2)
    extra = {str(dim): table[dim].to_numpy(str)[known] for dim in values.dims}
    size = min(9, 200 / len(points))
    discs = el.discs(places[known], table["value"][known], limits, label, extra, size, cmap)
    outlines = el.guide([line for centre in centres for line in el.head(centre)])

    headings = [name.replace(" ", "\n", 1) for name in names_along(values, across)]
    x = Axis(_axis_label(across), (-1.3, xs[-1] + 1.3), dict(zip(xs, headings, strict=True)))
    y = Axis("", (ys[-1] - 1.2, 1.3), dict(zip(ys, names_along(values, down), strict=True)))
    return panel([outlines, discs], x, y, title, to_scale=True)


def matrix(values: xr.DataArray, label: str, limits: el.Limits, cmap: str, title: str) -> hv.Overlay:
    """The same for channels with no places: a row for each, and a block of columns for each row of heads."""
    _, outer, inner = values.dims
    names = names_of(values)
    headings = [f"{a}, {b}" for a in names_along(values, outer) for b in names_along(values, inner)]
    x = columns(headings, f"{_axis_label(outer)} and {inner}", 90)
    y = rows(names)
    picture = el.image(values.values.reshape(len(names), -1), x.limits, y.limits, limits, label, cmap)
    edges = np.arange(1, values.sizes[outer]) * values.sizes[inner] - 0.5
    between_blocks = el.guide([np.c_[[edge, edge], y.limits] for edge in edges])
    return panel([picture, between_blocks], x, y, title, aspect=max(70 / (len(names) + 10), 1.0))


def _axis_label(dim: Hashable) -> str:
    return "Band" if dim == "scale" else str(dim).capitalize()
