"""Setting HoloViews options quickly.

`.opts` visits every part of an object and builds it a tree of options. Here the tree is built for an empty
object, and all that look alike share it, as HoloViews' own clones do.
"""

from collections.abc import Mapping
from copy import copy
from functools import cache
from typing import Any, NamedTuple

import holoviews as hv
import holoviews.plotting.bokeh
import holoviews.plotting.mpl

from wbench.plotting.hover import name_tooltips

_MOST_KEPT = 256
_holders: dict[str, Any] = {}  # HoloViews keeps a tree while any object has its id


class AsMade(NamedTuple):
    """The options that wbench gave an object. Beside its present ones, they show what a user has restyled.

    It travels among Bokeh's `hooks`, as HoloViews keeps those through every copy. There it also names the tooltips.
    """

    matplotlib: Mapping[str, Any]
    bokeh: Mapping[str, Any]
    hover: tuple[str, bool] | None = (
        None  # of a panel's first element: the colours' label, and whether it has series
    )

    def __call__(self, plot: Any, element: Any) -> None:
        if "glyph_renderer" in plot.handles:
            plot.handles["glyph_renderer"].name = element.label or " "
        if self.hover and "named" not in plot.handles:  # a plot that is updated is hooked again
            plot.handles["named"] = True
            name_tooltips(plot.state, self.bokeh, *self.hover)


def as_made(item: Any) -> AsMade | None:
    """None for an object that is not wbench's."""
    hooks = hv.Store.lookup_options("bokeh", item, "plot", defaults=False).kwargs.get("hooks", [])
    return next((hook for hook in hooks if isinstance(hook, AsMade)), None)


@cache
def _style_names(kind: str, backend: str) -> frozenset[str]:
    return frozenset(hv.Store.options(backend)[kind]["style"].allowed_keywords)


@cache
def _empty(kind: type) -> Any:
    return kind([])


def _holder(kind: type, options: Mapping[str, Mapping[str, Any]]) -> Any:
    """An empty object of this kind, with these options for each backend."""
    empty = copy(_empty(kind))
    for backend, given in options.items():
        style_names = _style_names(kind.__name__, backend) if issubclass(kind, hv.Element) else frozenset()
        groups = {
            "plot": {name: value for name, value in given.items() if name not in style_names},
            "style": {name: value for name, value in given.items() if name in style_names},
        }
        if given:
            hv.StoreOptions.set_options(empty, {kind.__name__: groups}, backend=backend)
    return empty


def styled(
    element: Any,
    matplotlib: Mapping[str, Any],
    bokeh: Mapping[str, Any],
    hover: tuple[str, bool] | None = None,
) -> Any:
    """The element, overlay or layout itself, with these options for each backend."""
    if bokeh and not isinstance(element, hv.Layout):
        bokeh = {**bokeh, "hooks": [AsMade(matplotlib, bokeh, hover)]}
    if element.id is not None:
        return element.opts(backend="matplotlib", **matplotlib).opts(backend="bokeh", **bokeh)
    options = {"matplotlib": matplotlib, "bokeh": bokeh}
    key = repr((type(element), options))
    holder = _holders.pop(key, None)
    _holders[key] = holder = _holder(type(element), options) if holder is None else holder
    element.id = holder.id
    if len(_holders) > _MOST_KEPT:
        del _holders[next(iter(_holders))]
    return element
