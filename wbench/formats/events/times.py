"""Times and dates as people write them in a cell. What cannot be read raises a ValueError that says why."""

import datetime
import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from wbench.core.files import from_spreadsheet_text
from wbench.formats.events.terms import words

MISSING = ("", "n/a", "na", "nan", "nat", "null", "none", "#n/a", "-", "–", "—")
_UNITS = {
    1.0: "s sec secs second seconds sek sekunden secondes secondi segundos seconden",
    1e-3: "ms msec msecs millisecond milliseconds",
    1e-6: "us µs μs usec microseconds",
    60.0: "min mins minute minutes minuten minuti minutos",
    3600.0: "h hr hrs hour hours",
    math.nan: "sample samples frame frames points pts index idx",
}
SECONDS_IN = {word: factor for factor, names in _UNITS.items() for word in names.split()}
_MONTHS = (
    "jan|ene|gen", "feb|fev", "mar|mrt|mrz", "apr|avr|abr", "may|mai|mag|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "sep|set", "o[ck]t|ott|out", "nov", "de[cz]|dic",
)  # fmt: skip
_CLOCK = re.compile(
    r"(\+)?(\d+)(?::|\.(?=\d\d\.))([0-5]?\d)(?:[:.]([0-5]?\d(?:[.,]\d+)?))?\s*(?:([ap])\.?\s?m\.?)?"
)
_DATE_AND_TIME = re.compile(
    r"(?P<date>.*\d.*?[^\s,t])(?:,?\s+(?:at |um |à )?|t)"
    r"(?P<time>\d\d?[:.]\d\d(?:[:.]\d\d(?:[.,]\d+)?)?(?:\s*[ap]\.?m\.?)?)"
)
_OFFSET = r"(?P<sign>[+-])(?P<hours>1[0-4]|0?\d)(?::?(?P<minutes>00|30|45))?"
_ZONED = re.compile(
    rf"(?P<time>.*\d:\d\d(?:[.,]\d+)?(?:\s*[ap]\.?m\.?)?)\s*(?:z|utc|gmt|(?:utc|gmt)?{_OFFSET})"
)
_ZONE_IN_HEADING = re.compile(rf"(?<![a-z])(?:utc|gmt)(?![a-z])(?:{_OFFSET})?")
_PLAIN = re.compile(r"[0-9]{1,15}(\.[0-9]+)?")
_NO_DATE = {datetime.date(*day).toordinal() for day in ((1970, 1, 1), (1899, 12, 30), (1899, 12, 31))}


class Form(NamedTuple):
    """What a column's heading and its other cells say of its times."""

    unit: float = 1.0  # seconds in a plain number; NaN for samples
    clock: str = "either"  # as in `Event.clock`
    fields: str = ""  # "mm:ss" or "hh:mm", for times with one colon
    decimal: str = ""  # the table's decimal mark
    utc_offset: float | None = None


class Time(NamedTuple):
    seconds: float
    clock: str = ""
    date: str = ""
    utc_offset: float | None = None  # seconds


def decimal_mark(cells: Sequence[str]) -> str:
    """The mark that the table's unambiguous numbers use."""
    plain = [cell for cell in cells if not re.fullmatch(r"[1-9]\d{0,2}([,.]\d{3})+", cell)]
    marks = {match[1] for cell in plain if (match := re.fullmatch(r"-?[\d.,]*\d([.,])\d+", cell))}
    return marks.pop() if len(marks) == 1 else ""


def number(text: str, decimal: str = "") -> float:
    """Infinite if it is no number."""
    text = re.sub(r"(?<=\d)[ '\u2019\u202f](?=\d{3}\b)", "", text.replace("\u2212", "-"))
    if "," in text and "." in text:
        text = text.replace("," if text.rfind(",") < text.rfind(".") else ".", "")
    elif re.fullmatch(r"[1-9]\d{0,2}([,.]\d{3})+", text):
        if not decimal and "," in text:
            raise ValueError("could hold a decimal comma or a thousands separator; write it with a point")
        text = text.replace("." if decimal == "," else ",", "")
    try:
        return math.inf if "_" in text else float(text.replace(",", "."))
    except ValueError:
        return math.inf


def _clock_time(text: str, form: Form) -> Time | None:
    if short := re.fullmatch(r"(\d+):([0-5]\d)([.,]\d+)", text):  # only seconds have decimals
        if form.fields != "mm:ss" and len(short[3]) == 3:
            raise ValueError("could be hours and minutes, or minutes and seconds; write hh:mm:ss")
        return Time(int(short[1]) * 60 + float(short[2] + short[3].replace(",", ".")))
    if not (match := _CLOCK.fullmatch(text)) or ("." in text[: match.end(3)] and len(match[2]) > 2):
        return None
    elapsed, first, second, third, half = match.groups()
    if form.fields == "mm:ss" and third is None and not half:
        return Time(int(first) * 60.0 + int(second))
    if form.fields == "mm:ss" and int(first):
        raise ValueError("has hours, but the heading says mm:ss; write seconds")
    if third is None and not (half or form.fields or form.clock == "day"):
        raise ValueError("could be hours and minutes, or minutes and seconds; write hh:mm:ss")
    if half and not 0 <= int(first) <= 12 and half != "p":
        raise ValueError("is not a time on a 12-hour clock")
    hours = int(first) % 12 + 12 * (half == "p") if half else int(first)
    seconds = hours * 3600 + int(second) * 60 + float((third or "0").replace(",", "."))
    return Time(seconds, "day" if half else "" if elapsed or form.fields == "mm:ss" else form.clock)


def _amount(text: str, form: Form) -> Time:
    """A number in the column's unit, or with units of its own: 90, 1.5 min, 1 min 30 s, 14h05m10s."""
    parts = re.findall(r"(\d[\d.,]*)\s*([a-zµμ]+)\s*", text)
    units = [60.0 if unit == "m" and len(parts) > 1 else SECONDS_IN.get(unit, math.inf) for _, unit in parts]
    if len(parts) > 1 and re.fullmatch(r"(\d[\d.,]*\s*[a-z]+\s*)+", text):
        seconds = sum(number(value, ".") * unit for (value, _), unit in zip(parts, units, strict=True))
        return Time(seconds, form.clock if units[0] == 3600 else "")
    unit = form.unit
    with_unit = re.fullmatch(r"(.*\d)\s*([a-zµμ]+)", text)
    if with_unit and with_unit[2] in SECONDS_IN:
        text = with_unit[1]
        unit = SECONDS_IN[with_unit[2]]
    if math.isnan(unit):
        raise ValueError("counts samples; give seconds")
    if form.clock == "day" and not with_unit:
        raise ValueError("is not a time of day; write hh:mm:ss")
    return Time(number(text, form.decimal) * unit)


def _offset(zone: re.Match[str]) -> float:
    seconds = int(zone["hours"] or 0) * 3600.0 + int(zone["minutes"] or 0) * 60
    return -seconds if zone["sign"] == "-" else seconds


def zone_in(heading: str) -> float | None:
    """The UTC offset in seconds that a heading such as "onset (UTC+2)" gives."""
    zone = _ZONE_IN_HEADING.search(heading.lower())
    return _offset(zone) if zone else None


def zone_name(offset: float) -> str:
    """Such as "UTC+02:00"."""
    return str(datetime.timezone(datetime.timedelta(seconds=offset)))


def read_time(cell: str, form: Form) -> Time:
    if form.decimal != "," and form.clock != "day" and form.unit > 0 and _PLAIN.fullmatch(cell):
        return Time(float(cell) * form.unit)
    text = unicodedata.normalize("NFKC", from_spreadsheet_text(cell)).lstrip("'").lower().removesuffix(" uhr")
    if text in MISSING:
        return Time(math.nan)
    offset = form.utc_offset
    if zoned := _ZONED.fullmatch(text.replace("\u2212", "-")):
        text = zoned["time"]
        offset = _offset(zoned)
    if (both := _DATE_AND_TIME.fullmatch(text)) and (time := _clock_time(both["time"], Form(clock="day"))):
        undated = set(read_date(both["date"])) & _NO_DATE  # how libraries write a time that has no date
        return Time(time.seconds) if undated else time._replace(date=both["date"], utc_offset=offset)
    if offset is not None and (time := _clock_time(text, Form(clock="day"))):
        return time._replace(utc_offset=offset)
    time = _clock_time(text, form) or _amount(text, form)
    if not math.isfinite(time.seconds):
        raise ValueError("is not a time; write seconds from the recording's start, or hh:mm:ss")
    return time


def _ordinal(year: int, month: int, day: int) -> int:
    with suppress(ValueError, OverflowError):
        return datetime.date(
            year + (0 if year > 99 else 1900 if year >= 85 else 2000), month, day
        ).toordinal()
    return 0


def read_date(cell: str) -> tuple[int, int]:
    """The date's ordinal with the day first, and with the month first. 0 where that reading is impossible."""
    text = re.sub(r"[\st]+\d\d?:\d\d.*", "", cell.lower())
    found = 0, 0
    digits = re.findall(r"\d+", re.sub(r"^((?:19|20)\d\d)(\d\d)(\d\d)$", r"\1-\2-\3", text))
    numbers = [int(part) for part in digits]
    months = [k for w in words(text).split() for k, name in enumerate(_MONTHS, 1) if re.match(name, w)]
    if months and len(numbers) == 2:
        day, year = numbers[::-1] if len(digits[0]) == 4 else numbers
        found = (_ordinal(year, months[-1], day),) * 2
    elif len(numbers) == 3 and len(digits[0]) == 4:
        found = (_ordinal(*numbers),) * 2
    elif len(numbers) == 3:
        found = _ordinal(*numbers[::-1]), _ordinal(numbers[2], *numbers[:2])
    elif re.fullmatch(r"[3-6]\d{4}", text):  # a spreadsheet's count of days
        found = (datetime.date(1899, 12, 30).toordinal() + int(text),) * 2
    if not any(found):
        raise ValueError("is not a date; write it as 2020-03-04")
    return found
