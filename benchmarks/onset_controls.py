"""How often the onset study names a side where there is none: python -m benchmarks.onset_controls FOLDER...

Each folder holds seizure-free recordings. Every 90 s of them gets a sham seizure, and then the demo's
generalised discharge at a fifth, a half or all of its size.
"""

import sys
import warnings
from collections import Counter, defaultdict

import numpy as np

import wbench as wb
from wbench.core.signal import duration_of, names_of
from wbench.datasets import simulate
from wbench.studies.onset.channels import onset_channels, without_noisy
from wbench.studies.onset.reading import BASELINE, RATE, Excerpt, Stretch
from wbench.studies.onset.released import onset_measures
from wbench.studies.onset.sides import patient_side, scalp_side


def discharge(rng: np.random.Generator, names: list[str], samples: int) -> np.ndarray:
    time = np.arange(30 * RATE) / RATE
    made = simulate._discharge(rng, simulate.Seizure(0, 45, "Fz", True), time) * rng.choice([0.2, 0.5, 1])
    rows, x = dict(zip(simulate.ELECTRODES, made, strict=True)), np.zeros((len(names), samples))
    x[:, -BASELINE[0] * RATE :][:, : len(time)] = [rows.get(name, 0 * time) for name in names]
    return x


def main(folder: str) -> None:
    rng, calls = np.random.default_rng(0), defaultdict(lambda: defaultdict(list))
    for recording in wb.open_cohort(folder).recordings:
        for onset in np.arange(80, duration_of(recording.eeg) - 30, 90):
            files = [(recording, 0.0)]
            ictal, baseline = Stretch(files, onset - 10, onset + 30), Stretch(files, onset - 70, onset - 10)
            eeg = without_noisy(Excerpt(recording, onset, 30, ictal, 10, baseline, None).read())
            added = eeg.copy(data=eeg.data + discharge(rng, names_of(eeg), eeg.sizes["time"]))
            for kind, signal in (("sham", eeg), ("generalised", added)):
                calls[kind][recording.patient].append(scalp_side(onset_measures(onset_channels(signal))))
    for kind, people in calls.items():
        seizures = Counter(call.side for own in people.values() for call in own)
        patients = Counter(patient_side(own).side for own in people.values())
        print(f"{folder}, {kind}: seizures {dict(seizures)}, people {dict(patients)}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", wb.InputWarning)
    for argument in sys.argv[1:]:
        main(argument)
