"""A picture of a whole series of consecutive files, filled in piece by piece."""

import io
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.fft import rfftfreq

from wbench.core.arrays import mean_known
from wbench.core.errors import InputError
from wbench.core.files import cache_folder, write_private
from wbench.core.hemispheres import LEFT, RIGHT
from wbench.core.signal import BLOCK_VALUES, duration_of, start_of
from wbench.datasets.recording import Recording
from wbench.explorer.jobs import Job, Steps
from wbench.explorer.marking import digest
from wbench.explorer.montages import rows_of
from wbench.explorer.opened import Opened, noting
from wbench.formats.paths import files_of, state_of
from wbench.measures.kernels.spectra import periodogram
from wbench.measures.labels import band_names
from wbench.runs.fingerprint import file_hash
from wbench.runs.open_results import open_results
from wbench.runs.record import records_under

SPECTROGRAM = "Spectrogram"
FREQS = np.arange(30, 0.5, -1.0)  # Hz, from the top row down
_FORMAT = 2  # of the cached spectrograms
_COLUMNS = 1200


class Piece(NamedTuple):
    rows: list[str]
    times: np.ndarray  # seconds in the file
    values: np.ndarray  # (row, time)
    length: float  # the seconds that each value stands for


Maker = Callable[[Opened, float], Iterator[Piece]]  # gets a file and the seconds of a column


def _power(values: np.ndarray, size: int, sfreq: float) -> np.ndarray:
    """(channel, frequency, second) in uV^2/Hz, of adjacent windows of `size` samples."""
    windows = values[:, : values.shape[1] // size * size].astype(np.float32).reshape(len(values), -1, size)
    nearest = np.abs(rfftfreq(size, 1 / sfreq) - FREQS[:, None]).argmin(axis=1)
    density = periodogram(windows)[..., nearest] * (size / sfreq)
    return np.where(sfreq / 2 > FREQS, density, np.nan).swapaxes(1, 2)


def _spectra(opened: Opened, step: float) -> Iterator[Piece]:
    """Power is averaged over a column's seconds, and then in dB over channels, so that no one channel rules."""
    eeg = opened.in_bulk()
    montage = next(iter(opened.montages.values()))
    sides = np.array([row["side"] for row in rows_of(eeg, montage)])
    sfreq = eeg.attrs["sfreq"]
    groups = {side: sides == side for side in (LEFT, RIGHT)}
    groups = groups if all(map(np.any, groups.values())) else {"all": np.full(len(sides), True)}
    rows = [side for side in groups for _ in FREQS]
    size = max(round(sfreq), 4)
    seconds = max(round(step), 1)
    columns = max(2 * BLOCK_VALUES // (len(eeg) * size * seconds), 1)
    for first in range(0, eeg.sizes["time"] - size + 1, length := columns * seconds * size):
        part = montage.apply(eeg.isel(time=slice(first, first + length)))
        power = _power(part.data.compute(scheduler="synchronous"), size, sfreq)
        starts = range(0, power.shape[-1], seconds)
        power = np.stack(
            [mean_known(np.moveaxis(power[..., k : k + seconds], -1, 0)) for k in starts], axis=-1
        )
        decibels = 10 * np.log10(np.where(power > 0, power, np.nan))
        values = np.concatenate([mean_known(decibels[chosen]) for chosen in groups.values()])
        times = start_of(eeg) + (first + (np.array(starts) + seconds / 2) * size) / sfreq
        yield Piece(rows, times, values, seconds * size / sfreq)


def spectrogram(opened: Opened, step: float) -> Iterator[Piece]:
    if not (own := opened.recording):
        yield from _spectra(opened, step)
        return
    channels = next(iter(opened.montages.values())).pairs.names
    key = _FORMAT, str(own.path.resolve()), state_of(own.path), channels, own.settings.units, step
    file = cache_folder() / "trends" / f"{digest(key)}.npz"
    with suppress(OSError):  # it may hold trends from before it was private
        file.parent.chmod(0o700)
    pieces = list[Piece]()
    with suppress(Exception), np.load(io.BytesIO(file.read_bytes())) as kept:  # if damaged, it is made again
        pieces = [Piece(kept["rows"].tolist(), kept["times"], kept["values"], float(kept["length"]))]
    if pieces:
        yield from pieces
        return
    for piece in _spectra(opened, step):
        pieces.append(piece)
        yield piece
    if pieces:
        times, values = (np.concatenate([piece[k] for piece in pieces], axis=-1) for k in (1, 2))
        packed = io.BytesIO()
        np.savez(packed, rows=pieces[0].rows, times=times, values=values, length=pieces[0].length)
        with suppress(OSError):
            write_private(file, packed.getvalue())


def _pieces(series: Any) -> Iterator[Piece]:
    """Of the first mode. The rows are channels if it has them, or else its first dimension; others are averaged."""
    if not isinstance(series, xr.DataArray) or "window" not in series.coords:
        raise InputError("A measure must give a DataArray with a `window` dimension, as wb.map_windows does.")
    series = series.isel(mode=0, missing_dims="ignore")
    others = [dim for dim in series.dims if dim != "window"]
    dim = "channel" if "channel" in others else next(iter(others), None)
    rows = band_names(series) if dim == "scale" else [str(v) for v in series[dim].values] if dim else [""]
    series, times = series.transpose(..., *[dim] * bool(dim), "window"), series["window"].values
    length = float(np.median(np.diff(times))) if len(times) > 1 else 1.0
    for first in range(0, len(times), count := max(round(900 / length), 1)):
        values = series.isel(window=slice(first, first + count)).values.astype(float)
        values = mean_known(values.reshape(-1, len(rows), values.shape[-1]))
        yield Piece(rows, times[first : first + count], values, length)


def of_measure(measure: Any, opened: Opened, step: float) -> Iterator[Piece]:
    return _pieces(measure(opened.in_bulk()) if callable(measure) else measure)


class Stored:
    """A run's results. They are found by a recording's contents, as its patient's name depends on what was opened."""

    def __init__(self, folder: Path) -> None:
        self._records = [r for r in records_under(folder, "*/*").values() if r.status != "failed"]
        self._open = cache(partial(open_results, folder))

    def series(self, recording: Recording | None) -> dict[str, xr.DataArray]:
        """Every variable over time that was computed from this recording as it is now."""
        found: dict[str, xr.DataArray] = {}
        if not recording:
            return found
        files = {file.name: file for file in files_of(recording.path)}
        for record in self._records:
            for label, hashes in record.inputs.items():
                if not all(n in hashes for n in files) or any(
                    hashes[n] != file_hash(f) for n, f in files.items()
                ):
                    continue
                patient, own = (record.patient, label) if record.patient else label.split("/", 1)
                for name in (name for name, keys in record.results.items() if label in keys):
                    with suppress(InputError):  # such as a variant's run
                        ds = self._open(record.study, patient, name=name).get(own, xr.Dataset())
                        step = f" ({name})" * (name != "measures")
                        found |= {
                            f"{record.study}: {variable}{step}": series
                            for variable, series in ds.data_vars.items()
                            if "window" in series.dims and series.dtype.kind in "fiub"
                        }
        return found

    def pieces(self, title: str, opened: Opened, step: float) -> Iterator[Piece]:
        with noting([]):
            found = self.series(opened.recording)
        if title not in found:
            raise InputError("Files without this result are left blank.")
        return _pieces(found[title])


class Trend:
    """`files` gives each file's offset and a way to open it. A column keeps the highest value that falls in it."""

    def __init__(
        self, files: Sequence[tuple[float, Callable[[], Opened]]], extent: tuple[float, float], maker: Maker
    ) -> None:
        self.start = extent[0]
        self._length = extent[1] - extent[0]
        self.step = float(math.ceil(self._length / _COLUMNS))
        self.rows: list[str] = []
        self.values = np.empty((0, math.ceil(self._length / self.step)))
        self.problems: list[str] = []
        self.job = Job(self._fill(files, maker))

    def _add(self, piece: Piece, offset: float) -> None:
        if not self.rows:
            self.values = np.full((len(piece.rows), self.values.shape[1]), np.nan)
            self.rows = piece.rows
        if piece.rows != self.rows:
            raise InputError("A file with other channels is left blank.")
        spread = math.ceil(piece.length / self.step - 1e-6)
        for shift in ((np.arange(spread) + 0.5) / spread - 0.5) * piece.length:
            columns = ((piece.times + shift + offset - self.start) // self.step).astype(int)
            np.fmax.at(self.values.T, columns.clip(0, self.values.shape[1] - 1), piece.values.T)

    def _fill(self, files: Sequence[tuple[float, Callable[[], Opened]]], maker: Maker) -> Steps:
        done = 0.0
        for offset, load in files:
            try:
                for piece in maker(opened := load(), self.step):
                    self._add(piece, offset)
                    yield min((done + piece.times[-1] - start_of(opened.eeg)) / self._length, 0.99)
                done += duration_of(opened.eeg)
            except (InputError, OSError) as error:
                self.problems.append(str(error))
