"""Fitting a model to labelled recordings, with people left out in turn."""

from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from wbench.core.english import listing
from wbench.core.errors import InputError, whole
from wbench.datasets.recording import Recording
from wbench.studies.detector.alarms import Case, Scores
from wbench.studies.detector.leaving_out import deal, draw, in_turn
from wbench.studies.detector.model import Sample

FEWEST_PEOPLE = 2  # with seizures, and with ordinary EEG: one to learn from while the other is left out
FOLDS = 5
_MOST_WINDOWS = 3000  # of each class from each person


class Scorer(Protocol):
    def score(self, inputs: np.ndarray) -> np.ndarray: ...


Fit = Callable[[Sequence[Sample]], Scorer]
_Fitted = TypeVar("_Fitted", bound=Scorer)


class People(NamedTuple):
    """Each person's recordings, and the sample of their windows that training sees."""

    cases: dict[str, list[Case]]
    samples: dict[str, Sample]
    not_scored: Mapping[Recording, str] = MappingProxyType({})  # with the reasons

    def only(self, names: Sequence[str]) -> "People":
        return People(
            {name: self.cases[name] for name in names}, {name: self.samples[name] for name in names}
        )

    def without(self, names: Sequence[str]) -> "People":
        return self.only([name for name in self.cases if name not in names])

    def having(self, ictal: bool) -> list[str]:
        return [name for name, sample in self.samples.items() if (sample.ictal == ictal).any()]

    def cases_of(self, names: Sequence[str]) -> list[Case]:
        return [case for name in names for case in self.cases[name]]

    def suffice(self) -> bool:
        return min(len(self.having(ictal)) for ictal in (True, False)) >= FEWEST_PEOPLE

    def require(self, fewest: int, reasons: Sequence[str] = ()) -> None:
        for ictal, what in ((True, "an annotated seizure"), (False, "labelled EEG away from seizures")):
            if len(names := self.having(ictal)) < fewest:
                has = f"only {listing(names)}" if names else "none"
                problem = (
                    f"The detector needs {fewest} patients with {what}, to leave one out, and has {has}."
                )
                raise InputError("\n".join([problem, *reasons]))


def _sample(cases: Sequence[Case], rng: np.random.Generator) -> Sample:
    parts = []
    for masks in ([case.ordinary for case in cases], [case.ictal for case in cases]):
        pool = np.concatenate([case.inputs[mask] for case, mask in zip(cases, masks, strict=True)])
        parts.append(pool[draw(np.ones(len(pool), bool), _MOST_WINDOWS, rng)])
    ictal = np.repeat([False, True], [len(part) for part in parts])
    return Sample(np.concatenate(parts), ictal, np.ones(len(ictal)))


def people_of(cases: Sequence[Case], seed: int) -> People:
    """In order of name, so that the order of the datasets does not matter."""
    by_person: dict[str, list[Case]] = {}
    for case in sorted(cases, key=lambda case: (case.person, case.dataset)):
        by_person.setdefault(case.person, []).append(case)
    samples = {name: _sample(theirs, np.random.default_rng(seed)) for name, theirs in by_person.items()}
    return People(by_person, samples)


def fitted(people: People, fit: Callable[[Sequence[Sample]], _Fitted]) -> _Fitted:
    """A model of all these people.

    Parameters
    ----------
    people : of `labelled`, or some of them.
    fit : a function from their samples to a model with `score(inputs)`, such as `fit_trees`.

    Returns
    -------
    That model.
    """
    return fit([sample for sample in people.samples.values() if len(sample.ictal)])


def scores_of(model: Scorer, cases: Sequence[Case]) -> Scores:
    return {case: case.sustained(model.score(case.inputs)) for case in cases}


def folds_of(people: People, count: int) -> list[list[str]]:
    """Dealt in this order: those with seizures alone, with both classes, and without. That spreads each class."""
    ictal = people.having(True)
    ordinary = people.having(False)
    order = sorted(people.cases, key=lambda name: (name not in ictal, (name in ordinary) == (name in ictal)))
    return deal(order, count)


def cross_validated(people: People, fit: Fit, folds: int = FOLDS) -> Scores:
    """Everyone's scores from a model that has not seen them.

    Parameters
    ----------
    people, fit : as for `fitted`.
    folds : how many groups of people to leave out in turn.

    Returns
    -------
    A dict from each recording, with its labels, to its scores after the 11 s median.
    """
    scores: dict[Case, np.ndarray] = {}
    for left_out, others in in_turn(people.cases, folds_of(people, whole("folds", folds, 2))):
        scores |= scores_of(fitted(people.only(others), fit), people.cases_of(left_out))
    return scores
