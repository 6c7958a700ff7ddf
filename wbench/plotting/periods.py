"""Figures for any measure: its means by period, and its course around seizures."""

from collections.abc import Hashable, Iterator
from itertools import product
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from wbench.analysis.stats import patient_interval
from wbench.core.arrays import mean_known
from wbench.core.errors import InputError
from wbench.measures.labels import band_names
from wbench.plotting import elements as el
from wbench.plotting.boxes import boxes
from wbench.plotting.panels import Axis, message, panel, rows, sheet, span_of

_MOST_PANELS = 20
_MOST_LINES = 8  # a longer dimension becomes the rows of a heat map


def _arrays(given: Any, needs: set[str], source: str) -> list[xr.DataArray]:
    """`needs` are dimensions. One that was selected away comes back with a length of 1."""
    arrays = list(given.data_vars.values()) if isinstance(given, xr.Dataset) else [given]
    if not arrays or not all(isinstance(a, xr.DataArray) and needs <= {*a.dims, *a.coords} for a in arrays):
        raise InputError(f"Expected what {source} gives, which has {' and '.join(sorted(needs))}.")
    return [a.expand_dims([dim for dim in needs if dim not in a.dims]).compute() for a in arrays]


def _with_seizures(courses: Any) -> Any:
    """Courses that were averaged by patient count as one seizure each, and a single course as one in all."""
    if not isinstance(courses, xr.DataArray | xr.Dataset) or "seizure" in courses.dims:
        return courses
    if "patient" in courses.dims:
        return courses.assign_coords(patient=courses["patient"]).swap_dims(patient="seizure")
    aligned = "time" in courses.coords and "seizure" in courses["time"].attrs.get("long_name", "")
    return courses.expand_dims("seizure") if aligned or "patient" in courses.coords else courses


def _names(array: xr.DataArray, dim: Hashable) -> list[str]:
    if dim == "scale" and {"freq", "freq_low"} & set(array.coords):
        return band_names(array)
    if dim == "pair" and "channel_a" in array.coords:
        return [
            f"{a} with {b}" for a, b in zip(array["channel_a"].values, array["channel_b"].values, strict=True)
        ]
    return [str(value) if isinstance(value, str) else f"{dim} {value}" for value in array[dim].values]


def _quantity(array: xr.DataArray) -> str:
    name = str(array.attrs.get("long_name") or array.name or "value").replace("_", " ")
    unit = (
        str(array.attrs.get("units", "1"))
        .replace("uV", "µV")
        .replace("^2", "²")
        .replace("standard deviations", "SD")
    )
    return name[0].upper() + name[1:] + ("" if unit == "1" else f" ({unit})")


def _facets(array: xr.DataArray, dims: list[Hashable]) -> Iterator[tuple[str, xr.DataArray]]:
    if np.prod([array.sizes[dim] for dim in dims]) > _MOST_PANELS:
        raise InputError(
            f"That would be over {_MOST_PANELS} panels. Select from or average over {dims[0]!r} first."
        )
    for places in product(*(enumerate(_names(array, dim)) for dim in dims)):
        yield (
            ", ".join(name for _, name in places),
            array.isel({dim: k for dim, (k, _) in zip(dims, places, strict=True)}),
        )


def _axis(array: xr.DataArray) -> Axis:
    """Logarithmic for positive values that span more than two powers of ten."""
    known = array.values[np.isfinite(array.values)]
    log = bool(len(known) and known.min() > 0 and known.max() > 100 * known.min())
    return Axis(_quantity(array), span_of([known], log=log), log=log)


def _grid(panels: list[hv.Overlay]) -> hv.Layout:
    return sheet(panels, 1 if len(panels) == 1 else 2 if len(panels) in (2, 4) else 3)


def plot_periods(means: xr.DataArray | xr.Dataset) -> hv.Layout:
    """A HoloViews figure of each period's means: a box over patients, with a line for each. Outliers are named.

    Parameters
    ----------
    means : as `by_period` gives them. The longest other dimension goes along the axis, and any more, and a
        Dataset's variables, get a panel each.

    Examples
    --------
    >>> results = {r: wb.band_power(r.eeg) for r in cohort.recordings}
    >>> figure = wb.plot_periods(wb.by_period(results).mean("channel"))
    """
    panels = []
    arrays = _arrays(means, {"patient", "period"}, "by_period")
    for array in arrays:
        *dims, along = sorted(
            (d for d in array.dims if d not in ("patient", "period")), key=array.sizes.__getitem__
        ) or [None]
        groups = [""] if along is None else [name.removesuffix(" Hz") for name in _names(array, along)]
        label = (
            ""
            if along is None
            else "Frequency (Hz)"
            if _names(array, along)[0].endswith(" Hz")
            else str(along).capitalize()
        )
        aspect = 1.4 if dims or len(arrays) > 1 else 2.6
        panels += [
            boxes(part, groups, label, _axis(array), title, aspect) for title, part in _facets(array, dims)
        ]
    return _grid(panels)


def _by_patient(courses: xr.DataArray) -> tuple[np.ndarray, list[str], str]:
    """Each patient's mean over their seizures, or with one patient each seizure; their names, and what they are."""
    values = courses.transpose("seizure", ..., "time").values
    owners = np.broadcast_to(courses["patient"].values if "patient" in courses.coords else "", len(values))
    if len(patients := list(dict.fromkeys(owners))) == 1:
        return values, [str(k + 1) for k in range(len(values))], "seizure"
    return np.array([mean_known(values[owners == patient]) for patient in patients]), patients, "patient"


def _course_panel(courses: xr.DataArray, x: Axis, y: Axis, title: str, aspect: float) -> hv.Overlay:
    (each, names, unit) = _by_patient(courses)
    times = courses["time"].values
    along, values = el.broken([np.c_[times, own] for own in each]).T
    drawn = [
        el.curve(
            along, values, el.PALE, f"each {unit}", width=0.4, extra={unit: np.repeat(names, len(times) + 1)}
        )
    ]
    if unit == "patient":
        interval = patient_interval(lambda pick: mean_known(each[pick]), len(each))
        low, high = np.where(np.isfinite(each).sum(axis=0) >= 3, interval, np.nan)
        drawn.append(el.band(times, low, high, el.BLUE, "95% interval"))
    y = y._replace(limits=span_of([each], log=y.log))
    several = len(each) > 1
    drawn = [
        *(drawn if several else []),
        el.curve(times, mean_known(each), el.BLUE, "mean" * several, width=1.0),
        el.guide([np.c_[[0, 0], y.limits]], dashed=True),
    ]
    return panel(drawn, x, y, title, aspect=aspect)


def _heat_panel(courses: xr.DataArray, dim: Hashable, x: Axis, title: str, aspect: float) -> hv.Overlay:
    mean = mean_known(_by_patient(courses)[0])
    y = rows(_names(courses, dim))
    times = courses["time"].values
    half = (times[1] - times[0]) / 2 if len(times) > 1 else 0.5
    picture = el.image(
        mean, (times[0] - half, times[-1] + half), y.limits, span_of([mean]), _quantity(courses)
    )
    return panel(
        [picture, el.guide([np.c_[[0, 0], y.limits]], "#FFFFFF", dashed=True)], x, y, title, aspect=aspect
    )


def plot_around(courses: xr.DataArray | xr.Dataset) -> hv.Layout:
    """A HoloViews figure of the mean course. Seizures are averaged within each patient first.

    The band is the 95% interval from resampling patients, where at least 3 have data.

    Parameters
    ----------
    courses : as `around` gives them, or a selection or mean of them.
        A dimension longer than 8, such as `channel`, gives heat maps. Any
        others, and a Dataset's variables, get a panel each.

    Examples
    --------
    >>> results = {r: wb.band_power(r.eeg) for r in cohort.recordings}
    >>> figure = wb.plot_around(wb.around(results, before=30, after=20).mean("channel"))
    """
    panels = []
    arrays = _arrays(_with_seizures(courses), {"seizure", "time"}, "around")
    for array in arrays:
        if not array.count():
            panels.append(message("No seizure has windows around it."))
            continue
        dims = sorted(
            (dim for dim in array.dims if dim not in ("seizure", "time")), key=array.sizes.__getitem__
        )
        tall = dims.pop() if dims and array.sizes[dims[-1]] > _MOST_LINES else None
        x = Axis(f"{array['time'].attrs.get('long_name', 'time').capitalize()} (s)", span_of([array["time"]]))
        aspect = 1.5 if dims or len(arrays) > 1 else 2.6
        for title, part in _facets(array, dims):
            panels.append(
                _heat_panel(part, tall, x, title, aspect)
                if tall
                else _course_panel(part, x, _axis(part), title, aspect)
            )
    return _grid(panels)
