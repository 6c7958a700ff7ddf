"""The feature study's figures."""

from collections.abc import Iterator

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr

from wbench.analysis.results import Results
from wbench.analysis.seizures import STATES
from wbench.analysis.timeline import lay_out, on_timeline
from wbench.core.arrays import mean_known
from wbench.measures.labels import band_names
from wbench.measures.seizure_features import FEATURES
from wbench.plotting import elements as el
from wbench.plotting.over_time import time_panels
from wbench.plotting.panels import Axis, columns, message, panel, rows, sheet, span_of
from wbench.plotting.timeviews import (
    HowMany,
    View,
    close_ups,
    most_close_ups,
    overview_caption,
    view_of,
    with_traces,
)
from wbench.preprocess.montage import Montage
from wbench.studies import kept_in_released
from wbench.studies.features.pooling import feature_names
from wbench.studies.steps import shown_channels


def caption(results: Results) -> str:
    """Say how `wb.plot_over_time` bins these results.

    Parameters
    ----------
    results : for each of the patient's recordings.

    Returns
    -------
    A sentence to add to its caption, or nothing if every window is drawn.
    """
    windows = sum(ds.sizes["window"] for ds in results.values())
    return overview_caption(lay_out(results, 30.0), windows, bands=False)


def _in_view(results: Results, view: View) -> xr.Dataset:
    """Each feature over channels, on the timeline. Only the windows in view are read."""
    parts = []
    for result, start in zip(results.values(), view.timeline.starts, strict=True):
        part = (
            result[feature_names(result)].sel(window=slice(view.start - start, view.stop - start)).compute()
        )
        parts.append(part.reduce(mean_known, "channel", keep_attrs=True) if "channel" in part.dims else part)
    return on_timeline(parts, view.timeline)


def around_seizures(
    results: Results,
    *,
    margin: float = 70.0,
    open_duration: float = 30.0,
    montage: Montage | None = "longitudinal16",
    most: HowMany = None,
) -> Iterator[tuple[str, hv.Layout]]:
    """The EEG above the features, around each seizure. With no seizure it shows the first 10 minutes.

    Parameters
    ----------
    results : the features of each of the patient's recordings. If they are by channel, their mean is drawn.
    margin : the seconds to show on either side of a seizure.
    open_duration : the seconds that a seizure with no end lasts.
    montage : for the EEG, as for `wb.apply_montage`.
    most : how many seizures to show, spread from first to last. None shows all. "auto" shows one, or none
        if the recordings last 25 minutes or less.

    Returns
    -------
    An iterator of (title, HoloViews layout).
    """
    timeline = lay_out(results, open_duration)
    most = most_close_ups(timeline, most)
    views = list(close_ups(timeline, most, margin))
    if not timeline.events and most != 0:
        first_ends = [*timeline.starts, timeline.length][1]
        title = f"the start of {timeline.recordings[0].name}, with no annotated seizure"
        views = [(title, view_of(timeline, 0, min(600, first_ends)))]
    for title, view in views:
        panels = time_panels(_in_view(results, view), view)
        yield title, with_traces(view, f"EEG of {title}", shown_channels(montage), panels)


def rejection(table: pd.DataFrame) -> hv.Layout:
    """The share of channel-epochs that each artefact rule rejects, in all and within seizures.

    Parameters
    ----------
    table : of `tables.rejection`.

    Returns
    -------
    A HoloViews layout.
    """
    if table.empty:
        return sheet([message("No epoch is usable.")])
    rules = list(table.columns.drop(["recording", "epochs", "channel_epochs"]))
    drawn = []
    top = 1.0
    for epochs, label, colour, offset in (
        ("all", "all epochs", el.BLUE, -0.15),
        ("seizures", "in seizures", el.SEIZURE, 0.15),
    ):
        chosen = table[table["epochs"] == epochs]
        if chosen.empty:
            continue
        x = np.arange(len(rules)) + offset
        percents = 100 * np.average(chosen[rules], axis=0, weights=chosen["channel_epochs"])
        top = max(top, *percents)
        stems = [[(place, 0), (place, percent)] for place, percent in zip(x, percents, strict=True)]
        drawn += [
            el.guide(stems, colour, width=1.5),
            el.dots(x, percents, colour, label, size=14, extra={"rule": rules}),
            el.texts(x, percents, [f"{percent:.1f}\n" for percent in percents], above=True),
        ]
    x_axis = columns([rule.replace("_", " ") for rule in rules], "Rule")
    return sheet([panel(drawn, x_axis, Axis("Rejected channel-epochs (%)", (0, 1.3 * top)), aspect=3.2)])


def _matrix(values: np.ndarray, names: list[str], title: str, top: float, label: str) -> hv.Overlay:
    x = columns(names, turn=90)
    y = rows(names)
    return panel([el.image(values, x.limits, y.limits, (0, top), label)], x, y, title, to_scale=True)


def correlations(pooled: xr.Dataset | xr.DataArray) -> hv.Layout:
    """Fig. 1: r^2 of each two features, as a heat map for each band and state.

    Parameters
    ----------
    pooled : those values (state, scale, feature, feature_b), or a Dataset that has them as `r2`.

    Returns
    -------
    A HoloViews layout.
    """
    r2 = pooled["r2"] if isinstance(pooled, xr.Dataset) else pooled
    names = r2["feature"].values.tolist()
    panels = []
    for scale, band in zip(r2["scale"].values, band_names(r2), strict=True):
        for state in STATES:
            colour_bar = "r²" if state == STATES[-1] else ""
            panels.append(
                _matrix(r2.sel(state=state, scale=scale).values, names, f"{band}, {state}", 1, colour_bar)
            )
    return sheet(panels, cols=2)


def pair_matrices(pairs: pd.DataFrame) -> hv.Layout:
    """R in this data beside the R that the printed tables imply, on one colour scale.

    Parameters
    ----------
    pairs : of `tables.pair_table`.

    Returns
    -------
    A HoloViews layout.
    """
    top = float(pairs[["R", "published"]].max().max())
    names = list(dict.fromkeys([*FEATURES, *pairs["feature_b"]]))
    panels = []
    for state in STATES:
        in_state = pairs[pairs["state"] == state]
        a = in_state["feature_a"].map(names.index)
        b = in_state["feature_b"].map(names.index)
        for column, source, colour_bar in (("R", "This data", ""), ("published", "Printed tables", "R")):
            values = np.full((len(names), len(names)), np.nan)
            values[a, b] = values[b, a] = in_state[column]
            panels.append(_matrix(values, names, f"{source}, {state}", top, colour_bar))
    return sheet(panels, cols=2)


def triplets(table: pd.DataFrame) -> hv.Layout:
    """Each triplet's C against the printed one, with its 95% interval.

    Parameters
    ----------
    table : of `tables.triplet_table`.

    Returns
    -------
    A HoloViews layout.
    """
    x = Axis("C in the printed table", span_of([0, table["published"]]))
    y = Axis("C in this data", span_of([0, table[["three_way", "high"]]]))
    equality = [(0, 0), (0.15, 0.15)]
    panels = []
    for state in STATES:
        in_state = table[table["state"] == state].dropna(subset="published")
        names = in_state[["feature_a", "feature_b", "feature_c"]].agg("-".join, axis=1).to_numpy(str)
        extra = {"triplet": names, "low": in_state["low"], "high": in_state["high"]}
        intervals = [
            [(printed, low), (printed, high)]
            for printed, low, high in in_state[["published", "low", "high"]].to_numpy()
        ]
        drawn = [
            el.guide([equality], dashed=True),
            el.guide(intervals, el.SKY),
            el.dots(in_state["published"], in_state["three_way"], size=5, extra=extra),
        ]
        panels.append(panel(drawn, x, y, state.capitalize(), aspect=1.3))
    return sheet(panels, cols=2)


__getattr__ = kept_in_released(__name__, "over_time")
