"""Raw EEG, one channel above the other."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr

from wbench.core.arrays import ceil_div, median_known, quantiles
from wbench.core.blocks import Task, map_spans, split
from wbench.core.errors import InputError, positive
from wbench.core.kernels import epochs
from wbench.core.signal import as_signal, duration_of, names_of, start_of
from wbench.plotting import elements as el
from wbench.plotting.choices import Channels, Colours, Range, colours_for, only_channels, only_time
from wbench.plotting.panels import Axis, panel, rows, sheet
from wbench.plotting.zoom import with_detail

_BINS = 1500
_ROOM = 6.0  # rows that a trace may reach beyond the first or the last, at least
_SPACINGS = np.outer(10.0 ** np.arange(-2, 7), [1, 1.5, 2, 3, 5, 7]).ravel()  # uV


class Traces(NamedTuple):
    times: np.ndarray
    values: pd.DataFrame  # a row for each channel, in uV


def _extremes(samples: np.ndarray, run_length: int) -> np.ndarray:
    """Each run's lowest and highest value, in the order in which they came. A run with a gap is NaN."""
    runs = epochs(samples, run_length)
    positions = np.sort(np.stack([runs.argmin(axis=-1), runs.argmax(axis=-1)], axis=-1))
    return np.take_along_axis(runs, positions, axis=-1).reshape(len(samples), -1)


def shortened(eeg: xr.DataArray) -> Traces:
    """The samples, or for a long signal the lowest and highest of each run of them. Offsets are removed."""
    run_length = ceil_div(eeg.sizes["time"], _BINS)
    data = eeg.data
    samples_a_point = 1.0
    if run_length > 2:
        kernel = partial(_extremes, run_length=run_length)
        blocks = split(eeg.sizes["time"] // run_length, ceil_div(max(data.chunks[-1]), run_length))
        tasks = [
            Task(kernel, (first * run_length, last * run_length), 2 * (last - first))
            for first, last in blocks
        ]
        data = map_spans([data], tasks, [len(eeg)], kernel)
        samples_a_point = run_length / 2
    values = data.compute()
    times = start_of(eeg) + np.arange(values.shape[1]) * samples_a_point / eeg.attrs["sfreq"]
    return Traces(times, pd.DataFrame(values - median_known(values), names_of(eeg)))


def _spacing(traces: pd.DataFrame) -> float:
    """A round number of microvolts between rows, about five times a typical channel's amplitude."""
    typical = traces.abs().quantile(0.75, axis=1).dropna().quantile(0.5)
    fitting = _SPACINGS.searchsorted(5 * np.nan_to_num(typical))
    return _SPACINGS[min(fitting, len(_SPACINGS) - 1)]


class Stack(NamedTuple):
    """Traces one above the other."""

    line: hv.Curve
    axis: Axis
    spacing: float  # uV from one row to the next
    remark: str  # for the title, if only some of the channels are drawn


def _joined(parts: Sequence[Traces]) -> Traces:
    times = np.concatenate([np.append(part.times, np.nan) for part in parts])  # NaN lifts the pen
    return Traces(times, pd.concat([part.values.assign(end=np.nan) for part in parts], axis=1, sort=False))


def _line(traces: Traces, spacing: float, negative_up: bool) -> hv.Curve:
    times, values = traces
    microvolts = values.to_numpy()
    heights = (-microvolts if negative_up else microvolts) / spacing - np.arange(len(values))[:, None]
    extra = {"channel": np.repeat(values.index.to_numpy(str), len(times)), "microvolts": microvolts.ravel()}
    return el.curve(np.tile(times, len(values)), heights.ravel(), el.BLACK, width=0.25, extra=extra)


def stacked_traces(
    parts: Sequence[Traces],
    most: int | None = None,
    *,
    spacing: float | None = None,
    negative_up: bool = True,
) -> Stack:
    """All channels, or the `most` with the largest amplitude."""
    times, values = _joined(parts)
    remark = ""
    if most and most < len(values):
        amplitude = pd.Series(quantiles(values.abs().to_numpy().T, [0.95])[0], values.index)
        largest = amplitude.nlargest(most).index
        remark = f", the {len(largest)} largest of {len(values)} channels"
        values = values[values.index.isin(largest)]

    spacing = spacing or _spacing(values)
    line = _line(Traces(times, values), spacing, negative_up)
    heights = el.values_of(line, "y")
    most_room = max(len(values) / 2, _ROOM)  # or one large artefact would flatten everything
    top = np.clip(np.fmax.reduce(heights, initial=0) + 0.2, 1, most_room)
    bottom = np.clip(np.fmin.reduce(heights, initial=0) - 0.2, 1 - len(values) - most_room, -len(values))
    label = "Negative up" if negative_up else "Positive up"
    axis = rows(values.index, label)._replace(limits=(bottom - 1.2, top))  # with room for the scale bar
    return Stack(line, axis, spacing, remark)


def of_channels(line: hv.Curve, channels: Sequence[str], colour: str = el.BLACK, label: str = "") -> hv.Curve:
    """These channels' part of a stack's line."""
    x, y, names, microvolts = (el.values_of(line, name) for name in ("x", "y", "channel", "microvolts"))
    chosen = np.isin(names, channels)
    extra = {"channel": names[chosen], "microvolts": microvolts[chosen]}
    return el.curve(x[chosen], y[chosen], colour, label, width=0.25, extra=extra)


def scale_bar(traces: Stack, x: Axis) -> list[Any]:
    """As high as the distance between rows, in the bottom right corner."""
    left, right = x.limits
    place = right - 0.005 * (right - left)
    foot = traces.axis.limits[0] + 0.15
    bar = el.guide([[(place, foot), (place, foot + 1)]], el.BLACK, width=1.0)
    return [
        bar,
        el.texts([place - 0.006 * (right - left)], [foot + 0.5], [f"{traces.spacing:g} µV"], align="right"),
    ]


def _check_events(events: Any) -> None:
    if not {"onset", "duration", "label", "is_seizure"} <= set(getattr(events, "columns", ())):
        raise InputError("events must be a DataFrame as read_events gives.")
    if not events["is_seizure"].dropna().isin([0, 1, True, False]).all():
        raise InputError("The events' is_seizure must be True or False, or 1 or 0.")


def _event_marks(events: pd.DataFrame, x: Axis, y: Axis) -> list[Any]:
    start, stop = x.limits
    events = events.assign(stop=events["onset"] + events["duration"].fillna(0))
    in_view = events[(events["stop"] >= start) & (events["onset"] < stop)]
    seizures = in_view[in_view["is_seizure"].fillna(False).astype(bool)]
    drawn = []
    if len(seizures):
        drawn.append(el.shade(seizures[["onset", "stop"]].clip(start, stop).to_numpy(), y.limits, "seizure"))
    if 0 < len(in_view) <= 20:
        drawn.append(
            el.texts(
                in_view["onset"].clip(start),
                [y.limits[1] - 0.4] * len(in_view),
                in_view["label"].tolist(),
                align="left",
            )
        )
    return drawn


def plot_traces(
    eeg: xr.DataArray,
    events: pd.DataFrame | None = None,
    *,
    negative_up: bool = False,
    spacing: float | None = None,
    channels: Channels = None,
    time: Range = None,
    colours: Colours = None,
    title: str | None = None,
) -> hv.Layout:
    """A figure of the signal, with a scale bar and its polarity.

    A long one is drawn by its envelope, and read a block at a time. In a notebook, zooming in brings the samples back.

    Parameters
    ----------
    eeg : a signal, usually a stretch of one.
    events : as `read_events` gives them. Seizures are shaded, and up to 20 events are named.
    negative_up : True draws it as clinicians read it, and as the viewer and the studies do.
    spacing : the uV between rows, which the scale bar shows. By default it suits the amplitude.
    channels : which to draw.
    time : the (start, stop) seconds to draw.
    colours : one for all traces, a list, or a mapping from some channels.
    title : above it.

    Returns
    -------
    A HoloViews layout.

    Examples
    --------
    >>> figure = wb.plot_traces(wb.bipolar(eeg).sel(time=slice(40, 55)), events)
    """
    eeg = as_signal(only_time(only_channels(as_signal(eeg), channels), time))
    if events is not None:
        _check_events(events)
    spacing = None if spacing is None else positive("spacing", spacing)
    traces = stacked_traces([shortened(eeg)], spacing=spacing, negative_up=negative_up)
    x = Axis("Time (s)", (start_of(eeg), start_of(eeg) + duration_of(eeg)))

    def line_between(chosen: list[str], left: float, right: float) -> hv.Curve:
        part = eeg.sel(time=slice(left, right))
        part = as_signal(part) if part.sizes["time"] > 1 else eeg
        return of_channels(_line(_joined([shortened(part)]), traces.spacing, negative_up), chosen)

    names = names_of(eeg)
    by_channel = np.array(colours_for(names, colours, [el.BLACK] * len(names)))
    drawn = []
    for colour in dict.fromkeys(by_channel.tolist()):
        chosen = [name for name, own in zip(names, by_channel, strict=True) if own == colour]
        line = of_channels(traces.line, chosen, colour)
        if eeg.sizes["time"] > 2 * _BINS:
            with_detail(line, partial(line_between, chosen))
        drawn.append(line)
    drawn += scale_bar(traces, x)
    if events is not None:
        drawn += _event_marks(events, x, traces.axis)
    return sheet([panel(drawn, x, traces.axis, title or "", aspect=max(36 / (len(eeg) + 3), 0.9))])
