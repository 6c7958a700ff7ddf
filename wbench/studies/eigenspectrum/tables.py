"""The eigenspectrum study's tables and tests."""

from collections.abc import Mapping
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from wbench.analysis.comparing import study_tests
from wbench.analysis.seizures import STATES
from wbench.analysis.stats import patient_interval
from wbench.analysis.timeline import Results, by_recording
from wbench.core.arrays import mean_known
from wbench.core.kernels import runs
from wbench.measures.labels import band_names
from wbench.studies.claims import NOT_TESTED, Claim, claims_table, describe_test, judge_test, significant
from wbench.studies.cohort import over_patients
from wbench.studies.eigenspectrum.curves import selected_means, state_means
from wbench.studies.eigenspectrum.dynamics import aligned, band_over_time, rule_score, scale_leads

Summaries = Mapping[str, xr.Dataset]
_COLUMNS = {"largest_eigenvalue": "largest_eigenvalue_sdu", "energy": "energy"}
_SELECTIONS = {"eigenvalue": "in active windows", "annotation": "in annotated seizures"}
_CLAIMS = [
    ("largest_eigenvalue", 1, +1, "The largest eigenvalue rises at scale 1"),
    ("largest_eigenvalue", 2, +1, "The largest eigenvalue rises at scale 2"),
    *(
        ("largest_eigenvalue", j, 0, f"The largest eigenvalue shows no clear change at scale {j}")
        for j in (3, 4, 5)
    ),
    ("energy", 1, +1, "The share of energy rises at scale 1"),
    ("energy", 3, -1, "The share of energy falls at scale 3"),
]


def summary(
    curves: xr.Dataset, bands: Results, *, max_lag: float = 20.0, onset_channels: int = 5
) -> xr.Dataset:
    """All that the cohort notebook needs of one patient."""
    excess = curves["eigenvalue"] - band_over_time(curves, bands).sel(bound="high", drop=True)
    series = curves[["participation", "share"]].assign(above_chance=(excess > 0).where(excess.notnull()))
    pairs = zip(
        *(curves[name].transpose("scale", "window").to_pandas().iterrows() for name in ("largest", "lower")),
        strict=True,
    )
    return (
        state_means(series, curves)
        .rename(period="state")
        .assign(
            mean=selected_means(curves),
            windows=curves["selected"].sum("window"),
            mirror=("scale", [a.corr(b) if (a * b).count() > 1 else np.nan for (_, a), (_, b) in pairs]),
            leads=scale_leads(curves["largest"], max_lag=max_lag),
            aligned=aligned(curves),
            onset_rule=rule_score(curves, onset_channels),
        )
    )


def period_means(summaries: Summaries, selection: str = "annotation") -> xr.Dataset:
    """The standardised `largest_eigenvalue` and the `energy` as (patient, period, scale)."""
    ds = over_patients(summaries)["mean"].sel(selection=selection, drop=True).to_dataset("measure")
    return ds.assign_coords(period=list(STATES)) if selection == "annotation" else ds


def group_means(summaries: Summaries) -> xr.Dataset:
    """Standardising hides differences between patients, so groups get the eigenvalue's share of the trace."""
    share = over_patients(summaries)["share"].rename(state="period")
    return period_means(summaries).drop_vars("largest_eigenvalue").assign(largest_eigenvalue_share=share)


def table_a1(summaries: Summaries, selection: str = "eigenvalue") -> pd.DataFrame:
    """Each patient's mean in each period, in the layout of the printed Table A.1."""
    means = over_patients(summaries)["mean"].sel(selection=selection).reset_coords(drop=True)
    table = (
        means.to_dataset("measure")
        .to_dataframe(["patient", "period", "scale"])
        .reset_index()
        .rename(columns=_COLUMNS)
    )
    return (
        table.replace({"period": {"active": "ictal", "normal": "non-ictal"}})
        if selection == "annotation"
        else table
    )


def for_print(table: pd.DataFrame) -> pd.DataFrame:
    """Table A.1 with a column for each measure and scale."""
    rows = table.set_index(["patient", "period", "scale"]).unstack("scale", sort=False)
    rows.columns = [
        f"{'Energy' if name == 'energy' else 'Eigenvalue'} {scale}" for name, scale in rows.columns
    ]
    return rows.reset_index()


def published() -> pd.DataFrame:
    return pd.read_csv(Path(__file__).with_name("published.csv"), dtype={"patient": str})


def wilcoxon(summaries: Summaries) -> pd.DataFrame:
    return pd.concat(
        [study_tests(period_means(summaries, name), name) for name in _SELECTIONS], ignore_index=True
    )


def published_wilcoxon() -> pd.DataFrame:
    printed = published().set_index(["patient", "period", "scale"]).to_xarray()
    return study_tests(
        printed.rename({column: name for name, column in _COLUMNS.items()})[list(_COLUMNS)], "eigenvalue"
    )


def claims(summaries: Summaries) -> pd.DataFrame:
    ours, theirs = (
        {(row.selection, row.measure, row.scale): row for row in tests.itertuples()}
        for tests in (wilcoxon(summaries), published_wilcoxon())
    )
    rows = []
    for (measure, scale, direction, claim), (selection, when) in product(_CLAIMS, _SELECTIONS.items()):
        key = selection, measure, scale
        study = describe_test(theirs[key]) if key in theirs else "not tested"
        if (test := ours.get(key)) is None:
            rows.append(Claim(f"{claim}, {when}", study, "no such scale", NOT_TESTED))
            continue
        circular = key == ("eigenvalue", "largest_eigenvalue", 1)
        verdict = (
            "true by construction: this value picks the windows" if circular else judge_test(test, direction)
        )
        rows.append(Claim(f"{claim}, {when}", study, describe_test(test), verdict, test.effect_size))
    mirror = mean_known(over_patients(summaries)["mirror"].values)
    known = np.isfinite(mirror).all()
    found = (
        f"mean r from {mirror.min():.2f} to {mirror.max():.2f} over scales" if known else "too few channels"
    )
    verdict = (
        "agrees, as the fixed trace nearly forces"
        if (mirror < 0).all()
        else "disagrees"
        if known
        else NOT_TESTED
    )
    rows.append(
        Claim(
            "The small eigenvalues mirror the largest at every scale",
            "shown for one patient",
            found,
            verdict,
            mirror.mean(),
        )
    )
    return claims_table(rows)


def onsets(curves: xr.Dataset, channels: int = 5) -> pd.DataFrame:
    """Each stretch in which the onset rule finds at least this many epileptiform channels."""
    rows = []
    for recording, part in by_recording(curves[["count", "selected"]], curves.attrs["timeline"]).items():
        times = part["window"].values
        ictal = part["selected"].sel(selection="annotation", period="active").values
        found = runs(part["count"].values >= channels)
        rows += [(recording.name, times[a], times[b - 1], bool(ictal[a:b].any())) for a, b in found]
    return pd.DataFrame(rows, columns=["recording", "start_s", "stop_s", "overlaps_annotated_seizure"])


def _rule_table(scores: Mapping[str, xr.DataArray]) -> pd.DataFrame:
    table = pd.DataFrame({patient: own.to_series() for patient, own in scores.items()}).T
    counts = [name for name in table if not name.endswith(("_s", "_h"))]
    return table.astype(dict.fromkeys(counts, int)).rename_axis(index="patient", columns=None).reset_index()


def onset_rule(summaries: Summaries) -> pd.DataFrame:
    """Each patient's annotated seizures that the onset rule finds, its delay, and its false alarms."""
    return _rule_table({patient: summary["onset_rule"] for patient, summary in summaries.items()})


def describe_onset_rule(scored: pd.DataFrame | xr.Dataset, channels: int = 5) -> str:
    """From the table `onset_rule`, or from one patient's curves and the `channels` that the rule takes."""
    table = scored if isinstance(scored, pd.DataFrame) else _rule_table({"": rule_score(scored, channels)})
    total = table.sum(numeric_only=True)
    delays = table["median_delay_s"].dropna()
    seizures = int(total["seizures"])
    found = int(total["found"])
    if seizures:
        text = f"The study's onset rule finds {found or 'none'} of the {seizures} annotated seizure"
        text += "s" * (seizures > 1)
        over = " (the median over patients)" if len(delays) > 1 else ""
        text += f", with a median delay of {delays.median():.1f} s{over}." if len(delays) else "."
    else:
        text = "No annotated seizure can be scored against the study's onset rule."
    if found and not len(delays):
        text += " The delay is withheld, as nothing was recorded just before those onsets."
    if 2 * found < seizures:
        text += (
            " It needs a steep signal in many channels at once, which a slow or focal rhythm need not give."
        )
    if hours := total["seizure_free_h"]:
        alarms = int(total["false_alarms"])
        text += f" It has {alarms} false alarm{'s' * (alarms != 1)} in {hours:.3g} h without seizures."
    return text


def above_chance(summaries: Summaries) -> pd.DataFrame:
    """The share of windows in which each eigenvalue is above its band, and the participation ratio."""
    cohort = over_patients(summaries)
    mean = cohort[["participation", "above_chance"]].reduce(mean_known, "patient")
    shares = (
        mean["above_chance"]
        .to_dataset("mode")
        .rename({k: f"mode_{k}_above_chance" for k in mean["mode"].values})
    )
    columns = {"band": ("scale", band_names(cohort)), "participation_ratio": mean["participation"], **shares}
    return xr.Dataset(columns).reset_coords(drop=True).to_dataframe(["state", "scale"]).reset_index()


def leads(summaries: Summaries, seed: int = 0) -> pd.DataFrame:
    """Where the patients' mean lagged correlation of each two scales peaks. A positive lag: the first leads."""
    cohort = over_patients(summaries)
    r = cohort["leads"].values
    lags = cohort["lag"].values
    names = band_names(cohort)

    def peak(patients: np.ndarray) -> np.ndarray:
        mean = mean_known(r[patients])
        return np.where(
            np.isnan(mean).all(axis=-1), np.nan, lags[np.nan_to_num(mean, nan=-2).argmax(axis=-1)]
        )

    lag = peak(np.arange(len(r)))
    (low, high) = patient_interval(peak, len(r), seed=seed)
    top = np.fmax.reduce(mean_known(r), axis=-1)
    return pd.DataFrame(
        [
            (names[a], names[b], lag[a, b], low[a, b], high[a, b], top[a, b])
            for a, b in combinations(range(len(names)), 2)
        ],
        columns=["first", "second", "lag_s", "lag_low_s", "lag_high_s", "r"],
    )


def aligned_courses(summaries: Summaries, seed: int = 0) -> xr.Dataset:
    """The `mean` over patients with its interval (`low`, `high`), which needs 3 `patients` at that time."""
    each = over_patients(summaries)["aligned"]
    values = each.values
    dims = each.dims[1:]
    count = np.isfinite(values).sum(axis=0)
    low, high = np.where(
        count >= 3, patient_interval(lambda pick: mean_known(values[pick]), len(values), seed=seed), np.nan
    )
    variables = {"mean": mean_known(values), "low": low, "high": high, "patients": count}
    return xr.Dataset(
        {name: (dims, value) for name, value in variables.items()}, each.isel(patient=0, drop=True).coords
    )


def describe_patient(patient: xr.Dataset) -> str:
    (active, normal), (ictal, between) = (
        patient["windows"].sel(selection=name).values for name in _SELECTIONS
    )
    text = f"{active} windows are active and {normal} normal. {ictal} are ictal and {between} non-ictal by annotation."
    if not ictal or not between:
        return text + " Without both, this patient is left out of the tests by annotation."
    mean = patient["mean"].sel(selection="annotation", measure="largest_eigenvalue")
    change = (mean.sel(period="active") - mean.sel(period="normal")).values
    listed = ", ".join(
        f"{value:+.2f} at {name}" for value, name in zip(change, band_names(patient), strict=True)
    )
    return f"{text} In seizures the largest eigenvalue changes, in standard deviations, by {listed}."


def describe_tests(tests: pd.DataFrame) -> str:
    selected = dict(list(tests.groupby("selection")))
    return (
        f"In annotated seizures, {significant(selected['annotation'])} In windows that the scale 1 "
        f"eigenvalue itself picks, {significant(selected['eigenvalue'])}"
    )
