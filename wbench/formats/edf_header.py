"""The header of an EDF or BDF file, read as leniently as is safe."""

import datetime
import math
import re
from dataclasses import dataclass
from pathlib import Path

from wbench.core.errors import InputError
from wbench.formats.encoding import decode

MAX_SECONDS = 366 * 86_400
MAX_SFREQ = 1e6
MAX_RECORD_BYTES = 2**32
SIMULATOR = "wbench-simulator"
_ANNOTATIONS = ("edf annotations", "bdf annotations")

_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "prefilter": 80,
    "samples per record": 8,
    "reserved": 32,
}


@dataclass(frozen=True)
class Signal:
    label: str
    unit: str
    count: int  # samples in a record
    offset: int  # bytes into a record
    gain: float  # NaN if the channel is uncalibrated
    zero: float

    @property
    def holds_annotations(self) -> bool:
        return self.label.lower() in _ANNOTATIONS


@dataclass(frozen=True)
class Header:
    """Leaves out the patient and recording fields, which can hold names."""

    path: Path
    width: int  # bytes in a sample
    records: int
    record_seconds: float
    signals: tuple[Signal, ...]
    discontinuous: bool
    attrs: dict[str, str]
    repairs: tuple[str, ...]

    @property
    def record_bytes(self) -> int:
        return self.signals[-1].offset + self.signals[-1].count * self.width

    def position(self, record: int) -> int:
        return 256 * (len(self.signals) + 1) + record * self.record_bytes


def _text(raw: bytes) -> str:
    return decode(raw.replace(b"\0", b" ")).strip()


def _number(raw: bytes) -> float:
    try:
        value = float(_text(raw).replace(",", "."))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path}: {cause}. Export or copy the recording again.")


def _count(path: Path, name: str, raw: bytes) -> int:
    value = _number(raw)
    if not (value >= 1 and value.is_integer()):
        raise damaged(path, f"the header's {name} is {_text(raw)!r}, not a positive whole number")
    return int(value)


def _start(fixed: bytes) -> dict[str, str]:
    """The start date and time, each only if it is usable."""
    found = {}
    date, time = ([int(n) for n in re.findall(rb"\d+", fixed[k : k + 8])] for k in (168, 176))
    try:
        hour, minute, second = time
        found["start_time"] = datetime.time(hour, minute, second).isoformat()
    except ValueError:
        pass
    full_year = re.match(rb"Startdate \d\d-\w\w\w-(\d{4})", fixed[88:168])
    anonymised = fixed[88:168].startswith(b"Startdate X") and date == [1, 1, 85]
    try:
        day, month, year = [*date[:2], int(full_year[1])] if full_year else date
        year += 0 if full_year else 1900 if year >= 85 else 2000
        if not anonymised:
            found["start_date"] = datetime.date(year, month, day).isoformat()
    except ValueError:
        pass
    return found


def _signals(path: Path, raw: bytes, width: int, repairs: list[str]) -> tuple[Signal, ...]:
    count = len(raw) // 256
    columns = {}
    at = 0
    for name, size in _FIELDS.items():
        columns[name] = [raw[at + k * size : at + (k + 1) * size] for k in range(count)]
        at += count * size
    if any(b"," in cell for cell in columns["physical minimum"] + columns["physical maximum"]):
        repairs.append("read decimal commas in the header as points")
    signals = []
    offset = 0
    for k in range(count):
        low, high, bottom, top = (
            _number(columns[f"{kind} {end}"][k])
            for kind in ("physical", "digital")
            for end in ("minimum", "maximum")
        )
        gain = (high - low) / (top - bottom) if top != bottom and high != low else math.nan
        gain = gain if abs(gain) < 1e30 else math.nan
        samples = _count(path, "samples per record", columns["samples per record"][k])
        label = _text(columns["label"][k])
        unit = _text(columns["unit"][k])
        signals.append(Signal(label, unit, samples, offset, gain, low - gain * bottom))
        offset += samples * width
    return tuple(signals)


def _whole_records(path: Path, claimed: float, size: int, record_bytes: int, repairs: list[str]) -> int:
    records, rest = divmod(size, record_bytes)
    if records == 0:
        raise damaged(path, f"it holds no whole data record ({size} bytes; a record has {record_bytes})")
    if claimed > records:
        repairs.append(f"truncated: read the {records} whole records of the {claimed:.0f} in the header")
    elif claimed != records:
        repairs.append(f"the header gives {claimed:.0f} records; read the {records} that the file holds")
    elif rest:
        repairs.append(f"ignored {rest} trailing bytes after the last record")
    return records


def holds_only_marks(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            count = _number(file.read(256)[252:])
            labels = [_text(file.read(16)).lower() for _ in range(int(count))] if 0 < count < 16 else [""]
    except OSError:
        return False
    return all(label in _ANNOTATIONS for label in labels)


def read_header(path: Path, *, marks_only: bool = False) -> Header:
    size = path.stat().st_size
    with path.open("rb") as file:
        fixed = file.read(256)
        width = 3 if fixed.startswith(b"\xffBIOSEMI") else 2
        if width == 2 and _text(fixed[:8]) != "0":
            raise InputError(f"{path} is not an EDF or BDF recording: it does not begin like one.")
        if len(fixed) < 256:
            raise damaged(path, "the file ends inside its header")
        count = _count(path, "number of signals", fixed[252:256])
        header_bytes = 256 * (count + 1)
        if size < header_bytes:
            raise damaged(path, f"the file ends inside its header, which claims {count} signals")
        repairs: list[str] = []
        signals = _signals(path, file.read(256 * count), width, repairs)
    if _number(fixed[184:192]) != header_bytes:
        repairs.append(f"the header gives its size as {_text(fixed[184:192])!r}; used {header_bytes} bytes")
    if not marks_only and all(signal.holds_annotations for signal in signals):
        raise InputError(f"{path} holds only annotations and no EEG. Open the recording that it belongs to.")
    claimed = _number(fixed[236:244])
    seconds = _number(fixed[244:252])
    if not (seconds > 0 or (marks_only and seconds == 0)):
        raise damaged(path, f"the header's record duration is {_text(fixed[244:252])!r}")
    record_bytes = sum(signal.count for signal in signals) * width
    if record_bytes > MAX_RECORD_BYTES:
        raise damaged(path, f"the header claims records of {record_bytes} bytes; the limit is 4 GiB")
    sfreq = max((s.count / seconds for s in signals if not s.holds_annotations), default=0)
    if sfreq > MAX_SFREQ:
        raise damaged(path, f"the header claims a rate of {sfreq:g} Hz; the limit is 1 MHz")
    records = _whole_records(path, claimed, size - header_bytes, record_bytes, repairs)
    if (longest := max(records, claimed) * seconds) > MAX_SECONDS:
        raise damaged(path, f"the header claims {longest / 86_400:.0f} days; the limit is 366")
    attrs = _start(fixed) | ({"simulated": "yes"} if SIMULATOR.encode() in fixed[88:168] else {})
    discontinuous = fixed[193:197] == b"DF+D"
    return Header(path, width, records, seconds, signals, discontinuous, attrs, tuple(repairs))
