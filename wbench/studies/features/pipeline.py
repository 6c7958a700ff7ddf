"""From one recording to the lazy results that the patient notebook stores."""

from collections.abc import Sequence
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from wbench.analysis.results import context_of
from wbench.analysis.seizures import STATES, event_spans, state_masks
from wbench.core.errors import interval, warn
from wbench.core.signal import duration_of, names_of, text_array
from wbench.core.windows import beside, fold
from wbench.datasets.recording import Recording
from wbench.measures.kernels.backgrounds import BACKGROUND_START
from wbench.measures.labels import scale_coords
from wbench.measures.seizure_features import FEATURES, channel_groups, seizure_features
from wbench.preprocess.artefacts import RULES
from wbench.preprocess.filters import at_study_rate, bandpass
from wbench.preprocess.montage import Montage
from wbench.studies.features import moments
from wbench.studies.steps import (
    EPOCH,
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
) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
    """The resampled signal, the band-passed one, and the artefact mask."""
    pairs = study_channels(recording, montage, notch)
    resampled = at_study_rate(pairs, sfreq)
    rejected = study_artefacts(recording, pairs, resampled, mains)
    resampled = resampled.isel(time=slice(rejected.sizes["window"] * round(EPOCH * resampled.attrs["sfreq"])))
    return resampled, bandpass(resampled, *interval("band", band)), rejected


def mention_background(recording: Recording, reference: Sequence[float] | None, open_duration: float) -> None:
    lead_in = BACKGROUND_START * EPOCH
    seizures = event_spans(recording.events, open_duration)
    if reference is not None:
        start, stop = interval("reference", reference)
        if any(onset < stop and end > start for onset, end in seizures):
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
    """The nine features after the study's preprocessing, and the mask `rejected`. Lazy.

    Only the artefact `rules` named are applied, but the mask shows what each of the four would reject.
    """
    applied = rule_names("rules", rules)
    _, filtered, rejected = prepare(recording, montage, sfreq, band, mains, notch)
    mention_background(recording, reference, open_duration)
    reject = rejected.sel(rule=applied) if applied else None
    ds = seizure_features(
        filtered, smooth=smooth, reference=reference, reject=reject, max_lag=max_lag, groups=groups
    )
    if max(map(len, channel_groups(names_of(ds), groups))) < 2:
        warn(
            "MXC and RXC are undefined here. They need the longitudinal montage, or channels named in `groups`."
        )
    return stored_in_single(ds.assign(rejected=rejected.assign_coords(window=ds["window"])))


def summarise(recording: Recording, features: xr.Dataset, *, open_duration: float = 30.0) -> xr.Dataset:
    """Mergeable `moments` of every feature pair by state, and how many channel-epochs each rule rejects. Lazy."""
    series = [da.asarray(features[name].transpose("channel", "scale", "window").data) for name in FEATURES]
    masks = state_masks(features["window"].values, context_of(recording), open_duration)
    states = beside(series[0], np.array([masks[name] for name in STATES]))
    shape = (4, len(STATES), features.sizes["scale"], len(FEATURES), len(FEATURES))
    rejected = features["rejected"]
    usable = features["RSE"].isel(scale=0, drop=True).notnull()
    ictal = xr.DataArray(beside(series[0], masks["seizure"]), dims="window")
    counted = xr.Dataset(
        {"rejected": rejected, "any": rejected.any("rule"), "present": usable | rejected.any("rule")}
    )
    counts = xr.concat([counted & ictal, counted], "within", data_vars="all").sum(["channel", "window"])
    pooled = fold(moments.by_state, moments.merge, states, *series, shape=shape)
    counts = counts.assign_coords(scale_coords(features))
    return counts.assign(
        moments=(("moment", "state", "scale", "feature", "feature_b"), pooled)
    ).assign_coords(
        within=text_array(["seizures", "all"]),
        moment=text_array(["count", "mean", "squares", "products"]),
        state=text_array(STATES),
        feature=text_array(FEATURES),
        feature_b=text_array(FEATURES),
    )


def check(recording: Recording, **parameters: Any) -> None:
    """Raise what the patient notebook would raise for these parameters, computing nothing."""
    call_with(analyse, recording, **parameters)
