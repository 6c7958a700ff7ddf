"""Bipolar montages: which pairs can be formed from a signal's channels, and forming them."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
import xarray as xr

from wbench.core.english import listing
from wbench.core.errors import InputError, unknown, warn
from wbench.core.kinds import CONTACT, ON_SCALP, identify
from wbench.core.names import contact, electrodes_of, ends
from wbench.core.signal import as_signal, kinds_of, labels_of, make_signal, names_of, start_of
from wbench.core.streams import with_context
from wbench.preprocess.kernels import differences

_LONGITUDINAL = "Fp1 F7 T7 P7 O1, Fp1 F3 C3 P3 O1, Fp2 F4 C4 P4 O2, Fp2 F8 T8 P8 O2"
_CHAINS = {
    "longitudinal": f"{_LONGITUDINAL}, Fz Cz Pz",
    "longitudinal16": _LONGITUDINAL,
    "transverse": "F7 Fp1 Fp2 F8, F7 F3 Fz F4 F8, T7 C3 Cz C4 T8, P7 P3 Pz P4 P8, P7 O1 O2 P8",
    "neonatal": "Fp1 T7 O1, Fp1 C3 O1, Fp2 C4 O2, Fp2 T8 O2, T7 C3 Cz C4 T8",
}
SCALP_MONTAGES = {
    name: [pair for chain in chains.split(",") for pair in pairwise(chain.split())]
    for name, chains in _CHAINS.items()
}
ZERO = -1  # in place of a row, for a pair that the signal already has
_NEIGHBOURS = ("neighbours", "neighbors")
LONGEST_ROW = 12  # electrodes in a row of the 10-10 system

Montage = str | Sequence[str]
Rows = dict[tuple[str, ...], int]  # from a channel's one or two electrodes to its row
Wanted = list[tuple[str, str]]  # the two electrodes of each pair
Formed = dict[str, tuple[int, int]]  # from a pair's name to the rows to subtract


@dataclass(frozen=True)
class Pairs:
    """Each pair is the signal's row `plus` less its row `minus`. Either may be ZERO."""

    names: list[str]
    plus: np.ndarray
    minus: np.ndarray


def picked(eeg: xr.DataArray, rows: Sequence[int] | np.ndarray) -> Pairs:
    """These channels as they are."""
    names = names_of(eeg)
    return Pairs([names[k] for k in rows], np.array(rows, int), np.full(len(rows), ZERO))


def as_recorded(eeg: xr.DataArray) -> Pairs:
    return picked(eeg, range(eeg.sizes["channel"]))


def note_unused(message: str, channels: Sequence[str]) -> None:
    """Warn that channels were read but are not analysed. The report lists them."""
    warn(message, kind="unused_channels", channels=list(channels))


def _rows(eeg: xr.DataArray, only: str | None = None) -> Rows:
    """The rows of all channels, or of `only` one kind."""
    rows = [k for k, kind in enumerate(kinds_of(eeg)) if only in (None, kind)]
    names = names_of(eeg)
    return dict(zip(electrodes_of([names[k] for k in rows]), rows, strict=True))


def _numbered_on_scalp(eeg: xr.DataArray) -> Rows:
    """The electrodes of a net or cap that only counts them. Its C3 is not the 10-20 system's."""
    rows = _rows(eeg, ON_SCALP)
    places = {electrodes: place for electrodes in rows if (place := contact(electrodes[0]))}
    sizes = Counter(series for series, _ in set(places.values()))
    return {
        electrodes: rows[electrodes]
        for electrodes, (series, _) in places.items()
        if sizes[series] > LONGEST_ROW
    }


def placed_on_scalp(eeg: xr.DataArray) -> Rows:
    """The scalp channels whose names tell where they are."""
    numbered = _numbered_on_scalp(eeg)
    return {electrodes: row for electrodes, row in _rows(eeg, ON_SCALP).items() if electrodes not in numbered}


def _form(wanted: Wanted, rows: Rows) -> Formed:
    """Each pair that the signal has, either way round, or whose electrodes share a reference."""
    references = dict.fromkeys([(), *(electrodes[1:] for electrodes in rows)])

    def rows_for(a: str, b: str) -> tuple[int, int] | None:
        if (a, b) in rows:
            return rows[a, b], ZERO
        if (b, a) in rows:
            return ZERO, rows[b, a]
        for reference in references:
            if (a, *reference) in rows and (b, *reference) in rows:
                return rows[a, *reference], rows[b, *reference]
        return None

    return {f"{a}-{b}": found for a, b in wanted if (found := rows_for(a, b))}


def _listed(eeg: xr.DataArray, montage: Sequence[str]) -> Wanted:
    """The electrodes of a user's pairs, as the signal spells them."""
    if not isinstance(montage, Sequence) or any("-" not in str(pair) for pair in montage):
        raise InputError(f"montage must be a name or a list of pairs such as 'Fp1-F7', got {montage!r}.")
    present = {name for electrodes in _rows(eeg) for name in electrodes}
    on_scalp = {name for electrodes in _rows(eeg, ON_SCALP) for name in electrodes}

    def spelt(name: str) -> str:
        standard = identify([name])[0].name
        would_be_a_contact = standard in present and standard not in on_scalp  # T3 is never the contact T7
        return name if name in present or would_be_a_contact else standard

    def electrodes(pair: str) -> tuple[str, str]:
        """A contact's own name may have a hyphen, so try each one."""
        hyphens = [k for k, letter in enumerate(pair) if letter == "-"]
        readings = [(spelt(pair[:k].strip()), spelt(pair[k + 1 :].strip())) for k in hyphens]
        return max(readings, key=lambda reading: len(present.intersection(reading)))

    return list(dict.fromkeys(electrodes(str(pair)) for pair in montage))


def _neighbours(eeg: xr.DataArray) -> Formed:
    rows = _rows(eeg, CONTACT) or _numbered_on_scalp(eeg)
    shafts: dict[str, dict[int, str]] = defaultdict(dict)  # each one's contacts by number
    for name in (name for electrodes in rows for name in electrodes):
        if place := contact(name):
            shaft, number = place
            shafts[shaft][number] = name
    wanted = [
        (contacts[number], contacts[number + 1])
        for contacts in shafts.values()
        for number in sorted(contacts)
        if number + 1 in contacts
    ]
    formed = _form(wanted, rows)

    used = {row for pair in formed.values() for row in pair}
    unused = [name for row, name in enumerate(names_of(eeg)) if row not in used]
    if formed and unused:
        note_unused(
            f"Left out {listing(unused, 24)}: the montage pairs only neighbouring contacts of one shaft.",
            unused,
        )
    return formed


def share_formed(eeg: xr.DataArray, montage: str) -> float:
    """The share of a scalp montage's pairs that the signal allows."""
    wanted = SCALP_MONTAGES[montage]
    return len(_form(wanted, placed_on_scalp(eeg))) / len(wanted)


def _advice(eeg: xr.DataArray, montage: Montage) -> str:
    fitting = [name for name in SCALP_MONTAGES if share_formed(eeg, name) >= 0.5]
    if CONTACT in kinds_of(eeg) and montage not in _NEIGHBOURS:
        fitting.append("neighbours")
    named = "".join(f"montage={name!r}, " for name in fitting)
    return f"Use {named}a list of pairs, or the channels as recorded (in a study, montage=null)."


def is_among(pair: str, pairs: Sequence[str]) -> bool:
    """Whether it is one of these pairs, either way round."""
    return any(sorted(ends(pair)) == sorted(ends(other)) for other in pairs)


def _unflagged(eeg: xr.DataArray, formed: Formed) -> Formed:
    """Without the pairs in attrs["bad_pairs"], which `recording.clean` has."""
    flagged = eeg.attrs.get("bad_pairs", [])
    kept = {name: rows for name, rows in formed.items() if not is_among(name, flagged)}
    if not kept:
        raise InputError(f"Every pair of the montage is flagged as bad: {listing(formed)}.")
    return kept


def find_pairs(eeg: xr.DataArray, montage: Montage) -> Pairs:
    """Those of the montage's pairs that the signal allows. It warns of the others."""
    if not isinstance(montage, str):
        wanted = _listed(eeg, montage)
        formed = _form(wanted, _rows(eeg))
    elif montage in _NEIGHBOURS:
        wanted = []
        formed = _neighbours(eeg)
    elif montage in SCALP_MONTAGES:
        wanted = SCALP_MONTAGES[montage]
        formed = _form(wanted, placed_on_scalp(eeg))
    else:
        hint = " For an average reference use wb.rereference, or in a study montage=average."
        raise InputError(unknown("montage", montage, [*SCALP_MONTAGES, "neighbours"]) + hint)

    if not formed:
        raise InputError(
            f"No pair of montage={montage!r} can be formed from the channels {listing(names_of(eeg))}. "
            + _advice(eeg, montage)
        )
    missing = [f"{a}-{b}" for a, b in wanted if f"{a}-{b}" not in formed]
    missing = [name for name in missing if not is_among(name, eeg.attrs.get("bad_pairs", []))]
    if missing:
        warn(
            f"The montage lacks electrodes for {listing(missing, 18)}; these pairs are left out.",
            kind="unformed_pairs",
            pairs=missing,
        )
    formed = _unflagged(eeg, formed)
    plus, minus = np.array(list(formed.values())).T
    return Pairs(list(formed), plus, minus)


def _pair_label(labels: Sequence[str], plus: int, minus: int) -> str:
    if minus == ZERO:
        return labels[plus]
    if plus == ZERO:
        return f"0 minus {labels[minus]}"
    return f"{labels[plus]} minus {labels[minus]}"


def form_pairs(eeg: xr.DataArray, pairs: Pairs) -> xr.DataArray:
    """The lazy signal of these pairs."""
    data = eeg.data
    if pairs.names != names_of(eeg):
        kernel = partial(differences, plus=pairs.plus, minus=pairs.minus)
        data = with_context(kernel, data, shape=[len(pairs.names)])
    recorded = labels_of(eeg)
    labels = [_pair_label(recorded, plus, minus) for plus, minus in zip(pairs.plus, pairs.minus, strict=True)]
    kinds = pair_kinds(eeg, pairs)
    return make_signal(
        data, eeg.attrs["sfreq"], pairs.names, kinds, labels=labels, start=start_of(eeg), attrs=eeg.attrs
    )


def pair_kinds(eeg: xr.DataArray, pairs: Pairs) -> list[str]:
    """A pair has the kind of its first channel."""
    kinds = kinds_of(eeg)
    return [kinds[row] for row in np.where(pairs.plus == ZERO, pairs.minus, pairs.plus)]


def bipolar(eeg: xr.DataArray, montage: Montage = "longitudinal") -> xr.DataArray:
    """Differences between electrodes, lazily.

    Pairs already in the signal are picked, and those that cannot be formed are left out with one warning.
    From `recording.clean`, a pair that is flagged as bad is left out too.

    Parameters
    ----------
    eeg : a signal.
    montage : for scalp electrodes "longitudinal" (18 pairs), "longitudinal16" (without the midline),
        "transverse" (18) or "neonatal" (12). For contacts "neighbours": consecutive ones of each strip,
        shaft or grid. Or a list such as ["Fp1-F7", "F7-T7"].

    Returns
    -------
    A lazy signal whose channels are named like "Fp1-F7".

    Examples
    --------
    >>> wb.bipolar(eeg, "transverse").sizes["channel"]
    18
    """
    eeg = as_signal(eeg)
    return form_pairs(eeg, find_pairs(eeg, montage))


def chain_neighbours(channels: Sequence[str]) -> list[tuple[int, int]]:
    """The positions of each two pairs that follow each other in a chain, as Fp1-F7 and F7-T7 do."""
    pairs = {k: ends(name) for k, name in enumerate(channels) if len(ends(name)) == 2}
    return [
        (a, b)
        for a, (a_first, a_second) in pairs.items()
        for b, (b_first, b_second) in pairs.items()
        if a_second == b_first and a_first != b_second
    ]
