"""From one recording to the lazy results that the patient notebook stores."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from wbench.analysis.results import context_of
from wbench.analysis.seizures import STATES, event_spans
from wbench.analysis.timeline import Results
from wbench.core.errors import InputError, listing, unknown, warn
from wbench.core.kinds import find_channel
from wbench.core.signal import stretches_of, text_array
from wbench.core.spans import Spans, recorded_part, within, without
from wbench.datasets.recording import Recording
from wbench.formats.positions import given_positions
from wbench.measures.gabor_crosscorrelation import (
    Freqs,
    chance_level,
    gabor_crosscorrelation,
    pair_crosscorrelation,
)
from wbench.measures.gabor_summary import streamed_summary
from wbench.preprocess import filters
from wbench.preprocess.artefacts import blanked
from wbench.preprocess.filters import below_nyquist, resample
from wbench.preprocess.montage import Montage
from wbench.studies.steps import EPOCH, Rules, call_with, rejected_epochs, study_channels

Labels = str | Sequence[str] | None


def compared(compare: Labels) -> list[str] | None:
    return None if compare is None else [str(label) for label in np.atleast_1d(compare)]


def state_names(compare: Labels) -> tuple[str, ...]:
    return STATES if compare is None else (listing(compared(compare) or []), "rest of the recording")


def prepared(
    recording: Recording, channels: xr.DataArray, sfreq: float | None, notch: float | None, reject: Rules
) -> tuple[xr.DataArray, xr.DataArray | None]:
    """The signal, with NaN where the rules reject a channel, and the mask of that."""
    channels = channels if notch is None else filters.notch(channels, notch)
    eeg = channels if sfreq is None else resample(channels, sfreq)
    rejected = rejected_epochs(recording, channels, eeg, reject)
    return eeg if rejected is None else blanked(eeg, rejected, EPOCH), rejected


def _signal(
    recording: Recording,
    montage: Montage | None,
    sfreq: float | None,
    freqs: Freqs,
    notch: float | None,
    reject: Rules,
) -> tuple[xr.DataArray, xr.DataArray | None]:
    pairs = study_channels(recording, montage, notch)
    for freq in [] if freqs is None else np.ravel(freqs).tolist():  # resampling upwards must not hide this
        below_nyquist("freqs", freq, pairs.attrs["sfreq"])
    return prepared(recording, pairs, sfreq, None, reject)


def state_spans(recording: Recording, compare: Labels, open_duration: float) -> dict[str, Spans]:
    """The compared events, and what is neither such an event nor a seizure."""
    eeg = recording.eeg
    events = recording.events
    if events.empty or not (compare or context_of(recording).is_labelled):
        return {"unlabelled": stretches_of(eeg)}
    chosen = event_spans(events, open_duration, compared(compare))
    if compare is not None and not chosen:
        warn(
            f"{recording.name} has no event labelled {compare!r}. Its labels: {listing(events['label'].unique())}."
        )
    rest = without(stretches_of(eeg), chosen + event_spans(events, open_duration))
    return dict(zip(state_names(compare), (recorded_part(eeg, chosen), rest), strict=True))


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
    """`chance_level` (state, pair, scale), each state's from its own stretches. Lazy."""
    eeg, _ = _signal(recording, montage, sfreq, freqs, notch, reject)
    states = state_spans(recording, compare, open_duration)
    options: Any = {"freqs": freqs, "window": window, "level": level, "surrogates": surrogates, "seed": seed}
    levels = [chance_level(eeg, spans=spans, **options) for spans in states.values()]
    return (
        xr.concat(levels, "state", coords="minimal", compat="override")
        .assign_coords(state=text_array(states))
        .to_dataset()
    )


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
    """`streamed_summary` of the recording, given the result of `chance`. Lazy."""
    eeg, rejected = _signal(recording, montage, sfreq, freqs, notch, reject)
    wcc = gabor_crosscorrelation(eeg, freqs=freqs, window=window)
    spans = state_spans(recording, compare, open_duration)
    masks = [within(wcc["window"].values, own) for own in spans.values()]
    states = xr.DataArray(masks, dims=("state", "window"), coords={"state": list(spans)})
    summary = streamed_summary(wcc, states=states, chance=levels["chance"])
    return summary if rejected is None else summary.assign(rejected=rejected)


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
    """One pair's `wcc` (scale, lag) in the middle epoch of the first state that has any. Lazy.

    Without `pair`, it is the one whose mean max_wcc in that state is highest.
    """
    choices = [
        (
            state,
            recording,
            np.flatnonzero(ds["in_state"].values[state] & np.isfinite(ds["mean"].values).all(axis=0)),
        )
        for recording, ds in results.items()
        for state in range(ds.sizes["state"])
    ]
    state, recording, epochs = min(choices, key=lambda choice: (not len(choice[2]), choice[0]))
    ds = results[recording]
    if pair is None:
        count, total = ds["totals"].sel(total=["epochs", "sum"]).isel(state=state).sum("scale").values
        best = int(np.argmax(total / np.maximum(count, 1)))
        pair = [str(ds[end].values[best]) for end in ("channel_a", "channel_b")]
    eeg, _ = _signal(recording, montage, sfreq, freqs, notch, reject)
    wcc = pair_crosscorrelation(eeg, *pair, freqs=freqs, window=window)
    epoch = wcc.isel(window=epochs[len(epochs) // 2] if len(epochs) else 0)
    return epoch.assign_attrs(recording=recording.name).to_dataset()


def check(recording: Recording, **parameters: Any) -> None:
    """Raise what the patient notebook would raise for these parameters, computing nothing."""
    levels = call_with(chance, recording, **parameters)
    channels = list(dict.fromkeys([*levels["channel_a"].values, *levels["channel_b"].values]))
    if (pair := parameters.get("pair")) is not None:
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise InputError(f"pair must be two channel names, such as [Fp1-F7, F7-T7]; got {pair!r}.")
        for name in (name for name in pair if not find_channel(name, channels, channels)):
            raise InputError(f"pair: {unknown('channel', name, channels)}")
    if (positions := parameters.get("positions")) is not None:
        given_positions(channels, positions)
