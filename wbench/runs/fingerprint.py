"""Fingerprints of what a result depends on: input files, code and package versions."""

import hashlib
import platform
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import wbench
from wbench.core.files import cache_folder, file_state, write_text
from wbench.datasets.recording import Recording
from wbench.formats import bids
from wbench.formats.paths import files_of
from wbench.formats.readers import reader_for
from wbench.runs import code
from wbench.runs.code import digest, source_hash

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

_SETTLED_SECONDS = 2  # the coarsest time stamps of common file systems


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


def code_hash(modules: Iterable[str]) -> str:
    """Of these modules of wbench, and of the versions of the libraries that compute."""
    return digest(code.fingerprint_of(modules), [versions()[name] for name in _NUMERICAL])


def _basis(recording: Recording) -> tuple[Any, ...]:
    reader = code.with_imports([reader_for(recording.path).__module__])
    return (
        recording.name,
        input_hashes(recording),
        code.fingerprint_of(reader),
        recording.events.to_numpy().tolist(),
        recording.mains,
        recording.settings.units,
        replace(recording, keep_marked=False).marked.to_numpy().tolist(),
        recording.bad_in_catalog,
        recording.bad_in_review,
        recording.settings.channel_kinds,
        recording.place,
    )


def basis_of(recordings: Iterable[Recording]) -> str:
    """Changes with a patient's files, events and catalog settings, and with the code that reads and analyses them."""
    return digest([_basis(recording) for recording in recordings], code_hash(code.analysing()))


@cache
def versions() -> dict[str, str]:
    return {"wbench": wbench.__version__, "python": platform.python_version()} | {
        n: version(n) for n in _RECORDED
    }


@cache
def whole_code() -> str:
    """Changes with anything that a notebook's figures and tables depend on, besides the recordings' readers."""
    printed_tables = source_hash(code.PACKAGE.glob("studies/*/*.csv"))
    return digest(code.fingerprint_of(code.all_but_readers()), printed_tables, versions())


def own_modules() -> str:
    """The user's own imported code, which Dask identifies by name alone."""
    installed = (sys.prefix, sys.base_prefix, str(code.PACKAGE))
    names = {getattr(module, "__dict__", {}).get("__file__") for module in list(sys.modules.values())}
    sources = [name for name in names if isinstance(name, str) and name.endswith(".py")]
    users = [Path(name) for name in sources if not name.startswith(installed) and "-packages" not in name]
    return source_hash(path for path in users if path.is_file())
