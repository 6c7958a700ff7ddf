"""A Matplotlib figure as a sheet of paper, measured in points from its bottom left corner."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import Affine2D, Bbox, TransformedBbox

from wbench.plotting._direct.text import Words, lines_of

# Sizes of text in pt, as journals allow them.
SMALLEST = 5.0
USUAL = 6.0
LARGEST = 7.0


class Margins(NamedTuple):
    left: float = 0
    right: float = 0
    bottom: float = 0
    top: float = 0


class Page:
    def __init__(self, width: float) -> None:
        self.figure = Figure((width / 72, width / 72), facecolor="white")
        self.figure.set_layout_engine("none")
        FigureCanvasAgg(self.figure)
        self.points = Affine2D().scale(1 / 72) + self.figure.dpi_scale_trans
        self._words = Words()
        self._rules = Line2D([], [], color="black", linewidth=0.5, zorder=2)
        for artist in (self._rules, self._words):
            artist.set_transform(self.points)
            self.figure.add_artist(artist)

    def box(self, box: Bbox) -> TransformedBbox:
        return TransformedBbox(box, self.points)

    def add(self, artist: Any, clip: Bbox | None = None) -> None:
        """Draw above all that was added before, and below rules and text."""
        artist.set_zorder(1)
        self.figure.add_artist(artist)
        if clip is not None:
            artist.set_clip_box(self.box(clip))

    def rules(self, pieces: Sequence[Sequence[Any]]) -> None:
        """Draw thin black lines, as of axes and ticks."""
        pen_up = (np.nan, np.nan)
        x, y = np.array([point for piece in pieces for point in (*piece, pen_up)]).T
        self._rules.set_data(np.append(self._rules.get_xdata(), x), np.append(self._rules.get_ydata(), y))

    def write(
        self,
        x: float,
        y: float,
        text: str,
        size: float = USUAL,
        align: tuple[str, str] = ("center", "center"),
        *,
        upright: bool = False,
        colour: str = "black",
        weight: str = "normal",
    ) -> None:
        """`align` is along the text and across it. `upright` text reads upwards."""
        self._words.lines += lines_of(text, x, y, size, align, upright, colour, weight)
