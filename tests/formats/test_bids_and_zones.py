"""BIDS metadata, times with a UTC offset, and tables that are long or serve many files."""

import json

import pytest
from helpers import heard, seizures_in, write_marked, write_table

import wbench as wb
from wbench.formats import tables, text
from wbench.formats.events import narrowing, sidecars

HEADER = "onset\tduration\ttrial_type\n"


@pytest.fixture
def root(tmp_path):
    write_table(tmp_path / "dataset_description.json", "{}")
    return tmp_path


def bids_file(root, run=1, suffix="eeg", **options):
    return write_marked(root / f"sub-a/{suffix}/sub-a_task-x_run-{run}_{suffix}.edf", **options)


def write_levels(path, **columns):
    write_table(path, json.dumps({name: {"Levels": levels} for name, levels in columns.items()}))


def cohort_seizures(root):
    return heard(lambda: [seizures_in(each.events) for each in wb.open_cohort(root).recordings])


@pytest.mark.parametrize("form", [str, lambda text: {"Description": text, "TermURL": "x"}])
def test_levels_belong_to_their_column(root, form):
    path = bids_file(root)
    rows = "onset\tduration\tvalue\tvigilance\n5\t4\t1\t2\n20\t4\t2\t1\n"
    table = write_table(path.with_name("sub-a_task-x_run-1_events.tsv"), rows)
    values = {"1": form("blink"), "2": form("Seizure as annotated by the neurologist")}
    write_levels(root / "events.json", value=values, vigilance={"1": form("awake"), "2": form("asleep")})
    assert seizures_in(wb.read_events(path)) == seizures_in(wb.read_events(table)) == [(20, 4)]


def test_a_nearer_description_of_a_column_replaces_the_roots(root):
    path = bids_file(root)
    write_table(
        path.with_name("sub-a_task-x_run-1_events.tsv"), f"{HEADER}5\t4\tA\n20\t4\tB\n40\t4\tpreictal\n"
    )
    write_levels(root / "task-x_events.json", trial_type={"A": "seizure"})
    write_levels(
        root / "sub-a/sub-a_events.json", trial_type={"B": "seizure", "preictal": "leads to a seizure"}
    )
    assert seizures_in(wb.read_events(path)) == [(20, 4)]


@pytest.mark.parametrize("name", ["events.tsv", "task-x_events.tsv", "sub-a/sub-a_events.tsv"])
def test_only_the_nearest_events_file_applies(root, name):
    bids_file(root, 1)
    nearer = bids_file(root, 2).with_name("sub-a_task-x_run-2_events.tsv")
    write_table(root / name, f"{HEADER}5\t4\tseizure\n")
    write_table(root / "task-other_events.tsv", f"{HEADER}50\t4\tseizure\n")
    write_table(nearer, f"{HEADER}30\t4\tseizure\n")
    assert cohort_seizures(root) == ([[(5, 4)], [(30, 4)]], "")


def test_a_roots_events_file_with_a_file_column_is_for_the_files_that_it_names(root):
    bids_file(root, 1)
    named = bids_file(root, 2)
    write_table(root / "events.tsv", f"onset\tduration\tfile\n5\t4\t{named.name}\n")
    assert cohort_seizures(root)[0] == [[], [(5, 4)]]


def test_sidecars_are_inherited_by_suffix(root):
    bids_file(root, suffix="ieeg")
    write_table(root / "task-x_eeg.json", '{"PowerLineFrequency": 50}')
    write_table(root / "ieeg.json", '{"PowerLineFrequency": 60}')
    assert wb.open_cohort(root).recordings[0].mains == 60


def test_bids_times_are_seconds_however_small(root):
    path = bids_file(root)
    rows = "onset\tduration\ttrial_type\toffset\n0.41602\t0.002\tstimulus\t0.41802\n"
    write_table(path.with_name("sub-a_task-x_run-1_events.tsv"), rows)
    assert wb.read_events(path)["onset"].tolist() == [0.41602]


def write_scans(root, *times, extension="edf"):
    rows = [f"eeg/sub-a_task-x_run-{k}_eeg.{extension}\t{time}\n" for k, time in enumerate(times, 1)]
    write_table(root / "sub-a/sub-a_scans.tsv", "filename\tacq_time\n" + "".join(rows))


@pytest.mark.parametrize(
    ("second", "assumed"),
    [
        ("2022-11-06T01:00:00-05:00", False),
        ("2022-11-06T06:00:00.000000Z", False),
        ("2022-11-06T02:00:00", True),
    ],
)
def test_files_follow_each_other_when_the_clocks_go_back(root, second, assumed):
    bids_file(root, 1, marks=[(45, 25, "seizure")])
    bids_file(root, 2, marks=[(30, 1, "blink")])
    write_scans(root, "2022-11-06T01:59:00-04:00", second, extension="eeg")
    assert cohort_seizures(root)[0] == [[(45, 25)], [(-15, 25)]]
    assert ("time zone" in " ".join(wb.open_cohort(root).recordings[0].remarks)) == assumed


@pytest.mark.parametrize(
    "rows",
    [
        "onset,end\n2021-06-07T07:00:10Z,2021-06-07T07:00:30Z",
        "onset,end\n2021-06-06 23:00:10-0800,2021-06-07 12:30:30+05:30",
        "onset (UTC),duration\n2021-06-07 07:00:10,20",
        "date,onset,duration\n2021-06-07,08:00:10 UTC+1,20",
    ],
)
def test_a_time_with_an_offset_is_an_instant(root, rows):
    bids_file(root, 1, start="1985-01-01 00:00:00")
    bids_file(root, 2, start="1985-01-01 00:00:00")
    write_scans(root, "2021-06-07T07:00:00+02:00", "2021-06-07T09:00:00+02:00")
    write_table(root / "sub-a/seizures.csv", rows)
    assert cohort_seizures(root) == ([[], [(10, 20)]], "")


def test_an_unknown_zone_is_said_and_the_offsets_still_count(tmp_path):
    path = write_marked(tmp_path / "a.edf", seconds=600, start="2021-03-28 01:55:00")
    rows = "onset,end\n2021-03-28T01:59:50+01:00,2021-03-28T03:00:20+02:00\n2021-03-28T03:02:00+02:00,\n"
    table = write_table(tmp_path / "a_seizures.csv", rows)
    events, said = heard(wb.read_events, path)
    assert (seizures_in(events), "time zone is unknown" in said) == ([(290, 30), (420, None)], True)
    assert heard(wb.read_events, table)[0]["zone"].tolist() == ["UTC+01:00", "UTC+02:00"]


@pytest.mark.parametrize("form", ["{}_events.csv", "{} seizures.csv", "seizures_{}.csv"])
def test_names_that_end_or_begin_with_a_sign_keep_their_own_tables(tmp_path, form):
    names = ["day", "day+", "day (2)", "[b] day", "day (seizure)"]
    for k, name in enumerate(names):
        write_marked(tmp_path / f"{name}.edf")
        write_table(tmp_path / form.format(name), f"onset,duration\n{k},3\n")
    found = [seizures_in(wb.read_events(tmp_path / f"{name}.edf")) for name in names]
    assert found == [[(k, 3)] for k in range(len(names))]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_the_rest_of_a_table_with_too_many_rows_is_not_read(tmp_path, monkeypatch, encoding):
    monkeypatch.setattr(tables, "MOST_ROWS", 100)
    monkeypatch.setattr(tables, "_FIRST_LOOK", 1024)
    decode = text._decode
    sizes = []
    monkeypatch.setattr(text, "_decode", lambda raw, path: sizes.append(len(raw)) or decode(raw, path))
    path = tmp_path / "a.csv"
    path.write_text("onset,duration,label\n" + "1,2,éveil\n" * 50_000, encoding=encoding)
    with pytest.raises(wb.InputError, match="limit of 100 rows"):
        wb.read_events(path)
    assert sum(sizes) < 10_000
    path.write_text("onset,duration,label\n" + "1,2,éveil\n\n\n" * 100, encoding=encoding)
    assert len(wb.read_events(path)) == 100


def test_each_file_looks_only_at_the_dated_rows_and_files_near_it(tmp_path, monkeypatch):
    count = 40
    for k in range(count):
        write_marked(tmp_path / f"p/{k}.edf", start=f"2021-06-07 09:{k:02}:00")
    rows = [f"p,2021-06-07,09:{k:02}:10,5\n" for k in range(count)] + ["p,2021-06-09,09:00:10,5\n"]
    write_table(tmp_path / "seizures.csv", "patient,date,onset,duration\n" + "".join(rows))
    opened = []
    placed = []
    open_source = narrowing.open_source
    on_time_axis = sidecars.on_time_axis
    monkeypatch.setattr(narrowing, "open_source", lambda path: opened.append(path) or open_source(path))
    monkeypatch.setattr(
        sidecars,
        "on_time_axis",
        lambda name, rows, *rest, **options: (
            placed.extend(rows) or on_time_axis(name, rows, *rest, **options)
        ),
    )
    found, said = cohort_seizures(tmp_path)
    assert found == [[(10, 5)]] * count
    assert "fall in none of the patient's recordings, and are not used: seizures.csv, line 42." in said
    assert len(opened) <= 2 * count
    assert len(placed) <= 3 * count
