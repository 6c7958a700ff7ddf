"""The feature study's pooled correlations, tables and tests."""

from collections.abc import Mapping
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import stdtr

from wbench.analysis.comparing import study_tests
from wbench.analysis.seizures import STATES
from wbench.analysis.stats import ALPHA, patient_interval
from wbench.analysis.timeline import Results
from wbench.core.errors import warn
from wbench.measures.seizure_features import FEATURES
from wbench.studies.claims import NOT_TESTED, claims_table, significant
from wbench.studies.cohort import over_patients
from wbench.studies.features import moments

Summaries = Mapping[str, xr.Dataset]
NAMES = list(FEATURES)
PAIRS = list(combinations(range(len(NAMES)), 2))
TRIPLETS = list(combinations(range(len(NAMES)), 3))
_MEMBERS = ["feature_a", "feature_b", "feature_c"]
_UPPER = tuple(np.array(PAIRS).T)
_DESIGN = np.array([[set(pair) <= set(triplet) for pair in PAIRS] for triplet in TRIPLETS]) / 3


def summary(recordings: Results) -> xr.Dataset:
    """The patient's moments, merged over recordings."""
    each = [ds["moments"].compute() for ds in recordings.values()]
    return each[0].copy(data=moments.merge(np.stack(each, axis=-1))).to_dataset()


def rejection(recordings: Results) -> pd.DataFrame:
    """The share of recorded channel-epochs that each rule rejects, overall and within seizures."""
    rows = []
    for recording, ds in recordings.items():
        counts = ds[["rejected", "any", "present"]].compute()
        for within in ("all", "seizures"):
            part = counts.sel(within=within)
            if present := int(part["present"]):
                shares = part["rejected"].to_series().to_dict() | {"any": int(part["any"])}
                row = {"recording": recording.name, "epochs": within, "channel_epochs": present}
                rows.append(row | {rule: count / present for rule, count in shares.items()})
    return pd.DataFrame(rows)


def _stacked(summaries: Summaries) -> np.ndarray:
    return np.moveaxis(over_patients(summaries)["moments"].values, 0, -1)


def _r_squared(pooled: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """r^2 with 0 where it is not significant, and the t test's p."""
    r = moments.correlation(pooled)
    freedom = pooled[0] - 2
    with np.errstate(all="ignore"):
        p = 2 * stdtr(freedom, -np.abs(r) * np.sqrt(freedom / (1 - r**2)))
    return np.where(p >= ALPHA, 0.0, r**2), p


def _pair_means(stacked: np.ndarray) -> np.ndarray:
    """R (state, pair)."""
    return _r_squared(moments.merge(stacked))[0].mean(axis=1)[(..., *_UPPER)]


def _three_way(pairs: np.ndarray) -> np.ndarray:
    return pairs[..., np.nonzero(_DESIGN)[1].reshape(-1, 3)].mean(axis=-1)


def correlations(summaries: Summaries) -> xr.Dataset:
    """`r2` (state, scale, feature, feature_b), pooled over channels, epochs and patients, with `p` and `n`."""
    pooled = moments.merge(_stacked(summaries))
    like = next(iter(summaries.values()))["moments"].isel(moment=0, drop=True)
    values = zip(("r2", "p", "n"), (*_r_squared(pooled), pooled[0]), strict=True)
    return xr.Dataset({name: like.copy(data=value) for name, value in values})


def published() -> pd.DataFrame:
    return pd.read_csv(Path(__file__).with_name("published.csv"))


def _printed_triplets() -> np.ndarray:
    """C (state, triplet) in the order of TRIPLETS."""
    printed = {(row[0], frozenset(row[1:4])): row[4] for row in published().itertuples(index=False)}
    states = list(dict.fromkeys(state for state, _ in printed))
    return np.array([[printed[state, frozenset(NAMES[k] for k in t)] for t in TRIPLETS] for state in states])


def _table(members: list[tuple[int, ...]], columns: dict[str, np.ndarray]) -> pd.DataFrame:
    """A row for each state and pair or triplet, highest first by the first column."""
    rows = [
        {"state": state}
        | dict(zip(_MEMBERS, (NAMES[k] for k in group), strict=False))
        | {name: values[s, g] for name, values in columns.items()}
        for s, state in enumerate(STATES)
        for g, group in enumerate(members)
    ]
    order = ["state", next(iter(columns))]
    return pd.DataFrame(rows).sort_values(order, ascending=False, kind="stable", ignore_index=True)


def pairs(summaries: Summaries, seed: int = 0) -> pd.DataFrame:
    """R of the 36 pairs with its interval over patients, beside R recovered from the printed tables."""
    stacked = _stacked(summaries)
    low, high = patient_interval(lambda pick: _pair_means(stacked[..., pick]), len(summaries), seed=seed)
    recovered = np.linalg.lstsq(_DESIGN, _printed_triplets().T)[0].T
    return _table(list(PAIRS), {"R": _pair_means(stacked), "low": low, "high": high, "published": recovered})


def triplets(summaries: Summaries, seed: int = 0) -> pd.DataFrame:
    """Tables 1 and 2: C of the 84 triplets with its interval over patients, beside the printed value."""
    stacked = _stacked(summaries)

    def three_way(pick: np.ndarray | slice) -> np.ndarray:
        return _three_way(_pair_means(stacked[..., pick]))

    low, high = patient_interval(three_way, len(summaries), seed=seed)
    columns = {
        "three_way": three_way(slice(None)),
        "low": low,
        "high": high,
        "published": _printed_triplets(),
    }
    return _table(list(TRIPLETS), columns)


def rank_correlation(table: pd.DataFrame) -> pd.DataFrame:
    """Spearman's correlation of the triplets with the printed ones."""
    rows = []
    for state in STATES:
        both = table.loc[table["state"] == state, ["three_way", "published"]].dropna()
        enough = not _too_few(len(both), len(TRIPLETS))
        rows.append((state, len(both), both.corr("spearman").iloc[0, 1] if enough else np.nan))
    return pd.DataFrame(rows, columns=["state", "triplets", "spearman"])


def period_means(summaries: Summaries) -> xr.Dataset:
    """Each feature's mean over channels and epochs as (patient, period, scale), which the moments hold."""
    pooled = over_patients(summaries)["moments"].rename(state="period")
    own = {name: pooled.sel(feature=name, feature_b=name, drop=True) for name in NAMES}
    return xr.Dataset(
        {
            name: m.sel(moment="mean", drop=True).where(m.sel(moment="count", drop=True) > 0)
            for name, m in own.items()
        }
    )


def means(summaries: Summaries) -> pd.DataFrame:
    """`period_means` as a table."""
    states = period_means(summaries).reset_coords(drop=True).to_dataarray("measure").to_dataset("period")
    table = states.to_dataframe(["patient", "measure", "scale"]).reset_index()
    return table.rename(columns={"seizure": "ictal", "non-seizure": "non_ictal"})


def wilcoxon(summaries: Summaries) -> pd.DataFrame:
    return study_tests(period_means(summaries), "annotation")


def _ranked(table: pd.DataFrame, state: str, value: str) -> pd.Series:
    """Values by name, highest first."""
    rows = table[table["state"] == state].dropna(subset=value)
    names = ["-".join(row) for row in rows[[name for name in _MEMBERS if name in rows]].to_numpy()]
    return pd.Series(rows[value].to_numpy(), index=names)


def _too_few(known: int, of: int) -> str:
    """Why a ranking of only a few says nothing. Without MXC and RXC, as on grids, 35 of 84 triplets are left."""
    return f"only {known} of {of} are defined" if known < of / 3 else ""


def _place_claim(ranked: pd.Series, of: int, name: str, highest: bool, within: int) -> tuple[Any, ...]:
    if name not in ranked:
        return "undefined", NOT_TESTED
    if reason := _too_few(len(ranked), of):
        return reason, NOT_TESTED
    place = int(ranked.rank(ascending=not highest, method="min")[name])
    end = "top" if highest else "bottom"
    leader = ranked.idxmax() if highest else ranked.idxmin()
    found = f"{ranked[name]:.3f}, place {place} from the {end} of {len(ranked)}" + (
        f"; {leader} is first" if place > 1 else ""
    )
    return found, "agrees" if place <= within else "disagrees", ranked[name]


def claims(pair_table: pd.DataFrame, triplet_table: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for state, value in zip(STATES, ("0.313", "0.271"), strict=True):
        found = _place_claim(_ranked(pair_table, state, "R"), len(PAIRS), "RAA-RG", True, 1)
        rows.append((f"RAA and RG are the most correlated pair ({state})", f"R = {value}, recovered", *found))
    for state, name, highest, within, printed in [
        ("seizure", "RAA-RP-RG", True, 1, "0.136"),
        ("non-seizure", "CVA-BV-RBV", True, 1, "0.140"),
        ("seizure", "RSE-CVA-RP", False, 1, "0.001"),
        ("seizure", "RAA-RSE-CVA", False, 2, "0.002"),
        ("non-seizure", "RSE-RP-BV", False, 1, "0.000"),
    ]:
        what = "the most" if highest else "the least" if within == 1 else "one of the two least"
        found = _place_claim(_ranked(triplet_table, state, "three_way"), len(TRIPLETS), name, highest, within)
        rows.append((f"{name} is {what} correlated of the triplets ({state})", f"C = {printed}", *found))
    both = pd.DataFrame({state: _ranked(pair_table, state, "R") for state in STATES}).dropna()
    reason = _too_few(len(both), len(PAIRS))
    alike = np.nan if reason else both.corr("spearman").iloc[0, 1]
    theirs = (
        pair_table.pivot(index=_MEMBERS[:2], columns="state", values="published").corr("spearman").iloc[0, 1]
    )
    verdict = NOT_TESTED if np.isnan(alike) else "agrees" if alike >= theirs else "less so than in the study"
    claim = "Pairs correlate alike in and outside seizures"
    rows.append(
        (
            claim,
            f"rank correlation {theirs:.2f}, recovered",
            reason or f"rank correlation {alike:.2f} over {len(both)} pairs",
            verdict,
            alike,
        )
    )
    return claims_table(rows)


def ratio_to_printed(table: pd.DataFrame) -> pd.DataFrame:
    """For `pairs`, the factor from this data's R to the printed one that fits best, and how well it does."""
    rows = []
    for state, own in table.dropna(subset="R").groupby("state", sort=False):
        ours = own["R"]
        theirs = own["published"]
        ratio = (ours @ theirs) / (ours @ ours) if ours.any() else np.nan
        explained = 1 - ((theirs - ratio * ours) ** 2).sum() / ((theirs - theirs.mean()) ** 2).sum()
        rows += [] if _too_few(len(own), len(PAIRS)) else [(state, len(own), ratio, explained)]
    return pd.DataFrame(rows, columns=["state", "pairs", "ratio", "variance_explained"])


def finding(pair_table: pd.DataFrame, tests: pd.DataFrame) -> str:
    ranked = _ranked(pair_table, "seizure", "R")
    top = (
        f"{ranked.index[0]} is the most correlated pair in seizures (R = {ranked.iloc[0]:.2f}; in the study, RAA-RG). "
        if len(ranked)
        else ""
    )
    return f"{'' if _too_few(len(ranked), len(PAIRS)) else top}In seizures, {significant(tests)}"


def describe_rejection(table: pd.DataFrame) -> str:
    if table.empty:
        return "No epoch is usable."
    shares = {
        within: np.average(group["any"], weights=group["channel_epochs"])
        for within, group in table.groupby("epochs")
    }
    inside = f", and {shares['seizures']:.1%} of those in seizures" if "seizures" in shares else ""
    return f"The rules reject {shares['all']:.1%} of all channel-epochs{inside}."


def describe_cohort(pair_table: pd.DataFrame, ranks: pd.DataFrame, tests: pd.DataFrame) -> str:
    sentences = []
    for state, count, spearman in ranks.itertuples(index=False):
        if count and np.isnan(spearman):
            warn(
                f"Only {count} of {len(TRIPLETS)} {state} triplets are defined, too few to compare with the study. "
                "For clips, set `reference` to a seizure-free interval, as in --set 'reference=[0, 30]'."
            )
            continue
        top = ", ".join(
            f"{name} ({value:.3f})" for name, value in _ranked(pair_table, state, "R")[:3].items()
        )
        sentences.append(
            f"The most correlated {state} pairs are {top}, and the rank correlation of {count} triplets with "
            f"the printed table is {spearman:.2f}."
            if top
            else f"There are no {state} epochs to correlate."
        )
    return " ".join([*sentences, f"In seizures, {significant(tests)}"])
