"""Which rows of a table for many recordings are meant for which."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from wbench.errors import InputError
from wbench.io.discover import recordings_under
from wbench.io.events.labels import Event
from wbench.io.formats import stem_of


def fold(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold()


def names_file(written: str, recording: Path) -> bool:
    """Whether a file cell means this recording: its name or stem, under the right folder if one is given."""
    *folders, name = PurePosixPath(fold(written).replace("\\", "/")).parts or [""]
    if name not in (fold(recording.name), fold(stem_of(recording))):
        return False
    above = [fold(part).removeprefix("sub-") for part in recording.parts[:-1]]
    return not folders or folders[-1].removeprefix("sub-") in above[-4:]


def files_in(folder: Path) -> list[Path]:
    try:
        return sorted(file for file in folder.iterdir() if not file.name.startswith((".", "~$")))
    except OSError:
        return []


def patient_folder(patient: str, recording: Path) -> Path | None:
    """The recording's file or folder that bears this patient's name."""
    wanted = fold(patient).removeprefix("sub-")
    places = {stem_of(recording): recording} | {folder.name: folder for folder in recording.parents[:4]}
    return next((path for name, path in places.items() if fold(name).removeprefix("sub-") == wanted), None)


def rows_by_patient(recording: Path, table: Path, events: Sequence[Event]) -> list[Event]:
    """From a table for many recordings that names patients and no files."""
    rows = []
    for event in events:
        place = patient_folder(event.patient, recording) if event.patient else recording
        if place and place != recording and sum(1 for _ in recordings_under(place)) > 1:
            raise InputError(
                f"{table} names patient {event.patient}, who has several recordings. Add a file column."
            )
        rows += [event] if place else []
    return rows


def rows_for(recording: Path, table: Path, events: Sequence[Event]) -> list[Event]:
    rows = [event for event in events if not event.file or names_file(event.file, recording)]
    if table.parent == recording.parent:  # a patient column need not name a folder here
        rows = rows or [e for e in events if names_file(re.split(r"[\\/]", e.file)[-1], recording)]
    elif any(event.file and not re.search(r"[\\/]", event.file) for event in rows):
        twins = [p for folder in files_in(recording.parent.parent) if (p := folder / recording.name).exists()]
        if len(twins) > 1:
            raise InputError(
                f"{table} lists {recording.name}, but {len(twins)} folders hold a file of that name. "
                f"Write {recording.parent.name}/{recording.name}, or add a patient column."
            )
    return rows
