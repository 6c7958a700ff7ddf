"""From one recording to the lazy results that the patient notebook stores."""

from collections.abc import Sequence
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from wbench.analysis.seizures import STATES, seizure_spans, state_masks
from wbench.core.blocks import beside
from wbench.core.errors import interval, warn
from wbench.core.folds import fold
from wbench.core.marks import require_unmarked
from wbench.core.recording import Recording
from wbench.core.signal import duration_of, names_of, text_array
from wbench.core.spans import common
from wbench.measures.kernels.backgrounds import BACKGROUND_START
from wbench.measures.labels import scale_coords
from wbench.measures.seizure_features import FEATURES, channel_groups, seizure_features
from wbench.preprocess.artefacts import RULES
from wbench.preprocess.filters import bandpass
from wbench.preprocess.montage import Montage
from wbench.studies.features import moments
from wbench.studies.steps import (
    EPOCH,
    at_study_rate,
    call_with,
    rule_names,
    stored_in_single,
    study_artefacts,
    study_channels,
)


def prepare(
    recording: Recording,
    montage: Montage | None,
    sfreq: float | None,
    band: Sequence[float],
    mains: float | None,
    notch: float | None = None,
    applied: Sequence[str] = RULES,
) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
    """The resampled signal, the band-passed one, and the artefact mask."""
    pairs = study_channels(recording, montage, notch)
    resampled = at_study_rate(pairs, sfreq)
    rejected = study_artefacts(recording, pairs, resampled, mains, applied)
    judged_samples = rejected.sizes["window"] * round(EPOCH * resampled.attrs["sfreq"])
    resampled = resampled.isel(time=slice(judged_samples))
    low, high = interval("band", band)
    return resampled, bandpass(resampled, low, high), rejected


def mention_background(recording: Recording, reference: Sequence[float] | None, open_duration: float) -> None:
    """Warn if the relative features' background holds a seizure, or begins too late for this recording."""
    lead_in = BACKGROUND_START * EPOCH
    seizures = seizure_spans(recording, open_duration)
    if reference is not None:
        start, stop = interval("reference", reference)
        require_unmarked(recording, "reference", (start, stop))
        if common(seizures, [(start, stop)]):
            warn(
                f"{recording.name}: reference=[{start:g}, {stop:g}] overlaps a seizure, which becomes background."
            )
    elif duration_of(recording.eeg) < 2 * lead_in or any(onset < lead_in for onset, _ in seizures):
        warn(
            f"The moving background leaves the relative features undefined for the first {lead_in:g} s, and a "
            "recording is too short for that or has a seizure there. Set `reference` to a seizure-free interval, "
            "as in --set 'reference=[0, 30]'."
        )


def analyse(
    recording: Recording,
    *,
    montage: Montage | None = "longitudinal16",
    sfreq: float | None = 200,
    band: Sequence[float] = (2, 30),
    mains: float | None = None,
    rules: Sequence[str] | None = RULES,
    reference: Sequence[float] | None = None,
    smooth: float | None = 6.0,
    max_lag: float = 0.25,
    groups: Sequence[Sequence[str]] | None = None,
    open_duration: float = 30.0,
    notch: float | None = None,
) -> xr.Dataset:
    """The nine features of one recording, after the study's preprocessing.

    Parameters
    ----------
    recording : one of a cohort's.
    montage : as for `wb.bipolar`; "average"; or None for the channels as recorded.
    sfreq : the rate in Hz to resample to, or None.
    band : the (low, high) Hz of the band-pass filter.
    mains : in Hz, for the artefact rules. By default the recording's, or else both 50 and 60.
    rules : the artefact rules to apply. "blink" and "muscle" may be added.
    reference, smooth, max_lag, groups : as for `wb.seizure_features`.
    open_duration : the seconds that a seizure with no end lasts.
    notch : a mains frequency to remove first, or None.

    Returns
    -------
    The lazy Dataset of `wb.seizure_features`, and the mask `rejected` (rule, channel, window). The mask shows what
    each of the four default rules would reject, whether or not it was applied.
    """
    applied = rule_names("rules", rules)
    _, filtered, rejected = prepare(recording, montage, sfreq, band, mains, notch, applied)
    mention_background(recording, reference, open_duration)
    reject = rejected.sel(rule=applied) if applied else None
    features = seizure_features(
        filtered, smooth=smooth, reference=reference, reject=reject, max_lag=max_lag, groups=groups
    )
    if all(len(group) < 2 for group in channel_groups(names_of(features), groups)):
        warn(
            "MXC and RXC are undefined here. They need the longitudinal montage, or channels named in `groups`.",
            kind="no_channel_groups",
        )
    return stored_in_single(features.assign(rejected=rejected.assign_coords(window=features["window"])))


def _rejection_counts(features: xr.Dataset, ictal: da.Array) -> xr.Dataset:
    """How many channel-epochs were recorded, and how many of those each rule and any rule rejects."""
    rejected = features["rejected"]
    usable = features["RSE"].isel(scale=0, drop=True).notnull()
    masks = xr.Dataset(
        {"rejected": rejected, "any": rejected.any("rule"), "present": usable | rejected.any("rule")}
    )
    in_seizures = masks & xr.DataArray(ictal, dims="window")
    counts = xr.concat([in_seizures, masks], "within", data_vars="all").sum(["channel", "window"])
    return counts.assign_coords(within=text_array(["seizures", "all"]))


def summarise(recording: Recording, features: xr.Dataset, *, open_duration: float = 30.0) -> xr.Dataset:
    """Reduce one recording's features to what the correlations need, so that any number of hours can be pooled.

    Parameters
    ----------
    recording : one of a cohort's.
    features : its result of `analyse`.
    open_duration : the seconds that a seizure with no end lasts.

    Returns
    -------
    A lazy Dataset. `moments` (moment, state, scale, feature, feature_b) has each pair's count, mean, sum of squares
    and sum of products. `present`, `rejected` and `any` count channel-epochs for `tables.rejection`.
    """
    series = [da.asarray(features[name].transpose("channel", "scale", "window").data) for name in FEATURES]
    masks = state_masks(features["window"].values, recording, open_duration)
    states = beside(series[0], np.array([masks[state] for state in STATES]))
    coords: dict[Any, Any] = {
        "moment": text_array(["count", "mean", "squares", "products"]),
        "state": text_array(STATES),
        "feature": text_array(FEATURES),
        "feature_b": text_array(FEATURES),
        **scale_coords(features),
    }
    dims = "moment", "state", "scale", "feature", "feature_b"
    pooled = fold(moments.by_state, moments.merge, states, *series, shape=[len(coords[dim]) for dim in dims])
    counts = _rejection_counts(features, beside(series[0], masks["seizure"]))
    return counts.assign_coords(coords).assign(moments=(dims, pooled))


def check(recording: Recording, **parameters: Any) -> None:
    """Raise what the patient notebook would raise for these parameters, computing nothing."""
    call_with(analyse, recording, **parameters)
