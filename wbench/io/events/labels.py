"""Which labels mean a seizure, and how start and end marks become spans."""

import math
import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

BACKGROUND = "bckg"

_SEIZURE = re.compile(
    r"\b(sz|szr|seiz|seizures?|ictal|crises?|crisis?|anfall|aanval|convulsions?|gtcs?|fbtcs?|fias|"
    r"(fn|gn|sp|cp|ab|tn|cn|tc|at|my)sz|tonic clonic)\b|"
    r"^(focal( aware| impaired awareness)?|generali[sz]ed|absence|tonic|clonic|myoclonic|atonic)$"
)
_NEGATED = re.compile(
    r"\b(no|non|not|pre|post|inter|pseudo|pas de|kein|nessuna|without|false)( an?)? "
    r"(sz|seiz|ictal|cris|anfall|epileptic)|\b(free|pnes|psychogenic|nonepileptic|button|detection|detector)\b"
)
_START = re.compile(r"\b(start(s|ed)?|onset|begin(s|n|ning)?|on$|d[ée]but|inizio)\b")
_END = re.compile(r"\b(end(s|ed|e)?|offset|stop(s|ped)?|off$|over$|termination|fine?)\b")
_BARE_MARK = re.compile(r"((eeg|clinical|electrographic|electrical) )?(onset|offset)")


class Event(NamedTuple):
    onset: float
    duration: float
    label: str
    is_seizure: bool | None = None  # None until the label has decided
    file: str = ""
    clock: bool = False  # the onset was written as hh:mm:ss


def _words(label: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", label)
    return " ".join(re.findall(r"[^\W\d_]+", spaced.lower()))


def _matches(label: str, patterns: Sequence[str] | None) -> bool:
    words = _words(label)
    if patterns is None:
        return bool(_BARE_MARK.fullmatch(words) or (_SEIZURE.search(words) and not _NEGATED.search(words)))
    stem = " ".join(_END.sub("", _START.sub("", words)).split())
    return any(
        text == pattern.lower() or fnmatchcase(text, pattern.lower())
        for pattern in patterns
        for text in (label.lower(), stem)
    )


def mark_seizures(
    events: Sequence[Event], patterns: Sequence[str] | None, problems: list[str]
) -> list[Event]:
    """Decide which events are seizures, and join each end mark to the start mark before it.

    A start with no end gets the duration NaN.
    """
    patterns = [patterns] if isinstance(patterns, str) else patterns
    marked: list[Event] = []
    waiting: dict[str, int] = {}
    for event in sorted(events, key=lambda event: (event.file, event.onset)):
        words = _words(event.label)
        stated = event.is_seizure is not None and patterns is None
        seizure = bool(event.is_seizure) if stated else _matches(event.label, patterns)
        if not event.label and event.is_seizure is None:
            problems.append(f"the event at {event.onset:g} s has no label, so it is not counted as a seizure")
        is_mark = not event.duration > 0
        ends = _END.search(words) and not _START.search(words)
        if ends and (seizure or (words in ("end", "stop") and is_mark and event.file in waiting)):
            if event.file in waiting:
                start = marked[k := waiting.pop(event.file)]
                marked[k] = start._replace(duration=round(event.onset - start.onset, 9))
                continue
            if is_mark and not any(e.is_seizure and e.onset + e.duration >= event.onset - 1 for e in marked):
                problems.append(f"{event.label!r} at {event.onset:g} s ends a seizure that has no start")
            seizure = seizure and not is_mark
        if seizure and is_mark:
            waiting[event.file] = len(marked)
            event = event._replace(duration=math.nan)
        elif seizure:
            waiting.pop(event.file, None)
        marked.append(event._replace(is_seizure=seizure))
    return marked
