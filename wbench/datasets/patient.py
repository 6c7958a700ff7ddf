"""A patient's recordings in true order, and the events that follow from all of them together."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from wbench.core.english import listing
from wbench.core.errors import InputError
from wbench.formats import bids
from wbench.formats.events.clock import start_moment, zone_of
from wbench.formats.events.event import DAY, OPEN, seizure_free
from wbench.formats.events.series import Reading, gather, resolve
from wbench.formats.events.sidecars import Rules
from wbench.formats.events.vocabulary import is_housekeeping
from wbench.formats.listings import listing_once
from wbench.formats.readers import open_source

_PAUSE = 60.0  # the most seconds between files that follow each other
_ROUNDING = 1.0  # seconds: most formats give the start no more exactly


@dataclass(frozen=True)
class _Period:
    path: Path
    start: float
    stop: float
    utc_offset: float | None

    @property
    def date(self) -> datetime.date:
        return datetime.date.fromordinal(int(self.start // DAY))


def _period(path: Path, remarks: list[str]) -> _Period | None:
    try:
        source = open_source(path)
    except InputError:  # reported when it is opened
        return None
    try:
        attrs = bids.acquired(path) or source.attrs
    except InputError as error:
        remarks.append(f"The recordings' starts are taken from their headers. {error}")
        attrs = source.attrs
    start = start_moment(attrs)
    return None if start is None else _Period(path, start, start + source.duration, zone_of(attrs))


def _on_one_clock(periods: list[_Period], remarks: list[str]) -> list[_Period]:
    """That of the first start with a UTC offset. A start without one is taken to have that of the nearest."""
    zoned = [period for period in periods if period.utc_offset is not None]
    if not zoned:
        return periods
    if unzoned := [period.path.name for period in periods if period.utc_offset is None]:
        remarks.append(
            f"The time zone of {listing(unzoned, 4)} is unknown, and is taken to be that of the nearest recording "
            "with a UTC offset in scans.tsv."
        )
    zone = min(zoned, key=lambda period: period.start).utc_offset or 0.0
    moved = []
    for period in periods:
        nearest = (
            period
            if period.utc_offset is not None
            else min(zoned, key=lambda other: abs(other.start - period.start))
        )
        shift = zone - (nearest.utc_offset or 0.0)
        moved.append(replace(period, start=period.start + shift, stop=period.stop + shift))
    return moved


def _periods(paths: Sequence[Path], remarks: list[str]) -> list[_Period]:
    """Of the files whose start is known and no placeholder, earliest first."""
    known = filter(None, [_period(path, remarks) for path in paths])
    periods = _on_one_clock(list(known), remarks)
    periods.sort(key=lambda period: period.start)
    dates = {period.date for period in periods}
    if len(dates) == 1 and (date := dates.pop()).timetuple()[1:3] == (1, 1):  # as anonymisers write it
        unbroken = all(-_ROUNDING <= b.start - a.stop <= _PAUSE for a, b in pairwise(periods))
        return periods if unbroken and date.year > 2001 else []
    return periods if len({period.start for period in periods}) > 1 else []


class Order(NamedTuple):
    series: list[dict[Path, float]]  # files that follow each other, with their seconds from the first's start
    starts: dict[Path, float]  # on one clock, for those whose start is true
    remarks: list[str]
    overlaps: bool


@listing_once()
def in_series(paths: Sequence[Path]) -> Order:
    """Files that overlap, and files with no true start, join nothing."""
    remarks: list[str] = []
    periods = _periods(paths, remarks) if len(paths) > 1 else []
    overlapping = set()
    overlaps = []
    latest = None
    for period in periods:
        if latest and period.start < latest.stop - _ROUNDING:
            overlapping |= {latest.path, period.path}
            overlaps.append(f"{latest.path.name} with {period.path.name}")
        latest = period if not latest or period.stop > latest.stop else latest
    series: list[dict[Path, float]] = []
    for before, period in zip([None, *periods], periods, strict=False):
        if before and period.start - before.stop <= _PAUSE and not {before.path, period.path} & overlapping:
            series[-1][period.path] = series[-1][before.path] + max(period.start, before.stop) - before.start
        else:
            series.append({period.path: 0.0})
    placed = {period.path: period.start for period in periods}
    if overlaps:
        remarks.append(
            "Going by their starts, these recordings overlap in time, so they are not joined and may hold "
            f"the same EEG: {listing(overlaps, 4)}."
        )
    series += [{path: 0.0} for path in paths if path not in placed]
    return Order(series, placed, list(dict.fromkeys(remarks)), bool(overlaps))


def _check_dated_rows(readings: Sequence[Reading]) -> None:
    """Each of the patient's dated rows should fall in one of their recordings."""
    groups = {key: origins for reading in readings for key, origins in reading.found.dated.items()}
    rows = {origin for origins in groups.values() for origin in origins}
    placed = rows & {origin for reading in readings for origin in reading.found.held}
    if lost := sorted(rows - placed):
        text = f"these rows fall in none of the patient's recordings, and are not used: {listing(lost, 4)}"
        for reading in readings if not placed else readings[:1]:
            (reading.found.notes if placed else reading.found.doubts).append(text)


def _overlapping(timed: Sequence[Reading], starts: Mapping[Path, float]) -> Iterator[tuple[Reading, Reading]]:
    """Each pair, both ways round."""
    running: list[Reading] = []
    for reading in sorted(timed, key=lambda reading: starts[reading.path]):
        running = [other for other in running if starts[other.path] + other.duration > starts[reading.path]]
        for other in running:
            yield other, reading
            yield reading, other
        running.append(reading)


def _check_overlaps(readings: Sequence[Reading], starts: Mapping[Path, float]) -> None:
    """A clip cut from a longer file may have a seizure that the longer file does not mark, or the reverse."""
    timed = [reading for reading in readings if reading.path in starts]
    spans = {
        r.path: [
            (e.onset, e.onset + (e.duration if e.duration > 0 else OPEN)) for e in r.events if e.is_seizure
        ]
        for r in timed
    }
    for other, reading in _overlapping(timed, starts):
        shift = starts[other.path] - starts[reading.path]
        shared = max(shift, 0), min(shift + other.duration, reading.duration)
        for onset, end in ((a + shift, b + shift) for a, b in spans[other.path]):
            within = min(end, shared[1]) - max(onset, shared[0]) > 0 and shared[1] - shared[0] > _ROUNDING
            if within and not any(
                a < end + _ROUNDING and b > onset - _ROUNDING for a, b in spans[reading.path]
            ):
                text = (
                    f"going by their start times, a seizure of {other.path.name} falls at {onset:g} s in it, "
                    "where it has none; if they hold the same EEG, mark it here too or remove one file"
                )
                reading.found.notes.append(text)
                reading.found.hints += [] if reading.settled else [text]


def _check_review(readings: Sequence[Reading]) -> None:
    """Marks such as "Recording starts" show no review, unless seizures were marked in the patient's other files."""
    if not any(event.is_seizure for reading in readings for event in reading.events):
        for reading in readings:
            if (
                reading.events
                and not reading.settled
                and all(is_housekeeping(e.label) for e in reading.events)
            ):
                reading.found.hints.append(
                    "its only marks look like codes or the equipment's own; name a seizure's in seizure_labels, "
                    "or declare it seizure_free"
                )


def _declare_free(reading: Reading, *, certain: bool) -> None:
    if seizures := [event for event in reading.events if event.is_seizure]:
        if certain:
            reading.found.notes.append(
                f"the catalog declares it seizure-free, but it has a seizure at {seizures[0].onset:g} s, which counts"
            )
    elif certain or not (reading.found.doubts or reading.found.hints):
        reading.found.notes = reading.found.notes + reading.found.doubts
        reading.found.doubts = []
        if not any(event.label == seizure_free().label for event in reading.events):
            reading.events.insert(0, seizure_free(origin="the catalog")._replace(duration=reading.duration))


@listing_once()
def read_patient(
    order: Order, rules: Mapping[Path, Rules], free: Mapping[Path, bool]
) -> dict[Path, Reading | InputError]:
    """Each file's events, or why they cannot be read.

    `free` has the files that the catalog declares seizure-free: for certain, or if nothing suggests otherwise.
    """
    outcomes: dict[Path, Reading | InputError] = {}
    for files in order.series:
        unbroken: list[list[Reading]] = [[]]
        for path, offset in files.items():
            try:
                outcomes[path] = reading = gather(path, rules[path])
                reading.offset = offset
                unbroken[-1].append(reading)
            except InputError as error:
                outcomes[path] = error
                unbroken.append([])
        for readings in filter(None, unbroken):
            resolve(readings)
    readings = [outcome for outcome in outcomes.values() if isinstance(outcome, Reading)]
    _check_dated_rows(readings)
    _check_overlaps(readings, order.starts)
    for reading in (reading for reading in readings if reading.path in free):
        _declare_free(reading, certain=free[reading.path])
    _check_review(readings)
    return outcomes
