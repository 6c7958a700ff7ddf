"""Channels and pairs that are flagged as bad, and the signal without them."""

from collections.abc import Sequence

import xarray as xr

from wbench.core.errors import InputError
from wbench.core.kinds import find_channel
from wbench.core.names import ends
from wbench.core.signal import labels_of, names_of
from wbench.formats.selection import named_by
from wbench.preprocess.montage import form_pairs, is_among, picked


def as_pair(given: str, names: Sequence[str], labels: Sequence[str]) -> str | None:
    """The name of the pair that a user means, if these channels have both its electrodes. "T3-T5" gives "T7-P7"."""
    electrodes = list(dict.fromkeys([*names, *(end for name in names for end in ends(name))]))
    spellings = [*labels, *electrodes[len(labels) :]] if len(set(names)) == len(names) else electrodes
    for hyphen in (k for k, letter in enumerate(given) if letter == "-"):
        first = find_channel(given[:hyphen].strip(), electrodes, spellings)
        second = find_channel(given[hyphen + 1 :].strip(), electrodes, spellings)
        if first and second:
            return f"{electrodes[first[0]]}-{electrodes[second[0]]}"
    return None


def without_flagged(eeg: xr.DataArray, flagged: Sequence[str]) -> xr.DataArray:
    """The signal without these channels. Pairs go into attrs["bad_pairs"], so that no montage forms them."""
    names = names_of(eeg)
    labels = labels_of(eeg)
    pairs = [pair for given in flagged if (pair := as_pair(given, names, labels))]
    rows = {row for given in flagged for row in named_by(given, names, labels)}
    rows |= {row for row, name in enumerate(names) if is_among(name, pairs)}
    if len(rows) == len(names):
        raise InputError(
            f"Every channel of {eeg.attrs['source']} is flagged as bad. Exclude it in the catalog."
        )
    if rows:
        eeg = form_pairs(eeg, picked(eeg, [row for row in range(len(names)) if row not in rows]))
    return eeg.assign_attrs(bad_pairs=pairs) if pairs else eeg
