"""The functions that only the notebooks of earlier releases call. Today's notebooks have these steps in their cells.

Each is a thin wrapper that takes the same steps. `check` builds them too, to try parameters before a batch starts.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd
import xarray as xr

from wbench.analysis.results import Results
from wbench.core.errors import InputError, interval, positive
from wbench.core.marks import require_unmarked
from wbench.core.recording import Recording
from wbench.measures.derived import standardise
from wbench.measures.wavelet_chance import chance_band
from wbench.measures.wavelet_correlation import wavelet_correlation
from wbench.preprocess import filters
from wbench.preprocess.artefacts import artefacts, drop_artefacts
from wbench.preprocess.montage import Montage
from wbench.studies.claims import signed_rank_tests
from wbench.studies.cohort import Summaries
from wbench.studies.eigenspectrum import tables
from wbench.studies.eigenspectrum.curves import (
    further_curves,
    is_one_series,
    on_one_axis,
    seizure_free,
    state_means,
)
from wbench.studies.eigenspectrum.onset_rule import epileptiform_channels, slopes
from wbench.studies.steps import (
    Rules,
    at_study_rate,
    call_with,
    in_single_precision,
    rule_names,
    study_channels,
    with_mask,
)

_TESTED = ["largest", "energy"]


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
    """The lazy result that the patient notebook stores as "measures", for its parameters."""
    channels = study_channels(recording, montage, notch)
    eeg = at_study_rate(channels, sfreq)
    rejected = None
    if rules := rule_names(reject, "reject"):
        rejected = artefacts(channels, rules=rules, mains=recording.mains, sfreq=sfreq)
        eeg = drop_artefacts(eeg, rejected.any("channel"))
    result = wavelet_correlation(eeg, window=window, step=step, levels=levels, wavelet=wavelet)
    result = result[["eigenvalue", "energy", "loading", "n_channels"]].assign(
        slopes(
            recording, eeg, window=window, step=step, reference=onset_reference, open_duration=open_duration
        )
    )
    return in_single_precision(with_mask(result, rejected))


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
    """The lazy result that it stores as "chance"."""

    def filtered(eeg: xr.DataArray) -> xr.DataArray:
        return at_study_rate(eeg if notch is None else filters.notch(eeg, notch), sfreq)

    transform: dict[str, Any] = {"window": window, "levels": levels, "wavelet": wavelet}
    band = chance_band(
        recording.clean, montage, surrogates=surrogates, seed=seed, filtered=filtered, **transform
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


def _over_channels(result: xr.Dataset) -> xr.Dataset:
    series = {
        "first_eigenvalue": result["eigenvalue"].sel(mode=1, drop=True),
        "lower_eigenvalue": result["eigenvalue"].sel(mode=slice(4, None)).mean("mode"),
        "energy": result["energy"].mean("channel"),
    }
    return xr.Dataset(series, attrs=result.attrs).compute()


def _selected(
    raw: Results, over: Sequence[float] | None, threshold: float, open_duration: float
) -> xr.Dataset:
    series = {
        recording: curves.assign(
            largest=standardise(curves["first_eigenvalue"], over),
            lower=standardise(curves["lower_eigenvalue"], over),
        )
        for recording, curves in raw.items()
    }
    curves = on_one_axis(series, standardise_over=over, open_duration=open_duration)
    level = curves["largest"].sel(scale=1, drop=True)
    return curves.assign(active=level > threshold, normal=abs(level) <= threshold)


def courses(
    results: Results,
    *,
    standardise_over: Sequence[float] | None = None,
    slope_threshold: float = 2.5,
    subtract_mean: bool = True,
    active_threshold: float = 1.5,
    open_duration: float = 30.0,
) -> xr.Dataset:
    """The patient notebook's `curves`. `selected` (selection, period, window) has its four masks."""
    raw = {recording: _over_channels(result) for recording, result in results.items()}
    select = partial(
        _selected, over=standardise_over, threshold=active_threshold, open_duration=open_duration
    )
    curves = select(raw).assign(further_curves(results))
    curves = curves.assign(
        epileptiform_channels(results, threshold=slope_threshold, subtract_mean=subtract_mean)
    )
    masks = [[curves["active"], curves["normal"]], [curves["ictal"], curves["non_ictal"]]]
    curves["selected"] = ("selection", "period", "window"), masks

    quiet = select(seizure_free(raw, open_duration=open_duration))
    for name in ("largest", "lower", "energy", "active", "normal"):
        curves[f"quiet_{name}"] = quiet[name].variable
    curves = curves.assign_coords(selection=["eigenvalue", "annotation"], period=["active", "normal"])
    return curves.assign_attrs(is_one_series=standardise_over is None and is_one_series(results))


def _means(curves: xr.Dataset) -> xr.Dataset:
    periods = curves[["active", "normal"]].to_dataarray("period")
    return curves[_TESTED].where(periods).mean("window")


def summary(
    curves: xr.Dataset, bands: Results, *, max_lag: float = 20.0, onset_channels: int = 5
) -> xr.Dataset:
    """`tables.for_the_cohort`, from `courses` and each recording's `chance`."""
    names = {name: str(name).removeprefix("quiet_") for name in curves if str(name).startswith("quiet_")}
    quiet = curves[list(names)].rename(names)
    return tables.for_the_cohort(
        curves,
        bands,
        means=_means(curves),
        by_annotation=state_means(curves[_TESTED], curves).rename(state="period"),
        quiet=quiet,
        control=_means(quiet),
        max_lag=max_lag,
        onset_channels=onset_channels,
    )


def table_a1(summaries: Summaries, selection: str = "eigenvalue") -> pd.DataFrame:
    """`tables.means_table` for the selection "eigenvalue" or "annotation"."""
    return tables.means_table(tables.period_means(summaries, selection))


def wilcoxon(summaries: Summaries) -> pd.DataFrame:
    """The `tests_table` of Wilcoxon tests under both selections."""
    tests = [
        signed_rank_tests(tables.period_means(summaries, name), name) for name in ("eigenvalue", "annotation")
    ]
    return pd.concat(tests, ignore_index=True)


def standardised_over(curves: xr.Dataset) -> str:
    """How Fig. 1 is standardised, for its caption."""
    if curves.attrs["is_one_series"]:
        return "over all the files together (the tests standardise each file on its own)"
    return "within each file"


def periods(summaries: Summaries, measure: str) -> Any:
    """Fig. 3 for "largest_eigenvalue", or Fig. 4 for "energy"."""
    from wbench.plotting.periods import plot_periods  # which `check` must not wait for

    selections = {"eigenvalue": "the scale 1 eigenvalue", "annotation": "annotation"}
    first, second = (
        plot_periods(tables.period_means(summaries, name)[measure], title=f"Windows selected by {words}")
        for name, words in selections.items()
    )
    return (first + second).cols(1)
