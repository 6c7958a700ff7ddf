"""Finding the events that files beside a recording give for it."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from wbench.errors import InputError
from wbench.io import bids
from wbench.io.events.labels import Event
from wbench.io.events.lists import DAY, is_seizure_list, read_seizure_list
from wbench.io.events.table import read_event_table, try_event_table
from wbench.io.formats import is_recording, stem_of
from wbench.io.source import Source

_TABLES = (".csv", ".tsv", ".xlsx", ".csv_bi")
_ABOUT_EVENTS = re.compile(r"seiz|event|annot|label", re.IGNORECASE)
_OWN_ENDING = re.compile(r"[._ -](events|seizures|annotations)$")
_LARGEST_GUESS = 2**22  # bytes: a larger table is not opened on the chance that it lists seizures


def reviewed_file(recording: Path) -> Path:
    """Where the viewer saves events. This file replaces all others, so that an adjusted event is not there twice."""
    return recording.with_name(f"{stem_of(recording)}_reviewed.tsv")


def _fold(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold()


def names_file(written: str, recording: Path) -> bool:
    """Whether a file cell means this recording: its name or stem, under the right folder if one is given."""
    *folders, name = PurePosixPath(_fold(written).replace("\\", "/")).parts or [""]
    if name not in (_fold(recording.name), _fold(stem_of(recording))):
        return False
    above = [_fold(part).removeprefix("sub-") for part in recording.parts[:-1]]
    return not folders or folders[-1].removeprefix("sub-") in above[-4:]


def _files_in(folder: Path) -> list[Path]:
    try:
        return sorted(file for file in folder.iterdir() if not file.name.startswith((".", "~$")))
    except OSError:
        return []


def _rows_for(recording: Path, table: Path, events: Sequence[Event]) -> list[Event]:
    rows = [event for event in events if not event.file or names_file(event.file, recording)]
    if table.parent == recording.parent:  # a patient column need not name a folder here
        rows = rows or [e for e in events if names_file(re.split(r"[\\/]", e.file)[-1], recording)]
    elif any(event.file and not re.search(r"[\\/]", event.file) for event in rows):
        twins = [
            p for folder in _files_in(recording.parent.parent) if (p := folder / recording.name).exists()
        ]
        if len(twins) > 1:
            raise InputError(
                f"{table} lists {recording.name}, but {len(twins)} folders hold a file of that name. "
                f"Write {recording.parent.name}/{recording.name}, or add a patient column."
            )
    return rows


def _seconds_past_midnight(source: Source) -> int | None:
    if "start_time" not in source.attrs:
        return None
    hour, minute, second = map(int, source.attrs["start_time"].split(":"))
    return hour * 3600 + minute * 60 + second


def _from_list(recording: Path, source: Source, path: Path, problems: list[str]) -> list[Event]:
    events, doubts, starts = read_seizure_list(path)
    problems += [text for file, text in doubts if names_file(file, recording)]
    own = _seconds_past_midnight(source)
    for file, start in starts.items():
        if names_file(file, recording) and own is not None and abs(own - start) > 1:
            problems.append(
                f"{path.name} and the header differ by {own - start} s on when the recording "
                "starts; followed the list"
            )
    return [event for event in events if names_file(event.file, recording)]


def _as_elapsed(events: list[Event], source: Source, problems: list[str]) -> list[Event]:
    """Read hh:mm:ss as the time of day where only that puts the events inside the recording."""
    start = _seconds_past_midnight(source)
    if start is None or not any(event.clock and event.onset >= source.duration for event in events):
        return events
    moved = [event._replace(onset=(event.onset - start) % DAY) if event.clock else event for event in events]
    if any(event.onset >= source.duration for event in moved):
        return events
    problems.append(
        f"read hh:mm:ss as times of day, in a recording that starts at {source.attrs['start_time']}"
    )
    return moved


def sidecar_events(
    recording: Path, source: Source, problems: list[str], shared: Sequence[Path] = ()
) -> list[Event]:
    """Events from the recording's own tables, and from lists and tables that serve many recordings.

    `shared` names further tables, or folders to look in for them.
    """
    files = _files_in(recording.parent)
    stems = {_fold(stem_of(recording)), _fold(bids.base_name(recording)), _fold(recording.name)}
    others = {_fold(bids.base_name(file)) for file in files if is_recording(file)} - stems
    files += [file for file in _files_in(recording.parent.parent) if _ABOUT_EVENTS.search(file.name)]
    files += [file for path in shared for file in (_files_in(path) if path.is_dir() else [path])]
    inherited = bids.sidecar(recording, "events.tsv")
    events: list[Event] = []
    for file in dict.fromkeys([*files, *([inherited] if inherited else [])]):
        stem, suffix = _fold(file.stem), file.suffix.lower()
        owner = _OWN_ENDING.sub("", stem)
        own = file.parent == recording.parent and (owner in stems or stem in stems)
        if is_seizure_list(file):
            events += _from_list(recording, source, file, problems)
            continue
        if file in shared or file == inherited or (own and suffix in _TABLES and owner != stem):
            rows = read_event_table(file)
        elif suffix not in _TABLES or owner in others or not file.is_file():
            continue
        elif own and suffix == ".csv_bi":
            rows = read_event_table(file)
        elif file.stat().st_size > _LARGEST_GUESS or (own and file.with_suffix(".csv_bi").exists()):
            continue  # TUH's .csv repeats its .csv_bi for each channel
        else:
            rows = try_event_table(file, needs_file_column=not own)
        events += _as_elapsed(_rows_for(recording, file, rows), source, problems)
    return events
