"""The cross-correlation study's networks, tables and tests."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from wbench.analysis.comparing import study_tests
from wbench.analysis.timeline import Results, joined, lay_out
from wbench.core.arrays import mean_known
from wbench.core.errors import warn
from wbench.core.signal import names_of, text_array
from wbench.preprocess.referential import are_referential
from wbench.studies.claims import NOT_TESTED, Claim, claims_table, describe_test, judge_test, significant
from wbench.studies.cohort import over_patients
from wbench.studies.crosscorrelation.leading import BLOCK, FEWEST_BLOCKS
from wbench.studies.crosscorrelation.pipeline import Labels, compared, state_names

Summaries = Mapping[str, xr.Dataset]
_POLARITY = "A lag between pairs depends on their polarity, so it cannot show which comes first."
_MEASURES = ("max_wcc", "share_above_chance")


def _ratio(total: Any, count: Any) -> Any:
    return total / count.where(count > 0)


def _sums(ds: xr.Dataset) -> xr.Dataset:
    """The totals (state, pair, scale), with the epochs that are `judged` by a chance level and its `chance_sum`."""
    totals = ds["totals"].compute().to_dataset("total")
    chance = ds["chance"].compute()
    return totals.assign(
        judged=totals["epochs"] * chance.notnull(), chance_sum=totals["epochs"] * chance.fillna(0)
    )


def _means(sums: xr.Dataset) -> xr.Dataset:
    return xr.Dataset(
        {
            "max_wcc": _ratio(sums["sum"], sums["epochs"]),
            "share_above_chance": _ratio(sums["above_chance"], sums["judged"]),
            "chance": _ratio(sums["chance_sum"], sums["judged"]),
        }
    )


def courses(results: Results, *, compare: Labels = None, open_duration: float = 30.0) -> xr.Dataset:
    """The histogram, mean and strength over time, with the patient's recordings end to end."""
    parts = [ds[["histogram", "mean", "strength"]].compute() for ds in results.values()]
    channels = list(dict.fromkeys(name for part in parts for name in names_of(part)))
    timeline = lay_out(results, open_duration, compared(compare))
    return joined(parts, timeline).reindex(channel=channels).assign_attrs(shaded=state_names(compare)[0])


def network(results: Results) -> xr.Dataset:
    """Matrices (state, channel, channel_b) pooled over the patient's epochs and scales.

    `max_wcc` and `chance` are means. `lag` is the mean, in s, over timed peaks, positive when `channel`
    leads. `lead` (state, channel) is a channel's mean lag over all its timed peaks.
    """
    channels = list(dict.fromkeys(name for ds in results.values() for name in names_of(ds)))
    states = list(dict.fromkeys(str(state) for ds in results.values() for state in ds["state"].values))
    pooled: dict[Any, np.ndarray] = defaultdict(lambda: np.zeros((len(states), len(channels), len(channels))))
    for ds in results.values():
        a, b = (pd.Index(channels).get_indexer(ds[end].values) for end in ("channel_a", "channel_b"))
        rows = pd.Index(states).get_indexer(ds["state"].values)[:, None]
        for name, own in _sums(ds).sum("scale").transpose("state", "pair").items():
            pooled[name][rows, a, b] += own.values
            pooled[name][rows, b, a] += -own.values if name == "lag_sum" else own.values
    coords = {"state": text_array(states), "channel": text_array(channels), "channel_b": text_array(channels)}
    sums = xr.Dataset({name: (tuple(coords), values) for name, values in pooled.items()}, coords)
    partners = sums.sum("channel_b")
    matrices = _means(sums).assign(
        lag=_ratio(sums["lag_sum"], sums["timed"]),
        lead=_ratio(partners["lag_sum"], partners["timed"]),
        timed_peaks=partners["timed"],
    )
    return matrices.isel(state=sums["epochs"].any(["channel", "channel_b"]).values)


def links(matrices: xr.Dataset) -> pd.DataFrame:
    """The pairs whose mean max_wcc is above their chance level, strongest first."""
    table = matrices[["max_wcc", "chance", "share_above_chance", "lag"]].to_dataframe(
        ["state", "channel", "channel_b"]
    )
    upper = np.tile(
        np.triu(np.ones((matrices.sizes["channel"],) * 2, bool), 1).ravel(), matrices.sizes["state"]
    )
    table = table[upper & (table["max_wcc"] > table["chance"])].reset_index()
    table = table.sort_values(["state", "max_wcc"], ascending=False, ignore_index=True)
    return table.rename(columns={"channel": "channel_a", "lag": "lag_s"})


def leaders(matrices: xr.Dataset) -> pd.DataFrame:
    """Each channel's mean lead over its partners in milliseconds, earliest first.

    It takes the result of `leads`, or of `network`, which has no intervals.
    """
    if why := why_no_leads(matrices):
        if not matrices["lead"].size:
            return pd.DataFrame({"withheld": [why]})
        warn(f"{why} This table ranks them all the same: make it from the study's `leads` instead.")
    times = {name: f"{name}_ms" for name in ("lead", "low", "high") if name in matrices}
    counts = [name for name in ("timed_peaks", "blocks") if name in matrices]
    table = matrices[[*times, *counts]].to_dataframe(["state", "channel"]).astype(dict.fromkeys(counts, int))
    table[list(times)] *= 1000
    return (
        table.reset_index()
        .sort_values(["state", "lead"], ascending=False, ignore_index=True)
        .rename(columns=times)
    )


def why_no_leads(leads: xr.Dataset) -> str:
    """Nothing, if there are leads that can be read."""
    if not leads["lead"].size:
        withheld = leads.attrs.get("withheld")
        return (
            f"Leads are withheld: there are only bipolar pairs in {withheld}. {_POLARITY}"
            if withheld
            else "No epoch is usable."
        )
    return f"The channels are bipolar pairs. {_POLARITY}" if not any(are_referential(names_of(leads))) else ""


def describe_leads(leads: xr.Dataset) -> str:
    """It names a leader only if its interval lies above every other electrode's."""
    if why := why_no_leads(leads):
        return why
    sentences = []
    for state, own in leaders(leads).dropna(subset="lead_ms").groupby("state"):
        first = own.iloc[0]
        others = own.iloc[1:]
        if leads.attrs.get("averaged"):
            found = (
                "no leader is named, as the channels sum to zero, and an average reference shifts their lags"
            )
        elif own["low_ms"].isna().all():
            found = f"with under {FEWEST_BLOCKS} blocks of {BLOCK:g} s there is no interval, so no leader is named"
        elif first["low_ms"] > others[["lead_ms", "high_ms"]].max(axis=None):
            interval = f"95% interval {first['low_ms']:.1f} to {first['high_ms']:.1f}"
            found = f"{first['channel']} leads, by {first['lead_ms']:.1f} ms ({interval})"
        else:
            found = "no electrode's lead stands clear of the others'"
        sentences.append(f"State '{state}': {found}.")
    text = " ".join(sentences) or "No peak is above chance, so there are no leads."
    withheld = leads.attrs.get("withheld")
    return text + f" Left out, as there are only bipolar pairs in them: {withheld}." * bool(withheld)


def summary(results: Results, *, compare: Labels = None) -> xr.Dataset:
    """All that the cohort notebook needs of one patient. Unlabelled recordings count as neither state."""
    first = next(iter(results.values()))
    states = list(state_names(compare))

    def pooled(parts: Iterable[Any]) -> Any:
        return sum(part.reindex(state=states, fill_value=0) for part in parts)

    sums = pooled(_sums(ds).sum("pair") for ds in results.values())
    counts = pooled(
        xr.dot(ds["in_state"] * 1.0, ds["histogram"], dim="window").compute() for ds in results.values()
    )
    matrices = network(results)
    both = ["channel", "channel_b"]
    drawn = (matrices["max_wcc"] > matrices["chance"]).where(matrices["chance"].notnull())
    return (
        _means(sums)
        .assign(
            histogram=_ratio(counts, counts.sum("bin")),
            links_drawn=_ratio(drawn.sum(both), drawn.count(both)).reindex(state=states),
            values_an_epoch=first.sizes["pair"] * first.sizes["scale"],
            channels=first.sizes["channel"],
            samples_an_epoch=round(first.attrs["window"] * first.attrs["sfreq"]) * first.sizes["channel"],
        )
        .assign_coords(state=text_array(states))
    )


def period_means(summaries: Summaries) -> xr.Dataset:
    """`max_wcc` and `share_above_chance` as (patient, period, scale), pooled over pairs and epochs."""
    return over_patients(summaries)[list(_MEASURES)].rename(state="period")


def means(summaries: Summaries) -> pd.DataFrame:
    cohort = over_patients(summaries)[[*_MEASURES, "chance"]]
    return (
        cohort.to_dataframe(["patient", "state", "scale"]).reset_index().rename(columns={"freq": "freq_hz"})
    )


def wilcoxon(summaries: Summaries) -> pd.DataFrame:
    return study_tests(period_means(summaries), "annotation")


def _difference(tests: pd.DataFrame, claim: str) -> Claim:
    """The claim that a measure differs at some frequency, judged by the scale where it differs most."""
    test = next(tests.sort_values(["p_max_t", "p"]).itertuples())
    verdict = judge_test(test, 1 if test.effect_size > 0 else -1)
    found = (
        f"at scale {test.scale}, where it is clearest: {describe_test(test)}"
        if test.n
        else describe_test(test)
    )
    return Claim(
        claim, "the study's motive; it prints no result", found, verdict, tests["effect_size"].mean()
    )


def claims(summaries: Summaries) -> pd.DataFrame:
    """The study describes a method and reports no test, so these are its remarks on that method."""
    cohort = over_patients(summaries)
    widest = cohort.isel(patient=int(cohort["channels"].argmax("patient")))
    channels = int(widest["channels"])
    samples = int(widest["samples_an_epoch"])
    at_50 = channels * (channels - 1) // 2 * 50
    size = f"{channels} channels: {int(widest['values_an_epoch']):,} values an epoch, "
    size += f"{at_50:,} at 50 scales, from {samples:,} samples"
    drawn = mean_known(cohort["links_drawn"].values)
    states = cohort["state"].values
    kept = ", ".join(
        f"{share:.0%} ({state})" for state, share in zip(states, drawn, strict=True) if np.isfinite(share)
    )
    tests = dict(list(wilcoxon(summaries).groupby("measure")))
    return claims_table(
        [
            (
                "At 50 scales the results outnumber the samples",
                "20 channels: 9,500 values an epoch, from 8,000 samples (it prints 4,000)",
                size,
                "agrees" if at_50 > samples else "not with this few channels",
            ),
            (
                "A graph of all pairs on the electrode layout is tangled",
                "stated, with no figure",
                f"share of pairs above chance: {kept}" if kept else "no chance level",
                "described, not tested" if kept else NOT_TESTED,
            ),
            _difference(tests["max_wcc"], f"Mean MaxWCC differs between {states[0]} and {states[1]}"),
        ]
    )


def describe_patient(matrices: xr.Dataset) -> str:
    sentences = []
    for state in matrices["state"].values:
        one = matrices.sel(state=state)
        mean, chance = (float(mean_known(one[name].values, (0, 1))) for name in ("max_wcc", "chance"))
        above = int((one["max_wcc"] > one["chance"]).sum()) // 2
        pairs = int(one["max_wcc"].count()) // 2
        judged = f"and {above} of {pairs} pairs have a mean above their chance level (about {chance:.2f})"
        short = "but the state is too short for a chance level"
        sentences.append(
            f"State '{state}': mean MaxWCC is {mean:.2f}, {judged if np.isfinite(chance) else short}."
        )
    return " ".join(sentences) or "No epoch is usable."


def describe_tests(tests: pd.DataFrame) -> str:
    return f"In MaxWCC and its share above chance, {significant(tests)}"
