import warnings

import pytest
from helpers import TEN_TWENTY, write_recording
from made import item, run, study

import wbench as wb
from wbench.preprocess.channel_choice import apply_montage
from wbench.report.index import notes_in, write_report
from wbench.report.methods import write_methods
from wbench.report.quality import by_patient
from wbench.report.sections import studies_in
from wbench.runs.record import read_record


def test_a_note_on_42_files_is_one_note_that_names_them(tmp_path):
    text = (
        "night {0}.edf: the seizure at {0}.5 s in night {0}_events.tsv is over before the recording starts."
    )
    folders = [
        run(tmp_path, study, f"{k:02}", notes=[text.format(k)], inputs={f"night {k}": {f"night {k}.edf": ""}})
        for study in ("features", "own")
        for k in range(42)
    ]
    (note,) = notes_in(folders)
    assert note.startswith("42 files: the seizure at … in *_events.tsv is over")
    assert "night 0.edf (0.5 s), night 1.edf (1.5 s)" in note
    assert note.endswith("and 36 more]")
    write_report(tmp_path)
    page = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert page.count("is over before") == 1
    assert all(f"night {k}.edf ({k}.5 s)" in page for k in range(42))


@pytest.mark.parametrize(
    "texts",
    [
        ["a.edf: left out T7 (flat).", "b.edf: left out T8 (flat)."],
        ["a.edf: the seizure at 3 s lasts 30 s.", "b.edf: the seizure at 3 s lasts 3000 s."],
        ["Recorded at 128 Hz.", "Recorded at 100 Hz."],
        ["a.edf: its events come from old.tsv.", "b.edf: its events come from new.tsv."],
        ["a: left out 1 channel.", "1: left out 2 channel."],
        ["a takes its reference from b.", "b takes its reference from a."],
    ],
)
def test_notes_that_differ_in_substance_stay_apart_and_unchanged(tmp_path, texts):
    inputs = {name: {f"{name}.edf": ""} for name in "ab1"}
    assert notes_in([run(tmp_path, "own", "01", notes=texts, inputs=inputs)]) == texts


def test_recordings_of_one_name_are_told_apart_and_a_cohort_does_not_count_them_again(tmp_path):
    notes = ["night is nearly all seizure."]
    folders = [run(tmp_path, "own", name, notes=notes, inputs={"night": {}}) for name in ("01", "02")]
    folders.append(run(tmp_path, "detector", notes=notes, inputs={"01/night": {}, "02/night": {}}))
    assert notes_in(folders) == ["Each of 2 recordings is nearly all seizure. [01/night, 02/night]"]


def test_a_note_without_a_name_says_whose_it_is_and_the_cohorts_come_first(tmp_path):
    folders = [run(tmp_path, "own", name, notes=[f"'sz' at {name} s has no end."]) for name in "12"]
    folders += [run(tmp_path, "own", "3", notes=["No O1."]), run(tmp_path, "own", notes=["Too few."])]
    assert notes_in(folders) == [
        "Too few.",
        "'sz' at … has no end. [2 patients: 1 (1 s), 2 (2 s)]",
        "No O1. [1 patient: 3]",
    ]


def test_rewording_a_note_changes_neither_the_methods_nor_data_quality(tmp_path):
    facts = {
        "unformed_pairs": {"pairs": ["P7-O1", "P3-O1"]},
        "unused_channels": {"channels": ["LA1"]},
        "as_recorded": {},
    }
    texts = []
    for wording in ("One way: {}.", "Ganz anders: {}!"):
        items = [
            item("note", wording.format(kind)) | {"about": kind, "fields": fields}
            for kind, fields in facts.items()
        ]
        study(tmp_path / "out", "eigenspectrum", items=items)
        write_methods(tmp_path / "out", tmp_path)
        texts.append((tmp_path / "methods.md").read_text(encoding="utf-8"))
        assert list(by_patient(studies_in(tmp_path / "out"))[0]["pairs"]) == ["P7-O1", "P3-O1"]
    assert texts[0] == texts[1]
    assert all(
        fact in texts[0] for fact in ("P7-O1 and P3-O1", "LA1 in every patient", "analysed as recorded")
    )


def test_a_run_records_a_notes_kind_and_all_its_fields(tmp_path, rng):
    contacts = [f"LA{k}" for k in range(1, 15)]  # more than the message lists
    write_recording(tmp_path / "a.edf", rng.standard_normal((31, 400)), labels=TEN_TWENTY[:17] + contacts)
    started = wb.start_run("own", data=tmp_path / "a.edf", out=tmp_path / "out")
    with warnings.catch_warnings(action="always"):
        warnings.showwarning = started._show_warning  # as in a kernel
        apply_montage(started.recordings[0].eeg, "longitudinal")
    record = read_record(started.folder)
    assert record.notes_about("unused_channels") == [{"channels": contacts}]
    assert record.notes_about("unformed_pairs") == [{"pairs": ["P7-O1", "P3-O1", "P4-O2", "P8-O2"]}]
