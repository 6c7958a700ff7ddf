"""A patient's time axis, whole or around one seizure, and series drawn on it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr

from wbench.analysis.timeline import Timeline
from wbench.core.arrays import mean_known, median_known
from wbench.core.errors import warn, whole
from wbench.core.recording import Recording
from wbench.core.signal import as_signal, duration_of
from wbench.core.spans import within
from wbench.plotting import elements as el
from wbench.plotting.panels import Axis, panel, sheet, span_of
from wbench.plotting.reduce import binned_quantiles
from wbench.plotting.traces import Traces, scale_bar, shortened, stacked_traces
from wbench.plotting.zoom import with_detail
from wbench.preprocess.channel_choice import is_intracranial
from wbench.preprocess.filters import bandpass

HowMany = int | Literal["auto"] | None

_SHORT = 1500.0  # seconds of an overview in which most seizures are wide enough to read
_MOST_POINTS = 1200  # a longer series is drawn by bins
_BINS = 300
_LONGEST = 600.0  # seconds of a seizure in its close-up
_MOST_TRACES = 20
_TRACES_SHOWN = -5.0, 15.0  # seconds from the onset
_FILTER_MARGIN = 5.0  # seconds
_GAP = "\N{NO-BREAK SPACE}" * 2  # SVG drops plain spaces


def _clock(seconds: float, *, exact: bool = False) -> str:
    """Seconds from the first midnight as a time of day. A tick names the day only at midnight."""
    day, of_day = divmod(round(seconds), 86_400)
    text = f"{of_day // 3600:02}:{of_day // 60 % 60:02}"
    if exact:
        return f"day {day + 1}, {text}:{of_day % 60:02}"
    return text if of_day else f"{text}\nday {day + 1}"


@dataclass(frozen=True)
class View:
    """The timeline from `start` to `stop` seconds. A time t is drawn at (t - `origin`) / `unit`."""

    timeline: Timeline
    start: float
    stop: float
    origin: float
    unit: float
    axis: Axis
    shaded: str = "seizure"
    is_close_up: bool = False

    def place(self, seconds: Any) -> np.ndarray:
        return (np.asarray(seconds) - self.origin) / self.unit

    def _seen(self, series: xr.DataArray) -> slice:
        return series.indexes["window"].slice_indexer(self.start, self.stop)

    def _bins(self, times: np.ndarray, count: int) -> np.ndarray:
        return np.minimum((times - self.start) / (self.stop - self.start) * count, count - 1).astype(int)

    def course(
        self, series: xr.DataArray, colour: str = el.BLUE, label: str = "", *, band: bool = True
    ) -> list[Any]:
        """A line. If it is long, each bin's median and 5 to 95% `band`, with a dot at each seizure's mean."""
        times, values = self._seen_values(series)
        x, low, middle, high = self._line(series)
        line = el.curve(x, middle, colour, label)
        if not is_binned(len(times)):
            return [line]

        def line_between(left: float, right: float) -> hv.Curve:
            x, _, middle, _ = self._zoomed(left, right)._line(series)
            return el.curve(x, middle)

        def band_between(left: float, right: float) -> hv.Area:
            x, low, _, high = self._zoomed(left, right)._line(series)
            return el.band(x, low, high)

        drawn = [with_detail(el.band(x, low, high, colour), band_between)] if band else []
        drawn.append(with_detail(line, line_between))
        if events := [span for span in self.timeline.events if span[0] < self.stop and span[1] > self.start]:
            means = [mean_known(values[within(times, [span])]) for span in events]
            drawn.append(el.dots(self.place(events).mean(axis=1), means, colour, size=10, marker="D"))
        return drawn

    def _seen_values(self, series: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
        seen = self._seen(series)
        return series["window"].values[seen], np.asarray(series.variable[seen].values, float)

    def _line(self, series: xr.DataArray) -> tuple[np.ndarray, ...]:
        """x, and the 5%, 50% and 95% levels of each bin. For a short series all three are its values."""
        times, values = self._seen_values(series)
        if not is_binned(len(times)):
            breaks = np.flatnonzero(np.diff(series["recording"].values[self._seen(series)])) + 1
            values = np.insert(values, breaks, np.nan)
            return np.insert(self.place(times), breaks, np.nan), values, values, values
        centres = self.place(self.start + (np.arange(_BINS) + 0.5) * (self.stop - self.start) / _BINS)
        return centres, *binned_quantiles(values, self._bins(times, _BINS), _BINS, (0.05, 0.5, 0.95))

    def _zoomed(self, left: float, right: float) -> "View":
        """What is seen of it between these places on its axis. Off its ends that is all of it."""
        start = max(left * self.unit + self.origin, self.start)
        stop = min(right * self.unit + self.origin, self.stop)
        return replace(self, start=start, stop=stop) if start < stop else self

    def heat(
        self, series: xr.DataArray, rows: el.Limits, clim: el.Limits | None, label: str, cmap: str = "viridis"
    ) -> hv.Image:
        """A series (row, window). If it is long, each bin's median, or the mean within any seizure that it holds.

        With no `clim`, the colours span what is drawn.
        """
        seen = self._seen(series)
        times = series["window"].values[seen]
        values = series.transpose(..., "window").variable[..., seen].values
        length = self.stop - self.start
        step = float(np.median(np.diff(times))) if len(times) > 1 else length
        is_long = is_binned(len(times))
        count = int(np.clip(length / step, 1, _BINS if is_long else _MOST_POINTS))
        bins = self._bins(times, count)
        drawn = binned_quantiles(values, bins, count, [0.5])[0]
        if is_long:
            in_event = within(times, self.timeline.events)
            for k in np.unique(bins[in_event]):
                drawn[:, k] = mean_known(values[:, in_event & (bins == k)], 1)
        left, right = self.place([self.start, self.stop])
        picture = el.image(drawn, (left, right), rows, clim or span_of([drawn]), label, cmap)
        if not is_long:
            return picture
        return with_detail(
            picture, lambda left, right: self._zoomed(left, right).heat(series, rows, clim, label)
        )

    def _bars_above(self, spans: np.ndarray, y: Axis, aspect: float) -> tuple[list[Any], Axis, float]:
        """The events as bars above a heat map, which would hide any shading.

        It also gives the axis with room for them, and the height of their middle.
        """
        low, high = y.limits
        room = np.ptp(y.limits) * max(0.022 * aspect, 0.05)
        middle = high + 0.55 * room
        drawn = [el.shade(spans, (high + room / 3, high + 0.8 * room), self.shaded, as_bars=True)]
        too_short = np.ptp(spans, axis=1) < 0.02 * np.ptp(self.axis.limits)
        if too_short.any():
            drawn.append(el.pointers(spans[too_short].mean(axis=1), [middle] * too_short.sum()))
        return drawn, y._replace(limits=(low, high + room)), middle

    def _event_numbers(self, numbers: np.ndarray, spans: np.ndarray, height: float) -> list[hv.Labels]:
        """Each in its event if there is room. Otherwise before it, or after it at the axis's very start."""
        length = np.ptp(self.axis.limits)
        is_wide = np.ptp(spans, axis=1) > 0.015 * length
        is_early = spans[:, 0] < self.axis.limits[0] + 0.04 * length
        placings = [
            (is_wide, spans.mean(axis=1), "{}", "center"),
            (~is_wide & ~is_early, spans[:, 0], "{}" + _GAP, "right"),
            (~is_wide & is_early, spans[:, 1], _GAP + "{}", "left"),
        ]
        return [
            el.texts(x[chosen], [height] * chosen.sum(), list(map(form.format, numbers[chosen])), align=align)
            for chosen, x, form, align in placings
            if chosen.any()
        ]

    def panel(
        self,
        elements: Sequence[Any],
        y: Axis,
        title: str,
        *,
        aspect: float = 8,
        first: bool = False,
        last: bool = False,
    ) -> hv.Overlay:
        """With the seizures shaded. The `first` of a stack numbers them, and the `last` shows the axis."""
        events = np.reshape(self.timeline.events, (-1, 2))
        in_view = np.flatnonzero((events[:, 1] > self.start) & (events[:, 0] < self.stop))
        spans = self.place(np.clip(events[in_view], self.start, self.stop))
        drawn = list(elements)
        if len(spans):
            if isinstance(elements[0], hv.Image):
                bars, y, height = self._bars_above(spans, y, aspect)
                drawn += bars
            else:
                drawn.insert(1, el.shade(spans, y.limits, self.shaded if first else ""))
                height = y.limits[1] - 0.13 * (y.limits[1] - y.limits[0])
            if first and any(isinstance(element, hv.Scatter) for element in elements):
                key = f"mean in each {self.shaded} (lines are medians by bins)"
                drawn.append(el.dots([np.nan], [np.nan], el.BLACK, key, size=10, marker="D"))
            if first and not self.is_close_up and len(spans) <= 30:
                drawn += self._event_numbers(in_view + 1, spans, height)
        if not self.timeline.in_true_time and 1 < len(self.timeline.starts) <= 60:
            file_edges = [[(x, y.limits[0]), (x, y.limits[1])] for x in self.place(self.timeline.starts[1:])]
            drawn.append(el.guide(file_edges))
        return panel(drawn, self.axis._replace(bare=not last), y, title, aspect=aspect)


def _clock_axis(first: float, last: float) -> Axis:
    """In hours, between two moments in seconds from midnight, with at most 8 steps between its ticks."""
    least_minutes = (last - first) / 60 / 8
    whole_days = 1440 * math.ceil(least_minutes / 1440)
    minutes = next(step for step in (5, 10, 30, 60, 120, 240, 360, 720, whole_days) if step >= least_minutes)
    step = 60 * minutes
    places = np.arange(math.ceil(first / step), last // step + 1) * step
    return Axis("Time of day", (first / 3600, last / 3600), {t / 3600: _clock(t) for t in places}, clock=True)


def overview(timeline: Timeline, shaded: str = "seizure", start: float = 0.0) -> View:
    """The timeline from `start` seconds on. A long one follows the clock, if that is known."""
    length = timeline.length
    if length - start <= _SHORT:
        unit_name, unit = "s", 1
    elif timeline.midnight is not None:
        axis = _clock_axis(timeline.midnight + start, timeline.midnight + length)
        return View(timeline, start, length, origin=-timeline.midnight, unit=3600, axis=axis, shaded=shaded)
    elif length <= 3 * 3600:
        unit_name, unit = "min", 60
    else:
        unit_name, unit = "h", 3600
    label = f"Time ({unit_name})"
    if not timeline.in_true_time:
        label += ", recordings end to end"
    axis = Axis(label, (start / unit, length / unit))
    return View(timeline, start, length, origin=0, unit=unit, axis=axis, shaded=shaded)


def is_binned(windows: int) -> bool:
    return windows > _MOST_POINTS


def overview_caption(timeline: Timeline, windows: int, *, bands: bool = True) -> str:
    """What a caption must add if the overview of so many windows is drawn by bins."""
    if not is_binned(windows):
        return ""
    seconds = timeline.length / _BINS
    size = f"{seconds:.2g} s" if seconds < 100 else f"{seconds / 60:.2g} min"
    spread = ", bands span 5 to 95%," if bands else ""
    return f" Lines are medians of {size} bins{spread} and diamonds are the means in each shaded event."


def view_of(
    timeline: Timeline, start: float, stop: float, onset: float | None = None, shaded: str = "seizure"
) -> View:
    """A stretch in seconds from an onset, or from the start."""
    label = "Time (s)" if onset is None else f"Time from the {shaded}'s onset (s)"
    origin = onset or 0.0
    return View(timeline, start, stop, origin, 1, Axis(label, (start - origin, stop - origin)), shaded, True)


def _rounded(microvolts: pd.DataFrame) -> pd.DataFrame:
    """To a fiftieth of the typical amplitude, or finer. More digits would only enlarge the stored figure."""
    typical = median_known(np.abs(microvolts.to_numpy()).ravel()).item()
    return microvolts.round(math.ceil(-math.log10(typical / 50))) if typical > 0 else microvolts


def with_traces(
    view: View, title: str, signal: Callable[[Recording], xr.DataArray], panels: Sequence[hv.Overlay]
) -> hv.Layout:
    """The panels below the EEG at the event's onset. `signal` gives the channels to draw of each recording.

    The EEG has an axis of its own, as minutes of it would be a black bar.
    """
    start = max(view.origin + _TRACES_SHOWN[0], view.start)
    stop = min(start + np.ptp(_TRACES_SHOWN), view.stop)
    label = view.axis.label.replace("Time", "EEG: time")
    view = replace(view, start=start, stop=stop, axis=Axis(label, (start - view.origin, stop - view.origin)))
    parts = []
    band = ""
    for recording, offset in zip(view.timeline.recordings, view.timeline.starts, strict=True):
        low = max(view.start - offset, 0)
        high = min(view.stop - offset, duration_of(recording.eeg))
        if high - low >= 1:
            eeg = as_signal(signal(recording).sel(time=slice(low - _FILTER_MARGIN, high + _FILTER_MARGIN)))
            keeps_fast = is_intracranial(eeg) or eeg.attrs["sfreq"] < 80
            band = "above 1 Hz" if keeps_fast else "1–30 Hz"
            eeg = bandpass(eeg, 1, None if keeps_fast else 30)
            part = shortened(as_signal(eeg.sel(time=slice(low, high))))
            parts.append(Traces(view.place(part.times + offset), _rounded(part.values)))
    if not parts:
        return sheet(panels)
    traces = stacked_traces(parts, _MOST_TRACES)
    aspect = 3.3 if len(panels) <= 5 else 2.6  # a full page shrinks all, and the names must still fit
    drawn = [traces.line, *scale_bar(traces, view.axis)]
    title = f"{title}, {band}{traces.remark}"
    return sheet([view.panel(drawn, traces.axis, title, aspect=aspect, first=True, last=True), *panels])


def most_close_ups(timeline: Timeline, most: HowMany) -> int | None:
    """As a number, or None for all. "auto" is one, or none if the timeline is short."""
    if most != "auto":
        return most
    if timeline.length > _SHORT:
        return 1
    if timeline.events:
        warn(f"Up to {_SHORT / 60:g} minutes of EEG get no close-up here by default. Set close_ups for some.")
    return 0


def close_ups(
    timeline: Timeline, most: HowMany, margin: float = 60.0, shaded: str = "seizure"
) -> Iterator[tuple[str, View]]:
    """A title and a view for each seizure, or for `most` of them, spread from the first to the last."""
    count = len(timeline.events)
    most = most_close_ups(timeline, most)
    most = count if most is None else min(whole("close_ups", most, 0), count)
    if 0 < most < count:
        warn(f"Not every event has a close-up, as close_ups is {most}. Raise it for more.")
    file_edges = [*timeline.starts, timeline.length]
    for k in np.linspace(0, count - 1, most).round().astype(int):
        onset, end = timeline.events[k]
        file = int(timeline.starts.searchsorted(onset, "right")) - 1
        title = (
            f"{shaded} {k + 1}, at {onset - timeline.starts[file]:.6g} s in {timeline.recordings[file].name}"
        )
        if timeline.midnight is not None:
            title += f" ({_clock(timeline.midnight + onset, exact=True)})"
        earliest, latest = (0, timeline.length) if timeline.in_true_time else file_edges[file : file + 2]
        start = max(onset - margin, earliest)
        stop = min(end + margin, onset + _LONGEST + margin, latest)
        yield title, view_of(timeline, start, stop, onset, shaded)
