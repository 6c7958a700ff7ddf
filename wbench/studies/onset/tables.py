"""The onset study's tables and sentences."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
import xarray as xr

from wbench.analysis.stats import ALPHA, FEWEST_PAIRS, holm
from wbench.core.arrays import mean_known
from wbench.core.english import listing
from wbench.core.errors import warn
from wbench.core.signal import text_array
from wbench.studies import kept_in_released
from wbench.studies.cohort import Summaries
from wbench.studies.onset.pipeline import MEASURES, OWN
from wbench.studies.onset.scoring import in_zone, score
from wbench.studies.onset.sides import UNCLEAR, Side, name_of, patient_side

ANSWER = "the study's side"
FIRST_SECONDS = 1.0  # channels recruited within this of the earliest are the first
_SCORE = ["measure", "n", "hits", "share", "low", "high", "chance", "p"]


def first_channels(seizure: xr.Dataset) -> list[str]:
    """Of one seizure, in their order."""
    order, times = (seizure[name].to_series().dropna() for name in ("order", "recruited"))
    return order[times <= times.min() + FIRST_SECONDS].sort_values().index.tolist()


def _began_earlier(seizure: xr.Dataset) -> bool:
    seen = seizure["time"].values[seizure["change"].notnull().any("channel").values]
    return bool(len(seen)) and bool((seizure["recruited"] == seen[0]).any())


def _each(ds: xr.Dataset) -> list[xr.Dataset]:
    return [ds.sel(seizure=number) for number in ds["seizure"].values]


def seizures(onsets: xr.Dataset) -> pd.DataFrame:
    """Each seizure's side and first channels.

    Parameters
    ----------
    onsets : of `over_seizures`.

    Returns
    -------
    A row for each seizure. `from_the_start` marks those whose first channels had changed when the excerpt begins.
    """
    rows = [
        (
            *(one[name].item() for name in ("seizure", "recording", "onset", "side", "laterality")),
            listing(first_channels(one), 6),
            one["recruited"].to_series().min(),
            _began_earlier(one),
            int(one["order"].count()),
            one["reason"].item(),
        )
        for one in _each(onsets)
    ]
    columns = ["seizure", "recording", "onset_s", "side", "index", "first_channels", "first_s"]
    return pd.DataFrame(rows, columns=[*columns, "from_the_start", "channels_recruited", "why_unclear"])


def recruitment(onsets: xr.Dataset) -> pd.DataFrame:
    """The order in which each seizure recruits the channels.

    Parameters
    ----------
    onsets : of `over_seizures`.

    Returns
    -------
    A row for each seizure and channel, earliest first.
    """
    names = {"order": "order", "recruited": "recruited_s", "rise": "rise_db"}
    names |= {"ei": "epileptogenicity_index", "detected": "fast_discharge_s"} if onsets["ei"].count() else {}
    table = onsets[list(names)].reset_coords(drop=True).to_dataframe(["seizure", "channel"]).reset_index()
    table = table.dropna(subset="rise").sort_values(
        ["seizure", "order", "rise"], ascending=[True, True, False]
    )
    return table.astype({"order": "Int64"}).rename(columns=names).reset_index(drop=True)


def side_of(summary: xr.Dataset) -> Side:
    return patient_side([Side(*(one[name].item() for name in Side._fields)) for one in _each(summary)])


def _similarity(values: xr.DataArray) -> float:
    """The mean of Spearman's correlation over channels between each two seizures."""
    r = values.transpose("channel", "seizure").to_pandas().corr("spearman", min_periods=3).to_numpy()
    return float(mean_known(r[np.triu_indices(len(r), 1)]))


def agreement(summaries: Summaries) -> pd.DataFrame:
    """How well each patient's seizures agree: in side, in their first channel, and in the pattern over channels.

    Parameters
    ----------
    summaries : each patient's result of `maps`.

    Returns
    -------
    A row for each patient.
    """
    rows = []
    for patient, summary in summaries.items():
        order = summary["value"].sel(measure="recruitment")
        calls = summary["side"].values.tolist()
        firsts = [own.idxmax() for _, own in order.to_pandas().iterrows() if own.nunique() > 1]
        shared = [in_zone([a], [b])[0] for a, b in combinations(firsts, 2)]
        rows.append(
            (
                patient,
                len(calls),
                *map(calls.count, ("left", "right", UNCLEAR)),
                np.mean(shared) if shared else np.nan,
                *(_similarity(summary["value"].sel(measure=name)) for name in ("rise", "recruitment")),
                side_of(summary).reason,
            )
        )
    columns = ["patient", "seizures", "left", "right", UNCLEAR, "same_first_electrode", "rise_r", "order_r"]
    return pd.DataFrame(rows, columns=[*columns, "why_unclear"])


def sides(summaries: Summaries) -> pd.DataFrame:
    """Each patient's side, from all their seizures.

    Parameters
    ----------
    summaries : each patient's result of `maps`.

    Returns
    -------
    A row for each patient. `index` is the median over seizures of (left - right) / (left + right).
    """
    rows = [(patient, *side_of(summary)[:2]) for patient, summary in summaries.items()]
    return pd.DataFrame(rows, columns=["patient", "side", "index"])


def patient_maps(summary: xr.Dataset) -> pd.DataFrame:
    """(measure, channel): the mean over seizures. Where some were recorded with contacts, over those."""
    contacts = summary["kind"].values == "contacts"
    return summary["value"].isel(seizure=contacts | ~contacts.any()).reduce(mean_known, "seizure").to_pandas()


def _highest(values: pd.Series) -> list[str]:
    return values.index[values == values.max()].tolist() if values.nunique() > 1 else []


def pointing(summaries: Summaries) -> pd.DataFrame:
    """The side on which each measure is higher, however slightly.

    Parameters
    ----------
    summaries : each patient's result of `maps`.

    Returns
    -------
    A row for each patient and measure, with that side, the difference and the highest channel.
    """
    rows = []
    for patient, summary in summaries.items():
        left, right = (summary["half"].sel(hemisphere=side, drop=True) for side in ("left", "right"))
        differences = pd.DataFrame((left - right).values, columns=summary["measure"].values)
        for measure, values in patient_maps(summary).dropna(how="all").iterrows():
            difference = differences[measure].dropna().median()
            rows.append((patient, measure, name_of(difference), difference, listing(_highest(values), 3)))
    return pd.DataFrame(rows, columns=["patient", "measure", "side", "left_less_right", "highest_channel"])


def _scored(rows: Sequence[dict]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=list(rows[0]) if rows else _SCORE)
    return table.assign(p_holm=holm(table["p"]))


def _side_scores(found: pd.DataFrame, truth: Mapping[str, str], measures: Sequence[str]) -> list[dict]:
    rows = []
    for measure in measures:
        own = found[(found["measure"] == measure) & found["patient"].isin(list(truth))]
        if len(own):
            known = own[own["side"] != UNCLEAR]
            hits = (known["side"] == known["patient"].map(truth)).tolist()
            rows.append(
                {"measure": measure, **score(hits, [0.5] * len(hits)), UNCLEAR: len(own) - len(known)}
            )
    return rows


def same_way(summaries: Summaries) -> pd.DataFrame:
    """How often each of the other studies' measures is higher on the side that this study names. It needs no labels.

    Parameters
    ----------
    summaries : each patient's result of `maps`.

    Returns
    -------
    A row for each measure, with its share of patients, an interval and a test against chance.
    """
    named = {patient: side for patient, side, _ in sides(summaries).to_numpy() if side != UNCLEAR}
    return _scored(_side_scores(pointing(summaries), named, [name for name in MEASURES if name not in OWN]))


def side_scores(summaries: Summaries, labels: Mapping[str, str]) -> pd.DataFrame:
    """How often this study's answer, and each measure, points to the side that the clinicians gave.

    Parameters
    ----------
    summaries : each patient's result of `maps`.
    labels : of `labelled_sides`.

    Returns
    -------
    A row for the answer, which may abstain where evidence is weak, and one for each measure, which goes by its sign.
    """
    answers = sides({patient: own for patient, own in summaries.items() if own.sizes["seizure"]})
    found = pd.concat(
        [answers.assign(measure=ANSWER)[["patient", "measure", "side"]], pointing(summaries).iloc[:, :3]]
    )
    return _scored(_side_scores(found, labels, [ANSWER, *MEASURES]))


def zone_scores(summaries: Summaries, zones: Mapping[str, Sequence[str]]) -> pd.DataFrame:
    """How often each measure's highest channel is in the onset zone. Chance is the zone's share of the channels.

    Parameters
    ----------
    summaries : each patient's result of `maps`.
    zones : of `labelled_zones`.

    Returns
    -------
    A row for each measure. `auc` is the mean chance that a channel in the zone is above one outside it.
    """
    trials: dict[str, list[tuple[bool, float, float]]] = {}
    for patient in (patient for patient in summaries if patient in zones):
        maps = patient_maps(summaries[patient]).dropna(how="all")
        if len(maps) and not in_zone(list(maps.dropna(how="all", axis=1)), zones[patient]).any():
            warn(
                f"{patient} is not scored: the onset zone ({listing(zones[patient], 6)}) is in no analysed channel."
            )
        for measure, row in maps.iterrows():
            values = row.dropna()
            inside = pd.Series(in_zone(values.index.tolist(), zones[patient]), values.index)
            if inside.nunique() > 1 and (top := _highest(values)):
                auc = (values.rank()[inside].mean() - (inside.sum() + 1) / 2) / (~inside).sum()
                trials.setdefault(str(measure), []).append((inside[top].all(), inside.mean(), auc))
    rows = []
    for measure in (measure for measure in MEASURES if measure in trials):
        hits, chances, areas = zip(*trials[measure], strict=True)
        rows.append({"measure": measure, **score(hits, chances), "auc": np.mean(areas)})
    return _scored(rows)


def halves(summaries: Summaries) -> xr.DataArray:
    """Each measure on the left and on the right, as means over seizures.

    Parameters
    ----------
    summaries : each patient's result of `maps`.

    Returns
    -------
    An array (patient, measure, hemisphere), for `wb.by_side`.
    """
    means = [summary["half"].reduce(mean_known, "seizure") for summary in summaries.values()]
    return xr.concat(means, "patient").assign_coords(patient=text_array(summaries))


def describe_patient(patient: str, summary: xr.Dataset) -> str:
    """Say on which side one patient's seizures start, and where.

    Parameters
    ----------
    patient : their name.
    summary : their result of `maps`.

    Returns
    -------
    A paragraph.
    """
    if not summary.sizes["seizure"]:
        return f"{patient} has no marked seizure, so there is no side."
    side = side_of(summary)
    row = agreement({patient: summary}).iloc[0]
    text = f"The side is {side.side}" + (f": {side.reason}" if side.reason else "")
    text += f" (index {side.laterality:+.2f})." if np.isfinite(side.laterality) else "."
    text += f" Seizures: {row['left']} left, {row['right']} right, {row[UNCLEAR]} unclear."
    maps = patient_maps(summary)
    for measure, words in (("recruitment", "Recruited first"), ("EI", "Highest Epileptogenicity Index")):
        if top := _highest(maps.loc[measure]):
            text += f" {words}{', on average' * (int(row['seizures']) > 1)}: {listing(top, 3)}."
    if np.isfinite(row["rise_r"]):
        text += f" Between seizures, the channels' rises have a mean rank correlation of {row['rise_r']:.2f}."
    return text


def _describe_score(row: pd.Series) -> str:
    interval = f"95% interval {row['low']:.0%} to {row['high']:.0%}; chance {row['chance']:.0%}"
    return f"{row['hits']} of {row['n']} ({interval})"


def describe_cohort(answers: pd.DataFrame, by_side: pd.DataFrame, by_zone: pd.DataFrame) -> str:
    """Say how many patients get a side, and how that agrees with the clinicians' labels.

    Parameters
    ----------
    answers, by_side, by_zone : the tables of `sides`, `side_scores` and `zone_scores`.

    Returns
    -------
    A paragraph.
    """
    counts = ", ".join(f"{(answers['side'] == side).sum()} {side}" for side in ("left", "right", UNCLEAR))
    text = [f"Patients' sides: {counts}."]
    for _, row in by_side[by_side["measure"] == ANSWER].iterrows():
        matches = f"the side matches the label in {_describe_score(row)}, and " if row["n"] else ""
        text.append(f"Of those labelled left or right, {matches}{row[UNCLEAR]} came out unclear.")
    for _, row in by_zone[by_zone["measure"] == "EI"].iterrows():
        text.append(f"The highest Epileptogenicity Index is in the onset zone in {_describe_score(row)}.")
    scores = [table for table in (by_side, by_zone) if len(table)]
    if not scores:
        text.append("No patient with a seizure has a labelled side or onset zone, so nothing is scored.")
    elif max(table["n"].max() for table in scores) < FEWEST_PAIRS and not len(by_zone):
        text.append(f"Below {FEWEST_PAIRS} patients no score can differ significantly from chance.")
    else:
        passed = [name for table in scores for name in table["measure"][table["p_holm"] < ALPHA]]
        text.append(
            f"Measures that differ from chance after Holm's correction: {listing(dict.fromkeys(passed), 20) or 'none'}."
        )
    return " ".join([*text, "This is a research result, and no clinical finding."])


__getattr__ = kept_in_released(__name__, "by_labelled_side")
