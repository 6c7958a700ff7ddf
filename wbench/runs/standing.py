"""How runs stand to each other: which are newer than their cohort, have a failed successor, or differ."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from wbench.core.english import listing
from wbench.runs.code import digest
from wbench.runs.drafts import FAILED_RUN
from wbench.runs.record import Record, read_record

HISTORY = "history"


def outcome(record: Record) -> str:
    """Changes when a patient's run gives a cohort something else to pool."""
    return digest(record.results or record.stamp)


def newer_than(cohort: Record, patients: Iterable[Record]) -> list[str]:
    """Those of a cohort's patients whose runs are no longer the ones that it pooled."""
    return [
        record.patient
        for record in patients
        if record.patient in cohort.patients
        and record.patient is not None
        and (
            outcome(record) != cohort.pooled[record.patient]
            if record.patient in cohort.pooled
            else record.format > cohort.format  # format 1 does not say what it pooled
        )
    ]


def has_results(folder: Path) -> bool:
    """Whether the run in this folder has anything to lose."""
    if not (record := read_record(folder)) or record.status == "failed":
        return False
    return record.status == "done" or bool(record.results or record.items or record.files)


def later_failure(folder: Path) -> str:
    """The error of a run that failed after the one in this folder, if there is one."""
    return record.error if (record := read_record(folder / FAILED_RUN)) else ""


def differing_parameters(records: Mapping[str, Record]) -> str:
    """Each parameter that is not the same for all, with an example of each value."""
    examples: dict[str, dict[str, str]] = {}
    for patient, record in records.items():
        for name, value in record.parameters.items():
            text = f"{value:g}" if type(value) in (int, float) else repr(value)
            examples.setdefault(name, {}).setdefault(text, patient)
    for patient, record in records.items():  # the runner records them all, and a run by hand only some
        for name, values in examples.items():
            if record.status == "done" and name not in record.parameters and set(values) != {"None"}:
                values.setdefault("absent", patient)
    return "; ".join(
        f"{name} is {listing(f'{value} for {patient}' for value, patient in values.items())}"
        for name, values in examples.items()
        if len(values) > 1
    )


def kept_copies(out: Path, folder: Path) -> list[tuple[Path, Record]]:
    """The earlier runs of this folder that are in the history, the latest first."""
    copies = [entry.joinpath(*folder.parts[-2:]) for entry in sorted(out.glob(f"{HISTORY}/[0-9]*/"))[::-1]]
    return [(copy, record) for copy in copies if (record := read_record(copy))]


def with_store(folder: Path) -> Path:
    """An entry of the history uses the store of the output folder that it is in."""
    return folder.parents[1] if folder.parent.name == HISTORY and not (folder / "store").is_dir() else folder
