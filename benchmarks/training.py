"""The detector's time and memory.

`python -m benchmarks.training DIR` trains on the demo, and runs `wbench detect` on a day of noise.
`python -m benchmarks.training DIR HOURS` compares the triplets on made-up inputs for 12 patients.
`python -m benchmarks.training --thresholds DATASET...` measures how steady each rule for the threshold is.
"""

import sys
from dataclasses import replace
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from helpers import WBENCH, counts, recordings_at, write_edf

import wbench as wb
from benchmarks.measuring import long_recording, run
from wbench.measures.seizure_features import FEATURES
from wbench.studies import detector
from wbench.studies.detector import alarms, building
from wbench.studies.detector.inputs import model_inputs
from wbench.studies.detector.modelfile import FORMAT_VERSION

_MEASURES = np.repeat([*FEATURES, "line_length", "variance"], 10)


def evaluate(folder: Path, hours: int) -> None:
    times = np.arange(1.0, hours * 3600, 2)
    results = {}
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


def steadiness(scores: alarms.Scores, resamplings: int = 300) -> None:
    """Each rule on the same cross-validated scores, with the people drawn again and with each one left out."""
    people: dict[str, list[alarms.Case]] = {}
    for case in scores:
        people.setdefault(case.person, []).append(case)
    rng = np.random.default_rng(0)
    drawn = [
        {
            replace(case): scores[case]
            for name in rng.choice(list(people), len(people))
            for case in people[name]
        }
        for _ in range(resamplings)
    ]
    without = [{case: series for case, series in scores.items() if case.person != name} for name in people]
    peaks = np.array(list(alarms.seizure_peaks(scores).values()))
    budgets = [5, 12]
    for rule in (detector.counted_thresholds, detector.tail_thresholds):
        resampled = pd.DataFrame(rule(some, budgets) for some in drawn)
        one_less = pd.DataFrame(rule(some, budgets) for some in without)
        for budget in budgets:
            found = [(peaks > level).sum() for level in resampled[budget]]
            print(
                f"{rule.__name__}, {budget} a day: threshold {rule(scores, budgets)[budget]:.2f}, "
                f"SD {resampled[budget].std():.2f}, SD of the seizures found {np.std(found):.1f}, "
                f"range without one person {np.ptp(one_less[budget]):.2f}"
            )


def cross_validated(paths: list[str]) -> alarms.Scores:
    cohorts = building.by_dataset((dataset, dataset.recordings) for dataset in map(wb.open_cohort, paths))
    windows = {
        recording: model_inputs(detector.pair_measures(recording.clean), FORMAT_VERSION)
        for _, recordings in cohorts.values()
        for recording in recordings
    }
    results = {
        recording: inputs.to_dataset().assign_attrs(inputs.attrs) for recording, inputs in windows.items()
    }
    return detector.cross_validated(detector.labelled(cohorts, results), detector.fit_trees)


if __name__ == "__main__":
    if sys.argv[1] == "--thresholds":
        steadiness(cross_validated(sys.argv[2:]))
    elif len(sys.argv) > 2:
        evaluate(Path(sys.argv[1]), int(sys.argv[2]))
    else:
        detect(Path(sys.argv[1]))
