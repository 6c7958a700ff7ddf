"""ANT Neuro `.cnt`, whose samples are compressed, through antio. The `.seg` beside it times its pauses.

MNE calls antio too, but ends the process on a file with no patient's details, such as antio writes. It also opens
the file anew for each slice: a second of 88 channels took 82 ms, and takes 0.6 ms here.
"""

import atexit
import math
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from wbench.formats.edf_header import damaged
from wbench.formats.encoding import decode
from wbench.formats.paths import beside, state_of
from wbench.formats.source import SKIPPED, Annotation, Channel, Source
from wbench.formats.vendors import headers
from wbench.formats.vendors.libraries import from_extra, guarded, lower_case, try_apart
from wbench.formats.vendors.pauses import Stamp, assemble, lay_out, unread_marks

_NAME = "ANT Neuro"
_DAY_ZERO = datetime(1899, 12, 30, tzinfo=UTC)


@lru_cache(maxsize=8)
def _open(path: Path, state: object) -> Any:
    return from_extra("antio", path, _NAME).read_cnt(lower_case(path, state))


atexit.register(_open.cache_clear)  # antio cannot close a file once Python has begun to unload it


def _read(path: Path, state: object, picks: Sequence[int], start: int, stop: int) -> np.ndarray:
    with guarded(path, _NAME):
        return np.array(_open(path, state).get_samples_as_nparray(start, stop)[list(picks)], dtype=np.float64)


def _marks(cnt: Any, sfreq: float, repairs: list[str], doubts: list[str]) -> list[Annotation]:
    """What is stored while the amplifier is disconnected is no signal, so it becomes a gap."""
    marks: list[Annotation] = []
    unread = 0
    lost = None
    for k in range(cnt.get_trigger_count()):
        try:
            code, sample, length, condition, description, _ = cnt.get_trigger(k)
        except UnicodeError:
            unread += 1
            continue
        if (condition or "").lower() == "amplifier reconnected" and lost is not None:
            marks[lost] = Annotation(marks[lost].onset, sample / sfreq - marks[lost].onset, SKIPPED)
            lost = None
            continue
        if (condition or "").lower() == "amplifier disconnected" and lost is None:
            lost = len(marks)
        label = "/".join(filter(None, (condition, description))) or code
        marks.append(Annotation(sample / sfreq, length / sfreq if length > 1 else 0.0, label))
    if unread:
        unread_marks(f"{unread} of its marks are not UTF-8, and cannot be read", repairs, doubts)
    return marks


def _segments(file: Path, count: int, start: datetime | None) -> list[Stamp] | None:
    """When each segment begins, or None if the list does not fit the recording.

    After their number comes a line for each but the first: its day, a fraction of a second, and its samples.
    """
    heading, *lines = list(filter(None, headers.lines_of(file))) or [b""]
    rows = [list(map(headers.number, line.split())) for line in lines]
    is_whole = headers.number(heading.partition(b"=")[2]) == len(rows) + 1
    if not is_whole or any(len(row) != 3 or math.isnan(sum(row)) or row[2] < 0 for row in rows):
        return None
    sample = count - sum(int(length) for _, _, length in rows)
    if sample < 0:
        return None
    stamps = [(0, (start - _DAY_ZERO).total_seconds() if start else math.nan)]
    for days, fraction, length in rows:
        stamps.append((sample, round(days * 86400, 0) + fraction))
        sample += int(length)
    return stamps


def _stamps(path: Path, cnt: Any, marks: Sequence[Annotation], repairs: list[str]) -> list[Stamp]:
    file = beside(path, ".seg")
    if file is None:
        if any(mark.label == SKIPPED for mark in marks):
            repairs.append("its .seg file is missing, so its disconnections may be longer than their gaps")
        return []
    stamps = _segments(file, cnt.get_sample_count(), cnt.get_start_time_and_fraction())
    if stamps is None:
        repairs.append("its .seg file does not fit it, so its segments are joined with no gap")
    return stamps or []


def ant_source(path: Path) -> Source:
    from_extra("antio", path, _NAME)
    claimed = headers.field_at(path, 4, "Q" if headers.bytes_at(path, 0, 4) == b"RF64" else "I")
    if claimed > path.stat().st_size:
        raise damaged(path, "it seems cut short, and ANT's header is at the end")
    state = state_of(path)
    try_apart(lower_case(path, state), _NAME, "import antio; antio.read_cnt(path).get_samples(0, 1)")
    repairs: list[str] = []
    doubts: list[str] = []
    with guarded(path, _NAME):
        cnt = _open(path, state)
        sfreq = headers.rate(path, cnt.get_sample_frequency())
        width = headers.channel_count(path, cnt.get_channel_count())
        texts = [
            [decode(t.encode("latin-1")) for t in cnt.get_channel(k, encoding="latin-1")]
            for k in range(width)
        ]
        marks = _marks(cnt, sfreq, repairs, doubts)
        timeline = lay_out(cnt.get_sample_count(), sfreq, _stamps(path, cnt, marks, repairs))
    channels = [Channel(label, unit, sfreq) for label, unit, *_ in texts]
    # The file has its start in UTC and no time zone, so the time of day that a table would use is unknown.
    attrs = headers.reference_attrs(reference for _, _, reference, *_ in texts)
    stored = partial(_read, path, state)
    return assemble(path, channels, stored, timeline, marks, repairs=repairs, doubts=doubts, attrs=attrs)
