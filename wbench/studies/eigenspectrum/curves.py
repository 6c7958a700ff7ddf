"""A patient's standardised curves, the onset rule, and the periods that the tests compare."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from wbench.analysis.periods import by_period
from wbench.analysis.results import context_of
from wbench.analysis.seizures import STATES, state_masks
from wbench.analysis.timeline import Results, by_recording, joined, lay_out
from wbench.core.errors import InputError, interval, warn
from wbench.core.signal import names_of
from wbench.core.windows import in_memory
from wbench.studies.eigenspectrum.dynamics import participation_ratio


def standardise(series: xr.DataArray, over: Sequence[float] | None = None) -> xr.DataArray:
    """(x - mean) / standard deviation along `window`, taken over everything or over (start, stop) seconds.

    NaN for a series that only varies by rounding, like the zero eigenvalues of a closed bipolar loop.
    """
    sample = series if over is None else series.sel(window=slice(*interval("standardise_over", over)))
    if not sample.sizes["window"]:
        raise InputError(f"standardise_over={over} holds none of the recording's windows.")
    count = sample.count("window").where(lambda known: known > 1)
    mean = sample.sum("window") / count
    deviation = (((sample - mean) ** 2).sum("window") / count) ** 0.5
    return ((series - mean) / deviation.where(deviation > 1e-10)).assign_attrs(units="standard deviations")


def epileptiform_count(
    slope: xr.DataArray, quiet: xr.DataArray, threshold: float, subtract_mean: bool
) -> xr.DataArray:
    """How many channels' slope is more than `threshold` reference deviations high. NaN if none can tell."""
    quiet = quiet.reindex(channel=slope["channel"])
    score = (slope - quiet.isel(moment=0) * subtract_mean) / quiet.isel(moment=1)
    return (score > threshold).sum("channel").where(score.notnull().any("channel"))


def _mean(array: Any, dim: str) -> Any:
    return array.sum(dim) / array.count(dim).where(lambda known: known > 0)


def _curves(ds: xr.Dataset, quiet: xr.DataArray, threshold: float, subtract_mean: bool) -> xr.Dataset:
    return xr.Dataset(
        {
            "eigenvalue": ds["eigenvalue"].isel(mode=slice(3)).copy(),
            "lower": _mean(ds["eigenvalue"].isel(mode=slice(3, None)), "mode"),
            "energy": _mean(ds["energy"], "channel"),
            "participation": participation_ratio(ds["loading"]),
            "n_channels": ds["n_channels"].where(ds["n_channels"] > 0),
            "count": epileptiform_count(ds["slope"], quiet, threshold, subtract_mean),
        },
        attrs=ds.attrs,
    )


def courses(
    results: Results,
    *,
    standardise_over: Sequence[float] | None = None,
    slope_threshold: float = 2.5,
    subtract_mean: bool = True,
    active_threshold: float = 1.5,
    open_duration: float = 30.0,
) -> xr.Dataset:
    """The patient's curves over time, each recording standardised on its own and laid on one axis.

    `largest` and `lower` are standardised; `eigenvalue` (the first three) and `lower_eigenvalue` are not.
    `selected` (selection, period, window) says which windows are active or normal, and ictal or non-ictal.
    """
    quiets = {recording: ds["quiet_slope"].compute() for recording, ds in results.items()}
    spare = next((recording for recording, quiet in quiets.items() if quiet.notnull().any()), None)
    parts = []
    for recording, ds in results.items():
        quiet = quiets[recording]
        if quiet.isnull().all():
            quiet = quiets[spare or recording]
            remedy = f"takes its reference from {spare.name}" if spare else "is not applied"
            warn(
                f"{recording.name} has no seizure-free stretch as long as a window, so the onset rule {remedy}."
            )
        pieces = [_curves(own, quiet, slope_threshold, subtract_mean) for own in in_memory(ds)]
        part = pieces[0] if len(pieces) == 1 else xr.concat(pieces, "window", data_vars="all")
        part["largest"] = standardise(part["eigenvalue"].sel(mode=1, drop=True), standardise_over)
        part["lower_eigenvalue"] = part["lower"]
        part["lower"] = standardise(part["lower"], standardise_over)
        part["share"] = part["eigenvalue"].sel(mode=1, drop=True) / part["n_channels"]
        finest = part["largest"].sel(scale=1).values
        states = state_masks(part["window"].values, context_of(recording), open_duration)
        ictal, between = (states[name] & np.isfinite(finest) for name in STATES)
        if standardise_over is None and ictal.sum() > 9 * between.sum():
            warn(
                f"{recording.name} is nearly all seizure, so standardising it removes the seizure's own level."
            )
        by_eigenvalue = [finest > active_threshold, np.abs(finest) <= active_threshold]
        parts.append(
            part.assign(selected=(("selection", "period", "window"), [by_eigenvalue, [ictal, between]]))
        )
    whole = joined(parts, lay_out(results, open_duration))
    whole.attrs["is_one_series"] = (
        whole.attrs["timeline"].in_true_time
        and standardise_over is None
        and len(results) > 1
        and len({frozenset(names_of(ds)) for ds in results.values()}) == 1
    )
    return whole.assign_coords(selection=["eigenvalue", "annotation"], period=["active", "normal"])


def state_means(series: xr.Dataset, curves: xr.Dataset) -> xr.Dataset:
    """`by_period` for series on the axis of `curves`, over the windows that have an eigenvalue."""
    timeline = curves.attrs["timeline"]
    usable = curves["largest"].sel(scale=1, drop=True).notnull()
    means = by_period(by_recording(series.where(usable), timeline), open_duration=timeline.open_duration)
    return means.squeeze("patient", drop=True).drop_attrs(deep=False)


def selected_means(curves: xr.Dataset) -> xr.DataArray:
    """(selection, period, measure, scale), pooled over the patient's windows."""
    series = curves[["largest", "energy"]].rename(largest="largest_eigenvalue")
    picked = series.where(curves["selected"].sel(selection="eigenvalue", drop=True))
    both = [_mean(picked, "window"), state_means(series, curves).assign_coords(period=curves["period"])]
    means = xr.concat(both, curves["selection"], data_vars="all").to_dataarray("measure")
    return means.transpose("selection", "period", "measure", "scale").drop_attrs(deep=False)
