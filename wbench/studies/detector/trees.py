"""Small boosted trees, fitted by scikit-learn and kept as plain numbers."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from wbench.studies.detector import kernels
from wbench.studies.detector.model import Sample

DEPTH = 3
SETTINGS = {"max_iter": 100, "learning_rate": 0.1, "min_samples_leaf": 20, "l2_regularization": 10.0}
_CUTS = np.arange(1, 32) / 32  # the quantiles of each class at which a tree may split


class Trees(NamedTuple):
    """Complete trees, a row each, as `kernels.sum_of_trees` takes them."""

    split: list[list[int]]
    cut: list[list[float]]
    leaf: list[list[float]]
    intercept: float

    def score(self, inputs: np.ndarray) -> np.ndarray:
        """The log-odds of a seizure for inputs (window, input), were both classes equally common."""
        scores = self.intercept + kernels.sum_of_trees(inputs, self.split, self.cut, self.leaf)
        return np.where(np.isnan(inputs).any(axis=1), np.nan, scores)


def _complete(nodes: np.ndarray, edges: np.ndarray) -> tuple[list[int], list[float], list[float]]:
    """A leaf above the last level becomes a split with that leaf on both sides."""
    level = [nodes[0]]
    split = []
    cut = []
    for _ in range(DEPTH):
        split += [int(node["feature_idx"]) for node in level]
        cut += [float(edges[node["feature_idx"], int(node["num_threshold"])]) for node in level]
        level = [
            node if node["is_leaf"] else nodes[node[side]] for node in level for side in ("left", "right")
        ]
    return split, cut, [float(node["value"]) for node in level]


def boosted(
    inputs: np.ndarray, ictal: np.ndarray, weights: np.ndarray, share: float = 1.0, seed: int = 0
) -> tuple[Trees, Callable[[np.ndarray], np.ndarray]]:
    """The trees, and scikit-learn's own scoring with them.

    No input may lower the score by growing, so the trees cannot carve out one site's or person's range.
    """
    from sklearn.ensemble import HistGradientBoostingClassifier
    from threadpoolctl import threadpool_limits

    of_classes = [np.quantile(inputs[ictal == state], _CUTS, axis=0) for state in (False, True)]
    edges = np.sort(np.concatenate(of_classes).T)

    def binned(values: np.ndarray) -> np.ndarray:  # scikit-learn's weighted binning takes longer than its fit
        return np.array([cuts.searchsorted(column) for cuts, column in zip(edges, values.T, strict=True)]).T

    def score(values: np.ndarray) -> np.ndarray:
        with threadpool_limits(1, "openmp"):
            return classifier.decision_function(binned(values))

    classifier = HistGradientBoostingClassifier(
        max_depth=DEPTH,
        max_features=float(share),
        monotonic_cst=[1] * inputs.shape[1],
        early_stopping=False,
        random_state=seed,
        **SETTINGS,
    )
    with threadpool_limits(1, "openmp"):  # on so little data its threads only wait for each other
        classifier.fit(binned(inputs), ictal, weights)
    split, cut, leaf = zip(*(_complete(tree.nodes, edges) for (tree,) in classifier._predictors), strict=True)
    return Trees(list(split), list(cut), list(leaf), classifier._baseline_prediction.item()), score


def fit_trees(samples: Sequence[Sample], *, share: float = 0.2, seed: int = 0) -> Trees:
    """100 boosted trees of depth 3, whose sum never falls as an input grows.

    The classes weigh the same, and within a class so do the people.

    Parameters
    ----------
    samples : one for each person, as `fitted` and `cross_validated` give them.
    share : of the inputs, drawn at random, among which each split chooses. So no few inputs carry the score.
    seed : for those draws.

    Returns
    -------
    A model, whose `score(inputs)` gives log-odds.
    """
    inputs = np.concatenate([sample.inputs for sample in samples]).astype(float)
    ictal = np.concatenate([sample.ictal for sample in samples])
    weights = np.concatenate([1 / np.bincount(sample.ictal)[sample.ictal * 1] for sample in samples])
    weights *= len(ictal) / 2 / np.bincount(ictal, weights)[ictal * 1]
    trees, score = boosted(inputs, ictal, weights, share, seed)
    some = inputs[:: len(inputs) // 200 + 1]
    if not np.allclose(trees.score(some), score(some), rtol=0, atol=1e-9):  # its trees are not public API
        raise RuntimeError("This version of scikit-learn keeps its trees in a way that wbench cannot read.")
    return trees
