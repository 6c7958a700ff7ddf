"""Calling other projects' readers: those that are absent, those that fail, and those that crash."""

import atexit
import importlib
import shutil
import subprocess
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import ModuleType

from wbench.core.errors import InputError

LOCK = threading.RLock()  # log levels, warning filters, open files and C libraries' tables are shared


def from_extra(module: str, path: Path, name: str) -> ModuleType:
    """The module, or an error that says how to install it."""
    library = module.partition(".")[0]
    try:
        with LOCK, warnings.catch_warnings(action="ignore"):
            return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{path}: reading {name} needs the library {library}, which cannot be imported ({error}). "
            f"Run pip install {library}, or for every format install wbench[formats]: "
            'in a clone of wbench, pip install ".[formats]".',
            kind="missing_library",
            library=library,
        ) from error


def unreadable(path: Path, name: str, cause: str) -> InputError:
    return InputError(
        f"{path} cannot be read as {name} ({cause}). Check that it is whole, or export it as EDF."
    )


@contextmanager
def guarded(path: Path, name: str, *, quote: bool = True) -> Iterator[None]:
    """One thread at a time, and any failure as an InputError. `quote` only errors that hold no header text."""
    with LOCK:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # each library fails in its own way on a foreign or damaged file
            detail = f": {' '.join(str(error).split())[:200]}" if quote else ""
            raise unreadable(path, name, type(error).__name__ + detail) from error


def try_apart(path: Path, name: str, statement: str) -> None:
    """Run `statement` on `path` in another process first, since a C library ends the process on a bad file."""
    script = (
        f"import sys\npath = sys.argv[1]\ntry:\n    {statement}\nexcept Exception:\n    pass\nprint('alive')"
    )
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-c", script, str(path)], capture_output=True, timeout=300
        )
    except subprocess.TimeoutExpired:
        raise unreadable(path, name, "its library did not finish opening it") from None
    if b"alive" not in done.stdout:
        raise unreadable(path, name, "its library crashes on it")


@cache
def lower_case(path: Path, state: object) -> Path:
    """The libraries refuse extensions in capitals, so show them the file under a link."""
    lower = path.with_suffix(path.suffix.lower())
    if lower.exists() and lower.samefile(path):
        return lower
    folder = Path(tempfile.mkdtemp(prefix="wbench-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for sibling in [path, *path.parent.iterdir()]:
        for name in {sibling.name, sibling.stem + sibling.suffix.lower()}:
            if not (link := folder / name).is_symlink():
                link.symlink_to(sibling)
    return folder / (path.stem + path.suffix.lower())
