"""Setting HoloViews options quickly.

`.opts` visits every part of an object and builds it a tree of options. Here the tree is built for an empty
object, and all that look alike share it, as HoloViews' own clones do.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import holoviews.plotting.mpl

_MOST_KEPT = 256
_holders: dict[str, Any] = {}  # HoloViews keeps a tree while any object has its id


@cache
def _style_names(kind: str, backend: str) -> frozenset[str]:
    return frozenset(hv.Store.options(backend)[kind]["style"].allowed_keywords)


def _holder(kind: type, options: Mapping[str, Mapping[str, Any]]) -> Any:
    """An empty object of this kind, with these options for each backend."""
    empty = kind([])
    for backend, given in options.items():
        style_names = _style_names(kind.__name__, backend) if issubclass(kind, hv.Element) else frozenset()
        groups = {
            "plot": {name: value for name, value in given.items() if name not in style_names},
            "style": {name: value for name, value in given.items() if name in style_names},
        }
        if given:
            hv.StoreOptions.set_options(empty, {kind.__name__: groups}, backend=backend)
    return empty


def styled(element: Any, matplotlib: Mapping[str, Any], bokeh: Mapping[str, Any]) -> Any:
    """The element, overlay or layout itself, with these options for each backend."""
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
