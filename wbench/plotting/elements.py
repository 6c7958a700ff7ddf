"""HoloViews elements with options for Matplotlib and for Bokeh. Colours are Okabe and Ito's, for colour blindness."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import holoviews as hv
import matplotlib as mpl
import numpy as np

from wbench.plotting._direct.styles import styled

BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
GREY = "#666666"
PALE = "#CCCCCC"
BLACK = "#000000"
PALETTE = (BLUE, RED, GREEN, PURPLE, SKY, BLACK)
SEIZURE = ORANGE  # in every figure, and for nothing else
GUIDE = "Guide"  # the group of elements that hold no result, such as a head's outline
EVENTS = "Events"

Limits = tuple[float, float]
_HOVER = {"tools": ["hover"]}
_SHAPES = {"o": "circle", "s": "square", "D": "diamond", "v": "inverted_triangle"}
_dimension = cache(hv.Dimension)


def values_of(element: Any, name: str) -> np.ndarray:
    """As `dimension_values`, which takes a hundred times as long as looking a column up."""
    column: Any = element.data.get(name) if isinstance(element.data, dict) else None
    flat = element.interface.datatype == "dictionary" and np.ndim(column) == 1
    return np.asarray(column if flat else element.dimension_values(name))


def colours(count: int) -> list[str]:
    if count <= len(PALETTE):
        return list(PALETTE[:count])
    return [mpl.colors.to_hex(colour) for colour in mpl.colormaps["viridis"](np.linspace(0, 0.9, count))]


def state_colours(are_ictal: Sequence[bool]) -> list[str]:
    """Warm colours for the states that are of seizures, the first in SEIZURE, and cold ones for the rest."""
    warm = [SEIZURE, RED, "#8C510A"]
    cold = [BLUE, GREEN, SKY, PURPLE, BLACK, GREY]
    if sum(are_ictal) > len(warm) or len(are_ictal) - sum(are_ictal) > len(cold):
        return colours(len(are_ictal))
    return [(warm if is_ictal else cold).pop(0) for is_ictal in are_ictal]


def _table(kind: Any, x: Any, y: Any, label: str, extra: Mapping[str, Any] | None, **options: Any) -> Any:
    columns = {"x": np.asarray(x, float), "y": np.asarray(y, float)}
    columns |= {name: np.asarray(values) for name, values in (extra or {}).items()}
    keys = 2 if kind in (hv.Points, hv.Labels) else 1
    dims = list(map(_dimension, columns))
    return kind(columns, dims[:keys], dims[keys:], label=label, datatype=["dictionary"], **options)


def _line(line: hv.Curve, colour: str, width: float, dashed: bool, bokeh: Mapping[str, Any]) -> hv.Curve:
    return styled(
        line,
        {"color": colour, "linewidth": width, "linestyle": "--" if dashed else "-"},
        {"color": colour, "line_width": 2 * width, "line_dash": "dashed" if dashed else "solid", **bokeh},
    )


def curve(
    x: Any,
    y: Any,
    colour: str = BLUE,
    label: str = "",
    *,
    width: float = 0.7,
    extra: Mapping[str, Any] | None = None,
) -> hv.Curve:
    """`extra` are further columns, for hovering and for the figure's table."""
    return _line(_table(hv.Curve, x, y, label, extra), colour, width, False, _HOVER)


def broken(pieces: Sequence[Any]) -> np.ndarray:
    """Polylines (point, 2) as one, with NaN between them."""
    return np.concatenate([np.empty((0, 2)), *(np.r_[piece, [[np.nan, np.nan]]] for piece in pieces)])


def guide(pieces: Sequence[Any], colour: str = GREY, *, width: float = 0.5, dashed: bool = False) -> hv.Curve:
    """Lines (point, 2) that hold no result, and so stay out of the figure's table."""
    x, y = broken(pieces).T
    return _line(_table(hv.Curve, x, y, "", None, group=GUIDE), colour, width, dashed, {})


def band(x: Any, low: Any, high: Any, colour: str = GREY, label: str = "") -> hv.Area:
    area = _table(hv.Area, x, low, label, {"y_high": np.asarray(high, float)})
    # Matplotlib's `color` and `facecolor` each have a default of their own.
    on_paper = {"color": colour, "facecolor": colour, "alpha": 0.25, "linewidth": 0}
    return styled(area, on_paper, {"color": colour, "alpha": 0.25, "line_width": 0})


def _marked(points: hv.Scatter, fill: str, edge: str, size: float, marker: str) -> hv.Scatter:
    return styled(
        points,
        {"color": fill, "edgecolors": edge, "linewidth": 0.5, "s": size, "marker": marker},
        {"color": fill, "line_color": edge, "size": 2 * size**0.5, "marker": _SHAPES[marker]} | _HOVER,
    )


def dots(
    x: Any,
    y: Any,
    colour: str = BLUE,
    label: str = "",
    *,
    size: float = 8,
    marker: str = "o",
    hollow: bool = False,
    extra: Mapping[str, Any] | None = None,
) -> hv.Scatter:
    return _marked(
        _table(hv.Scatter, x, y, label, extra), "#FFFFFF" if hollow else colour, colour, size, marker
    )


def pointers(x: Any, y: Any) -> hv.Scatter:
    """Triangles that point down at events too short to see."""
    return _marked(_table(hv.Scatter, x, y, "", None, group=GUIDE), ORANGE, BLACK, 30, "v")


def texts(
    x: Any, y: Any, words: Sequence[object], *, align: str = "center", above: bool = False, size: float = 6
) -> hv.Labels:
    labels = _table(hv.Labels, x, y, "", {"text": [str(word) for word in words]}, group=GUIDE)
    return styled(
        labels,
        {
            "color": BLACK,
            "size": size,
            "horizontalalignment": align,
            "verticalalignment": "bottom" if above else "center",
        },
        {
            "text_color": BLACK,
            "text_font_size": f"{size + 2}pt",
            "text_align": align,
            "text_baseline": "bottom" if above else "middle",
        },
    )


def shade(spans: Any, y: Limits, label: str = "", *, as_bars: bool = False) -> hv.Rectangles:
    """Events across a panel with these y limits, or `as_bars` between them. Edges keep the shortest visible."""
    starts, stops = np.reshape(spans, (-1, 2)).astype(float).T
    low, high = y
    if not as_bars:  # reach beyond the panel, on a logarithmic axis too
        height = high - low
        low = low / 2 if low > 0 else low - height
        high += height
    alpha = 1.0 if as_bars else 0.2
    corners = {"x0": starts, "y0": np.full(len(starts), low), "x1": stops, "y1": np.full(len(starts), high)}
    rectangles = hv.Rectangles(
        corners, list(map(_dimension, corners)), label=label, group=EVENTS, datatype=["dictionary"]
    )
    fill = mpl.colors.to_hex((ORANGE, alpha), keep_alpha=True)
    return styled(
        rectangles,
        {"facecolor": fill, "edgecolor": ORANGE, "linewidth": 1.5 if as_bars else 0.7, "show_legend": False},
        {"fill_color": ORANGE, "fill_alpha": alpha, "line_color": ORANGE, "line_width": 1.5},
    )


def _mapped(element: Any, clim: Limits, cmap: str, label: str, matplotlib: dict, bokeh: dict) -> Any:
    """With a colour bar if it has a label."""
    shared = {"cmap": cmap, "clim": tuple(map(float, clim)), "colorbar": bool(label), "clabel": label}
    return styled(element, shared | matplotlib, shared | bokeh | _HOVER)


def image(
    values: Any, x: Limits, y: Limits, clim: Limits, label: str = "", cmap: str = "viridis"
) -> hv.Image:
    """A matrix with its first row on top. NaN is grey."""
    picture = hv.Image(np.array(values, float), bounds=(x[0], y[0], x[1], y[1]), vdims="value")
    missing = {"clipping_colors": {"NaN": "#DDDDDD"}}
    return _mapped(picture, clim, cmap, label, missing | {"interpolation": "nearest"}, missing)


def discs(
    places: np.ndarray,
    values: Any,
    clim: Limits,
    label: str,
    extra: Mapping[str, Any],
    size: float,
    cmap: str = "magma_r",
) -> hv.Points:
    """Points (point, 2) that are coloured by their values."""
    points = _table(hv.Points, places[:, 0], places[:, 1], "", {"value": values, **extra})
    on_paper = {"color": "value", "s": size, "edgecolors": GREY, "linewidth": 0.2}
    on_screen = {"color": "value", "size": 2 * size**0.5, "line_color": GREY, "line_width": 0.4}
    return _mapped(points, clim, cmap, label, on_paper, on_screen)


def links(
    arcs: Sequence[np.ndarray],
    values: Sequence[float],
    clim: Limits,
    label: str,
    cmap: str = "Blues",
    names: Sequence[str] | None = None,
) -> hv.Contours:
    """Lines (point, 2) that are coloured by their values. `names` are their pairs', for hovering."""
    paths = [
        {"x": arc[:, 0], "y": arc[:, 1], "value": value} for arc, value in zip(arcs, values, strict=True)
    ]
    for path, name in zip(paths, names or [], strict=False):
        path["pair"] = name
    on_paper = {"color": "value", "linewidth": 1.0, "show_legend": False}
    lines = hv.Contours(paths, vdims=["value", "pair"] if names else ["value"])
    return _mapped(
        lines, clim, cmap, label, on_paper, {"color": "value", "line_width": 2, "show_legend": False}
    )


def vertical(x: float, y: Limits, colour: str = GREY, *, dashed: bool = False) -> hv.Curve:
    """A guide across a panel with these y limits."""
    return guide([[(x, y[0]), (x, y[1])]], colour, dashed=dashed)


def head(centre: Sequence[float] = (0, 0)) -> list[np.ndarray]:
    angle = np.linspace(0, 2 * np.pi, 60)
    nose = np.array([[-0.12, 0.99], [0, 1.14], [0.12, 0.99]])
    return [np.c_[np.cos(angle), np.sin(angle)] + centre, nose + centre]
