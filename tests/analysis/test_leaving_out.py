"""Marks, flags and the catalog's exclusions, from the files to the means and the report."""

import json

import numpy as np
import pytest
from helpers import TEN_TWENTY, catalogued, heard, run_cells, write_marked, write_recording, write_table
from hypothesis import given
from hypothesis import strategies as st

import wbench as wb
from wbench.core.spans import within, without
from wbench.explorer.marking import Review
from wbench.formats.events.nearby import reviewed_file
from wbench.report.methods import write_methods
from wbench.studies import onset

SEIZURE = (45, 15, "seizure")


def write(folder, events, name="01/a", seconds=70, labels=TEN_TWENTY, **options):
    x = np.random.default_rng(0).normal(0, 20, (len(labels), seconds * 200))
    write_recording(folder / f"data/{name}.edf", x, 200, labels, events, **options)


def recording_with(folder, events, keys="", **options):
    write(folder, events, **options)
    return catalogued(folder, keys)["01"][0]


def times(eeg, window=4, step=1):
    """A measure whose value is its window's centre."""
    ones = wb.map_windows(lambda x: 1 + 0 * x.mean(), eeg, window=window, step=step, dims=())
    return ones * ones["window"].variable


def review_of(recording):
    target = reviewed_file(recording.path)
    return Review(str(recording.path), recording.events, (0, 70), target, reviewed=True)


@pytest.fixture(autouse=True)
def private_state(tmp_path, monkeypatch):
    monkeypatch.setenv("WBENCH_STATE", str(tmp_path / "state"))


spans = st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)).map(sorted).map(tuple), max_size=5)


@given(spans, spans)
def test_without_agrees_with_sets_of_moments(some, holes):
    moments = np.arange(30) + 0.5
    expected = within(moments, some) & ~within(moments, holes)
    assert (within(moments, without(some, holes)) == expected).all()


@pytest.mark.parametrize("label", ["BAD_muscle", "bad", "Artefact", "ARTIFACT", "exclude"])
def test_a_marked_span_is_nan_in_clean_and_nowhere_else(tmp_path, label, no_computing):
    recording = recording_with(tmp_path, [SEIZURE, (10, 2.5, label)])
    with no_computing():
        clean = recording.clean
    expected = recording.eeg.values
    assert np.isfinite(expected).all()
    expected[:, 2000:2500] = np.nan
    np.testing.assert_array_equal(clean.values, expected)


def test_other_labels_leave_nothing_out_and_near_misses_are_told(tmp_path):
    recording = recording_with(tmp_path, [SEIZURE, (10, 2, "no artefact"), (20, 2, "blink")])
    assert recording.clean is recording.eeg
    assert "no artefact leave nothing out" in " ".join(recording.remarks)


@pytest.mark.parametrize("signal", ["eeg", "clean"])
def test_windows_that_overlap_a_mark_are_dropped_whichever_signal_was_measured(tmp_path, signal):
    recording = recording_with(tmp_path, [SEIZURE, (10, 5, "artefact"), (50, 1, "BAD_x")])
    results = {recording: times(getattr(recording, signal))}
    centres = np.arange(2, 69)
    kept = [c for c in centres if not any(c + 2 > a and c - 2 < b for a, b in [(10, 15), (50, 51)])]
    expected = [np.mean([c for c in kept if (45 <= c < 60) == ictal]) for ictal in (True, False)]
    np.testing.assert_allclose(wb.by_period(results).values[0], expected)
    course = wb.around(results, before=0, after=10).values[0]
    np.testing.assert_array_equal(course, [c if c in kept else np.nan for c in range(45, 56)])


def test_marked_windows_can_be_asked_for_or_kept(tmp_path):
    recording = recording_with(tmp_path, [SEIZURE, (50, 5, "artefact")])
    results = {recording: times(recording.eeg)}
    assert wb.by_period(results, ["artefact"]).item() == 52
    assert wb.by_period(results, ["seizure"], keep_marked=True).item() == 52
    assert wb.around(results, before=0, after=10, keep_marked=True).notnull().all()
    assert (
        "cannot bring back" in heard(wb.by_period, {recording: times(recording.clean)}, keep_marked=True)[1]
    )


@pytest.mark.parametrize(
    "events", [[SEIZURE, (45, 15, "exclude")], [SEIZURE, (45.3, 20, "BAD")], [(45, 15, "artefact")]]
)
def test_an_excluded_seizure_is_in_neither_state_and_anchors_nothing(tmp_path, events):
    recording = recording_with(tmp_path, events)
    results = {recording: times(recording.eeg).sel(window=slice(60))}
    means = wb.by_period(results, {"in": "seizure", "out": "non-seizure", "before": ("onset", -20, -10)})
    np.testing.assert_allclose(means.values[0], [np.nan, np.mean(np.arange(2, 44)), np.nan])
    assert wb.around(results).sizes["seizure"] == 0
    assert onset.excerpts([recording]) == []


def test_a_mark_runs_on_into_the_next_file(tmp_path):
    write_marked(tmp_path / "data/01/a.edf", [(50, 20, "seizure"), (50, 20, "exclude")])
    write_marked(tmp_path / "data/01/b.edf", [(30, 5, "seizure")], start="2021-06-07 09:01:00")
    _, second = catalogued(tmp_path)["01"]
    assert np.isnan(second.clean.values[0]).tolist() == [True] * 10 + [False] * 50
    assert wb.around({second: times(second.eeg)})["onset"].values.tolist() == [30]


def test_an_onset_baseline_passes_over_what_is_marked(tmp_path):
    recording = recording_with(
        tmp_path, [(180, 15, "seizure"), (100, 75, "BAD"), (60, 1, "BAD")], seconds=200
    )
    (excerpt,) = onset.excerpts([recording])
    assert (excerpt.baseline.start, excerpt.baseline.stop) == (40, 100)


def test_a_measure_with_no_window_left_is_an_error_that_says_why(tmp_path):
    recording = recording_with(tmp_path, [SEIZURE, (0, 40, "artefact")])
    eigenvalue = wb.wavelet_correlation(recording.eeg)["eigenvalue"]
    mask = wb.artefacts(recording.eeg).any(["rule", "channel"])
    for analysis in (wb.by_period, wb.around):
        with pytest.raises(wb.InputError, match="drop_artefacts"):
            analysis({recording: eigenvalue.where(~mask)})
    with pytest.raises(wb.InputError, match="overlap a marked span"):
        wb.by_period({recording: eigenvalue}, {"before": ("onset", -30, -10)})
    with pytest.raises(wb.InputError, match="are NaN"):
        wb.by_period({recording: eigenvalue * np.nan})
    with pytest.raises(wb.InputError, match=r"reference=\[0, 30\] is all marked"):
        heard(run_cells, "features_patient", data=tmp_path / "data", out=tmp_path / "out", reference=[0, 30])


def test_a_flagged_pair_is_left_out_wherever_it_is_formed(tmp_path):
    recording = recording_with(tmp_path, [SEIZURE], "bad_channels: [T3-F7]")
    assert len(recording.clean) == 19 and "F7-T7" in wb.bipolar(recording.eeg).channel
    filtered = wb.resample(wb.bandpass(recording.clean, 1, 30), 100)
    assert set(wb.bipolar(recording.eeg).channel.values) - set(wb.bipolar(filtered).channel.values) == {
        "F7-T7"
    }
    assert wb.bipolar(filtered, ["T7-F7", "Fz-Cz"]).channel.values.tolist() == ["Fz-Cz"]
    with pytest.raises(wb.InputError, match="Unknown channel 'F7-X9'"):
        recording_with(tmp_path, [SEIZURE], "bad_channels: [F7-X9]")


def test_a_recorded_pair_goes_with_its_reverse(tmp_path):
    labels = ["F7-T7", "T7-P7", "P7-T7", "P7-O1"]
    recording = recording_with(tmp_path, [SEIZURE], labels=labels)
    review = review_of(recording)
    review.edit([], [], {"bad T7-P7": True})
    assert len(recording.clean) == 4 and review.state()["unsaved"]
    review.save("")
    assert recording.clean.channel.values.tolist() == ["F7-T7", "P7-O1"] and not review.state()["unsaved"]
    review.edit([], [], {"bad T7-P7": None})
    review.save("")
    assert len(recording.clean) == 4


def test_flagging_a_channel_does_not_make_an_unlabelled_recording_seizure_free(tmp_path):
    recording = recording_with(tmp_path, [])
    review = review_of(recording)
    review.edit([], [], {"bad Cz": True})
    assert "still unlabelled" in review.save("")
    assert recording.events.empty and "Cz" not in recording.clean.channel


def test_a_saved_review_makes_only_its_own_recordings_results_stale(tmp_path):
    write(tmp_path, [SEIZURE], "01/b")
    first = recording_with(tmp_path, [SEIZURE])
    run = wb.start_run("mine", data=tmp_path / "data", out=tmp_path / "out")

    def keys():
        run.compute("measures", lambda recording: wb.band_power(recording.clean))
        return json.loads((run.folder / "run.json").read_text())["results"]["measures"]

    before = keys()
    review = review_of(first)
    review.edit([], [(5, 2, "artefact", None)], {})
    review.save("")
    after = keys()
    assert after["a"] != before["a"] and after["b"] == before["b"]
    stored = wb.open_results(tmp_path / "out", "mine", "01")
    assert [len(name.marked) for name in stored] == [1, 0]


def test_overlapping_seizures_in_a_reviewed_file_are_warned_of(tmp_path):
    recording = recording_with(tmp_path, [])
    rows = "onset\tduration\tlabel\tis_seizure\n10\t20\tseizure\tTrue\n15\t5\tseizure\tTrue\n"
    write_table(reviewed_file(recording.path), rows)
    courses, said = heard(wb.around, {recording: times(recording.eeg)})
    assert courses.sizes["seizure"] == 1 and "overlap" in said


def test_the_catalog_excludes_patients_and_recordings_with_a_reason(tmp_path):
    for name in ("01/a", "01/b", "02/c", "03/d"):
        write(tmp_path, [SEIZURE], name)
    (tmp_path / "data/03/d.edf").write_bytes(b"broken")
    cohort = catalogued(tmp_path, "exclude: {b: cap slipped, 03: no consent}")
    assert [recording.name for recording in cohort.recordings] == ["a", "c"]
    assert cohort.excluded == {"01/b": "cap slipped", "03": "no consent"}
    with pytest.raises(wb.InputError, match="excludes patient 03: no consent"):
        cohort["03"]
    for keys, message in (
        ("exclude: {04: gone}", "Unknown patient or recording"),
        ("exclude: [b]", "its reason"),
    ):
        with pytest.raises(wb.InputError, match=message):
            list(catalogued(tmp_path, keys))


def test_a_seizure_runs_on_from_an_excluded_recording(tmp_path):
    write_marked(tmp_path / "data/01/a.edf", [(50, 20, "seizure")])
    write_marked(tmp_path / "data/01/b.edf", [(30, 5, "blink")], start="2021-06-07 09:01:00")
    (recording,) = catalogued(tmp_path, "exclude: {a: noisy}")["01"]
    assert recording.events[recording.events["is_seizure"]]["onset"].tolist() == [-10]


@pytest.mark.filterwarnings("ignore::wbench.InputWarning")
def test_the_methods_say_what_was_left_out_by_whom_and_why(tmp_path):
    for name in ("01/b", "02/c"):
        write(tmp_path, [SEIZURE], name)
    keys = "exclude: {b: cap slipped, 02: no consent}, bad_channels: [Fz-Cz]"
    review = review_of(recording_with(tmp_path, [SEIZURE], keys))
    review.edit([(45, 15, "seizure", True)], [(44, 16, "seizure", None), (40, 6, "BAD_chewing", None)], {})
    review.save("")
    run = wb.start_cohort("mine", catalog=tmp_path, dataset="ward", out=tmp_path / "out")
    run.overview()
    write_methods(tmp_path / "out", tmp_path)
    text = (tmp_path / "methods.md").read_text(encoding="utf-8")
    for expected in (
        "Seizure times were revised in the viewer for 01/a.",
        "The catalog excluded patient 02 (“no consent”; 15 s of seizure and 55 s outside seizures).",
        "The catalog excluded recording b of patient 01 (“cap slipped”",
        "chewing” were left out in patient 01 (2 s of seizure and 4 s outside seizures)",
        "Fz-Cz in patient 01",
    ):
        assert expected in text
