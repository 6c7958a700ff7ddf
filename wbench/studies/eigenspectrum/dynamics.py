"""Beyond the largest eigenvalue: who carries it, which band leads, and its course around seizures.

The onset rule's score is here too.
"""

import numpy as np
import xarray as xr

from wbench.analysis.courses import around
from wbench.analysis.seizures import EDGES, event_spans
from wbench.analysis.timeline import Results, by_recording
from wbench.core.arrays import mean_known
from wbench.core.errors import positive, whole
from wbench.core.kernels import runs
from wbench.core.signal import stretches_of, text_array
from wbench.core.spans import within
from wbench.measures.kernels import modwt as kernels
from wbench.measures.labels import scale_coords

PHASES = ("before", "1st quarter", "2nd quarter", "3rd quarter", "4th quarter")


def participation_ratio(loading: xr.DataArray) -> xr.DataArray:
    """1 / sum(loading^2): how many channels carry the leading eigenvector, from 1 to all of them."""
    concentration = (loading**2).sum("channel")
    return (1 / concentration.where(concentration > 0)).assign_attrs(units="channels")


def scale_leads(series: xr.DataArray, *, max_lag: float = 20.0) -> xr.DataArray:
    """Pearson's r (scale, scale_b, lag) of a series (scale, window). A peak at lag > 0 means `scale` leads."""
    times = series["window"].values
    step = float(np.median(np.diff(times))) if len(times) > 1 else 1.0
    most = int(positive("max_lag", max_lag) / step + 1e-6)
    values = series.transpose("scale", "window").values
    values = values - mean_known(values, 1)[:, None]
    if "recording" in series.coords:  # so that no lag reaches from one recording into the next
        breaks = np.flatnonzero(np.diff(series["recording"].values)) + 1
        values = np.insert(values, np.repeat(breaks, most), np.nan, axis=1)
    lags = ("lag", np.round(np.arange(-most, most + 1) * step, 6), {"units": "s"})
    coords = {**scale_coords(series), "scale_b": series["scale"].values, "lag": lags}
    return xr.DataArray(
        kernels.lagged_correlation(values, most), dims=("scale", "scale_b", "lag"), coords=coords
    )


def aligned(curves: xr.Dataset) -> xr.DataArray:
    """The standardised largest eigenvalue (edge, scale, time), averaged over seizures.

    A course from the onset stops at its seizure's end, and one up to the offset starts at its onset.
    """
    timeline = curves.attrs["timeline"]
    largest = by_recording(curves["largest"], timeline)
    onset, offset = (around(largest, edge, open_duration=timeline.open_duration) for edge in EDGES)
    lasts = onset["duration"].fillna(timeline.open_duration)
    courses = onset.where(onset["time"] < lasts), offset.where(offset["time"] >= -lasts)
    means = [course.sum("seizure") / course.count("seizure").where(lambda n: n > 0) for course in courses]
    return xr.concat(means, "edge").assign_coords(edge=list(EDGES))


def seizure_loadings(
    results: Results, number: int = 1, *, open_duration: float = 30.0
) -> xr.DataArray | None:
    """Mean `loading` (channel, scale, phase) before and through the patient's nth seizure, or None if there is none.

    "Before" is the 30 s of windows that end before the onset, skipping any gap. attrs["baseline"] tells
    whether one lies between, in which case they may be hours earlier.
    """
    seizures = [
        (recording, start, min(stop, float(ds["window"][-1]) + 1e-3))
        for recording, ds in results.items()
        for start, stop in event_spans(recording.events, open_duration)
        if start < ds["window"][-1]
    ]
    if whole("map_seizure", number) > len(seizures):
        return None
    recording, start, stop = seizures[number - 1]
    ds = results[recording]
    times = ds["window"].values
    known = ds["n_channels"].values > 0
    before = np.flatnonzero(known & (times <= start - ds.attrs["window"] / 2))[
        -max(round(30 / ds.attrs["step"]), 1) :
    ]
    quarter = np.where(known, (times - start) / (stop - start) * 4 // 1, -1)
    loading = ds["loading"].transpose("channel", "scale", "window")
    means = [
        mean_known(loading.isel(window=k).values, -1) for k in (before, *(quarter == q for q in range(4)))
    ]
    coords = {"channel": ds["channel"], **scale_coords(ds), "phase": list(PHASES)}
    adjoins = any(a <= times[before].min(initial=start) and start < b for a, b in stretches_of(recording.eeg))
    attrs = {
        "seizure": f"{recording.name}, seizure at {start:g} s",
        "baseline": "before" if adjoins else "baseline (apart)",
    }
    return xr.DataArray(np.stack(means, -1), dims=("channel", "scale", "phase"), coords=coords, attrs=attrs)


def rule_score(curves: xr.Dataset, channels: int = 5) -> xr.DataArray:
    """How the onset rule does against the annotations, along `rule_score`.

    A seizure is found if the rule holds in a window whose centre lies in it. The delay is from the onset to the
    first window of that run, and is known only where the window before the onset was recorded.
    """
    times = curves["window"].values
    count = curves["count"].values
    held = runs(count >= channels)
    labelled = curves["selected"].sel(selection="annotation").any("period").values & np.isfinite(count)
    ictal = within(times, events := curves.attrs["timeline"].events)
    step = curves.attrs["step"]
    delays = []
    found = []
    for onset, stop in events:
        first, last = times.searchsorted([onset, stop])
        if np.isfinite(count[first:last]).any():
            starts = [a for a, b in held if a < last and b > first]
            found.append(bool(starts))
            if starts and first and np.isfinite(count[first - 1]) and onset - times[first - 1] < 1.5 * step:
                delays.append(times[starts[0]] - onset)
    values = {
        "onset_channels": np.ceil(channels),
        "seizures": len(found),
        "found": sum(found),
        "with_delay": len(delays),
        "median_delay_s": np.median(delays) if delays else np.nan,
        "false_alarms": sum(labelled[a:b].any() and not ictal[a:b].any() for a, b in held),
        "seizure_free_h": (labelled & ~ictal).sum() * step / 3600,
    }
    return xr.DataArray(np.array(list(values.values()), float), {"rule_score": text_array(values)})


def band_over_time(curves: xr.Dataset, bands: Results) -> xr.DataArray:
    """Each window's chance band (mode, scale, bound, window) for the first three eigenvalues."""
    each = xr.concat(
        [ds["chance"].reindex(mode=curves["mode"]).compute() for ds in bands.values()],
        "source",
        coords="minimal",
        compat="override",
    )
    return each.isel(source=curves["recording"]).transpose(..., "window")
