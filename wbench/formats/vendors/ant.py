"""ANT Neuro `.cnt`, whose samples are compressed, through antio."""

import atexit
from collections.abc import Sequence
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from wbench.formats.edf_header import damaged
from wbench.formats.encoding import decode
from wbench.formats.paths import state_of
from wbench.formats.source import Annotation, Channel, Source
from wbench.formats.vendors import headers
from wbench.formats.vendors.libraries import from_extra, guarded, lower_case, try_apart
from wbench.formats.vendors.pauses import assemble, lay_out, unread_marks

_NAME = "ANT Neuro"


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
            marks[lost] = Annotation(marks[lost].onset, sample / sfreq - marks[lost].onset, "BAD_ACQ_SKIP")
            lost = None
            continue
        if (condition or "").lower() == "amplifier disconnected" and lost is None:
            lost = len(marks)
        label = "/".join(filter(None, (condition, description))) or code
        marks.append(Annotation(sample / sfreq, length / sfreq if length > 1 else 0.0, label))
    if unread:
        unread_marks(f"{unread} of its marks are not UTF-8, and cannot be read", repairs, doubts)
    return marks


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
        timeline = lay_out(cnt.get_sample_count(), sfreq)
    channels = [Channel(label, unit, sfreq) for label, unit, *_ in texts]
    # The file has its start in UTC and no time zone, so the time of day that a table would use is unknown.
    return assemble(
        path, channels, partial(_read, path, state), timeline, marks, repairs=repairs, doubts=doubts
    )
