"""Every reader on manufacturers' real files, against MNE where that is right."""

import shutil

import mne
import numpy as np
import pytest
from vendor_files import marks_of, opened

import wbench as wb
from wbench.formats.paths import files_of
from wbench.formats.readers import open_source

ANT = "ant/test_CA_208_start_stop.cnt"
NEUROSCAN = "neuroscan/test_CNT_events_mne_JWoess_clipped.cnt"
PERSYST = "persyst/sub-pt1_ses-02_task-monitor_acq-ecog_run-01_clip2.lay"
NIHON_KOHDEN = "nihon_kohden/DA00100E.EEG"
EGI = "egi/test_egi_pns.mff"
MEF = "mef/photic.mefd"

# The file, MNE's reader and its options, the rate, and the shape of the EEG.
FILES = [
    ("ant/test-na-271.cnt", "ant", {}, 500, (128, 2295)),
    (ANT, "ant", {}, 1000, (87, 29095)),
    ("blackrock/Test_anonymized.ns3", "nsx", {}, 2000, (5, 100)),
    ("curry/ASCII.cdt", "curry", {}, 250, (31, 3750)),
    ("curry/Float.cdt", "curry", {}, 250, (31, 3750)),
    (EGI, "egi", {}, 250, (256, 3488)),
    (NEUROSCAN, "cnt", {"data_format": "int32"}, 1000, (1, 90000)),
    ("nicolet/test_nicolet_raw.data", "nicolet", {"ch_type": "eeg"}, 256, (24, 512)),
    (NIHON_KOHDEN, "nihon", {}, 500, (29, 1000)),
    (PERSYST, "persyst", {}, 200, (63, 847)),
]


@pytest.fixture
def vendors(shared):
    folder = shared / "formats" / "vendors"
    if not folder.is_dir():
        pytest.skip("the manufacturers' real files are absent from formats/vendors")
    return folder


def by_mne(reader, path, **options):
    with mne.use_log_level("error"):
        return getattr(mne.io, f"read_raw_{reader}")(path, **options).load_data()


def without_gaps(values):
    return values[:, ~np.isnan(values).all(axis=0)]


@pytest.mark.parametrize(("name", "reader", "options", "sfreq", "shape"), FILES)
def test_samples_agree_with_mne(vendors, no_computing, name, reader, options, sfreq, shape):
    with no_computing():
        eeg = wb.open_eeg(vendors / name)  # and with no warning
    assert (eeg.attrs["sfreq"], eeg.shape) == (sfreq, shape)
    labels = [channel.label for channel in open_source(vendors / name).channels]
    rows = [labels.index(label) for label in eeg["label"].values]
    theirs = by_mne(reader, vendors / name, **options).get_data(rows) * 1e6
    np.testing.assert_allclose(without_gaps(eeg.values), theirs, atol=1e-6)


@pytest.mark.parametrize(
    "name", [name for name, *_ in FILES] + [MEF, "curry/Legacy.dap", "eximia/test_eximia.nxe"]
)
def test_a_slice_is_that_part_of_the_whole(vendors, rng, name):
    source = open_source(vendors / name)
    count = round(source.duration * source.channels[0].sfreq)
    rows = [len(source.channels) - 1, 0]
    whole = source.read(rows, 0, count)
    for start, stop in [
        (0, 1),
        (count - 1, count),
        *np.sort(rng.choice(count, (8, 2), replace=False)).tolist(),
    ]:
        np.testing.assert_array_equal(source.read(rows, start, stop), whole[:, start:stop])


def test_ants_pauses_move_its_marks(vendors):
    eeg = wb.open_eeg(vendors / ANT)
    assert eeg.attrs["gaps"] == pytest.approx([3.828, 12.536, 16.364, 25.664], abs=0.002)
    assert eeg.attrs["reference"] == "CPz"
    onsets = [onset for onset, _, _ in marks_of(vendors / ANT)]
    assert onsets == pytest.approx([0, 3.824, 12.536, 16.361, 25.664, 29.091], abs=0.002)


@pytest.mark.parametrize(
    "text", ["", "NumberSegments= 3\n45518.5 0 10", "NumberSegments= 2\n45518.5 0 99999"]
)
def test_a_list_of_segments_that_does_not_fit_is_reported(vendors, tmp_path, text):
    path = shutil.copy(vendors / ANT, tmp_path / "a.cnt")
    (tmp_path / "a.seg").write_text(text)
    eeg, said = opened(path)
    assert ".seg file does not fit" in said
    assert eeg.sizes["time"] == 11087


def test_ants_equidistant_cap_is_on_the_scalp(vendors):
    assert set(wb.open_eeg(vendors / "ant/test-na-271.cnt")["kind"].values) == {"scalp"}


def test_a_blackrock_label_ends_at_its_nul(vendors, capsys, tmp_path):
    eeg = wb.open_eeg(shutil.copy(vendors / "blackrock/Test_anonymized.ns3", tmp_path))
    assert eeg["channel"].values[-1] == "RTMa08"
    assert set(eeg["kind"].values) == {"contact"}
    assert not capsys.readouterr().out


def test_currys_text_is_its_binary_twin(vendors):
    text = wb.open_eeg(vendors / "curry/ASCII.cdt")
    np.testing.assert_allclose(text, wb.open_eeg(vendors / "curry/Float.cdt"), atol=0.01)
    marks = marks_of(vendors / "curry/ASCII.cdt")
    theirs = by_mne("curry", vendors / "curry/ASCII.cdt").annotations
    assert [(onset, label) for onset, _, label in marks] == list(
        zip(theirs.onset, theirs.description, strict=True)
    )
    assert (6, 6, "Impedance Check") in marks  # the header's history gives the same span


def test_currys_trials_are_joined_and_keep_their_marks(vendors):
    path = vendors / "curry/Legacy.dap"
    eeg, said = opened(path)
    assert "15 joins" in said
    trials = by_mne("curry", path.with_suffix(".dat")).get_data()
    np.testing.assert_allclose(eeg, np.hstack(trials)[:31] * 1e6, atol=1e-6)
    assert marks_of(path) == [(0.5, 0, "2")]
    assert vendors / "curry/Legacy.dat.cef" in files_of(path)


def test_egis_physiological_channels(vendors):
    names = ["ECG", "EMG-Leg", "Resp. Temperature"]
    theirs = by_mne("egi", vendors / EGI).get_data(names) * 1e6
    np.testing.assert_allclose(wb.open_eeg(vendors / EGI, channels=names), theirs, rtol=1e-6)
    assert "PNS8 (not EEG)" in wb.open_eeg(vendors / EGI).attrs["left_out"]


def test_eximias_counts_span_five_millivolts(vendors):
    path = vendors / "eximia/test_eximia.nxe"
    counts = np.fromfile(path, "<i2").reshape(-1, 64).T
    np.testing.assert_allclose(wb.open_eeg(path), counts[4:] * 5000.0 / 65535)


def test_mefs_jitter_is_no_pause(vendors):
    eeg = wb.open_eeg(vendors / MEF)
    (length,) = np.diff(eeg.attrs["gaps"])
    assert length == pytest.approx(0.113, abs=1 / 512)
    if not hasattr(mne.io, "read_raw_mef"):
        pytest.skip("this MNE does not read MEF")
    theirs = by_mne("mef", vendors / MEF).get_data(list(eeg["label"].values)) * 1e6
    gain = -0.26583869  # the file's, which MNE does not apply
    np.testing.assert_allclose(without_gaps(eeg.values), theirs * gain, rtol=1e-6)


def test_neuroscans_marks_are_mnes(vendors):
    theirs = by_mne("cnt", vendors / NEUROSCAN, data_format="int32").annotations
    expected = [
        (
            round(mark["onset"], 4),
            round(mark["duration"], 4),
            mark["description"].replace("BAD_0", "BAD_rejected"),
        )
        for mark in theirs
    ]
    assert [mark for mark in marks_of(vendors / NEUROSCAN) if mark[0] < 90] == expected


def test_nihon_kohden_is_its_conversion_to_edf(vendors):
    path = vendors / NIHON_KOHDEN
    native = wb.open_eeg(path)
    converted = wb.open_eeg(path.with_suffix(".EDF"))
    assert list(native["channel"].values) == list(converted["channel"].values)
    np.testing.assert_allclose(native, converted, atol=0.01)
    assert marks_of(path)[1:] == marks_of(path.with_suffix(".EDF"))[1:]
    assert native.attrs["start_time"] == converted.attrs["start_time"]


def test_persysts_marks_are_mnes(vendors):
    theirs = by_mne("persyst", vendors / PERSYST).annotations
    expected = zip(theirs.onset.round(4), theirs.duration.round(4), theirs.description, strict=True)
    assert sorted(marks_of(vendors / PERSYST)) == sorted(expected)
