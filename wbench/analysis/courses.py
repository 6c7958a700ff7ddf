"""A measure's course around each seizure."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from wbench.analysis.matching import matched, stacked
from wbench.analysis.results import Result, like, signed_by_pair, unpack
from wbench.analysis.seizures import Seizure, check_edge, seizures_of
from wbench.core.errors import InputError, interval
from wbench.core.signal import text_array

_MOST_TIMES = 1_000_000


def _step(ds: xr.Dataset) -> float:
    times = ds["window"].values
    return float(np.median(np.diff(times))) if len(times) > 1 else float(ds.attrs.get("step", 1.0))


def _times(each: Sequence[Result], before: float, after: float) -> np.ndarray:
    """Multiples of the windows' step, which whole samples may have put a little off a round number."""
    start, stop = interval(
        "[-before, after]", [-float(before) if isinstance(before, Real) else before, after]
    )
    step = min(_step(result.values) for result in each)
    step = nice if abs((nice := float(f"{step:.2g}")) - step) < 0.01 * step else step
    if (stop - start) / step > _MOST_TIMES:
        raise InputError(f"before and after span more than {_MOST_TIMES:,} windows. They are in seconds.")
    return np.round(np.arange(np.ceil(start / step - 1e-9), np.floor(stop / step + 1e-9) + 1) * step, 9) + 0


def _nearest(result: Result, seizure: Seizure, edge: str, times: np.ndarray) -> np.ndarray:
    """For each time the recording's nearest window, the later of two as near, or -1 if none serves."""
    centres = result.values["window"].values + result.context.offset
    if not len(centres) or np.isnan(seizure.moment(edge)):
        return np.full(len(times), -1)
    wanted = seizure.moment(edge) + times
    found = np.searchsorted((centres[1:] + centres[:-1]) / 2, wanted + 1e-9)
    apart = centres[found] - wanted
    near = np.abs(apart - 1e-9) <= _step(result.values) / 2 + 2e-9
    return np.where(near & seizure.reaches(centres[found], edge), found, -1)


def _courses(result: Result, windows: np.ndarray) -> xr.Dataset:
    """(seizure, ..., time) from the windows (seizure, time). Only their blocks are computed."""
    ds = result.values.drop_vars([name for name, c in result.values.coords.items() if "window" in c.dims])
    needed = np.unique(windows[windows >= 0])
    if len(needed):
        some = ds.isel(window=needed).compute().astype(float)
    else:
        empty = {name: (a.dims, np.empty((*a.shape[:-1], 0)), a.attrs) for name, a in ds.data_vars.items()}
        some = xr.Dataset(empty, ds.coords, ds.attrs)
    places = xr.Variable(
        ("seizure", "time"), np.where(windows < 0, len(needed), needed.searchsorted(windows))
    )
    return some.pad(window=(0, 1), keep_attrs=True).isel(window=places).transpose("seizure", ..., "time")


def around(
    results: Mapping[Any, Any],
    edge: str = "onset",
    *,
    before: float = 60.0,
    after: float = 60.0,
    open_duration: float = 30.0,
) -> Any:
    """The measure around each seizure, as (seizure, ..., time). The windows that it needs are computed now.

    `time` is seconds from the edge in steps of the measure's own, and takes the nearest window. A course
    is NaN outside the unbroken stretch that holds its seizure, and inside other seizures. Along `seizure`
    are its `patient`, `recording`, `onset` in that recording and `duration`.

    Parameters
    ----------
    results : as for `by_period`.
    edge : "onset" or "offset". A seizure with no end has no offset, so that course is NaN.
    before, after : seconds on either side of the edge.
    open_duration : seconds that a seizure with no end lasts.

    Examples
    --------
    >>> results = {r: wb.band_power(r.eeg) for r in cohort.recordings}
    >>> wb.around(results, before=30, after=10).dims
    ('seizure', 'channel', 'scale', 'time')
    """
    (each, first) = unpack(results)
    edge = check_edge(edge)
    times = _times(each, before, after)
    seizures = seizures_of([r.context for r in each], open_duration)
    parts = []
    rows = []
    for result in each:
        near = {
            k: _nearest(result, s, edge, times) for k, s in enumerate(seizures) if result.context in s.files
        }
        near = {k: windows for k, windows in near.items() if (windows >= 0).any()}
        rows.append(list(near))
        parts.append(_courses(result, np.array(list(near.values()), int).reshape(-1, len(times))))
    names = [str(result.context) for result in each]
    pieces = stacked(matched(parts, names, free="seizure", signed=signed_by_pair(first)), "seizure")
    variables = {}
    for name, array in pieces.data_vars.items():
        whole = np.full((len(seizures), *array.shape[1:]), np.nan)
        for k, piece in zip((k for own in rows for k in own), array.values, strict=True):
            whole[k] = np.where(np.isnan(piece), whole[k], piece)  # a course may run through several files
        variables[name] = array.dims, whole, each[0].values[name].attrs
    coords = {
        "patient": ("seizure", text_array(s.first.patient for s in seizures)),
        "recording": ("seizure", text_array(s.first.name for s in seizures)),
        "onset": ("seizure", np.array([s.start - s.first.offset for s in seizures], float), {"units": "s"}),
        "duration": (
            "seizure",
            np.array([s.moment("offset") - s.start for s in seizures], float),
            {"units": "s"},
        ),
        "time": ("time", times, {"units": "s", "long_name": f"time from seizure {edge}"}),
    }
    return like(xr.Dataset(variables, {**pieces.coords, **coords}, each[0].values.attrs), first)
