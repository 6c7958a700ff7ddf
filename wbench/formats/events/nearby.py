"""Which files near a recording may hold its events, going by their names."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from wbench.formats import bids
from wbench.formats.events.lists import is_seizure_list
from wbench.formats.events.matching import fold, spellings
from wbench.formats.events.table import is_bids
from wbench.formats.events.terms import any_of, words
from wbench.formats.folders import files_in, holds_signals, is_marks_file
from wbench.formats.listings import names_in
from wbench.formats.paths import stem_of

READABLE = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".csv_bi", ".tse_bi", ".tse")
UNREADABLE = (".xls", ".xlsb", ".ods", ".numbers", ".seizures")
_EVENTS = (
    rf"(events?|annot(ation)?s?|labels?|marks?|markers?|onsets?|anf[aä]lle|aanvallen|{any_of('seizure')})"
)
_ENDING = rf"{_EVENTS}([\W_]*(times?|log|liste?|table|onsets?|annotations?|labels?))?"
_NOT_TIMES = re.compile(
    r"\b(participants?|history|demographics?|outcomes?|channels|electrodes|scans|sessions|readme|licen[cs]e|sums)\b"
)


def reviewed_file(recording: Path) -> Path:
    """Where the viewer saves events. This file replaces all others, so that an adjusted event is not there twice."""
    return recording.with_name(f"{stem_of(recording)}_reviewed.tsv")


def is_about_events(path: Path) -> bool:
    about = (
        re.search(rf"seiz|event|annot|label|\b{_EVENTS}\b", words(path.stem)) or path.suffix == ".seizures"
    )
    return bool(about) and not is_about_patients(path)


def is_about_patients(path: Path) -> bool:
    """Such a table may have an onset too: an age."""
    return _NOT_TIMES.search(words(path.stem)) is not None


def is_only_events(name: str) -> bool:
    return re.fullmatch(rf"(all[\W_]*)?{_ENDING}", fold(name)) is not None


@lru_cache(maxsize=2**14)
def owners(path: Path) -> set[str]:
    """The recordings' names that a table could be named after: NAME, NAME_events, seizures NAME.

    A name may itself end or begin with a bracket or a sign.
    """
    stem = fold(path.stem)
    names = {stem}
    for cut in (sign.start() for sign in re.finditer(r"[\W_]", stem)):
        if re.fullmatch(rf"[\W_]+{_ENDING}", stem[cut:]):
            names.add(stem[:cut])
        if re.fullmatch(rf"{_ENDING}[\W_]+", stem[: cut + 1]):
            names.add(stem[cut + 1 :])
    return names - {""}


def _beginnings(table: Path) -> set[str]:
    stem = fold(table.stem)
    return {stem[: sign.start()] for sign in re.finditer(r"[\W_]", stem)}


def _named_after(table: Path, names: set[str], neighbours: set[str]) -> str:
    """The longest name of a recording that the table is named after, or else that its name begins with."""
    for fitting in (owners(table), _beginnings(table)):
        if known := [name for name in fitting if name in names or name in neighbours]:
            return max(sorted(known), key=len)
    return ""


class _Folder(NamedTuple):
    tables: list[Path]
    inner: list[Path]  # folders of events
    recordings: set[str]  # in each spelling
    common: list[Path]  # the tables that are named after none of its recordings
    by_name: dict[str, list[Path]]  # the others


@lru_cache(maxsize=32)
def _listed(folder: Path, state: object) -> _Folder:
    names = files_in(folder)
    tables = [file for file in names if file.suffix.lower() in READABLE + UNREADABLE or is_marks_file(file)]
    recordings = {name for file in names if holds_signals(file) for name in spellings(file)}
    by_name = defaultdict(list)
    for table in tables:
        by_name["" if is_seizure_list(table) else _named_after(table, set(), recordings)].append(table)
    inner = [path for path in names if is_only_events(path.name)]
    return _Folder(tables, inner, recordings, by_name.pop("", []), by_name)


def _folder(folder: Path) -> _Folder:
    """Looked through once for as long as it holds the same names, as each of its recordings asks."""
    return _listed(folder, names_in(folder))


def _is_anothers(table: Path, names: set[str], neighbours: set[str]) -> bool:
    stem = fold(table.stem)
    owner = _named_after(table, names, neighbours)
    is_inherited = (
        stem.startswith(("sub-", "task-")) and stem.endswith("_events") and not owners(table) & names
    )
    return bool(owner and owner not in names) or stem.endswith("_reviewed") or is_inherited


def _candidates(recording: Path, beside: _Folder, shared: Sequence[Path]) -> Iterator[Path]:
    roots = [path for path in shared if path.is_dir()]
    within = [
        folder for folder in recording.parents[1:] if any(folder.is_relative_to(root) for root in roots)
    ]
    names = spellings(recording)
    for folder in dict.fromkeys([recording.parent, *within, *roots]):
        if folder == recording.parent and names & beside.recordings:
            listed = beside
            yield from sorted(
                [*beside.common, *(file for name in names for file in beside.by_name.get(name, ()))]
            )
        else:
            listed = _folder(folder)
            yield from listed.tables
        for inner in listed.inner:
            yield from (
                file for file in _folder(inner).tables if owners(file) & names or is_about_events(file)
            )
    yield from (file for file in _folder(recording.parent.parent).tables if is_about_events(file))


def inherited_events(recording: Path) -> Path | None:
    """Of BIDS events files only the nearest applies."""
    return next((file for file in bids.sidecars(recording, "events.tsv") if is_bids(file)), None)


def tables_near(recording: Path, shared: Sequence[Path]) -> list[Path]:
    """`shared` names further tables, and folders to look in from the recording up."""
    names = spellings(recording)
    beside = _folder(recording.parent)
    in_bids = recording.name.startswith("sub-")
    found = [
        file
        for file in _candidates(recording, beside, shared)
        if is_seizure_list(file) or not _is_anothers(file, names, beside.recordings)
        if owners(file) & names or not (in_bids and is_bids(file))
    ]
    # TUH gives the same events by channel and by type too.
    summed = [
        file
        for suffix in (".csv_bi", ".tse_bi", ".tse")
        for file in found
        if file == recording.with_suffix(suffix)
    ]
    repeats = [*summed[1:], recording.with_suffix(".csv")] if summed else []
    named = [*(path for path in shared if path.is_file()), *filter(None, [inherited_events(recording)])]
    present = [file for file in found if file not in repeats and (file.is_file() or not file.exists())]
    return list(dict.fromkeys([*present, *named]))
