"""Samples that lie in a plain file, read by offset. A reader holds no open file, so tasks can share it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from wbench.core.errors import InputError
from wbench.formats.edf_header import damaged
from wbench.formats.vendors.headers import LONGEST

_READ_BYTES = 2**23
_LINES = 1024


def _values(path: Path, position: int, dtype: str, count: int) -> np.ndarray:
    values = np.fromfile(path, dtype, count, offset=position)
    if len(values) != count:
        raise InputError(f"{path} has become shorter since it was opened. Open it again.")
    return values


@dataclass(frozen=True)
class Binary:
    """Rows of `width` channels, which take turns after every `run` samples.

    `blocks` are the (byte position, samples) of each part of the file that holds such rows.
    """

    path: Path
    dtype: str
    width: int
    blocks: Sequence[tuple[int, int]]
    gains: Sequence[float]
    zeros: Sequence[float] | None = None
    run: int = 1

    def __call__(self, picks: Sequence[int], start: int, stop: int) -> np.ndarray:
        out = np.empty((len(picks), stop - start))
        first = 0
        batch = max(_READ_BYTES // (self.width * np.dtype(self.dtype).itemsize), 1)
        for position, count in self.blocks:
            for low in range(max(start, first), end := min(stop, first + count), batch):
                high = min(low + batch, end)
                out[:, low - start : high - start] = self._digital(position, picks, low - first, high - first)
            first += count
        out *= np.take(self.gains, picks)[:, None]
        if self.zeros is not None:
            out += np.take(self.zeros, picks)[:, None]
        return out

    def _digital(self, position: int, picks: Sequence[int], low: int, high: int) -> np.ndarray:
        size = np.dtype(self.dtype).itemsize
        row = self.width * self.run
        first = low // self.run
        rows = (high - 1) // self.run - low // self.run + 1
        if self.run > high - low:  # whole rows would be far more than was asked for
            edge = min((first + 1) * self.run, high)
            at = position + size * (first * row + low % self.run)
            part = np.array(
                [_values(self.path, at + size * k * self.run, self.dtype, edge - low) for k in picks]
            )
            return part if edge == high else np.hstack([part, self._digital(position, picks, edge, high)])
        values = _values(self.path, position + size * first * row, self.dtype, rows * row)
        picked = values.reshape(rows, self.width, self.run).transpose(1, 0, 2)[list(picks)]
        return picked.reshape(len(picks), -1)[:, low % self.run :][:, : high - low]


def whole_samples(
    path: Path, size: int, frame: int, sfreq: float, repairs: list[str], claimed: float = math.nan
) -> int:
    """How many samples of `frame` bytes are in `size` bytes, reporting where the header claims otherwise."""
    count, rest = divmod(max(size, 0), frame)
    if claimed / sfreq > LONGEST:
        raise damaged(path, f"its header claims {claimed / sfreq / 86400:.0f} days of samples")
    if claimed > 0 and claimed != count:
        repairs.append(
            f"its header claims {claimed / sfreq:g} s; read the {count / sfreq:g} s that are there"
        )
    elif rest:
        repairs.append("it ends within a sample, so it may be cut short; read the whole samples")
    return count


@dataclass(frozen=True)
class Text:
    """A line of numbers for each sample. `positions` has the place of one line in every `_LINES`."""

    path: Path
    positions: Sequence[int]
    count: int
    gains: Sequence[float]
    skip_columns: int
    decimal_comma: bool

    def __call__(self, picks: Sequence[int], start: int, stop: int) -> np.ndarray:
        with self.path.open("rb") as file:
            file.seek(self.positions[start // _LINES])
            lines = list(islice(filter(bytes.strip, file), start % _LINES, start % _LINES + stop - start))
        comma = b"." if self.decimal_comma else b" "
        try:
            rows = [
                list(map(float, line.replace(b",", comma).split()[self.skip_columns :])) for line in lines
            ]
            values = np.array(rows).reshape(stop - start, len(self.gains))
        except ValueError:
            raise damaged(self.path, f"not all its lines hold {len(self.gains)} numbers") from None
        return (values * self.gains).T[list(picks)]


def text_samples(
    path: Path, gains: Sequence[float], skip_lines: int = 0, skip_columns: int = 0, comma: bool = False
) -> Text:
    positions = []
    count = 0
    at = 0
    with path.open("rb") as file:
        for k, line in enumerate(file):
            if k >= skip_lines and line.strip():
                if count % _LINES == 0:
                    positions.append(at)
                count += 1
            at += len(line)
    text = Text(path, positions, count, gains, skip_columns, comma)
    if count:
        text([0], count - 1, count)  # refuses a wrong layout or a cut-off end now, and not within a study
    return text
