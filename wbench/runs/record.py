"""run.json: what one run of one notebook was given and what it made."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from wbench.core.errors import InputError
from wbench.core.files import safe_name, write_text
from wbench.datasets.dataset import Dataset
from wbench.runs.drafts import finish_swaps, target_of
from wbench.runs.fingerprint import versions
from wbench.runs.older_notes import kind_and_fields
from wbench.runs.store import FORMAT_VERSION, VARIANTS, check_version


@dataclass
class Record:
    study: str
    patient: str | None  # None for the cohort
    dataset: str
    credit: str = ""
    simulated: bool = False
    status: str = "started"  # "done" or "failed" once the runner has seen it end
    error: str = ""
    stamp: str = ""  # of everything the run depended on
    basis: str = ""  # of the recordings, events and code behind what a patient's run kept
    parameters: dict[str, Any] = field(default_factory=dict)
    inputs: dict[str, dict[str, str]] = field(default_factory=dict)  # recording, file, SHA-256
    versions: dict[str, str] = field(default_factory=versions)
    patients: list[str] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)
    results: dict[str, dict[str, str]] = field(default_factory=dict)  # name, recording (or ""), store key
    introduction: list[str] = field(default_factory=list)  # paragraphs that open the study's report
    # The kind, name and text of what was shown. A note also has its own kind as "about", and its "fields".
    items: list[dict[str, Any]] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    recordings: dict[str, dict[str, Any]] = field(default_factory=dict)  # their events; from format 2
    variants: list[dict[str, Any]] = field(default_factory=list)  # the settings, if it compares several
    pooled: dict[str, str] = field(default_factory=dict)  # a cohort's fingerprint of each patient's run
    alongside: list[str] = field(default_factory=list)  # the patients that this one was to be run with
    format: int = FORMAT_VERSION

    def notes_about(self, kind: str) -> list[dict[str, Any]]:
        """The fields of each note of this kind."""
        notes = [item for item in self.items if item["kind"] == "note"]
        facts = [
            (note["about"], note["fields"]) if "about" in note else kind_and_fields(note["text"])
            for note in notes
        ]
        return [fields for about, fields in facts if about == kind]


def note_item(text: str, about: str = "", /, **fields: Any) -> dict[str, Any]:
    return {"kind": "note", "name": "", "text": text, "about": about, "fields": fields}


def new_record(study: str, patient: str | None, dataset: Dataset) -> Record:
    return Record(study, patient, dataset.name, dataset.credit)


def folder_of(out: Path, study: str, patient: str | None) -> Path:
    name = "cohort" if patient is None else safe_name(patient, taken=("cohort", VARIANTS))
    return out / safe_name(study, taken=("store", "index.html")) / name


def write_record(folder: Path, record: Record) -> None:
    write_text(folder / "run.json", json.dumps(vars(record), indent=1, default=plain_value))


def plain_value(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def read_record(folder: Path) -> Record | None:
    path = folder / "run.json"
    try:
        fields = json.loads(path.read_text(encoding="utf-8"))
        check_version(fields.get("format"), path)
        return Record(**fields)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (json.JSONDecodeError, UnicodeDecodeError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is damaged ({error}). Delete it and run the study again.") from None


def records_under(folder: Path, pattern: str) -> dict[Path, Record]:
    """Without drafts."""
    finish_swaps(folder, pattern)
    runs = [path.parent for path in sorted(folder.glob(f"{pattern}/run.json"))]
    found = {path: read_record(path) for path in runs if not target_of(path)}
    return {path: record for path, record in found.items() if record}
