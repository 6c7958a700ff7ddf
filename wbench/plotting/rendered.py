"""Any HoloViews panel, drawn by HoloViews on Matplotlib axes and fitted to its place on a page."""

import math
import warnings
from typing import Any

import holoviews as hv
import numpy as np
from holoviews.plotting.mpl import MPLRenderer
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.collections import PathCollection
from matplotlib.colors import to_hex, to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from wbench.plotting._direct.text import wrapped
from wbench.plotting.legend import Key
from wbench.plotting.page import LARGEST, SMALLEST, USUAL, Margins, Page
from wbench.plotting.restyling import options_of


def within_sizes(artist: Artist) -> None:
    for text in artist.findobj(Text):
        text.set_fontsize(float(np.clip(text.get_fontsize(), SMALLEST, LARGEST)))


def _plain_powers(axis: Any) -> None:
    """Matplotlib writes a logarithmic axis's numbers as formulas, which are off so that names stay text."""
    if isinstance(axis.get_major_formatter(), ticker.LogFormatter):
        axis.set_major_formatter("{x:g}")
        low, high = sorted(axis.get_view_interval())
        if axis.get_scale() == "log" and not isinstance(axis.get_major_locator(), ticker.FixedLocator):
            steps = (1.0,) if high > 100 * low else (1.0, 2.0, 5.0)
            axis.set_major_locator(ticker.LogLocator(subs=steps, numticks=8))
    if isinstance(axis.get_minor_formatter(), ticker.LogFormatter):
        axis.set_minor_formatter(ticker.NullFormatter())


def _thin(axis: Any, pixels: float) -> None:
    """Named ticks that would overlap get the smallest size, and then only every second or third keeps its name."""
    labels = axis.get_ticklabels()
    if not isinstance(axis.get_major_locator(), ticker.FixedLocator) or len(labels) < 2:
        return
    places = axis.get_ticklocs()
    names = [label.get_text() for label in labels]
    room = np.abs(np.diff(places)).min() / np.ptp(axis.get_view_interval()) * pixels
    boxes = [label.get_window_extent() for label in labels]
    needs = max(1.1 * box.width if axis.axis_name == "x" else 0.9 * box.height for box in boxes)
    if needs > room > 0:
        every = math.ceil(needs * SMALLEST / labels[0].get_fontsize() / room)
        axis.set_ticks(places[::every], names[::every], fontsize=SMALLEST, rotation=labels[0].get_rotation())


def _colour_label(element: Any) -> str:
    style = options_of(element, "style")
    name = str(style.get("color", style.get("c", ""))).removeprefix("dim('").removesuffix("')")
    dim = element.get_dimension(name or 2)
    return dim.pprint_label if dim else ""


def _hex(colours: Any) -> str:
    return next((to_hex(tuple(colour), keep_alpha=True) for colour in to_rgba_array(colours)), "none")


def _key(handle: Any) -> Key:
    if isinstance(handle, Line2D):
        kind = str(handle.get_marker()) if handle.get_linestyle() == "None" else "line"
        return Key(kind, _hex(handle.get_color()), dashes=str(handle.get_linestyle()))
    if not hasattr(handle, "get_facecolor"):
        return Key("line", "none")
    kind = "patch"
    if isinstance(handle, PathCollection):
        shapes = {
            str(m): MarkerStyle(m).get_path().transformed(MarkerStyle(m).get_transform())
            for m in MarkerStyle.markers
            if isinstance(m, str)
        }
        corners = handle.get_paths()[0].vertices
        kind = next((m for m, path in shapes.items() if np.array_equal(path.vertices, corners)), "o")
    return Key(kind, _hex(handle.get_facecolor()), _hex(handle.get_edgecolor()))


class RenderedPanel:
    """HoloViews places titles, colour bars and legends for its own grid, so those are made again."""

    def __init__(self, panel: Any, page: Page) -> None:
        barred = [part for part in panel.traverse(specs=[hv.Element]) if options_of(part).get("colorbar")]

        def unbarred(element: Any) -> Any:
            if any(element is part for part in barred):
                return element.opts(colorbar=False, backend="matplotlib", clone=True)
            return element

        options = options_of(panel)
        figure = page.figure
        kind = "3d" if panel.traverse(specs=[hv.core.Element3D]) else options.get("projection")
        self._page = page
        self._axes = figure.add_subplot(projection=kind)
        axes = self._axes
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "All-NaN")  # what is undefined is drawn grey or left blank
            plain = panel.map(unbarred, hv.Element) if barred else panel
            MPLRenderer.instance().get_plot(plain, fig=figure, axis=axes)
        self.title = axes.get_title()
        self._labels = (axes.get_xlabel(), axes.get_ylabel())
        self.shape: float | None = None  # height over width, if that must be kept
        if kind:
            self.shape = 1.0
        elif options.get("aspect") == "equal":
            self.shape = axes.get_data_ratio()
        axes.set_title("")
        if not kind:
            axes.set(aspect="auto", box_aspect=None)
        mapped = [artist for artist in (*axes.images, *axes.collections) if artist.get_array() is not None]
        if barred and mapped:
            label = options_of(barred[0]).get("clabel") or _colour_label(barred[0])
            bar = figure.colorbar(mapped[0], cax=axes.inset_axes((1.02, 0.1, 0.02, 0.8)), label=label)
            bar.outline.set_linewidth(0.4)
        for main_or_bar in (axes, *axes.child_axes):
            _plain_powers(main_or_bar.xaxis)
            _plain_powers(main_or_bar.yaxis)
        self.entries: dict[str, Key] = {}
        if legend := axes.get_legend():
            key = legend.get_title().get_text()
            for text, handle in zip(legend.texts, legend.legend_handles, strict=True):
                self.entries[f"{key}: {text.get_text()}" if key else text.get_text()] = _key(handle)
            legend.remove()
        within_sizes(axes)

    def _place(self, box: Bbox) -> None:
        self._axes.set_position(self._page.box(box).transformed(self._page.figure.transFigure.inverted()))
        self._axes.xaxis.label.set_text(wrapped(self._labels[0], USUAL, 1.1 * box.width))
        self._axes.yaxis.label.set_text(wrapped(self._labels[1], USUAL, box.height + 10))

    def margins(self, width: float, height: float) -> Margins:
        self._place(Bbox.from_bounds(0, 0, width, height))
        drawn: Any = self._axes.get_tightbbox(for_layout_only=True)
        left, bottom, right, top = drawn.transformed(self._page.points.inverted()).extents
        return Margins(*np.maximum([-left, right - width, -bottom, top - height], 0))

    def draw(self, box: Bbox, indent: float) -> None:
        self._place(box)
        _thin(self._axes.xaxis, self._page.box(box).width)
        _thin(self._axes.yaxis, self._page.box(box).height)
