"""The detector's training and scoring on made-up inputs for 12 patients: `python -m benchmarks.training DIR HOURS`."""

import sys
from pathlib import Path

import dask.array as da
import numpy as np
import xarray as xr
from helpers import counts, recordings_at, write_edf

from wbench.studies import detector
from wbench.studies.features.measures import FEATURES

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


if __name__ == "__main__":
    evaluate(Path(sys.argv[1]), int(sys.argv[2]))
