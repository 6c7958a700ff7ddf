"""How bad input is reported: one error type, one warning type, and checks of arguments.

A message is for people, and may be reworded at any time. Code that must know what happened reads the `kind` and
the `fields` of the error or warning, and never its text.
"""

import difflib
import math
import numbers
import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from wbench.core.english import listing


class InputError(ValueError):
    """A file, catalog or parameter cannot be used. The message gives the cause and the remedy."""

    def __init__(self, message: str = "", *, kind: str = "", **fields: Any) -> None:
        super().__init__(message)
        self.kind = kind
        self.fields = fields


class MissingFileError(InputError, FileNotFoundError):
    """A path that does not exist."""


class InputWarning(UserWarning):
    """Input was usable after a repair or an assumption, which the message states."""

    def __init__(self, message: str = "", *, kind: str = "", **fields: Any) -> None:
        super().__init__(message)
        self.kind = kind
        self.fields = fields


_FILE_FIRST = re.compile(r"^[^:\n]+\.\w{2,5}: ")
_shown: dict[str, Any] = {"filters": None, "cell": None, "texts": set()}


def without_file(message: str) -> str:
    """The message without the file's name that it starts with, if it does."""
    return _FILE_FIRST.sub("", message)


def _is_shown_once(message: str) -> bool:
    """Whether Python's filters leave this warning at their default."""
    for action, pattern, category, module, _ in warnings.filters:
        if issubclass(InputWarning, category) and not module and (not pattern or pattern.match(message)):
            return action == "default"
    return True


def _was_shown(text: str) -> bool:
    """In this cell of a notebook, or in this program. Python forgets its own record whenever a filter changes."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    cell = shell.execution_count if shell else None
    if _shown["filters"] is not warnings.filters or _shown["cell"] != cell:
        _shown.update(filters=warnings.filters, cell=cell, texts=set())
    was_shown = text in _shown["texts"]
    _shown["texts"].add(text)
    return was_shown


def warn(message: str, *, kind: str = "", **fields: Any) -> None:
    """Note a repair or an assumption. A run records `kind` and `fields`, which must be plain data, for its report.

    Unless a filter asks for every warning, one that applies to many recordings is shown for the first alone.
    """
    if _is_shown_once(message):
        if _was_shown(without_file(message)):
            return
        if without_file(message) != message:
            message += " (Not repeated for other recordings.)"
    warnings.warn(InputWarning(message, kind=kind, **fields), stacklevel=3)


@contextmanager
def collect_warnings(into: list[str]) -> Iterator[None]:
    """Add each distinct InputWarning of the block to a list instead of showing it."""
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            yield
    finally:
        for item in caught:
            if not issubclass(item.category, InputWarning):
                warnings.warn_explicit(item.message, item.category, item.filename, item.lineno)
            elif str(item.message) not in into:
                into.append(str(item.message))


def unknown(kind: str, name: object, allowed: Iterable[str]) -> str:
    """The message for a name that is not one of those allowed, with the nearest that is."""
    choices = {choice.lower(): choice for choice in allowed}
    near = difflib.get_close_matches(str(name).lower(), choices, n=1)
    hint = f" Did you mean {choices[near[0]]!r}?" if near else ""
    available = listing(choices.values(), 30) or "none"
    return f"Unknown {kind} {name!r}.{hint} Available: {available}."


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def positive(name: str, value: Any) -> float:
    """The argument `name` as a float, or an error unless it is a number above 0."""
    if not _is_number(value) or value <= 0:
        raise InputError(f"{name} must be a number above 0, got {value!r}.")
    return float(value)


def whole(name: str, value: Any, least: int = 1) -> int:
    """The argument `name` as an int, or an error unless it is a whole number of at least `least`."""
    if not _is_number(value) or value != int(value) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, got {value!r}.")
    return int(value)


def interval(name: str, value: Any) -> tuple[float, float]:
    """The argument `name` as (start, stop), or an error unless it is two rising numbers."""
    is_list = isinstance(value, Iterable) and not isinstance(value, str)
    pair = list(value) if is_list else []
    if len(pair) != 2 or not all(map(_is_number, pair)) or not pair[0] < pair[1]:
        raise InputError(f"{name} must be [start, stop] with start below stop, got {value!r}.")
    return float(pair[0]), float(pair[1])
