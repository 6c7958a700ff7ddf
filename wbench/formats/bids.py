"""BIDS sidecars: which ones apply to a recording, and what they say."""

import datetime
import json
import os
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import combinations
from pathlib import Path
from typing import Any

from wbench.core.errors import InputError, warn
from wbench.core.names import bare
from wbench.formats.absent import AbsentContentError, require_content
from wbench.formats.listings import names_in
from wbench.formats.paths import is_system_name, lasting_state, stem_of
from wbench.formats.selection import microvolts
from wbench.formats.source import Channel
from wbench.formats.tables import read_records
from wbench.formats.text import read_text

_MAINS = "PowerLineFrequency"
_OTHER = ("ecg", "emg", "eog", "mov", "motion", "meg", "nirs", "physio", "stim", "resp", "ppg", "eda", "acc")


def _entities(stem: str) -> set[str]:
    return {part for part in stem.split("_") if "-" in part}


def base_name(recording: Path) -> str:
    """What a recording's sidecars are named after: its stem without BIDS's `_eeg`."""
    return re.sub(r"_i?eeg$", "", stem_of(recording), flags=re.IGNORECASE)


def root_of(path: Path) -> Path | None:
    """The folder with the description of the dataset that this file is in."""
    return next((up for up in path.parents[:4] if os.path.lexists(up / "dataset_description.json")), None)


def _folders(path: Path) -> Sequence[Path]:
    """From the file's own up to the BIDS root. With no description, that is the one above the subject's."""
    subject = path.name.partition("_")[0]
    root = root_of(path) or next((up.parent for up in path.parents[:3] if up.name == subject), path.parent)
    return path.parents[: path.parents.index(root) + 1]


@lru_cache(maxsize=64)
def _by_entities(names: tuple[str, ...], ending: str) -> dict[frozenset[str], list[str]]:
    found = defaultdict(list)
    for name in sorted(names):
        *entities, suffix = name.split("_")
        if suffix == ending and not is_system_name(name):
            found[frozenset(entities)].append(name)
    return found


def _inherited(path: Path, ending: str) -> list[Path]:
    """Nearest first, and within a folder the one with the most entities."""
    entities = sorted(_entities(stem_of(path)))
    found = []
    for folder in _folders(path):
        listed = _by_entities(names_in(folder), ending)
        for size in range(len(entities), -1, -1) if listed else ():
            fitting = (frozenset(some) for some in combinations(entities, size))
            found += [folder / name for given in fitting for name in listed.get(given, ())]
    return found


def sidecars(recording: Path, ending: str) -> list[Path]:
    """The files such as `*_channels.tsv` that apply, by name or by BIDS inheritance, nearest first.

    One whose content has not been fetched is among them, so that no farther one is taken in its place.
    """
    named = recording.with_name(f"{base_name(recording)}_{ending}")
    found = [named] if os.path.lexists(named) else []
    found += _inherited(recording, ending) if recording.name.startswith("sub-") else []
    return list(dict.fromkeys(found))


def sidecar(recording: Path, ending: str) -> Path | None:
    """Of tables, only the nearest applies."""
    return next(iter(sidecars(recording, ending)), None)


def other_modality(recording: Path) -> str | None:
    """For a BIDS file of something other than EEG, such as `sub-01_task-x_ecg.edf`, what it is."""
    suffix = stem_of(recording).rpartition("_")[2].lower()
    in_bids = recording.name.startswith("sub-") and not suffix.endswith("eeg")
    return suffix if in_bids and (suffix in _OTHER or recording.parent.name == suffix) else None


def _scans_tables(recording: Path) -> list[Path]:
    folders = [up for up in recording.parents[1:3] if up.name.startswith(("sub-", "ses-"))]
    return [
        folder / name
        for folder in folders
        for names in _by_entities(names_in(folder), "scans.tsv").values()
        for name in names
    ]


def _start(written: str) -> dict[str, str]:
    if not re.match(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d", written):
        return {}
    with suppress(ValueError):
        moment = datetime.datetime.fromisoformat(re.sub(r" ?(z|UTC)$", "Z", written))
        offset = moment.utcoffset()
        zone = {} if offset is None else {"utc_offset": str(offset.total_seconds())}
        return {"start_date": str(moment.date()), "start_time": str(moment.time()), **zone}
    return {}


@lru_cache(maxsize=64)
def _starts(table: Path, state: object) -> dict[Path, dict[str, str]]:
    """By path without the extension, as a row may name any file of a recording."""
    starts = {}
    for row in read_records(table, required=["filename"]):
        file = table.parent / row["filename"].replace("\\", "/")
        if start := _start(row.get("acq_time", "")):
            starts[file.parent / stem_of(file)] = start
    return starts


def acquired(recording: Path) -> dict[str, str]:
    """The start from `scans.tsv`, which stays true where a header's is anonymised.

    It has the date and the time as they are written, and `utc_offset` in seconds if one is.
    """
    for table in _scans_tables(recording):
        require_content(table)
        if start := _starts(table, lasting_state(table)).get(recording.parent / stem_of(recording)):
            return start
    return {}


def described(recording: Path, channels: tuple[Channel, ...]) -> tuple[Channel, ...]:
    """The channels with the type, missing unit and status that `channels.tsv` gives them."""
    if (path := sidecar(recording, "channels.tsv")) is None:
        return channels
    rows = {row["name"].lower(): row for row in read_records(path, required=["name"])}
    plain = Counter(bare(channel.label).lower() for channel in channels)  # converters often tidy the names
    shortened = {bare(name): row for name, row in rows.items() if plain[bare(name)] == 1}

    def describe(channel: Channel) -> Channel:
        row = rows.get(channel.label.lower()) or shortened.get(bare(channel.label).lower(), {})
        kind = row.get("type", "").lower()
        return replace(
            channel,
            kind=channel.kind if kind in ("", "n/a") else kind,
            unit=channel.unit if microvolts(channel.unit) else row.get("units") or channel.unit,
            bad=channel.bad or row.get("status", "").lower() == "bad",
        )

    return tuple(map(describe, channels))


def _fields(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(read_text(path)).items())
    except (json.JSONDecodeError, AttributeError) as error:
        raise InputError(f"{path} is not a JSON object ({error}). Correct or remove it.") from error


def mains_frequency(recording: Path) -> float | None:
    suffix = stem_of(recording).rpartition("_")[2].lower()
    endings = [f"{suffix}.json"] if suffix in ("eeg", "ieeg") else ["eeg.json", "ieeg.json"]
    # JSON sidecars are inherited key by key.
    given = (_fields(path) for ending in endings for path in sidecars(recording, ending))
    try:
        value = next((fields[_MAINS] for fields in given if _MAINS in fields), None)
    except AbsentContentError as error:
        warn(f"{recording.name}: its mains frequency is unknown. {error}")
        return None
    value = float(value) if isinstance(value, str) and value.isdigit() else value
    return float(value) if isinstance(value, int | float) and value > 0 else None


def credit(root: Path) -> tuple[str, str]:
    """The citation and the licence in a BIDS root's description. Empty if it has none that can be read."""
    try:
        fields = _fields(root / "dataset_description.json")
    except (InputError, OSError):
        return "", ""

    def text(key: str) -> str:
        value = fields.get(key) or ""
        written = ", ".join(map(str, value)) if isinstance(value, list) else str(value).strip()
        return "" if written.lower() == "n/a" else written

    parts = filter(None, map(text, ("Name", "Authors", "DatasetDOI", "HowToAcknowledge")))
    return " ".join(f"{part.rstrip('.')}." for part in parts), text("License")


def event_levels(path: Path) -> dict[str, dict[str, str]]:
    """For a recording or its events file, what `events.json` says that each column's codes stand for."""
    is_table = path.suffix.lower() == ".tsv"
    columns: dict[str, Any] = {}
    for file in reversed(_inherited(path, "events.json") if is_table else sidecars(path, "events.json")):
        columns |= _fields(file)
    levels: dict[str, dict[str, str]] = {}
    for heading, column in columns.items():
        given = column.get("Levels") if isinstance(column, dict) else None
        for code, level in given.items() if isinstance(given, dict) else ():
            text = level.get("Description") if isinstance(level, dict) else level
            if isinstance(text, str):
                levels.setdefault(heading, {})[code] = text
    return levels
