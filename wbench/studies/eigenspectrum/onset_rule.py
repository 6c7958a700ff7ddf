"""The study's rule for finding seizures: many channels at once have a steep signal."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from wbench.analysis.results import Results
from wbench.analysis.seizures import quiet_spans, seizures_of
from wbench.core.arrays import ratio
from wbench.core.errors import InputError, interval, warn
from wbench.core.folds import all_at_once, in_memory
from wbench.core.kernels import runs
from wbench.core.marks import marked_spans, require_unmarked
from wbench.core.recording import Recording
from wbench.core.signal import duration_of, text_array
from wbench.core.spans import within, without
from wbench.core.windows import over_windows, window_grid
from wbench.measures.kernels.slopes import mean_slope, slope_moments

REFERENCE_SECONDS = 60.0


def _reference(
    recording: Recording, given: Sequence[float] | None, window: float, open_duration: float
) -> tuple[float, float] | None:
    """The interval as given, or else the first minute with no seizure or mark, or else the longest such stretch."""
    if given is not None:
        span = interval("onset_reference", given)
        require_unmarked(recording, "onset_reference", span)
        return span
    quiet = quiet_spans([recording], seizures_of([recording], open_duration, excluded=True))
    quiet = without(quiet, marked_spans(recording))
    start, stop = max(quiet, key=lambda span: min(span[1] - span[0], REFERENCE_SECONDS), default=(0, 0))
    if stop - start < window:
        return None
    return start, min(stop, start + REFERENCE_SECONDS)


def slopes(
    recording: Recording,
    eeg: xr.DataArray,
    *,
    window: float = 5.0,
    step: float = 1.0,
    reference: Sequence[float] | None = None,
    open_duration: float = 30.0,
) -> dict[str, Any]:
    """What the onset rule needs of one recording.

    Parameters
    ----------
    recording, eeg : the recording, and the signal that the study measures.
    window, step : as for `wb.wavelet_correlation`.
    reference : the (start, stop) seconds against which slopes are judged. By default the first minute without a
        seizure or a gap.
    open_duration : the seconds that a seizure with no end lasts.

    Returns
    -------
    Lazy variables to assign to the result: each window's mean absolute `slope`, and in `quiet_slope` its mean and
    deviation in the reference.
    """
    grid = window_grid(eeg, window, step)
    channels = eeg.sizes["channel"]
    slope = over_windows(partial(mean_slope, size=grid.size, step=grid.step), eeg, grid, [channels])

    quiet: Any = np.full((channels, 2), np.nan)
    if span := _reference(recording, reference, window, open_duration):
        first, last = (max(round(edge * grid.sfreq), 0) for edge in span)
        samples = eeg.data[:, first:last]
        if samples.shape[1] < 3:
            raise InputError(
                f"onset_reference={list(span)} is outside the recording (0 to {duration_of(eeg):g} s)."
            )
        quiet = all_at_once(slope_moments, samples, (channels, 2))
    return {
        "slope": (
            ("channel", "window"),
            slope,
            {"long_name": "mean absolute first difference", "units": "uV"},
        ),
        "quiet_slope": (
            ("channel", "moment"),
            quiet,
            {
                "long_name": "its mean and deviation in the reference",
                "reference": list(map(float, span or ())),
            },
        ),
    }


def _quiet_slopes(results: Results) -> dict[Recording, xr.DataArray]:
    """Each recording's `quiet_slope`. One that has no reference takes that of the patient's first that has."""
    slopes = {recording: result["quiet_slope"].compute() for recording, result in results.items()}
    lender = next((recording for recording, slope in slopes.items() if slope.notnull().any()), None)
    for recording, slope in slopes.items():
        if slope.isnull().all():
            slopes[recording] = slopes[lender or recording]
            remedy = f"takes its reference from {lender.name}" if lender else "is not applied"
            warn(
                f"{recording.name} has no seizure-free stretch as long as a window, so the onset rule {remedy}."
            )
    return slopes


def epileptiform_channels(
    results: Results, *, threshold: float = 2.5, subtract_mean: bool = True
) -> xr.Dataset:
    """How many channels have a steep signal in each window.

    Parameters
    ----------
    results : with the variables of `slopes`, for each of the patient's recordings.
    threshold : in standard deviations of the reference interval.
    subtract_mean : whether that interval's mean slope is taken off first.

    Returns
    -------
    A Dataset to add to that of `on_one_axis`: the `count`, which is NaN where no channel can tell, and which
    windows are `in_reference`.
    """
    quiet = _quiet_slopes(results)
    counts = []
    in_reference = []
    for recording, result in results.items():
        mean, deviation = quiet[recording].reindex(channel=result["channel"]).values.T[..., None]
        for piece in in_memory(result[["slope"]]):
            slope = piece["slope"].values
            score = ratio(slope - mean if subtract_mean else slope, deviation)
            counts.append(np.where(np.isfinite(score).any(axis=0), (score > threshold).sum(axis=0), np.nan))
        span = result["quiet_slope"].attrs.get("reference")
        in_reference.append(within(result["window"].values, [tuple(span)] if span else []))
    step = next(iter(results.values())).attrs["step"]
    return xr.Dataset(
        {
            "count": ("window", np.concatenate(counts), {"step": step}),
            "in_reference": ("window", np.concatenate(in_reference)),
        }
    )


def rule_score(curves: xr.Dataset, channels: int = 5) -> xr.DataArray:
    """How the rule does against the annotations, along `rule_score`.

    A seizure is found if the rule holds in a window whose centre lies in it. The delay is from the onset to the
    first window of that run, and is known only where the window before the onset was recorded.
    """
    times = curves["window"].values
    count = curves["count"].values
    step = curves["count"].attrs["step"]
    seizures = curves.attrs["timeline"].events
    alarms = runs(count >= channels)

    scored = found = 0
    delays = []
    for onset, stop in seizures:
        first, last = times.searchsorted([onset, stop])
        if not np.isfinite(count[first:last]).any():
            continue
        scored += 1
        alarm_starts = [start for start, end in alarms if start < last and end > first]
        if alarm_starts:
            found += 1
            recorded_before = (
                first > 0 and np.isfinite(count[first - 1]) and onset - times[first - 1] < 1.5 * step
            )
            if recorded_before:
                delays.append(times[alarm_starts[0]] - onset)

    labelled = (curves["ictal"] | curves["non_ictal"]).values & np.isfinite(count)
    ictal = within(times, seizures)
    values = {
        "onset_channels": np.ceil(channels),
        "seizures": scored,
        "found": found,
        "with_delay": len(delays),
        "median_delay_s": np.median(delays) if delays else np.nan,
        "false_alarms": sum(
            labelled[start:end].any() and not ictal[start:end].any() for start, end in alarms
        ),
        "seizure_free_h": (labelled & ~ictal).sum() * step / 3600,
        "reference_h": (labelled & ~ictal & curves["in_reference"].values).sum() * step / 3600,
    }
    return xr.DataArray(np.array(list(values.values()), float), {"rule_score": text_array(values)})
