"""A study of two quick notebooks, which can be held or made to fail at several points."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import unquote

from helpers import WBENCH, counts, wait_for, write_notebook, write_recording

import wbench as wb

# At a point such as "table-b", it waits while the file hold-table-b exists, and raises if fail-table-b does.
POINT = """
import os, pathlib, time
import pandas as pd
import wbench as wb

def point(name, root=str(pathlib.Path(data).parent)):
    if pathlib.Path(root, f"fail-{name}").exists():
        raise ValueError(f"planted at {name}")
    while pathlib.Path(root, f"hold-{name}").exists():
        pathlib.Path(root, f"reached-{os.getpid()}").touch()
        time.sleep(0.05)
"""
PATIENT = """
def level(window, gain=gain, patient=patient):
    point(f"compute-{patient}")
    return window[:, 0] * 0 + gain

run = wb.start_run("tiny", patient, data=data, out=out)
results = run.compute("measures", lambda r, gain: wb.map_windows(level, r.eeg, window=10), gain=gain)
run.table(f"gain_{min(gain, 3)}", pd.DataFrame({"gain": [gain]}))
point(f"table-{patient}")
run.keep("summary", next(iter(results.values())).mean().compute())
"""
COHORT = """
run = wb.start_cohort("tiny", patients, failures=failures, data=data, out=out)
gains = {name: float(ds.to_dataarray().item()) for name, ds in run.summaries().items()}
run.table("gains", pd.DataFrame({"patient": list(gains), "gain": list(gains.values())}))
point("cohort")
run.conclude(f"The sum is {sum(gains.values()):g}.")
"""
ARGUMENTS = ["reproduce", "tiny", "--data", "data", "--out", "out", "--jobs", "1"]


def make(root):
    for seed, patient in enumerate("ab"):
        write_recording(root / "data" / f"{patient}.edf", counts(2, 3600, seed) / 10, 10)
    (root / "data_catalog.yaml").write_text("version: 1\ndatasets: {}")
    for name, given, code in (
        ("patient", "patient = None\ngain = 1", PATIENT),
        ("cohort", "patients = failures = None", COHORT),
    ):
        path = root / "notebooks" / f"tiny_{name}.ipynb"
        write_notebook(path, f"{given}\ndata = out = None", POINT, code, self_contained=True)
    return root


@contextmanager
def started(root, *options, before="", **more):
    """`before` is code to run first in the command's own process."""
    program = [sys.executable, "-c", f"{before}\nfrom wbench.cli import main; main()"] if before else WBENCH
    with (
        (root / "log").open("w") as log,
        subprocess.Popen([*program, *ARGUMENTS, *options], cwd=root, stdout=log, stderr=log, **more) as run,
    ):
        try:
            yield run
        finally:
            run.kill()


def finished(root, *options, **more):
    with started(root, *options, **more) as run:
        return run.wait(300), log(root)


def log(root):
    return (root / "log").read_text(encoding="utf-8")


@contextmanager
def held(root, point, *options, **more):
    """A run that has reached the point, and its kernel's process id."""
    (root / f"hold-{point}").touch()
    with started(root, *options, **more) as run:
        reached = wait_for(lambda: next(root.glob("reached-*"), None))
        yield run, int(reached.name.removeprefix("reached-"))
    (root / f"hold-{point}").unlink(missing_ok=True)


def has_ended(pid):
    with suppress(OSError):
        os.kill(pid, 0)
        state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout
        return state.strip()[:1] in ("", "Z")
    return True


def gains(out):
    """Each patient's gain, from the stored measures."""
    results = wb.open_results(out, "tiny")
    return {name: float(own[name].to_dataarray().mean()) for name, own in results.items()}


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def page(out):
    return (out / "index.html").read_text(encoding="utf-8")


def dead_links(out):
    """In every page but those of drafts."""
    pages = [
        path for path in out.rglob("*.html") if ".partial" not in str(path) and ".whole" not in str(path)
    ]
    assert pages
    return [
        (path, link)
        for path in pages
        for link in re.findall(r'(?:href|src)="(?!#|data:)([^"]*)"', path.read_text(encoding="utf-8"))
        if not Path(path.parent, unquote(link)).is_file()
    ]
