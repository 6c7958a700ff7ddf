"""Whether a stored result has all its parts. Zarr itself reads a lost chunk as NaN."""

import json
import math
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from wbench.core.english import listing
from wbench.core.errors import warn

SIZES = "wbench_sizes.json"  # from format 3: the bytes in each of a result's files
METADATA = ".zmetadata"
_SMALL_IN_FORMAT_2 = 2**25  # bytes up to which that format wrote every chunk, even one that is all NaN


def record_sizes(folder: Path) -> None:
    """The last step in writing a result."""
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    sizes = {path.relative_to(folder).as_posix(): path.stat().st_size for path in files}
    (folder / SIZES).write_text(json.dumps(sizes), encoding="utf-8")


def _size(path: Path) -> int | None:
    try:
        return path.stat().st_size
    except (FileNotFoundError, NotADirectoryError):
        return None


def _json(path: Path) -> Any:
    """None if it is missing or cut off."""
    try:
        return json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return None


def _chunks(name: str, array: dict[str, Any]) -> Iterator[str]:
    counts = [
        range(math.ceil(size / chunk)) for size, chunk in zip(array["shape"], array["chunks"], strict=True)
    ]
    for position in product(*counts):
        yield f"{name}/{'.'.join(map(str, position)) or 0}"


def _is_cut_off(path: Path, array: dict[str, Any]) -> bool:
    """A chunk that Blosc compressed states its own length. Any other has to be decoded."""
    if (array["compressor"] or {}).get("id") == "blosc":
        with path.open("rb") as file:
            return int.from_bytes(file.read(16)[12:], "little") != (_size(path) or -1)
    if array["compressor"] is None:
        return not _size(path)
    from numcodecs import get_codec

    try:
        get_codec(array["compressor"]).decode(path.read_bytes())
    except Exception:  # each codec fails in its own way
        return True
    return False


def _faults_of_older_format(folder: Path, metadata: dict[str, Any]) -> list[str]:
    """Formats 1 and 2 list no files. Mostly they left out a chunk that is all NaN, which cannot be told from a loss."""
    arrays = {
        name.removesuffix("/.zarray"): array for name, array in metadata.items() if name.endswith("/.zarray")
    }
    most_bytes = sum(
        math.prod(array["shape"]) * max(np.dtype(array["dtype"]).itemsize, 8) for array in arrays.values()
    )
    has_every_chunk = metadata[".zattrs"].get("wbench_format") == 2 and most_bytes <= _SMALL_IN_FORMAT_2
    faults = [name for name in arrays if not (folder / name).is_dir()]
    unsure: list[str] = []
    for name, array in arrays.items():
        for chunk in _chunks(name, array):
            if _size(folder / chunk) is None:
                (faults if has_every_chunk else unsure).append(chunk)
            elif _is_cut_off(folder / chunk, array):
                faults.append(chunk)
    if unsure and not faults:
        warn(
            f"The stored result {folder} has no {listing(unsure, 3)}. Its format cannot tell a part that was lost "
            "from one that was all NaN, zero or False, and it is read as that. Run the study again to be sure.",
            kind="maybe_incomplete",
        )
    return faults


def faults_of(folder: Path) -> list[str]:
    """The parts of a stored result that are missing or cut off."""
    sizes = _json(folder / SIZES)
    if isinstance(sizes, dict):
        return [name for name, size in sizes.items() if _size(folder / name) != size]
    metadata = _json(folder / METADATA)
    if not isinstance(metadata, dict) or ".zattrs" not in metadata.get("metadata", {}):
        return [METADATA]
    if metadata["metadata"][".zattrs"].get("wbench_format") not in (1, 2):
        return [SIZES]
    return _faults_of_older_format(folder, metadata["metadata"])
