"""Where a dataset's detections are written, and keeping them apart from people's annotations."""

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from wbench.core.errors import InputError, collect_warnings
from wbench.core.files import write_text
from wbench.core.signal import duration_of
from wbench.datasets.recording import Recording
from wbench.formats.events.nearby import is_only_events
from wbench.formats.events.write import szcore_name, szcore_text
from wbench.formats.folders import files_in, holds_signals
from wbench.studies.detector.inputs import NOT_SCORED

_DESCRIPTION = "Model-labelled seizure detections by wbench. No person has reviewed them. For research only."


def relative_paths(root: Path, recordings: Sequence[Recording]) -> dict[Recording, Path]:
    """Each recording's events file, at its place under the dataset's root."""
    folders = {
        r: r.path.parent.relative_to(root) if r.path.parent.is_relative_to(root) else Path()
        for r in recordings
    }
    paths = {r: folder / szcore_name(r.path) for r, folder in folders.items()}
    taken = Counter(str(path).casefold() for path in paths.values())
    return {
        r: path if taken[str(path).casefold()] == 1 else path.with_name(f"{r.path.name}_events.tsv")
        for r, path in paths.items()
    }


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _may_replace(path: Path) -> bool:
    """Whether all that is there is an earlier run's, and unchanged since."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        described = json.loads(path.with_suffix(".json").read_bytes())
        ours = described["Description"] == _DESCRIPTION
        return ours and (not path.exists() or described["SHA256"] == _digest(path.read_bytes()))
    return not path.exists() and not path.with_suffix(".json").exists()


def _is_searched(folder: Path, recording: Path, root: Path) -> bool:
    """Whether `read_events` looks in this folder for that recording's annotations."""
    above = [recording.parent, *(parent for parent in recording.parents if parent.is_relative_to(root))]
    places = {place.resolve() for place in above}
    return folder in {*places, recording.parent.parent.resolve()} or (
        folder.parent in places and is_only_events(folder.name)
    )


def destinations(root: Path, recordings: Sequence[Recording], out: Path) -> dict[Recording, Path]:
    """It raises if any of them would replace annotations, or be taken for them."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. The detections need a folder.")
    paths = {recording: out / path for recording, path in relative_paths(root, recordings).items()}
    for recording, path in paths.items():
        folder = path.parent.resolve()
        beside = folder.is_dir() and any(
            szcore_name(file) == path.name and holds_signals(file) for file in files_in(folder)
        )
        if beside or _is_searched(folder, recording.path, root):
            raise InputError(
                f"{path} would be read as annotations of {recording.path.name}. Write the detections to a folder "
                "of their own, such as --out detections."
            )
        if not _may_replace(path):
            raise InputError(
                f"{path} or its .json exists, and is not as wbench detect left it. It may hold someone's annotations, "
                "so choose another folder."
            )
    return paths


def _write_detections(
    path: Path, recording: Recording, events: pd.DataFrame, about: Mapping[str, Any]
) -> None:
    """The SzCORE table, and beside it a JSON file that says how it was made."""
    spans = [(onset, onset + duration) for onset, duration in events[["onset", "duration"]].to_numpy()]
    text = szcore_text(spans, duration_of(recording.eeg))
    described = {
        "Description": _DESCRIPTION,
        **about,
        "Threshold": events.attrs["threshold"],
        "Pairs": events.attrs["pairs"],
        "ScoredSeconds": events.attrs["scored_seconds"],
        "SHA256": _digest(text.encode()),
    }
    path.unlink(missing_ok=True)  # so that an interrupted run leaves no table with another's description
    write_text(path.with_suffix(".json"), json.dumps(described, indent=1) + "\n")
    write_text(path, text)


def _write_not_scored(path: Path, reason: str, about: Mapping[str, Any]) -> None:
    """The JSON file alone. A table with no seizure in it would say that the recording has none."""
    described = {"Description": _DESCRIPTION, **about, "ScoredSeconds": 0, "NotScored": reason}
    path.unlink(missing_ok=True)
    write_text(path.with_suffix(".json"), json.dumps(described, indent=1) + "\n")


def search(
    detect: Callable[[xr.DataArray], pd.DataFrame],
    recording: Recording,
    path: Path,
    about: Mapping[str, Any],
    notes: list[str],
) -> pd.DataFrame:
    """Write a recording's detections and give them. If it is not scored, write that down in their place."""
    with collect_warnings(notes):
        events = detect(recording.eeg)
    if NOT_SCORED in events.attrs:
        _write_not_scored(path, events.attrs[NOT_SCORED], {**about, "Notes": notes})
    else:
        _write_detections(path, recording, events, {**about, "Notes": notes})
    return events


def why_not_scored(path: Path) -> str:
    """The reason that `search` left in place of this table, if it did."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        return str(json.loads(path.with_suffix(".json").read_bytes())["NotScored"])
    return ""
