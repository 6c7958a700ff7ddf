"""Where the relative features' background comes from."""

from collections.abc import Callable, Sequence
from typing import Any

import xarray as xr

from wbench.analysis.seizures import event_spans
from wbench.core.english import listing
from wbench.core.errors import InputError, collect_warnings, interval, warn
from wbench.core.marks import require_unmarked, unmarked_spans, without_spans
from wbench.core.recording import is_labelled
from wbench.core.signal import duration_of, names_of
from wbench.core.spans import Spans, common, total_seconds, without
from wbench.datasets.recording import Recording
from wbench.measures.kernels.backgrounds import BACKGROUND_START
from wbench.preprocess.artefacts import drop_artefacts
from wbench.studies.steps import EPOCH

SHORTEST = 10.0  # s of a named reference
Prepare = Callable[[Recording], tuple[xr.DataArray, xr.DataArray]]


def _named_spans(recording: Recording, name: str, open_duration: float) -> Spans:
    """What it has of that state or label, outside seizures and marks."""
    spans = without(unmarked_spans(recording), event_spans(recording, open_duration))
    if name.strip().lower() == "non-seizure":
        return spans if is_labelled(recording) else []
    return common(spans, event_spans(recording, open_duration, [name]))


def _nearest_first(recording: Recording) -> list[Recording]:
    """The patient's recordings that share most of its channels: by their starts if known, or else by their order."""
    files = recording.siblings.in_order
    if recording.keep_marked:
        files = [file.keeping_marked() for file in files]
    position = [file.path for file in files].index(recording.path)
    starts: list[Any] = [file.place.start for file in files]
    if None in starts:
        starts = list(range(len(files)))
    order = sorted(range(len(files)), key=lambda k: (k != position, abs(starts[k] - starts[position])))
    return [files[k] for k in order]


def _source(recording: Recording, name: str, open_duration: float) -> tuple[Recording, Spans] | None:
    channels = set(names_of(recording.clean))
    for file in _nearest_first(recording):
        spans = _named_spans(file, name, open_duration)
        is_alike = 2 * len(channels & set(names_of(file.clean))) > len(channels)
        if is_alike and total_seconds(spans) >= SHORTEST:
            return file, spans
    return None


def _mention_missing(recording: Recording, name: str) -> None:
    problem = f"No recording of patient {recording.patient} has {SHORTEST:g} s of {name!r}"
    if name.strip().lower() != "non-seizure":
        labels = dict.fromkeys(
            label for file in recording.siblings.in_order for label in file.events["label"]
        )
        raise InputError(
            f"reference: {problem} outside seizures. It takes [start, stop], 'non-seizure', or one of the labels "
            f"{listing(labels) or '(there are none)'}."
        )
    warn(f"{problem} to serve as the reference, so the relative features are undefined.")


def _check_interval(recording: Recording, reference: Sequence[float] | None, open_duration: float) -> None:
    """Warn if the background holds a seizure, or begins too late for this recording."""
    lead_in = BACKGROUND_START * EPOCH
    seizures = event_spans(recording, open_duration)
    if reference is not None:
        start, stop = interval("reference", reference)
        require_unmarked(recording, "reference", (start, stop))
        if common(seizures, [(start, stop)]):
            warn(
                f"{recording.name}: reference=[{start:g}, {stop:g}] overlaps a seizure, which becomes background. "
                "With reference=non-seizure none does."
            )
    elif duration_of(recording.eeg) < 2 * lead_in or any(onset < lead_in for onset, _ in seizures):
        warn(
            f"The moving background leaves the relative features undefined for the first {lead_in:g} s, and a "
            "recording is too short for that or has a seizure there. Set `reference`, as in "
            "--set reference=non-seizure."
        )


def reference_for(
    recording: Recording,
    reference: Sequence[float] | str | None,
    prepare: Prepare,
    *,
    applied: Sequence[str] = (),
    open_duration: float = 30.0,
) -> Sequence[float] | xr.DataArray | None:
    """One recording's `reference` for `wb.seizure_features`.

    Parameters
    ----------
    recording : one of a cohort's.
    reference : None for the moving background, (start, stop) in seconds, "non-seizure", or an event's label. The last
        two are taken from this recording if it has 10 s of them outside seizures, or else from the patient's nearest.
    prepare : the function that gives a recording's filtered signal and its artefact mask.
    applied : the rules of that mask that count.
    open_duration : the seconds that an event with no end lasts.

    Returns
    -------
    None or the interval as given. For a name, the prepared signal with NaN everywhere else.
    """
    if not isinstance(reference, str):
        _check_interval(recording, reference, open_duration)
        return reference
    found = _source(recording, reference, open_duration)
    if found is None:
        _mention_missing(recording, reference)
    source, spans = found or (recording, [])
    if source.path != recording.path:
        warn(
            f"{recording.name} has under {SHORTEST:g} s of {reference!r}, so its reference is from {source.name}."
        )
    with collect_warnings([]):  # they are told when that recording is measured
        eeg, rejected = prepare(source)
    if applied:
        eeg = drop_artefacts(eeg, rejected.sel(rule=list(applied)))
    return without_spans(eeg, without([(0.0, duration_of(eeg))], spans))
