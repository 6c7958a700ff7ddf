"""Removing the stored results that no run refers to, and what killed runs left half written."""

import json
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from wbench.core.errors import InputError
from wbench.formats.paths import existing
from wbench.runs import drafts, store
from wbench.runs.record import read_record
from wbench.runs.standing import HISTORY

_RESULT = re.compile(r"([0-9a-f]{32})\.zarr")
_PARTIAL = re.compile(r"([0-9a-f]{32})\.[0-9a-f]{8}\.partial")


@dataclass
class Cleaned:
    removed: int = 0  # stored results
    unfinished: int = 0  # results and runs that were half written
    kept: int = 0
    freed: int = 0  # bytes


def _size(path: Path) -> int:
    inside = [] if path.is_symlink() else path.rglob("*")
    total = 0
    for file in (path, *inside):
        with suppress(OSError):
            total += 0 if file.is_dir() else file.lstat().st_size
    return total


def _unreadable(error: OSError) -> None:
    if not isinstance(error, FileNotFoundError):  # a live run removes its drafts
        raise error


def _folders(out: Path) -> Iterator[Path]:
    """All but the store. Any may hold a run: users copy and link them too."""
    seen = {(out / "store").resolve()}
    for parent, names, _ in os.walk(out, onerror=_unreadable, followlinks=True):
        yield Path(parent)
        new = {path: name for name in names if (path := Path(parent, name).resolve()) not in seen}
        names[:] = [name for path, name in new.items() if path not in out.resolve().parents]
        seen |= new.keys()


def _is_foreign(path: Path) -> bool:
    """Another program's run.json. One that cannot be read may be ours."""
    with suppress(OSError, ValueError):
        content = json.loads(path.read_bytes())
        return not (isinstance(content, dict) and {"study", "results"} <= content.keys())
    return False


def _keys(folder: Path) -> set[str]:
    keys = set()
    with suppress(FileNotFoundError):  # first, because a run drops its claims once run.json has them
        keys |= set((folder / drafts.CLAIMS).read_text(encoding="utf-8").split())
    try:
        record = None if _is_foreign(folder / "run.json") else read_record(folder)
    except InputError as error:
        raise InputError(f"Nothing was removed, as a run's results are unknown: {error}") from None
    return keys | {key for result in (record.results.values() if record else ()) for key in result.values()}


def _abandoned(out: Path) -> list[Path]:
    """Drafts of runs, of variants' runs, and of entries of the history, which are made under the layout lock."""
    roots = [out, *out.glob(f"*/{store.VARIANTS}/runs/*/")]
    studies = [path for root in roots for path in root.glob("*/") if path != out / "store"]
    return [draft for study in studies for draft in drafts.abandoned_drafts(out, study)]


def _own_store(out: Path) -> Path:
    folder = out / "store"
    if store.is_variant(out) or (out.parent.name == HISTORY and not folder.is_dir()):
        raise InputError(f"{out} shares the store of a folder above it. Clean that one.")
    if not (folder / "locks").is_dir() and not (folder.is_dir() and any(out.glob("*/*/run.json"))):
        raise InputError(f"{out} holds no stored results. Give the folder that has index.html and store/.")
    if folder.is_symlink():
        raise InputError(f"{folder} is a link, so runs in other folders may use it. Nothing was removed.")
    return folder


def clean(results: Path) -> Cleaned:
    """Safe beside live runs, which claim each key before they use it."""
    out = existing(results)
    done = Cleaned()
    folder = _own_store(out)

    def remove(path: Path) -> None:
        size = _size(path)
        drafts.remove(path)
        done.freed += size - _size(path)

    doomed = []
    with drafts.layout_lock(out):
        abandoned = _abandoned(out)
        live = (path for path in _folders(out) if not any(map(path.is_relative_to, abandoned)))
        wanted = {key for path in live for key in _keys(path)}
        for path in sorted(folder.iterdir()):
            if (found := _RESULT.fullmatch(path.name)) and found[1] in wanted:
                done.kept += 1
            elif found:  # renamed first, so that a kill leaves no half of it under its key
                doomed.append(path.rename(path.with_name(f"{found[1]}.{uuid.uuid4().hex[:8]}.partial")))
    for path in (*doomed, *abandoned):
        remove(path)
    done.removed = len(doomed)
    done.unfinished = len(abandoned)
    for path in sorted(set(folder.iterdir()) - set(doomed)):
        if found := _PARTIAL.fullmatch(path.name):
            with drafts.if_free(FileLock(store.lock_path(out, found[1]))) as free:
                if free and path.exists():
                    remove(path)
                    done.unfinished += 1
    return done
