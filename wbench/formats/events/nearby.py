"""Which files near a recording may hold its events, going by their names."""

import os
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from wbench.formats import bids
from wbench.formats.events.lists import is_seizure_list
from wbench.formats.events.matching import fold, spellings
from wbench.formats.events.terms import any_of, words
from wbench.formats.folders import files_in, holds_signals, is_marks_file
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


def owners(path: Path) -> set[str]:
    """The recordings' names that a table could be named after: NAME, NAME_events, seizures NAME."""
    stem = fold(path.stem)
    forms = (
        re.fullmatch(form, stem)
        for form in (rf"(?P<name>.+?)[\W_]+{_ENDING}", rf"{_ENDING}[\W_]+(?P<name>.+)")
    )
    return {stem, *(match["name"] for match in forms if match)}


class _Folder(NamedTuple):
    tables: list[Path]
    inner: list[Path]  # folders of events
    recordings: set[str]  # in each spelling


@lru_cache(maxsize=32)
def _listed(folder: Path, state: object) -> _Folder:
    names = files_in(folder)
    tables = [file for file in names if file.suffix.lower() in READABLE + UNREADABLE or is_marks_file(file)]
    recordings = {name for file in names if holds_signals(file) for name in spellings(file)}
    return _Folder(tables, [path for path in names if is_only_events(path.name)], recordings)


def _folder(folder: Path) -> _Folder:
    """Looked through once for as long as it holds the same names, as each of its recordings asks."""
    try:
        return _listed(folder, tuple(os.listdir(folder)))  # noqa: PTH208 - making paths is what takes time
    except OSError:
        return _Folder([], [], set())


def _is_anothers(table: Path, own: set[str], others: set[str]) -> bool:
    stem = fold(table.stem)
    starts = {stem[: cut.start()] for cut in re.finditer(r"[\W_]", stem)}
    starts = {start for start in starts if start in own or start in others}
    longest = max(starts, key=len, default="")
    theirs = bool(owners(table) & others) or (longest in others and not owners(table) & own)
    return (
        theirs
        or stem.endswith("_reviewed")
        or (stem.startswith(("sub-", "task-")) and not owners(table) & own and stem.endswith("_events"))
    )


def _candidates(recording: Path, shared: Sequence[Path]) -> Iterator[Path]:
    roots = [path for path in shared if path.is_dir()]
    within = [
        folder for folder in recording.parents[1:] if any(folder.is_relative_to(root) for root in roots)
    ]
    for folder in dict.fromkeys([recording.parent, *within, *roots]):
        yield from _folder(folder).tables
        for inner in _folder(folder).inner:
            yield from (
                file
                for file in _folder(inner).tables
                if owners(file) & spellings(recording) or is_about_events(file)
            )
    yield from (file for file in _folder(recording.parent.parent).tables if is_about_events(file))


def tables_near(recording: Path, shared: Sequence[Path]) -> list[Path]:
    """`shared` names further tables, and folders to look in from the recording up."""
    own = spellings(recording)
    others = _folder(recording.parent).recordings - own
    found = [
        file
        for file in _candidates(recording, shared)
        if is_seizure_list(file) or not _is_anothers(file, own, others)
    ]
    # TUH gives the same events by channel and by type too.
    summed = [
        file
        for suffix in (".csv_bi", ".tse_bi", ".tse")
        for file in found
        if file == recording.with_suffix(suffix)
    ]
    repeats = [*summed[1:], recording.with_suffix(".csv")] if summed else []
    named = [
        *(path for path in shared if path.is_file()),
        *filter(None, [bids.sidecar(recording, "events.tsv")]),
    ]
    return list(dict.fromkeys([*(file for file in found if file not in repeats and file.is_file()), *named]))
