"""Raw EEG, one channel above the other."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import dask.array as da
import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr

from wbench.core.arrays import ceil_div, median_known, quantiles
from wbench.core.errors import InputError
from wbench.core.signal import as_signal, duration_of, names_of, start_of
from wbench.plotting import elements as el
from wbench.plotting.panels import Axis, panel, rows, sheet

_BINS = 1500
_SPACINGS = np.outer(10.0 ** np.arange(-2, 7), [1, 1.5, 2, 3, 5, 7]).ravel()  # uV


class Traces(NamedTuple):
    times: np.ndarray
    values: pd.DataFrame  # a row for each channel, in uV


def shortened(eeg: xr.DataArray) -> Traces:
    """The samples, or for a long signal the lowest and highest of each run of them. Offsets are removed."""
    run_length = ceil_div(eeg.sizes["time"], _BINS)
    data = eeg.data
    samples_a_point = 1.0
    if run_length > 2:
        ends = [da.coarsen(extreme, data, {1: run_length}, trim_excess=True) for extreme in (np.min, np.max)]
        data = da.stack(ends, axis=-1)
        samples_a_point = run_length / 2
    values = data.compute().reshape(len(eeg), -1)
    times = start_of(eeg) + np.arange(values.shape[1]) * samples_a_point / eeg.attrs["sfreq"]
    return Traces(times, pd.DataFrame(values - median_known(values), names_of(eeg)))


def _spacing(traces: pd.DataFrame) -> float:
    """A round number of microvolts between rows, about five times a typical channel's amplitude."""
    typical = traces.abs().quantile(0.75, axis=1).dropna().quantile(0.5)
    fitting = _SPACINGS.searchsorted(5 * np.nan_to_num(typical))
    return _SPACINGS[min(fitting, len(_SPACINGS) - 1)]


def trace_lines(parts: Sequence[Traces], most: int | None = None) -> tuple[hv.Curve, Axis, str]:
    """The lines, their axis, and a remark if they are only the `most` channels with the largest amplitude."""
    times = np.concatenate([np.append(part.times, np.nan) for part in parts])  # NaN lifts the pen
    traces = pd.concat([part.values.assign(end=np.nan) for part in parts], axis=1, sort=False)
    remark = ""
    if most and most < len(traces):
        amplitude = pd.Series(quantiles(traces.abs().to_numpy().T, [0.95])[0], traces.index)
        largest = amplitude.nlargest(most).index
        remark = f", the {len(largest)} largest of {len(traces)} channels"
        traces = traces[traces.index.isin(largest)]

    names = traces.index
    spacing = _spacing(traces)
    heights = traces.to_numpy() / spacing - np.arange(len(names))[:, None]
    extra = {"channel": np.repeat(names.to_numpy(str), len(times)), "microvolts": traces.to_numpy().ravel()}
    line = el.curve(np.tile(times, len(names)), heights.ravel(), el.BLACK, width=0.25, extra=extra)
    axis = rows(names, f"Rows are {spacing:g} µV apart")._replace(limits=(-len(names), 1))
    return line, axis, remark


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
                in_view["onset"].clip(start), [0.6] * len(in_view), in_view["label"].tolist(), align="left"
            )
        )
    return drawn


def plot_traces(eeg: xr.DataArray, events: pd.DataFrame | None = None) -> hv.Layout:
    """A HoloViews figure of the signal. A long one is drawn by its envelope, and read a block at a time.

    Parameters
    ----------
    eeg : a signal, usually a stretch of one.
    events : as `read_events` gives them. Seizures are shaded, and up to 20 events are named.

    Returns
    -------
    A HoloViews layout.

    Examples
    --------
    >>> figure = wb.plot_traces(wb.bipolar(eeg).sel(time=slice(40, 55)), events)
    """
    eeg = as_signal(eeg)
    if events is not None:
        _check_events(events)
    line, y, _ = trace_lines([shortened(eeg)])
    x = Axis("Time (s)", (start_of(eeg), start_of(eeg) + duration_of(eeg)))
    marks = [] if events is None else _event_marks(events, x, y)
    return sheet([panel([line, *marks], x, y, aspect=max(36 / (len(eeg) + 3), 0.9))])
