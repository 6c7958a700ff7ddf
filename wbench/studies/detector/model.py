"""The classifier and its threshold, fitted to samples of the training patients' epochs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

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


def both_classes(samples: Sequence[Sample]) -> bool:
    return any(sample.ictal.any() for sample in samples) and not all(sample.ictal.all() for sample in samples)


def threshold(samples: Sequence[Sample], columns: np.ndarray) -> float:
    """The score with the best epoch F1 on training patients that were in turn left out of a fit."""
    from sklearn.metrics import precision_recall_curve

    order = sorted(samples, key=lambda sample: not sample.ictal.any())  # spreads seizures over the folds
    folds = min(_INNER_FOLDS, len(order))
    scores = []
    held = []
    for fold in range(folds):
        rest = [sample for k, sample in enumerate(order) if k % folds != fold]
        if both_classes(rest):
            model = fit(rest, columns)
            held += order[fold::folds]
            scores += [model.score(sample.inputs) for sample in order[fold::folds]]
    ictal = np.concatenate([s.ictal for s in held])
    weights = np.concatenate([s.weight for s in held])
    precision, recall, cuts = precision_recall_curve(ictal, np.concatenate(scores), sample_weight=weights)
    return float(cuts[np.argmax((precision * recall / np.maximum(precision + recall, 1e-12))[:-1])])
