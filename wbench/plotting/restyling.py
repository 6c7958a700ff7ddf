"""Carrying options from one of HoloViews' backends to the other, so that restyling shows on screen and on paper."""

from collections.abc import Mapping, Sequence
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import holoviews.plotting.mpl

from wbench.plotting._direct.styles import as_made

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
# What a panel's first element repeats, because HoloViews hands these on to any overlay that it becomes part of.
PANEL_OPTIONS = {f"{axis}{what}" for axis in "xy" for what in ("label", "lim", "ticks", "axis", "rotation")}
PANEL_OPTIONS |= {
    "logx",
    "logy",
    "title",
    "aspect",
    "show_frame",
    "frame_width",
    "frame_height",
    "xformatter",
}
_ALIKE = {"color", "alpha", "cmap", "clim", "clabel", "colorbar", "title", "show_legend", "show_grid"}
_ALIKE |= {f"{axis}{what}" for axis in "xy" for what in ("label", "lim", "ticks")} | {"logx", "logy"}


def options_of(item: Any, group: str = "plot", backend: str = "matplotlib") -> dict[str, Any]:
    """Those that were set, without the defaults."""
    return dict(hv.Store.lookup_options(backend, item, group, defaults=False).kwargs)


def _changed(item: Any, group: str, backend: str, made: Mapping[str, Any]) -> dict[str, Any]:
    """The options that are not the very ones that wbench set."""
    present = options_of(item, group, backend)
    ours = ("hooks",) if made else ()
    return {
        name: value for name, value in present.items() if name not in ours and not _is(value, made.get(name))
    }


def _is(value: Any, made: Any) -> bool:
    return value is made or (
        isinstance(value, str | float | int | tuple | list | dict) and repr(value) == repr(made)
    )


def _translated(name: str, value: Any, allowed: Sequence[str]) -> dict[str, Any]:
    """One of Bokeh's options as Matplotlib's, or nothing if it has no counterpart."""
    if name in _BOKEH_OBJECTS or type(value).__module__.startswith("bokeh"):
        return {}
    if name in ("line_dash", "marker"):
        value = (_DASHES | _MARKERS).get(str(value), value)
        if value not in [*_DASHES.values(), *_MARKERS.values()]:
            return {}
    if name in ("size", "line_width"):  # a pixel is taken as half a point
        value = (hv.dim(value) if isinstance(value, str) else value) / 2
    if name == "size":  # Matplotlib takes an area
        value = value**2
    for counterpart in _NAMES.get(name, (name,)):
        if counterpart in allowed:
            return {counterpart: value}
    return {}


def _is_for_screen(name: str) -> bool:
    return name not in _NAMES and any(part in name for part in _FOR_SCREEN)


def for_matplotlib(item: Any, lost: set[str]) -> Any:
    """With the options that a user set for Bokeh, unless they set Matplotlib's too. Any that cannot be go in `lost`."""
    made = as_made(item)
    options: dict[str, Any] = {}
    for group in ("plot", "style"):
        given = _changed(item, group, "bokeh", made.bokeh if made else {})
        if not given:
            continue
        for_paper = _changed(item, group, "matplotlib", made.matplotlib if made else {})
        if for_paper and not made:
            continue
        allowed = list(hv.Store.options("matplotlib")[type(item).__name__][group].allowed_keywords)
        for name, value in given.items():
            if _is_for_screen(name):
                continue
            translated = _translated(name, value, allowed)
            options = {key: value for key, value in translated.items() if key not in for_paper} | options
            if not translated:
                lost.add(name)
    if "color" in options and "facecolor" in hv.Store.lookup_options("matplotlib", item, "style").kwargs:
        options["facecolor"] = options["color"]  # or its default would fill the shape
    return item.opts(backend="matplotlib", clone=True, **options) if options else item


def for_bokeh(item: Any) -> Any:
    """With the common options that a user set for Matplotlib, unless they set Bokeh's too."""
    made = as_made(item)
    options = {}
    for group in ("plot", "style"):
        for_screen = _changed(item, group, "bokeh", made.bokeh if made else {})
        allowed = hv.Store.options("bokeh")[type(item).__name__][group].allowed_keywords
        for name, value in _changed(item, group, "matplotlib", made.matplotlib if made else {}).items():
            if name == "linewidth":
                name, value = "line_width", 2 * value
            if (name in _ALIKE or name == "line_width") and name in allowed and name not in for_screen:
                options[name] = value
    return item.opts(backend="bokeh", clone=True, **options) if options else item


def with_panel_options(overlay: Any) -> Any:
    """A panel that was overlaid with something is a new overlay. Give it the panel's options from its first element."""
    if as_made(overlay):
        return overlay
    first = next((part for part in overlay.values() if (made := as_made(part)) and made.hover), None)
    if first is None:
        return overlay
    carried = {name: value for name, value in options_of(first).items() if name in PANEL_OPTIONS}
    options = {"show_legend": any(part.label for part in overlay.values())} | carried | options_of(overlay)
    return overlay.opts(backend="matplotlib", clone=True, **options)


def element_options(element: Any) -> dict[str, Any]:
    """Its own options for Matplotlib, without those that it repeats for its panel."""
    made = as_made(element)
    repeated = PANEL_OPTIONS if made and made.hover else ()
    options = options_of(element) | options_of(element, "style")
    return {name: value for name, value in options.items() if name not in repeated}
