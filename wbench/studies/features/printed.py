"""The study's printed Tables 1 and 2, and the R of each pair that they imply."""

from functools import cache
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from wbench.measures.seizure_features import FEATURES

Printed = dict[tuple[str, frozenset[str]], float]  # by state and features


def published() -> pd.DataFrame:
    """The study's printed Tables 1 and 2."""
    return pd.read_csv(Path(__file__).with_name("published.csv"))


@cache
def printed_triplets() -> Printed:
    """C, as it was printed."""
    return {(state, frozenset(names)): value for state, *names, value in published().itertuples(index=False)}


@cache
def printed_pairs() -> Printed:
    """R, which the study does not print. Each C is the mean of three, so least squares recovers them."""
    pairs = list(map(frozenset, combinations(FEATURES, 2)))
    triplets = list(map(frozenset, combinations(FEATURES, 3)))
    weights = np.array([[pair < triplet for pair in pairs] for triplet in triplets]) / 3
    recovered: Printed = {}
    for state in published()["state"].unique():
        solution, *_ = np.linalg.lstsq(weights, [printed_triplets()[state, triplet] for triplet in triplets])
        recovered |= {(state, pair): value for pair, value in zip(pairs, solution, strict=True)}
    return recovered
