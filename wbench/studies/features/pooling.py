"""Pooling features over channels, epochs, recordings and patients, without holding them all."""

from itertools import combinations
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from wbench.analysis.pooling import mention_unlike_files
from wbench.analysis.results import Results, unpack
from wbench.analysis.seizures import STATES, state_masks
from wbench.analysis.stats import resamples
from wbench.core.arrays import ratio
from wbench.core.blocks import beside
from wbench.core.english import listing
from wbench.core.errors import InputError
from wbench.core.folds import fold, in_memory
from wbench.core.recording import Recording
from wbench.core.signal import text_array
from wbench.measures.labels import scale_coords
from wbench.measures.seizure_features import FEATURES
from wbench.studies.cohort import Summaries, over_patients
from wbench.studies.features import moments


def feature_names(result: xr.Dataset) -> list[str]:
    """The features that a result has.

    Parameters
    ----------
    result : one recording's.

    Returns
    -------
    The names of its numbers along `window`: the nine in the study's order, and then any of your own.
    """
    names = {
        str(name) for name, array in result.items() if "window" in array.dims and array.dtype.kind in "fiu"
    }
    return [name for name in FEATURES if name in names] + sorted(names - set(FEATURES))


def _series(result: xr.Dataset) -> list[Any]:
    """Each feature's values (channel, scale, window). One that lacks a dimension is the same all along it."""
    dims = "channel", "scale", "window"
    arrays = [result[name].variable for name in feature_names(result)]
    sizes = {dim: max(array.sizes.get(dim, 1) for array in arrays) for dim in dims}
    return [array.set_dims(sizes).transpose(*dims).data for array in arrays]


def _rejection_counts(features: xr.Dataset, ictal: da.Array) -> xr.Dataset:
    """How many channel-epochs were recorded, and how many of those each rule and any rule rejects."""
    rejected = da.asarray(features["rejected"].transpose("rule", "channel", "window").data)
    energy = da.asarray(features["RSE"].isel(scale=0).broadcast_like(features["rejected"][0]).data)
    rules = len(rejected)
    counts = fold(moments.rejections, moments.added, energy, rejected, ictal, shape=(2, rules + 2))
    variables = {
        "rejected": (("within", "rule"), counts[:, :rules]),
        "any": ("within", counts[:, rules]),
        "present": ("within", counts[:, rules + 1]),
    }
    return xr.Dataset(
        variables, {"within": text_array(["seizures", "all"]), "rule": features["rule"].variable}
    )


def summarise(recording: Recording, features: xr.Dataset, *, open_duration: float = 30.0) -> xr.Dataset:
    """Reduce one recording's features to what the correlations need, so that any number of hours can be pooled.

    Parameters
    ----------
    recording : one of a cohort's.
    features : its features, with the mask `rejected`.
    open_duration : the seconds that a seizure with no end lasts.

    Returns
    -------
    A lazy Dataset. `moments` (moment, state, scale, feature, feature_b) has each pair's count, mean, sum of squares
    and sum of products. `present`, `rejected` and `any` count channel-epochs for `tables.rejection`.
    """
    series = list(map(da.asarray, _series(features)))
    masks = state_masks(features["window"].values, recording, open_duration)
    states = beside(series[0], np.array([masks[state] for state in STATES]))
    coords: dict[Any, Any] = {
        "moment": text_array(["count", "mean", "squares", "products"]),
        "state": text_array(STATES),
        "feature": text_array(feature_names(features)),
        "feature_b": text_array(feature_names(features)),
        **scale_coords(features),
    }
    dims = "moment", "state", "scale", "feature", "feature_b"
    pooled = fold(moments.by_state, moments.merge, states, *series, shape=[len(coords[dim]) for dim in dims])
    counts = _rejection_counts(features, beside(series[0], masks["seizure"]))
    return counts.assign_coords(coords).assign(moments=(dims, pooled))


def state_means(features: Results, *, open_duration: float = 30.0) -> xr.DataArray:
    """Each feature's mean in and outside seizures, over all of a patient's channels and epochs. It is computed now.

    Parameters
    ----------
    features : a Dataset of them for each of the patient's recordings. They may have been averaged over channels.
    open_duration : the seconds that a seizure with no end lasts.

    Returns
    -------
    A DataArray (state, feature, scale).
    """
    first = next(iter(features.values()))
    pooled = {recording: result[feature_names(first)[0]] for recording, result in features.items()}
    mention_unlike_files(
        *unpack(
            {
                recording: array.isel(channel=0, drop=True, missing_dims="ignore")
                for recording, array in pooled.items()
            }
        )
    )
    totals = []
    counts = []
    for recording, result in features.items():
        for piece in in_memory(result[feature_names(result)]):
            values = np.array(_series(piece))  # (feature, channel, scale, window)
            known = np.isfinite(values)
            masks = state_masks(piece["window"].values, recording, open_duration)
            states = np.array([masks[state] for state in STATES], float).T
            totals.append(np.where(known, values, 0).sum(axis=1) @ states)
            counts.append(known.sum(axis=1) @ states)
    means = xr.DataArray(ratio(sum(totals), sum(counts)), dims=("feature", "scale", "state"))
    labels = {"state": text_array(STATES), "feature": text_array(feature_names(first)), **scale_coords(first)}
    return means.assign_coords(labels).transpose("state", "feature", "scale")


def require_same_features(summaries: Summaries) -> None:
    listed = {tuple(summary["feature"].values): patient for patient, summary in summaries.items()}
    if len(listed) > 1:
        each = "; ".join(f"{patient} has {listing(names)}" for names, patient in listed.items())
        raise InputError(
            f"The patients do not all have the same features: {each}. Run them all with one notebook."
        )


def pool(summaries: Summaries, *, resampled: bool = False, seed: int = 0) -> xr.Dataset:
    """Pearson's r of each two features, pooled over channels, epochs and patients.

    Parameters
    ----------
    summaries : each patient's `summary`.
    resampled : True pools 1,000 cohorts that are drawn from these patients with replacement, for intervals.
    seed : for those draws.

    Returns
    -------
    `r` and its number `n` of channel-epochs, as (state, scale, feature, feature_b). Resampled ones are also by
    `draw`, and are NaN for a single patient.
    """
    require_same_features(summaries)
    by_patient = over_patients(summaries, "moments")["moments"]
    like = by_patient.isel(patient=0, moment=0, drop=True)
    stacked = np.moveaxis(by_patient.values, 0, -1)
    if not resampled:
        pooled = moments.merge(stacked)
    elif len(summaries) > 1:
        pooled = np.stack(
            [moments.merge(stacked[..., drawn]) for drawn in resamples(len(summaries), seed)], axis=1
        )
    else:
        pooled = np.full_like(stacked[:, None, ..., 0], np.nan)
    dims = ("draw", *like.dims) if resampled else like.dims
    return xr.Dataset({"r": (dims, moments.correlation(pooled)), "n": (dims, pooled[0])}, like.coords)


def triplets(by_pair: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
    """Every three features.

    Parameters
    ----------
    by_pair : any array (..., feature, feature_b).

    Returns
    -------
    The names of the first, the second and the third along a dimension `triplet`, to select by.
    """
    members = np.array(list(combinations(by_pair["feature"].values, 3)), object).T
    coords = {
        name: ("triplet", names) for name, names in zip(("first", "second", "third"), members, strict=True)
    }
    x, y, z = (xr.DataArray(names, coords, "triplet") for names in members)
    return x, y, z
