"""Any measure's means by period."""

from collections.abc import Hashable

import holoviews as hv
import xarray as xr

from wbench.plotting.boxes import boxes
from wbench.plotting.facets import arrays_of, facets, in_a_grid, names_along, other_dims, value_axis


def plot_periods(means: xr.DataArray | xr.Dataset) -> hv.Layout:
    """A figure of each period's means: a box over patients, with a line for each. Outliers are named.

    Parameters
    ----------
    means : as `by_period` gives them. The longest other dimension goes along the axis. Any more, and a
        Dataset's variables, get a panel each.

    Returns
    -------
    A HoloViews layout.

    Examples
    --------
    >>> results = {r: wb.band_power(r.clean) for r in cohort.recordings}
    >>> figure = wb.plot_periods(wb.by_period(results).mean("channel"))
    """
    arrays = arrays_of(means, {"patient", "period"}, "by_period")
    panels = []
    for array in arrays:
        dims = other_dims(array, "patient", "period")
        groups, x_label = _along_the_axis(array, dims.pop() if dims else None)
        aspect = 1.4 if dims or len(arrays) > 1 else 2.6
        for title, part in facets(array, dims):
            panels.append(boxes(part, groups, x_label, value_axis(array), title, aspect))
    return in_a_grid(panels)


def _along_the_axis(array: xr.DataArray, dim: Hashable | None) -> tuple[list[str], str]:
    """The names of the groups of boxes, and the axis's label."""
    if dim is None:
        return [""], ""
    names = names_along(array, dim)
    if names[0].endswith(" Hz"):
        return [name.removesuffix(" Hz") for name in names], "Frequency (Hz)"
    return names, str(dim).capitalize()
