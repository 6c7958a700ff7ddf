"""A notebook that was changed, or run by hand with other values, says so."""

import shutil

import pytest
from helpers import ROOT, command, edit_cell, run_cells, write_patient

from wbench.report.methods import write_methods
from wbench.runs.edits import is_edited
from wbench.runs.record import read_record

pytestmark = pytest.mark.filterwarnings("ignore::wbench.InputWarning")


@pytest.fixture
def data(tmp_path):
    for seed, patient in enumerate(("01", "02")):
        write_patient(tmp_path / f"data/{patient}/a.edf", seed)
    return tmp_path / "data"


def test_a_run_by_hand_records_its_parameters_cell_and_the_cohort_tells_of_a_difference(data, tmp_path):
    where = {"data": data, "out": tmp_path / "out"}
    for patient, threshold in (("01", 0.25), ("02", 1.5)):
        run_cells("eigenspectrum_patient", patient=patient, active_threshold=threshold, close_ups=0, **where)
    recorded = read_record(tmp_path / "out/eigenspectrum/01").parameters
    assert (recorded["active_threshold"], recorded["map_seizure"]) == (0.25, 1) and "out" not in recorded
    run_cells("eigenspectrum_cohort", **where)
    notes = [item["text"] for item in read_record(tmp_path / "out/eigenspectrum/cohort").items]
    assert any("active_threshold is 0.25 for 01, 1.5 for 02" in text for text in notes)


def test_no_shipped_or_released_notebook_counts_as_edited_nor_do_parameters_and_comments(tmp_path):
    for path in (*ROOT.glob("notebooks/*_*t.ipynb"), *ROOT.glob("tests/released/*/notebooks/*_*t.ipynb")):
        assert not is_edited(path, path.stem.partition("_")[0]), path
    copy = tmp_path / "copy.ipynb"
    shutil.copy(ROOT / "notebooks/features_patient.ipynb", copy)
    edit_cell(copy, "sfreq = 200", "sfreq = 100")
    edit_cell(copy, "run.overview()", "run.overview()  # mine\n")
    assert not is_edited(copy, "features")
    edit_cell(copy, "smooth=smooth", "smooth=None")
    assert is_edited(copy, "features") and not is_edited(copy, "my_own")


def test_the_methods_and_the_report_follow_a_notebook_with_t_tests(data, tmp_path):
    shutil.copytree(ROOT / "notebooks", tmp_path / "notebooks")
    shutil.copy(ROOT / "data_catalog.yaml", tmp_path)
    with_t = (
        'run.table("wilcoxon", wb.compare(*(means.sel(period=each) for each in (events, rest)), test="t"))'
    )
    edit_cell(tmp_path / "notebooks/crosscorrelation_cohort.ipynb", "run.compare_groups(means, by)", with_t)
    done = command(
        "reproduce", "crosscorrelation", "--data", data, "--out", "out", "--set=freqs=[6]", cwd=tmp_path
    )
    assert done.returncode == 0, done.stdout + done.stderr
    write_methods(tmp_path / "out", tmp_path)
    text = (tmp_path / "methods.md").read_text(encoding="utf-8")
    assert "paired t tests" in text and "Wilcoxon" not in text
    assert "**Check: the notebook's code for the cohort differs" in text
    assert "Edited: the notebook" in (tmp_path / "out/index.html").read_text(encoding="utf-8")
