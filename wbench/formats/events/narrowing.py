"""Finding the few rows of a long table, and the few recordings of a folder, that can concern one another.

Without this each recording would look at every row and at every other recording.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import Generic, TypeVar

from wbench.core.errors import InputError
from wbench.formats.events.clock import clock_for, clock_starts, rows_within
from wbench.formats.events.event import DAY, Event, Findings
from wbench.formats.events.matching import loose, path_parts, patient_places, spellings
from wbench.formats.events.vocabulary import says
from wbench.formats.folders import recordings_under
from wbench.formats.readers import open_source
from wbench.formats.source import Source

Item = TypeVar("Item")
Span = tuple[float, float]


class _Timeline(Generic[Item]):
    """Things with a start and a stop."""

    def __init__(self, entries: Sequence[tuple[float, float, Item]]) -> None:
        self.entries = sorted(entries, key=itemgetter(0))
        self.longest = max((stop - start for start, stop, _ in entries), default=0.0)

    def during(self, span: Span) -> list[Item]:
        first = bisect_left(self.entries, span[0] - self.longest, key=itemgetter(0))
        last = bisect_right(self.entries, span[1], key=itemgetter(0))
        return [item for _, stop, item in self.entries[first:last] if stop >= span[0]]


def _spans_of_row(row: Event) -> list[Span]:
    """When it may be, for each reading of its date: as it is written, and in UTC if it has an offset."""
    length = row.duration if row.duration > 0 else 0.0
    starts = {day * DAY + row.onset - offset for day in row.days for offset in (0, row.utc_offset or 0)}
    return [(start, start + length) for start in starts]


def _spans_of_recording(path: Path, source: Source) -> list[Span]:
    return [(start, start + source.duration) for start in clock_starts(path, source)]


def _key(written: str) -> str:
    return loose(path_parts(written)[-1].removesuffix(".0"))


class RowIndex:
    """A table's rows by the file or patient that they name, and by time if they name no file."""

    def __init__(self, rows: Sequence[Event]) -> None:
        self.rows = rows
        self.named: dict[str, list[int]] = defaultdict(list)
        self.dated: dict[str, list[int]] = defaultdict(list)
        self.origins: dict[tuple[str, str], list[str]] = defaultdict(
            list
        )  # of dated rows, by sheet and patient
        self.group_of: dict[str, tuple[str, str]] = {}
        samples: dict[object, int] = {}  # a row of each form, as the forms decide how the table is used
        for k, row in enumerate(rows):
            name = _key(row.file or row.patient)
            is_dated = bool(row.days and row.clock and not row.file)
            (self.dated if is_dated else self.named)[name].append(k)
            if is_dated:
                self.origins[row.sheet, row.patient].append(row.origin)
                self.group_of[row.origin] = (row.sheet, row.patient)
            form = (row.sheet, bool(row.file), bool(row.patient), bool(row.clock), row.implied)
            samples.setdefault((*form, "" if name else says(row.label)), k)
        self.samples = set(samples.values())
        self.sheets = {_key(row.sheet) for row in rows if row.sheet}
        self.timelines = {
            name: _Timeline([(*span, k) for k in members for span in _spans_of_row(rows[k])])
            for name, members in self.dated.items()
        }
        self.firsts = {
            name: set({(rows[k].sheet, rows[k].patient): k for k in reversed(members)}.values())
            for name, members in self.dated.items()
        }

    def near(self, recording: Path, source: Source, *, has_company: bool) -> list[Event]:
        """At least the rows that can matter to this recording. `has_company`: its folder holds others."""
        file_names = {_key(name) for name in spellings(recording)}
        names = {"", *file_names, *map(_key, patient_places(recording))}
        spans = _spans_of_recording(recording, source)
        chosen = self.samples.union(*(self.named.get(name, ()) for name in names))
        for name in names & self.dated.keys():
            if has_company and spans and not file_names & {name} and not file_names & self.sheets:
                chosen.update(self.firsts[name], *map(self.timelines[name].during, spans))
            else:  # its rows of another time are reported
                chosen.update(self.dated[name])
        return [self.rows[k] for k in sorted(chosen)]


@dataclass
class Timetable:
    """The recordings under a folder, looked at once."""

    place: Path

    @cached_property
    def holds_one(self) -> bool:
        return self.place.is_file() or len(list(islice(recordings_under(self.place), 2))) < 2

    @cached_property
    def _timeline(self) -> _Timeline[Path]:
        entries = []
        for path in recordings_under(self.place):
            with suppress(InputError):
                entries += [(*span, path) for span in _spans_of_recording(path, open_source(path))]
        return _Timeline(entries)

    def check_only_one_runs(self, recording: Path, rows: Sequence[Event]) -> None:
        """Rows with only a date and a time are for whichever recording was running, so just one may have been."""
        for row in rows:
            running = {
                path for start, _ in _spans_of_row(row) for path in self._timeline.during((start, start))
            }
            for other in sorted(running - {recording}):
                source = clock_for(other, open_source(other), [row], "", Findings())
                if any(placed.onset >= 0 for order in (0, 1) for placed in rows_within([row], source, order)):
                    raise InputError(
                        f"{row.origin}: both {recording.name} and {other.name} were running at that time. "
                        "Add a file column."
                    )
