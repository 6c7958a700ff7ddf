"""Where channels lie, for drawing them on the scalp."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from wbench.core.english import listing
from wbench.core.errors import InputError
from wbench.core.kinds import ON_SCALP, identify
from wbench.core.names import SCALP, bare, contact, ends

# For each row of the 10-10 system: how far forward its midline electrode is, and the bearing of its
# electrode on the ring through Fpz, T8 and Oz (radius 0.8, in a head of radius 1).
_ROWS = {"AF": (0.6, 36), "F": (0.4, 54), "FC": (0.2, 72), "C": (0.0, 90), "CP": (-0.2, 108)}
_ROWS |= {"P": (-0.4, 126), "PO": (-0.6, 144), "FT": (0.2, 72), "T": (0.0, 90), "TP": (-0.2, 108)}
_ON_RING = {"FPZ": 0, "FP2": 18, "FP1": -18, "O2": 162, "O1": -162, "OZ": 180}
_BELOW_RING = {"NZ": 0, "IZ": 180, "O10": 162, "O9": -162, "T2": 70, "T1": -70, "A2": 95, "A1": -95}
_BELOW_RING |= {"M2": 115, "M1": -115}


def _polar(radius: float, bearing: float) -> np.ndarray:
    return radius * np.array([math.sin(math.radians(bearing)), math.cos(math.radians(bearing))])


def _on_scalp(name: str) -> np.ndarray:
    if name in _ON_RING:
        return _polar(0.8, _ON_RING[name])
    if name in _BELOW_RING:
        return _polar(1.0, _BELOW_RING[name])
    row, number = contact(name) or (name[:-1], 0)  # Fz and the like have no number
    forward, bearing = _ROWS[row]
    if number % 2:
        bearing = -bearing
    steps_from_midline = (number + 1) // 2
    if steps_from_midline == 5:
        return _polar(1.0, bearing)
    outwards = steps_from_midline / 4
    return (1 - outwards) * np.array([0, forward]) + outwards * _polar(0.8, bearing)


def place_channels(names: Sequence[str], electrodes: Mapping[str, np.ndarray]) -> np.ndarray:
    """Each channel's position: a pair lies midway between its electrodes. NaN where unknown."""

    def position(name: str) -> np.ndarray:
        found = [electrodes.get(part, np.full(2, np.nan)) for part in ends(name)]
        return electrodes.get(name, np.mean(found, axis=0))

    return np.array([position(name.upper()) for name in names])


def scalp_positions(names: Sequence[str]) -> np.ndarray | None:
    """(x, y) seen from above with the nose up, or None unless every channel is on the scalp."""
    if any(identity.kind != ON_SCALP for identity in identify(names)):
        return None
    positions = place_channels(names, {name: _on_scalp(name) for name in SCALP})
    return None if np.isnan(positions).any() else positions


def _point(origin: str, name: str, cells: Any) -> list[float]:
    try:
        point = [float(str(cell).replace(",", ".").replace("\u2212", "-")) for cell in np.ravel(cells)]
    except ValueError:
        point = []
    if len(point) not in (2, 3) or not np.isfinite(point).all():
        raise InputError(f"{origin}: {name} needs x, y and perhaps z as numbers, got {cells}.")
    return point


def points_by_name(rows: Iterable[Mapping[str, str]]) -> dict[str, list[str]]:
    """From the rows of a table with name, x, y and perhaps z. Those with no place are passed over."""
    cells = {row["name"]: [row.get(axis, "") for axis in "xyz"] for row in rows}
    empty = ("", "n/a")
    return {
        name: point[:2] if point[2] in empty else point
        for name, point in cells.items()
        if set(point) - set(empty)
    }


def positions_from(names: Sequence[str], given: Mapping[str, Any], origin: str = "positions") -> np.ndarray:
    """Each channel's place, from {electrode: [x, y]}. Points in three dimensions go on the plane that fits best."""
    known = {
        bare(str(name)).upper(): _point(origin, name, point)
        for name, point in given.items()
        if np.size(point)
    }
    if len({len(point) for point in known.values()}) != 1:
        raise InputError(f"{origin} must give every contact two numbers, or every contact three.")
    points = np.array(list(known.values()))
    if points.shape[1] == 3 and np.ptp(points[:, 2]) > 0:
        points = points - points.mean(axis=0)
        points = points @ np.linalg.svd(points)[2].T
    positions = place_channels(names, dict(zip(known, points[:, :2], strict=True)))
    if missing := [name for name, point in zip(names, positions, strict=True) if np.isnan(point).any()]:
        raise InputError(f"{origin} has no place for {listing(missing)}. Add them, or mark them bad.")
    return positions
