"""Long recordings, and the time and memory of a command."""

import math
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil
from helpers import TEN_TWENTY, write_edf


def long_recording(path: Path, hours: float, channels: int = 19, sfreq: int = 256) -> Path:
    """An EDF+ file of noise with two seizures annotated, written a minute at a time."""
    if path.exists():
        return path
    records, rng = round(hours * 3600), np.random.default_rng(0)
    labels = TEN_TWENTY if channels == 19 else [f"G{k + 1}" for k in range(channels)]
    marks = [b"+%d\x1560\x14seizure\x14" % (records * share) for share in (0.3, 0.7)]
    zeros = np.zeros((channels, sfreq), int)
    first = write_edf(path, zeros, labels, records=1, marks=marks, header={"records": records}).read_bytes()
    header, notes = first[: 256 * (channels + 2)], first[256 * (channels + 2) + zeros.size * 2 :]
    with path.open("wb") as file:
        file.write(header)
        for minute in range(0, records, 60):
            block = rng.integers(-500, 500, (min(60, records - minute), channels * sfreq), np.int16)
            for second, record in enumerate(block, minute):
                file.write(
                    record.tobytes()
                    + ((b"+%d\x14\x14" % second).ljust(len(notes), b"\0") if second else notes)
                )
    return path


class Used(NamedTuple):
    seconds: float
    peak: float  # MB of resident memory, of the command and its children together
    largest: float  # the same, of the largest of them
    cpu: float  # seconds, of them all


class Command:
    """A command and its children, which run only during `take_turn`."""

    def __init__(self, arguments: list[Any], **options: Any) -> None:
        self._process = psutil.Popen(list(map(str, arguments)), stdout=subprocess.DEVNULL, **options)
        self._process.suspend()
        self._family = [self._process]
        self._cpu: dict[psutil.Process, float] = {}
        self.used = Used(0, 0, 0, 0)

    def _sample(self, seconds: float) -> None:
        sizes = [0.0]
        with suppress(psutil.Error):
            self._family = [self._process, *self._process.children(recursive=True)]
            sizes = [each.memory_info().rss / 1e6 for each in self._family]
            self._cpu |= {each: sum(each.cpu_times()[:2]) for each in self._family}
        peak = max(self.used.peak, sum(sizes))
        largest = max(self.used.largest, *sizes)
        self.used = Used(self.used.seconds + seconds, peak, largest, sum(self._cpu.values()))

    def _tell_all(self, action: Callable[[psutil.Process], None]) -> None:
        for each in self._family:
            with suppress(psutil.Error):
                action(each)

    def take_turn(self, seconds: float) -> bool:
        """Whether it has more to do afterwards."""
        self._tell_all(psutil.Process.resume)
        end = self.used.seconds + seconds
        while self._process.poll() is None and self.used.seconds < end:
            start = time.perf_counter()
            time.sleep(0.1)
            self._sample(time.perf_counter() - start)
        if self._process.returncode:
            raise RuntimeError(f"{self._process.args} failed")
        self._tell_all(psutil.Process.suspend)
        return self._process.returncode is None

    def kill(self) -> None:
        self._tell_all(psutil.Process.kill)


def in_turns(commands: Sequence[Command], seconds: Sequence[float]) -> list[Used]:
    """Each has the whole machine for its seconds in turn, so that changes of pace meet them all alike."""
    turn = dict(zip(commands, seconds, strict=True))
    unfinished = list(commands)
    try:
        while unfinished:
            unfinished = [command for command in unfinished if command.take_turn(turn[command])]
    finally:
        for command in unfinished:
            command.kill()
    return [command.used for command in commands]


def measured(arguments: list[Any], **options: Any) -> Used:
    return in_turns([Command(arguments, **options)], [math.inf])[0]


def run(arguments: list[Any], **options: Any) -> tuple[float, float]:
    """Seconds and peak memory."""
    return measured(arguments, **options)[:2]
