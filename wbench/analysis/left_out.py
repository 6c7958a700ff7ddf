"""How many seconds of each state a mark or a rule leaves out."""

from collections.abc import Sequence

import xarray as xr

from wbench.analysis.seizures import event_spans
from wbench.core.kernels import runs
from wbench.core.recording import Annotated, is_labelled
from wbench.core.spans import Spans, common, total_seconds
from wbench.core.windows import window_length

SECONDS = ("seizure_s", "non_seizure_s", "unlabelled_s")


def seconds_by_state(recording: Annotated, spans: Spans, open_duration: float) -> dict[str, float]:
    """The recorded seconds of these spans that would otherwise be in each state."""
    recorded = common(spans, recording.stretches)
    ictal = total_seconds(common(recorded, event_spans(recording, open_duration)))
    rest = total_seconds(recorded) - ictal
    seconds: Sequence[float] = (ictal, rest, 0.0) if is_labelled(recording) else (ictal, 0.0, rest)
    return {name: round(value, 3) for name, value in zip(SECONDS, seconds, strict=True)}


def rejected_spans(mask: xr.DataArray) -> Spans:
    """The (start, stop) seconds in which a mask of epochs rejects anything."""
    rejected = mask.any([dim for dim in mask.dims if dim != "window"]).values
    centres = mask["window"].values
    half = (window_length(mask) or 0) / 2
    return [(centres[first] - half, centres[last - 1] + half) for first, last in runs(rejected)]
