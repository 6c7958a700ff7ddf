import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import counts, recordings_at, write_edf, write_patient

import wbench as wb
from wbench.analysis.seizures import state_masks
from wbench.measures.seizure_features import FEATURES
from wbench.studies import detector
from wbench.studies.detector import model, tables
from wbench.studies.detector.evaluation import Evaluation

MEASURES = [*FEATURES, "line_length"]


@pytest.fixture
def cohort(tmp_path, rng):
    """Four patients of 1000 s. Only RP carries the seizure at 400 to 600 s, and the first 20 epochs are unscored."""
    times, results = np.arange(1.0, 1000, 2), {}
    for patient in "abcd":
        path = write_edf(
            tmp_path / f"{patient}.edf",
            counts(1, 100),
            records=100,
            seconds=10,
            marks=[b"+400\x15200\x14sz\x14"],
        )
        inputs = rng.standard_normal((10, 500))
        inputs[MEASURES.index("RP")] += 9 * ((times > 400) & (times < 600))
        inputs[:, :20] = 99
        variables = {"inputs": (("input", "window"), inputs), "scored": ("window", times > 40)}
        results[recordings_at(path)[0]] = xr.Dataset(
            variables, {"window": times, "measure": ("input", MEASURES)}, {"window": 2.0}
        )
    return results


def test_a_planted_feature_is_found_by_the_models_that_see_it(cohort):
    evaluation = detector.evaluate(cohort, epochs_per_class=60)
    auc = evaluation.auc.groupby("model")["auc"].mean()
    sees = auc.index.str.contains("RP|all|nine")
    assert (len(auc), auc[sees].min()) == (87, pytest.approx(1, abs=0.005))
    assert auc[~sees].mean() == pytest.approx(0.5, abs=0.04)
    assert set(evaluation.scored_seconds.values()) == {960}
    for found in evaluation.detections["all"].values():
        assert (found[0][0], found[-1][1]) == pytest.approx((400, 600), abs=4)


def test_shuffled_labels_give_chance(cohort, monkeypatch, rng):
    def shuffled(times, *given):
        order = rng.permutation(len(times))
        return {state: mask[order] for state, mask in state_masks(times, *given).items()}

    monkeypatch.setattr("wbench.studies.detector.evaluation.state_masks", shuffled)
    monkeypatch.setattr("wbench.studies.detector.evaluation.FEATURES", MEASURES[:4])  # 4 triplets, all quick
    assert detector.evaluate(cohort).auc["auc"].mean() == pytest.approx(0.5, abs=0.05)


def test_a_patient_is_left_out_of_training_scaling_and_the_threshold(cohort, monkeypatch):
    for number, ds in enumerate(cohort.values()):
        ds["inputs"][0] = number
    seen = []
    monkeypatch.setattr(
        model,
        "fit",
        lambda samples, columns: seen.append(samples) or model.Model(columns, 0, np.ones(len(columns)), 0),
    )
    detector.evaluate(cohort, epochs_per_class=25)
    for number, fits in enumerate(np.array_split(np.arange(len(seen)), 4)):
        assert {sample.inputs[0, 0] for k in fits for sample in seen[k]} == {0, 1, 2, 3} - {number}
    assert {len(sample.inputs) for samples in seen for sample in samples} == {50}


def test_too_few_patients(cohort):
    with pytest.raises(ValueError, match="needs 3 patients"):
        detector.evaluate(dict(list(cohort.items())[:2]))


def test_event_scores_by_hand_and_what_clips_withhold(cohort, tmp_path):
    a, b, *_ = cohort
    clip = recordings_at(
        write_edf(tmp_path / "clip.edf", counts(), records=20, marks=[b"+5\x159\x14sz\x14"])
    )[0]
    found = {"all": {a: [(10, 20), (30, 40), (408, 500)], b: []}, "line_length": {clip: [(6, 8)]}}
    evaluation = Evaluation(pd.DataFrame(), pd.DataFrame(), found, {a: 960, b: 960}, 30)
    whole, clips = tables.event_scores(evaluation).drop(columns="model").to_numpy()
    np.testing.assert_allclose(whole, [2, 1, 1, 0.5, 0.5, 0.5, 86_400 / 1920, 8])
    np.testing.assert_array_equal(clips, [1, 1, 0, 1, 1, 1, np.nan, np.nan])
    texts = [text for _, text in tables.szcore_files(evaluation)]
    (tmp_path / "x.tsv").write_text(texts[0])
    assert wb.read_events(tmp_path / "x.tsv").to_numpy().tolist()[-1] == [408, 92, "sz", True]
    assert texts[1].split("\n")[1] == "0.00\t1000.00\tbckg\tn/a\tn/a\tn/a\t1000.00"


def test_a_reference_that_holds_a_seizure_is_mentioned(tmp_path):
    (recording,) = recordings_at(write_patient(tmp_path / "a.edf"))
    with pytest.warns(wb.InputWarning, match="overlaps a seizure"):
        detector.analyse(recording, mains=50, reference=[30, 60])
