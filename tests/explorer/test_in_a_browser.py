"""Each test runs against `wbench explore` and inside JupyterLab. One server and browser serve all of a kind."""

import os
import shutil
import urllib.error
import urllib.request
from types import SimpleNamespace

import numpy as np
import pytest
from browser import CHROMIUM, LAB, choose, open_page, point, press, serving, shows, until
from helpers import TEN_TWENTY, WBENCH, write_notebook, write_recording

import wbench as wb

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on PATH; set WBENCH_CHROMIUM to one")
MARKUP = "<script>alert(1)</script> seizure"
CELL = """import wbench as wb
def spread(eeg):
    return wb.map_windows(lambda x: x.std(), eeg, window=1, dims=())
wb.explore(wb.open_cohort("data")["01"][0], measures={"Spread": spread}, results="out", detections="found")"""


def peaks(recording):
    return wb.map_windows(lambda x: x.max(axis=1), recording.eeg, window=1).rename("peak")


def write_workspace(root):
    """Two files that follow each other, with a left 6 Hz seizure in each, and one of 40 contacts."""
    rng, t = np.random.default_rng(0), np.arange(70 * 200) / 200
    left = np.array([name[-1] in "137" for name in TEN_TWENTY] + [False])[:, None]
    for name, clock, onset in (("a", "10.00.00", 45), ("b", "10.01.10", 20)):
        x = rng.normal(0, 20, (20, len(t)))
        x += (
            150
            * left
            * np.sin(2 * np.pi * 6 * t + rng.uniform(0, 6, (20, 1)))
            * ((t >= onset) & (t < onset + 15))
        )
        marks = [(onset, 15, MARKUP), (12, 1, "blink")]
        write_recording(
            root / f"data/01/{name}.edf",
            x,
            200,
            [*TEN_TWENTY, "ECG"],
            marks,
            header={"date": "05.03.21", "time": clock},
        )
    contacts = [f"{shaft}{k}" for shaft in ("LA", "LH", "RA", "RH") for k in range(1, 11)]
    write_recording(
        root / "data/01/c.edf",
        rng.normal(0, 20, (40, 2400)),
        200,
        contacts,
        header={"date": "09.03.21", "time": "10.00.00"},
    )
    (root / "found/01").mkdir(parents=True)
    (root / "found/01/a_events.tsv").write_text(
        "onset\tduration\teventType\n0\t20\tbckg\n22\t4\tsz\n33\t3\tsz\n"
    )
    wb.start_run("mine", data=root / "data", out=root / "out").compute("measures", peaks)
    notebook = write_notebook(root / "look.ipynb", CELL, "")
    kernel = '"metadata": {"kernelspec": {"name": "python3", "display_name": "Python 3"}, "wbench"'
    notebook.write_text(notebook.read_text().replace('"metadata": {"wbench"', kernel))


@pytest.fixture(scope="module", params=["served", "lab"])
def place(request, tmp_path_factory):
    write_workspace(root := tmp_path_factory.mktemp("viewer"))
    in_lab = request.param == "lab"
    private = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "WBENCH_STATE")
    command = LAB if in_lab else ["explore", "data", "--no-browser", "--results=out", "--detections=found"]
    with (
        serving(
            [*WBENCH, *command], cwd=root, env=os.environ | {name: str(root / name) for name in private}
        ) as address,
        open_page() as (page, problems),
    ):
        page.goto(address.replace("/lab?", "/lab/tree/look.ipynb?"))
        frame = page.main_frame
        if in_lab:
            page.wait_for_function(
                "window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus == 'idle'"
            )
            page.evaluate("() => { jupyterapp.commands.execute('notebook:run-all-cells') }")
            frame = page.wait_for_selector("iframe[title='wbench viewer']").content_frame()
        until(frame, "view.review")
        yield SimpleNamespace(
            page=page,
            frame=frame,
            problems=problems,
            root=root,
            in_lab=in_lab,
            address=address,
            path=root / "data/01/a.edf",
        )


def reload(frame):
    frame.evaluate("() => { view.review = null; setTimeout(() => location.reload()) }")
    until(frame, "view.review && view.page && !fetching")


@pytest.fixture
def v(place):
    """The viewer on the first page of a.edf, with nothing marked and the keyboard's focus."""
    until(place.frame, "changes.then(() => true)")
    shutil.rmtree(place.root / "WBENCH_STATE", ignore_errors=True)
    for file in place.root.glob("data/01/*.tsv"):
        file.unlink()
    place.frame.evaluate("() => { remember = () => {}; sessionStorage.removeItem(memory) }")
    reload(place.frame)
    place.frame.frame_element().scroll_into_view_if_needed() if place.in_lab else None
    place.frame.locator("#heading").click()
    yield place
    problems, place.problems[:] = list(place.problems), []
    assert not problems


def keys(v, *names):
    for name in names:
        v.page.keyboard.press(name)


def drag(v, start, stop, y):
    v.page.mouse.move(*point(v.frame, start, y))
    v.page.mouse.down()
    v.page.mouse.move(*point(v.frame, stop, y), steps=3)
    v.page.mouse.up()


def marks(v, count):
    until(v.frame, f"view.review?.marks.length == {count}")
    return v.frame.evaluate("changes.then(() => view.review.marks)")


def near(*values):
    return [pytest.approx(value, abs=0.05) if type(value) in (int, float) else value for value in values]


def test_one_screen_with_the_files_microvolts_a_measure_and_a_moment(v):
    pairs = wb.bipolar(wb.open_eeg(v.path))
    keys(v, "Shift+N")
    shows(v.frame, 43)
    np.testing.assert_allclose(
        v.frame.evaluate("[...view.page.lines[0].values]"), pairs[0, 8600:10600], atol=1e-3
    )
    v.page.mouse.click(*point(v.frame, 50.5))
    expected = wb.wavelet_correlation(wb.resample(pairs, 167))["eigenvalue"].sel(window=50.5, scale=3)
    np.testing.assert_allclose(
        until(v.frame, "view.moment && [...view.moment.eigenvalue[0]]"), expected, atol=1e-4
    )
    choose(v.frame, "Shown as", "Heat map by channel")
    until(v.frame, "view.measure?.rows.length == 18 && view.measure.start == 43")
    assert v.frame.get_by_role("option", name=f"10:00:45 {MARKUP}, 15 s").is_visible()
    assert v.frame.evaluate(
        """innerHeight <= 768 && ['trend', 'traces', 'measure', 'moment', 'events', 'clip', 'channels'].every(name => {
            const box = ui[name].getBoundingClientRect()
            return box.height > 20 && box.bottom <= innerHeight && box.right <= innerWidth
        })"""
    )


def test_keys_the_wheel_and_dragging(v):
    for key, start in [
        ("PageDown", 10),
        ("ArrowRight", 11),
        ("PageUp", 1),
        ("ArrowLeft", 0),
        ("n", 10),
        ("n", 20),
        ("p", 10),
    ]:
        keys(v, key)
        shows(v.frame, start)
    drag(v, 16, 14, 200)
    shows(v.frame, 12)
    v.page.mouse.wheel(0, 300)
    shows(v.frame, 15)
    gain = int(v.frame.input_value("#gain"))
    keys(v, "ArrowUp", "-", "v")
    until(
        v.frame,
        f"ui.gain.value < {gain} && view.page.stop - view.page.start > 14 && view.page.montage == 'Transverse'",
    )
    keys(v, "?")
    v.frame.get_by_text("next and previous montage").wait_for()
    keys(v, "Escape", "l")
    v.page.keyboard.type("namvd?")
    keys(v, "PageDown", "Escape")
    assert (v.frame.input_value("#label"), v.frame.input_value("#montage"), len(marks(v, 2))) == (
        "namvd?",
        "Transverse",
        2,
    )
    v.frame.fill("#from", "10:00:30")
    keys(v, "Enter")
    shows(v.frame, 30)
    if v.in_lab:  # where a, d d and m would add, delete and convert cells
        keys(v, "a", "d", "d", "m", "Escape")
        start = v.frame.evaluate("view.start")
        v.page.locator(".jp-Cell .cm-content").last.click()
        v.page.keyboard.type("nv")
        cells = v.page.evaluate(
            "jupyterapp.shell.currentWidget.model.toJSON().cells.map(c => [c.cell_type, c.source])"
        )
        assert (cells, v.frame.evaluate("view.start")) == ([["code", CELL], ["code", "nv"]], start)


def test_clinical_habits(v):
    lines = v.frame.evaluate("view.page.lines.map(line => [line.name, line.side, line.space])")
    assert [name for name, _, space in lines if space] == ["Fp1-F3", "Fp2-F4", "Fp2-F8", "Fz-Cz", "ECG"]
    assert [side for _, side, _ in lines] == ["left"] * 8 + ["right"] * 8 + ["", "", "ecg"]
    assert v.frame.evaluate("ticks(timeScale(ui.traces), 12).map(t => timeText(t))")[:2] == [
        "10:00:00",
        "10:00:01",
    ]
    blue_less_red = """row => {
        const pixels = ui.traces.getContext('2d').getImageData(MARGIN, rowPlaces().middles[row] - 3, 300, 6).data
        return pixels.reduce((sum, value, k) => sum + value * [-1, 0, 1, 0][k % 4], 0)
    }"""
    assert v.frame.evaluate(blue_less_red, 2) > 0 > v.frame.evaluate(blue_less_red, 10)
    keys(v, "v", "v")
    until(v.frame, "view.page.montage == 'Average' && view.page.lines[0].name == 'Fp1'")
    v.frame.locator("#traces").click(position={"x": 50, "y": v.frame.evaluate("rowPlaces().middles[1]")})
    eeg = wb.open_eeg(v.path)[:, 0]
    average = float(
        eeg.sel(channel="Fp1") - eeg.drop_sel(channel=v.frame.evaluate("view.page.lines[1].name")).mean()
    )
    until(v.frame, f"isBad(view.page.lines[1]) && Math.abs(view.page.lines[0].values[0] - {average}) < 1e-3")
    choose(v.frame, "Recording", "c")
    until(v.frame, "view.page?.lines.length == 20 && view.page.lines[0].name == 'LA1'")
    keys(v, "c")
    until(v.frame, "view.page.lines[0].name == 'RA1'")
    choose(v.frame, "Channels", "LH")
    until(v.frame, "view.page.lines.length == 10 && view.page.lines[0].name == 'LH1'")


def test_marks_are_dragged_adjusted_undone_kept_and_saved(v):
    drag(v, 2, 5, 8)
    assert marks(v, 3)[0] == near(2, 3, "seizure", True)
    drag(v, 5, 7, 200)
    assert marks(v, 3)[0] == near(2, 5, "seizure", True)
    keys(v, "u")
    assert marks(v, 3)[0] == near(2, 3, "seizure", True)
    v.page.mouse.click(*point(v.frame, 3, 8))
    keys(v, "l")
    v.page.keyboard.type("spike\n")
    assert marks(v, 3)[0] == near(2, 3, "spike", False)
    keys(v, "PageDown", "PageDown", "m", "ArrowRight", "m")
    assert marks(v, 4)[2] == near(25, 1, "spike", False)
    keys(v, "Delete")
    marks(v, 3)
    choose(v.frame, "Recording", "b")
    marks(v, 2)
    choose(v.frame, "Recording", "a")
    marks(v, 3)
    reload(v.frame)
    v.frame.get_by_role("option", name="10:00:12 blink").click()
    shows(v.frame, 10)
    keys(v, "Control+z")
    shown = marks(v, 4)
    assert len(wb.read_events(v.path)) == 2
    keys(v, "Control+s")
    v.frame.get_by_text("(marks: 4, seizures: 1)").wait_for()
    assert wb.read_events(v.path).to_numpy().tolist() == shown


def test_trends_span_the_consecutive_files(v):
    def trend(name):
        choose(v.frame, "Trend", name)
        return np.array(
            until(
                v.frame,
                f"view.trend?.done && view.trend.name == {name!r} && view.trend.values.map(row => [...row])",
            )
        )

    seizures = [*range(45, 60), *range(90, 105)]
    left, right = trend("Spectrogram")[[24, 54]]  # 6 Hz
    assert (np.flatnonzero(left > 20).tolist(), right.max() < 20) == (seizures, True)
    stored = peaks(wb.open_cohort(v.root / "data")["01"][1])
    np.testing.assert_allclose(trend("mine: peak")[:, 70:], stored, rtol=1e-5)
    if v.in_lab:
        assert np.flatnonzero(trend("Spread")[0] > 40).tolist() == seizures
    v.frame.locator("#trend").click(position={"x": v.frame.evaluate("trendScale().x(100)"), "y": 40})
    until(v.frame, "view.at[2] == 'b' && view.page?.start == 25 && view.review")
    keys(v, "Home", "PageUp")
    until(v.frame, "view.at[2] == 'a' && view.page?.start == 60 && view.review")
    keys(v, "Shift+N")
    until(v.frame, "view.at[2] == 'b' && view.page?.start == 18 && view.selected")


def test_detections_change_no_label_until_accepted(v):
    assert [found[:2] for found in v.frame.evaluate("view.detections")] == [[22, 4], [33, 3]]
    keys(v, "d", "r")
    v.frame.get_by_role("option", name="10:00:22 model-labelled, rejected").wait_for()
    assert (len(marks(v, 2)), v.frame.evaluate("view.review.unsaved")) == (2, False)
    keys(v, "d", "a")
    marks(v, 3)
    press(v.frame, "Reject")
    marks(v, 2)
    press(v.frame, "Undo")
    marks(v, 3)
    press(v.frame, "Save")
    v.frame.get_by_text("seizures: 2)").wait_for()
    assert wb.read_events(v.path).query("is_seizure")["onset"].tolist() == [33, 45]


def test_the_page_is_saved_as_a_figure_and_a_mark_as_a_clip(v, tmp_path):
    keys(v, "Shift+N")
    choose(v.frame, "Figure format", "svg")
    for name, action in (
        ("page.svg", lambda: press(v.frame, "Save page")),
        ("clip.edf", lambda: keys(v, "e")),
    ):
        with v.page.expect_download() as download:
            action()
        download.value.save_as(tmp_path / name)
    assert "Fp1-F7" in (tmp_path / "page.svg").read_text(encoding="utf-8")
    np.testing.assert_allclose(
        wb.open_eeg(tmp_path / "clip.edf"), wb.open_eeg(v.path)[:, 9000:12000], atol=0.02
    )
    assert wb.read_events(tmp_path / "clip.edf").to_numpy().tolist() == [[0, 15, MARKUP, True]]


def test_the_server_answers_only_its_own_page(place):
    if place.in_lab:
        pytest.skip("Jupyter guards its own server")
    direct, own = urllib.request.build_opener(urllib.request.ProxyHandler({})), place.address
    origin = own.partition("/?token=")[0]
    for body, headers in [
        (None, {"Host": "other.invalid"}),
        (b"{}", {"Origin": "http://other.invalid"}),
        (b"{}", {}),
    ]:
        with pytest.raises(urllib.error.HTTPError, match="403") as refused:
            direct.open(urllib.request.Request(own, body, headers))
        refused.value.close()
    with direct.open(urllib.request.Request(own, b"{}", {"Origin": origin})) as reply:
        assert b"error" in reply.read()


def test_without_the_token_the_server_only_says_where_to_find_it(place):
    if place.in_lab:
        pytest.skip("Jupyter guards its own server")
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    origin, _, token = place.address.partition("/?token=")
    assert len(token) >= 32
    for query in ("", "?token=", f"?token={token[:-1]}", "?token=%FF"):
        with direct.open(f"{origin}/{query}") as reply:
            page = reply.read().decode()
        assert "needs its token" in page and token not in page and "<script" not in page
        with pytest.raises(urllib.error.HTTPError, match="403") as refused:
            direct.open(urllib.request.Request(f"{origin}/{query}", b'{"ask": "choose"}', {"Origin": origin}))
        refused.value.close()


def test_a_seizure_that_is_dragged_inside_another_is_one_with_a_warning(v):
    v.frame.evaluate("go(45)")
    shows(v.frame, 45)
    v.frame.evaluate("text => { ui.label.value = text }", MARKUP)
    drag(v, 48, 52, 8)
    until(v.frame, "ui.status.textContent.includes('overlap are one')")
    assert [mark[:2] for mark in v.frame.evaluate("view.review.marks") if mark[3]] == [[45, 15]]
