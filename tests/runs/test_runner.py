import gc
import json
import shutil
import sys
from urllib.parse import unquote, urlparse

import pandas as pd
import pytest
import xarray as xr
from browser import CHROMIUM, open_page
from helpers import ROOT, command, counts, write_edf, write_notebook, write_patient
from typer.testing import CliRunner

import wbench as wb
from wbench.cli import app
from wbench.datasets.dataset import dataset_at
from wbench.runs.notebook import find_notebook
from wbench.runs.plan import plan

HOSTILE = "=1+1 <script>alert(1)</script> $x^$ {y}"
OWN = """
import sys
import pandas as pd
import wbench as wb
run = wb.start_run("before it was renamed", patient, data=data, out=out)
if patient == "quits":
    sys.exit(0)
if patient == "dies":
    __import__("os")._exit(1)
labels = list(run.recordings[0].events.label)
seen = {"patient": [repr(patient)], "label": labels, "gain": [gain], "python": [sys.executable]}
run.table("seen", pd.DataFrame(seen), labels[0])
run.say(labels[0])
"""


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    """The eigenspectrum study with one broken patient, and a user's notebook, in one output folder."""
    root = tmp_path_factory.mktemp("run") / "é {x}"
    write_patient(root / "data" / "01" / "a $x^$ {y}.edf", label=HOSTILE + " seizure")
    write_patient(root / "data" / "01" / "b.edf", seed=1, seconds=20)
    (root / "data" / "broken").mkdir()
    (root / "data" / "broken" / "c.edf").write_text("not EEG")
    study = [
        "reproduce",
        "eigenspectrum",
        "--data",
        root / "data",
        "--out",
        root / "out",
        "--set",
        "surrogates=40",
        "--jobs",
        "1",
    ]
    for patient in ("01", "cohort", "quits", "dies"):
        write_patient(root / "flat" / f"{patient}.edf", seconds=60, label=HOSTILE)
    own = write_notebook(
        root / "own.ipynb", "patient = None\ndata = None\nout = None\ngain = 1", OWN, "print('end')"
    )
    return (
        root,
        study,
        command(*study),
        command("run", own, "--data", root / "flat", "--out", root / "out", "--set", "gain=2.5"),
    )


@pytest.mark.xdist_group("runner")
class TestARun:
    def test_one_failure_is_named_and_stops_nothing_else(self, done):
        root, _, result, _ = done
        assert result.returncode == 1, result.stderr
        assert "FAILED eigenspectrum broken" in result.stdout
        assert "Note: The cohort is only 01." in result.stdout
        assert "2 of 3 notebooks succeeded" in result.stdout
        cohort = root / "out" / "eigenspectrum" / "cohort"
        assert "Patient broken failed" in (cohort / "notebook.html").read_text(encoding="utf-8")
        assert not (cohort.parent / "broken" / "notebook.ipynb").exists()
        tests = pd.read_csv(cohort / "tables" / "wilcoxon.csv")
        assert {"selection", "measure", "scale", "n", "statistic", "p", "p_holm", "median_difference"} <= set(
            tests
        )
        assert (len(tests), set(tests["selection"])) == (20, {"eigenvalue", "annotation"})
        assert (cohort / "tables" / "table_a1.csv").read_text().split("\n")[1].startswith("01,active,1,")
        assert (cohort / "figures" / "fig3_eigenvalues.pdf").read_bytes().startswith(b"%PDF")
        for notebook in root.glob("out/eigenspectrum/*/notebook.ipynb"):
            assert '"stderr"' not in notebook.read_text(encoding="utf-8")

    def test_results_open_lazily_and_the_run_is_recorded(self, done):
        out = done[0] / "out"
        with pytest.warns(wb.InputWarning, match=r"missing .*: broken \(failed\)"):
            results = wb.open_results(out, "eigenspectrum")
        assert (list(results), results["01"]["b"]["eigenvalue"].chunks is not None) == (["01"], True)
        direct = wb.wavelet_correlation(wb.resample(wb.bipolar(wb.open_eeg(done[0] / "data/01/b.edf")), 167))
        xr.testing.assert_allclose(results["01"]["b"]["eigenvalue"], direct["eigenvalue"], rtol=1e-7)
        record = json.loads((out / "eigenspectrum/01/run.json").read_text(encoding="utf-8"))
        assert (record["parameters"]["surrogates"], len(record["inputs"]["b"]["b.edf"])) == (40, 64)
        assert record["versions"]["wbench"] == wb.__version__
        with pytest.raises(ValueError, match="failed: .*not an EDF"):
            wb.open_results(out, "eigenspectrum", "broken")

    def test_an_unchanged_rerun_runs_nothing(self, done):
        assert invoke(*done[1]).output.count("up to date") == 2

    def test_a_users_notebook(self, done):
        root, _, _, result = done
        assert result.returncode == 1
        assert "own quits: The notebook called sys.exit" in result.stdout
        assert "own dies: The notebook's kernel stopped with exit status 1." in result.stdout
        seen = pd.read_csv(root / "out/own/01/tables/seen.csv").iloc[0].tolist()
        assert seen == ["'01'", f"'{HOSTILE}", 2.5, sys.executable]
        assert r"\textless{}script" in (root / "out/own/01/tables/seen.tex").read_text()
        assert len(list(root.glob("out/own/cohort~*/tables/seen.csv"))) == 1

    @pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on PATH; set WBENCH_CHROMIUM to one")
    def test_a_copy_of_the_report_works_offline_and_text_stays_text(self, done, tmp_path):
        copy = shutil.copytree(done[0] / "out", tmp_path / "copy", ignore=shutil.ignore_patterns("store"))
        with open_page() as (page, problems):
            page.goto((copy / "index.html").as_uri())
            page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
            page.evaluate("document.querySelectorAll('img').forEach(image => image.loading = 'eager')")
            page.wait_for_function("() => [...document.images].every(image => image.naturalWidth)")
            shown = page.evaluate("[...document.images].map(image => image.getAttribute('src'))")
            saved = [path.relative_to(copy).as_posix() for path in copy.glob("*/*/figures/*.png")]
            summary = "eigenspectrum/cohort/figures/fig3_eigenvalues.png"
            assert sorted(shown) == sorted([summary, *saved])
            text = page.inner_text("body")
            assert text.index("Fig. 3") < text.index("The study's claims beside") < text.index("Fig. 1")
            assert HOSTILE in text
            assert text.index("Conlon") < text.index("The study's claims beside")
            assert "eigenspectrum, broken" in text
            for link in page.evaluate("[...document.links].map(a => a.href)"):
                assert unquote(urlparse(link).path).startswith(copy.as_posix())
                assert (copy / unquote(urlparse(link).path)).is_file()
            page.goto((copy / "own/01/notebook.html").as_uri())
            assert HOSTILE in page.inner_text("body")
            page.goto((copy / "eigenspectrum/01/notebook.html").as_uri())
            assert page.locator("math mfrac").count() > 0
            assert page.locator("img").count() == sum("/01/" in name for name in saved) > 0
            assert problems == []


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--data", "gone"], "does not exist"),
        (["--data", "siena"], "use --dataset siena"),
        (["--data", "empty.edf"], "is empty"),
        (["--data", "text.edf"], "not an EDF"),
        (["--data", "short.edf"], "short.edf: The recording is 3 s long, shorter than one window"),
        (["--data", "ok.edf", "--set", "levels=9"], "levels=9 is too many"),
        (["--data", "ok.edf", "--set", "windw=4"], "Unknown parameter 'windw'. Did you mean 'window'"),
        (["--data", "ok.edf", "--set", "window=long"], "window must be a number"),
        (["--data", "ok.edf", "--set", "window"], "NAME=VALUE"),
        (["--data", "ok.edf", "--set", "patient=x"], "Use --patient"),
        (["--data", "ok.edf", "--set", "freqs=[120]"], "Nyquist"),
        (["--data", "ok.edf", "--patient", "okk"], "Unknown patient 'okk'. Did you mean 'ok'"),
        (["--data", "ok.edf", "--dataset", "demo"], "not both"),
        (
            ["eigenspectrum", "--data", "ok.edf", "--set", "reference=[0, 30]"],
            "Unknown parameter 'reference'",
        ),
        (["detector", "--data", "ok.edf", "--set", "reference=[0, 30]"], "needs 3 patients"),
        (["detector", "--data", "ok.edf", "--set", "reference=non-seizure"], "must not see"),
        (["detector", "--data", "ok.edf"], "Set `reference`"),
        (["features", "--data", "ok.edf", "--set", "close_ups=all"], "close_ups"),
        (["ok.edf"], "Recordings go after --data"),
        (["--set", "reference=[0,", "30]"], "Put a list in quotes"),
        (["feature"], "Did you mean 'features'"),
    ],
)
def test_errors_come_before_any_notebook_starts(tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty.edf").touch()
    (tmp_path / "text.edf").write_text("hello")
    write_patient(tmp_path / "short.edf", seconds=3)
    write_patient(tmp_path / "ok.edf")
    with pytest.raises(wb.InputError, match=cause):
        invoke("reproduce", *arguments)
    assert not (tmp_path / "results").exists()


def test_a_short_file_is_refused_although_a_longer_one_of_its_form_passed(tmp_path):
    for patient, seconds in {"a": 70, "b": 3, "c": 20}.items():
        write_patient(tmp_path / "data" / patient / "night.edf", seconds=seconds)
    notebook = find_notebook("eigenspectrum_patient")
    jobs = plan([notebook], [notebook.defaults], dataset_at(tmp_path / "data"), [], tmp_path / "out", False)
    assert [job.patient for job in jobs if "shorter than one window" in job.error] == ["b"]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("x = 1", "which patient"),
        ("patient = None\nname = patient", "derived from patient"),
        ("patient = (", "not Python"),
    ],
)
def test_notebooks_that_cannot_be_parameterised(tmp_path, cell, cause):
    with pytest.raises(ValueError, match=cause):
        find_notebook(str(write_notebook(tmp_path / "a.ipynb", cell)))


def test_a_workspace_keeps_and_runs_its_edits(tmp_path, monkeypatch):
    shipped = [*ROOT.glob("notebooks/*.ipynb"), ROOT / "data_catalog.yaml"]
    assert f"Added {len(shipped)} files" in invoke("init", tmp_path / "lab").output
    edited = write_notebook(
        tmp_path / "lab/notebooks/features_patient.ipynb",
        "patient = None\nmine = 3\nmore = 1",
        "open('ran', 'w').write(f'{mine} {more}')",
    )
    (tmp_path / "lab/data_catalog.yaml").write_text(
        "version: 1\ndatasets: {ward: {path: ../a.edf, parameters: {mine: 4, more: 5, levels: 3}}}"
    )
    write_patient(tmp_path / "a.edf")
    assert invoke("init", tmp_path / "lab").output.count("Kept your") == 2
    monkeypatch.chdir(edited.parents[1])
    assert invoke("run", "features_patient", "--dataset", "ward", "--set", "more=6").exit_code == 0
    assert (tmp_path / "lab/results/ward/features/a/ran").read_text() == "4 6"
    gc.collect()  # a socket or event loop that the run left open warns here, which fails the test


def test_inspect(tmp_path):
    labels, stamps = ["EEG T3-REF", "[red]\x1b", "ECG"], [*range(10), *range(15, 25)]
    write_edf(
        tmp_path / "a.edf",
        counts(),
        labels,
        records=20,
        stamps=stamps,
        marks=[b"+16\x14sz\x14"],
        header={"patient": "Jo_Secret"},
    )
    (tmp_path / "b.edf").write_text("no")
    result = invoke("inspect", tmp_path)
    for fact in (
        "2: T7, [red]?",
        "32 Hz",
        "25 s",
        "10 to 15 s",
        "16 s with no end",
        "ECG (not EEG)",
        "time stamps show gaps",
        "UNREADABLE",
    ):
        assert result.output.count(fact) == 1
    assert (result.exit_code, "Secret" in result.output) == (1, False)
    (tmp_path / "a.csv").write_text("onset,duration\n1:15,2")
    result = invoke("inspect", "--data", tmp_path / "a.edf")
    assert (result.exit_code, "32 Hz" in result.output, "BAD EVENTS" in result.output) == (1, True, True)


def test_a_cohort_runs_the_workspaces_own_patient_notebook_wherever_the_results_go(tmp_path, monkeypatch):
    invoke("init", tmp_path / "lab")
    keep = "wb.start_run('mine', data=data, out=out).keep('summary', xr.DataArray(7))"
    read = "open('seen', 'w').write(str(wb.start_cohort('mine', data=data, out=out).summaries()['a'].value.item()))"
    for name, given, code in (("patient", "patient", keep), ("cohort", "patients", read)):
        notebook = tmp_path / f"lab/notebooks/mine_{name}.ipynb"
        write_notebook(notebook, f"{given} = data = out = None", "import xarray as xr, wbench as wb", code)
    monkeypatch.chdir(tmp_path / "lab")
    result = invoke(
        "run", "mine_cohort", "--data", write_patient(tmp_path / "a.edf"), "--out", tmp_path / "out"
    )
    assert result.exit_code == 0, result.output
    assert (tmp_path / "out/mine/cohort/seen").read_text() == "7"
