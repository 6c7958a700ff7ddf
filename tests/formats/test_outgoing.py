"""Signals for other tools, read back by edfio, MNE and wbench."""

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
from helpers import counts, heard, seizures_in, write_edf
from hypothesis import given
from hypothesis import strategies as st

import wbench as wb

EVENTS = pd.DataFrame(
    {
        "onset": [1.0, 6, 99],
        "duration": [3, np.nan, 1],
        "label": ["hypermotor é", "blink", "sz"],
        "is_seizure": [True, False, True],
    }
)


@pytest.mark.parametrize(("sfreq", "count"), [(256, 2560), (250, 2625), (999.412, 9001), (100, 1009)])
def test_an_edf_file_holds_the_signal_and_its_events(tmp_path, rng, sfreq, count):
    x = rng.standard_normal((3, count)) * np.array([[5], [50], [5000]])
    x[:, 300:400] = np.nan
    path = wb.write_edf(tmp_path / "a.edf", wb.from_numpy(x, sfreq, ["Fp1", "Cz", "LA 1"]), EVENTS)
    ours, theirs, step = (
        wb.open_eeg(path),
        edfio.read_edf(path.read_bytes()),
        np.ceil(np.nanmax(abs(x), axis=1)) / 32767,
    )
    for k, row in enumerate(x):
        np.testing.assert_allclose(ours[k, :count], row, atol=step[k] / 1.99)
        np.testing.assert_allclose(theirs.signals[k].data[:count], np.nan_to_num(row), atol=step[k] / 1.99)
    assert ours[:, count:].count() == 0
    assert ours.attrs["sfreq"] == pytest.approx(sfreq, abs=0.05 * sfreq / count)
    assert wb.read_events(path).to_numpy().tolist() == [
        [1, 3, "hypermotor é", True],
        [6, 0, "blink", False],
    ]


@pytest.fixture
def clip(tmp_path):
    path = write_edf(
        tmp_path / "in.edf", counts(), records=20, header={"patient": "123 F 02-MAY-1951 Secret_Name"}
    )
    return wb.open_eeg(path).sel(time=slice(2.5, 12.49))


@pytest.mark.parametrize("sfreq", [128, 167, 200, 250, 256, 500, 512, 1024, 2048])
@pytest.mark.parametrize("seconds", [0.7, 3, 25])
def test_a_clip_keeps_its_rate_exactly(tmp_path, rng, sfreq, seconds):
    eeg = wb.from_numpy(rng.normal(0, 20, (1, 30 * sfreq)), sfreq).sel(time=slice(2, 2 + seconds))
    path = wb.write_edf(tmp_path / "a.edf", eeg)
    assert mne.io.read_raw_edf(path, verbose="error").info["sfreq"] == sfreq
    saved = wb.open_eeg(path)
    assert saved.attrs["sfreq"] == sfreq
    np.testing.assert_allclose(saved.dropna("time"), eeg, atol=0.01)


def test_a_clip_keeps_its_clock_and_no_name_and_replaces_nothing(tmp_path, clip):
    path = wb.write_edf(tmp_path / "clip.edf", clip, EVENTS)
    assert str(edfio.read_edf(path.read_bytes()).starttime) == "23:59:52.500000"
    assert (b"Secret" in path.read_bytes(), seizures_in(wb.read_events(path))) == (False, [(0, 1.5)])
    with pytest.raises(wb.InputError, match="exists"):
        wb.write_edf(tmp_path / "in.edf", clip)
    assert "become zeros" in heard(wb.write_edf, path, clip.where(clip > 0), overwrite=True)[1]


LABELS = [
    "seizure",
    "possible seizure",
    "no seizure",
    "sz start",
    "sz end",
    "end",
    "tonic",
    "EVT",
    "Sz alarm",
    "",
]


@given(st.lists(st.tuples(st.sampled_from([0, 0.5, 4]), st.sampled_from(LABELS), st.booleans()), max_size=6))
def test_events_come_back_as_they_went(tmp_path_factory, rows):
    events = pd.DataFrame(
        [
            (5.0 * k, length or (np.nan if flag else 0), label or "x", flag)
            for k, (length, label, flag) in enumerate(rows)
        ],
        columns=list(EVENTS),
    )
    path = wb.write_edf(tmp_path_factory.mktemp("out") / "a.edf", wb.from_numpy(np.ones((1, 160)), 4), events)
    pd.testing.assert_frame_equal(wb.read_events(path), events, check_dtype=False, check_index_type=False)


def test_a_seizure_with_no_end_reaches_into_a_clip_and_plain_labels_stay(tmp_path, clip):
    rows = [(-40, np.nan, "sz", True), (1, np.nan, "sz", True), (9, 1, "sz", False), (11, 1, "blink", False)]
    events = pd.DataFrame(rows, columns=list(EVENTS))
    assert seizures_in(wb.read_events(wb.write_edf(tmp_path / "clip.edf", clip, events))) == [(0, None)]
    assert wb.to_mne(clip, events).annotations.description.tolist() == ["sz", "sz [not a seizure]", "blink"]


def test_a_raw_comes_back_as_it_went(clip):
    gapped = clip.where(abs(clip["time"] - 9) > 1)
    raw = wb.to_mne(gapped, EVENTS)
    np.testing.assert_allclose(raw.get_data(), gapped.fillna(0) * 1e-6)
    np.testing.assert_allclose(wb.from_mne(raw), gapped)
    assert (raw.annotations.onset[:2].tolist(), raw.info["meas_date"].second) == ([0, 3.5], 52)
