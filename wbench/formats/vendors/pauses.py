"""From samples stored end to end to a recording in true time, with its pauses as gaps."""

import math
import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from wbench.core.errors import InputError
from wbench.core.spans import joined
from wbench.formats.edf_header import damaged
from wbench.formats.source import SKIPPED, Annotation, Channel, Source
from wbench.formats.vendors.headers import LONGEST

Read = Callable[[Sequence[int], int, int], np.ndarray]
Stamp = tuple[int, float]  # a stored sample, and its time in seconds on any one clock; NaN if unknown
_JOIN = re.compile(r"(bad |edge )?boundary|new segment/?", re.IGNORECASE)


@dataclass(frozen=True)
class Timeline:
    """Stretch k has the stored samples from `edges[k]` to `edges[k + 1]`, which go `shifts[k]` later."""

    sfreq: float
    edges: tuple[int, ...]
    shifts: tuple[int, ...] = (0,)
    joins: tuple[int, ...] = ()  # stored samples that follow a pause of unknown length
    trusted: tuple[Stamp, ...] = ()

    def placed(self, seconds: float, *, end: bool = False) -> float:
        """The true time of a time in the stored samples. An `end` at a pause stays before it."""
        after = (bisect_left if end else bisect_right)(self.edges[:-1], round(seconds * self.sfreq, 3))
        return round(seconds + self.shifts[max(after - 1, 0)] / self.sfreq, 9)

    def moved(self, mark: Annotation) -> Annotation:
        """A mark that is timed in the stored samples."""
        onset = self.placed(mark.onset)
        if not mark.duration > 0:
            return mark._replace(onset=onset)
        end = self.placed(mark.onset + mark.duration, end=True)
        return Annotation(onset, round(end - onset, 9), mark.label)

    def clocked(self, mark: Annotation) -> Annotation:
        """A mark that is timed by the clock of the stamps."""
        after = bisect_right(self.trusted, mark.onset, key=lambda stamp: stamp[1])
        sample, seconds = self.trusted[max(after - 1, 0)]
        return mark._replace(onset=round(self.placed(sample / self.sfreq) + mark.onset - seconds, 6))


def lay_out(
    count: int,
    sfreq: float,
    stamps: Sequence[Stamp] = (),
    slack: float = 0.0,
    drift: float = 0.0,
    breaks: Collection[int] = (),
) -> Timeline:
    """A stamp that is late by more than `slack` seconds follows a pause. One that is early or unusable joins.

    `drift` is the fraction by which the stamps' clock may differ from the amplifier's. At the samples in `breaks`
    the file itself declares a pause, so there even a short one counts.
    """
    edges = [0]
    shifts = [0]
    joins = []
    trusted: list[Stamp] = []
    times = dict(stamps)
    rounding = 0.75 / sfreq
    for sample, seconds in sorted(times.items()):
        if not 0 <= sample < count:
            continue
        if not trusted and math.isfinite(seconds):
            trusted.append((sample, seconds))
            joins += [sample] if sample and 0 in times else []
            continue
        elapsed = (sample - trusted[-1][0]) / sfreq if trusted else math.nan
        pause = seconds - trusted[-1][1] - elapsed if trusted else math.nan
        allowed = max(slack, rounding) + drift * elapsed
        if not -allowed <= pause <= LONGEST - (count + shifts[-1]) / sfreq:
            joins += [sample] if sample else []
            continue
        trusted.append((sample, seconds))
        if pause > (rounding if sample in breaks else allowed):
            edges.append(sample)
            shifts.append(shifts[-1] + round(pause * sfreq))
    return Timeline(sfreq, (*edges, count), tuple(shifts), tuple(joins), tuple(trusted))


def _read(
    stored: Read,
    edges: Sequence[int],
    shifts: Sequence[int],
    blanks: Sequence[tuple[int, int]],
    picks: Sequence[int],
    start: int,
    stop: int,
) -> np.ndarray:
    if len(shifts) == 1:
        out = stored(picks, start, stop)
    else:
        out = np.full((len(picks), stop - start), np.nan)
        for first, last, shift in zip(edges, edges[1:], shifts, strict=False):
            low = max(start - shift, first)
            high = min(stop - shift, last)
            if low < high:
                out[:, low + shift - start : high + shift - start] = stored(picks, low, high)
    for low, high in blanks:
        out[:, max(low - start, 0) : max(high - start, 0)] = np.nan
    return out


def _identical(stored: Read, channels: Sequence[Channel], count: int, a: int, b: int) -> bool:
    parts = (stored([a, b], k, min(k + 2**18, count)) for k in range(0, count, 2**18))
    return channels[a].unit == channels[b].unit and all(
        np.array_equal(x, y, equal_nan=True) for x, y in parts
    )


def assemble(
    path: Path | str,
    channels: Sequence[Channel],
    stored: Read,
    timeline: Timeline,
    marks: Sequence[Annotation] = (),
    *,
    clocked: bool = False,
    repairs: Sequence[str] = (),
    doubts: Sequence[str] = (),
    attrs: dict[str, str] | None = None,
) -> Source:
    """`marks` are timed in the stored samples or, if `clocked`, by the clock of the timeline's stamps."""
    sfreq = timeline.sfreq
    edges = timeline.edges
    shifts = timeline.shifts
    if edges[-1] <= 0:
        raise InputError(f"{path} holds no samples. Export or copy the recording again.")
    if edges[-1] / sfreq > LONGEST:
        raise damaged(Path(path), f"its header claims {edges[-1] / sfreq / 86400:.0f} days of samples")
    marks = sorted(map(timeline.clocked if clocked else timeline.moved, marks), key=lambda mark: mark.onset)
    pauses = [(edges[k] + shifts[k - 1], edges[k] + shifts[k]) for k in range(1, len(shifts))]
    skips = [m for m in marks if m.label == SKIPPED and m.duration > 0]
    blanks = [(round(m.onset * sfreq), round((m.onset + m.duration) * sfreq)) for m in skips]
    joins = {m.onset for m in marks if _JOIN.fullmatch(m.label) and m.onset > 0}
    joins |= {timeline.placed(sample / sfreq) for sample in timeline.joins}
    if joins:
        note = "its segments are joined with no gap, as the file gives no usable time for them"
        repairs = [*repairs, f"{note} ({len(joins)} joins, from {min(joins):g} s)"]
    if clocked and timeline.joins and marks:
        doubts = [*doubts, "its clock jumps back, so its marks may be misplaced"]
    duration = (edges[-1] + shifts[-1]) / sfreq
    if clocked and marks and not any(-m.duration <= m.onset <= duration for m in marks):
        doubts = [*doubts, "all its marks lie outside it, as happens when only its start is anonymised"]
    return Source(
        tuple(channels),
        duration=duration,
        read=partial(_read, stored, edges, shifts, blanks),
        identical=partial(_identical, stored, tuple(channels), edges[-1]),
        annotations=tuple(m for m in marks if m.label != SKIPPED and not _JOIN.fullmatch(m.label)),
        gaps=tuple((low / sfreq, high / sfreq) for low, high in joined([*pauses, *blanks])),
        repairs=tuple(repairs),
        doubts=tuple(doubts),
        past_pauses=timeline.moved if pauses else None,
        attrs=attrs or {},
    )


def unread_marks(note: str, repairs: list[str], doubts: list[str]) -> None:
    """Report lost marks both to who opens the samples and to who reads the events."""
    repairs.append(note)
    doubts.append(note)
