"""The names in a folder, which each of its recordings asks for."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_SEEN: ContextVar[dict[Path, tuple[str, ...]]] = ContextVar("listings")


@contextmanager
def listing_once() -> Iterator[None]:
    """Within the block a folder is listed only once. A folder's own time stamp is no sure sign of a change."""
    token = _SEEN.set({})
    try:
        yield
    finally:
        _SEEN.reset(token)


def names_in(folder: Path) -> tuple[str, ...]:
    """None if it cannot be read."""
    seen = _SEEN.get({})
    if folder not in seen:
        try:
            seen[folder] = tuple(os.listdir(folder))  # noqa: PTH208 - making paths is what takes time
        except OSError:
            seen[folder] = ()
    return seen[folder]
