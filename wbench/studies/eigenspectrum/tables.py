"""The eigenspectrum study's tables and tests."""

import warnings
from collections.abc import Mapping
from itertools import combinations, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from wbench.analysis.results import Results
from wbench.analysis.seizures import STATES
from wbench.analysis.stats import patient_interval
from wbench.analysis.timeline import by_recording
from wbench.core.arrays import mean_known
from wbench.core.english import counted
from wbench.core.kernels import runs
from wbench.measures.derived import scale_leads
from wbench.measures.labels import band_names, dyadic_scales, in_hertz, with_hertz
from wbench.studies.claims import (
    NOT_TESTED,
    Claim,
    claims_table,
    describe_test,
    judge_test,
    significant,
    study_tests,
)
from wbench.studies.cohort import Summaries, over_patients
from wbench.studies.eigenspectrum.curves import selected_means, state_means
from wbench.studies.eigenspectrum.dynamics import aligned, band_over_time
from wbench.studies.eigenspectrum.onset_rule import rule_score

_PRINTED_RATE = 167  # Hz, of the study's own recordings
_COLUMNS = {"largest_eigenvalue": "largest_eigenvalue_sdu", "energy": "energy"}
_SELECTIONS = {"eigenvalue": "in active windows", "annotation": "in annotated seizures"}
_CLAIMS = [  # the measure, the scale, the claimed sign of its change, and the claim
    ("largest_eigenvalue", 1, +1, "The largest eigenvalue rises at scale 1"),
    ("largest_eigenvalue", 2, +1, "The largest eigenvalue rises at scale 2"),
    ("largest_eigenvalue", 3, 0, "The largest eigenvalue shows no clear change at scale 3"),
    ("largest_eigenvalue", 4, 0, "The largest eigenvalue shows no clear change at scale 4"),
    ("largest_eigenvalue", 5, 0, "The largest eigenvalue shows no clear change at scale 5"),
    ("energy", 1, +1, "The share of energy rises at scale 1"),
    ("energy", 3, -1, "The share of energy falls at scale 3"),
]


def summary(
    curves: xr.Dataset, bands: Results, *, max_lag: float = 20.0, onset_channels: int = 5
) -> xr.Dataset:
    """All that the cohort notebook needs of one patient.

    Parameters
    ----------
    curves : of `courses`.
    bands : of `chance`, for each recording.
    max_lag : seconds, for `scale_leads`.
    onset_channels : how many epileptiform channels the onset rule takes for a seizure.

    Returns
    -------
    A small Dataset. `mean` has the values that are tested, and `windows` how many went into them. `mirror` is the
    correlation of the two standardised curves. `participation`, `share` and `above_chance` are means by state.
    `leads`, `aligned` and `onset_rule` are for the tables and figures of those names.
    """
    excess = curves["eigenvalue"] - band_over_time(curves, bands).sel(bound="high", drop=True)
    series = curves[["participation", "share"]].assign(above_chance=(excess > 0).where(excess.notnull()))
    with warnings.catch_warnings(
        action="ignore", category=RuntimeWarning
    ):  # with few channels `lower` is all NaN
        mirror = xr.corr(curves["largest"], curves["lower"], "window")
    by_state = state_means(series, curves).rename(period="state")
    return by_state.assign(
        mean=selected_means(curves),
        windows=curves["selected"].sum("window"),
        mirror=mirror.drop_attrs(deep=False),
        leads=scale_leads(curves["largest"], max_lag=max_lag),
        aligned=aligned(curves),
        onset_rule=rule_score(curves, onset_channels),
    )


def period_means(summaries: Summaries, selection: str = "annotation") -> xr.Dataset:
    """The means that the tests compare.

    Parameters
    ----------
    summaries : each patient's `summary`.
    selection : "annotation" for the periods "seizure" and "non-seizure", or "eigenvalue" for "active" and "normal".

    Returns
    -------
    The standardised `largest_eigenvalue` and the `energy`, as (patient, period, scale).
    """
    means = over_patients(summaries)["mean"].sel(selection=selection, drop=True).to_dataset("measure")
    return means.assign_coords(period=list(STATES)) if selection == "annotation" else means


def group_means(summaries: Summaries) -> xr.Dataset:
    """The means on which groups of patients are compared.

    Standardising hides differences between patients, so this takes the largest eigenvalue over the number of channels.

    Parameters
    ----------
    summaries : each patient's `summary`.

    Returns
    -------
    `energy` and `largest_eigenvalue_share`, as (patient, period, scale).
    """
    share = over_patients(summaries)["share"].rename(state="period")
    return period_means(summaries).drop_vars("largest_eigenvalue").assign(largest_eigenvalue_share=share)


def table_a1(summaries: Summaries, selection: str = "eigenvalue") -> pd.DataFrame:
    """The study's Table A.1 for these patients.

    Parameters
    ----------
    summaries : each patient's `summary`.
    selection : "eigenvalue" for active and normal windows, or "annotation" for ictal and non-ictal ones.

    Returns
    -------
    A row for each patient, period and scale, with the mean standardised largest eigenvalue and the mean energy.
    """
    means = over_patients(summaries)["mean"].sel(selection=selection).reset_coords(drop=True)
    table = means.to_dataset("measure").to_dataframe(["patient", "period", "scale"]).reset_index()
    if selection == "annotation":
        table = table.replace({"period": {"active": "ictal", "normal": "non-ictal"}})
    return with_hertz(table.rename(columns=_COLUMNS), next(iter(summaries.values())))


def for_print(table: pd.DataFrame) -> pd.DataFrame:
    """Table A.1 laid out as it was printed.

    Parameters
    ----------
    table : of `table_a1`.

    Returns
    -------
    A row for each patient and period, with a column for each measure and scale.
    """
    headings = {"largest_eigenvalue_sdu": "Eigenvalue", "energy": "Energy"}
    wide = table.set_index(["patient", "period", "scale"])[list(headings)].unstack("scale", sort=False)
    wide.columns = [f"{headings[measure]} {scale}" for measure, scale in wide.columns]
    return wide.reset_index()


def published() -> pd.DataFrame:
    """The study's printed Table A.1."""
    return pd.read_csv(Path(__file__).with_name("published.csv"), dtype={"patient": str})


def wilcoxon(summaries: Summaries) -> pd.DataFrame:
    """Wilcoxon tests of the largest eigenvalue and the energy, under both selections of windows.

    Parameters
    ----------
    summaries : each patient's `summary`.

    Returns
    -------
    A row for each selection, measure and scale. The corrections `p_holm` and `p_max_t` cover one selection's rows.
    """
    return pd.concat(
        [study_tests(period_means(summaries, name), name) for name in _SELECTIONS], ignore_index=True
    )


def published_wilcoxon() -> pd.DataFrame:
    """The tests, recomputed from the study's printed Table A.1.

    Returns
    -------
    A table like that of `wilcoxon`.
    """
    printed = published().set_index(["patient", "period", "scale"]).to_xarray()
    means = xr.Dataset({measure: printed[column] for measure, column in _COLUMNS.items()})
    return study_tests(means.assign_coords(dyadic_scales(_PRINTED_RATE, means.sizes["scale"])), "eigenvalue")


def _by_row(tests: pd.DataFrame) -> dict[tuple[str, str, int], Any]:
    return {(test.selection, test.measure, test.scale): test for test in tests.itertuples()}


def _mirror_claim(summaries: Summaries) -> Claim:
    mirror = mean_known(over_patients(summaries)["mirror"].values)
    if np.isfinite(mirror).all():
        found = f"mean r from {mirror.min():.2f} to {mirror.max():.2f} over scales"
        verdict = "agrees, as the fixed trace nearly forces" if (mirror < 0).all() else "disagrees"
    else:
        found = "too few channels"
        verdict = NOT_TESTED
    claim = "The small eigenvalues mirror the largest at every scale"
    return Claim(claim, "shown for one patient", found, verdict, mirror.mean())


def claims(summaries: Summaries) -> pd.DataFrame:
    """The study's claims beside what these patients show.

    Parameters
    ----------
    summaries : each patient's `summary`.

    Returns
    -------
    A row for each claim and selection of windows, with the study's result, ours, a verdict and an effect size.
    """
    ours = _by_row(wilcoxon(summaries))
    printed = _by_row(published_wilcoxon())
    rows = []
    for (measure, scale, direction, statement), (selection, when) in product(_CLAIMS, _SELECTIONS.items()):
        key = selection, measure, scale
        claim = f"{statement}, {when}"
        in_the_study = describe_test(printed[key]) if key in printed else "not tested"
        if key not in ours:
            rows.append(Claim(claim, in_the_study, "no such scale", NOT_TESTED))
            continue
        test = ours[key]
        if key == ("eigenvalue", "largest_eigenvalue", 1):
            verdict = "true by construction: this value picks the windows"
        else:
            verdict = judge_test(test, direction)
        found = f"at {in_hertz(test)}: {describe_test(test)}"
        rows.append(Claim(claim, in_the_study, found, verdict, test.effect_size))
    return claims_table([*rows, _mirror_claim(summaries)])


def onsets(curves: xr.Dataset, channels: int = 5) -> pd.DataFrame:
    """The stretches that the onset rule calls a seizure.

    Parameters
    ----------
    curves : of `courses`.
    channels : how many epileptiform channels that takes.

    Returns
    -------
    A row for each stretch: its recording, its first and last window, and whether it overlaps an annotated seizure.
    """
    rows = []
    for recording, part in by_recording(curves[["count", "selected"]], curves.attrs["timeline"]).items():
        times = part["window"].values
        ictal = part["selected"].sel(selection="annotation", period="active").values
        for first, last in runs(part["count"].values >= channels):
            rows.append((recording.name, times[first], times[last - 1], bool(ictal[first:last].any())))
    return pd.DataFrame(rows, columns=["recording", "start_s", "stop_s", "overlaps_annotated_seizure"])


def _rule_table(scores: Mapping[str, xr.DataArray]) -> pd.DataFrame:
    table = pd.DataFrame({patient: score.to_series() for patient, score in scores.items()}).T
    counts = table.columns.drop(["median_delay_s", "seizure_free_h"])
    return table.astype(dict.fromkeys(counts, int)).rename_axis(index="patient", columns=None).reset_index()


def onset_rule(summaries: Summaries) -> pd.DataFrame:
    """The onset rule against the annotations.

    Parameters
    ----------
    summaries : each patient's `summary`.

    Returns
    -------
    A row for each patient: the seizures that the rule finds, its median delay, and its false alarms.
    """
    return _rule_table({patient: summary["onset_rule"] for patient, summary in summaries.items()})


def describe_onset_rule(scored: pd.DataFrame | xr.Dataset, channels: int = 5) -> str:
    """Say how the onset rule does against the annotations.

    Parameters
    ----------
    scored : the table of `onset_rule`, or one patient's `courses`.
    channels : with `courses`, how many epileptiform channels the rule takes for a seizure.

    Returns
    -------
    A few sentences.
    """
    table = scored if isinstance(scored, pd.DataFrame) else _rule_table({"": rule_score(scored, channels)})
    seizures = int(table["seizures"].sum())
    found = int(table["found"].sum())
    delays = table["median_delay_s"].dropna()
    hours = table["seizure_free_h"].sum()

    if seizures:
        text = (
            f"The study's onset rule finds {found or 'none'} of the {counted(seizures, 'annotated seizure')}"
        )
        if len(delays):
            text += f", with a median delay of {delays.median():.1f} s"
        if len(delays) > 1:
            text += " (the median over patients)"
        text += "."
    else:
        text = "No annotated seizure can be scored against the study's onset rule."
    if found and not len(delays):
        text += " The delay is withheld, as nothing was recorded just before those onsets."
    if found < seizures / 2:
        text += (
            " It needs a steep signal in many channels at once, which a slow or focal rhythm need not give."
        )
    if hours:
        text += f" It has {counted(int(table['false_alarms'].sum()), 'false alarm')} in {hours:.3g} h without seizures."
    return text


def above_chance(summaries: Summaries) -> pd.DataFrame:
    """How often the three largest eigenvalues are above their chance bands.

    Parameters
    ----------
    summaries : each patient's `summary`.

    Returns
    -------
    A row for each state and scale, with those shares of windows and the participation ratio, as means over patients.
    """
    cohort = over_patients(summaries)
    means = cohort[["participation", "above_chance"]].reduce(mean_known, "patient")
    table = xr.Dataset({"band": ("scale", band_names(cohort)), "participation_ratio": means["participation"]})
    for mode in means["mode"].values:
        table[f"mode_{mode}_above_chance"] = means["above_chance"].sel(mode=mode, drop=True)
    return table.reset_coords(drop=True).to_dataframe(["state", "scale"]).reset_index()


def leads(summaries: Summaries, seed: int = 0) -> pd.DataFrame:
    """Which band's largest eigenvalue moves first.

    Parameters
    ----------
    summaries : each patient's `summary`.
    seed : for resampling the patients.

    Returns
    -------
    A row for each two scales: the lag at which the patients' mean correlation peaks, its 95% interval, and that
    correlation. At a positive lag the first scale leads.
    """
    cohort = over_patients(summaries)
    r = cohort["leads"].values  # (patient, scale, scale, lag)
    lags = cohort["lag"].values
    names = band_names(cohort)

    def peak_lag(patients: np.ndarray) -> np.ndarray:
        mean = mean_known(r[patients])
        best = np.nan_to_num(mean, nan=-np.inf).argmax(axis=-1)
        return np.where(np.isnan(mean).all(axis=-1), np.nan, lags[best])

    lag = peak_lag(np.arange(len(r)))
    low, high = patient_interval(peak_lag, len(r), seed=seed)
    peak = np.fmax.reduce(mean_known(r), axis=-1)
    rows = [
        (names[a], names[b], lag[a, b], low[a, b], high[a, b], peak[a, b])
        for a, b in combinations(range(len(names)), 2)
    ]
    return pd.DataFrame(rows, columns=["first", "second", "lag_s", "lag_low_s", "lag_high_s", "r"])


def aligned_courses(summaries: Summaries, seed: int = 0) -> xr.Dataset:
    """The largest eigenvalue's course around onsets and offsets, over patients.

    Parameters
    ----------
    summaries : each patient's `summary`.
    seed : for resampling the patients.

    Returns
    -------
    Arrays (edge, scale, time): the `mean`, how many `patients` have data, and where at least 3 do the 95% interval
    from `low` to `high`.
    """
    courses = over_patients(summaries)["aligned"]
    values = courses.values
    count = np.isfinite(values).sum(axis=0)
    bounds = patient_interval(lambda patients: mean_known(values[patients]), len(values), seed=seed)
    low, high = np.where(count >= 3, bounds, np.nan)
    like = courses.isel(patient=0, drop=True)
    variables = {"mean": mean_known(values), "low": low, "high": high, "patients": count}
    return xr.Dataset({name: (like.dims, array) for name, array in variables.items()}, like.coords)


def describe_patient(patient: xr.Dataset) -> str:
    """Say how many windows each period has, and how the largest eigenvalue changes in seizures.

    Parameters
    ----------
    patient : one patient's `summary`.

    Returns
    -------
    A few sentences.
    """
    active, normal = patient["windows"].sel(selection="eigenvalue").values
    ictal, non_ictal = patient["windows"].sel(selection="annotation").values
    text = f"{active} windows are active and {normal} normal. "
    text += f"{ictal} are ictal and {non_ictal} non-ictal by annotation."
    if not ictal or not non_ictal:
        return text + " Without both, this patient is left out of the tests by annotation."
    means = patient["mean"].sel(selection="annotation", measure="largest_eigenvalue")
    changes = (means.sel(period="active") - means.sel(period="normal")).values
    listed = ", ".join(
        f"{change:+.2f} at {band}" for change, band in zip(changes, band_names(patient), strict=True)
    )
    return f"{text} In seizures the largest eigenvalue changes, in standard deviations, by {listed}."


def describe_tests(tests: pd.DataFrame) -> str:
    """Say what the tests find under each selection of windows.

    Parameters
    ----------
    tests : the table of `wilcoxon`.

    Returns
    -------
    Two sentences.
    """
    by_annotation = significant(tests[tests["selection"] == "annotation"])
    by_eigenvalue = significant(tests[tests["selection"] == "eigenvalue"])
    return (
        f"In annotated seizures, {by_annotation} "
        f"In windows that the scale 1 eigenvalue itself picks, {by_eigenvalue}"
    )
