"""An axis of a panel or of a colour bar: its ticks, the room that its text needs, and drawing it."""

import math
from typing import NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from wbench.plotting.page import LEADING, SMALLEST, USUAL, Page, text_height, text_width, wrapped
from wbench.plotting.panels import Axis

_TICK, _GAP = 2.0, 1.5  # pt


def share_along(axis: Axis, values: np.ndarray) -> np.ndarray:
    """0 at the axis's start and 1 at its end. NaN where a logarithmic axis has no place."""
    values = np.asarray(values, float)
    (low, high) = axis.limits
    if axis.log:
        values = np.log(np.where(values > 0, values, np.nan))
        low = math.log(low)
        high = math.log(high)
    return (values - low) / (high - low)


def _numbers(axis: Axis, most: int) -> dict[float, str]:
    low, high = sorted(axis.limits)
    if axis.log:
        powers = 10.0 ** np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        for steps in ([1], [1, 3], [1, 2, 5]):
            places = [place for place in np.outer(powers, steps).ravel() if low <= place <= high]
            if len(places) >= 2:
                return {place: f"{place:g}" for place in places[:: -(-len(places) // max(most, 2))]}
    found = np.asarray(MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
    step = found[1] - found[0]
    largest = np.abs(found).max()
    decimals = -math.floor(math.log10(step) + 1e-9)
    decimals += abs(round(step, decimals) - step) > 1e-3 * step
    form = f".{max(decimals, 0)}f" if 1e-4 <= largest < 1e7 else ".10g"
    return {place: format(round(place, decimals) + 0.0, form).replace("-", "\u2212") for place in found}


class Ruler(NamedTuple):
    """An axis fitted to a length."""

    side: str  # left, right or bottom
    length: float
    places: list[float]  # pt along it
    names: list[str]
    size: float
    turned: bool
    label: str

    def _across(self, name: str) -> float:
        flat = self.side == "bottom" and not self.turned
        return (text_height if flat else text_width)(name, self.size)

    def _along(self, name: str) -> float:
        flat = self.side == "bottom" and not self.turned
        return (
            text_width(name, self.size) + 0.3 * self.size if flat else text_height(name, self.size) / LEADING
        )

    @property
    def crowding(self) -> float:
        """Above 1 if neighbouring names would overlap."""
        sizes = np.array([self._along(name) for name in self.names])
        return float(np.max((sizes[1:] + sizes[:-1]) / 2 / (np.abs(np.diff(self.places)) + 1e-9), initial=0))

    @property
    def depth(self) -> float:
        """The pt that it takes beside the panel."""
        names = max(map(self._across, self.names), default=0)
        return (
            _TICK + (_GAP + names) * bool(names) + (_GAP + text_height(self.label, USUAL)) * bool(self.label)
        )

    @property
    def overhang(self) -> tuple[float, float]:
        """The pt by which its text passes its start and its end."""
        halves = [(place, self._along(name) / 2) for place, name in zip(self.places, self.names, strict=True)]
        halves.append((self.length / 2, text_width(self.label, USUAL) / 2 * (self.side == "bottom")))
        return max(0, *(h - p for p, h in halves)), max(0, *(p + h - self.length for p, h in halves))

    def draw(self, page: Page, x: float, y: float, depth: float = 0) -> None:
        """From (x, y). Its label goes at `depth` if that is further out, so that a stack's labels line up."""
        flat = self.side == "bottom"
        out = 1 if self.side == "right" else -1

        def at(along: float, away: float) -> tuple[float, float]:
            return (x + along, y - away) if flat else (x + out * away, y + along)

        page.rules([[at(0, 0), at(self.length, 0)], *([at(p, 0), at(p, _TICK)] for p in self.places)])
        align = ("center", "top") if flat and not self.turned else ("left" if out > 0 else "right", "center")
        for place, name in zip(self.places, self.names, strict=True):
            page.write(*at(place, _TICK + _GAP), name, self.size, align, upright=self.turned)
        middle = max(depth, self.depth) - text_height(self.label, USUAL) / 2
        page.write(*at(self.length / 2, middle), self.label, upright=not flat)


def ruler(axis: Axis, side: str, length: float, room: float = 0) -> Ruler:
    """Names that would overlap get the smallest size, and then only every second or third is shown.

    `room` is the pt along it that its label may take, if that is more than its length.
    """
    flat = side == "bottom"
    ticks = axis.ticks or _numbers(axis, int(np.clip(length / (36 if flat else 14), 2, 8)))
    shares = share_along(axis, np.array(list(ticks)))
    seen = [
        (s * length, str(name))
        for s, name in zip(shares, ticks.values(), strict=True)
        if -1e-6 <= s <= 1 + 1e-6
    ]
    places = [place for place, _ in seen]
    names = [name * (not axis.bare) for _, name in seen]
    label = wrapped(axis.label, USUAL, max(room, length)) * (not axis.bare)
    fitted = Ruler(side, length, places, names, USUAL, bool(axis.turn), label)
    if fitted.crowding <= 1:
        return fitted
    fitted = fitted._replace(size=SMALLEST)
    if fitted.crowding > 1 and flat and axis.ticks and (turned := fitted._replace(turned=True)).crowding <= 1:
        return turned
    thinned = (fitted._replace(places=places[::n], names=names[::n]) for n in range(1, len(places) + 1))
    return next(own for own in thinned if own.crowding <= 1)
