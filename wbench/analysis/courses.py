"""A measure's course around each seizure."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from wbench.analysis.matching import matched, stacked
from wbench.analysis.period_windows import seizures_near
from wbench.analysis.pooling import mention_unlike_files
from wbench.analysis.results import Result, like, signed_by_pair, unpack
from wbench.analysis.seizures import Seizure, check_edge, seizures_of
from wbench.core.errors import InputError, interval, warn
from wbench.core.recording import title_of
from wbench.core.signal import text_array

_MOST_TIMES = 1_000_000


def _step(ds: xr.Dataset) -> float:
    times = ds["window"].values
    return float(np.median(np.diff(times))) if len(times) > 1 else float(ds.attrs.get("step", 1.0))


def _times(results: Sequence[Result], before: float, after: float) -> np.ndarray:
    """Multiples of the windows' step, from `before` the edge to `after` it."""
    earliest = -float(before) if isinstance(before, Real) else before
    start, stop = interval("[-before, after]", [earliest, after])
    step = min(_step(result.values) for result in results)
    round_step = float(f"{step:.2g}")
    if abs(round_step - step) < 0.01 * step:  # whole samples have put it a little off
        step = round_step
    if (stop - start) / step > _MOST_TIMES:
        raise InputError(f"before and after span more than {_MOST_TIMES:,} windows. They are in seconds.")
    multiples = np.arange(math.ceil(start / step - 1e-9), math.floor(stop / step + 1e-9) + 1)
    return np.round(multiples * step, 9)


def _nearest(result: Result, seizures: Sequence[Seizure], edge: str, times: np.ndarray) -> np.ndarray:
    """(seizure, time): the number of the recording's nearest window, the later of two as near. -1 if none serves."""
    centres = result.values["window"].values + result.recording.place.offset
    midpoints = (centres[1:] + centres[:-1]) / 2
    farthest = _step(result.values) / 2 + 2e-9
    windows = np.full((len(seizures), len(times)), -1)
    for row, seizure in zip(windows, seizures, strict=True):
        wanted = seizure.moment(edge) + times  # NaN for an edge that is unknown, which no window serves
        nearest = np.searchsorted(midpoints, wanted + 1e-9)
        distance = np.abs(centres[nearest] - wanted - 1e-9)
        serves = (distance <= farthest) & seizure.reaches(centres[nearest], edge) & ~result.marked[nearest]
        row[serves] = nearest[serves]
    return windows


def _courses(result: Result, windows: np.ndarray) -> xr.Dataset:
    """(seizure, ..., time) from the windows' numbers (seizure, time). Only their blocks are computed."""
    ds = result.values
    ds = ds.drop_vars([name for name, coord in ds.coords.items() if "window" in coord.dims])
    needed = np.unique(windows[windows >= 0])
    if len(needed):
        computed = ds.isel(window=needed).compute().astype(float)
    else:
        empty = {
            name: (array.dims, np.empty((*array.shape[:-1], 0)), array.attrs)
            for name, array in ds.data_vars.items()
        }
        computed = xr.Dataset(empty, ds.coords, ds.attrs)
    with_blank = computed.pad(window=(0, 1), keep_attrs=True)  # a last window of NaN, for where none serves
    places = np.where(windows < 0, len(needed), needed.searchsorted(windows))
    return with_blank.isel(window=xr.Variable(("seizure", "time"), places)).transpose("seizure", ..., "time")


def seizure_coords(seizures: Sequence[Seizure]) -> dict[str, Any]:
    """The labels along a dimension `seizure`."""
    onsets = [seizure.span_in(seizure.first)[0] for seizure in seizures]
    durations = [seizure.moment("offset") - seizure.start for seizure in seizures]
    return {
        "patient": ("seizure", text_array(seizure.first.patient for seizure in seizures)),
        "recording": ("seizure", text_array(seizure.first.name for seizure in seizures)),
        "onset": ("seizure", np.array(onsets, float), {"units": "s"}),
        "duration": ("seizure", np.array(durations, float), {"units": "s"}),
    }


def around(
    results: Mapping[Any, Any],
    edge: str = "onset",
    *,
    before: float = 60.0,
    after: float = 60.0,
    open_duration: float = 30.0,
    keep_marked: bool = False,
) -> Any:
    """The measure's course around each seizure. The windows that it needs are computed now.

    Parameters
    ----------
    results : as for `by_period`.
    edge : "onset" or "offset". A seizure with no end has no offset, so that course is NaN.
    before, after : seconds on either side of the edge.
    open_duration : seconds that a seizure with no end lasts.
    keep_marked : True ignores the marks that leave spans and seizures out.

    Returns
    -------
    The courses (seizure, ..., time), with the type, labels and units of the measure. `time` is seconds from the edge
    in steps of the measure's own, and takes the nearest window. A course is NaN outside the unbroken stretch that
    holds its seizure, inside other seizures, and where its window overlaps a marked span. A seizure under a mark has
    no course. Along `seizure` are its `patient`, its `recording`, its `onset` in that recording and its `duration`.

    Examples
    --------
    >>> results = {r: wb.band_power(r.clean) for r in cohort.recordings}
    >>> wb.around(results, before=30, after=10).dims
    ('seizure', 'channel', 'scale', 'time')
    """
    unpacked, first = unpack(results, keep_marked)
    edge = check_edge(edge)
    times = _times(unpacked, before, after)
    seizures = seizures_of([result.recording for result in unpacked], open_duration)

    # A course may run through several files, so take from each file a piece of every course that reaches it.
    by_file = []
    piece_owners: list[int] = []  # the number of each piece's seizure
    reach = np.abs(times).max(initial=0) + max(_step(result.values) for result in unpacked)
    for result, numbers in zip(unpacked, seizures_near(unpacked, seizures, reach), strict=True):
        windows = _nearest(result, [seizures[number] for number in numbers], edge, times)
        reached = np.flatnonzero((windows >= 0).any(axis=1))
        piece_owners += [numbers[row] for row in reached]
        by_file.append(_courses(result, windows[reached]))
    titles = [title_of(result.recording) for result in unpacked]
    pieces = stacked(matched(by_file, titles, free="seizure", signed=signed_by_pair(first)), "seizure")
    mention_unlike_files(unpacked, first)

    variables = {}
    for name, array in pieces.data_vars.items():
        courses = np.full((len(seizures), *array.shape[1:]), np.nan)
        for number, piece in zip(piece_owners, array.values, strict=True):
            courses[number] = np.where(np.isnan(piece), courses[number], piece)
        variables[name] = array.dims, courses, unpacked[0].values[name].attrs
    if seizures and all(np.isnan(courses).all() for _, courses, _ in variables.values()):
        warn(
            f"No window is left around any seizure's {edge}: it is unknown, or the windows there are marked or NaN."
        )
    time = ("time", times, {"units": "s", "long_name": f"time from seizure {edge}"})
    coords: dict[Any, Any] = {**pieces.coords, **seizure_coords(seizures), "time": time}
    return like(xr.Dataset(variables, coords, unpacked[0].values.attrs), first)
