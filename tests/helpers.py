"""Files and commands for the tests. The EDF writer is byte by byte, so that it can write odd files too."""

import datetime
import json
import subprocess
import sys
import time
from pathlib import Path

import dask.array as da
import numpy as np

import wbench as wb
from wbench.core.errors import collect_warnings
from wbench.datasets.dataset import dataset_at

ROOT = Path(__file__).parents[1]
TEN_TWENTY = [
    "Fp1",
    "Fp2",
    "F7",
    "F3",
    "Fz",
    "F4",
    "F8",
    "T7",
    "C3",
    "Cz",
    "C4",
    "T8",
    "P7",
    "P3",
    "Pz",
    "P4",
    "P8",
    "O1",
    "O2",
]
WBENCH = [sys.executable, "-m", "wbench"]


def write_edf(
    path,
    digital,
    labels=None,
    *,
    records,
    seconds=1,
    stamps=None,
    marks=(),
    bdf=False,
    header=None,
    pad=b" ",
    **fields,
):
    """`digital` has a row of integers for each channel. With the default ranges, one count is 0.1 uV.

    `stamps` adds an annotation signal, and `marks` are raw annotation lists for its first record.
    """
    labels = list(labels or TEN_TWENTY[: len(digital)])
    count, width = len(labels), 3 if bdf else 2
    columns = {
        "label": labels,
        "transducer": "",
        "unit": "uV",
        "low": -3200,
        "high": 3200,
        "bottom": -32000,
        "top": 32000,
    }
    columns |= {"prefilter": "", "samples": [len(row) // records for row in digital], "reserved": ""} | fields
    columns = {
        key: list(value) if isinstance(value, list) else [value] * count for key, value in columns.items()
    }
    blocks = [
        np.asarray(row, "<i4").view(np.uint8).reshape(records, -1, 4)[..., :width].reshape(records, -1)
        for row in digital
    ]
    stamps = np.arange(records) * seconds if stamps is None and marks else stamps
    if stamps is not None:
        texts = [b"" if stamp is None else b"+%.5f\x14\x14\0" % stamp for stamp in stamps]
        texts[0] += b"\0".join(marks)
        size = (max(map(len, texts)) // 6 + 1) * 6
        blocks.append(np.array([list(text.ljust(size, b"\0")) for text in texts], np.uint8))
        own = [f"{'B' if bdf else 'E'}DF Annotations", "", "", -1, 1, -32768, 32767, "", size // width, ""]
        for column, value in zip(columns.values(), own, strict=True):
            column.append(value)
    fixed = {
        "version": b"\xffBIOSEMI" if bdf else "0",
        "patient": "X X X X",
        "recording": "Startdate 02-MAR-2010 X X X",
        "date": "02.03.10",
        "time": "23.59.50",
        "bytes": 256 * (len(blocks) + 1),
        "kind": "" if stamps is None else "BDF+C" if bdf else "EDF+C",
        "records": records,
        "seconds": seconds,
        "signals": len(blocks),
    } | (header or {})

    def cell(value, size):
        return (value if isinstance(value, bytes) else str(value).encode("latin-1")).ljust(size, pad)

    raw = b"".join(map(cell, fixed.values(), (8, 80, 80, 8, 8, 8, 44, 8, 8, 4)))
    for column, size in zip(columns.values(), (16, 80, 8, 8, 8, 8, 8, 80, 8, 32), strict=True):
        raw += b"".join(cell(value, size) for value in column)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(raw + np.concatenate(blocks, axis=1).tobytes())
    return path


def counts(channels=3, samples=640, seed=0):
    return np.random.default_rng(seed).integers(-2000, 2000, (channels, samples))


def write_recording(path, microvolts, sfreq=200, labels=None, events=(), **options):
    """An EDF+ file of whole seconds. `events` are (onset, duration, label)."""
    marks = [b"+%g\x15%g\x14%s\x14" % (onset, duration, label.encode()) for onset, duration, label in events]
    return write_edf(
        path,
        np.round(microvolts * 10).astype(int),
        labels,
        records=microvolts.shape[1] // sfreq,
        marks=marks,
        **options,
    )


def write_patient(path, seed=0, seconds=70, label="seizure"):
    """Noise on the 19 electrodes, with a 6 Hz rhythm from 45 to 60 s that is strongest at T7."""
    rng, t = np.random.default_rng(seed), np.arange(seconds * 200) / 200
    x = 20 * rng.standard_normal((19, len(t)))
    weights = np.where(np.array(TEN_TWENTY) == "T7", 90, rng.uniform(20, 60, 19))[:, None]
    x += weights * np.sin(2 * np.pi * 6 * t + rng.uniform(0, 2, (19, 1))) * ((t >= 45) & (t < 60))
    return write_recording(path, x, events=[(45, 15, label)])


def recordings_at(path):
    return [recording for own in dataset_at(path).values() for recording in own]


def chunked(x, sfreq, chunks, channels=None):
    return wb.from_numpy(da.from_array(x, chunks=chunks), sfreq, channels)


def write_notebook(path, parameters, *cells, **options):
    code = [
        {
            "cell_type": "code",
            "id": f"c{k}",
            "source": source,
            "outputs": [],
            "execution_count": None,
            "metadata": {},
        }
        for k, source in enumerate((parameters, *cells))
    ]
    code[0]["metadata"]["tags"] = ["parameters"]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(
        json.dumps({"cells": code, "metadata": {"wbench": options}, "nbformat": 4, "nbformat_minor": 5})
    )
    return path


def run_cells(name, folder=ROOT / "notebooks", **parameters):
    """Run a notebook's code in this process, and return its variables."""
    variables = {}
    for cell in json.loads((folder / f"{name}.ipynb").read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), variables)
            if "parameters" in cell["metadata"].get("tags", []):
                variables |= parameters
    return variables


def command(*arguments, cwd=None):
    return subprocess.run(
        [*WBENCH, *map(str, arguments)], cwd=cwd, capture_output=True, text=True, timeout=900
    )


def ask(session, kind, at=("", "", ""), **request):
    while "progress" in (
        reply := json.loads(session.answer(json.dumps({"ask": kind, "tab": "", "at": at, **request})))
    ):
        pass
    return reply


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return result


def write_marked(path, marks=(), seconds=60, start="2021-06-07 09:00:00", labels=("Cz",)):
    """A small file for tests of events: one sample a second. `marks` are (onset, duration, label)."""
    when = datetime.datetime.fromisoformat(start)
    header = {
        "recording": f"Startdate {when:%d-%b-%Y} X X X",
        "date": f"{when:%d.%m.%y}",
        "time": f"{when:%H.%M.%S}",
    }
    samples = counts(len(labels), seconds, seed=list("/".join(path.parts[-3:]).encode())) / 10
    return write_recording(path, samples, 1, list(labels), marks, header=header)


def write_table(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def seizures_in(events):
    """(onset, duration) of each seizure, with None for no end."""
    rows = events[events["is_seizure"]][["onset", "duration"]].to_numpy().tolist()
    return [(onset, None if np.isnan(duration) else duration) for onset, duration in rows]


def heard(call, *arguments, **options):
    """The result, and all that was warned of as one text."""
    with collect_warnings(said := []):
        result = call(*arguments, **options)
    return result, " ".join(said)


def catalogued(folder, keys=""):
    """The recordings under folder/data, with these further keys in their catalog entry."""
    write_table(folder / "data_catalog.yaml", f"version: 1\ndatasets: {{ward: {{path: data, {keys}}}}}")
    return wb.open_catalog(folder)["ward"]


def edit_cell(path, old, new):
    notebook = json.loads(path.read_text(encoding="utf-8"))
    (cell,) = [
        cell for cell in notebook["cells"] if cell["cell_type"] == "code" and old in "".join(cell["source"])
    ]
    cell["source"] = "".join(cell["source"]).replace(old, new)
    path.write_text(json.dumps(notebook), encoding="utf-8")
