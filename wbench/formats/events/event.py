"""An event as a file gives it, and what was noticed while reading it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

BACKGROUND = "bckg"
DAY = 86_400
OPEN = 30.0  # seconds for which a seizure with no end runs on
TAGS = {True: " [seizure]", False: " [not a seizure]"}  # after a mark's label, they settle what it is


class Event(NamedTuple):
    onset: float
    duration: float
    label: str
    is_seizure: bool | None = None  # None until the label has decided
    file: str = ""
    origin: str = ""  # the file, sheet and row, or the marks, that it came from
    patient: str = ""  # of a row that names no file
    sheet: str = ""
    clock: str = ""  # "day" if the onset is a time of day, "either" if hh:mm:ss may also be elapsed time
    days: tuple[int, ...] = ()  # its date as an ordinal, or both readings of one such as 03/04/2020
    other_labels: tuple[str, ...] = ()  # from further columns
    implied: bool = False  # it is a seizure because its table lists nothing else
    fault: str = ""  # why the row cannot be read
    part: int = 0  # which of several consecutive files it is from
    utc_offset: float | None = None  # seconds by which the clock of its onset is ahead of UTC
    codes: tuple[tuple[str, str], ...] = ()  # a BIDS row's headings and cells, which `Levels` may explain


def seizure_free(file: str = "", origin: str = "") -> Event:
    return Event(0.0, math.nan, BACKGROUND, False, file, origin)


@dataclass
class Findings:
    notes: list[str] = field(default_factory=list)  # repairs and assumptions
    doubts: list[str] = field(default_factory=list)  # a seizure may be missing, so it is not seizure-free
    hints: list[str] = field(default_factory=list)  # the same, unless a source says that it is seizure-free
    unused: dict[str, str] = field(default_factory=dict)  # a table's path, sheet or column, and why
    dated: dict[object, Sequence[str]] = field(default_factory=dict)  # groups of the patient's dated rows
    held: set[str] = field(default_factory=set)  # those of them that start in this recording
    used: set[Path] = field(default_factory=set)
