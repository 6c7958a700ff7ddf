"""A measure's mean in each period of each patient."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from wbench.analysis.matching import matched, stacked
from wbench.analysis.results import Result, like, signed_by_pair, unpack
from wbench.analysis.seizures import STATES, check_edge, event_spans, seizures_of, state_masks
from wbench.core.arrays import quantiles
from wbench.core.errors import InputError, interval, listing, unknown, warn
from wbench.core.signal import text_array
from wbench.core.spans import within
from wbench.core.windows import beside, fold

SHORT_AND_SKEWED = "short_skewed_periods"
_POWER = "sum of this power"

Period = str | Sequence[Any]


def _named(periods: Mapping[str, Period] | Sequence[Period] | None) -> Mapping[str, Period]:
    if isinstance(periods, Mapping) and periods:
        return periods
    listed = STATES if periods is None else [periods] if isinstance(periods, str) else periods
    if not listed or not all(isinstance(period, str) for period in listed):
        raise InputError(
            f"periods must give each a name, as in {{'early': ('onset', 0, 10)}}; got {periods!r}."
        )
    return {str(period): period for period in listed}


def _masks(period: Period, each: Sequence[Result], open_duration: float) -> list[np.ndarray]:
    """For each recording, the windows whose centre is in the period."""
    times = {result.context: result.values["window"].values for result in each}
    if isinstance(period, str) and (state := period.strip().lower()) in STATES:
        return [state_masks(own, context, open_duration)[state] for context, own in times.items()]
    if isinstance(period, str):
        spans = {context: event_spans(context.events, open_duration, [period]) for context in times}
        if not any(spans.values()):
            labels = dict.fromkeys(label for context in times for label in context.events["label"])
            raise InputError(unknown("period", period, [*STATES, *labels]))
        return [within(own, spans[context]) for context, own in times.items()]
    if not isinstance(period, Sequence) or len(period) != 3:
        raise InputError(f"A period is a state, an event's label or (edge, start, stop), got {period!r}.")
    edge = check_edge(period[0])
    (start, stop) = interval("A period's times", period[1:])
    masks = {context: np.zeros(len(own), bool) for context, own in times.items()}
    for seizure in seizures_of(list(times), open_duration):
        for file in seizure.files:
            since = np.round(times[file] + file.offset - seizure.moment(edge), 9)
            masks[file] |= (
                (since >= start) & (since < stop) & seizure.reaches(times[file] + file.offset, edge)
            )
    return list(masks.values())


def _totals(masks: np.ndarray, *series: np.ndarray) -> np.ndarray:
    """(4, period, value): the sums of powers 0 to 3 of what is known, for all the series in a row."""
    weights = masks.astype(float)
    totals = []
    for values in (np.asarray(one, float).reshape(-1, masks.shape[-1]) for one in series):
        x = np.where(known := np.isfinite(values), values, 0)
        totals.append([weights @ power.T for power in (known, x, x * x, x * x * x)])
    return np.concatenate(totals, axis=-1)


def _short_and_skewed(totals: Sequence[xr.Dataset], name: Hashable) -> list[str]:
    """The periods with under half of the longest's windows, if the measure has a long upper tail.

    A short period usually misses that tail, so its mean is usually the lower one even if nothing differs.
    """
    each = [own[name].values.reshape(4, own.sizes["period"], -1) for own in totals]
    lengths = sum(own[0].max(axis=-1, initial=0) for own in each)
    count, *sums = np.hstack([own[:, np.argmax(lengths)] for own in each])
    with np.errstate(all="ignore"):
        mean, square, cube = sums / count
        skew = (cube - 3 * mean * square + 2 * mean**3) / (square - mean**2) ** 1.5
    skewed = quantiles(skew[:, None], [0.5]).item() > 1
    return totals[0]["period"].values[lengths < np.max(lengths) / 2].tolist() if skewed else []


def _recording_totals(ds: xr.Dataset, masks: np.ndarray) -> xr.Dataset:
    """One pass over the blocks that hold a wanted window, for all variables together."""
    arrays = [array.data for array in ds.data_vars.values()]
    sizes = [int(np.prod(array.shape[:-1])) for array in arrays]
    shape = 4, len(masks), sum(sizes)
    if not masks.any():
        totals = np.zeros(shape)
    elif lazy := [array for array in arrays if isinstance(array, da.Array)]:
        inputs = beside(lazy[0], masks), *map(da.asarray, arrays)
        totals = fold(
            _totals, partial(np.sum, axis=-1), *inputs, shape=shape, where=masks.sum(axis=0) > 0
        ).compute()
    else:
        totals = _totals(masks, *arrays)
    coords = {name: coord for name, coord in ds.coords.items() if "window" not in coord.dims}
    pieces = zip(ds.data_vars.items(), np.split(totals, np.cumsum(sizes)[:-1], axis=-1), strict=True)
    variables = {
        name: ((_POWER, "period", *array.dims[:-1]), piece.reshape(*shape[:2], *array.shape[:-1]))
        for (name, array), piece in pieces
    }
    return xr.Dataset(variables, coords)


def by_period(
    results: Mapping[Any, Any],
    periods: Mapping[str, Period] | Sequence[Period] | None = None,
    *,
    open_duration: float = 30.0,
) -> Any:
    """Each patient's mean in each period, as (patient, period, ...). It is computed now, a block at a time.

    The mean is over all of the patient's known windows whose centre is in the period, and NaN if there are
    none. Channels are matched by name. The result has the type, labels and units of the measure.

    Parameters
    ----------
    results : a mapping from each recording to a DataArray or Dataset with a `window` dimension, as
        `run.compute` gives, or what `open_results` gives.
    periods : {name: period}, or a list of labels; by default "seizure" and "non-seizure". A period is one of
        those two, an event's label, or (edge, start, stop) in seconds from each "onset" or "offset". Those
        stay in the unbroken stretch that holds the seizure, and out of other seizures.
    open_duration : seconds that an event with no end lasts. Such a seizure has no offset.

    Examples
    --------
    >>> results = {r: wb.band_power(r.eeg, decibels=True) for r in cohort.recordings}
    >>> wb.by_period(results, {"base": "non-seizure", "early": ("onset", 0, 10)}).dims
    ('patient', 'period', 'channel', 'scale')
    """
    (each, first) = unpack(results)
    named = _named(periods)
    names = [str(result.context) for result in each]
    matched([result.values.drop_dims("window") for result in each], names)  # to refuse before any work
    masks = zip(*(_masks(period, each, open_duration) for period in named.values()), strict=True)
    moments = [
        _recording_totals(result.values, np.array(own)).assign_coords(period=text_array(named))
        for result, own in zip(each, masks, strict=True)
    ]
    counts, sums = ([own.isel({_POWER: k}) for own in moments] for k in (0, 1))
    patients = defaultdict(list)
    for result, *totals in zip(
        each, matched(sums, names, signed=signed_by_pair(first)), matched(counts, names), strict=True
    ):
        patients[result.context.patient].append(totals)
    means = []
    for files in patients.values():
        total, count = (stacked(parts, "file").sum("file") for parts in zip(*files, strict=True))
        means.append(total / count.where(count > 0))
    if unlabelled := [str(result.context) for result in each if not result.context.is_labelled]:
        warn(f"Unlabelled recordings count as neither seizure nor non-seizure: {listing(unlabelled, 6)}.")
    whole = stacked(means, "patient").assign_coords(patient=text_array(patients), period=text_array(named))
    for name, array in each[0].values.data_vars.items():
        short = _short_and_skewed(moments, name)
        whole[name].attrs = array.attrs | ({SHORT_AND_SKEWED: short} if short else {})
    return like(whole.assign_attrs(each[0].values.attrs), first)
