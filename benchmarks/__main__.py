"""`make bench ARGS="studies speed"`: any of the parts, by default all."""

import os
import platform
import sys
import tempfile
import time
from importlib import import_module
from pathlib import Path

PARTS = ("studies", "speed", "connectivity", "scale", "periods", "demo", "viewer", "false_findings")

# Before NumPy loads, so that "one thread" holds for wbench and its peers alike.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", NUMBA_NUM_THREADS="1")

if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"Unknown part {min(unknown)!r}. The parts are {', '.join(PARTS)}.")
start = time.perf_counter()
sum(k * k for k in range(10**7))
pace = time.perf_counter() - start
print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
print(f"sum(k * k for k in range(10**7)) takes {pace:.2f} s")
with tempfile.TemporaryDirectory(prefix="wbench-") as scratch:
    for part in sys.argv[1:] or PARTS:
        print(f"\n== {part}", flush=True)
        import_module(f"benchmarks.{part}").main(Path(scratch))
