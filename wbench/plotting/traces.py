"""Raw EEG, one channel above the other."""

from collections.abc import Sequence
from typing import NamedTuple

import dask.array as da
import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr

from wbench.core.arrays import quantiles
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
    size = -(-eeg.sizes["time"] // _BINS)
    data = eeg.data
    if size > 2:
        ends = [da.coarsen(end, data, {1: size}, trim_excess=True) for end in (np.min, np.max)]
        data = da.stack(ends, axis=-1)
    values = data.compute().reshape(len(eeg), -1)
    times = start_of(eeg) + np.arange(values.shape[1]) * (size / 2 if size > 2 else 1) / eeg.attrs["sfreq"]
    return Traces(times, pd.DataFrame(values - quantiles(values.T, [0.5]).T, names_of(eeg)))


def trace_lines(parts: Sequence[Traces], most: int | None = None) -> tuple[hv.Curve, Axis, str]:
    """The lines, their axis, and a remark if they are only the `most` channels with the largest amplitude."""
    times = np.concatenate([np.r_[part.times, np.nan] for part in parts])
    table = pd.concat([part.values.assign(end=np.nan) for part in parts], axis=1, sort=False)
    size = pd.Series(quantiles(table.abs().to_numpy().T, [0.95])[0], table.index)
    shown = size.index.isin(size.nlargest(most or len(size)).index)
    remark = "" if shown.all() else f", the {shown.sum()} largest of {len(shown)} channels"
    names = table.index[shown]
    values = table[shown].to_numpy()
    typical = table[shown].abs().quantile(0.75, axis=1).dropna().quantile(0.5)
    spacing = _SPACINGS[min(_SPACINGS.searchsorted(5 * np.nan_to_num(typical)), len(_SPACINGS) - 1)]
    heights = values / spacing - np.arange(len(names))[:, None]
    extra = {"channel": np.repeat(names.to_numpy(str), len(times)), "microvolts": values.ravel()}
    line = el.curve(np.tile(times, len(names)), heights.ravel(), el.BLACK, width=0.25, extra=extra)
    return line, rows(names, f"Rows are {spacing:g} µV apart")._replace(limits=(-len(names), 1)), remark


def plot_traces(eeg: xr.DataArray, events: pd.DataFrame | None = None) -> hv.Layout:
    """A HoloViews figure of the signal. A long one is drawn by its envelope, and read a block at a time.

    Parameters
    ----------
    eeg : a signal, usually a stretch of one.
    events : as `read_events` gives them. Seizures are shaded, and up to 20 events are named.

    Examples
    --------
    >>> figure = wb.plot_traces(wb.bipolar(eeg).sel(time=slice(40, 55)), events)
    """
    eeg = as_signal(eeg)
    if events is not None and not {"onset", "duration", "label", "is_seizure"} <= set(
        getattr(events, "columns", ())
    ):
        raise InputError("events must be a DataFrame as read_events gives.")
    if events is not None and not events["is_seizure"].dropna().isin([0, 1, True, False]).all():
        raise InputError("The events' is_seizure must be True or False, or 1 or 0.")
    line, y, _ = trace_lines([shortened(eeg)])
    drawn = [line]
    (start, stop) = (start_of(eeg), start_of(eeg) + duration_of(eeg))
    if events is not None:
        events = events.assign(stop=events["onset"] + events["duration"].fillna(0))
        seen = events[(events["stop"] >= start) & (events["onset"] < stop)]
        if len(seizures := seen[seen["is_seizure"].fillna(False).astype(bool)]):
            drawn.append(
                el.shade(seizures[["onset", "stop"]].clip(start, stop).to_numpy(), y.limits, "seizure")
            )
        if 0 < len(seen) <= 20:
            drawn.append(
                el.texts(seen["onset"].clip(start), [0.6] * len(seen), seen["label"].tolist(), align="left")
            )
    return sheet([panel(drawn, Axis("Time (s)", (start, stop)), y, aspect=max(36 / (len(eeg) + 3), 0.9))])
