"""Any measure's course around seizures."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
import xarray as xr

from wbench.analysis.stats import patient_interval
from wbench.core.arrays import mean_known
from wbench.plotting import elements as el
from wbench.plotting.facets import arrays_of, facets, in_a_grid, names_along, other_dims, quantity, value_axis
from wbench.plotting.panels import Axis, message, panel, rows, span_of

_MOST_LINES = 8  # a longer dimension becomes the rows of a heat map
_FEWEST_PATIENTS = 3  # for an interval


def plot_around(courses: xr.DataArray | xr.Dataset) -> hv.Layout:
    """A figure of the mean course around seizures. Seizures are averaged within each patient first.

    The band is the 95% interval from resampling patients, where at least 3 have data.

    Parameters
    ----------
    courses : as `around` gives them, or a selection or mean of them. A dimension longer than 8, such as `channel`,
        gives heat maps. Any others, and a Dataset's variables, get a panel each.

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
        if not array.count():
            panels.append(message("No seizure has windows around it."))
            continue
        dims = other_dims(array, "seizure", "time")
        heat_rows = dims.pop() if dims and array.sizes[dims[-1]] > _MOST_LINES else None
        time_name = array["time"].attrs.get("long_name", "time").capitalize()
        x = Axis(f"{time_name} (s)", span_of([array["time"]]))
        aspect = 1.5 if dims or len(arrays) > 1 else 2.6
        for title, part in facets(array, dims):
            if heat_rows:
                panels.append(_heat_panel(part, heat_rows, x, title, aspect))
            else:
                panels.append(_course_panel(part, x, title, aspect))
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


def _course_panel(courses: xr.DataArray, x: Axis, title: str, aspect: float) -> hv.Overlay:
    values, names, unit = _lines(courses)
    times = courses["time"].values
    y = value_axis(courses)
    y = y._replace(limits=span_of([values], log=y.log))

    drawn = []
    if len(values) > 1:
        points = el.broken([np.c_[times, line] for line in values])
        whose = {unit: np.repeat(names, len(times) + 1)}
        drawn.append(el.curve(points[:, 0], points[:, 1], el.PALE, f"each {unit}", width=0.4, extra=whose))
    if unit == "patient":
        interval = patient_interval(lambda patients: mean_known(values[patients]), len(values))
        low, high = np.where(np.isfinite(values).sum(axis=0) >= _FEWEST_PATIENTS, interval, np.nan)
        drawn.append(el.band(times, low, high, el.BLUE, "95% interval"))
    drawn.append(el.curve(times, mean_known(values), el.BLUE, "mean" if len(values) > 1 else "", width=1.0))
    drawn.append(el.vertical(0, y.limits, dashed=True))
    return panel(drawn, x, y, title, aspect=aspect)


def _heat_panel(courses: xr.DataArray, dim: Hashable, x: Axis, title: str, aspect: float) -> hv.Overlay:
    mean = mean_known(_lines(courses).values)
    y = rows(names_along(courses, dim))
    times = courses["time"].values
    half_step = (times[1] - times[0]) / 2 if len(times) > 1 else 0.5
    picture = el.image(
        mean, (times[0] - half_step, times[-1] + half_step), y.limits, span_of([mean]), quantity(courses)
    )
    return panel([picture, el.vertical(0, y.limits, "#FFFFFF", dashed=True)], x, y, title, aspect=aspect)
