"""Which channels the onset study takes, and on which side each lies."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
import xarray as xr

from wbench.core.errors import InputError, collect_warnings, listing, unknown, warn
from wbench.core.kinds import CONTACT, ON_SCALP
from wbench.core.names import SCALP, contact
from wbench.core.signal import as_signal, kinds_of, names_of
from wbench.measures.band_power import band_power
from wbench.preprocess.montage import Montage, bipolar, study_montage
from wbench.preprocess.reference import rereference
from wbench.preprocess.referential import are_referential, electrodes_of
from wbench.studies.onset import kernels
from wbench.studies.onset.reading import BASELINE

LEFT = 1
RIGHT = -1
Hemispheres = Mapping[str, Sequence[str] | str] | None
_FEWEST_AVERAGED = 8  # electrodes; the average of fewer mirrors one side's signal into the other
_FEWEST_PAIRS = 9  # of the longitudinal 18
_NOISY = 30  # times the median electrode's power


def has_contacts(eeg: xr.DataArray) -> bool:
    return CONTACT in kinds_of(eeg)


def recorded(eeg: xr.DataArray) -> xr.DataArray:
    """The contacts of an intracranial recording, or else the scalp's channels, as they were recorded."""
    eeg = study_montage(eeg, None)
    on_scalp = np.array(kinds_of(eeg)) == ON_SCALP
    if on_scalp.all() or not on_scalp.any():
        return eeg
    warn(f"Took the scalp electrodes, and left out {listing(np.array(names_of(eeg))[~on_scalp])}.")
    return as_signal(eeg.isel(channel=on_scalp))


def without_noisy(eeg: xr.DataArray) -> xr.DataArray:
    """An excerpt with NaN for scalp channels that are far noisier than the rest throughout the baseline."""
    on_scalp = np.array(kinds_of(eeg)) == ON_SCALP
    if on_scalp.sum() < _FEWEST_AVERAGED:
        return eeg
    power = kernels.median(band_power(eeg.sel(time=slice(*BASELINE)), bands=[(2, 30)]).values[:, 0])[:, 0]
    if not (noisy := on_scalp & (power > _NOISY * kernels.median(power[on_scalp]))).any():
        return eeg
    warn(
        f"Left out {listing(np.array(names_of(eeg))[noisy])} where the baseline has over {_NOISY} times the "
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
    """
    if montage != "auto":
        return study_montage(eeg, montage)
    eeg = recorded(eeg)
    if has_contacts(eeg):
        return bipolar(eeg, "neighbours") if 2 * _pairs_formed(eeg, "neighbours") >= len(eeg) else eeg
    if _pairs_formed(eeg, "longitudinal") >= _FEWEST_PAIRS:
        return bipolar(eeg)
    with suppress(InputError):  # they are pairs, or each side has its own reference
        return rereference(eeg) if len(eeg) >= _FEWEST_AVERAGED else eeg
    return eeg


def _number(electrode: str) -> int:
    """Odd on the left and even on the right. It is 0 on the midline and off the scalp."""
    return (contact(electrode) or ("", 0))[1] if electrode.upper() in SCALP else 0


def _mirrored(electrode: str) -> str:
    if not (number := _number(electrode)):
        return electrode
    return electrode.removesuffix(str(number)) + str(number + 1 if number % 2 else number - 1)


def mirror_pairs(names: Sequence[str]) -> list[tuple[str, str]]:
    """Each left scalp channel that has its mirror image, with that. A pair across the midline has no side."""
    named = dict(zip(map(frozenset, electrodes_of(names)), names, strict=True))
    return [
        (name, mirror)
        for ends, name in named.items()
        if {_number(end) % 2 for end in ends if _number(end)} == {1}
        and (mirror := named.get(frozenset(map(_mirrored, ends))))
    ]


def shafts_of(names: Sequence[str]) -> list[tuple[str, ...]]:
    """The shaft, strip or grid of each of a channel's contacts. A reference that all share is none of them."""
    own = [
        key[:1] if single else key
        for key, single in zip(electrodes_of(names), are_referential(names), strict=True)
    ]
    return [tuple((contact(end) or (end.upper(), 0))[0] for end in key) for key in own]


def given_sides(hemispheres: Hemispheres) -> dict[str, int]:
    if hemispheres is None:
        return {}
    if not isinstance(hemispheres, Mapping):
        raise InputError(f"hemispheres must be like {{left: [A, B], right: [C]}}, got {hemispheres!r}.")
    sides: dict[str, int] = {}
    for side, shafts in hemispheres.items():
        if side not in ("left", "right"):
            raise InputError(f"hemispheres: {unknown('side', side, ['left', 'right'])}")
        for shaft in (str(shaft).upper() for shaft in np.atleast_1d(shafts)):
            if sides.setdefault(shaft, own := LEFT if side == "left" else RIGHT) != own:
                raise InputError(f"hemispheres puts {shaft} on both sides.")
    return sides


def contact_sides(names: Sequence[str], hemispheres: Hemispheres = None) -> np.ndarray:
    """LEFT, RIGHT, or 0 if it is not known.

    An L may mean lateral. So names count only if every shaft's starts with L or R, and some shaft has its twin on
    the other side, as LA has RA.
    """
    each = shafts_of(names)
    sides = given_sides(hemispheres)
    shafts = list(dict.fromkeys(shaft for own in each for shaft in own))
    if sides and (missing := [shaft for shaft in shafts if shaft not in sides]):
        warn(f"hemispheres gives no side for {listing(missing)}.")
    twins = [f"{s} and R{s[1:]}" for s in shafts if s[0] == "L" and f"R{s[1:]}" in shafts]
    if not sides and twins and all(shaft[0] in "LR" for shaft in shafts):
        warn(
            f"Took L and R in the contacts' names for left and right, as every shaft has one and {twins[0]} "
            "mirror each other. If that is wrong, set `hemispheres`."
        )
        sides = {shaft: LEFT if shaft[0] == "L" else RIGHT for shaft in shafts}
    found = [{sides.get(shaft, 0) for shaft in own} for own in each]
    return np.array([own.pop() if len(own) == 1 else 0 for own in found], int)
