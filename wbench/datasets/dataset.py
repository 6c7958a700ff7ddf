"""A dataset: its patients, and the recordings of each."""

import unicodedata
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from wbench.core.errors import InputError, unknown
from wbench.core.recording import title_of
from wbench.datasets import summary
from wbench.datasets.discover import Found, by_layout, by_pattern
from wbench.datasets.keys import check_keys
from wbench.datasets.participants import participants_file, read_participants
from wbench.datasets.recording import Recording
from wbench.datasets.schema import Entry
from wbench.datasets.siblings import Siblings, Surroundings
from wbench.datasets.unused import by_reason, skipped_recordings, skipped_remarks, stray_rows
from wbench.formats import bids
from wbench.formats.listings import listing_once
from wbench.formats.paths import existing, header_of, stem_of, why_unread


class UnknownNameError(InputError, KeyError):
    """A dataset or patient that is not there."""

    __str__ = InputError.__str__


@listing_once()
def _not_fetched(paths: list[Path]) -> dict[Path, str]:
    """Of one patient's recordings, with the reason. A patient who has no others keeps them, and fails by name."""
    reasons = {path: why_unread(path) for path in paths} if len(paths) > 1 else {}
    absent = {path: reason for path, reason in reasons.items() if reason}
    return absent if len(absent) < len(paths) else {}


class Dataset(Mapping[str, list[Recording]]):
    """A mapping from each patient to their recordings in order of time. Files are looked for on first use."""

    def __init__(self, name: str, entry: Entry, base: Path, catalog: Path | None = None) -> None:
        self.name = name
        self.settings = entry
        self.base = base
        self.given_credit: str | None = None
        # The notebook parameters that lead to this dataset again, from any folder.
        self.origin = {
            "data": None if catalog else entry.path,
            "dataset": name if catalog else None,
            "catalog": str(catalog if catalog.parent == base else base) if catalog else None,
        }

    def __repr__(self) -> str:
        return f"<Dataset {self.name!r} at {self.path}>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        in_a_container = len(printer.stack) > 1
        printer.text(repr(self) if in_a_container else summary.as_text(summary.of_cohort(self)))

    def _repr_html_(self) -> str:
        return summary.as_html(summary.of_cohort(self))

    def __str__(self) -> str:
        return summary.as_text(summary.of_cohort(self))

    def _place(self, written: str) -> Path:
        path = self.base / Path(written.replace("\\", "/")).expanduser()
        decomposed = self.base / Path(unicodedata.normalize("NFD", written.replace("\\", "/"))).expanduser()
        return decomposed if decomposed.exists() and not path.exists() else path  # as macOS writes accents

    @property
    def path(self) -> Path:
        if self.settings.simulated and not (self.settings.path or self.settings.pattern):
            from wbench.datasets.demo import demo_folder

            return demo_folder()
        return self._place(self.settings.path or ".")

    @property
    def patients(self) -> list[str]:
        return list(self)

    @property
    def credit(self) -> str:
        """The citation and licence, from the catalog or else from a BIDS root's description."""
        if self.given_credit:
            return self.given_credit
        citation = self.settings.citation
        licence = self.settings.licence
        if self.settings.path and not (citation or licence):
            citation, licence = bids.credit(self.path)
        return " ".join(text.strip() for text in (citation, licence and f"Licence: {licence}") if text)

    def unordered(self, patient: str) -> list[Recording]:
        """A patient's recordings as they were found. Putting them in order of time would open every file."""
        return self._recordings[patient].recordings

    @property
    def recordings(self) -> list[Recording]:
        return [recording for patient in self for recording in self[patient]]

    @cached_property
    def participants(self) -> pd.DataFrame:
        """A row for each patient, from the catalog or from participants.tsv, .csv or .xlsx. It may have no column."""
        given = self.settings.participants
        source = (
            existing(self._place(given)) if isinstance(given, str) else given or participants_file(self.path)
        )
        return read_participants(source, list(self._found), self.settings.same_patient).loc[self.patients]

    @property
    def excluded_recordings(self) -> list[Recording]:
        """Those that the catalog's `exclude` keeps out of the cohort. Each has the reason in `exclusion`."""
        return [recording for siblings in self._found.values() for recording in siblings.excluded]

    @property
    def excluded(self) -> dict[str, str]:
        """The patients, and the other patients' recordings, that the catalog excludes, each with the reason."""
        return {
            title_of(recording) if recording.patient in self._recordings else recording.patient: str(
                recording.exclusion
            )
            for recording in self.excluded_recordings
        }

    @property
    def remarks(self) -> tuple[str, ...]:
        surroundings = next(iter(self._recordings.values())).surroundings
        return (*surroundings.remarks, *surroundings.copies_of(surroundings.paths))

    def _find(self) -> tuple[Path, Found, list[str]]:
        """The root, the recordings under it, and remarks on what else is there."""
        entry = self.settings
        root = self.path
        hint = f" Download it with: wbench fetch {self.name}" if entry.url else ""
        if hint and not root.exists():
            raise InputError(f"Dataset {self.name!r} is not at {root}.{hint}")
        root = header_of(existing(root))
        found = by_pattern(root, entry.pattern) if entry.pattern else by_layout(root)
        paths = [path for files in found.values() for path in files.values()]
        whole = root.is_dir() and root not in paths and entry.path
        remarks = skipped_remarks(root, skipped_recordings(root, paths), paths) if whole else []
        if not found:
            wanted = f"matches {entry.pattern!r}" if entry.pattern else "(EDF, BDF, BrainVision, FIF...) is"
            raise InputError(" ".join([f"No recording {wanted} under {root}.{hint}", *remarks]))
        return root, found, remarks

    @cached_property
    def _recordings(self) -> dict[str, Siblings]:
        """Of the patients who are in the cohort."""
        kept = {patient: siblings for patient, siblings in self._found.items() if siblings.recordings}
        if not kept:
            raise InputError(f"datasets.{self.name}.exclude leaves no recording.")
        return kept

    @cached_property
    def _found(self) -> dict[str, Siblings]:
        entry = self.settings
        (root, found, remarks) = self._find()
        tables = (*([root] if root.is_dir() else []), *(existing(self._place(t)) for t in entry.events))
        paths = [path for files in found.values() for path in files.values()]
        remarks += stray_rows(paths, tables, entry.columns.model_dump(exclude_none=True))
        surroundings = Surroundings(root if root.is_dir() else root.parent)
        patients: dict[str, Siblings] = {}
        for folder, files in found.items():
            patient = entry.same_patient.get(folder, folder)
            siblings = patients.setdefault(patient, Siblings(surroundings=surroundings))
            taken = {other.name for other in siblings.recordings}
            for name, path in files.items():
                name = f"{folder}/{name}" if name in taken else name
                siblings.recordings.append(Recording(patient, name, path, entry, siblings, tables, folder))
        if not entry.url:  # a public dataset may be downloaded in part
            every = [recording for siblings in patients.values() for recording in siblings.recordings]
            check_keys(f"datasets.{self.name}", entry, every, tables)
        absent: dict[Path, str] = {}
        for siblings in patients.values():
            siblings.excluded = [recording for recording in siblings.recordings if recording.exclusion]
            included = [recording for recording in siblings.recordings if not recording.exclusion]
            passed_over = _not_fetched([recording.path for recording in included])
            absent |= passed_over
            siblings.recordings = [recording for recording in included if recording.path not in passed_over]
            surroundings.paths += [recording.path for recording in siblings.recordings]
        surroundings.remarks = (*remarks, *by_reason(surroundings.root, absent))
        return patients

    def __getitem__(self, patient: str) -> list[Recording]:
        typed = unicodedata.normalize("NFC", str(patient))
        for name in (typed, typed.removeprefix("sub-")):
            if (name := self.settings.same_patient.get(name, name)) in self._recordings:
                return self._recordings[name].in_order
            if name in self._found:
                raise UnknownNameError(f"The catalog excludes patient {name}: {self.excluded[name]}")
        raise UnknownNameError(f"Dataset {self.name!r}: {unknown('patient', patient, self._recordings)}")

    def __iter__(self) -> Iterator[str]:
        return iter(self._recordings)

    def __len__(self) -> int:
        return len(self._recordings)


def dataset_at(path: str | Path) -> Dataset:
    """The recordings under a path, with no catalog entry."""
    root = existing(path).resolve() if Path(path).name in ("", "..") else existing(path)
    return Dataset(stem_of(root) if root.is_file() else root.name, Entry(path=root.as_posix()), root.parent)
