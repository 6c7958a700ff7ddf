"""A HoloViews figure laid out for a page of a given width, with Matplotlib."""

from typing import Any

import holoviews as hv
import numpy as np
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from wbench.core.errors import warn
from wbench.plotting import elements as el
from wbench.plotting._direct.panel import DirectPanel, direct_panel
from wbench.plotting.flatten import letter, options_of, panels_of
from wbench.plotting.legend import Key, draw_legend, merged
from wbench.plotting.page import LARGEST, LEADING, Page, text_height, wrapped
from wbench.plotting.rendered import RenderedPanel

FULL_WIDTH, MOST_HEIGHT = 183.0, 170.0  # mm
MM = 1 / 25.4
_PT = 72 * MM
_MARGIN = 14.0  # mm beside a panel, for its ticks and labels
_NARROWEST = 40.0  # mm for a panel with its margin
_EDGE, _BESIDE, _BELOW = 2.0, 8.0, 2.0  # pt around the page, and between panels
_LETTER = 9.0  # pt for a panel's letter
_LEAST = 6.0  # pt of a panel's width or height

Drawn = DirectPanel | RenderedPanel


def _heights(panels: list[Any], designed: int, cols: int, width: float) -> list[float]:
    """Each row's mm. A panel that is not to scale loses less height than width."""
    full, own = (max(mm - _MARGIN, 5) for mm in (FULL_WIDTH / designed, width / cols))
    heights = []
    for options in map(options_of, panels):
        aspect = options.get("aspect", 1.6)
        if aspect == "equal" and "xlim" in options and "ylim" in options:
            heights.append(own * np.ptp(options["ylim"]) / np.ptp(options["xlim"]))
        else:
            heights.append(full / (aspect if isinstance(aspect, int | float) else 1) * (own / full) ** 0.2)
    return [max(heights[k : k + cols]) for k in range(0, len(heights), cols)]


def _arrange(panels: list[Any], designed: int, width: float) -> tuple[int, list[float]]:
    """The columns and the rows' heights. On a narrow page panels go below each other, while they fit."""
    cols = designed
    while cols > 1 and (width / cols < _NARROWEST or (width < 0.7 * FULL_WIDTH and len(panels) <= 3)):
        cols -= 1
    while len(panels) > 6 * cols and cols < designed:
        cols += 1
    to_scale = all(options_of(panel).get("aspect") == "equal" for panel in panels)
    while (
        to_scale
        and sum(_heights(panels, designed, cols, width)) > 1.5 * MOST_HEIGHT
        and width / (cols + designed) >= _NARROWEST
    ):
        cols += designed  # they would shrink to fit the height, and leave the width empty
    return cols, _heights(panels, designed, cols, width)


def _entries(panels: list[Any], drawn: dict[int, Drawn]) -> dict[str, Key]:
    series = merged([panel.entries for panel in drawn.values()])
    parts = (part for panel in panels if isinstance(panel, hv.Overlay) for part in panel.values())
    shaded = (part.label for part in parts if part.label and part.group == el.EVENTS)
    return series | {
        name + " (time)" * (name in series): Key("patch", f"{el.ORANGE}33", el.ORANGE) for name in shaded
    }


def _inner(panel: Drawn, width: float, height: float) -> tuple[float, float]:
    across = min(width, height / panel.shape) if panel.shape else width
    return across, across * panel.shape if panel.shape else height


def _grid(
    drawn: dict[int, Drawn], cols: int, wished: list[float], width: float, most: float
) -> tuple[dict[int, tuple[Bbox, float, str]], float]:
    """Each panel's box in pt below the grid's top, its left margin and its title; and the grid's height."""
    rows = len(wished)
    lettered = len(drawn) > 1
    across = max(width / cols - _MARGIN * _PT, _LEAST)
    heights = np.array(wished) * min(1, most / sum(wished))
    for _ in range(3):  # the room for text and the panels' sizes depend on each other
        margins = np.zeros((rows * cols, 4))
        titles = {}
        for k, panel in drawn.items():
            size = _inner(panel, across, heights[k // cols])
            own = panel.margins(*size)
            titles[k] = wrapped(panel.title, LARGEST, (across + size[0]) / 2 + own.right)
            heading = max(text_height(titles[k], LARGEST), LARGEST * LEADING * lettered)
            margins[k] = own._replace(left=max(own.left, _LETTER * lettered), top=heading + max(own.top, 2))
        left, right = margins.reshape(rows, cols, 4).max(axis=0).T[:2]
        bottom, top = margins.reshape(rows, cols, 4).max(axis=1).T[2:]
        across = (width - left.sum() - right.sum() - _BESIDE * (cols - 1)) / cols
        spare = most - bottom.sum() - top.sum() - _BELOW * rows
        fits = min(across, spare / rows) >= _LEAST
        across = max(across, _LEAST)
        spare = max(spare, _LEAST * rows)
        for row, height in enumerate(wished):
            shapes = [panel.shape or 0 for k, panel in drawn.items() if k // cols == row]
            heights[row] = across * max(shapes) if shapes and all(shapes) else height
        heights *= min(1, spare / heights.sum())
    if not fits:
        warn(
            f"The figure's {len(drawn)} panels and their text do not fit the page. Give it more width, or fewer."
        )
    starts = np.cumsum(left + across + right + _BESIDE) - across - right - _BESIDE
    ends = np.cumsum(top + heights + bottom + _BELOW)
    placed = {}
    for k, panel in drawn.items():
        row, col = divmod(k, cols)
        w, h = _inner(panel, across, heights[row])
        x = starts[col] + (across - w) / 2
        y = heights[row] + bottom[row] + _BELOW - ends[row] - h
        placed[k] = Bbox.from_bounds(x, y, w, h), left[col], titles[k]
    return placed, ends[-1]


def lay_out(figure: Any, width: float, mark: str = "") -> Figure:
    """`width` is in mm. `mark` goes in the top right corner."""
    panels, designed = panels_of(figure)
    (cols, heights) = _arrange(panels, designed, width)
    page = Page(width * _PT)
    drawn = {
        k: direct_panel(panel, page) or RenderedPanel(panel, page)
        for k, panel in enumerate(panels)
        if not isinstance(panel, hv.Empty)
    }
    across = width * _PT - 2 * _EDGE
    head = _EDGE + text_height(mark, LARGEST)
    foot = draw_legend(page, _entries(panels, drawn), _EDGE, across)
    most = (MOST_HEIGHT - 0.1) * _PT - head - foot
    placed, down = _grid(drawn, cols, [mm * _PT for mm in heights], across, most)
    page.figure.set_size_inches(width * MM, (head + down + foot) / 72)
    page.write(_EDGE + across, foot + down, mark, LARGEST, ("right", "bottom"), colour=el.RED)
    for number, (k, (below_top, indent, title)) in enumerate(placed.items()):
        box = below_top.translated(_EDGE, foot + down)
        drawn[k].draw(box, indent)
        top = box.y1 + 2 + max(text_height(title, LARGEST), LARGEST * LEADING)
        page.write(box.x0, top, title, LARGEST, ("left", "top"))
        page.write(
            box.x0 - 4, top, letter(number) * (len(drawn) > 1), LARGEST, ("right", "top"), weight="bold"
        )
    return page.figure
