"""The steps from a recording to the signal that a study measures, and giving them a notebook's parameters."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from wbench.core.errors import InputError, collect_warnings, unknown, warn
from wbench.core.signal import stretches_of
from wbench.core.spans import within
from wbench.datasets.recording import Recording
from wbench.measures.band_power import hum_shares
from wbench.preprocess import filters
from wbench.preprocess.artefacts import RULES, artefacts
from wbench.preprocess.montage import Montage, Pairs, form_pairs, split_montage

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
    electrodes, pairs = split_montage(recording.eeg, montage)
    return electrodes if notch is None else filters.notch(electrodes, notch), pairs


def study_channels(recording: Recording, montage: Montage | None, notch: float | None) -> xr.DataArray:
    return form_pairs(*study_electrodes(recording, montage, notch))


def rule_names(name: str, rules: Rules) -> list[str]:
    listed = list(RULES) if rules is True else [rules] if isinstance(rules, str) else rules or []
    if not isinstance(listed, Sequence):
        raise InputError(f"{name} must be true, or a list of artefact rules; got {rules!r}.")
    for rule in (rule for rule in listed if rule not in RULES):
        raise InputError(f"{name}: {unknown('rule', rule, RULES)}")
    return list(listed)


def study_artefacts(
    recording: Recording, channels: xr.DataArray, resampled: xr.DataArray, mains: float | None
) -> xr.DataArray:
    """The rules see the signal at its own rate, unless its epochs would drift from those of the resampled one."""
    if mains is None and (mains := recording.mains) is None:
        warn(
            "No mains frequency is given, so both 50 and 60 Hz are checked. The catalog's `mains` can name one."
        )
    aligned = all((EPOCH * signal.attrs["sfreq"]).is_integer() for signal in (channels, resampled))
    checked = channels if aligned else resampled
    candidates = (
        [mains] if mains is not None else [f for f in (50, 60) if f < checked.attrs["sfreq"] / 2] or [50]
    )
    rejected = artefacts(checked, mains=candidates[0], window=EPOCH)
    for other in candidates[1:]:
        rejected = rejected | artefacts(checked, mains=other, window=EPOCH)
    return rejected


def rejected_epochs(
    recording: Recording, channels: xr.DataArray, resampled: xr.DataArray, reject: Rules
) -> xr.DataArray | None:
    """(channel, epoch), or None if no rule applies. A flat channel is left out of every measure anyway."""
    if not (rules := [rule for rule in rule_names("reject", reject) if rule != "flat"]):
        return None
    mask = study_artefacts(recording, channels, resampled, None)
    return mask.sel(rule=rules).any("rule").rename(window="epoch")


def rejection(results: Mapping[Recording, xr.Dataset]) -> pd.DataFrame:
    """The share of recorded channel-epochs that the rules reject, and of epochs in which they reject any."""
    rows = []
    for recording, ds in results.items():
        mask = ds["rejected"].transpose("channel", "epoch").values
        times = ds["epoch"].values
        if (recorded := mask[:, within(times, stretches_of(recording.eeg))]).size:
            rows.append((recording.name, "all", recorded.size, recorded.mean(), recorded.any(axis=0).mean()))
    return pd.DataFrame(rows, columns=["recording", "epochs", "channel_epochs", "any", "epochs_with_any"])


def describe_hum(
    recordings: Sequence[Recording], montage: Montage | None = None, notch: float | None = None
) -> str:
    """Loud hum is also warned of, because it is the same in every channel and so passes for synchrony."""
    with collect_warnings([]):  # the study's own steps have told them
        shares = [hum_shares(study_channels(recording, montage, notch)) for recording in recordings]
    if not (found := [(share, mains) for own in shares for mains, share in own.items()]):
        return "The rate is too low, or the recording too short, to look for mains hum."
    share, mains = max(found)
    if share >= _LOUD_HUM:
        warn(
            f"Mains hum at {mains:g} Hz dominates the fastest band, where it passes for synchrony. "
            f"Remove it with --set notch={mains:g}."
        )
    where = "in the recording that has most" if len(recordings) > 1 else "in this recording"
    return f"Mains hum makes up {max(share, 0):.0%} of the power from 40 to 80 Hz {where}" + (
        f", at {mains:g} Hz." if share >= 0.05 else "."
    )


def shown_channels(montage: Montage | None) -> Callable[[Recording], xr.DataArray]:
    """For the traces above a study's close-up: its channels, with no filter."""

    def channels(recording: Recording) -> xr.DataArray:
        with collect_warnings([]):  # the study's own steps have told them
            return study_channels(recording, montage, None)

    return channels
