"""The three studies from the files to the report, beside the released commit: processor time, memory and disk."""

import os
import subprocess
import sys
import tarfile
from pathlib import Path
from typing import Any

from helpers import ROOT

from benchmarks.measuring import Command, in_turns, measured
from benchmarks.ward import write_ward

RELEASED = "952edde"
STUDIES = ("eigenspectrum", "features", "crosscorrelation")
CLIPS = Path(os.environ.get("WBENCH_TEST_DATA", ROOT.parent / "shared")) / "data" / "chbmit-seizures"
# Seconds for the released commit and for this one, such that both end at about the same time.
_TURNS = {"clips": (2.0, 1.0), "demo": (2.0, 1.2), "ward": (2.0, 1.8)}


def _released(folder: Path) -> Path:
    archive = folder.with_suffix(".tar")
    subprocess.run(["git", "archive", "-o", archive, RELEASED], cwd=ROOT, check=True)
    with tarfile.open(archive) as files:
        files.extractall(folder, filter="data")
    return folder


def _megabytes(folder: Path) -> float:
    """On the disk, as `du` counts them."""
    return sum(path.lstat().st_blocks * 512 for path in folder.rglob("*")) / 1e6


def _jobs(scratch: Path) -> dict[str, list[Any]]:
    jobs: dict[str, list[Any]] = {"demo": [], "ward": ["--data", write_ward(scratch / "ward")]}
    if CLIPS.is_dir():
        return {"clips": ["--data", CLIPS]} | jobs
    print(f"The clips are left out, as there is no {CLIPS}.")
    return jobs


def main(scratch: Path) -> None:
    command = [sys.executable, "-m", "wbench", "reproduce", *STUDIES]
    versions = {RELEASED: _released(scratch / "released"), "now": ROOT}
    usual = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}  # so that Python keeps what it has compiled
    options = {
        name: {
            "env": usual | {"PYTHONPATH": str(code), "WBENCH_CACHE": str(scratch / f"cache-{name}")},
            "cwd": scratch,
        }
        for name, code in versions.items()
    }
    for name in versions:  # compiles the kernels and writes the demo
        measured([*command, "--patient", "sim01", "--out", scratch / f"warm-{name}"], **options[name])
    for job, data in _jobs(scratch).items():
        outs = {name: scratch / f"{job}-{name}" for name in versions}
        commands = [Command([*command, *data, "--out", outs[name]], **options[name]) for name in versions]
        cpu, disk = {}, {}
        for name, used in zip(versions, in_turns(commands, _TURNS[job]), strict=True):
            cpu[name], disk[name] = used.cpu, _megabytes(outs[name])
            print(
                f"{job}, {name}: {used.cpu:.0f} CPU s in {used.seconds:.0f} s, largest process "
                f"{used.largest:.0f} MB, all {used.peak:.0f} MB, disk {disk[name]:.0f} MB",
                flush=True,
            )
        print(
            f"{job}: {cpu['now'] / cpu[RELEASED]:.2f} times the CPU time, {disk['now'] / disk[RELEASED]:.2f} the disk"
        )
