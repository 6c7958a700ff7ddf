import base64
import threading

import numpy as np
import pytest
from helpers import TEN_TWENTY, ask, recordings_at, write_edf, write_patient, write_recording
from scipy.signal import welch

import wbench as wb
from wbench.datasets.dataset import dataset_at
from wbench.explorer import trends, views
from wbench.explorer.detections import detections_file, read_detections
from wbench.explorer.jobs import Job, each
from wbench.explorer.montages import montages, rows_of
from wbench.explorer.opened import Opened
from wbench.explorer.session import Session
from wbench.formats import edf
from wbench.formats.events.write import szcore_text
from wbench.studies.detector.outputs import destinations


def view_of(eeg, start, stop):
    return views.View(eeg, next(iter(montages(eeg).values())), start, stop)


def test_a_wide_view_keeps_single_sample_spikes(rng):
    x = rng.standard_normal((3, 1_500_000))
    x[1, 777_777], x[2, 1_400_001] = 500, -400
    pieces, step = views.trace_pieces(view_of(wb.from_numpy(x, 250), 0, 6000), (None, None, None))
    values = np.concatenate([piece() for piece in pieces], axis=-1)
    assert len(pieces) > 1
    assert values.shape[1] < 2500
    assert (values[1].max(), values[2].min()) == (500, -400)
    assert values[1].argmax() * step == pytest.approx(777_777 / 250, abs=2 * step)


def test_only_the_view_is_read(tmp_path, rng, monkeypatch):
    eeg = recordings_at(write_recording(tmp_path / "a.edf", rng.normal(0, 20, (19, 200 * 900))))[0].open(
        views.READ_VALUES
    )
    read, records = [], edf._records
    monkeypatch.setattr(
        edf,
        "_records",
        lambda header, first, count: read.append((first, first + count)) or records(header, first, count),
    )
    view = view_of(eeg, 600, 610)
    for piece in (
        *views.trace_pieces(view, (1, 70, 50))[0],
        *views.measure_pieces(view, "eigenvalue", None, None),
    ):
        piece()
    assert 570 <= np.min(read) < np.max(read) <= 640


@pytest.mark.parametrize("name", ["eigenvalue", "RAA", "strength"])
def test_a_view_shows_the_values_of_the_whole_recording(rng, name):
    eeg = wb.from_numpy(rng.normal(0, 20, (3, 256 * 200)), 256)
    whole = {
        "eigenvalue": wb.wavelet_correlation(wb.resample(eeg, 167))["eigenvalue"].sel(mode=1),
        "RAA": wb.seizure_features(wb.bandpass(wb.resample(eeg, 200), 2, 30))["RAA"].mean("channel"),
        "strength": wb.gabor_crosscorrelation(wb.resample(eeg, 200))["strength"].mean("channel"),
    }[name]
    (piece,) = views.measure_pieces(view_of(eeg, 151.3, 171.3), name, None, None)
    shown = piece()
    np.testing.assert_allclose(shown, whole.sel(window=shown["window"]), rtol=1e-8, equal_nan=False)


def test_traces_come_before_the_annotations_and_a_hidden_gap_follows(tmp_path, rng, monkeypatch):
    stamps = [*range(10), *range(15, 25)]
    path = write_edf(
        tmp_path / "a.edf",
        rng.integers(-99, 99, (19, 2000)),
        records=20,
        stamps=stamps,
        header={"kind": "EDF+C"},
    )
    with monkeypatch.context() as patch:
        patch.setattr(edf, "read_annotations", None)
        session = Session({"d": dataset_at(path)})
        at = ask(session, "choose")["result"]["at"]
        (part,) = ask(
            session, "traces", at, montage="As recorded", rows=["Fp1"], start=0, stop=5, filters=[None] * 3
        )["result"]
    with pytest.warns(wb.InputWarning, match="gaps"):
        expected = wb.open_eeg(path).sel(channel="Fp1")[:500]
    np.testing.assert_allclose(
        np.frombuffer(base64.b64decode(part["values"]["float32"]), "<f4"), expected, atol=1e-4
    )
    info = ask(session, "annotations", at)["result"]["info"]
    assert (info["gaps"], info["extent"]) == ([10, 15], [0, 25])


def test_a_bad_channel_leaves_the_average_and_the_measures(rng):
    x = rng.standard_normal((19, 400))
    found = montages(eeg := wb.from_numpy(x, 200, TEN_TWENTY))
    shown = found["Average"].choose(["Fp1"], ["O2"]).apply(eeg)
    np.testing.assert_allclose(shown[0], x[0] - x[:-1].mean(axis=0))
    assert set(found["Longitudinal"].pairs.names) - set(found["Longitudinal"].good(["O2"]).shown) == {
        "P4-O2",
        "P8-O2",
    }


@pytest.mark.parametrize(
    ("shafts", "sides"),
    [(("LA", "RA"), ["left", "right"]), (("LT", "RO"), ["", ""]), (("LA", "G"), ["", ""])],
)
def test_contacts_are_grouped_by_shaft_and_their_side_is_not_guessed(rng, shafts, sides):
    eeg = wb.from_numpy(rng.standard_normal((8, 9)), 200, [f"{s}{k}" for s in shafts for k in range(1, 5)])
    rows = rows_of(eeg, montages(eeg)["Neighbours"])
    assert [(row["group"], row["side"], row["space"]) for row in rows[2:4]] == list(
        zip(shafts, sides, (False, True), strict=True)
    )


def test_the_spectrogram_is_welchs_and_is_cached_until_the_file_changes(tmp_path, monkeypatch):
    monkeypatch.setenv("WBENCH_CACHE", str(tmp_path / "cache"))

    def spectrogram(path):
        (opened := Opened(recordings_at(path)[0])).load()
        return np.concatenate([piece.values for piece in trends.spectrogram(opened, 5.0)], axis=1)

    first = spectrogram(path := write_patient(tmp_path / "a.edf"))
    left = wb.bipolar(wb.open_eeg(path))[:8, 50 * 200 : 55 * 200].values
    power = welch(left, 200, "hann", nperseg=200, noverlap=0)[1][:, 30:0:-1]
    np.testing.assert_allclose(first[:30, 10], 10 * np.log10(power).mean(axis=0), atol=1e-3)
    with monkeypatch.context() as patch:
        patch.setattr(trends, "_spectra", None)
        np.testing.assert_array_equal(spectrogram(path), first)
    assert not np.allclose(spectrogram(write_patient(path, seed=1)), first)


def test_a_measure_that_fails_or_is_none_says_so(rng):
    eeg = wb.from_numpy(rng.standard_normal((3, 2000)), 200)
    with pytest.raises(wb.InputError, match="`window` dimension"):
        wb.explore(eeg, measures={"mine": 3})
    session = wb.explore(
        eeg, measures={"broken": lambda eeg: 1 / 0, "plain": lambda eeg: eeg}
    )._frame._session
    assert ask(session, "annotations")["result"]["trends"] == ["broken", "plain", "Spectrogram"]
    assert "ZeroDivisionError" in ask(session, "trend", name="broken")["error"]
    assert "`window` dimension" in ask(session, "trend", name="plain")["result"]["problems"][0]


def test_stored_results_are_found_by_the_recordings_contents(tmp_path):
    paths = [write_patient(tmp_path / "data" / f"0{k}" / "a.edf", seed=k) for k in (1, 2)]
    run = wb.start_run("mine", "01", data=tmp_path / "data", out=tmp_path / "out")
    run.compute("measures", lambda r: wb.map_windows(np.max, r.eeg, window=10, dims=()).rename("peak"))
    stored = trends.Stored(tmp_path / "out")
    assert [list(stored.series(recordings_at(path)[0])) for path in paths] == [["mine: peak"], []]
    assert not stored.series(recordings_at(write_patient(paths[0], seed=3))[0])


def test_detections_are_the_recordings_own(tmp_path):
    for patient in ("01", "02"):
        write_patient(tmp_path / "data" / patient / "a.edf")
    one, other = recordings_at(tmp_path / "data")
    own = destinations(tmp_path / "data", [one, other], tmp_path / "found")[one]
    own.parent.mkdir(parents=True)
    for spans in ([], [(3.0, 9.5)]):
        own.write_text(szcore_text(spans, 70))
        assert [(mark[0], mark[0] + mark[1]) for mark in read_detections(own)] == spans
    for root in (tmp_path / "data", one.path, None):
        assert detections_file(tmp_path / "found", root, one) == own
        assert detections_file(tmp_path / "found", root, other) is None


def test_a_job_shows_progress_and_rests_until_it_is_asked_again():
    started, release, ran = threading.Event(), threading.Event(), []
    job = Job(
        each([lambda: 1, lambda: (started.set(), release.wait(60))[1], lambda: ran.append(3), lambda: 4])
    )
    job.ask(0)
    assert started.wait(60)
    assert job.ask(0) == {"progress": 0.25}
    job.rest()
    release.set()
    with job._running:
        assert not ran
    assert job.ask(60) == {"result": [1, True, None, 4]}
