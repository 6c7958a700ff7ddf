"""Each distinct label of some recordings, with its count and how it was read."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress

import pandas as pd

from wbench.core.errors import InputError
from wbench.datasets.recording import Recording
from wbench.formats.events.marks import Outcome

COLUMNS = ["label", "count", "read_as"]
LABELS_CAPTION = "Each distinct label of the marks and tables, and how it was read."


def label_table(counts: Counter[tuple[str, str]]) -> pd.DataFrame:
    """From the count of each label and its reading. Doubts come first, then seizures, and the commonest of each."""
    ranks = {outcome.value: k for k, outcome in enumerate(Outcome)}
    rows = [(label, count, str(outcome)) for (label, outcome), count in counts.items()]
    rows.sort(key=lambda row: (ranks.get(row[2], len(ranks)), -row[1], row[0]))
    return pd.DataFrame(rows, columns=COLUMNS)


def labels_in(recordings: Iterable[Recording]) -> pd.DataFrame:
    counts = Counter[tuple[str, str]]()
    for recording in recordings:
        with suppress(InputError):  # reported with the recording
            counts.update(recording._reading.outcomes)
    return label_table(counts)


def labels_by_patient(recordings: Iterable[Recording]) -> pd.DataFrame:
    patients: dict[str, list[Recording]] = {}
    for recording in recordings:
        patients.setdefault(recording.patient, []).append(recording)
    rows = [
        [patient, *row] for patient in patients for row in labels_in(patients[patient]).to_numpy().tolist()
    ]
    return pd.DataFrame(rows, columns=["patient", *COLUMNS])
