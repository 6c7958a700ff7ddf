"""What lies in a dataset's folder, looks relevant, and is not used."""

import os
import re
from collections import ChainMap, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from wbench.core.english import listing
from wbench.core.errors import InputError
from wbench.datasets.recording import Recording
from wbench.formats import bids
from wbench.formats.absent import is_annex_link, what_is_absent
from wbench.formats.events.event import Event
from wbench.formats.events.matching import (
    by_sheet_name,
    names_file,
    path_parts,
    patient_key,
    patient_places,
    spellings,
    with_zeros,
    zero_padded,
)
from wbench.formats.events.nearby import READABLE, UNREADABLE, is_about_events, is_about_patients, owners
from wbench.formats.events.sidecars import LARGEST_GUESS
from wbench.formats.events.table import read_event_table
from wbench.formats.folders import (
    files_in,
    holds_outputs,
    holds_signals,
    is_marks_file,
    recordings_under,
    walk,
)
from wbench.formats.listings import listing_once
from wbench.formats.paths import files_of, is_recording, why_unread

_OTHER_DATA = {"anat", "func", "dwi", "fmap", "pet", "ct"}  # BIDS folders


def stray_rows(recordings: Sequence[Path], shared: Sequence[Path], columns: Mapping[str, str]) -> list[str]:
    """A remark for each table with rows that are meant for none of these recordings."""
    patients = {name for recording in recordings for name in patient_places(recording)}
    by_name = defaultdict(list)
    for recording in recordings:
        for name in spellings(recording):
            by_name[name].append(recording)

    def is_stray(table: Path, event: Event) -> bool:
        if not event.file:
            return bool(event.patient) and patient_key(event.patient) not in patients
        named = by_name.get(path_parts(event.file)[-1], [])
        return not any(names_file(event.file, r) or r.parent == table.parent for r in named)

    roots = [path for path in shared if path.is_dir()]  # one file is not the whole of its folder
    folders = [folder for r in recordings for folder in r.parents if any(map(folder.is_relative_to, roots))]
    guessed = [
        file
        for folder in dict.fromkeys([*roots, *folders])
        for file in files_in(folder)
        if file.suffix.lower() in READABLE
        and not owners(file) & by_name.keys()
        and not is_about_patients(file)
    ]
    remarks = []
    for table in dict.fromkeys([*(path for path in shared if path.is_file()), *guessed]):
        with suppress(InputError, OSError):  # each recording reports those itself
            if table in shared or is_about_events(table) or table.stat().st_size <= LARGEST_GUESS:
                rows = by_sheet_name(recordings[0], table, read_event_table(table, columns).events)
                if any(is_stray(table, row) for row in rows):
                    rows = with_zeros(rows, dict(ChainMap(*(zero_padded(r, table) for r in recordings))))
                if stray := dict.fromkeys(row.file or row.patient for row in rows if is_stray(table, row)):
                    text = f"{table.name} has rows that match no recording and are not used: {listing(stray, 6)}."
                    remarks.append(text)
    return remarks


def _is_others_placeholder(path: Path) -> bool:
    """A dataset under version control also has images and the like, which need not be fetched."""
    is_broken_link = path.is_symlink() and not is_annex_link(path)
    is_relevant = path.suffix.lower() in (*READABLE, ".eeg", ".json") and not _OTHER_DATA.intersection(
        path.parts[-2:]
    )
    return bool(what_is_absent(path)) and not is_broken_link and not is_relevant


@listing_once()
def skipped_recordings(root: Path, taken: Sequence[Path]) -> dict[Path, str]:
    """Files under the root that hold EEG or the like and are not among its recordings, with the reason."""
    skipped = {}
    known = set(taken)
    for path in (path for path in walk(root) if path not in known):
        if holds_signals(path):
            other = bids.other_modality(path)
            skipped[path] = (
                f"Going by its name it is {other}, not EEG."
                if other
                else "It does not match the catalog's pattern."
            )
        elif _is_others_placeholder(path):
            continue
        elif reason := why_unread(path):
            skipped[path] = reason
        elif path.is_dir() and next(recordings_under(path), None):
            skipped[path] = (
                "Folders of this name are taken to hold no raw EEG. To analyse it, give the folder itself."
            )
    return skipped


def _relative(path: Path, root: Path) -> str:
    return Path(os.path.relpath(path, root)).as_posix() if path.is_absolute() else str(path)


def by_reason(root: Path, skipped: Mapping[Path, str]) -> list[str]:
    """One remark for each reason."""
    names = defaultdict(list)
    for path, reason in skipped.items():
        names[reason].append(_relative(path, root))
    return [f"Skipped {listing(paths, 6)}. {reason}" for reason, paths in names.items()]


def skipped_remarks(root: Path, skipped: Mapping[Path, str], taken: Sequence[Path]) -> list[str]:
    """One remark for each reason, and one for the patients' folders that give no recording at all."""
    remarks = by_reason(root, skipped)
    tops = {path.relative_to(root).parts[0] for path in taken if path.is_relative_to(root)}
    inner = [path.relative_to(root).parts for path in skipped]
    lost = [parts[0] for parts in inner if len(parts) > 1 and parts[0] not in tops]
    empty = [file for file in files_in(root) if file.is_dir() and file.name not in tops]
    lost += [
        folder.name for folder in empty if re.search(r"^sub-|\d", folder.name) and not holds_outputs(folder)
    ]
    if lost:
        remarks.append(f"These folders give no recording, so no patient: {listing(dict.fromkeys(lost), 30)}.")
    return remarks


@listing_once()
def unused_tables(root: Path, recordings: Sequence[Recording]) -> dict[str, str]:
    """Every table, sheet and column that gave no event, with the reason."""
    used = set[Path]()
    reasons = dict[str, str]()
    for recording in recordings:
        used |= set(files_of(recording.path))
        used |= {file for ending in ("channels.tsv",) for file in bids.sidecars(recording.path, ending)}
        with suppress(InputError):
            used |= recording._reading.found.used
            reasons |= recording._reading.found.unused
    for path in walk(root) if root.is_dir() and not is_recording(root) else ():
        is_table = path.suffix.lower() in READABLE + UNREADABLE or is_marks_file(path)
        if what_is_absent(path):  # among the dataset's remarks
            continue
        if is_table or (
            path.is_file() and is_about_events(path) and not is_recording(path) and path.suffix != ".json"
        ):
            why = (
                "no recording takes its events from it"
                if is_table
                else "it is in no format that gives events"
            )
            reasons.setdefault(str(path), why)
    return {
        _relative(Path(name), root if root.is_dir() else root.parent)
        if Path(name).is_absolute()
        else name: reason
        for name, reason in reasons.items()
        if Path(name) not in used
        and not (Path(name).is_absolute() and is_about_patients(Path(name)) and "age" not in reason)
    }
