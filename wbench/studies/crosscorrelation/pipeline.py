"""From one recording to the lazy results that the patient notebook stores."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from wbench.analysis.results import Results
from wbench.analysis.seizures import STATES, quiet_spans, seizures_of
from wbench.core.english import listing
from wbench.core.errors import InputError, unknown, warn
from wbench.core.kinds import find_channel
from wbench.core.marks import leaves_out, marked_spans, unmarked_spans
from wbench.core.recording import Recording, is_labelled
from wbench.core.signal import text_array
from wbench.core.spans import Spans, common, within, without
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
from wbench.preprocess.artefacts import drop_artefacts
from wbench.preprocess.filters import below_nyquist, resample
from wbench.preprocess.montage import Montage
from wbench.studies.steps import Rules, call_with, rejected_epochs, study_channels

Labels = str | Sequence[str] | None


def compared(compare: Labels) -> list[str] | None:
    """The labels of the events to compare with the rest. None stands for the seizures."""
    return None if compare is None else [str(label) for label in np.atleast_1d(compare)]


def state_names(compare: Labels) -> tuple[str, ...]:
    labels = compared(compare)
    if labels is None:
        return STATES
    return listing(labels), "rest of the recording"


def prepared(
    recording: Recording, channels: xr.DataArray, sfreq: float | None, notch: float | None, reject: Rules
) -> tuple[xr.DataArray, xr.DataArray | None]:
    """The signal, with NaN where the rules reject a channel, and the mask of that."""
    if notch is not None:
        channels = filters.notch(channels, notch)
    eeg = channels if sfreq is None else resample(channels, sfreq)
    rejected = rejected_epochs(recording, channels, eeg, reject)
    if rejected is not None:
        eeg = drop_artefacts(eeg, rejected)
    return eeg, rejected


def _signal(
    recording: Recording,
    montage: Montage | None,
    sfreq: float | None,
    freqs: Freqs,
    notch: float | None,
    reject: Rules,
) -> tuple[xr.DataArray, xr.DataArray | None]:
    pairs = study_channels(recording, montage, notch)
    if freqs is not None:  # at the recorded rate, as resampling upwards would hide the fault
        for freq in frequencies(freqs).tolist():
            below_nyquist("freqs", freq, pairs.attrs["sfreq"])
    return prepared(recording, pairs, sfreq, None, reject)


def state_spans(recording: Recording, compare: Labels, open_duration: float) -> dict[str, Spans]:
    """The spans of each state: the compared events, and what is neither such an event nor a seizure. None is marked."""
    unmarked = unmarked_spans(recording)
    if recording.events.empty or not (compare or is_labelled(recording)):
        return {"unlabelled": unmarked}
    if len(recording.marked) and any(map(leaves_out, compared(compare) or [])):
        raise InputError(
            f"compare={compare!r} names spans that are left out. Set keep_marked to compare them."
        )
    events = seizures_of([recording], open_duration, compared(compare), unrecorded=True)
    if compare is not None and not events:
        labels = listing(recording.events["label"].unique())
        warn(f"{recording.name} has no event labelled {compare!r}. Its labels: {labels}.")
    in_events = common(unmarked, [event.span_in(recording) for event in events])
    rest = quiet_spans([recording], events + seizures_of([recording], open_duration, excluded=True))
    rest = without(rest, marked_spans(recording))
    return dict(zip(state_names(compare), (in_events, rest), strict=True))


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
    """MaxWCC's chance level in each state of one recording, from that state's own stretches.

    Parameters
    ----------
    recording, montage, sfreq, freqs, window, compare, open_duration, notch, reject : as for `analyse`.
    level, surrogates, seed : as for `chance_level`.

    Returns
    -------
    A lazy Dataset with `chance` (state, pair, scale).
    """
    eeg, _ = _signal(recording, montage, sfreq, freqs, notch, reject)
    states = state_spans(recording, compare, open_duration)
    levels = [
        chance_level(
            eeg, spans=spans, freqs=freqs, window=window, level=level, surrogates=surrogates, seed=seed
        )
        for spans in states.values()
    ]
    by_state = xr.concat(levels, "state", coords="minimal", compat="override")
    return by_state.assign_coords(state=text_array(states)).to_dataset()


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
    """The summaries of every pair's MaxWCC in one recording.

    Parameters
    ----------
    recording : one of a cohort's.
    levels : its result of `chance`.
    montage : as for `wb.bipolar`; "average"; or None for the channels as recorded.
    sfreq : the rate in Hz to resample to, or None.
    freqs, window : as for `wb.gabor_crosscorrelation`.
    compare : the labels of the events to compare with the rest. By default the seizures.
    open_duration : the seconds that an event with no end lasts.
    notch : a mains frequency to remove first, or None.
    reject : True, or a list of artefact rules. A rejected epoch is dropped for that channel alone.

    Returns
    -------
    The lazy Dataset of `streamed_summary`, and with `reject` the mask `rejected`.
    """
    eeg, rejected = _signal(recording, montage, sfreq, freqs, notch, reject)
    wcc = gabor_crosscorrelation(eeg, freqs=freqs, window=window)
    by_state = state_spans(recording, compare, open_duration)
    masks = [within(wcc["window"].values, spans) for spans in by_state.values()]
    states = xr.DataArray(masks, dims=("state", "window"), coords={"state": list(by_state)})
    summary = streamed_summary(wcc, states=states, chance=levels["chance"])
    return summary if rejected is None else summary.assign(rejected=rejected.rename(window="epoch"))


def _example_epoch(results: Results) -> tuple[Recording, int, int]:
    """A recording, a state and an epoch: the middle usable one in the first recording that has the earliest state."""
    most_states = max(result.sizes["state"] for result in results.values())
    for state in range(most_states):
        for recording, result in results.items():
            if state < result.sizes["state"]:
                usable = result["in_state"].values[state] & np.isfinite(result["mean"].values).all(axis=0)
                if usable.any():
                    return recording, state, np.flatnonzero(usable)[usable.sum() // 2]
    return next(iter(results)), 0, 0


def _strongest_pair(result: xr.Dataset, state: int) -> list[str]:
    count, total = result["totals"].sel(total=["epochs", "sum"]).isel(state=state).sum("scale").values
    best = int(np.argmax(total / np.maximum(count, 1)))
    return [str(result["channel_a"].values[best]), str(result["channel_b"].values[best])]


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
    """One pair's whole cross-correlation in one epoch: the middle one of the first state that has any.

    Parameters
    ----------
    results : of `analyse`, for each of the patient's recordings.
    pair : two channels. By default the two whose mean MaxWCC in that state is highest.
    montage, sfreq, freqs, window, notch, reject : as for `analyse`.

    Returns
    -------
    A lazy Dataset with `wcc` (scale, lag).
    """
    recording, state, epoch = _example_epoch(results)
    if pair is None:
        pair = _strongest_pair(results[recording], state)
    eeg, _ = _signal(recording, montage, sfreq, freqs, notch, reject)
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
