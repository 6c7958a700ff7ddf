"""Persyst: a text header with comments in `.lay`, and interleaved samples in `.dat`."""

import math
import re
from datetime import datetime
from pathlib import Path

from wbench.core.errors import InputError
from wbench.formats.edf_header import damaged
from wbench.formats.encoding import decode_marks, decode_together
from wbench.formats.paths import beside, named_by
from wbench.formats.source import Annotation, Channel, Source
from wbench.formats.vendors import headers
from wbench.formats.vendors.headers import number
from wbench.formats.vendors.pauses import Stamp, assemble, lay_out, unread_marks
from wbench.formats.vendors.samples import Binary, whole_samples

_TYPES = {"0": "<i2", "7": "<i4"}
_DAY = 86400


def _labels(path: Path, lines: list[bytes], count: int, repairs: list[str]) -> list[str]:
    entries = [text.rpartition("=") for text in decode_together(lines)[0]]
    names = {number(place): name.strip() for name, _, place in entries}
    if len(names) < len(entries) or not set(names) <= set(range(1, count + 1)):
        raise damaged(path, f"its [ChannelMap] does not fit its {count} channels")
    if len(names) < count:
        repairs.append(f"its [ChannelMap] names only {len(names)} of {count} channels; numbered the rest")
    return [names.get(k, f"Ch{k}") for k in range(1, count + 1)]


def _stamps(lines: list[bytes], sfreq: float, repairs: list[str]) -> list[Stamp]:
    """The times are seconds from midnight, and may begin again at the next."""
    rows = [(number(sample), number(time)) for sample, _, time in (line.partition(b"=") for line in lines)]
    if any(math.isnan(sample) for sample, _ in rows):
        repairs.append("some lines of its [SampleTimes] cannot be read, so a pause may be misplaced")
    stamps = []
    origin = math.nan
    for sample, seconds in sorted(row for row in rows if not math.isnan(row[0])):
        early = origin + sample / sfreq - seconds
        if seconds < _DAY and early > _DAY / 2:
            seconds += _DAY * round(early / _DAY)
        if not math.isnan(seconds):
            origin = seconds - sample / sfreq
        stamps.append((int(sample), seconds))
    return stamps


def _marks(lines: list[bytes], repairs: list[str], doubts: list[str]) -> list[Annotation]:
    rows = [line.split(b",", 4) for line in lines]
    good = [row for row in rows if len(row) == 5 and not math.isnan(number(row[0]))]
    if len(good) < len(rows):
        unread_marks(f"{len(rows) - len(good)} lines of its [Comments] cannot be read", repairs, doubts)
    texts = decode_marks([row[4] for row in good], repairs, doubts)
    return [
        Annotation(number(row[0]), number(row[1]) if number(row[1]) > 0 else 0.0, text.strip())
        for row, text in zip(good, texts, strict=True)
    ]


def _day(text: str) -> datetime | None:
    if not (match := re.fullmatch(r"(\d+)([/.-])(\d+)\2(\d+)", text)):
        return None
    a, b, c = (int(match[k]) for k in (1, 3, 4))
    if len(match[1]) == 4:
        return headers.moment(a, b, c)
    year = c if c > 99 else c + (1900 if c >= 70 else 2000)
    return headers.moment(year, a, b) if match[2] == "/" and a <= 12 else headers.moment(year, b, a)


def _start(patient: dict[str, str], stamps: list[Stamp], repairs: list[str]) -> dict[str, str]:
    day = _day(patient.get("testdate", ""))
    clock = headers.time_of_day(patient.get("testtime", ""))
    attrs = headers.start_from_parts(day, clock)
    if clock and "start_time" in attrs and (first := dict(stamps).get(0)):
        apart = (first - (clock.hour * 3600 + clock.minute * 60 + clock.second)) % _DAY
        if 2 < apart < _DAY - 2:
            repairs.append("its TestTime and [SampleTimes] disagree, so the start time is unknown")
            del attrs["start_time"]
    return attrs


def persyst_source(path: Path) -> Source:
    sections = headers.sections_of(path)
    repairs: list[str] = []
    doubts: list[str] = []
    if not (info := headers.settings(sections.get("fileinfo", []))):
        raise damaged(path, "it has no [FileInfo], so it is not a Persyst layout")
    if info.get("filetype", "interleaved").lower() != "interleaved":
        raise InputError(
            f"{path} only annotates a recording of type {info['filetype']!r}. Open that recording, or export "
            "both from Persyst as .lay and .dat."
        )
    if not (data := named_by(path, info.get("file", ""))):
        if not (data := beside(path, ".dat")):
            raise headers.missing(path, ".dat file of samples")
        repairs.append(f"the file of samples that it names is absent; read {data.name}")
    sfreq = headers.rate(path, info.get("samplingrate"))
    width = headers.channel_count(path, info.get("waveformcount"))
    gain = number(info.get("calibration"))
    skip = number(info.get("headerlength") or 0)
    if (dtype := _TYPES.get(info.get("datatype", ""))) is None:
        raise damaged(path, "its DataType is neither 0 (16 bits) nor 7 (32 bits)")
    if not abs(gain) > 0 or not skip >= 0:
        raise damaged(path, "its Calibration or HeaderLength is not a usable number")
    count = whole_samples(path, data.stat().st_size - int(skip), width * int(dtype[-1]), sfreq, repairs)
    labels = _labels(path, sections.get("channelmap", []), width, repairs)
    stamps = _stamps(sections.get("sampletimes", []), sfreq, repairs)
    marks = _marks(sections.get("comments", []), repairs, doubts)
    attrs = _start(headers.settings(sections.get("patient", [])), stamps, repairs)
    return assemble(
        path,
        [Channel(label, "uV", sfreq) for label in labels],
        Binary(data, dtype, width, [(int(skip), count)], [gain] * width),
        lay_out(count, sfreq, stamps, slack=0.01, drift=1e-4),  # stamps also recur where there is no pause
        marks,
        repairs=repairs,
        doubts=doubts,
        attrs=attrs,
    )
