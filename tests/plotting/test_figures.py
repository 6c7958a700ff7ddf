"""Every shipped figure is a real HoloViews one, fits a journal's page, and comes with its numbers."""

import datetime as dt
import io
import re
import warnings
from itertools import combinations

import holoviews as hv
import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import heard, recordings_at, run_cells, write_marked, write_patient
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from PIL import Image
from scipy.ndimage import gaussian_filter
from typer.testing import CliRunner

import wbench as wb
from wbench.analysis.timeline import lay_out, on_timeline
from wbench.cli import app
from wbench.plotting import layout, paper, timeviews
from wbench.plotting._direct.panel import direct_panel
from wbench.plotting._direct.text import Words
from wbench.plotting.numbers import numbers_of
from wbench.plotting.page import Page
from wbench.plotting.panels import Axis
from wbench.plotting.rendered import RenderedPanel
from wbench.plotting.stored_figures import load_figure, store_figure
from wbench.plotting.traces import shortened
from wbench.runs.run import Run

mpl.use("agg")
together = pytest.mark.xdist_group("figures")
NAMES = """fig1_eigenvalues fig1_close_up_1 fig2_energy around_onsets modes leading_eigenvector fig3_eigenvalues
aligned leads features_1 rejection fig1_correlations means pair_matrices triplets wavelets pair network
over_time close_up_1 histograms channels states features_over_time control"""


@pytest.fixture(scope="module")
def shipped(tmp_path_factory):
    """The figures that the three studies' notebooks hand to `run.figure`."""
    folder, figures = tmp_path_factory.mktemp("figures"), {}
    write_patient(folder / "data" / "a {b} $c$.edf")
    where = {"data": folder / "data", "out": folder / "out", "reference": [0, 20], "surrogates": 40}
    with (
        pytest.MonkeyPatch.context() as patch,
        warnings.catch_warnings(action="ignore", category=wb.InputWarning),
    ):
        patch.setattr(Run, "figure", lambda self, name, figure, caption: figures.update({name: figure}))
        for study in ("eigenspectrum", "features", "crosscorrelation"):
            for part in ("patient", "cohort"):
                run_cells(f"{study}_{part}", close_ups=1, **where)
    assert set(figures) == {*NAMES.split(), "fig4_energy"}
    return figures


@together
@pytest.mark.parametrize("name", NAMES.split())
def test_each_is_stored_whole_and_fits_both_widths(shipped, name, tmp_path):
    store_figure(shipped[name], tmp_path / "a.npz")
    again = load_figure(tmp_path / "a.npz")
    assert numbers_of(again) == numbers_of(shipped[name])
    assert all(direct_panel(panel, Page(99)) for panel in again), "it would be slow to draw"
    for mm in (89, 183):
        with mpl.rc_context(paper._STYLE):
            page = layout.lay_out(again, mm)
        width, height = page.get_size_inches() * 72
        assert (width / 72 * 25.4, height / 72 * 25.4 <= 170) == (pytest.approx(mm), True)
        lines = page.findobj(Words)[0].lines
        boxes = np.array([line.box.extents for line in lines])
        assert (boxes.min() >= 0, *(boxes[:, 2:].max(axis=0) <= (width, height))) == (True,) * 3, "cut off"
        for (a, one), (b, other) in combinations(zip(lines, boxes, strict=True), 2):
            shared = np.minimum(one[2:], other[2:]) - np.maximum(one[:2], other[:2])
            assert shared.min() < 1, f"{a.text} overlaps {b.text}"


@together
def test_each_kind_of_panel_renders_in_both_backends(shipped, tmp_path):
    """HoloViews is slow, so a panel is passed over if all its elements and options have been seen."""

    def uses(item):
        names = (*layout.options_of(item), *layout.options_of(item, "style"))
        return {(type(item), name) for name in names}

    chosen, seen = [], set()
    for panel in sorted((panel for figure in shipped.values() for panel in figure), key=len):
        if not (own := set().union(*panel.traverse(uses))) <= seen:
            chosen.append(panel)
            seen |= own
    for figure in (shipped["channels"], *chosen):
        assert hv.render(figure, backend="matplotlib").axes
        assert hv.render(figure, backend="bokeh").references()
        plt.close("all")
    hv.save(shipped["over_time"], tmp_path / "own.png", backend="matplotlib")
    assert np.ptp(Image.open(tmp_path / "own.png").convert("L")) > 200


@together
def test_files_for_a_journal(shipped, tmp_path):
    figure = shipped["fig2_energy"]
    text = wb.save_figure(figure, tmp_path / "a.svg", width=89, font="dejavu serif").read_text(
        encoding="utf-8"
    )
    sizes = {float(size) for size in re.findall(r"font(?:-size)?:(?: \d00)? ([\d.]+)px", text)}
    assert (min(sizes) >= 5, max(sizes) <= 7, "DejaVu Serif" in text) == (True, True, True)
    assert all(f">{letter}</text>" in text for letter in "abcde")
    assert b"/Type3" not in wb.save_figure(figure, tmp_path / "a.pdf").read_bytes()
    for name in ("a.png", "a.tif"):
        with Image.open(wb.save_figure(figure, tmp_path / name, dpi=400)) as picture:
            assert (picture.width, float(picture.info["dpi"][0])) == pytest.approx(
                (183 / 25.4 * 400, 400), abs=1
            )
    numbers = pd.read_csv(tmp_path / "a.csv").query("kind == 'Curve'")
    np.testing.assert_allclose(numbers.groupby("x")["y"].sum(), 1, atol=1e-5)


@together
def test_a_figure_can_be_restyled_and_axes_that_are_compared_are_equal(shipped, tmp_path):
    green = shipped["leads"].opts({"Curve": {"color": "#12ab34"}}, backend="matplotlib", clone=True)
    assert "#12ab34" in wb.save_figure(green, tmp_path / "a.svg").read_text(encoding="utf-8")
    assert len({layout.options_of(panel)["ylim"] for panel in shipped["fig3_eigenvalues"]}) == 1
    assert (
        len({layout.options_of(image)["clim"] for image in shipped["pair_matrices"].traverse(specs="Image")})
        == 1
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"path": "a.jpg"}, "Unknown format"),
        ({"width": 3.5}, "in mm"),
        ({"font": "Nope"}, "Unknown font"),
        ({"figure": 1}, "HoloViews object"),
    ],
)
def test_bad_options(options, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(wb.InputError, match=cause):
        wb.save_figure(**{"figure": hv.Curve([1, 2]), "path": "a.pdf"} | options)
    assert not list(tmp_path.iterdir())


def test_a_short_seizure_shows_in_a_night_of_files(tmp_path, rng):
    for hour in range(8):
        start = str(dt.datetime(2021, 6, 7, 20, 30) + dt.timedelta(hours=hour))
        write_marked(tmp_path / f"01/{hour}.edf", [(900, 20, "sz" if hour % 2 else "awake")], 3600, start)
    times, results = np.arange(0.5, 3600), {}
    for hour, recording in enumerate(recordings_at(tmp_path)):
        values = rng.standard_normal(3600) + 9 * (hour % 2) * (abs(times - 910) < 10)
        results[recording] = xr.Dataset({"m": ("window", values)}, {"window": times}, {"window": 1.0})
    timeline = lay_out(results, 30)
    view = timeviews.overview(timeline)
    band, median, means = view.course(on_timeline(list(results.values()), timeline)["m"])
    assert (len(median), np.abs(median["y"]).max() < 1, np.median(band["y_high"])) == (
        300,
        True,
        pytest.approx(1.64, abs=0.1),
    )
    np.testing.assert_allclose(means.array(), [[21.75 + 2 * k, 9] for k in range(4)], atol=0.7, rtol=0)
    series = on_timeline(list(results.values()), timeline)["m"].expand_dims("row")
    heat = view.panel([view.heat(series, (0, 1), None, "m")], Axis("", (0, 1)), "", first=True)
    assert (heat.Image.I.data > 7).sum() in range(4, 9)
    np.testing.assert_allclose(heat.traverse(specs="Scatter")[0]["x"], means["x"])
    assert view.axis.ticks[24] == "00:00\nday 2"
    views, said = heard(lambda: dict(timeviews.close_ups(timeline, 2)))
    assert list(views) == [
        "seizure 1, at 900 s in 1 (day 1, 21:45:00)",
        "seizure 4, at 900 s in 7 (day 2, 03:45:00)",
    ]
    assert "close_ups is 2" in said


def test_an_outlier_is_named_and_traces_keep_their_microvolts(rng):
    values = rng.uniform(1, 2, (8, 2))
    values[5, 0] = 9
    figure = wb.plot_periods(xr.DataArray(values, {"patient": [*"abcdefgh"], "period": ["in", "out"]}))
    assert figure.traverse(specs="Labels")[0]["text"].tolist() == ["f\n\n"]
    x = rng.standard_normal((2, 90_000))
    x[1, 777] = 500
    numbers = pd.read_csv(io.StringIO(numbers_of(wb.plot_traces(wb.from_numpy(x, 100, ["=a", "b"])))))
    assert numbers.groupby("channel")["microvolts"].max().round(-2).to_dict() == {"'=a": 0, "b": 500}


def test_export_needs_neither_recordings_nor_the_store(tmp_path, no_computing):
    path = write_patient(tmp_path / "data/01/a.edf")
    run, own = wb.start_run("own", data=tmp_path / "data", out=tmp_path / "out"), Figure()
    own.subplots().plot([1, 2], [3, 4])
    run.figure("traces.1", wb.plot_traces(run.recordings[0].eeg[:3]), "Traces.")
    run.figure("mine", own)
    path.unlink()
    arguments = [
        "export",
        str(tmp_path / "out"),
        "--to",
        str(tmp_path / "paper"),
        "--width",
        "89",
        "--format",
        "png",
        "--format",
        "svg",
    ]
    with no_computing():
        said = CliRunner().invoke(app, arguments, catch_exceptions=False).output
    made = {file.name for file in (tmp_path / "paper").rglob("*.*")}
    assert made >= {
        "traces.1.png",
        "traces.1.svg",
        "traces.1.csv",
        "mine.pdf",
        "mine.csv",
        "methods.md",
        "references.bib",
    }
    assert "Copied at the size that the run saved them: mine" in said
    with Image.open(tmp_path / "paper/own/01/traces.1.png") as picture:
        assert picture.width == 1051
    with Image.open(wb.save_figure(own, tmp_path / "own.png", width=89)) as picture:
        assert (picture.width, own.get_figwidth()) == (1051, 6.4)
    assert pd.read_csv(tmp_path / "own.csv")["y"].tolist() == [3, 4]


BOX = Bbox([(60, 60), (300, 200)])


def drawn_by(renderer, panel):
    """The page, and the ink inside the panel's box, blurred so that half a pixel does not matter."""
    page = Page(360)
    renderer(panel, page).draw(BOX, 0)
    page.figure.set_dpi(144)
    page.figure.canvas.draw()
    pixels = 255.0 - np.asarray(page.figure.canvas.buffer_rgba())[::-1, :, :3]
    left, bottom, right, top = (2 * BOX.padded(-3).extents).astype(int)
    return page, gaussian_filter(pixels[bottom:top, left:right], (3, 3, 0))


def differs(ours, theirs):
    return np.abs(ours - theirs).sum() > 0.25 * theirs.sum()


@together
@pytest.mark.parametrize("name", NAMES.split())
def test_both_renderers_draw_the_same_data_on_the_same_axes(shipped, name):
    panels = list(shipped[name])
    for panel in dict.fromkeys([panels[0], panels[-1]]):
        with mpl.rc_context(paper._STYLE | {"text.parse_math": False}):
            our_page, ours = drawn_by(direct_panel, panel)
            their_page, theirs = drawn_by(RenderedPanel, panel)
        assert theirs.any()
        assert not differs(ours, theirs)

        # Each of our ticks names what Matplotlib's axis has at that place, and the axes' labels are the same.
        axes = their_page.figure.axes[0]
        to_data = their_page.points + axes.transData.inverted()
        options = layout.options_of(panel)
        direct = direct_panel(panel, our_page)
        for k, (ruler, axis) in enumerate(
            zip(direct._rulers(*BOX.size), (axes.xaxis, axes.yaxis), strict=False)
        ):
            if ruler is None or options.get(f"{axis.axis_name}axis") == "bare":
                continue
            assert ruler.label.split() == axis.get_label_text().split()
            named = dict(options.get(f"{axis.axis_name}ticks", []))
            for place, text in zip(ruler.places, ruler.names, strict=True):
                value = to_data.transform(BOX.p0 + place)[k]
                if named:
                    assert text == named[min(named, key=lambda tick: abs(tick - value))]
                    assert min(abs(tick - value) for tick in named) < 1e-6
                else:
                    assert float(text.replace("\N{MINUS SIGN}", "-")) == pytest.approx(value, abs=1e-6)


@together
def test_data_on_other_axes_would_be_noticed(shipped):
    panel = next(iter(shipped["wavelets"]))
    low, high = layout.options_of(panel)["ylim"]
    stretched = panel.opts(ylim=(low, 1.1 * high), backend="matplotlib", clone=True)
    assert differs(drawn_by(direct_panel, panel)[1], drawn_by(RenderedPanel, stretched)[1])


@pytest.mark.parametrize("chunk", [1000, 7777, -1])
def test_a_shortened_trace_keeps_each_runs_extremes_in_order(rng, chunk):
    x = rng.standard_normal((2, 15_000))
    x[0, 4321] = np.nan
    expected = [
        [value for run in row.reshape(-1, 10) for value in run[sorted([run.argmin(), run.argmax()])]]
        for row in x
    ]
    found = shortened(wb.from_numpy(x, 100).chunk(time=chunk)).values
    np.testing.assert_allclose(found, expected - np.nanmedian(expected, axis=1, keepdims=True))
    assert found.isna().sum(axis=1).tolist() == [2, 0]
