"""A HoloViews figure laid out for a page of a given width, with Matplotlib."""

from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from wbench.core.errors import warn
from wbench.plotting import elements as el
from wbench.plotting._direct.panel import DirectPanel, direct_panel
from wbench.plotting._direct.text import LEADING, text_height, wrapped
from wbench.plotting.flatten import letter, panels_of
from wbench.plotting.legend import Key, draw_legend, merged
from wbench.plotting.page import LARGEST, Margins, Page
from wbench.plotting.rendered import RenderedPanel
from wbench.plotting.restyling import options_of

FULL_WIDTH = 183.0  # mm
MOST_HEIGHT = 170.0  # mm
MM = 1 / 25.4
_PT = 72 * MM
_MARGIN = 14.0  # mm beside a panel, for its ticks and labels
_NARROWEST = 40.0  # mm for a panel with its margin
_EDGE = 2.0  # pt around the page
_BESIDE = 8.0  # pt between columns of panels
_BELOW = 2.0  # pt between rows
_LETTER = 9.0  # pt for a panel's letter
_LEAST = 6.0  # pt of a panel's width or height

Drawn = DirectPanel | RenderedPanel


def _heights(panels: list[Any], designed: int, cols: int, width: float) -> list[float]:
    """Each row's mm in `cols` columns, for panels that were `designed` for so many at full width."""
    designed_width = max(FULL_WIDTH / designed - _MARGIN, 5)
    panel_width = max(width / cols - _MARGIN, 5)
    heights = []
    for options in map(options_of, panels):
        aspect = options.get("aspect", 1.6)
        if aspect == "equal" and "xlim" in options and "ylim" in options:
            heights.append(panel_width * np.ptp(options["ylim"]) / np.ptp(options["xlim"]))
        else:  # a panel that is not to scale loses less height than width
            designed_height = designed_width / (aspect if isinstance(aspect, int | float) else 1)
            heights.append(designed_height * (panel_width / designed_width) ** 0.2)
    return [max(heights[first : first + cols]) for first in range(0, len(heights), cols)]


def _arrange(panels: list[Any], designed: int, width: float) -> tuple[int, list[float]]:
    """The columns and the rows' heights. On a narrow page panels go below each other, while they fit."""
    few_on_a_narrow_page = width < 0.7 * FULL_WIDTH and len(panels) <= 3
    cols = designed
    while cols > 1 and (width / cols < _NARROWEST or few_on_a_narrow_page):
        cols -= 1
    while len(panels) > 6 * cols and cols < designed:
        cols += 1

    def is_too_tall(cols: int) -> bool:
        return sum(_heights(panels, designed, cols, width)) > 1.5 * MOST_HEIGHT

    # Panels to scale would shrink to fit the height, and leave the width empty.
    # At full width the design is kept, as it may be a paper's.
    if width < FULL_WIDTH and all(options_of(panel).get("aspect") == "equal" for panel in panels):
        while is_too_tall(cols) and width / (cols + designed) >= _NARROWEST:
            cols += designed
    return cols, _heights(panels, designed, cols, width)


def _entries(panels: list[Any], drawn: dict[int, Drawn]) -> dict[str, Key]:
    """The legend's: every panel's series, and then the shaded events."""
    series = merged([panel.entries for panel in drawn.values()])
    entries = dict(series)
    for panel in panels:
        for part in panel.values() if isinstance(panel, hv.Overlay) else []:
            if part.label and part.group == el.EVENTS:
                name = f"{part.label} (time)" if part.label in series else part.label
                entries[name] = Key("patch", f"{el.ORANGE}33", el.ORANGE)
    return entries


def _inner(panel: Drawn, width: float, height: float) -> tuple[float, float]:
    """The size of a panel in this much room. One with a `shape` keeps that ratio of height to width."""
    if not panel.shape:
        return width, height
    width = min(width, height / panel.shape)
    return width, width * panel.shape


class _Placed(NamedTuple):
    box: Bbox  # in pt from the grid's top left corner
    indent: float  # its left margin
    title: str


def _margins_and_title(panel: Drawn, width: float, height: float, lettered: bool) -> tuple[Margins, str]:
    inner_width, inner_height = _inner(panel, width, height)
    margins = panel.margins(inner_width, inner_height)
    title = wrapped(panel.title, LARGEST, (width + inner_width) / 2 + margins.right)
    heading = text_height(title, LARGEST)
    if lettered:
        heading = max(heading, LARGEST * LEADING)
        margins = margins._replace(left=max(margins.left, _LETTER))
    return margins._replace(top=heading + max(margins.top, 2)), title


def _grid(
    drawn: dict[int, Drawn], cols: int, wished: list[float], width: float, most: float
) -> tuple[dict[int, _Placed], float]:
    """Each panel's place, and the grid's height. The rows get their `wished` heights if those fit in `most` pt."""
    rows = len(wished)
    panel_width = max(width / cols - _MARGIN * _PT, _LEAST)
    heights = np.array(wished) * min(1, most / sum(wished))
    titles = {}
    for _ in range(3):  # the room for text and the panels' sizes depend on each other
        margins = np.zeros((rows, cols, 4))
        for k, panel in drawn.items():
            row, col = divmod(k, cols)
            margins[row, col], titles[k] = _margins_and_title(
                panel, panel_width, heights[row], len(drawn) > 1
            )
        left, right, _, _ = margins.max(axis=0).T  # of each column
        _, _, bottom, top = margins.max(axis=1).T  # of each row

        panel_width = (width - left.sum() - right.sum() - _BESIDE * (cols - 1)) / cols
        free_height = most - bottom.sum() - top.sum() - _BELOW * rows
        fits = min(panel_width, free_height / rows) >= _LEAST
        panel_width = max(panel_width, _LEAST)
        free_height = max(free_height, _LEAST * rows)
        for row, height in enumerate(wished):
            shapes = [panel.shape or 0 for k, panel in drawn.items() if k // cols == row]
            heights[row] = panel_width * max(shapes) if shapes and all(shapes) else height
        heights *= min(1, free_height / heights.sum())
    if not fits:
        warn(
            f"The figure's {len(drawn)} panels and their text do not fit the page. Give it more width, or fewer."
        )

    # Panels that keep their shape may be much narrower than their columns. Draw those together, in the middle.
    widest = max(_inner(panel, panel_width, heights[k // cols])[0] for k, panel in drawn.items())
    spare = max(panel_width - 1.8 * widest, 0)
    panel_width -= spare
    left_edges = np.cumsum(left + panel_width + right + _BESIDE) - panel_width - right - _BESIDE
    left_edges += spare * cols / 2
    row_ends = np.cumsum(top + heights + bottom + _BELOW)
    top_edges = heights + bottom + _BELOW - row_ends
    placed = {}
    for k, panel in drawn.items():
        row, col = divmod(k, cols)
        inner_width, inner_height = _inner(panel, panel_width, heights[row])
        x = left_edges[col] + (panel_width - inner_width) / 2
        box = Bbox.from_bounds(x, top_edges[row] - inner_height, inner_width, inner_height)
        placed[k] = _Placed(box, left[col], titles[k])
    return placed, row_ends[-1]


def lay_out(figure: Any, width: float, mark: str = "") -> Figure:
    """`width` is in mm. `mark` goes in the top right corner."""
    panels, designed = panels_of(figure)
    cols, heights = _arrange(panels, designed, width)
    page = Page(width * _PT)
    drawn = {
        k: direct_panel(panel, page) or RenderedPanel(panel, page)
        for k, panel in enumerate(panels)
        if not isinstance(panel, hv.Empty)
    }

    # From the bottom up, in pt: the legend, the grid of panels, and the mark.
    inner_width = width * _PT - 2 * _EDGE
    foot = draw_legend(page, _entries(panels, drawn), _EDGE, inner_width)
    head = _EDGE + text_height(mark, LARGEST)
    room = (MOST_HEIGHT - 0.1) * _PT - head - foot
    placed, grid_height = _grid(drawn, cols, [mm * _PT for mm in heights], inner_width, room)
    grid_top = foot + grid_height
    page.figure.set_size_inches(width * MM, (grid_top + head) / 72)
    page.write(_EDGE + inner_width, grid_top, mark, LARGEST, ("right", "bottom"), colour=el.RED)

    for number, (k, place) in enumerate(placed.items()):
        box = place.box.translated(_EDGE, grid_top)
        drawn[k].draw(box, place.indent)
        title_top = box.y1 + 2 + max(text_height(place.title, LARGEST), LARGEST * LEADING)
        page.write(box.x0, title_top, place.title, LARGEST, ("left", "top"))
        if len(drawn) > 1:
            page.write(box.x0 - 4, title_top, letter(number), LARGEST, ("right", "top"), weight="bold")
    return page.figure
