"""Runs on a real local cluster, started with the documented commands."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest
from helpers import WBENCH, wait_for, write_notebook, write_patient

import wbench as wb
from wbench.studies import crosscorrelation, eigenspectrum, features

pytestmark = pytest.mark.xdist_group("cluster")

# The measure signals that it has started, and then waits for as long as the file "hold" exists.
NOTEBOOK = """
import os, pathlib, time
import wbench as wb
from wbench.studies import eigenspectrum

def held(window, folder=str(pathlib.Path(out).parent)):
    pathlib.Path(folder, f"working-{os.getpid()}").touch()
    while pathlib.Path(folder, "hold").exists():
        time.sleep(0.05)
    return window.std(axis=1)

run = wb.start_run("own", patient, data=data, out=out, scheduler=scheduler)
run.compute("first", eigenspectrum.analyse)
(ds,) = run.compute("measures", lambda recording: wb.map_windows(held, recording.eeg, window=10)).values()
run.table("spread", ds.to_dataframe())
"""


@contextmanager
def process(*arguments, **options):
    with subprocess.Popen(
        list(map(str, arguments)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options
    ) as started:
        try:
            yield started
        finally:
            started.kill()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder, dask = tmp_path_factory.mktemp("cluster"), [sys.executable, "-m", "dask"]
    file = folder / "scheduler.json"
    shared = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        file,
    ]
    with ExitStack() as stack:
        stack.enter_context(process(*dask, "scheduler", "--port", 0, *shared))
        own = ["--no-nanny", "--nthreads", 1, "--local-directory", folder]
        workers = [stack.enter_context(process(*dask, "worker", *own, *shared)) for _ in range(2)]
        address = json.loads(wait_for(lambda: file.exists() and file.read_text()))["address"]
        yield address, {worker.pid: worker for worker in workers}


@pytest.fixture
def job(tmp_path):
    data = write_patient(tmp_path / "a.edf")
    notebook = write_notebook(tmp_path / "own.ipynb", "patient = data = out = scheduler = None", NOTEBOOK)
    (tmp_path / "hold").touch()
    expected = wb.open_eeg(data).values.reshape(19, 7, -1).std(axis=2).ravel()

    def check():
        rows = (tmp_path / "out/own/a/tables/spread.csv").read_text().split()[1:]
        assert [float(row.split(",")[-1]) for row in rows] == pytest.approx(expected)
        assert not list(tmp_path.glob("out/store/*.partial"))

    return [*WBENCH, "run", notebook, "--data", data, "--out", tmp_path / "out"], check


def test_results_equal_the_threaded_ones(tmp_path, cluster):
    data, found = write_patient(tmp_path / "a.edf"), []
    for out, scheduler in (("cluster", cluster[0]), ("threads", None)):
        run = wb.start_run("all", data=data, out=tmp_path / out, scheduler=scheduler)
        nine = run.compute("nine", features.analyse, mains=50, reference=[0, 30])
        results = [
            run.compute("eigen", eigenspectrum.analyse),
            nine,
            run.compute("moments", features.summarise, nine),
        ]
        results.append(
            run.compute(
                "wcc", crosscorrelation.analyse, run.compute("chance", crosscorrelation.chance, surrogates=20)
            )
        )
        found.append([ds.compute() for result in results for ds in result.values()])
    assert all(a.equals(b) for a, b in zip(*found, strict=True))


def test_a_run_survives_a_killed_worker(tmp_path, cluster, job):
    with process(*job[0], "--scheduler", cluster[0]) as run:
        busy = wait_for(lambda: next(tmp_path.glob("working-*"), None))
        cluster[1][int(busy.name.removeprefix("working-"))].kill()
        (tmp_path / "hold").unlink()
        assert run.wait(300) == 0
    job[1]()


@pytest.mark.skipif(os.name != "posix", reason="kills the kernel by its process id")
def test_a_killed_run_is_resumed_by_two_at_once(tmp_path, cluster, job):
    with process(*job[0]) as run:
        kernel = wait_for(lambda: next(tmp_path.glob("working-*"), None))
        run.kill()
        os.kill(int(kernel.name.removeprefix("working-")), 9)
    (finished,) = tmp_path.glob("out/store/*.zarr")
    made = finished.stat().st_mtime_ns
    (tmp_path / "hold").unlink()
    with process(*job[0], "--scheduler", cluster[0]) as one, process(*job[0]) as other:
        assert (one.wait(300), other.wait(300)) == (0, 0)
    job[1]()
    assert finished.stat().st_mtime_ns == made
    assert finished.stem == json.loads((tmp_path / "out/own/a/run.json").read_text())["results"]["first"]["a"]


def test_an_address_that_cannot_be_a_scheduler(tmp_path):
    with pytest.raises(ValueError, match="No Dask scheduler answers"):
        wb.start_run(
            "own", data=write_patient(tmp_path / "a.edf"), out=tmp_path, scheduler="nonsense://127.0.0.1:1"
        )
