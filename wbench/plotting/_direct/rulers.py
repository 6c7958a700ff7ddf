"""An axis of a panel or of a colour bar: its ticks, the room that its text needs, and drawing it."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from wbench.core.arrays import ceil_div
from wbench.plotting._direct.text import LEADING, text_height, text_width, wrapped
from wbench.plotting.page import SMALLEST, USUAL, Page
from wbench.plotting.panels import Axis

_TICK = 2.0  # pt of a tick's length
_GAP = 1.5  # pt before its name, and before the axis's label


def share_along(axis: Axis, values: np.ndarray) -> np.ndarray:
    """0 at the axis's start and 1 at its end. NaN where a logarithmic axis has no place."""
    values = np.asarray(values, float)
    (low, high) = axis.limits
    if axis.log:
        values = np.log(np.where(values > 0, values, np.nan))
        low = math.log(low)
        high = math.log(high)
    return (values - low) / (high - low)


class Ruler(NamedTuple):
    """An axis fitted to a length."""

    side: str  # left, right or bottom
    length: float
    places: list[float]  # pt along it
    names: list[str]
    size: float
    turned: bool
    label: str

    @property
    def _names_run_along(self) -> bool:
        return self.side == "bottom" and not self.turned

    def _across(self, name: str) -> float:
        return text_height(name, self.size) if self._names_run_along else text_width(name, self.size)

    def _along(self, name: str) -> float:
        if self._names_run_along:
            return text_width(name, self.size) + 0.3 * self.size
        return text_height(name, self.size) / LEADING

    @property
    def crowding(self) -> float:
        """Above 1 if neighbouring names would overlap."""
        sizes = np.array([self._along(name) for name in self.names])
        needed = (sizes[1:] + sizes[:-1]) / 2
        return float(np.max(needed / (np.abs(np.diff(self.places)) + 1e-9), initial=0))

    @property
    def depth(self) -> float:
        """The pt that it takes beside the panel."""
        depth = _TICK
        if widest := max(map(self._across, self.names), default=0):
            depth += _GAP + widest
        if self.label:
            depth += _GAP + text_height(self.label, USUAL)
        return depth

    @property
    def overhang(self) -> tuple[float, float]:
        """The pt by which its text passes its start and its end."""
        texts = [(place, self._along(name)) for place, name in zip(self.places, self.names, strict=True)]
        if self.side == "bottom":
            texts.append((self.length / 2, text_width(self.label, USUAL)))
        before = max([0, *(size / 2 - place for place, size in texts)])
        after = max([0, *(place + size / 2 - self.length for place, size in texts)])
        return before, after

    def draw(self, page: Page, x: float, y: float, depth: float = 0) -> None:
        """From (x, y). Its label goes at `depth` if that is further out, so that a stack's labels line up."""

        def at(along: float, away: float) -> tuple[float, float]:
            if self.side == "bottom":
                return x + along, y - away
            return (x + away if self.side == "right" else x - away), y + along

        ticks = [[at(place, 0), at(place, _TICK)] for place in self.places]
        page.rules([[at(0, 0), at(self.length, 0)], *ticks])
        align = ("left" if self.side == "right" else "right", "center")
        if self._names_run_along:
            align = ("center", "top")
        for place, name in zip(self.places, self.names, strict=True):
            page.write(*at(place, _TICK + _GAP), name, self.size, align, upright=self.turned)
        middle = max(depth, self.depth) - text_height(self.label, USUAL) / 2
        page.write(*at(self.length / 2, middle), self.label, upright=self.side != "bottom")


@lru_cache(256)  # a page is fitted several times
def _round_numbers(low: float, high: float, log: bool, most: int) -> dict[float, str]:
    """At most so many ticks, with their names."""
    if log:
        powers = 10.0 ** np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        for steps in ([1], [1, 3], [1, 2, 5]):
            places = [place for place in np.outer(powers, steps).ravel() if low <= place <= high]
            if len(places) >= 2:
                every = ceil_div(len(places), max(most, 2))
                return {place: f"{place:g}" for place in places[::every]}

    found = np.asarray(MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
    step = found[1] - found[0]
    decimals = -math.floor(math.log10(step) + 1e-9)
    if abs(round(step, decimals) - step) > 1e-3 * step:  # a step of 2.5
        decimals += 1
    form = f".{max(decimals, 0)}f" if 1e-4 <= np.abs(found).max() < 1e7 else ".10g"
    return {
        place: format(round(place, decimals) + 0.0, form).replace("-", "\N{MINUS SIGN}") for place in found
    }


def ruler(axis: Axis, side: str, length: float, room: float = 0) -> Ruler:
    """Names that would overlap get the smallest size, and then only every second or third is shown.

    `room` is the pt along it that its label may take, if that is more than its length.
    """
    is_horizontal = side == "bottom"
    space_a_tick = 36 if is_horizontal else 14
    most = int(min(max(length / space_a_tick, 2), 8))
    ticks = axis.ticks or _round_numbers(min(axis.limits), max(axis.limits), axis.log, most)
    shares = share_along(axis, np.array(list(ticks)))
    visible = (shares >= -1e-6) & (shares <= 1 + 1e-6)
    places = (shares[visible] * length).tolist()
    names = [
        "" if axis.bare else str(name) for name, shown in zip(ticks.values(), visible, strict=True) if shown
    ]
    label = "" if axis.bare else wrapped(axis.label, USUAL, max(room, length))

    usual = Ruler(side, length, places, names, USUAL, bool(axis.turn), label)
    small = usual._replace(size=SMALLEST)

    def attempts() -> Iterator[Ruler]:
        yield usual
        yield small
        if is_horizontal and axis.ticks:
            yield small._replace(turned=True)
        for every in range(2, len(places) + 1):
            yield small._replace(places=places[::every], names=names[::every])

    return next(attempt for attempt in attempts() if attempt.crowding <= 1)
