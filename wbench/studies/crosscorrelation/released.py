"""The functions that only the notebooks of earlier releases call. Today's notebooks have these steps in their cells.

Each is a thin wrapper that takes the same steps. `check` builds them too, to try parameters before a batch starts.
"""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import xarray as xr

from wbench.analysis.results import Results
from wbench.core.errors import InputError, unknown
from wbench.core.kinds import find_channel
from wbench.core.recording import Recording
from wbench.formats.positions import given_positions
from wbench.measures.gabor_chance import chance_level
from wbench.measures.gabor_crosscorrelation import (
    Freqs,
    frequencies,
    gabor_crosscorrelation,
    pair_crosscorrelation,
)
from wbench.measures.gabor_summary import streamed_summary
from wbench.preprocess import filters
from wbench.preprocess.artefacts import artefacts, drop_artefacts
from wbench.preprocess.channel_choice import apply_montage
from wbench.preprocess.montage import Montage
from wbench.studies.claims import signed_rank_tests
from wbench.studies.cohort import Summaries
from wbench.studies.crosscorrelation.example import example_epoch
from wbench.studies.crosscorrelation.states import Labels, by_state, state_masks, state_spans
from wbench.studies.steps import Rules, call_with, rule_names, with_mask


def prepared(
    recording: Recording, channels: xr.DataArray, *, sfreq: float | None, notch: float | None, reject: Rules
) -> tuple[xr.DataArray, xr.DataArray | None]:
    """The signal, with NaN where the rules reject a channel, and the mask of that."""
    if notch is not None:
        channels = filters.notch(channels, notch)
    eeg = channels if sfreq is None else filters.resample(channels, sfreq)
    rules = rule_names(reject, "reject")
    if not rules:
        return eeg, None
    rejected = artefacts(channels, rules=rules, mains=recording.mains, sfreq=sfreq)
    return drop_artefacts(eeg, rejected), rejected


def _signal(
    recording: Recording, montage: Montage | None, freqs: Freqs, **steps: Any
) -> tuple[xr.DataArray, xr.DataArray | None]:
    channels = apply_montage(recording.clean, montage)
    if freqs is not None:  # at the recorded rate, as resampling upwards would hide the fault
        for freq in frequencies(freqs).tolist():
            filters.below_nyquist("freqs", freq, channels.attrs["sfreq"])
    return prepared(recording, channels, **steps)


def chance(
    recording: Recording,
    *,
    montage: Montage | None = "longitudinal",
    sfreq: float | None = 200,
    freqs: Freqs = None,
    window: float = 2.0,
    compare: Labels = None,
    open_duration: float = 30.0,
    level: float = 0.95,
    surrogates: int = 100,
    seed: int = 0,
    notch: float | None = None,
    reject: Rules = None,
) -> xr.Dataset:
    """The lazy result that the patient notebook stores as "chance", for its parameters."""
    eeg, _ = _signal(recording, montage, freqs, sfreq=sfreq, notch=notch, reject=reject)
    levels = {
        state: chance_level(
            eeg, spans=spans, freqs=freqs, window=window, level=level, surrogates=surrogates, seed=seed
        )
        for state, spans in state_spans(recording, compare, open_duration).items()
    }
    return by_state(levels).to_dataset()


def analyse(
    recording: Recording,
    levels: xr.Dataset,
    *,
    montage: Montage | None = "longitudinal",
    sfreq: float | None = 200,
    freqs: Freqs = None,
    window: float = 2.0,
    compare: Labels = None,
    open_duration: float = 30.0,
    notch: float | None = None,
    reject: Rules = None,
) -> xr.Dataset:
    """The lazy result that it stores as "measures", given that of `chance`."""
    eeg, rejected = _signal(recording, montage, freqs, sfreq=sfreq, notch=notch, reject=reject)
    wcc = gabor_crosscorrelation(eeg, freqs=freqs, window=window)
    states = state_masks(state_spans(recording, compare, open_duration), wcc)
    return with_mask(streamed_summary(wcc, states=states, chance=levels["chance"]), rejected)


def example_pair(
    results: Results,
    pair: Sequence[str] | None = None,
    *,
    montage: Montage | None = "longitudinal",
    sfreq: float | None = 200,
    freqs: Freqs = None,
    window: float = 2.0,
    notch: float | None = None,
    reject: Rules = None,
) -> xr.Dataset:
    """The lazy result that it stores as "example": one pair's `wcc` (scale, lag) in one epoch."""
    recording, epoch, pair = example_epoch(results, pair)
    eeg, _ = _signal(recording, montage, freqs, sfreq=sfreq, notch=notch, reject=reject)
    wcc = pair_crosscorrelation(eeg, *pair, freqs=freqs, window=window)
    return wcc.isel(window=epoch).assign_attrs(recording=recording.name).to_dataset()


def check(recording: Recording, **parameters: Any) -> None:
    """Raise what the patient notebook would raise for these parameters, computing nothing."""
    levels = call_with(chance, recording, **parameters)
    channels = list(dict.fromkeys([*levels["channel_a"].values, *levels["channel_b"].values]))
    pair = parameters.get("pair")
    if pair is not None:
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise InputError(f"pair must be two channel names, such as [Fp1-F7, F7-T7]; got {pair!r}.")
        for name in pair:
            if not find_channel(name, channels, channels):
                raise InputError(f"pair: {unknown('channel', name, channels)}")
    if parameters.get("positions") is not None:
        given_positions(channels, parameters["positions"])


def wilcoxon(summaries: Summaries) -> pd.DataFrame:
    """The `tests_table` of Wilcoxon tests of the `period_means`."""
    from wbench.studies.crosscorrelation.tables import period_means  # which imports this module in turn

    return signed_rank_tests(period_means(summaries), "annotation")
