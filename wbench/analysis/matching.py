"""Putting small results on the same axes, by their labels."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from wbench.core.english import listing
from wbench.core.errors import InputError, warn
from wbench.core.signal import text_array
from wbench.measures.labels import FREQUENCIES

_ENDS = ("channel_a", "channel_b")


def unstacked(given: Any) -> Any:
    """Labels are matched one dimension at a time."""
    stacks = [dim for dim in given.dims if isinstance(given.indexes.get(dim), pd.MultiIndex)]
    return given.unstack(stacks) if stacks else given


def check_units(parts: Sequence[xr.Dataset], names: Sequence[str]) -> None:
    """Those parts that state a variable's units must agree."""
    for variable in parts[0].data_vars:
        examples = {part[variable].attrs.get("units"): name for part, name in zip(parts, names, strict=True)}
        stated = [f"{unit} in {name}" for unit, name in examples.items() if unit is not None]
        if len(stated) > 1:
            raise InputError(f"The results must have the same units, got {stated[0]} and {stated[1]}.")


def _without_spelling(patient: object) -> tuple[str, ...]:
    """The letters and numbers of a name, which is what survives a spreadsheet, a CSV file or BIDS."""
    name = unicodedata.normalize("NFKC", str(patient)).strip().casefold()
    name = name.removeprefix("sub-").removesuffix(".0")
    return tuple(piece.lstrip("0") for piece in re.findall(r"\d+|[^\W\d_]+", name)) or (name,)


def mention_lookalikes(patients: Sequence[str]) -> None:
    """Warn of names such as 01 and 1, which count as two patients."""
    spellings = defaultdict(list)
    for patient in dict.fromkeys(patients):
        spellings[_without_spelling(patient)].append(patient)
    alike = [" and ".join(map(repr, names)) for names in spellings.values() if len(names) > 1]
    if alike:
        warn(
            f"The patients {listing(alike, 3)} count as different people. If they are not, spell them alike.",
            kind="lookalike_patients",
        )


def require_one_spelling(in_a: Sequence[str], in_b: Sequence[str]) -> None:
    """Refuse two sides if the names that they do not share are mostly the same ones in another spelling."""
    only_a = sorted(set(in_a) - set(in_b))
    only_b = sorted(set(in_b) - set(in_a))
    of_a = {_without_spelling(patient): patient for patient in only_a}
    of_b = {_without_spelling(patient): patient for patient in only_b}
    twins = [(patient, of_b[name]) for name, patient in of_a.items() if name in of_b]
    if 2 * len(twins) > min(len(only_a), len(only_b)):
        examples = listing((f"{a!r} and {b!r}" for a, b in twins), 3)
        raise InputError(
            f"a and b seem to hold the same patients, spelt differently: {examples}. For a paired test spell them "
            "alike; pd.read_csv(..., dtype={'patient': str}) keeps a leading zero. For two groups, give them "
            "names that differ.",
            kind="lookalike_patients",
        )
    mention_lookalikes([*only_a, *only_b])


def mention_turned_lag(lag: xr.DataArray) -> None:
    """A lag changes sign with the order of its pair. That goes by the name alone, so warn if it may be absolute."""
    if (lag > 0).any() and not (lag < 0).any():
        warn(
            "Some pairs are the other way round, so the sign of their `lag` was changed, though none was negative. "
            "To keep its sign, rename an absolute lag."
        )


def _pairs_by_name(parts: Sequence[xr.Dataset], signed: Sequence[Hashable]) -> list[xr.Dataset]:
    """Number the pairs alike in all parts, as their numbers depend on each file's order of channels.

    A pair that an earlier part has the other way round is flipped, and its `signed` variables with it.
    """
    numbers: dict[tuple[str, str], int] = {}
    renumbered = []
    for part in parts:
        pairs = list(zip(part["channel_a"].values.tolist(), part["channel_b"].values.tolist(), strict=True))
        flipped = np.array([(b, a) in numbers for a, b in pairs])
        pairs = [(b, a) if flip else (a, b) for (a, b), flip in zip(pairs, flipped, strict=True)]
        for name in (name for name in signed if name in part and flipped.any()):
            mention_turned_lag(part[name])
        sign = xr.Variable("pair", np.where(flipped, -1, 1))
        part = part.assign(
            {name: part[name].copy(data=part[name].variable * sign) for name in signed if name in part}
        )
        part = part.assign_coords(
            channel_a=("pair", text_array(a for a, _ in pairs)),
            channel_b=("pair", text_array(b for _, b in pairs)),
            pair=[numbers.setdefault(pair, len(numbers)) for pair in pairs],
        )
        renumbered.append(part)
    return renumbered


def _have_other_pairs(parts: Sequence[xr.Dataset]) -> bool:
    if not all(set(_ENDS) <= set(part.coords) and part["channel_a"].dims == ("pair",) for part in parts):
        return False
    return not all(part[end].variable.equals(parts[0][end].variable) for part in parts for end in _ENDS)


def _all_labels(parts: Sequence[xr.Dataset], dim: Hashable) -> np.ndarray | None:
    """Every label along a dimension, in order of appearance. None if the parts agree already."""
    if all(dim in part.indexes and part.indexes[dim].is_unique for part in parts):
        if all(part.indexes[dim].equals(parts[0].indexes[dim]) for part in parts):
            return None
        return pd.unique(np.concatenate([part[dim].values for part in parts]))
    sizes = {part.sizes[dim] for part in parts}
    if len(sizes) > 1 or any(dim in part.indexes for part in parts):
        raise InputError(f"Every result needs distinct labels along {dim!r}, to be matched by.")
    return None


def _shared_coord(name: Hashable, parts: Sequence[xr.Dataset], names: Sequence[str]) -> xr.Variable:
    """The first value that any part has at each place. Frequencies must agree."""
    having = [
        (part[name].variable, owner) for part, owner in zip(parts, names, strict=True) if name in part.coords
    ]
    first_coord, first_owner = having[0]
    merged = first_coord.copy(deep=True).to_base_variable()
    for coord, owner in having[1:]:
        if name in FREQUENCIES and (abs(coord - merged) > 1e-6 * abs(merged)).any():
            raise InputError(
                f"The scales of {owner} are other frequencies than those of {first_owner}. "
                "Use the same bands for all. If they depend on the rate, as a wavelet's do, use wb.resample first."
            )
        merged = merged.copy(data=np.where(pd.isna(merged.values), coord.values, merged.values))
    return merged


def _differing_scalars(parts: Sequence[xr.Dataset]) -> set[Hashable]:
    """Single labels that do not describe the whole, such as each patient's own best channel."""

    def all_have(name: Hashable, label: xr.Variable) -> bool:
        return all(name in part.coords and part[name].variable.equals(label) for part in parts)

    return {
        name
        for part in parts
        for name, coord in part.coords.items()
        if not coord.dims and not all_have(name, coord.variable)
    }


def matched(
    parts: Sequence[xr.Dataset], names: Sequence[str], *, free: str = "", signed: Sequence[Hashable] = ()
) -> list[xr.Dataset]:
    """Each part with every label that any has, in order of appearance, and NaN where it lacks one.

    The dimension `free` may differ between them. `names` are for error messages.
    """
    if _have_other_pairs(parts):
        parts = _pairs_by_name(parts, signed)
    labels = {dim: _all_labels(parts, dim) for dim in parts[0].dims if dim != free}
    if unlike := {dim: values for dim, values in labels.items() if values is not None}:
        parts = [part.reindex(unlike) for part in parts]

    further_coords = [
        name
        for name, coord in parts[0].coords.items()
        if name not in parts[0].dims and free not in coord.dims
    ]
    shared = {name: _shared_coord(name, parts, names) for name in further_coords}
    differing = _differing_scalars(parts)
    return [part.assign_coords(shared).drop_vars(differing, errors="ignore") for part in parts]


def stacked(parts: Sequence[xr.Dataset], dim: str) -> xr.Dataset:
    """Parts that are `matched`, along a dimension that comes first."""
    whole = xr.concat(parts, dim, data_vars="all", coords="minimal", compat="override", join="exact")
    return whole.transpose(dim, ...)
