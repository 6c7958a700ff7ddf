"""Which of wbench's code a result depends on, and a fingerprint of that code.

Comments, docstrings and layout are no part of a fingerprint.
"""

import ast
import hashlib
import io
import json
import pickle
import sys
import types
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

import wbench
from wbench.core.files import cache_folder, write_text

PACKAGE = Path(wbench.__file__).parent

# They import every reader, only to choose one. The reader that a recording needs is counted with that recording.
_CHOOSES_A_READER = "wbench.formats.readers"
_READERS = "wbench.formats.vendors"
_PRESENTATION = {"plotting", "explorer", "runs", "report", "cli", "figures"}


class _Module(NamedTuple):
    fingerprint: str
    imports: list[str]


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, default=repr).encode()).hexdigest()[:32]


def source_hash(files: Iterable[Path]) -> str:
    """Of the files' names and exact contents."""
    return digest([(file.name, hashlib.sha256(file.read_bytes()).hexdigest()) for file in sorted(files)])


def _parsed(source: bytes) -> _Module:
    tree = ast.parse(source)
    imports = []
    for node in ast.walk(tree):
        if (
            isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef)
            and ast.get_docstring(node) is not None
        ):
            del node.body[0]
        elif isinstance(node, ast.Import):
            imports += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            imports += [f"{node.module}.{alias.name}" for alias in node.names]
    return _Module(digest(ast.dump(tree)), imports)


@cache
def _modules() -> dict[str, _Module]:
    """All of the package's, by name. Parsing them takes a second, so the outcome is kept in the cache folder."""
    files = {
        ".".join(("wbench", *file.relative_to(PACKAGE).with_suffix("").parts)).removesuffix(".__init__"): file
        for file in sorted(PACKAGE.rglob("*.py"))
    }
    memo = cache_folder() / "hashes" / digest(list(files), source_hash(files.values()), sys.version)
    with suppress(OSError, ValueError):
        return {name: _Module(*fields) for name, fields in json.loads(memo.read_text()).items()}
    modules = {name: _parsed(file.read_bytes()) for name, file in files.items()}
    with suppress(OSError):  # a read-only cache only costs time
        write_text(memo, json.dumps(modules))
    return modules


def with_imports(names: Iterable[str]) -> set[str]:
    """These modules of the package, and all that they import in turn."""
    modules = _modules()
    found: set[str] = set()
    waiting = list(names)
    while waiting:
        name = waiting.pop()
        if name not in modules:  # it is something within a module
            name = name.rpartition(".")[0]
        if name in modules and name not in found:
            found.add(name)
            waiting += [] if name == _CHOOSES_A_READER else modules[name].imports
    return found


def fingerprint_of(names: Iterable[str]) -> str:
    return digest([(name, _modules()[name].fingerprint) for name in sorted(names)])


def all_but_readers() -> set[str]:
    return {name for name in _modules() if not name.startswith(_READERS)}


def analysing() -> set[str]:
    """Whatever a notebook may use between a file's samples and the numbers that it keeps."""
    return {name for name in all_but_readers() if not _PRESENTATION & set(name.split("."))}


def _is_installed(module: str) -> bool:
    """Whether it is Python's or a library's, and not the user's own file or notebook."""
    if module in sys.builtin_module_names:
        return True
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    is_pythons = any(Path(file).is_relative_to(prefix) for prefix in (sys.prefix, sys.base_prefix))
    return module != "__main__" and (is_pythons or "-packages" in file)


class _CodeFinder(pickle.Pickler):
    """Goes through a Dask graph as if to send it to a worker, and notes where each function and class is from."""

    def __init__(self) -> None:
        super().__init__(io.BytesIO())
        self.modules: set[str] = set()
        self.has_unknown_code = False

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, np.ndarray) and item.dtype != object:
            return int, ()  # only values, and maybe many
        if item is int or item is tuple or not isinstance(item, types.FunctionType | type):
            return NotImplemented
        module = str(item.__module__)
        if module.partition(".")[0] == "wbench":
            self.modules.add(module)
        elif not _is_installed(module):
            self.has_unknown_code = True
        if "<" in item.__qualname__:  # a lambda or an inner function, which pickle refuses
            return tuple, ([cell.cell_contents for cell in getattr(item, "__closure__", None) or ()],)
        return NotImplemented


def computing(result: xr.Dataset) -> set[str]:
    """The modules whose code runs when a lazy result is computed.

    The code that only built the result need not count, because all that it decided is in Dask's token.
    """
    finder = _CodeFinder()
    try:
        finder.dump([dict(layer) for layer in getattr(result.__dask_graph__(), "layers", {}).values()])
    except Exception:  # a task may hold anything, and fail to be pickled in any way
        return analysing() | set(_modules()) - all_but_readers()
    if finder.has_unknown_code:  # which may call any of the library
        return with_imports(finder.modules) | analysing()
    return with_imports(finder.modules)
