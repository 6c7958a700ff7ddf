"""Drafts: folders that are built aside, and take another's place in one step.

The draft of NAME is its hidden sibling .NAME.xxxxxxxx.partial, so that relative paths lead to the same places.
"""

import ctypes
import os
import re
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from wbench.core.files import remove
from wbench.runs.code import digest
from wbench.runs.store import lock_path

FAILED_RUN = "failed-run"  # inside a run's folder: a later run that failed, and so did not replace it
CLAIMS = ".claims"  # inside a run's folder: keys that it is using, and that run.json does not have yet
_DRAFT = re.compile(r"\.(.+)\.[0-9a-f]{8}\.(partial|whole)")


def folder_lock(out: Path, folder: Path) -> BaseFileLock:
    """Held for as long as a draft of this folder is being built."""
    return FileLock(lock_path(out, digest(folder.parts[-2:])))


def layout_lock(out: Path) -> BaseFileLock:
    """Held briefly to move a run, to claim a key, or to read all runs as they are at one moment."""
    return FileLock(lock_path(out, "report"))


@contextmanager
def if_free(lock: BaseFileLock) -> Iterator[bool]:
    """Hold the lock if nobody does, and tell whether that is so."""
    try:
        lock.acquire(timeout=0)
    except Timeout:
        yield False
        return
    try:
        yield True
    finally:
        lock.release()


def claim(out: Path, folder: Path, key: str) -> None:
    """Keep `wbench clean` from a stored result. Call it before looking for that result."""
    with layout_lock(out), (folder / CLAIMS).open("a", encoding="utf-8") as file:
        file.write(f"{key}\n")


def target_of(path: Path) -> Path | None:
    """The folder that this is a draft of."""
    return path.with_name(found[1]) if (found := _DRAFT.fullmatch(path.name)) else None


@contextmanager
def draft_of(folder: Path) -> Iterator[Path]:
    draft = folder.with_name(f".{folder.name}.{uuid.uuid4().hex[:8]}.partial")
    draft.mkdir(parents=True)
    try:
        yield draft
    finally:
        remove(draft)


def _exchange(a: Path, b: Path) -> bool:
    """Swap two names at once, where the system and the file system can."""
    names = os.fsencode(a), os.fsencode(b)
    with suppress(AttributeError):  # the C library is too old
        if sys.platform == "linux":
            here, exchange = -100, 2  # AT_FDCWD, RENAME_EXCHANGE
            return not ctypes.CDLL(None).renameat2(here, names[0], here, names[1], exchange)
        if sys.platform == "darwin":
            return not ctypes.CDLL(None).renamex_np(*names, 2)  # RENAME_SWAP
    return False


def swap_at_once(draft: Path, folder: Path) -> bool:
    """Put the draft in the folder's place, and what was there in the draft's. False if that needs two steps."""
    if os.path.lexists(folder):
        return _exchange(draft, folder)
    draft.rename(folder)
    return True


def swap_in_steps(draft: Path, folder: Path) -> None:
    """The draft is first marked as whole, so that `finish_swaps` can go on after a kill."""
    whole = draft.rename(draft.with_suffix(".whole"))
    try:
        folder.rename(draft)
    except OSError:
        whole.rename(draft)
        raise
    with suppress(FileNotFoundError):  # a reader has finished it
        whole.rename(folder)


def finish_swaps(parent: Path, pattern: str) -> None:
    """For the folders that match a pattern such as */*."""
    for whole in parent.glob(str(Path(pattern).with_name(".*.whole"))):
        if (folder := target_of(whole)) and not folder.exists():
            with suppress(OSError):
                whole.rename(folder)


def abandoned_drafts(out: Path, parent: Path) -> Iterator[Path]:
    """Those in a study's folder that no live run is building."""
    finish_swaps(parent, "*")
    for path in sorted(parent.glob(".*")):
        if (folder := target_of(path)) and path.is_dir() and (path.suffix == ".partial" or folder.exists()):
            with if_free(folder_lock(out, folder)) as free:
                if free:
                    yield path
