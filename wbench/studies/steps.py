"""What the studies' notebooks share: their parameters, what they store, and their notes on the signal."""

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
from wbench.preprocess.artefacts import ALL_RULES, RULES
from wbench.preprocess.channel_choice import apply_montage
from wbench.preprocess.montage import Montage

EPOCH = 2.0  # s, for the artefact rules
Rules = bool | str | Sequence[str] | None
_LOUD_HUM = 0.25  # of the power from 40 to 80 Hz


def call_with(step: Callable[..., Any], /, *arguments: Any, **parameters: Any) -> Any:
    """Call a step with those of a notebook's parameters that it takes."""
    takes = inspect.signature(step).parameters
    return step(*arguments, **{name: value for name, value in parameters.items() if name in takes})


def in_single_precision(result: xr.Dataset) -> xr.Dataset:
    """Ask the store to keep the measures along `window` to about seven digits, which halves their size.

    Parameters
    ----------
    result : what a step of `run.compute` is about to return.

    Returns
    -------
    The same values.
    """
    result = result.copy()
    for array in result.data_vars.values():
        if "window" in array.dims and array.dtype == "float64":
            array.encoding["store_in_single"] = True
    return result


def with_mask(result: xr.Dataset, rejected: xr.DataArray | None) -> xr.Dataset:
    """Add what the artefact rules rejected to a result, for the run's account of what was left out.

    Parameters
    ----------
    result : what a step of `run.compute` is about to return.
    rejected : a mask of `wb.artefacts`, or None.

    Returns
    -------
    The result, with `rejected` (channel, epoch) if there is a mask.
    """
    if rejected is None:
        return result
    by_any_rule = rejected.any("rule", keep_attrs=True).assign_attrs(applied=rejected["rule"].values.tolist())
    return result.assign(rejected=by_any_rule.rename(window="epoch"))


def rule_names(rules: Rules, parameter: str = "rules") -> list[str]:
    """The artefact rules that a notebook's parameter asks for.

    Parameters
    ----------
    rules : True for the default four, one name, a list of names, or None.
    parameter : its name. "reject" never gives "flat", as every measure leaves out a flat channel anyway.

    Returns
    -------
    A list for `wb.artefacts`, which may be empty.
    """
    listed: Any = rules
    if rules is True:
        listed = RULES
    elif isinstance(rules, str):
        listed = [rules]
    elif not rules:
        listed = []
    if not isinstance(listed, Sequence):
        raise InputError(f"{parameter} must be true, or a list of artefact rules; got {rules!r}.")
    for rule in listed:
        if rule not in ALL_RULES:
            raise InputError(f"{parameter}: {unknown('rule', rule, ALL_RULES)}")
    return [rule for rule in listed if rule != "flat" or parameter != "reject"]


def study_channels(recording: Recording, montage: Montage | None, notch: float | None) -> xr.DataArray:
    """The channels of a montage, without mains hum if `notch` names it."""
    channels = apply_montage(recording.clean, montage)
    return channels if notch is None else filters.notch(channels, notch)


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
