"""Micromed `.trc`. Neo reads the channels' names and calibration."""

import struct
import tempfile
from itertools import takewhile
from pathlib import Path
from typing import Any

from wbench.core.errors import InputError
from wbench.formats.edf_header import damaged
from wbench.formats.encoding import decode_marks
from wbench.formats.source import Annotation, Channel, Source
from wbench.formats.vendors import headers
from wbench.formats.vendors.headers import bytes_at, field_at
from wbench.formats.vendors.libraries import from_extra, guarded
from wbench.formats.vendors.pauses import assemble, lay_out
from wbench.formats.vendors.samples import Binary, whole_samples

_NAME = "Micromed"
_UNUSED = (0, 0xFFFFFFFF)
_LARGEST_HEADER = 2**26


def _described(path: Path, size: int, frame: int) -> Any:
    """Neo stops at an erased date, so it sees a copy of the header with a valid one, and with no name."""
    head = bytearray(bytes_at(path, 0, size)) + bytes(frame)
    head[64:134] = bytes(64) + bytes([1, 1, 100, 0, 0, 0])
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, guarded(path, _NAME):
        (copy := Path(folder, "header.trc")).write_bytes(head)
        reader = from_extra("neo.rawio", path, _NAME).MicromedRawIO(str(copy))
        reader.parse_header()
        return reader.header["signal_channels"]


def _table(path: Path, zone: int, layout: str) -> list[tuple[Any, ...]]:
    position, size = struct.unpack("<II", bytes_at(path, 184 + 16 * zone, 8))
    return list(struct.iter_unpack(layout, bytes_at(path, position, size - size % struct.calcsize(layout))))


def _marks(path: Path, sfreq: float, repairs: list[str], doubts: list[str]) -> list[Annotation]:
    """Read here because Neo drops the marks past the end, and knows only one code page."""
    notes = [(at, headers.until_nul(text)) for at, text in _table(path, 2, "<I40s") if at not in _UNUSED]
    texts = decode_marks([text for _, text in notes], repairs, doubts)
    marks = [Annotation(at / sfreq, 0.0, text.strip()) for (at, _), text in zip(notes, texts, strict=True)]
    marks += [
        Annotation(at / sfreq, 0.0, str(code)) for at, code in _table(path, 14, "<IH") if at not in _UNUSED
    ]
    for zone, letter in ((12, "A"), (13, "B")):
        spans = [(a, b) for _, a, b in _table(path, zone, "<III") if a not in _UNUSED]
        marks += [Annotation(a / sfreq, max(b - a, 0) / sfreq, f"Event {letter}") for a, b in spans]
    return marks


def micromed_source(path: Path) -> Source:
    from_extra("neo.rawio", path, _NAME)
    if path.stat().st_size < 640 or bytes_at(path, 176, 5) != b"ORDER":
        raise damaged(path, "it has no Micromed header of type 4")
    if (version := field_at(path, 175, "B")) != 4 or field_at(path, 148, "H") not in (1, 2, 4):
        raise InputError(f"{path} has Micromed's header type {version} or packed samples. Export it as EDF.")
    first = field_at(path, 138, "I")
    width = headers.channel_count(path, field_at(path, 142, "H"))
    depth = field_at(path, 148, "H")
    if not 640 <= first <= _LARGEST_HEADER or field_at(path, 150, "H"):
        raise damaged(path, "it is compressed, or its header has an impossible size")
    listed = _described(path, first, width * depth)
    sfreq = headers.rate(path, listed["sampling_rate"][0])
    if field_at(path, 144, "H") != width * depth:
        raise damaged(path, f"its samples are not rows of its {width} channels")
    repairs: list[str] = []
    doubts: list[str] = []
    count = whole_samples(path, path.stat().st_size - first, width * depth, sfreq, repairs)
    channels = [  # Neo gives volts as the unit 1
        Channel(
            str(c["name"]).strip(),
            "V" if c["units"] == "1" else str(c["units"]),
            sfreq,
            calibrated=bool(c["gain"]),
        )
        for c in listed
    ]
    stored = Binary(
        path, f"<u{depth}", width, [(first, count)], listed["gain"].tolist(), listed["offset"].tolist()
    )
    segments = _table(path, 4, "<II")  # Neo ends this table at a first segment that begins at sample 0
    stamps = {0: 0.0} | {at: true / sfreq for true, at in segments[:1] + list(takewhile(any, segments[1:]))}
    day, month, year, *clock = bytes_at(path, 128, 6)
    # An excerpt's header may have the start of the excerpt or of the whole recording.
    attrs = {} if stamps[0] else headers.start_attrs(headers.moment(1900 + year, month, day, *clock))
    timeline = lay_out(count, sfreq, list(stamps.items()))
    marks = _marks(path, sfreq, repairs, doubts)
    return assemble(path, channels, stored, timeline, marks, repairs=repairs, doubts=doubts, attrs=attrs)
