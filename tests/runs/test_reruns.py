"""Real runs that are interrupted, killed or fail, over the results of an earlier one."""

import os
import re
import shutil
import signal
import subprocess
import sys
import zipfile

import pandas as pd
import pytest
import tiny
from helpers import ROOT, command, heard, run_cells, wait_for, write_notebook, write_patient
from tiny import contents, dead_links, finished, gains, held, page

import wbench as wb
from wbench.report.index import write_report
from wbench.runs.clean import clean

pytestmark = [
    pytest.mark.xdist_group("reruns"),
    pytest.mark.skipif(os.name != "posix", reason="sends signals"),
]
AGAIN = ("--set", "gain=2")


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    root = tiny.make(tmp_path_factory.mktemp("first"))
    status, log = finished(root)
    assert status == 0, log
    (root / "out/tiny/a/my notes.txt").write_text("mine")
    return root


@pytest.fixture
def root(first, tmp_path):
    return shutil.copytree(first, tmp_path / "lab")


@pytest.fixture
def out(root):
    return root / "out"


@pytest.fixture
def unchanged(first, out):
    def check(*names):
        for name in names:
            now = {k: v for k, v in contents(out / "tiny" / name).items() if k.parts[0] != "failed-run"}
            assert now == contents(first / "out/tiny" / name), name
        assert not dead_links(out)

    return check


def pooled(out):
    return pd.read_csv(out / "tiny/cohort/tables/gains.csv").set_index("patient")["gain"].to_dict()


@pytest.mark.parametrize(
    ("sent", "point", "expected"),
    [
        (signal.SIGINT, "compute-a", {"a": 1, "b": 1}),
        (signal.SIGINT, "cohort", {"a": 2, "b": 2}),
        (signal.SIGTERM, "table-b", {"a": 2, "b": 1}),
        (signal.SIGKILL, "compute-a", {"a": 1, "b": 1}),
        (signal.SIGKILL, "table-b", {"a": 2, "b": 1}),
    ],
)
def test_a_stopped_run_loses_nothing(root, out, unchanged, sent, point, expected):
    with held(root, point, *AGAIN) as (run, kernel):
        run.send_signal(sent)
        status = run.wait(60)
        wait_for(lambda: tiny.has_ended(kernel), 20)
    found, warned = heard(gains, out)
    assert (found, "gain is 2 for a, 1 for b" in warned) == (expected, len({*expected.values()}) > 1)
    unchanged("cohort", *(name for name, gain in expected.items() if gain == 1))
    if sent == signal.SIGKILL:
        assert ("Results have changed since" in page(out)) == (expected["a"] == 2)
        assert clean(out).unfinished == 1
    else:
        assert (status, "interrupted" in tiny.log(root)) == (128 + sent, True)
        assert not [word for word in ("FAILED", "memory", "Traceback") if word in tiny.log(root)]
        assert ("this cohort is older than the results of a" in page(out)) == (expected["a"] == 2)
    assert not list(out.glob("tiny/.*"))
    if point == "table-b" and sent == signal.SIGKILL:
        status, log = finished(root, *AGAIN)
        assert (status, "tiny a: up to date" in log, pooled(out)) == (0, True, {"a": 2, "b": 2})
        assert "Out of date" not in page(out) and "have changed" not in page(out)
        assert sorted(path.name for path in out.glob("tiny/a/*/*.csv")) == ["gain_2.csv"]
        assert (out / "tiny/a/my notes.txt").read_text() == "mine"


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGKILL])
def test_a_stop_while_a_kernel_starts_leaves_no_orphan(root, unchanged, sent):
    before = f"""
import os, pathlib, jupyter_client.provisioning.local_provisioner as local
launch = local.launch_kernel
def launching(*arguments, **options):
    process = launch(*arguments, **options)
    pathlib.Path({str(root / "pid")!r}).write_text(str(process.pid))
    os.kill(os.getpid(), {sent:d})
    return process
local.launch_kernel = launching
"""
    assert finished(root, *AGAIN, before=before)[0] == (130 if sent == signal.SIGINT else -9)
    wait_for(lambda: tiny.has_ended(int((root / "pid").read_text())), 60)
    unchanged("a", "b", "cohort")


# Each child is killed one file operation later than the last, until one gets to the end.
EVERY_MOMENT = """
import itertools, os, shutil, sys
from pathlib import Path
from wbench.runs import drafts
from wbench.runs.replacing import building

root, new = Path(sys.argv[1]), Path(sys.argv[2])
if sys.argv[3] == "False":
    drafts._exchange = lambda a, b: False
for moment in itertools.count():
    out = shutil.copytree(root / "out", root / f"killed-{moment}")
    if not (child := os.fork()):
        with building(out, out / "tiny/a") as (draft, put_in_place):
            shutil.copytree(new, draft, dirs_exist_ok=True)
            steps = itertools.count()
            changes = ("os.rename", "os.remove", "os.rmdir", "ctypes.dlsym")
            sys.addaudithook(lambda event, _: event in changes and next(steps) == moment and os.kill(os.getpid(), 9))
            put_in_place()
        os._exit(0)
    if os.waitpid(child, 0)[1] != 9:
        break
"""


@pytest.mark.parametrize("at_once", [True, False])
def test_a_kill_at_every_moment_of_the_swap(root, out, tmp_path, at_once):
    new = shutil.copytree(out / "tiny/a", tmp_path / "new")
    for path in new.glob("tables/*"):
        path.rename(path.with_stem("other"))
    subprocess.run([sys.executable, "-c", EVERY_MOMENT, root, new, str(at_once)], check=True)
    versions, seen, absent = [contents(out / "tiny/a"), contents(new)], [], 0
    for killed in sorted(root.glob("killed-*"), key=lambda path: int(path.name[7:])):
        assert not dead_links(killed)
        absent += not (killed / "tiny/a").exists()
        assert gains(killed) == {"a": 1, "b": 1}
        seen.append(versions.index(contents(killed / "tiny/a")))
    assert (seen == sorted(seen), set(seen), absent) == (True, {0, 1}, 0 if at_once else 1)


def test_a_failed_patient_keeps_their_results_which_do_not_pass_for_new(root, out, unchanged):
    (root / "fail-table-b").touch()
    status, log = finished(root, *AGAIN)
    assert (status, "FAILED tiny b: ValueError: planted" in log, "still there for tiny b" in log) == (
        1,
        True,
        True,
    )
    unchanged("b")
    assert "planted at table-b" in (out / "tiny/b/failed-run/notebook.html").read_text(encoding="utf-8")
    assert "b</strong>\n (failed; an earlier run is shown)" in page(out)
    found, warned = heard(gains, out)
    assert (found, "of b are from an earlier run. The latest failed" in warned) == ({"a": 2, "b": 1}, True)
    (entry,) = out.glob("history/*")
    assert (pooled(out), pooled(entry)) == ({"a": 2}, {"a": 1, "b": 1})

    (root / "fail-table-b").unlink()
    status, log = finished(root)
    assert (status, "tiny b: up to date" in log, gains(out)) == (0, True, {"a": 1, "b": 1})
    assert "failed" not in page(out)


def test_a_killed_kernel_fails_its_notebook_and_the_cohort_stays(root, out, unchanged):
    with held(root, "cohort", *AGAIN) as (run, kernel):
        os.kill(kernel, signal.SIGKILL)
        assert run.wait(60) == 1
    assert "tiny cohort: The notebook's kernel stopped on signal 9" in tiny.log(root)
    unchanged("cohort")
    summary = page(out).partition('id="quality"')[0]
    assert all(text in summary for text in ("The latest run failed", "Out of date", "The sum is 2."))


@pytest.mark.parametrize("room", [0, 2500])
def test_no_room_on_the_disk(root, out, unchanged, room):
    """No file may grow past this many bytes. The log is a pipe, which has no such limit."""
    import resource

    done = subprocess.run(
        [*tiny.WBENCH, *tiny.ARGUMENTS, *AGAIN],
        cwd=root,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "File too large" in done.stderr, "Traceback" in done.stderr) == (2, True, False)
    unchanged("a", "b", "cohort")
    assert heard(gains, out)[0] == {"a": 1, "b": 1}
    assert not list(out.glob("tiny/.*"))


def test_some_patients_replace_the_cohort_which_is_kept(root, out, first):
    with held(root, "compute-a", "--patient", "a", *AGAIN) as (run, _):
        assert "replaces the tiny cohort of 2 patients (a, b) with a different one of 1 (a)" in tiny.log(root)
        (root / "hold-compute-a").unlink()
        assert run.wait(120) == 0
    (entry,) = out.glob("history/*")
    assert (tiny.log(root).count(str(entry)), pooled(out)) == (1, {"a": 2})
    assert contents(entry / "tiny") == contents(first / "out/tiny")
    assert (clean(out).removed, gains(entry), dead_links(out)) == (0, {"a": 1, "b": 1}, [])
    shutil.rmtree(entry)
    assert clean(out).removed == 2
    assert heard(gains, out)[0] == {"a": 2, "b": 1}


def test_whole_cohort_runs_the_named_and_the_new_and_pools_everyone(root, out, unchanged):
    status, log = finished(root, "--patient", "a", "--whole-cohort", *AGAIN)
    assert (status, pooled(out), (out / "history").exists()) == (0, {"a": 2, "b": 1}, False)
    assert "gain is 2 for a, 1 for b" in log
    unchanged("b")
    shutil.rmtree(out / "tiny/b")
    assert "b (not run)" in heard(gains, out)[1]
    status, log = finished(root, "--patient", "a", "--whole-cohort", *AGAIN)
    assert (status, "tiny a: up to date" in log, pooled(out)) == (0, True, {"a": 2, "b": 2})


def test_runs_by_hand_that_stop_half_way(root, out, first):
    def by_hand(gain):
        run_cells("tiny_patient", root / "notebooks", patient="a", gain=gain, data=root / "data", out=out)

    def stopped(gain):
        (root / "fail-compute-a").touch()
        for _ in range(2):
            with pytest.raises(ValueError, match="planted"):
                by_hand(gain)
        (root / "fail-compute-a").unlink()
        clean(out)
        found, warned = heard(gains, out)
        assert "of a are from an earlier run, kept in" in warned
        return found["a"]

    assert stopped(2) == 1
    (entry,) = out.glob("history/*")
    assert contents(entry / "tiny/a") == contents(first / "out/tiny/a")
    assert (dead_links(out), "Results have changed since" in page(out)) == ([], True)
    for gain in (3, 4, 5):
        by_hand(gain)
    assert (stopped(6), len(list(out.glob("history/*")))) == (5, 2)
    write_report(out)
    assert all(text in page(out) for text in ("Out of date", "may be left from an earlier one"))


def test_clean_beside_a_run_that_has_not_recorded_its_results_yet(root, out):
    """The first recording's result is in the store, and no run.json has it while the second is computed."""
    (root / "data/c").mkdir()
    for name, source in (("1", "a"), ("2", "b")):
        shutil.copy(root / f"data/{source}.edf", root / f"data/c/{name}.edf")
    code = """
def step(recording):
    hold = recording.name == "2"
    return wb.map_windows(lambda x: (point("second") if hold else 0, x[:, 0])[1], recording.eeg, window=10)
results = wb.start_run("tiny", patient, data=data, out=out).compute("measures", step)
"""
    write_notebook(root / "notebooks/tiny_patient.ipynb", "patient = data = out = None", tiny.POINT, code)
    write_notebook(root / "notebooks/tiny_cohort.ipynb", "patients = None")
    for name in "ab":
        (root / f"data/{name}.edf").unlink()
    with held(root, "second") as (run, _):
        wait_for(lambda: len(list(out.glob("store/*.zarr"))) == 4 + 1)
        during = set(out.glob("store/*.*"))
        assert (len(during), clean(out).kept, set(out.glob("store/*.*"))) == (4 + 1, 4 + 1, during)
        (root / "hold-second").unlink()
        assert run.wait(120) == 0
    assert [ds.compute().sizes["window"] for ds in wb.open_results(out, "tiny", "c").values()] == [36, 36]


def test_results_of_format_1_survive_a_failed_rerun_and_cleaning(tmp_path):
    out = tmp_path / "out"
    with zipfile.ZipFile(ROOT / "tests/released/6f2edb9/results-format-1.zip") as archive:
        archive.extractall(out)
    before, stored = wb.open_results(out, "eigenspectrum", "01")["01"].compute(), contents(out / "store")
    notebook = write_notebook(tmp_path / "eigenspectrum_patient.ipynb", "patient = None", "1 / 0")
    assert (
        command("run", notebook, "--data", write_patient(tmp_path / "01.edf"), "--out", out).returncode == 1
    )
    assert "Removed 0 stored results" in command("clean", out).stdout
    with pytest.warns(wb.InputWarning, match="The latest failed: ZeroDivisionError"):
        assert wb.open_results(out, "eigenspectrum")["01"]["01"].identical(before)
    assert (stored.items() <= contents(out / "store").items(), dead_links(out)) == (True, [])


def test_a_failed_comparison_of_variants_leaves_the_last_one(root, out):
    assert finished(root, "--patient", "a", "--vary", "gain=[3]")[0] == 0
    before = (out / "tiny/variants/run.json").read_bytes()
    assert clean(out).removed == 0
    (root / "fail-table-a").touch()
    assert finished(root, "--patient", "a", "--vary", "gain=[3]", "--force")[0] == 1
    assert (out / "tiny/variants/run.json").read_bytes() == before
    assert ("Every variant failed" in page(out), dead_links(out)) == (True, [])
    assert heard(gains, next(out.glob("tiny/variants/runs/*")))[0] == {"a": 3}


def test_a_log_gets_lines_while_nothing_ends(root):
    often = "import wbench.cli.watching as w; assert w._LOG_SECONDS < 30; w._LOG_SECONDS = 0.2"
    with held(root, "compute-b", *AGAIN, before=often):
        wait_for(lambda: tiny.log(root).count("| tiny b: measures, ") >= 3)
    assert "To analyse: 0.20 h of EEG from 2 patients." in tiny.log(root)
    assert re.search(r"0\.1\d of 0.20 h of EEG, about .* measures, [\d.]+ of 0.10 h", tiny.log(root))
