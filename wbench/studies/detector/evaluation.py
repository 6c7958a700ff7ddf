"""Leaving one patient out at a time. Training sees a bounded sample; scoring streams over every epoch."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
import xarray as xr

from wbench.analysis.results import Results
from wbench.analysis.seizures import state_masks
from wbench.core.errors import InputError, warn, whole
from wbench.core.kernels import runs
from wbench.datasets.recording import Recording
from wbench.measures.seizure_features import FEATURES
from wbench.studies.detector.leaving_out import deal, draw, in_turn

MAIN_MODELS = ("line_length", "all")
FEWEST_PATIENTS = 3
_EPOCHS_A_READ = 50_000


@dataclass(frozen=True)
class Evaluation:
    auc: pd.DataFrame  # model, patient, auc
    thresholds: pd.DataFrame  # model, patient, threshold
    detections: dict[str, dict[Recording, list[tuple[float, float]]]]  # by model: (start, stop) seconds
    scored_seconds: dict[Recording, float]
    open_duration: float


def _models(measures: np.ndarray) -> dict[str, np.ndarray]:
    """Which inputs each model sees."""
    chosen = {"line_length": ["line_length"], "all": list(measures), "nine_features": list(FEATURES)}
    chosen |= {"-".join(triplet): list(triplet) for triplet in combinations(FEATURES, 3)}
    return {name: np.flatnonzero(np.isin(measures, members)) for name, members in chosen.items()}


def _pieces(ds: xr.Dataset, wanted: np.ndarray) -> Iterator[np.ndarray]:
    """The inputs (epoch, input) of the wanted epochs, a bounded number at a time."""
    for first in range(0, len(wanted), _EPOCHS_A_READ):
        part = slice(first, first + _EPOCHS_A_READ)
        if wanted[part].any():
            yield ds["inputs"][:, part].values.T[wanted[part]]


def _sample(
    results: Results,
    ictal: dict[Recording, np.ndarray],
    scored: dict[Recording, np.ndarray],
    most: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """At most `most` epochs of each class from these recordings, with their classes and weights."""
    labels = np.concatenate([ictal[recording] for recording in results])
    chosen = np.zeros(len(labels), bool)
    for value in (False, True):
        chosen[draw(labels == value, most, rng)] = True
    inputs: list[np.ndarray] = []
    ends = np.cumsum([len(ictal[recording]) for recording in results])[:-1]
    for (recording, ds), own in zip(results.items(), np.split(chosen, ends), strict=True):
        wanted = scored[recording].copy()
        wanted[wanted] = own
        inputs += _pieces(ds, wanted)
    kept = labels[chosen] * 1
    return np.concatenate(inputs), labels[chosen], np.bincount(labels)[kept] / np.bincount(kept)[kept]


def _auc(ictal: np.ndarray, scores: np.ndarray) -> float:
    from sklearn.metrics import roc_auc_score

    return float(roc_auc_score(ictal, scores)) if 0 < ictal.sum() < len(ictal) else np.nan


def evaluate(
    results: Results,
    *,
    epochs_per_class: int = 1000,
    open_duration: float = 30.0,
    seed: int = 0,
) -> Evaluation:
    """Score each patient with logistic models, scaling and thresholds that come from the other patients alone.

    Parameters
    ----------
    results : of `epoch_inputs`, for every patient's recordings.
    epochs_per_class : the most ictal, and the most non-ictal, epochs that training takes from one patient.
    open_duration : the seconds that a seizure with no end lasts.
    seed : for drawing those epochs.

    Returns
    -------
    An `Evaluation`, for this study's tables and figures.
    """
    from wbench.studies.detector.model import Sample, fit, threshold

    rng = np.random.default_rng(whole("seed", seed, 0))
    most = whole("epochs_per_class", epochs_per_class)
    patients: dict[str, dict[Recording, xr.Dataset]] = defaultdict(dict)
    scored = {}
    ictal = {}
    for recording, ds in results.items():
        states = state_masks(ds["window"].values, recording, open_duration)
        scored[recording] = ds["scored"].values & (states["seizure"] | states["non-seizure"])
        ictal[recording] = states["seizure"][scored[recording]]
        if scored[recording].any():
            patients[recording.patient][recording] = ds
        else:
            warn(f"{recording.name} is unlabelled or has no epoch with a background, so it is not scored.")
    samples = {name: Sample(*_sample(own, ictal, scored, most, rng)) for name, own in patients.items()}
    if (usable := sum(0 < sample.ictal.mean() < 1 for sample in samples.values())) < FEWEST_PATIENTS:
        raise InputError(
            f"The detector needs {FEWEST_PATIENTS} patients with both ictal and non-ictal epochs, and has {usable}. "
            "For short clips, set `reference` to [start, stop] seconds that hold no seizure."
        )
    columns = _models(next(iter(results.values()))["measure"].values)
    aucs = []
    cuts = []
    detections: dict[str, dict[Recording, list[tuple[float, float]]]] = {name: {} for name in MAIN_MODELS}
    for (patient,), names in in_turn(patients, deal(list(patients), len(patients))):
        own = patients[patient]
        others = [samples[name] for name in names]
        models = [fit(others, chosen) for chosen in columns.values()]
        scores = {
            recording: np.concatenate(
                [
                    np.array([model.score(piece) for model in models], np.float32)
                    for piece in _pieces(ds, scored[recording])
                ],
                1,
            )
            for recording, ds in own.items()
        }
        labels = np.concatenate([ictal[recording] for recording in own])
        for k, name in enumerate(columns):
            aucs.append(
                (name, patient, _auc(labels, np.concatenate([score[k] for score in scores.values()])))
            )
            if name in MAIN_MODELS:
                cuts.append((name, patient, threshold(others, columns[name])))
                for recording, ds in own.items():
                    detections[name][recording] = _events(
                        ds, scored[recording], scores[recording][k] >= cuts[-1][2]
                    )
    auc = pd.DataFrame(aucs, columns=["model", "patient", "auc"])
    auc = auc.sort_values(
        "model", key=lambda names: names.map(list(columns).index), kind="stable", ignore_index=True
    )
    thresholds = pd.DataFrame(cuts, columns=["model", "patient", "threshold"])
    seconds = {recording: scored[recording].sum() * ds.attrs["window"] for recording, ds in results.items()}
    return Evaluation(auc, thresholds, detections, seconds, open_duration)


def _events(ds: xr.Dataset, scored: np.ndarray, above: np.ndarray) -> list[tuple[float, float]]:
    alarm = scored.copy()
    times = ds["window"].values
    half = ds.attrs["window"] / 2
    alarm[scored] = above
    return [(float(times[first] - half), float(times[last - 1] + half)) for first, last in runs(alarm)]
