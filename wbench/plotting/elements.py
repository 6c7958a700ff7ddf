"""Panels that the studies' figures are made of. Colours are Okabe and Ito's, safe for colour blindness."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import holoviews as hv
import matplotlib as mpl
import numpy as np

from wbench.plotting.paper import style
from wbench.plotting.reduce import envelope

BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
GREY, SHADE = "#666666", "#FBE8C8"
PALETTE = (BLUE, RED, GREEN, PURPLE, ORANGE, SKY, "#000000")


def literal(text: object) -> str:
    """Text that Matplotlib will not take for mathematics."""
    return str(text).replace("$", r"\$")


def colours(count: int) -> list[str]:
    if count <= len(PALETTE):
        return list(PALETTE[:count])
    return [mpl.colors.to_hex(colour) for colour in mpl.colormaps["viridis"](np.linspace(0, 0.9, count))]


def curve(x: Any, y: Any, colour: str = BLUE, **options: Any) -> hv.Curve:
    points = envelope(np.asarray(x, dtype=float), np.asarray(y, dtype=float))
    return style(hv.Curve(points), color=colour, **({"linewidth": 0.8} | options))


def paths(polylines: Sequence[np.ndarray], line_colours: Sequence[Any], **options: Any) -> hv.Path:
    """Polylines in a colour each, as one element. HoloViews' own colour mapping would cut them into segments."""
    return style(
        hv.Path(list(polylines), datatype=["multitabular", "array"]), color=list(line_colours), **options
    )


def band(x: Any, low: Any, high: Any, colour: str = GREY) -> hv.Area:
    return style(hv.Area((x, low, high), vdims=["y", "high"]), facecolor=colour, alpha=0.25, linewidth=0)


def dots(x: Any, y: Any, colour: str = BLUE, **options: Any) -> hv.Scatter:
    return style(hv.Scatter((x, y)), color=colour, **({"s": 12, "linewidth": 0} | options))


def level(y: float) -> hv.HLine:
    return style(hv.HLine(y), color=GREY, linewidth=0.6, linestyle="--")


def image(
    values: np.ndarray, extent: Sequence[float], clim: tuple[float, float], cmap: str = "viridis"
) -> hv.Image:
    """A matrix with its first row on top, over (left, bottom, right, top). NaN is grey."""
    picture = hv.Image(np.asarray(values, dtype=float), bounds=tuple(extent))
    return style(picture, cmap=cmap, clim=clim, clipping_colors={"NaN": "#DDDDDD"}, interpolation="nearest")


def lines(paths: Sequence[np.ndarray], colour: str = GREY, **options: Any) -> hv.Curve:
    """Separate polylines as one element."""
    points = np.concatenate([np.empty((0, 2)), *(np.r_[path, [[np.nan, np.nan]]] for path in paths)])
    return style(hv.Curve(points), color=colour, **({"linewidth": 0.7} | options))


def head(centre: Sequence[float] = (0, 0)) -> list[np.ndarray]:
    angle = np.linspace(0, 2 * np.pi, 60)
    nose = np.array([[-0.12, 0.99], [0, 1.14], [0.12, 0.99]])
    return [np.c_[np.cos(angle), np.sin(angle)] + centre, nose + centre]


def _ticks(axis: Any, ticks: Mapping[float, object], turn: int) -> None:
    small = {"fontsize": 7 if len(ticks) <= 40 else max(3.0, 370 / len(ticks))} if len(ticks) > 12 else {}
    axis.set_ticks(list(ticks), [literal(text) for text in ticks.values()], rotation=turn, **small)


def _few_ticks(axis: Any, most: int) -> None:
    """Fixed once, because Matplotlib would work them out again at every step of layout and saving."""
    low, high = axis.get_view_interval()
    ticks = mpl.ticker.MaxNLocator(most, steps=[1, 2, 5, 10], min_n_ticks=3).tick_values(low, high)
    ticks = ticks[(ticks >= low - 1e-9 * (high - low)) & (ticks <= high + 1e-9 * (high - low))]
    axis.set_major_locator(mpl.ticker.FixedLocator(ticks))
    axis.set_major_formatter(
        mpl.ticker.FixedFormatter([f"{round(t, 9) + 0:.7g}".replace("-", "−") for t in ticks])
    )


def _finish(options: dict[str, Any], plot: Any, element: Any) -> None:
    """What HoloViews' options cannot say about one Matplotlib panel."""
    axes = plot.handles["axis"]
    axes.set_aspect(options.get("aspect", "auto"))
    axes.set_title(
        literal(options.get("title", "")),
        loc="left",
        pad=16 if "top" in options else 8 if axes.images and "shade" in options else 4,
    )
    axes.set(xlabel=literal(options.get("xlabel", "")), ylabel=literal(options.get("ylabel", "")))
    axes.margins(0.02, 0.06)
    axes.autoscale()
    axes.set(**{key: options[key] for key in ("xlim", "ylim") if key in options})
    axes.spines[["top", "right"]].set_visible(False)
    if options.get("logy"):
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_locator(mpl.ticker.NullLocator())
    for name, axis in (("xticks", axes.xaxis), ("yticks", axes.yaxis)):
        if name in options:
            _ticks(axis, options[name], options.get("turn", 0) if name == "xticks" else 0)
        elif not (name == "yticks" and options.get("logy")):
            _few_ticks(axis, 7 if name == "xticks" else 5)
    for start, stop in options.get("shade", ()):
        axes.axvspan(start, stop, facecolor=SHADE, edgecolor=SHADE, linewidth=0.8, zorder=-5)
        if axes.images:  # they hide the shading, so mark the span above them too
            top = 1 + 0.08 / axes.figure.get_figheight()
            axes.axvspan(start, stop, 1, top, color=ORANGE, linewidth=0.8, clip_on=False, in_layout=False)
    for position in options.get("dividers", ()):
        axes.axvline(position, color="#999999", linewidth=0.5)
    if "top" in options:
        top = axes.secondary_xaxis("top")
        _ticks(top.xaxis, options["top"], 0)
        top.tick_params(length=0, labelsize=7)
        top.spines[:].set_visible(False)
    for x, y, text, settings in options.get("texts", ()):
        axes.text(x, y, literal(text), **({"ha": "center", "va": "center", "zorder": 9} | settings))
    if options.get("bare"):
        axes.set_axis_off()
    if "colorbar" in options:
        mapped = options.get("mapping") or next(
            a for a in (*axes.images, *axes.collections) if a.get_array() is not None
        )
        bar = axes.inset_axes(
            (1.015 if options.get("aspect") is None else 1.04, 0.08, options.get("bar", 0.015), 0.84)
        )
        axes.figure.colorbar(mapped, cax=bar, label=options["colorbar"]).solids.set_alpha(1)
    if keys := options.get("legend"):
        markers = options.get("markers", {})
        handles = [
            mpl.lines.Line2D([], [], color=colour, marker=markers[key], markersize=4, linewidth=0)
            if key in markers
            else mpl.lines.Line2D([], [], color=colour, linewidth=6 if colour == SHADE else 1.8)
            for key, colour in keys.items()
        ]
        labels, cols = [literal(key) for key in keys], min(len(keys), 6 if sum(map(len, keys)) < 80 else 2)
        axes.figure.legend(handles, labels, loc="outside lower center", ncols=cols, frameon=False)


def panel(elements: Sequence[Any], **options: Any) -> hv.Overlay:
    """Elements on one pair of axes.

    Options: title, xlabel, ylabel, xlim, ylim, logy, aspect, bare, colorbar (its label) with bar (its width)
    and mapping (a ScalarMappable, if no element has one);
    xticks, yticks and top as {position: text}, with turn in degrees; shade (spans), dividers (positions),
    texts as (x, y, text, settings), and legend as {text: colour}, which goes under the figure,
    with markers as {text: marker} for entries that are not lines.
    """
    hooks = [partial(_finish, options)]
    ours = {
        "apply_ticks": False,
        "apply_ranges": False,
        "show_legend": False,
        "show_title": False,
        "aspect": None,
    }
    # The first element would make ticks as well, only for `_finish` to replace them.
    first = style(elements[0], apply_ticks=False)
    return style(hv.Overlay([first, *elements[1:]]), hooks=hooks, sublabel_format="", **ours)


def message(text: str) -> hv.Overlay:
    """A panel that says why there is nothing to draw."""
    return panel(
        [lines([np.array([[0, 0], [1, 1]])], alpha=0)], bare=True, texts=[(0.5, 0.5, text, {"color": GREY})]
    )


def paired_boxes(values: np.ndarray, groups: Sequence[str], **options: Any) -> hv.Overlay:
    """Box plots of (patient, 2, group), with each patient's two values joined. Whiskers span the range."""
    if not np.isfinite(values).any():
        return message(f"{options.get('title', '')}: no patient has windows in these periods")
    x = np.arange(len(groups)) + np.array([[-0.2], [0.2]])
    joins = [np.c_[x[:, k], pair] for patient in values for k, pair in enumerate(patient.T)]
    elements = [lines(joins, "#CCCCCC", linewidth=0.5)]
    for side, colour in enumerate((RED, BLUE)):
        strokes = []
        for centre, column in zip(x[side], values[:, side].T, strict=True):
            if (known := column[np.isfinite(column)]).size:
                low, q1, median, q3, high = np.percentile(known, [0, 25, 50, 75, 100])
                a, b = centre - 0.13, centre + 0.13
                strokes += [
                    np.array([[a, q1], [b, q1], [b, q3], [a, q3], [a, q1]]),
                    np.array([[a, median], [b, median]]),
                ]
                strokes += [np.array([[centre, low], [centre, q1]]), np.array([[centre, q3], [centre, high]])]
        points = np.tile(x[side], len(values)), values[:, side].ravel()
        elements += [lines(strokes, colour, linewidth=1.1), dots(*points, colour, s=8, alpha=0.7)]
    return panel(elements, xticks=dict(enumerate(groups)), xlim=(-0.55, len(groups) - 0.45), **options)
