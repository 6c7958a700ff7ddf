"""How far a batch of notebooks has got, in hours of EEG. Any thread may report to it or read it.

A notebook's kernel tells its own part through a small file in its draft.
"""

import json
import re
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from wbench.core.english import counted
from wbench.core.files import write_text
from wbench.report.wording import hours

if TYPE_CHECKING:
    from wbench.runs.plan import Job

DRAFT = "WBENCH_DRAFT"  # the variable that tells a kernel which folder it is building
PROGRESS = ".progress"
# Rough shares of a notebook's time. They matter only to the bar and the time left.
_MEASURES = 4.0
_OTHER_STEP = 1.0
_DRAWING = 1.0
_STEP = re.compile(r"""\.compute\(\s*["']([^"']+)["']""")


@dataclass
class Position:
    """Where one notebook is."""

    doing: str = "starting"
    done: dict[str, float] = field(default_factory=dict)  # each step's share of the EEG
    stored: dict[str, float] = field(default_factory=dict)  # the part of that which was in the store

    def write(self, folder: Path) -> None:
        with suppress(OSError):  # the run's own files report a full disk
            write_text(folder / PROGRESS, json.dumps(asdict(self)))

    @staticmethod
    def read(folder: Path | None) -> "Position | None":
        with suppress(OSError, ValueError):
            return Position(**json.loads((folder / PROGRESS).read_bytes())) if folder else None
        return None


def amount(done: float, total: float) -> str:
    return f"{hours(done)} of {hours(total)} h of EEG"


def time_left(elapsed: float, worked: float, to_do: float) -> str:
    """At the pace so far, once there is one."""
    if worked <= 0 or worked < 0.02 * min(to_do, 24 * 3600):  # 2% of the rest, or of a day's EEG
        return "time left not known yet"
    seconds = elapsed * to_do / worked
    if seconds < 55:
        return f"about {max(10, round(seconds, -1)):.0f} s left"
    return f"about {seconds / 60:.0f} min left" if seconds < 5400 else f"about {seconds / 3600:.1f} h left"


def _steps(notebook: Path) -> dict[str, float]:
    cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    return {name: _MEASURES if name == "measures" else _OTHER_STEP for name in _STEP.findall(code)}


@dataclass
class _Part:
    name: str
    seconds: float
    steps: dict[str, float]
    position: Position = field(default_factory=Position)
    draft: Path | None = None
    running: bool = False
    ended: bool = False
    failed: bool = False

    def _share(self, shares: dict[str, float]) -> float:
        weights = dict.fromkeys(self.position.done, _OTHER_STEP) | self.steps
        return sum(w * shares.get(name, 0) for name, w in weights.items()) / (
            sum(weights.values()) + _DRAWING
        )

    @property
    def done(self) -> float:
        return self.seconds * (1 if self.ended else self._share(self.position.done))

    @property
    def worked(self) -> float:
        """What was found in the store, or cut short by a failure, says nothing of the pace."""
        done = self.seconds * self._share(self.position.done) if self.failed else self.done
        return done - self.seconds * self._share(self.position.stored)


class Progress:
    def __init__(self, say: Callable[[str], None] = lambda text: None) -> None:
        self.say = say
        self.scope = ""  # what the figures are of, if not of the whole command
        self._lock = threading.Lock()
        self._stage = "Starting"
        self._parts: dict[int, _Part] = {}
        self._seconds = self._began = 0.0

    def stage(self, text: str) -> None:
        """What is being done while no notebook runs."""
        with self._lock:
            self._stage = text

    def begin(self, jobs: Sequence["Job"]) -> None:
        steps = {path: _steps(path) for path in {job.notebook.path for job in jobs}}
        patients = {name: seconds for job in jobs for name, seconds in job.seconds.items()}
        with self._lock:
            self._parts = {
                id(job): _Part(job.name, sum(job.seconds.values()), steps[job.notebook.path]) for job in jobs
            }
            self._stage = ""
            self._seconds = sum(patients.values())
            self._began = time.monotonic()
        if patients:
            self.say(f"To analyse: {hours(self._seconds)} h of EEG from {counted(len(patients), 'patient')}.")

    def running(self, job: "Job", draft: Path | None, doing: str = "starting") -> None:
        with self._lock:
            part = self._parts[id(job)]
            part.running = True
            part.draft = draft
            part.position = Position(doing)

    def saving(self, job: "Job") -> None:
        """Its notebook has ended, so the draft has nothing more to tell."""
        with self._lock:
            part = self._parts[id(job)]
            part.position = Position.read(part.draft) or part.position
            part.position.doing = "saving"
            if part.draft:
                (part.draft / PROGRESS).unlink(missing_ok=True)
            part.draft = None

    def ended(self, job: "Job") -> None:
        state = "FAILED" if job.error else "up to date" if job.reused else "done"
        with self._lock:
            part = self._parts[id(job)]
            part.running = False
            part.ended = True
            part.failed = bool(job.error or job.reused)
            count = sum(part.ended for part in self._parts.values())
        self.say(f"[{count}/{len(self._parts)}] {job.name}: {state}")

    def status(self) -> tuple[float | None, str, list[str]]:
        """The share that is done, a line on the whole, and one on each running notebook."""
        with self._lock:
            if self._stage:
                return None, self._stage, []
            parts = list(self._parts.values())
            for part in parts:
                part.position = Position.read(part.draft) or part.position
            each = [f"{part.name}: {part.position.doing}" for part in parts if part.running]
            total = sum(part.seconds for part in parts)
            done = sum(part.done for part in parts)
            if not total:
                return None, f"{sum(part.ended for part in parts)} of {len(parts)} notebooks", each
            if (worked := sum(part.worked for part in parts)) <= 0:
                self._began = time.monotonic()  # starting kernels is not part of the pace
            left = time_left(time.monotonic() - self._began, worked, total - done)
            whole = f"{amount(self._seconds * done / total, self._seconds)}{self.scope}"
            return done / total, f"{whole}, {left if done < total else 'pooling'}", each


@contextmanager
def every(seconds: float, call: Callable[[], None]) -> Iterator[None]:
    """Make the call from another thread, for as long as the block lasts."""
    over = threading.Event()

    def tick() -> None:
        while not over.wait(seconds):
            call()

    thread = threading.Thread(target=tick, daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()
