"""The public figures' arguments, composing them, and restyling them with either backend."""

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import TEN_TWENTY, catalogued, write_recording

import wbench as wb
from wbench.plotting import elements as el
from wbench.plotting.restyling import for_bokeh, options_of
from wbench.plotting.zoom import zoomable


def numbers(figure, folder):
    return pd.read_csv(wb.save_figure(figure, folder / "figure.svg").with_suffix(".csv"))


def svg(figure, folder):
    return wb.save_figure(figure, folder / "figure.svg").read_text(encoding="utf-8")


@pytest.fixture
def eeg(rng):
    x = rng.normal(0, 10, (19, 1000))
    x[0, 500] = 200
    return wb.from_numpy(x, 100, TEN_TWENTY)


@pytest.fixture
def recording(tmp_path, rng):
    events = [(100, 20, "seizure"), (30, 10, "artefact")]
    write_recording(tmp_path / "data/01/a.edf", rng.normal(0, 20, (19, 200 * 100)), 100, TEN_TWENTY, events)
    return catalogued(tmp_path)["01"][0]


@pytest.mark.parametrize(("negative_up", "label"), [(False, "Positive up"), (True, "Negative up")])
def test_traces_state_their_polarity_and_scale_and_are_not_clipped(eeg, tmp_path, negative_up, label):
    figure = wb.plot_traces(eeg, negative_up=negative_up, spacing=50, channels=["Fp1", "T3"], time=(4, 6))
    table = numbers(figure, tmp_path)
    spike = table.loc[table["microvolts"].idxmax()]
    assert spike["y"] == pytest.approx(-4 if negative_up else 4, abs=0.1) and spike["y_axis"] == label
    assert set(table["channel"]) == {"Fp1", "T7"} and table["x"].between(4, 6).all()
    low, high = options_of(figure[0])["ylim"]
    assert low < table["y"].min() and table["y"].max() < high and "50 µV" in svg(figure, tmp_path)


def test_an_overlaid_panel_keeps_its_names_in_both_backends(eeg, tmp_path):
    figure = wb.plot_traces(eeg, title="Mine")[0] * hv.VLine(4.5)
    assert all(text in svg(figure, tmp_path) for text in ("Fp1", "O2", "Mine", "Time (s)"))
    assert "Fp1" in hv.render(figure, backend="bokeh").yaxis[0].major_label_overrides.values()


@pytest.mark.parametrize("backend", ["bokeh", "matplotlib"])
def test_restyling_reaches_the_file_and_the_screen_from_either_backend(eeg, tmp_path, backend):
    plain = wb.plot_traces(eeg)
    changes = hv.opts.Curve(color="#123456", backend=backend), hv.opts.Overlay(title="New", backend=backend)
    figure = plain.opts(*changes)
    assert "#123456" in svg(figure, tmp_path) and ">New<" in svg(figure, tmp_path)
    on_screen = hv.render(figure.map(for_bokeh, [hv.Element, hv.Overlay])[0], backend="bokeh")
    assert on_screen.renderers[0].glyph.line_color == "#123456" and on_screen.title.text == "New"
    assert "#123456" not in svg(wb.plot_traces(eeg), tmp_path)


def test_the_seizures_colour_goes_to_the_seizure_whatever_its_name_and_place(recording):
    results = {recording: wb.band_power(recording.clean).mean("channel")}
    figure = wb.plot_periods(wb.by_period(results, {"base": "non-seizure", "early": ("onset", 0, 10)}))
    colours = {dots.label: options_of(dots, "style")["color"] for dots in figure.traverse(specs=[hv.Scatter])}
    assert colours == {"base": el.BLUE, "early": el.SEIZURE}


def test_boxes_compare_along_any_dimension_and_mark_what_was_found(rng):
    coords = {"patient": list("abcdefgh"), "side": ["focus", "other"], "channel": ["F7", "T7", "P7"]}
    means = xr.DataArray(rng.normal(size=(8, 2, 3)), coords)
    means[:, 0, 1] += 20
    means[0, 0, 0] = np.nan
    tests = wb.compare(means.sel(side="focus"), means.sel(side="other"))
    figure = wb.plot_periods(means, along="side", tests=tests, show_n=True, name_patients=False)
    counts, stars = figure.traverse(specs=[hv.Labels])
    assert counts["text"].tolist() == ["7", *"88888"] and stars["x"].tolist() == [1]
    of_one = wb.compare(*(means.sel(side=side, channel="T7") for side in ("focus", "other")))
    with pytest.raises(wb.InputError, match="tests are of channel T7"):
        wb.plot_periods(means.sel(channel="F7"), along="side", tests=of_one)
    with pytest.raises(wb.InputError, match="one row for each group"):
        wb.plot_periods(means.mean("channel"), along="side", tests=tests)


def test_a_course_shows_its_values_its_seizure_and_no_marked_window(recording, tmp_path):
    power = wb.band_power(recording.eeg, bands=[(4, 8)]).sel(channel="Cz")
    table = numbers(wb.plot_over_time({recording: power}), tmp_path)
    expected = power.where((power["window"] < 30) | (power["window"] > 40)).dropna("window")
    np.testing.assert_allclose(table[table["kind"] == "Curve"]["y"], expected.values[0], rtol=1e-6)
    assert table[table["kind"] == "Rectangles"][["x", "x_high"]].to_numpy().tolist() == [[100, 120]]


def test_a_heat_map_has_a_rhythm_at_its_frequency_and_time(recording, tmp_path):
    rhythm = (
        200 * np.sin(2 * np.pi * 12 * recording.eeg["time"].values) * (recording.eeg["time"].values > 150)
    )
    density = wb.spectrogram(recording.eeg.copy(data=recording.eeg.data + rhythm)).mean("channel")
    cells = numbers(wb.plot_over_time({recording: density}, time=(140, 160)), tmp_path)
    brightest = cells.loc[cells["value"].idxmax()]
    assert brightest["y"] == 12 and 150 < brightest["x"] < 160


def test_zooming_into_a_long_course_gives_back_each_window(recording):
    means = wb.map_windows(lambda x: x.mean(), recording.eeg, window=0.1, dims=()).compute()
    live = zoomable(wb.plot_over_time({recording: means})[0])
    assert len(live[()].traverse(specs=[hv.Curve])[1]) == 300
    live.event(x_range=(50, 60))
    line = live[()].traverse(specs=[hv.Curve])[1]
    np.testing.assert_allclose(line["y"], means.sel(window=slice(50, 60)), rtol=1e-6)


def test_maps_put_values_at_their_channels_and_pairs(tmp_path):
    values = xr.DataArray([[3.0, -1.0], [1.0, np.nan]], {"period": ["a", "b"], "channel": ["T7", "T8"]})
    figure = wb.plot_map(values)
    table = numbers(figure, tmp_path)
    assert table[["title", "channel", "value"]].to_numpy().tolist() == [
        ["a", "T7", 3],
        ["a", "T8", -1],
        ["b", "T7", 1],
    ]
    assert (np.sign(table["x"]) == [-1, 1, -1]).all()
    assert {options_of(discs)["clim"] for discs in figure.traverse(specs=[hv.Points])} == {(-3, 3)}

    ends = {"channel_a": ("pair", ["LA1", "LA1"]), "channel_b": ("pair", ["LA2", "LB1"])}
    pairs = xr.DataArray([0.5, np.nan], {"pair": [0, 1], **ends}, "pair")
    (tmp_path / "places.tsv").write_text("name\tx\ty\nLA1\t0\t0\nLA2\t1\t0\nLB1\t0\t1\n")
    links = numbers(wb.plot_map(pairs, positions=tmp_path / "places.tsv"), tmp_path).query(
        "kind == 'Contours'"
    )
    assert set(links["pair"]) == {"LA1 with LA2"} and links["x"].iloc[[0, -1]].tolist() == [0, 1]
    assert numbers(wb.plot_map(pairs), tmp_path)["value"].count() == 2  # a symmetric matrix
    with pytest.raises(wb.InputError, match="one further dimension"):
        wb.plot_map(values.expand_dims(window=20))


@pytest.mark.parametrize("channels", [["T7", "T8", "Cz"], ["LA1", "LA2", "LB1"]])
def test_a_map_by_band_and_period_holds_every_value(channels, tmp_path):
    labels = {"channel": channels, "scale": [1, 2], "period": ["before", "early", "late"]}
    values = xr.DataArray(np.arange(18.0).reshape(3, 2, 3), labels)
    assert sorted(numbers(wb.plot_map(values), tmp_path)["value"].dropna()) == list(range(18))
