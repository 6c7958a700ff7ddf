"""The two calls with which a notebook begins its run."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from wbench.core.english import listing
from wbench.core.files import safe_name
from wbench.datasets.catalog import PathLike, choose_dataset, workspace
from wbench.datasets.dataset import Dataset
from wbench.runs.cluster import connect
from wbench.runs.record import new_record, read_record, records_under
from wbench.runs.run import Run, own_folder


def _output_folder(out: PathLike | None, dataset: Dataset) -> Path:
    return (
        workspace() / "results" / safe_name(dataset.name)
        if out is None
        else Path(out).expanduser().absolute()
    )


def _own_study(study: str, patient: str | None, out: Path) -> str:
    """A renamed copy of a notebook must write to its own folder, and not over the original's results."""
    record = read_record(here) if (here := own_folder(patient, out)) else None
    return record.study if record else study


def start_run(
    study: str,
    patient: str | None = None,
    *,
    data: PathLike | None = None,
    dataset: str | None = None,
    catalog: PathLike | None = None,
    out: PathLike | None = None,
    scheduler: str | None = None,
    keep_marked: bool = False,
) -> Run:
    """Begin a patient notebook.

    Parameters
    ----------
    study : the notebook's name, and so its output folder's.
    patient : by default the first.
    data, dataset, catalog : which recordings, as on the command line. By default the demo.
    out : the output folder; by default results/<dataset>.
    scheduler : the address of a dask.distributed cluster to compute on.
    keep_marked : True gives recordings in which marks leave no span and no seizure out. Bad channels stay out.

    Returns
    -------
    A run, which has the patient's `recordings` and stores what the notebook computes and shows.

    Examples
    --------
    >>> wb.start_run("mine", data="recordings").patient
    '01'
    """
    chosen = choose_dataset(data, dataset, catalog)
    patient = chosen[chosen.patients[0] if patient is None else patient][0].patient
    connect(scheduler)
    folder = _output_folder(out, chosen)
    record = new_record(_own_study(study, patient, folder), patient, chosen)
    run = Run(record, chosen, folder, [patient], keep_marked)
    run._follow(study, sys._getframe(1).f_globals)
    return run


def start_cohort(
    study: str,
    patients: Sequence[str] | None = None,
    *,
    failures: Mapping[str, str] | None = None,
    data: PathLike | None = None,
    dataset: str | None = None,
    catalog: PathLike | None = None,
    out: PathLike | None = None,
    scheduler: str | None = None,
    keep_marked: bool = False,
) -> Run:
    """Begin a cohort notebook, by default for every patient.

    Parameters
    ----------
    patients : by default all.
    failures : patients to leave out, each with the reason.
    study, data, dataset, catalog, out, scheduler, keep_marked : as for `start_run`.

    Returns
    -------
    A run, whose `summaries` gives each patient's result.

    Examples
    --------
    >>> len(wb.start_cohort("mine", data="recordings").recordings)
    1
    """
    chosen = choose_dataset(data, dataset, catalog)
    folder = _output_folder(out, chosen)
    record = new_record(_own_study(study, None, folder), None, chosen)
    record.patients = [chosen[name][0].patient for name in patients or chosen if name not in (failures or {})]
    connect(scheduler)
    run = Run(record, chosen, folder, record.patients, keep_marked)
    run._follow(study, sys._getframe(1).f_globals)
    run._name_excluded_patients()
    if not any(other.patient for other in records_under(run.folder.parent, "*").values()):
        run._pooled = study
    if others := [name for name in chosen if name not in (*record.patients, *(failures or {}))]:
        text = f"The {record.study} cohort was run without {listing(others)}."
        run._note(text, "patients_not_run", study=record.study, patients=others)
    run._leave_out(failures or {})
    return run
