"""Nihon Kohden: samples in `.EEG`, the inputs' names in `.21E`, and marks in `.LOG`.

MNE drops a mark that is not UTF-8 (one of the four in a real file), and does not time the pauses between blocks.
"""

import math
import re
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from wbench.core.errors import InputError
from wbench.formats.edf_header import damaged
from wbench.formats.encoding import decode_marks
from wbench.formats.paths import NIHON_KOHDEN, beside
from wbench.formats.source import Annotation, Channel, Source
from wbench.formats.vendors import headers
from wbench.formats.vendors.headers import bytes_at, field_at, until_nul
from wbench.formats.vendors.pauses import Timeline, assemble, lay_out, unread_marks
from wbench.formats.vendors.samples import Binary, whole_samples

_SCALP = "FP1 FP2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 FZ CZ PZ E PG1 PG2 A1 A2 T1 T2"
_DC = range(42, 74)
_MARKS = (76, 77)
_USUAL_NAMES = {
    **dict(enumerate(_SCALP.split())),
    **{code: f"X{code - 25}" for code in range(26, 37)},
    **{code: f"DC{code - 41:02}" for code in _DC},
    **dict(enumerate(["BN1", "BN2", "Mark1", "Mark2"], 74)),
    **{code: f"X{code - 88}" for code in range(100, 254)},
}
# The unit, and the values of the lowest and highest count. They follow from the input, whatever its name.
_AC_RANGE = ("uV", -3200.0, 3199.902)
_DC_RANGE = ("mV", -12002.9, 12002.56)
_AS_EDF = "Export it as EDF from Nihon Kohden's software."
_ENTRY = 45


@dataclass(frozen=True)
class _Block:
    start: datetime | None
    sfreq: float
    codes: tuple[int, ...]
    position: int
    count: int

    @property
    def frame(self) -> int:
        return 2 * (len(self.codes) + 1)  # a word of event bits ends each sample


def _addresses(path: Path, at: int) -> list[int]:
    """A count, then entries of 20 bytes that each begin with an address."""
    return [field_at(path, at + 1 + 20 * k, "I") for k in range(field_at(path, at, "B"))]


def _block(path: Path, at: int) -> _Block:
    stamp = bytes_at(path, at + 0x14, 6).hex()  # binary-coded decimal
    year, *rest = (headers.number(stamp[k : k + 2]) for k in range(0, 12, 2))
    sfreq = headers.rate(path, field_at(path, at + 0x1A, "H") & 0x3FFF)
    width = field_at(path, at + 0x26, "B")
    return _Block(
        headers.moment(year + (1900 if year >= 80 else 2000), *rest),
        sfreq,
        tuple(bytes_at(path, at + 0x27, 10 * width)[::10]),
        position=at + 0x27 + 10 * width,
        count=field_at(path, at + 0x1C, "I") * int(sfreq) // 10,
    )


def _extended(path: Path, blocks: list[_Block], repairs: list[str]) -> _Block:
    """An EEG-1200 keeps its true channel table in a later block, whose samples run to the end of the file."""
    index = field_at(path, 0x3EE, "I")
    if len(blocks) > 1 or field_at(path, index + 17, "B") > 1:
        raise InputError(
            f"{path} is an EEG-1200 recording in several blocks, which cannot be read. {_AS_EDF}"
        )
    at = field_at(path, field_at(path, index + 18, "I") + 20, "I")
    width = headers.channel_count(path, field_at(path, at + 68, "H"))
    codes = tuple(np.frombuffer(bytes_at(path, at + 72, 10 * width), "<u2")[::5].tolist())
    block = replace(blocks[0], codes=codes, position=at + 72 + 10 * width)
    size = path.stat().st_size - block.position
    return replace(block, count=whole_samples(path, size, block.frame, block.sfreq, repairs))


def _blocks(path: Path, repairs: list[str]) -> list[_Block]:
    size = path.stat().st_size
    newer = bytes_at(path, 0, 6) == b"EEG-12"
    listed = [at for control in _addresses(path, 0x91) for at in _addresses(path, control + 17) if at]
    blocks = [_block(path, at) for at in listed if at + 0x27 <= size]
    if not blocks:
        raise damaged(path, "it has no block of samples")
    if newer and field_at(path, 0x3EE, "I"):
        return [_extended(path, blocks, repairs)]
    if len({(block.sfreq, block.codes) for block in blocks}) > 1:
        raise InputError(f"{path}: its channels or sampling rate change between blocks. {_AS_EDF}")
    *earlier, last = blocks
    for block, following in zip(earlier, listed[1:], strict=False):
        if block.position + block.count * block.frame > min(following, size):
            raise damaged(path, "a block claims more samples than fit before the next")
    if len(blocks) < len(listed):
        repairs.append(
            f"it is cut short: {len(listed) - len(blocks)} of its {len(listed)} blocks are missing"
        )
    spare = size - last.position - last.count * last.frame
    if spare < 0:
        count = whole_samples(path, size - last.position, last.frame, last.sfreq, repairs, last.count)
        last = replace(last, count=count)
    elif spare > max(last.frame * last.sfreq, 4096):
        note = f"its header accounts for only {size - spare:,} of its {size:,} bytes"
        if newer:
            raise InputError(f"{path}: {note}, so this EEG-1200 layout is not understood. {_AS_EDF}")
        repairs.append(f"{note}; the rest was not read")
    return [*earlier, last]


def _names(path: Path, repairs: list[str]) -> dict[int, str]:
    sections = headers.sections_of(file) if (file := beside(path, ".21e")) else {}
    if "electrode" not in sections:
        repairs.append(
            f"its .21E file {'lists no electrodes' if file else 'is missing'}, so the channels have their "
            "inputs' usual names, which are wrong if the inputs were renamed"
        )
    given = headers.settings(sections.get("reference", []) + sections.get("electrode", []))
    return _USUAL_NAMES | {int(code): name for code, name in given.items() if code.isdecimal() and name}


def _entries(log: Path, at: int) -> list[bytes]:
    raw = bytes_at(log, at + 0x14, _ENTRY * field_at(log, at + 0x12, "B")) if at else b""
    return [raw[k : k + _ENTRY] for k in range(0, len(raw), _ENTRY)]


def _log(log: Path) -> list[tuple[bytes, bytes]]:
    """Each entry, and its second part, which has the rest of the text and the fraction of a second."""
    if not NIHON_KOHDEN.match(bytes_at(log, 0, 16)):
        raise damaged(log, "it is not a Nihon Kohden log")
    addresses = _addresses(log, 0x91)
    found = []
    for k, at in enumerate(addresses):
        entries = _entries(log, at)
        rests = _entries(log, field_at(log, 0x92 + 20 * (k + 22), "I")) if len(addresses) < 22 else []
        found += list(
            zip(entries, rests if len(rests) == len(entries) else [b""] * len(entries), strict=True)
        )
    return found


def _seconds(hhmmss: bytes) -> float:
    return sum(int(hhmmss[k : k + 2]) * unit for k, unit in ((0, 3600), (2, 60), (4, 1)))


def _marks(path: Path, timeline: Timeline, repairs: list[str], doubts: list[str]) -> list[Annotation]:
    """The log counts recorded time, which stands still during a pause."""
    try:
        entries = _log(log) if (log := beside(path, ".log")) else None
    except InputError:
        entries = None
    if entries is None:
        unread_marks(f"its .LOG file, with its marks, is {'damaged' if log else 'missing'}", repairs, doubts)
        return []
    timed = [(entry, rest) for entry, rest in entries if entry[20:26].isdigit()]
    if len(timed) < len(entries):
        unread_marks(f"{len(entries) - len(timed)} entries of its log have no usable time", repairs, doubts)
    texts = decode_marks(
        [until_nul(entry[:20]) + until_nul(rest[:20]) for entry, rest in timed], repairs, doubts
    )
    marks = []
    astray = 0
    for (entry, rest), text in zip(timed, texts, strict=True):
        onset = _seconds(entry[20:26]) + (int(rest[24:30]) / 1e6 if rest[24:30].isdigit() else 0)
        marks.append(Annotation(onset, 0.0, text.strip()))
        if len(timeline.shifts) > 1 and (clock := re.match(rb"\(\d{6}(\d{6})", entry[26:])):
            by_clock = _seconds(clock[1]) - timeline.trusted[0][1] % 86400
            astray += all(
                abs((timeline.placed(onset + side) - by_clock + 43200) % 86400 - 43200) > 3
                for side in (-1, 1)
            )
    if astray:
        unread_marks(f"{astray} marks disagree with their time of day, and may be misplaced", repairs, doubts)
    return marks


def nihon_kohden_source(path: Path) -> Source:
    repairs: list[str] = []
    doubts: list[str] = []
    blocks = _blocks(path, repairs)
    first = blocks[0]
    names = _names(path, repairs)
    headers.channel_count(path, len(first.codes))
    kinds = ["misc" if code in _DC else "stim" if code in _MARKS else "" for code in first.codes]
    units, lows, highs = zip(*(_DC_RANGE if kind else _AC_RANGE for kind in kinds), strict=True)
    channels = [
        Channel(names.get(code, f"Input{code}"), unit, first.sfreq, kind)
        for code, unit, kind in zip(first.codes, units, kinds, strict=True)
    ]
    gains = [(high - low) / 65535 for low, high in zip(lows, highs, strict=True)]
    stored = Binary(path, "<u2", first.frame // 2, [(b.position, b.count) for b in blocks], gains, lows)
    *edges, count = np.cumsum([0, *(block.count for block in blocks)]).tolist()
    times = [(b.start - datetime(2000, 1, 1)).total_seconds() if b.start else math.nan for b in blocks]
    timeline = lay_out(count, first.sfreq, list(zip(edges, times, strict=True)), slack=0.999)  # whole seconds
    marks = _marks(path, timeline, repairs, doubts)
    attrs = headers.start_attrs(first.start)
    return assemble(path, channels, stored, timeline, marks, repairs=repairs, doubts=doubts, attrs=attrs)
