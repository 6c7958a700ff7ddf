"""Ordinary slips that would give a wrong test: unlike files in one patient, and one patient under two names."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import TEN_TWENTY, heard, recordings_at, write_marked

import wbench as wb
from wbench.analysis import periods
from wbench.runs.store import keep

FEWER = TEN_TWENTY[:12]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """One patient's file with a seizure, and one without."""
    folder = tmp_path_factory.mktemp("ward")
    write_marked(folder / "01/a.edf", [(5, 10, "seizure")], seconds=20)
    write_marked(folder / "01/b.edf", [(0, 5, "awake")], seconds=20, start="2021-06-09 09:00:00")
    return recordings_at(folder)


def signal(labels=TEN_TWENTY, suffix=""):
    samples = np.random.default_rng(0).normal(0, 20, (len(labels), 2000))
    return wb.from_numpy(samples, 100, [label + suffix for label in labels])


def spread(eeg, window=2):
    return wb.map_windows(lambda x: x.std(axis=1), eeg, window=window)


def correlation(eeg):
    return wb.wavelet_correlation(eeg, levels=1, step=5)


UNLIKE = {
    "eigenvalues": (
        "mixed_channels",
        lambda: [correlation(signal(x)).eigenvalue for x in (TEN_TWENTY, FEWER)],
    ),
    "loadings": ("mixed_channels", lambda: [correlation(signal(x)).loading for x in (TEN_TWENTY, FEWER)]),
    "as many, but others": (
        "mixed_channels",
        lambda: [spread(signal(x)).mean("channel") for x in (FEWER, TEN_TWENTY[-12:])],
    ),
    "averages": ("mixed_channels", lambda: [spread(wb.rereference(signal(x))) for x in (TEN_TWENTY, FEWER)]),
    "labels": ("mixed_references", lambda: [spread(signal(suffix=x)) for x in ("-REF", "-LE")]),
    "names": ("mixed_references", lambda: [spread(signal(suffix=x)).mean("channel") for x in ("", "-A1")]),
    "one rereferenced": ("mixed_references", lambda: [spread(signal()), spread(wb.rereference(signal()))]),
    "windows": ("mixed_windows", lambda: [spread(signal(), window) for window in (2, 4)]),
}
ALIKE = {
    "by channel": lambda: [spread(signal(x)) for x in (TEN_TWENTY, FEWER)],
    "one channel": lambda: [spread(signal(x)).sel(channel=FEWER[0]) for x in (TEN_TWENTY, FEWER)],
    "another order": lambda: [correlation(signal(x)).eigenvalue for x in (FEWER, FEWER[::-1])],
    "another spelling": lambda: [spread(signal(suffix=x)) for x in ("", "-Ref")],
    "bipolar": lambda: [spread(wb.bipolar(signal(suffix=x))) for x in ("-REF", "-LE")],
    "rereferenced": lambda: [spread(wb.rereference(signal(suffix=x))) for x in ("-REF", "-LE")],
}


@pytest.mark.parametrize("pool", [wb.by_period, wb.around])
@pytest.mark.parametrize(("kind", "measure"), UNLIKE.values(), ids=UNLIKE)
def test_unlike_files_of_one_patient_are_warned_of(files, pool, kind, measure):
    with pytest.warns(wb.InputWarning, match="Patient 01") as caught:
        pool(dict(zip(files, measure(), strict=True)))
    assert caught[0].message.kind == kind


@pytest.mark.parametrize("measure", ALIKE.values(), ids=ALIKE)
def test_differences_that_do_not_matter_are_not(files, measure):
    assert heard(wb.by_period, dict(zip(files, measure(), strict=True)))[1] == ""


def test_a_stored_result_remembers_what_it_was_measured_on(files, tmp_path):
    stored = {}
    for file, labels in zip(files, (TEN_TWENTY, FEWER), strict=True):
        stored[file] = keep(tmp_path, file.name, correlation(signal(labels))[["eigenvalue"]]).eigenvalue
    assert "19 in a, 12 in b" in heard(wb.by_period, stored)[1]


def series(patients):
    return pd.Series(np.arange(len(patients)) ** 2.0, pd.Index(patients, name="patient"))


@pytest.mark.parametrize("spell", [int, float, "sub-{}".format, "{} ".format, "0{}".format])
def test_the_same_patients_in_another_spelling_are_not_two_groups(spell):
    patients = ["01", "02", "03", "10"]
    with pytest.raises(wb.InputError, match="spelt differently") as caught:
        wb.compare(series(patients), series([spell(patient) for patient in patients]))
    assert caught.value.kind == "lookalike_patients"


def test_groups_with_names_of_their_own_are_compared():
    assert wb.compare(series(["P1", "P2", "1-1"]), series(["C1", "C2", "11"]))["n"].item() == 6
    table, said = heard(wb.compare, series(["P01", "P2", "P3"]), series(["p1", "C2", "C3"]))
    assert table["n"].item() == 6
    assert "'P01' and 'p1'" in said


def test_one_patient_in_two_folders_is_warned_of(tmp_path):
    for patient in ("01", "1"):
        write_marked(tmp_path / patient / "a.edf", [(5, 10, "seizure")], seconds=20 + len(patient))
    results = {recording: spread(signal()) for recording in recordings_at(tmp_path)}
    assert "count as different people" in heard(wb.by_period, results)[1]


@pytest.mark.parametrize("chunk", [None, 37])
def test_many_seizures_each_get_their_own_windows(tmp_path, monkeypatch, chunk):
    monkeypatch.setattr(periods, "_BATCH", 7)
    onsets = 10 * np.arange(30)
    write_marked(tmp_path / "a.edf", [(onset, 4, "seizure") for onset in onsets], seconds=300)
    times = np.arange(300) + 0.5
    clock = xr.DataArray(times, {"window": times})
    results = {recordings_at(tmp_path)[0]: clock.chunk(window=chunk) if chunk else clock}
    means = wb.by_period(results, {"during": "seizure", "after": ("offset", 0, 8)}, per="seizure")
    np.testing.assert_allclose(means.sel(period="during"), onsets + 2)
    np.testing.assert_allclose(means.sel(period="after"), onsets + 7)  # the next seizure cuts it to 6 s
    np.testing.assert_allclose(wb.around(results, before=0, after=1), onsets[:, None] + [0.5, 1.5])
