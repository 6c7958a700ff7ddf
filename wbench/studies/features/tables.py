"""The feature study's pooled correlations, tables and tests."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
import xarray as xr

from wbench.analysis.results import Results
from wbench.analysis.seizures import STATES
from wbench.core.arrays import quantiles
from wbench.core.errors import InputError, warn
from wbench.measures.labels import with_hertz
from wbench.measures.seizure_features import FEATURES
from wbench.studies import kept_in_released
from wbench.studies.claims import NOT_TESTED, Claim, as_tests_table, claims_table, significant
from wbench.studies.cohort import Summaries, over_patients
from wbench.studies.features import moments
from wbench.studies.features.pooling import require_same_features
from wbench.studies.features.printed import Printed, printed_pairs, printed_triplets
from wbench.studies.features.printed import published as published

NAMES = list(FEATURES)
PAIRS = list(combinations(range(len(NAMES)), 2))
TRIPLETS = list(combinations(range(len(NAMES)), 3))


_LOGARITHM = "log10"
_MEMBERS = ["feature_a", "feature_b", "feature_c"]
_PRINTED_RAA_RG = {"seizure": "0.313", "non-seizure": "0.271"}
_TRIPLET_CLAIMS = [  # the state, the triplet, the end of the ranking, within how many places of it, and the printed C
    ("seizure", "RAA-RP-RG", "top", 1, "0.136"),
    ("non-seizure", "CVA-BV-RBV", "top", 1, "0.140"),
    ("seizure", "RSE-CVA-RP", "bottom", 1, "0.001"),
    ("seizure", "RAA-RSE-CVA", "bottom", 2, "0.002"),
    ("non-seizure", "RSE-RP-BV", "bottom", 1, "0.000"),
]
_PLACES = {("top", 1): "the most", ("bottom", 1): "the least", ("bottom", 2): "one of the two least"}


def summary(
    recordings: Results, *, tested: xr.DataArray | None = None, logarithms: Sequence[str] = ()
) -> xr.Dataset:
    """All that the cohort notebook needs of one patient.

    Parameters
    ----------
    recordings : the result of `summarise` for each of the patient's recordings.
    tested : of `state_means`: the values for the cohort to test.
    logarithms : the features of which those are mean logarithms.

    Returns
    -------
    A Dataset with the recordings' `moments` merged, and with `tested` and `is_logarithm` if those are given.
    """
    parts = [result["moments"].compute() for result in recordings.values()]
    merged = parts[0].copy(data=moments.merge(np.stack(parts, axis=-1))).to_dataset()
    if tested is None:
        return merged
    return merged.assign(tested=tested, is_logarithm=merged["feature"].isin(list(logarithms)))


def rejection(recordings: Results) -> pd.DataFrame:
    """The share of recorded channel-epochs that each artefact rule rejects.

    Parameters
    ----------
    recordings : the result of `summarise` for each of the patient's recordings.

    Returns
    -------
    For each recording, a row for all its epochs and one for those in seizures. There is a column for each rule, and
    one for `any`.
    """
    rows = []
    for recording, result in recordings.items():
        counts = result[["rejected", "any", "present"]].compute()
        for epochs in ("all", "seizures"):
            part = counts.sel(within=epochs)
            present = int(part["present"])
            if present:
                rejected = part["rejected"].to_series().to_dict() | {"any": int(part["any"])}
                shares = {rule: count / present for rule, count in rejected.items()}
                rows.append(
                    {"recording": recording.name, "epochs": epochs, "channel_epochs": present, **shares}
                )
    return pd.DataFrame(rows)


def _table(
    heading: str,
    members: Sequence[tuple[str, ...]],
    printed: Printed,
    values: xr.DataArray,
    resampled: xr.DataArray,
) -> pd.DataFrame:
    """A row for each state and each pair or triplet, ranked by its value."""
    rows = []
    for state in STATES:
        low, high = quantiles(resampled.sel(state=state).transpose("draw", ...).values, [0.025, 0.975])
        for k, value in enumerate(values.sel(state=state).values):
            names = dict(zip(_MEMBERS, members[k], strict=False))
            in_print = printed.get((state, frozenset(members[k])), np.nan)
            rows.append(
                {
                    "state": state,
                    **names,
                    heading: value,
                    "low": low[k],
                    "high": high[k],
                    "published": in_print,
                }
            )
    return pd.DataFrame(rows).sort_values(
        ["state", heading], ascending=False, kind="stable", ignore_index=True
    )


def _spearman(two_columns: pd.DataFrame) -> float:
    return two_columns.corr("spearman").iloc[0, 1]


def pair_table(means: xr.DataArray, resampled: xr.DataArray) -> pd.DataFrame:
    """R of each pair of features.

    Parameters
    ----------
    means : R (state, feature, feature_b).
    resampled : the same by `draw`, from `pool(summaries, resampled=True)`.

    Returns
    -------
    A row for each state and pair, highest first: `R`, its 95% interval from `low` to `high`, and the `published` R
    that the study's printed tables imply.
    """
    members = list(combinations(means["feature"].values, 2))
    a, b = (xr.DataArray(list(names), dims="pair") for names in zip(*members, strict=True))
    by_pair = (array.sel(feature=a, feature_b=b) for array in (means, resampled))
    return _table("R", members, printed_pairs(), *by_pair)


def triplet_table(three_way: xr.DataArray, resampled: xr.DataArray) -> pd.DataFrame:
    """The study's Tables 1 and 2.

    Parameters
    ----------
    three_way : C (state, triplet), for the `triplets` of the features.
    resampled : the same by `draw`, from `pool(summaries, resampled=True)`.

    Returns
    -------
    A row for each state and triplet, highest first: C as `three_way`, its 95% interval from `low` to `high`, and the
    `published` C.
    """
    members = list(zip(*(three_way[name].values for name in ("first", "second", "third")), strict=True))
    return _table("three_way", members, printed_triplets(), three_way, resampled)


def rank_correlation(table: pd.DataFrame) -> pd.DataFrame:
    """How alike our ranking of the triplets and the printed one are.

    Parameters
    ----------
    table : of `triplet_table`.

    Returns
    -------
    A row for each state, with Spearman's correlation. It is NaN if under a third of the triplets are defined.
    """
    rows = []
    for state in STATES:
        both = table.loc[table["state"] == state, ["three_way", "published"]].dropna()
        spearman = np.nan if _too_few(len(both), len(TRIPLETS)) else _spearman(both)
        rows.append((state, len(both), spearman))
    return pd.DataFrame(rows, columns=["state", "triplets", "spearman"])


def period_means(summaries: Summaries) -> xr.Dataset:
    """Each feature's mean over channels and epochs, in and outside seizures.

    Parameters
    ----------
    summaries : each patient's `summary`.

    Returns
    -------
    A Dataset of the nine features, as (patient, period, scale).
    """
    require_same_features(summaries)
    pooled = over_patients(summaries, "moments")["moments"].rename(state="period")
    means = pooled.sel(moment="mean", drop=True).where(pooled.sel(moment="count", drop=True) > 0)
    return xr.Dataset(
        {name: means.sel(feature=name, feature_b=name, drop=True) for name in means["feature"].values}
    )


def tested_means(summaries: Summaries) -> xr.Dataset:
    """The means that the patients' notebook made for the tests.

    Parameters
    ----------
    summaries : each patient's `summary`.

    Returns
    -------
    A Dataset of the features, as (patient, period, scale). The `long_name` of each says whether it is a logarithm.
    """
    require_same_features(summaries)
    cohort = over_patients(summaries, "tested", "is_logarithm")
    if "tested" not in cohort:
        warn(
            "A patient's notebook is of an earlier release, so the plain means are tested, and no logarithms."
        )
        return period_means(summaries)
    if (cohort["is_logarithm"] != cohort["is_logarithm"][0]).any():
        raise InputError(
            "The patients do not all have logarithms of the same features. Run them all with one notebook."
        )
    means = cohort["tested"].rename(state="period").to_dataset("feature")
    for name, is_logarithm in cohort["is_logarithm"][0].to_series().items():
        means[name].attrs = {"long_name": f"{_LOGARITHM} {name}" if is_logarithm else name}
    return means


def with_quantities(tests: pd.DataFrame, means: xr.Dataset) -> pd.DataFrame:
    """Say in each row of a table whether a feature or its logarithm was tested.

    Parameters
    ----------
    tests : of `wb.compare` or `tests_table`.
    means : of `tested_means`.

    Returns
    -------
    The table with a last column `tested`.
    """
    names = tests["measure" if "measure" in tests else "variable"]
    return tests.assign(tested=[means[name].attrs.get("long_name", name) for name in names])


def means(summaries: Summaries) -> pd.DataFrame:
    """The values of `period_means` as a table.

    Parameters
    ----------
    summaries : each patient's `summary`.

    Returns
    -------
    A row for each patient, feature and scale, with its `ictal` and its `non_ictal` mean.
    """
    states = period_means(summaries).reset_coords(drop=True).to_dataarray("measure").to_dataset("period")
    table = states.to_dataframe(["patient", "measure", "scale"]).reset_index()
    table = table.rename(columns={"seizure": "ictal", "non-seizure": "non_ictal"})
    return with_hertz(table, next(iter(summaries.values())))


def _ranked(table: pd.DataFrame, state: str, column: str) -> pd.Series:
    """A column of `pairs` or `triplets` by names such as RAA-RG, highest first."""
    rows = table[table["state"] == state].dropna(subset=column)
    members = rows[[heading for heading in _MEMBERS if heading in rows]]
    return pd.Series(rows[column].to_numpy(), index=["-".join(names) for names in members.to_numpy()])


def _too_few(known: int, of: int) -> str:
    """Why a ranking of only a few says nothing. Without MXC and RXC, as on grids, 35 of 84 triplets are left."""
    return f"only {known} of {of} are defined" if known < of / 3 else ""


def _judge_place(ranked: pd.Series, of: int, name: str, end: str, places: int) -> tuple[str, str, float]:
    """What the data shows, a verdict and an effect, for the claim that a name is within so many places of an end."""
    if name not in ranked:
        return "undefined", NOT_TESTED, np.nan
    if reason := _too_few(len(ranked), of):
        return reason, NOT_TESTED, np.nan
    place = int(ranked.rank(ascending=end == "bottom", method="min")[name])
    found = f"{ranked[name]:.3f}, place {place} from the {end} of {len(ranked)}"
    if place > 1:
        leader = ranked.idxmax() if end == "top" else ranked.idxmin()
        found += f"; {leader} is first"
    printed = ranked[[set(each.split("-")) <= set(FEATURES) for each in ranked.index]]
    if place <= places:
        verdict = "agrees"
    elif printed.rank(ascending=end == "bottom", method="min")[name] <= places:
        verdict = "agrees among the study's own features"
    else:
        verdict = "disagrees"
    return found, verdict, ranked[name]


def _alike_in_both_states(pair_table: pd.DataFrame) -> Claim:
    claim = "Pairs correlate alike in and outside seizures"
    printed = _spearman(
        pair_table.pivot(index=["feature_a", "feature_b"], columns="state", values="published")
    )
    in_the_study = f"rank correlation {printed:.2f}, recovered"
    both = pd.DataFrame({state: _ranked(pair_table, state, "R") for state in STATES}).dropna()
    if reason := _too_few(len(both), len(PAIRS)):
        return Claim(claim, in_the_study, reason, NOT_TESTED)
    ours = _spearman(both)
    if np.isnan(ours):
        verdict = NOT_TESTED
    elif ours >= printed:
        verdict = "agrees"
    else:
        verdict = "less so than in the study"
    return Claim(claim, in_the_study, f"rank correlation {ours:.2f} over {len(both)} pairs", verdict, ours)


def claims(pair_table: pd.DataFrame, triplet_table: pd.DataFrame) -> pd.DataFrame:
    """The study's claims beside what these patients show.

    Parameters
    ----------
    pair_table, triplet_table : the tables of `pair_table` and `triplet_table`.

    Returns
    -------
    A row for each claim, with the study's result, ours, a verdict and an effect size.
    """
    rows = []
    for state, printed in _PRINTED_RAA_RG.items():
        judged = _judge_place(_ranked(pair_table, state, "R"), len(PAIRS), "RAA-RG", "top", 1)
        rows.append(
            Claim(f"RAA and RG are the most correlated pair ({state})", f"R = {printed}, recovered", *judged)
        )
    for state, name, end, places, printed in _TRIPLET_CLAIMS:
        judged = _judge_place(_ranked(triplet_table, state, "three_way"), len(TRIPLETS), name, end, places)
        claim = f"{name} is {_PLACES[end, places]} correlated of the triplets ({state})"
        rows.append(Claim(claim, f"C = {printed}", *judged))
    return claims_table([*rows, _alike_in_both_states(pair_table)])


def ratio_to_printed(table: pd.DataFrame) -> pd.DataFrame:
    """The one factor that best takes our R to the printed R.

    Parameters
    ----------
    table : of `pair_table`.

    Returns
    -------
    A row for each state with enough pairs: that `ratio`, and the share of the printed values' variance it explains.
    """
    rows = []
    for state, defined in table.dropna(subset=["R", "published"]).groupby("state", sort=False):
        if _too_few(len(defined), len(PAIRS)):
            continue
        ours = defined["R"]
        printed = defined["published"]
        factor = (ours @ printed) / (ours @ ours) if ours.any() else np.nan
        unexplained = ((printed - factor * ours) ** 2).sum() / ((printed - printed.mean()) ** 2).sum()
        rows.append((state, len(defined), factor, 1 - unexplained))
    return pd.DataFrame(rows, columns=["state", "pairs", "ratio", "variance_explained"])


def finding(pair_table: pd.DataFrame, tests: pd.DataFrame) -> str:
    """The study's result in brief.

    Parameters
    ----------
    pair_table, tests : the tables of `pair_table` and `tests_table`.

    Returns
    -------
    A sentence on the most correlated pair, and one on the tests.
    """
    text = f"In seizures, {significant(as_tests_table(tests, 'annotation'))}"
    ranked = _ranked(pair_table, "seizure", "R")
    if _too_few(len(ranked), len(PAIRS)):
        return text
    top = f"{ranked.index[0]} is the most correlated pair in seizures (R = {ranked.iloc[0]:.2f}; in the study, RAA-RG)."
    return f"{top} {text}"


def describe_rejection(table: pd.DataFrame) -> str:
    """Say how much the artefact rules reject.

    Parameters
    ----------
    table : of `rejection`.

    Returns
    -------
    A sentence.
    """
    if table.empty:
        return "No epoch is usable."
    shares = {
        epochs: np.average(rows["any"], weights=rows["channel_epochs"])
        for epochs, rows in table.groupby("epochs")
    }
    text = f"The rules reject {shares['all']:.1%} of all channel-epochs"
    if "seizures" in shares:
        text += f", and {shares['seizures']:.1%} of those in seizures"
    return f"{text}."


def describe_cohort(pair_table: pd.DataFrame, ranks: pd.DataFrame, tests: pd.DataFrame) -> str:
    """Say which pairs correlate most, how the ranking compares with the study's, and what the tests find.

    Parameters
    ----------
    pair_table, ranks, tests : the tables of `pair_table`, `rank_correlation` and `tests_table`.

    Returns
    -------
    A paragraph.
    """
    sentences = []
    for state, count, spearman in ranks.itertuples(index=False):
        top_three = _ranked(pair_table, state, "R")[:3]
        if count and np.isnan(spearman):
            warn(
                f"Only {count} of {len(TRIPLETS)} {state} triplets are defined, too few to compare with the study. "
                "For clips, set `reference`, as in --set reference=non-seizure."
            )
        elif top_three.empty:
            sentences.append(f"There are no {state} epochs to correlate.")
        else:
            listed = ", ".join(f"{name} ({value:.3f})" for name, value in top_three.items())
            sentences.append(
                f"The most correlated {state} pairs are {listed}, and the rank correlation of {count} triplets with "
                f"the printed table is {spearman:.2f}."
            )
    return " ".join([*sentences, f"In seizures, {significant(as_tests_table(tests, 'annotation'))}"])


__getattr__ = kept_in_released(__name__, "correlations", "pairs", "triplets", "wilcoxon")
