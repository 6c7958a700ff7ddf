"""Which channels to analyse when the recording may be of any kind: scalp, intracranial, or a numbered cap."""

import numpy as np
import xarray as xr

from wbench.core.english import listing
from wbench.core.errors import warn
from wbench.core.kinds import CONTACT, ON_SCALP, OTHER
from wbench.core.names import SCALP, are_referential
from wbench.core.signal import as_signal, kinds_of, names_of
from wbench.preprocess.montage import (
    SCALP_MONTAGES,
    ZERO,
    Montage,
    Pairs,
    as_recorded,
    find_pairs,
    form_pairs,
    note_unused,
    picked,
    placed_on_scalp,
    share_formed,
)
from wbench.preprocess.reference import rereference


def _note_as_recorded() -> None:
    warn(
        "The electrodes are taken to be outside the 10-20 system, so they are analysed as recorded. "
        "If they are not, give them their 10-20 names, or list them as scalp in the catalog's channel_kinds.",
        kind="as_recorded",
    )


def _names_of_kind(eeg: xr.DataArray, wanted: str) -> list[str]:
    return [name for name, kind in zip(names_of(eeg), kinds_of(eeg), strict=True) if kind == wanted]


def is_intracranial(eeg: xr.DataArray) -> bool:
    """Whether the contacts are the recording, and any scalp leads only accompany them."""
    contacts = kinds_of(eeg).count(CONTACT)
    if not contacts:
        return False
    if contacts > kinds_of(eeg).count(ON_SCALP):
        return True
    return all(share_formed(eeg, montage) < 0.5 for montage in SCALP_MONTAGES)


def _contacts(eeg: xr.DataArray) -> Pairs:
    for kind, described in ((ON_SCALP, "the scalp leads"), (OTHER, "the other channels")):
        unused = _names_of_kind(eeg, kind)
        if unused:
            note_unused(f"Took the contacts, and left out {described} {listing(unused, 24)}.", unused)
    return picked(eeg, [k for k, kind in enumerate(kinds_of(eeg)) if kind == CONTACT])


def only_scalp(eeg: xr.DataArray) -> xr.DataArray:
    """The scalp electrodes, if the signal has any."""
    on_scalp = np.array(kinds_of(eeg)) == ON_SCALP
    if on_scalp.all() or not on_scalp.any():
        return eeg
    unused = names_of(eeg.isel(channel=~on_scalp))
    note_unused(f"Took the scalp electrodes, and left out {listing(unused)}.", unused)
    return as_signal(eeg.isel(channel=on_scalp))


def only_referential(eeg: xr.DataArray) -> xr.DataArray | None:
    """The channels that are an electrode against a shared reference, or None if there are none."""
    referential = are_referential(names_of(eeg))
    if not referential.any():
        return None
    return eeg if referential.all() else as_signal(eeg.isel(channel=referential))


def _chosen_pairs(eeg: xr.DataArray, montage: Montage | None) -> Pairs:
    is_for_scalp = isinstance(montage, str) and montage in SCALP_MONTAGES
    if montage is not None and not is_for_scalp:
        return find_pairs(eeg, montage)
    if is_intracranial(eeg):
        if is_for_scalp:
            _note_as_recorded()
        return _contacts(eeg)
    if montage is None:
        return as_recorded(eeg)

    in_ten_twenty = sum(electrodes[0].upper() in SCALP for electrodes in placed_on_scalp(eeg))
    if in_ten_twenty < eeg.sizes["channel"] / 4 and not share_formed(eeg, str(montage)):
        _note_as_recorded()
        return as_recorded(eeg)
    contacts = _names_of_kind(eeg, CONTACT)
    if contacts:
        note_unused(
            f"Took the scalp electrodes, and left out the contacts {listing(contacts)}. "
            "For those, use montage=neighbours.",
            contacts,
        )
    return find_pairs(eeg, montage)


def split_montage(eeg: xr.DataArray, montage: Montage | None) -> tuple[xr.DataArray, Pairs]:
    """The electrodes that `apply_montage` needs, and the pairs that it forms from them."""
    if montage == "average":
        electrodes = rereference(only_scalp(apply_montage(eeg, None)))
        return electrodes, as_recorded(electrodes)

    pairs = _chosen_pairs(eeg, montage)
    used = np.setdiff1d([pairs.plus, pairs.minus], [ZERO])

    def among_used(rows: np.ndarray) -> np.ndarray:
        return np.where(rows == ZERO, ZERO, used.searchsorted(rows))

    return form_pairs(eeg, picked(eeg, used)), Pairs(
        pairs.names, among_used(pairs.plus), among_used(pairs.minus)
    )


def apply_montage(eeg: xr.DataArray, montage: Montage | None = "longitudinal") -> xr.DataArray:
    """The channels to analyse, whether the recording is from the scalp, from contacts or from a numbered cap.

    It is `bipolar`, but a recording for which a scalp montage makes no sense is taken as it was recorded. An
    intracranial one then gives its contacts, without any scalp leads. A warning says what was left out.

    Parameters
    ----------
    eeg : a signal.
    montage : as for `bipolar`. None keeps the channels as recorded. "average" gives the contacts, or else the scalp
        electrodes, against their own average.

    Returns
    -------
    A lazy signal.

    Examples
    --------
    >>> wb.apply_montage(eeg).sizes["channel"], wb.apply_montage(eeg, "average").sizes["channel"]
    (18, 19)
    """
    electrodes, pairs = split_montage(as_signal(eeg), montage)
    return form_pairs(electrodes, pairs)
