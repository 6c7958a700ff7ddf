"""Thresholds, leaving people out, and the two commands."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import counts, heard, recordings_at, run_cells, write_edf, write_patient, write_recording
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring
from typer.testing import CliRunner

import wbench as wb
from wbench.cli import app
from wbench.datasets.simulate import simulate
from wbench.report.prose import detector as prose
from wbench.report.prose.facts import Facts
from wbench.report.sections import studies_in
from wbench.studies.detector import alarms, rates, tables, training, validation
from wbench.studies.detector.inputs import INPUTS
from wbench.studies.detector.trees import fit_trees

MODEL = Path(__file__).parents[1] / "released" / "952edde" / "detector-format-1.json"


def case(folder, name, inputs, seizures=(), dataset="a", **options):
    seconds = len(inputs)
    marks = [b"+%d\x15%d\x14sz\x14" % span for span in seizures] or [b"+0\x14bckg\x14"]
    path = write_edf(folder / f"{name}.edf", counts(1, seconds), records=seconds, marks=marks, **options)
    times = np.arange(seconds) + 0.5
    array = xr.DataArray(
        inputs.reshape(seconds, -1), {"window": times}, ("window", "input"), attrs={"window": 1.0}
    )
    return alarms.case_of(recordings_at(path)[0], dataset, array, np.ones(seconds, bool), 30)


def wbench(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_counts_equal_timescorings_away_from_the_tolerances_edges(tmp_path, rng):
    own = case(tmp_path, "p", np.zeros(6000), [(1000, 50), (3000, 50), (5000, 50)])
    for _ in range(20):
        scores = (rng.random(6000) < rng.choice([0.003, 0.03])) * 1.0
        for onset in (1000, 3000, 5000):
            scores[onset - 130 : onset - 30] = scores[onset + 110 : onset + 210] = 0
        theirs = EventScoring(Annotation(list(own.seizures.values()), 1, 6000), Annotation(scores > 0, 1))
        ours = alarms.counts({own: scores}, {own: 0.5}).sum()
        assert (ours["seizures"], ours["detected"], ours["false_alarms"]) == (3, theirs.tp, theirs.fp)


def test_an_alarm_in_a_clips_baseline_is_false_and_finds_nothing(tmp_path):
    own = case(tmp_path, "p", np.zeros(100), [(70, 30)], stamps=np.r_[0:60, 70:110], header={"kind": "EDF+D"})
    found = alarms.counts({own: (np.abs(own.times - 55) < 3) * 1.0}, {own: 0.5}).sum()
    assert (found["detected"], found["false_alarms"]) == (0, 1)


def test_a_seizure_through_two_files_is_one(tmp_path):
    write_edf(
        tmp_path / "p/a.edf",
        counts(1, 100),
        records=100,
        marks=[b"+80\x1540\x14sz\x14"],
        header={"time": "10.00.00"},
    )
    write_edf(tmp_path / "p/b.edf", counts(1, 100), records=100, header={"time": "10.01.40"})
    array = xr.DataArray(
        np.zeros((100, 1)), {"window": np.arange(100.0)}, ("window", "input"), attrs={"window": 1.0}
    )
    a, b = (heard(alarms.case_of, r, "a", array, np.ones(100, bool), 30)[0] for r in recordings_at(tmp_path))
    found = alarms.counts({a: np.zeros(100), b: (b.times < 10) * 1.0}, {a: 0.5, b: 0.5}).sum()
    assert (found["seizures"], found["detected"], found["false_alarms"]) == (1, 1, 0)


def test_the_threshold_spends_the_budget_and_no_more(tmp_path, rng):
    own, scores = case(tmp_path, "p", np.zeros(8730), [(8700, 30)]), rng.uniform(-1, 0, 8730)
    scores[[500, 1500, 2500, 2550, 8710]] = 8, 6, 4, 3, 12  # in just over a tenth of a day
    assert alarms.thresholds({own: scores}, [5, 10, 20]) == [10, 7, 5]
    for budget in (40, 100, 300):
        (level,) = alarms.thresholds({own: scores}, [budget])
        assert budget / 20 < alarms.counts({own: scores}, {own: level})["false_alarms"].item() <= budget / 10
    assert "too few hours" in alarms.cautions({own: scores}, 29)[0]
    assert [text[:25] for text in alarms.cautions({own: scores}, 31)] == ["There are no seizure-free"]


def test_intervals_have_width_when_nothing_goes_wrong(tmp_path):
    cases = [case(tmp_path, name, np.zeros(1300), [(1230, 70)]) for name in "abc"]
    held = validation.HeldOut({own: own.ictal * 1.0 for own in cases}, {own: {5: 0.5} for own in cases})
    found = rates.rates(held, 5, 0)
    assert (found["sensitivity"], found["per_day"], found["hours"]) == (1, 0, pytest.approx(1))
    assert (found["sensitivity_low"], found["per_day_high"]) == pytest.approx(
        (0.025 ** (1 / 3), -24 * np.log(0.025))
    )


def test_nothing_of_a_person_reaches_their_model_or_threshold(tmp_path, rng):
    def held_out(own):
        cases = [case(tmp_path, f"p{k}", x, [(300, 40)]) for k, x in enumerate([own, *others])]
        fit, people = (
            lambda samples: seen.append(samples) or validation._logistic(samples),
            training.people_of(cases, 0),
        )
        return validation._held_out(people, fit, [cases[:1]], [5.0]).at(5.0)[cases[0]]

    seen, (first, *others) = [], rng.standard_normal((4, 400)) + (np.abs(np.arange(400) - 320) < 20)
    assert held_out(first + 1000) == held_out(1000 - 5 * first)
    assert max(sample.inputs.max() for samples in seen for sample in samples) < 100
    assert {len(samples) for samples in seen} == {2, 3}


@pytest.mark.parametrize(("effect", "detected"), [(3, [12]), (0, range(5))])
def test_planted_seizures_are_learnt_and_sham_ones_are_not(tmp_path, rng, effect, detected):
    cases = []
    for name in "abc":
        x = rng.standard_normal((3000, len(INPUTS)))
        x[np.arange(3000) % 750 >= 720, 20] += effect
        cases.append(case(tmp_path, name, x, [(720 + 750 * k, 30) for k in range(4)]))
    scores = training.cross_validated(training.people_of(cases, 0), fit_trees)
    found = alarms.counts(scores, dict.fromkeys(scores, alarms.thresholds(scores, [5])[0])).sum()
    assert found["detected"] in detected and found["false_alarms"] == 0


def write_free(path, seed, events=((0, 70, "bckg"),)):
    return write_recording(path, 20 * np.random.default_rng(seed).standard_normal((19, 14000)), events=events)


def test_train_records_its_data_and_loses_nothing_to_a_bad_file(tmp_path):
    for seed in range(2):
        write_patient(tmp_path / f"ward/p{seed}.edf", seed)
    write_free(tmp_path / "rest/h1.edf", 5)
    write_free(tmp_path / "rest/h2.edf", 6, events=())
    (tmp_path / "rest/h3.edf").write_bytes(b"0       broken")
    data = "--data", tmp_path / "ward", "--data", tmp_path / "rest", tmp_path / "ward"
    said = wbench("train", *data, "--out", tmp_path / "m.json", "--set", "false_alarms_per_day=2").output
    for text in (
        "2 of 2 seizures",
        "too few hours",
        "h2.edf: it is unlabelled",
        "Left out h3",
        "given twice",
    ):
        assert text in said
    assert "no seizure-free" not in said and str(tmp_path) not in (tmp_path / "m.json").read_text()
    detector = wb.load_detector(tmp_path / "m.json")
    used = [
        (d["name"], r["patient"], r["seizures"])
        for d in detector.training["datasets"]
        for r in d["recordings"]
    ]
    assert used == [("ward", "p0", 1), ("ward", "p1", 1), ("rest", "h1", 0)]
    assert detector.training["parameters"]["false_alarms_per_day"] == 2
    (onset,) = detector.detect(wb.open_eeg(write_patient(tmp_path / "new.edf", 9)))["onset"]
    assert onset == pytest.approx(45, abs=4)
    assert "no seizure-free recordings" in heard(wb.train_detector, tmp_path / "ward")[1]
    with pytest.raises(wb.InputError, match="(?s)needs 2 patients with an annotated seizure.*unlabelled"):
        wb.train_detector([tmp_path / "rest"])
    with pytest.raises(wb.InputError, match="Did you mean 'reference'"):
        wbench("train", *data, "--out", tmp_path / "m.json", "--set", "referense=[0, 30]")


@pytest.fixture
def bids(tmp_path):
    made = simulate("sim01", 9, 300)
    for run, x in enumerate((made.samples, made.samples[:, : 100 * 256])):
        write_recording(tmp_path / f"bids/sub-01/ses-01/eeg/sub-01_ses-01_task-sz_run-0{run}_eeg.edf", x, 256)
    return tmp_path / "bids"


def test_detect_writes_szcore_files_and_goes_on_after_a_bad_recording(bids, tmp_path):
    write_recording(bids / "sub-00/eeg/sub-00_task-sz_eeg.edf", counts(3, 4000) / 10)
    for _ in range(2):  # its own files may be replaced
        result = wbench("detect", bids, "--model", MODEL, "--out", tmp_path / "out")
        assert result.exit_code == 1 and "FAILED sub-00/eeg/sub-00_task-sz_eeg.edf" in result.output
    first, second = sorted((tmp_path / "out").rglob("*.tsv"))
    assert first == tmp_path / "out/sub-01/ses-01/eeg/sub-01_ses-01_task-sz_run-00_events.tsv"
    assert pd.read_csv(first, sep="\t")[["eventType", "recordingDuration"]].to_numpy().tolist() == [
        ["sz", 300]
    ]
    assert second.read_text().split("\n")[1:] == ["0.00\t100.00\tbckg\tn/a\tn/a\tn/a\t100.00", ""]
    assert "Model-labelled" in json.loads(first.with_suffix(".json").read_text())["Description"]
    first.write_text(edited := first.read_text().replace("sz", "sz_foc"))
    with pytest.raises(wb.InputError, match="not as wbench detect left it"):
        wbench("detect", bids, "--model", MODEL, "--out", tmp_path / "out")
    assert first.read_text() == edited


def test_detections_never_become_annotations(bids, tmp_path):
    one = next(bids.rglob("*01_eeg.edf"))
    shutil.copytree(bids, tmp_path / "copy")
    for path, out in [
        (bids, bids),
        (bids, tmp_path / "copy"),
        (one, one.parent / "events"),
        (one, one.parents[1]),
    ]:
        with pytest.raises(wb.InputError, match="would be read as annotations"):
            wbench("detect", path, "--model", MODEL, "--out", out)
    assert not list(tmp_path.rglob("*.tsv"))
    assert wbench("detect", bids, "--model", MODEL, "--out", bids / "derivatives/wbench").exit_code == 0
    assert [len(recording.events) for recording in wb.open_cohort(bids).recordings] == [0, 0]


def test_the_notebook_leaves_out_each_dataset(tmp_path):
    for seed in range(3):
        write_patient(tmp_path / f"ward/p{seed}.edf", seed)
    write_free(tmp_path / "rest/h1.edf", 5)
    write_recording(tmp_path / "rest/few.edf", counts(4, 14000) / 10, events=[(0, 70, "bckg")])
    given = {"data": tmp_path / "ward", "also": [str(tmp_path / "rest")], "reference": [0, 10], "folds": 3}
    variables, said = heard(run_cells, "detector", out=tmp_path / "out", **given)
    assert "8 or more pairs" in said and set(variables["evaluation"].auc["patient"]) == {"p0", "p1", "p2"}
    table = tables.alarms(variables["validation"]).set_index("model")
    assert list(table.index) == ["detector", "line length", "RAA-RSE-CVA", "never stops"]
    assert table.loc["never stops", ["detected", "false_alarms", "share_in_alarm"]].tolist() == [3, 4, 1]
    assert table.loc["detector", ["detected", "false_alarms"]].tolist() == [3, 0]
    whole = (
        tables.datasets_left_out(variables["validation"]).query("model == 'detector'").set_index("dataset")
    )
    assert "Not possible" in whole.loc["ward", "note"]
    assert whole.loc["rest", "hours"] == pytest.approx(69 / 3600)
    assert (tmp_path / "out/detector/cohort/detections/rest/h1_events.tsv").is_file()
    text = " ".join(prose.alarms(Facts(studies_in(tmp_path / "out")[0])))
    assert "“rest” (2 people" in text and "and so was each dataset" in text


def test_real_seizures_of_a_new_patient_and_real_rest(shared, tmp_path):
    """A few people only, to be quick. The notebook measures the rates."""
    for folder, names in (("siena-clips", ["PN00", "PN05", "PN13"]), ("resting", ["H01", "H03"])):
        for name in names:
            shutil.copytree(shared / "data" / folder / name, tmp_path / name)
    detector, _ = heard(wb.train_detector, tmp_path)
    events, _ = heard(detector.detect, wb.open_eeg(shared / "data/siena-clips/PN11/PN11-1.edf"))
    assert len(events) and events["onset"].min() >= 70
    assert detector.detect(wb.open_eeg(shared / "data/resting/H05/H05_EC.edf")).empty
