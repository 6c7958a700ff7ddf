"""Reading the fields of a header, and refusing those that cannot be true."""

import codecs
import math
import re
import struct
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from wbench.core.errors import InputError
from wbench.formats.edf_header import damaged
from wbench.formats.encoding import decode

MOST_CHANNELS = 9999
HIGHEST_RATE = 1e6
LONGEST = 366 * 86400
_LARGEST_TEXT = 2**28


def bytes_at(path: Path, position: int, size: int) -> bytes:
    if position < 0 or size < 0 or position + size > path.stat().st_size:
        raise damaged(path, "its header points beyond the end of the file")
    with path.open("rb") as file:
        file.seek(position)
        return file.read(size)


def field_at(path: Path, position: int, code: str) -> Any:
    """One little-endian number of the `struct` type `code`."""
    return struct.unpack(f"<{code}", bytes_at(path, position, struct.calcsize(f"<{code}")))[0]


def until_nul(raw: bytes) -> bytes:
    return raw.partition(b"\0")[0]


def lines_of(path: Path) -> list[bytes]:
    """A text file's lines, undecoded because marks are decoded together."""
    if path.stat().st_size > _LARGEST_TEXT:
        raise damaged(path, "it is too large to be a header")
    raw = path.read_bytes()
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raw = raw.decode("utf-16", errors="replace").encode()
    return [line.strip() for line in raw.removeprefix(codecs.BOM_UTF8).splitlines()]


def sections_of(path: Path) -> dict[str, list[bytes]]:
    """The lines under each `[heading]`, by the heading in lower case."""
    sections: dict[str, list[bytes]] = {}
    current: list[bytes] = []
    for line in lines_of(path):
        if line.startswith(b"[") and line.endswith(b"]"):
            current = sections.setdefault(decode(line[1:-1]).lower(), [])
        elif line and not line.startswith(b";"):
            current.append(line)
    return sections


def settings(lines: list[bytes]) -> dict[str, str]:
    """`key=value` lines, by the key in lower case."""
    pairs = (decode(line).partition("=") for line in lines)
    return {key.strip().lower(): value.strip() for key, found, value in pairs if found}


def number(text: str | bytes | float | None) -> float:
    """A finite number, with a decimal point or comma, or else NaN."""
    try:
        value = float((decode(text) if isinstance(text, bytes) else str(text)).replace(",", "."))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def rate(path: Path, stated: str | float | None) -> float:
    if not 0 < (value := number(stated)) <= HIGHEST_RATE:
        raise damaged(path, f"its sampling rate is {'missing' if math.isnan(value) else f'{value:g} Hz'}")
    return round(value, 9)


def channel_count(path: Path, stated: str | float | None) -> int:
    if not (1 <= (value := number(stated)) <= MOST_CHANNELS and value.is_integer()):
        raise damaged(path, f"its number of channels is {'missing' if math.isnan(value) else f'{value:g}'}")
    return int(value)


def missing(path: Path, what: str) -> InputError:
    return InputError(f"{path}: its {what} is missing. Put it in the same folder, under the same name.")


def moment(*parts: float) -> datetime | None:
    """The year, month, day, hour and so on as a datetime, if they are one."""
    try:
        return datetime(*map(int, parts))  # type: ignore[arg-type]
    except (ValueError, TypeError, OverflowError):
        return None


def time_of_day(text: str) -> time | None:
    match = re.fullmatch(r"(\d\d?)[:.](\d\d)[:.](\d\d)(?:[.,]\d*)?\s*(?:([ap])m)?", text.strip().lower())
    if not match:
        return None
    hour = int(match[1]) % 12 + 12 * (match[4] == "p") if match[4] else int(match[1])
    found = moment(2000, 1, 1, hour, int(match[2]), int(match[3]))
    return found.time() if found else None


def start_attrs(start: datetime | None, later: float = 0.0) -> dict[str, str]:
    """The time `later` seconds after `start`, less what anonymisers and libraries put in place of one."""
    if start is None or start.year == 1970 or not abs(later) <= LONGEST:
        return {}
    if 1970 < start.year < 2090 and f"{start:%Y%m%d}" not in ("19850101", "20000101"):
        start += timedelta(seconds=later)
        return {"start_date": f"{start:%Y-%m-%d}", "start_time": f"{start:%H:%M:%S}"}
    shifted = datetime.combine(date(2000, 1, 1), start.time()) + timedelta(seconds=later)
    return {} if start.time() == time() else {"start_time": f"{shifted:%H:%M:%S}"}


def reference_attrs(references: Iterable[str]) -> dict[str, str]:
    """The reference electrode, if all channels that state one agree."""
    stated = set(references) - {""}
    return {"reference": stated.pop()} if len(stated) == 1 else {}


def start_from_parts(day: datetime | None, clock: time | None) -> dict[str, str]:
    """The same for a date and a time of day, of which either may be unknown."""
    attrs = start_attrs(datetime.combine(day or date.min, clock or time()))
    return {key: value for key, value in attrs.items() if clock or key != "start_time"}
