"""The feature study's pooled correlations, tables and tests."""

from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import stdtr

from wbench.analysis.results import Results
from wbench.analysis.seizures import STATES
from wbench.analysis.stats import ALPHA, patient_interval
from wbench.core.errors import warn
from wbench.measures.labels import with_hertz
from wbench.measures.seizure_features import FEATURES
from wbench.studies.claims import NOT_TESTED, Claim, claims_table, significant, study_tests
from wbench.studies.cohort import Summaries, over_patients
from wbench.studies.features import moments

NAMES = list(FEATURES)
PAIRS = list(combinations(range(len(NAMES)), 2))
TRIPLETS = list(combinations(range(len(NAMES)), 3))


_MEMBERS = ["feature_a", "feature_b", "feature_c"]
_PAIRS_OF_TRIPLETS = np.array(
    [[PAIRS.index(pair) for pair in combinations(triplet, 2)] for triplet in TRIPLETS]
)
_PRINTED_RAA_RG = {"seizure": "0.313", "non-seizure": "0.271"}
_TRIPLET_CLAIMS = [  # the state, the triplet, the end of the ranking, within how many places of it, and the printed C
    ("seizure", "RAA-RP-RG", "top", 1, "0.136"),
    ("non-seizure", "CVA-BV-RBV", "top", 1, "0.140"),
    ("seizure", "RSE-CVA-RP", "bottom", 1, "0.001"),
    ("seizure", "RAA-RSE-CVA", "bottom", 2, "0.002"),
    ("non-seizure", "RSE-RP-BV", "bottom", 1, "0.000"),
]
_PLACES = {("top", 1): "the most", ("bottom", 1): "the least", ("bottom", 2): "one of the two least"}


def summary(recordings: Results) -> xr.Dataset:
    """All that the cohort notebook needs of one patient.

    Parameters
    ----------
    recordings : the result of `summarise` for each of the patient's recordings.

    Returns
    -------
    A Dataset with their `moments` merged.
    """
    parts = [result["moments"].compute() for result in recordings.values()]
    return parts[0].copy(data=moments.merge(np.stack(parts, axis=-1))).to_dataset()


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


def _stacked(summaries: Summaries) -> np.ndarray:
    """The moments, with patients along the last axis."""
    return np.moveaxis(over_patients(summaries)["moments"].values, 0, -1)


def _r_squared(pooled: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """r^2, with 0 where it is not significant, and the p of that t test (the study's equation 11)."""
    r = moments.correlation(pooled)
    freedom = pooled[0] - 2
    with np.errstate(all="ignore"):
        t = np.abs(r) * np.sqrt(freedom / (1 - r**2))
        p = 2 * stdtr(freedom, -t)
    return np.where(p >= ALPHA, 0.0, r**2), p


def _pair_means(stacked: np.ndarray) -> np.ndarray:
    """R (state, pair): r^2 pooled over these patients, and then averaged over scales."""
    r_squared, _ = _r_squared(moments.merge(stacked))
    first, second = np.array(PAIRS).T
    return r_squared.mean(axis=1)[:, first, second]


def _three_way(pair_means: np.ndarray) -> np.ndarray:
    """C (state, triplet): the mean R of a triplet's three pairs."""
    return pair_means[..., _PAIRS_OF_TRIPLETS].mean(axis=-1)


def correlations(summaries: Summaries) -> xr.Dataset:
    """The squared correlation of each two features, pooled over channels, epochs and patients.

    Parameters
    ----------
    summaries : each patient's `summary`.

    Returns
    -------
    Arrays (state, scale, feature, feature_b): `r2`, which is 0 where it is not significant, its `p`, and the number
    `n` of channel-epochs.
    """
    pooled = moments.merge(_stacked(summaries))
    r_squared, p = _r_squared(pooled)
    like = next(iter(summaries.values()))["moments"].isel(moment=0, drop=True)
    return xr.Dataset(
        {"r2": like.copy(data=r_squared), "p": like.copy(data=p), "n": like.copy(data=pooled[0])}
    )


def published() -> pd.DataFrame:
    """The study's printed Tables 1 and 2."""
    return pd.read_csv(Path(__file__).with_name("published.csv"))


def _printed_triplets() -> np.ndarray:
    """C (state, triplet) of the printed tables, in the order of TRIPLETS."""
    printed = {
        (state, frozenset(names)): value for state, *names, value in published().itertuples(index=False)
    }
    states = dict.fromkeys(state for state, _ in printed)
    members = [frozenset(NAMES[k] for k in triplet) for triplet in TRIPLETS]
    return np.array([[printed[state, names] for names in members] for state in states])


def _printed_pairs() -> np.ndarray:
    """R (state, pair), which the study does not print. Least squares recovers it from the triplets' C."""
    weights = _three_way(np.eye(len(PAIRS))).T  # (triplet, pair)
    solution, *_ = np.linalg.lstsq(weights, _printed_triplets().T)
    return solution.T


def _table(members: Sequence[tuple[int, ...]], columns: dict[str, np.ndarray]) -> pd.DataFrame:
    """A row for each state and each pair or triplet, from columns (state, member). The first column ranks them."""
    rows = []
    for state_number, state in enumerate(STATES):
        for number, features in enumerate(members):
            names = {heading: NAMES[k] for heading, k in zip(_MEMBERS, features, strict=False)}
            values = {heading: column[state_number, number] for heading, column in columns.items()}
            rows.append({"state": state, **names, **values})
    order = ["state", next(iter(columns))]
    return pd.DataFrame(rows).sort_values(order, ascending=False, kind="stable", ignore_index=True)


def pairs(summaries: Summaries, seed: int = 0) -> pd.DataFrame:
    """R of the 36 pairs of features: their r^2, averaged over scales.

    Parameters
    ----------
    summaries : each patient's `summary`.
    seed : for resampling the patients.

    Returns
    -------
    A row for each state and pair, highest first: `R`, its 95% interval from `low` to `high`, and the `published` R
    that the study's printed tables imply.
    """
    stacked = _stacked(summaries)
    low, high = patient_interval(
        lambda patients: _pair_means(stacked[..., patients]), len(summaries), seed=seed
    )
    return _table(PAIRS, {"R": _pair_means(stacked), "low": low, "high": high, "published": _printed_pairs()})


def triplets(summaries: Summaries, seed: int = 0) -> pd.DataFrame:
    """The study's Tables 1 and 2: C of the 84 triplets, which is the mean R of each one's three pairs.

    Parameters
    ----------
    summaries : each patient's `summary`.
    seed : for resampling the patients.

    Returns
    -------
    A row for each state and triplet, highest first: C as `three_way`, its 95% interval from `low` to `high`, and the
    `published` C.
    """
    stacked = _stacked(summaries)

    def three_way(patients: np.ndarray) -> np.ndarray:
        return _three_way(_pair_means(stacked[..., patients]))

    everyone = three_way(np.arange(len(summaries)))
    low, high = patient_interval(three_way, len(summaries), seed=seed)
    return _table(
        TRIPLETS, {"three_way": everyone, "low": low, "high": high, "published": _printed_triplets()}
    )


def _spearman(two_columns: pd.DataFrame) -> float:
    return two_columns.corr("spearman").iloc[0, 1]


def rank_correlation(table: pd.DataFrame) -> pd.DataFrame:
    """How alike our ranking of the triplets and the printed one are.

    Parameters
    ----------
    table : of `triplets`.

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
    pooled = over_patients(summaries)["moments"].rename(state="period")
    means = pooled.sel(moment="mean", drop=True).where(pooled.sel(moment="count", drop=True) > 0)
    return xr.Dataset({name: means.sel(feature=name, feature_b=name, drop=True) for name in NAMES})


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


def wilcoxon(summaries: Summaries) -> pd.DataFrame:
    """Wilcoxon tests of each feature's mean, in seizures against outside them.

    Parameters
    ----------
    summaries : each patient's `summary`.

    Returns
    -------
    A row for each feature and scale. The corrections `p_holm` and `p_max_t` cover all the rows.
    """
    return study_tests(period_means(summaries), "annotation")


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
    return found, "agrees" if place <= places else "disagrees", ranked[name]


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
    pair_table, triplet_table : the tables of `pairs` and `triplets`.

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
    table : of `pairs`.

    Returns
    -------
    A row for each state with enough pairs: that `ratio`, and the share of the printed values' variance it explains.
    """
    rows = []
    for state, defined in table.dropna(subset="R").groupby("state", sort=False):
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
    pair_table, tests : the tables of `pairs` and `wilcoxon`.

    Returns
    -------
    A sentence on the most correlated pair, and one on the tests.
    """
    text = f"In seizures, {significant(tests)}"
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
    pair_table, ranks, tests : the tables of `pairs`, `rank_correlation` and `wilcoxon`.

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
                "For clips, set `reference` to a seizure-free interval, as in --set 'reference=[0, 30]'."
            )
        elif top_three.empty:
            sentences.append(f"There are no {state} epochs to correlate.")
        else:
            listed = ", ".join(f"{name} ({value:.3f})" for name, value in top_three.items())
            sentences.append(
                f"The most correlated {state} pairs are {listed}, and the rank correlation of {count} triplets with "
                f"the printed table is {spearman:.2f}."
            )
    return " ".join([*sentences, f"In seizures, {significant(tests)}"])
