"""Any HoloViews object as a list of panels with options for Matplotlib."""

import math
import string
from collections.abc import Sequence
from numbers import Real
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import holoviews.plotting.mpl

from wbench.core.errors import InputError, listing, warn

_MOST_FRAMES = 12
_KEYED = hv.HoloMap | hv.NdLayout | hv.GridSpace
_FOR_SCREEN = ("width", "height", "tools", "toolbar", "responsive", "hover", "shared_", "fontsize", "aspect")
_BOKEH_OBJECTS = ("hooks", "backend_opts", "colorbar_opts", "legend_opts", "gridstyle", "legend_position")
_DASHES = {"solid": "-", "dashed": "--", "dotted": ":", "dotdash": "-.", "dashdot": "-."}
_MARKERS = {"circle": "o", "square": "s", "diamond": "D", "triangle": "^", "inverted_triangle": "v"}
_MARKERS |= {"cross": "+", "plus": "P", "x": "x", "star": "*", "hex": "h", "dot": ".", "dash": "_"}
_NAMES = {  # Bokeh's, and Matplotlib's in order of preference
    "fill_color": ("color", "facecolor"),
    "line_color": ("edgecolors", "edgecolor", "color"),
    "text_color": ("color",),
    "fill_alpha": ("alpha",),
    "line_alpha": ("alpha",),
    "line_width": ("linewidth",),
    "line_dash": ("linestyle",),
    "size": ("s",),
    "text_align": ("horizontalalignment",),
}


def options_of(item: Any, group: str = "plot", backend: str = "matplotlib") -> dict[str, Any]:
    """Those that were set, without the defaults."""
    return dict(hv.Store.lookup_options(backend, item, group, defaults=False).kwargs)


def letter(k: int) -> str:
    return string.ascii_lowercase[k % 26] * (k // 26 + 1)


def key_text(dims: Sequence[hv.Dimension], key: Any) -> str:
    values = key if isinstance(key, tuple) else (key,)
    named = zip(dims, values, strict=True)
    return ", ".join(
        dim.pprint_value_string(value) if dim.name not in ("Default", "Element") else dim.pprint_value(value)
        for dim, value in named
    )


def _translated(name: str, value: Any, allowed: Sequence[str]) -> dict[str, Any]:
    """One of Bokeh's options as Matplotlib's, or nothing if it has no counterpart."""
    if name in _BOKEH_OBJECTS or type(value).__module__.startswith("bokeh"):
        return {}
    if name in ("line_dash", "marker"):
        value = (_DASHES | _MARKERS).get(str(value), value if value in [*"osd^v+*", "--", ":"] else None)
    elif name in ("size", "line_width"):  # a pixel is taken as half a point
        value = (hv.dim(value) if isinstance(value, str) else value) / 2
        value = value**2 if name == "size" else value
    own = next((own for own in _NAMES.get(name, (name,)) if own in allowed), None)
    return {} if own is None or (value is None and name in ("line_dash", "marker")) else {own: value}


def _for_matplotlib(item: Any, lost: set[str]) -> Any:
    """Bokeh's options stand in for each group of options that was not set for Matplotlib."""
    options: dict[str, Any] = {}
    for group in ("plot", "style"):
        if not options_of(item, group) and (given := options_of(item, group, "bokeh")):
            allowed = list(hv.Store.options("matplotlib")[type(item).__name__][group].allowed_keywords)
            for name, value in given.items():
                if name in ("line_width", *_NAMES) or not any(part in name for part in _FOR_SCREEN):
                    options = (own := _translated(name, value, allowed)) | options
                    lost |= set() if own else {name}
    if "color" in options and "facecolor" in hv.Store.lookup_options("matplotlib", item, "style").kwargs:
        options["facecolor"] = options["color"]  # or its default would fill the shape
    return item.opts(backend="matplotlib", clone=True, **options) if options else item


def _titled(panel: Any, key: str) -> Any:
    if isinstance(panel, hv.Empty):
        return panel
    own = options_of(panel).get("title", panel.label.replace("{", "{{").replace("}", "}}"))
    title = ", ".join(filter(None, [own, key.replace("{", "{{").replace("}", "}}")]))
    return panel.opts(title=title, backend="matplotlib", clone=True)


def _frames(item: Any) -> tuple[list[tuple[str, Any]], int]:
    """The parts of a keyed container with their keys in words, and how many stand in a row."""
    if isinstance(item, hv.DynamicMap):
        if item.kdims:
            raise InputError(
                f"A DynamicMap has no end of frames. Select one by {item.kdims[0].name!r} first."
            )
        return [("", item[()])], 1
    keys = item.keys()
    cols = item.shape[1] if isinstance(item, hv.NdLayout) else min(len(item), 3)
    if isinstance(item, hv.HoloMap) and len(keys) > _MOST_FRAMES:
        warn(
            f"The figure shows {_MOST_FRAMES} of the HoloMap's {len(keys)} frames, spread from first to last."
        )
        keys = [keys[round(k * (len(keys) - 1) / (_MOST_FRAMES - 1))] for k in range(_MOST_FRAMES)]
    if isinstance(item, hv.GridSpace):
        xs, ys = (list(dict.fromkeys(key[k] for key in item.data)) for k in (0, -1))
        keys = [(x, y) for y in ys[::-1] for x in xs] if item.ndims == 2 else keys
        cols = len(xs)
    parts = dict(item.items())
    return [(key_text(item.kdims, key), parts.get(key, hv.Empty())) for key in keys], cols


def _on_equal_axes(panels: list[Any]) -> list[Any]:
    """Frames are there to be compared, so each dimension spans the values of them all."""
    ends: dict[str, list[Any]] = {}
    for element in (part for panel in panels for part in panel.traverse(specs=[hv.Dataset])):
        for dim in element.dimensions():
            ends.setdefault(dim.name, []).extend(element.range(dim))
    known = {
        name: [end for end in own if isinstance(end, Real) and math.isfinite(end)]
        for name, own in ends.items()
    }
    spans = {name: (min(own), max(own)) for name, own in known.items() if own}
    return [panel if isinstance(panel, hv.Empty) else panel.redim.soft_range(**spans) for panel in panels]


def _flattened(item: Any, lost: set[str]) -> tuple[list[Any], int]:
    if isinstance(item, _KEYED):
        frames, cols = _frames(item)
        panels = [(key, panel) for key, frame in frames for panel in _flattened(frame, lost)[0]]
        return _on_equal_axes([_titled(panel, key) if key else panel for key, panel in panels]), cols
    if isinstance(item, hv.Layout | hv.AdjointLayout):
        panels = [panel for part in item.values() for panel in _flattened(part, lost)[0]]
        return panels, item.shape[1] if isinstance(item, hv.Layout) else len(panels)
    parts = item.values() if isinstance(item, hv.core.CompositeOverlay) else []
    if any(isinstance(part, hv.HoloMap) for part in parts):
        return _flattened(item.collate(), lost)
    if parts:
        new = [_flattened(part, lost)[0][0] for part in parts]
        if any(a is not b for a, b in zip(new, parts, strict=True)):
            item = item.clone(list(zip(item.keys(), new, strict=True)))
    return [_for_matplotlib(item, lost)], 1


def panels_of(figure: Any) -> tuple[list[Any], int]:
    """The panels, and how many stand in a row. Each frame of a HoloMap is a panel, titled by its key."""
    lost: set[str] = set()
    panels, cols = _flattened(figure, lost)
    if not panels:
        raise InputError(f"The {type(figure).__name__} is empty, so there is nothing to draw.")
    if lost:
        warn(
            f"Files are drawn with Matplotlib, which lacks these options of Bokeh's: {listing(sorted(lost))}."
        )
    return panels, max(cols, 1)
