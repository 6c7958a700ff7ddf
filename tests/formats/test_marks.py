"""What a mark means, alone and among others."""

import pytest
from helpers import heard, seizures_in, write_marked

import wbench as wb


@pytest.fixture
def read(tmp_path):
    def events(*marks, **options):
        spans = [mark if len(mark) == 3 else (mark[0], 0, mark[1]) for mark in marks]
        return wb.read_events(write_marked(tmp_path / "a.edf", spans, seconds=4000), **options)

    return events


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("Début de la crise", "Fin de la crise"),
        ("Anfallsbeginn", "Anfallsende"),
        ("Krampfanfall", "Ende"),
        ("inicio de crisis", "final de crisis"),
        ("inizio crisi", "fine"),
        ("Início da crise", "Fim da crise"),
        ("aanval begin", "einde aanval"),
        ("początek napadu", "koniec napadu"),
        ("Anfall börjar", "anfall slut"),
        ("Начало приступа", "Конец приступа"),
        ("発作開始", "発作終了"),
        ("SZSTART", "SZEND"),
        ("onset LH2-3", "offset with slowing"),
        ("onset?", "offset"),
        ("SZ", "event over"),
    ],
)
def test_a_start_and_an_end_make_one_seizure(read, start, end):
    assert seizures_in(read((20, start), (95, end))) == [(20, 75)]


@pytest.mark.parametrize(
    ("marks", "expected"),
    [
        ([(20, "sz"), (30, "ictal rhythm spreads"), (400, "GTC jerking"), (500, "EEG end")], [(20, 480)]),
        (
            [(20, "sz start"), (40, "END FAST"), (50, "photic end"), (90, "sz end"), (85, "sz is long")],
            [(20, 70)],
        ),
        ([(20, "EEG onset"), (31, "EEG onset"), (90, "offset")], [(20, 70)]),
        ([(20, "sz start"), (100, "sz start"), (130, "sz end")], [(20, None), (100, 30)]),
        ([(20, "sz start"), (50, "sz end"), (60, "sz start"), (70, "sz end")], [(20, 30), (60, 10)]),
        ([(20, "sz start"), (50, "clinical end"), (58, "EEG end")], [(20, 38)]),
        ([(20, "sz start"), (50, "EEG end"), (58, "clinical end")], [(20, 30)]),
        ([(20, 1, "sz start"), (50, 1, "sz end")], [(20, 30)]),
        ([(20, 60, "seizure"), (30, 10, "tonic")], [(20, 60)]),
        ([(20, "seizure"), (26, "clinical onset")], [(20, None)]),
        (
            [(20, "first seizure"), (45, "second seizure"), (70, "last seizure")],
            [(20, None), (45, None), (70, None)],
        ),
        ([(20, "sz 1 onset"), (60, "onset of sz 2"), (90, "sz end")], [(20, None), (60, 30)]),
        ([(20, "seizure"), (60, "another seizure"), (90, "end")], [(20, None), (60, 30)]),
        ([(20, "1st sz"), (50, "sz end"), (80, "2nd sz")], [(20, 30), (80, None)]),
        ([(20, "seizure left"), (110, "seizure right")], [(20, None), (110, None)]),
        ([(20, "sz 2"), (24, "second seizure"), (30, "sz 3 Hz")], [(20, None)]),
        ([(20, "onset LA1"), (30, "onset LA2"), (90, "offset")], [(20, 70)]),
        ([(20, "seizure"), (3900, "End")], [(20, None)]),
        ([(20, "sleep onset"), (30, "onset of HV"), (40, "EEG start"), (90, "End")], []),
    ],
)
def test_marks_among_others(read, marks, expected):
    assert seizures_in(read(*marks)) == expected


@pytest.mark.parametrize(
    "label",
    [
        "SzDetect",
        "@SeizureDetected p=0.8",
        "Seizure alarm",
        "seizure probability",
        "Anfallstaste",
        "pas de crise",
        "no 2nd seizure",
    ],
)
def test_machines_buttons_and_denials_are_no_seizures(read, label):
    assert read((20, 9, label)).to_numpy().tolist() == [[20, 9, label, False]]


@pytest.mark.parametrize(
    "label",
    [
        "seizure?",
        "possible seizure",
        "seizure (unclear)",
        "possible left seizure",
        "previous seizure",
        "siezure",
        "to ictal SPECT",
        "lorazepam after seizure",
        "2 h since last seizure",
        "last seizure 3 days ago",
        "seizure precautions",
        "r/o seizure",
        "seizure clinic rang",
        "sz end",
        "نوبة",
    ],
)
def test_a_doubtful_mark_leaves_the_recording_unlabelled(read, label):
    events, said = heard(read, (5, "eyes closed"), (20, label))
    assert (len(events), label in said, "unlabelled" in said) == (0, True, True)
    assert seizures_in(heard(read, (20, label), (900, 9, "seizure"))[0]) == [(900, 9)]


@pytest.mark.parametrize(
    "label",
    [
        "last seizure",
        "Seizure no. 2",
        "sz No 3",
        "seizure, missed by Persyst",
        "sz with automatic behaviour",
        "seizure - meds given",
        "seizure, unclear onset",
        "seizure (left?)",
        "seizure after waking",
        "Anfall ohne Aura",
        "seizure confirmed",
    ],
)
def test_a_word_that_elsewhere_denies_or_doubts_a_seizure(read, label):
    assert seizures_in(read((20, 9, label), (500, label))) == [(20, 9), (500, None)]


def test_the_users_labels_settle_a_doubt(read):
    assert seizures_in(read((20, 9, "seizure?"), seizure_labels=["seizure?"])) == [(20, 9)]


@pytest.mark.parametrize(
    ("text", "page", "expected"), [("发作", "gbk", [(3, 9)]), ("судорога", "cp1251", None)]
)
def test_other_code_pages_are_decoded_on_evidence_or_doubted(tmp_path, text, page, expected):
    raw = text.encode(page)
    path = write_marked(tmp_path / "a.edf", [(3, 9, "Q" * len(raw))])
    path.write_bytes(path.read_bytes().replace(b"Q" * len(raw), raw))
    events, said = heard(wb.read_events, path)
    assert (seizures_in(events) if len(events) else None, "garbled" in said) == (expected, not expected)


def test_clinicians_real_marks_give_one_seizure_each(shared):
    found = [
        seizures_in(wb.read_events(path)) for path in shared.glob("formats/openneuro/ds003029/*_events.tsv")
    ]
    assert [len(seizures) for seizures in found] == [1] * 54
    assert sum(seizures[0][1] is not None for seizures in found) == 47
