"""The shipped notebooks' code. test_runner.py runs the eigenspectrum ones through Papermill."""

import json
import warnings

import pandas as pd
import pytest
from helpers import ROOT, run_cells, write_patient

import wbench as wb


@pytest.fixture
def where(tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", wb.InputWarning)  # a kernel shows them as notes
        for seed in range(3):
            write_patient(tmp_path / "data" / f"p{seed}.edf", seed)
        yield {
            "data": tmp_path / "data",
            "out": tmp_path / "out",
            "reference": [0, 20],
            "patients": ["p0"],
            "surrogates": 40,
        }


def table(where, study, name):
    return pd.read_csv(where["out"] / study / "cohort" / "tables" / f"{name}.csv")


def test_features(where):
    run_cells("features_patient", **where)
    run_cells("features_cohort", **where)
    assert len(table(where, "features", "table1_seizure").dropna(subset="three_way")) == 84
    assert (
        table(where, "features", "wilcoxon")
        .query("measure == 'RAA' and scale == 5")["median_difference"]
        .item()
        > 0.2  # in log10
    )


def test_crosscorrelation(where):
    run_cells("crosscorrelation_patient", **where)
    run_cells("crosscorrelation_cohort", **where)
    assert (
        table(where, "crosscorrelation", "wilcoxon").query("measure == 'max_wcc'")["median_difference"].min()
        > 0.2
    )


def test_detector(where):
    variables = run_cells("detector", **where | {"patients": None})
    auc = table(where, "detector", "window_auc")
    assert (list(auc), len(auc)) == (["model", "patient", "auc"], 87 * 3)
    assert auc.query("model in ['all', 'line_length']")["auc"].min() > 0.95
    for ds in variables["results"].values():
        assert ds["scored"].values.tolist() == [False] * 10 + [True] * 25
    assert wb.read_events(where["out"] / "detector/cohort/events/all/p1/p1_events.tsv")["is_seizure"].any()
    assert list(wb.open_results(where["out"], "detector", "p2")) == ["p2"]


def test_the_tutorial():
    variables = run_cells("explore")
    (seizure,) = variables["seizures"].itertuples()
    assert seizure.onset < variables["largest"].idxmax() < seizure.onset + seizure.duration
    assert variables["shown"].dims == ("channel", "window")


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_committed_without_outputs(path):
    assert not any(cell.get("outputs") for cell in json.loads(path.read_text(encoding="utf-8"))["cells"])


def test_a_question_of_ones_own(where):
    variables = run_cells("your_question", **where | {"patients": None})
    assert (variables["test"]["n"].item(), variables["test"]["effect_size"].item()) == (3, -1)
    assert len(table(where, "your_question", "by_channel")) == 18
    assert table(where, "your_question", "groups")["n"].tolist() == [3, 3]
