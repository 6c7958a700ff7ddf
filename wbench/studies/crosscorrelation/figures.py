"""The cross-correlation study's figures."""

import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr

from wbench.analysis.results import Results
from wbench.core.arrays import mean_known, ratio
from wbench.core.positions import scalp_positions
from wbench.core.signal import names_of
from wbench.formats.positions import given_positions
from wbench.measures.kernels.gabor import wavelet
from wbench.plotting import elements as el
from wbench.plotting import maps, timeviews
from wbench.plotting.boxes import boxes
from wbench.plotting.panels import Axis, axis_for, message, panel, rows, sheet
from wbench.plotting.timeviews import View, overview
from wbench.preprocess.montage import Montage
from wbench.studies.cohort import Summaries, over_patients
from wbench.studies.crosscorrelation.tables import count_links, why_no_leads
from wbench.studies.steps import shown_channels

_STATE_COLOURS = {
    "seizure": el.SEIZURE,
    "non-seizure": el.BLUE,
    "rest of the recording": el.BLUE,
    "unlabelled": el.GREEN,
}


def _colour_of(state: str) -> str:
    """Compared events that are no seizures have one of their own."""
    return _STATE_COLOURS.get(state, el.PURPLE)


def wavelets(results: Results) -> hv.Layout:
    """The wavelets at the highest, the middle and the lowest frequency.

    Parameters
    ----------
    results : of `pair_totals`, for each of the patient's recordings.

    Returns
    -------
    A HoloViews layout.
    """
    result = next(iter(results.values()))
    freqs = result["freq"].values
    sfreq = result.attrs["sfreq"]
    shown = dict.fromkeys(freqs[[0, len(freqs) // 2, -1]])
    drawn = []
    for freq, colour in zip(shown, el.PALETTE, strict=False):
        taps = wavelet(sfreq / freq)
        times = (np.arange(len(taps)) - len(taps) // 2) / sfreq
        drawn.append(el.curve(times, taps, colour, f"{freq:.3g} Hz", width=1.0))
    return sheet([panel(drawn, Axis("Time (s)"), Axis("Weight"), aspect=3.5)])


def pair_function(example: xr.Dataset) -> hv.Layout:
    """One pair's WCC over scale and lag, with each scale's maximum marked.

    Parameters
    ----------
    example : a Dataset with one epoch's `wcc` of `pair_crosscorrelation`, whose attrs name its `recording`.

    Returns
    -------
    A HoloViews layout.
    """
    wcc = example["wcc"]
    a = wcc.attrs["channel_a"]
    b = wcc.attrs["channel_b"]
    lags = 1000 * wcc["lag"].values  # ms
    half_step = 500 / wcc.attrs["sfreq"]
    x = Axis(f"Lag (ms); positive when {b} follows", (lags[0] - half_step, lags[-1] + half_step))
    y = rows([f"{freq:.3g}" for freq in wcc["freq"].values], "Frequency (Hz)")

    picture = el.image(wcc.values, x.limits, y.limits, (-1, 1), "WCC", "RdBu_r")
    known_scales = np.flatnonzero(np.isfinite(wcc.values).any(axis=1))
    peak_lags = lags[np.nanargmax(wcc.values[known_scales], axis=1)]
    peaks = el.dots(peak_lags, -known_scales, el.BLACK, hollow=True)
    title = f"{a} with {b} in {wcc.attrs['recording']} at {float(wcc['window']):g} s"
    return sheet([panel([picture, peaks], x, y, title, aspect=3)])


def _title(state: xr.Dataset) -> str:
    if state["chance"].isnull().all():
        return f"{state['state'].item()}: too short for a chance level"
    above, pairs = count_links(state)
    return f"{state['state'].item()}: {above} of {pairs} pairs above chance"


def network(matrices: xr.Dataset, positions: str | Path | Mapping[str, Any] | None = None) -> hv.Layout:
    """The pairs above chance in each state, as links between the channels' places or else as a matrix.

    Parameters
    ----------
    matrices : of `tables.network`.
    positions : each electrode's (x, y), or a table of them. By default scalp electrodes take their usual places.

    Returns
    -------
    A HoloViews layout.
    """
    states = [matrices.sel(state=state) for state in matrices["state"].values]
    if not states:
        return sheet([message("No epoch is usable.")])
    names = names_of(matrices)
    points = scalp_positions(names) if positions is None else given_positions(names, positions)
    places = maps.Places(points, on_scalp=positions is None)
    scale = maps.Scale("Mean MaxWCC", (0.2, 1), "Blues")
    if points is None:
        scale = maps.Scale("Mean MaxWCC", (0.4, 1), "viridis")
    panels = []
    for state in states:
        above_chance = state["max_wcc"].where(state["is_link"])
        panels.append(
            maps.network(pd.DataFrame(above_chance.values, names, names), places, scale, _title(state))
        )
    return sheet(panels, cols=len(panels))


def _heat_title(title: str, curves: xr.Dataset, view: View) -> str:
    """With what it must add if the heat map is drawn by bins."""
    if not timeviews.is_binned(curves.sizes["window"]):
        return title
    if not view.timeline.events:
        return f"{title}: each bin's median"
    return f"{title}: each bin's median, or its mean within a {view.shaded}"


def _time_panels(curves: xr.Dataset, view: View) -> list[hv.Overlay]:
    curves = curves[["mean", "histogram"]].sel(window=slice(view.start, view.stop))
    mean = view.course(curves["mean"].reduce(mean_known, "scale"))
    percents = ratio(100 * curves["histogram"], curves["histogram"].sum("bin"))
    brightest = float(np.quantile(np.append(percents.fillna(0), 0), 0.995)) or 1
    heat = view.heat(percents.sortby("bin", ascending=False), (0, 1), (0, brightest), "Values (%)")
    return [
        view.panel(
            mean,
            axis_for("MaxWCC", mean),
            "Over pairs, averaged over scales",
            aspect=5,
            first=not view.is_close_up,
        ),
        view.panel(
            [heat], Axis("MaxWCC", (0, 1)), _heat_title("Histogram", curves, view), aspect=5, last=True
        ),
    ]


def caption(curves: xr.Dataset) -> str:
    """Say how a figure over the whole time is binned.

    Parameters
    ----------
    curves : of `tables.courses`.

    Returns
    -------
    A sentence to add to its caption, or nothing if every epoch is drawn.
    """
    return timeviews.overview_caption(curves.attrs["timeline"], curves.sizes["window"])


def over_time(curves: xr.Dataset) -> hv.Layout:
    """The mean of MaxWCC over pairs and scales, and its histogram, through all of a patient's recordings.

    Parameters
    ----------
    curves : of `tables.courses`.

    Returns
    -------
    A HoloViews layout.
    """
    return sheet(_time_panels(curves, overview(curves.attrs["timeline"], curves.attrs["shaded"])))


def close_ups(
    curves: xr.Dataset, *, montage: Montage | None = "longitudinal", most: timeviews.HowMany = 6
) -> Iterator[tuple[str, hv.Layout]]:
    """The EEG above `over_time`, around each seizure or compared event.

    Parameters
    ----------
    curves : of `tables.courses`.
    montage : for the EEG, as for `wb.apply_montage`.
    most : how many events to show, spread from first to last. None shows all. "auto" shows one, or none
        if the recordings last 25 minutes or less.

    Returns
    -------
    An iterator of (title, HoloViews layout).
    """
    for title, view in timeviews.close_ups(curves.attrs["timeline"], most, shaded=curves.attrs["shaded"]):
        panels = _time_panels(curves, view)
        yield title, timeviews.with_traces(view, f"EEG of {title}", shown_channels(montage), panels)


def _leads(leads: xr.Dataset, aspect: float) -> hv.Overlay:
    if why := why_no_leads(leads):
        return message(textwrap.fill(why, 50))
    if leads["lead"].isnull().all():
        return message("No peak is above chance")
    has_intervals = "low" in leads
    earliest_first = names_of(leads.sortby(-leads["lead"].isel(state=0)))
    y = rows(earliest_first)
    heights = -np.arange(len(earliest_first))
    drawn = [el.vertical(0, y.limits)]
    for state in leads["state"].values:
        colour = _colour_of(state)
        in_ms = 1000 * leads.sel(state=state, channel=earliest_first)
        if has_intervals:
            bars = zip(in_ms["low"].values, in_ms["high"].values, heights, strict=True)
            drawn.append(
                el.guide([[(low, height), (high, height)] for low, high, height in bars], colour, width=0.8)
            )
        drawn.append(
            el.dots(in_ms["lead"], heights, colour, state, size=5, extra={"channel": earliest_first})
        )
    title = "Which electrodes lead"
    if has_intervals and not leads["low"].count():
        title += " (too short for intervals)"
    return panel(drawn, Axis("Mean lead over the others (ms)"), y, title, aspect=aspect)


def channels(curves: xr.Dataset, matrices: xr.Dataset) -> hv.Layout:
    """Each channel's strength over time, beside each electrode's lead.

    Parameters
    ----------
    curves : of `tables.courses`.
    matrices : the result of `leads`, or of `tables.network`.

    Returns
    -------
    A HoloViews layout.
    """
    view = overview(curves.attrs["timeline"], curves.attrs["shaded"])
    y = rows(names_of(curves))
    aspect = max(28 / (curves.sizes["channel"] + 4), 0.5)
    heat = view.heat(curves["strength"], y.limits, None, "Mean MaxWCC with the others")
    strength = view.panel(
        [heat], y, _heat_title("Strength", curves, view), aspect=aspect, first=True, last=True
    )
    return sheet([strength, _leads(matrices, aspect)], cols=2)


def histograms(summaries: Summaries) -> hv.Layout:
    """The histogram of MaxWCC in each state, averaged over patients, with the mean chance level dashed.

    Parameters
    ----------
    summaries : each patient's `summary`.

    Returns
    -------
    A HoloViews layout.
    """
    cohort = over_patients(summaries)
    if cohort["histogram"].isnull().all():
        return sheet([message("No recording is labelled, so there are no states to compare.")])
    percents = 100 * cohort["histogram"].reduce(mean_known, "patient")
    drawn = []
    for state in cohort["state"].values:
        colour = _colour_of(state)
        level = mean_known(cohort["chance"].sel(state=state).values.ravel())
        drawn.append(el.curve(cohort["bin"], percents.sel(state=state), colour, state, width=1.0))
        top = float(percents.max()) * (1.05 - 0.07 * len(drawn))  # shorter each time, as levels may coincide
        drawn.append(el.vertical(float(level), (0, top), colour, dashed=True))
    return sheet([panel(drawn, Axis("MaxWCC", (0, 1)), Axis("Values (%)"), aspect=3.2)])


def states(summaries: Summaries) -> hv.Layout:
    """Box plots over patients of the mean MaxWCC, and of the share of values above chance, in the two states.

    Parameters
    ----------
    summaries : each patient's `summary`.

    Returns
    -------
    A HoloViews layout.
    """
    cohort = over_patients(summaries).rename(state="period")
    freqs = [f"{freq:.3g}" for freq in cohort["freq"].values]
    colours = [_colour_of(state) for state in cohort["period"].values]
    raw = boxes(cohort["max_wcc"], freqs, "Frequency (Hz)", Axis("Mean MaxWCC"), "Raw", colours=colours)
    against_chance = boxes(
        100 * cohort["share_above_chance"],
        freqs,
        "Frequency (Hz)",
        Axis("Values above chance (%)"),
        "Against each state's own chance level",
        colours=colours,
    )
    return sheet([raw, against_chance], cols=2)
