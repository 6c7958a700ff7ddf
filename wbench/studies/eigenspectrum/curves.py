"""A patient's curves over time: laid on one axis, cut to seizure-free windows, and averaged by state."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from wbench.analysis.results import Results
from wbench.analysis.seizures import STATES, event_spans, state_masks
from wbench.analysis.timeline import lay_out, on_timeline
from wbench.core.arrays import mean_known
from wbench.core.errors import collect_warnings, warn
from wbench.core.folds import in_memory
from wbench.core.recording import Recording, is_labelled
from wbench.core.signal import names_of, text_array
from wbench.core.spans import overlapping
from wbench.core.windows import window_length
from wbench.measures.derived import participation_ratio


def on_one_axis(
    series: Results, *, standardise_over: Sequence[float] | None = None, open_duration: float = 30.0
) -> xr.Dataset:
    """The curves of all of a patient's recordings as one.

    Parameters
    ----------
    series : for each recording, a Dataset in memory with the standardised eigenvalue `largest` (scale, window).
    standardise_over : the interval that was used. With none, a recording that is nearly all seizure is warned of.
    open_duration : the seconds that a seizure with no end lasts.

    Returns
    -------
    A Dataset along `window`, in seconds from the first recording's start. It also has the masks `ictal` and
    `non_ictal` of the windows that have an eigenvalue.
    """
    parts = []
    for recording, curves in series.items():
        usable = np.isfinite(curves["largest"].sel(scale=1).values)
        states = state_masks(curves["window"].values, recording, open_duration)
        ictal = states["seizure"] & usable
        non_ictal = states["non-seizure"] & usable
        if standardise_over is None and ictal.sum() > 9 * non_ictal.sum():
            warn(
                f"{recording.name} is nearly all seizure, so standardising it removes the seizure's own level."
            )
        parts.append(curves.assign(ictal=("window", ictal), non_ictal=("window", non_ictal)))
    return on_timeline(parts, lay_out(series, open_duration))


def is_one_series(results: Results) -> bool:
    """Whether a patient's files follow each other in time, with the same channels.

    Parameters
    ----------
    results : for each of the patient's recordings.

    Returns
    -------
    False for a single file, and for clips.
    """
    with collect_warnings([]):  # they are about seizures, which do not matter here
        in_true_time = lay_out(results, open_duration=1.0).in_true_time
    same_channels = len({frozenset(names_of(result)) for result in results.values()}) == 1
    return len(results) > 1 and in_true_time and same_channels


def seizure_free(series: Results, *, open_duration: float = 30.0) -> Mapping[Recording, xr.Dataset]:
    """The curves as they would be if no seizure had been recorded.

    Parameters
    ----------
    series : a Dataset along `window` for each recording.
    open_duration : the seconds that a seizure with no end lasts.

    Returns
    -------
    The same, with NaN in each window that overlaps a seizure at all, and throughout unlabelled recordings.
    """
    free = {}
    for recording, curves in series.items():
        seizures = event_spans(recording, open_duration)
        touched = overlapping(curves["window"].values, window_length(curves) or 0.0, seizures)
        free[recording] = curves.where(xr.Variable("window", ~touched & is_labelled(recording)))
    return free


def further_curves(results: Results) -> xr.Dataset:
    """The curves that we add to the study's.

    Parameters
    ----------
    results : of `wb.wavelet_correlation`, for each of the patient's recordings.

    Returns
    -------
    A Dataset in memory, to add to that of `on_one_axis`. `eigenvalue` has the three largest, `share` is the first
    over `n_channels`, and `participation` is the participation ratio.
    """
    pieces = []
    for result in results.values():
        for piece in in_memory(result[["eigenvalue", "loading", "n_channels"]]):
            first_three = (
                piece["eigenvalue"].isel(mode=slice(3)).copy()
            )  # a view would keep all modes in memory
            curves = {
                "eigenvalue": first_three,
                "participation": participation_ratio(piece["loading"]),
                "n_channels": piece["n_channels"].where(piece["n_channels"] > 0),
            }
            pieces.append(xr.Dataset(curves).drop_vars("window"))
    whole = xr.concat(pieces, "window", data_vars="all", coords="minimal", compat="override", join="outer")
    return whole.assign(share=whole["eigenvalue"].sel(mode=1, drop=True) / whole["n_channels"])


def state_means(series: xr.Dataset, curves: xr.Dataset) -> xr.Dataset:
    """The means (state, ...) of series on the axis of `curves`."""
    states = xr.DataArray([curves["ictal"], curves["non_ictal"]], dims=("state", "window"))
    means = series.where(states).reduce(mean_known, "window").transpose("state", ...)
    return means.assign_coords(state=text_array(STATES)).drop_attrs(deep=False)
