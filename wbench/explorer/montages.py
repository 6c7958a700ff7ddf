"""The montages that a recording allows, and how their rows are grouped and coloured."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import xarray as xr

from wbench.core.errors import InputError
from wbench.core.hemispheres import LEFT, NO_SIDE, RIGHT, contact_sides, scalp_sides, sides_by_name
from wbench.core.kinds import CONTACT, ON_SCALP
from wbench.core.names import contact, ends
from wbench.core.signal import kinds_of, names_of
from wbench.preprocess.channel_choice import is_intracranial
from wbench.preprocess.montage import Pairs, as_recorded, find_pairs, form_pairs, pair_kinds, picked
from wbench.preprocess.reference import rereference

ECG = re.compile(r"(?i)(?<![a-z])e[ck]g")


@dataclass(frozen=True)
class Montage:
    pairs: Pairs
    average: tuple[str, ...] = ()  # the channels whose mean is the reference
    shown: tuple[str, ...] = ()  # by default every pair

    def apply(self, eeg: xr.DataArray) -> xr.DataArray:
        eeg = form_pairs(eeg, self.pairs)
        eeg = rereference(eeg, self.average) if self.average else eeg
        return eeg.sel(channel=list(self.shown)) if self.shown else eeg

    def choose(self, shown: Sequence[str], bad: Collection[str]) -> "Montage":
        """Only these rows, with the bad channels out of the average."""
        good = tuple(name for name in self.average if name not in bad)
        if not shown or (self.average and not good):
            raise InputError("Every channel is marked bad.")
        return replace(self, average=good, shown=tuple(shown))

    def good(self, bad: Collection[str]) -> "Montage":
        return self.choose([name for name in self.pairs.names if not is_bad(name, bad)], bad)


def is_bad(name: str, bad: Collection[str]) -> bool:
    return any(own in bad for own in (name, *ends(name)))


def _shaft(name: str) -> str:
    return found[0] if (found := contact(ends(name)[0])) else "other"


def _sides(names: Sequence[str], kinds: Sequence[str]) -> dict[str, str]:
    on_scalp = [name for name, kind in zip(names, kinds, strict=True) if kind == ON_SCALP]
    contacts = [name for name, kind in zip(names, kinds, strict=True) if kind == CONTACT]
    sides = scalp_sides(on_scalp) + contact_sides(contacts, sides_by_name(contacts))
    return dict(zip(on_scalp + contacts, sides, strict=True))


def rows_of(eeg: xr.DataArray, montage: Montage) -> list[dict[str, Any]]:
    """Each row's side, its group (a shaft or a side) and whether a space goes above it."""
    names = montage.pairs.names
    kinds = pair_kinds(eeg, montage.pairs)
    sides = _sides(names, kinds)
    rows: list[dict[str, Any]] = []
    for name, kind in zip(names, kinds, strict=True):
        side = sides.get(name, NO_SIDE)
        group = _shaft(name) if kind == CONTACT else side or "other"
        if not rows:
            space = False
        elif kind == ON_SCALP and len(ends(name)) == len(rows[-1]["ends"]) == 2:
            space = rows[-1]["ends"][1] not in ends(name)  # a new chain
        else:
            space = group != rows[-1]["group"] and (kind == CONTACT or bool(montage.average))
        rows.append({"name": name, "ends": ends(name), "side": side, "group": group, "space": space})
    return rows


def _average(eeg: xr.DataArray, kind: str) -> Montage:
    names = names_of(eeg)
    rows = [k for k, own in enumerate(kinds_of(eeg)) if own == kind]
    if len(rows) < 2:
        raise InputError("An average needs two channels.")
    if kind == ON_SCALP:
        sides = scalp_sides(names)
        rows.sort(key=lambda k: [LEFT, RIGHT, NO_SIDE].index(sides[k]))
    pairs = picked(eeg, rows)
    montage = Montage(pairs, tuple(pairs.names))
    montage.apply(eeg.isel(time=slice(2)))  # refuses channels that are pairs already
    return montage


def montages(eeg: xr.DataArray) -> dict[str, Montage]:
    """With the one to show first. It warns of pairs that cannot be formed."""
    plain = {"As recorded": Montage(as_recorded(eeg))}
    found = {}
    deep = is_intracranial(eeg)
    for name in ("neighbours",) if deep else ("longitudinal", "transverse", "neighbours"):
        with suppress(InputError):
            found[name.title()] = Montage(find_pairs(eeg, name))
    with suppress(InputError):
        found["Average"] = _average(eeg, CONTACT if deep else ON_SCALP)
    return found | plain if "Longitudinal" in found else plain | found
