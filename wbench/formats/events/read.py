"""Events of a recording or of an events file, as one kind of DataFrame."""

import datetime
import os
import re
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import pandas as pd

from wbench.core.english import listing
from wbench.core.errors import InputError, warn
from wbench.formats import bids
from wbench.formats.edf import marks_file
from wbench.formats.events.event import BACKGROUND, Event, Findings
from wbench.formats.events.lists import is_seizure_list, read_seizure_list
from wbench.formats.events.marks import Doubts, Outcomes, at_time, mark_seizures
from wbench.formats.events.nearby import UNREADABLE
from wbench.formats.events.series import Reading, conflicts, gather, resolve
from wbench.formats.events.sidecars import Rules
from wbench.formats.events.table import is_bids, not_a_table, read_event_table, usable_rows, with_levels
from wbench.formats.events.times import zone_name
from wbench.formats.folders import holds_signals, is_marks_file
from wbench.formats.paths import existing, header_of, why_unread
from wbench.formats.text import read_text

_MOST_DOUBTS = 6
_TYPES = {"onset": float, "duration": float, "label": str, "is_seizure": bool}


def event_frame(events: Sequence[Event]) -> pd.DataFrame:
    types = _TYPES | {name: str for name in ("file", "patient") if any(getattr(e, name) for e in events)}
    columns = {name: [getattr(event, name) for event in events] for name in types}
    frame = pd.DataFrame({name: pd.Series(columns[name], dtype=kind) for name, kind in types.items()})
    if any(event.days for event in events):
        frame["date"] = [
            " or ".join(dict.fromkeys(str(datetime.date.fromordinal(d)) for d in e.days)) for e in events
        ]
    if any(event.utc_offset is not None for event in events):
        frame["zone"] = ["" if e.utc_offset is None else zone_name(e.utc_offset) for e in events]
    return frame


def _reasons(found: Findings, events: Sequence[Event]) -> list[str]:
    """Why a recording with no seizure cannot count as seizure-free."""
    if any(event.is_seizure for event in events):
        return []
    return found.doubts + ([] if any(event.label == BACKGROUND for event in events) else found.hints)


def _first_doubts(doubts: Sequence[str]) -> list[str]:
    distinct = list(dict.fromkeys(doubts))
    if len(distinct) <= _MOST_DOUBTS:
        return distinct
    return [
        *distinct[:_MOST_DOUBTS],
        f"{len(distinct) - _MOST_DOUBTS} more, which `wbench inspect --summary` lists",
    ]


def trusted_events(reading: Reading) -> list[Event]:
    """Doubt never becomes a label: without a seizure, a recording that has a doubt has no events."""
    return [] if _reasons(reading.found, reading.events) else reading.events


def report(reading: Reading) -> pd.DataFrame:
    """The events, with one warning for all that was noticed."""
    found = reading.found
    events = trusted_events(reading)
    said = list(dict.fromkeys([*found.notes, *_first_doubts(found.doubts)]))
    if (reasons := _reasons(found, reading.events)) and (said or reading.events):
        said += [
            reason
            for reason in dict.fromkeys(found.hints)
            if reason in reasons and reason not in said and "not understood" not in reason
        ]
        labels = listing(dict.fromkeys(event.label for event in reading.events if event.label), 4)
        said.append(
            "so it is unlabelled, and not seizure-free" + (f" (its other events: {labels})" if labels else "")
        )
    if said:
        warn(f"{reading.path.name}: {'; '.join(said)}.")
    return event_frame(events)


def _rows_of(path: Path, patterns: Sequence[str] | None, found: Findings) -> list[Event]:
    if is_marks_file(path):
        marks = marks_file(path)
        found.notes += marks.doubts
        return [Event(*mark, origin="marks") for mark in marks.annotations]
    if reason := why_unread(path) or (path.suffix.lower() in UNREADABLE and "Save it as xlsx or CSV."):
        raise InputError(f"{path} cannot be read. {reason}")
    text_file = path.suffix.lower() == ".txt"
    if is_seizure_list(path) or (text_file and re.search(r"(?im)^\s*file name\s*:", read_text(path))):
        listed = read_seizure_list(path)
        if listed.events:
            found.notes += [f"{file}: {text}" for file, text in listed.problems]
            return [event for event in listed.events if event.label != BACKGROUND]
    table = read_event_table(path)
    if not table.roles and is_seizure_list(path):
        raise InputError(f"{path} lists no recording. Expected lines such as 'File Name: chb01_03.edf'.")
    if not table.roles and not table.unread:
        raise InputError(f"{path} lists no seizures: {listing([*table.unused.values(), *table.notes])}.")
    if not table.roles:
        raise not_a_table(path)
    if any(event.days and event.clock for event in table.events):
        found.notes.append(
            "its onsets are seconds past midnight; read the recording to get them from its start"
        )
    rows = with_levels(table.events, bids.event_levels(path)) if is_bids(path) else table.events
    return usable_rows(table, rows, patterns, found)


def file_events(
    path: Path, patterns: Sequence[str] | None, found: Findings, outcomes: Outcomes
) -> list[Event]:
    rows = _rows_of(path, patterns, found)
    doubts = Doubts()
    order = {name: k for k, name in enumerate(dict.fromkeys((row.file, row.patient) for row in rows))}
    events = sorted(
        mark_seizures(rows, patterns, doubts, outcomes), key=lambda event: order[event.file, event.patient]
    )
    for _, group in groupby(events, lambda event: (event.file, event.patient, event.days)):
        found.notes += conflicts(list(group))[:-1]
    if said := [*found.notes, *_first_doubts([at_time(doubt, event.onset) for event, doubt in doubts])]:
        warn(f"{path.name}: {'; '.join(said)}.")
    return events


def read_events(path: str | os.PathLike[str], *, seizure_labels: Sequence[str] | None = None) -> pd.DataFrame:
    """Events as a DataFrame with `onset` and `duration` in seconds, `label` and `is_seizure`.

    A seizure with no end has the duration NaN.

    Parameters
    ----------
    path : a recording or an events file. A recording gives its own marks and the rows of its tables, or those
        of a NAME_reviewed.tsv from the viewer; no rows means that it is unlabelled. An events file gives its
        rows, with `file`, `patient`, `date` and `zone` if it has them.
    seizure_labels : replaces the built-in vocabulary with whole labels in any letter case, and * as a wildcard.

    Returns
    -------
    A row for each event, in order of time.

    Examples
    --------
    >>> events = wb.read_events("recordings/01/night1.edf")
    >>> events[events.is_seizure].onset.tolist()
    [45.0]
    """
    file = header_of(existing(Path(path)))
    if not (holds_signals(file) or file.is_dir()):
        return event_frame(file_events(file, seizure_labels, Findings(), []))
    reading = gather(file, Rules(seizure_labels))
    resolve([reading])
    return report(reading)


def with_labels(events: pd.DataFrame, labels: Sequence[str]) -> pd.DataFrame:
    """Those of a recording's events that have one of these labels, matched and joined as `seizure_labels` would be."""
    rows = events[["onset", "duration", "label", "is_seizure"]].itertuples(index=False)
    marked = mark_seizures([Event(*row) for row in rows], labels, [])
    return event_frame([event for event in marked if event.is_seizure])
