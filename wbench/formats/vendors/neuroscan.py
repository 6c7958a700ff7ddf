"""Neuroscan `.cnt`: a header of 900 bytes, 75 for each channel, the samples, and a table of events."""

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
_FLAGS = {0xC: "reject", 0xD: "accept", 0xE: "boundary"}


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


def _events(path: Path, table: int, first: int, frame: int, sfreq: float) -> list[Annotation]:
    kind = field_at(path, table, "B")
    raw = bytes_at(path, table + 9, field_at(path, table + 1, "i"))
    if kind not in _EVENT_BYTES or len(raw) % _EVENT_BYTES[kind]:
        raise damaged(path, "its table of events is of no known kind")
    marks = []
    for stimulus, key, pad, at in struct.iter_unpack(f"<HBBI{_EVENT_BYTES[kind] - 8}x", raw):
        # An event points to the end of its sample, in bytes or, in the third kind, in samples.
        sample = max((at if kind == 3 else (at - first) // frame) - 1, 0)
        label = f"KeyPad Response {pad & 15}" if pad & 15 else f"Keyboard Response {key}" if key else ""
        label = label or (str(stimulus) if stimulus else _FLAGS.get(pad >> 4, "0"))
        marks.append(Annotation(sample / sfreq, 0.0, label))
    return marks


def _start(head: bytes) -> dict[str, str]:
    """Day and month come in either order, so the date is known only where just one order fits."""
    day = None
    if match := re.fullmatch(rb"(\d\d?)/(\d\d?)/(\d\d|\d{4})", until_nul(head[225:235]).strip()):
        a, b, year = map(int, match.groups())
        year += 0 if year > 99 else 1900 if year >= 70 else 2000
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
    claimed = field_at(path, 864, "I")
    table = field_at(path, 886, "I")
    fitting = [n for n in (2, 4) if claimed and (first + n * width * claimed) % 2**32 == table]
    if fitting:  # the table's address overflows in a file above 4 GiB
        depth = fitting[0]
        table = first + fitting[0] * width * claimed
    elif table <= first or size > 2**32:
        raise damaged(path, "its header does not say where its samples end")
    else:
        depth = _sample_bytes(path, first, min(table, size), width, repairs)
    frame = depth * width
    run = max(field_at(path, 894, "i") // depth, 1)
    count = whole_samples(path, min(table, size) - first, frame, sfreq, repairs, (table - first) // frame)
    if run > count > 0:
        raise damaged(path, "its channels' blocks are longer than the recording")
    if count % run:
        repairs.append(f"left out its last {count % run} samples, which do not fill a block")
        count -= count % run
    try:
        marks = _events(path, table, first, frame, sfreq)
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
