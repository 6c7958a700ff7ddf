"""How a run's computations share this machine's threads."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dask
import dask.threaded
from dask.system import CPU_COUNT

_own = threading.local()


def thread_count() -> int:
    return int(dask.config.get("num_workers", None) or CPU_COUNT)


@contextmanager
def computing_with(**options: Any) -> Iterator[None]:
    """Options for what this thread alone computes. Dask's own settings and callbacks hold for all threads."""
    _own.options = options
    try:
        yield
    finally:
        _own.options = {}


def _get(graph: Any, keys: Any, **given: Any) -> Any:
    options = getattr(_own, "options", {}) | given
    if (options.get("num_workers") or thread_count()) > 1:
        return dask.threaded.get(graph, keys, **options)
    return dask.get(graph, keys, **options)  # handing each task to a single helper only costs time


def local_scheduler() -> dask.config.set:
    """Compute in this way, unless a cluster or any other scheduler was chosen. It may be used in a `with`."""
    local = {"scheduler": _get, "optimization.fuse.active": False}  # fusing tasks pays only on a cluster
    return dask.config.set({} if dask.config.get("scheduler", None) else local)
