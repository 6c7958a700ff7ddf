"""The eigenspectrum study's figures."""

from collections.abc import Iterator, Mapping

import holoviews as hv
import numpy as np
import xarray as xr

from wbench.analysis.timeline import Results
from wbench.core.arrays import mean_known
from wbench.core.positions import scalp_positions
from wbench.core.signal import names_of
from wbench.measures.labels import band_names
from wbench.plotting import elements as el
from wbench.plotting import timeviews
from wbench.plotting.boxes import boxes
from wbench.plotting.panels import Axis, axis_for, columns, message, panel, rows, sheet, span_of
from wbench.plotting.scalp import named_head
from wbench.plotting.timeviews import View, overview
from wbench.preprocess.montage import Montage
from wbench.studies.cohort import over_patients
from wbench.studies.eigenspectrum.curves import standardise
from wbench.studies.eigenspectrum.dynamics import PHASES, band_over_time
from wbench.studies.steps import shown_channels

_LOADING = "Loading (share of the eigenvector)"


def _scales(ds: xr.Dataset) -> Iterator[tuple[str, xr.Dataset, bool]]:
    """Each scale's title and values, and whether it is the last."""
    for scale, name in zip(ds["scale"].values, band_names(ds), strict=True):
        yield f"Scale {scale}: {name}", ds.sel(scale=scale), scale == ds["scale"].values[-1]


def standardised_over(curves: xr.Dataset) -> str:
    """For the captions of Fig. 1 and its close-ups."""
    together = "over all the files together (the tests standardise each file on its own)"
    return together if curves.attrs["is_one_series"] else "within each file"


def _eigenvalue_panels(curves: xr.Dataset, view: View) -> Iterator[hv.Overlay]:
    """A seizure raises its file's deviation, so standardised file by file its whole hour would look quiet."""
    if curves.attrs["is_one_series"]:
        raw = {"largest": curves["eigenvalue"].sel(mode=1, drop=True), "lower": curves["lower_eigenvalue"]}
        curves = curves.assign({name: standardise(series) for name, series in raw.items()})
    for title, one, last in _scales(curves):
        drawn = view.course(one["lower"], el.RED, "mean of all but the 3 largest")
        drawn += view.course(one["largest"], el.BLUE, "largest eigenvalue")
        yield view.panel(drawn, axis_for("Eigenvalue (SD)", drawn), title, last=last)


def caption(curves: xr.Dataset) -> str:
    """What to add to the caption of a figure over the whole time."""
    return timeviews.overview_caption(curves.attrs["timeline"], curves.sizes["window"])


def eigenvalues(curves: xr.Dataset, *, onset_channels: int = 5) -> hv.Layout:
    """Fig. 1."""
    view = overview(curves.attrs["timeline"])
    top = max(float(curves["count"].fillna(0).max()), onset_channels) + 1
    count = [
        *view.course(curves["count"], el.BLACK),
        el.guide([np.c_[view.axis.limits, [onset_channels] * 2]], dashed=True),
    ]
    first = view.panel(
        count,
        Axis("Channels", (-0.05 * top, 1.2 * top)),
        "Channels above the slope threshold (dashed: the count that the study takes for a seizure)",
        first=True,
    )
    return sheet([first, *_eigenvalue_panels(curves, view)])


def close_ups(
    curves: xr.Dataset, *, montage: Montage | None = "longitudinal", most: int | None = 6
) -> Iterator[tuple[str, hv.Layout]]:
    """A title and a figure for each seizure: the EEG above Fig. 1's eigenvalues."""
    for title, view in timeviews.close_ups(curves.attrs["timeline"], most):
        panels = list(_eigenvalue_panels(curves, view))
        yield title, timeviews.with_traces(view, f"EEG of {title}", shown_channels(montage), panels)


def energy(curves: xr.Dataset) -> hv.Layout:
    """Fig. 2."""
    view = overview(curves.attrs["timeline"])
    y = Axis("Energy (share)", (0, 1.05 * max(float(curves["energy"].fillna(0).max()), 0.1)))
    return sheet(
        [
            view.panel(
                view.course(one["energy"], el.BLUE, "mean over channels"), y, title, first=not k, last=last
            )
            for k, (title, one, last) in enumerate(_scales(curves))
        ]
    )


def periods(summaries: Mapping[str, xr.Dataset], measure: str) -> hv.Layout:
    """Figs. 3 and 4: `largest_eigenvalue` or `energy` over patients, under both selections and on one axis."""
    means = over_patients(summaries)["mean"].sel(measure=measure)
    means = means.assign_coords(period=["active or ictal", "normal or non-ictal"])
    y = Axis("Energy (share)" if measure == "energy" else "Largest eigenvalue (SD)", span_of([means]))
    groups = [f"{j}\n{name.removesuffix(' Hz')}" for j, name in enumerate(band_names(means), 1)]
    titles = {"eigenvalue": "the scale 1 eigenvalue", "annotation": "annotation"}
    panels = [
        boxes(means.sel(selection=key), groups, "Scale and band (Hz)", y, f"Windows selected by {text}")
        for key, text in titles.items()
    ]
    return sheet(panels, cols=2)


def modes(curves: xr.Dataset, bands: Results) -> hv.Layout:
    """The three largest eigenvalues with their chance bands, and the participation ratio."""
    view = overview(curves.attrs["timeline"])
    panels = []
    number = curves["recording"].values
    ends = np.sort(
        np.r_[number.searchsorted(np.unique(number)), number.searchsorted(np.unique(number), "right") - 1]
    )
    limits = band_over_time(curves.isel(window=ends), bands)
    for k, (title, one, _) in enumerate(_scales(curves)):
        chance = limits.sel(scale=one["scale"], mode=1)
        times = view.place(chance["window"].values)
        drawn = [
            el.band(
                times, chance.sel(bound="low"), chance.sel(bound="high"), el.BLACK, "chance band of the 1st"
            )
        ]
        for mode, colour, label in zip(
            curves["mode"].values, el.PALETTE, ("1st eigenvalue", "2nd", "3rd"), strict=False
        ):
            drawn += view.course(one["eigenvalue"].sel(mode=mode), colour, label)
        panels.append(view.panel(drawn, axis_for("Eigenvalue", drawn), title, first=not k))
    drawn = view.course(curves["participation"].reduce(mean_known, "scale"), el.PURPLE)
    title = "Participation ratio of the leading eigenvector, mean over scales"
    return sheet([*panels, view.panel(drawn, axis_for("Channels", drawn), title, last=True)])


def leading_map(loading: xr.DataArray | None) -> hv.Layout:
    """Which channels carry the leading eigenvector through a seizure: on the scalp, or as a matrix."""
    if loading is None or loading.isnull().all():
        return sheet([message("There is no annotated seizure with usable windows to map.")])
    names = names_of(loading)
    bands = band_names(loading)
    clim = (0.0, float(loading.max()))
    phases = [loading.attrs["baseline"], *(phase[:3] for phase in PHASES[1:])]
    title = loading.attrs["seizure"]
    along = "Quarter of the seizure"
    if (places := scalp_positions(names)) is None:
        x = columns(
            [f"{band}, {phase}" for band in bands for phase in phases], f"Band, and {along.lower()}", 90
        )
        y = rows(names)
        picture = el.image(
            loading.values.reshape(len(names), -1), x.limits, y.limits, clim, _LOADING, "magma_r"
        )
        edges = [np.c_[[k * len(phases) - 0.5] * 2, y.limits] for k in range(1, len(bands))]
        return sheet(
            [panel([picture, el.guide(edges)], x, y, title, aspect=max(70 / (len(names) + 10), 1.0))]
        )
    centres = np.array([(2.3 * p, -2.3 * j) for j in range(len(bands)) for p in range(len(phases))])
    table = loading.to_series().reset_index(name="value")
    known = table["value"].notna().to_numpy()
    extra = {name: table[name].to_numpy(str)[known] for name in ("channel", "scale", "phase")}
    points = (places[:, None] + centres).reshape(-1, 2)[known]
    drawn = [
        el.guide([line for centre in centres for line in el.head(centre)]),
        el.discs(points, table["value"][known], clim, _LOADING, extra, min(9, 200 / len(names))),
    ]
    x = Axis(along, (-1.3, 10.5), {2.3 * p: phase.replace(" ", "\n", 1) for p, phase in enumerate(phases)})
    y = Axis("", (1.1 - 2.3 * len(bands), 1.3), {-2.3 * j: band for j, band in enumerate(bands)})
    return sheet(
        [panel(drawn, x, y, title, to_scale=True), named_head([], places, names, "Where each channel is")],
        cols=2,
    )


def leads(summaries: Mapping[str, xr.Dataset]) -> hv.Layout:
    """Lagged correlation of neighbouring scales' largest eigenvalues, averaged over patients."""
    cohort = over_patients(summaries)
    r = cohort["leads"].reduce(mean_known, "patient")
    names = dict(zip(cohort["scale"].values, band_names(cohort), strict=True))
    if len(names) < 2 or r.isnull().all():
        return sheet([message("Lagged correlation needs two scales and at least 10 windows.")])
    drawn = [
        el.curve(
            r["lag"], r.sel(scale=j, scale_b=j + 1), colour, f"{names[j]} with {names[j + 1]}", width=1.0
        )
        for j, colour in zip(names, el.colours(len(names) - 1), strict=False)
    ]
    x = Axis("Lag (s); positive when the faster band leads")
    y = axis_for("Correlation r", drawn)
    return sheet([panel([*drawn, el.guide([np.c_[[0, 0], y.limits]])], x, y, aspect=3)])


def aligned(courses: xr.Dataset) -> hv.Layout:
    """The largest eigenvalue around onset and offset, with 95% intervals from resampling patients."""
    if courses["mean"].isnull().all():
        return sheet([message("No patient has an annotated seizure.")])
    panels = []
    for title, scale, last in _scales(courses):
        y = Axis("Eigenvalue (SD)", span_of([0, *(scale[name] for name in ("mean", "low", "high"))]))
        for edge, seizure in (("onset", (0, 60)), ("offset", (-60, 0))):
            one = scale.sel(edge=edge)
            drawn = [
                el.band(one["time"], one["low"], one["high"], el.BLUE),
                el.curve(one["time"], one["mean"], width=1.0),
            ]
            drawn += [el.guide([[(-60, 0), (60, 0)]], dashed=True), el.shade([seizure], y.limits, "seizure")]
            x = Axis(f"Time from seizure {edge} (s)", (-60, 60), bare=not last)
            panels.append(panel(drawn, x, y, title, aspect=3.4))
    return sheet(panels, cols=2)
