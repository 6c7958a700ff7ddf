"""Elements on a pair of axes, and panels on a sheet. All of it is said in HoloViews' own options."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
from bokeh.models import CustomJSTickFormatter

from wbench.plotting import elements as el
from wbench.plotting._direct.styles import as_made, styled
from wbench.plotting.flatten import as_title
from wbench.plotting.hover import CLOCK
from wbench.plotting.live import show_figures_live
from wbench.plotting.restyling import PANEL_OPTIONS

_SCREEN = 760  # pixels across a sheet in Bokeh
_labelled = lru_cache(256)(hv.Dimension)


AUTOMATIC = np.nan, np.nan  # the limits of the elements


class Axis(NamedTuple):
    label: str = ""
    limits: el.Limits = AUTOMATIC
    ticks: Mapping[float, object] | None = None
    log: bool = False
    turn: int = 0  # degrees, for the ticks' labels
    bare: bool = False  # no ticks and no label, as above the last panel of a stack
    clock: bool = False  # hours of the day, so that ticks stay right when zooming in


def rows(names: Sequence[object], label: str = "") -> Axis:
    """For a matrix or a list with its first name on top: row k is at -k."""
    return Axis(label, (0.5 - len(names), 0.5), {-k: name for k, name in enumerate(names)})


def columns(names: Sequence[object], label: str = "", turn: int = 0) -> Axis:
    return Axis(label, (-0.5, len(names) - 0.5), dict(enumerate(names)), turn=turn)


def axis_for(label: str, elements: Iterable[Any]) -> Axis:
    """A y axis with room for all these elements' values."""
    return Axis(
        label, span_of(el.values_of(element, dim.name) for element in elements for dim in element.vdims)
    )


def span_of(values: Iterable[Any], *, log: bool = False) -> el.Limits:
    """Limits with a margin around all the values of these arrays."""
    every = np.concatenate([np.empty(0), *(np.ravel(array).astype(float) for array in values)])
    every = every[np.isfinite(every)]
    if log:
        every = np.log10(every[every > 0])
    low, high = (float(every.min()), float(every.max())) if len(every) else (0.0, 1.0)
    margin = 0.06 * (high - low) or 0.5
    if log:
        return 10 ** (low - margin), 10 ** (high + margin)
    return low - margin, high + margin


def _limits(axis: Axis, name: str, elements: Sequence[Any]) -> el.Limits:
    if np.isfinite(axis.limits).all():
        return float(axis.limits[0]), float(axis.limits[1])
    values = [
        el.values_of(element, dim.name)
        for element in elements
        for dim in (*element.kdims, *element.vdims)
        if dim.name in (name, f"{name}_high")
    ]
    return span_of(values, log=axis.log)


def _axis_options(name: str, axis: Axis, elements: Sequence[Any]) -> dict[str, Any]:
    options: dict[str, Any] = {
        f"{name}label": axis.label,
        f"{name}lim": _limits(axis, name, elements),
        f"log{name}": axis.log,
    }
    if axis.ticks:
        options[f"{name}ticks"] = [
            (float(place), "" if axis.bare else str(text)) for place, text in axis.ticks.items()
        ]
    if axis.turn:
        options[f"{name}rotation"] = axis.turn
    if axis.bare:
        options[f"{name}axis"] = "bare"
    return options


def _relabelled(element: Any, labels: Mapping[str, str]) -> Any:
    def relabel(dims: Sequence[hv.Dimension]) -> list[hv.Dimension]:
        return [_labelled(dim.name, label=labels[dim.name]) if dim.name in labels else dim for dim in dims]

    return element.clone(kdims=relabel(element.kdims), vdims=relabel(element.vdims))


def _repeat_panel_options(
    first: Any, elements: Sequence[Any], on_paper: Mapping[str, Any], on_screen: Mapping[str, Any]
) -> None:
    """On the first element, from which HoloViews takes them when the panel is overlaid with something else."""
    made = as_made(first)
    if made is None:
        return
    colour_labels = [each.bokeh.get("clabel") for each in map(as_made, elements) if each]
    hover = (
        next(filter(None, colour_labels), ""),
        any(element.label for element in elements if element.group != el.EVENTS),
    )
    matplotlib = {name: value for name, value in on_paper.items() if name in PANEL_OPTIONS}
    bokeh = {name: value for name, value in on_screen.items() if name in PANEL_OPTIONS}
    first.id = None
    styled(first, {**made.matplotlib, **matplotlib}, {**made.bokeh, **bokeh}, hover)


def panel(
    elements: Sequence[Any], x: Axis, y: Axis, title: str = "", *, aspect: float = 1.6, to_scale: bool = False
) -> hv.Overlay:
    """`aspect` is width over height at full width. A panel `to_scale` keeps its shape at any width."""
    options = _axis_options("x", x, elements) | _axis_options("y", y, elements)
    options["title"] = as_title(title)
    options["show_legend"] = any(element.label for element in elements)
    options["legend_limit"] = len(elements) + 1
    options["legend_position"] = "right"
    if x.bare and y.bare:
        options |= {"xaxis": None, "yaxis": None}
    if to_scale:
        aspect = float(np.ptp(options["xlim"]) / np.ptp(options["ylim"]))
    on_paper = options | {"aspect": "equal" if to_scale else aspect, "show_frame": False}

    width = _SCREEN if aspect > 2 else _SCREEN // 2
    on_screen = options | {"frame_width": width, "frame_height": round(width / aspect)}
    on_screen |= {"legend_position": "bottom", "legend_cols": 4 if aspect > 2 else 2}
    if x.clock:
        on_screen.pop("xticks", None)
        on_screen["xformatter"] = CustomJSTickFormatter(code=f"return {CLOCK.format('tick')}")

    # Bokeh links the axes of equal dimensions. That should be time and no other, so y gets a label of its own.
    first = _relabelled(elements[0], {"x": x.label or "x", "y": f"{y.label} {title}".strip() or "y"})
    _repeat_panel_options(first, elements, on_paper, on_screen)
    return styled(hv.Overlay([first, *elements[1:]]), on_paper, on_screen)


def sheet(panels: Sequence[Any], cols: int = 1) -> hv.Layout:
    """For `hv.save` and `hv.render`. `wb.save_figure` lays it out for a journal's page instead."""
    show_figures_live()
    spacing = {"vspace": 0.45, "hspace": 0.6, "aspect_weight": 1.0, "fig_inches": 9 / cols}
    on_paper = {"shared_axes": False, "sublabel_format": "", "title": ""} | spacing
    return styled(hv.Layout(list(panels)).cols(cols), on_paper, {"shared_axes": cols == 1, "title": ""})


def message(text: str) -> hv.Overlay:
    """A panel that says why there is nothing to draw."""
    nothing = Axis(limits=(0, 1), bare=True)
    return panel([el.texts([0.5], [0.5], [text], size=7)], nothing, nothing, aspect=8)
