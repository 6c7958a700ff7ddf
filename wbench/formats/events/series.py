"""The events of recordings that follow each other: a seizure runs on into the next file, and counts once."""

import math
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

from wbench.core.errors import collect_warnings
from wbench.formats.events.event import BACKGROUND, OPEN, Event, Findings
from wbench.formats.events.lists import overrun
from wbench.formats.events.marks import Doubts, Outcome, Outcomes, at_time, mark_seizures
from wbench.formats.events.nearby import reviewed_file
from wbench.formats.events.sidecars import Rules, sidecar_events
from wbench.formats.events.table import not_a_table, read_event_table, usable_rows
from wbench.formats.readers import open_source

_ROUNDING = 0.011  # seconds
_EDGE = 1.0  # seconds from a file's end or start within which a seizure touches it


@dataclass
class Reading:
    """One recording's events. `resolve` fills in `events` from the rest."""

    path: Path
    duration: float
    labels: Sequence[str] | None
    marks: list[Event] = field(default_factory=list)
    rows: list[Event] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    settled: bool = False  # a review or a correction has decided its seizures
    found: Findings = field(default_factory=Findings)
    offset: float = 0.0  # seconds from the start of the first file in its series
    outcomes: Counter[tuple[str, str]] = field(default_factory=Counter)  # of each label, and how it was read


def gather(path: Path, rules: Rules) -> Reading:
    source = open_source(path)
    reading = Reading(path, source.duration, rules.labels)
    outcomes: Outcomes = []
    reviewed = reviewed_file(path)
    if rules.as_reviewed and os.path.lexists(reviewed):
        if not (table := read_event_table(reviewed)).roles:
            raise not_a_table(reviewed)
        reading.events = mark_seizures(
            usable_rows(table, table.events, None, reading.found), None, [], outcomes
        )
        reading.outcomes.update((mark.label, outcome) for mark, outcome in outcomes)
        reading.settled = True
        reading.found.used = {reviewed}
        return reading
    reading.marks = [Event(*annotation, origin="marks") for annotation in source.annotations]
    reading.found.doubts += source.doubts
    warned: list[str] = []
    with collect_warnings(warned):
        reading.rows = sidecar_events(path, source, rules, reading.found)
    reading.found.notes += [text.rstrip(".") for text in warned]
    if rules.corrections is not None:
        marked = [
            e
            for group in (reading.marks, reading.rows)
            for e in mark_seizures(group, rules.labels, [], outcomes)
        ]
        events = [event for event in marked if not event.is_seizure] + list(rules.corrections)
        found = Findings(unused=reading.found.unused, used=reading.found.used)
        reading = Reading(path, source.duration, None, events=events, settled=True, found=found)
        kept = (Outcome.ALARM, Outcome.LEFT_OUT, Outcome.OTHER)
        outcomes = [(mark, outcome if outcome in kept else Outcome.CORRECTED) for mark, outcome in outcomes]
        mark_seizures(rules.corrections, None, [], outcomes)
        reading.outcomes.update((mark.label, outcome) for mark, outcome in outcomes)
    return reading


def _moved(event: Event, seconds: float) -> Event:
    return event._replace(onset=round(event.onset + seconds, 9)) if seconds else event


def _mark(series: Sequence[Reading], source: str) -> None:
    events = [_moved(e, r.offset)._replace(part=k) for k, r in enumerate(series) for e in getattr(r, source)]
    doubts: Doubts = []
    outcomes: Outcomes = []
    labels = next((reading.labels for reading in series if not reading.settled), None)
    for event in mark_seizures(events, labels, doubts, outcomes):
        series[event.part].events.append(_moved(event, -series[event.part].offset))
    for mark, outcome in outcomes:
        series[mark.part].outcomes[mark.label, outcome] += 1
    for event, doubt in doubts:
        series[event.part].found.doubts.append(at_time(doubt, event.onset - series[event.part].offset))


def _without_repeats(events: Sequence[Event]) -> list[Event]:
    """One row for an event that a recording and its sidecar both give, to within rounding."""
    kept: list[Event] = []
    latest: dict[object, int] = {}
    for event in sorted(events, key=lambda event: event.onset):
        other = kept[latest[key]] if (key := event.is_seizure or event.label) in latest else None
        if (
            other
            and event.onset - other.onset <= _ROUNDING
            and not abs(event.duration - other.duration) > _ROUNDING
        ):
            origin = " and ".join(dict.fromkeys([other.origin, event.origin])) if event.is_seizure else ""
            kept[latest[key]] = (event if math.isnan(other.duration) else other)._replace(origin=origin)
        else:
            latest[key] = len(kept)
            kept.append(event)
    return kept


def conflicts(events: Sequence[Event]) -> list[str]:
    """Where a recording's annotations and tables disagree. All their seizures count, so the reader must know."""
    seizures = [event for event in events if event.is_seizure]
    found = [
        f"the seizures at {a.onset:g} and {b.onset:g} s overlap, and the studies join them"
        for a, b in pairwise(seizures)
        if b.onset < a.onset + a.duration - _ROUNDING
    ]
    if seizures and any(e.label == BACKGROUND and math.isnan(e.duration) for e in events):
        found.append(
            f"it is listed as seizure-free, but also has a seizure at {seizures[0].onset:g} s, which counts"
        )
    return [*found[:5], "a correction in the catalog replaces them all"] if found else []


def _run_on(series: Sequence[Reading], k: int, seizure: Event) -> Event:
    """Give the later files their part of a seizure, in place of their own row for it. Returns it whole."""
    first = series[k]
    reached = []
    for before, after in pairwise(series[j] for j in range(k, len(series))):
        start = after.offset - first.offset
        edge = before.offset + before.duration - first.offset
        end = seizure.onset + (seizure.duration if seizure.duration > 0 else OPEN)
        if end < edge - _EDGE:
            break
        same = [e for e in after.events if e.is_seizure and e.onset <= max(_EDGE, end - start - _ROUNDING)]
        same = [e for e in same if seizure.duration > 0 or e.onset <= _EDGE]
        after.events = [event for event in after.events if event not in same]
        if ends := [start + e.onset + e.duration for e in same if e.duration > 0]:
            end = max([*ends, end] if seizure.duration > 0 else ends)
            seizure = seizure._replace(duration=round(end - seizure.onset, 9))
        if not same and (after.settled or end <= start):
            break
        reached.append(after)
    for after in reached:
        rest = _moved(seizure, first.offset - after.offset)._replace(origin=f"runs on from {first.path.name}")
        after.events.insert(0, rest)
    return seizure


def _finish(reading: Reading, last: Reading) -> None:
    found = reading.found
    room = last.offset + last.duration - reading.offset
    reading.events = [
        event._replace(duration=reading.duration)
        if event.label == BACKGROUND and math.isnan(event.duration)
        else event
        for event in reading.events
    ]
    for event in (event for event in reading.events if event.is_seizure):
        late = event.onset >= reading.duration or event.onset + event.duration > room + 1
        if late and not any(f"seizure at {event.onset:g} s" in note for note in found.notes):
            found.notes.append(overrun(event, reading.duration))
        if event.onset + (event.duration if event.duration > 0 else OPEN) <= 0:
            found.notes.append(f"the seizure at {event.onset:g} s is over before the recording starts")


def resolve(series: Sequence[Reading]) -> None:
    """Decide the seizures of one recording, or of several that follow each other."""
    for source in ("marks", "rows"):
        _mark(series, source)
    for reading in series:
        reading.events = _without_repeats(reading.events)
        disagreements = conflicts(reading.events)
        reading.found.notes += disagreements[:-1] if reading.settled else disagreements
    for k, reading in enumerate(series):
        starts_here = [
            e.is_seizure and not e.origin.startswith("runs on") and e.onset < reading.duration
            for e in reading.events
        ]
        reading.events = [
            _run_on(series, k, e) if own else e for e, own in zip(reading.events, starts_here, strict=True)
        ]
        _finish(reading, series[-1])
