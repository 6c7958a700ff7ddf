"""The quick ways of styling, binning and drawing give what HoloViews, pandas and Matplotlib give."""

import gc

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from helpers import heard
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextPath
from matplotlib.transforms import Bbox

from wbench.plotting import elements as el
from wbench.plotting import layout
from wbench.plotting._direct.font import font_families
from wbench.plotting._direct.panel import direct_panel
from wbench.plotting._direct.rulers import ruler
from wbench.plotting.page import Page
from wbench.plotting.panels import Axis, panel, sheet
from wbench.plotting.reduce import binned_quantiles
from wbench.plotting.rendered import RenderedPanel
from wbench.plotting.restyling import options_of

X = np.linspace(1, 9, 9)
GAPPED = np.where(X == 4, np.nan, 1 + X**2 / 12)
ELEMENTS = {
    "curve": lambda: el.curve(X, GAPPED, el.RED, width=2),
    "guide": lambda: el.guide([[(1, 2), (8, 7)]], width=2, dashed=True),
    "band": lambda: el.band(X, GAPPED, GAPPED + 2, el.GREEN),
    "dots": lambda: el.dots(X, GAPPED, marker="D", size=60),
    "shade": lambda: el.shade([(2, 5)], (0.5, 10)),
    "image": lambda: el.image([[0, 1, 2], [3, np.nan, 9]], (1, 7), (2, 9), (0, 4)),
    "discs": lambda: el.discs(np.c_[X, X], X, (0, 12), "", {}, 90),
    "links": lambda: el.links([np.c_[X, X], np.c_[X, 10 - X]], [0.5, 0.9], (0, 1), ""),
}


def ink(page):
    page.figure.set_dpi(200)
    page.figure.canvas.draw()
    return 255.0 - np.asarray(page.figure.canvas.buffer_rgba())[..., :3]


@pytest.mark.parametrize(("name", "log"), [*((name, False) for name in ELEMENTS), ("curve", True)])
def test_elements_look_as_holoviews_draws_them(name, log):
    one = panel([ELEMENTS[name]()], Axis("", (0, 10), bare=True), Axis("", (0.5, 10), log=log, bare=True))
    pictures = []
    for kind in (direct_panel, RenderedPanel):
        page = Page(144)
        kind(one, page).draw(Bbox([(9, 18), (135, 126)]), 0)
        pictures.append(ink(page))
    assert np.abs(pictures[0] - pictures[1]).sum() < 0.1 * pictures[1].sum()


@pytest.mark.parametrize("options", [{"Curve": {"alpha": 0.5}}, {"Overlay": {"invert_yaxis": True}}])
def test_any_other_option_is_left_to_holoviews(options):
    one = panel([el.curve(X, X)], Axis(), Axis())
    assert direct_panel(one, Page(99)) is not None
    assert direct_panel(one.opts(options, backend="matplotlib"), Page(99)) is None


def test_elements_that_look_alike_are_restyled_apart():
    first, second, third = (el.curve(X, X, "#123456") for _ in range(3))
    first.opts(color="red", backend="matplotlib")
    del third
    gc.collect()
    colours = [options_of(own, "style")["color"] for own in (first, second, el.curve(X, X, "#123456"))]
    assert colours == ["red", "#123456", "#123456"]
    assert hv.render(first, backend="bokeh").renderers[0].glyph.line_color == "#123456"


def test_ticks_say_where_they_are_and_do_not_overlap(rng):
    for _ in range(200):
        log, low = rng.random() < 0.3, rng.normal() * 10 ** rng.uniform(-6, 8)
        low = abs(low) if log else low
        high = low + abs(low) * 10 ** rng.uniform(-3, 4)
        fitted = ruler(Axis("", (low, high), log=log), rng.choice(["left", "bottom"]), rng.uniform(60, 400))
        said, scale = (
            np.array([float(name.replace("\u2212", "-")) for name in fitted.names]),
            np.log if log else np.array,
        )
        shares = (scale(said) - scale(low)) / (scale(high) - scale(low))
        np.testing.assert_allclose(shares * fitted.length, fitted.places, atol=0.01)
        assert len(said) >= 1
        assert fitted.crowding <= 1


def test_binned_quantiles(rng):
    values, bins = rng.standard_normal((2, 200)), np.sort(rng.choice([0, 1, 3, 4], 200))
    values[rng.random(values.shape) < 0.2] = values[0, bins == 1] = np.nan
    for level, found in zip((0.05, 0.5), binned_quantiles(values, bins, 6, (0.05, 0.5)), strict=True):
        np.testing.assert_allclose(
            found.T, pd.DataFrame(values.T).groupby(bins).quantile(level).reindex(range(6))
        )


def test_a_page_grows_for_panels_that_cannot_fit():
    stack = sheet([panel([el.curve(X, X)], Axis("x"), Axis("y"), "title")] * 20)
    page, said = heard(lambda: layout.lay_out(stack, 89))
    assert (page.get_figheight() * 25.4 > 170, "do not fit" in said) == (True, True)


def test_the_small_font_has_the_whole_fonts_letters():
    def outline(letter, families):
        return TextPath((0, 0), letter, prop=FontProperties(family=families)).vertices

    assert font_families()[0] != "DejaVu Sans"
    for letters, families in (("Fp1-F7(µV²),0.5–4Hz−3", font_families()[:1]), ("éλ", font_families())):
        for letter in letters:
            np.testing.assert_allclose(outline(letter, families), outline(letter, ["DejaVu Sans"]), atol=0.02)
