"""Which channels the onset study takes, and on which side each lies."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
import xarray as xr

from wbench.core.arrays import median_known
from wbench.core.english import listing
from wbench.core.errors import InputError, collect_warnings, unknown, warn
from wbench.core.hemispheres import LEFT, RIGHT, contact_sides, shafts_of, sides_by_name
from wbench.core.kinds import CONTACT, ON_SCALP
from wbench.core.signal import kinds_of, names_of
from wbench.measures.band_power import band_power
from wbench.preprocess.channel_choice import apply_montage, only_scalp
from wbench.preprocess.montage import Montage, bipolar
from wbench.preprocess.reference import rereference
from wbench.studies.onset.reading import BASELINE

Hemispheres = Mapping[str, Sequence[str] | str] | None
FEWEST_AVERAGED = 8  # electrodes; the average of fewer mirrors one side's signal into the other
_FEWEST_PAIRS = 9  # of the longitudinal 18
NOISY = 30  # times the median electrode's power


def has_contacts(eeg: xr.DataArray) -> bool:
    """Whether a signal is intracranial.

    Parameters
    ----------
    eeg : a signal.

    Returns
    -------
    True if any channel is a contact.
    """
    return CONTACT in kinds_of(eeg)


def recorded(eeg: xr.DataArray) -> xr.DataArray:
    """The contacts of an intracranial recording, or else the scalp's channels, as they were recorded."""
    return only_scalp(apply_montage(eeg, None))


def without_noisy(eeg: xr.DataArray) -> xr.DataArray:
    """Leave out scalp channels whose baseline has over 30 times the median channel's power.

    Parameters
    ----------
    eeg : an excerpt's signal.

    Returns
    -------
    The same with NaN for those.
    """
    on_scalp = np.array(kinds_of(eeg)) == ON_SCALP
    if on_scalp.sum() < FEWEST_AVERAGED:
        return eeg
    power = median_known(band_power(eeg.sel(time=slice(*BASELINE)), bands=[(2, 30)]).values[:, 0])[:, 0]
    if not (noisy := on_scalp & (power > NOISY * median_known(power[on_scalp]))).any():
        return eeg
    warn(
        f"Left out {listing(np.array(names_of(eeg))[noisy])} where the baseline has over {NOISY} times the "
        "power of the median channel."
    )
    return eeg.copy(data=eeg.data * np.where(noisy, np.nan, 1)[:, None])


def _pairs_formed(eeg: xr.DataArray, montage: str) -> int:
    with collect_warnings([]), suppress(InputError):
        return len(bipolar(eeg, montage))
    return 0


def onset_channels(eeg: xr.DataArray, montage: Montage | None = "auto") -> xr.DataArray:
    """The montage "auto" gives bipolar pairs, because any shared reference carries a focal rhythm to the other side.

    They are the longitudinal montage or neighbouring contacts. If too few can be formed, scalp electrodes
    get their average as the reference, and anything else stays as recorded.

    Parameters
    ----------
    eeg : an excerpt's signal.
    montage : "auto", or as for `wb.apply_montage`.

    Returns
    -------
    The channels to analyse.
    """
    if montage != "auto":
        return apply_montage(eeg, montage)
    eeg = recorded(eeg)
    if has_contacts(eeg):
        return bipolar(eeg, "neighbours") if 2 * _pairs_formed(eeg, "neighbours") >= len(eeg) else eeg
    if _pairs_formed(eeg, "longitudinal") >= _FEWEST_PAIRS:
        return bipolar(eeg)
    with suppress(InputError):  # they are pairs, or each side has its own reference
        return rereference(eeg) if len(eeg) >= FEWEST_AVERAGED else eeg
    return eeg


def given_sides(hemispheres: Hemispheres) -> dict[str, str]:
    """Each shaft's side, as the parameter `hemispheres` gives it."""
    if hemispheres is None:
        return {}
    if not isinstance(hemispheres, Mapping):
        raise InputError(f"hemispheres must be like {{left: [A, B], right: [C]}}, got {hemispheres!r}.")
    sides: dict[str, str] = {}
    for side, shafts in hemispheres.items():
        if side not in (LEFT, RIGHT):
            raise InputError(f"hemispheres: {unknown('side', side, [LEFT, RIGHT])}")
        for shaft in (str(shaft).upper() for shaft in np.atleast_1d(shafts)):
            if sides.setdefault(shaft, side) != side:
                raise InputError(f"hemispheres puts {shaft} on both sides.")
    return sides


def sides_of_contacts(names: Sequence[str], hemispheres: Hemispheres = None) -> np.ndarray:
    """Each contact's side. It says what it had to assume.

    Parameters
    ----------
    names : the channels.
    hemispheres : the shafts on each side, as {"left": [...], "right": [...]}. By default their names may tell.

    Returns
    -------
    "left", "right" or "" for each.
    """
    names = list(map(str, names))
    shafts = list(dict.fromkeys(shaft for channel in shafts_of(names) for shaft in channel))
    if sides := given_sides(hemispheres):
        missing = [shaft for shaft in shafts if shaft not in sides]
        if missing:
            warn(f"hemispheres gives no side for {listing(missing)}.")
    elif sides := sides_by_name(names):
        twin = next(shaft for shaft in shafts if sides[shaft] == LEFT and f"R{shaft[1:]}" in sides)
        warn(
            f"Took L and R in the contacts' names for left and right, as every shaft has one and {twin} and "
            f"R{twin[1:]} mirror each other. If that is wrong, set `hemispheres`."
        )
    return np.array(contact_sides(names, sides))
