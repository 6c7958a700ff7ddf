"""The detector and its rivals on people, and on datasets, that had no part in the model or its threshold."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from wbench.core.errors import InputError, positive, warn, whole
from wbench.datasets.recording import Recording
from wbench.studies.detector.alarms import Case, Scores, cautions
from wbench.studies.detector.cohorts import Cohorts
from wbench.studies.detector.training import FEWEST_PEOPLE, People, Scorer, folds_of, scores_of

DETECTOR = "detector"
ALWAYS = "never stops"
_BUDGETS = (1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 200.0)

Trained = tuple[Scorer, Mapping[float, float]]  # a model, and its threshold for each budget


class HeldOut(NamedTuple):
    scores: Scores
    thresholds: dict[Case, Mapping[float, float]]  # for each budget

    def at(self, budget: float) -> dict[Case, float]:
        return {case: levels[budget] for case, levels in self.thresholds.items()}

    def of_dataset(self, name: str) -> "HeldOut":
        scores = {case: series for case, series in self.scores.items() if case.dataset == name}
        return HeldOut(scores, self.thresholds)


@dataclass(frozen=True)
class Validation:
    cohorts: Cohorts
    budget: float
    budgets: list[float]
    seed: int
    not_scored: dict[str, Mapping[Recording, str]]  # by model, with the reasons
    people: dict[str, HeldOut] = field(default_factory=dict)  # by model
    datasets: dict[str, dict[str, HeldOut]] = field(default_factory=dict)  # by dataset, then model
    impossible: str = ""  # why there are no results


def _held_out(
    people: People, train: Callable[[People], Trained], groups: Sequence[Sequence[Case]]
) -> HeldOut:
    """Each group's scores and thresholds, from people who have no recording in it."""
    scores: dict[Case, np.ndarray] = {}
    levels: dict[Case, Mapping[float, float]] = {}
    for cases in groups:
        others = people.without([case.person for case in cases])
        others.require(FEWEST_PEOPLE)
        model, thresholds = train(others)
        scores |= scores_of(model, cases)
        levels |= dict.fromkeys(cases, thresholds)
    return HeldOut(scores, levels)


def _never_stopping(cases: Sequence[Case], budgets: Sequence[float]) -> HeldOut:
    scores = {case: np.where(case.known, 1.0, np.nan) for case in cases}
    return HeldOut(scores, dict.fromkeys(scores, dict.fromkeys(budgets, 0.0)))


def leave_out(
    cohorts: Cohorts,
    people: Mapping[str, People],
    train: Callable[..., Trained],
    *,
    false_alarms_per_day: float = 5.0,
    folds: int | None = None,
    seed: int = 0,
) -> Validation:
    """Score each person, and then each whole dataset, with what `train` makes of the others alone.

    Parameters
    ----------
    cohorts : of `open_datasets`.
    people : for each model's name, its result of `labelled`. One name must be "detector".
    train : a function `train(others, name, budgets)` that gives a model, and a dict from each budget to its threshold.
    false_alarms_per_day : the budget to report. Others from 1 to 200 are tried too.
    folds : how many groups of people to leave out in turn. By default each person is left out alone.
    seed : for the intervals in the tables.

    Returns
    -------
    A `Validation`, for this study's tables and figures. If there are too few people, its `impossible` says so.
    """
    if DETECTOR not in people:
        raise InputError(f"One of the models must be named {DETECTOR!r}.")
    budget = positive("false_alarms_per_day", false_alarms_per_day)
    count = folds and whole("folds", folds, 3)
    not_scored = {name: everyone.not_scored for name, everyone in people.items()}
    result = Validation(cohorts, budget, sorted({*_BUDGETS, budget}), whole("seed", seed, 0), not_scored)
    for name, everyone in people.items():
        train_this = partial(train, name=name, budgets=result.budgets)
        try:
            everyone.require(FEWEST_PEOPLE + 1)
            groups = [everyone.cases_of(names) for names in folds_of(everyone, count or len(everyone.cases))]
            result.people[name] = _held_out(everyone, train_this, groups)
        except InputError as error:
            if name == DETECTOR:
                return replace(result, people={}, datasets={}, impossible=str(error))
            warn(f"The model of {name} is left out of the comparison of alarms: {error}")
        cases = everyone.cases_of(list(everyone.cases))
        for dataset in cohorts:
            group = [case for case in cases if case.dataset == dataset]
            if not group:
                continue
            by_model = result.datasets.setdefault(dataset, {})
            if everyone.without([case.person for case in group]).suffice():
                by_model[name] = _held_out(everyone, train_this, [group])
    scores = result.people[DETECTOR].scores
    result.people[ALWAYS] = _never_stopping(list(scores), result.budgets)
    for text in cautions(scores, budget):
        warn(text)
    return result
