import json
import threading
from concurrent.futures import ThreadPoolExecutor

import dask
import dask.array as da
import nbformat
import pytest
from helpers import recordings_at, write_notebook, write_patient
from nbclient import NotebookClient

from wbench.report.pages import write_notebook_page
from wbench.runs import batch_progress
from wbench.runs.batch_progress import Position, Progress
from wbench.runs.notebook import read_notebook
from wbench.runs.notebook_progress import Reporter
from wbench.runs.plan import Job
from wbench.runs.threads import computing_with, local_scheduler


def test_progress_moves_within_recordings_that_are_computed_side_by_side(tmp_path):
    for name in "ab":
        write_patient(tmp_path / f"data/01/{name}.edf")
    recordings, seen, together = recordings_at(tmp_path / "data"), [], threading.Barrier(2, timeout=60)

    def block(values, block_id=None):
        together.wait()
        seen.append(step.state()[0])
        together.wait()
        return values

    def work(recording):
        with (
            step.working_on(recording, stored=False) as callbacks,
            computing_with(callbacks=callbacks, num_workers=1),
        ):
            da.ones(10, chunks=1).map_blocks(block, meta=da.ones(0)._meta).compute()

    with (
        local_scheduler(),
        Reporter(tmp_path).step("measures", recordings) as step,
        ThreadPoolExecutor(2) as pool,
    ):
        list(pool.map(work, recordings))
    assert (len(set(seen)), seen == sorted(seen), 100 < seen[-1] < 140) == (10, True, True)
    assert Position.read(tmp_path).done == {"measures": 1}
    assert dask.config.get("scheduler", None) is None


@pytest.mark.parametrize(("stored", "left"), [(0, "about 15 min left"), (0.25, "about 30 min left")])
def test_the_time_left_follows_the_pace_of_what_was_computed(tmp_path, monkeypatch, stored, left):
    """Half of the step is 4 of 10 hours, which took 10 minutes. If 2 were stored, the pace is half that."""
    notebook = write_notebook(tmp_path / "own.ipynb", "patient = None", "run.compute(\n'measures', f)")
    job, clock = Job(read_notebook(notebook), "01", {}, tmp_path, seconds={"01": 36_000}), [0]
    monkeypatch.setattr(batch_progress.time, "monotonic", lambda: clock[0])
    (whole := Progress()).begin([job])
    whole.running(job, tmp_path)
    assert whole.status() == (0, "0 of 10.0 h of EEG, time left not known yet", ["own 01: starting"])
    Position("measures", {"measures": 0.5}, {"measures": stored}).write(tmp_path)
    clock[0] = 600
    assert whole.status() == (0.4, f"4.00 of 10.0 h of EEG, {left}", ["own 01: measures"])


def test_a_bar_shows_in_jupyter_and_leaves_nothing_behind(tmp_path):
    write_patient(tmp_path / "a.edf")
    setup = """
import time, wbench as wb, wbench.runs.notebook_progress
wbench.runs.notebook_progress._PATIENCE = 0.6
slow = lambda r: wb.map_windows(lambda x: time.sleep(0.25) or x[:, 0], r.eeg, window=10)
run = wb.start_run("own", data="a.edf", out="out")
"""
    cells = ['results = run.compute("measures", slow)', "values = slow(run.recordings[0]).compute()"]
    notebook, bars = nbformat.read(write_notebook(tmp_path / "notebook.ipynb", setup, *cells), 4), {}

    class Watching(NotebookClient):
        def process_message(self, message, cell, index):
            if "<progress" in message["content"].get("data", {}).get("text/html", ""):
                bars.setdefault(index, []).append(message["content"]["data"]["text/plain"])
            return super().process_message(message, cell, index)

    Watching(notebook, kernel_name="python3", resources={"metadata": {"path": tmp_path}}).execute()
    assert all(text.startswith("a: measures, ") and "of 0.019 h of EEG" in text for text in bars[1])
    assert bars[2][0].startswith("Computing: ")
    assert [output["data"] for cell in notebook.cells for output in cell.outputs] == [{"text/plain": ""}] * 2
    (tmp_path / "notebook.ipynb").write_text(json.dumps(notebook))
    write_notebook_page(tmp_path, "own")
    assert "<pre></pre>" not in (tmp_path / "notebook.html").read_text(encoding="utf-8")
