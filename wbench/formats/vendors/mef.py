"""MEF 3 `.mefd` folders, whose samples are compressed, through pymef.

MNE calls pymef too, but gave a real file's counts without their gain of -0.27 uV, and closed up its pause.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from wbench.core.english import listing
from wbench.core.errors import InputError
from wbench.formats.edf_header import damaged
from wbench.formats.encoding import decode, decode_marks
from wbench.formats.paths import state_of
from wbench.formats.source import Annotation, Channel, Source
from wbench.formats.vendors import headers
from wbench.formats.vendors.libraries import from_extra, guarded, lower_case, try_apart
from wbench.formats.vendors.pauses import Timeline, assemble, lay_out, unread_marks

_NAME = "MEF 3"
_JITTER = 0.1  # seconds by which a block's time may be off with no pause; a real file has up to 0.03


@lru_cache(maxsize=8)
def _open(path: Path, state: object) -> Any:
    try:
        return from_extra("pymef.mef_session", path, _NAME).MefSession(str(lower_case(path, state)), "")
    except RuntimeError as error:
        if "password" not in str(error):
            raise
        raise InputError(f"{path} is encrypted or damaged. Export a copy with no password.") from error


def _read(
    path: Path, state: object, gains: dict[str, float], picks: Sequence[int], start: int, stop: int
) -> np.ndarray:
    names = np.take(list(gains), picks).tolist()
    with guarded(path, _NAME):
        rows = _open(path, state).read_ts_channels_sample(names, [start, stop])
        return np.array([row * gains[name] for row, name in zip(rows, names, strict=True)], dtype=np.float64)


def _contents(path: Path, session: Any, name: str) -> np.ndarray:
    """Each block's number of samples, its time in microseconds, and whether it is flagged as following a break."""
    flags = []
    for title, segment in sorted(session.session_md["time_series_channels"][name]["segments"].items()):
        file = path / f"{name}.timd" / f"{title}.segd" / f"{title}.tdat"
        blocks = segment["indices"]
        if np.any(blocks["file_offset"] + blocks["block_bytes"] > file.stat().st_size):
            raise damaged(path, f"the samples of channel {name} are cut short")
        flags.append(blocks["RED_block_flags"] & 1)  # those in pymef's table are only guessed from the times
    _, counts, firsts, times = session.get_channel_toc(name)
    if not np.array_equal(firsts, np.cumsum(counts) - counts):
        raise damaged(path, f"the segments of channel {name} do not follow each other")
    return np.array([counts, times, np.concatenate(flags)])


def _timeline(contents: np.ndarray, sfreq: float, origin: int) -> Timeline:
    counts, times, flags = contents
    firsts = np.cumsum(counts) - counts
    stamps = list(zip(firsts.tolist(), ((times - origin) / 1e6).tolist(), strict=True))
    return lay_out(int(counts.sum()), sfreq, stamps, slack=_JITTER, breaks=set(firsts[flags > 0].tolist()))


def _in_step(path: Path, session: Any, rates: dict[str, float], origin: int) -> tuple[list[str], Timeline]:
    """The largest set of channels that share a rate, a start and gaps, and their timeline."""
    groups: dict[object, tuple[list[str], Timeline]] = {}
    previous = np.empty(0)
    previous_rate = 0.0
    for name, sfreq in rates.items():
        contents = _contents(path, session, name)
        if sfreq != previous_rate or not np.array_equal(contents, previous):
            timeline = _timeline(contents, sfreq, origin)
            previous = contents
            previous_rate = sfreq
        key = sfreq, timeline.edges, timeline.shifts, round(timeline.trusted[0][1] * sfreq)
        groups.setdefault(key, ([], timeline))[0].append(name)
    return max(groups.values(), key=lambda group: (len(group[0]), group[1].sfreq))


def _records(level: dict[str, Any]) -> Iterator[dict[str, np.ndarray]]:
    """Records may belong to the session, a channel or a segment."""
    yield from level.get("records_info", {}).get("records", [])
    for below in (*level.get("time_series_channels", {}).values(), *level.get("segments", {}).values()):
        yield from _records(below)


def _marks(session: Any, origin: int, repairs: list[str], doubts: list[str]) -> list[Annotation]:
    found: dict[tuple[float, float, bytes], None] = {}
    unread = 0
    for record in _records(session.session_md):
        head = record["record_header"][0]
        body = record.get("record_body")
        if not isinstance(body, np.ndarray):
            unread += 1
            continue
        fields = dict(zip(body.dtype.names or (), body[0], strict=True))
        onset = int(head["time"])
        length = int(fields.get("duration", 0))
        text = headers.until_nul(fields.get("text") or fields.get("epoch_type") or head["type_string"])
        if head["type_string"] == b"Seiz":
            onset = max(int(fields["earliest_onset"]), 0) or onset
            text = b"seizure"
            length = length if length > 0 else int(fields["latest_offset"]) - onset
        found[(onset - origin) / 1e6, max(length, 0) / 1e6, text] = None  # each channel may have a copy
    if unread:
        unread_marks(f"{unread} of its records are of a kind that cannot be read", repairs, doubts)
    texts = decode_marks([text for *_, text in found], repairs, doubts)
    return [Annotation(onset, length, text) for (onset, length, _), text in zip(found, texts, strict=True)]


def mef_source(path: Path) -> Source:
    from_extra("pymef.mef_session", path, _NAME)
    if not any(path.glob("*.timd")):
        raise damaged(path, "it has no channel folder (.timd)")
    state = state_of(path)
    try_apart(
        lower_case(path, state), _NAME, "from pymef.mef_session import MefSession; MefSession(path, '')"
    )
    repairs: list[str] = []
    doubts: list[str] = []
    with guarded(path, _NAME):
        session = _open(path, state)
        listed = session.session_md["time_series_channels"]
        info = {name: channel["section_2"][0] for name, channel in listed.items()}
        names = sorted(info, key=lambda name: (info[name]["acquisition_channel_number"], name))
        origin = int(session.get_channel_toc(names[0])[3, 0])
        rates = {name: headers.rate(path, info[name]["sampling_frequency"]) for name in names}
        names, timeline = _in_step(path, session, rates, origin)
        if others := [name for name in rates if name not in names]:
            repairs.append(f"left out {listing(others)}, whose rate, start or gaps differ from the others'")
        gains = {name: float(info[name]["units_conversion_factor"]) for name in names}
        channels = [
            Channel(name, decode(info[name]["units_description"]), timeline.sfreq, calibrated=abs(gain) > 0)
            for name, gain in gains.items()
        ]
        marks = _marks(session, origin, repairs, doubts)
        zone = int(listed[names[0]]["section_3"]["GMT_offset"][0])
        start = datetime(1970, 1, 1) + timedelta(seconds=zone, microseconds=origin)
    attrs = headers.start_attrs(start, later=timeline.trusted[0][1]) if abs(zone) < 86400 else {}
    stored = partial(_read, path, state, gains)
    return assemble(
        path, channels, stored, timeline, marks, clocked=True, repairs=repairs, doubts=doubts, attrs=attrs
    )
