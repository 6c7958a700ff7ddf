"""The detector and its rivals on people, and on datasets, that had no part in the model or its threshold."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from wbench.analysis.results import Results
from wbench.core.english import listing
from wbench.core.errors import InputError, positive, warn, whole
from wbench.datasets.catalog import choose_dataset, open_cohort, workspace
from wbench.datasets.dataset import Dataset
from wbench.datasets.recording import Recording
from wbench.studies.detector import model
from wbench.studies.detector.alarms import Case, Scores, case_of, cautions, thresholds
from wbench.studies.detector.building import by_dataset
from wbench.studies.detector.inputs import window_inputs
from wbench.studies.detector.leaving_out import in_turn
from wbench.studies.detector.pipeline import check
from wbench.studies.detector.training import (
    FEWEST_PEOPLE,
    Fit,
    People,
    cross_validated,
    fitted,
    folds_of,
    people_of,
    scores_of,
)
from wbench.studies.detector.trees import fit_trees

DETECTOR = "detector"
ALWAYS = "never stops"
RIVALS = {"line length": ["line_length"], "RAA-RSE-CVA": ["RAA", "RSE", "CVA"]}
_BUDGETS = (1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 200.0)

Cohorts = Mapping[str, tuple[Dataset, list[Recording]]]


class HeldOut(NamedTuple):
    scores: Scores
    thresholds: dict[Case, dict[float, float]]  # for each budget

    def at(self, budget: float) -> dict[Case, float]:
        return {case: own[budget] for case, own in self.thresholds.items()}


@dataclass(frozen=True)
class Validation:
    cohorts: Cohorts
    budget: float
    budgets: list[float]
    seed: int
    people: dict[str, HeldOut] = field(default_factory=dict)  # by model
    datasets: dict[str, dict[str, HeldOut]] = field(default_factory=dict)  # by dataset, then model
    impossible: str = ""  # why there are no results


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


def gather(
    recordings: Sequence[Recording], also: Any, where: Mapping[str, Any], **parameters: Any
) -> Cohorts:
    """The run's own dataset, and further ones to train and test on.

    Parameters
    ----------
    recordings : the run's own.
    also : further datasets, as paths or names in the catalog. Their recordings that cannot be used are left out with
        a warning.
    where : the notebook's `data`, `dataset` and `catalog`.
    parameters : those that `analyse` will get.

    Returns
    -------
    A dict from each dataset's name to the dataset and its usable recordings.
    """

    def usable(recording: Recording) -> bool:
        try:
            check(recording, **parameters)
        except (InputError, OSError) as error:
            warn(f"Left out {recording.patient}/{recording.name}: {error}")
            return False
        return True

    own = choose_dataset(where["data"], where["dataset"], where["catalog"])
    others = []
    for dataset in further_datasets(also, where["catalog"]):
        theirs = dataset.recordings
        if any(recording.keep_marked for recording in recordings):
            theirs = [recording.keeping_marked() for recording in theirs]
        others.append((dataset, list(filter(usable, theirs))))
    return by_dataset([(own, recordings), *others])


def detector_inputs(recording: Recording, *, reference: Sequence[float] | None = None) -> xr.Dataset:
    """What the detector sees of one recording each second.

    Parameters
    ----------
    recording : one of a cohort's.
    reference : (start, stop) seconds as a fixed background. By default the background moves.

    Returns
    -------
    A lazy Dataset with `inputs` (input, window). It is empty for a recording that the detector cannot take.
    """
    try:
        inputs = window_inputs(recording.clean, reference=reference)
    except InputError as error:
        warn(f"Recordings are left out of the comparison of alarms: {error}")
        return xr.Dataset()
    return inputs.to_dataset().assign_attrs(inputs.attrs)


def _held_out(people: People, fit: Fit, groups: Sequence[Sequence[Case]], budgets: list[float]) -> HeldOut:
    """Each group's scores and thresholds, from people who have no recording in it."""
    scores: dict[Case, np.ndarray] = {}
    levels: dict[Case, dict[float, float]] = {}
    folds = [[case.person for case in cases] for cases in groups]
    for cases, (_, names) in zip(groups, in_turn(people.cases, folds), strict=True):
        others = people.only(names)
        others.require(FEWEST_PEOPLE)
        scores |= scores_of(fitted(others, fit), cases)
        found = thresholds(cross_validated(others, fit), budgets)
        levels |= {case: dict(zip(budgets, found, strict=True)) for case in cases}
    return HeldOut(scores, levels)


def _cases(
    cohorts: Cohorts, windows: Results, measures: Results, open_duration: float
) -> dict[str, list[Case]]:
    cases: dict[str, list[Case]] = {name: [] for name in (DETECTOR, *RIVALS)}
    for dataset, (_, recordings) in cohorts.items():
        if unlabelled := [recording.name for recording in recordings if not len(recording.events)]:
            warn(f"These are unlabelled, and so left out of the comparison of alarms: {listing(unlabelled)}.")
        for recording in (r for r in recordings if len(r.events) and "inputs" in windows[r]):
            own = windows[recording]["inputs"].compute()
            ds = measures[recording]
            cases[DETECTOR].append(
                case_of(recording, dataset, own, np.isfinite(own.values[0]), open_duration)
            )
            for name, members in RIVALS.items():
                chosen = ds["inputs"].isel(input=ds["measure"].isin(members).values).assign_attrs(ds.attrs)
                cases[name].append(case_of(recording, dataset, chosen, ds["scored"].values, open_duration))
    return cases


def _logistic(samples: Sequence[model.Sample]) -> model.Model:
    return model.fit(samples, np.arange(samples[0].inputs.shape[1]))


def validate(
    cohorts: Cohorts,
    windows: Results,
    measures: Results,
    *,
    false_alarms_per_day: float = 5.0,
    folds: int | None = None,
    open_duration: float = 30.0,
    seed: int = 0,
) -> Validation:
    """Test the detector and its rivals on people, and on datasets, that had no part in their training.

    Parameters
    ----------
    cohorts : of `gather`.
    windows, measures : each recording's result of `detector_inputs` and of `analyse`.
    false_alarms_per_day : the budget that sets the threshold.
    folds : how many groups of people to leave out in turn. By default each person is left out alone.
    open_duration : the seconds that a seizure with no end lasts.
    seed : for the sample of windows that training sees.

    Returns
    -------
    A `Validation`, for this study's tables and figures. If there are too few people, its `impossible` says so.
    """
    budget = positive("false_alarms_per_day", false_alarms_per_day)
    seed = whole("seed", seed, 0)
    result = Validation(cohorts, budget, sorted({*_BUDGETS, budget}), seed)
    cases = _cases(cohorts, windows, measures, open_duration)
    count = folds and whole("folds", folds, 3)
    for name, own in cases.items():
        people = people_of(own, seed)
        fit = partial(fit_trees, seed=seed) if name == DETECTOR else _logistic
        try:
            people.require(FEWEST_PEOPLE + 1)
            groups = [people.cases_of(names) for names in folds_of(people, count or len(people.cases))]
            result.people[name] = _held_out(people, fit, groups, result.budgets)
        except InputError as error:
            if name == DETECTOR:
                return Validation(cohorts, budget, result.budgets, seed, impossible=str(error))
            warn(f"The model of {name} is left out of the comparison of alarms: {error}")
        for dataset in dict.fromkeys(case.dataset for case in own):
            group = [case for case in own if case.dataset == dataset]
            results = result.datasets.setdefault(dataset, {})
            if people.without([case.person for case in group]).suffice():
                results[name] = _held_out(people, fit, [group], result.budgets)
    always = {case: np.ones(len(case.times)) + np.where(case.known, 0, np.nan) for case in cases[DETECTOR]}
    result.people[ALWAYS] = HeldOut(always, dict.fromkeys(always, dict.fromkeys(result.budgets, 0.0)))
    for text in cautions(result.people[DETECTOR].scores, budget):
        warn(text)
    return result
