"""Each study says no to sham seizures and yes to a planted effect, and its verdicts can fail."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import run_cells, write_table

import wbench as wb
from wbench.measures.labels import dyadic_scales
from wbench.runs.run import Run
from wbench.studies.crosscorrelation import tables as wcc_tables
from wbench.studies.eigenspectrum import tables
from wbench.studies.features import figures as feature_figures

pytestmark = pytest.mark.filterwarnings("ignore::wbench.InputWarning")
ONSET, DURATION, LENGTH = 60, 30, 120  # s
PEOPLE = 8


def planted(eeg, rng):
    """Theta and fast activity, which all electrodes share with gains of their own."""
    time = eeg["time"].values
    noise = wb.from_numpy(rng.normal(size=(1, len(time))), eeg.sfreq)
    source = 400 * wb.bandpass(noise, 4, 8).values + 60 * wb.bandpass(noise, 22, 40).values
    return eeg + rng.normal(size=(len(eeg), 1)) * source * ((time >= ONSET) & (time < ONSET + DURATION))


@pytest.fixture
def study_of(shared, tmp_path, monkeypatch):
    """Run a study on two minutes of each of 8 resting people, and give the cohort's tables. It draws no figure."""
    monkeypatch.setattr(Run, "figure", lambda *arguments: None)
    monkeypatch.setattr(feature_figures, "around_seizures", lambda *arguments, **options: [])

    def run(study, kind):
        rng = np.random.default_rng(0)
        paths = sorted(shared.glob("data/resting/*/*_EC.edf"))[:PEOPLE]
        for path in paths:
            eeg = wb.open_eeg(path).sel(time=slice(LENGTH - 1e-6))
            target = tmp_path / "data" / path.parent.name / "a.edf"
            target.parent.mkdir(parents=True)
            wb.write_edf(target, planted(eeg, rng) if kind == "planted" else eeg)
            row = f"0\t{LENGTH}\tbckg" if kind == "no seizure" else f"{ONSET}\t{DURATION}\tsz"
            write_table(target.with_name("a_events.tsv"), f"onset\tduration\teventType\n{row}\n")
        given = {"data": tmp_path / "data", "out": tmp_path / "out", "notch": 50, "reference": "non-seizure"}
        for path in paths:
            run_cells(f"{study}_patient", patient=path.parent.name, surrogates=40, close_ups=0, **given)
        run_cells(f"{study}_cohort", **given)
        found = {path.stem: pd.read_csv(path) for path in tmp_path.glob(f"out/{study}/cohort/tables/*.csv")}
        shutil.rmtree(tmp_path / "out")
        return found

    return run


def findings(found):
    tests = found["wilcoxon"].query("selection == 'annotation'")
    assert (tests["n"] == PEOPLE).all()
    rises = tests[tests["p_max_t"] < 0.05]
    return {(row.measure, row.scale, int(np.sign(row.effect_size))) for row in rises.itertuples()}


def verdicts(found, words):
    return found["claims"].set_index("claim")["verdict"].filter(like=words).tolist()


def test_the_eigenspectrum_on_sham_seizures(study_of):
    found = study_of("eigenspectrum", "sham")
    assert not findings(found)
    assert not [verdict for verdict in verdicts(found, "rises") if verdict.startswith("agrees")]
    assert verdicts(found, "eigenvalue rises at scale 1, in active")[0].startswith("also found without")


def test_the_eigenspectrum_on_a_planted_effect(study_of):
    found = study_of("eigenspectrum", "planted")
    assert {("largest_eigenvalue", 2, 1), ("largest_eigenvalue", 4, 1)} <= findings(found)
    assert verdicts(found, "rises at scale 2, in annotated") == ["agrees"]
    assert verdicts(found, "change at scale 4, in annotated") == ["disagrees"]
    assert found["active_windows"]["ictal_share"].median() > 0.7


def test_the_features_on_sham_seizures(study_of):
    assert not findings(study_of("features", "sham"))


def test_the_features_on_a_planted_effect(study_of):
    found = study_of("features", "planted")
    assert {("RAA", 5, 1), ("RP", 5, 1), ("RG", 5, 1)} <= findings(found)
    assert set(found["wilcoxon"].query("measure in ['RP', 'BV']")["tested"]) == {"log10 RP", "BV"}


def test_the_crosscorrelation_on_sham_seizures(study_of):
    found = study_of("crosscorrelation", "sham")
    assert not findings(found)
    assert verdicts(found, "differs")[0].startswith("not significant")


def test_the_crosscorrelation_on_a_planted_effect(study_of):
    found = study_of("crosscorrelation", "planted")
    # At 7.7 Hz. Some of these files have a line at 5 to 6 Hz, where MaxWCC may be high already.
    assert {("max_wcc", 1, 1), ("share_above_chance", 1, 1)} <= findings(found)
    assert verdicts(found, "differs") == ["agrees"]


def made_up(active, control, *, ictal_windows=10, spread=0.1):
    """Ten patients' summaries, in which active windows are higher by these amounts with and without seizures."""
    rng = np.random.default_rng(0)
    labels = {"period": ["active", "normal"], "measure": ["largest_eigenvalue", "energy"]}

    def means(rise):
        values = rng.normal(0, spread, (2, 2, 5))
        values[0] += rise
        return ("period", "measure", "scale"), values

    def summary():
        dims, values = means(active)
        variables = {
            "mean": (("selection", *dims), [values, values if ictal_windows else values * np.nan]),
            "control": means(control),
            "windows": (("selection", "period"), [[10, 90], [ictal_windows, 90]]),
            "mirror": ("scale", [-0.9] * 5),
            "control_mirror": ("scale", [-0.9] * 5),
        }
        return xr.Dataset(
            variables, labels | {"selection": ["eigenvalue", "annotation"]} | dyadic_scales(167, 5)
        )

    return {f"p{k}": summary() for k in range(10)}


@pytest.mark.parametrize(
    ("summaries", "claim", "verdict"),
    [
        (made_up(2, 0), "rises at scale 2, in active", "agrees"),
        (made_up(2, 2), "rises at scale 2, in active", "also found without seizures"),
        (made_up(2, 2), "rises at scale 2, in annotated", "agrees"),
        (made_up(2, np.nan), "rises at scale 2, in active", "found, but not checked without seizures"),
        (made_up(2, 0, ictal_windows=0), "rises at scale 2, in active", "cannot be tested on this data"),
        (made_up(0, 0), "change at scale 3, in annotated", "agrees: the interval lies within ±0.5"),
        (made_up(0, 0), "change at scale 3, in active", "also found without seizures"),
        (made_up(0, 0, spread=2), "change at scale 3, in annotated", "inconclusive"),
        (made_up(2, 0), "change at scale 3, in annotated", "disagrees"),
        (made_up(2, 0), "mirror", "also found without seizures"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_verdicts(summaries, claim, verdict):
    (found,) = verdicts({"claims": tables.claims(summaries)}, claim)
    assert found.startswith(verdict)


@pytest.mark.parametrize("control", [0, 2, np.nan])
@pytest.mark.parametrize("active", [0, 2])
def test_with_no_seizure_no_claim_agrees(active, control):
    assert (
        not tables.claims(made_up(active, control, ictal_windows=0))["verdict"]
        .str.contains(r"\bagrees")
        .any()
    )


def test_the_claims_take_the_notebooks_tests_and_make_none():
    summaries = made_up(2, 0)
    means = tables.period_means(made_up(-2, 0), "eigenvalue")
    given = wb.compare(means.sel(period="active"), means.sel(period="normal"))
    found = {"claims": tables.claims(summaries, tests=given)}
    assert verdicts(found, "rises at scale 2") == ["disagrees", "cannot be tested on this data"]


def test_the_sentence_on_maxwcc_is_of_one_row_of_its_table():
    tests = pd.DataFrame({"scale": [1, 2, 3], "freq": [7.0, 6.0, 5.0], "p": [0.9, 0.2, 0.5], "n": 9})
    tests = tests.assign(p_max_t=[0.6, 0.7, 0.8], effect_size=[0.1, 0.5, -0.3], median_difference=0.01)
    claim = wcc_tables._difference(tests, "")
    assert "0 of 3 scales" in claim.in_this_data and "smallest p is at scale 2 (6 Hz)" in claim.in_this_data
    assert (claim.effect, claim.verdict) == (0.5, "not significant")
