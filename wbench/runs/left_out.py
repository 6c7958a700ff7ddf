"""A run's account of what was left out: what, by whom, why, and the seconds in each state."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import pandas as pd
import xarray as xr

from wbench.analysis.left_out import SECONDS, rejected_spans, seconds_by_state
from wbench.analysis.seizures import seizures_of
from wbench.core.english import counted, listing
from wbench.core.errors import InputError, collect_warnings
from wbench.core.kinds import identify
from wbench.core.marks import marked_spans, spans_of, unmarked_spans
from wbench.core.spans import Spans, common, without
from wbench.core.windows import window_length
from wbench.datasets.bad_channels import as_pair
from wbench.datasets.recording import Recording
from wbench.formats import bids
from wbench.formats.events.event import OPEN
from wbench.formats.readers import open_source
from wbench.formats.selection import named_by

Row = dict[str, Any]
COLUMNS = ["patient", "recording", "kind", "what", "by", "why", *SECONDS]
CAPTION = (
    "What was left out, with its recorded seconds in each state. For a channel those are the whole recording's, "
    "and for a rule those in which it rejected any channel."
)


def as_analysed(recordings: Sequence[Recording], keep_marked: bool) -> list[Recording]:
    if not isinstance(keep_marked, bool):
        raise InputError(f"keep_marked must be true or false, got {keep_marked!r}.")
    return [recording.keeping_marked() if keep_marked else recording for recording in recordings]


def require_something(recordings: Sequence[Recording]) -> None:
    """Refuse a patient of whom marks leave nothing."""
    if not any(map(unmarked_spans, recordings)):
        raise InputError(
            f"No window is left: all of {listing(recording.name for recording in recordings)} is marked to be left "
            "out. Exclude the patient in the catalog, or set keep_marked."
        )


def _row(recording: Recording, spans: Spans | None, **texts: str) -> Row:
    """With no spans, it is about the whole recording. Its seconds are unknown if that cannot be read."""
    row: Row = {"patient": recording.patient, "recording": recording.name, **texts}
    with suppress(InputError, OSError), collect_warnings([]):
        row |= seconds_by_state(recording, recording.stretches if spans is None else spans, OPEN)
    return row


def _labels_over(recording: Recording, spans: Spans) -> list[str]:
    marked = recording.marked
    return [label for k, label in enumerate(marked["label"]) if common(spans_of(marked.iloc[[k]]), spans)]


def _mark_rows(recording: Recording) -> Iterator[Row]:
    with collect_warnings([]):
        seizures = seizures_of([recording], OPEN, excluded=True)
    excluded = [seizure.span_in(recording) for seizure in seizures if seizure.excluded]
    for span in excluded:
        why = listing(dict.fromkeys(_labels_over(recording, [span])))
        yield _row(recording, [span], kind="seizure", what=f"at {span[0]:g} s", by="mark", why=why)

    spans = common(without(marked_spans(recording), excluded), recording.stretches)
    if spans:
        labels = Counter(_labels_over(recording, spans))
        why = listing(label for label, _ in labels.most_common())
        yield _row(recording, spans, kind="span", what=counted(len(spans), "span"), by="mark", why=why)


def _channel_rows(recording: Recording) -> Iterator[Row]:
    channels = bids.described(recording.path, open_source(recording.path).channels)
    labels = [channel.label for channel in channels]
    names = [identity.name for identity in identify(labels)]

    def present(flagged: Sequence[str]) -> list[str]:
        found = [names[row] for given in flagged for row in named_by(given, names, labels)]
        pairs = [as_pair(given, names, labels) for given in flagged if not named_by(given, names, labels)]
        return [*found, *filter(None, pairs)]

    in_file = [name for name, channel in zip(names, channels, strict=True) if channel.bad]
    for by, why, flagged in (
        ("mark", "flagged as bad in the viewer", present(recording.bad_in_review)),
        ("mark", "marked as bad in its file or channels.tsv", in_file),
        ("catalog", "listed in bad_channels", present(recording.bad_in_catalog)),
    ):
        if flagged:
            yield _row(
                recording, None, kind="channel", what=", ".join(dict.fromkeys(flagged)), by=by, why=why
            )


def marked_rows(recording: Recording) -> list[Row]:
    """For the seizures, spans and channels that are left out of one recording."""
    return [*_mark_rows(recording), *_channel_rows(recording)]


def excluded_row(recording: Recording, kind: str) -> Row:
    """For a recording that the catalog excludes. `kind` is "patient" if all of its patient's are."""
    what = recording.patient if kind == "patient" else recording.name
    return _row(recording, None, kind=kind, what=what, by="catalog", why=str(recording.exclusion))


def rule_rows(recording: Recording, result: xr.Dataset) -> list[Row]:
    """For the mask `rejected` of a result, if it has one. attrs["applied"] may name the rules that were used."""
    mask = result.get("rejected")
    if mask is None or mask.dtype != bool:
        return []
    if "epoch" in mask.dims:
        mask = mask.reset_coords(drop=True).rename(epoch="window")
    rules = mask.attrs.get("applied", mask["rule"].values.tolist() if "rule" in mask.dims else [])
    if "window" not in mask.dims or not len(rules) or not window_length(mask):
        return []
    spans = rejected_spans(mask.sel(rule=list(rules)) if "rule" in mask.dims else mask)
    if not spans:
        return []
    return [
        _row(
            recording,
            spans,
            kind="epochs",
            what=f"epochs of {window_length(mask):g} s",
            by="rule",
            why=", ".join(rules),
        )
    ]


def revision(recording: Recording) -> str:
    """How a review in the viewer changed the seizures' times. It is empty if none did."""
    before = recording.seizures_before_review
    if before is None:
        return ""
    was = _times(before)
    now = _times(recording.events[recording.events["is_seizure"]])
    if was == now:
        return ""
    return (
        f"{recording.name}: its seizure times were revised in the viewer, "
        f"from {listing(was, 6) or 'none'} to {listing(now, 6) or 'none'}."
    )


def _times(seizures: pd.DataFrame) -> list[str]:
    timed = sorted(zip(seizures["onset"], seizures["duration"], strict=True))
    return [
        f"{onset:.2f}-{onset + duration:.2f} s" if duration > 0 else f"{onset:.2f} s with no end"
        for onset, duration in timed
    ]
