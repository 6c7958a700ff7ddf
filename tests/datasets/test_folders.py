"""Folders as disks, file servers and version control leave them, and the summary of what they hold."""

import os
import shutil

import pytest
from helpers import catalogued, counts, heard, seizures_in, write_marked, write_recording, write_table
from typer.testing import CliRunner

import wbench as wb
from wbench.cli.commands import app
from wbench.report.export import export
from wbench.report.index import report_page

KEY = "MD5E-s4096--00ff"
LFS = f"version https://git-lfs.github.com/spec/v1\noid sha256:{'0' * 64}\nsize 4096\n"
TARGET = f"../../.git/annex/objects/ab/cd/{KEY}/{KEY}"
ABSENT = {
    "annex link": (lambda path: path.symlink_to(TARGET), "datalad get"),
    "annex pointer": (lambda path: path.write_text(f"/annex/objects/{KEY}\n"), "datalad get"),
    "link as text": (lambda path: path.write_text(TARGET), "datalad get"),
    "LFS pointer": (lambda path: path.write_text(LFS), "git lfs pull"),
    "broken link": (lambda path: path.symlink_to("unmounted/x"), "link to nothing"),
}
SEIZURE = [(5, 9, "seizure")]


def inspect(*arguments):
    result = CliRunner().invoke(app, ["inspect", *map(str, arguments)], catch_exceptions=False)
    return result.exit_code, result.output


@pytest.fixture(params=ABSENT)
def absent(request):
    return ABSENT[request.param]


@pytest.fixture
def clone(tmp_path):
    write_table(tmp_path / "dataset_description.json", "{}")
    for name in ("sub-1/eeg/sub-1_run-1", "sub-1/eeg/sub-1_run-2", "sub-2/eeg/sub-2_run-1"):
        write_marked(tmp_path / f"{name}_eeg.edf", [(5, 9, "blink" if "sub-1" in name else "seizure")])
    return tmp_path


@pytest.mark.parametrize(
    "name",
    [
        "sub-1/eeg/sub-1_run-3_eeg.edf",
        "sub-1/eeg/sub-1_run-1_events.tsv",
        "sub-1/eeg/sub-1_run-1_channels.tsv",
        "sub-1/eeg/sub-1_run-1_eeg.json",
        "sub-1/sub-1_scans.tsv",
        "participants.tsv",
        "seizures.xlsx",
    ],
)
def test_a_file_that_is_not_fetched_is_named_and_stops_nothing_else(clone, absent, name):
    make, remedy = absent
    make(clone / name)
    output = inspect(clone)[1]
    assert any(name.rpartition("/")[2] in line and remedy in line for line in output.splitlines())
    assert "1: 5 s for 9 s (seizure)" in output


def test_a_patient_keeps_the_recordings_that_are_fetched(clone, absent):
    make, remedy = absent
    make(clone / "sub-1/eeg/sub-1_run-3_eeg.edf")
    cohort, said = heard(wb.open_cohort, clone)
    assert (len(cohort["1"]), "Skipped sub-1/eeg/sub-1_run-3_eeg.edf" in said, remedy in said) == (
        2,
        True,
        True,
    )


def test_absent_events_leave_it_unlabelled_and_inherit_nothing(clone, absent):
    make, remedy = absent
    make(clone / "sub-1/eeg/sub-1_run-1_events.tsv")
    write_table(clone / "events.tsv", "onset\tduration\ttrial_type\n20\t4\tseizure\n")
    events, said = heard(wb.read_events, clone / "sub-1/eeg/sub-1_run-1_eeg.edf")
    assert (len(events), remedy in said) == (0, True)


def test_a_header_whose_samples_are_not_fetched(tmp_path, absent):
    make, remedy = absent
    write_table(
        tmp_path / "01/a.vhdr",
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\n",
    )
    make(tmp_path / "01/a.eeg")
    (recording,) = wb.open_cohort(tmp_path).recordings
    with pytest.raises(wb.InputError, match=f"a.eeg.*{remedy}"):
        _ = recording.eeg


def test_images_need_not_be_fetched_but_a_broken_link_is_named(clone):
    (clone / "sub-1/anat").mkdir()
    (clone / "sub-1/anat/sub-1_T1w.nii.gz").symlink_to(TARGET)
    (clone / "sub-1/day2").symlink_to("unmounted")
    said = heard(wb.open_cohort, clone)[1]
    assert ("T1w" in said, "sub-1/day2. It is a link to nothing" in said) == (False, True)


@pytest.mark.parametrize("keys", ["", "pattern: '{patient}/**/*.edf'"])
def test_what_the_system_adds_is_no_data(tmp_path, keys):
    kept = write_marked(tmp_path / "data/01/a.edf", SEIZURE)
    for name in (
        "$Recycle.Bin/S-1-5/$R1.edf",
        "@Recycle/b.edf",
        "01/@eaDir/a.edf",
        "#snapshot/01/a.edf",
        "01/._a.edf",
    ):
        write_marked(tmp_path / "data" / name, SEIZURE)
    (tmp_path / "data/FOUND.000").mkdir()
    cohort = catalogued(tmp_path, keys)
    assert ([recording.path for recording in cohort.recordings], cohort.remarks) == ([kept], ())


def test_a_folder_that_cannot_be_read_is_named(tmp_path, monkeypatch):
    write_marked(tmp_path / "01/day1/a.edf")
    write_marked(tmp_path / "01/closed/b.edf")
    scandir = os.scandir

    def refusing(path):
        if "closed" in str(path):
            raise PermissionError(13, "Permission denied")
        return scandir(path)

    monkeypatch.setattr(os, "scandir", refusing)
    cohort, said = heard(wb.open_cohort, tmp_path)
    assert (len(cohort.recordings), "01/closed. This folder cannot be read" in said) == (1, True)


def test_the_same_samples_are_reported_whatever_the_header_says(tmp_path):
    samples = counts(2, 2000) / 10
    write_recording(tmp_path / "data/01/a.edf", samples, events=SEIZURE)
    write_recording(tmp_path / "data/02/b.edf", samples[::-1], header={"time": "10.00.00"})
    write_recording(tmp_path / "data/03/c.edf", counts(2, 2000, seed=1) / 10)
    for name in ("flat", "also flat"):
        write_recording(tmp_path / f"data/03/{name}.edf", samples * 0)
    cohort, said = heard(wb.open_cohort, tmp_path / "data")
    assert "count more than once: (01/a.edf, 02/b.edf)." in said
    assert ["same samples" in str(cohort[name][0].siblings.remarks) for name in cohort] == [True, True, False]
    assert catalogued(tmp_path, "exclude: {b.edf: a copy}").remarks == ()


def test_results_in_the_datas_folder_and_after_a_copy(tmp_path):
    data = tmp_path / "data"
    out = data / "results 2"
    write_marked(data / "01/a.edf", SEIZURE)
    run = wb.start_run("look", "01", data=str(data), out=str(out))
    run.overview()
    run.figure("traces", wb.plot_traces(run.recordings[0].eeg), "Traces.")
    write_marked(run.folder / "clip.edf")
    page = report_page(out)
    for path in [*run.folder.glob("figures/*"), *run.folder.glob("tables/*")]:
        path.with_name(f"._{path.name}").write_bytes(b"\0\5\x16\7\xff")
    (run.folder / "tables/Thumbs.db").write_bytes(b"\xff")
    shutil.copytree(run.folder, out / "#recycle/01")
    assert report_page(out) == page
    to = data / "paper 1"
    assert export(out, to, width=89, dpi=72, font=None, formats=["png"], announce=lambda text: None) == 1
    assert not [*to.rglob("._*"), *to.rglob("Thumbs.db")]
    cohort = wb.open_cohort(data)
    assert [seizures_in(recording.events) for recording in cohort.recordings] == [[(5, 9)]]
    assert "Not used" not in inspect(data)[1]


@pytest.fixture
def marked(tmp_path):
    marks = [(5, 0, "sz start"), (9, 0, "ictal spread"), (20, 0, "sz end"), (40, 2, "<b>seizure?</b>")]
    write_marked(tmp_path / "data/01/a.edf", [*marks, (50, 0, "blink"), (52, 0, "Seizure alarm")])
    write_marked(tmp_path / "data/02/b.edf", [(50, 0, "blink"), (55, 1, "BAD_cable")])
    return tmp_path / "data"


LABELS = """\
Labels
  count  read as               label
      1  doubt, not counted    <b>seizure?</b>
      1  seizure               sz start
      1  end of a seizure      sz end
      1  note on a seizure     ictal spread
      1  alarm, not a seizure  Seizure alarm
      1  span left out         BAD_cable
      2  not a seizure         blink
"""


def test_inspect_ends_with_the_cohort_and_its_labels(marked):
    status, summary = inspect(marked, "--summary")
    assert (
        status,
        summary.startswith("Summary\n  2 recordings, 0 with errors"),
        summary.endswith(LABELS),
    ) == (0, True, True)
    assert ["01", "1", "0.0167", "1"] in [line.split() for line in summary.splitlines()]
    assert inspect(marked)[1].endswith(summary)


def test_the_report_has_the_labels_once_however_many_studies_ran(marked, tmp_path):
    for study, patient in [("one", "01"), ("one", "02"), ("two", "02")]:
        heard(wb.start_run(study, patient, data=str(marked), out=str(tmp_path / "out")).overview)
    table = report_page(tmp_path / "out").partition('<table id="labels">')[2].partition("</table>")[0]
    assert '<td>blink</td><td class="figure">2</td><td>not a seizure</td>' in table
    assert ("&lt;b&gt;seizure?" in table, table.count("<tr><td>")) == (True, 7)
