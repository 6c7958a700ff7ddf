"""Finding a detector's events for a recording."""

from pathlib import Path

from wbench.datasets.recording import Recording
from wbench.explorer.marking import Mark, marks_of
from wbench.formats.events.read import read_events
from wbench.formats.events.write import szcore_name
from wbench.studies.detector.outputs import why_not_scored


def _candidates(given: Path, root: Path | None, recording: Recording | None) -> list[Path]:
    """The recording's own place under the folder, as `wbench detect` writes it.

    The viewer may have been given a part of what was searched, so roots further up come first.
    """
    if given.is_file():
        return [given]
    if recording is None:
        return []
    path = recording.path.absolute()
    names = f"{path.name}_events.tsv", szcore_name(path)
    root = root.absolute() if root and path.parent.is_relative_to(root.absolute()) else path.parent
    places = [given / path.parent.relative_to(above) for above in (*reversed(root.parents), root)]
    return [place / name for place in places for name in names]


def detections_file(given: Path, root: Path | None, recording: Recording | None) -> Path | None:
    """Its events file, unless there is none or the detector did not score it."""
    for file in _candidates(given, root, recording):
        if file.is_file():
            return file
        if why_not_scored(file):
            break
    return None


def why_no_detections(given: Path, root: Path | None, recording: Recording | None, name: str) -> str:
    """The note for a recording that has no `detections_file`."""
    for file in _candidates(given, root, recording):
        if reason := why_not_scored(file):
            return f"{name} was not scored by the detector, and may hold seizures. {reason}"
    return f"{given} has no events file for {name}."


def read_detections(file: Path) -> list[Mark]:
    return [mark for mark in marks_of(read_events(file)) if mark[3]]
