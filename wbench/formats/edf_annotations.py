"""The annotation signals of EDF+ and BDF+: when each record starts, and what was marked."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from wbench.formats.edf_header import MAX_SECONDS, Header, Signal, damaged
from wbench.formats.encoding import decode_marks
from wbench.formats.source import Annotation

_AHEAD = 8192  # records
_NUMBER = rb"(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d{1,2})?"
_STAMP = re.compile(rb"([+-]%s)(?:\x15%s)?\x14\x14" % (_NUMBER, _NUMBER))
_TIMED = re.compile(rb"([+-]%s)(?:\x15(%s)?)?\x14(.*)" % (_NUMBER, _NUMBER), re.DOTALL)


@dataclass
class Marks:
    annotations: list[Annotation] = field(default_factory=list)
    repairs: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    attrs: dict[str, str] = field(default_factory=dict)


def _seconds(raw: bytes | None) -> float:
    return float(raw.replace(b",", b".")) if raw else 0.0


def _prefetch(descriptor: int, records: range, signals: list[Signal], width: int) -> None:
    """Ask for many records' annotations at once. One by one, a disk takes several times as long."""
    if hasattr(os, "posix_fadvise"):
        with suppress(OSError):  # it is only advice
            for position, signal in product(records, signals):
                os.posix_fadvise(
                    descriptor, position + signal.offset, signal.count * width, os.POSIX_FADV_WILLNEED
                )


def _annotation_bytes(header: Header) -> Iterator[bytes]:
    signals = [signal for signal in header.signals if signal.holds_annotations]
    with header.path.open("rb", buffering=0) as file:
        positions = range(header.position(0), header.position(header.records), header.record_bytes)
        for number, position in enumerate(positions):
            if number % _AHEAD == 0:
                _prefetch(file.fileno(), positions[number : number + _AHEAD], signals, header.width)
            pieces = []
            for signal in signals:
                file.seek(position + signal.offset)
                pieces.append(file.read(signal.count * header.width).rstrip(b"\0"))
            yield b"\0".join(pieces)


def _marks(raw: bytes, stamp: float) -> tuple[list[tuple[float, float, bytes]], int]:
    """The annotations that follow a record's time stamp, and how many could not be read."""
    marks = []
    unreadable = 0
    for k, piece in enumerate(raw.split(b"\0")):
        # The first piece is text under the record's own stamp, or, where the NUL after the stamp
        # is missing (Nihon Kohden), a list with its own onset.
        if match := _TIMED.match(piece):
            onset = _seconds(match[1])
            duration = _seconds(match[2])
            texts = match[3]
        elif k == 0 and np.isfinite(stamp):
            onset = stamp
            duration = 0.0
            texts = piece
        else:
            unreadable += bool(piece)
            continue
        marks += [(onset, duration, t) for t in texts.split(b"\x14") if t.strip()]
    return marks, unreadable


def read_annotations(header: Header) -> tuple[np.ndarray, Marks]:
    """Each record's start and the annotations, in seconds from the first sample."""
    stamps = np.full(header.records, np.nan)
    timed: list[tuple[float, float, bytes]] = []
    unreadable = 0
    for record, raw in enumerate(_annotation_bytes(header)):
        if match := _STAMP.match(raw):
            stamps[record] = _seconds(match[1])
            raw = raw[match.end() :]
        if raw:
            marks, failed = _marks(raw, stamps[record])
            timed += marks
            unreadable += failed
    repairs = [f"skipped {unreadable} unreadable annotations"] if unreadable else []
    doubts = [f"{unreadable} of its marks cannot be read"] if unreadable else []
    texts = decode_marks([text for _, _, text in timed], repairs, doubts)
    annotations = [Annotation(*mark[:2], text.strip()) for mark, text in zip(timed, texts, strict=True)]
    nominal = np.arange(header.records) * header.record_seconds
    known = np.flatnonzero(~np.isnan(stamps))
    if len(known) < header.records:
        if header.discontinuous and not len(known):
            raise damaged(header.path, "it is marked discontinuous, but its records have no time stamps")
        repairs.append(f"{header.records - len(known)} records have no time stamp; joined them to the last")
        if not len(known):
            return nominal, Marks(annotations, repairs, doubts)
        latest = known[np.maximum(np.searchsorted(known, np.arange(header.records), side="right") - 1, 0)]
        stamps = stamps[latest] + nominal - nominal[latest]
    if not np.all(np.abs(stamps - stamps[0]) <= MAX_SECONDS):
        raise damaged(header.path, "its records' time stamps span more than the limit of 366 days")
    shifted = [mark._replace(onset=round(mark.onset - float(stamps[0]), 9)) for mark in annotations]
    return stamps - stamps[0], Marks(shifted, repairs, doubts)
