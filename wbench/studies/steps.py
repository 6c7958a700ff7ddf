"""The steps from a recording to the signal that a study measures, and giving them a notebook's parameters."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from wbench.analysis.seizures import state_masks
from wbench.core.errors import InputError, collect_warnings, unknown, warn
from wbench.core.marks import marked_spans
from wbench.core.recording import Recording
from wbench.core.spans import overlapping, within
from wbench.measures.hum import hum_shares
from wbench.preprocess import filters
from wbench.preprocess.artefacts import ALL_RULES, RULES, artefacts
from wbench.preprocess.channel_choice import split_montage
from wbench.preprocess.montage import Montage, Pairs, form_pairs

EPOCH = 2.0  # s, for the artefact rules
Rules = bool | str | Sequence[str] | None
_LOUD_HUM = 0.25  # of the power from 40 to 80 Hz


def call_with(step: Callable[..., Any], /, *arguments: Any, **parameters: Any) -> Any:
    """Call a step with those of a notebook's parameters that it takes."""
    takes = inspect.signature(step).parameters
    return step(*arguments, **{name: value for name, value in parameters.items() if name in takes})


def stored_in_single(ds: xr.Dataset) -> xr.Dataset:
    """Ask the store to keep the measures along `window` in single precision, which halves their size."""
    ds = ds.copy()
    for array in ds.data_vars.values():
        if "window" in array.dims and array.dtype == "float64":
            array.encoding["store_in_single"] = True
    return ds


def study_electrodes(
    recording: Recording, montage: Montage | None, notch: float | None
) -> tuple[xr.DataArray, Pairs]:
    """The electrodes that a study takes, without mains hum if `notch` names it, and the pairs to form from them."""
    electrodes, pairs = split_montage(recording.clean, montage)
    if notch is not None:
        electrodes = filters.notch(electrodes, notch)
    return electrodes, pairs


def study_channels(recording: Recording, montage: Montage | None, notch: float | None) -> xr.DataArray:
    """The signal of those pairs."""
    electrodes, pairs = study_electrodes(recording, montage, notch)
    return form_pairs(electrodes, pairs)


def at_study_rate(eeg: xr.DataArray, sfreq: float | None) -> xr.DataArray:
    """Resampled so that scales mean the same bands in every recording. None keeps the rate."""
    if sfreq is None:
        return eeg
    resampled = filters.resample(eeg, sfreq)
    recorded = eeg.attrs["sfreq"]
    if recorded <= sfreq / 2:
        raise InputError(
            f"Scale 1 at sfreq={sfreq:g} is {sfreq / 4:g} to {sfreq / 2:g} Hz, above the Nyquist frequency of "
            f"this {recorded:g} Hz recording. Set sfreq to {recorded:g} or less."
        )
    return resampled


def rule_names(name: str, rules: Rules) -> list[str]:
    """The artefact rules that the parameter `name` asks for."""
    if rules is True:
        return list(RULES)
    if not rules and not isinstance(rules, str):
        return []
    listed = [rules] if isinstance(rules, str) else rules
    if not isinstance(listed, Sequence):
        raise InputError(f"{name} must be true, or a list of artefact rules; got {rules!r}.")
    for rule in listed:
        if rule not in ALL_RULES:
            raise InputError(f"{name}: {unknown('rule', rule, ALL_RULES)}")
    return list(listed)


def _mains_to_check(recording: Recording, given: float | None, sfreq: float) -> list[float]:
    mains = recording.mains if given is None else given
    if mains is not None:
        return [mains]
    warn("No mains frequency is given, so both 50 and 60 Hz are checked. The catalog's `mains` can name one.")
    return [50, 60] if sfreq / 2 > 60 else [50]


def study_artefacts(
    recording: Recording,
    channels: xr.DataArray,
    resampled: xr.DataArray,
    mains: float | None,
    applied: Sequence[str],
) -> xr.DataArray:
    """The mask of `artefacts`, for the default rules and any further ones that are `applied`.

    The rules see the signal at its own rate, unless its epochs would drift from those of the resampled one.
    """
    same_epochs = all((EPOCH * signal.attrs["sfreq"]).is_integer() for signal in (channels, resampled))
    checked = channels if same_epochs else resampled
    first, *others = _mains_to_check(recording, mains, checked.attrs["sfreq"])
    rules = [rule for rule in ALL_RULES if rule in RULES or rule in applied]
    rejected = artefacts(checked, mains=first, window=EPOCH, rules=rules)
    for other in others:
        rejected = rejected | artefacts(checked, mains=other, window=EPOCH, rules=rules)
    return rejected.assign_attrs(applied=list(applied))


def rejected_epochs(
    recording: Recording, channels: xr.DataArray, resampled: xr.DataArray, reject: Rules
) -> xr.DataArray | None:
    """A mask (channel, window), or None if no rule applies. A flat channel is left out of every measure anyway."""
    rules = [rule for rule in rule_names("reject", reject) if rule != "flat"]
    if not rules:
        return None
    mask = study_artefacts(recording, channels, resampled, None, rules)
    return mask.sel(rule=rules).any("rule").assign_attrs(applied=rules)


def rejection(results: Mapping[Recording, xr.Dataset], *, open_duration: float = 30.0) -> pd.DataFrame:
    """How much the artefact rules reject.

    Parameters
    ----------
    results : of the study's `analyse`, run with `reject`.
    open_duration : the seconds that a seizure with no end lasts.

    Returns
    -------
    A row for each recording. `any` is the share of its channel-epochs that are rejected, and `epochs_with_any` the
    share of its epochs in which some channel is. `in_seizures` and `outside_seizures` are `any` for each state.
    """
    rows = []
    for recording, result in results.items():
        centres = result["epoch"].values
        judged = within(centres, recording.stretches) & ~overlapping(centres, EPOCH, marked_spans(recording))
        rejected = result["rejected"].transpose("channel", "epoch").values[:, judged]
        if rejected.size:
            states = state_masks(centres[judged], recording, open_duration).values()
            by_state = [rejected[:, state].mean() if state.any() else np.nan for state in states]
            overall = rejected.mean(), rejected.any(axis=0).mean()
            rows.append((recording.name, "all", rejected.size, *overall, *by_state))
    shares = "any", "epochs_with_any", "in_seizures", "outside_seizures"
    return pd.DataFrame(rows, columns=["recording", "epochs", "channel_epochs", *shares])


def describe_hum(
    recordings: Sequence[Recording], montage: Montage | None = None, notch: float | None = None
) -> str:
    """Say how much mains hum there is.

    Loud hum is also warned of, because it is the same in every channel and so passes for synchrony.

    Parameters
    ----------
    recordings : one patient's.
    montage, notch : as for the study's `analyse`.

    Returns
    -------
    A sentence on the recording that has most.
    """
    with collect_warnings([]):  # the study's own steps have told them
        by_recording = [hum_shares(study_channels(recording, montage, notch)) for recording in recordings]
    found = [(share, mains) for shares in by_recording for mains, share in shares.items()]
    if not found:
        return "The rate is too low, or the recording too short, to look for mains hum."
    share, mains = max(found)
    if share >= _LOUD_HUM:
        warn(
            f"Mains hum at {mains:g} Hz dominates the fastest band, where it passes for synchrony. "
            f"Remove it with --set notch={mains:g}."
        )
    where = "in the recording that has most" if len(recordings) > 1 else "in this recording"
    text = f"Mains hum makes up {max(share, 0):.0%} of the power from 40 to 80 Hz {where}"
    return f"{text}, at {mains:g} Hz." if share >= 0.05 else f"{text}."


def shown_channels(montage: Montage | None) -> Callable[[Recording], xr.DataArray]:
    """For the traces above a study's close-up: its channels, with no filter."""

    def channels(recording: Recording) -> xr.DataArray:
        with collect_warnings([]):  # the study's own steps have told them
            return study_channels(recording, montage, None)

    return channels
