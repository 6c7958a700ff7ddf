"""What the rows of a table with no label column are: seizures, sleep stages, or something else."""

import re
from collections.abc import Sequence
from enum import Enum, auto
from itertools import pairwise
from pathlib import Path

from wbench.formats.events.event import BACKGROUND, Event
from wbench.formats.events.matching import fold, spellings
from wbench.formats.events.terms import words
from wbench.formats.events.vocabulary import Says, denies_seizure, names_seizures, other_topic, says
from wbench.formats.folders import files_in, holds_signals

_NOT_EVENTS = re.compile(r"\b(recordings|files|sessions|scans|metadata|manifest|index|inventory)\b")
_STAGE = re.compile(
    r"(sleep[ _]?)?(stage[ _]?)?(w|wake|awake|wach|veille|r|rem|[ns][ -]?[1-4]|n-?rem ?[1-4]?|sws|light|deep|"
    r"asleep|sleep|drowsy|mt|movement( time)?|unscored|\?)",
    re.IGNORECASE,
)
_STAGE_HEADING = re.compile(r"\b(stages?|stade|\w*stadi(um|o)|hypnogram)\b")
_OF_EQUIPMENT = re.compile(r"\b(current|ma|pulse width|stim\w*|voltage|probability)\b")
_OF_WAVES = re.compile(r"\b(hz|frequency|amplitude|peak|power|rms)\b")
_EPOCH = 30.0  # seconds
_BRIEF = 3.0  # seconds: spikes, spindles and slow waves are shorter


class Holds(Enum):
    """What a column with no role of its own does to the rows."""

    CONTEXT = auto()  # it describes seizures
    LABELS = auto()  # it says what each row is
    EITHER = auto()


def name_topic(path: Path, sheet: str) -> str:
    """The word by which a table's name says that it lists something else. A recording's name says nothing."""
    for name in (sheet, path.stem):
        if names_seizures(name) or re.search(r"[._ -](events|annotations)$", name):
            return ""
        if topic := other_topic(name) or next(iter(_NOT_EVENTS.findall(words(name))), ""):
            nearby = [*files_in(path.parent), *files_in(path.parent.parent)]
            if not any(fold(name) in spellings(file) and holds_signals(file) for file in nearby):
                return topic
    return ""


def measurements(header: Sequence[str], rows: Sequence[Event]) -> list[str]:
    """The headings that suggest a stimulator's log or a detector's list. A seizure may have a frequency too."""
    waves = [heading for heading in header if _OF_WAVES.search(words(heading))]
    plausible = len(waves) < 3 and not any(row.duration < _BRIEF for row in rows)
    return [heading for heading in header if _OF_EQUIPMENT.search(words(heading))] + (
        [] if plausible else waves
    )


def unclear_classes(heading: str, cells: Sequence[str]) -> list[str]:
    """Under a heading such as "class", the values that may be kinds of seizure as well as other events."""
    if not re.fullmatch(r"class|classification|category|kind|text", words(heading)):
        return []
    return [
        value
        for value in dict.fromkeys(cells)
        if says(value) is Says.NOTHING
        and not (denies_seizure(value) or other_topic(value) or value.lower() == BACKGROUND)
    ]


def _is_stages(heading: str, cells: Sequence[str]) -> bool:
    return bool(_STAGE_HEADING.search(words(heading)) or (cells and all(map(_STAGE.fullmatch, set(cells)))))


def back_to_back(rows: Sequence[Event]) -> bool:
    """Whether most rows begin where the one before ends, which seizures do not."""
    steps = [
        (b.onset - a.onset, a.duration)
        for a, b in pairwise(rows)
        if (a.file, a.patient) == (b.file, b.patient)
    ]
    joins = [abs(step - length) <= 1 if length > 0 else step in (20, _EPOCH) for step, length in steps]
    return 2 * sum(joins) > len(joins)


def _in_epochs(rows: Sequence[Event]) -> bool:
    """Whether the rows could be a hypnogram's changes, or a choice of its epochs."""
    on_grid = all((row.onset - rows[0].onset) % _EPOCH == 0 and not row.duration % _EPOCH > 0 for row in rows)
    return not any(row.duration > 0 for row in rows) or (
        on_grid and (len(rows) > 1 or not rows[0].onset % _EPOCH)
    )


def holds(
    heading: str, cells: Sequence[str], rows: Sequence[Event], *, topic: bool, of_seizures: bool
) -> Holds:
    """`topic`: the heading is one such as "condition". `of_seizures`: the table's name or headings say so."""
    values = set(cells)
    if not values or not rows or not (topic or len(values) <= 20):
        return Holds.CONTEXT
    named = {value for value in values if says(value) is Says.SEIZURE}
    denied = set(filter(denies_seizure, values))
    if named and denied and (topic or named | denied == values):
        return Holds.LABELS  # such as ictal and pre-ictal
    if _is_stages(heading, cells):
        if back_to_back(rows) and (len(rows) > 2 or not of_seizures):
            return Holds.LABELS
        return Holds.EITHER if topic and not of_seizures and _in_epochs(rows) else Holds.CONTEXT
    if of_seizures or not topic or {value.lower() for value in values} <= {"yes", "no", "y", "n"}:
        return Holds.CONTEXT
    return Holds.LABELS if named or back_to_back(rows) else Holds.EITHER
