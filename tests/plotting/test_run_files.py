"""A run's figures are light, and show the same as in full."""

import holoviews as hv
import numpy as np
import pytest
import xarray as xr
from helpers import heard, recordings_at, write_marked
from PIL import Image

import wbench as wb
from wbench.analysis.timeline import lay_out
from wbench.plotting import paper, timeviews
from wbench.plotting.numbers import numbers_of
from wbench.plotting.stored_figures import load_figure, store_figure


def pixels(path):
    with Image.open(path) as picture:
        return np.asarray(picture.convert("RGB"), float)


def light_and_full(figure, folder):
    paper.save(figure, folder / "light")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(paper, "_write_light_png", lambda page, path, dpi: page.savefig(path, dpi=dpi))
        paper.save(figure, folder / "full")
    return pixels(folder / "light.png"), pixels(folder / "full.png")


def test_lines_in_256_colours_look_the_same_on_white_paper(tmp_path, rng):
    means = xr.DataArray(rng.uniform(1, 2, (8, 2)), {"patient": [*"abcdefgh"], "period": ["in", "out"]})
    light, full = light_and_full(wb.plot_periods(means), tmp_path)
    assert len(np.unique(light.reshape(-1, 3), axis=0)) <= 256 < len(np.unique(full.reshape(-1, 3), axis=0))
    assert np.abs(light - full).mean() < 0.5
    assert np.abs(light - full).max() < 32
    assert (light[(full == 255).all(axis=2)] == 255).all()


def test_a_colour_scale_keeps_every_colour(tmp_path, rng):
    light, full = light_and_full(
        hv.Image(rng.random((30, 30))).opts(cmap="viridis", backend="bokeh"), tmp_path
    )
    np.testing.assert_array_equal(light, full)


def test_arrays_are_shared_only_if_they_are_equal(tmp_path):
    x = np.arange(3.0)
    same_bytes = x.view(np.int64)
    figure = hv.Curve((x, x)) * hv.Curve((x, x[::-1])) * hv.Curve((x, same_bytes))
    store_figure(figure, tmp_path / "a.npz")
    assert numbers_of(load_figure(tmp_path / "a.npz")) == numbers_of(figure)


@pytest.mark.parametrize(
    ("seconds", "label", "most", "drawn", "advised"),
    [
        (1400, "sz", "auto", 0, True),
        (1600, "sz", "auto", 1, False),
        (1400, "sz", 2, 2, False),
        (1400, "awake", "auto", 0, False),
    ],
)
def test_short_recordings_get_close_ups_on_request(tmp_path, seconds, label, most, drawn, advised):
    write_marked(tmp_path / "01/a.edf", [(300, 20, label), (900, 20, label)], seconds)
    times = np.arange(0.5, seconds)
    result = xr.Dataset({"m": ("window", times)}, {"window": times}, {"window": 1.0})
    timeline = lay_out(dict.fromkeys(recordings_at(tmp_path), result), 30)
    views, said = heard(lambda: list(timeviews.close_ups(timeline, most)))
    assert len(views) == drawn
    assert ("Set close_ups" in said) == advised


def test_a_pdf_embeds_its_font_once(tmp_path):
    paper.save(hv.Curve([(-1, -1), (1, 1)], "4\N{EN DASH}8 Hz"), tmp_path / "a")
    assert (tmp_path / "a.pdf").read_bytes().count(b"/FontFile2") == 1
