"""Writing a signal as EDF+, a block at a time."""

import math
import os
import re
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from wbench.core.english import listing
from wbench.core.errors import InputError, warn
from wbench.core.files import written_whole
from wbench.core.kernels import runs
from wbench.core.signal import as_signal, block_length, names_of
from wbench.formats.edf_header import SIMULATOR
from wbench.formats.outgoing import marks_of, true_start
from wbench.formats.source import SKIPPED, Annotation

_TOP = 32767
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


def _short(number: float) -> str:
    """In the 8 characters of a header's field."""
    return next(
        text
        for digits in range(7, -1, -1)
        if len(text := np.format_float_positional(number, digits, trim="-")) <= 8
    )


def _record(sfreq: float, count: int) -> int:
    """Samples in a record. What counts most is an exact rate, then to have none left over, then to be near a second."""
    if sfreq % 1 == 0 and count % sfreq == 0:
        return int(sfreq)
    sizes = range(max(round(sfreq / 10), 1), max(round(10 * sfreq), 2))

    def cost(size: int) -> tuple[bool, float, bool, float]:
        read_rate = size / float(_short(size / sfreq))
        error = abs(sfreq / read_rate - 1) * count  # in samples, at the end
        return read_rate != sfreq, round(error, 1), count % size > 0, abs(math.log(size / sfreq))

    return min(sizes[:20_000], key=cost)


def _blocks(eeg: xr.DataArray, size: int) -> range:
    return range(0, eeg.sizes["time"], size * max(block_length(*eeg.shape) // size, 1) * 4)


def _survey(eeg: xr.DataArray, blocks: range) -> tuple[np.ndarray, list[list[int]], np.ndarray]:
    """Each channel's largest magnitude, the runs of samples that no channel has, and who lacks others."""
    largest = np.zeros(len(eeg))
    gaps = list[list[int]]()
    patchy = np.zeros(len(eeg), bool)
    for first in blocks:
        x = eeg.data[:, first : first + blocks.step].compute()
        known = np.isfinite(x)
        largest = np.maximum(largest, np.abs(np.where(known, x, 0)).max(axis=1))
        patchy |= (~known & known.any(axis=0)).any(axis=1)
        for start, stop in (runs(~known.any(axis=0)) + first).tolist():
            gaps.append([gaps.pop()[0] if gaps and gaps[-1][1] == start else start, stop])
    return largest, gaps, patchy


def _annotations(marks: list[Annotation], records: int, seconds: float, origin: float) -> list[bytes]:
    """Each record's time stamp and marks, all of one length."""

    def number(value: float) -> str:
        return np.format_float_positional(value, 7, trim="-", sign=True)

    texts: dict[int, str] = defaultdict(str)
    for k, (onset, duration, label) in enumerate(marks):
        length = f"\x15{number(duration)[1:]}" if duration > 0 else ""
        plain = re.sub(r"[\x00-\x1f]", " ", label)
        texts[k % records] += f"{number(onset + origin)}{length}\x14{plain}\x14\0"
    each = [f"{number(origin + k * seconds)}\x14\x14\0{texts.get(k, '')}".encode() for k in range(records)]
    longest = (max(map(len, each)) + 1) // 2 * 2
    return [text.ljust(longest, b"\0") for text in each]


def _header(eeg: xr.DataArray, ranges: np.ndarray, size: int, notes: list[bytes]) -> bytes:
    start, dated = true_start(eeg)
    signals = len(eeg) + 1
    dated = dated and 1985 <= start.year <= 2084
    date = f"{start.day:02}-{_MONTHS[start.month - 1]}-{start.year}" if dated else "X"
    fixed = [
        ("0", 8),
        ("X X X X", 80),
        (f"Startdate {date} X X {SIMULATOR if 'simulated' in eeg.attrs else 'X'}", 80),
        (f"{start:%d.%m.%y}" if dated else "01.01.85", 8),
        (f"{start:%H.%M.%S}", 8),
        (256 * (signals + 1), 8),
        ("EDF+C", 44),
        (len(notes), 8),
        (_short(size / eeg.attrs["sfreq"]), 8),
        (signals, 4),
    ]
    rows: list[tuple[object, ...]] = [
        (name, "", "uV", -top, top, -_TOP, _TOP, "", size, "")
        for name, top in zip(names_of(eeg), ranges, strict=True)
    ]
    rows.append(("EDF Annotations", "", "", -1, 1, -_TOP - 1, _TOP, "", len(notes[0]) // 2, ""))
    widths = zip(zip(*rows, strict=True), (16, 80, 8, 8, 8, 8, 8, 80, 8, 32), strict=True)
    fields = fixed + [(value, width) for column, width in widths for value in column]
    return "".join(str(value).ljust(width) for value, width in fields).encode("ascii")


def write_edf(
    path: str | os.PathLike[str],
    eeg: xr.DataArray,
    events: pd.DataFrame | None = None,
    *,
    overwrite: bool = False,
) -> Path:
    """Save a signal as EDF+ with no patient details, in 16 bits over each channel's own range.

    The start date and time and the events' labels are kept. Gaps, and any padding of the last record, are
    zeros marked BAD_ACQ_SKIP, which wbench reads as gaps again.

    Parameters
    ----------
    path : the file to write, ending in .edf.
    eeg : a signal, or a stretch of one. Its first sample becomes time 0.
    events : as `read_events` gives them, on the signal's time axis. Those outside the signal are left out.
        A label that would be read otherwise than `is_seizure` says gets " [seizure]" or " [not a seizure]".
    overwrite : whether an existing file may be replaced.

    Returns
    -------
    The file's path.

    Examples
    --------
    >>> wb.write_edf("clip.edf", eeg.sel(time=slice(40, 65)), events).name
    'clip.edf'
    """
    eeg = as_signal(eeg)
    target = Path(path).expanduser()
    if target.suffix.lower() != ".edf" or (target.exists() and not overwrite):
        raise InputError(f"{target} exists, or does not end in .edf. Choose another name.")
    if odd := [name for name in names_of(eeg) if not re.fullmatch(r"[ -~]{1,16}", name)]:
        raise InputError(f"EDF takes names of up to 16 ASCII characters. Rename {listing(odd)}.")
    marks = marks_of(eeg, events)
    sfreq = eeg.attrs["sfreq"]
    count = eeg.sizes["time"]
    size = _record(sfreq, count)
    blocks = _blocks(eeg, size)
    largest, gaps, patchy = _survey(eeg, blocks)
    if largest.max() >= 9_999_999:
        raise InputError(
            f"The signal reaches {largest.max():.2g} uV, which EDF cannot state. Check its unit."
        )
    if patchy.any():
        warn(
            f"EDF has no missing values, so those of {listing(np.array(names_of(eeg))[patchy])} become zeros."
        )
    records = -(-count // size)
    ranges = np.maximum(np.ceil(largest), 1).astype(int)
    gaps += [[count, records * size]] if count % size else []
    marks += [Annotation(start / sfreq, (stop - start) / sfreq, SKIPPED) for start, stop in gaps]
    notes = _annotations(marks, records, float(_short(size / sfreq)), true_start(eeg)[0].microsecond / 1e6)
    with written_whole(target) as draft, draft.open("wb") as file:
        file.write(_header(eeg, ranges, size, notes))
        for first in blocks:
            x = np.nan_to_num(eeg.data[:, first : first + blocks.step].compute(), posinf=0, neginf=0)
            digital = np.round(np.pad(x, ((0, 0), (0, -x.shape[1] % size))) * _TOP / ranges[:, None])
            for k, record in enumerate(digital.astype("<i2").reshape(len(x), -1, size).swapaxes(0, 1)):
                file.write(record.tobytes() + notes[first // size + k])
    return target
