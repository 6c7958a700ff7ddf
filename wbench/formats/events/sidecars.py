"""The events that files beside a recording give for it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from wbench.core.english import listing
from wbench.core.errors import InputError
from wbench.formats import bids
from wbench.formats.absent import AbsentContentError, what_is_absent
from wbench.formats.edf import marks_file
from wbench.formats.events.clock import clock_for, from_origin, on_time_axis, start_moment
from wbench.formats.events.event import BACKGROUND, Event, Findings
from wbench.formats.events.lists import is_seizure_list, listed_for
from wbench.formats.events.marks import meaning
from wbench.formats.events.matching import (
    by_sheet_name,
    names_file,
    near_misses,
    path_parts,
    patient_key,
    patient_places,
    rows_by_file,
    rows_by_patient,
    spellings,
    with_zeros,
    zero_padded,
)
from wbench.formats.events.narrowing import Timetable
from wbench.formats.events.nearby import (
    UNREADABLE,
    inherited_events,
    is_about_events,
    is_about_patients,
    is_only_events,
    owners,
    tables_near,
)
from wbench.formats.events.table import (
    NEEDS,
    Table,
    is_bids,
    not_a_table,
    read_event_table,
    usable_rows,
    with_levels,
)
from wbench.formats.events.terms import words
from wbench.formats.events.vocabulary import Says, denies_seizure, names_seizures, other_topic
from wbench.formats.folders import is_marks_file
from wbench.formats.source import Annotation, Source

LARGEST_GUESS = 2**22  # bytes: a larger table is not opened on the chance that it lists seizures


@dataclass(frozen=True)
class Rules:
    """What a catalog says of a recording's events."""

    labels: Sequence[str] | None = None
    shared: Sequence[Path] = ()  # further tables, and folders to look in for them
    columns: Mapping[str, str] = field(default_factory=dict)
    corrections: Sequence[Event] | None = None
    as_reviewed: bool = True  # False gives the events as they were before a review in the viewer
    timetables: dict[Path, Timetable] = field(
        default_factory=dict
    )  # by folder; a dataset's recordings share them


@dataclass(frozen=True)
class _Search:
    recording: Path
    source: Source
    rules: Rules
    found: Findings

    def is_own(self, table: Path) -> bool:
        if owners(table) & spellings(self.recording):
            return True
        return is_bids(table) and table == inherited_events(self.recording)

    def timetable(self, place: Path) -> Timetable:
        return self.rules.timetables.setdefault(place, Timetable(place))

    def holds_one(self, place: Path) -> bool:
        return self.timetable(place).holds_one

    def is_close(self, table: Path) -> bool:
        """Beside the recording or within its dataset, and not just somewhere above it."""
        return table.parent == self.recording.parent or any(
            table.is_relative_to(p) for p in self.rules.shared
        )

    def pass_over(self, table: Path, reason: str, *, matters: bool) -> list[Event]:
        self.found.unused[str(table)] = reason
        if matters:
            self.found.notes.append(f"{table.name} is not used: {reason}")
            self.found.hints.append(f"{table.name} is not understood")
        return []


def _from_marks_file(search: _Search, path: Path) -> list[Event]:
    """An EDF+ file of annotations alone counts from its own start."""
    if not search.is_own(path):
        return search.pass_over(path, "its name matches no recording", matters=False)
    marks = marks_file(path)
    starts = start_moment(marks.attrs), start_moment(search.source.attrs)
    shift = 0.0 if starts[0] is None or starts[1] is None else starts[0] - starts[1]
    search.found.doubts += [f"{path.name}: {doubt}" for doubt in marks.doubts]
    search.found.used.add(path)
    return [
        Event(m.onset + shift, m.duration, m.label, origin=f"marks in {path.name}") for m in marks.annotations
    ]


def _not_understood(search: _Search, table: Table) -> list[Event]:
    path = table.path
    cells = {cell for own in table.unread.values() for cell in own}
    own = search.is_own(path)
    demanded = path in search.rules.shared
    if not table.unread:  # it is about something else, or hidden
        search.found.unused |= table.unused
        search.found.notes += table.notes
        search.found.hints += [f"{path.name} has no sheet in use"] if table.notes else []
        return []
    if demanded or (
        own
        and path.suffix.lower() != ".txt"
        and re.search(r"(?i)[._ -](events|seizures|annotations)\.|_bi$", path.name)
    ):
        raise not_a_table(path)
    lists_it = own or any(names_file(cell, search.recording) for cell in cells)
    # Empty, as a failed export leaves it, or a few times with no header. Many numbers are samples.
    bare = (
        own and len(cells) < 500 and not any(map(words, cells)) and (cells or path.suffix.lower() != ".txt")
    )
    if bare or is_about_events(path):
        matters = lists_it or search.is_close(path)
    else:
        matters = (
            lists_it and not is_about_patients(path) and any(names_seizures(c) for c in cells if len(c) < 200)
        )
    return search.pass_over(path, f"it has no header row with an onset. {NEEDS}", matters=matters)


def _past_pauses(search: _Search, table: Path, rows: Sequence[Event]) -> Sequence[Event]:
    """BIDS converters count a paused recording's stored samples. People read the viewer's clock."""
    if not (move := search.source.past_pauses):
        return rows
    marks = [move(Annotation(row.onset, row.duration, "")) for row in rows]
    if all(mark.onset == row.onset or row.clock == "day" for mark, row in zip(marks, rows, strict=True)):
        return rows
    counted = "leave out" if is_bids(table) else "include"
    search.found.notes.append(
        f"it was paused, and the times in {table.name} are taken to {counted} the pauses"
    )
    moved = [row._replace(onset=m.onset, duration=m.duration) for row, m in zip(rows, marks, strict=True)]
    return moved if is_bids(table) else rows


def _placed(search: _Search, table: Table, rows: Sequence[Event], *, named: bool = True) -> list[Event]:
    found = search.found
    name = table.path.name
    rows = usable_rows(table, rows, search.rules.labels, found)
    source = clock_for(search.recording, search.source, [*rows, *filter(None, [table.origin])], name, found)
    rows = rows if table.origin is None else from_origin(name, rows, table.origin, source, found)
    placed = on_time_axis(name, _past_pauses(search, table.path, rows), source, found, named=named)
    found.used.add(table.path)
    others = [
        e.label
        for e, said in (meaning(row, search.rules.labels) for row in placed)
        if said is Says.NOTHING and e.is_seizure is None
    ]
    unclear = [
        label
        for label in others
        if label and label != BACKGROUND and not denies_seizure(label) and not other_topic(label)
    ]
    if unclear and search.rules.labels is None and not is_bids(table.path):
        about = names_seizures(
            table.path.stem.lower().replace(search.recording.stem.lower(), "", search.is_own(table.path))
        )
        if about or not any(map(words, unclear)):  # such as "left temporal", or a code
            found.doubts.append(
                f"{name} has rows that do not count as seizures ({listing(dict.fromkeys(unclear), 6)}); "
                "if all are seizures, head that column 'Seizure type', and if some are, name them in seizure_labels"
            )
    return placed


def _by_time(search: _Search, table: Table, rows: Sequence[Event], place: Path) -> list[Event]:
    """Dated rows that name no file."""
    placed = _placed(search, table, rows, named=False)
    inside = {row.origin for row in placed if row.onset >= 0}
    held = [row for row in rows if row.days and row.origin in inside]
    search.timetable(place).check_only_one_runs(search.recording, held)
    if place not in search.rules.shared:
        groups = {table.index.group_of[row.origin] for row in rows if row.origin in table.index.group_of}
        search.found.dated |= {(table.path, group): table.index.origins[group] for group in groups}
        search.found.held |= inside
    return placed


def _nameless(search: _Search, table: Table, rows: Sequence[Event]) -> list[Event]:
    path = table.path
    seizures = any(meaning(row, search.rules.labels)[1] is not Says.NOTHING for row in rows)
    relevant = is_about_events(path) or any(not row.implied for row in rows)
    if path in search.rules.shared and not any(row.days for row in rows):
        return _placed(search, table, rows)
    if (relevant or path in search.rules.shared) and all(row.days and row.clock for row in rows):
        if search.holds_one(path.parent) and search.recording.is_relative_to(path.parent):
            return _placed(search, table, rows)
        top = next((p for p in search.rules.shared if p.is_dir()), path.parent)
        return _by_time(
            search, table, rows, path.parent if search.recording.is_relative_to(path.parent) else top
        )
    plain = is_only_events(path.stem) or path.parent.name.casefold() in owners(path)
    if (
        plain
        and search.is_close(path)
        and search.recording.is_relative_to(path.parent)
        and search.holds_one(path.parent)
    ):
        return _placed(search, table, rows)
    reason = (
        "it does not say which recording its rows are for; add a file column, or name it after the recording"
    )
    return search.pass_over(path, reason, matters=seizures and relevant and search.is_close(path))


def _from_shared(search: _Search, table: Table) -> list[Event]:
    path = table.path
    recording = search.recording
    near = table.index.near(recording, search.source, has_company=not search.holds_one(recording.parent))
    written = by_sheet_name(recording, path, near)
    rows = with_zeros(written, zero_padded(recording, path))
    if old := next((old for old, new in zip(written, rows, strict=True) if old is not new), None):
        search.found.notes.append(
            f"took {old.file or old.patient!r} in {path.name} to mean it, as spreadsheets drop leading zeros"
        )
    filed, rest = ([row for row in rows if bool(row.file) == wanted] for wanted in (True, False))
    meant = rows_by_file(recording, path, filed)
    events = (
        _placed(search, table, meant + [row for row in rest if row.fault.startswith("it names no file")])
        if filed or "file" in table.roles
        else []
    )
    rest = [row for row in rest if not row.fault.startswith("it names no file")]
    if any(row.patient for row in rest):
        timed = (
            is_about_events(path)
            or any(row.clock for row in rest)
            or ("end" in table.roles and not is_about_patients(path))
        )
        if not (timed or path in search.rules.shared):
            reason = (
                "its onsets may be ages; if they are seizures, name it seizures.csv or list it in the catalog"
            )
            return events + search.pass_over(path, reason, matters=not is_about_patients(path))
        theirs, alone = rows_by_patient(recording, path, rest, search.holds_one)
        place = patient_places(recording)[patient_key(theirs[0].patient)] if theirs else recording
        events += _placed(search, table, theirs) if alone else _by_time(search, table, theirs, place)
        meant += theirs
    elif rest:
        events += _nameless(search, table, rest)
    taken = {row.file or row.patient for row in meant}
    if missed := near_misses(
        recording, path, [row for row in rows if (row.file or row.patient) not in taken]
    ):
        search.found.hints.append(
            f"{path.name} has rows for {listing(missed)}, which may mean it but is spelt otherwise"
        )
    return events


def _explained(search: _Search, table: Table) -> list[Event]:
    try:
        return with_levels(table.events, bids.event_levels(search.recording))
    except AbsentContentError as error:
        search.found.doubts.append(f"the codes in {table.path.name} are unknown, as {str(error).rstrip('.')}")
        return table.events


def _from_own(search: _Search, table: Table) -> list[Event]:
    path = table.path
    recording = search.recording
    if is_bids(path):
        return _placed(search, table, _explained(search, table))
    rows = by_sheet_name(recording, path, table.events)
    named = [row if row.file or row.fault else row._replace(file=recording.name) for row in rows]
    meant = rows_by_file(recording, path, named) + [row for row in named if not row.file]
    if others := list(
        dict.fromkeys(
            path_parts(row.file)[-1]
            for row in named
            if row.file and not names_file(path_parts(row.file)[-1], recording)
        )
    ):
        text = (
            f"{path.name} is named after it, but has rows for {listing(others, 4)}, which are not used here"
        )
        (search.found.notes if meant else search.found.doubts).append(text)
    return _placed(search, table, meant)


def _from_file(search: _Search, path: Path) -> list[Event]:
    is_own = search.is_own(path)
    wanted = path in search.rules.shared or (is_about_events(path) and (is_own or search.is_close(path)))
    if absent := what_is_absent(path):
        if wanted or is_own or is_seizure_list(path):
            search.found.doubts.append(f"{path.name} is {absent.rstrip('.')}")
        return []
    if is_seizure_list(path):
        events = listed_for(search.recording, search.source, path, search.found)
        if events is not None:
            return events
    if is_marks_file(path):
        return _from_marks_file(search, path)
    if path.suffix == ".seizures":
        if is_own:
            search.found.hints.append(
                f"{path.name} suggests that it has seizures, but no summary gives their times"
            )
        return search.pass_over(path, "it is binary; the times are taken from the summary", matters=False)
    if path.suffix.lower() in UNREADABLE:
        return search.pass_over(
            path, "its format cannot be read; save it as xlsx or CSV", matters=wanted or is_own
        )
    if not wanted and path.stat().st_size > LARGEST_GUESS:
        return search.pass_over(path, "it is over 4 MiB, and its name is not about events", matters=False)
    try:
        table = read_event_table(path, search.rules.columns)
    except InputError as error:
        mention = rb"(?i)(?<!\w)%s(?!\w)" % re.escape(search.recording.stem.encode(errors="replace"))
        if wanted and (is_own or path in search.rules.shared):
            raise
        # It is a table, broken at some line, and it concerns this recording.
        if error.kind == "bad_line" and (is_own or re.search(mention, path.read_bytes())):
            raise
        return search.pass_over(
            path, str(error).replace(str(path), "it").rstrip("."), matters=wanted or is_own
        )
    if not table.roles:
        return _not_understood(search, table)
    return _from_own(search, table) if is_own else _from_shared(search, table)


def sidecar_events(recording: Path, source: Source, rules: Rules, found: Findings) -> list[Event]:
    """The events from the recording's own tables, and from lists and tables that serve many."""
    search = _Search(recording, source, rules, found)
    each = [_from_file(search, path) for path in tables_near(recording, rules.shared)]
    return [row._replace(file="", patient="") for rows in each for row in rows]
