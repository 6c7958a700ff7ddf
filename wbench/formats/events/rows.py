"""One row of an events table as events."""

import math
import re
from dataclasses import dataclass

from wbench.core.files import from_spreadsheet_text
from wbench.formats.events.event import BACKGROUND, DAY, Event, seizure_free
from wbench.formats.events.headings import TIMED, Column
from wbench.formats.events.terms import words
from wbench.formats.events.times import MISSING, Time, read_date, read_time
from wbench.formats.events.vocabulary import Says, denies_seizure, names_seizures, says

TRUTH = dict.fromkeys(("true", "1", "yes", "y", "x", "ja", "oui", "si"), True)
TRUTH |= dict.fromkeys(("false", "0", "no", "n", "nein", "non"), False)
_OVERNIGHT = 3 * 3600  # the most seconds that an event is believed to last across midnight
_SEVERAL = re.compile(r"\s*[;\n|]\s*|, +| / ")
_REJECTED = re.compile(
    r"(not?( an?)?|non) (seizure|sz|epileptic)( event)?|pnes|art[ie]facts?|false (alarm|positive)|excluded?|rejected"
)
_OF_SIGNAL = re.compile(r"\b(quality|signal|noise|obscured)\b")  # "artefact" there rejects no seizure

Group = dict[str, list[int]]


@dataclass(frozen=True)
class Layout:
    header: list[str]
    columns: list[Column]
    groups: list[Group]
    all_seizures: bool  # a row with no label is a seizure
    bids: bool


def _filled(cells: list[str], group: Group, role: str) -> list[int]:
    return [k for k in group.get(role, []) if cells[k].lower() not in MISSING]


def _text(cells: list[str], group: Group, role: str) -> str:
    return next((from_spreadsheet_text(cells[k]) for k in _filled(cells, group, role)), "")


def _time(layout: Layout, cells: list[str], group: Group, k: int | None) -> Time:
    if k is None:
        return Time(math.nan)
    own = layout.columns[k]
    half = _text(cells, group, "half")
    form = own.form._replace(clock="") if own.role == "duration" else own.form
    if own.role != "duration" and _text(cells, group, "date") and not form.fields:
        form = form._replace(fields="hh:mm") if form.clock else form
    try:
        return read_time(f"{cells[k]} {half}".strip() if own.role != "duration" else cells[k], form)
    except ValueError as error:
        raise ValueError(f"{layout.header[k]} {cells[k]!r} {error}") from None


def _days(text: str) -> tuple[int, ...]:
    try:
        return read_date(text) if text else ()
    except ValueError as error:
        raise ValueError(f"{text!r} {error}") from None


def _length(onset: Time, end: Time) -> tuple[float, str]:
    """From the onset to the end, and what that shows of the onset's clock."""
    length = end.seconds - onset.seconds
    if onset.utc_offset is not None and end.utc_offset is not None:
        length -= end.utc_offset - onset.utc_offset
    if onset.date and end.date:
        apart = [b - a for a, b in zip(_days(onset.date), _days(end.date), strict=True) if a and b]
        if days := min(apart, key=abs, default=0):
            return length + DAY * days, "day"
    if onset.clock and end.clock and length < 0 <= length + DAY <= _OVERNIGHT:
        return length + DAY, "day"
    if end.clock == "day" and not onset.clock:  # it is not on the onset's clock
        return math.nan, ""
    return length, "day" if end.clock == "day" else onset.clock


def _timing(layout: Layout, cells: list[str], group: Group) -> tuple[Time, float]:
    first = _filled(cells, group, "onset")[0]
    like = layout.columns[first]

    def partner(role: str) -> int | None:
        usable = [k for k in _filled(cells, group, role) if not math.isnan(layout.columns[k].form.unit)]
        return min(usable, key=lambda k: layout.columns[k].clinical != like.clinical, default=None)

    given = partner("duration")
    last = partner("end")
    if (
        given is not None
        and last is not None
        and layout.columns[last].clinical > layout.columns[given].clinical
    ):
        last = last if like.clinical else None  # a clinical end need not fit the EEG's duration
    onset, end, duration = (_time(layout, cells, group, k) for k in (first, last, given))
    onset = onset._replace(date=onset.date or _text(cells, group, "date"))
    length, clock = _length(onset, end._replace(date=end.date or _text(cells, group, "end_date")))
    if length < 0 or duration.seconds < 0:
        raise ValueError("the event ends before it starts; times count on from the recording's start")
    if not layout.bids and 0 < length < 0.02 and re.fullmatch(r"(0|[3-6]\d{4})[.,]\d{4,}", cells[first]):
        raise ValueError("its times look like a spreadsheet's count of days; format them as times")
    if given is not None and abs(length - duration.seconds) > max(1.001, layout.columns[given].form.unit / 2):
        raise ValueError(
            f"its duration ({duration.seconds:g} s) is not its end less its start ({length:g} s)"
        )
    if math.isnan(length) and math.isnan(duration.seconds) and not math.isnan(end.seconds):
        raise ValueError("its end is a time of day, but its onset is not; write both alike")
    rounded = given is None or (layout.columns[given].form.unit > 1 and not math.isnan(length))
    return onset._replace(clock=clock or onset.clock), round(length, 9) if rounded else duration.seconds


def _labelled(layout: Layout, cells: list[str], group: Group) -> Event:
    """The row's label and what its columns state, with no time yet."""
    labels = [from_spreadsheet_text(cells[k]) for k in _filled(cells, group, "label")]
    event = Event(math.nan, math.nan, labels[0] if labels else "", other_labels=tuple(labels[1:]))
    if (stated := _text(cells, group, "is_seizure").lower()) and stated not in TRUTH:
        raise ValueError(f"is_seizure {stated!r} is neither true nor false")
    if stated:
        return event._replace(
            label=event.label or ("seizure" if TRUTH[stated] else "event"), is_seizure=TRUTH[stated]
        )
    for role, veto in (("keep", False), ("drop", True)):
        if TRUTH.get(_text(cells, group, role).lower()) is veto:
            return Event(math.nan, math.nan, "not confirmed", False)
    by_heading = any(layout.columns[k].of_seizures for k in (*group["onset"], *group.get("label", [])[:1]))
    if event.label.lower() == BACKGROUND or not (
        by_heading or (layout.all_seizures and "label" not in group)
    ):
        return event
    verdicts = (c for h, c in zip(layout.header, cells, strict=False) if not _OF_SIGNAL.search(words(h)))
    if rejected := [cell for cell in verdicts if _REJECTED.fullmatch(words(cell))]:
        return event._replace(label=rejected[0], is_seizure=False)
    if denies_seizure(event.label) or says(event.label) is Says.MAYBE:
        return event
    return event._replace(label=event.label or "seizure", is_seizure=True, implied=not event.label)


def _split(cells: list[str], group: Group) -> list[list[str]]:
    """A row whose cells list several times, as one row for each."""
    lists = {k: _SEVERAL.split(cells[k]) for role in TIMED for k in _filled(cells, group, role)}
    counts = {len(parts) for parts in lists.values()}
    if len(counts) != 1 or any(re.search(r"[a-z]{3}|\d[/-]\d", cells[k].lower()) for k in lists):
        return [cells]
    return [
        [lists[k][n] if k in lists else cell for k, cell in enumerate(cells)] for n in range(counts.pop())
    ]


def _says_none(cell: str) -> bool:
    return cell.lower() in MISSING or (denies_seizure(cell) and not re.search(r"\d", cell))


def _group_events(layout: Layout, cells: list[str], group: Group) -> list[Event]:
    event = _labelled(layout, cells, group)
    if layout.bids:
        untimed = (k for k, column in enumerate(layout.columns) if column.role not in TIMED)
        event = event._replace(codes=tuple((layout.header[k], cells[k]) for k in untimed))
    try:
        if not _filled(cells, group, "onset"):
            raise ValueError("it has no onset; fill it in or remove the row")
        timings = [_timing(layout, row, group) for row in _split(cells, group)]
        return [
            event._replace(
                onset=onset.seconds,
                duration=duration,
                clock=onset.clock,
                days=_days(onset.date),
                utc_offset=onset.utc_offset,
            )
            for onset, duration in timings
        ]
    except ValueError as error:
        return [event._replace(fault=str(error))]


def row_events(layout: Layout, cells: list[str]) -> list[Event]:
    """A row that cannot be timed has a `fault`. One that cannot even be told apart raises ValueError."""
    if any(cells[len(layout.header) :]):
        raise ValueError("it has more cells than the header; quote cells that hold the separator")
    if any("\n" in cell and re.search(r"\n[^\n]*\d[\t,;]", cell) for cell in cells):
        raise ValueError("a quotation mark is not closed, so a cell swallows the rows below it")
    cells = cells + [""] * (len(layout.header) - len(cells))
    first = layout.groups[0]
    file = _text(cells, first, "file")
    patient = _text(cells, first, "patient")
    timed = [g for g in layout.groups if not all(_says_none(cells[k]) for r in TIMED for k in g.get(r, []))]
    events = [event for group in timed for event in _group_events(layout, cells, group)]
    count = _text(cells, first, "count")
    label = _text(cells, first, "label")
    if not timed:
        others = [cell for cell in cells if cell not in (file, patient)]
        stated = TRUTH.get(_text(cells, first, "is_seizure").lower())
        free = (_says_none(label) or label == BACKGROUND) and not (stated or any(map(names_seizures, others)))
        dated = _text(cells, first, "date")
        events = [seizure_free()] if (file or patient) and free else _group_events(layout, cells, first)
        events = [] if free and dated and not file else events  # of one day, and not of the patient
    if count.isdigit() and int(count) > len(timed) and (not timed or len(layout.groups) > 1):
        fault = f"it counts {count} seizures, but gives the times of {len(timed)}"
        events.append(Event(math.nan, math.nan, "seizure", True, implied=True, fault=fault))
    if "file" in first and not file:
        events = [
            event._replace(fault="it names no file; fill in the file column on every row") for event in events
        ]
    if file and patient and not re.search(r"[\\/]", file):
        file = f"{patient}/{file}"
    return [event._replace(file=file, patient="" if file else patient) for event in events]
