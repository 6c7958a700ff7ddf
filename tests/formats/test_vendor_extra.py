"""The formats of the `formats` extra, on files that their libraries write where they can."""

import sys
from datetime import timedelta, timezone

import mffpy
import neo
import numpy as np
import pynwb
import pytest
import vendor_files as write
from antio.libeep import pyeep
from helpers import counts, recordings_at
from mffpy.bin_writer import BinWriter
from pymef.mef_session import MefSession
from pynwb.ecephys import ElectricalSeries
from vendor_files import START, STARTED, assert_lazy, marks_of, opened, paused

import wbench as wb
from wbench.formats.paths import is_recording
from wbench.formats.readers import open_source
from wbench.formats.vendors.libraries import try_apart

X = counts(3, 2000)
LOCAL = START.replace(tzinfo=timezone(timedelta(hours=2)))
MICROSECONDS = round(LOCAL.timestamp() * 1e6)


def ant(folder, large=1):
    channels = pyeep.create_channel_info()
    for name, unit in (("C3", "uV"), ("C4", "mV"), ("BIP1", "uV")):
        pyeep.add_channel(channels, name, "CPz", unit)
    handle = pyeep.write_cnt(str(folder / "a.cnt"), 100, channels, large)
    pyeep.add_samples(handle, X.T.ravel().astype(float).tolist(), 3)
    pyeep.close(handle)
    return folder / "a.cnt"


def egi(folder, values=None):
    values = counts(33, 2000) if values is None else values
    writer, samples = mffpy.Writer(str(folder / "e.mff")), BinWriter(100)
    for part, pause in zip(
        np.split(values.astype("f4"), [300, 1000], axis=1), (None, None, 60_000_000), strict=True
    ):
        samples.add_block(part, pause)
    writer.addxml("fileInfo", recordTime=LOCAL)
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    writer.addbin(samples)
    event = {
        "beginTime": LOCAL + timedelta(seconds=72),
        "duration": 3_000_000,
        "code": "usr1",
        "label": "seizure",
    }
    writer.addxml("eventTrack", filename="Events_user.xml", name="user", trackType="EVNT", events=[event])
    writer.write()
    return folder / "e.mff"


def mef(folder, password="", rates=(100, 100, 100), records=()):
    session = MefSession(str(folder / "m.mefd"), password, new_session=True)
    for k, (name, sfreq) in enumerate(zip(("LB1", "LA1", "LA2"), rates, strict=True)):
        for segment, second in enumerate((0, 70)):
            start = MICROSECONDS + second * 10**6
            about = {
                "sampling_frequency": sfreq,
                "units_conversion_factor": -0.5,
                "units_description": "uV",
                "start_sample": 1000 * segment,
                "acquisition_channel_number": k,
            }
            subject = {"recording_time_offset": 0, "GMT_offset": 7200, "subject_name_1": "Secret"}
            keys = (password, password and password + "2")
            session.write_mef_ts_segment_metadata(
                name, segment, *keys, start, start + 10**9 // sfreq, about, subject
            )
            session.write_mef_ts_segment_data(
                name, segment, *keys, 300, np.split(X[k], 2)[segment].astype("i4")
            )
    if records:
        session.write_mef_records("", "", MICROSECONDS, MICROSECONDS + 80 * 10**6, 0, records)
    return folder / "m.mefd"


def nwb(folder, more=lambda file, region: None, **timing):
    file = pynwb.NWBFile("ward", "1", LOCAL - timedelta(seconds=100))
    file.subject = pynwb.file.Subject(subject_id="Secret")
    group = file.create_electrode_group("grid", "grid", "cortex", file.create_device("amplifier"))
    file.add_electrode_column("label", "name")
    for name in ("ECG", "G1", "G2", "G3"):
        file.add_electrode(group=group, location="cortex", label=name)
    scale = {"conversion": 1e-6, "channel_conversion": [1.0, 2.0, 0.5], "offset": 5e-6}
    timing = timing or {"rate": 100.0, "starting_time": 100.0}
    region = file.create_electrode_table_region
    series = ElectricalSeries(
        name="ecog", data=X.T.astype("i2"), electrodes=region([3, 1, 2], "used"), **scale, **timing
    )
    file.add_acquisition(series)
    more(file, region)
    with pynwb.NWBHDF5IO(folder / "w.nwb", "w") as io:
        io.write(file)
    return folder / "w.nwb"


NWB_VALUES = X * np.array([[1], [2], [0.5]]) + 5


@pytest.mark.parametrize("large", [0, 1])
def test_ant(tmp_path, large):
    path = ant(tmp_path, large).rename(tmp_path / "A.CNT")
    assert_lazy(wb.open_eeg(path, channels=["C3", "C4", "BIP1"]), X * np.array([[1], [1000], [1]]))
    assert list(tmp_path.iterdir()) == [path]
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(wb.InputError, match="cut short"):
        wb.open_eeg(path)


def test_ant_marks(tmp_path):
    path = ant(tmp_path)
    path.with_suffix(".trg").write_text(f"0.01 6\n1.5 {900 + 3 * 75 + 150 * 6} sz\n")
    assert marks_of(path) == [(1.5, 0, "sz")]


def test_egi(tmp_path):
    values = counts(33, 2000)
    path = egi(tmp_path, values).rename(tmp_path / "E.MFF")
    eeg = wb.open_eeg(path)
    assert list(eeg["label"].values) == [f"E{k}" for k in range(1, 33)]
    assert (STARTED | {"gaps": [10, 70]}).items() <= eeg.attrs.items()
    assert_lazy(eeg, paused(values[:32], 1000, 6000))
    assert marks_of(path) == [(72, 3, "seizure")]
    events = path / "Events_user.xml"
    events.write_text(events.read_text().replace("2021-", "2031-"))
    assert "outside" in open_source(path).doubts[0]
    events.write_text(events.read_text()[:-40])
    assert "damaged" in open_source(path).doubts[0]
    (path / "signal1.bin").write_bytes((path / "signal1.bin").read_bytes()[:-40])
    with pytest.raises(wb.InputError, match="cut short"):
        wb.open_eeg(path)


def test_mef(tmp_path):
    onset, offset = MICROSECONDS + 72 * 10**6, MICROSECONDS + 75 * 10**6
    where = {"number_of_channels": 1, "channels": [{"name": "LA1", "onset": onset, "offset": offset}]}
    seizure = {"type": "Seiz", "time": offset, "earliest_onset": onset, "latest_offset": offset, **where}
    path = mef(tmp_path, records=[{"type": "Note", "time": MICROSECONDS + 10**6, "text": "awake"}, seizure])
    eeg = wb.open_eeg(path)
    assert list(eeg["channel"].values) == ["LB1", "LA1", "LA2"]
    assert STARTED.items() <= eeg.attrs.items() and "Secret" not in str(eeg.attrs)
    assert_lazy(eeg, paused(X / -2, 1000, 6000))
    assert marks_of(path) == [(1, 0, "awake"), (72, 3, "seizure")]
    file = next(path.rglob("*.tdat"))
    file.write_bytes(file.read_bytes()[:-100])
    with pytest.raises(wb.InputError, match="cut short"):
        wb.open_eeg(path)


def test_mef_channels_at_another_rate_are_named(tmp_path):
    eeg, said = opened(mef(tmp_path, rates=(50, 100, 100)))
    assert "left out LB1" in said
    np.testing.assert_allclose(eeg, paused(X[1:] / -2, 1000, 6000))


def test_mef_with_a_password(tmp_path):
    with pytest.raises(wb.InputError, match="encrypted"):
        wb.open_eeg(mef(tmp_path, password="key"))


def test_a_library_that_crashes_does_not_end_the_process(tmp_path):
    with pytest.raises(wb.InputError, match="crashes"):
        try_apart(tmp_path, "MEF 3", "import os; os._exit(0)")


def test_micromed(tmp_path):
    notes = [(1280, "crise généralisée".encode("cp1252") + b"\0old"), (128, b"awake")]
    path = write.micromed(tmp_path, X, [(0, 0), (2304, 1024)], notes, units=(0, 1, -1))
    eeg = wb.open_eeg(path)
    assert (STARTED | {"gaps": [8, 18]}).items() <= eeg.attrs.items() and "Secret" not in str(eeg.attrs)
    assert_lazy(eeg, paused(X * np.array([[1], [1e3], [1e-3]]) / 4, 1024, 1280))
    assert marks_of(path) == [(1, 0, "awake"), (20, 0, "crise généralisée")]


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
def test_micromed_agrees_with_neo(tmp_path):
    reader = neo.rawio.MicromedRawIO(str(path := write.micromed(tmp_path, X)))
    reader.parse_header()
    theirs = reader.rescale_signal_raw_to_float(reader.get_analogsignal_chunk(), "float64")
    np.testing.assert_allclose(wb.open_eeg(path), theirs.T)


def test_micromed_with_an_erased_date(tmp_path):
    assert open_source(write.micromed(tmp_path, X, date=[0] * 6)).attrs == {}


@pytest.mark.filterwarnings("ignore:AnnotationSeries is deprecated")
def test_nwb(tmp_path):
    def more(file, region):
        events = file.create_events_table(name="events", description="noted")
        events.add_event(timestamp=115.0, duration=2.0, annotation="chewing")
        file.create_time_intervals("seizures", "reviewed").add_interval(102.0, 105.0)
        file.add_epoch(110.0, 111.0, ["sleep"])
        file.add_acquisition(pynwb.misc.AnnotationSeries(name="notes", data=["awake"], timestamps=[112.0]))
        file.add_acquisition(
            ElectricalSeries(
                name="heart", data=X[0] * 1e-6, electrodes=region([0], "ecg"), rate=100.0, starting_time=100.0
            )
        )

    eeg = wb.open_eeg(path := nwb(tmp_path, more))
    assert list(eeg["channel"].values) == ["G3", "G1", "G2"]
    assert STARTED.items() <= eeg.attrs.items() and "Secret" not in str(eeg.attrs)
    assert_lazy(eeg, NWB_VALUES)
    np.testing.assert_allclose(wb.open_eeg(path, channels=["ECG"]), X[:1])
    assert marks_of(path) == [(2, 3, "seizures"), (10, 1, "sleep"), (12, 0, "awake"), (15, 2, "chewing")]


def test_nwb_time_stamps_and_what_is_left_out(tmp_path):
    def more(file, region):
        file.add_trial_column("is_seizure", "reviewed")
        file.add_trial(172.0, 175.0, is_seizure=True)
        file.add_acquisition(
            ElectricalSeries(name="slow", data=X[0, :50], electrodes=region([0], "ecg"), rate=10.0)
        )

    path = nwb(tmp_path, more, timestamps=100 + np.r_[0:1000, 7000:8000] / 100)
    eeg, said = opened(path)
    assert "left out slow" in said and "is_seizure" in open_source(path).doubts[0]
    assert_lazy(eeg, paused(NWB_VALUES, 1000, 6000))
    assert marks_of(path) == [(72, 3, "trials")]


@pytest.mark.parametrize(
    ("make", "library"),
    [
        (ant, "antio"),
        (egi, "mffpy"),
        (mef, "pymef"),
        (nwb, "pynwb"),
        (lambda at: write.micromed(at, X), "neo"),
    ],
)
def test_without_the_extra(tmp_path, monkeypatch, make, library):
    path = make(tmp_path)
    for name in [name for name in sys.modules if name.partition(".")[0] == library]:
        monkeypatch.setitem(sys.modules, name, None)
    assert [recording.path for recording in recordings_at(tmp_path)] == [path]
    with pytest.raises(wb.InputError, match=rf"{path.name}.*{library}.*wbench\[formats\]"):
        wb.open_eeg(path)


@pytest.mark.parametrize(("name", "library"), [("a.nedf", "defusedxml"), ("a.set", "pymatreader")])
def test_without_a_library_that_mne_needs(tmp_path, monkeypatch, name, library):
    (tmp_path / name).write_bytes(b"MATLAB 7.3 MAT-file" if name == "a.set" else b"<nedf>")
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(wb.InputError, match=f"pip install {library}") as caught:
        wb.open_eeg(tmp_path / name)
    assert caught.value.kind == "missing_library"


@pytest.mark.parametrize("name", ["a.cnt", "a.trc", "a.nwb", "a.cdt", "a.mff/info.xml", "a.mefd/a.timd/a"])
def test_foreign_content(tmp_path, name):
    (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / name).write_bytes(b"RIFF" + bytes(3000))
    path = tmp_path / name.partition("/")[0]
    assert is_recording(path)
    with pytest.raises(wb.InputError, match=path.name):
        wb.open_eeg(path)
