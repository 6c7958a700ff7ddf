"""Checking that a catalog entry names patients, recordings and channels that are there."""

from collections.abc import Sequence
from pathlib import Path

from wbench.core.errors import InputError, unknown
from wbench.core.kinds import identify
from wbench.datasets.bad_channels import as_pair
from wbench.datasets.recording import Recording
from wbench.datasets.schema import Entry
from wbench.formats.events.lists import is_seizure_list
from wbench.formats.events.matching import by_sheet_name, fold, names_file
from wbench.formats.events.table import read_event_table
from wbench.formats.readers import open_source
from wbench.formats.selection import named_by


def check_keys(where: str, entry: Entry, recordings: Sequence[Recording], tables: Sequence[Path]) -> None:
    """A misspelt name in the catalog would otherwise change nothing, silently."""
    cases = list(dict.fromkeys(recording._case for recording in recordings))
    for name in (name for pair in entry.same_patient.items() for name in pair if name not in cases):
        raise InputError(f"{where}.same_patient: {unknown('patient', name, cases)}")
    for key in entry.corrections:
        if not (meant := [recording for recording in recordings if names_file(key, recording.path)]):
            files = [recording.path.name for recording in recordings]
            raise InputError(f"{where}.corrections: {unknown('recording', key, files)}")
        _check_one(f"{where}.corrections", key, meant)
    kinds = {
        key: [n for own in given.model_dump().values() for n in own]
        for key, given in entry.channel_kinds.items()
    }
    free: dict[str, list[str]] = (
        {key: [] for key in entry.seizure_free} if isinstance(entry.seizure_free, list) else {}
    )
    for section, groups in (
        ("bad_channels", entry.bad_channels),
        ("onset_zone", entry.onset_zone),
        ("channel_kinds", kinds),
        ("seizure_free", free),
        ("exclude", {key: [] for key in entry.exclude}),
    ):
        for key, names in groups.items():
            if not (meant := [recording for recording in recordings if recording._is_meant_by(key)]):
                known = [text for recording in recordings for text in (recording._case, recording.name)]
                raise InputError(f"{where}.{section}: {unknown('patient or recording', key, known)}")
            if fold(key) not in ("*", fold(meant[0]._case)):
                _check_one(f"{where}.{section}", key, meant)
            _check_channels(f"{where}.{section}", names, meant, pairs=section == "bad_channels")
    columns = entry.columns.model_dump(exclude_none=True)
    for table in tables if len(recordings) > 1 else []:
        rows = (
            read_event_table(table, columns).events if table.is_file() and not is_seizure_list(table) else []
        )
        if rows and not any(
            r.file or r.patient or r.days for r in by_sheet_name(recordings[0].path, table, rows)
        ):
            raise InputError(
                f"{where}.events: {table} must say which recording each row is for. Add a file column."
            )


def _check_one(where: str, key: str, meant: Sequence[Recording]) -> None:
    if len(meant) > 1:
        path = meant[0].path
        raise InputError(
            f"{where}: {len(meant)} recordings are named {key!r}. Add the folder, as in {path.parent.name}/{path.name}."
        )


def _check_channels(where: str, wanted: list[str], recordings: Sequence[Recording], *, pairs: bool) -> None:
    names: list[str] = []
    for recording in recordings if wanted else ():
        try:
            labels = [channel.label for channel in open_source(recording.path).channels]
        except InputError:
            return  # reported as that patient's failure
        names = [own.name for own in identify(labels)]
        wanted = [name for name in wanted if not named_by(name, names, labels)]
        wanted = [name for name in wanted if not (pairs and as_pair(name, names, labels))]
        if not wanted:
            return
    if wanted:
        raise InputError(f"{where}: {unknown('channel', wanted[0], names)}")
