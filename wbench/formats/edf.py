"""Samples of EDF, EDF+ and BDF files, read as whole records by offset.

A reader holds a path and a header and no open file, so any number of tasks can share it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from wbench.core.errors import InputError
from wbench.core.spans import Spans, joined
from wbench.formats.edf_annotations import Marks, read_annotations
from wbench.formats.edf_header import Header, Signal, damaged, read_header
from wbench.formats.source import SKIPPED, Channel, Source

_READ_BYTES = 2**24


@dataclass(frozen=True)
class _Stretch:
    """Records that follow each other with no gap."""

    record: int
    records: int
    start: float


def _slack(header: Header) -> float:
    """How far a time stamp may be from the samples' count: half a sample, or the 1 ms to which many are rounded."""
    count = max(signal.count for signal in header.signals if not signal.holds_annotations)
    return min(max(0.5 * header.record_seconds / count, 0.0011), header.record_seconds / 2)


def _with_true_rate(header: Header, stamps: np.ndarray) -> Header:
    """Records that are each late by less than a sample come from a clock at a slightly different rate."""
    jumps = np.diff(stamps) - header.record_seconds
    slack = _slack(header)
    count = max(signal.count for signal in header.signals if not signal.holds_annotations)
    small = jumps[np.abs(jumps) < max(slack, 0.999 * header.record_seconds / count)]
    if (
        len(small) < 2
        or abs(small.sum()) <= 2 * slack
        or np.abs(np.cumsum(small - small.mean())).max() > slack
    ):
        return header
    seconds = header.record_seconds + float(small.mean())
    repair = f"its records are {seconds:.9g} s apart, not {header.record_seconds:g}; took the rate from that"
    return replace(header, record_seconds=seconds, repairs=(*header.repairs, repair))


def _stretches(header: Header, stamps: np.ndarray) -> tuple[_Stretch, ...]:
    late = stamps - np.arange(len(stamps)) * header.record_seconds
    slack = _slack(header)
    if np.any(np.diff(late) < -slack):
        record = int(np.argmax(np.diff(late) < -slack)) + 1
        raise damaged(
            header.path, f"record {record + 1} starts at {stamps[record]:g} s, before the last ends"
        )
    latest = np.maximum.accumulate(late)
    firsts = [0]
    while firsts[-1] < header.records:  # against the stretch's start, so that small delays add up
        firsts.append(int(latest.searchsorted(latest[firsts[-1]] + slack, "right")))
    return tuple(_Stretch(first, last - first, float(stamps[first])) for first, last in pairwise(firsts))


def _records(header: Header, first: int, count: int) -> np.ndarray:
    with header.path.open("rb") as file:
        file.seek(header.position(first))
        raw = file.read(count * header.record_bytes)
    if len(raw) != count * header.record_bytes:
        raise InputError(f"{header.path} has become shorter since it was opened. Open it again.")
    return np.frombuffer(raw, np.uint8).reshape(count, -1)


def _digital(records: np.ndarray, signal: Signal, width: int) -> np.ndarray:
    raw = np.ascontiguousarray(records[:, signal.offset : signal.offset + signal.count * width])
    if width == 2:
        return raw.view("<i2").ravel()
    padded = np.zeros((raw.size // 3, 4), np.uint8)
    padded[:, 1:] = raw.reshape(-1, 3)
    return padded.view("<i4").ravel() >> 8


def _read(
    header: Header, stretches: Sequence[_Stretch], skipped: Spans, picks: Sequence[int], start: int, stop: int
) -> np.ndarray:
    data = [signal for signal in header.signals if not signal.holds_annotations]
    signals = [data[k] for k in picks]
    count = signals[0].count
    batch = max(_READ_BYTES // header.record_bytes, 1) * count
    out = np.empty((len(signals), stop - start))
    if len(stretches) > 1 or stretches[0].start or stop > stretches[0].records * count:
        out[:] = np.nan
    for stretch in stretches:
        origin = round(stretch.start * count / header.record_seconds)
        end = min(stop - origin, stretch.records * count)
        for low in range(max(start - origin, 0), end, batch):
            high = min(low + batch, end)
            records = _records(header, stretch.record + low // count, (high - 1) // count - low // count + 1)
            for row, signal in zip(out, signals, strict=True):
                digital = _digital(records, signal, header.width)[low % count :][: high - low]
                target = row[origin + low - start : origin + high - start]
                np.multiply(digital, signal.gain, out=target)
                if signal.zero:
                    target += signal.zero
    for span in skipped:
        out[:, slice(*(max(round(edge * count / header.record_seconds) - start, 0) for edge in span))] = (
            np.nan
        )
    return out


def _identical(header: Header, signals: Sequence[Signal], a: int, b: int) -> bool:
    one = signals[a]
    other = signals[b]
    if (one.unit, one.count, one.gain, one.zero) != (other.unit, other.count, other.gain, other.zero):
        return False
    batch = max(_READ_BYTES // header.record_bytes, 1)
    for first in range(0, header.records, batch):
        records = _records(header, first, min(batch, header.records - first))
        if not np.array_equal(_digital(records, one, header.width), _digital(records, other, header.width)):
            return False
    return True


def edf_source(path: Path, *, glance: bool = False) -> Source:
    """A `glance` takes a file that is marked continuous at its word, and reads no annotations or time stamps."""
    header = read_header(path)
    signals = [signal for signal in header.signals if not signal.holds_annotations]
    stretches: tuple[_Stretch, ...] = (_Stretch(0, header.records, 0.0),)
    marks = Marks()
    if len(signals) < len(header.signals) and (header.discontinuous or not glance):
        stamps, marks = read_annotations(header)
        header = _with_true_rate(header, stamps)
        stretches = _stretches(header, stamps)
    elif header.discontinuous:
        raise damaged(path, "it is marked discontinuous, but has no annotation signal to time its records")
    if len(stretches) > 1 and not header.discontinuous:
        marks.repairs.append(
            "it is marked continuous, but its time stamps show gaps; followed the time stamps"
        )
    seconds = header.record_seconds
    channels = tuple(
        Channel(s.label, s.unit, round(s.count / seconds, 9), calibrated=bool(np.isfinite(s.gain)))
        for s in signals
    )
    ends = [stretch.start + stretch.records * seconds for stretch in stretches]
    gaps = [(end, after.start) for end, after in zip(ends, stretches[1:], strict=False)]
    skipped = [
        (m.onset, min(m.onset + m.duration, ends[-1])) for m in marks.annotations if m.label == SKIPPED
    ]
    return Source(
        channels,
        duration=ends[-1],
        read=partial(_read, header, stretches, skipped),
        identical=cache(partial(_identical, header, signals)),
        annotations=tuple(mark for mark in marks.annotations if mark.label != SKIPPED),
        gaps=tuple(joined([*gaps, *skipped])),
        repairs=(*header.repairs, *marks.repairs),
        doubts=tuple(marks.doubts),
        attrs=header.attrs,
    )


def marks_file(path: Path) -> Marks:
    """The contents of an EDF+ file that holds only annotations."""
    header = read_header(path, marks_only=True)
    return replace(read_annotations(header)[1], attrs=header.attrs)
