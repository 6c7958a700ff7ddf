"""The bipolar pairs that the detector takes from whatever scalp channels a recording has."""

from collections import Counter
from contextlib import suppress
from itertools import combinations

import numpy as np
import xarray as xr

from wbench.core.english import listing
from wbench.core.errors import InputError, collect_warnings, warn
from wbench.core.kinds import ON_SCALP
from wbench.core.names import SCALP, ends
from wbench.core.positions import scalp_positions
from wbench.core.signal import kinds_of, names_of
from wbench.preprocess.channel_choice import is_intracranial
from wbench.preprocess.montage import Montage, find_pairs

FEWEST_PAIRS = 8
_SPACING = 0.45  # between neighbours of the longitudinal montage, in a head of radius 1
_OFF_SCALP = ("A1", "A2", "M1", "M2", "Nz")


def _formed(eeg: xr.DataArray, montage: Montage) -> list[str]:
    with suppress(InputError), collect_warnings([]):
        return find_pairs(eeg, montage).names
    return []


def _completed(eeg: xr.DataArray, pairs: list[str]) -> list[str]:
    """With further pairs, the nearest to the usual length first, until each electrode is in two."""
    scalp = [name for name, kind in zip(names_of(eeg), kinds_of(eeg), strict=True) if kind == ON_SCALP]
    present = {end for name in scalp for end in ends(name)}
    places = {
        name: place[0]
        for name in SCALP.values()
        if name in present and name not in _OFF_SCALP and (place := scalp_positions([name])) is not None
    }
    oddness = {
        f"{a}-{b}": round(abs(float(np.linalg.norm(places[a] - places[b])) - _SPACING), 6)
        for a, b in combinations(places, 2)
    }
    chosen = list(pairs)
    uses = Counter(end for pair in pairs for end in pair.split("-"))
    for pair in sorted(_formed(eeg, list(oddness)), key=lambda pair: oddness[pair]):
        a, b = pair.split("-")
        if pair not in chosen and f"{b}-{a}" not in chosen and min(uses[a], uses[b]) < 2:
            chosen.append(pair)
            uses.update([a, b])
    return chosen


def scalp_pairs(eeg: xr.DataArray, montage: Montage | None) -> Montage | None:
    """What "auto" means here: the longitudinal pairs, and other neighbours if those are too few."""
    if is_intracranial(eeg):
        raise InputError(
            f"The detector is for scalp EEG, but the channels {listing(names_of(eeg), 6)} are not named as "
            "10-20 or 10-10 electrodes, and so count as intracranial contacts."
        )
    if montage != "auto":
        return montage
    if len(pairs := _formed(eeg, "longitudinal")) < FEWEST_PAIRS:
        pairs = _completed(eeg, pairs)
        require_enough(eeg, pairs)
        warn(f"There are too few longitudinal pairs, so the detector takes {listing(pairs, 24)}.")
    return pairs


def require_enough(eeg: xr.DataArray, pairs: list[str]) -> None:
    if len(pairs) < FEWEST_PAIRS:
        raise InputError(
            f"The detector needs {FEWEST_PAIRS} or more pairs of scalp electrodes, and the channels "
            f"{listing(names_of(eeg))} give {len(pairs)}."
        )
