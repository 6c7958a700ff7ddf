"""The cross-correlation study's networks, tables and tests."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from wbench.analysis.pooling import mention_unlike_files
from wbench.analysis.results import Results, unpack
from wbench.analysis.stats import ALPHA
from wbench.analysis.timeline import lay_out, on_timeline
from wbench.core.arrays import mean_known, ratio
from wbench.core.english import counted
from wbench.core.errors import warn
from wbench.core.names import are_referential
from wbench.core.signal import names_of, text_array
from wbench.measures.labels import scale_words
from wbench.studies import kept_in_released
from wbench.studies.claims import (
    NOT_TESTED,
    Claim,
    as_tests_table,
    claims_table,
    describe_test,
    judge_change,
    signed_rank_tests,
    significant,
)
from wbench.studies.cohort import Summaries, over_patients
from wbench.studies.crosscorrelation.leading import BLOCK, FEWEST_BLOCKS
from wbench.studies.crosscorrelation.states import Labels, compared, state_names

_POLARITY = "A lag between pairs depends on their polarity, so it cannot show which comes first."
_MEASURES = ("max_wcc", "share_above_chance")


def _sums(result: xr.Dataset) -> xr.Dataset:
    """A recording's totals (state, pair, scale), and two more for pooling chance levels.

    `judged` counts the epochs that have a level, and `chance_sum` adds it up over them.
    """
    result = result[["totals", "chance"]].compute()
    totals = result["totals"].to_dataset("total")
    epochs = totals["epochs"].variable
    chance = result["chance"].variable
    return totals.assign(judged=epochs * chance.notnull(), chance_sum=epochs * chance.fillna(0))


def _means(sums: xr.Dataset) -> xr.Dataset:
    return xr.Dataset(
        {
            "max_wcc": ratio(sums["sum"], sums["epochs"]),
            "share_above_chance": ratio(sums["above_chance"], sums["judged"]),
            "chance": ratio(sums["chance_sum"], sums["judged"]),
        }
    )


def _all_channels(results: Results) -> list[str]:
    return list(dict.fromkeys(name for result in results.values() for name in names_of(result)))


def courses(results: Results, *, compare: Labels = None, open_duration: float = 30.0) -> xr.Dataset:
    """MaxWCC through all of a patient's recordings, on one time axis.

    Parameters
    ----------
    results : with the `pair_totals` and the series over time, for each of the patient's recordings.
    compare, open_duration : as for `state_spans`.

    Returns
    -------
    The results' series in memory, and the masks `in_state` (state, window) of the two compared states.
    """
    mention_unlike_files(*unpack({recording: result["mean"] for recording, result in results.items()}))
    parts = []
    for result in results.values():
        series = result[[name for name, array in result.items() if "window" in array.dims]].compute()
        parts.append(series.reindex(state=list(state_names(compare)), fill_value={"in_state": False}))
    whole = on_timeline(parts, lay_out(results, open_duration, compared(compare)))
    return whole.reindex(channel=_all_channels(results)).assign_attrs(shaded=state_names(compare)[0])


def _sums_by_channels(results: Results) -> xr.Dataset:
    """The totals of all recordings and scales, as matrices (state, channel, channel_b)."""
    channels = pd.Index(_all_channels(results))
    states = pd.Index(
        list(dict.fromkeys(str(state) for result in results.values() for state in result["state"].values))
    )
    matrices: dict[Any, np.ndarray] = defaultdict(
        lambda: np.zeros((len(states), len(channels), len(channels)))
    )
    for result in results.values():
        state = states.get_indexer(result["state"].values)[:, None]
        a = channels.get_indexer(result["channel_a"].values)
        b = channels.get_indexer(result["channel_b"].values)
        for name, total in _sums(result).sum("scale").transpose("state", "pair").items():
            matrices[name][state, a, b] += total.values
            matrices[name][state, b, a] += -total.values if name == "lag_sum" else total.values
    coords = {"state": text_array(states), "channel": text_array(channels), "channel_b": text_array(channels)}
    return xr.Dataset({name: (tuple(coords), matrix) for name, matrix in matrices.items()}, coords)


def network(results: Results) -> xr.Dataset:
    """Each two channels' MaxWCC in each state, pooled over the patient's epochs and scales.

    Parameters
    ----------
    results : with the `pair_totals` and the series over time, for each of the patient's recordings.

    Returns
    -------
    Matrices (state, channel, channel_b): the means `max_wcc` and `chance`, the `share_above_chance` of epochs, and
    the mean `lag` in s, which is positive when `channel` leads. Lags count only where a peak is above chance.
    `lead` (state, channel) is the mean lag over all of a channel's `timed_peaks`. `is_link` says which pairs the
    figure and the tables take for linked: those whose mean is above chance, unless you assign others.
    """
    sums = _sums_by_channels(results)
    over_partners = sums.sum("channel_b")
    matrices = _means(sums).assign(
        lag=ratio(sums["lag_sum"], sums["timed"]),
        lead=ratio(over_partners["lag_sum"], over_partners["timed"]),
        timed_peaks=over_partners["timed"],
    )
    has_epochs = sums["epochs"].any(["channel", "channel_b"]).values
    return matrices.assign(is_link=matrices["max_wcc"] > matrices["chance"]).isel(state=has_epochs)


def count_links(matrices: xr.Dataset) -> tuple[int, int]:
    """In one state of a `network`, how many pairs are above chance, and how many there are."""
    above = int(matrices["is_link"].sum())
    return above // 2, int(matrices["max_wcc"].count()) // 2  # a matrix has each pair twice


def links(matrices: xr.Dataset) -> pd.DataFrame:
    """The pairs whose mean MaxWCC is above their chance level.

    Parameters
    ----------
    matrices : of `network`.

    Returns
    -------
    A row for each state and pair, strongest first.
    """
    table = matrices[["max_wcc", "chance", "share_above_chance", "lag"]].to_dataframe(
        ["state", "channel", "channel_b"]
    )
    _, row, column = np.indices([matrices.sizes[dim] for dim in table.index.names]).reshape(3, -1)
    table = table[
        (row < column) & matrices["is_link"].transpose(*table.index.names).values.ravel()
    ].reset_index()
    table = table.sort_values(["state", "max_wcc"], ascending=False, ignore_index=True)
    return table.rename(columns={"channel": "channel_a", "lag": "lag_s"})


def leaders(matrices: xr.Dataset) -> pd.DataFrame:
    """Each channel's mean lead over its partners.

    Parameters
    ----------
    matrices : the result of `leads`, or of `network`, which has no intervals.

    Returns
    -------
    A row for each state and channel, earliest first, in milliseconds. With no leads, one row that says why.
    """
    why = why_no_leads(matrices)
    if not matrices["lead"].size:
        return pd.DataFrame({"withheld": [why]})
    if why:
        warn(f"{why} This table ranks them all the same: make it from the study's `leads` instead.")
    times = [name for name in ("lead", "low", "high") if name in matrices]
    counts = [name for name in ("timed_peaks", "blocks") if name in matrices]
    table = matrices[times + counts].to_dataframe(["state", "channel"]).astype(dict.fromkeys(counts, int))
    table[times] *= 1000
    table = table.reset_index().sort_values(["state", "lead"], ascending=False, ignore_index=True)
    return table.rename(columns={name: f"{name}_ms" for name in times})


def why_no_leads(leads: xr.Dataset) -> str:
    """Why these leads cannot be read, or nothing if they can."""
    withheld = leads.attrs.get("withheld")
    if not leads["lead"].size and withheld:
        return f"Leads are withheld: there are only bipolar pairs in {withheld}. {_POLARITY}"
    if not leads["lead"].size:
        return "No epoch is usable."
    if not are_referential(names_of(leads)).any():
        return f"The channels are bipolar pairs. {_POLARITY}"
    return ""


def _leader(ranked: pd.DataFrame, is_averaged: bool) -> str:
    """What one state's rows of `leaders` show."""
    if is_averaged:
        return "no leader is named, as the channels sum to zero, and an average reference shifts their lags"
    if ranked["low_ms"].isna().all():
        return f"with under {FEWEST_BLOCKS} blocks of {BLOCK:g} s there is no interval, so no leader is named"
    first = ranked.iloc[0]
    others = ranked.iloc[1:]
    if first["low_ms"] > others[["lead_ms", "high_ms"]].max(axis=None):
        bounds = f"95% interval {first['low_ms']:.1f} to {first['high_ms']:.1f}"
        return f"{first['channel']} leads, by {first['lead_ms']:.1f} ms ({bounds})"
    return "no electrode's lead stands clear of the others'"


def describe_leads(leads: xr.Dataset) -> str:
    """Say which electrode leads. One is named only if its interval lies above every other electrode's.

    Parameters
    ----------
    leads : the result of the study's `leads`.

    Returns
    -------
    A sentence for each state.
    """
    if why := why_no_leads(leads):
        return why
    is_averaged = bool(leads.attrs.get("averaged"))
    by_state = leaders(leads).dropna(subset="lead_ms").groupby("state")
    sentences = [f"State '{state}': {_leader(ranked, is_averaged)}." for state, ranked in by_state]
    if not sentences:
        sentences.append("No peak is above chance, so there are no leads.")
    if withheld := leads.attrs.get("withheld"):
        sentences.append(f"Left out, as there are only bipolar pairs in them: {withheld}.")
    return " ".join(sentences)


def summary(
    results: Results,
    *,
    compare: Labels = None,
    means: xr.DataArray | None = None,
    matrices: xr.Dataset | None = None,
) -> xr.Dataset:
    """All that the cohort notebook needs of one patient. Unlabelled recordings count as neither state.

    Parameters
    ----------
    results : with the `pair_totals` and the series over time, for each of the patient's recordings.
    compare : as for `state_spans`.
    means : the MaxWCC (state, scale) for the cohort to test. By default the mean over pairs and epochs.
    matrices : of `network`, if you have it.

    Returns
    -------
    A small Dataset by state: `max_wcc`, `chance` and `share_above_chance` at each scale, the `histogram`, and the
    share of pairs above chance as `links_drawn`. It also has the sizes of an epoch's data and results.
    """
    states = list(state_names(compare))

    def pooled(parts: Iterable[Any]) -> Any:
        return sum(part.reindex(state=states, fill_value=0) for part in parts)

    sums = pooled(_sums(result).sum("pair") for result in results.values())
    series = (result[["in_state", "histogram"]].compute() for result in results.values())
    counts = pooled(
        xr.dot(each["in_state"].astype(float), each["histogram"], dim="window") for each in series
    )
    matrices = network(results) if matrices is None else matrices
    is_link = matrices["is_link"].where(matrices["chance"].notnull())
    first = next(iter(results.values()))
    by_state = _means(sums).assign(
        histogram=ratio(counts, counts.sum("bin")),
        links_drawn=is_link.reduce(mean_known, ["channel", "channel_b"]).reindex(state=states),
        values_an_epoch=first.sizes["pair"] * first.sizes["scale"],
        channels=first.sizes["channel"],
        samples_an_epoch=round(first.attrs["window"] * first.attrs["sfreq"]) * first.sizes["channel"],
    )
    if means is not None:
        by_state["max_wcc"] = means.transpose("state", "scale").drop_attrs(deep=False)
    return by_state.assign_coords(state=text_array(states))


def period_means(summaries: Summaries) -> xr.Dataset:
    """The means that the tests compare, pooled over pairs and epochs.

    Parameters
    ----------
    summaries : each patient's `summary`.

    Returns
    -------
    `max_wcc` and `share_above_chance`, as (patient, period, scale).
    """
    return over_patients(summaries, *_MEASURES).rename(state="period")


def means(summaries: Summaries) -> pd.DataFrame:
    """The values of `period_means` as a table.

    Parameters
    ----------
    summaries : each patient's `summary`.

    Returns
    -------
    A row for each patient, state and scale, which also has the mean chance level.
    """
    cohort = over_patients(summaries)[[*_MEASURES, "chance"]]
    return (
        cohort.to_dataframe(["patient", "state", "scale"]).reset_index().rename(columns={"freq": "freq_hz"})
    )


def _difference(tests: pd.DataFrame, claim: str) -> Claim:
    """The claim that a measure differs at some frequency. The text and the effect are those of one row."""
    passed = tests[tests["p_max_t"] < ALPHA]
    test = next((passed if len(passed) else tests).sort_values(["p", "p_max_t"]).itertuples())
    found = describe_test(test)
    if test.n:
        among = "Of those, the" if len(passed) else "The"
        found = (
            f"significant at {len(passed)} of {counted(len(tests), 'scale')} after the correction. "
            f"{among} smallest p is at scale {scale_words(test)}: {found}"
        )
    verdict = judge_change(test, direction=1 if test.effect_size > 0 else -1)
    return Claim(claim, "the study's motive; it prints no result", found, verdict, test.effect_size)


def _data_explosion(cohort: xr.Dataset) -> Claim:
    widest = cohort.isel(patient=int(cohort["channels"].argmax("patient")))
    channels = int(widest["channels"])
    samples = int(widest["samples_an_epoch"])
    at_50_scales = 50 * math.comb(channels, 2)
    return Claim(
        "At 50 scales the results outnumber the samples",
        "20 channels: 9,500 values an epoch, from 8,000 samples (it prints 4,000)",
        f"{channels} channels: {int(widest['values_an_epoch']):,} values an epoch, "
        f"{at_50_scales:,} at 50 scales, from {samples:,} samples",
        "agrees" if at_50_scales > samples else "not with this few channels",
    )


def _tangle(cohort: xr.Dataset) -> Claim:
    claim = "A graph of all pairs on the electrode layout is tangled"
    in_the_study = "stated, with no figure"
    shares = cohort["links_drawn"].reduce(mean_known, "patient").to_series().dropna()
    if shares.empty:
        return Claim(claim, in_the_study, "no chance level", NOT_TESTED)
    listed = ", ".join(f"{share:.0%} ({state})" for state, share in shares.items())
    return Claim(claim, in_the_study, f"share of pairs above chance: {listed}", "described, not tested")


def claims(summaries: Summaries, *, tests: pd.DataFrame | None = None) -> pd.DataFrame:
    """The study's remarks on its method, beside what these patients show. The study itself reports no test.

    Parameters
    ----------
    summaries : each patient's `summary`.
    tests : of `wb.compare` or `tests_table`. By default Wilcoxon tests are made.

    Returns
    -------
    A row for each remark, with the study's result, ours, a verdict and an effect size.
    """
    cohort = over_patients(summaries)
    events, rest = cohort["state"].values
    if tests is None:
        tests = signed_rank_tests(period_means(summaries), "annotation")
    tests = as_tests_table(tests, "annotation")
    difference = _difference(
        tests[tests["measure"] == "max_wcc"], f"Mean MaxWCC differs between {events} and {rest}"
    )
    return claims_table([_data_explosion(cohort), _tangle(cohort), difference])


def describe_patient(matrices: xr.Dataset) -> str:
    """Say how high MaxWCC is, and how many pairs are above chance.

    Parameters
    ----------
    matrices : of `network`.

    Returns
    -------
    A sentence for each state.
    """
    sentences = []
    for state in matrices["state"].values:
        in_state = matrices.sel(state=state)
        mean = mean_known(in_state["max_wcc"].values.ravel())
        chance = mean_known(in_state["chance"].values.ravel())
        if np.isfinite(chance):
            above, pairs = count_links(in_state)
            judged = f"and {above} of {pairs} pairs have a mean above their chance level (about {chance:.2f})"
        else:
            judged = "but the state is too short for a chance level"
        sentences.append(f"State '{state}': mean MaxWCC is {mean:.2f}, {judged}.")
    return " ".join(sentences) or "No epoch is usable."


def describe_tests(tests: pd.DataFrame) -> str:
    """Say what the tests find.

    Parameters
    ----------
    tests : of `wb.compare` or `tests_table`.

    Returns
    -------
    A sentence.
    """
    return f"In the compared events against the rest, {significant(as_tests_table(tests, 'annotation'))}"


__getattr__ = kept_in_released(__name__, "wilcoxon")
