"""Bipolar montages, and which channels a study takes."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
import xarray as xr

from wbench.core.errors import InputError, listing, unknown, warn
from wbench.core.kinds import CONTACT, ON_SCALP, OTHER, identify
from wbench.core.names import SCALP, contact, ends
from wbench.core.signal import as_signal, kinds_of, make_signal, names_of, start_of
from wbench.core.windows import with_context
from wbench.preprocess.kernels import differences
from wbench.preprocess.reference import rereference

_LONGITUDINAL = "Fp1 F7 T7 P7 O1, Fp1 F3 C3 P3 O1, Fp2 F4 C4 P4 O2, Fp2 F8 T8 P8 O2"
_CHAINS = {
    "longitudinal": f"{_LONGITUDINAL}, Fz Cz Pz",
    "longitudinal16": _LONGITUDINAL,
    "transverse": "F7 Fp1 Fp2 F8, F7 F3 Fz F4 F8, T7 C3 Cz C4 T8, P7 P3 Pz P4 P8, P7 O1 O2 P8",
    "neonatal": "Fp1 T7 O1, Fp1 C3 O1, Fp2 C4 O2, Fp2 T8 O2, T7 C3 Cz C4 T8",
}
_SCALP_MONTAGES = {
    name: [pair for chain in chains.split(",") for pair in pairwise(chain.split())]
    for name, chains in _CHAINS.items()
}
_LONGEST_ROW = 12  # electrodes in a row of the 10-10 system
_AS_RECORDED = (
    "The electrodes are taken to be outside the 10-20 system, so they are analysed as recorded. "
    "If they are not, give them their 10-20 names, or list them as scalp in the catalog's channel_kinds."
)

Montage = str | Sequence[str]
Index = dict[tuple[str, ...], int]  # from a channel's one or two electrodes to its row
Wanted = list[tuple[str, str]]


@dataclass(frozen=True)
class Pairs:
    """Each pair is channel `plus` less channel `minus`, where -1 stands for zero."""

    names: list[str]
    plus: np.ndarray
    minus: np.ndarray


def _picked(eeg: xr.DataArray, rows: Sequence[int] | np.ndarray) -> Pairs:
    names = names_of(eeg)
    return Pairs([names[k] for k in rows], np.array(rows, int), np.full(len(rows), -1))


def index_of(eeg: xr.DataArray, kind: str | None = None) -> Index:
    rows = enumerate(zip(names_of(eeg), kinds_of(eeg), strict=True))
    index = {tuple(ends(name)): k for k, (name, own) in rows if kind in (None, own)}
    # LA1-2, LA2-3 are pairs, written short. RAF1-1, RAF1-2 are contacts of the shaft RAF1.
    short = {key: m for key in index if len(key) == 1 and (m := re.fullmatch(r"((\D+)(\d+))-(\d+)", key[0]))}
    shafts = {m[2] for m in short.values() if int(m[4]) != int(m[3]) + 1}
    spelt: dict[tuple[str, ...], tuple[str, ...]] = {
        key: (m[1], m[2] + m[4]) for key, m in short.items() if m[2] not in shafts
    }
    return {spelt.get(key, key): k for key, k in index.items()}


def _numbered(eeg: xr.DataArray) -> Index:
    """The scalp electrodes of a net or cap that only counts them. Its C3 is not the 10-20 system's."""
    index = index_of(eeg, ON_SCALP)
    places = {key: place for key in index if (place := contact(key[0]))}
    sizes = Counter(row for row, _ in set(places.values()))
    return {key: index[key] for key, (row, _) in places.items() if sizes[row] > _LONGEST_ROW}


def _placed(eeg: xr.DataArray) -> Index:
    numbered = _numbered(eeg)
    return {key: k for key, k in index_of(eeg, ON_SCALP).items() if key not in numbered}


def _form(wanted: Wanted, index: Index) -> dict[str, tuple[int, int]]:
    """The rows to subtract for each pair that is in the signal, or whose electrodes share a reference."""
    references = list(dict.fromkeys([(), *(key[1:] for key in index)]))

    def rows(a: str, b: str) -> tuple[int, int] | None:
        if (a, b) in index or (b, a) in index:
            return (index[a, b], -1) if (a, b) in index else (-1, index[b, a])
        shared = next((r for r in references if (a, *r) in index and (b, *r) in index), None)
        return None if shared is None else (index[a, *shared], index[b, *shared])

    return {f"{a}-{b}": found for a, b in wanted if (found := rows(a, b))}


def _listed(eeg: xr.DataArray, montage: Sequence[str]) -> Wanted:
    if not isinstance(montage, Sequence) or any("-" not in str(pair) for pair in montage):
        raise InputError(f"montage must be a name or a list of pairs such as 'Fp1-F7', got {montage!r}.")
    present = {end for key in index_of(eeg) for end in key}
    on_scalp = {end for key in index_of(eeg, ON_SCALP) for end in key}

    def spelt(end: str) -> str:
        standard = identify([end])[0].name
        return end if end in present or (standard in present and standard not in on_scalp) else standard

    def electrodes(pair: str) -> tuple[str, str]:
        cuts = [cut.start() for cut in re.finditer("-", pair)]
        ways = [(spelt(pair[:k].strip()), spelt(pair[k + 1 :].strip())) for k in cuts]
        return max(ways, key=lambda way: len(present.intersection(way)))

    return list(dict.fromkeys(electrodes(str(pair)) for pair in montage))


def _neighbours(eeg: xr.DataArray) -> dict[str, tuple[int, int]]:
    index = index_of(eeg, CONTACT) or _numbered(eeg)
    contacts = {place: end for key in index for end in key if (place := contact(end))}
    shafts = list(dict.fromkeys(shaft for shaft, _ in contacts))
    ordered = sorted(contacts, key=lambda found: (shafts.index(found[0]), found[1]))
    found = _form([(contacts[s, k], contacts[s, k + 1]) for s, k in ordered if (s, k + 1) in contacts], index)
    used = {row for rows in found.values() for row in rows}
    if found and (spare := [name for k, name in enumerate(names_of(eeg)) if k not in used]):
        warn(f"Left out {listing(spare, 24)}: the montage pairs only neighbouring contacts of one shaft.")
    return found


def _advice(eeg: xr.DataArray, montage: Montage) -> str:
    fitting = [name for name in _CHAINS if _share(eeg, name) >= 0.5]
    if CONTACT in kinds_of(eeg) and montage not in ("neighbours", "neighbors"):
        fitting.append("neighbours")
    named = "".join(f"montage={name!r}, " for name in fitting)
    return f"Use {named}a list of pairs, or the channels as recorded (in a study, montage=null)."


def _share(eeg: xr.DataArray, montage: str) -> float:
    return len(_form(_SCALP_MONTAGES[montage], _placed(eeg))) / len(_SCALP_MONTAGES[montage])


def find_pairs(eeg: xr.DataArray, montage: Montage) -> Pairs:
    wanted: Wanted = []
    if not isinstance(montage, str):
        found = _form(wanted := _listed(eeg, montage), index_of(eeg))
    elif montage in ("neighbours", "neighbors"):
        found = _neighbours(eeg)
    elif montage in _SCALP_MONTAGES:
        found = _form(wanted := _SCALP_MONTAGES[montage], _placed(eeg))
    else:
        hint = " For an average reference use wb.rereference, or in a study montage=average."
        raise InputError(unknown("montage", montage, [*_SCALP_MONTAGES, "neighbours"]) + hint)
    if not found:
        raise InputError(
            f"No pair of montage={montage!r} can be formed from the channels {listing(names_of(eeg))}. "
            + _advice(eeg, montage)
        )
    if missing := [pair for pair in map("-".join, wanted) if pair not in found]:
        warn(f"The montage lacks electrodes for {listing(missing, 18)}; these pairs are left out.")
    plus, minus = np.array(list(found.values())).T
    return Pairs(list(found), plus, minus)


def is_intracranial(eeg: xr.DataArray) -> bool:
    """Whether the contacts are the recording, and any scalp leads only accompany them."""
    contacts, leads = (kinds_of(eeg).count(kind) for kind in (CONTACT, ON_SCALP))
    return contacts > 0 and (contacts > leads or max(_share(eeg, name) for name in _CHAINS) < 0.5)


def as_recorded(eeg: xr.DataArray) -> Pairs:
    return _picked(eeg, range(eeg.sizes["channel"]))


def _study_pairs(eeg: xr.DataArray, montage: Montage | None) -> Pairs:
    if montage is not None and montage not in list(_SCALP_MONTAGES):
        return find_pairs(eeg, montage)
    names = np.array(names_of(eeg))
    kinds = np.array(kinds_of(eeg))
    if is_intracranial(eeg):
        if montage is not None:
            warn(_AS_RECORDED)
        for kind, what in ((ON_SCALP, "the scalp leads"), (OTHER, "the other channels")):
            if kind in kinds:
                warn(f"Took the contacts, and left out {what} {listing(names[kinds == kind], 24)}.")
        return _picked(eeg, np.flatnonzero(kinds == CONTACT))
    if montage is None:
        return as_recorded(eeg)
    placed = sum(key[0].upper() in SCALP for key in _placed(eeg))
    if 4 * placed < len(names) and not _share(eeg, str(montage)):
        warn(_AS_RECORDED)
        return as_recorded(eeg)
    if CONTACT in kinds:
        warn(
            f"Took the scalp electrodes, and left out the contacts {listing(names[kinds == CONTACT])}. "
            "For those, use montage=neighbours."
        )
    return find_pairs(eeg, montage)


def split_montage(eeg: xr.DataArray, montage: Montage | None) -> tuple[xr.DataArray, Pairs]:
    """The electrodes that a study needs, and the pairs to form from them.

    With None or a scalp montage, an intracranial recording gives its contacts as recorded. "average" gives
    the contacts, or else the scalp electrodes, against their own average.
    """
    if montage == "average":
        eeg = form_pairs(eeg, _study_pairs(eeg, None))
        if ON_SCALP in kinds_of(eeg) and len(set(kinds_of(eeg))) > 1:
            spare = [
                name for name, kind in zip(names_of(eeg), kinds_of(eeg), strict=True) if kind != ON_SCALP
            ]
            warn(f"Took the scalp electrodes, and left out {listing(spare)}.")
            eeg = as_signal(eeg.drop_sel(channel=spare))
        return (eeg := rereference(eeg)), as_recorded(eeg)
    pairs = _study_pairs(eeg, montage)
    used = np.setdiff1d([pairs.plus, pairs.minus], [-1])
    plus, minus = (np.where(rows < 0, -1, used.searchsorted(rows)) for rows in (pairs.plus, pairs.minus))
    return form_pairs(eeg, _picked(eeg, used)), Pairs(pairs.names, plus, minus)


def form_pairs(eeg: xr.DataArray, pairs: Pairs) -> xr.DataArray:
    recorded = eeg["label"].values
    kinds = kinds_of(eeg)
    labels = [
        recorded[a] if b < 0 else f"{recorded[a] if a >= 0 else 0} minus {recorded[b]}"
        for a, b in zip(pairs.plus, pairs.minus, strict=True)
    ]
    data = eeg.data
    if pairs.names != names_of(eeg):
        kernel = partial(differences, plus=pairs.plus, minus=pairs.minus)
        data = with_context(kernel, data, shape=[len(labels)])
    kinds = [kinds[k] for k in np.where(pairs.plus < 0, pairs.minus, pairs.plus)]
    return make_signal(
        data, eeg.attrs["sfreq"], pairs.names, kinds, labels=labels, start=start_of(eeg), attrs=eeg.attrs
    )


def study_montage(eeg: xr.DataArray, montage: Montage | None) -> xr.DataArray:
    return form_pairs(*split_montage(eeg, montage))


def bipolar(eeg: xr.DataArray, montage: Montage = "longitudinal") -> xr.DataArray:
    """Differences between electrodes, lazily.

    Pairs already in the signal are picked, and those that cannot be formed are left out with one warning.

    Parameters
    ----------
    eeg : a signal.
    montage : for scalp electrodes "longitudinal" (18 pairs), "longitudinal16" (without the midline),
        "transverse" (18) or "neonatal" (12). For contacts "neighbours": consecutive ones of each strip,
        shaft or grid. Or a list such as ["Fp1-F7", "F7-T7"].

    Examples
    --------
    >>> wb.bipolar(eeg, "transverse").sizes["channel"]
    18
    """
    eeg = as_signal(eeg)
    return form_pairs(eeg, find_pairs(eeg, montage))


def chain_neighbours(channels: Sequence[str]) -> list[tuple[int, int]]:
    """Positions of each two pairs that follow each other in a chain, as Fp1-F7 and F7-T7 do."""
    both = {k: own for k, name in enumerate(channels) if len(own := ends(name)) == 2}
    return [(a, b) for a in both for b in both if both[a][1] == both[b][0] and both[a][0] != both[b][1]]
