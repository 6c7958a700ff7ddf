"""Any measure's course around seizures."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
import xarray as xr

from wbench.analysis.stats import patient_interval
from wbench.core.arrays import mean_known
from wbench.plotting import elements as el
from wbench.plotting.choices import (
    Channels,
    Colours,
    Range,
    colour_map,
    colours_for,
    limits_or,
    only_channels,
    only_time,
    titled,
)
from wbench.plotting.facets import (
    MOST_LINES,
    arrays_of,
    as_rows,
    facets,
    in_a_grid,
    other_dims,
    quantity,
    value_axis,
)
from wbench.plotting.panels import Axis, message, panel, span_of

_FEWEST_PATIENTS = 3  # for an interval


def plot_around(
    courses: xr.DataArray | xr.Dataset,
    *,
    name_patients: bool = False,
    channels: Channels = None,
    time: Range = None,
    limits: Range = None,
    colours: Colours = None,
    title: str | None = None,
) -> hv.Layout:
    """A figure of the mean course around seizures. Seizures are averaged within each patient first.

    The band is the 95% interval from resampling patients, where at least 3 have data.

    Parameters
    ----------
    courses : as `around` gives them, or a selection or mean of them. A dimension longer than 8, such as `channel`,
        gives heat maps. Any others, and a Dataset's variables, get a panel each.
    name_patients : gives each patient's line a colour and a place in the legend. Hovering names them anyway.
    channels : which to draw.
    time : the (start, stop) seconds to draw.
    limits : (low, high) of the values' axis, or of a heat map's colours.
    colours : the mean's colour, or for a heat map the name of a colour map.
    title : for each panel.

    Returns
    -------
    A HoloViews layout.

    Examples
    --------
    >>> results = {r: wb.band_power(r.clean) for r in cohort.recordings}
    >>> figure = wb.plot_around(wb.around(results, before=30, after=20).mean("channel"))
    """
    arrays = arrays_of(_with_seizures(courses), {"seizure", "time"}, "around")
    panels = []
    for array in arrays:
        array = only_time(only_channels(array, channels), time)
        if not array.count():
            panels.append(message("No seizure has windows around it."))
            continue
        dims = other_dims(array, "seizure", "time")
        heat_rows = dims.pop() if dims and array.sizes[dims[-1]] > MOST_LINES else None
        time_name = array["time"].attrs.get("long_name", "time").capitalize()
        x = Axis(f"{time_name} (s)", span_of([array["time"]]))
        aspect = 1.5 if dims or len(arrays) > 1 else 2.6
        for name, part in facets(array, dims):
            if heat_rows:
                drawn, y = _heat_map(part, heat_rows, limits, colour_map(colours, "viridis"))
            else:
                (colour,) = colours_for(["mean"], colours, [el.BLUE])
                drawn, y = _curves(part, limits, colour, name_patients)
            panels.append(panel(drawn, x, y, titled(title, name), aspect=aspect))
    return in_a_grid(panels)


def _with_seizures(courses: Any) -> Any:
    """Courses that were averaged by patient count as one seizure each, and a single course as one in all."""
    if not isinstance(courses, xr.DataArray | xr.Dataset) or "seizure" in courses.dims:
        return courses
    if "patient" in courses.dims:
        return courses.assign_coords(patient=courses["patient"]).swap_dims(patient="seizure")
    is_aligned = "time" in courses.coords and "seizure" in courses["time"].attrs.get("long_name", "")
    return courses.expand_dims("seizure") if is_aligned or "patient" in courses.coords else courses


class _Lines(NamedTuple):
    values: np.ndarray  # (line, ..., time)
    names: list[str]
    unit: str  # "patient" or "seizure"


def _lines(courses: xr.DataArray) -> _Lines:
    """Each patient's mean over their seizures, or with only one patient each seizure."""
    values = courses.transpose("seizure", ..., "time").values
    owners = np.broadcast_to(courses["patient"].values if "patient" in courses.coords else "", len(values))
    patients = list(dict.fromkeys(owners))
    if len(patients) == 1:
        return _Lines(values, [str(k + 1) for k in range(len(values))], "seizure")
    means = [mean_known(values[owners == patient]) for patient in patients]
    return _Lines(np.array(means), patients, "patient")


def _curves(courses: xr.DataArray, limits: Range, colour: str, named: bool) -> tuple[list[Any], Axis]:
    values, names, unit = _lines(courses)
    times = courses["time"].values
    y = value_axis(courses)
    y = y._replace(limits=limits_or(limits, span_of([values], log=y.log)))
    y = y._replace(log=y.log and y.limits[0] > 0)

    drawn = []
    if len(values) > 1 and named:
        for line, name, shade in zip(values, names, el.colours(len(values) + 1)[1:], strict=True):
            drawn.append(
                el.curve(times, line, shade, name if unit == "patient" else f"seizure {name}", width=0.4)
            )
    elif len(values) > 1:
        points = el.broken([np.c_[times, line] for line in values])
        whose = {unit: np.repeat(names, len(times) + 1)}
        drawn.append(el.curve(points[:, 0], points[:, 1], el.PALE, f"each {unit}", width=0.4, extra=whose))
    if unit == "patient":
        interval = patient_interval(lambda patients: mean_known(values[patients]), len(values))
        low, high = np.where(np.isfinite(values).sum(axis=0) >= _FEWEST_PATIENTS, interval, np.nan)
        drawn.append(el.band(times, low, high, colour, "95% interval"))
    drawn.append(el.curve(times, mean_known(values), colour, "mean" if len(values) > 1 else "", width=1.0))
    drawn.append(el.vertical(0, y.limits, dashed=True))
    return drawn, y


def _heat_map(courses: xr.DataArray, dim: Hashable, limits: Range, cmap: str) -> tuple[list[Any], Axis]:
    courses, y = as_rows(courses, dim)
    mean = mean_known(_lines(courses).values)
    times = courses["time"].values
    half_step = (times[1] - times[0]) / 2 if len(times) > 1 else 0.5
    x_limits = times[0] - half_step, times[-1] + half_step
    picture = el.image(mean, x_limits, y.limits, limits_or(limits, span_of([mean])), quantity(courses), cmap)
    return [picture, el.vertical(0, y.limits, "#FFFFFF", dashed=True)], y
