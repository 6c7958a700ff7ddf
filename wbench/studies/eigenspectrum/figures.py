"""The eigenspectrum study's figures."""

from collections.abc import Iterator
from itertools import pairwise

import holoviews as hv
import numpy as np
import xarray as xr

from wbench.analysis.results import Results
from wbench.core.arrays import mean_known
from wbench.core.positions import scalp_positions
from wbench.core.signal import names_of
from wbench.measures.derived import standardise
from wbench.measures.labels import band_names
from wbench.plotting import elements as el
from wbench.plotting import timeviews
from wbench.plotting.boxes import boxes
from wbench.plotting.panels import Axis, axis_for, columns, message, panel, rows, sheet, span_of
from wbench.plotting.scalp import named_head
from wbench.plotting.timeviews import View, overview
from wbench.preprocess.montage import Montage
from wbench.studies.cohort import Summaries, over_patients
from wbench.studies.eigenspectrum.dynamics import PHASES, band_over_time
from wbench.studies.steps import shown_channels

_HEADS_APART = 2.3  # in a head's radii
_LOADING = "Loading (share of the eigenvector)"


def _scales(ds: xr.Dataset) -> Iterator[tuple[str, xr.Dataset, bool, bool]]:
    """Each scale's title and values, and whether it is the first and the last."""
    scales = ds["scale"].values
    for scale, band in zip(scales, band_names(ds), strict=True):
        yield f"Scale {scale}: {band}", ds.sel(scale=scale), scale == scales[0], scale == scales[-1]


def standardised_over(curves: xr.Dataset) -> str:
    """Say how Fig. 1 and its close-ups are standardised.

    Parameters
    ----------
    curves : of `courses`.

    Returns
    -------
    A phrase for their captions.
    """
    if curves.attrs["is_one_series"]:
        return "over all the files together (the tests standardise each file on its own)"
    return "within each file"


def _eigenvalue_panels(curves: xr.Dataset, view: View) -> Iterator[hv.Overlay]:
    # A seizure raises its file's deviation, so standardised file by file its whole hour would look quiet.
    if curves.attrs["is_one_series"]:
        curves = curves.assign(
            largest=standardise(curves["eigenvalue"].sel(mode=1, drop=True)),
            lower=standardise(curves["lower_eigenvalue"]),
        )
    for title, scale, _, last in _scales(curves):
        drawn = view.course(scale["lower"], el.RED, "mean of all but the 3 largest")
        drawn += view.course(scale["largest"], el.BLUE, "largest eigenvalue")
        yield view.panel(drawn, axis_for("Eigenvalue (SD)", drawn), title, last=last)


def caption(curves: xr.Dataset) -> str:
    """Say how a figure over the whole time is binned.

    Parameters
    ----------
    curves : of `courses`.

    Returns
    -------
    A sentence to add to its caption, or nothing if every window is drawn.
    """
    return timeviews.overview_caption(curves.attrs["timeline"], curves.sizes["window"])


def eigenvalues(curves: xr.Dataset, *, onset_channels: int = 5) -> hv.Layout:
    """Fig. 1: the onset rule's count of channels, above the standardised eigenvalues at each scale.

    Parameters
    ----------
    curves : of `courses`.
    onset_channels : the count that the rule takes for a seizure, which is drawn as a dashed line.

    Returns
    -------
    A HoloViews layout.
    """
    view = overview(curves.attrs["timeline"])
    top = max(float(curves["count"].fillna(0).max()), onset_channels) + 1
    threshold = el.guide([[(x, onset_channels) for x in view.axis.limits]], dashed=True)
    count = view.panel(
        [*view.course(curves["count"], el.BLACK), threshold],
        Axis("Channels", (-0.05 * top, 1.2 * top)),
        "Channels above the slope threshold (dashed: the count that the study takes for a seizure)",
        first=True,
    )
    return sheet([count, *_eigenvalue_panels(curves, view)])


def close_ups(
    curves: xr.Dataset, *, montage: Montage | None = "longitudinal", most: int | None = 6
) -> Iterator[tuple[str, hv.Layout]]:
    """The EEG above Fig. 1's eigenvalues, around each seizure.

    Parameters
    ----------
    curves : of `courses`.
    montage : for the EEG, as for `analyse`.
    most : how many seizures to show, spread from first to last. None shows all.

    Returns
    -------
    An iterator of (title, HoloViews layout).
    """
    for title, view in timeviews.close_ups(curves.attrs["timeline"], most):
        panels = list(_eigenvalue_panels(curves, view))
        yield title, timeviews.with_traces(view, f"EEG of {title}", shown_channels(montage), panels)


def energy(curves: xr.Dataset) -> hv.Layout:
    """Fig. 2: each scale's share of the energy over time, averaged over channels.

    Parameters
    ----------
    curves : of `courses`.

    Returns
    -------
    A HoloViews layout.
    """
    view = overview(curves.attrs["timeline"])
    top = max(float(curves["energy"].fillna(0).max()), 0.1)
    y = Axis("Energy (share)", (0, 1.05 * top))
    panels = []
    for title, scale, first, last in _scales(curves):
        drawn = view.course(scale["energy"], el.BLUE, "mean over channels")
        panels.append(view.panel(drawn, y, title, first=first, last=last))
    return sheet(panels)


def periods(summaries: Summaries, measure: str) -> hv.Layout:
    """Figs. 3 and 4: box plots over patients at each scale, with a panel for each selection of windows.

    Parameters
    ----------
    summaries : each patient's `summary`.
    measure : "largest_eigenvalue" for Fig. 3, or "energy" for Fig. 4.

    Returns
    -------
    A HoloViews layout.
    """
    means = over_patients(summaries)["mean"].sel(measure=measure)
    means = means.assign_coords(period=["active or ictal", "normal or non-ictal"])
    y = Axis("Energy (share)" if measure == "energy" else "Largest eigenvalue (SD)", span_of([means]))
    groups = [f"{scale}\n{band.removesuffix(' Hz')}" for scale, band in enumerate(band_names(means), 1)]
    selections = {"eigenvalue": "the scale 1 eigenvalue", "annotation": "annotation"}
    panels = [
        boxes(means.sel(selection=selection), groups, "Scale and band (Hz)", y, f"Windows selected by {text}")
        for selection, text in selections.items()
    ]
    return sheet(panels, cols=2)


def _first_and_last_windows(curves: xr.Dataset) -> np.ndarray:
    """The positions of those of each recording."""
    _, firsts, counts = np.unique(curves["recording"].values, return_index=True, return_counts=True)
    return np.sort(np.concatenate([firsts, firsts + counts - 1]))


def modes(curves: xr.Dataset, bands: Results) -> hv.Layout:
    """The three largest eigenvalues over time with the first one's chance band, and the participation ratio.

    Parameters
    ----------
    curves : of `courses`.
    bands : of `chance`, for each recording.

    Returns
    -------
    A HoloViews layout.
    """
    view = overview(curves.attrs["timeline"])
    limits = band_over_time(curves.isel(window=_first_and_last_windows(curves)), bands).sel(mode=1)
    times = view.place(limits["window"].values)
    labels = "1st eigenvalue", "2nd", "3rd"
    panels = []
    for title, scale, first, _ in _scales(curves):
        chance = limits.sel(scale=scale["scale"])
        drawn = [
            el.band(
                times, chance.sel(bound="low"), chance.sel(bound="high"), el.BLACK, "chance band of the 1st"
            )
        ]
        for mode, colour, label in zip(curves["mode"].values, el.PALETTE, labels, strict=False):
            drawn += view.course(scale["eigenvalue"].sel(mode=mode), colour, label)
        panels.append(view.panel(drawn, axis_for("Eigenvalue", drawn), title, first=first))

    drawn = view.course(curves["participation"].reduce(mean_known, "scale"), el.PURPLE)
    title = "Participation ratio of the leading eigenvector, mean over scales"
    return sheet([*panels, view.panel(drawn, axis_for("Channels", drawn), title, last=True)])


def _loading_matrix(loading: xr.DataArray, phases: list[str]) -> hv.Overlay:
    names = names_of(loading)
    bands = band_names(loading)
    x = columns(
        [f"{band}, {phase}" for band in bands for phase in phases], "Band, and quarter of the seizure", 90
    )
    y = rows(names)
    values = loading.values.reshape(len(names), -1)
    picture = el.image(values, x.limits, y.limits, (0.0, float(loading.max())), _LOADING, "magma_r")
    between_bands = [np.c_[[k * len(phases) - 0.5] * 2, y.limits] for k in range(1, len(bands))]
    aspect = max(70 / (len(names) + 10), 1.0)
    return panel([picture, el.guide(between_bands)], x, y, loading.attrs["seizure"], aspect=aspect)


def _loading_heads(loading: xr.DataArray, phases: list[str], places: np.ndarray) -> hv.Overlay:
    """A head for each band and phase, with a disc at each channel's place."""
    bands = band_names(loading)
    across = _HEADS_APART * np.arange(len(phases))
    down = _HEADS_APART * -np.arange(len(bands))
    centres = np.array([(x, y) for y in down for x in across])

    table = loading.to_series().reset_index(name="value")
    known = table["value"].notna().to_numpy()
    points = (places[:, None] + centres).reshape(-1, 2)
    extra = {name: table[name].to_numpy(str)[known] for name in ("channel", "scale", "phase")}
    size = min(9, 200 / len(places))
    discs = el.discs(points[known], table["value"][known], (0.0, float(loading.max())), _LOADING, extra, size)
    outlines = el.guide([line for centre in centres for line in el.head(centre)])

    headings = [phase.replace(" ", "\n", 1) for phase in phases]
    x = Axis("Quarter of the seizure", (-1.3, 10.5), dict(zip(across, headings, strict=True)))
    y = Axis("", (down[-1] - 1.2, 1.3), dict(zip(down, bands, strict=True)))
    return panel([outlines, discs], x, y, loading.attrs["seizure"], to_scale=True)


def leading_map(loading: xr.DataArray | None) -> hv.Layout:
    """Which channels carry the leading eigenvector through a seizure: on the scalp, or else as a matrix.

    Parameters
    ----------
    loading : of `seizure_loadings`.

    Returns
    -------
    A HoloViews layout.
    """
    if loading is None or loading.isnull().all():
        return sheet([message("There is no annotated seizure with usable windows to map.")])
    phases = [loading.attrs["baseline"], *(phase.removesuffix(" quarter") for phase in PHASES[1:])]
    places = scalp_positions(names_of(loading))
    if places is None:
        return sheet([_loading_matrix(loading, phases)])
    key = named_head([], places, names_of(loading), "Where each channel is")
    return sheet([_loading_heads(loading, phases, places), key], cols=2)


def leads(summaries: Summaries) -> hv.Layout:
    """The lagged correlation of neighbouring scales' largest eigenvalues, averaged over patients.

    Parameters
    ----------
    summaries : each patient's `summary`.

    Returns
    -------
    A HoloViews layout.
    """
    cohort = over_patients(summaries)
    r = cohort["leads"].reduce(mean_known, "patient")
    bands = dict(zip(cohort["scale"].values, band_names(cohort), strict=True))
    if len(bands) < 2 or r.isnull().all():
        return sheet([message("Lagged correlation needs two scales and at least 10 windows.")])
    drawn = []
    for (faster, slower), colour in zip(pairwise(bands), el.colours(len(bands) - 1), strict=True):
        label = f"{bands[faster]} with {bands[slower]}"
        drawn.append(el.curve(r["lag"], r.sel(scale=faster, scale_b=slower), colour, label, width=1.0))
    x = Axis("Lag (s); positive when the faster band leads")
    y = axis_for("Correlation r", drawn)
    return sheet([panel([*drawn, el.vertical(0, y.limits)], x, y, aspect=3)])


def aligned(courses: xr.Dataset) -> hv.Layout:
    """The largest eigenvalue around onset and offset, with 95% intervals from resampling patients.

    Parameters
    ----------
    courses : of `tables.aligned_courses`.

    Returns
    -------
    A HoloViews layout.
    """
    if courses["mean"].isnull().all():
        return sheet([message("No patient has an annotated seizure.")])
    panels = []
    for title, scale, _, last in _scales(courses):
        y = Axis("Eigenvalue (SD)", span_of([0, scale["mean"], scale["low"], scale["high"]]))
        for edge, seizure in (("onset", (0, 60)), ("offset", (-60, 0))):
            course = scale.sel(edge=edge)
            drawn = [
                el.band(course["time"], course["low"], course["high"], el.BLUE),
                el.curve(course["time"], course["mean"], width=1.0),
                el.guide([[(-60, 0), (60, 0)]], dashed=True),
                el.shade([seizure], y.limits, "seizure"),
            ]
            x = Axis(f"Time from seizure {edge} (s)", (-60, 60), bare=not last)
            panels.append(panel(drawn, x, y, title, aspect=3.4))
    return sheet(panels, cols=2)
