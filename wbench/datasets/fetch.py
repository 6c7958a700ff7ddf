"""Downloading a PhysioNet-style dataset, driven by its RECORDS and SHA256SUMS.txt."""

import re
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import quote

import pooch
import requests

from wbench.core.english import listing
from wbench.core.errors import InputError, unknown
from wbench.datasets.dataset import Dataset
from wbench.formats.events.lists import is_seizure_list, read_seizure_list
from wbench.formats.events.matching import names_file
from wbench.formats.text import read_text

_SUMS = "SHA256SUMS.txt"
_PAUSES = (0.5, 2.0, 5.0)  # seconds before each further try

# Given a file's name, makes the progress bar for it: an object with total, update, reset and close.
Bars = Callable[[str], Any]


def _target(root: Path, name: str) -> Path:
    parts = name.split("/")
    odd = re.search(r"[\\:\x00-\x1f]", name) or any(not part.strip(". ") for part in parts)
    if odd or not root.joinpath(*parts).resolve().is_relative_to(root.resolve()):
        raise InputError(f"The server lists {name!r}, which is outside the dataset's folder. Check the url.")
    return root.joinpath(*parts)


def _download(url: str, root: Path, name: str, checksum: str | None, bars: Bars | None) -> Path:
    """pooch writes to a temporary name, verifies, then moves, and skips a file that is already right."""
    target = _target(root, name)

    def transfer(address: str, output: str, _: object) -> None:
        pooch.HTTPDownloader(progressbar=bars(name) if bars else False, timeout=60, chunk_size=2**16)(
            address, output, None
        )

    for pause in (*_PAUSES, None):
        try:
            pooch.retrieve(url + quote(name), checksum, target.name, target.parent, downloader=transfer)
            break
        except (requests.RequestException, ValueError) as error:
            status = getattr(getattr(error, "response", None), "status_code", 500)
            if pause is None or status in (401, 403, 404):
                cause = error if isinstance(error, requests.RequestException) else "its checksum is wrong"
                raise InputError(
                    f"Could not download {url}{name}: {cause}. Run the command again to go on from here."
                ) from None
            time.sleep(pause)
    with suppress(PermissionError):  # someone else fetched it
        target.chmod(target.parent.stat().st_mode & 0o666)  # a temporary file is its owner's alone
    return target


def _index(url: str, root: Path, bars: Bars | None) -> tuple[dict[str, str], list[str]]:
    """The checksums and the recordings. A list of checksums that proves unusable is not kept."""
    sums_file = _download(url, root, _SUMS, None, bars)
    try:
        lines = re.findall(r"(?m)^([0-9a-fA-F]{64})[ \t]+\*?(?:\./)?(.+?)\s*$", read_text(sums_file))
        sums = {name: f"sha256:{digest.lower()}" for digest, name in lines}
        if "RECORDS" not in sums:
            raise InputError(f"{url}{_SUMS} gives no checksum for RECORDS. Check the url.")
        listed = read_text(_download(url, root, "RECORDS", sums["RECORDS"], bars))
        records = [line.strip() for line in listed.split("\n") if line.strip()]
        for name in (*records, *sums):
            _target(root, name)
        if unchecked := [name for name in records if name not in sums]:
            raise InputError(f"{url}{_SUMS} gives no checksum for {listing(unchecked)}. Try again later.")
    except InputError:
        sums_file.unlink()
        raise
    return sums, records


def fetch(
    dataset: Dataset, patients: Sequence[str] = (), *, seizures_only: bool = False, bars: Bars | None = None
) -> list[Path]:
    """Download recordings with their seizure lists, and return the recordings."""
    if not dataset.settings.url:
        raise InputError(f"Dataset {dataset.name!r} has no url in the catalog, so there is nothing to fetch.")
    pooch.get_logger().setLevel("WARNING")
    url = dataset.settings.url.rstrip("/") + "/"
    root = dataset.path
    sums, records = _index(url, root, bars)
    available = list(dict.fromkeys(name.split("/")[0] for name in records))
    for patient in patients:
        if patient not in available:
            raise InputError(unknown("patient", patient, available))
    chosen = set(patients or available)
    lists = [
        _download(url, root, name, sums[name], bars)
        for name in sums
        if name.split("/")[0] in chosen and is_seizure_list(Path(name))
    ]
    records = [name for name in records if name.split("/")[0] in chosen]
    if seizures_only:
        # The patients' own lists decide: CHB-MIT's RECORDS-WITH-SEIZURES names a wrong file.
        files = {
            e.file for path in lists for e in read_seizure_list(path).events if e.is_seizure is not False
        }
        records = [name for name in records if any(names_file(f, Path(PurePosixPath(name))) for f in files)]
    return [_download(url, root, name, sums[name], bars) for name in records]
