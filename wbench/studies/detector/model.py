"""The classifier and its threshold, fitted to samples of the training patients' epochs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wbench.studies.detector.leaving_out import deal, in_turn

_INNER_FOLDS = 5


class Sample(NamedTuple):
    """Some of a patient's epochs. Each stands for `weight` epochs of its class."""

    inputs: np.ndarray  # (epoch, input)
    ictal: np.ndarray
    weight: np.ndarray


class Model(NamedTuple):
    """Logistic regression on standardised inputs. A missing input counts as its training mean."""

    columns: np.ndarray
    centre: np.ndarray
    slopes: np.ndarray
    intercept: float

    def score(self, inputs: np.ndarray) -> np.ndarray:
        """The log-odds of a seizure."""
        return np.nan_to_num(inputs[:, self.columns] - self.centre) @ self.slopes + self.intercept


def fit(samples: Sequence[Sample], columns: np.ndarray) -> Model:
    """Each class of each patient weighs as one observation, against scikit-learn's default penalty.

    Neighbouring epochs are not independent, so patients set the amount of evidence. Nothing is tuned.
    """
    from sklearn.linear_model import LogisticRegression
    from sklearn.preprocessing import StandardScaler

    inputs = np.concatenate([sample.inputs[:, columns] for sample in samples]).astype(float)
    ictal = np.concatenate([sample.ictal for sample in samples])
    weights = np.concatenate([1 / np.bincount(sample.ictal)[sample.ictal * 1] for sample in samples])
    inputs[:, np.isnan(inputs).all(axis=0)] = 0
    scaler = StandardScaler().fit(inputs, sample_weight=weights)
    logistic = LogisticRegression(solver="newton-cholesky").fit(
        np.nan_to_num(scaler.transform(inputs)), ictal, weights
    )
    return Model(columns, scaler.mean_, logistic.coef_[0] / scaler.scale_, float(logistic.intercept_[0]))


def fit_logistic(samples: Sequence[Sample]) -> Model:
    """A logistic regression on all the inputs, standardised. Each class of each person weighs as one observation.

    Parameters
    ----------
    samples : one for each person, as `fitted` and `cross_validated` give them.

    Returns
    -------
    A model, whose `score(inputs)` gives log-odds.
    """
    return fit(samples, np.arange(samples[0].inputs.shape[1]))


def both_classes(samples: Sequence[Sample]) -> bool:
    return any(sample.ictal.any() for sample in samples) and not all(sample.ictal.all() for sample in samples)


def threshold(samples: Sequence[Sample], columns: np.ndarray) -> float:
    """The score with the best epoch F1 on training patients that were in turn left out of a fit."""
    from sklearn.metrics import precision_recall_curve

    with_seizures_first = sorted(range(len(samples)), key=lambda k: not samples[k].ictal.any())
    scores = []
    scored = []
    for left_out, others in in_turn(with_seizures_first, deal(with_seizures_first, _INNER_FOLDS)):
        training = [samples[k] for k in others]
        if both_classes(training):
            model = fit(training, columns)
            scored += [samples[k] for k in left_out]
            scores += [model.score(samples[k].inputs) for k in left_out]
    ictal = np.concatenate([sample.ictal for sample in scored])
    weights = np.concatenate([sample.weight for sample in scored])
    precision, recall, cuts = precision_recall_curve(ictal, np.concatenate(scores), sample_weight=weights)
    half_f1 = precision * recall / np.maximum(precision + recall, 1e-12)
    return float(cuts[np.argmax(half_f1[:-1])])
