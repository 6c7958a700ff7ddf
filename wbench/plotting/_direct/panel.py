"""Drawing the panels that `panels.panel` makes, straight from their data and options.

HoloViews' plots and Matplotlib's axes take several times as long, as they work out again the limits,
ticks and margins that these panels state. A panel with any other element or option goes through them.
"""

from collections.abc import Callable
from typing import Any

import holoviews as hv
import matplotlib as mpl
import numpy as np
from matplotlib.collections import LineCollection, PathCollection, PolyCollection, QuadMesh
from matplotlib.colors import Normalize, is_color_like, to_hex
from matplotlib.image import BboxImage
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.transforms import Bbox, IdentityTransform

from wbench.plotting._direct.rulers import Ruler, ruler, share_along
from wbench.plotting.flatten import title_text
from wbench.plotting.legend import Key
from wbench.plotting.numbers import columns_of, pieces_of
from wbench.plotting.page import LARGEST, SMALLEST, Margins, Page
from wbench.plotting.panels import Axis
from wbench.plotting.restyling import element_options, options_of

Options = dict[str, Any]
Place = Callable[[Any, Any], np.ndarray]  # from data to (point, 2) on the page

_STATED = {"xlabel", "ylabel", "xlim", "ylim", "logx", "logy", "title", "aspect", "show_legend", "show_frame"}
_OPTIONAL = {"xticks", "yticks", "xaxis", "yaxis", "xrotation", "legend_limit", "legend_position"}
_MAPPED = {"cmap", "clim", "colorbar", "clabel"}
_KNOWN = {
    hv.Curve: [{"color", "linewidth"}, {"color", "linewidth", "linestyle"}],
    hv.Area: [{"color", "facecolor", "alpha", "linewidth"}],
    hv.Scatter: [{"color", "edgecolors", "linewidth", "s", "marker"}],
    hv.Labels: [{"color", "size", "horizontalalignment", "verticalalignment"}],
    hv.Rectangles: [{"facecolor", "edgecolor", "linewidth", "show_legend"}],
    hv.Image: [_MAPPED | {"clipping_colors", "interpolation"}],
    hv.Points: [_MAPPED | {"color", "s", "edgecolors", "linewidth"}],
    hv.Contours: [_MAPPED | {"color", "linewidth", "show_legend"}],
}
_NUMBERS = {"linewidth", "alpha", "s", "size"}
_MOST_SHAPES = 400
_BAR = 4.5  # pt of a colour bar's width
_BAR_GAP = 5.0  # pt between the panel and its colour bar


def _is_range(limits: Any) -> bool:
    numbers = isinstance(limits, tuple) and all(isinstance(end, int | float) for end in limits)
    return bool(numbers and len(limits) == 2 and np.isfinite(limits).all() and limits[0] < limits[1])


def _is_known(element: Any, options: Options) -> bool:
    def fits(name: str, value: Any) -> bool:
        if name in ("color", "facecolor", "edgecolor", "edgecolors"):
            if name == "color" and "cmap" in options:
                return isinstance(value, str) and value == "value"
            return isinstance(value, str) and is_color_like(value)
        allowed = {
            "cmap": lambda: isinstance(value, str) and value in mpl.colormaps,
            "clim": lambda: _is_range(value),
            "clipping_colors": lambda: set(value) == {"NaN"},
            "horizontalalignment": lambda: value in ("left", "center", "right"),
            "interpolation": lambda: value == "nearest",
            "marker": lambda: isinstance(value, str) and value in MarkerStyle.filled_markers,
            "verticalalignment": lambda: value in ("top", "center", "bottom"),
        }
        if name in allowed:
            return allowed[name]()
        return isinstance(value, int | float if name in _NUMBERS else str | bool)

    return set(options) in _KNOWN.get(type(element), []) and all(map(fits, options, options.values()))


def _axis(name: str, options: Options) -> Axis | None:
    limits = options[f"{name}lim"]
    ticks = options.get(f"{name}ticks", [])
    log = options[f"log{name}"]
    shown = options.get(f"{name}axis", "")
    turn = options.get(f"{name}rotation", 0)
    named = isinstance(ticks, list) and all(isinstance(tick, tuple) for tick in ticks)
    if not (_is_range(limits) and named and shown in ("", "bare", None) and turn in (0, 90)):
        return None
    axis = Axis(options[f"{name}label"] or "", limits, dict(ticks), log, turn, shown == "bare")
    return None if log and limits[0] <= 0 else axis


def _colours(values: Any, options: Options, **how: Any) -> np.ndarray:
    missing = options.get("clipping_colors", {}).get("NaN", (0, 0, 0, 0))
    scale = mpl.colormaps[options["cmap"]].with_extremes(bad=missing)
    return scale(Normalize(*options["clim"])(np.asarray(values, float)), **how)


def _picture(page: Page, box: Bbox, values: Any, options: Options) -> BboxImage | QuadMesh:
    """A matrix with its first row on top. A few large cells are quicker as shapes than as pixels."""
    rows, cols = np.shape(values)
    if rows * cols <= _MOST_SHAPES and cols > 1:
        corners = np.meshgrid(np.linspace(box.x0, box.x1, cols + 1), np.linspace(box.y1, box.y0, rows + 1))
        colours = _colours(values, options).reshape(-1, 4)  # for the edges too, or viewers show seams
        return QuadMesh(
            np.dstack(corners), antialiased=False, color=colours, linewidth=0.1, transform=page.points
        )
    picture = BboxImage(page.box(box), interpolation="nearest", origin="upper")
    picture.set_data(_colours(values, options, bytes=True))
    return picture


def _artist(element: Any, options: Options, page: Page, place: Place) -> Any:
    on_page: Options = {"transform": page.points, "linewidth": options.get("linewidth")}
    if isinstance(element, hv.Image):
        left, bottom, right, top = element.bounds.lbrt()
        values = element.dimension_values(2, flat=False)[::-1]
        return _picture(page, Bbox(place([left, right], [bottom, top])), values, options)
    if isinstance(element, hv.Contours):
        pieces = pieces_of(element)
        colours = _colours([piece["value"][0] for piece in pieces], options)
        return LineCollection([place(piece["x"], piece["y"]) for piece in pieces], colors=colours, **on_page)
    columns = columns_of(element)
    x, y, *more = columns.values()
    if isinstance(element, hv.Rectangles):
        corners = np.stack([place(a, b) for a, b in ((x, y), (more[0], y), more[:2], (x, more[1]))], axis=1)
        return PolyCollection(
            list(corners), facecolor=options["facecolor"], edgecolor=options["edgecolor"], **on_page
        )
    if isinstance(element, hv.Area):
        low = place(x, y)
        high = place(x, more[0])
        known = np.flatnonzero(np.isfinite(low + high).all(axis=1))
        runs = np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)
        outlines = [np.r_[low[run], high[run[::-1]]] for run in runs if len(run)]
        return PolyCollection(outlines, facecolor=options["facecolor"], alpha=options["alpha"], **on_page)
    if isinstance(element, hv.Curve):
        joins: Any = "bevel" if len(x) > 10_000 else "round"  # round ones take longer, and there do not show
        style = {"color": options["color"], "linestyle": options.get("linestyle", "-")}
        across, up = place(x, y).T
        return Line2D(across, up, solid_joinstyle=joins, **style, **on_page)
    marker = MarkerStyle(options.get("marker", "o"))
    places = place(x, y)
    shown = np.isfinite(places).all(axis=1)
    return PathCollection(
        [marker.get_path().transformed(marker.get_transform())],
        [options["s"]],
        offsets=places[shown],
        offset_transform=page.points,
        facecolor=_colours(columns["value"][shown], options) if "cmap" in options else options["color"],
        edgecolor=options["edgecolors"],
        **on_page | {"transform": IdentityTransform()},
    )


def _key(element: Any, options: Options) -> Key:
    if type(element) is hv.Curve:
        return Key("line", options["color"], dashes=options.get("linestyle", "-"))
    if isinstance(element, hv.Area):
        return Key("patch", to_hex((options["facecolor"], options["alpha"]), keep_alpha=True))
    return Key(options["marker"], options["color"], options["edgecolors"])


class DirectPanel:
    def __init__(
        self, page: Page, options: Options, x: Axis, y: Axis, elements: list[tuple[Any, Options]]
    ) -> None:
        self._page = page
        self._x = x
        self._y = y
        self._elements = elements
        self._shown = [options.get(f"{name}axis", "") is not None for name in "xy"]
        self._bar = next((style for _, style in elements if style.get("colorbar")), None)
        self.title = title_text(options["title"])
        self.shape = float(np.ptp(y.limits) / np.ptp(x.limits)) if options["aspect"] == "equal" else None
        self.entries = {
            element.label: _key(element, style)
            for element, style in elements
            if element.label and options["show_legend"] and type(element) in (hv.Curve, hv.Area, hv.Scatter)
        }

    def _rulers(self, width: float, height: float) -> tuple[Ruler | None, Ruler | None, Ruler | None]:
        bar = self._bar and Axis(self._bar["clabel"], self._bar["clim"])
        return (
            ruler(self._x, "bottom", width, 1.1 * width) if self._shown[0] else None,
            ruler(self._y, "left", height, height + 10) if self._shown[1] else None,
            ruler(bar, "right", 0.8 * height, height + 10) if bar else None,
        )

    def margins(self, width: float, height: float) -> Margins:
        x, y, bar = self._rulers(width, height)
        left, right = x.overhang if x else (0, 0)
        bottom, top = y.overhang if y else (0, 0)
        return Margins(
            max(left, y.depth if y else 0),
            max(right, _BAR_GAP + _BAR + bar.depth if bar else 0),
            max(bottom, x.depth if x else 0),
            top,
        )

    def draw(self, box: Bbox, indent: float) -> None:
        """`indent` is the pt to the left at which the y axis's label goes."""
        page = self._page

        def place(x: Any, y: Any) -> np.ndarray:
            shares = np.column_stack([share_along(self._x, x), share_along(self._y, y)])
            return (shares * box.size + box.p0).round(2)  # more digits only fill the PDF

        for element, options in self._elements:
            if isinstance(element, hv.Labels):
                x, y, words, *_ = columns_of(element).values()
                size = float(np.clip(options["size"], SMALLEST, LARGEST))
                align = options["horizontalalignment"], options["verticalalignment"]
                for at, word in zip(place(x, y), words, strict=True):
                    if box.padded(2).contains(*at):
                        page.write(at[0], at[1], str(word), size, align, colour=options["color"])
            else:
                whole = isinstance(element, hv.Scatter | hv.Points)  # a dot at the edge is not cut in half
                page.add(_artist(element, options, page, place), box.padded(3) if whole else box)
        x_ruler, y_ruler, bar = self._rulers(box.width, box.height)
        if x_ruler:
            x_ruler.draw(page, box.x0, box.y0)
        if y_ruler:
            y_ruler.draw(page, box.x0, box.y0, indent)
        if bar and self._bar:
            strip = Bbox.from_bounds(box.x1 + _BAR_GAP, box.y0 + 0.1 * box.height, _BAR, bar.length)
            low, high = self._bar["clim"]
            levels = np.linspace(high, low, 256)[:, None]
            page.add(_picture(page, strip, levels, self._bar))
            page.rules([[*strip.corners()[[2, 0, 1, 3]]]])
            bar.draw(page, strip.x1, strip.y0)


def direct_panel(panel: Any, page: Page) -> DirectPanel | None:
    """None if the panel has anything that is not drawn here."""
    options = options_of(panel)
    if type(panel) is not hv.Overlay or not _STATED <= set(options) <= _STATED | _OPTIONAL:
        return None
    elements = [(element, element_options(element)) for element in panel.values()]
    x = _axis("x", options)
    y = _axis("y", options)
    if (
        x is None
        or y is None
        or options["show_frame"]
        or not all(_is_known(*element) for element in elements)
    ):
        return None
    if (x.log or y.log) and any(isinstance(element, hv.Image) for element, _ in elements):
        return None
    return DirectPanel(page, options, x, y, elements)
