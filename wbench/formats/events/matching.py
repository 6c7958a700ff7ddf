"""Which rows of a table for many recordings are meant for which."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from pathlib import Path

from wbench.core.errors import InputError
from wbench.formats.bids import base_name
from wbench.formats.events.event import BACKGROUND, Event
from wbench.formats.folders import files_in
from wbench.formats.listings import names_in
from wbench.formats.paths import is_system_name, stem_of

_MOST_NAMES = 2**14  # each recording looks at each row's name, so they are worked out once


def fold(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold()


@lru_cache(maxsize=_MOST_NAMES)
def path_parts(written: str) -> tuple[str, ...]:
    return tuple(part for part in re.split(r"[\\/]", fold(written)) if part not in ("", ".")) or ("",)


@lru_cache(maxsize=_MOST_NAMES)
def spellings(recording: Path) -> set[str]:
    return {fold(recording.name), fold(stem_of(recording)), fold(base_name(recording))}


def patient_key(name: str) -> str:
    return fold(name).removeprefix("sub-")


def names_file(written: str, recording: Path) -> bool:
    """Whether a file cell means this recording: its name or stem, under the right folder if one is given."""
    *folders, name = path_parts(written)
    if name not in spellings(recording):
        return False
    return not folders or patient_key(folders[-1]) in map(patient_key, recording.parts[:-1][-4:])


def patient_places(recording: Path) -> dict[str, Path]:
    """The recording's folders and the file itself, by the patient's name that each could bear."""
    folders = {patient_key(folder.name): folder for folder in recording.parents[:4]}
    return {patient_key(stem_of(recording)): recording} | folders


@lru_cache(maxsize=_MOST_NAMES)
def loose(name: str) -> str:
    """The same for spellings such as p1, P_01 and "patient 1.edf"."""
    plain = re.sub(r"\.[a-z]\w{1,3}$|^(patient|pat|pt|subject|sub|p)(?=[\W_]*\d)", "", fold(name))
    return " ".join(part.lstrip("0") for part in re.findall(r"\d+|[^\W\d_]+", plain))


def zero_padded(recording: Path, table: Path) -> dict[str, str]:
    """Such as {"1": "01"} for the recording's patient or its own name, unless a neighbour has that number too."""

    def number(name: str) -> str:
        return name.lstrip("0") or "0" if name.isascii() and name.isdigit() else ""

    places = patient_places(recording)
    below = [name for name, place in places.items() if number(name) and place not in table.parent.parents]
    # Of the folders only the outermost: those within it are sessions.
    folders = sorted(
        (name for name in below if places[name] != recording), key=lambda n: len(places[n].parts)
    )
    return {
        number(name): name
        for name in [name for name in below if places[name] == recording] + folders[:1]
        if name != number(name)
        and not any(
            (key := patient_key(stem_of(other))) != name and number(key) == number(name)
            for other in files_in(places[name].parent)
        )
    }


def with_zeros(rows: Sequence[Event], padded: Mapping[str, str]) -> list[Event]:
    """A spreadsheet turns 01 into 1 or 1.0. Rows that need no change stay the same objects."""

    def mended(row: Event) -> Event:
        written = path_parts(row.file or row.patient)
        parts = tuple(padded.get(part.removesuffix(".0"), part) for part in written)
        if parts == written:
            return row
        return row._replace(file="/".join(parts)) if row.file else row._replace(patient=parts[0])

    return [mended(row) for row in rows] if padded else list(rows)


def near_misses(recording: Path, table: Path, rows: Sequence[Event]) -> list[str]:
    """Names in rows that are not this recording's, but that look like its own and are no other's."""
    places = {loose(name): place for name, place in patient_places(recording).items()}

    def is_near(row: Event) -> bool:
        *folders, name = path_parts(row.file or row.patient)
        place = places.get(loose(name))
        if not place or (row.file and place != recording) or (folders and loose(folders[-1]) not in places):
            return False
        own, written = (places[loose(folders[-1])], folders[-1]) if folders else (place, name)
        return not any(
            other != own and written in spellings(other) for other in files_in(own.parent) if other != table
        )

    named = {
        row.file or row.patient: row for row in rows if row.label != BACKGROUND and (row.file or row.patient)
    }
    return [name for name, row in named.items() if is_near(row)]


@lru_cache(maxsize=32)
def _names_around(folder: Path, table: Path, names: tuple[str, ...]) -> tuple[set[str], set[str], set[str]]:
    """The patients that its folders could be, its files in each spelling, and both as `loose` gives them."""
    nearby = [folder / name for name in names if not is_system_name(name)]
    patients = {patient_key(path.name) for path in nearby if path.is_dir()}
    files = {name for path in nearby if path != table and not path.is_dir() for name in spellings(path)}
    return patients, files, {loose(name) for name in patients | files}


def by_sheet_name(recording: Path, table: Path, rows: Sequence[Event]) -> list[Event]:
    """Where a workbook has a sheet for each patient or recording, its name stands in for that column."""
    if not (sheets := {row.sheet for row in rows if row.sheet and not row.patient}):
        return list(rows)
    places = patient_places(recording)
    around = [_names_around(folder, table, names_in(folder)) for folder in (recording.parent, table.parent)]
    patients = set(places).union(*(found for found, _, _ in around))
    files = set[str]().union(*(found for _, found, _ in around))

    def patient(sheet: str) -> str:
        short = re.sub(r"^(patient|pat|pt|subject)[\W_]+", "", patient_key(sheet))
        return short if short in patients and patient_key(sheet) not in patients else patient_key(sheet)

    alike = set(map(loose, places)).union(*(found for _, _, found in around))
    if not any(loose(sheet) in alike for sheet in sheets):
        return list(rows)

    def named(row: Event) -> Event:
        if row.file:
            bare = len(path_parts(row.file)) == 1 and fold(row.sheet) not in files
            return (
                row._replace(file=f"{patient(row.sheet)}/{row.file}")
                if bare and patient(row.sheet) in patients
                else row
            )
        if row.patient or not row.sheet:
            return row
        return (
            row._replace(file=row.sheet)
            if fold(row.sheet) in files
            else row._replace(patient=patient(row.sheet))
        )

    return [named(row) for row in rows]


def rows_by_patient(
    recording: Path, table: Path, rows: Sequence[Event], holds_one: Callable[[Path], bool]
) -> tuple[list[Event], bool]:
    """From rows that name patients and no files: this patient's, and whether this is their only recording."""
    places = patient_places(recording)
    if nameless := next((row for row in rows if not row.patient), None):
        where = f"{table}{nameless.origin.removeprefix(table.name)}"
        raise InputError(f"{where}: the row names no patient. Fill it in on every row.")
    theirs = [row for row in rows if patient_key(row.patient) in places]
    if not theirs or holds_one(places[patient_key(theirs[0].patient)]):
        return theirs, True
    if any(not (row.days and row.clock) and row.label != BACKGROUND for row in theirs):
        raise InputError(
            f"{table} names patient {theirs[0].patient}, who has several recordings. "
            "Add a file column, or give dates and times of day."
        )
    return theirs, False


def rows_by_file(recording: Path, table: Path, rows: Sequence[Event]) -> list[Event]:
    names = spellings(recording)
    alike = [row for row in rows if path_parts(row.file)[-1] in names]
    own = [row for row in alike if names_file(row.file, recording)]
    if table.parent == recording.parent:  # a patient column need not name a folder here
        return own or alike
    if any(len(path_parts(row.file)) == 1 for row in own):
        twins = [p for folder in files_in(recording.parent.parent) if (p := folder / recording.name).exists()]
        if len(twins) > 1:
            raise InputError(
                f"{table} lists {recording.name}, but {len(twins)} folders hold a file of that name. "
                f"Write {recording.parent.name}/{recording.name}, or add a patient column."
            )
    return own
