"""A patient's recordings on one time axis, so that one figure can show them all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from wbench.analysis.results import Results
from wbench.analysis.seizures import Seizure, seizures_of
from wbench.core import spans
from wbench.core.recording import Recording
from wbench.core.signal import seconds_past_midnight
from wbench.core.spans import Spans
from wbench.core.windows import window_length


@dataclass(frozen=True)
class Timeline:
    recordings: list[Recording]
    starts: np.ndarray  # seconds on the axis at which each begins
    length: float
    events: Spans
    open_duration: float
    in_true_time: bool  # or else end to end
    midnight: float | None  # seconds from the midnight before to the axis's start, if it follows the clock


def _starts(recordings: Sequence[Recording], lengths: np.ndarray) -> tuple[np.ndarray, bool]:
    """Where each recording begins, and whether that is in true time.

    It is, unless starts are unknown or overlap, or more of the axis would be pauses than EEG.
    """
    true_starts = np.array([recording.place.start for recording in recordings], float)
    pauses = np.diff(true_starts) - lengths[:-1]
    in_true_time = bool(np.all(pauses >= -1) and pauses.sum() <= lengths.sum())
    steps = lengths[:-1] + np.maximum(pauses, 0) if in_true_time else lengths[:-1]
    return np.cumsum([0, *steps]), in_true_time


def _time_of_day(recording: Recording) -> float | None:
    if recording.place.start is not None:
        return recording.place.start % 86_400
    if not hasattr(recording, "eeg"):  # it is a stored result's name
        return None
    return seconds_past_midnight(recording.eeg.attrs) or None  # midnight itself is usually a placeholder


def _on_axis(seizure: Seizure, extents: Mapping[Recording, tuple[float, float]], in_true_time: bool) -> Spans:
    """Where a seizure is drawn, given each recording's start and length on the axis."""
    parts = []
    for file in seizure.files:
        begins, length = extents[file]
        start, stop = seizure.span_in(file)
        if start < length and stop > 0:
            parts.append((begins + max(start, 0), begins + min(stop, length)))
    if in_true_time and parts:
        return [(parts[0][0], parts[-1][1])]
    return parts


def lay_out(results: Results, open_duration: float, labels: Sequence[str] | None = None) -> Timeline:
    """The axis for one patient's results, with their seizures or their events with these labels."""
    recordings = list(results)
    lengths = np.array([float(ds["window"][-1]) + (window_length(ds) or 0) / 2 for ds in results.values()])
    starts, in_true_time = _starts(recordings, lengths)
    extents = dict(zip(recordings, zip(starts, lengths, strict=True), strict=True))
    seizures = seizures_of(recordings, open_duration, labels, unrecorded=True)
    return Timeline(
        recordings,
        starts,
        length=float(starts[-1] + lengths[-1]),
        events=spans.joined(
            [span for seizure in seizures for span in _on_axis(seizure, extents, in_true_time)]
        ),
        open_duration=open_duration,
        in_true_time=in_true_time,
        midnight=_time_of_day(recordings[0]) if in_true_time else None,
    )


def on_timeline(parts: Sequence[xr.Dataset], timeline: Timeline) -> xr.Dataset:
    """One series from each recording's, with `recording` numbering them and the timeline in attrs."""
    placed = []
    for number, (part, start) in enumerate(zip(parts, timeline.starts, strict=True)):
        numbers = np.full(part.sizes["window"], number)
        times = part["window"].variable.copy(data=part["window"].values + start)
        placed.append(part.assign_coords(window=times, recording=("window", numbers)))
    whole = xr.concat(placed, "window", data_vars="all", coords="minimal", compat="override", join="outer")
    return whole.assign_attrs(timeline=timeline)


def by_recording(series: Any, timeline: Timeline) -> dict[Recording, Any]:
    """Undo `on_timeline`."""
    parts = {}
    for number, (recording, start) in enumerate(zip(timeline.recordings, timeline.starts, strict=True)):
        part = series.isel(window=series["recording"].values == number).drop_vars("recording")
        own_times = (part["window"].values - start).round(9)
        parts[recording] = part.assign_coords(window=part["window"].variable.copy(data=own_times))
    return parts
