"""The onset study's notebooks and scores, and the score of the eigenspectrum's onset rule."""

import numpy as np
import pandas as pd
import pytest
from helpers import catalogued, heard, recordings_at, run_cells, write_recording, write_table
from onset_signals import SHAFTS, depth, scalp
from scipy import stats

import wbench as wb
from wbench.formats.zones import onset_zone
from wbench.report.methods import write_methods
from wbench.runs.notebook import study_notebooks
from wbench.studies import eigenspectrum, onset
from wbench.studies.eigenspectrum import tables as eigen_tables
from wbench.studies.eigenspectrum.onset_rule import rule_score
from wbench.studies.onset import tables
from wbench.studies.onset.scoring import in_zone, score

pytestmark = pytest.mark.filterwarnings("ignore::wbench.InputWarning")
SEIZURE = [(70, 25, "seizure")]


@pytest.mark.parametrize(("hits", "n"), [(0, 5), (7, 8), (4, 8), (9, 9)])
def test_scores_equal_scipys_binomial_test(hits, n):
    ours, theirs = score([True] * hits + [False] * (n - hits), [0.5] * n), stats.binomtest(hits, n)
    np.testing.assert_allclose(
        [ours[k] for k in ("p", "low", "high")], [theirs.pvalue, *theirs.proportion_ci()]
    )


def test_each_patient_has_a_chance_of_their_own():
    found = score([True, True], [0.1, 0.3])
    assert (found["chance"], found["p"]) == pytest.approx((0.2, 2 * 0.03))


def test_the_zone_in_channels_tsv(tmp_path):
    rows = "LA01\tresect,soz\tno\nLA02\tnot soz\tn/a\nLA03\tresect\tno\nLB1\tn/a\tYes\n"
    write_table(tmp_path / "a_channels.tsv", f"name\tstatus_description\tSOZ\n{rows}")
    assert (zone := onset_zone(tmp_path / "a.edf")) == ["LA01", "LB1"]
    assert in_zone(["LA1-LA2", "LA2-LA3", "LA10-LA11", "LB1-2"], zone).tolist() == [True, False, False, True]


def test_the_zone_in_the_catalog(tmp_path):
    for patient in "ab":
        write_recording(tmp_path / f"data/{patient}/1.edf", depth(seconds=2), 256, SHAFTS)
    assert onset.labelled_zones(catalogued(tmp_path, "onset_zone: {b: [la3]}").recordings) == {"b": ["LA3"]}
    with pytest.raises(wb.InputError, match=r"onset_zone: Unknown channel 'LC3'"):
        list(catalogued(tmp_path, "onset_zone: {b: LC3}"))


def test_labels_change_only_the_scores(tmp_path):
    data, found = tmp_path / "data", []
    write_recording(data / "a/1.edf", scalp(), 128, events=SEIZURE)
    write_recording(data / "b/1.edf", depth(), 256, SHAFTS, SEIZURE)
    write_recording(data / "c/1.edf", scalp(focus=()), 128)
    for side, contact in (("Left", "LA3"), ("R", "RB2")):
        write_table(data / "participants.tsv", f"participant_id\tside\na\t{side}\nb\tbilateral\nc\t{side}\n")
        write_table(data / "b/1_channels.tsv", f"name\tstatus_description\n{contact}\tsoz\n")
        cohort = wb.open_cohort(data)
        excerpts = {patient: onset.excerpts(cohort[patient]) for patient in cohort}
        summaries = {patient: onset.maps(own, onset.analyse(own)) for patient, own in excerpts.items()}
        labels, said = heard(onset.labelled_sides, cohort.participants)
        assert "b (bilateral)" in said
        by_side = tables.side_scores(summaries, labels).set_index("measure")
        by_zone = tables.zone_scores(summaries, onset.labelled_zones(cohort.recordings)).set_index("measure")
        found.append((summaries, by_side, by_zone))
    (summaries, right_side, right_zone), (again, wrong_side, wrong_zone) = found
    assert all(summaries[patient].identical(again[patient]) for patient in "abc")
    assert tables.sides(summaries)["side"].tolist() == ["left", "left", "unclear"]
    assert len(right_side) == 16 and (right_side["hits"] + wrong_side["hits"] == 1).all()
    assert right_side["hits"][[tables.ANSWER, "rise", "loading", "slope", "RAA", "RP", "RG"]].all()
    assert right_zone.loc["EI", ["hits", "chance", "auc"]].tolist() == [1, 0.1, 1]
    assert wrong_zone.loc["EI", "hits"] == 0


def test_the_notebooks_and_their_methods(tmp_path):
    where = {"data": tmp_path / "data", "out": tmp_path / "out"}
    write_recording(tmp_path / "data/a/1.edf", scalp(focus=("T8", "F8")), 128, events=SEIZURE)
    write_recording(tmp_path / "data/b/1.edf", scalp(focus=()), 128)
    write_table(tmp_path / "data/participants.tsv", "participant_id\tside\na\tright\nb\tleft\n")
    for patient in "ab":
        run_cells("onset_patient", patient=patient, **where)
    run_cells("onset_cohort", **where)
    sides = pd.read_csv(tmp_path / "out/onset/cohort/tables/sides.csv")
    assert list(sides) == ["patient", "side", "index"] and sides["side"].tolist() == ["right", "unclear"]
    assert sides["index"][0] < -0.2 and np.isnan(sides["index"][1])
    assert wb.open_results(tmp_path / "out", "onset", "a")["change"].dims == ("seizure", "channel", "time")
    write_methods(tmp_path / "out", tmp_path)
    text = (tmp_path / "methods.md").read_text(encoding="utf-8")
    assert "against the labelled side, which" in text and "Epileptogenicity" not in text


def test_the_study_runs_on_request():
    assert "onset" not in {notebook.study for notebook in study_notebooks([])}
    patient, cohort = study_notebooks(["onset"])
    assert patient.for_each_patient and not cohort.for_each_patient


def test_the_onset_rule_is_scored_for_seizures_found_delay_and_false_alarms(tmp_path, rng):
    x = 10 * rng.standard_normal((19, 200 * 200))
    x[:, 200 * 86 : 200 * 100] *= 30  # 6 s into the first seizure
    x[:, 200 * 170 : 200 * 180] *= 30
    path = write_recording(tmp_path / "a.edf", x, events=[(80, 20, "seizure"), (130, 20, "seizure")])
    curves = eigenspectrum.courses({r: eigenspectrum.analyse(r) for r in recordings_at(path)})
    found = rule_score(curves).to_series()
    assert found[["seizures", "found", "median_delay_s", "false_alarms"]].tolist() == [2, 1, 4.5, 1]
    assert "finds 1 of the 2 annotated seizures, with a median delay of 4.5 s" in (
        eigen_tables.describe_onset_rule(curves)
    )
    assert "finds none of the 2" in eigen_tables.describe_onset_rule(curves, channels=19)
