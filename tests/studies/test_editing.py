"""A researcher edits one cell of a copy, and the tables, figures, claims and Methods follow."""

import json
import shutil
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, edit_cell, run_cells, write_patient
from scipy import stats

import wbench as wb
from wbench.plotting.numbers import numbers_of
from wbench.plotting.stored_figures import load_figure
from wbench.report.index import write_report
from wbench.report.methods import write_methods

pytestmark = [pytest.mark.filterwarnings("ignore::wbench.InputWarning"), pytest.mark.xdist_group("editing")]
PATIENTS = ["p0", "p1"]


@dataclass
class Outcome:
    folder: Path  # the study's
    patient: dict  # the variables of the last patient's notebook
    cohort: dict
    methods: str

    def table(self, name, run="cohort"):
        return pd.read_csv(self.folder / run / "tables" / f"{name}.csv")

    def figure(self, name, run="cohort"):
        return numbers_of(load_figure(self.folder / run / "figures" / f"{name}.npz"))


@pytest.fixture(scope="module")
def run_copy(tmp_path_factory):
    data = tmp_path_factory.mktemp("data")
    for seed, patient in enumerate(PATIENTS):
        write_patient(data / f"{patient}.edf", seed)
    shipped = {}

    def run(study, notebook=None, old=None, new=None):
        """By hand, as in JupyterLab, which names the open notebook to its kernel."""
        if notebook is None and study in shipped:
            return shipped[study]
        root = tmp_path_factory.mktemp(study)
        shutil.copytree(ROOT / "notebooks", root / "notebooks")
        if notebook:
            edit_cell(root / "notebooks" / f"{study}_{notebook}.ipynb", old, new)
        given = {"data": data, "out": root / "out", "reference": [0, 20], "surrogates": 40, "close_ups": 0}
        with pytest.MonkeyPatch.context() as patch, chdir(root / "notebooks"):
            patch.setenv("JPY_SESSION_NAME", f"{study}_patient.ipynb")
            for name in PATIENTS:
                patient = run_cells(f"{study}_patient", root / "notebooks", patient=name, **given)
            patch.setenv("JPY_SESSION_NAME", f"{study}_cohort.ipynb")
            cohort = run_cells(f"{study}_cohort", root / "notebooks", **given)
        write_methods(root / "out", root)
        outcome = Outcome(root / "out" / study, patient, cohort, (root / "methods.md").read_text("utf-8"))
        return outcome if notebook else shipped.setdefault(study, outcome)

    return run


def assert_it_follows(edited, shipped, figure, new):
    assert not edited.table("wilcoxon").equals(shipped.table("wilcoxon"))
    assert not edited.table("claims").equals(shipped.table("claims"))
    assert figure is None or edited.figure(figure) != shipped.figure(figure)
    assert (
        "**Check: the notebook's code" in edited.methods
        and "Check: the notebook's code" not in shipped.methods
    )
    assert any(line.startswith("    + ") and new in line for line in edited.methods.splitlines())
    write_report(edited.folder.parent)
    assert "Edited: the notebook" in (edited.folder.parent / "index.html").read_text("utf-8")


def test_a_band_pass_before_the_eigenspectrum(run_copy):
    new = "eeg = wb.bandpass(eeg, 1, 15)"
    edited = run_copy("eigenspectrum", "patient", "def filtered(eeg):", f"def filtered(eeg):\n    {new}")
    shipped = run_copy("eigenspectrum")
    assert_it_follows(edited, shipped, "fig4_energy", new)
    assert edited.table("table_a1").query("scale == 1")["energy"].max() < 0.02
    assert shipped.table("table_a1").query("scale == 1 and period == 'normal'")["energy"].min() > 0.3
    bands = [next(iter(outcome.patient["bands"].values()))["chance"] for outcome in (edited, shipped)]
    assert not np.allclose(*bands)
    assert "**The code below adds to the preparation of the signal.**" in edited.methods


def test_active_as_the_top_tenth_of_windows(run_copy):
    new = "active = level > level.quantile(0.9)"
    edited = run_copy("eigenspectrum", "patient", "active = level > active_threshold", new)
    shipped = run_copy("eigenspectrum")
    assert_it_follows(edited, shipped, "fig3_eigenvalues", new)
    assert edited.table("active_windows")["active"].tolist() == [7, 7]  # of 66
    assert not edited.table("control").equals(shipped.table("control"))
    level = edited.patient["curves"]["largest"].sel(scale=1).values
    found = edited.table("table_a1").query("patient == 'p1' and period == 'active' and scale == 1")
    assert found["largest_eigenvalue_sdu"].item() == pytest.approx(np.sort(level)[-7:].mean())
    assert "exceeded 1.5" in shipped.methods and "exceeded 1.5" not in edited.methods


@pytest.mark.parametrize(
    ("study", "call"),
    [
        ("eigenspectrum", "means.sel(period=second))"),
        ("crosscorrelation", "means.sel(period=rest))"),
        ("features", 'means.sel(period="non-seizure"))'),
    ],
)
def test_t_tests(run_copy, study, call):
    edited = run_copy(study, "cohort", call, f'{call[:-1]}, test="t")')
    row = edited.table("wilcoxon").iloc[1]
    theirs = stats.ttest_rel(*edited.cohort["means"][row["measure"]].sel(scale=row["scale"]).values.T)
    assert (row["p"], row["statistic"]) == (pytest.approx(theirs.pvalue), pytest.approx(theirs.statistic))
    assert "paired t tests" in edited.methods and "Wilcoxon" not in edited.methods
    if study != "features":  # whose claims are about correlations
        assert_it_follows(edited, run_copy(study), None, 'test="t"')
        said = " ".join(edited.table("claims")["in_this_data"])
        assert "mean difference" in said and "median difference" not in said


def test_the_median_over_channels(run_copy):
    new = 'result.energy.median("channel")'
    edited = run_copy("eigenspectrum", "patient", 'result.energy.mean("channel")', new)
    shipped = run_copy("eigenspectrum")
    assert_it_follows(edited, shipped, "fig4_energy", new)
    assert edited.figure("fig2_energy", "p1") != shipped.figure("fig2_energy", "p1")
    (result,) = edited.patient["results"].values()
    ictal = np.median(result["energy"].sel(scale=4, window=slice(45, 60)), axis=0).mean()
    found = edited.table("table_a1_by_annotation").query(
        "patient == 'p1' and period == 'ictal' and scale == 4"
    )
    assert found["energy"].item() == pytest.approx(ictal)
    assert "averaged over channels" in shipped.methods and "averaged over channels" not in edited.methods


@pytest.mark.filterwarnings("ignore:All-NaN slice")
def test_the_median_over_pairs(run_copy):
    new = 'wcc.max_wcc.median("pair")'
    edited = run_copy("crosscorrelation", "patient", 'wcc.max_wcc.mean("pair")', new)
    assert_it_follows(edited, run_copy("crosscorrelation"), "states", new)


def test_a_feature_of_ones_own_as_a_tenth(run_copy):
    new = 'features["LL"] = wb.map_windows(lambda x: abs(np.diff(x)).mean(axis=1), eeg, window=2)'
    edited = run_copy(
        "features", "patient", "    return study.to_store(", f"    {new}\n    return study.to_store("
    )
    assert_it_follows(edited, run_copy("features"), "fig1_correlations", new)
    assert (len(edited.table("pairs")), len(edited.table("table1_seizure"))) == (2 * 45, 120)
    assert edited.table("table1_seizure")["published"].count() == 84
    assert (
        "LL" in set(edited.table("wilcoxon")["measure"])
        and " of 45" in edited.table("claims")["in_this_data"][0]
    )
    assert "the further feature LL" in edited.methods

    stored = [
        ds
        for patient in wb.open_results(edited.folder.parent, "features").values()
        for ds in patient.values()
    ]
    ictal = [ds[["LL", "RAA"]].sel(scale=5, window=slice(45, 59.9)).to_dataframe() for ds in stored]
    r = pd.concat(ictal)[["LL", "RAA"]].corr().iloc[0, 1]
    found = edited.cohort["r2"].sel(state="seizure", scale=5, feature="RAA", feature_b="LL")
    assert float(found) == pytest.approx(r**2)


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*_*t.ipynb")), ids=lambda path: path.stem)
def test_a_studys_cells_are_short_and_call_nothing_that_is_kept_only_for_released_notebooks(path):
    cells = [cell for cell in json.loads(path.read_text("utf-8"))["cells"] if cell["cell_type"] == "code"]
    assert max(len(cell["source"]) for cell in cells if cell["id"] != "parameters") <= 24
    code = "".join(line for cell in cells for line in cell["source"])
    assert not [
        name
        for name in ("study.analyse", "study.courses", "study.chance,", "tables.wilcoxon")
        if name in code
    ]
