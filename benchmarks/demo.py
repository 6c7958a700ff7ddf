"""`wbench reproduce` on the demo: the first run after installation, and an unchanged rerun."""

import os
from pathlib import Path

from helpers import WBENCH

from benchmarks.measuring import run


def main(scratch: Path) -> None:
    cold = os.environ | {"WBENCH_CACHE": str(scratch / "cache"), "NUMBA_CACHE_DIR": str(scratch / "numba")}
    for name in ("first run, with no demo files and no compiled kernels", "unchanged rerun"):
        seconds, peak = run([*WBENCH, "reproduce", "--out", scratch / "demo"], env=cold)
        print(f"{name}: {seconds:.1f} s, {peak:.0f} MB", flush=True)
