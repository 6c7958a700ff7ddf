"""From one recording to the lazy results that the patient notebook stores."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from wbench.core.errors import InputError, interval, positive
from wbench.core.marks import require_unmarked
from wbench.core.recording import Recording
from wbench.measures.wavelet_chance import band_of_pairs
from wbench.measures.wavelet_correlation import wavelet_correlation
from wbench.preprocess.artefacts import drop_artefacts
from wbench.preprocess.montage import Montage
from wbench.studies.eigenspectrum.onset_rule import rule_inputs
from wbench.studies.steps import (
    Rules,
    at_study_rate,
    call_with,
    rejected_epochs,
    stored_in_single,
    study_channels,
    study_electrodes,
)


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
    """The study's measures for one recording.

    Parameters
    ----------
    recording : one of a cohort's.
    montage : as for `wb.bipolar`; "average"; or None for the channels as recorded.
    sfreq : the rate in Hz to resample to, or None.
    window, step, levels, wavelet : as for `wb.wavelet_correlation`.
    onset_reference : the (start, stop) seconds against which the onset rule judges slopes. By default the first
        minute without a seizure or a gap.
    open_duration : the seconds that a seizure with no end lasts.
    notch : a mains frequency to remove first, or None.
    reject : True, or a list of artefact rules. A window in which they reject any channel is dropped whole, because
        eigenvalues of different numbers of channels do not compare.

    Returns
    -------
    A lazy Dataset: `eigenvalue`, `energy`, `loading` and `n_channels` of `wb.wavelet_correlation`, the onset rule's
    `slope` and `quiet_slope`, and with `reject` the mask `rejected`.
    """
    pairs = study_channels(recording, montage, notch)
    eeg = at_study_rate(pairs, sfreq)
    rejected = rejected_epochs(recording, pairs, eeg, reject)
    if rejected is not None:
        eeg = drop_artefacts(eeg, rejected.any("channel"))

    result = wavelet_correlation(eeg, window=window, step=step, levels=levels, wavelet=wavelet)
    result = result[["eigenvalue", "energy", "loading", "n_channels"]]
    if rejected is not None:
        result = result.assign(rejected=rejected.rename(window="epoch"))
    result = result.assign(rule_inputs(recording, eeg, window, step, onset_reference, open_duration))
    return stored_in_single(result)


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
    """The eigenvalues' chance band, for the signal that `analyse` takes.

    Parameters
    ----------
    recording, montage, sfreq, window, levels, wavelet, notch : as for `analyse`.
    surrogates, seed : as for `chance_band`.

    Returns
    -------
    A lazy Dataset with `chance` (mode, scale, bound).
    """
    electrodes, pairs = study_electrodes(recording, montage, notch)
    electrodes = at_study_rate(electrodes, sfreq)
    band = band_of_pairs(
        electrodes, pairs, window=window, levels=levels, wavelet=wavelet, surrogates=surrogates, seed=seed
    )
    return band.to_dataset()


def check(recording: Recording, **parameters: Any) -> None:
    """Raise what the patient notebook would raise for these parameters, computing nothing."""
    times = call_with(analyse, recording, **parameters)["window"]
    call_with(chance, recording, **parameters)
    positive("active_threshold", parameters.get("active_threshold", 1))
    given = parameters.get("standardise_over")
    if given is not None:
        span = interval("standardise_over", given)
        require_unmarked(recording, "standardise_over", span)
        if times.sel(window=slice(*span)).size < 2:
            raise InputError(f"standardise_over={given} holds fewer than 2 of the recording's windows.")
