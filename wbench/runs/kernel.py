"""Executing a notebook with Papermill, in a kernel of this very interpreter."""

import asyncio
import json
import logging
import os
import re
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from queue import Empty
from typing import Any

import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import ensure_event_loop, run_sync
from nbclient.exceptions import DeadKernelError

from wbench.datasets.catalog import WORKSPACE, workspace
from wbench.runs.batch_progress import DRAFT
from wbench.runs.notebook import Notebook

logging.getLogger("papermill").addHandler(logging.NullHandler())  # failures are reported once, by us

_DEFAULTS = {
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    # Linux's C library would hand each block's memory back to the system, and get it anew for the next block.
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**27),
    "MALLOC_ARENA_MAX": "1",  # so that what one thread has freed serves the others
}
_SAVINGS = (
    "__import__('gc').set_threshold(30_000)",  # plotting makes many small objects, and collecting them is slow
    "__import__('param').parameterized.docstring_signature = False",  # help pages for each HoloViews class
)


class _Manager(AsyncKernelManager):
    """Remembers Papermill's client, which Papermill leaves open when the kernel is not its own."""

    latest: Any = None

    def client(self, **options: Any) -> Any:
        self.latest = super().client(**options)
        return self.latest


class Kernel:
    """One worker's kernel. Self-contained notebooks share it in turn, which saves importing everything again."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._manager: Any = None

    def _start(self, notebook: Notebook, folder: Path) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="wbench-")
        sockets = Path(self._scratch.name, "k")
        # Named sockets cannot collide as free ports can, but their paths must be short.
        local = (
            {"transport": "ipc", "ip": str(sockets)}
            if sys.platform != "win32" and len(str(sockets)) < 90
            else {}
        )
        self._manager = _Manager(
            kernel_name="python3",
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),  # so python3 means sys.executable
            connection_file=f"{sockets}.json",
            **local,
        )
        paths = [str(notebook.path.parent), *filter(None, [os.environ.get("PYTHONPATH")])]
        environment = (
            _DEFAULTS
            | {"DASK_NUM_WORKERS": str(self._threads)}
            | dict(os.environ)
            | {"PYTHONPATH": os.pathsep.join(paths), WORKSPACE: str(workspace()), DRAFT: str(folder)}
        )
        quiet = {
            "stdout": subprocess.DEVNULL,
            "stderr": subprocess.DEVNULL,
        }  # the notebook keeps its own output
        arguments = ["--HistoryManager.enabled=False"]
        if sys.platform != "win32":  # a kernel watches its parent, but misses one that died while it started
            orphaned = f"__import__('os').getppid() != {os.getpid()} and __import__('os')._exit(1)"
            arguments.append(f"--IPKernelApp.exec_lines={orphaned}")
        if notebook.self_contained:
            arguments += [f"--IPKernelApp.exec_lines={line}" for line in _SAVINGS]
        run_sync(self._manager.start_kernel)(
            cwd=str(folder), env=environment, extra_arguments=arguments, **quiet
        )

    def _run(self, code: str) -> None:
        client = self._manager.client()
        client.start_channels(iopub=False, stdin=False, hb=False, control=False)
        try:
            client.execute(code, silent=True)
            while run_sync(self._manager.is_alive)():
                with suppress(Empty):
                    reply = run_sync(client.get_shell_msg)(timeout=0.5)["content"]
                    if reply["status"] == "ok":
                        return
                    raise RuntimeError(reply.get("evalue"))
            raise DeadKernelError("it had ended")
        finally:
            client.stop_channels()

    def _clear(self, folder: Path) -> None:
        code = f"import gc, os; os.chdir({str(folder)!r}); os.environ[{DRAFT!r}] = {str(folder)!r}"
        code += "; get_ipython().reset(new_session=True)"
        self._run(
            code + "; __import__('gc').collect(); __import__('gc').freeze()"
        )  # spares later collections

    @property
    def _process(self) -> Any:
        return getattr(getattr(self._manager, "provisioner", None), "process", None)

    def _death(self, failure: BaseException) -> str:
        status = self._process.poll() if self._process else None
        if status is None:
            return f"The notebook's kernel stopped answering ({failure})."
        if status >= 0:
            return f"The notebook's kernel stopped with exit status {status}."
        text = f"The notebook's kernel stopped on signal {-status} ({signal.strsignal(-status)})."
        hint = " A person or the system may have sent it. If the system's log shows it ran out of memory, lower --jobs."
        return text + hint * (status == -9)

    def execute(self, notebook: Notebook, parameters: dict[str, Any], folder: Path) -> str:
        """Write folder/notebook.ipynb, and return what went wrong, if anything did."""
        if not notebook.self_contained:
            self.stop()
        output = folder / "notebook.ipynb"
        error = "unfinished"
        try:
            self._clear(folder) if self._manager else self._start(notebook, folder)
            papermill.execute_notebook(
                *(
                    re.sub("[{}]", r"\g<0>\g<0>", str(path)) for path in (notebook.path, output)
                ),  # it formats paths
                parameters,
                kernel_name="python3",
                language="python",
                progress_bar=False,
                request_save_on_cell_execute=False,
                start_timeout=300,
                km=self._manager,
            )
            error = _early_exit(output)
        except papermill.PapermillExecutionError as failure:
            error = failure.evalue if failure.ename == "InputError" else f"{failure.ename}: {failure.evalue}"
        except (DeadKernelError, RuntimeError, TimeoutError, asyncio.CancelledError) as failure:
            error = self._death(failure)
        finally:
            if self._manager and self._manager.latest:
                self._manager.latest.stop_channels()
            if error or not notebook.self_contained or sys.platform == "win32":
                self.stop()  # Windows cannot move a folder that a process is in
        return error

    def kill(self) -> None:
        """Safe to call from another thread: the notebook that is running then fails."""
        if (process := self._process) and process.poll() is None:
            with suppress(OSError):  # with whatever the notebook has started
                process.kill() if sys.platform == "win32" else os.killpg(process.pid, signal.SIGKILL)

    def stop(self) -> None:
        if self._manager:
            manager = self._manager
            self._manager = None
            if manager.has_kernel:
                run_sync(manager.shutdown_kernel)()
            self._scratch.cleanup()
            ensure_event_loop().close()  # run_sync opens one for each thread, and never closes it


def _early_exit(path: Path) -> str:
    """Papermill takes sys.exit(0) for success, although the cells after it never ran."""
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    stopped = any(output.get("ename") == "SystemExit" for output in outputs)
    return "The notebook called sys.exit before its last cell." if stopped else ""
