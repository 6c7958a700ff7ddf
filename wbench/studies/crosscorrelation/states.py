"""The two states that the study compares: seizures or other events, and the rest."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from wbench.analysis.seizures import STATES, quiet_spans, seizures_of
from wbench.core.english import listing
from wbench.core.errors import InputError, warn
from wbench.core.marks import leaves_out, marked_spans, unmarked_spans
from wbench.core.recording import Recording, is_labelled
from wbench.core.signal import text_array
from wbench.core.spans import Spans, common, within, without

Labels = str | Sequence[str] | None


def compared(compare: Labels) -> list[str] | None:
    """The labels of the events to compare with the rest. None stands for the seizures."""
    return None if compare is None else [str(label) for label in np.atleast_1d(compare)]


def state_names(compare: Labels) -> tuple[str, ...]:
    labels = compared(compare)
    if labels is None:
        return STATES
    return listing(labels), "rest of the recording"


def state_spans(
    recording: Recording, compare: Labels = None, open_duration: float = 30.0
) -> dict[str, Spans]:
    """When a recording is in each state. Marked spans are in none.

    Parameters
    ----------
    recording : one of a cohort's.
    compare : the labels of the events to compare with the rest. By default the seizures.
    open_duration : the seconds that an event with no end lasts.

    Returns
    -------
    By the state's name, a list of (start, stop) seconds: the compared events, and what is neither such an event nor a
    seizure. An unlabelled recording has one state of that name.
    """
    unmarked = unmarked_spans(recording)
    if recording.events.empty or not (compare or is_labelled(recording)):
        return {"unlabelled": unmarked}
    if len(recording.marked) and any(map(leaves_out, compared(compare) or [])):
        raise InputError(
            f"compare={compare!r} names spans that are left out. Set keep_marked to compare them."
        )
    events = seizures_of([recording], open_duration, compared(compare), unrecorded=True)
    if compare is not None and not events:
        labels = listing(recording.events["label"].unique())
        warn(f"{recording.name} has no event labelled {compare!r}. Its labels: {labels}.")
    in_events = common(unmarked, [event.span_in(recording) for event in events])
    rest = quiet_spans([recording], events + seizures_of([recording], open_duration, excluded=True))
    rest = without(rest, marked_spans(recording))
    return dict(zip(state_names(compare), (in_events, rest), strict=True))


def state_masks(spans: Mapping[str, Spans], result: xr.Dataset) -> xr.DataArray:
    """Which of a result's epochs have their centre in each state.

    Parameters
    ----------
    spans : of `state_spans`.
    result : anything with a `window` dimension.

    Returns
    -------
    A mask (state, window).
    """
    masks = [within(result["window"].values, in_state) for in_state in spans.values()]
    return xr.DataArray(masks, dims=("state", "window"), coords={"state": text_array(spans)})


def by_state(arrays: Mapping[str, xr.DataArray]) -> xr.DataArray:
    """Join arrays with the same labels.

    Parameters
    ----------
    arrays : one for each state, by its name.

    Returns
    -------
    One array with a first dimension `state`.
    """
    joined = xr.concat(list(arrays.values()), "state", coords="minimal", compat="override")
    return joined.assign_coords(state=text_array(arrays))
