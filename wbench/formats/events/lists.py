"""The free-text seizure lists of the CHB-MIT and Siena databases."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from wbench.core.errors import InputError
from wbench.core.signal import seconds_past_midnight
from wbench.formats.events.event import DAY, Event, Findings, seizure_free
from wbench.formats.events.matching import names_file
from wbench.formats.source import Source
from wbench.formats.text import read_text

_CLOCK = re.compile(r"(\d ?\d|\d) ?[.:] ?([0-5]\d) ?[.:] ?([0-5]\d)")

_AGREE = 2  # seconds within which two clock times are the same


@dataclass
class SeizureList:
    events: list[Event] = field(default_factory=list)
    problems: list[tuple[str, str]] = field(
        default_factory=list
    )  # a file's name, and what is wrong with its entry
    starts: dict[str, int] = field(default_factory=dict)  # the clock time from which each file's are counted
    ends: dict[str, int] = field(default_factory=dict)


def is_seizure_list(path: Path) -> bool:
    return re.fullmatch(r".*summary\.txt|seizures?.list.*\.txt", path.name.lower()) is not None


def _fields(text: str) -> Iterator[tuple[int, str, str]]:
    for line, content in enumerate(text.split("\n"), 1):
        key, colon, value = content.partition(":")
        if colon:
            yield line, " ".join(re.findall("[a-z]+", key.lower())), value.strip()


def _chbmit(path: Path, text: str) -> list[Event]:
    times: dict[str, dict[str, list[float]]] = {}
    entry = None
    lines = {}
    for line, key, value in _fields(text):
        if key == "file name":
            lines[value] = f"{path.name}, line {line}"
            entry = times.setdefault(value, {"number": [], "seizure start": [], "seizure end": []})
        elif match := re.match(r"(number) of seizures|(seizure (?:start|end)) time", key):
            number = re.fullmatch(r"(\d+(?:\.\d+)?)\s*(s|secs?|seconds?)?", value.lower())
            if not number or entry is None:
                raise InputError(f"{path}, line {line}: expected a number under a file name, got {value!r}.")
            entry[match[1] or match[2]].append(float(number[1]))
    events = []
    for file, found in times.items():
        counts, starts, ends = found.values()
        if counts != [len(starts)] or len(starts) != len(ends) or any(map(float.__gt__, starts, ends)):
            raise InputError(f"{path}: the seizure count, starts and ends of {file} do not agree. Fix them.")
        events += [
            Event(a, b - a, "seizure", True, file, lines[file], implied=True)
            for a, b in zip(starts, ends, strict=True)
        ]
        if not starts:
            events.append(seizure_free(file, lines[file]))
    return events


def _clock(path: Path, line: int, value: str) -> tuple[int, bool]:
    """Seconds past midnight, and whether the line offers several times."""
    found = list(_CLOCK.finditer(value))
    if not found:
        raise InputError(f"{path}, line {line}: {value!r} is not a time. Write it as hh.mm.ss.")
    electrical = [m for m in found if re.match(r"\s*\(?\s*ele[ct]", value[m.end() :].lower())]
    hour, minute, second = (int(part.replace(" ", "")) for part in (electrical or found)[0].groups())
    return hour * 3600 + minute * 60 + second, len(found) > 1


def _siena_file(written: str, only_entry: bool) -> str:
    name = re.sub(r"(?i)^PNO", "PN0", written)
    return re.sub(r"(?i)^(PN\d+)-?\.edf$", r"\1-1.edf", name) if only_entry else name


def _siena(path: Path, text: str) -> SeizureList:
    fields = list(_fields(text))
    only_entry = len({value for _, key, value in fields if key == "file name"}) == 1
    listed = SeizureList()
    events = listed.events
    problems = listed.problems
    starts = listed.starts
    ends = listed.ends
    file = ""
    for line, key, value in fields:
        if key == "file name" and (file := _siena_file(value, only_entry)) != value:
            problems.append((file, f"read the file name {value} as {file}"))
        if not (match := re.fullmatch(r"(registration |seizure )?(start|end) time", key)):
            continue
        clock, several = _clock(path, line, value)
        if several:
            problems.append((file, f"line {line} gives several times; took the electrical or first one"))
        if match[1] == "registration ":
            (starts if match[2] == "start" else ends)[file] = clock
        elif file not in starts or (match[2] == "end" and not (events and math.isnan(events[-1].duration))):
            raise InputError(f"{path}, line {line}: this time has no start before it. Add the missing line.")
        elif match[2] == "start":
            events.append(
                Event(
                    float((clock - starts[file]) % DAY),
                    math.nan,
                    "seizure",
                    True,
                    file,
                    f"{path.name}, line {line}",
                    implied=True,
                )
            )
        else:
            events[-1] = events[-1]._replace(duration=(clock - starts[file] - events[-1].onset) % DAY)
    for event in events:
        length = (ends[event.file] - starts[event.file]) % DAY if event.file in ends else math.inf
        if event.onset + event.duration > length:
            problems.append((event.file, overrun(event, length)))
    return listed


def overrun(event: Event, length: float) -> str:
    what = "starts" if event.onset >= length else f"lasts {event.duration:g} s and so finishes"
    return (
        f"the seizure at {event.onset:g} s {what} after the end of the recording ({length:g} s); "
        "correct it in the catalog"
    )


def read_seizure_list(path: Path) -> SeizureList:
    text = read_text(path)
    return (
        _siena(path, text)
        if re.search(r"(?i)registration\s+start", text)
        else SeizureList(_chbmit(path, text))
    )


def _apart(a: float, b: float) -> float:
    return abs((a - b + DAY / 2) % DAY - DAY / 2)


def _true_start(listed: SeizureList, file: str, source: Source, found: Findings) -> float:
    """Where the list and the header differ, the start that gives the listed end with the recording's length."""
    start = listed.starts[file]
    own = seconds_past_midnight(source.attrs)
    if own is None or _apart(own, start) <= 1:
        return start
    header, written = (
        _apart(s + source.duration, listed.ends.get(file, math.nan)) <= _AGREE for s in (own, start)
    )
    onsets = [event.onset + start for event in listed.events if event.file == file]
    inside, inside_by_list = (
        all((onset - s) % DAY < source.duration for onset in onsets) for s in (own, start)
    )
    by_header = (header and not written) or (inside and not inside_by_list)
    why = "the header, as the recording's length bears it out" if by_header else "the list"
    found.notes.append(
        f"the seizure list and the header differ by {own - start:g} s on when the recording starts; followed {why}"
    )
    return own if by_header else start


def listed_for(recording: Path, source: Source, path: Path, found: Findings) -> list[Event] | None:
    """The recording's events in a list, or None if the file is no such list after all."""
    if not (listed := read_seizure_list(path)).events:
        return None
    found.used.add(path)
    found.notes += [text for file, text in listed.problems if names_file(file, recording)]
    events = [event for event in listed.events if names_file(event.file, recording)]
    if events and (file := events[0].file) in listed.starts:
        shift = listed.starts[file] - _true_start(listed, file, source, found)
        return [event._replace(onset=(event.onset + shift) % DAY) for event in events]
    return events
