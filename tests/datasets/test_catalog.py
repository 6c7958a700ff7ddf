import numpy as np
import pytest
from helpers import counts, write_edf

import wbench as wb
from wbench.datasets.dataset import dataset_at
from wbench.datasets.simulate import simulate

CATALOG = """version: 1
datasets:
  salle-é:
    path: ../données
    pattern: "{patient}/eeg/*.edf"
    mains: 60
    units: mV
    bad_channels:
      01: [FP2]
    events: liste.csv
    corrections:
      b.edf:
        reason: Reviewed.
        seizures: [{onset: 4, duration: 2}]
"""


@pytest.fixture
def lab(tmp_path):
    for name in ("01/eeg/a.edf", "010/EEG/b.EDF", "010/other/c.edf"):
        write_edf(tmp_path / "données" / name, counts(), records=20, unit="")
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab" / "liste.csv").write_text("file,onset,duration\na.edf,1,2\nb.edf,9,90")

    def opened(text=CATALOG, encoding="utf-8"):
        (tmp_path / "lab" / "data_catalog.yaml").write_bytes(text.encode(encoding))
        return wb.open_catalog(tmp_path / "lab" / "data_catalog.yaml")["salle-é"]

    return opened


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((CATALOG, encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "cp1252")),
        (CATALOG.replace("\n", "\r\n").replace("../d", "..\\d"), "utf-8"),
        (
            CATALOG.replace("mains", "MAINS").replace("datasets", "Datasets").replace("version", "Version"),
            "utf-8",
        ),
    ],
    ids=range(6),
)
def test_everything_that_a_version_1_catalog_says_is_applied(lab, text, encoding):
    dataset = lab(text, encoding)
    assert dataset.patients == ["01", "010"]
    (a,), (b,) = dataset.values()
    np.testing.assert_allclose(a.eeg, counts()[[0, 2]] * 100, atol=1e-6)
    assert (a.mains, b.eeg.sizes["channel"]) == (60, 3)
    assert [r.events[["onset", "duration"]].to_numpy().tolist() for r in (a, b)] == [[[1, 2]], [[4, 2]]]
    assert "Reviewed." in b.remarks[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mains", "main", "datasets.salle-é: Unknown key 'main'. Did you mean 'mains'"),
        ("60", "sixty", "datasets.salle-é.mains: .*'sixty'"),
        ("version: 1", "version: 2", "reads version 1"),
        ("version: 1", "", "version: This key is required"),
        ("mV", "ohm", "units: Expected uV"),
        ("    units", "\tunits", "line 7 is not valid YAML"),
        ("units: mV", "mains: 50", "'mains' is given twice"),
        ("b.edf", "bb.edf", "corrections: Unknown recording 'bb.edf'. Did you mean"),
        ("FP2", "Fp22", "bad_channels: Unknown channel 'Fp22'. Did you mean 'Fp2'"),
        ("01:", "1:", "Unknown patient or recording '1'"),
        ("{patient}", "*", "pattern must hold"),
        ("../données", "nowhere", "does not exist"),
        ("salle-é", "salle-e", "Did you mean 'salle-e'"),
    ],
)
def test_errors_name_the_key(lab, old, new, message):
    with pytest.raises(ValueError, match=message):
        list(lab(CATALOG.replace(old, new)))


@pytest.fixture
def ward(tmp_path):
    """Two patients whose recordings share a name."""
    for patient in ("01", "02"):
        write_edf(tmp_path / "ward" / patient / "night.edf", counts(seed=int(patient)), records=20)

    def opened(keys="", table=""):
        (tmp_path / "t.csv").write_text(table)
        (tmp_path / "c.yaml").write_text(f"version: 1\ndatasets: {{ward: {{path: ward, {keys}}}}}")
        return [
            recording for own in wb.open_catalog(tmp_path / "c.yaml")["ward"].values() for recording in own
        ]

    return opened


def test_a_table_by_patient_gives_each_only_their_own(ward, tmp_path):
    given = "events: t.csv", "patient,onset,duration\n01,1,2\n02,5,2"
    assert [recording.events["onset"].tolist() for recording in ward(*given)] == [[1], [5]]
    with pytest.raises(ValueError, match="line 4: the row names no patient"):
        len(ward(given[0], given[1] + "\n,9,2")[0].events)
    write_edf(tmp_path / "ward/01/day.edf", counts(), records=20)
    with pytest.raises(ValueError, match="patient 01, who has several recordings"):
        len(ward(*given)[0].events)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("events: t.csv", "which recording each row is for"),
        ("corrections: {night.edf: {seizures: []}}", "2 recordings are named 'night.edf'.* 01/night.edf"),
        ("bad_channels: {night: [Fp1]}", "2 recordings are named"),
        ("same_patient: {03: 01}", "same_patient: Unknown patient '03'"),
    ],
)
def test_what_is_meant_for_one_recording_never_reaches_another(ward, keys, message):
    with pytest.raises(ValueError, match=message):
        ward(keys, "onset,duration\n1,2")


def test_rows_that_match_no_recording_are_reported(ward, tmp_path):
    table = tmp_path / "ward" / "list.csv"
    table.write_text("patient,file,onset,duration\n3,night.edf,1,2\n02,night,1,2\n02,nigth.edf,5,2")
    assert ward()[0].remarks == [
        "list.csv has rows that match no recording and are not used: 3/night.edf, 02/nigth.edf."
    ]


def test_two_folders_of_one_person_are_one_patient(ward):
    assert [(r.patient, r.name) for r in ward("same_patient: {02: 01}")] == [
        ("01", "night"),
        ("01", "02/night"),
    ]


def test_bad_channels_stay_with_their_folder_when_folders_are_joined(ward):
    joined = ward("same_patient: {02: 01}, bad_channels: {01: [Fp1], 02: [Fp2]}")
    assert [recording.eeg["channel"].values[0] for recording in joined] == ["Fp2", "Fp1"]
    assert [recording.eeg.sizes["channel"] for recording in joined] == [2, 2]


def test_a_review_replaces_a_correction(ward, tmp_path):
    (tmp_path / "ward/01/night_reviewed.tsv").write_text("onset\tduration\n7\t2")
    reviewed, _ = ward("corrections: {01/night.edf: {seizures: [{onset: 1, duration: 2}]}}")
    assert (reviewed.events["onset"].tolist(), len(reviewed.remarks)) == ([7], 1)


def test_folder_layouts(tmp_path):
    for name in ("p10/x/a.edf", "p2/a.edf", "p2/._a.edf", "p2/night/a.edf", "alone.BDF"):
        write_edf(tmp_path / name, counts(), records=20)
    found = {patient: [recording.name for recording in own] for patient, own in dataset_at(tmp_path).items()}
    assert list(found.items()) == [
        ("alone", ["alone"]),
        ("p2", ["p2/a.edf", "p2/night/a.edf"]),
        ("p10", ["a"]),
    ]
    with pytest.raises(ValueError, match="Unknown patient 'p20'. Did you mean"):
        dataset_at(tmp_path)["p20"]


def test_the_shipped_catalog_serves_a_folder_without_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    catalog = wb.open_catalog()
    assert list(catalog) == ["demo", "chbmit", "siena"]
    with pytest.raises(ValueError, match="wbench fetch chbmit"):
        list(catalog["chbmit"])
    demo = catalog["demo"]
    assert [sum(r.eeg.shape[1] for r in own) / 256 for own in demo.values()] == [600] * 8
    recording, planted = demo["sim03"][1], simulate("sim03", 2, 300)
    np.testing.assert_allclose(recording.eeg, planted.samples, atol=0.05)
    assert recording.events.query("is_seizure")["onset"].tolist() == [planted.seizures[0].onset]
    assert wb.wavelet_correlation(recording.eeg).attrs["simulated"] == "yes"


def test_a_bids_root_gives_its_own_credit(tmp_path):
    assert dataset_at(tmp_path).credit == ""
    (tmp_path / "dataset_description.json").write_text(
        '{"Name": "Ward EEG", "Authors": ["Unit A", "Unit B"], "DatasetDOI": "n/a", "License": "CC0"}'
    )
    assert dataset_at(tmp_path).credit == "Ward EEG. Unit A, Unit B. Licence: CC0"
