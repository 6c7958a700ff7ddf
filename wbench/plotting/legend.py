"""One legend for all of a page's panels, at its foot."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from wbench.plotting._direct.text import text_height, text_width, wrapped
from wbench.plotting.flatten import letter
from wbench.plotting.page import USUAL, Page

_KEY = 10.0  # pt of a key's width
_GAP = 3.0  # pt between a key and its name
_APART = 8.0  # pt after the name


class Key(NamedTuple):
    """What stands for a series: a line, a patch, or one of Matplotlib's markers."""

    kind: str
    colour: str
    edge: str = "none"
    dashes: str = "-"


def merged(panels: Sequence[dict[str, Key]]) -> dict[str, Key]:
    """All the panels' entries. A name that has different keys in different panels says which panels each is for."""
    letters: dict[str, dict[Key, list[str]]] = {}
    for k, entries in enumerate(panels):
        for name, key in entries.items():
            letters.setdefault(name, {}).setdefault(key, []).append(letter(k))
    legend = {}
    for name, by_key in letters.items():
        for key, where in by_key.items():
            legend[f"{name} ({', '.join(where)})" if len(by_key) > 1 else name] = key
    return legend


def _sample(key: Key, x: float, y: float) -> Line2D | Rectangle:
    if key.kind == "patch":
        return Rectangle((x, y - 2.2), _KEY, 4.4, facecolor=key.colour, edgecolor=key.edge, linewidth=0.7)
    if key.kind == "line":
        return Line2D([x, x + _KEY], [y, y], color=key.colour, linewidth=1, linestyle=key.dashes)  # type: ignore[arg-type]
    edge = key.colour if key.edge == "none" else key.edge
    return Line2D([x + 0.7 * _KEY], [y], marker=key.kind, ms=3, color=key.colour, mec=edge, mew=0.5)


def draw_legend(page: Page, entries: dict[str, Key], left: float, width: float) -> float:
    """In as few rows as fit the width. Returns its height."""
    if not entries:
        return 0
    names = [wrapped(name, USUAL, width - _KEY - _GAP) for name in entries]
    keys = list(entries.values())
    needs = np.array([_KEY + _GAP + text_width(name, USUAL) + _APART for name in names])
    for count in range(1, len(names) + 1):
        rows = np.array_split(np.arange(len(names)), count)
        if max(needs[row].sum() for row in rows) - _APART <= width:
            break
    y = 2.0
    for row in rows[::-1]:
        height = max(text_height(names[k], USUAL) for k in row) + 1
        x = left + (width - needs[row].sum() + _APART) / 2
        for k in row:
            sample = _sample(keys[k], x, y + height / 2)
            sample.set_transform(page.points)
            page.add(sample)
            page.write(x + _KEY + _GAP, y + height / 2, names[k], align=("left", "center"))
            x += needs[k]
        y += height
    return y + 1
