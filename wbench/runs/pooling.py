"""The patients' results that a cohort notebook pools: present, current and comparable."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from wbench.core.english import listing
from wbench.core.errors import InputError, collect_warnings
from wbench.datasets.dataset import Dataset
from wbench.runs.batch import run_notebooks
from wbench.runs.batch_progress import Progress
from wbench.runs.fingerprint import basis_of
from wbench.runs.notebook import SUPPLIED, find_notebook
from wbench.runs.record import Record, folder_of, read_record
from wbench.runs.store import is_stored


def patient_records(study: str, out: Path, patients: Sequence[str]) -> dict[str, Record]:
    found = {patient: read_record(folder_of(out, study, patient)) for patient in patients}
    return {patient: record for patient, record in found.items() if record}


def _is_current(record: Record | None, name: str, dataset: Dataset, out: Path) -> bool:
    if (
        record
        and name in record.results
        and all(is_stored(out, key) for key in record.results[name].values())
    ):
        with suppress(InputError, OSError), collect_warnings([]):  # running it again reports those
            return record.basis == basis_of(dataset[str(record.patient)])
    return False


def bring_up_to_date(
    study: str, name: str, dataset: Dataset, out: Path, patients: Sequence[str], progress: Progress
) -> dict[str, str]:
    """Run the patient notebook where the result `name` is missing or stale, and return the failures.

    A patient keeps the parameters of their last run, and a new one takes those of the first who has any.
    """
    records = patient_records(study, out, patients)
    if not (
        due := [patient for patient in patients if not _is_current(records.get(patient), name, dataset, out)]
    ):
        return {}
    try:
        notebook = find_notebook(f"{study}_patient")
    except InputError:
        raise InputError(
            f"The {study} result {name!r} is missing or out of date for {listing(due)}. Run those patients first."
        ) from None
    groups: dict[str, tuple[dict, list[str]]] = {}
    for patient in due:
        record = records.get(patient) or next(iter(records.values()), None)
        used = record.parameters if record else {}
        settings = {
            key: value for key, value in used.items() if key in notebook.defaults and key not in SUPPLIED
        }
        groups.setdefault(repr(settings), (settings, []))[1].append(patient)
    failures: dict[str, str] = {}
    for settings, names in groups.values():
        try:
            jobs = run_notebooks(
                [notebook], dataset, out, patients=names, settings=settings, progress=progress
            )
            failures |= {str(job.patient): job.error for job in jobs if job.error}
        except InputError as error:
            if len(failures) + len(names) == len(patients):
                raise
            failures |= dict.fromkeys(names, str(error))
    return failures
