"""Datasets, their patients and their recordings, with what the catalog says of them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import pandas as pd
import xarray as xr

from wbench.errors import InputError, collect_warnings, listing, unknown
from wbench.io import bids
from wbench.io.discover import by_layout, by_pattern
from wbench.io.events.labels import BACKGROUND, Event
from wbench.io.events.lists import is_seizure_list
from wbench.io.events.matching import names_file
from wbench.io.events.read import recording_events
from wbench.io.events.sidecars import reviewed_file, stray_rows
from wbench.io.events.table import read_event_table
from wbench.io.formats import existing, header_of, stem_of
from wbench.io.names import find_channel, standard_names
from wbench.io.open import open_file, open_source
from wbench.io.schema import Correction, Entry
from wbench.io.signal import BLOCK_VALUES


class UnknownNameError(InputError, KeyError):
    """A dataset or patient that is not there."""

    __str__ = InputError.__str__


@dataclass(frozen=True)
class Recording:
    """One file of one patient. `eeg` and `events` apply the catalog's units, bad channels and corrections."""

    patient: str
    name: str
    path: Path
    _entry: Entry = field(repr=False, compare=False)
    _tables: tuple[Path, ...] = field(default=(), repr=False)
    _about_tables: tuple[str, ...] = field(default=(), repr=False, compare=False)
    _case: str = field(default="", repr=False)  # the patient's name before `same_patient` joins folders

    def __fspath__(self) -> str:
        return str(self.path)

    def _is_meant_by(self, key: str) -> bool:
        return key in ("*", self._case) or names_file(key, self.path)

    @cached_property
    def eeg(self) -> xr.DataArray:
        return self._open(BLOCK_VALUES)

    def _open(self, block: int) -> xr.DataArray:
        groups = self._entry.bad_channels
        bad = [name for key, names in groups.items() if self._is_meant_by(key) for name in names]
        return open_file(self.path, None, self._entry.units, bad, block)

    @cached_property
    def events(self) -> pd.DataFrame:
        corrected = None
        if correction := self._correction:
            corrected = [Event(s.onset, s.duration or math.nan, s.label, True) for s in correction.seizures]
            corrected = corrected or [Event(0.0, math.nan, BACKGROUND, False)]
        return recording_events(existing(self.path), self._entry.seizure_labels, self._tables, corrected)

    @property
    def _correction(self) -> Correction | None:
        return next((fix for key, fix in self._entry.corrections.items() if names_file(key, self.path)), None)

    @property
    def mains(self) -> float | None:
        """The mains frequency in Hz, from the catalog or a BIDS sidecar."""
        return self._entry.mains or bids.mains_frequency(self.path)

    @property
    def remarks(self) -> list[str]:
        """What a reader should know about this recording's events, for showing beside results."""
        remarks, labels = list(self._about_tables), self.events["label"].unique()
        if len(labels) and not self.events["is_seizure"].any() and BACKGROUND not in labels:
            remarks.append(
                f"{self.path.name} counts as seizure-free, as none of its labels means a seizure "
                f"({listing(labels, 6)}). If one does, name it in the catalog's seizure_labels."
            )
        if (reviewed := reviewed_file(self.path)).is_file():
            remarks.append(f"{self.path.name}: its events come from {reviewed.name} alone.")
        elif fix := self._correction:
            remarks.append(f"{self.path.name}: the catalog corrects its seizures. {fix.reason}".strip())
        return remarks


class Dataset(Mapping[str, list[Recording]]):
    """A mapping from each patient to their recordings. Files are looked for on first use."""

    def __init__(self, name: str, entry: Entry, base: Path, catalog: Path | None = None) -> None:
        self.name = name
        self._entry = entry
        self._base = base
        # The notebook parameters that lead to this dataset again, from any folder.
        self._origin = {
            "data": None if catalog else entry.path,
            "dataset": name if catalog else None,
            "catalog": str(catalog if catalog.parent == base else base) if catalog else None,
        }

    def __repr__(self) -> str:
        return f"<Dataset {self.name!r} at {self.path}>"

    def _place(self, written: str) -> Path:
        return self._base / Path(written.replace("\\", "/")).expanduser()

    @property
    def path(self) -> Path:
        if self._entry.simulated and not (self._entry.path or self._entry.pattern):
            from wbench.io.demo import demo_folder

            return demo_folder()
        return self._place(self._entry.path or ".")

    @property
    def patients(self) -> list[str]:
        return list(self)

    @property
    def credit(self) -> str:
        """The citation and licence, from the catalog or else from a BIDS root's description."""
        citation, licence = self._entry.citation, self._entry.licence
        if self._entry.path and not (citation or licence):
            citation, licence = bids.credit(self.path)
        return " ".join(text.strip() for text in (citation, licence and f"Licence: {licence}") if text)

    @cached_property
    def _recordings(self) -> dict[str, list[Recording]]:
        entry, root = self._entry, self.path
        hint = f" Download it with: wbench fetch {self.name}" if entry.url else ""
        if hint and not root.exists():
            raise InputError(f"Dataset {self.name!r} is not at {root}.{hint}")
        root = header_of(existing(root))
        found = by_pattern(root, entry.pattern) if entry.pattern else by_layout(root)
        if not found:
            wanted = f"matches {entry.pattern!r}" if entry.pattern else "(EDF, BDF, BrainVision, FIF...) is"
            raise InputError(f"No recording {wanted} under {root}.{hint}")
        tables = (*([root] if root.is_dir() else []), *(existing(self._place(t)) for t in entry.events))
        stray = tuple(stray_rows([path for files in found.values() for path in files.values()], tables))
        recordings: dict[str, list[Recording]] = {}
        for folder, files in found.items():
            own = recordings.setdefault(patient := entry.same_patient.get(folder, folder), [])
            for name, path in files.items():
                name = f"{folder}/{name}" if any(other.name == name for other in own) else name
                own.append(Recording(patient, name, path, entry, tables, () if own else stray, folder))
        if not entry.url:  # a public dataset may be downloaded in part
            for name in (name for pair in entry.same_patient.items() for name in pair if name not in found):
                raise InputError(f"datasets.{self.name}.same_patient: {unknown('patient', name, found)}")
            self._check_keys([recording for group in recordings.values() for recording in group])
        return recordings

    def _check_keys(self, recordings: Sequence[Recording]) -> None:
        """A misspelt name in the catalog would otherwise change nothing, silently."""
        where = f"datasets.{self.name}"
        for key in self._entry.corrections:
            if not (meant := [recording for recording in recordings if names_file(key, recording.path)]):
                files = [recording.path.name for recording in recordings]
                raise InputError(f"{where}.corrections: {unknown('recording', key, files)}")
            _check_one(f"{where}.corrections", key, meant)
        for key, names in self._entry.bad_channels.items():
            if not (meant := [recording for recording in recordings if recording._is_meant_by(key)]):
                known = [text for recording in recordings for text in (recording.patient, recording.name)]
                raise InputError(f"{where}.bad_channels: {unknown('patient or recording', key, known)}")
            if key not in ("*", meant[0]._case):
                _check_one(f"{where}.bad_channels", key, meant)
            _check_channels(f"{where}.bad_channels", names, meant)
        for table in map(self._place, self._entry.events if len(recordings) > 1 else []):
            with collect_warnings([]):
                rows = read_event_table(table) if table.is_file() and not is_seizure_list(table) else []
            if rows and not any(row.file or row.patient for row in rows):
                raise InputError(
                    f"{where}.events: {table} must say which recording each row is for. Add a file column."
                )

    def __getitem__(self, patient: str) -> list[Recording]:
        for name in (str(patient), str(patient).removeprefix("sub-")):
            if (name := self._entry.same_patient.get(name, name)) in self._recordings:
                return self._recordings[name]
        raise UnknownNameError(f"Dataset {self.name!r}: {unknown('patient', patient, self._recordings)}")

    def __iter__(self) -> Iterator[str]:
        return iter(self._recordings)

    def __len__(self) -> int:
        return len(self._recordings)


def _check_one(where: str, key: str, meant: Sequence[Recording]) -> None:
    if len(meant) > 1:
        path = meant[0].path
        raise InputError(
            f"{where}: {len(meant)} recordings are named {key!r}. Add the folder, as in {path.parent.name}/{path.name}."
        )


def _check_channels(where: str, wanted: list[str], recordings: Sequence[Recording]) -> None:
    names: list[str] = []
    for recording in recordings:
        try:
            labels = [channel.label for channel in open_source(recording.path).channels]
        except InputError:
            return  # reported as that patient's failure
        names = standard_names(labels)
        if not (wanted := [name for name in wanted if not find_channel(name, names, labels)]):
            return
    raise InputError(f"{where}: {unknown('channel', wanted[0], names)}")


def dataset_at(path: str | Path) -> Dataset:
    """The recordings under a path, with no catalog entry."""
    root = existing(path).resolve() if Path(path).name in ("", "..") else existing(path)
    return Dataset(stem_of(root) if root.is_file() else root.name, Entry(path=root.as_posix()), root.parent)
