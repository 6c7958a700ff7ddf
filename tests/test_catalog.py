import numpy as np
import pytest
from helpers import counts, write_edf

import wbench as wb
from wbench.io.dataset import dataset_at
from wbench.io.simulate import simulate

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
