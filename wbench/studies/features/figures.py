"""The feature study's figures."""

from collections.abc import Iterator

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr

from wbench.analysis.seizures import STATES
from wbench.analysis.timeline import Results, lay_out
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
    """Each feature's mean over channels, of the recordings in view."""
    parts: dict[int, xr.Dataset] = {}
    for k, (ds, start) in enumerate(zip(results.values(), view.timeline.starts, strict=True)):
        seen = ds.indexes["window"].slice_indexer(view.start - start, view.stop - start)
        if seen.stop > seen.start or (not parts and k == len(results) - 1):
            part = ds[_NAMES].isel(window=seen).compute().reduce(mean_known, "channel")
            number = np.full(part.sizes["window"], k)
            parts[k] = part.assign_coords(window=part["window"] + start, recording=("window", number))
    return xr.concat(
        list(parts.values()), "window", data_vars="all", coords="minimal", compat="override", join="outer"
    )


def _courses(results: Results, view: View) -> Iterator[hv.Overlay]:
    """A panel for each feature, with a line for each band."""
    means = _means(results, view)
    bands = list(zip(means["scale"].values, el.colours(means.sizes["scale"]), band_names(means), strict=True))
    for name in _NAMES:
        feature = means[name]
        log = name in _WIDE_RANGING and bool((feature.values > 0).any())
        drawn = [
            e for scale, *style in bands for e in view.course(feature.sel(scale=scale), *style, band=False)
        ]
        y = Axis(name, span_of([*(el.values_of(e, "y") for e in drawn), *[[1, 3]] * log], log=log), log=log)
        title = FEATURES[name].capitalize() + (": undefined here" if np.isnan(feature.values).all() else "")
        first = name == _NAMES[0] and not view.is_close_up
        yield view.panel(
            drawn, y, title, aspect=14 if view.is_close_up else 11, first=first, last=name == _NAMES[-1]
        )


def over_time(results: Results, *, open_duration: float = 30.0) -> hv.Layout:
    """The features through all of a patient's recordings."""
    return sheet(list(_courses(results, overview(lay_out(results, open_duration)))))


def caption(results: Results) -> str:
    """What to add to the caption of `over_time`."""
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
    """A title and a figure for each seizure: the EEG above the features. With none, the first 10 minutes."""
    timeline = lay_out(results, open_duration)
    views = list(close_ups(timeline, most, margin))
    if not timeline.events:
        stop = min(600, [*timeline.starts, timeline.length][1])
        views = [
            (
                f"the start of {timeline.recordings[0].name}, with no annotated seizure",
                view_of(timeline, 0, stop),
            )
        ]
    for title, view in views:
        yield (
            title,
            with_traces(view, f"EEG of {title}", shown_channels(montage), list(_courses(results, view))),
        )


def rejection(table: pd.DataFrame) -> hv.Layout:
    """The share of channel-epochs that each artefact rule rejects."""
    if table.empty:
        return sheet([message("No epoch is usable.")])
    rules = list(table.columns[3:])
    drawn = []
    top = 1.0
    for within, label, colour, offset in (
        ("all", "all epochs", el.BLUE, -0.15),
        ("seizures", "in seizures", el.RED, 0.15),
    ):
        if len(own := table[table["epochs"] == within]):
            x = np.arange(len(rules)) + offset
            shares = 100 * np.average(own[rules], axis=0, weights=own["channel_epochs"])
            top = max(top, *shares)
            drawn += [
                el.guide(
                    [[(place, 0), (place, share)] for place, share in zip(x, shares, strict=True)],
                    colour,
                    width=1.5,
                ),
                el.dots(x, shares, colour, label, size=14, extra={"rule": rules}),
                el.texts(x, shares, [f"{share:.1f}\n" for share in shares], above=True),
            ]
    x_axis = columns([rule.replace("_", " ") for rule in rules], "Rule")
    return sheet([panel(drawn, x_axis, Axis("Rejected channel-epochs (%)", (0, 1.3 * top)), aspect=3.2)])


def _matrix(values: np.ndarray, title: str, top: float, label: str) -> hv.Overlay:
    x = columns(_NAMES, turn=90)
    y = rows(_NAMES)
    return panel([el.image(values, x.limits, y.limits, (0, top), label)], x, y, title, to_scale=True)


def correlations(pooled: xr.Dataset) -> hv.Layout:
    """Fig. 1: r^2 of each feature pair by band and state."""
    panels = [
        _matrix(
            pooled["r2"].sel(state=state, scale=scale).values,
            f"{name}, {state}",
            1,
            "r²" * (state == STATES[1]),
        )
        for scale, name in zip(pooled["scale"].values, band_names(pooled), strict=True)
        for state in STATES
    ]
    return sheet(panels, cols=2)


def pair_matrices(pairs: pd.DataFrame) -> hv.Layout:
    """R in this data beside R recovered from the printed tables, on one colour scale."""
    panels = []
    top = float(pairs[["R", "published"]].max().max())
    for state in STATES:
        own = pairs[pairs["state"] == state]
        a, b = ([_NAMES.index(name) for name in own[column]] for column in ("feature_a", "feature_b"))
        for column, source in (("R", "This data"), ("published", "Printed tables")):
            values = np.full((len(_NAMES),) * 2, np.nan)
            values[a, b] = values[b, a] = own[column]
            panels.append(_matrix(values, f"{source}, {state}", top, "R" * (column != "R")))
    return sheet(panels, cols=2)


def triplets(table: pd.DataFrame) -> hv.Layout:
    """Each triplet's C against the printed one."""
    panels = []
    x = Axis("C in the printed table", span_of([0, table["published"]]))
    y = Axis("C in this data", span_of([0, table[["three_way", "high"]]]))
    for state in STATES:
        own = table[table["state"] == state]
        extra = {"triplet": own[["feature_a", "feature_b", "feature_c"]].agg("-".join, axis=1).to_numpy(str)}
        drawn = [
            el.guide([[(0, 0), (0.15, 0.15)]], dashed=True),
            el.guide(
                [[(c, low), (c, high)] for c, low, high in own[["published", "low", "high"]].to_numpy()],
                el.SKY,
            ),
            el.dots(
                own["published"],
                own["three_way"],
                size=5,
                extra=extra | {"low": own["low"], "high": own["high"]},
            ),
        ]
        panels.append(panel(drawn, x, y, state.capitalize(), aspect=1.3))
    return sheet(panels, cols=2)
