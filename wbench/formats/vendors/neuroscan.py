"""Neuroscan `.cnt`: a header of 900 bytes, 75 for each channel, the samples, and a table of events.

MNE refuses a real file with a footer unless it is told the bit depth. It fails on a file that is cut short or ends in a
rejected span, and on a file stored in blocks 17 of 100 random slices failed or were wrong.
"""

import math
import re
import struct
from pathlib import Path

import numpy as np

from wbench.core.errors import InputError
from wbench.formats.edf_header import damaged
from wbench.formats.encoding import decode
from wbench.formats.source import Annotation, Channel, Source
from wbench.formats.vendors import headers
from wbench.formats.vendors.headers import bytes_at, field_at, until_nul
from wbench.formats.vendors.pauses import assemble, lay_out, unread_marks
from wbench.formats.vendors.samples import Binary, whole_samples

_ELECTRODE = struct.Struct("<10s4xB32xh10xf8xf")  # label, bad, baseline, sensitivity, calibration
_EVENT_BYTES = {1: 8, 2: 19, 3: 19}
_REJECT = 0xC
_ACCEPT = 0xD
_BOUNDARY = 0xE


def _sample_bytes(path: Path, first: int, end: int, width: int, repairs: list[str]) -> int:
    """No field says 16 or 32 bits. The upper halves of 32-bit samples hardly vary, unlike the lower."""
    words = np.fromfile(path, "<i2", min(end - first, 2**21) // (4 * width) * 2 * width, offset=first)
    steps = np.abs(np.diff(words.reshape(-1, width, 2).astype(float), axis=0))
    lower, upper = steps.sum(axis=(0, 1))
    if upper < lower / 50:
        size = 4
    elif lower / 5 < upper < lower * 5:
        size = 2
    else:
        raise InputError(f"{path} does not tell whether its samples have 16 or 32 bits. Export it as EDF.")
    repairs.append(
        f"its header's sample count is unusable; took {8 * size}-bit samples, going by their values"
    )
    return size


def _is_table(path: Path, position: int) -> bool:
    """Whether a table of events begins here: its kind, a size that suits that, and an offset of 0."""
    if position + 9 > path.stat().st_size:
        return False
    kind, size, offset = struct.unpack("<BII", bytes_at(path, position, 9))
    fits = position + 9 + size <= path.stat().st_size
    return kind in _EVENT_BYTES and size % _EVENT_BYTES[kind] == 0 and fits and offset == 0


def _layout(path: Path, first: int, width: int, repairs: list[str]) -> tuple[int, int]:
    """The bytes in a sample, and the position at which the samples end and a table of events begins."""
    size = path.stat().st_size
    claimed = field_at(path, 864, "I")
    stated = field_at(path, 886, "I")
    ends = {depth: first + depth * width * claimed for depth in (4, 2) if claimed}
    for depth, end in ends.items():
        if end % 2**32 == stated:  # the address overflows in a file above 4 GiB
            return depth, end
    for depth, end in ends.items():
        if _is_table(path, end):  # the stated address is then that of a later table, beyond a footer
            return depth, end
    if stated <= first or size > 2**32:
        raise damaged(path, "its header does not say where its samples end")
    return _sample_bytes(path, first, min(stated, size), width, repairs), stated


def _label(stimulus: int, key: int, pad: int) -> str:
    if pad & 15:
        return f"KeyPad Response {pad & 15}"
    if key:
        return f"Keyboard Response {key}"
    if not stimulus and pad >> 4 == _BOUNDARY:
        return "boundary"
    return str(stimulus)


def _events(path: Path, end: int, first: int, frame: int, sfreq: float) -> list[Annotation]:
    """What a reviewer rejected, up to the next "accept" or the end, becomes a span that is left out."""
    latest = field_at(path, 886, "I")
    table = latest if latest > end and _is_table(path, latest) else end
    kind = field_at(path, table, "B")
    raw = bytes_at(path, table + 9, field_at(path, table + 1, "i"))
    if kind not in _EVENT_BYTES or len(raw) % _EVENT_BYTES[kind]:
        raise damaged(path, "its table of events is of no known kind")
    marks = []
    rejected_from = None
    for stimulus, key, pad, at in struct.iter_unpack(f"<HBBI{_EVENT_BYTES[kind] - 8}x", raw):
        # An event points to the end of its sample, in bytes or, in the third kind, in samples.
        onset = max((at if kind == 3 else (at - first) // frame) - 1, 0) / sfreq
        flag = pad >> 4
        if flag == _REJECT and rejected_from is None:
            rejected_from = onset
        elif flag == _ACCEPT and rejected_from is not None:
            marks.append(Annotation(rejected_from, round(onset - rejected_from, 9), "BAD_rejected"))
            rejected_from = None
        if flag not in (_REJECT, _ACCEPT) or stimulus or key or pad & 15:
            marks.append(Annotation(onset, 0.0, _label(stimulus, key, pad)))
    if rejected_from is not None:
        duration = (end - first) // frame / sfreq
        marks.append(Annotation(rejected_from, max(duration - rejected_from, 0), "BAD_rejected"))
    return marks


def _start(head: bytes) -> dict[str, str]:
    """Day and month come in either order, so the date is known only where just one order fits."""
    day = None
    if match := re.fullmatch(rb"(\d\d?)/(\d\d?)/(\d\d|\d{4})", until_nul(head[225:235]).strip()):
        a, b, year = map(int, match.groups())
        if year < 100:
            year += 1900 if year >= 70 else 2000
        days = {headers.moment(year, a, b), headers.moment(year, b, a)} - {None}
        day = days.pop() if len(days) == 1 else None
    return headers.start_from_parts(day, headers.time_of_day(decode(until_nul(head[235:247]))))


def neuroscan_source(path: Path) -> Source:
    size = path.stat().st_size
    head = bytes_at(path, 0, min(size, 900))
    if size < 900 or not (head.startswith(b"Version") or 0 < field_at(path, 370, "H") <= 1024):
        raise damaged(path, "it is neither a Neuroscan nor an ANT recording")
    repairs: list[str] = []
    doubts: list[str] = []
    width = headers.channel_count(path, field_at(path, 370, "H"))
    sfreq = headers.rate(path, field_at(path, 376, "H"))
    electrodes = list(_ELECTRODE.iter_unpack(bytes_at(path, 900, 75 * width)))
    first = 900 + 75 * width
    depth, end = _layout(path, first, width, repairs)
    frame = depth * width
    run = max(field_at(path, 894, "i") // depth, 1)
    count = whole_samples(path, min(end, size) - first, frame, sfreq, repairs, (end - first) // frame)
    if run > count > 0:
        raise damaged(path, "its channels' blocks are longer than the recording")
    if count % run:
        repairs.append(f"left out its last {count % run} samples, which do not fill a block")
        count -= count % run
    try:
        marks = _events(path, end, first, frame, sfreq)
    except InputError:
        marks = []
        unread_marks("its table of events is missing or damaged", repairs, doubts)
    gains = [sensitivity * calibration / 204.8 for *_, sensitivity, calibration in electrodes]
    channels = [
        Channel(
            decode(until_nul(label)).strip(), "uV", sfreq, bad=bool(bad), calibrated=0 < abs(gain) < math.inf
        )
        for (label, bad, *_), gain in zip(electrodes, gains, strict=True)
    ]
    zeros = [-electrode[2] * gain for electrode, gain in zip(electrodes, gains, strict=True)]
    stored = Binary(path, f"<i{depth}", width, [(first, count)], gains, zeros, run)
    timeline = lay_out(count, sfreq)
    return assemble(
        path, channels, stored, timeline, marks, repairs=repairs, doubts=doubts, attrs=_start(head)
    )
