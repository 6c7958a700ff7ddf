"""From marks to seizures: what a mark means follows from the marks around it."""

import math
import re
from collections.abc import Sequence
from enum import StrEnum
from itertools import groupby

from wbench.core.marks import leaves_out
from wbench.formats.events.event import BACKGROUND, OPEN, TAGS, Event
from wbench.formats.events.terms import phrases, words
from wbench.formats.events.vocabulary import (
    Says,
    denies_seizure,
    is_alarm,
    is_another,
    is_clinical,
    names_seizures,
    reports_seizure,
    says,
)

# The most seconds between two marks of one seizure.
_REPEATED = 30.0  # the same start mark again
_NEARBY = 120.0  # a start mark of another kind
_EVOLVING = 300.0  # another name for it, or its clinical onset
_LONGEST = 1800.0  # a note, or an end mark that does not say what ends
_POINT = 1.0  # the duration that some systems give to every mark
_CONTACT = re.compile(r"\b(?!SZ|EEG)[A-Z']{1,4}\d+")  # "onset LA1" and "onset LA2" tell of one seizure


class Outcome(StrEnum):
    """How a mark was read among the others. Those that most need a look come first."""

    DOUBT = "doubt, not counted"
    SEIZURE = "seizure"
    OPEN_SEIZURE = "seizure with no end"
    END = "end of a seizure"
    NOTE = "note on a seizure"
    ALARM = "alarm, not a seizure"
    LEFT_OUT = "span left out"
    FREE = "seizure-free"
    OTHER = "not a seizure"
    CORRECTED = "replaced by the catalog's correction"


Mark = tuple[Event, Says]
Doubts = list[tuple[Event, str]]
Outcomes = list[tuple[Event, Outcome]]  # each mark as it was written, and how it was read


def meaning(event: Event, patterns: Sequence[str] | None) -> Mark:
    """The event under the label that matters most, and what that says."""
    for stated, tag in TAGS.items() if event.is_seizure is None else ():
        if event.label.endswith(tag):
            event = event._replace(label=event.label.removesuffix(tag))
            if patterns is None:
                return event._replace(is_seizure=stated), Says.SEIZURE if stated else Says.NOTHING
    said = says(event.label, patterns)
    if event.implied or (event.is_seizure is not None and patterns is None):
        edge = said in (Says.START, Says.END) and not event.duration > 0
        return event, Says.NOTHING if not event.is_seizure else said if edge else Says.SEIZURE
    others = {label: says(label, patterns) for label in event.other_labels if said is Says.NOTHING}
    for label, other in others.items():
        if other in (Says.SEIZURE, Says.START, Says.END):
            return event._replace(label=label, is_seizure=None), other
    for label, other in others.items():
        if other in (Says.NOTE, Says.MAYBE) and names_seizures(label) and not denies_seizure(event.label):
            return event._replace(label=label, is_seizure=None), Says.MAYBE
    return event._replace(is_seizure=None), said


def _goes_on(earlier: Mark, later: Mark, ended: bool) -> bool:
    """Whether a later mark is of the same seizure. `ended`: an end mark follows both."""
    (a, first) = earlier
    (b, said) = later
    apart = b.onset - a.onset
    if b.is_seizure and said is Says.SEIZURE:  # a row of its own in a table of seizures
        return False
    if is_another(a.label, b.label):
        return False
    if first is said is Says.SEIZURE and not ended and apart > OPEN:  # nothing shows that it still went on
        return is_clinical(b.label) and not is_clinical(a.label) and apart <= _NEARBY
    is_running_note = first is Says.START and said is Says.SEIZURE and len(phrases(b.label)) > 1
    if said in (Says.NOTE, Says.MAYBE) or is_running_note:
        return apart <= (_LONGEST if ended else _NEARBY)
    if words(a.label) == words(b.label) and _CONTACT.findall(a.label) == _CONTACT.findall(b.label):
        return ended and apart <= _REPEATED and re.findall(r"\d+", a.label) == re.findall(r"\d+", b.label)
    return apart <= (_EVOLVING if ended and (said is Says.SEIZURE or is_clinical(b.label)) else _NEARBY)


def _latest_seizure(marks: list[Mark], waiting: list[int]) -> list[int]:
    """Take from the waiting marks those of the seizure that an end mark closes."""
    taken = [waiting.pop()]
    while waiting and _goes_on(marks[waiting[-1]], marks[taken[-1]], ended=True):
        event, said = marks[waiting[-1]]
        again = [
            marks[k] for k in taken if said is Says.START and words(marks[k][0].label) == words(event.label)
        ]
        if again and not _goes_on(marks[waiting[-1]], again[-1], ended=True):
            break
        taken.append(waiting.pop())
    return taken[::-1]


def _closes(mark: Mark, start: Event) -> bool:
    (end, said) = mark
    apart = mark[0].onset - start.onset
    if start.duration > _POINT:  # it has an end of its own
        return said is Says.END and end.onset > start.onset and apart <= start.duration + _NEARBY
    return apart > 0 and (said is Says.END or apart <= _LONGEST)


def _closed(start: Event, end: Event) -> Event:
    first = start.origin.split(" to ")[0]
    origin = (
        f"{first} to {end.label!r}" if first == end.origin else f"{first} to {end.origin.split(', ')[-1]}"
    )
    return start._replace(duration=round(end.onset - start.onset, 9), is_seizure=True, origin=origin)


def _close(marks: list[Mark], doubts: dict[int, str]) -> tuple[list[Event | None], list[int]]:
    """Join each end mark to its start. Gives the events so far, and the seizure marks that have no end."""
    events: list[Event | None] = [event._replace(is_seizure=False) for event, _ in marks]
    waiting: list[int] = []
    last: tuple[int, Event] | None = None  # the latest seizure with an end, and the mark that ended it
    for k, (event, said) in enumerate(marks):
        start = events[last[0]] if last else None
        since = event.onset - start.onset - start.duration if start else math.inf
        if said in (Says.END, Says.ANY_END):
            if waiting and _closes(marks[k], marks[waiting[-1]][0]):
                taken = _latest_seizure(marks, waiting)
                first = next((j for j in taken if marks[j][1] is not Says.MAYBE), taken[0])
                events[first] = _closed(marks[first][0], event)
                events[k] = None
                last = (first, event)
            elif last and start and since <= _NEARBY:
                if is_clinical(last[1].label) and not is_clinical(event.label):  # the EEG decides
                    events[last[0]] = _closed(start, event)
                    last = (last[0], event)
            elif said is Says.END and event.duration > _POINT:
                events[k] = event._replace(is_seizure=True)
            elif said is Says.END:
                doubts[k] = "seems to end a seizure that has no start"
        elif said is Says.NOTHING:
            continue
        elif event.duration > _POINT and said not in (Says.START, Says.MAYBE):
            events[k] = event._replace(is_seizure=True)
            last = (k, event) if since > -event.duration else last
        elif since >= 0 and not (said is Says.NOTE and since <= _NEARBY and not event.duration > 0):
            waiting.append(k)
    return events, waiting


def _without_inner(events: Sequence[Event | None]) -> list[Event | None]:
    """What lies within a seizure, such as "clinical onset" or "tonic phase", is a note on it."""
    kept = list(events)
    outer_label = ""
    outer_end = -math.inf
    for k, event in enumerate(events):
        if not (event and event.is_seizure):
            continue
        length = event.duration if event.duration > 0 else 0.0
        inside = event.onset < outer_end and event.onset + length <= outer_end
        if inside and (event.label != outer_label or not length):
            kept[k] = event._replace(is_seizure=False, duration=length)
        elif length and not inside:
            outer_label = event.label
            outer_end = event.onset + event.duration
    return kept


def _open_seizures(marks: list[Mark], waiting: list[int], events: list[Event | None]) -> set[int]:
    """Make seizures of the marks that no end closed. Gives those that are notes on such a seizure."""
    notes = set()
    previous: Mark | None = None
    for k in waiting:
        event, said = marks[k]
        is_span = event.duration > (_POINT if said is Says.START else 0)
        belongs = previous is not None and _goes_on(previous, marks[k], ended=False)
        if belongs and said is not Says.MAYBE:
            notes.add(k)
        if said is Says.MAYBE or (said is Says.NOTE and not reports_seizure(event.label)):
            continue
        if is_span or not belongs:
            events[k] = event._replace(is_seizure=True, duration=event.duration if is_span else math.nan)
        previous = marks[k]
    return notes


def _outside_seizures(marks: list[Mark], events: Sequence[Event | None]) -> list[int]:
    outside = []
    seizures = [event for event in reversed(events) if event and event.is_seizure]
    reach = -math.inf
    for k, (mark, _) in enumerate(marks):
        while seizures and seizures[-1].onset <= mark.onset:
            seizure = seizures.pop()
            reach = max(reach, seizure.onset + (seizure.duration if seizure.duration > 0 else OPEN))
        if mark.onset > reach:
            outside.append(k)
    return outside


def _outcome(mark: Mark, event: Event | None, *, doubted: bool) -> Outcome:
    written, said = mark
    if doubted:
        return Outcome.DOUBT
    if event is None:
        return Outcome.END
    if event.is_seizure:
        return Outcome.SEIZURE if event.duration > 0 else Outcome.OPEN_SEIZURE
    if said not in (Says.NOTHING, Says.ANY_END):
        return Outcome.NOTE
    if leaves_out(written.label):
        return Outcome.LEFT_OUT
    if is_alarm(written.label):
        return Outcome.ALARM
    return Outcome.FREE if written.label == BACKGROUND else Outcome.OTHER


def _one_recording(marks: list[Mark], doubts: Doubts, outcomes: Outcomes) -> list[Event]:
    doubted: dict[int, str] = {}
    events, waiting = _close(marks, doubted)
    notes = _open_seizures(marks, waiting, events)
    events = _without_inner(events)
    for k in _outside_seizures(marks, events):
        if marks[k][1] in (Says.NOTE, Says.MAYBE) and k not in notes:
            doubted[k] = "may be a seizure, and is not counted"
    for k, mark in enumerate(marks):
        written = mark[0]
        is_blank = not written.label and written.is_seizure is None
        if is_blank:
            doubts.append((written, "the event at {} s has no label, so it is not counted as a seizure"))
        elif k in doubted:
            doubts.append((written, f"{written.label!r} at {{}} s {doubted[k]}"))
        outcomes.append((written, _outcome(mark, events[k], doubted=is_blank or k in doubted)))
    return [event for event in events if event]


def mark_seizures(
    events: Sequence[Event], patterns: Sequence[str] | None, doubts: Doubts, outcomes: Outcomes | None = None
) -> list[Event]:
    """Decide which events are seizures, and join start and end marks. A start with no end lasts NaN.

    Each doubt has {} where its time belongs.
    """

    def recording(mark: Mark) -> tuple[object, ...]:
        return mark[0].file, mark[0].patient, mark[0].days

    def order(mark: Mark) -> tuple[object, ...]:
        return (
            *recording(mark),
            mark[0].onset,
            mark[1] is not Says.END,
            -(mark[0].duration > 0 and mark[0].duration),
        )

    marks = sorted((meaning(event, patterns) for event in events), key=order)
    outcomes = [] if outcomes is None else outcomes
    groups = (list(group) for _, group in groupby(marks, recording))
    return [event for group in groups for event in _one_recording(group, doubts, outcomes)]


def at_time(doubt: str, seconds: float) -> str:
    before, _, after = doubt.rpartition("{}")
    return f"{before}{seconds:.10g}{after}"
