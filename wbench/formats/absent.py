"""Files that a folder lists, but whose content is not there."""

import os
import re
import stat
from pathlib import Path

from wbench.core.errors import InputError

_LARGEST_POINTER = 2**15  # bytes
# A pointer of git-annex, or the target of its link where the file system has no links.
_ANNEXED = re.compile(rb"(?:[./\\]*git)?[/\\]annex[/\\]objects[/\\]")
_IN_LFS = re.compile(rb"version https://(?:git-lfs|hawser)\.github\.com/spec/")
_GET = "whose content has not been fetched: run `datalad get` or `git annex get` on it."


class AbsentContentError(InputError):
    """A link to nothing, or a pointer in the place of a file."""


def _placeholder(path: Path) -> str | None:
    try:
        state = path.stat()
        if not stat.S_ISREG(state.st_mode) or state.st_size > _LARGEST_POINTER:
            return None
        with path.open("rb") as file:
            head = file.read(256)
    except OSError:  # opening it says why
        return None
    if _ANNEXED.match(head):
        return f"a git-annex pointer {_GET}"
    if _IN_LFS.match(head):
        return "a Git LFS pointer whose content has not been fetched: run `git lfs pull`."
    return None


def is_annex_link(path: Path) -> bool:
    return os.path.islink(path) and "/annex/objects/" in path.readlink().as_posix()  # noqa: PTH114 - it never raises


def what_is_absent(path: Path) -> str | None:
    """What stands in the place of the content, and the remedy. None for an ordinary file, and for no file."""
    if os.path.exists(path) or not os.path.lexists(path):  # noqa: PTH110 - it never raises
        return _placeholder(path)
    if is_annex_link(path):
        return f"a DataLad or git-annex link {_GET}"
    return "a link to nothing: restore what it points to, or mount the disk that holds it."


def require_content(path: Path) -> None:
    if absent := what_is_absent(path):
        raise AbsentContentError(f"{path} is {absent}")
