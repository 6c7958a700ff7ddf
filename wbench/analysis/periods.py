"""A measure's mean in each period of each patient."""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from wbench.analysis.courses import seizure_coords
from wbench.analysis.matching import matched, stacked
from wbench.analysis.period_windows import (
    Period,
    goes_with_a_seizure,
    is_ictal,
    named_periods,
    period_masks,
    windows_by_seizure,
)
from wbench.analysis.pooling import mention_unlike_files
from wbench.analysis.results import Result, like, signed_by_pair, unpack
from wbench.analysis.seizures import seizures_of
from wbench.core.arrays import median_known, ratio
from wbench.core.blocks import beside, split
from wbench.core.english import listing
from wbench.core.errors import InputError, unknown, warn
from wbench.core.folds import fold
from wbench.core.marks import leaves_out
from wbench.core.recording import is_labelled, title_of
from wbench.core.signal import text_array

SHORT_AND_SKEWED = "short_skewed_periods"  # the attribute by which `compare` knows of a biased mean
ICTAL = "ictal"  # the attribute of `period` by which figures know which periods are of seizures
_BATCH = 128  # pieces of seizures whose totals are taken in one pass
_POWER = "sum of this power"  # a dimension: 0 counts the windows, 1 adds their values, 2 their squares, 3 their cubes


def by_period(
    results: Mapping[Any, Any],
    periods: Mapping[str, Period] | Sequence[Period] | None = None,
    *,
    open_duration: float = 30.0,
    keep_marked: bool = False,
    per: str = "patient",
) -> Any:
    """Each patient's mean in each period. It is computed now, a block at a time.

    The mean is over all of the patient's known windows whose centre is in the period. Channels are matched by name.
    A window that overlaps a span marked BAD*, "artefact", "artifact" or "exclude" is dropped, unless the period
    is that label. If no window is left in any period, it is an error. It warns if one patient's files differ in
    their reference, their windows' length, or channels that the measure depends on.

    Parameters
    ----------
    results : a mapping from each recording to a DataArray or Dataset with a `window` dimension, as
        `run.compute` gives, or what `open_results` gives.
    periods : {name: period}, or a list of labels; by default "seizure" and "non-seizure". A period is one of
        those two, an event's label, or (edge, start, stop) in seconds from each "onset" or "offset". Those
        stay in the unbroken stretch that holds the seizure, and out of other seizures.
    open_duration : seconds that an event with no end lasts. Such a seizure has no offset.
    keep_marked : True ignores those marks.
    per : "seizure" gives a mean for each seizure. "non-seizure" and events' labels are then its patient's.

    Returns
    -------
    The means (patient, period, ...), with the type, labels and units of the measure. NaN where there is no window.
    Per seizure they are (seizure, period, ...), with seizures labelled as by `around`.

    Examples
    --------
    >>> results = {r: wb.band_power(r.clean, decibels=True) for r in cohort.recordings}
    >>> wb.by_period(results, {"base": "non-seizure", "early": ("onset", 0, 10)}).dims
    ('patient', 'period', 'channel', 'scale')
    """
    unpacked, first = unpack(results, keep_marked)
    periods = named_periods(periods)
    if per not in ("patient", "seizure"):
        raise InputError(unknown("value of per", per, ["patient", "seizure"]))
    titles = [title_of(result.recording) for result in unpacked]
    matched([result.values.drop_dims("window") for result in unpacked], titles)  # to refuse before any work
    mention_unlike_files(unpacked, first)

    in_periods = [period_masks(period, unpacked, open_duration) for period in periods.values()]
    masks = [_unmarked(*each, unpacked) for each in zip(periods.values(), in_periods, strict=True)]
    totals = [
        _recording_totals(result.values, np.array([mask[k] for mask in masks])).assign_coords(
            period=text_array(periods)
        )
        for k, result in enumerate(unpacked)
    ]
    counts = matched([total.isel({_POWER: 0}) for total in totals], titles)
    sums = matched([total.isel({_POWER: 1}) for total in totals], titles, signed=signed_by_pair(first))

    if not any(array.any() for count in counts for array in count.data_vars.values()):
        _refuse_if_emptied(_count(in_periods), _count(masks))

    files_of = defaultdict(list)
    for k, result in enumerate(unpacked):
        files_of[result.recording.patient].append(k)

    def added(parts: Sequence[xr.Dataset], files: Sequence[int]) -> xr.Dataset:
        return stacked([parts[k] for k in files], "file").sum("file")

    means = stacked(
        [ratio(added(sums, files), added(counts, files)) for files in files_of.values()], "patient"
    )
    means = means.assign_coords(patient=text_array(files_of), period=text_array(periods))

    if per == "seizure":
        means = _per_seizure(means, unpacked, periods, open_duration, signed_by_pair(first))
    means["period"].attrs[ICTAL] = [name for name, period in periods.items() if is_ictal(period)]

    unlabelled = [title_of(result.recording) for result in unpacked if not is_labelled(result.recording)]
    if unlabelled:
        warn(f"Unlabelled recordings count as neither seizure nor non-seizure: {listing(unlabelled, 6)}.")
    for name, array in unpacked[0].values.data_vars.items():
        means[name].attrs = dict(array.attrs)
        if short := _short_and_skewed(totals, name):
            means[name].attrs[SHORT_AND_SKEWED] = short
    return like(means.assign_attrs(unpacked[0].values.attrs), first)


def _per_seizure(
    patient_means: xr.Dataset,
    results: Sequence[Result],
    periods: Mapping[str, Period],
    open_duration: float,
    signed: Sequence[str],
) -> xr.Dataset:
    """Each seizure's patient's means, with its own in the periods that go with a seizure."""
    seizures = seizures_of([result.recording for result in results], open_duration)
    labels = seizure_coords(seizures)
    owners = patient_means.indexes["patient"].get_indexer(labels["patient"][1])
    means = patient_means.drop_vars("patient").isel(patient=owners).rename(patient="seizure")
    of_seizures = {k: period for k, period in enumerate(periods.values()) if goes_with_a_seizure(period)}

    # A seizure's period may lie in several files, so add up a piece from each.
    found = {k: windows_by_seizure(period, results, seizures) for k, period in of_seizures.items()}
    cells = []  # each piece's seizure and period, by number
    pieces = []
    for file, result in enumerate(results):
        unmarked = {
            (number, k): windows[~result.marked[windows]]
            for k, by_file in found.items()
            for number, windows in by_file[file].items()
        }
        filled = sorted(cell for cell, windows in unmarked.items() if len(windows))
        cells += filled
        pieces.append(_piece_totals(result.values, [unmarked[cell] for cell in filled]))

    titles = [title_of(result.recording) for result in results]
    counts = matched([piece.isel({_POWER: 0}) for piece in pieces], titles, free="period")
    sums = matched([piece.isel({_POWER: 1}) for piece in pieces], titles, free="period", signed=signed)
    places = tuple(np.array(cells, int).reshape(-1, 2).T)
    for name, array in means.data_vars.items():
        count, total = np.zeros((2, *array.shape))
        np.add.at(count, places, np.nan_to_num(stacked(counts, "period")[name].values))
        np.add.at(total, places, np.nan_to_num(stacked(sums, "period")[name].values))
        array.values[:, list(of_seizures)] = ratio(total, count)[:, list(of_seizures)]
    return means.assign_coords(labels)


def _piece_totals(ds: xr.Dataset, pieces: Sequence[np.ndarray]) -> xr.Dataset:
    """`_recording_totals` for pieces that are windows' numbers. One mask for each would grow as the square."""
    if not pieces:
        return _recording_totals(ds, np.zeros((0, ds.sizes["window"]), bool))
    totals = []
    for start, stop in split(len(pieces), _BATCH):
        batch = pieces[start:stop]
        first = min(windows[0] for windows in batch)
        last = max(windows[-1] for windows in batch) + 1
        masks = np.zeros((len(batch), last - first), bool)
        for mask, windows in zip(masks, batch, strict=True):
            mask[windows - first] = True
        totals.append(_recording_totals(ds.isel(window=slice(first, last)), masks))
    return stacked(totals, "period")


def _unmarked(period: Period, masks: list[np.ndarray], results: Sequence[Result]) -> list[np.ndarray]:
    """The masks without the marked windows, unless those are what the period asks for."""
    if isinstance(period, str) and leaves_out(period):
        return masks
    return [mask & ~result.marked for mask, result in zip(masks, results, strict=True)]


def _count(masks: Sequence[Sequence[np.ndarray]]) -> int:
    """How many windows are in some period, from the masks by period and then by recording."""
    return sum(int(np.any(by_period, axis=0).sum()) for by_period in zip(*masks, strict=True))


def _refuse_if_emptied(in_periods: int, unmarked: int) -> None:
    if not in_periods:
        return
    reasons = []
    if unmarked < in_periods:
        reasons.append(f"{in_periods - unmarked} overlap a marked span (keep_marked=True keeps them)")
    if unmarked:
        reasons.append(f"{unmarked} are NaN, as in gaps, marked spans, flat channels and rejected epochs")
    raise InputError(
        f"No window is left to average. Of the {in_periods} in these periods, {' and '.join(reasons)}.",
        kind="no_windows",
    )


def _totals(masks: np.ndarray, *arrays: np.ndarray) -> np.ndarray:
    """(power, period, series) for masks (period, window). The series are those of all the arrays in a row."""
    weights = masks.astype(float)
    totals = []
    for array in arrays:
        series = np.asarray(array, float).reshape(-1, masks.shape[-1])
        known = np.isfinite(series)
        x = np.where(known, series, 0)
        totals.append([weights @ power.T for power in (known, x, x * x, x * x * x)])
    return np.concatenate(totals, axis=-1)


def _recording_totals(ds: xr.Dataset, masks: np.ndarray) -> xr.Dataset:
    """Each variable as (power, period, ...), from one pass over the blocks that hold a wanted window."""
    arrays = [array.data for array in ds.data_vars.values()]
    lazy = [array for array in arrays if isinstance(array, da.Array)]
    series_counts = [math.prod(array.shape[:-1]) for array in arrays]
    shape = 4, len(masks), sum(series_counts)
    if not masks.any():
        totals = np.zeros(shape)
    elif lazy:
        inputs = beside(lazy[0], masks), *map(da.asarray, arrays)
        totals = fold(
            _totals, partial(np.sum, axis=-1), *inputs, shape=shape, where=masks.sum(axis=0) > 0
        ).compute()
    else:
        totals = _totals(masks, *arrays)

    pieces = np.split(totals, np.cumsum(series_counts)[:-1], axis=-1)
    variables = {
        name: ((_POWER, "period", *array.dims[:-1]), piece.reshape(4, len(masks), *array.shape[:-1]))
        for (name, array), piece in zip(ds.data_vars.items(), pieces, strict=True)
    }
    return xr.Dataset(
        variables, {name: coord for name, coord in ds.coords.items() if "window" not in coord.dims}
    )


def _short_and_skewed(totals: Sequence[xr.Dataset], name: Hashable) -> list[str]:
    """The periods with under half of the longest's windows, if the measure has a long upper tail.

    A short period usually misses that tail, so its mean is usually the lower one even if nothing differs.
    """
    periods = totals[0]["period"].values
    by_file = [total[name].values.reshape(4, len(periods), -1) for total in totals]
    lengths = sum(file[0].max(axis=-1, initial=0) for file in by_file)
    in_longest = np.hstack([file[:, np.argmax(lengths)] for file in by_file])
    with np.errstate(all="ignore"):
        mean, square, cube = in_longest[1:] / in_longest[0]
        skew = (cube - 3 * mean * square + 2 * mean**3) / (square - mean**2) ** 1.5
    if not median_known(skew).item() > 1:
        return []
    return periods[lengths < np.max(lengths) / 2].tolist()
