"""From one recording to the lazy results that the patient notebook stores."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from wbench.analysis.seizures import event_spans
from wbench.core.errors import InputError, interval, positive
from wbench.core.signal import duration_of, stretches_of
from wbench.core.spans import without
from wbench.core.windows import all_at_once, over_windows, window_grid
from wbench.datasets.recording import Recording
from wbench.measures.kernels import modwt as kernels
from wbench.measures.wavelet_correlation import band_of_pairs, wavelet_correlation
from wbench.preprocess.artefacts import blanked
from wbench.preprocess.filters import at_study_rate
from wbench.preprocess.montage import Montage
from wbench.studies.steps import (
    EPOCH,
    Rules,
    call_with,
    rejected_epochs,
    stored_in_single,
    study_channels,
    study_electrodes,
)

_QUIET_SECONDS = 60.0


def _quiet_interval(
    recording: Recording, given: Sequence[float] | None, window: float, open_duration: float
) -> Any:
    """The onset rule's reference: as given, or the first minute with no gap and no annotated seizure."""
    if given is not None:
        return interval("onset_reference", given)
    quiet = without(stretches_of(recording.eeg), event_spans(recording.events, open_duration))
    best = max(quiet, key=lambda span: min(span[1] - span[0], _QUIET_SECONDS), default=(0, 0))
    return (best[0], min(best[1], best[0] + _QUIET_SECONDS)) if best[1] - best[0] >= window else None


def analyse(
    recording: Recording,
    *,
    montage: Montage | None = "longitudinal",
    sfreq: float | None = 167,
    window: float = 5.0,
    step: float = 1.0,
    levels: int = 5,
    wavelet: str = "la8",
    onset_reference: Sequence[float] | None = None,
    open_duration: float = 30.0,
    notch: float | None = None,
    reject: Rules = None,
) -> xr.Dataset:
    """`wavelet_correlation` without its matrices, and the onset rule's `slope` and `quiet_slope`. Lazy.

    With `reject`, a window in which the rules reject any channel is dropped whole, because eigenvalues of
    different numbers of channels do not compare. The mask is `rejected`.
    """
    pairs = study_channels(recording, montage, notch)
    eeg = at_study_rate(pairs, sfreq)
    if (rejected := rejected_epochs(recording, pairs, eeg, reject)) is not None:
        eeg = blanked(eeg, rejected.any("channel"), EPOCH)
    ds = wavelet_correlation(eeg, window=window, step=step, levels=levels, wavelet=wavelet)
    grid = window_grid(eeg, window, step)
    channels = eeg.sizes["channel"]
    slope = over_windows(partial(kernels.mean_slope, size=grid.size, step=grid.step), eeg, grid, [channels])
    quiet: Any = np.full((channels, 2), np.nan)
    if span := _quiet_interval(recording, onset_reference, window, open_duration):
        first, last = (max(round(edge * grid.sfreq), 0) for edge in span)
        if (samples := eeg.data[:, first:last]).shape[1] < 3:
            raise InputError(
                f"onset_reference={list(span)} is outside the recording (0 to {duration_of(eeg):g} s)."
            )
        quiet = all_at_once(kernels.slope_spread, samples, (channels, 2))
    return stored_in_single(
        ds[["eigenvalue", "energy", "loading", "n_channels"]]
        .assign({} if rejected is None else {"rejected": rejected})
        .assign(
            slope=(
                ("channel", "window"),
                slope,
                {"long_name": "mean absolute first difference", "units": "uV"},
            ),
            quiet_slope=(
                ("channel", "moment"),
                quiet,
                {"long_name": "its mean and deviation in the reference"},
            ),
        )
    )


def chance(
    recording: Recording,
    *,
    montage: Montage | None = "longitudinal",
    sfreq: float | None = 167,
    window: float = 5.0,
    levels: int = 5,
    wavelet: str = "la8",
    surrogates: int = 200,
    seed: int = 0,
    notch: float | None = None,
) -> xr.Dataset:
    """`chance_band` for the signal that `analyse` uses. Lazy."""
    electrodes, pairs = study_electrodes(recording, montage, notch)
    electrodes = at_study_rate(electrodes, sfreq)
    options: Any = {
        "window": window,
        "levels": levels,
        "wavelet": wavelet,
        "surrogates": surrogates,
        "seed": seed,
    }
    return band_of_pairs(electrodes, pairs, **options).to_dataset()


def check(recording: Recording, **parameters: Any) -> None:
    """Raise what the patient notebook would raise for these parameters, computing nothing."""
    times = call_with(analyse, recording, **parameters)["window"]
    call_with(chance, recording, **parameters)
    positive("active_threshold", parameters.get("active_threshold", 1))
    span = parameters.get("standardise_over")
    if span is not None and times.sel(window=slice(*interval("standardise_over", span))).size < 2:
        raise InputError(f"standardise_over={span} holds fewer than 2 of the recording's windows.")
