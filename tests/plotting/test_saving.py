"""`save_figure` on users' own figures: their files are safe, and the picture and its numbers are right."""

import io
import re

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import heard, write_patient
from matplotlib.figure import Figure

import wbench as wb
from wbench.plotting.numbers import numbers_of
from wbench.plotting.stored_figures import load_figure, store_figure
from wbench.report.export import export

X = np.arange(1.0, 4)
SEIZURES = "onset,duration\n10,5\n"


def numbers(figure):
    return pd.read_csv(io.StringIO(numbers_of(figure)))


def svg_of(figure, folder):
    return wb.save_figure(figure, folder / "a.svg").read_text(encoding="utf-8")


def words_in(svg):
    return re.findall(r">([^<>]+)</text>", svg)


def drawn(how):
    figure = Figure()
    how(figure.subplots())
    return figure


def test_a_users_csv_is_kept_and_ours_is_replaced(tmp_path):
    (tmp_path / "night.csv").write_text(SEIZURES)
    for top in (2, 3):
        _, said = heard(lambda top=top: wb.save_figure(hv.Curve([1, top]), tmp_path / "night.png", dpi=50))
        assert "night.figure.csv" in said
        assert pd.read_csv(tmp_path / "night.figure.csv")["y"].tolist() == [1, top]
    assert (tmp_path / "night.csv").read_text() == SEIZURES
    for name in ("day.csv", "day.figure.csv"):
        (tmp_path / name).write_text(SEIZURES)
    with pytest.raises(wb.InputError, match="another name"):
        wb.save_figure(hv.Curve([1, 2]), tmp_path / "day.png")
    assert not (tmp_path / "day.png").exists()
    for _ in range(2):
        wb.save_figure(Figure(), tmp_path / "empty.png", dpi=50)
    assert not (tmp_path / "empty.figure.csv").exists()


def test_export_keeps_users_files_and_updates_its_own(tmp_path):
    write_patient(tmp_path / "data/01/a.edf")
    run, to, said = wb.start_run("own", data=tmp_path / "data", out=tmp_path / "out"), tmp_path / "to", []
    run.figure("laid", hv.Curve([1, 2]))
    run.figure("copied", drawn(lambda a: a.plot(X)))
    theirs = [to / "own/01" / name for name in ("laid.csv", "copied.csv", "tables/theirs.csv")]
    for path in theirs:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(SEIZURES)
    for column in "ab":
        for name in ("theirs", "ours"):
            run.table(name, pd.DataFrame({column: [1]}))
        export(tmp_path / "out", to, width=89, dpi=50, font=None, formats=["png"], announce=said.append)
        assert column in pd.read_csv(to / "own/01/tables/ours.csv")
    assert all(path.read_text() == SEIZURES and str(path) in " ".join(said) for path in theirs)
    assert {path.name for path in to.rglob("*.figure.csv")} == {"laid.figure.csv", "copied.figure.csv"}


def test_logarithmic_ticks_are_numbers_and_names_stay_text(tmp_path):
    assert "mathdefault" not in "".join(words_in(svg_of(drawn(lambda a: a.semilogy(X, 10**X)), tmp_path)))
    curve = hv.Curve((X, X)).opts(logy=True, title="$1 or $2", backend="matplotlib")
    image = hv.Image(10.0 ** np.arange(4).reshape(2, 2)).opts(logz=True, colorbar=True, backend="matplotlib")
    words = words_in(svg_of(curve + image, tmp_path))
    assert {"$1 or $2", "1000"} <= set(words)
    assert "mathdefault" not in "".join(words)


GRID, DAYS = np.array([[1, 2, 3], [4, 5, 6]]), pd.date_range("2020-01-01", periods=3)
ISO = [f"2020-01-0{day}" for day in (1, 2, 3)]


@pytest.mark.parametrize(
    ("how", "expected"),
    [
        (lambda a: a.barh(["a", "b"], [3, -4]), {"x": [3, -4], "y_name": ["a", "b"]}),
        (lambda a: a.bar([5, 6], [3, 4], bottom=[1, 2]), {"x": [5, 6], "y": [3, 4], "y_base": [1, 2]}),
        (lambda a: a.pcolormesh(X, [10, 20], GRID), {"x": [1, 2, 3] * 2, "y": [10] * 3 + [20] * 3}),
        (lambda a: a.pcolormesh([0, 1, 3, 7], X, GRID), {"x_high": [1, 3, 7] * 2, "value": GRID.ravel()}),
        (
            lambda a: a.figure.colorbar(a.imshow(GRID, extent=(0, 30, 0, 2))),
            {"x": [5, 15, 25] * 2, "y": [1.5] * 3 + [0.5] * 3, "value": GRID.ravel()},
        ),
        (lambda a: a.imshow(GRID, origin="lower"), {"y": [0] * 3 + [1] * 3}),
        (lambda a: (a.axvline(12), a.axhline(2)), {"x": [12, np.nan], "y": [np.nan, 2]}),
        (lambda a: a.axvspan(3, 5), {"x_low": [3], "x_high": [5]}),
        (lambda a: a.errorbar(X, 2 * X, X, 1, capsize=2), {"y": 2 * X, "y_high": 3 * X, "x_low": X - 1}),
        (lambda a: a.errorbar(X, X, 1, fmt="none"), {"x": X, "y_low": X - 1}),
        (lambda a: a.scatter([0], [0], c=[7]), {"x": [0], "value": [7]}),
        (lambda a: a.plot(DAYS, X), {"x": ISO}),
        (lambda a: pd.Series(X, DAYS).plot(ax=a), {"x": ISO}),
    ],
)
def test_the_numbers_of_a_matplotlib_figure(how, expected):
    table = numbers(drawn(how))
    for name, values in expected.items():
        np.testing.assert_equal(table[name].tolist(), list(values))


@pytest.mark.parametrize(
    "how",
    [
        lambda a: a.contourf(GRID),
        lambda a: a.imshow(np.zeros((2, 2, 3))),
        lambda a: a.hexbin(X, X),
        lambda a: a.plot([0, 1], [0, 1], transform=a.transAxes),
    ],
)
def test_what_cannot_be_read_is_said_to_be_left_out(how):
    table, said = heard(lambda: numbers(drawn(how)))
    assert (table["kind"].str.startswith("left out").all(), "x" in table, "leaves out" in said) == (
        True,
        False,
        True,
    )


@pytest.mark.parametrize("kind", [hv.HoloMap, hv.NdLayout, hv.NdOverlay, hv.GridSpace])
def test_every_frame_is_drawn_with_its_key(kind, tmp_path):
    figure = kind({k: hv.Curve((X, k * X)) for k in (1, 2)}, "dose")
    words = words_in(svg_of(figure, tmp_path))
    assert {"dose: 1", "dose: 2"} <= set(words)
    assert words.count("6") == (1 if kind is hv.NdOverlay else 2), "the frames' axes differ"
    tops = numbers(figure).groupby("series" if kind is hv.NdOverlay else "title")["y"].max()
    assert tops.to_dict() == {"dose: 1": 3, "dose: 2": 6}


def test_grids_with_one_row_or_a_hole_and_too_many_frames(tmp_path):
    for keys in ([(1, 0), (2, 0)], [(1, 0), (2, 1)]):
        words = words_in(svg_of(hv.GridSpace({key: hv.Curve(X) for key in keys}), tmp_path))
        assert {f"X: {x}, Y: {y}" for x, y in keys} <= set(words)
    table, said = heard(lambda: numbers(hv.HoloMap({k: hv.Curve(X) for k in range(13)}, "k")))
    assert (table["panel"].nunique(), table["title"].iloc[-1], "12 of" in said) == (12, "k: 12", True)
    with pytest.raises(wb.InputError, match="Select one by 'k'"):
        svg_of(hv.DynamicMap(lambda k: hv.Curve(X * k), kdims="k"), tmp_path)


def test_options_set_for_bokeh_are_used_or_named(tmp_path):
    options = {"color": "#12ab34", "line_dash": "dashed", "title": "T", "ylabel": "YY", "width": 500}
    curve = hv.Curve(X).opts(backend="bokeh", **options)
    svg, said = heard(
        lambda: svg_of(curve * hv.Scatter(X).opts(backend="bokeh", size=9, jitter=0.1), tmp_path)
    )
    assert re.search("dasharray[^>]*#12ab34", svg)
    assert ("YY" in words_in(svg), "jitter" in said, "width" in said) == (True, True, False)
    store_figure(curve, tmp_path / "a.npz")
    assert "T" in words_in(svg_of(load_figure(tmp_path / "a.npz"), tmp_path))


def test_seizures_may_be_marked_by_0_and_1(rng):
    eeg = wb.from_numpy(rng.standard_normal((2, 1000)), 100, ["a", "b"])
    events = pd.DataFrame({"onset": [1, 5], "duration": 1, "label": "x", "is_seizure": [0, 1]})
    assert wb.plot_traces(eeg, events).traverse(specs="Rectangles")[0]["x0"].tolist() == [5]
    with pytest.raises(wb.InputError, match="True or False"):
        wb.plot_traces(eeg, events.assign(is_seizure=["no", "yes"]))
    with pytest.raises(wb.InputError, match="what around gives"):
        wb.plot_around(eeg)


def test_courses_may_be_selected_or_averaged_first(rng):
    time = ("time", X, {"long_name": "time from seizure onset"})
    courses = xr.DataArray(
        rng.random((3, 3)), {"time": time, "patient": ("seizure", [*"aab"])}, ("seizure", "time")
    )
    by_patient = courses.groupby("patient").mean()
    for given, mean in [
        (courses.isel(seizure=0), courses[0]),
        (by_patient, by_patient.mean("patient")),
        (by_patient.sel(patient="b"), courses[2]),
        (courses.mean("seizure").to_dataset(name="m"), courses.mean("seizure")),
    ]:
        np.testing.assert_allclose(numbers(wb.plot_around(given))["y"][-3:], mean)
