"""Curry: samples in `.cdt` with a header in `.cdt.dpa` or `.cdt.dpo`, or in `.dat` with `.dap` and `.rs3`.

MNE loads the whole recording to open it: 115 MB for an hour of 32 channels, against 0.1 MB here. It also drops the
events' durations, and gives a file of trials as Epochs.
"""

import math
import re
from pathlib import Path

from wbench.core.errors import InputError
from wbench.formats.edf_header import damaged
from wbench.formats.encoding import decode, decode_marks, decode_together
from wbench.formats.paths import beside
from wbench.formats.source import Annotation, Channel, Source
from wbench.formats.vendors import headers
from wbench.formats.vendors.headers import number
from wbench.formats.vendors.pauses import Read, assemble, lay_out, unread_marks
from wbench.formats.vendors.samples import Binary, text_samples, whole_samples

_COMPRESSED = "{2912E8D8-F5C8-4E25-A8E7-A1385967DA09}"
_AS_FLOAT = "Save it from Curry as raw float."
_START = ("year", "month", "day", "hour", "min", "sec")
_GROUPS = {"MAG": "meg", "OTHER": "misc"}
_Parts = dict[str, list[bytes]]


def _parts(path: Path) -> _Parts:
    """The lines from `NAME START` to `NAME END` as "NAME", and those of a list as "NAME_LIST"."""
    parts: _Parts = {}
    current: list[bytes] = []
    for line in headers.lines_of(path):
        if match := re.fullmatch(rb"(\w+) (START|END)(_LIST)?\s*(#.*)?", line):
            name = decode(match[1] + (match[3] or b""))
            current = parts.setdefault(name, []) if match[2] == b"START" else []
        else:
            current.append(line)
    return parts


def _settings(lines: list[bytes]) -> dict[str, str]:
    """Older versions write NUM_SAMPLES for NumSamples."""
    return {key.replace("_", ""): value for key, value in headers.settings(lines).items()}


def _channels(path: Path, parts: _Parts, width: int, sfreq: float) -> list[Channel]:
    """Channels are listed by group, each with its place in the file, or 0 if it was not stored."""
    placed: list[tuple[float, Channel]] = []
    for group in (match[1] for name in parts if (match := re.fullmatch(r"LABELS(\w*)_LIST", name))):
        unit = _settings(parts.get(f"DEVICE_PARAMETERS{group}", [])).get("dataunit", "")
        kind = next((kind for word, kind in _GROUPS.items() if word in group), "")
        labels = decode_together(list(filter(None, parts[f"LABELS{group}_LIST"])))[0]
        places = [number(place) for place in parts.get(f"CHAN_IN_FILE{group}_LIST", []) if place]
        places = places or [len(placed) + k + 1 for k in range(len(labels))]
        placed += [
            (k, Channel(label, unit, sfreq, kind)) for k, label in zip(places, labels, strict=False) if k > 0
        ]
    placed.sort(key=lambda entry: entry[0])
    if [place for place, _ in placed] != list(range(1, width + 1)):
        raise damaged(path, f"its labels do not name each of its {width} channels once")
    return [channel for _, channel in placed]


def _marks(file: Path, sfreq: float, repairs: list[str], doubts: list[str]) -> list[Annotation]:
    parts = _parts(file)
    rows = [list(map(number, line.split())) for line in parts.get("NUMBER_LIST_LIST", []) if line]
    remarks = decode_marks(parts.get("REMARK_LIST_LIST", []), repairs, doubts)
    usable = all(len(row) >= 6 and not math.isnan(sum(row[:6])) for row in rows)
    if not parts or not usable or any(remarks[len(rows) :]) or 0 < len(remarks) < len(rows):
        unread_marks("its file of events is damaged", repairs, doubts)
        return []
    marks = []
    for (sample, _, kind, _, first, last, *_), remark in zip(rows, remarks + [""] * len(rows), strict=False):
        first, last = (first, last) if 0 <= first <= sample <= last else (sample, sample)
        marks.append(Annotation(first / sfreq, (last - first) / sfreq, remark or f"{kind:.0f}"))
    return marks


def _samples(
    data: Path, info: dict[str, str], width: int, sfreq: float, repairs: list[str]
) -> tuple[Read, int]:
    """Up to version 7 the format has a name, and from then a number."""
    form = info.get("dataformat", "FLOAT").upper()
    byte_order = info.get("databyteorder", "").upper()
    claimed = number(info.get("numsamples")) * number(info.get("numtrials", 1))
    gains = [1.0] * width
    if form in ("ASCII", "1") or byte_order == "ASCII":
        text = text_samples(data, gains)
        return text, whole_samples(data, text.count, 1, sfreq, repairs, claimed)
    if form not in ("FLOAT", "6"):
        raise InputError(f"{data} holds neither floats nor text. {_AS_FLOAT}")
    count = whole_samples(data, data.stat().st_size, 4 * width, sfreq, repairs, claimed)
    dtype = ">f4" if byte_order == "MOTOROLA" else "<f4"
    return Binary(data, dtype, width, [(0, count)], gains), count


def curry_source(path: Path) -> Source:
    repairs: list[str] = []
    doubts: list[str] = []
    if path.suffix.lower() == ".cdt":
        data = path
        head = beside(path, ".cdt.dpa", ".cdt.dpo")
        names = head
        events = beside(path, ".cdt.cef", ".cdt.ceo")
        if not head or not names:
            raise headers.missing(path, "Curry header (.cdt.dpa or .cdt.dpo)")
    else:
        head = path
        names = beside(path, ".rs3")
        events = beside(path, ".cef", ".ceo", ".dat.cef", ".dat.ceo")
        if not (found := beside(path, ".dat")) or not names:
            raise headers.missing(path, ".dat file of samples or .rs3 file of labels")
        data = found
    info = _settings(headers.lines_of(head))
    parts = _parts(head) | _parts(names)
    by_channel = info.get("datasamporder", "").upper() == "CHAN"
    if info.get("dataguid") == _COMPRESSED or by_channel:
        raise InputError(f"{path} is compressed, or stored channel by channel. {_AS_FLOAT}")
    if number(info.get("frequencydomain")) > 0:
        raise InputError(f"{path} holds spectra. Open the recording that they were made from.")
    step = number(info.get("sampletimeusec"))
    sfreq = number(info.get("samplefreqhz"))
    if step > 0 and not math.isclose(sfreq, 1e6 / step, rel_tol=1e-4):
        if sfreq > 0:
            raise damaged(head, f"it gives two sampling rates, {sfreq:g} and {1e6 / step:g} Hz")
        sfreq = 1e6 / step
    sfreq = headers.rate(head, sfreq)
    width = headers.channel_count(head, info.get("numchannels"))
    channels = _channels(head, parts, width, sfreq)
    each = number(info.get("numsamples"))
    trials = number(info.get("numtrials", 1))
    stored, count = _samples(data, info, width, sfreq, repairs)
    stamps = [(k, math.nan) for k in range(0, count, int(each))] if trials > 1 and each >= 1 else []
    marks = _marks(events, sfreq, repairs, doubts) if events else []
    attrs = headers.start_attrs(headers.moment(*(number(info.get(f"start{part}")) for part in _START)))
    timeline = lay_out(count, sfreq, stamps)
    return assemble(path, channels, stored, timeline, marks, repairs=repairs, doubts=doubts, attrs=attrs)
