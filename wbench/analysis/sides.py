"""From left and right to the side of each patient's focus and the other."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from wbench.analysis.matching import mention_turned_lag
from wbench.analysis.results import signed_by_pair
from wbench.core.english import listing
from wbench.core.errors import InputError, warn
from wbench.core.hemispheres import LEFT, RIGHT, mirror_contacts, mirror_pairs
from wbench.core.kinds import ON_SCALP, identify
from wbench.core.names import contact, ends
from wbench.core.signal import names_of, text_array
from wbench.preprocess.montage import LONGEST_ROW

_EARS = ("A1", "A2", "M1", "M2")

_SPELLINGS = {"left": LEFT, "l": LEFT, "right": RIGHT, "r": RIGHT}


def by_side(values: xr.DataArray | xr.Dataset, sides: Mapping[str, str] | pd.Series) -> Any:
    """The values on the side of each patient's focus, and on the other side.

    A channel and its mirror image, such as F7-T7 and F8-T8, take the left one's name. So does a pair of channels
    within one side. What has no mirror image, such as the midline and pairs across it, is left out with a warning.
    So are patients whose side is neither left nor right. Contacts are mirrored by name, as LA1 and RA1.

    Parameters
    ----------
    values : with a `channel` or `pair` dimension, and by patient or by seizure, as `by_period` and `around` give them.
        A dimension `hemisphere`, of "left" and "right", serves too.
    sides : each patient's "left" or "right", such as a column of `cohort.participants`.

    Returns
    -------
    The same with a second dimension `side`, of "focus" and "other".

    Examples
    --------
    >>> means = wb.by_period({r: wb.band_power(r.clean) for r in cohort.recordings})
    >>> wb.by_side(means.sel(channel=["T7", "T8"]), {"01": "left"}).dims
    ('patient', 'side', 'period', 'channel', 'scale')
    """
    if not isinstance(values, xr.DataArray | xr.Dataset) or "patient" not in values.coords:
        raise InputError("values must say whose they are, as those of by_period and around do.")
    if not values["patient"].dims:
        values = values.expand_dims("patient")
    (along,) = values["patient"].dims
    focus = _focus_sides(values["patient"].values.tolist(), sides)
    values = values.isel({along: focus != ""})
    is_left = xr.Variable(along, focus[focus != ""] == LEFT)

    left, right = _halves(values)
    _mention_lopsided(left, right, str(along))
    both = xr.concat([left.where(is_left, right), right.where(is_left, left)], "side", coords="minimal")
    return both.assign_coords(side=text_array(["focus", "other"])).transpose(along, "side", ...)


def _focus_sides(patients: list[str], sides: Any) -> np.ndarray:
    """ "left", "right" or nothing for each."""
    if not isinstance(sides, Mapping | pd.Series):
        raise InputError(f"sides must map patients to 'left' or 'right', got {type(sides).__name__}.")
    given = {str(patient): side for patient, side in sides.items()}
    focus = {each: _SPELLINGS.get(str(given.get(str(each))).strip().lower(), "") for each in patients}
    others = [f"{each} ({given.get(str(each), 'not listed')})" for each, side in focus.items() if not side]
    if len(others) == len(focus):
        raise InputError(f"No patient's side is 'left' or 'right': {listing(others, 6)}.")
    if others:
        warn(f"Left out the patients whose side is neither left nor right: {listing(others, 40)}.")
    return np.array([focus[each] for each in patients])


def _placed_on_scalp(names: list[str]) -> dict[str, str]:
    """The channels whose names tell a side, by that name without an ear as its reference.

    On a shaft or a numbered cap, C3 and C4 are neighbours.
    """
    first_electrodes = {ends(name)[0] for name in names}
    series_sizes = Counter(place[0] for place in map(contact, first_electrodes) if place)
    placed = {}
    for name, identity in zip(names, identify(names), strict=True):
        first, *reference = ends(name)
        place = contact(first)
        if identity.kind == ON_SCALP and not (place and series_sizes[place[0]] > LONGEST_ROW):
            is_against_an_ear = reference and reference[0] in _EARS and first not in placed
            placed[first if is_against_an_ear else name] = name
    return placed


def _mirrors(names: list[str]) -> dict[str, str]:
    """From each left channel to its mirror image."""
    placed = _placed_on_scalp(names)
    mirrors = {placed[left]: placed[right] for left, right in mirror_pairs(list(placed))}
    mirrors |= mirror_contacts(names)
    if not mirrors:
        raise InputError(f"None of the channels has its mirror image among them: {listing(names)}.")
    return mirrors


def _halves(values: Any) -> tuple[Any, Any]:
    """What is on the left, and what is on the right under the same labels."""
    if "hemisphere" in values.dims:
        return values.sel(hemisphere=LEFT, drop=True), values.sel(hemisphere=RIGHT, drop=True)
    by_pair = "pair" in values.dims and "channel_a" in values.coords
    if by_pair == ("channel" in values.dims):
        raise InputError(
            "values must have a dimension `channel` or `pair`, and not both. Select a variable first."
        )
    if by_pair:
        return _pair_halves(values)
    mirrors = _mirrors(names_of(values))
    unmirrored = [name for name in names_of(values) if name not in {*mirrors, *mirrors.values()}]
    if unmirrored:
        warn(f"Left out the channels on the midline or with no mirror image: {listing(unmirrored, 40)}.")
    left = values.sel(channel=list(mirrors))
    return left, _labelled_like(values.sel(channel=list(mirrors.values())), left, "channel")


def _labelled_like(right: Any, left: Any, dim: str) -> Any:
    return right.assign_coords(
        {name: coord.variable for name, coord in left.coords.items() if dim in coord.dims}
    )


def _pair_halves(values: Any) -> tuple[Any, Any]:
    pairs = list(zip(values["channel_a"].values.tolist(), values["channel_b"].values.tolist(), strict=True))
    names = list(dict.fromkeys(name for pair in pairs for name in pair))
    mirrors = _mirrors(names)
    places = {pair: (k, 1) for k, pair in enumerate(pairs)} | {
        (b, a): (k, -1) for k, (a, b) in enumerate(pairs)
    }
    images = {
        k: places[mirrors[a], mirrors[b]]
        for k, (a, b) in enumerate(pairs)
        if (mirrors.get(a), mirrors.get(b)) in places
    }
    if not images:
        raise InputError("No pair lies within one side and has its mirror image among the pairs.")
    if 2 * len(images) < len(pairs):
        unmirrored = [name for name in names if name not in {*mirrors, *mirrors.values()}]
        with_these = f", and those with {listing(unmirrored, 40)}" if unmirrored else ""
        warn(f"Left out {len(pairs) - 2 * len(images)} pairs: those across the sides{with_these}.")

    rows, signs = np.array(list(images.values())).T
    left = values.isel(pair=list(images))
    right = _labelled_like(values.isel(pair=rows), left, "pair")
    has_lag = signed_by_pair(right) if isinstance(right, xr.DataArray) else "lag" in right
    if has_lag and (signs < 0).any():
        mention_turned_lag(values if isinstance(values, xr.DataArray) else values["lag"])
    if isinstance(right, xr.DataArray) and has_lag:  # a lag changes sign with its pair's order
        right = right.copy(data=(right.variable * xr.Variable("pair", signs)).data)
    elif isinstance(right, xr.Dataset) and "lag" in right:
        right["lag"] = right["lag"].copy(data=(right["lag"].variable * xr.Variable("pair", signs)).data)
    return left, right


def _mention_lopsided(left: Any, right: Any, along: str) -> None:
    """A mean over channels would then compare other places on the two sides."""
    differs = left.isnull() != right.isnull()
    differs = differs.to_dataarray() if isinstance(differs, xr.Dataset) else differs
    lopsided = differs.any([dim for dim in differs.dims if dim != along]).values
    if lopsided.any():
        warn(
            f"Some values are known on one side only in {listing(dict.fromkeys(left['patient'].values[lopsided]))}. "
            "Take the difference of the sides before any mean over channels or pairs."
        )
