"""Channels at their places, with their names."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np

from wbench.plotting import elements as el
from wbench.plotting.panels import Axis, panel


def _names(places: np.ndarray, names: Sequence[str], size: float, clearance: float) -> list[hv.Labels]:
    """Each above its point. Of two that are too close for that, the outer is pushed aside and the inner goes below."""
    dx, dy = np.moveaxis(places[None] - places[:, None], -1, 0)
    too_close = (np.abs(dx) < 0.13 * size) & (np.abs(dy) < 0.03 * size)
    crowding = (np.sign(dx) * too_close).sum(axis=1)  # above 0 if it comes from the right
    x, y = places.T
    is_inner = crowding * (x - x.mean()) > 0
    y = np.where(is_inner, y - clearance - 0.055 * size, y + clearance)
    crowding[is_inner] = 0
    alignments = {"right": crowding > 0, "left": crowding < 0, "center": crowding == 0}
    return [
        el.texts(x[chosen], y[chosen], np.array(names)[chosen].tolist(), align=align, above=True, size=5)
        for align, chosen in alignments.items()
        if chosen.any()
    ]


def named_head(
    under: Sequence[Any], places: np.ndarray, names: Sequence[str], title: str, *, on_scalp: bool = True
) -> hv.Overlay:
    """`under` are elements to draw below the names. Unless they mark the channels, each gets a dot.

    Off the scalp there is no outline.
    """
    size = float(np.ptp(places, axis=0).max()) or 1.0
    if on_scalp:
        outline = [el.guide(el.head()), el.texts([-0.95, 0.95], [0.95, 0.95], "LR", size=7)]
        left, bottom, right, top = -1.15, -1.1, 1.15, 1.2
    else:
        outline = []
        left, bottom = places.min(axis=0) - 0.1 * size
        right, top = places.max(axis=0) + 0.1 * size
    drawn = [*outline, *under]
    are_marked = any(isinstance(element, hv.Points) for element in under)
    if not are_marked:
        drawn.append(el.dots(places[:, 0], places[:, 1], el.BLACK, size=5, extra={"channel": names}))
    drawn += _names(places, names, size, clearance=size * (0.04 if are_marked else 0.02))
    return panel(
        drawn,
        Axis(limits=(left, right), bare=True),
        Axis(limits=(bottom, top), bare=True),
        title,
        to_scale=True,
    )
