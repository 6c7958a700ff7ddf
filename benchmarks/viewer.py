"""The viewer on a 24 h file: its own work, and the same through a headless browser."""

import os
import time
from pathlib import Path

import numpy as np
from browser import CHROMIUM, open_page, plot, serving
from helpers import WBENCH

import wbench as wb
from benchmarks.measuring import long_recording


def _in_python(path: Path, where: str) -> None:
    start = time.perf_counter()
    viewer = wb.explore(path)
    viewer.__panel__().get_root()
    first, turns = time.perf_counter() - start, []
    for _ in range(9):
        start = time.perf_counter()
        viewer._controls.buttons["Next page"].clicks += 1
        turns.append(time.perf_counter() - start)
    print(f"In Python, file {where}: first view {first:.2f} s, page turn {np.median(turns):.2f} s")


def _in_a_browser(path: Path) -> None:
    launched = time.perf_counter()
    with serving([*WBENCH, "explore", path, "--no-browser"]) as address:
        print(f"wbench explore prints its address after {time.perf_counter() - launched:.1f} s")
        _browse(address)


def _browse(address: str) -> None:
    with open_page() as (page, _):
        page.set_viewport_size({"width": 1350, "height": 900})
        start = time.perf_counter()
        page.goto(address)
        plot(page, "traces")
        first, turns = time.perf_counter() - start, []
        for number in range(1, 10):
            plot(page, "measure", f"model.x_range.start == {10 * number - 10}")
            time.sleep(1)
            button = page.get_by_role("button", name="Next page").element_handle()
            start = time.perf_counter()
            button.evaluate("button => button.click()")
            plot(page, "traces", f"model.x_range.start == {10 * number}")
            turns.append(time.perf_counter() - start)
    print(
        f"In Chromium, until the traces are drawn: first view {first:.2f} s, page turn {np.median(turns):.2f} s"
    )


def main(scratch: Path) -> None:
    path = long_recording(scratch / "24h.edf", 24)
    wb.explore(long_recording(scratch / "warm.edf", 0.1)).__panel__().get_root()  # imports and kernels
    if hasattr(os, "posix_fadvise"):
        with path.open("rb") as file:
            os.fsync(file.fileno())
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        _in_python(path, "read from the disk")
    path.touch()  # so that wbench remembers nothing of it
    time.sleep(0.1)
    _in_python(path, "in the system's cache")
    if CHROMIUM:
        _in_a_browser(path)
