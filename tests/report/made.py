"""Result folders made by hand."""

import pandas as pd
from PIL import Image

from wbench.report.sheets import write_table
from wbench.runs.record import Record, folder_of, write_record

HOSTILE = r"<script>alert(1)</script> *a* [b](c) $x$ [@numpy] 5% {\input"
PARAMETERS = {
    "eigenspectrum": {"montage": "longitudinal", "sfreq": 167, "window": 5.0, "step": 1.0, "levels": 5},
    "features": {"montage": "longitudinal16", "sfreq": 200, "band": [2, 30], "reference": [0, 30]},
    "crosscorrelation": {"montage": "longitudinal", "sfreq": 200, "freqs": None, "window": 2.0},
}


def item(kind, text, name=""):
    return {"kind": kind, "name": name, "text": text}


def recording(patient, name="a", **changes):
    row = {"patient": patient, "recording": name, "channels": 19, "sfreq_hz": 256.0, "duration_s": 7200.0}
    return row | {"gaps": 1, "seizures": "2", "left_out": "", "recorded_s": 3600.0} | changes


def rejection(count, amplitude, mains, either):
    shares = {"amplitude": amplitude, "mains": mains, "phase_reversal": 0.0, "flat": 0.0, "any": either}
    return {"recording": "a", "epochs": "all", "channel_epochs": count} | shares


def paired(**more):
    row = {"selection": "annotation", "measure": "m", "scale": 1, "n": 8, "p": 0.01, "p_holm": 0.02}
    row["median_difference"] = 1.0
    return row | more


def run(out, study, patient=None, *, tables=None, figures=(), notes=(), folder=None, **fields):
    folder = out / study / folder if folder else folder_of(out, study, patient)
    record = Record(study, patient, **({"dataset": "ward", "status": "done"} | fields))
    record.items = record.items + [item("note", text) for text in notes]
    for name, rows in (tables or {}).items():
        write_table(folder / "tables" / f"{name}.csv", pd.DataFrame(rows), pd.DataFrame(rows))
    for name in figures:
        (folder / "figures").mkdir(parents=True, exist_ok=True)
        Image.new("RGB", (1200, 1000), "lightblue").save(folder / "figures" / f"{name}.png")
        record.items.append(item("figure", f"Caption of {name}.", name))
    write_record(folder, record)
    return folder


def study(out, name, patients=("01", "02"), *, parameters=None, notes=(), cohort=None, **fields):
    for patient in patients:
        used, tables = PARAMETERS.get(name, {}) | (parameters or {}), {"recordings": [recording(patient)]}
        run(out, name, patient, parameters=used, tables=tables, notes=notes, **fields)
    run(out, name, patients=list(patients), **(fields | (cohort or {})))
