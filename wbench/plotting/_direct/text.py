"""Measuring and drawing a page's text, from outlines that are worked out once for each line."""

import textwrap
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Bbox

# In units of the text's size:
LEADING = 1.2  # a line's height
_CAPITAL = 0.73
_DESCENT = 0.2
_SPACE = 0.32

_SHIFT = {"left": 0.0, "center": 0.5, "right": 1.0, "top": 0.0, "bottom": 1.0}


@lru_cache(64)
def _font(families: tuple[str, ...], size: float, weight: str) -> FontProperties:
    return FontProperties(family=list(families), size=size, weight=weight)


@lru_cache(4096)
def _shaped(line: str, families: tuple[str, ...], weight: str) -> tuple[Path, float]:
    """The letters' outlines and their width, at a size of 1."""
    corners, codes = text_to_path.get_text_path(_font(families, 1, weight), line, ismath=False)
    points = np.reshape(corners, (-1, 2)) / text_to_path.FONT_SCALE
    inked = points[np.asarray(codes) != Path.CLOSEPOLY, 0].max(initial=0)
    width = float(inked) + 0.06 + _SPACE * (len(line) - len(line.rstrip()))
    return Path(points, codes if len(codes) else None), width


def _families() -> tuple[str, ...]:
    return tuple(mpl.rcParams["font.family"])


def text_width(text: str, size: float) -> float:
    if not text:
        return 0.0
    widths = [_shaped(line, _families(), "normal")[1] for line in text.split("\n")]
    return size * max(widths)


def text_height(text: str, size: float) -> float:
    return size * LEADING * (text.count("\n") + 1) if text else 0.0


def wrapped(text: str, size: float, room: float) -> str:
    """Broken at spaces into lines that fit. A word is broken only if it is long and cannot fit."""

    def fitted(line: str) -> str:
        letters = int(len(line) * room / text_width(line, size))
        while True:
            lines = textwrap.fill(
                line, max(letters, 8), break_long_words=letters > 20, break_on_hyphens=False
            )
            if letters <= 8 or text_width(lines, size) <= room:
                return lines
            letters -= 2

    return "\n".join(line if text_width(line, size) <= room else fitted(line) for line in text.split("\n"))


class Line(NamedTuple):
    """Of text. (x, y) is the point of its baseline by which it is aligned."""

    text: str
    x: float
    y: float
    size: float
    align: str
    upright: bool
    colour: str
    weight: str
    families: tuple[str, ...]

    @property
    def shape(self) -> tuple[Path, float]:
        return _shaped(self.text, self.families, self.weight)

    def placed(self, corners: Any) -> np.ndarray:
        along, across = (np.asarray(corners) - (_SHIFT[self.align] * self.shape[1], 0)).T * self.size
        return np.column_stack(
            (self.x - across, self.y + along) if self.upright else (self.x + along, self.y + across)
        )

    @property
    def box(self) -> Bbox:
        return Bbox(np.sort(self.placed([(0, -_DESCENT), (self.shape[1], _CAPITAL)]), axis=0))


class Words(Artist):
    """All of a page's text. Matplotlib's `Text` would measure each line again for each file.

    Pictures get the outlines that are already known, and PDF and SVG files get editable text.
    """

    zorder = 2

    def __init__(self) -> None:
        super().__init__()
        self.lines: list[Line] = []

    def get_window_extent(self, renderer: Any = None) -> Bbox:
        boxes = [line.box for line in self.lines] or [Bbox.unit()]
        return Bbox.union(boxes).transformed(self.get_transform())

    def draw(self, renderer: Any) -> None:
        points = self.get_transform()
        pen = renderer.new_gc()
        for line in self.lines:
            pen.set_foreground(line.colour)
            if isinstance(renderer, RendererAgg):
                pen.set_linewidth(0)
                pen.set_snap(False)
                outline = Path(line.placed(line.shape[0].vertices), line.shape[0].codes)
                renderer.draw_path(pen, outline, points, to_rgba(line.colour))
                continue
            x, y = points.transform(line.placed([(0, 0)]))[0]
            needs_fallback = renderer.flipy() or not line.text.isascii()
            font = _font(line.families if needs_fallback else line.families[:1], line.size, line.weight)
            anchored = None
            if renderer.flipy():  # SVG, which aligns the text itself and so suits any font
                y = renderer.get_canvas_width_height()[1] - y
                anchored = Text(line.x, line.y, ha=line.align, rotation_mode="anchor", transform=points)
            renderer.draw_text(pen, x, y, line.text, font, 90 * line.upright, mtext=anchored)
        pen.restore()


def lines_of(
    text: str,
    x: float,
    y: float,
    size: float,
    align: tuple[str, str],
    upright: bool,
    colour: str,
    weight: str,
) -> Iterator[Line]:
    """Each line of a text that is aligned at (x, y)."""
    along, across = align
    lines = text.split("\n")
    for number, line in enumerate(lines):
        rise = ((_SHIFT[across] * len(lines) - number - 0.5) * LEADING - _CAPITAL / 2) * size
        baseline = (x - rise, y) if upright else (x, y + rise)
        if line.strip():
            yield Line(line, *baseline, size, along, upright, colour, weight, _families())
