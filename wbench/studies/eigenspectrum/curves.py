"""A patient's standardised curves, and the periods that the tests compare."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from wbench.analysis.periods import by_period
from wbench.analysis.results import Results
from wbench.analysis.seizures import state_masks
from wbench.analysis.timeline import by_recording, lay_out, on_timeline
from wbench.core.arrays import mean_known
from wbench.core.errors import warn
from wbench.core.folds import in_memory
from wbench.core.signal import names_of
from wbench.measures.derived import participation_ratio, standardise
from wbench.studies.eigenspectrum.onset_rule import epileptiform_count, quiet_slopes


def courses(
    results: Results,
    *,
    standardise_over: Sequence[float] | None = None,
    slope_threshold: float = 2.5,
    subtract_mean: bool = True,
    active_threshold: float = 1.5,
    open_duration: float = 30.0,
) -> xr.Dataset:
    """The patient's curves over time. Each recording is standardised on its own, and all are laid on one axis.

    Parameters
    ----------
    results : of `analyse`, for each of the patient's recordings.
    standardise_over : the (start, stop) seconds that give the mean and deviation. By default the whole recording.
    slope_threshold : the onset rule's, in standard deviations of the reference interval.
    subtract_mean : whether the onset rule first takes off that interval's mean slope.
    active_threshold : a window is active if the standardised largest eigenvalue at scale 1 is above this, and
        normal if it is no further than this from zero.
    open_duration : the seconds that a seizure with no end lasts.

    Returns
    -------
    A Dataset in memory, along `window`:

    - `eigenvalue`: the three largest. `largest` is the first, standardised, and `share` is it over `n_channels`.
    - `lower_eigenvalue`: the mean of all the others. `lower` is that, standardised.
    - `energy`: the mean over channels. `participation`: the participation ratio.
    - `count`: how many channels the onset rule finds epileptiform.
    - `selected` (selection, period, window): which windows are "active" and which "normal". The selection
      "eigenvalue" is the study's. Under "annotation" those periods are ictal and non-ictal.
    """
    quiet = quiet_slopes(results)
    parts = []
    for recording, result in results.items():
        pieces = [
            _curves(piece, quiet[recording], slope_threshold, subtract_mean) for piece in in_memory(result)
        ]
        curves = pieces[0] if len(pieces) == 1 else xr.concat(pieces, "window", data_vars="all")
        largest = curves["eigenvalue"].sel(mode=1, drop=True)
        curves["largest"] = standardise(largest, standardise_over)
        curves["lower"] = standardise(curves["lower_eigenvalue"], standardise_over)
        curves["share"] = largest / curves["n_channels"]

        at_scale_1 = curves["largest"].sel(scale=1).values
        active = at_scale_1 > active_threshold
        normal = np.abs(at_scale_1) <= active_threshold
        states = state_masks(curves["window"].values, recording, open_duration)
        ictal = states["seizure"] & np.isfinite(at_scale_1)
        non_ictal = states["non-seizure"] & np.isfinite(at_scale_1)
        curves["selected"] = ("selection", "period", "window"), [[active, normal], [ictal, non_ictal]]
        if standardise_over is None and ictal.sum() > 9 * non_ictal.sum():
            warn(
                f"{recording.name} is nearly all seizure, so standardising it removes the seizure's own level."
            )
        parts.append(curves)

    timeline = lay_out(results, open_duration)
    same_channels = len({frozenset(names_of(result)) for result in results.values()}) == 1
    is_one_series = len(results) > 1 and timeline.in_true_time and same_channels and standardise_over is None
    whole = on_timeline(parts, timeline).assign_attrs(is_one_series=is_one_series)
    return whole.assign_coords(selection=["eigenvalue", "annotation"], period=["active", "normal"])


def _curves(
    piece: xr.Dataset, quiet: xr.DataArray, slope_threshold: float, subtract_mean: bool
) -> xr.Dataset:
    return xr.Dataset(
        {
            "eigenvalue": piece["eigenvalue"]
            .isel(mode=slice(3))
            .copy(),  # or the view would keep all modes in memory
            "lower_eigenvalue": piece["eigenvalue"].isel(mode=slice(3, None)).reduce(mean_known, "mode"),
            "energy": piece["energy"].reduce(mean_known, "channel"),
            "participation": participation_ratio(piece["loading"]),
            "n_channels": piece["n_channels"].where(piece["n_channels"] > 0),
            "count": epileptiform_count(piece["slope"], quiet, slope_threshold, subtract_mean),
        },
        attrs=piece.attrs,
    )


def state_means(series: xr.Dataset, curves: xr.Dataset) -> xr.Dataset:
    """`by_period` for series on the axis of `curves`, over the windows that have an eigenvalue."""
    timeline = curves.attrs["timeline"]
    usable = curves["largest"].sel(scale=1, drop=True).notnull()
    means = by_period(by_recording(series.where(usable), timeline), open_duration=timeline.open_duration)
    return means.squeeze("patient", drop=True).drop_attrs(deep=False)


def selected_means(curves: xr.Dataset) -> xr.DataArray:
    """The means (selection, period, measure, scale) that the tests compare, pooled over the patient's windows."""
    series = curves[["largest", "energy"]].rename(largest="largest_eigenvalue")
    selected = curves["selected"].sel(selection="eigenvalue", drop=True)
    by_eigenvalue = series.where(selected).reduce(mean_known, "window")
    by_annotation = state_means(series, curves).assign_coords(period=curves["period"])
    means = xr.concat([by_eigenvalue, by_annotation], curves["selection"], data_vars="all").to_dataarray(
        "measure"
    )
    return means.transpose("selection", "period", "measure", "scale").drop_attrs(deep=False)
