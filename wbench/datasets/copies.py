"""Recordings that hold the same samples, whatever their names, headers and marks."""

import hashlib
import os
import time
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from wbench.core.english import listing
from wbench.core.errors import InputError, collect_warnings
from wbench.core.files import cache_folder, write_text
from wbench.formats.edf import edf_source
from wbench.formats.listings import listing_once
from wbench.formats.paths import EDF, state_of
from wbench.formats.readers import open_source
from wbench.formats.source import Source

_PLACES = (0.25, 0.5, 0.75)  # of the length. Many recordings begin with the same calibration signal.
_SAMPLES = 128  # at each
_FEWEST_VALUES = 16  # distinct ones: flat lines and square waves are alike without being copies
_SETTLED = 2  # seconds: the coarsest time stamps of common file systems


def _probe(source: Source) -> str:
    rates = [channel.sfreq for channel in source.channels if channel.calibrated]
    if not rates:
        return ""
    sfreq = max(sorted(set(rates)), key=rates.count)
    picks = [k for k, channel in enumerate(source.channels) if channel.calibrated and channel.sfreq == sfreq]
    length = round(source.duration * sfreq)
    firsts = [int(place * length) for place in _PLACES]
    samples = np.hstack([source.read(picks, first, min(first + _SAMPLES, length)) for first in firsts])
    if len(np.unique(samples)) < _FEWEST_VALUES:
        return ""
    rows = sorted(row.tobytes() for row in samples.astype(np.float32))
    return f"{length} {hashlib.sha256(b''.join(rows)).hexdigest()}"


def _fingerprint(path: Path) -> str:
    """Of a few samples, or empty if those cannot tell. It is kept, because each patient's notebook asks again."""
    key = hashlib.sha256(repr((path, state_of(path))).encode(errors="replace")).hexdigest()
    memo = cache_folder() / "hashes" / f"samples-{key[:32]}"
    with suppress(OSError):
        return memo.read_text()
    with collect_warnings([]):
        found = _probe(edf_source(path, glance=True) if path.suffix.lower() in EDF else open_source(path))
    if time.time() - path.stat().st_ctime > _SETTLED:
        with suppress(OSError):  # a read-only cache only costs time
            write_text(memo, found)
    return found


@listing_once()
def copies_among(paths: Iterable[Path]) -> list[list[Path]]:
    """Each group of recordings with the same samples."""
    groups = defaultdict(list)
    for path in paths:
        with suppress(InputError, OSError):  # reported when it is opened
            groups[_fingerprint(path)].append(path)
    return [group for fingerprint, group in groups.items() if fingerprint and len(group) > 1]


def copies_remark(groups: Iterable[list[Path]], root: Path) -> str:
    named = []
    for group in groups:
        names = [Path(os.path.relpath(path, root)).as_posix() for path in group]
        named.append(f"({listing(names, 6)})")
    return (
        f"These recordings hold the same samples, which then count more than once: {listing(named, 6)}. "
        "Move each copy away, or name it in the catalog's exclude."
    )
