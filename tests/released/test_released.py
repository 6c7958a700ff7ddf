"""Programs, notebooks, catalogs and results made with a released commit keep working."""

import json
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, run_cells, write_patient

import wbench as wb
from released import snapshot
from released.snapshot import HERE, RELEASES
from wbench.plotting.stored_figures import load_figure
from wbench.report.index import write_report
from wbench.report.methods import write_methods

FIRST, SECOND = (HERE / release for release in RELEASES)
INTERFACES = {release: json.loads((HERE / release / "interface.json").read_text()) for release in RELEASES}


def pinned(section):
    return [
        pytest.param(name, old, id=f"{release}-{name}")
        for release, interface in INTERFACES.items()
        for name, old in interface.get(section, {}).items()
    ]


def assert_accepts_every_old_call(new, old):
    positional = [p for p in old if p[1].startswith(("POSITIONAL", "VAR_POS"))]
    assert new[: len(positional)] == positional
    assert not [p for p in old if p not in new]
    assert not [p for p in new if p not in old and p[2] == "required" and not p[1].startswith("VAR")]


@pytest.mark.parametrize(("name", "old"), pinned("functions"))
def test_functions(name, old):
    assert_accepts_every_old_call(snapshot.function_signature(name), old)


@pytest.mark.parametrize(
    "change", [lambda s: s[1:], lambda s: s[::-1], lambda s: [*s, ["x", "K", "required"]]]
)
def test_a_changed_signature_is_noticed(change):
    old = INTERFACES["6f2edb9"]["functions"]["wbench.bandpass"]
    with pytest.raises(AssertionError):
        assert_accepts_every_old_call(change(old), old)


def test_datasets_recordings_and_runs(tmp_path):
    write_patient(tmp_path / "data/01/a.edf")
    run = wb.start_run("own", data=tmp_path / "data", out=tmp_path / "out")
    for interface in INTERFACES.values():
        for name, old in interface["run"].items():
            assert_accepts_every_old_call(snapshot.signature(getattr(run, name)), old)
    (recording,) = run.recordings
    assert (run.patient, run.folder) == ("01", tmp_path / "out/own/01")
    assert (recording.patient, recording.name, recording.path) == ("01", "a", tmp_path / "data/01/a.edf")
    assert (recording.mains, recording.remarks, recording.eeg.dims) == (None, [], ("channel", "time"))
    assert list(run.participants.index) == ["01"]
    cohort = wb.open_cohort(tmp_path / "data")
    assert (cohort.patients, cohort.recordings, cohort.credit) == (["01"], [recording], "")
    assert list(recording.events) == ["onset", "duration", "label", "is_seizure"]
    assert wb.wilcoxon([1], [2])._fields == ("n", "statistic", "p", "median_difference", "effect_size")
    assert issubclass(wb.InputError, ValueError) and issubclass(wb.InputWarning, UserWarning)


@pytest.mark.parametrize(("name", "old"), pinned("commands"))
def test_commands(name, old):
    now = snapshot.commands()[name]
    assert not [option for option in old if option not in now]


@pytest.mark.parametrize(
    "path", sorted(HERE.glob("*/notebooks/*.ipynb")), ids=lambda path: f"{path.parts[-3]}-{path.stem}"
)
def test_notebook_parameters(path):
    old, new = map(snapshot.notebook_parameters, (path, ROOT / "notebooks" / path.name))
    assert old.keys() <= new.keys()
    old.pop("close_ups", None)  # how many are drawn changes no result
    assert {name: new[name] for name in old} == old


def assert_same_numbers(folder, release, but=()):
    """Every number of every table. Text may be reworded, and columns added."""
    with zipfile.ZipFile(HERE / release / "tables.zip") as archive:
        names = [name for name in archive.namelist() if name.startswith(f"{folder.name}/")]
        names = [name for name in names if not name.endswith(but)]
        assert names
        for name in names:
            old, new = pd.read_csv(archive.open(name)), pd.read_csv(folder.parent / name)
            assert (set(old) <= set(new), len(old)) == (True, len(new)), name
            numbers = old.select_dtypes("number")
            np.testing.assert_allclose(new[list(numbers)], numbers, rtol=1e-4, atol=1e-5, err_msg=name)


STUDIES = ("eigenspectrum", "features", "crosscorrelation", "detector")


@pytest.mark.parametrize(
    ("release", "study"),
    [("6f2edb9", study) for study in STUDIES]
    + [("952edde", study) for study in (*STUDIES, "onset", "your_question")],
)
def test_copied_notebooks_give_the_same_numbers(release, study, tmp_path):
    assert_same_numbers(snapshot.run_study(study, tmp_path, HERE / release / "notebooks"), release)


@pytest.mark.parametrize("study", ["eigenspectrum", "features", "crosscorrelation", "onset"])
def test_todays_notebooks_give_the_same_numbers_too(study, tmp_path):
    of_logarithms = ("wilcoxon.csv", "differences.csv") if study == "features" else ()
    assert_same_numbers(snapshot.run_study(study, tmp_path, ROOT / "notebooks"), "952edde", but=of_logarithms)


@pytest.mark.parametrize("release", RELEASES)
def test_the_copied_tutorial_runs(release):
    assert run_cells("explore", HERE / release / "notebooks")["shown"].dims == ("channel", "window")


@pytest.mark.parametrize("release", RELEASES)
def test_the_catalog_of_format_1_opens(release, tmp_path):
    text = (HERE / release / "catalog-format-1.yaml").read_text(encoding="utf-8")
    (tmp_path / "data_catalog.yaml").write_text(text.replace("\n  # ", "\n  "), encoding="utf-8")
    catalog = wb.open_catalog(tmp_path)
    assert list(catalog) == ["demo", "chbmit", "siena", "ward"]
    siena = catalog["siena"]
    assert (siena.name, siena.path, "CC BY 4.0" in siena.credit) == ("siena", tmp_path / "data/siena", True)
    assert catalog["demo"].patients == [f"sim0{k}" for k in range(1, 9)]


def test_results_of_format_1_open_and_a_later_format_is_refused(tmp_path):
    """The archive holds the results for a noisy 10 Hz sine and its negative."""
    with zipfile.ZipFile(FIRST / "results-format-1.zip") as archive:
        archive.extractall(tmp_path)
    ds = wb.open_results(tmp_path, "eigenspectrum", "01")["01"]
    np.testing.assert_allclose(ds["eigenvalue"].sel(mode=1), 2)
    assert (list(ds["channel"].values), ds.attrs["sfreq"]) == (["Fp1", "Fp2"], 167)
    assert ds["energy"][0, :, 0].idxmax() == 4
    record = tmp_path / "eigenspectrum/01/run.json"
    record.write_text(json.dumps(json.loads(record.read_text()) | {"format": 99}))
    with pytest.raises(ValueError, match="format version 99"):
        wb.open_results(tmp_path, "eigenspectrum")


@pytest.fixture
def format_2(tmp_path):
    """Patient 01 lacks O1 and O2 and has four contacts, 02 has contacts alone, and 03 was not run."""
    with zipfile.ZipFile(SECOND / "results-format-2.zip") as archive:
        archive.extractall(tmp_path / "out")
    return tmp_path / "out"


def test_results_of_format_2_open_with_their_events(format_2):
    means = wb.by_period(wb.open_results(format_2, "eigenspectrum"))["eigenvalue"].sel(mode=1, scale=1)
    np.testing.assert_allclose(means, [[2.035640895, 2.012453820], [1.120147785, 1.090566627]])


def test_results_of_format_2_give_their_report_and_the_same_account_of_the_channels(format_2, tmp_path):
    write_methods(format_2, tmp_path)
    new = (tmp_path / "methods.md").read_text(encoding="utf-8").split("\n\n")
    old = (SECOND / "methods-format-2.txt").read_text(encoding="utf-8").split("\n\n")
    assert new[:6] == old[:6]  # the data, who was left out, and the montage
    write_report(format_2)
    page = (format_2 / "index.html").read_text(encoding="utf-8")
    assert page.count("P7-O1, P3-O1, P4-O2, P8-O2") == 2  # in its note, and in the table of data quality


def test_a_stored_figure_of_format_1_gives_the_same_numbers(tmp_path):
    wb.save_figure(load_figure(SECOND / "figure-format-1.npz"), tmp_path / "again.pdf")
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "again.csv"), pd.read_csv(SECOND / "figure-format-1.csv")
    )


def test_reviewed_marks_replace_the_recordings_own(tmp_path):
    path = write_patient(tmp_path / "a.edf")
    shutil.copy(SECOND / "a_reviewed.tsv", tmp_path)
    assert wb.read_events(path).to_numpy().tolist() == [
        [5, 0, "=spike, né", False],
        [20, 2, "seizure?", False],
        [44, 17.5, "focal seizure", True],
    ]


def test_a_model_of_format_1_gives_the_same_scores():
    detector = wb.load_detector(SECOND / "detector-format-1.json")
    for name, old in INTERFACES["952edde"]["detector"].items():
        assert_accepts_every_old_call(snapshot.signature(getattr(detector, name)), old)
    old = pd.read_csv(SECOND / "detector-scores.csv")
    assert old["score"].nunique() > 1
    np.testing.assert_allclose(detector.score(snapshot.probe_signal()), old["score"], rtol=1e-5)
