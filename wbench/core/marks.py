"""Marks that leave a span of a recording out of every analysis, and the signal without those spans."""

import math
import re

import pandas as pd
import xarray as xr

from wbench.core.errors import InputError
from wbench.core.recording import Annotated, title_of
from wbench.core.signal import start_of
from wbench.core.spans import Spans, common, joined, without
from wbench.core.streams import with_holes

_LEAVES_OUT = re.compile(r"bad.*|artefact|artifact|exclude", re.IGNORECASE | re.DOTALL)
_MOMENT = 1e-6  # seconds that a mark with no duration lasts


def leaves_out(label: str) -> bool:
    """Whether an event with this label leaves its span out. BAD* is MNE's convention."""
    return _LEAVES_OUT.fullmatch(label.strip()) is not None


def marks_among(events: pd.DataFrame) -> pd.DataFrame:
    """The `onset`, `duration` and `label` of those events that leave their span out."""
    chosen = [leaves_out(label) for label in events["label"]]
    return events.loc[chosen, ["onset", "duration", "label"]]


def spans_of(marks: pd.DataFrame) -> Spans:
    """Their (start, stop) seconds. Those that overlap are one, and a mark with no duration is a moment."""
    timed = zip(marks["onset"], marks["duration"], strict=True)
    return joined([(onset, onset + (duration if duration > 0 else _MOMENT)) for onset, duration in timed])


def marked_spans(recording: Annotated) -> Spans:
    """The (start, stop) seconds that marks leave out."""
    return spans_of(recording.marked)


def unmarked_spans(recording: Annotated) -> Spans:
    """What was recorded, and is not left out."""
    return without(recording.stretches, marked_spans(recording))


def require_unmarked(recording: Annotated, name: str, span: tuple[float, float]) -> None:
    """Refuse the interval in the parameter `name` if marks leave nothing of it."""
    if common([span], recording.stretches) and not common([span], unmarked_spans(recording)):
        raise InputError(
            f"{name}=[{span[0]:g}, {span[1]:g}] is all marked to be left out in {title_of(recording)}. "
            "Choose another interval, or set keep_marked."
        )


def without_spans(eeg: xr.DataArray, spans: Spans) -> xr.DataArray:
    """The signal with gaps in these spans. Each takes at least one sample."""
    sfreq = eeg.attrs["sfreq"]
    origin = start_of(eeg)
    holes = []
    for start, stop in spans:
        first = math.ceil((start - origin) * sfreq - 1e-6)
        last = max(math.ceil((stop - origin) * sfreq - 1e-6), first + 1)
        if last > 0 and first < eeg.sizes["time"]:
            holes.append((max(first, 0), min(last, eeg.sizes["time"])))
    if not holes:
        return eeg

    edges = eeg.attrs.get("gaps", [])
    old_gaps = list(zip(edges[::2], edges[1::2], strict=True))
    new_gaps = [(origin + first / sfreq, origin + last / sfreq) for first, last in holes]
    gaps = [edge for gap in joined(old_gaps + new_gaps) for edge in gap]
    return eeg.copy(data=with_holes(eeg.data, holes)).assign_attrs(gaps=gaps)
