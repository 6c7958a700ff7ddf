"""Finding the patients and recordings under a path."""

import glob
import os
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path

from wbench.core.errors import InputError
from wbench.formats import bids
from wbench.formats.folders import holds_signals, is_output, recordings_under
from wbench.formats.paths import is_recording, is_system_name, stem_of

Found = dict[str, dict[str, Path]]  # patient, recording's name, file
_SPLITS = {"train", "training", "eval", "dev", "test", "testing", "val", "valid", "validation"}
_NO_NAMES = {"train", "training", "eval", "validation"}  # unlike Dev, Val and test, no patient is called so


def _natural(text: object) -> list[object]:
    return [int(part) if k % 2 else part for k, part in enumerate(re.split(r"([0-9]+)", str(text)))]


def _grouped(pairs: Iterable[tuple[str, Path]], root: Path) -> Found:
    files: dict[str, list[Path]] = defaultdict(list)
    for patient, path in pairs:
        files[unicodedata.normalize("NFC", patient)].append(path)
    found = {}
    for patient in sorted(files, key=_natural):
        stems = Counter(map(stem_of, files[patient]))
        found[patient] = {
            stem_of(path) if stems[stem_of(path)] == 1 else Path(os.path.relpath(path, root)).as_posix(): path
            for path in sorted(files[patient], key=_natural)
        }
    return found


def _without_splits(folders: dict[Path, tuple[str, ...]]) -> dict[Path, tuple[str, ...]]:
    """Each file's folders, less those at the top that hold patients: edf, then train, dev, eval and the like."""
    tops = {own[0].lower() for own in folders.values() if own}
    splits = tops & _SPLITS
    is_split = splits & _NO_NAMES and (len(splits) > 1 or splits == tops)
    skipped = splits if is_split else tops if tops == {"edf"} else set()
    inner = {
        path: own[1:] if len(own) > 1 and own[0].lower() in skipped else own for path, own in folders.items()
    }
    return folders if inner == folders else _without_splits(inner)


def _patient(path: Path, folders: tuple[str, ...]) -> str:
    if subject := re.match(r"sub-([^_.]+)_", path.name):
        return subject[1]
    tuh = re.fullmatch(r"([a-z0-9]{8})_s\d{3}_t\d{3}", stem_of(path))
    # TUH's patients lie under splits, montages and batches, which differ between versions.
    if tuh and (re.fullmatch(r"[a-z]{8}|\d{8}", tuh[1]) or tuh[1] in folders or not folders):
        return tuh[1]
    return folders[0] if folders else stem_of(path)


def by_layout(root: Path) -> Found:
    """A file, a BIDS root, a folder with a subfolder for each patient, or one with a file for each."""
    if root.is_file() or is_recording(root):
        return {stem_of(root): {stem_of(root): root}}
    paths = [path for path in recordings_under(root) if not bids.other_modality(path)]
    folders = _without_splits({path: path.relative_to(root).parts[:-1] for path in paths})
    return _grouped(((_patient(path, own), path) for path, own in folders.items()), root)


def by_pattern(root: Path, pattern: str) -> Found:
    """Files that match a glob such as `{patient}/eeg/*.edf`, in any letter case."""
    if pattern.count("{patient}") != 1:
        raise InputError(f"pattern must hold {{patient}} once, as in '{{patient}}/*.edf'; got {pattern!r}.")
    wildcards = {"{patient}": "([^/]+?)", "**/": "(?:.*/)?", "*": "[^/]*", "?": "[^/]"}
    pieces = re.split(r"(\{patient\}|\*\*/|\*|\?)", pattern.replace("\\", "/").removeprefix("./"))
    expression = re.compile("".join(wildcards.get(p) or re.escape(p) for p in pieces), re.IGNORECASE)
    loose = "".join("*" if p == "{patient}" else p if p in wildcards else _any_case(p) for p in pieces)
    names = glob.glob(re.sub(r"\*\*+(?!/)", "*", loose), root_dir=root, recursive=True)  # noqa: PTH207
    matches = [
        (expression.fullmatch(Path(name).as_posix()), root / name) for name in names if _is_data(root, name)
    ]
    return _grouped(((match[1], path) for match, path in matches if match and holds_signals(path)), root)


def _is_data(root: Path, name: str) -> bool:
    parts = Path(name).parts
    folders = [root.joinpath(*parts[:k]) for k in range(1, len(parts))]
    return not any(is_system_name(part) for part in parts if part != "..") and not any(
        map(is_output, folders)
    )


def _any_case(text: str) -> str:
    return re.sub("[a-zA-Z]", lambda letter: f"[{letter[0].lower()}{letter[0].upper()}]", glob.escape(text))
