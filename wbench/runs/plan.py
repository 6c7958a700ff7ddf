"""Deciding what has to run, and finding what would fail before any notebook starts."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

from wbench.analysis.groups import groups_of
from wbench.core.english import listing
from wbench.core.errors import InputError, collect_warnings
from wbench.core.signal import duration_of, stretches_of
from wbench.core.spans import total_seconds
from wbench.datasets.dataset import Dataset
from wbench.datasets.recording import Recording
from wbench.runs import store
from wbench.runs.code import digest, source_hash
from wbench.runs.fingerprint import basis_of, file_hash, whole_code
from wbench.runs.left_out import as_analysed, require_something
from wbench.runs.notebook import ON_REQUEST, STUDIES, SUPPLIED, Notebook
from wbench.runs.record import folder_of, read_record
from wbench.runs.standing import has_results

# The parameters that name an interval or an event.
_ABOUT_TIMES = (
    "reference",
    "detector_reference",
    "onset_reference",
    "standardise_over",
    "compare",
    "seconds",
)


@dataclass
class Job:
    """One notebook for one patient, or for the cohort."""

    notebook: Notebook
    patient: str | None
    chosen: dict[str, Any]  # parameters that replace defaults
    folder: Path
    error: str = ""
    reused: bool = False
    inputs: dict[str, str] = field(default_factory=dict)  # a fingerprint for each usable patient
    failures: dict[str, str] = field(default_factory=dict)  # of a cohort's patients
    groups: dict[str, list[str]] = field(default_factory=dict)  # that the parameter `by` makes
    further: list[str] = field(default_factory=list)  # fingerprints of the datasets in the parameter `also`
    excluded: dict[str, str] = field(default_factory=dict)  # by the catalog, for a cohort to name
    seconds: dict[str, float] = field(default_factory=dict)  # of the EEG that it will analyse, by patient

    @property
    def name(self) -> str:
        return f"{self.notebook.study} {self.patient or 'cohort'}"

    @property
    def parameters(self) -> dict[str, Any]:
        known = {name: value for name, value in self.notebook.defaults.items() if value is not ...}
        return {name: value for name, value in (known | self.chosen).items() if name not in SUPPLIED}

    @property
    def stamp(self) -> str:
        path = self.notebook.path
        named = [file_hash(Path(v)) for v in self.parameters.values() if isinstance(v, str) and _is_file(v)]
        code = source_hash([path, *path.parent.glob("*.py")])
        data = self.inputs, self.failures, self.groups, self.further, self.excluded
        return digest(code, whole_code(), self.parameters, named, *data)


def _is_file(text: str) -> bool:
    try:
        return Path(text).is_file()
    except (OSError, ValueError):
        return False


def is_current(job: Job, out: Path) -> bool:
    """Whether an earlier run had the same stamp, and everything it made is still there."""
    record = read_record(job.folder)
    if not (job.notebook.self_contained and record and record.status == "done" and record.stamp == job.stamp):
        return False
    keys = [key for result in record.results.values() for key in result.values()]
    return all((job.folder / file).exists() for file in record.files) and all(
        store.is_stored(out, k) for k in keys
    )


def recorded_seconds(recording: Recording) -> float:
    return total_seconds(recording.stretches)


def _fingerprint(dataset: Dataset, patient: str) -> str:
    shown = dataset.name, dataset.credit, [recording.remarks for recording in dataset[patient]]
    excluded = [(each.name, each.exclusion) for each in dataset[patient][0].siblings.excluded]
    return digest(shown, excluded, basis_of(dataset[patient]))


def _form(recording: Recording, parameters: Mapping[str, Any]) -> str:
    """All that a study's check depends on, but for too short a length. Most of a cohort's files have the same."""
    eeg = recording.clean
    labels = {name: coord.values.tolist() for name, coord in eeg.coords.items() if "time" not in coord.dims}
    form = [labels, eeg.attrs["sfreq"], eeg.attrs.get("bad_pairs"), recording.mains]
    if any(parameters.get(name) is not None for name in _ABOUT_TIMES):
        form += [recording.patient, eeg.shape, stretches_of(eeg), recording.events.to_numpy().tolist()]
    return digest(form)


def _further(job: Job, dataset: Dataset) -> list[str]:
    """So that a change in the detector's other datasets is noticed too."""
    if job.notebook.study != "detector" or not (also := job.parameters.get("also")):
        return []
    from wbench.studies.detector.cohorts import further_datasets

    prints = []
    for other in further_datasets(also, dataset.origin["catalog"]):
        for patient in other:
            try:
                prints.append(_fingerprint(other, patient))
            except (InputError, OSError) as error:
                prints.append(str(error))
    return prints


def _check(job: Job, dataset: Dataset, patient: str, passed: dict[str, float]) -> None:
    """`passed` has the forms that this notebook's check has accepted, each with its shortest length."""
    study = job.notebook.study
    checked = study in (*STUDIES, *ON_REQUEST) and job.notebook.self_contained
    recordings = as_analysed(dataset[patient], job.parameters.get("keep_marked", False))
    require_something(recordings)
    for recording in sorted(recordings, key=lambda recording: duration_of(recording.clean)):
        form = _form(recording, job.parameters)
        if passed.get(form, math.inf) <= duration_of(recording.clean):
            continue
        if checked and (job.patient is not None or study in ON_REQUEST):
            try:
                import_module(f"wbench.studies.{study}").check(recording, **job.parameters)
            except InputError as error:
                raise InputError(f"{recording.path.name}: {error}") from None
        passed[form] = duration_of(recording.clean)


def _require_patients(notebook: Notebook, jobs: Sequence[Job]) -> None:
    usable = [name for job in jobs for name in job.inputs]
    fewest = notebook.options.get("fewest_patients", 1)
    if len(usable) >= fewest:
        return
    causes: dict[str, str] = {}  # one example of each, whichever file it is about
    for error in (error for job in jobs for error in job.failures.values()):
        causes.setdefault(error.partition(": ")[2] or error, error)
    problem = (
        f"it needs {fewest} patients, but has only {listing(usable)}" if usable else "no patient can be run"
    )
    raise InputError("\n".join([f"{notebook.study}: {problem}.", *list(causes.values())[:5]]))


def _prepare(
    job: Job,
    dataset: Dataset,
    prints: Mapping[str, str],
    unreadable: Mapping[str, str],
    out: Path,
    force: bool,
    passed: dict[str, float],
) -> None:
    """Fill in the job's inputs and failures."""
    job.failures = {name: error for name, error in unreadable.items() if job.patient in (None, name)}
    job.inputs = {name: value for name, value in prints.items() if job.patient in (None, name)}
    job.further = _further(job, dataset)
    job.reused = not force and is_current(job, out)
    for name in [] if job.reused else list(job.inputs):
        try:
            _check(job, dataset, name, passed)
            job.seconds[name] = sum(map(recorded_seconds, dataset[name]))
        except InputError as error:
            job.failures[name] = str(error)
            del job.inputs[name]
    if job.patient is not None:
        job.error = job.failures.get(job.patient, "")


def plan(
    notebooks: Sequence[Notebook],
    chosen: Sequence[dict[str, Any]],
    dataset: Dataset,
    patients: Sequence[str],
    out: Path,
    force: bool,
    whole_cohort: bool = False,
    stage: Callable[[str], None] = lambda text: None,
) -> list[Job]:
    """The jobs, patients first. It raises if a notebook could run for no patient at all.

    With `whole_cohort`, a cohort takes every patient, and those who have no results yet are run too.
    """
    named = list(dict.fromkeys(dataset[name][0].patient for name in patients or dataset))
    pooling = {notebook.study for notebook in notebooks if whole_cohort and not notebook.for_each_patient}
    names = list(dataset) if pooling else named
    prints = {}
    unreadable = {}
    jobs = []
    with collect_warnings([]):  # each notebook reports its own
        for name in names:
            stage(f"Checking the files of {name}")
            try:
                prints[name] = _fingerprint(dataset, name)
            except (InputError, OSError) as error:
                unreadable[name] = str(error)
        for notebook, values in zip(notebooks, chosen, strict=True):
            study = notebook.study
            due = [
                n
                for n in names
                if n in named or (study in pooling and not has_results(folder_of(out, study, n)))
            ]
            owners: Sequence[str | None] = due if notebook.for_each_patient else [None]
            own = [Job(notebook, owner, values, folder_of(out, study, owner)) for owner in owners]
            jobs += own
            if not notebook.for_each_patient:
                own[0].excluded = dataset.excluded
            if (
                notebook.self_contained
                and not notebook.for_each_patient
                and (by := own[0].parameters.get("by"))
            ):
                own[0].groups = groups_of(dataset.participants.loc[names], by)
            if not notebook.for_each_patient and any(j.notebook.study == study and j.patient for j in jobs):
                own[0].inputs = dict(prints)
                own[0].failures = dict(unreadable)
                continue  # it reads its patients' results, and not their recordings
            passed: dict[str, float] = {}
            for job in own:
                stage(f"Checking the parameters of {job.name}")
                _prepare(job, dataset, prints, unreadable, out, force, passed)
            _require_patients(notebook, own)
    # By patient, so that side by side different studies compile their kernels and not the same ones twice.
    return sorted(jobs, key=lambda job: [*names, None].index(job.patient))
