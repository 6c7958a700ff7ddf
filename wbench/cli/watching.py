"""A long command in the terminal: its progress, and stopping it."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import typer
from rich.console import Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from wbench.cli.terminal import console, printable, say
from wbench.runs.batch_progress import Progress, every

_LOG_SECONDS = 15.0


@contextmanager
def interruptible() -> Iterator[None]:
    """Ctrl-C and a plain `kill` end the block in good order, with the shell's usual exit status."""
    received: list[int] = []

    def stop(number: int, frame: Any) -> None:
        received.append(number)
        raise KeyboardInterrupt

    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield
    except BaseException:  # a library may turn the interrupt into an error of its own
        if not received:
            raise
        say("The run was interrupted. No earlier result is lost, and the same command goes on from here.")
        raise typer.Exit(128 + received[0]) from None
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _bars(progress: Progress) -> Group:
    share, whole, each = progress.status()
    top = Table.grid(padding=(0, 1))
    top.add_row(ProgressBar(None if share is None else 1, share or 0, width=24), Text(printable(whole)))
    return Group(top, *(Text(printable(f"  {line}"), no_wrap=True, overflow="ellipsis") for line in each))


@contextmanager
def shown_progress() -> Iterator[Progress]:
    """A bar in a terminal, and a line now and then in a log."""
    progress = Progress(say)

    def log() -> None:
        _, whole, each = progress.status()
        say(" | ".join([whole, *each]))

    if console.is_terminal and not console.is_dumb_terminal:
        with Live(
            console=console, transient=True, refresh_per_second=2, get_renderable=lambda: _bars(progress)
        ):
            yield progress
    else:
        with every(_LOG_SECONDS, log):
            yield progress
