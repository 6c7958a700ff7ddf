"""What is marked in the viewer is what the studies analyse."""

import os
import shutil
import stat
import urllib.request

import numpy as np
import pandas as pd
import pytest
from browser import CHROMIUM, choose, open_page, point, serving, until
from helpers import TEN_TWENTY, WBENCH, run_cells, write_recording

import wbench as wb

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on PATH; set WBENCH_CHROMIUM to one")
SEIZURES = [(50, 15, "seizure"), (150, 15, "seizure")]
SETTINGS = {
    "eigenspectrum_patient": {"patient": "01", "surrogates": 40, "close_ups": 0},
    "features_patient": {"patient": "01", "reference": [0, 30], "close_ups": 0},
    "crosscorrelation_patient": {"patient": "01", "surrogates": 40, "freqs": [6], "close_ups": 0},
    "onset_patient": {"patient": "01", "close_ups": 0},
    "detector": {"reference": [0, 30]},
}


def samples(seed):
    rng, t = np.random.default_rng(seed), np.arange(200 * 200) / 200
    x = 20 * rng.standard_normal((19, len(t)))
    for onset, duration, _ in SEIZURES:
        x += (
            rng.uniform(0, 150, (19, 1)) * np.sin(2 * np.pi * 6 * t) * ((t >= onset) & (t < onset + duration))
        )
    return x


def write(folder, patient, x):
    write_recording(folder / patient / "night.edf", x, 200, TEN_TWENTY, SEIZURES)


def mark_in_the_viewer(data, state):
    command = [*WBENCH, "explore", data / "01", "--no-browser"]
    private = {"WBENCH_STATE": str(state), "WBENCH_CACHE": str(state)}
    with serving(command, env=os.environ | private) as address, open_page() as (page, problems):
        page.goto(address)
        until(page, "view.review && view.page && !fetching")
        for seconds in (4, 8):
            page.mouse.click(*point(page, seconds))
            page.keyboard.press("b")
        until(page, "view.review.marks.length == 3")

        page.keyboard.press("Shift+N")
        until(page, "view.selected?.mark[3] && view.page.start > 40 && !fetching")
        page.keyboard.press("x")
        until(page, "ui.events.textContent.includes('(excluded)')")

        choose(page, "Montage", "As recorded")
        until(page, "view.page.lines[0].name == 'Fp1' && !fetching")
        box = page.locator("#traces").bounding_box()
        page.mouse.click(box["x"] + 30, box["y"] + page.evaluate("rowPlaces().middles[0]"))
        until(page, "view.review.flags['bad Fp1']")

        page.keyboard.press("Control+s")
        until(page, "!view.review.unsaved && ui.status.textContent.startsWith('Saved')")
        until(page, "view.trend && ui.filling.hidden")
        assert not problems


def tables_of(data, out):
    for notebook, settings in SETTINGS.items():
        run_cells(notebook, data=data, out=out, **settings)
    return {str(path.relative_to(out)): pd.read_csv(path) for path in out.glob("*/*/tables/*.csv")}


@pytest.mark.filterwarnings("ignore::wbench.InputWarning")
def test_no_study_depends_on_the_samples_that_the_viewer_left_out(tmp_path, monkeypatch):
    monkeypatch.setattr("wbench.plotting.paper.save", lambda *_: None)
    monkeypatch.setattr("wbench.runs.run.Image", lambda **_: None)
    data, other = tmp_path / "a/data", tmp_path / "b/data"
    for seed, patient in enumerate(("01", "02", "03")):
        write(data, patient, samples(seed))
    recording = wb.open_cohort(data)["01"][0]
    assert len(recording.events) == 2 and len(recording.clean) == 19

    mark_in_the_viewer(data, tmp_path / "state")
    assert recording.events["label"].tolist() == ["artefact", "exclude", "seizure", "seizure"]
    assert len(recording.clean) == 18 and len(recording.eeg) == 19
    kept = [*(tmp_path / "state").glob("reviews/*"), *(tmp_path / "state").glob("trends/*")]
    assert len(kept) == 2 and {stat.S_IMODE(path.stat().st_mode) for path in kept} == {0o600}

    x = samples(0)
    noise = 400 * np.random.default_rng(9).standard_normal(x.shape)
    time = np.arange(x.shape[1]) / 200
    left_out = ((time >= 4.1) & (time < 7.9)) | ((time >= 50) & (time < 65))
    x[:, left_out] = noise[:, left_out]
    x[0] = noise[0]
    shutil.copytree(data, other)
    write(other, "01", x)

    first, second = tables_of(data, tmp_path / "a/out"), tables_of(other, tmp_path / "b/out")
    assert first.keys() == second.keys() and len({name.split("/")[0] for name in first}) == 5
    for name in first:
        pd.testing.assert_frame_equal(first[name], second[name], check_exact=True, obj=name)
    account = first["features/01/tables/left_out.csv"].set_index("kind")
    assert account.loc["seizure", "seizure_s"] == 15 and account.loc["channel", "what"] == "Fp1"
    assert account.loc["span", "non_seizure_s"] == pytest.approx(4, abs=0.1)
    assert first["onset/01/tables/seizures.csv"].shape[0] == 1

    # The control: with the marks ignored, those samples matter.
    means = []
    for folder in (data, other):
        settings = SETTINGS["features_patient"] | {"keep_marked": True}
        run_cells("features_patient", data=folder, out=folder.parent / "kept", **settings)
        means.append(pd.read_csv(folder.parent / "kept/features/01/tables/means.csv"))
    assert not means[0].equals(means[1])


def test_no_token_serves_the_bare_address(tmp_path):
    write(tmp_path, "01", samples(0))
    with serving([*WBENCH, "explore", tmp_path, "--no-browser", "--no-token"]) as address:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        assert address.endswith("/")
        with direct.open(address) as reply:
            assert b"<canvas" in reply.read()
