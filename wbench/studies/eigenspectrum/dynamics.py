"""Our additions to the study: the eigenvalue's course around seizures, who carries it, and its chance band in time."""

import numpy as np
import xarray as xr

from wbench.analysis.courses import around
from wbench.analysis.results import Results
from wbench.analysis.seizures import seizures_of
from wbench.analysis.timeline import by_recording
from wbench.core.arrays import mean_known
from wbench.core.errors import whole
from wbench.measures.labels import scale_coords

PHASES = ("before", "1st quarter", "2nd quarter", "3rd quarter", "4th quarter")
_BASELINE_SECONDS = 30


def aligned(curves: xr.Dataset) -> xr.DataArray:
    """The standardised largest eigenvalue (edge, scale, time), averaged over seizures.

    A course from the onset stops at its seizure's end, and one up to the offset starts at its onset.
    """
    timeline = curves.attrs["timeline"]
    largest = by_recording(curves["largest"], timeline)
    at_onset = around(largest, "onset", open_duration=timeline.open_duration)
    at_offset = around(largest, "offset", open_duration=timeline.open_duration)
    duration = at_onset["duration"].fillna(timeline.open_duration)
    courses = [at_onset.where(at_onset["time"] < duration), at_offset.where(at_offset["time"] >= -duration)]
    means = [course.reduce(mean_known, "seizure") for course in courses]
    return xr.concat(means, "edge").assign_coords(edge=["onset", "offset"])


def seizure_loadings(
    results: Results, number: int = 1, *, open_duration: float = 30.0
) -> xr.DataArray | None:
    """Which channels carry the leading eigenvector before one seizure, and in each quarter of it.

    "Before" is the last 30 s of windows that end before the onset. If a gap lies between, they may be hours earlier,
    and attrs["baseline"] says so.

    Parameters
    ----------
    results : of `wb.wavelet_correlation`, for each of the patient's recordings.
    number : which of the patient's seizures, from 1.
    open_duration : the seconds that a seizure with no end lasts.

    Returns
    -------
    The mean `loading` (channel, scale, phase) in the file where that seizure starts, for `wb.plot_map`. It is None if
    there is no such seizure.
    """
    seizures = [
        seizure
        for seizure in seizures_of(results, open_duration, unrecorded=True)
        if seizure.span_in(seizure.first)[0] < results[seizure.first]["window"][-1]
    ]
    if whole("map_seizure", number) > len(seizures):
        return None
    recording = seizures[number - 1].first
    result = results[recording]
    times = result["window"].values
    start, stop = seizures[number - 1].span_in(recording)
    stop = min(stop, times[-1] + 1e-3)

    usable = result["n_channels"].values > 0
    earlier = np.flatnonzero(usable & (times <= start - result.attrs["window"] / 2))
    before = earlier[-max(round(_BASELINE_SECONDS / result.attrs["step"]), 1) :]
    quarter = np.floor((times - start) / (stop - start) * 4)
    phases = [before, *(usable & (quarter == k) for k in range(4))]
    loading = result["loading"].transpose("channel", "scale", "window")
    means = np.stack([mean_known(loading.isel(window=phase).values, -1) for phase in phases], axis=-1)

    baseline_start = times[before].min(initial=start)
    is_unbroken = any(first <= baseline_start and start < last for first, last in recording.stretches)
    return xr.DataArray(
        means,
        dims=("channel", "scale", "phase"),
        coords={"channel": result["channel"], **scale_coords(result), "phase": list(PHASES)},
        attrs={
            "long_name": "loading (share of the eigenvector)",
            "seizure": f"{recording.name}, seizure at {start:g} s",
            "baseline": "before" if is_unbroken else "baseline (apart)",
        },
    )


def band_over_time(curves: xr.Dataset, bands: Results) -> xr.DataArray:
    """Each window's chance band (mode, scale, bound, window) for the first three eigenvalues, from its recording's."""
    first_three = [band["chance"].reindex(mode=curves["mode"]).compute() for band in bands.values()]
    by_source = xr.concat(first_three, "source", coords="minimal", compat="override")
    return by_source.isel(source=curves["recording"]).transpose(..., "window")
