"""Any measure through one patient's recordings."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from wbench.analysis.matching import matched
from wbench.analysis.results import Result, signed_by_pair, unpack
from wbench.analysis.timeline import lay_out, on_timeline
from wbench.core.english import listing
from wbench.core.errors import InputError, interval
from wbench.core.recording import title_of
from wbench.core.windows import window_length
from wbench.plotting import elements as el
from wbench.plotting.choices import (
    Channels,
    Colours,
    Range,
    colour_map,
    colours_for,
    limits_or,
    only_channels,
    titled,
)
from wbench.plotting.facets import (
    MOST_LINES,
    as_rows,
    facets,
    names_along,
    other_dims,
    quantity,
    require_few_panels,
    value_axis,
)
from wbench.plotting.panels import Axis, sheet, span_of
from wbench.plotting.timeviews import View, overview, view_of


def plot_over_time(
    results: Mapping[Any, Any],
    *,
    channels: Channels = None,
    time: Range = None,
    limits: Range = None,
    colours: Colours = None,
    title: str | None = None,
    open_duration: float = 30.0,
    keep_marked: bool = False,
) -> hv.Layout:
    """A figure of a measure through one patient's recordings, with the seizures. Marked spans are blank.

    Over 1,200 windows are drawn by bins, as their median. In a notebook, zooming in brings the windows back.

    Parameters
    ----------
    results : as for `by_period`, of one patient. The longest other dimension gives the curves, or if it is longer
        than 8 the rows of a heat map. Any more, and a Dataset's variables, get a panel each.
    channels : which to draw.
    time : the (start, stop) seconds to draw, from the start of the first recording.
    limits : (low, high) of the values' axis, or of a heat map's colours.
    colours : a list for the curves, or for a heat map the name of a colour map.
    title : for each panel.
    open_duration, keep_marked : as for `by_period`.

    Returns
    -------
    A HoloViews layout.

    Examples
    --------
    >>> figure = wb.plot_over_time({r: wb.spectrogram(r.clean, decibels=True).mean("channel") for r in cohort["01"]})
    """
    unpacked, first = unpack(results, keep_marked)
    patients = list(dict.fromkeys(result.recording.patient for result in unpacked))
    if len(patients) > 1:
        raise InputError(
            f"results must be one patient's, and has {listing(patients, 4)}. Use cohort[{patients[0]!r}]."
        )
    unpacked = [
        result._replace(values=only_channels(result.values, channels)) for result in _in_order(unpacked)
    ]
    for array in unpacked[0].values.data_vars.values():  # before anything is computed
        require_few_panels(array, other_dims(array, "window")[:-1])

    timeline = lay_out({result.recording: result.values for result in unpacked}, open_duration)
    view = overview(timeline, start=float(unpacked[0].values["window"][0]) - _half_window(unpacked[0]))
    if time is not None:
        view = view_of(timeline, *interval("time", time))
        view = replace(view, is_close_up=False)
    parts = [_seen(result, start, view) for result, start in zip(unpacked, timeline.starts, strict=True)]
    titles = [title_of(result.recording) for result in unpacked]
    series = on_timeline(matched(parts, titles, free="window", signed=signed_by_pair(first)), timeline)
    if not series.sizes["window"]:
        raise InputError(f"time={time} holds no window. The recordings span 0 to {timeline.length:g} s.")

    for name, array in series.data_vars.items():
        array.attrs = unpacked[0].values[name].attrs
    if isinstance(first, xr.DataArray) and first.name:
        series = series.rename(value=first.name)
    return sheet(time_panels(series, view, limits, colours, title))


def time_panels(
    series: xr.Dataset, view: View, limits: Range = None, colours: Colours = None, title: str | None = None
) -> list[hv.Overlay]:
    """The panels of `plot_over_time`, for variables that are on the view's timeline."""
    drawn = [(array, *part) for array in series.values() for part in _drawn(array, view, limits, colours)]
    panels = []
    for k, (array, name, elements, y) in enumerate(drawn):
        if len(series) > 1 and y.label == quantity(array):  # a low panel has no room for it beside the axis
            name = f"{y.label}, {name}".removesuffix(", ")
            y = y._replace(label=str(array.name))
        if array.isnull().all():
            name = f"{name}: undefined here".removeprefix(": ")
        aspect = _aspect(len(drawn), view)
        is_first = k == 0 and not view.is_close_up
        is_last = k == len(drawn) - 1
        panels.append(
            view.panel(elements, y, titled(title, name), aspect=aspect, first=is_first, last=is_last)
        )
    return panels


def _aspect(panels: int, view: View) -> float:
    if panels == 1:
        return 3.2
    if panels <= 6:
        return 6
    return 14 if view.is_close_up else 11  # which has the EEG above it


def _in_order(results: list[Result]) -> list[Result]:
    """Of time, and without those that have no window."""
    results = [result for result in results if result.values.sizes["window"]]
    return sorted(results, key=lambda result: result.recording.place[:2])


def _half_window(result: Result) -> float:
    return (window_length(result.values) or 0) / 2


def _seen(result: Result, start: float, view: View) -> xr.Dataset:
    """The windows in view, in memory, with NaN for those that are marked."""
    times = result.values["window"].values + start
    in_view = np.flatnonzero((times >= view.start) & (times <= view.stop))
    span = slice(in_view[0], in_view[-1] + 1) if len(in_view) else slice(0)
    values = result.values.isel(window=span).astype(np.float32).compute()
    return values.where(xr.Variable("window", ~result.marked[span]))


def _drawn(
    array: xr.DataArray, view: View, limits: Range, colours: Colours
) -> Iterator[tuple[str, list[Any], Axis]]:
    """Each panel's title, elements and y axis."""
    dims = other_dims(array, "window")
    longest = dims.pop() if dims else None
    if longest and array.sizes[longest] > MOST_LINES:
        array, y = as_rows(array, longest)
        known = array.values[np.isfinite(array.values)]
        clim = limits_or(limits, span_of([np.quantile(known, [0.01, 0.99]) if len(known) else []]))
        for name, part in facets(array, dims):
            yield name, [view.heat(part, y.limits, clim, quantity(array), colour_map(colours, "viridis"))], y
        return
    for name, part in facets(array, dims):
        y = value_axis(part)
        y = y._replace(limits=limits_or(limits, y.limits))
        yield name, _curves(part, longest, view, colours), y._replace(log=y.log and y.limits[0] > 0)


def _curves(array: xr.DataArray, dim: Hashable | None, view: View, colours: Colours) -> list[Any]:
    if dim is None:
        return view.course(array, *colours_for([""], colours, [el.BLUE]))
    names = names_along(array, dim)
    drawn = []
    for k, (name, colour) in enumerate(
        zip(names, colours_for(names, colours, el.colours(len(names))), strict=True)
    ):
        drawn += view.course(array.isel({dim: k}), colour, name, band=len(names) == 1)
    return drawn
