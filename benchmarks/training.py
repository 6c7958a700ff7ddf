"""The detector's time and memory.

`python -m benchmarks.training DIR` trains on the demo, and runs `wbench detect` on a day of noise.
`python -m benchmarks.training DIR HOURS` compares the triplets on made-up inputs for 12 patients.
"""

import sys
from pathlib import Path

import dask.array as da
import numpy as np
import xarray as xr
from helpers import WBENCH, counts, recordings_at, write_edf

from benchmarks.measuring import long_recording, run
from wbench.measures.seizure_features import FEATURES
from wbench.studies import detector

_MEASURES = np.repeat([*FEATURES, "line_length", "variance"], 10)


def evaluate(folder: Path, hours: int) -> None:
    times, results = np.arange(1.0, hours * 3600, 2), {}
    for patient in range(12):
        marks = [b"+600\x15200\x14seizure\x14"]
        path = write_edf(
            folder / f"{patient}.edf", counts(1, hours), records=hours, seconds=3600, marks=marks
        )
        noise = da.random.default_rng(patient).standard_normal(
            (len(_MEASURES), len(times)), chunks=(-1, 5000)
        )
        inputs = (noise + (abs(times - 700) < 100)).astype(np.float32)
        results[recordings_at(path)[0]] = xr.Dataset(
            {"inputs": (("input", "window"), inputs), "scored": ("window", times > 90)},
            {"window": times, "measure": ("input", _MEASURES)},
            {"window": 2.0},
        )
    detector.evaluate(results)


def detect(folder: Path) -> None:
    model = folder / "model.json"
    seconds, peak = run([*WBENCH, "train", "--dataset", "demo", "--out", model])
    print(f"wbench train, the demo: {seconds:.0f} s, {peak:.0f} MB", flush=True)
    for name, files in (("one file", 1), ("hourly files", 24)):
        for k in range(files):
            long_recording(folder / name / "01" / f"{k}.edf", 24 / files)
        seconds, peak = run(
            [*WBENCH, "detect", folder / name, "--model", model, "--out", folder / "out" / name]
        )
        print(
            f"wbench detect, 24 h of 19 channels at 256 Hz in {name}: {seconds:.0f} s, {peak:.0f} MB",
            flush=True,
        )


if __name__ == "__main__":
    if len(sys.argv) > 2:
        evaluate(Path(sys.argv[1]), int(sys.argv[2]))
    else:
        detect(Path(sys.argv[1]))
