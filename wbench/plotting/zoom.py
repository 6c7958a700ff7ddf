"""Elements that were shortened for drawing, and can be drawn again in more detail for a part of their axis."""

import weakref
from collections.abc import Callable
from typing import Any

import holoviews as hv

Redraw = Callable[[float, float], Any]  # from the limits of x to an element of the same kind

_redraws: dict[int, Redraw] = {}  # by the array of an element's values, which its copies share


def _values(element: Any) -> Any:
    return element.data.get("y") if isinstance(element.data, dict) else element.data


def with_detail(element: Any, redraw: Redraw) -> Any:
    """The element itself, which a live figure now redraws when its x axis changes."""
    values = _values(element)
    _redraws[id(values)] = redraw
    weakref.finalize(values, _redraws.pop, id(values), None)
    return element


def _redrawn(element: Any, limits: tuple[float, float]) -> Any:
    """With new data, and the options that it has now."""
    redraw = _redraws.get(id(_values(element)))
    if redraw is None:
        return element
    new = redraw(*limits)
    where = {"bounds": new.bounds} if isinstance(new, hv.Image) else {}
    return element.clone(new.data, **where)


def zoomable(panel: Any) -> Any:
    """The panel, as a DynamicMap that follows its x axis if any of its elements has more detail."""
    if not any(id(_values(element)) in _redraws for element in panel.values()):
        return panel

    def at(x_range: tuple[float, float] | None) -> Any:
        if x_range is None:
            return panel
        return panel.clone([(key, _redrawn(element, x_range)) for key, element in panel.items()])

    return hv.DynamicMap(at, streams=[hv.streams.RangeX()])
