"""Electrode positions that the user gives."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from wbench.core.english import listing
from wbench.core.errors import InputError
from wbench.core.names import bare
from wbench.core.positions import place_channels
from wbench.formats.paths import existing
from wbench.formats.tables import read_records


def _point(origin: str, name: str, cells: Any) -> list[float]:
    try:
        point = [float(str(cell).replace(",", ".").replace("\u2212", "-")) for cell in np.ravel(cells)]
    except ValueError:
        point = []
    if len(point) not in (2, 3) or not np.isfinite(point).all():
        raise InputError(f"{origin}: {name} needs x, y and perhaps z as numbers, got {cells}.")
    return point


def given_positions(names: Sequence[str], given: str | Path | Mapping[str, Any]) -> np.ndarray:
    """Positions from {name: [x, y]} or a table with name, x, y and perhaps z, as in BIDS.

    Points in three dimensions are projected on the plane that fits them best.
    """
    origin = "positions" if isinstance(given, Mapping) else f"positions in {given}"
    if not isinstance(given, Mapping):
        rows = read_records(existing(given), required=["name", "x", "y"])
        cells = {row["name"]: [row.get(axis, "") for axis in "xyz"] for row in rows}
        empty = ("", "n/a")
        given = {
            name: point[:2] if point[2] in empty else point
            for name, point in cells.items()
            if set(point) - set(empty)
        }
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
