"""What a program can rely on, as plain data. Each folder here holds what one released commit gave.

Its files were made by that commit's code, and must never be made again with a later one.
"""

import inspect
import json
import warnings
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import typer
from helpers import TEN_TWENTY, run_cells, write_patient

import wbench as wb
from wbench.cli import app

HERE = Path(__file__).parent
RELEASES = ("6f2edb9", "952edde")


def signature(function):
    """[name, kind, default] of each parameter."""
    return [
        [name, p.kind.name, "required" if p.default is p.empty else repr(p.default)]
        for name, p in inspect.signature(function).parameters.items()
    ]


def function_signature(name):
    return signature(resolve_name(name))


def commands():
    """For each command, [how it is typed, whether it repeats, default] of each argument and option."""
    main = typer.main.get_command(app)
    return {
        name: [
            [typed if typed[0] == "-" else f"argument {k}", p.multiple or p.nargs < 0, str(p.default)]
            for k, p in enumerate(command.params)
            for typed in (*p.opts, *p.secondary_opts)
        ]
        for name, command in {"": main, **main.commands}.items()
    }


def notebook_parameters(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    tagged = [cell for cell in cells if "parameters" in cell["metadata"].get("tags", [])]
    cell = (tagged or [cell for cell in cells if cell["cell_type"] == "code"])[0]
    values = {}
    exec("".join(cell["source"]), {}, values)
    return values


def run_study(study, folder, notebooks):
    """Run a study's notebooks on made-up patients, and return the folder of its results."""
    patients = [f"p{seed}" for seed in range(3 if study == "detector" else 2)]
    for seed, patient in enumerate(patients):
        write_patient(folder / "data" / f"{patient}.edf", seed)
    given = {"data": folder / "data", "out": folder / "out", "reference": [0, 20], "surrogates": 40}
    with warnings.catch_warnings(action="ignore", category=wb.InputWarning):  # a kernel shows them as notes
        if (notebooks / f"{study}.ipynb").exists():
            run_cells(study, notebooks, **given)
        else:
            for patient in patients:
                run_cells(f"{study}_patient", notebooks, patient=patient, **given)
            run_cells(f"{study}_cohort", notebooks, **given)
    return folder / "out" / study


def probe_signal():
    """Three minutes of noise with a 3 Hz rhythm in the second, for the pinned model to score."""
    rng = np.random.default_rng(5)
    time = np.arange(180 * 200) / 200
    rhythm = np.sin(2 * np.pi * 3 * time + rng.uniform(0, 6, (19, 1))) * ((time >= 80) & (time < 120))
    return wb.from_numpy(20 * rng.standard_normal((19, len(time))) + 120 * rhythm, 200, TEN_TWENTY)
