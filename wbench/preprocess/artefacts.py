"""Rules that reject spoilt epochs, and applying what they reject to a signal."""

from collections.abc import Sequence
from functools import partial, reduce

import dask.array as da
import numpy as np
import xarray as xr

from wbench.core.english import listing
from wbench.core.errors import InputError, positive, unknown, warn
from wbench.core.signal import as_signal, names_of, start_of, text_array
from wbench.core.streams import for_each_sample, with_context
from wbench.core.windows import Grid, over_windows, window_grid, window_length
from wbench.preprocess.artefact_kernels import artefact_rules
from wbench.preprocess.blinks import blinks
from wbench.preprocess.filters import below_nyquist, resample
from wbench.preprocess.montage import chain_neighbours
from wbench.preprocess.muscle import muscle

RULES = ("amplitude", "mains", "phase_reversal", "flat")  # for a failing electrode; the default
ALL_RULES = (*RULES, "blink", "muscle")


def _electrode_rules(
    eeg: xr.DataArray, grid: Grid, mains: float, max_amplitude: float, max_mains: float
) -> da.Array:
    kernel = partial(
        artefact_rules,
        size=grid.size,
        mains=below_nyquist("mains", mains, grid.sfreq) / grid.sfreq,
        max_amplitude=positive("max_amplitude", max_amplitude),
        max_mains=positive("max_mains", max_mains),
        neighbours=chain_neighbours(names_of(eeg)),
    )
    return over_windows(kernel, eeg, grid, (len(RULES), eeg.sizes["channel"]))


def _hums(mains: float | None, sfreq: float) -> list[float]:
    if mains is not None:
        return [mains]
    warn("No mains frequency is given, so both 50 and 60 Hz are checked. The catalog's `mains` can name one.")
    return [50, 60] if sfreq / 2 > 60 else [50]


def _checked(rules: str | Sequence[str]) -> list[str]:
    listed = [rules] if isinstance(rules, str) else rules
    if not isinstance(listed, Sequence) or not listed:
        raise InputError(f"rules must list some of {listing(ALL_RULES)}; got {rules!r}.")
    for rule in listed:
        if rule not in ALL_RULES:
            raise InputError(unknown("rule", rule, ALL_RULES))
    return list(dict.fromkeys(listed))


def artefacts(
    eeg: xr.DataArray,
    *,
    mains: float | None = 50.0,
    window: float = 2.0,
    max_amplitude: float = 1000.0,
    max_mains: float = 300.0,
    rules: str | Sequence[str] = RULES,
    max_blink: float = 50.0,
    max_muscle: float = 10.0,
    sfreq: float | None = None,
) -> xr.DataArray:
    """A lazy mask (rule, channel, window), True where a rule rejects an epoch. Use it before filtering.

    With the epoch's mean removed, the default rules are: `amplitude`, a sample beyond `max_amplitude` uV;
    `mains`, an amplitude above `max_mains` uV at `mains` Hz; `phase_reversal`, mean|a + b| < mean|a| / 2
    for neighbours a, b in a bipolar chain, which rejects both. `flat` marks constant epochs.

    Two more are for the scalp, and apply only if `rules` names them: `blink`, a brief deflection of over `max_blink`
    uV at both Fp1 and Fp2 that is small further back; and `muscle`, over `max_muscle` uV of broadband activity
    from 30 to 70 Hz.

    Parameters
    ----------
    eeg : a signal, usually of bipolar pairs.
    mains : in Hz. None, as `recording.mains` is where it is not known, checks both 50 and 60.
    window : an epoch's seconds.
    max_amplitude, max_mains, max_blink, max_muscle : in uV.
    rules : which of the six to apply.
    sfreq : the rate to which you will resample. If an epoch is not a whole number of samples at both rates, the two
        signals' epochs would drift apart, so the rules then see the resampled one.

    Returns
    -------
    A lazy DataArray (rule, channel, window) of True and False. `drop_artefacts` applies it to a signal.

    References
    ----------
    Kuhlmann, Cook, Fuller, Grayden, Burkitt and Mareels, "Correlation analysis of seizure detection features".

    Examples
    --------
    >>> wb.artefacts(wb.bipolar(eeg), mains=60).dims
    ('rule', 'channel', 'window')
    """
    eeg = as_signal(eeg)
    rules = _checked(rules)
    if sfreq is not None:
        epoch_samples = positive("window", window) * np.array([eeg.attrs["sfreq"], positive("sfreq", sfreq)])
        if (epoch_samples % 1).any():
            eeg = resample(eeg, sfreq)
    grid = window_grid(eeg, window, window)

    names = list(RULES)
    hums = _hums(mains, grid.sfreq)
    masks = [reduce(da.fmax, (_electrode_rules(eeg, grid, hum, max_amplitude, max_mains) for hum in hums))]
    if "blink" in rules:
        names.append("blink")
        masks.append(blinks(eeg, grid, positive("max_blink", max_blink))[None])
    if "muscle" in rules:
        names.append("muscle")
        masks.append(muscle(eeg, grid, positive("max_muscle", max_muscle))[None])

    rejected = xr.DataArray(
        da.concatenate(masks) > 0,
        dims=("rule", "channel", "window"),
        coords={"rule": text_array(names), "channel": text_array(names_of(eeg)), "window": grid.centres},
        name="rejected",
        attrs={
            "mains": hums if mains is None else mains,
            "window": window,
            "max_amplitude": max_amplitude,
            "max_mains": max_mains,
        },
    )
    return rejected if rules == names else rejected.sel(rule=rules)


def _by_channel(mask: xr.DataArray, channels: list[str]) -> xr.DataArray:
    """(channel, window) in the signal's order, or (window) for all its channels alike."""
    mask = mask.any([dim for dim in mask.dims if dim not in ("channel", "window")], keep_attrs=True)
    if "channel" not in mask.coords:
        return mask
    if "channel" not in mask.dims:
        mask = mask.expand_dims("channel")
    missing = [name for name in channels if name not in names_of(mask)]
    if missing:
        raise InputError(
            f"The mask has no channel {missing[0]!r}. Make it from the same montage, or drop whole epochs "
            "with mask.any('channel')."
        )
    return mask.sel(channel=channels).transpose("channel", "window")


def _blank(x: np.ndarray, mask: np.ndarray) -> np.ndarray:
    return np.where(mask > 0, np.nan, x)


def drop_artefacts(eeg: xr.DataArray, mask: xr.DataArray) -> xr.DataArray:
    """The signal with NaN in the epochs that a mask rejects, so that any measure of it leaves them out.

    Parameters
    ----------
    eeg : a signal. It may have been filtered or resampled since the mask was made.
    mask : from `artefacts`, or a part of that. An epoch goes if any of its rules rejects it. With
        `mask.any("channel")` it goes from every channel, as measures across channels need.

    Returns
    -------
    A lazy signal. Samples beyond the mask's epochs stay.

    Examples
    --------
    >>> pairs = wb.bipolar(eeg)
    >>> wb.drop_artefacts(pairs, wb.artefacts(pairs, rules=["amplitude", "blink"])).dims
    ('channel', 'time')
    """
    eeg = as_signal(eeg)
    is_mask = isinstance(mask, xr.DataArray) and mask.dtype == bool and mask.sizes.get("window", 0) > 0
    length = window_length(mask) if is_mask else None
    if length is None or not np.allclose(np.diff(mask["window"].values), length):
        raise InputError(
            "mask must be True or False for epochs that follow each other, as `artefacts` gives."
        )

    sfreq = eeg.attrs["sfreq"]
    lead = start_of(eeg) - (float(mask["window"][0]) - length / 2)
    rejected = da.atleast_2d(da.asarray(_by_channel(mask, names_of(eeg)).data))
    spread = for_each_sample(rejected, length * sfreq, lead * sfreq, eeg.data.chunks[-1])
    return eeg.copy(data=with_context(_blank, eeg.data, spread))
