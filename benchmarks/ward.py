"""A simulated patient with a day of hourly files."""

import datetime as dt
from pathlib import Path

import numpy as np
from helpers import write_recording, write_table
from scipy.signal import lfilter

CHBMIT = (
    "FP1-F7 F7-T7 T7-P7 P7-O1 FP1-F3 F3-C3 C3-P3 P3-O1 FP2-F4 F4-C4 C4-P4 P4-O2 FP2-F8 F8-T8 T8-P8 P8-O2 "
    "FZ-CZ CZ-PZ P7-T7 T7-FT9 FT9-FT10 FT10-T8 T8-P8"
)
_ONSETS = {3: 1200, 11: 2500, 19: 400}  # by hour


def write_ward(folder: Path, hours: int = 24) -> Path:
    """One patient with CHB-MIT's channels and rate: mixed, coloured noise, and three seizures of 50 s."""
    ends = [label.split("-") for label in CHBMIT.split()]
    electrodes, rng = sorted({name for pair in ends for name in pair}), np.random.default_rng(0)
    mixing, t = (
        np.eye(len(electrodes)) + 0.12 * rng.random((len(electrodes),) * 2),
        np.arange(3600 * 256) / 256,
    )
    gains = np.where(np.isin(electrodes, ["T7", "F7", "P7"]), 110, 25) * rng.uniform(
        0.5, 1.5, len(electrodes)
    )
    for hour in range(hours):
        x = 5 * mixing @ lfilter([1], [1, -0.95], rng.standard_normal((len(electrodes), len(t))))
        event = (0, 3600, "bckg")
        if onset := _ONSETS.get(hour):
            since, event = t - onset, (onset, 50, "sz")
            x += np.outer(gains, np.sin(2 * np.pi * since * (7 - 0.03 * since)) * (abs(since - 25) < 25))
        pairs = np.array([x[electrodes.index(a)] - x[electrodes.index(b)] for a, b in ends])
        start = dt.datetime(2021, 6, 7, 14, 30) + dt.timedelta(hours=hour)
        header = {"recording": "01", "date": f"{start:%d.%m.%y}", "time": f"{start:%H.%M.%S}"}
        path = folder / "chb01" / f"chb01_{hour + 1:02}.edf"
        write_recording(path, pairs, 256, CHBMIT.split(), header=header)
        write_table(
            path.with_name(f"{path.stem}_events.tsv"),
            "onset\tduration\teventType\n{}\t{}\t{}\n".format(*event),
        )
    return folder
