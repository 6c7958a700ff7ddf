"""The cross-correlation study's figures."""

import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from wbench.core.arrays import mean_known
from wbench.core.positions import scalp_positions
from wbench.core.signal import names_of
from wbench.formats.positions import given_positions
from wbench.measures.kernels.gabor import wavelet
from wbench.plotting import elements as el
from wbench.plotting import timeviews
from wbench.plotting.boxes import boxes
from wbench.plotting.panels import Axis, axis_for, columns, message, panel, rows, sheet
from wbench.plotting.scalp import named_head
from wbench.plotting.timeviews import View, overview
from wbench.preprocess.montage import Montage
from wbench.studies.cohort import over_patients
from wbench.studies.crosscorrelation.tables import why_no_leads
from wbench.studies.steps import shown_channels

_MOST_LINKS = 200
_STATE_COLOURS = (el.RED, el.BLUE, el.GREEN)


def wavelets(results: Mapping[Any, xr.Dataset]) -> hv.Layout:
    """The wavelets at the highest, middle and lowest frequency."""
    ds = next(iter(results.values()))
    drawn = []
    freqs = ds["freq"].values
    sfreq = ds.attrs["sfreq"]
    for freq, colour in zip(dict.fromkeys(freqs[[0, len(freqs) // 2, -1]]), el.PALETTE, strict=False):
        taps = wavelet(sfreq / freq)
        drawn.append(
            el.curve(
                (np.arange(len(taps)) - len(taps) // 2) / sfreq, taps, colour, f"{freq:.3g} Hz", width=1.0
            )
        )
    return sheet([panel(drawn, Axis("Time (s)"), Axis("Weight"), aspect=3.5)])


def pair_function(example: xr.Dataset) -> hv.Layout:
    """One pair's WCC over scale and lag, with each scale's maximum marked."""
    wcc = example["wcc"]
    lags = 1000 * wcc["lag"].values
    values = wcc.values
    half = 500 / wcc.attrs["sfreq"]
    a = wcc.attrs["channel_a"]
    b = wcc.attrs["channel_b"]
    known = np.flatnonzero(np.isfinite(values).any(axis=1))
    x = Axis(f"Lag (ms); positive when {b} follows", (lags[0] - half, lags[-1] + half))
    y = rows([f"{freq:.3g}" for freq in wcc["freq"].values], "Frequency (Hz)")
    peaks = el.dots(lags[np.nanargmax(values[known], axis=1)], -known, el.BLACK, hollow=True)
    title = f"{a} with {b} in {wcc.attrs['recording']} at {float(wcc['window']):g} s"
    return sheet(
        [
            panel(
                [el.image(values, x.limits, y.limits, (-1, 1), "WCC", "RdBu_r"), peaks], x, y, title, aspect=3
            )
        ]
    )


def _arc(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Bowed, so that links along one row of electrodes do not hide each other."""
    start, end = sorted((start, end), key=tuple)
    along = np.linspace(0, 1, 12)[:, None]
    (dx, dy) = end - start
    return start + along * (end - start) + 0.5 * along * (1 - along) * (dy, -dx)


def _title(one: xr.Dataset) -> str:
    if one["chance"].isnull().all():
        return f"{one['state'].item()}: too short for a chance level"
    above = int((one["max_wcc"] > one["chance"]).sum()) // 2
    pairs = int(one["max_wcc"].count()) // 2
    return f"{one['state'].item()}: {above} of {pairs} pairs above chance"


def _links(one: xr.Dataset, places: np.ndarray, on_scalp: bool) -> hv.Overlay:
    values = one["max_wcc"].values
    a, b = np.nonzero(np.triu(values > one["chance"].values, 1))
    shown = np.argsort(values[a, b])[-_MOST_LINKS:]
    arcs = [_arc(*ends) for ends in zip(places[a[shown]], places[b[shown]], strict=True)]
    drawn = [el.links(arcs, values[a, b][shown].tolist(), (0.2, 1), "Mean MaxWCC")] if arcs else []
    title = _title(one) + (f" (strongest {_MOST_LINKS} drawn)" if len(a) > _MOST_LINKS else "")
    return named_head(drawn, places, names_of(one), title, on_scalp=on_scalp)


def _matrix(one: xr.Dataset) -> hv.Overlay:
    x = columns(names_of(one), turn=90)
    y = rows(names_of(one))
    picture = el.image(
        one["max_wcc"].where(one["max_wcc"] > one["chance"]), x.limits, y.limits, (0.4, 1), "Mean MaxWCC"
    )
    return panel([picture], x, y, _title(one), to_scale=True)


def network(matrices: xr.Dataset, positions: str | Path | Mapping[str, Any] | None = None) -> hv.Layout:
    """The links above chance: on `positions` if given, else on the scalp, else as a matrix in recorded order."""
    names = names_of(matrices)
    states = [matrices.sel(state=state) for state in matrices["state"].values]
    if not states:
        return sheet([message("No epoch is usable.")])
    places = scalp_positions(names) if positions is None else given_positions(names, positions)
    panels = [_matrix(one) if places is None else _links(one, places, positions is None) for one in states]
    return sheet(panels, cols=len(panels))


def _binning(curves: xr.Dataset, view: View) -> str:
    """What a heat map's title must add if it is drawn by bins."""
    marked = f", or its mean within a {view.shaded}" * bool(view.timeline.events)
    return f": each bin's median{marked}" * timeviews.is_binned(curves.sizes["window"])


def _time_panels(curves: xr.Dataset, view: View) -> list[hv.Overlay]:
    curves = curves[["mean", "histogram"]].sel(window=slice(view.start, view.stop))
    mean = view.course(curves["mean"].reduce(mean_known, "scale"))
    y = axis_for("MaxWCC", mean)
    shares = 100 * curves["histogram"] / curves["histogram"].sum("bin").where(lambda count: count > 0)
    top = float(np.quantile(np.append(shares.fillna(0), 0), 0.995)) or 1
    heat = view.heat(shares.sortby("bin", ascending=False), (0, 1), (0, top), "Values (%)")
    return [
        view.panel(mean, y, "Mean over pairs and scales", aspect=5, first=not view.is_close_up),
        view.panel([heat], Axis("MaxWCC", (0, 1)), "Histogram" + _binning(curves, view), aspect=5, last=True),
    ]


def caption(curves: xr.Dataset) -> str:
    """What to add to the caption of a figure over the whole time."""
    return timeviews.overview_caption(curves.attrs["timeline"], curves.sizes["window"])


def over_time(curves: xr.Dataset) -> hv.Layout:
    """The mean of MaxWCC and its histogram over time."""
    return sheet(_time_panels(curves, overview(curves.attrs["timeline"], curves.attrs["shaded"])))


def close_ups(
    curves: xr.Dataset, *, montage: Montage | None = "longitudinal", most: int | None = 6
) -> Iterator[tuple[str, hv.Layout]]:
    """A title and a figure for each seizure, or compared event: the EEG above `over_time`."""
    for title, view in timeviews.close_ups(curves.attrs["timeline"], most, shaded=curves.attrs["shaded"]):
        yield (
            title,
            timeviews.with_traces(
                view, f"EEG of {title}", shown_channels(montage), _time_panels(curves, view)
            ),
        )


def _leads(leads: xr.Dataset, aspect: float) -> hv.Overlay:
    if why := why_no_leads(leads):
        return message(textwrap.fill(why, 50))
    if leads["lead"].isnull().all():
        return message("No peak is above chance")
    names = names_of(leads.sortby(-leads["lead"].isel(state=0)))
    y = rows(names)
    places = -np.arange(len(names))
    drawn = [el.guide([np.c_[[0, 0], y.limits]])]
    for state, colour in zip(leads["state"].values, _STATE_COLOURS, strict=False):
        own = 1000 * leads[[name for name in ("lead", "low", "high") if name in leads]].sel(
            state=state, channel=names
        )
        if "low" in own:
            bars = zip(own["low"].values, own["high"].values, places, strict=True)
            drawn.append(el.guide([[(low, k), (high, k)] for low, high, k in bars], colour, width=0.8))
        drawn.append(el.dots(own["lead"], places, colour, state, size=5, extra={"channel": names}))
    title = "Which electrodes lead" + " (too short for intervals)" * (
        "low" in leads and not leads["low"].count()
    )
    return panel(drawn, Axis("Mean lead over the others (ms)"), y, title, aspect=aspect)


def channels(curves: xr.Dataset, matrices: xr.Dataset) -> hv.Layout:
    """Each channel's strength over time, and the leads in `matrices`, which is the result of `leads` or `network`."""
    view = overview(curves.attrs["timeline"], curves.attrs["shaded"])
    y = rows(names_of(curves))
    aspect = max(28 / (curves.sizes["channel"] + 4), 0.5)
    heat = view.heat(curves["strength"], y.limits, None, "Mean MaxWCC with the others")
    return sheet(
        [
            view.panel([heat], y, "Strength" + _binning(curves, view), aspect=aspect, first=True, last=True),
            _leads(matrices, aspect),
        ],
        cols=2,
    )


def histograms(summaries: Mapping[str, xr.Dataset]) -> hv.Layout:
    """The histogram of MaxWCC in each state, averaged over patients, with the mean chance level dashed."""
    cohort = over_patients(summaries)
    if cohort["histogram"].isnull().all():
        return sheet([message("No recording is labelled, so there are no states to compare.")])
    shares = 100 * cohort["histogram"].reduce(mean_known, "patient")
    drawn = []
    for state, colour in zip(cohort["state"].values, _STATE_COLOURS, strict=False):
        level = mean_known(cohort["chance"].sel(state=state).values.ravel())
        drawn.append(el.curve(cohort["bin"], shares.sel(state=state), colour, state, width=1.0))
        top = float(shares.max()) * (1.05 - 0.07 * len(drawn))  # shorter each time, as levels may coincide
        drawn.append(el.guide([[(level, 0), (level, top)]], colour, dashed=True))
    return sheet([panel(drawn, Axis("MaxWCC", (0, 1)), Axis("Values (%)"), aspect=3.2)])


def states(summaries: Mapping[str, xr.Dataset]) -> hv.Layout:
    """Each patient's mean MaxWCC, and share of values above chance, in the two states."""
    cohort = over_patients(summaries).rename(state="period")
    freqs = [f"{freq:.3g}" for freq in cohort["freq"].values]
    x = "Frequency (Hz)"
    above = Axis("Values above chance (%)"), "Against each state's own chance level"
    return sheet(
        [
            boxes(cohort["max_wcc"], freqs, x, Axis("Mean MaxWCC"), "Raw"),
            boxes(100 * cohort["share_above_chance"], freqs, x, *above),
        ],
        cols=2,
    )
