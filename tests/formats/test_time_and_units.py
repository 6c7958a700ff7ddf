"""Clocks that drift or jump, padding, and units that cannot be right."""

import mne
import numba
import numpy as np
import pytest
from helpers import counts, heard, seizures_in, write_edf, write_table

import wbench as wb
from wbench.core import kernels
from wbench.formats.events import sidecars
from wbench.formats.events.event import Findings
from wbench.formats.source import Source
from wbench.formats.vendors.pauses import lay_out


@pytest.mark.parametrize("steady", [True, False])
def test_delays_under_a_sample_add_up(tmp_path, steady):
    delays = np.where(steady | (np.arange(400) >= 200), 0.003, 0)
    stamps, x = np.cumsum(1 + delays) - 1 - delays[0], np.zeros((1, 40_000), int)
    x[0, 39_000] = 1000
    path = write_edf(tmp_path / "a.edf", x, records=400, stamps=stamps, header={"kind": "EDF+D"})
    eeg, said = heard(wb.open_eeg, path)
    assert float(eeg[0].compute().idxmax()) == pytest.approx(stamps[390], abs=0.01)
    assert (bool(eeg.isnull().any()), "took the rate" in said) == (not steady, steady)


def test_a_clock_that_jumps_300_days(tmp_path, no_computing):
    stamps = np.arange(20) + 300 * 86_400 * (np.arange(20) >= 10)
    eeg = wb.open_eeg(
        write_edf(tmp_path / "a.edf", counts(), records=20, stamps=stamps, header={"kind": "EDF+D"})
    )
    with no_computing(), pytest.raises(wb.InputError, match="gaps last 300 days"):
        wb.resample(eeg, 16)
    assert wb.map_windows(np.mean, eeg.sel(time=slice(0, 10)), window=2, dims=()).count() == 5


def test_padding_is_a_gap_and_no_event(tmp_path):
    path = write_edf(tmp_path / "a.edf", counts(), records=20, marks=[b"+19.5\x150.5\x14BAD_ACQ_SKIP\x14"])
    assert (int(wb.open_eeg(path)[0].count()), len(wb.read_events(path))) == (624, 0)


@pytest.mark.parametrize(("scale", "odd"), [(20, True), (20e-12, True), (20e-6, False), (5e-3, False)])
def test_an_impossible_amplitude_is_reported(rng, scale, odd):
    raw = mne.io.RawArray(
        scale * rng.standard_normal((2, 999)), mne.create_info(2, 100, "eeg"), verbose="error"
    )
    assert ("unit is probably wrong" in heard(wb.from_mne, raw)[1]) == odd


@pytest.mark.parametrize(
    ("name", "onset"), [("sub-1_task-a_events.tsv", 75), ("sub-1_task-a_eeg_seizures.csv", 15)]
)
def test_tables_beside_a_paused_recording(tmp_path, name, onset):
    paused = lay_out(200, 10, [(0, 0), (100, 70)])
    source, found = Source((), 80, None, None, past_pauses=paused.moved), Findings()
    write_table(tmp_path / name, "onset\tduration\tlabel\n15\t2\tsz")
    (event,) = sidecars.sidecar_events(tmp_path / "sub-1_task-a_eeg.vhdr", source, sidecars.Rules(), found)
    assert (event.onset, "it was paused" in found.notes[0]) == (onset, True)


@pytest.mark.parametrize("measure", [wb.wavelet_correlation, wb.seizure_features, wb.gabor_crosscorrelation])
def test_upsampling_adds_no_band(rng, measure):
    eeg = wb.from_numpy(rng.standard_normal((2, 4000)), 200)
    assert heard(measure, wb.resample(eeg, 150))[1] == ""
    assert "Recorded at 14 Hz" in heard(measure, wb.bandpass(wb.resample(wb.resample(eeg, 14), 200), 1, 5))[1]


def test_kernels_compile_with_nowhere_to_cache(monkeypatch):
    monkeypatch.setattr(numba.core.caching.CacheImpl, "_locator_classes", [])
    with pytest.raises(RuntimeError):
        numba.njit(cache=True)(seizures_in)
    assert kernels.compiled(lambda x: x + 1)(1) == 2
