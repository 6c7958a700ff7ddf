import datetime

import openpyxl
import pandas as pd
import pytest
from helpers import counts, write_edf
from hypothesis import given
from hypothesis import strategies as st

import wbench as wb

ROWS = [("onset", "duration", "label"), ("12.5", "30", "crise généralisée"), ("3700", "1.25", "blink")]
EXPECTED = [[12.5, 30, "crise généralisée", True], [3700, 1.25, "blink", False]]


@pytest.fixture
def read(tmp_path):
    def rows(text, name="events.csv", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return wb.read_events(tmp_path / name, **options).fillna(-1).to_numpy().tolist()

    return rows


@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    st.sampled_from([",", ";", "\t", ", "]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([str.lower, str.upper, str.title]),
    st.sampled_from([[], ["Seizures of ward 3", ""], ["# start and end, in seconds"]]),
    st.sampled_from([".csv", ".TSV", ".txt"]),
)
def test_any_ordinary_way_of_saving_a_table(
    tmp_path_factory, encoding, separator, ending, case, title, suffix
):
    lines = [separator.join(row) for row in ROWS]
    lines = [*title, case(lines[0]), lines[1], separator * 2, "", lines[2]]
    text = ending.join(line.replace(".", ",") if separator == ";" else line for line in lines)
    path = tmp_path_factory.mktemp("events") / f"é{suffix}"
    path.write_bytes(text.encode(encoding))
    assert wb.read_events(path).to_numpy().tolist() == EXPECTED


def test_a_workbook_with_times(tmp_path):
    book = openpyxl.Workbook()
    for row in [
        ["Ward 3"],
        [],
        ["Start (hh:mm:ss)", "End", "Type"],
        [12.5, 42.5, ROWS[1][2]],
        [datetime.time(1, 1, 40), "01:01:41.25", "blink"],
    ]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert wb.read_events(tmp_path / "a.xlsx").to_numpy().tolist() == EXPECTED


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Seizure start (min),Duration (ms)\n2,1500", [[120, 1.5, "seizure", True]]),
        ("start,end,Seizure type\n1,2,hypermotor", [[1, 1, "hypermotor", True]]),
        (
            "onset\tduration\teventType\n0\t9\tbckg\n1\t2\tsz_foc_a\n3\tn/a\tsz-foc",
            [[0, 9, "bckg", False], [1, 2, "sz_foc_a", True], [3, -1, "sz-foc", True]],
        ),
        (
            "# version = csv_v1.0.0\n#\nchannel,start_time,stop_time,label,confidence\nTERM,3.5,9.5,seiz,1.0",
            [[3.5, 6, "seiz", True]],
        ),
        (
            "onset,duration,label\n1,0,eeg sz start\n5,0,Seizure END\n9,0,Sz onset",
            [[1, 4, "eeg sz start", True], [9, -1, "Sz onset", True]],
        ),
        (
            "onset;duration\n1.234,5;2,5\n2.000;1",
            [[1234.5, 2.5, "seizure", True], [2000, 1, "seizure", True]],
        ),
        ("onset,duration\n", []),
        ("Onset clock,Start (s),End (clock),Duration\n14:00:02,2,14:00:05,3", [[2, 3, "seizure", True]]),
        ("onset,duration\n# reviewed\n1,2\nTotal,2", [[1, 2, "seizure", True]]),
    ],
)
def test_table_dialects(read, text, expected):
    assert read(text) == expected


NOT_SEIZURES = [
    "no seizure",
    "non-seizure",
    "post-ictal",
    "Interictal spike",
    "seizure-free",
    "A1+A2 OFF",
    "focal slowing",
    "size",
    "No EEG seizure",
    "no evidence of clinical seizures",
    "anti-seizure medication given",
]
SEIZURES = [
    "non-convulsive seizure",
    "no response during seizure",
    "non-clinical seizure",
    "EEG seizure but no clinical seizure",
]


@pytest.mark.parametrize("label", NOT_SEIZURES + SEIZURES)
def test_which_labels_mean_a_seizure(read, label):
    assert read(f"onset,duration,label\n1,2,{label}") == [[1, 2, label, label in SEIZURES]]


@pytest.mark.parametrize("seizure", ["100,0,sz start\n200,0,sz end", "100,100,sz start"])
def test_a_mark_within_a_seizure_does_not_split_it(read, seizure):
    assert read(f"onset,duration,label\n{seizure}\n140,0,clinical onset") == [
        [100, 100, "sz start", True],
        [140, 0, "clinical onset", False],
    ]


def test_seizure_labels_are_configurable(read):
    rows = read(
        "onset,duration,label\n1,0,AD start\n4,0,AD end\n5,1,seizure\n7,1,Typ 3",
        seizure_labels=["ad", "typ*"],
    )
    assert rows == [[1, 3, "AD start", True], [5, 1, "seizure", False], [7, 1, "Typ 3", True]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b\n1,2", "needs a header row"),
        ("onset,duration\n1,2\nsoon,2", "line 3: onset 'soon' is not a time"),
        ("onset,duration\n12:30,2", "hours and minutes, or minutes and seconds"),
        ('onset,duration\n"1,234",2', "thousands separator"),
        ("onset,duration\n#DIV/0!,2", "'#DIV/0!' is not a time"),
        ("start,end\n9,3", "ends before it starts"),
        ("start,end,duration\n1,9,3", "is not its end less its start"),
        ("onset,duration\n,2", "no onset"),
        ("onset,duration\n1,5,2,5", "more cells"),
        ("onset (samples),duration\n100,2", "counts samples"),
        ('onset,duration,label\n1,2,"sz\n5,2,sz\n', "quotation mark"),
    ],
)
def test_ambiguous_tables_are_refused(read, text, cause):
    with pytest.raises(ValueError, match=f"events.csv.*{cause}"):
        read(text)


@pytest.mark.parametrize(
    ("label", "doubt"),
    [
        ("приступ".encode("cp1251"), "seems to garble"),
        ("é".encode() + b"\xff", "not UTF-8"),
        (b"", "has no label"),
    ],
)
def test_doubtful_labels_are_reported(tmp_path, label, doubt):
    (tmp_path / "a.csv").write_bytes(b"onset,duration,label\n1,2," + label)
    with pytest.warns(wb.InputWarning, match=doubt):
        assert wb.read_events(tmp_path / "a.csv")["onset"].tolist() == [1]


SUMMARY = """File Name: chb01_01.edf
File Start Time: 23:42:54
File End Time: 24:42:54
Number of Seizures in File: 0

File Name: chb01_02.edf
Number of Seizures in File: 2
Seizure 1 Start Time:  2 seconds
Seizure 1 End Time: 5 seconds
Seizure 2 Start Time: 9 seconds
Seizure 2 End Time: 11 seconds
"""


def test_a_summary_tells_seizures_from_seizure_free_from_unlabelled(tmp_path, read):
    assert read(SUMMARY, "chb01-summary.txt") == [
        [2, 3, "seizure", True, "chb01_02.edf"],
        [9, 2, "seizure", True, "chb01_02.edf"],
    ]
    found = [
        wb.read_events(write_edf(tmp_path / f"chb01_0{k}.edf", counts(), records=20))["label"].tolist()
        for k in (1, 2, 3)
    ]
    assert found == [["bckg"], ["seizure", "seizure"], []]
    with pytest.raises(ValueError, match="do not agree"):
        read(SUMMARY.replace("File: 2", "File: 3"), "chb01-summary.txt")


def test_a_list_of_clock_times_past_midnight_and_with_typos(read):
    text = (
        "File name: PNO6-1.edf\nRegistration start time: 23.50.00\nRegistration end time:  01.00.00\n"
        "Seizure start time: 00.10.00 (CLINICAL ONSET); 00.09.50 (ELECTRIC ONSET)\nSeizure end time:00:10.50\n"
        "Seizure n 2\nStart time: 0 0.30.00\nEnd time: 01.31.00\n"
    )
    with pytest.warns(
        wb.InputWarning, match="read the file name.*several times.*after the end of the recording"
    ):
        assert read(text, "Seizures-list-PN06.txt") == [
            [1190, 60, "seizure", True, "PN06-1.edf"],
            [2400, 3660, "seizure", True, "PN06-1.edf"],
        ]


def test_one_table_serves_a_folder(tmp_path):
    paths = [
        write_edf(tmp_path / patient / "day1.edf", counts(), records=20) for patient in ("01", "02", "03")
    ]
    table = tmp_path / "seizures.csv"
    table.write_text("Patient,File,Start,End\n01,day1.EDF,2,5\n02,day1,,\n")
    assert [wb.read_events(path).to_numpy().tolist() for path in paths] == [
        [[2, 3, "seizure", True]],
        [[0, 20, "bckg", False]],
        [],
    ]
    table.write_text("File,Start,End\nday1.edf,2,5\n")
    with pytest.raises(ValueError, match="3 folders hold a file of that name"):
        wb.read_events(paths[0])


def test_annotations_and_sidecars_merge_without_repeats(tmp_path):
    path = write_edf(tmp_path / "a.edf", counts(), records=20, marks=[b"+3\x152\x14seizure\x14"])
    (tmp_path / "a_events.tsv").write_text("onset\tduration\teventType\n3.00\t2.00\tsz\n10\t1\tsz\n")
    pd.DataFrame({"time": [1], "value": [2]}).to_csv(tmp_path / "a.csv")
    assert wb.read_events(path)["onset"].tolist() == [3, 10]


def test_times_of_day_and_elapsed_times(tmp_path):
    path = write_edf(tmp_path / "a.edf", counts(), records=20)
    for heading, onset in (("Start (elapsed)", 2), ("Clock start", 12), ("onset (time of day)", 12)):
        (tmp_path / "a.csv").write_text(f"{heading},end\n00:00:02,00:00:04")
        assert wb.read_events(path)["onset"].tolist() == [onset]
    (tmp_path / "a.csv").write_text("start,end\n00:00:02,00:00:04")
    with pytest.warns(wb.InputWarning, match="also fit as times of day"):
        assert wb.read_events(path)["onset"].tolist() == [2]
    (tmp_path / "a.csv").write_text("start,end\n00:00:12,00:00:14")
    assert wb.read_events(path)["onset"].tolist() == [12]
    (tmp_path / "a.csv").write_text("start,end\n23:59:55,23:59:58")
    with pytest.warns(wb.InputWarning, match="times of day"):
        assert wb.read_events(path)["onset"].tolist() == [5]


@pytest.mark.parametrize(
    ("table", "doubt"),
    [
        ("file,start,end\na.edf,4,6", "seizures at 3 and 4 s overlap"),
        ("file,start,end\na.edf,,", "listed as seizure-free, but also has a seizure at 3 s"),
        ("file,start,end,type\na.edf,9,12,left temporal", "do not count as seizures .left temporal"),
    ],
)
def test_a_table_that_may_not_do_what_was_meant_is_reported(tmp_path, table, doubt):
    path = write_edf(tmp_path / "a.edf", counts(), records=20, marks=[b"+3\x152\x14seizure\x14"])
    (tmp_path / "Seizure log.csv").write_text(table)
    with pytest.warns(wb.InputWarning, match=doubt):
        wb.read_events(path)


def test_tables_that_only_look_like_seizure_lists_are_left_in_peace(tmp_path):
    path = write_edf(tmp_path / "sub-01_task-seizure_eeg.edf", counts(), records=20)
    (tmp_path / "sub-01_task-seizure_events.tsv").write_text("onset\tduration\ttrial_type\n1\t2\teyes closed")
    (tmp_path / "seizure_history.csv").write_text(f"Patient,Onset,Duration\n{tmp_path.name},12,3")
    assert wb.read_events(path)["label"].tolist() == ["eyes closed"]
    (tmp_path / "seizure_history.csv").rename(tmp_path / "Seizure times.csv")
    assert wb.read_events(path)["label"].tolist() == ["eyes closed", "seizure"]
