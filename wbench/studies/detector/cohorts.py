"""The notebook's datasets, and their recordings' inputs with labels, person by person."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from wbench.analysis.results import Results
from wbench.core.english import listing
from wbench.core.errors import InputError, unknown, warn, whole
from wbench.datasets.catalog import choose_dataset, open_cohort, workspace
from wbench.datasets.dataset import Dataset
from wbench.datasets.recording import Recording
from wbench.studies.detector.alarms import Case, case_of
from wbench.studies.detector.building import by_dataset
from wbench.studies.detector.inputs import NOT_SCORED, require_background
from wbench.studies.detector.pipeline import reference_holds_seizure
from wbench.studies.detector.training import People, people_of

Cohorts = Mapping[str, tuple[Dataset, list[Recording]]]


def further_datasets(also: Any, catalog: str | os.PathLike[str] | None = None) -> list[Dataset]:
    """Paths, from the workspace if they are relative, or names in the catalog."""
    sources = [also] if isinstance(also, str | os.PathLike) else also or []
    if not isinstance(sources, Sequence) or not all(isinstance(s, str | os.PathLike) for s in sources):
        raise InputError(f"also must be a list of paths or of names in the catalog, got {also!r}.")
    paths = [workspace() / Path(source).expanduser() for source in sources]
    return [
        open_cohort(path) if path.exists() else choose_dataset(None, str(source), catalog)
        for source, path in zip(sources, paths, strict=True)
    ]


def open_datasets(recordings: Sequence[Recording], also: Any, where: Mapping[str, Any]) -> Cohorts:
    """The run's own dataset, and further ones to train and test on. A file that is given twice counts once.

    Parameters
    ----------
    recordings : the run's own.
    also : further datasets, as paths or names in the catalog. Their files that do not open are left out with a warning.
    where : the notebook's `data`, `dataset` and `catalog`.

    Returns
    -------
    A dict from each dataset's name to the dataset and its recordings.
    """

    def opens(recording: Recording) -> bool:
        try:
            _ = recording.clean, recording.events
        except (InputError, OSError) as error:
            warn(f"Left out {recording.patient}/{recording.name}: {error}")
            return False
        return True

    cohorts = [(choose_dataset(where["data"], where["dataset"], where["catalog"]), recordings)]
    for dataset in further_datasets(also, where["catalog"]):
        theirs = dataset.recordings
        if any(recording.keep_marked for recording in recordings):
            theirs = [recording.keeping_marked() for recording in theirs]
        cohorts.append((dataset, list(filter(opens, theirs))))
    return by_dataset(cohorts)


def where_possible(step: Callable[..., Any], whose: str) -> Callable[..., Any]:
    """A step for `run.compute` that goes on after a recording that it cannot take.

    Parameters
    ----------
    step : a function of a recording, which may raise an `InputError`.
    whose : who does not score that recording, for the warning.

    Returns
    -------
    The same step, which then gives an empty Dataset with the reason in attrs["not_scored"].
    """

    def attempt(recording: Recording, **parameters: Any) -> Any:
        try:
            return step(recording, **parameters)
        except InputError as error:
            warn(f"{recording.path.name}: It is not scored by {whose}. {error}", kind=NOT_SCORED)
            return xr.Dataset(attrs={NOT_SCORED: str(error)})

    return attempt


def _detector_case(
    recording: Recording,
    dataset: str,
    result: xr.Dataset,
    reference: Sequence[float] | None,
    open_duration: float,
) -> Case:
    inputs = result["inputs"].compute().assign_attrs(result.attrs)
    known = inputs.notnull().all("input").values
    require_background(inputs["window"].values[known], reference)
    return case_of(recording, dataset, inputs, known, open_duration)


def _rival_case(
    recording: Recording, dataset: str, result: xr.Dataset, measures: Sequence[str], open_duration: float
) -> Case:
    if reference_holds_seizure(recording, result.attrs.get("reference"), open_duration):
        raise InputError("The rivals' `reference` overlaps a seizure, so they have no background.")
    inputs = result["inputs"].isel(input=result["measure"].isin(measures).values).assign_attrs(result.attrs)
    return case_of(recording, dataset, inputs, result["scored"].values, open_duration)


def _require_measures(results: Results, measures: Sequence[str]) -> None:
    present = {str(name) for result in results.values() for name in np.ravel(result.get("measure", []))}
    for name in measures:
        if present and name not in present:
            raise InputError(unknown("measure", name, sorted(present)))


def labelled(
    cohorts: Cohorts,
    results: Results,
    measures: Sequence[str] | None = None,
    *,
    reference: Sequence[float] | None = None,
    open_duration: float = 30.0,
    seed: int = 0,
) -> People:
    """One model's inputs with their labels, person by person, and the sample of them that training sees.

    The sample is up to 3000 windows in seizures and 3000 away from them, from each person.

    Parameters
    ----------
    cohorts : of `open_datasets`.
    results : each recording's result of `over_pairs`, or of `epoch_inputs`.
    measures : for results of `epoch_inputs`, the names of those to take.
    reference : for results of `over_pairs`, the one that `background` was given.
    open_duration : the seconds that a seizure with no end lasts.
    seed : for the sample.

    Returns
    -------
    The people, for `leave_out`. Their `not_scored` gives the reason for each recording that has no part.
    """
    _require_measures(results, measures or [])
    cases = []
    reasons = {}
    unannounced: dict[str, list[str]] = {}
    for dataset, (_, recordings) in cohorts.items():
        for recording in recordings:
            result = results[recording]
            if "inputs" not in result:
                reasons[recording] = result.attrs[NOT_SCORED]
                continue
            try:
                if not len(recording.events):
                    raise InputError("It is unlabelled.")
                if measures is None:
                    cases.append(_detector_case(recording, dataset, result, reference, open_duration))
                else:
                    cases.append(_rival_case(recording, dataset, result, measures, open_duration))
            except InputError as error:
                reasons[recording] = str(error)
                unannounced.setdefault(str(error), []).append(recording.name)
    for reason, names in unannounced.items():
        warn(f"Not scored in the comparison of alarms: {listing(names)}. {reason}", kind=NOT_SCORED)
    return people_of(cases, whole("seed", seed, 0))._replace(not_scored=reasons)
