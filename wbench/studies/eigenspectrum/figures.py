"""The eigenspectrum study's figures."""

from collections.abc import Iterator
from itertools import pairwise

import holoviews as hv
import numpy as np
import xarray as xr

from wbench.analysis.results import Results
from wbench.core.arrays import mean_known
from wbench.measures.derived import standardise
from wbench.measures.labels import band_names
from wbench.plotting import elements as el
from wbench.plotting import timeviews
from wbench.plotting.maps import plot_map
from wbench.plotting.panels import Axis, axis_for, message, panel, sheet, span_of
from wbench.plotting.timeviews import View, overview
from wbench.preprocess.montage import Montage
from wbench.studies import kept_in_released
from wbench.studies.cohort import Summaries, over_patients
from wbench.studies.eigenspectrum.dynamics import PHASES, band_over_time
from wbench.studies.steps import shown_channels


def _scales(ds: xr.Dataset) -> Iterator[tuple[str, xr.Dataset, bool, bool]]:
    """Each scale's title and values, and whether it is the first and the last."""
    scales = ds["scale"].values
    for scale, band in zip(scales, band_names(ds), strict=True):
        yield f"Scale {scale}: {band}", ds.sel(scale=scale), scale == scales[0], scale == scales[-1]


def _eigenvalue_panels(curves: xr.Dataset, view: View) -> Iterator[hv.Overlay]:
    if curves.attrs.get("is_one_series"):  # as the released `courses` marks them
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
    curves : of `on_one_axis`.

    Returns
    -------
    A sentence to add to its caption, or nothing if every window is drawn.
    """
    return timeviews.overview_caption(curves.attrs["timeline"], curves.sizes["window"])


def eigenvalues(curves: xr.Dataset, *, onset_channels: int = 5) -> hv.Layout:
    """Fig. 1: the onset rule's count of channels, above the standardised eigenvalues at each scale.

    Parameters
    ----------
    curves : of `on_one_axis`.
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
    curves : of `on_one_axis`.
    montage : for the EEG, as for `wb.apply_montage`.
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
    curves : of `on_one_axis`.

    Returns
    -------
    A HoloViews layout.
    """
    view = overview(curves.attrs["timeline"])
    top = max(float(curves["energy"].fillna(0).max()), 0.1)
    y = Axis("Energy (share)", (0, 1.05 * top))
    panels = []
    for title, scale, first, last in _scales(curves):
        drawn = view.course(scale["energy"], el.BLUE, "energy over channels")
        panels.append(view.panel(drawn, y, title, first=first, last=last))
    return sheet(panels)


def _first_and_last_windows(curves: xr.Dataset) -> np.ndarray:
    """The positions of those of each recording."""
    _, firsts, counts = np.unique(curves["recording"].values, return_index=True, return_counts=True)
    return np.sort(np.concatenate([firsts, firsts + counts - 1]))


def modes(curves: xr.Dataset, bands: Results) -> hv.Layout:
    """The three largest eigenvalues over time with the first one's chance band, and the participation ratio.

    Parameters
    ----------
    curves : of `on_one_axis`.
    bands : each recording's Dataset with the `chance` of `chance_band`.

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


def leading_map(loading: xr.DataArray | None) -> hv.Layout:
    """`wb.plot_map` of the channels that carry the leading eigenvector through a seizure, or why there is none.

    Parameters
    ----------
    loading : of `seizure_loadings`.

    Returns
    -------
    A HoloViews layout.
    """
    if loading is None or loading.isnull().all():
        return sheet([message("There is no annotated seizure with usable windows to map.")])
    loading = loading.assign_coords(phase=[loading.attrs["baseline"], *PHASES[1:]])
    loading = loading.dropna("phase", how="all")  # a clip may start with its seizure
    return plot_map(loading, limits=(0, float(loading.max())), title=loading.attrs["seizure"])


def common_limits(first: xr.DataArray, second: xr.DataArray) -> tuple[float, float]:
    """Limits that put two panels on equal axes.

    Parameters
    ----------
    first, second : the values that the panels show.

    Returns
    -------
    The lowest and the highest value, with a margin.
    """
    return span_of([first.values, second.values])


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


__getattr__ = kept_in_released(__name__, "periods", "standardised_over")
