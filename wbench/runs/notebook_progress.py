"""A notebook's progress: told to the runner that started it, or else shown as a bar in Jupyter."""

import html
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from dask.callbacks import Callback
from IPython import get_ipython
from IPython.display import display

from wbench.datasets.recording import Recording
from wbench.runs.batch_progress import Position, Progress, amount, every, time_left
from wbench.runs.plan import recorded_seconds

_PATIENCE = 2.0  # s before a bar appears
_INTERVAL = 0.5  # s between updates


class Bar:
    """It appears only if the work takes a while, and is blanked afterwards. One thread at a time may use it."""

    def __init__(self) -> None:
        self.began = time.monotonic()
        self._in_jupyter = hasattr(get_ipython(), "kernel")
        self._due = self.began + _PATIENCE
        self._shown: Any = None

    def show(self, share: float | None, text: str) -> None:
        if not self._in_jupyter or time.monotonic() < self._due:
            return
        self._due = time.monotonic() + _INTERVAL / 2
        value = "" if share is None else f' value="{share:.3f}"'
        page = f'<progress{value}></progress> <span class="tex2jax_ignore mathjax_ignore">{html.escape(text)}</span>'
        if self._shown:
            self._shown.update({"text/html": page, "text/plain": text}, raw=True)
        else:
            self._shown = display({"text/html": page, "text/plain": text}, raw=True, display_id=True)

    def close(self) -> None:
        if self._shown:
            self._shown.update({"text/plain": ""}, raw=True)


@contextmanager
def _ticking(bar: Bar, tick: Callable[[], None]) -> Iterator[None]:
    try:
        with every(_INTERVAL, tick):
            yield
    finally:
        bar.close()


def _tasks_done(state: Mapping[str, Any]) -> tuple[int, int]:
    done = len(state["finished"])
    return done, done + len(state["ready"]) + len(state["waiting"]) + len(state["running"])


@cache
def _any_bar() -> Callback:
    bars: dict[int, Bar] = {}

    def posttask(key: Any, result: Any, graph: Any, state: Any, worker: Any) -> None:
        if bar := bars.get(id(state)):
            done, total = _tasks_done(state)
            left = time_left(time.monotonic() - bar.began, done, total - done)
            bar.show(done / total, f"Computing: {done / total:.0%}, {left}")

    def start_state(graph: Any, state: Any) -> None:
        if threading.current_thread() is threading.main_thread():
            bars[id(state)] = Bar()

    def finish(graph: Any, state: Any, failed: bool) -> None:
        if bar := bars.pop(id(state), None):
            bar.close()

    return Callback(start_state=start_state, posttask=posttask, finish=finish)


class Step:
    """One step's way through the recordings. Several threads may each work on one."""

    def __init__(self, seconds: Mapping[Recording, float]) -> None:
        self.total = sum(seconds.values())
        self._seconds = seconds
        self._lock = threading.Lock()
        self._done: dict[Recording, float] = {}
        self._stored = 0.0
        self._stopped = False
        self._patient = next((recording.patient for recording in seconds), "")

    def stop(self) -> None:
        """End what other threads still compute, which an interrupt does not reach."""
        self._stopped = True

    def _reach(self, recording: Recording, share: float) -> None:
        if self._stopped:
            raise CancelledError
        with self._lock:
            self._done[recording] = max(self._done.get(recording, 0), share * self._seconds[recording])
            self._patient = recording.patient

    @contextmanager
    def working_on(self, recording: Recording, *, stored: bool) -> Iterator[list[Any]]:
        """Gives the callbacks for Dask that count its tasks as this recording's progress."""

        def posttask(key: Any, result: Any, graph: Any, state: Any, worker: Any) -> None:
            done, total = _tasks_done(state)
            self._reach(recording, done / total)

        self._reach(recording, 0)
        users_own = Callback.active - {_any_bar()._callback}
        yield [Callback(posttask=posttask)._callback, *users_own]
        self._reach(recording, 1)
        with self._lock:
            self._stored += stored * self._seconds[recording]

    def state(self) -> tuple[float, float, str]:
        """The seconds of EEG that are done, those of them that were in the store, and the latest patient."""
        with self._lock:
            return sum(self._done.values()), self._stored, self._patient


class Reporter:
    """One run's progress. `draft` is the run's folder if a runner is watching that."""

    def __init__(self, draft: Path | None) -> None:
        self._draft = draft
        self._position = Position()
        self._lock = threading.Lock()
        if not draft and hasattr(get_ipython(), "kernel"):
            _any_bar().register()

    def doing(self, text: str) -> None:
        with self._lock:
            self._position.doing = text
            if self._draft:
                self._position.write(self._draft)

    @contextmanager
    def step(self, name: str, recordings: list[Recording]) -> Iterator[Step]:
        """Enter it from the notebook's own thread, around any others."""
        step = Step({recording: recorded_seconds(recording) for recording in recordings})
        bar = Bar()
        several = len({recording.patient for recording in recordings}) > 1
        total = step.total or 1

        def tick() -> None:
            done, stored, patient = step.state()
            with self._lock:
                self._position.done[name] = done / total
                self._position.stored[name] = stored / total
            text = f"{name}, {amount(done, step.total)}"
            self.doing(f"{patient}, {text}" if several else text)
            if not self._draft:
                left = time_left(time.monotonic() - bar.began, done - stored, total - done)
                bar.show(done / total, f"{patient}: {text}, {left}")

        with _ticking(bar, tick):
            tick()
            yield step
        bar = Bar()  # too young to appear
        tick()
        self.doing(f"after {name}")

    @contextmanager
    def batch(self) -> Iterator[Progress]:
        """For a cohort that has to run its patients' notebooks first."""
        progress = Progress()
        bar = Bar()

        def tick() -> None:
            share, whole, each = progress.status()
            self.doing(text := "; ".join([whole, *each]))
            if not self._draft:
                bar.show(share, text)

        with _ticking(bar, tick):
            yield progress
        self.doing("pooling")
