"""Electrode positions that the user gives."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from wbench.core.positions import points_by_name, positions_from
from wbench.formats.paths import existing
from wbench.formats.tables import read_records


def given_positions(names: Sequence[str], given: str | Path | Mapping[str, Any]) -> np.ndarray:
    """Each channel's place, from {name: [x, y]} or a table with name, x, y and perhaps z, as in BIDS."""
    if isinstance(given, Mapping):
        return positions_from(names, given)
    rows = read_records(existing(given), required=["name", "x", "y"])
    return positions_from(names, points_by_name(rows), f"positions in {given}")
