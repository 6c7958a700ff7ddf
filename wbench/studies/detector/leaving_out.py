"""Sampling a person's windows, dealing people into folds, and leaving each fold out in turn."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np

_Member = TypeVar("_Member")


def draw(candidates: np.ndarray, most: int, rng: np.random.Generator) -> np.ndarray:
    """The sorted positions of at most so many of a mask's True values, drawn at random."""
    return np.sort(rng.permutation(np.flatnonzero(candidates))[:most])


def deal(ordered: Sequence[_Member], count: int) -> list[list[_Member]]:
    """At most `count` folds, dealt like cards. Those who stand together in the order are so spread over the folds."""
    return [list(ordered[first::count]) for first in range(min(count, len(ordered)))]


def in_turn(
    everyone: Iterable[_Member], folds: Iterable[Sequence[_Member]]
) -> Iterator[tuple[Sequence[_Member], list[_Member]]]:
    """Each fold, with all who are not in it."""
    everyone = list(everyone)
    for fold in folds:
        yield fold, [member for member in everyone if member not in fold]
