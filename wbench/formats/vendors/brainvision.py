"""BrainVision: a text header in `.vhdr`, marks in `.vmrk`, and samples in `.eeg`.

With no warning, MNE gives wrong values for big-endian samples, for a file with a DataOffset, and for a vectorised
file that is cut short. It closes up pauses and drops their times, and refuses UINT_16 and renamed files. To correct
that takes the header, the marks and the samples, which is all of this module.
"""

import math
import re
from datetime import datetime
from pathlib import Path

from wbench.core.errors import InputError
from wbench.formats.edf_header import damaged
from wbench.formats.encoding import decode_marks
from wbench.formats.paths import beside, named_by
from wbench.formats.source import Annotation, Channel, Source
from wbench.formats.vendors import headers
from wbench.formats.vendors.headers import number
from wbench.formats.vendors.pauses import Read, assemble, lay_out, unread_marks
from wbench.formats.vendors.samples import Binary, text_samples, whole_samples

_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_Sections = dict[str, dict[str, str]]


def _companion(path: Path, name: str, suffixes: tuple[str, ...], repairs: list[str]) -> Path | None:
    """Renaming the three files leaves the old names in the header."""
    if found := named_by(path, name):
        return found
    if (found := beside(path, *suffixes)) and name:
        repairs.append(f"a file that its header names is absent; read {found.name}")
    return found


def _channels(path: Path, sections: _Sections, sfreq: float) -> tuple[list[Channel], list[float], list[str]]:
    """The channels, their gains and their references."""
    channels = []
    gains = []
    references = []
    for k in range(1, headers.channel_count(path, sections["common infos"].get("numberofchannels")) + 1):
        if (entry := sections.get("channel infos", {}).get(f"ch{k}")) is None:
            raise damaged(path, f"its [Channel Infos] lack channel {k}")
        name, reference, resolution, unit, *_ = [part.strip() for part in entry.split(",")] + [""] * 3
        gains.append(number(resolution or 1))
        references.append(reference)
        label = name.replace(r"\1", ",")
        channels.append(Channel(label, unit or "µV", sfreq, calibrated=abs(gains[-1]) > 0))
    return channels, gains, references


def _samples(
    path: Path, sections: _Sections, gains: list[float], sfreq: float, repairs: list[str]
) -> tuple[Read, int]:
    info = sections["common infos"]
    binary = sections.get("binary infos", {})
    if not (data := _companion(path, info.get("datafile", ""), (".eeg", ".dat", ".seg"), repairs)):
        raise headers.missing(path, ".eeg file of samples")
    by_channel = info.get("dataorientation", "").upper() == "VECTORIZED"
    as_text = info.get("dataformat", "").upper() == "ASCII"
    if info.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN" or (as_text and by_channel):
        raise InputError(
            f"{path} holds spectra, or text with a line for each channel. Export it as binary samples in time."
        )
    if as_text:
        form = sections.get("ascii infos", {})
        lines, columns = (
            int(v) if (v := form.get(k, "")).isdecimal() else 0 for k in ("skiplines", "skipcolumns")
        )
        text = text_samples(data, gains, lines, columns, form.get("decimalsymbol") == ",")
        return text, text.count
    if (code := _TYPES.get(binary.get("binaryformat", "").upper())) is None:
        raise damaged(path, f"its BinaryFormat is none of {', '.join(_TYPES)}")
    skip, tail = (number(binary.get(key) or 0) for key in ("dataoffset", "trailersize"))
    if not (skip >= 0 and tail >= 0) or any(
        number(binary.get(k) or 0) for k in ("channeloffset", "segmentheadersize")
    ):
        raise damaged(path, "its [Binary Infos] describe a layout that cannot be read")
    width = len(gains) + (path.suffix.lower() == ".ahdr")  # that kind stores one more channel than it lists
    claimed = number(info.get("datapoints"))
    size = data.stat().st_size - int(skip + tail)
    count = whole_samples(path, size, width * int(code[1]), sfreq, repairs, claimed)
    if by_channel and (size % (width * int(code[1])) or (claimed > 0 and claimed != count)):
        raise damaged(data, "its size does not fit its header, so where each channel begins is unknown")
    order = ">" if binary.get("usebigendianorder", "").upper() == "YES" and code != "f4" else "<"
    return Binary(
        data, order + code, width, [(int(skip), count)], gains, run=count if by_channel else 1
    ), count


def _markers(
    path: Path, name: str, sfreq: float, repairs: list[str], doubts: list[str]
) -> tuple[list[Annotation], dict[int, datetime | None]]:
    """The marks, and the time at which each segment begins, by its first sample."""
    file = _companion(path, name, (".vmrk", ".amrk"), repairs)
    lines = headers.sections_of(file).get("marker infos") if file else None
    if lines is None and (name or file):
        unread_marks(f"its marker file is {'damaged' if file else 'missing'}", repairs, doubts)
    marks = []
    unread = 0
    segments: dict[int, datetime | None] = {0: None}
    for line in decode_marks(lines or [], repairs, doubts):
        parts = [part.replace(r"\1", ",").strip() for part in line.partition("=")[2].split(",")]
        kind, text, position, size, _, stamp, *_ = parts + [""] * 5
        if math.isnan(sample := number(position) - 1):
            unread += 1
        elif kind.lower() == "new segment":
            date = re.fullmatch(r"(\d{4})" + r"(\d\d)" * 5 + r"(\d{6})", stamp)
            segments[max(int(sample), 0)] = headers.moment(*map(int, date.groups())) if date else None
        else:
            label = text if kind == "Comment" else "/".join(filter(None, (kind, text)))
            marks.append(Annotation(sample / sfreq, number(size) / sfreq if number(size) > 1 else 0.0, label))
    if unread:
        unread_marks(f"{unread} lines of its marker file cannot be read", repairs, doubts)
    return marks, segments


def brainvision_source(path: Path) -> Source:
    sections = {name: headers.settings(lines) for name, lines in headers.sections_of(path).items()}
    if not (info := sections.get("common infos")):
        raise damaged(path, "it has no [Common Infos], so it is not a BrainVision header")
    repairs: list[str] = []
    doubts: list[str] = []
    sfreq = headers.rate(path, 1e6 / (number(info.get("samplinginterval")) or math.nan))
    channels, gains, references = _channels(path, sections, sfreq)
    stored, count = _samples(path, sections, gains, sfreq, repairs)
    marks, segments = _markers(path, info.get("markerfile", ""), sfreq, repairs, doubts)
    origin = next(filter(None, segments.values()), datetime.min)
    stamps = [(k, (when - origin).total_seconds() if when else math.nan) for k, when in segments.items()]
    timeline = lay_out(count, sfreq, stamps)
    attrs = headers.start_attrs(segments[0])
    if all(references):  # a blank one is the amplifier's common reference
        attrs |= headers.reference_attrs(references)
    return assemble(path, channels, stored, timeline, marks, repairs=repairs, doubts=doubts, attrs=attrs)
