"""Any HoloViews object as a list of panels with options for Matplotlib."""

import math
import string
from collections import defaultdict
from collections.abc import Sequence
from numbers import Real
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import holoviews.plotting.mpl

from wbench.core.english import listing
from wbench.core.errors import InputError, warn
from wbench.plotting.restyling import for_matplotlib, options_of, with_panel_options

_MOST_FRAMES = 12
_KEYED = hv.HoloMap | hv.NdLayout | hv.GridSpace


def letter(k: int) -> str:
    """Panel k's: a to z, then aa, bb and so on."""
    return string.ascii_lowercase[k % 26] * (k // 26 + 1)


def key_text(dims: Sequence[hv.Dimension], key: Any) -> str:
    """A frame's or a series' key in words."""
    values = key if isinstance(key, tuple) else (key,)
    words = []
    for dim, value in zip(dims, values, strict=True):
        is_unnamed = dim.name in ("Default", "Element")
        words.append(dim.pprint_value(value) if is_unnamed else dim.pprint_value_string(value))
    return ", ".join(words)


def as_title(text: str) -> str:
    """HoloViews takes a title for a format string."""
    return text.replace("{", "{{").replace("}", "}}")


def title_text(title: str) -> str:
    """Undo `as_title`."""
    return title.replace("{{", "{").replace("}}", "}")


def _titled(panel: Any, key: str) -> Any:
    if isinstance(panel, hv.Empty):
        return panel
    present = options_of(panel).get("title", as_title(panel.label))
    title = ", ".join(filter(None, [present, as_title(key)]))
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
        across = list(dict.fromkeys(key[0] for key in item.data))
        upwards = list(dict.fromkeys(key[-1] for key in item.data))
        cols = len(across)
        if item.ndims == 2:
            keys = [(x, y) for y in reversed(upwards) for x in across]
    parts = dict(item.items())
    return [(key_text(item.kdims, key), parts.get(key, hv.Empty())) for key in keys], cols


def _on_equal_axes(panels: list[Any]) -> list[Any]:
    """Frames are there to be compared, so each dimension spans the values of them all."""
    ends: dict[str, list[Any]] = defaultdict(list)
    for panel in panels:
        for element in panel.traverse(specs=[hv.Dataset]):
            for dim in element.dimensions():
                ends[dim.name] += [
                    end for end in element.range(dim) if isinstance(end, Real) and math.isfinite(end)
                ]
    ranges = {name: (min(values), max(values)) for name, values in ends.items() if values}
    return [panel if isinstance(panel, hv.Empty) else panel.redim.soft_range(**ranges) for panel in panels]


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
    item = for_matplotlib(item, lost)
    return [with_panel_options(item) if isinstance(item, hv.Overlay) else item], 1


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
