"""Opening stored results from Python."""

import os
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from wbench.core.english import listing
from wbench.core.errors import InputError, unknown, warn
from wbench.formats.paths import existing
from wbench.runs.record import Record, folder_of, records_under
from wbench.runs.standing import differing_parameters, kept_copies, later_failure, with_store
from wbench.runs.store import load
from wbench.runs.stored_names import StoredName


def stored(out: Path, record: Record, name: str) -> Any:
    if record.status == "failed":
        raise InputError(f"The {record.study} run of {record.patient or 'the cohort'} failed: {record.error}")
    if name not in record.results:
        raise InputError(unknown("result", name, record.results))
    keys = record.results[name]
    if "" in keys:
        return load(out, keys[""])
    return {_named(label, record): load(out, key) for label, key in keys.items()}


def _named(label: str, record: Record) -> StoredName:
    name = StoredName(label)
    name.plain = record.recordings.get(label)
    return name


def _usable(out: Path, folder: Path, record: Record, name: str) -> Record:
    """The run in this folder, or the one before if that was made by hand and did not get as far as this result."""
    whose = f"The {record.study} results of {record.patient or 'the cohort'} are from an earlier run"
    if record.status == "started" and name not in record.results:
        for copy, earlier in kept_copies(out, folder):
            if earlier.status != "failed" and name in earlier.results:
                warn(f"{whose}, kept in {copy}. The latest was begun by hand, and has no {name!r}.")
                return earlier
    if error := later_failure(folder):
        warn(f"{whose}. The latest failed: {error}")
    return record


def _excluded(records: Iterable[Record]) -> list[str]:
    """The patients whom the catalog excluded when the cohort was run. They may have results from before."""
    return [fields["patient"] for record in records for fields in record.notes_about("excluded")]


def _warn_of_missing(study: str, records: list[Record], found: Collection[str], name: str) -> None:
    why = {patient: "not run" for record in records for patient in (*record.alongside, *record.patients)}
    why |= {patient: "failed" for record in records for patient in record.failures}
    reasons = {"failed": "failed", "started": "unfinished", "done": f"no {name!r}"}
    why |= {record.patient: reasons[record.status] for record in records if record.patient}
    why |= dict.fromkeys(_excluded(records), "excluded by the catalog")
    if missing := [f"{patient} ({reason})" for patient, reason in why.items() if patient not in found]:
        warn(f"These patients are missing from the {study} results: {listing(missing, 40)}.")


def _warn_of_mixture(study: str, records: Mapping[str, Record]) -> None:
    if differing := differing_parameters(records):
        warn(f"The {study} patients were not all run with the same settings: {differing}.")
    datasets = {record.dataset: patient for patient, record in records.items()}
    if len(datasets) > 1:
        examples = listing(f"{patient} is from {dataset}" for dataset, patient in datasets.items())
        warn(f"The {study} patients are not all from one dataset: {examples}.")


def open_results(
    out: str | os.PathLike[str], study: str, patient: str | None = None, *, name: str = "measures"
) -> Any:
    """A run's stored results as lazy xarray Datasets.

    The recordings' names bring their events along, so `by_period` and `around` take the result, or any
    dict that keeps those names as its keys. It warns of patients who are missing or were run with other
    settings, and of results that a later run failed to replace.

    Parameters
    ----------
    out : the run's output folder, or an entry of its history.
    study : the study's name.
    patient : gives a dict by recording. Without it, a dict of those by patient, leaving out any who have none.
    name : which step's results. "summary" gives instead the one small Dataset for each patient that the
        cohort notebook uses.

    Returns
    -------
    Lazy Datasets in dicts by patient and then by recording, as `patient` and `name` decide.

    Examples
    --------
    >>> wb.by_period(wb.open_results("results/recordings", "eigenspectrum")).eigenvalue.dims
    ('patient', 'period', 'mode', 'scale')
    """
    folder = existing(Path(out))
    runs = records_under(folder_of(folder, study, None).parent, "*")
    shared = with_store(folder)
    if not (runs := {path: record for path, record in runs.items() if not record.variants}):
        studies = {record.study for record in records_under(folder, "*/*").values()}
        raise InputError(f"{folder}: {unknown('study', study, sorted(studies))}")
    found: dict[str, Any] = {}
    if patients := {record.patient: path for path, record in runs.items() if record.patient}:
        wanted = {who: path for who, path in patients.items() if patient in (None, who)}
        if patient is None:
            wanted = {who: path for who, path in wanted.items() if who not in _excluded(runs.values())}
        records = {who: _usable(folder, path, runs[path], name) for who, path in wanted.items()}
        sound = {who: record for who, record in records.items() if patient or record.status != "failed"}
        # If nobody has the result, `stored` says which there are.
        sound = {who: record for who, record in sound.items() if name in record.results} or sound
        found = {who: stored(shared, record, name) for who, record in sound.items()}
        _warn_of_mixture(study, sound)
    else:  # a study with only a cohort notebook
        for label, result in stored(shared, _usable(folder, *next(iter(runs.items())), name), name).items():
            owner, _, recording = label.partition("/")
            bare_name = StoredName(recording)
            bare_name.plain = label.plain
            found.setdefault(owner, {})[bare_name] = result
    if patient is None:
        _warn_of_missing(study, list(runs.values()), found, name)
    elif patient not in found:
        raise InputError(unknown("patient", patient, patients or found))
    return found if patient is None else found[patient]
