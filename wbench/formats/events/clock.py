"""Putting times of day and dates on a recording's own time axis."""

import datetime
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from wbench.core.english import listing
from wbench.core.errors import InputError
from wbench.core.signal import seconds_past_midnight
from wbench.formats import bids
from wbench.formats.events.event import DAY, Event, Findings
from wbench.formats.events.times import zone_name
from wbench.formats.source import Source


def start_moment(attrs: Mapping[str, str]) -> float | None:
    """The start in seconds, on the scale of date ordinals. None unless both its date and its time are known."""
    seconds = seconds_past_midnight(attrs)
    if seconds is None or "start_date" not in attrs:
        return None
    return datetime.date.fromisoformat(attrs["start_date"]).toordinal() * DAY + seconds


def zone_of(attrs: Mapping[str, str]) -> float | None:
    """The seconds by which the clock of the start is ahead of UTC, if that is known."""
    return float(attrs["utc_offset"]) if "utc_offset" in attrs else None


def _scanned(recording: Path) -> dict[str, str]:
    with suppress(InputError):  # reported with the order of the patient's files
        return bids.acquired(recording)
    return {}


def clock_starts(recording: Path, source: Source) -> set[float]:
    """The start on each clock that a row may be timed by: the header's, that of `scans.tsv`, and UTC."""
    scanned = _scanned(recording)
    starts = {start_moment(source.attrs)}
    if (start := start_moment(scanned)) is not None:
        starts |= {start, start - (zone_of(scanned) or 0)}
    return {start for start in starts if start is not None}


def clock_for(recording: Path, source: Source, rows: Sequence[Event], name: str, found: Findings) -> Source:
    """The source with the start by which to place these rows of the table `name`.

    A time with a UTC offset is an instant, and only `scans.tsv` can say at which instant a recording starts.
    """
    zoned = [row for row in rows if row.utc_offset is not None]
    scanned = _scanned(recording) if any(row.clock for row in rows) else {}
    if scanned and (start_moment(source.attrs) is None or (zoned and zone_of(scanned) is not None)):
        source = replace(source, attrs=scanned)
    if not zoned or zone_of(source.attrs) is not None:
        return source
    start = start_moment(source.attrs) or 0
    nearest = min(zoned, key=lambda row: min(abs(day * DAY + row.onset - start) for day in row.days or (0,)))
    offset = nearest.utc_offset or 0.0
    found.notes.append(
        f"{name} gives times in {zone_name(offset)}, but the recording's time zone is unknown, and is taken to be "
        "the same; if its clock showed another, write the times as it showed them"
    )
    return replace(source, attrs=source.attrs | {"utc_offset": str(offset)})


def _on_its_clock(row: Event, source: Source) -> float:
    """The row's onset as the recording's clock showed it."""
    zone = zone_of(source.attrs)
    return row.onset if zone is None or row.utc_offset is None else row.onset + zone - row.utc_offset


def from_origin(
    name: str, rows: Sequence[Event], origin: Event, source: Source, found: Findings
) -> list[Event]:
    """Rows that count from a moment of their own, on the recording's time axis."""
    if (start := start_moment(source.attrs)) is None:
        found.notes.append(
            f"the recording's start is unknown, so the orig_time in {name} is taken to be that"
        )
        return list(rows)
    shift = round(origin.days[0] * DAY + _on_its_clock(origin, source) - start, 4)
    if abs(shift) < 1e-3:
        return list(rows)
    moved = [row._replace(onset=round(row.onset + shift, 6)) for row in rows]
    if moved and not any(
        -(row.duration > 0 and row.duration) <= row.onset < source.duration for row in moved
    ):
        found.doubts.append(
            f"counted from their orig_time, all rows of {name} lie outside the recording, and are not used; "
            "if they count from its start, remove that line"
        )
        return []
    found.notes.append(f"moved the rows of {name} by {shift:g} s, as they count from its orig_time")
    return moved


def _undated(name: str, rows: Sequence[Event], source: Source, found: Findings) -> list[Event]:
    """Read hh:mm:ss as the time of day where the table says so, or only that fits the recording."""
    start = seconds_past_midnight(source.attrs)
    timed = [row for row in rows if row.clock]
    of_day = any(row.clock == "day" for row in timed)
    if of_day and start is None:
        raise InputError(f"{name} gives times of day, but the recording's start is unknown. Give seconds.")
    if not timed or start is None or not (start or of_day):
        return list(rows)
    moved = [
        row._replace(onset=(_on_its_clock(row, source) - start) % DAY) if row.clock else row for row in rows
    ]
    fit_elapsed, fit_of_day = (
        all(row.onset < source.duration for row in reading if row.clock) for reading in (rows, moved)
    )
    if of_day or (fit_of_day and not fit_elapsed):
        if twice := [row.origin for row in moved if row.clock and row.onset + DAY < source.duration]:
            raise InputError(
                f"{twice[0]}: that time of day comes more than once in the recording. Add a date column."
            )
        if not of_day:
            found.notes.append(
                f"read hh:mm:ss as times of day, in a recording that starts at {source.attrs['start_time']}"
            )
        return moved
    if fit_of_day and all(row.onset < DAY for row in timed):
        found.notes.append(
            f"read hh:mm:ss in {name} as time since the start, but they also fit as times of day; "
            "put 'elapsed' or 'clock' in the column's heading"
        )
    return list(rows)


def rows_within(rows: Sequence[Event], source: Source, order: int, *, elapsed: bool = False) -> list[Event]:
    """The dated rows that fall in the recording, under one reading of their dates."""
    start = start_moment(source.attrs)
    inside = []
    for row in rows if start is not None else ():
        midnight = row.days[min(order, len(row.days) - 1)] * DAY - (start or 0)
        if row.clock == "day" or (row.clock and not elapsed):
            onset = midnight + _on_its_clock(row, source)
            if onset < source.duration and (onset >= 0 or onset + row.duration > 0):
                inside.append(row._replace(onset=onset))
        elif -DAY < midnight < source.duration and (not row.clock or row.onset < source.duration):
            inside.append(row)
    return inside


def _by_date(
    name: str, rows: Sequence[Event], source: Source, found: Findings, *, elapsed: bool
) -> list[Event]:
    day_first, month_first = (rows_within(rows, source, order, elapsed=elapsed) for order in (0, 1))
    if [(r.onset, r.origin) for r in day_first] == [(r.onset, r.origin) for r in month_first]:
        return day_first
    if day_first and month_first:
        raise InputError(
            f"{name}: its dates fit with the day first and with the month first. Write them as 2020-03-04."
        )
    found.notes.append(
        f"read the dates in {name} with the {'day' if day_first else 'month'} first, which fits the recording's"
    )
    return day_first or month_first


def _dated(name: str, rows: Sequence[Event], source: Source, found: Findings, named: bool) -> list[Event]:
    if start_moment(source.attrs) is None:
        if not named or len({row.days for row in rows}) > 1:
            raise InputError(
                f"{name} gives dates, but the recording's start date is unknown. Give a file and seconds instead."
            )
        found.notes.append(f"the date in {name} cannot be checked, as the recording's is unknown")
        return _undated(name, rows, source, found)
    inside = _by_date(name, rows, source, found, elapsed=False)
    either = any(r.clock == "either" for r in rows)
    if named and either and (other := _by_date(name, rows, source, Findings(), elapsed=True)):
        start = seconds_past_midnight(source.attrs) or 0
        if not inside and any((row.onset - start) % DAY < source.duration for row in other):
            raise InputError(
                f"{other[0].origin}: on that date its time is outside the recording, but it fits on another day or "
                "as time since the start. Correct the date, or put 'elapsed' in the column's heading."
            )
        if start:
            taken = "times of day" if inside else "time since the start"
            found.notes.append(
                f"read hh:mm:ss in {name} as {taken}; put 'elapsed' or 'clock' in the column's heading"
            )
        inside = inside or other
    if named and (outside := {row.origin for row in rows} - {row.origin for row in inside}):
        began = f"{source.attrs['start_date']} {source.attrs['start_time']}"
        text = f"it starts at {began}, so these rows are of another time and not used: {listing(sorted(outside), 4)}"
        (found.notes if inside else found.doubts).append(text)
    return inside


def on_time_axis(
    name: str, rows: Sequence[Event], source: Source, found: Findings, *, named: bool
) -> list[Event]:
    """The rows with onsets in seconds from the first sample. `named`: the table says that they are this file's."""
    dated, undated = ([row for row in rows if bool(row.days) == wanted] for wanted in (True, False))
    placed = _undated(name, undated, source, found) + (
        _dated(name, dated, source, found, named) if dated else []
    )
    return [
        row._replace(
            onset=round(row.onset, 6) if row.clock else row.onset, clock="", days=(), utc_offset=None
        )
        for row in placed
    ]
