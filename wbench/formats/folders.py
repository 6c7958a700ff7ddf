"""Looking through folders."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from wbench.formats.edf_header import holds_only_marks
from wbench.formats.listings import names_in
from wbench.formats.paths import EDF, can_enter, first_bytes, is_recording, is_system_name

NOT_RAW_DATA = ("derivatives", "sourcedata", "code", "meg")
_RUN_RECORD = re.compile(rb'\{\s*"study": ".*",\s*"patient":')


def is_marks_file(path: Path) -> bool:
    """An EDF+ file of annotations, with no signal."""
    return path.suffix.lower() in EDF and holds_only_marks(path)


def holds_signals(path: Path) -> bool:
    return is_recording(path) and not is_marks_file(path)


def files_in(folder: Path) -> list[Path]:
    return [folder / name for name in sorted(names_in(folder)) if not is_system_name(name)]


def is_output(folder: Path) -> bool:
    """Whether wbench made this folder: a run's, the store of results, or a run's export."""
    if folder.name == "store" and os.path.lexists(folder / "locks"):
        return True
    if _RUN_RECORD.match(first_bytes(folder / "run.json", 512)):
        return True
    is_in_export = os.path.lexists(folder.parent.parent / "references.bib")
    return is_in_export and any(
        os.path.lexists(folder / name) for name in ("captions.txt", "tables/.exported")
    )


def holds_outputs(folder: Path) -> bool:
    """Whether it is the folder that was given to a run or an export."""
    return any(is_output(run) for study in files_in(folder) for run in files_in(study) if not run.suffix)


def walk(root: Path) -> Iterator[Path]:
    """Every file, and each folder that is a recording or is not entered.

    What the system added and what wbench wrote are passed over.
    """
    visited = set()
    for folder, folders, files in os.walk(root, followlinks=True):
        visited.add(Path(folder).resolve())
        inner = [Path(folder, name) for name in sorted(folders) if not is_system_name(name)]
        inner = [path for path in inner if path.suffix != ".zarr" and not is_output(path)]
        closed = [
            path for path in inner if path.name in NOT_RAW_DATA or not can_enter(path) or is_recording(path)
        ]
        yield from (Path(folder, name) for name in sorted(files) if not is_system_name(name))
        yield from closed
        folders[:] = [path.name for path in inner if path not in closed and path.resolve() not in visited]


def recordings_under(root: Path) -> Iterator[Path]:
    return filter(holds_signals, walk(root))
