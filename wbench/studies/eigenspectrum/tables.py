"""The eigenspectrum study's tables and tests."""

import warnings
from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd
import xarray as xr

from wbench.analysis.results import Results
from wbench.analysis.seizures import STATES
from wbench.analysis.stats import patient_interval
from wbench.analysis.timeline import by_recording
from wbench.core.arrays import mean_known, ratio
from wbench.core.english import counted
from wbench.core.errors import warn
from wbench.core.kernels import runs
from wbench.measures.derived import scale_leads
from wbench.measures.labels import band_names, with_hertz
from wbench.studies import kept_in_released
from wbench.studies.claims import (
    as_tests_table,
    signed_rank_tests,
    significant,
)
from wbench.studies.cohort import Summaries, over_patients
from wbench.studies.eigenspectrum.claims import COLUMNS, judged
from wbench.studies.eigenspectrum.claims import published as published
from wbench.studies.eigenspectrum.claims import published_wilcoxon as published_wilcoxon
from wbench.studies.eigenspectrum.curves import state_means
from wbench.studies.eigenspectrum.dynamics import aligned, band_over_time
from wbench.studies.eigenspectrum.onset_rule import rule_score

_PERIODS = ["active", "normal"]  # under the selection "annotation" they stand for ictal and non-ictal
_LABELS = {
    "largest_eigenvalue": {"long_name": "largest eigenvalue", "units": "standard deviations"},
    "energy": {"long_name": "share of the energy", "units": "1"},
}


def _as_array(means: xr.Dataset) -> xr.DataArray:
    """(period, measure, scale)."""
    means = means.rename(largest="largest_eigenvalue").assign_coords(period=_PERIODS)
    return means.to_dataarray("measure").transpose("period", "measure", "scale").drop_attrs(deep=False)


def _mirror(curves: xr.Dataset) -> xr.DataArray:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # `lower` may be all NaN
        return xr.corr(curves["largest"], curves["lower"], "window").drop_attrs(deep=False)


def for_the_cohort(
    curves: xr.Dataset,
    bands: Results,
    *,
    means: xr.Dataset,
    by_annotation: xr.Dataset,
    quiet: xr.Dataset,
    control: xr.Dataset,
    max_lag: float = 20.0,
    onset_channels: int = 5,
) -> xr.Dataset:
    """The patient's summary: all that the cohort notebook needs.

    Parameters
    ----------
    curves : of `on_one_axis`, with the masks `active` and `normal`, and the onset rule's and the further curves.
    bands : each recording's Dataset with the `chance` of `chance_band`.
    means : of `largest` and `energy` (period, scale), in active and in normal windows.
    by_annotation : the same in seizures and outside them.
    quiet, control : like `curves` and `means`, from the seizure-free windows alone.
    max_lag : seconds, for `scale_leads`.
    onset_channels : how many epileptiform channels the onset rule takes for a seizure.

    Returns
    -------
    A small Dataset. `mean` and `control` have the values that are tested, and `windows` how many went into `mean`.
    `active_windows` counts those in each state. `mirror` and `control_mirror` are the correlations of the two
    standardised curves. `participation`, `share` and `above_chance` are means by state. `leads`, `aligned` and
    `onset_rule` are for the tables and figures of those names.
    """
    excess = curves["eigenvalue"] - band_over_time(curves, bands).sel(bound="high", drop=True)
    series = curves[["participation", "share"]].assign(above_chance=(excess > 0).where(excess.notnull()))
    active, normal, ictal, non_ictal = (curves[name].values for name in (*_PERIODS, "ictal", "non_ictal"))
    selections = pd.Index(["eigenvalue", "annotation"], name="selection", dtype=object)
    return state_means(series, curves).assign(
        mean=xr.concat([_as_array(means), _as_array(by_annotation)], selections),
        windows=(("selection", "period"), np.sum([[active, normal], [ictal, non_ictal]], axis=-1)),
        active_windows=("state", np.sum([active & ictal, active & non_ictal], axis=-1)),
        control=_as_array(control),
        mirror=_mirror(curves),
        control_mirror=_mirror(quiet),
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
        "control" gives those two from the seizure-free windows alone.

    Returns
    -------
    The standardised `largest_eigenvalue` and the `energy`, as (patient, period, scale).
    """
    cohort = over_patients(summaries, "mean", "control")
    if selection != "control":
        values = cohort["mean"].sel(selection=selection, drop=True)
    elif "control" in cohort:
        values = cohort["control"]
    else:
        warn("The patients' notebook is of an earlier release, which has no seizure-free control.")
        values = np.nan * cohort["mean"].isel(selection=0, drop=True)
    means = values.to_dataset("measure")
    for name, array in means.data_vars.items():
        array.attrs = _LABELS.get(str(name), {})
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
    share = over_patients(summaries, "share")["share"].rename(state="period")
    return period_means(summaries).drop_vars("largest_eigenvalue").assign(largest_eigenvalue_share=share)


def means_table(means: xr.Dataset) -> pd.DataFrame:
    """Means in the form of the study's Table A.1.

    Parameters
    ----------
    means : as `period_means` gives them.

    Returns
    -------
    A row for each patient, period and scale, with the mean standardised largest eigenvalue and the mean energy.
    """
    table = means.reset_coords(drop=True).to_dataframe(["patient", "period", "scale"]).reset_index()
    table = table.replace({"period": {"seizure": "ictal", "non-seizure": "non-ictal"}})
    return with_hertz(table.rename(columns={"largest": "largest_eigenvalue"}).rename(columns=COLUMNS), means)


def active_windows(summaries: Summaries) -> pd.DataFrame:
    """How many of the windows that the study calls active are in an annotated seizure.

    Parameters
    ----------
    summaries : each patient's `summary`.

    Returns
    -------
    A row for each patient: the `active` windows, and how many of them are `ictal`. `ictal_share` is that share of the
    labelled ones, and `ictal_share_of_all` what windows drawn at random would give.
    """
    cohort = over_patients(summaries, "windows", "active_windows")
    ictal, non_ictal = cohort["windows"].sel(selection="annotation").values.T
    unknown = np.full((len(summaries), len(STATES)), np.nan)
    active_ictal, active_non_ictal = np.transpose(np.asarray(cohort.get("active_windows", unknown)))
    return pd.DataFrame(
        {
            "patient": list(summaries),
            "active": cohort["windows"].sel(selection="eigenvalue", period="active").values,
            "ictal": active_ictal,
            "ictal_share": ratio(active_ictal, active_ictal + active_non_ictal),
            "ictal_share_of_all": ratio(ictal, ictal + non_ictal),
        }
    )


def describe_active(table: pd.DataFrame) -> str:
    """Say how many active windows are ictal.

    Parameters
    ----------
    table : of `active_windows`.

    Returns
    -------
    A sentence.
    """
    known = table.dropna(subset="ictal_share")
    if known.empty:
        return "No active window is known to be in or outside a seizure."
    return (
        f"Of {counted(int(known['active'].sum()), 'active window')}, {int(known['ictal'].sum()):,} are in an annotated "
        f"seizure. In the median patient that is {known['ictal_share'].median():.0%} of the active windows, "
        f"against {known['ictal_share_of_all'].median():.0%} of all windows."
    )


def for_print(table: pd.DataFrame) -> pd.DataFrame:
    """Table A.1 laid out as it was printed.

    Parameters
    ----------
    table : of `means_table`.

    Returns
    -------
    A row for each patient and period, with a column for each measure and scale.
    """
    headings = {"largest_eigenvalue_sdu": "Eigenvalue", "energy": "Energy"}
    wide = table.set_index(["patient", "period", "scale"])[list(headings)].unstack("scale", sort=False)
    wide.columns = [f"{headings[measure]} {scale}" for measure, scale in wide.columns]
    return wide.reset_index()


def claims(
    summaries: Summaries,
    *,
    tests: pd.DataFrame | None = None,
    control: pd.DataFrame | None = None,
    no_change: float = 0.5,
) -> pd.DataFrame:
    """The study's claims beside what these patients show.

    Parameters
    ----------
    summaries : each patient's `summary`.
    tests : the table of `tests_table`, with the selections "eigenvalue" and "annotation". Or else that of
        `wb.compare` for active against normal windows. By default Wilcoxon tests are made, of the control too.
    control : the same test on the seizure-free windows alone. Without it, no claim about active windows agrees.
    no_change : in standard deviations. A claim of no change agrees only if the 95% interval lies this close to zero.

    Returns
    -------
    A row for each claim and selection of windows, with the study's result, ours, a verdict and an effect size.
    `without_seizures` is what the control shows. A claim that holds there, even before any correction, is
    "also found without seizures".
    """
    if tests is None:
        selections = "eigenvalue", "annotation", "control"
        tests = pd.concat([signed_rank_tests(period_means(summaries, name), name) for name in selections])
    tests = as_tests_table(tests, "eigenvalue")
    if control is not None:
        tests = pd.concat([tests, as_tests_table(control, "control").assign(selection="control")])
    return judged(over_patients(summaries, "windows", "mirror", "control_mirror"), tests, no_change)


def onsets(curves: xr.Dataset, channels: int = 5) -> pd.DataFrame:
    """The stretches that the onset rule calls a seizure.

    Parameters
    ----------
    curves : of `on_one_axis`, with those of `epileptiform_channels`.
    channels : how many epileptiform channels that takes.

    Returns
    -------
    A row for each stretch: its recording, its first and last window, and whether it overlaps an annotated seizure.
    """
    rows = []
    for recording, part in by_recording(curves[["count", "ictal"]], curves.attrs["timeline"]).items():
        times = part["window"].values
        ictal = part["ictal"].values
        for first, last in runs(part["count"].values >= channels):
            rows.append((recording.name, times[first], times[last - 1], bool(ictal[first:last].any())))
    return pd.DataFrame(rows, columns=["recording", "start_s", "stop_s", "overlaps_annotated_seizure"])


def _rule_table(scores: Mapping[str, xr.DataArray]) -> pd.DataFrame:
    table = pd.DataFrame({patient: score.to_series() for patient, score in scores.items()}).T
    counts = table.columns.drop(["median_delay_s", "seizure_free_h", "reference_h"], errors="ignore")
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
    scored : the table of `onset_rule`, or one patient's curves.
    channels : with curves, how many epileptiform channels the rule takes for a seizure.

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
            text += " (the median of patients' medians)"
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
        text += _own_reference(table["reference_h"].sum() / hours if "reference_h" in table else None)
    return text


def _own_reference(share: float | None) -> str:
    if share is None:
        return " That time includes the rule's own reference, in which it can hardly fire."
    if share > 0.995:
        return (
            " All that time is the rule's own reference, in which it can hardly fire, so this says nothing."
        )
    return f" Of that time {share:.0%} is the rule's own reference, in which it can hardly fire."


def above_chance(summaries: Summaries) -> pd.DataFrame:
    """How often the three largest eigenvalues are above their chance bands.

    Parameters
    ----------
    summaries : each patient's `summary`.

    Returns
    -------
    A row for each state and scale, with those shares of windows and the participation ratio, as means over patients.
    """
    cohort = over_patients(summaries, "participation", "above_chance")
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
    cohort = over_patients(summaries, "leads")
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
    courses = over_patients(summaries, "aligned")["aligned"]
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
    if ictal and "active_windows" in patient:
        text += f" Of the active ones, {int(patient['active_windows'].sel(state='seizure'))} are ictal."
    if not ictal or not non_ictal:
        return text + " Without both, this patient is left out of the tests by annotation."
    means = patient["mean"].sel(selection="annotation", measure="largest_eigenvalue")
    changes = (means.sel(period="active") - means.sel(period="normal")).values
    listed = ", ".join(
        f"{change:+.2f} at {band}" for change, band in zip(changes, band_names(patient), strict=True)
    )
    return f"{text} In seizures the largest eigenvalue changes, in standard deviations, by {listed}."


def describe_tests(tests: pd.DataFrame, control: pd.DataFrame | None = None) -> str:
    """Say what the tests find under each selection of windows.

    Parameters
    ----------
    tests, control : as for `claims`.

    Returns
    -------
    A sentence for each.
    """
    tests = as_tests_table(tests, "eigenvalue")
    openings = {
        "annotation": "In annotated seizures",
        "eigenvalue": "In windows that the scale 1 eigenvalue itself picks",
    }
    sentences = [
        f"{opening}, {significant(tests[tests['selection'] == selection])}"
        for selection, opening in openings.items()
        if selection in set(tests["selection"])
    ]
    if control is not None:
        found = significant(as_tests_table(control, "control"))
        sentences.append(f"When it picks among seizure-free windows alone, {found}")
    return " ".join(sentences)


__getattr__ = kept_in_released(__name__, "summary", "table_a1", "wilcoxon")
