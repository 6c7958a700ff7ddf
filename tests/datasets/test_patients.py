"""A patient's files together: their order, seizures across them, layouts, and what is left unused."""

import datetime as dt
import os
import subprocess

import pytest
from helpers import WBENCH, catalogued, heard, seizures_in, write_marked, write_table
from hypothesis import given
from hypothesis import strategies as st

import wbench as wb
from wbench.analysis.seizures import seizure_counts
from wbench.datasets.describe import describe_recording, describe_unused

BEGIN = dt.datetime(2021, 6, 7, 23, 58)
AWAKE = (1, 0, "awake")


def night(folder, *parts, step=60, begin=BEGIN, keys=""):
    """Files of a minute, `step` apart, whose names sort against their order."""
    for k, marks in enumerate(parts):
        start = str(begin + dt.timedelta(seconds=k * step))
        write_marked(folder / "data" / "01" / f"{'zyxwv'[k]}.edf", marks, start=start)
    return catalogued(folder, keys)["01"]


def seizures(recordings):
    return [seizures_in(r.events) if len(r.events) else None for r in recordings]


@given(
    st.integers(0, 200),
    st.integers(2, 39),
    st.sampled_from(["span", "marks", "halves"]),
    st.sampled_from([1, 3]),
)
def test_a_seizure_is_the_same_however_the_files_cut_it(tmp_path_factory, onset, length, form, times):
    end = min(onset + length * times, 239)
    parts = [[AWAKE] for _ in range(4)]
    for k, marks in enumerate(parts):
        low, high = max(onset - 60 * k, 0), min(end - 60 * k, 60)
        marks += [(low, high - low, "sz")] if form == "halves" and low < high else []
        marks += [(low, end - onset, "sz")] if form == "span" and onset // 60 == k else []
        marks += [
            (t % 60, 0, f"sz {edge}")
            for t, edge in ((onset, "start"), (end, "end"))
            if form == "marks" and t // 60 == k
        ]
    recordings = night(tmp_path_factory.mktemp("night"), *parts)
    assert [recording.name for recording in recordings] == ["z", "y", "x", "w"]
    assert seizures(recordings) == [
        [(onset - 60 * k, end - onset)] if onset < 60 * k + 60 and end > 60 * k else [] for k in range(4)
    ]
    assert sum(seizure_counts(recordings)) == 1


def test_a_pause_between_files_counts_and_a_seizure_with_no_end_runs_on(tmp_path):
    assert seizures(night(tmp_path, [(50, 0, "sz start")], [(9, 0, "sz end")], step=67)) == [
        [(50, 26)],
        [(-17, 26)],
    ]
    assert seizures(night(tmp_path, [(50, 0, "sz start")], [AWAKE])) == [[(50, None)], [(-10, None)]]


@pytest.mark.parametrize(
    "when",
    [{"step": 0}, {"step": 30}, {"step": 3600}, {"begin": dt.datetime(1985, 1, 1, 9)}],
    ids=["same start", "overlap", "far apart", "anonymised"],
)
def test_other_starts_join_nothing(tmp_path, when):
    recordings = night(tmp_path, [(50, 0, "sz start")], [AWAKE, (9, 0, "sz end")], **when)
    found, said = heard(seizures, sorted(recordings, key=lambda r: r.name))
    assert (found, "has no start" in said) == ([None, [(50, None)]], True)
    assert ("overlap in time" in str(recordings[0].remarks)) == (when.get("step") == 30)


def test_dated_rows_find_their_file(tmp_path):
    table = "patient,date,start,end\n01,2021-06-07,23:59:50,00:00:20\n01,2021-06-09,01:00:00,01:00:20"
    write_table(tmp_path / "data/seizures.csv", table)
    found, said = heard(seizures, night(tmp_path, [AWAKE], [], []))
    assert found == [[], [(50, 30)], [(-10, 30)]]
    assert "none of the patient's recordings, and are not used: seizures.csv, line 3" in said


def test_the_equipments_own_marks_show_no_review(tmp_path):
    started = (0, 0, "Recording starts")
    assert seizures(night(tmp_path, [started], [(5, 9, "sz")])) == [[], [(5, 9)]]
    found, said = heard(seizures, night(tmp_path, [started], [started]))
    assert (found, "declare it seizure_free" in said) == ([None, None], True)


def test_the_catalog_declares_freedom_from_seizures(tmp_path):
    parts = [], [(5, 9, "sz")], [(30, 9, "sz?")]
    found, said = heard(seizures, night(tmp_path, *parts, step=3600, keys="seizure_free: true"))
    assert (found, "declares it seizure-free, but it has a seizure" in said) == ([[], [(5, 9)], []], True)
    assert heard(seizures, catalogued(tmp_path, "seizure_free: unlisted")["01"])[0] == [[], [(5, 9)], None]
    assert heard(seizures, catalogued(tmp_path, "seizure_free: [x.edf]")["01"])[0] == [None, [(5, 9)], []]


def test_the_catalog_names_columns(tmp_path):
    write_table(tmp_path / "data/log.csv", "Tiedosto;start;Alkaen;Saakka\nz.edf;99;10;30")
    keys = "columns: {file: tiedosto, onset: Alkaen, end: Saakka}"
    assert seizures(night(tmp_path, [], keys=keys)) == [[(10, 20)]]


def test_inspect_tells_origins_and_what_is_unused(tmp_path):
    write_table(tmp_path / "data/seizures.csv", "file,start,end\n\ny.edf,20,25")
    for name in ("01/diary.csv", "02/study.e", "03/night.mat"):
        write_table(tmp_path / "data" / name, "something\0else" if name.endswith(".e") else "something else")
    first, second = night(tmp_path, [(50, 0, "sz start")], [(9, 0, "sz end")])
    assert "1: 50 s for 19 s (sz start), from marks to 'sz end'" in "\n".join(describe_recording(first)[0])
    text = "\n".join(describe_recording(second)[0])
    assert all(
        part in text for part in ("following z.edf", "runs on from z.edf", "from seizures.csv, line 3")
    )
    unused = "\n".join(describe_unused(catalogued(tmp_path)))
    assert all(part in unused for part in ("01/diary.csv", "02/study.e", "from_numpy", "no patient: 02, 03"))
    assert "seizures.csv" not in unused


def test_bids_inherits_key_by_key_and_skips_other_modalities(tmp_path):
    write_table(tmp_path / "data/dataset_description.json", "{}")
    write_table(tmp_path / "data/task-a_eeg.json", '{"PowerLineFrequency": 60}')
    write_table(tmp_path / "data/sub-1/eeg/sub-1_task-a_eeg.json", '{"RecordingDuration": 60}')
    scans = "filename\tacq_time\n"
    for run, time in ((1, "10:01:00"), (2, "10:00:00")):
        for kind in ("eeg", "ecg"):
            write_marked(
                tmp_path / f"data/sub-1/{kind}/sub-1_task-a_run-{run}_{kind}.edf", start="1985-01-01 00:00"
            )
        scans += f"eeg/sub-1_task-a_run-{run}_eeg.edf\t1920-03-04T{time}\n"
    write_table(tmp_path / "data/sub-1/sub-1_scans.tsv", scans)
    recordings = catalogued(tmp_path)["1"]
    assert [(r.name[-9:], r.mains, r.place[:2]) for r in recordings] == [
        ("run-2_eeg", 60, (0, 0)),
        ("run-1_eeg", 60, (0, 60)),
    ]
    assert "it is ecg, not EEG" in recordings[0].remarks[0]


@pytest.mark.parametrize(
    ("files", "patients"),
    [
        ("edf/train/aaaaaaab/s001_2003/02_tcp_le/aaaaaaab_s001_t000 edf/dev/p7/a", "aaaaaaab p7"),
        ("train/p1/a val/p2/a test/p3/a extra/a", "extra p1 p2 p3"),
        ("Val/day1/a Bob/day1/a Dev/day1/b", "Bob Dev Val"),
        ("Val/day1/a Dev/day1/b", "Dev Val"),
        ("test/s1/a ctl/s1/a", "ctl test"),
        ("p1/patient1_s001_t001 p2/patient1_s001_t001", "p1 p2"),
    ],
)
def test_patients_lie_under_splits_only_where_there_are_splits(tmp_path, files, patients):
    for name in files.split():
        write_marked(tmp_path / "data" / f"{name}.edf")
    assert catalogued(tmp_path).patients == patients.split()


def test_patients_with_decomposed_accents(tmp_path):
    write_marked(tmp_path / "data/Ge\u0301rard/a.edf")
    dataset = catalogued(tmp_path)
    assert dataset.patients == ["G\u00e9rard"]
    assert dataset["Ge\u0301rard"] == dataset["G\u00e9rard"]


@pytest.mark.parametrize(
    ("files", "table", "expected"),
    [
        ("01/a 02/a", "patient,start,end\n1,10,15\n2.0,20,25", [[(10, 5)], [(20, 5)]]),
        ("01/a 02/a", "patient,file,start,end\n2,a.edf,20,25", [None, [(20, 5)]]),
        ("001 002", "file,start,end\n1,10,15", [[(10, 5)], None]),
        ("01/02/a 02/01/a", "patient,start,end\n1,10,15", [[(10, 5)], None]),
        ("01/a 1/a", "patient,start,end\n1,10,15", [None, [(10, 5)]]),
    ],
)
def test_numbers_that_lost_their_zeros_in_a_spreadsheet(tmp_path, files, table, expected):
    paths = [write_marked(tmp_path / "data" / f"{name}.edf") for name in files.split()]
    write_table(tmp_path / "data/seizures.csv", table)
    recordings = sorted(catalogued(tmp_path).recordings, key=lambda r: paths.index(r.path))
    found, said = heard(seizures, recordings)
    assert (found, "leading zeros" in said, recordings[0].remarks) == (expected, files != "01/a 1/a", [])


@pytest.mark.parametrize(
    ("marks", "expected", "warned"),
    [([], None, True), ([(5, 9, "sz")], [(5, 9)], True), ([(41, 9, "sz")], [(41, 9)], False)],
)
def test_a_seizure_that_only_an_overlapping_clip_has(tmp_path, marks, expected, warned):
    whole, _ = night(tmp_path, [AWAKE, *marks], [(10, 9, "sz")], step=30)
    found, said = heard(seizures, [whole])
    assert (found, "a seizure of y.edf falls at 40 s" in said) == ([expected], warned)


@pytest.mark.parametrize(("end", "onset"), [("10.10.00", 120), ("10.09.00", 180)], ids=["header", "list"])
def test_where_a_list_and_a_header_disagree_the_length_decides(tmp_path, end, onset):
    path = write_marked(tmp_path / "PN1-1.edf", seconds=600, start="2016-01-01 10:00:00")
    text = f"File name: PN1-1.edf\nRegistration start time: 09.59.00\nRegistration end time: {end}\n"
    write_table(
        tmp_path / "Seizures-list-PN1.txt", text + "Seizure start time: 10.02.00\nSeizure end time: 10.02.41"
    )
    with pytest.warns(wb.InputWarning, match="differ by 60 s"):
        assert seizures_in(wb.read_events(path)) == [(onset, 41)]


BOMB = "a: &a [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"{b}: &{b} [{f'*{a}, ' * 9}]\n" for a, b in zip("abcdefgh", "bcdefghi", strict=True)
)


@pytest.mark.parametrize("text", ["[" * 3000 + "]" * 3000, BOMB, "a: &a [*a]", "#" * 2**21], ids=range(4))
def test_catalogs_have_limits(tmp_path, text):
    with pytest.raises(wb.InputError, match="limit of"):
        wb.open_catalog(write_table(tmp_path / "c.yaml", text))


def test_a_folder_of_recordings_is_no_catalog(tmp_path):
    write_marked(tmp_path / "data/siena/PN00/a.edf")
    assert "siena" in wb.open_catalog(tmp_path)
    with pytest.raises(wb.InputError, match="holds recordings.*open_cohort"):
        wb.open_catalog(tmp_path / "data")


def test_inspect_on_a_terminal_that_lacks_the_letters(tmp_path):
    path = write_marked(tmp_path / "a.edf", [(3, 9, "発作")])
    done = subprocess.run(
        [*WBENCH, "inspect", path], capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
    assert (done.returncode, b"3 s for 9 s (\\u767a\\u4f5c)" in done.stdout) == (0, True)
