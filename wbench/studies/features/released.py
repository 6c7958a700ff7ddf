"""The functions that only the notebooks of earlier releases call. Today's notebooks have these steps in their cells.

Each is a thin wrapper that takes the same steps. `check` builds them too, to try parameters before a batch starts.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import stdtr

from wbench.analysis.results import Results
from wbench.analysis.stats import ALPHA
from wbench.core.errors import interval
from wbench.datasets.recording import Recording
from wbench.measures.seizure_features import seizure_features
from wbench.preprocess.artefacts import RULES, artefacts
from wbench.preprocess.filters import bandpass
from wbench.preprocess.montage import Montage
from wbench.studies.claims import signed_rank_tests
from wbench.studies.cohort import Summaries
from wbench.studies.features import pooling, tables
from wbench.studies.features.background import reference_for
from wbench.studies.features.storing import to_store
from wbench.studies.steps import EPOCH, at_study_rate, call_with, rule_names, study_channels


def analyse(
    recording: Recording,
    *,
    montage: Montage | None = "longitudinal16",
    sfreq: float | None = 200,
    band: Sequence[float] = (2, 30),
    mains: float | None = None,
    rules: Sequence[str] | None = RULES,
    reference: Sequence[float] | str | None = None,
    smooth: float | None = 6.0,
    max_lag: float = 0.25,
    groups: Sequence[Sequence[str]] | None = None,
    open_duration: float = 30.0,
    notch: float | None = None,
) -> xr.Dataset:
    """The lazy result that the patient notebook stores as "measures", for its parameters."""
    applied = rule_names(rules)

    def prepare(recording: Recording) -> tuple[xr.DataArray, xr.DataArray]:
        channels = study_channels(recording, montage, notch)
        eeg = at_study_rate(channels, sfreq)
        hum = recording.mains if mains is None else mains
        rejected = artefacts(channels, rules=[*RULES, *applied], mains=hum, sfreq=sfreq)
        eeg = eeg.isel(time=slice(rejected.sizes["window"] * round(EPOCH * eeg.attrs["sfreq"])))
        return bandpass(eeg, *interval("band", band)), rejected

    eeg, rejected = prepare(recording)
    features = seizure_features(
        eeg,
        reject=rejected.sel(rule=applied) if applied else None,
        reference=reference_for(recording, reference, prepare, applied=applied, open_duration=open_duration),
        smooth=smooth,
        max_lag=max_lag,
        groups=groups,
    )
    return to_store(features, rejected, applied=applied, groups=groups)


def check(recording: Recording, **parameters: Any) -> None:
    """Raise what the patient notebook would raise for these parameters, computing nothing."""
    call_with(analyse, recording, **parameters)


def _tested(pooled: xr.Dataset) -> xr.Dataset:
    r = pooled["r"].values
    freedom = pooled["n"].values - 2
    with np.errstate(all="ignore"):
        p = 2 * stdtr(freedom, -np.abs(r) * np.sqrt(freedom / (1 - r**2)))
    dims = pooled["r"].dims
    return pooled.assign(r2=(dims, np.where(p >= ALPHA, 0, r**2)), p=(dims, p))[["r2", "p", "n"]]


def correlations(summaries: Summaries) -> xr.Dataset:
    """The cohort notebook's `r2`, with its `p` and `n`."""
    return _tested(pooling.pool(summaries))


def _pair_means(summaries: Summaries, seed: int) -> list[xr.DataArray]:
    """Of the cohort, and of its resamples."""
    both = pooling.pool(summaries), pooling.pool(summaries, resampled=True, seed=seed)
    return [_tested(pooled)["r2"].mean("scale", skipna=False) for pooled in both]


def _three_way(means: xr.DataArray) -> xr.DataArray:
    x, y, z = pooling.triplets(means)
    first, second, third = (means.sel(feature=a, feature_b=b) for a, b in ((x, y), (x, z), (y, z)))
    return (first + second + third) / 3


def pairs(summaries: Summaries, seed: int = 0) -> pd.DataFrame:
    """`tables.pair_table` of these patients."""
    return tables.pair_table(*_pair_means(summaries, seed))


def triplets(summaries: Summaries, seed: int = 0) -> pd.DataFrame:
    """`tables.triplet_table` of these patients."""
    return tables.triplet_table(*map(_three_way, _pair_means(summaries, seed)))


def wilcoxon(summaries: Summaries) -> pd.DataFrame:
    """The `tests_table` of Wilcoxon tests of the plain means. Today's notebook tests logarithms of the ratios."""
    return signed_rank_tests(tables.period_means(summaries), "annotation")


def over_time(results: Results, *, open_duration: float = 30.0) -> Any:
    """`wb.plot_over_time` of each feature's mean over channels."""
    from wbench.plotting.over_time import plot_over_time  # which `check` must not wait for

    means = {
        recording: ds[pooling.feature_names(ds)].mean("channel", keep_attrs=True)
        for recording, ds in results.items()
    }
    return plot_over_time(means, open_duration=open_duration)
