"""Any measure's means by period."""

from collections.abc import Hashable

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr

from wbench.analysis.comparing import SELECTED
from wbench.analysis.periods import ICTAL
from wbench.analysis.stats import ALPHA
from wbench.core.errors import InputError
from wbench.plotting import elements as el
from wbench.plotting.boxes import boxes
from wbench.plotting.choices import Channels, Colours, Range, colours_for, limits_or, only_channels, titled
from wbench.plotting.facets import arrays_of, facets, in_a_grid, names_along, other_dims, value_axis

_MOST_NAMED_PANELS = 4  # more are too small for names


def plot_periods(
    means: xr.DataArray | xr.Dataset,
    *,
    along: str = "period",
    tests: pd.DataFrame | None = None,
    show_n: bool = False,
    name_patients: bool | None = None,
    channels: Channels = None,
    limits: Range = None,
    colours: Colours = None,
    title: str | None = None,
) -> hv.Layout:
    """A figure of each period's means: a box over patients, with a line for each.

    Parameters
    ----------
    means : as `by_period` gives them. The longest other dimension goes along the axis. Any more, and a
        Dataset's variables, get a panel each. Means per seizure are averaged within each patient.
    along : the dimension whose labels stand side by side, such as "side".
    tests : a table of `compare`. Its rows with a `p_max_t` below 0.05 get a star.
    show_n : writes the number of patients below each box.
    name_patients : whether to name outliers. By default in up to 4 panels. Hovering names every patient.
    channels : which to draw.
    limits : (low, high) of the values' axis.
    colours : a list, or a mapping from the periods. By default seizures are orange.
    title : for each panel.

    Returns
    -------
    A HoloViews layout.

    Examples
    --------
    >>> results = {r: wb.band_power(r.clean) for r in cohort.recordings}
    >>> figure = wb.plot_periods(wb.by_period(results).mean("channel"), show_n=True)
    """
    arrays = arrays_of(_by_patient(means), {"patient", along}, "by_period")
    parts = []
    for array in arrays:
        array = only_channels(array, channels)
        dims = other_dims(array, "patient", along)
        across = dims.pop() if dims else None
        y = value_axis(array)
        y = y._replace(limits=limits_or(limits, y.limits))
        y = y._replace(log=y.log and y.limits[0] > 0)
        parts += [(name, part, across, y) for name, part in facets(array, dims)]

    panels = []
    for name, part, across, y in parts:
        labels = names_along(part, along)
        panels.append(
            boxes(
                _as_periods(part, along, labels),
                *_along_the_axis(part, across),
                y,
                titled(title, name),
                aspect=1.4 if len(parts) > 1 else 2.6,
                colours=colours_for(labels, colours, _usual_colours(part, along)),
                name_patients=len(parts) <= _MOST_NAMED_PANELS if name_patients is None else name_patients,
                show_n=show_n,
                starred=None if tests is None else _found(tests, part, along, across),
            )
        )
    return in_a_grid(panels)


def _by_patient(means: xr.DataArray | xr.Dataset) -> xr.DataArray | xr.Dataset:
    if "seizure" in getattr(means, "dims", ()) and "patient" in means.coords:
        return means.groupby("patient").mean(keep_attrs=True)
    return means


def _as_periods(part: xr.DataArray, along: str, labels: list[str]) -> xr.DataArray:
    values = part.transpose("patient", along, ...).values
    dims = ("patient", "period", "group")[: values.ndim]
    return xr.DataArray(values, {"patient": part["patient"].values, "period": labels}, dims)


def _usual_colours(part: xr.DataArray, along: str) -> list[str]:
    if along != "period":
        return el.colours(part.sizes[along])
    ictal = part[along].attrs.get(ICTAL, ["seizure", "ictal"])
    return el.state_colours([period in ictal for period in part[along].values])


def _along_the_axis(array: xr.DataArray, dim: Hashable | None) -> tuple[list[str], str]:
    """The names of the groups of boxes, and the axis's label."""
    if dim is None:
        return [""], ""
    names = names_along(array, dim)
    if names[0].endswith(" Hz"):
        return [name.removesuffix(" Hz") for name in names], "Frequency (Hz)"
    return names, str(dim).capitalize()


def _found(tests: pd.DataFrame, part: xr.DataArray, along: str, across: Hashable | None) -> list[int]:
    """The numbers of this panel's groups whose row of `tests` is significant."""
    if "p_max_t" not in getattr(tests, "columns", ()):
        raise InputError("tests must be a table of wb.compare.")
    for name, tested in tests.attrs.get(SELECTED, {}).items():
        drawn = str(part[name].values) if name in part.coords and not part[name].dims else tested
        if drawn != tested:
            raise InputError(
                f"tests are of {name} {tested}, and the figure is of {drawn}. Draw what you compared."
            )
    rows = tests
    if "variable" in rows and part.name in set(rows["variable"]):
        rows = rows[rows["variable"] == part.name]
    for name, label in part.coords.items():
        if name in rows and not label.dims and name not in ("patient", along):
            rows = rows[rows[name] == label.item()]
    by_group = across is not None and across in rows
    if (rows[across].duplicated().any() if by_group else len(rows) > 1) or (
        across is not None and not by_group
    ):
        raise InputError(
            "tests must have one row for each group of boxes. Compare the same values that you draw."
        )
    found = rows[rows["p_max_t"] < ALPHA]
    if not by_group:
        return [0] * len(found)
    return np.flatnonzero(np.isin(part[across].values, found[across])).tolist()
