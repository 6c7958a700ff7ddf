"""Work that runs in the background for as long as a page keeps asking for it."""

import logging
import threading
import time
from collections.abc import Callable, Generator, Sequence
from typing import Any

from wbench.core.errors import InputError

Steps = Generator[float, None, Any]  # yields the share that is done, and returns the result
_PATIENCE = 3.0  # seconds without being asked, after which a job rests


def explained(error: Exception) -> str:
    if isinstance(error, InputError | OSError):
        return str(error)
    logging.getLogger(__name__).error("The viewer met an error", exc_info=error)
    return f"{type(error).__name__}: {error}"


def each(pieces: Sequence[Callable[[], Any]]) -> Steps:
    results = []
    for number, piece in enumerate(pieces):
        yield number / len(pieces)
        results.append(piece())
    return results


class Job:
    def __init__(self, steps: Steps, key: object = None) -> None:
        self.key = key
        self._steps = steps
        self._until = 0.0
        self._state: dict[str, Any] = {"progress": 0.0}
        self._running = threading.Lock()
        self._finished = threading.Event()

    def _run(self) -> None:
        try:
            while time.monotonic() < self._until and not self._finished.is_set():
                self._state = {"progress": next(self._steps)}
        except Exception as error:  # a user's own measure may raise anything
            done = isinstance(error, StopIteration)
            self._state = (
                {"result": error.args[0] if error.args else None} if done else {"error": explained(error)}
            )
            self._finished.set()
        finally:
            self._running.release()

    @property
    def failed(self) -> bool:
        return "error" in self._state

    def ask(self, wait: float) -> dict[str, Any]:
        """Its `progress`, `result` or `error`, after waiting at most this many seconds for it to end."""
        self._until = time.monotonic() + _PATIENCE
        if not self._finished.is_set() and self._running.acquire(blocking=False):
            threading.Thread(target=self._run, daemon=True).start()
        self._finished.wait(wait)
        return self._state

    def rest(self) -> None:
        self._until = 0.0
