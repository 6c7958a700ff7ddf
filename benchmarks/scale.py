"""From an EDF file to stored results and figures, as recordings grow longer and wider."""

import shutil
import sys
from pathlib import Path

from helpers import WBENCH

from benchmarks.measuring import long_recording, run

# What each patient notebook stores, without its figures.
_STEPS = {
    "eigenspectrum": "run.compute('measures', study.analyse); run.compute('chance', study.chance)",
    "features": "run.compute('moments', study.summarise, run.compute('measures', study.analyse, mains=50))",
    "crosscorrelation": "run.compute('measures', study.analyse, run.compute('chance', study.chance))",
}
_START = "import sys, wbench as wb; from wbench.studies import {0} as study; "
_START += "run = wb.start_run('{0}', data=sys.argv[1], out=sys.argv[2]); "


def _store(study: str, path: Path, out: Path, steps: str = "") -> str:
    shutil.rmtree(out, ignore_errors=True)
    code = _START.format(study) + (steps or _STEPS[study])
    return "{:.0f} s, {:.0f} MB".format(*run([sys.executable, "-W", "ignore", "-c", code, path, out]))


def _notebook(study: str, path: Path, out: Path) -> str:
    shutil.rmtree(out, ignore_errors=True)
    command = [*WBENCH, "run", f"{study}_patient", "--data", path, "--out", out]
    return "{:.0f} s, {:.0f} MB".format(
        *run(command + (["--set", "mains=50"] if study == "features" else []))
    )


def main(scratch: Path) -> None:
    out, warm = scratch / "out", long_recording(scratch / "warm.edf", 0.1)
    for study in _STEPS:
        _store(study, warm, out)
        for hours in (2.4, 24):
            path = long_recording(scratch / f"{hours}h.edf", hours)
            print(
                f"{study}, {hours} h: stored {_store(study, path, out)}; notebook {_notebook(study, path, out)}",
                flush=True,
            )
        wide = long_recording(scratch / "wide.edf", 0.25, 128, 1000)
        print(f"{study}, 128 channels at 1 kHz, 15 min: notebook {_notebook(study, wide, out)}", flush=True)
    ladder = "freqs=study.frequency_ladder(64, 50)"
    steps = f"run.compute('measures', study.analyse, run.compute('chance', study.chance, {ladder}), {ladder})"
    wide = long_recording(scratch / "ladder.edf", 1 / 30, 128, 1000)
    print(
        f"crosscorrelation, 128 channels at 50 scales, 2 min: stored {_store('crosscorrelation', wide, out, steps)}"
    )
    for hours in (8, 80):
        seconds, peak = run([sys.executable, "-m", "benchmarks.training", scratch / "training", hours])
        print(f"detector, training and scoring on {12 * hours} h: {seconds:.0f} s, {peak:.0f} MB", flush=True)
