"""Thresholds, leaving people out, and the two commands."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import (
    ROOT,
    ask,
    counts,
    dataset_at,
    heard,
    recordings_at,
    run_cells,
    write_edf,
    write_patient,
    write_recording,
)
from scipy import stats
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring
from typer.testing import CliRunner

import wbench as wb
from wbench.cli import app
from wbench.datasets.simulate import simulate
from wbench.explorer.session import Session
from wbench.report.methods import write_methods
from wbench.studies.detector import alarms, rates, tables, training, validation
from wbench.studies.detector.inputs import INPUTS
from wbench.studies.detector.model import fit_logistic
from wbench.studies.detector.thresholds import counted_thresholds, tail_thresholds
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
    assert counted_thresholds({own: scores}, [5, 10, 20]) == {5: 10, 10: 7, 20: 5}
    for budget in (40, 100, 300):
        level = counted_thresholds({own: scores}, [budget])[budget]
        assert budget / 20 < alarms.counts({own: scores}, {own: level})["false_alarms"].item() <= budget / 10
    assert "too few hours" in alarms.cautions({own: scores}, 29)[0]
    assert [text[:25] for text in alarms.cautions({own: scores}, 31)] == ["There are no seizure-free"]


def with_peaks(heights):
    """Scores with a peak every 100 s."""
    scores = np.full((len(heights), 100), -20.0)
    scores[:, 50] = heights
    return scores.ravel()


def test_the_tail_by_hand(tmp_path):
    tenth_of_a_day = case(tmp_path, "p", np.zeros(8640))
    scores = {tenth_of_a_day: np.r_[with_peaks([7, *[2] * 9, 1, *[0] * 75]), np.full(40, -20)]}
    found = tail_thresholds(scores, [10, 50, 200])
    assert [found[10], found[50]] == pytest.approx([1 + 1.5 * np.log(10), 1 + 1.5 * np.log(2)])
    assert found[200] == counted_thresholds(scores, [200])[200]
    assert tail_thresholds(scores, [10], peaks=20) == counted_thresholds(scores, [10])  # 86 peaks are too few
    clear = case(tmp_path, "q", np.zeros(30), [(0, 30)])
    raised = tail_thresholds(scores | {clear: np.full(30, 20.0)}, [10])
    assert raised[10] == pytest.approx((found[10] + 20) / 2)


@pytest.mark.parametrize(("law", "ratio"), [(stats.expon, 0.9), (stats.logistic, 0.9), (stats.norm, 1.05)])
def test_the_tail_is_steadier_than_counting_and_near_its_budget(tmp_path, rng, law, ratio):
    """In a tail as light as the normal one the highest peaks lie close together, and counting does as well."""
    five_hours = case(tmp_path, "p", np.zeros(18_000))
    draws = [{five_hours: with_peaks(law.rvs(size=180, random_state=rng))} for _ in range(300)]
    tail = np.array([tail_thresholds(scores, [5])[5] for scores in draws])
    counted = np.array([counted_thresholds(scores, [5])[5] for scores in draws])
    assert tail.std() < ratio * counted.std()
    assert 3.5 < np.median(864 * law.sf(tail)) < 7.5  # the true false alarms a day


def test_short_seizures_are_counted_apart(tmp_path):
    three = case(tmp_path, "p", np.zeros(900), [(100, 30), (400, 31), (700, 12)])
    found = alarms.counts({three: (three.times < 600) * three.ictal * 1.0}, {three: 0.5}).sum()
    assert found[["seizures", "detected", "short_seizures", "short_detected"]].tolist() == [3, 2, 2, 1]


def test_intervals_have_width_when_nothing_goes_wrong(tmp_path):
    cases = [case(tmp_path, name, np.zeros(1300), [(1230, 70)]) for name in "abc"]
    held = validation.HeldOut({own: own.ictal * 1.0 for own in cases}, {own: {5: 0.5} for own in cases})
    found = rates.rates(held, 5, 0)
    assert (found["sensitivity"], found["per_day"], found["hours"]) == (1, 0, pytest.approx(1))
    assert (found["sensitivity_low"], found["per_day_high"]) == pytest.approx(
        (0.025 ** (1 / 3), -24 * np.log(0.025))
    )


def test_nothing_of_a_person_or_dataset_reaches_their_model_or_threshold(tmp_path, rng):
    def train(others, name, budgets):
        unseen = training.cross_validated(others, fit_logistic)
        return training.fitted(others, fit_logistic), tail_thresholds(unseen, budgets)

    def held_out(first):
        cases = [
            case(tmp_path, f"p{k}", x, [(300, 40)], dataset="ab"[k > 1]) for k, x in enumerate([first, *rest])
        ]
        people = {"detector": training.people_of(cases, 0)}
        found, _ = heard(validation.leave_out, {"a": None, "b": None}, people, train)
        alone = found.people["detector"].at(5)
        whole = found.datasets["a"]["detector"]
        return alone[cases[0]], whole.at(5)[cases[0]], whole.scores[cases[1]].sum(), alone[cases[1]]

    first, *rest = rng.standard_normal((5, 400)) + (np.abs(np.arange(400) - 320) < 20)
    one = held_out(first)
    other = held_out(3 - 5 * first)
    assert one[:3] == other[:3]
    assert one[3] != other[3]  # the first does count for someone else


@pytest.mark.parametrize(("effect", "detected"), [(3, [12]), (0, range(5))])
def test_planted_seizures_are_learnt_and_sham_ones_are_not(tmp_path, rng, effect, detected):
    cases = []
    for name in "abc":
        x = rng.standard_normal((3000, len(INPUTS[2])))
        x[np.arange(3000) % 750 >= 720, 20] += effect
        cases.append(case(tmp_path, name, x, [(720 + 750 * k, 30) for k in range(4)]))
    scores = training.cross_validated(training.people_of(cases, 0), fit_trees)
    found = alarms.counts(scores, dict.fromkeys(scores, counted_thresholds(scores, [5])[5])).sum()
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


def test_a_clip_is_not_scored_and_reads_so_in_the_terminal_the_files_and_the_viewer(tmp_path):
    arguments = "detect", tmp_path / "data", "--model", MODEL, "--out", tmp_path / "out"
    write_patient(tmp_path / "data/01/a.edf")
    assert "1 recording" in wbench(*arguments).output and (tmp_path / "out/01/a_events.tsv").is_file()
    write_patient(tmp_path / "data/01/a.edf", seconds=50)
    for _ in range(2):
        result = wbench(*arguments)
        assert result.exit_code == 0 and "01/a.edf: not scored" in result.output
        assert not re.search(r"\d (model-labelled )?detection", result.output)
    (file,) = (tmp_path / "out/01").iterdir()
    described = json.loads(file.read_text())
    assert described["ScoredSeconds"] == 0 and "too short" in described["NotScored"]

    session = Session({"d": dataset_at(tmp_path / "data")}, detections=tmp_path / "out")
    shown = ask(session, "annotations", ask(session, "choose")["result"]["at"])["result"]
    assert shown["detections"] is None
    assert any("not scored" in note and "too short" in note for note in shown["info"]["notes"])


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
    write_patient(tmp_path / "rest/clip.edf", 7, seconds=55)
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
    write_methods(tmp_path / "out", tmp_path)
    text = (tmp_path / "methods.md").read_text(encoding="utf-8")
    assert "“rest” (3 people" in text and "and so was each dataset" in text
    assert "exponential tail" in text and "2 recordings for “detector”" in text

    unscored = pd.read_csv(tmp_path / "out/detector/cohort/tables/not_scored.csv")
    clip = unscored.set_index(["model", "recording"]).loc["detector", "clip"]
    assert clip["seizures"] == 1 and "too short" in clip["reason"]
    assert "2 recordings with 1 annotated seizure" in tables.describe_alarms(variables["validation"])
    assert not list((tmp_path / "out/detector/cohort/detections").rglob("clip*"))


def first_part(tmp_path, edits=()):
    """The notebook's variables after leaving out, with each (old, new) replaced in one cell of a copy."""
    notebook = json.loads((ROOT / "notebooks/detector.ipynb").read_text(encoding="utf-8"))
    sources = ["".join(cell["source"]) for cell in notebook["cells"]]
    last = next(k for k, source in enumerate(sources) if "study.leave_out(" in source)
    for old, new in edits:
        (k,) = (k for k, source in enumerate(sources) if old in source)
        notebook["cells"][k]["source"] = sources[k] = sources[k].replace(old, new)
    notebook["cells"] = notebook["cells"][: last + 1]
    (tmp_path / "detector.ipynb").write_text(json.dumps(notebook))
    for seed in range(3):
        write_patient(tmp_path / f"ward/p{seed}.edf", seed)
    given = {"data": tmp_path / "ward", "out": tmp_path / "out", "reference": [0, 10]}
    return heard(run_cells, "detector", tmp_path, **given)[0]


def test_the_notebook_tests_the_model_that_train_saves(tmp_path):
    variables = first_part(tmp_path)
    trees, thresholds = variables["train"](variables["people"]["detector"], "detector", [5.0])
    heard(wb.train_detector, tmp_path / "ward")[0].save(tmp_path / "m.json")
    saved = json.loads((tmp_path / "m.json").read_text())
    assert (saved["format"], saved["threshold"]) == (2, thresholds[5])
    assert [tree["leaf"] for tree in saved["trees"]] == trees.leaf


def test_edited_cells_reach_the_tables(tmp_path):
    edits = [
        ('"slowing": slowing}', '"slowing": slowing, "theta": pairs.sel(measure="4-8 Hz")}'),
        ('"line length": ["line_length"]', '"synchrony": ["eigenvalue", "strength"]'),
        ("study.tail_thresholds(unseen, budgets, peaks=10)", "dict.fromkeys(budgets, 99.0)"),
    ]
    found = first_part(tmp_path, edits)["validation"]
    assert {case.inputs.shape[1] for case in found.people["detector"].scores} == {len(INPUTS[2]) + 2}
    detected = tables.alarms(found).set_index("model")["detected"].to_dict()
    assert detected == {"detector": 0, "synchrony": 0, "RAA-RSE-CVA": 0, "never stops": 3}


def test_rivals_do_not_score_a_clip_whose_reference_is_its_seizure(tmp_path):
    write_recording(
        tmp_path / "ward/early.edf",
        20 * np.random.default_rng(0).standard_normal((19, 14000)),
        events=[(0, 15, "seizure")],
    )
    found = first_part(tmp_path)["validation"]
    assert tables.alarms(found)["seizures"].tolist() == [4, 3, 3, 4]
    assert "line length could not score 1 seizure" in tables.describe_alarms(found)


def test_real_seizures_of_a_new_patient_and_real_rest(shared, tmp_path):
    """A few people only, to be quick. The notebook measures the rates."""
    for folder, names in (("siena-clips", ["PN00", "PN05", "PN13"]), ("resting", ["H01", "H03"])):
        for name in names:
            shutil.copytree(shared / "data" / folder / name, tmp_path / name)
    detector, _ = heard(wb.train_detector, tmp_path)
    events, _ = heard(detector.detect, wb.open_eeg(shared / "data/siena-clips/PN11/PN11-1.edf"))
    assert len(events) and events["onset"].min() >= 70
    assert detector.detect(wb.open_eeg(shared / "data/resting/H05/H05_EC.edf")).empty
    babies = wbench("detect", shared / "data/neonates", "--model", MODEL, "--out", tmp_path / "out").output
    assert babies.count(": not scored.") == 34 and not list((tmp_path / "out").rglob("*.tsv"))
