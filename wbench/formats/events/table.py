"""Events tables: BIDS, SzCORE, TUH, and researchers' own CSV, TSV and xlsx."""

import datetime
import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from itertools import pairwise
from pathlib import Path

from wbench.core.english import listing
from wbench.core.errors import InputError, collect_warnings
from wbench.formats.absent import require_content, what_is_absent
from wbench.formats.bids import root_of
from wbench.formats.events.event import BACKGROUND, Event, Findings
from wbench.formats.events.headings import (
    CLINICAL,
    ELECTRICAL,
    ENDS,
    STARTS,
    TIMED,
    Column,
    column,
    columns_of,
    is_header,
    seizure_groups,
)
from wbench.formats.events.marks import meaning
from wbench.formats.events.narrowing import RowIndex
from wbench.formats.events.rows import TRUTH, Layout, row_events
from wbench.formats.events.subject import (
    Holds,
    back_to_back,
    holds,
    measurements,
    name_topic,
    unclear_classes,
)
from wbench.formats.events.terms import words
from wbench.formats.events.times import MISSING, SECONDS_IN, decimal_mark
from wbench.formats.events.vocabulary import Says, denies_seizure, names_seizures, other_topic, says
from wbench.formats.paths import first_bytes, lasting_state
from wbench.formats.tables import Sheet, read_sheets
from wbench.formats.workbook import Row

NEEDS = "A table needs a header row with onset and duration, or start and end; the catalog's `columns` can name them"
_SET_ASIDE = re.compile(
    r"\b(rejected|excluded|discarded|deleted|old|backup|template|example|not? seizures?)\b"
)
_SAMPLE = 200  # rows, from which to judge what a table lists


@dataclass
class Table:
    """All the sheets of one file."""

    path: Path
    events: list[Event] = field(default_factory=list)
    roles: set[str] = field(default_factory=set)  # of its columns; empty if no sheet has a header
    notes: list[str] = field(default_factory=list)
    hints: list[str] = field(default_factory=list)  # why its rows may be seizures, though they do not count
    origin: Event | None = None  # the moment from which its onsets count, if it states one
    unused: dict[str, str] = field(default_factory=dict)
    unread: dict[str, set[str]] = field(default_factory=dict)  # sheets with no header, and their cells

    @cached_property
    def index(self) -> RowIndex:
        return RowIndex(self.events)


def is_bids(path: Path) -> bool:
    """By its name. One with no subject or task must be in a BIDS dataset, and not say whom each row is for."""
    if not re.fullmatch(r"([a-z]+-[^_]+_)*events\.tsv", path.name, re.IGNORECASE):
        return False
    if path.name.lower().startswith(("sub-", "task-", "ses-")):
        return True
    if not root_of(path):
        return False
    header = re.split(r"[\r\n]", first_bytes(path, 4096).decode("utf-8-sig", errors="replace"))[0].split("\t")
    is_for_many = any(column(heading).role in ("file", "patient") for heading in header)
    return bool(what_is_absent(path)) or ("onset" in header and not is_for_many)


def with_levels(rows: Sequence[Event], levels: Mapping[str, Mapping[str, str]]) -> list[Event]:
    """BIDS rows with what their codes stand for, each by its own column's `Levels`."""

    def explained(row: Event) -> Event:
        label = row.label
        further = []
        for heading, code in row.codes:
            given = levels.get(heading, {})
            text = given.get(code) or given.get(code.removesuffix(".0"))
            if not text or denies_seizure(code) or other_topic(code):  # such a word speaks for itself
                continue
            is_label = code == label and (heading, code) == _label_cell(row)
            if is_label and says(label) is Says.NOTHING and says(text) is Says.NOTE:
                label = text
            further.append(text)
        return row._replace(label=label, other_labels=(*row.other_labels, *further))

    return [explained(row) for row in rows] if levels else list(rows)


def _label_cell(row: Event) -> tuple[str, str] | None:
    cells = [
        (heading, code)
        for heading, code in row.codes
        if code == row.label and column(heading).role == "label"
    ]
    return min(cells, key=lambda cell: column(cell[0]).rank, default=None)


def _full_header(sheet: Sheet) -> list[str]:
    """With "EEG" and "Clinical" from the row above, where they span several columns."""
    header = list(sheet.header)
    above = sheet.above[-1] if sheet.above else []
    kind = ""
    if any(re.fullmatch(f"({CLINICAL}).*", words(cell)) for cell in above):
        for k, cell in enumerate((above + [""] * len(header))[: len(header)]):
            kind = cell if re.match(rf"({ELECTRICAL}|{CLINICAL})\b", words(cell)) else "" if cell else kind
            header[k] = f"{kind} {header[k]}".strip()
    return header


def _refined(own: Column, heading: str, values: list[str], roles: set[str], bids: bool) -> Column:
    """A column's role, given its cells."""
    if own.role == "flag":
        own = own._replace(role="is_seizure" if values and all(v.lower() in TRUTH for v in values) else "")
    if (
        words(heading) == "offset"
        and "duration" in roles
        and all(re.match(r"-|0+([.,]0*)?$", v) for v in values)
    ):
        own = own._replace(role="")  # FieldTrip's: from the trial's start to its trigger
    if (
        own.role == "date"
        and words(heading) == "data"
        and not any(re.search(r"\d[/.-]\w+[/.-]\d", v) for v in values)
    ):
        own = own._replace(role="")
    if bids and own.role in ("date", "file", "patient", "count"):
        own = own._replace(role="")
    if bids and not own.role and words(heading) not in ("channel", "channels") and any(map(words, values)):
        own = own._replace(role="label", rank=(2,))
    return own


def _cells(sheet: Sheet, k: int) -> list[str]:
    return [cells[k] for _, cells in sheet.rows if k < len(cells) and cells[k].lower() not in MISSING]


def _mne_origin(path: Path, sheet: Sheet) -> Event | None:
    """MNE's annotations count from their `orig_time`."""
    for written in (
        m[1] for row in sheet.above if (m := re.fullmatch(r"#\s*orig_time\s*:\s*(\d.*)", row[0]))
    ):
        try:
            moment = datetime.datetime.fromisoformat(written)
        except ValueError:
            raise InputError(f"{path}: orig_time {written!r} is not a date and time. Correct it.") from None
        seconds = moment - moment.replace(hour=0, minute=0, second=0, microsecond=0)
        offset = moment.utcoffset()
        origin = Event(seconds.total_seconds(), 0.0, "", clock="day", days=(moment.toordinal(),))
        return origin if offset is None else origin._replace(utc_offset=offset.total_seconds())
    return None


def _layout(path: Path, sheet: Sheet, named: Mapping[str, str]) -> Layout:
    header = _full_header(sheet)
    bids = is_bids(path)
    values = [_cells(sheet, k) for k in range(len(header))]
    columns = columns_of(header, named)
    roles = {own.role for own in columns}
    columns = [_refined(*each, roles, bids) for each in zip(columns, header, values, strict=True)]
    decimal = decimal_mark(
        [v for own, cells in zip(columns, values, strict=True) if own.role in TIMED for v in cells]
    )
    title = re.findall(r"\b(?:times?|onsets?|values)(?: are)?(?: given)? in (\w+)", words(str(sheet.above)))
    for k, own in enumerate(columns):
        stated = any(word in SECONDS_IN for word in words(header[k]).split())
        unit = SECONDS_IN.get(title[0], 1.0) if title and not stated else own.form.unit
        columns[k] = own._replace(form=own.form._replace(unit=unit, decimal=decimal))
    return Layout(header, columns, seizure_groups(columns), all_seizures=not bids, bids=bids)


def _report_columns(table: Table, where: str, layout: Layout, sheet: Sheet) -> None:
    if not any({"end", "duration"} & group.keys() for group in layout.groups):
        timed = {
            k for _, cells in sheet.rows for k, cell in enumerate(cells) if re.fullmatch(r"[\d:.,]+", cell)
        }
        if spare := [h for k, h in enumerate(layout.header) if k in timed and not layout.columns[k].role]:
            table.notes.append(
                f"{where} has no end; if {listing(map(repr, spare))} gives it, name it in the catalog's columns"
            )
    first = {k for group in layout.groups for role in TIMED for k in group.get(role, [])[:1]}
    taken = listing(repr(layout.header[k]) for k in sorted(first)[:3])
    for k, (heading, own) in enumerate(zip(layout.header, layout.columns, strict=True)):
        if (
            k in first
            or own.role not in ("", *TIMED)
            or not re.search(rf"\b({STARTS}|{ENDS})\b", words(heading))
        ):
            continue
        table.unused[f"{where}, column {heading!r}"] = f"the times come from {taken}"
        if own.clinical or own.number or (not own.role and own.of_seizures and "zone" not in words(heading)):
            use = " only where those are empty" if own.role else " not at all"
            table.notes.append(f"{where}: took the times from {taken}, and from {heading!r}{use}")


def _other_topic(path: Path, sheet: Sheet, layout: Layout) -> str:
    """With no labels, only its name tells a list of artefacts or of recordings from one of seizures."""
    if "label" in layout.groups[0] or any(own.of_seizures for own in layout.columns) or is_bids(path):
        return ""
    return name_topic(path, sheet.name)


def _with_subject(table: Table, where: str, sheet: Sheet, layout: Layout) -> Layout:
    """Rows with no label are seizures, unless another column shows or suggests that they are not."""
    spare = [k for k, own in enumerate(layout.columns) if own.role in ("", "topic")]
    topics = [k for k in spare if layout.columns[k].role]

    def labelled_by(columns: Sequence[int]) -> Layout:
        own = [c._replace(role="label") if k in columns else c for k, c in enumerate(layout.columns)]
        return replace(layout, columns=own, groups=seizure_groups(own))

    of_seizures = any(map(names_seizures, (table.path.stem, sheet.name, *layout.header)))
    if is_bids(table.path) or (topics and not of_seizures and name_topic(table.path, sheet.name)):
        return labelled_by(topics)
    if "label" in layout.groups[0] and not any(own.of_seizures for own in layout.columns):
        k = layout.groups[0]["label"][0]
        if unclear := unclear_classes(layout.header[k], _cells(sheet, k)):
            table.hints.append(
                f"in {where}, {listing(map(repr, unclear), 4)} under {layout.header[k]!r} do not count as seizures; "
                "if all rows are seizures, head that column 'Seizure type'"
            )
        return labelled_by([] if of_seizures else topics)
    rows: list[Event] = []
    for _, cells in sheet.rows[:_SAMPLE]:
        with suppress(ValueError):
            rows += [event for event in row_events(layout, cells) if not event.fault and event.is_seizure]
    remedy = "if its rows are seizures, head the onsets 'seizure onset', and if not, head that column 'label'"
    for k in spare:
        heading = layout.header[k]
        cells = _cells(sheet, k)
        held = holds(heading, cells, rows, topic=k in topics, of_seizures=of_seizures)
        if held is Holds.EITHER:
            table.hints.append(
                f"in {where}, {heading!r} may say what each row is, or describe a seizure; {remedy}"
            )
        elif held is Holds.LABELS and k not in topics:
            table.notes.append(f"took {heading!r} in {where} to say what each row is")
        if held is not Holds.CONTEXT:
            return labelled_by([k])
    signs = [f"the column {heading!r}" for heading in measurements(layout.header, rows)]
    signs += ["having its rows back to back"] * (len(rows) > 2 and back_to_back(rows))
    if signs and not of_seizures:
        table.notes.append(
            f"{where} has no labels, and {signs[0]} suggests other events; "
            "if its rows are seizures, head the onsets 'seizure onset'"
        )
        return replace(layout, all_seizures=False)
    if topics and rows and not of_seizures:
        table.notes.append(
            f"took the rows of {where} as seizures, and {layout.header[topics[0]]!r} as their context; "
            "if it says what each row is, head it 'label'"
        )
    return layout


def _settle_dates(events: list[Event], where: str) -> list[Event]:
    """One date that can only have the day first, or the month, settles the rest."""
    dated = [event.days for event in events if event.days]
    orders = [k for k in (0, 1) if all(days[k] for days in dated)]
    if not orders:
        raise InputError(
            f"{where} has dates with the day first and with the month first. Write them as 2020-03-04."
        )
    same = all(days[orders[0]] == days[orders[-1]] for days in dated)
    kept = orders[:1] if same else orders
    return [
        event._replace(days=tuple(event.days[k] for k in kept)) if event.days else event for event in events
    ]


def _with_dates(table: Table, where: str, layout: Layout, sheet: Sheet) -> list[Row]:
    """A date written once holds for the rows below it."""
    rows = [(line, cells + [""] * (len(layout.header) - len(cells))) for line, cells in sheet.rows]
    first = layout.groups[0]
    note = f"{where}: rows with no date take the one above"
    for k in first.get("date", [])[:1] if len(layout.groups) == 1 else ():
        for (_, above), (_, cells) in pairwise(rows):
            same = all(above[j] == cells[j] for role in ("file", "patient") for j in first.get(role, []))
            if (
                above[k]
                and cells[k] in ("", '"')
                and same
                and re.fullmatch(r"[^/-]+:.*", cells[first["onset"][0]])
            ):
                cells[k] = above[k]
                table.notes += [] if note in table.notes else [note]
    return rows


def _add_sheet(table: Table, sheet: Sheet, named: Mapping[str, str]) -> None:
    path = table.path
    suffix, unit = (f", sheet {sheet.name!r}", "row") if sheet.name else ("", "line")
    where = path.name + suffix
    if not sheet.header:
        table.unread[sheet.name] = {cell for _, cells in sheet.rows for cell in cells}
        table.unused |= {where: "it has no header row with an onset"} if sheet.name else {}
        return
    layout = _layout(path, sheet, named)
    if aside := sheet.hidden or _SET_ASIDE.search(words(sheet.name)):
        table.notes.append(
            f"{where} is not used, {'as it is hidden' if sheet.hidden else 'going by its name'}"
        )
    layout = layout if aside else _with_subject(table, where, sheet, layout)
    if topic := _other_topic(path, sheet, layout):
        table.unused[where] = f"it has no label column, and its name says {topic!r}, not seizures"
    if aside or topic:
        return
    table.origin = _mne_origin(path, sheet)
    table.roles |= {own.role for own in layout.columns if own.role}
    _report_columns(table, where, layout, sheet)
    events = []
    for line, cells in _with_dates(table, where, layout, sheet):
        try:
            found = row_events(layout, cells)
        except ValueError as error:
            raise InputError(
                f"{path}{suffix}, {unit} {line}: {error}.", kind=f"bad_{unit}", line=line
            ) from None
        events += [event._replace(origin=f"{where}, {unit} {line}", sheet=sheet.name) for event in found]
    if "label" not in layout.groups[0] and "is_seizure" not in table.roles:
        out = [
            f"{e.origin} ({e.label})"
            for e in events
            if e.is_seizure is False and e.label not in (BACKGROUND, "not confirmed")
        ]
        table.notes += [f"these rows are taken to be no seizures: {listing(out, 3)}"] * bool(out)
    table.events += _settle_dates(events, f"{path}{suffix}")


@lru_cache(maxsize=32)
def _read(path: Path, named: tuple[tuple[str, str], ...], state: object) -> Table:
    table = Table(path)
    warned = list[str]()
    implicit = (
        ["start", "stop", "label", "confidence"] if path.suffix.lower() in (".tse", ".tse_bi") else None
    )
    with collect_warnings(warned):
        sheets = read_sheets(path, partial(is_header, named=dict(named)), implicit)
    table.notes += [text.rstrip(".") for text in warned]
    for sheet in sheets:
        _add_sheet(table, sheet, dict(named))
    return table


def read_event_table(path: Path, named: Mapping[str, str] | None = None) -> Table:
    """Read once for as long as the file does not change, because one table may serve a thousand recordings."""
    require_content(path)
    return _read(path, tuple((named or {}).items()), lasting_state(path))


def not_a_table(path: Path) -> InputError:
    return InputError(f"{path} is neither a recording nor an events table. {NEEDS}.")


def usable_rows(
    table: Table, rows: Sequence[Event], patterns: Sequence[str] | None, found: Findings
) -> list[Event]:
    """Without the rows that cannot be timed. If one of those may be a seizure's, nothing can be trusted."""
    faulty = [row for row in rows if row.fault]
    for row in faulty:
        if meaning(row, patterns)[1] is not Says.NOTHING or not (row.label or is_bids(table.path)):
            raise InputError(f"{table.path}{row.origin.removeprefix(table.path.name)}: {row.fault}.")
    if faulty:
        skipped = listing((f"{row.origin} ({row.label!r}: {row.fault.split(';')[0]})" for row in faulty), 3)
        found.notes.append(f"skipped rows that are no seizure: {skipped}")
    found.notes += table.notes
    if rows and patterns is None:
        found.notes += table.hints
        found.hints += table.hints
    found.unused |= table.unused
    for name, cells in table.unread.items():
        if name and table.roles and sum(bool(re.search(r"\d", cell)) for cell in cells) > 1:
            found.notes.append(
                f"{table.path.name}, sheet {name!r} has no header row with an onset, and is not used"
            )
            found.hints.append(f"sheet {name!r} of {table.path.name} is not understood")
    return [row for row in rows if not row.fault and not math.isnan(row.onset)]
