"""Fingerprints of what a result depends on: input files, code and package versions."""

import hashlib
import json
import platform
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import wbench
from wbench.core.files import cache_folder, file_state, write_text
from wbench.datasets.recording import Recording
from wbench.formats import bids
from wbench.formats.paths import files_of

_PACKAGE = Path(wbench.__file__).parent
_NUMERICAL = ("numpy", "scipy", "numba", "pywavelets", "mne")
_RECORDED = (
    *_NUMERICAL,
    "xarray",
    "dask",
    "pandas",
    "zarr",
    "holoviews",
    "matplotlib",
    "papermill",
    "scikit-learn",
)
_PRESENTATION = {"plotting", "explorer", "runner", "report", "results", "notebook", "cli"}
_PRESENTATION |= {"figures.py", "tables.py", "claims.py"}
_SETTLED_SECONDS = 2  # the coarsest time stamps of common file systems


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, default=repr).encode()).hexdigest()[:32]


def file_hash(path: Path) -> str:
    """SHA-256 of the contents, remembered for as long as the file's size, times and inode stay the same."""
    state = file_state(path)
    memo = cache_folder() / "hashes" / digest(str(path.absolute()), state)
    with suppress(OSError):
        return memo.read_text()
    settled = time.time() - path.stat().st_ctime > _SETTLED_SECONDS
    with path.open("rb") as file:
        value = hashlib.file_digest(file, "sha256").hexdigest()
    if settled and file_state(path) == state:
        with suppress(OSError):  # a read-only cache only costs time
            write_text(memo, value)
    return value


def input_hashes(recording: Recording) -> dict[str, str]:
    described = bids.sidecar(recording.path, "channels.tsv")
    return {file.name: file_hash(file) for file in (*files_of(recording.path), *filter(None, [described]))}


def basis_of(recordings: Iterable[Recording]) -> str:
    """Changes with a patient's files, events and catalog settings, and with the code that computes."""
    each = [
        (
            r.name,
            input_hashes(r),
            r.events.to_numpy().tolist(),
            r.mains,
            r._entry.units,
            r._entry.bad_channels,
            r._entry.channel_kinds,
            r._place,
        )
        for r in recordings
    ]
    return digest(each, computing_code())


def source_hash(files: Iterable[Path]) -> str:
    return digest([(file.name, hashlib.sha256(file.read_bytes()).hexdigest()) for file in sorted(files)])


@cache
def versions() -> dict[str, str]:
    return {"wbench": wbench.__version__, "python": platform.python_version()} | {
        n: version(n) for n in _RECORDED
    }


@cache
def whole_code() -> str:
    """Changes with anything that a notebook's figures and tables depend on."""
    return digest(source_hash([*_PACKAGE.rglob("*.py"), *_PACKAGE.glob("studies/*/*.csv")]), versions())


@cache
def computing_code() -> str:
    """Changes with anything that a stored result depends on, and not with how it is shown."""
    files = [
        file for file in _PACKAGE.rglob("*.py") if not _PRESENTATION & set(file.relative_to(_PACKAGE).parts)
    ]
    return digest(source_hash(files), [versions()[name] for name in _NUMERICAL])


def own_modules() -> str:
    """The user's own imported code, which Dask identifies by name alone."""
    installed = tuple({sys.prefix, sys.base_prefix, str(_PACKAGE)})
    names = {getattr(module, "__dict__", {}).get("__file__") for module in list(sys.modules.values())}
    own = [
        name
        for name in names
        if isinstance(name, str) and name.endswith(".py") and not name.startswith(installed)
    ]
    return source_hash(path for name in own if "-packages" not in name and (path := Path(name)).is_file())
