"""From datasets to a trained detector, with a record of what went into it."""

import os
from collections.abc import Iterable, Sequence
from functools import partial
from importlib.metadata import version

import numpy as np

from wbench import __version__
from wbench.core.english import listing
from wbench.core.errors import InputError, collect_warnings, positive, warn, whole
from wbench.datasets.catalog import open_cohort
from wbench.datasets.dataset import Dataset
from wbench.datasets.recording import Recording
from wbench.preprocess.montage import Montage
from wbench.studies.detector import modelfile
from wbench.studies.detector.alarms import Case, case_of, cautions, counts
from wbench.studies.detector.inputs import (
    INPUTS,
    check_choices,
    model_inputs,
    pair_measures,
    require_background,
)
from wbench.studies.detector.thresholds import tail_thresholds
from wbench.studies.detector.trained import Detector
from wbench.studies.detector.training import FEWEST_PEOPLE, cross_validated, fitted, people_of
from wbench.studies.detector.trees import fit_trees

Cohort = Dataset | str | os.PathLike[str]


def by_dataset(
    cohorts: Iterable[tuple[Dataset, Sequence[Recording]]],
) -> dict[str, tuple[Dataset, list[Recording]]]:
    """Under distinct names, with each file once."""
    named: dict[str, tuple[Dataset, list[Recording]]] = {}
    files = set()
    people = dict[str, str]()
    for dataset, recordings in cohorts:
        name = dataset.name if dataset.name not in named else f"{dataset.name} ({len(named) + 1})"
        fresh = [recording for recording in recordings if recording.path.resolve() not in files]
        files |= {recording.path.resolve() for recording in fresh}
        if len(fresh) < len(recordings):
            warn(f"{len(recordings) - len(fresh)} recordings of {name} are given twice, and count once.")
        if shared := sorted({r.patient for r in fresh if people.setdefault(r.patient, name) != name}):
            warn(f"{name} has patient IDs of another dataset ({listing(shared)}). Each counts as one person.")
        named |= {name: (dataset, fresh)} if fresh else {}
    return named


def _opened(cohorts: Cohort | Iterable[Cohort]) -> list[Dataset]:
    several = isinstance(cohorts, Iterable) and not isinstance(cohorts, Dataset | str)
    given = list(cohorts) if several and isinstance(cohorts, Iterable) else [cohorts]
    if not given or not all(isinstance(each, Dataset | str | os.PathLike) for each in given):
        raise InputError("cohorts must be datasets as open_cohort gives them, or their paths or names.")
    return [each if isinstance(each, Dataset) else open_cohort(each) for each in given]  # type: ignore[arg-type]


def _source(name: str, dataset: Dataset, cases: Sequence[Case]) -> modelfile.Source:
    used = [
        modelfile.Used(
            patient=case.person,
            name=case.recording.name,
            seizures=len(case.seizures),
            scored_seconds=float(case.known.sum() * case.step),
        )
        for case in cases
    ]
    simulated = any("simulated" in case.recording.eeg.attrs for case in cases)
    return modelfile.Source(name=name, credit=dataset.credit, simulated=simulated, recordings=used)


def _case(
    recording: Recording,
    name: str,
    montage: Montage | None,
    reference: Sequence[float] | None,
    open_duration: float,
) -> Case:
    if not len(recording.events):
        raise InputError("it is unlabelled. If it has no seizure, say so with seizure_free in the catalog.")
    measures = pair_measures(recording.clean, montage=montage)
    inputs = model_inputs(measures, modelfile.FORMAT_VERSION, reference).compute()
    known = np.isfinite(inputs.values).all(axis=0)
    require_background(inputs["window"].values[known], reference)
    return case_of(recording, name, inputs, known, open_duration)


def train_detector(
    cohorts: Cohort | Iterable[Cohort],
    *,
    false_alarms_per_day: float = 5.0,
    montage: Montage | None = "auto",
    reference: Sequence[float] | None = None,
    open_duration: float = 30.0,
    seed: int = 0,
) -> Detector:
    """A seizure detector for scalp EEG, with `score(eeg)`, `detect(eeg)` and `save(path)`. For research only.

    Recordings that are unlabelled or cannot be used are left out with a warning. Marked spans, seizures under
    a mark and flagged channels are not trained on.

    Parameters
    ----------
    cohorts : datasets, or what `open_cohort` takes. Give seizure-free recordings too.
    false_alarms_per_day : the budget that sets the threshold, on patients left out of training in turn.
    montage : "auto", or as for `bipolar`, or None for the channels as they are. It must give 8 pairs.
    reference : (start, stop) seconds of every recording as a fixed background. By default it moves.
    open_duration : the seconds that a seizure with no end is taken to last.
    seed : for the sample of windows and the inputs that each split may choose from.

    Returns
    -------
    The detector.

    Examples
    --------
    >>> wb.train_detector(["siena-clips", "resting"]).save("model.json")  # doctest: +SKIP
    >>> wb.train_detector([cohort])  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    wbench.core.errors.InputError: The detector needs 2 patients with an annotated seizure...
    """
    budget = positive("false_alarms_per_day", false_alarms_per_day)
    seed = whole("seed", seed, 0)
    parameters = {"false_alarms_per_day": budget, **check_choices(montage, reference)}
    parameters |= {"open_duration": positive("open_duration", open_duration), "seed": seed}
    cases = []
    sources = []
    left_out = dict[str, list[str]]()
    notes = list[str]()
    named = by_dataset((each, each.recordings) for each in _opened(cohorts))
    for name, (dataset, recordings) in named.items():
        usable = []
        for recording in recordings:
            try:
                with collect_warnings(notes):
                    usable.append(_case(recording, name, montage, reference, open_duration))
            except (InputError, OSError) as error:
                reason = str(error).replace(f"{recording.path.parent}{os.sep}", "")
                left_out.setdefault(reason, []).append(f"{recording.patient}/{recording.path.name}")
        if usable:
            cases += usable
            sources.append(_source(name, dataset, usable))
    reasons = [f"Left out {listing(names, 6)}: {reason}" for reason, names in left_out.items()]
    people = people_of(cases, seed)
    fit = partial(fit_trees, seed=seed)
    people.require(FEWEST_PEOPLE, reasons[:5])
    scores = cross_validated(people, fit)
    threshold = tail_thresholds(scores, [budget])[budget]
    found = counts(scores, dict.fromkeys(scores, threshold)).sum()
    doubts = cautions(scores, budget)
    for text in (*notes, *reasons, *doubts):
        warn(text)
    if any(source.simulated for source in sources):
        doubts.append("It was trained on simulated EEG.")
    training = modelfile.Training(
        versions={"wbench": __version__, "scikit-learn": version("scikit-learn")},
        parameters=parameters,
        datasets=sources,
        left_out=[name for names in left_out.values() for name in names],
        cross_validation=modelfile.CrossValidation(
            seizures=int(found["seizures"]),
            detected=int(found["detected"]),
            false_alarms=int(found["false_alarms"]),
            hours=round(float(found["hours"]), 3),
            seizure_free_hours=round(float(found["seizure_free_hours"]), 3),
        ),
        cautions=doubts,
    )
    trees = fitted(people, fit)
    return Detector(
        modelfile.ModelFile(
            kind="wbench detector",
            format=modelfile.FORMAT_VERSION,
            threshold=threshold,
            training=training,
            inputs=INPUTS[modelfile.FORMAT_VERSION],
            intercept=trees.intercept,
            trees=[
                modelfile.Tree(split=split, cut=cut, leaf=leaf)
                for split, cut, leaf in zip(trees.split, trees.cut, trees.leaf, strict=True)
            ],
        )
    )
