"""The onset study's figures."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr

from wbench.core.errors import collect_warnings, warn, whole
from wbench.core.positions import scalp_positions
from wbench.core.signal import as_signal, names_of
from wbench.formats.positions import given_positions
from wbench.plotting import elements as el
from wbench.plotting.maps import Places, Scale, channel_map, usual_scale
from wbench.plotting.panels import Axis, columns, message, panel, rows, sheet
from wbench.plotting.traces import of_channels, scale_bar, shortened, stacked_traces
from wbench.preprocess.filters import bandpass
from wbench.preprocess.montage import Montage
from wbench.studies.cohort import Summaries
from wbench.studies.onset import tables
from wbench.studies.onset.channels import has_contacts, onset_channels, without_noisy
from wbench.studies.onset.measures import STEP
from wbench.studies.onset.reading import Excerpt

Positions = str | Path | Mapping[str, Any] | None
_MOST_TRACES = 20
_MOST_ROWS = 40
_MOST_NAMED = 5

_SIDE_COLOURS = {"left": el.BLUE, "right": el.RED, "unclear": el.GREY}
_TIME = "Time from the marked onset (s)"


def _known(seizure: xr.Dataset) -> xr.Dataset:
    return seizure.isel(channel=seizure["rise"].notnull().values)


def _in_order(seizure: xr.Dataset) -> list[str]:
    """Those that are never recruited follow by their rise."""
    table = seizure[["order", "rise"]].to_dataframe()
    return table.sort_values(["order", "rise"], ascending=[True, False]).index.tolist()


def traces(excerpt: Excerpt, seizure: xr.Dataset, signal: Callable[[Excerpt], xr.DataArray]) -> hv.Layout:
    """The EEG around the mark and the first recruitment. Of many channels, the earliest are drawn."""
    with collect_warnings([]):  # the study's own steps have told them
        eeg = signal(excerpt)
        eeg = bandpass(eeg, 1, None if has_contacts(eeg) else 30)
    seizure, first = _known(seizure), tables.first_channels(seizure)
    highest = seizure["ei"].to_series().where(lambda ei: ei > 0).dropna().nlargest(_MOST_NAMED).index
    chosen = list(dict.fromkeys([*highest, *_in_order(seizure)]))[:_MOST_TRACES]
    names = [name for name in names_of(eeg) if name in chosen]
    earliest = np.nan_to_num(seizure["recruited"].to_series().min())
    start = max(min(earliest, 0) - 3, -excerpt.lead_in)
    stop = min(max(earliest, 0) + 10, excerpt.seconds)
    shown = as_signal(eeg.sel(channel=names, time=slice(start, stop)))
    stack = stacked_traces([shortened(shown)])
    x = Axis(_TIME, (start, stop))
    y = stack.axis
    drawn = [el.vertical(0, y.limits, el.SEIZURE, dashed=True), *scale_bar(stack, x)]
    if later := [name for name in names if name not in first]:
        drawn.append(of_channels(stack.line, later))
    if len(later) < len(names):
        drawn.append(of_channels(stack.line, first, el.RED, "first channels"))
    drawn += _recruited(seizure.sel(channel=names).where(lambda ds: ds["recruited"] <= stop))
    some = f", the earliest {len(names)} of {seizure.sizes['channel']} channels" * (
        len(names) < seizure.sizes["channel"]
    )
    return sheet(
        [
            panel(
                drawn,
                x,
                y,
                f"{excerpt.title}{some}",
                aspect=max(36 / (len(names) + 3), 1.3),
            )
        ]
    )


def _recruited(seizure: xr.Dataset) -> list[hv.Scatter]:
    if not seizure["recruited"].count():
        return []
    return [
        el.dots(
            seizure["recruited"], -np.arange(seizure.sizes["channel"]), el.BLACK, "recruited", hollow=True
        )
    ]


def _changes(seizure: xr.Dataset) -> list[hv.Overlay]:
    """Many channels go on in further panels, so that each keeps its name."""
    seizure = seizure.sel(channel=_in_order(seizure))
    seen = seizure["time"].values[seizure["change"].notnull().any("channel").values]
    seizure = seizure.sel(time=slice(seen[0], seen[-1]))
    x = Axis(_TIME, (seen[0] - STEP / 2, seen[-1] + STEP / 2))
    top = max(float(seizure["change"].quantile(0.99)), 10)
    parts = np.array_split(names_of(seizure), min(math.ceil(seizure.sizes["channel"] / _MOST_ROWS), 4))
    order = (
        "In order of recruitment"
        if seizure["recruited"].count()
        else "No channel is recruited; in order of rise"
    )
    panels = []
    for k, names in enumerate(parts, 1):
        own = seizure.sel(channel=names)
        y = rows(names.tolist())
        label = "Change from baseline (dB)" * (k == len(parts))
        picture = el.image(own["change"], x.limits, y.limits, (-top, top), label, "RdBu_r")
        title = order if k == 1 else "Continued"
        aspect = 40 / len(parts) / (len(parts[0]) + 6) * (0.55 if len(parts) == 1 and len(names) < 24 else 1)
        panels.append(panel([picture, *_recruited(own)], x, y, title, aspect=aspect))
    return panels


def _maps(rise: pd.Series, ei: pd.Series, positions: Positions) -> list[hv.Overlay]:
    """On `positions` if given, else on the scalp, else by shaft. Only contacts have an index."""

    def drawn(values: pd.Series, scale: Scale, title: str) -> hv.Overlay:
        values = values.dropna()
        names = values.index.tolist()
        if positions is not None:
            places = Places(given_positions(names, positions), on_scalp=False)
        else:
            places = Places(None if ei.count() else scalp_positions(names), on_scalp=True)
        return channel_map(values, places, scale, title)

    rises = drawn(rise, usual_scale(rise.to_numpy(float), "Rise (dB)", least=6), "Mean rise")
    if not ei.count():
        return [rises]
    return [drawn(ei, Scale("Epileptogenicity Index", (0, 1), "magma_r"), "Index"), rises]


def each_seizure(
    excerpts: Sequence[Excerpt],
    onsets: xr.Dataset,
    *,
    montage: Montage | None = "auto",
    positions: Positions = None,
    most: int | None = 6,
    signal: Callable[[Excerpt], xr.DataArray] | None = None,
) -> Iterator[tuple[str, hv.Layout, str]]:
    """Three figures for each seizure: its traces, each channel's change, and a map.

    Parameters
    ----------
    excerpts : of `excerpts`.
    onsets : of `over_seizures`.
    signal : the function that gives an excerpt's channels. By default they are those of `montage`.
    montage : as for `onset_channels`.
    positions : each electrode's (x, y), or a table of them. By default scalp electrodes take their usual places.
    most : how many seizures to show. None shows all.

    Returns
    -------
    An iterator of (name, HoloViews layout, caption).
    """
    signal = signal or (lambda excerpt: onset_channels(without_noisy(excerpt.read()), montage))
    usable = [k for k in onsets["seizure"].values if onsets["rise"].sel(seizure=k).count()]
    if most is not None and 0 < whole("close_ups", most, 0) < len(usable):
        warn(f"Only the first {most} of {len(usable)} seizures are drawn. Raise `close_ups` for more.")
    for number in usable[:most]:
        excerpt = excerpts[number - 1]
        seizure = _known(onsets.sel(seizure=number))
        name = f"seizure_{number}"
        side = f"Seizure {number}, {excerpt.title}: {seizure['side'].item()}"
        side += f" ({reason})." if (reason := seizure["reason"].item()) else "."
        yield (
            f"{name}_traces",
            traces(excerpt, seizure, signal),
            f"{side} The EEG above 1 Hz, and on the scalp below 30. The dashed line is the marked onset, "
            "and the coloured channels are recruited "
            f"within {tables.FIRST_SECONDS:g} s of the earliest.",
        )
        changes = _changes(seizure)
        maps = _maps(seizure["rise"].to_series(), seizure["ei"].to_series(), positions)
        caption = f"Seizure {number}: each channel's change from baseline. Grey is missing."
        if len(changes) == len(maps) == 1 and seizure.sizes["channel"] < _MOST_TRACES:
            yield f"{name}_change", sheet([*changes, *maps], cols=2), caption
        else:
            yield f"{name}_change", sheet(changes, cols=len(changes)), caption
            yield (
                f"{name}_map",
                sheet(maps, cols=len(maps)),
                f"Seizure {number}: each channel's mean change, at its place.",
            )


def across_seizures(summary: xr.Dataset, positions: Positions = None) -> hv.Layout:
    """The mean map over seizures, and each seizure's order of recruitment in the channels that come early.

    Parameters
    ----------
    summary : one patient's result of `maps`.
    positions : as for `each_seizure`.

    Returns
    -------
    A HoloViews layout.
    """
    maps = tables.patient_maps(summary)
    if not maps.loc["rise"].count():
        return sheet([message("No seizure could be analysed.")])
    panels = _maps(maps.loc["rise"], maps.loc["EI"], positions)[:1]
    names = maps.T.dropna(subset="rise").nlargest(_MOST_TRACES, ["recruitment", "rise"]).index.tolist()
    rise = summary["value"].sel(measure="rise", channel=names).transpose("channel", "seizure")
    x = columns(summary["seizure"].values.tolist(), "Seizure")
    y = rows(names)
    top = max(float(rise.max()), 6)
    picture = el.image(rise, x.limits, y.limits, (-top, top), "Rise (dB)", "RdBu_r")
    return sheet(
        [*panels, panel([picture], x, y, "Each seizure, earliest channels on top", aspect=1.0)], cols=2
    )


def sides(summaries: Summaries, labels: Mapping[str, str] | None = None) -> hv.Layout:
    """Each patient's index of laterality, and that of each seizure. Left is on the left.

    Parameters
    ----------
    summaries : each patient's result of `maps`.
    labels : of `labelled_sides`, to show beside them.

    Returns
    -------
    A HoloViews layout.
    """
    answers = tables.sides(summaries)
    labels = labels or {}
    if not answers["index"].count():
        return sheet([message("No patient has a seizure with channels on both sides.")])
    y = rows([f"{p} (labelled {labels[p]})" if p in labels else p for p in summaries])
    each = pd.DataFrame(
        [(index, -k) for k, own in enumerate(summaries.values()) for index in own["laterality"].values]
    )
    drawn = [
        el.guide([np.c_[[0, 0], y.limits]]),
        el.dots(-each[0], each[1], el.GREY, "a seizure", hollow=True),
    ]
    for side, own in answers.dropna().groupby("side"):
        extra = {"patient": own["patient"], "index": own["index"]}
        drawn.append(
            el.dots(-own["index"], -own.index, _SIDE_COLOURS[side], side, size=22, marker="D", extra=extra)
        )
    ticks = {-1.0: "+1\nleft", -0.5: "+0.5", 0.0: "0", 0.5: "−0.5", 1.0: "−1\nright"}
    x = Axis("Index: (left − right) / (left + right)", (-1.05, 1.05), ticks)
    return sheet([panel(drawn, x, y, aspect=max(45 / (len(answers) + 4), 1.0))])


def _scores(table: pd.DataFrame, title: str, across: int) -> hv.Overlay:
    places = -np.arange(len(table))
    unclear = [f", {count} unclear" if count else "" for count in table.get("unclear", [0] * len(table))]
    y = rows(
        [f"{r.measure} ({r.hits}/{r.n}{more})" for r, more in zip(table.itertuples(), unclear, strict=True)]
    )
    bars = [
        [(low, k), (high, k)]
        for low, high, k in zip(100 * table["low"], 100 * table["high"], places, strict=True)
    ]
    drawn = [
        el.guide(bars, el.BLUE, width=0.8),
        el.dots(100 * table["chance"], places, el.GREY, "chance", marker="s", hollow=True),
        el.dots(100 * table["share"], places, el.BLUE, "share, with its 95% interval", size=12),
    ]
    return panel(drawn, Axis("Patients (%)", (-3, 103)), y, title, aspect=2.4 / across)


def scores(same_way: pd.DataFrame, by_side: pd.DataFrame, by_zone: pd.DataFrame) -> hv.Layout:
    """Each measure against the clinicians' labels. Without any, against this study's own side.

    Parameters
    ----------
    same_way, by_side, by_zone : the tables of `tables.same_way`, `tables.side_scores` and `tables.zone_scores`.

    Returns
    -------
    A HoloViews layout.
    """
    titled = {"Matches the labelled side": by_side, "Highest channel is in the onset zone": by_zone}
    titled = {title: table for title, table in titled.items() if table["n"].any()}
    if len(titled) < 2 and len(same_way):
        titled["Matches this study's side"] = same_way
    panels = [_scores(table, title, len(titled)) for title, table in titled.items()]
    return (
        sheet(panels, cols=len(panels))
        if panels
        else sheet([message("There is no side or onset zone to score against.")])
    )
