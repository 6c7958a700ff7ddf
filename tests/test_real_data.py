"""Real recordings and other projects' test files, which are not part of this repository."""

import warnings

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
from helpers import recordings_at

import wbench as wb
from wbench.formats.paths import is_recording
from wbench.studies import eigenspectrum

pytestmark = pytest.mark.filterwarnings("ignore::wbench.InputWarning")


def test_every_recording_has_the_samples_that_another_reader_finds(shared):
    paths = [
        path for top in ("data", "formats/public") for path in (shared / top).rglob("*") if is_recording(path)
    ]
    assert len(paths) > 35
    for path in paths:
        eeg = wb.open_eeg(path)
        labels, ours = list(eeg["label"].values), eeg.values
        with warnings.catch_warnings(action="ignore"):
            if path.suffix == ".vhdr":
                theirs = mne.io.read_raw(path, verbose="error").get_data(labels) * 1e6
            else:
                signals = list(
                    (edfio.read_bdf if path.suffix == ".bdf" else edfio.read_edf)(path.read_bytes()).signals
                )
                picked = [signals.pop([s.label for s in signals].index(label)) for label in labels]
                theirs = [s.data * {"uV": 1, "V": 1e6}[s.physical_dimension] for s in picked]
        np.testing.assert_allclose(ours[:, np.isfinite(ours[0])], theirs, atol=1e-6, err_msg=path.name)


def test_the_odd_files_equal_their_control(shared):
    folder = shared / "formats" / "odd"
    control = wb.open_eeg(folder / "00_control.edf").values
    gapped = np.insert(control, [2560] * 1280, np.nan, axis=1)
    special = {
        "edfD_gap": gapped,
        "edfC_with_gap": gapped,
        "truncated": control[:, :4096],
        "inverted": -control,
    }
    special |= {"phys_equal": control[::2], "label_status": control[:2]}
    special |= {"unit_mV": control * 1e3, "unit_nV": control / 1e3, "comma_decimal": control * 800.5 / 800}
    for path in folder.glob("*.edf"):
        if path.stem in ("mixed_rate", "recdur_0.1", "dummy_dash"):
            signals = edfio.read_edf(path.read_bytes()).signals
            special[path.stem] = [signal.data for signal in signals if signal.label not in ("ECG", "-")]
        np.testing.assert_allclose(
            wb.open_eeg(path), special.get(path.stem, control), atol=1e-6, err_msg=path.name
        )


def test_public_seizure_lists(shared):
    summaries = [wb.read_events(path) for path in shared.glob("data/chbmit-index/*/*-summary.txt")]
    assert (len(summaries), pd.concat(summaries)["is_seizure"].sum()) == (24, 198)
    with pytest.warns(wb.InputWarning, match="PN00-3"):
        siena = wb.read_events(shared / "data/siena-index/PN00/Seizures-list-PN00.txt")
    assert siena.iloc[0].tolist() == [1143, 70, "seizure", True, "PN00-1.edf"]
    marks = wb.read_events(next(shared.glob("formats/public/ds003029/*_events.tsv")))
    assert marks.query("is_seizure").to_numpy().tolist() == [[75.95, 85.87, "onset", True]]


def test_the_ecog_contacts_and_onset(shared):
    (recording,) = recordings_at(shared / "data/ecog")
    assert list(recording.eeg["channel"].values[:64]) == [f"C{k}" for k in range(1, 65)]
    assert (recording.eeg.shape[0], recording.eeg.attrs["sfreq"]) == (76, pytest.approx(999.412, abs=1e-3))
    assert recording.events[["onset", "duration"]].to_numpy().ravel() == pytest.approx(
        [10.23, np.nan], abs=0.005, nan_ok=True
    )


def test_the_siena_clips_agree_with_an_independent_script(shared):
    recordings = recordings_at(shared / "data/siena-clips")
    means = np.array(
        [
            curves["largest"].where(curves["selected"][0]).mean("window").transpose("period", "scale")
            for patient in {recording.patient for recording in recordings}
            for curves in [
                eigenspectrum.courses(
                    {r: eigenspectrum.analyse(r).compute() for r in recordings if r.patient == patient}
                )
            ]
        ]
    )
    for scale, difference in enumerate([2.25, 1.62]):
        test = wb.wilcoxon(*means[:, :, scale].T)
        assert (test.median_difference, test.p) == (
            pytest.approx(difference, abs=0.06),
            pytest.approx(0.0039, abs=1e-4),
        )
