"""Comparing groups of patients, as a participants table divides them."""

from itertools import combinations

import numpy as np
import pandas as pd
import xarray as xr

from wbench.analysis.comparing import RESULTS, compare
from wbench.analysis.stats import ALPHA
from wbench.core.english import listing
from wbench.core.errors import InputError, unknown, warn
from wbench.measures.labels import FREQUENCIES, scale_words

_MOST_GROUPS = 6


def _as_text(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def groups_of(participants: pd.DataFrame, by: str) -> dict[str, list[str]]:
    """The patients of each value in a column, for the values that at least two share."""
    if participants.columns.empty:
        raise InputError(
            f"by={by} needs a participants table. Put participants.tsv at the top of the dataset."
        )
    columns = [name for name in participants if name.lower() == str(by).lower()]
    if not columns:
        raise InputError(f"by: {unknown('column', by, participants.columns)}")

    values = participants[columns[0]].dropna().map(_as_text)
    groups = {
        str(value): list(members.index) for value, members in values.groupby(values) if len(members) > 1
    }
    if len(groups) < 2 or values.nunique() > _MOST_GROUPS:
        raise InputError(
            f"by={by} needs 2 to {_MOST_GROUPS} groups of two or more patients, and has {listing(values.unique())}."
        )
    grouped = {patient for members in groups.values() for patient in members}
    alone = [patient for patient in participants.index if patient not in grouped]
    if alone:
        warn(
            f"The comparison by {by} leaves out {listing(alone)}, who share their value with nobody or have none."
        )
    return groups


def compare_groups(means: xr.Dataset, participants: pd.DataFrame, by: str) -> pd.DataFrame:
    """Each two groups, in the second period of `means` and in the change from it to the first.

    If some patients have only the first period and others only the second, as with short clips, they are also
    compared in the first if they have it, or else in the second.
    With more than two groups, `p_max_t` is also multiplied by the number of their pairs.
    """
    event_name, rest_name = means["period"].values[:2]
    event = means.isel(period=0, drop=True)
    rest = means.isel(period=1, drop=True)
    quantities = xr.concat([rest, event - rest], "quantity", data_vars="all")
    quantities = quantities.assign_coords(quantity=[str(rest_name), f"{event_name} less {rest_name}"])
    has_event, has_rest = (
        part.notnull().to_dataarray().groupby("patient").any(...) for part in (event, rest)
    )
    either = f"{event_name} if any, or else {rest_name}"
    if (has_event & ~has_rest).any() and (has_rest & ~has_event).any():
        whichever = event.where(has_event, rest).expand_dims(quantity=[either])
        quantities = xr.concat([quantities, whichever], "quantity", data_vars="all")
    if quantities.notnull().any().to_dataarray().any():  # people without seizures have only the first
        quantities = quantities.dropna("quantity", how="all")

    groups = groups_of(participants.loc[means["patient"].values], by)
    pairs = list(combinations(groups, 2))
    tables = [compare(quantities.sel(patient=groups[a]), quantities.sel(patient=groups[b])) for a, b in pairs]
    table = pd.concat(tables, keys=pairs, names=["group_a", "group_b"]).reset_index(["group_a", "group_b"])
    if either in quantities["quantity"]:
        table = table[table.groupby("quantity")["p"].transform("count") > 0]
    table = table.rename(columns={"variable": "measure"}).reset_index(drop=True)
    return table.assign(p_max_t=np.minimum(table["p_max_t"] * len(pairs), 1))


def describe_groups(table: pd.DataFrame, by: str) -> str:
    """A sentence on what `compare_groups` found."""
    found = table[table["p_max_t"] < ALPHA].drop(columns=RESULTS)
    text = (
        f"Between the groups by {by}, {len(found)} of {table['p'].count()} tests survive the max-t correction"
    )
    if not table["p"].count():
        return f"The groups by {by} have no period in common, so nothing is tested."
    fewest, most = table["n"][table["p"].notna()].agg(["min", "max"])
    if fewest < most:
        text += f" (they have from {fewest} to {most} patients)"
    if found.empty:
        return f"{text}. With few patients that is no evidence that they are alike."
    if "scale" in found:
        found = found.assign(scale=list(map(scale_words, found.itertuples())))
        found = found.drop(columns=list(FREQUENCIES), errors="ignore")
    rows = [
        ", ".join(f"{name} {value}" for name, value in row.items()) for row in found[:4].to_dict("records")
    ]
    more = f"; and {len(found) - len(rows)} more" if len(found) > len(rows) else ""
    return f"{text}: {'; '.join(rows)}{more}."
