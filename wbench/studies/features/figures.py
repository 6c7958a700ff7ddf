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
from wbench.plotting.panels import Axis, columns, message, panel, rows, sheet, span_of
from wbench.plotting.timeviews import View, close_ups, overview, overview_caption, view_of, with_traces
from wbench.preprocess.montage import Montage
from wbench.studies.steps import shown_channels

_NAMES = list(FEATURES)
_WIDE_RANGING = ("RAA", "RP", "RG")


def _means(results: Results, view: View) -> xr.Dataset:
    """Each feature's mean over channels, on the timeline. Only the windows in view are read."""
    parts = []
    for result, start in zip(results.values(), view.timeline.starts, strict=True):
        in_view = result[_NAMES].sel(window=slice(view.start - start, view.stop - start))
        parts.append(in_view.compute().reduce(mean_known, "channel"))
    return on_timeline(parts, view.timeline)


def _courses(results: Results, view: View) -> Iterator[hv.Overlay]:
    """A panel for each feature, with a line for each band."""
    means = _means(results, view)
    bands = list(zip(means["scale"].values, el.colours(means.sizes["scale"]), band_names(means), strict=True))
    for name in _NAMES:
        feature = means[name]
        drawn = []
        for scale, colour, band in bands:
            drawn += view.course(feature.sel(scale=scale), colour, band, band=False)
        values = [el.values_of(element, "y") for element in drawn]
        if name in _WIDE_RANGING and (feature.values > 0).any():
            y = Axis(
                name, span_of([*values, [1, 3]], log=True), log=True
            )  # so that it has two ticks at least
        else:
            y = Axis(name, span_of(values))
        title = FEATURES[name].capitalize()
        if np.isnan(feature.values).all():
            title += ": undefined here"
        first = name == _NAMES[0] and not view.is_close_up
        yield view.panel(
            drawn, y, title, aspect=14 if view.is_close_up else 11, first=first, last=name == _NAMES[-1]
        )


def over_time(results: Results, *, open_duration: float = 30.0) -> hv.Layout:
    """Each feature's mean over channels through all of a patient's recordings, with a line for each band.

    Parameters
    ----------
    results : of `analyse`, for each of the patient's recordings.
    open_duration : the seconds that a seizure with no end lasts.

    Returns
    -------
    A HoloViews layout.
    """
    return sheet(list(_courses(results, overview(lay_out(results, open_duration)))))


def caption(results: Results) -> str:
    """Say how `over_time` is binned.

    Parameters
    ----------
    results : as for `over_time`.

    Returns
    -------
    A sentence to add to its caption, or nothing if every window is drawn.
    """
    windows = sum(ds.sizes["window"] for ds in results.values())
    return overview_caption(lay_out(results, 30.0), windows, bands=False)


def around_seizures(
    results: Results,
    *,
    margin: float = 70.0,
    open_duration: float = 30.0,
    montage: Montage | None = "longitudinal16",
    most: int | None = None,
) -> Iterator[tuple[str, hv.Layout]]:
    """The EEG above the features, around each seizure. With no seizure it shows the first 10 minutes.

    Parameters
    ----------
    results : of `analyse`, for each of the patient's recordings.
    margin : the seconds to show on either side of a seizure.
    open_duration : the seconds that a seizure with no end lasts.
    montage : for the EEG, as for `analyse`.
    most : how many seizures to show, spread from first to last. None shows all.

    Returns
    -------
    An iterator of (title, HoloViews layout).
    """
    timeline = lay_out(results, open_duration)
    views = list(close_ups(timeline, most, margin))
    if not timeline.events:
        first_ends = [*timeline.starts, timeline.length][1]
        title = f"the start of {timeline.recordings[0].name}, with no annotated seizure"
        views = [(title, view_of(timeline, 0, min(600, first_ends)))]
    for title, view in views:
        panels = list(_courses(results, view))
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


def _matrix(values: np.ndarray, title: str, top: float, label: str) -> hv.Overlay:
    x = columns(_NAMES, turn=90)
    y = rows(_NAMES)
    return panel([el.image(values, x.limits, y.limits, (0, top), label)], x, y, title, to_scale=True)


def correlations(pooled: xr.Dataset) -> hv.Layout:
    """Fig. 1: r^2 of each two features, as a heat map for each band and state.

    Parameters
    ----------
    pooled : of `tables.correlations`.

    Returns
    -------
    A HoloViews layout.
    """
    panels = []
    for scale, band in zip(pooled["scale"].values, band_names(pooled), strict=True):
        for state in STATES:
            colour_bar = "r²" if state == STATES[-1] else ""
            panels.append(
                _matrix(pooled["r2"].sel(state=state, scale=scale).values, f"{band}, {state}", 1, colour_bar)
            )
    return sheet(panels, cols=2)


def pair_matrices(pairs: pd.DataFrame) -> hv.Layout:
    """R in this data beside the R that the printed tables imply, on one colour scale.

    Parameters
    ----------
    pairs : the table of `tables.pairs`.

    Returns
    -------
    A HoloViews layout.
    """
    top = float(pairs[["R", "published"]].max().max())
    panels = []
    for state in STATES:
        in_state = pairs[pairs["state"] == state]
        a = in_state["feature_a"].map(_NAMES.index)
        b = in_state["feature_b"].map(_NAMES.index)
        for column, source, colour_bar in (("R", "This data", ""), ("published", "Printed tables", "R")):
            values = np.full((len(_NAMES), len(_NAMES)), np.nan)
            values[a, b] = values[b, a] = in_state[column]
            panels.append(_matrix(values, f"{source}, {state}", top, colour_bar))
    return sheet(panels, cols=2)


def triplets(table: pd.DataFrame) -> hv.Layout:
    """Each triplet's C against the printed one, with its 95% interval.

    Parameters
    ----------
    table : of `tables.triplets`.

    Returns
    -------
    A HoloViews layout.
    """
    x = Axis("C in the printed table", span_of([0, table["published"]]))
    y = Axis("C in this data", span_of([0, table[["three_way", "high"]]]))
    equality = [(0, 0), (0.15, 0.15)]
    panels = []
    for state in STATES:
        in_state = table[table["state"] == state]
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
