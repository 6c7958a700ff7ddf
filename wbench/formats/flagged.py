"""The file in which the viewer keeps the channels that were flagged as bad."""

import json
from collections.abc import Iterable
from pathlib import Path

from wbench.core.errors import InputError
from wbench.core.files import write_text

_FORMAT = 1


def flags_file(events_file: Path) -> Path:
    """It lies beside the file of marks that was saved with it."""
    return events_file.with_name(f"{events_file.stem}_channels.json")


def read_flags(path: Path) -> list[str]:
    """The names of the flagged channels and pairs. None are if there is no file."""
    if not path.is_file():
        return []
    try:
        content = json.loads(path.read_bytes())
        version = content["format"]
        names = content["bad_channels"]
    except (ValueError, KeyError, TypeError):
        version = names = None
    if version != _FORMAT or not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise InputError(
            f'{path} is not as this version writes it: {{"format": {_FORMAT}, "bad_channels": ["T7", "Fp1-F7"]}}. '
            "Correct it, or move it away."
        )
    return names


def write_flags(path: Path, names: Iterable[str]) -> None:
    content = {"format": _FORMAT, "bad_channels": sorted(names)}
    write_text(path, json.dumps(content, ensure_ascii=False) + "\n")
