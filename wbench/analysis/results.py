"""The results that `by_period` and `around` take: a mapping from each recording to its measure."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from wbench.analysis.matching import check_units, unstacked
from wbench.core.english import listing
from wbench.core.errors import InputError, warn
from wbench.core.marks import marked_spans
from wbench.core.recording import Annotated, title_of
from wbench.core.spans import common, overlapping, within
from wbench.core.windows import window_length

Results = Mapping[Any, xr.Dataset]  # by recording


class Result(NamedTuple):
    recording: Annotated
    values: xr.Dataset  # the numeric variables that have windows
    marked: np.ndarray  # which windows overlap a span that is left out


def _flat(results: Any) -> Iterator[tuple[Any, Any]]:
    """Each key and result, also where they are grouped by patient."""
    if not isinstance(results, Mapping) or isinstance(results, xr.Dataset):
        raise InputError(
            "results must map each recording to its result, as in "
            "{r: wb.band_power(r.clean) for r in cohort.recordings}."
        )
    for key, value in results.items():
        if isinstance(value, Mapping) and not isinstance(value, xr.Dataset):
            yield from _flat(value)
        else:
            yield key, value


def _check_key(key: Any) -> None:
    if not hasattr(key, "events"):
        raise InputError(
            f"The result for {key!r} is only a name, with no events. Keep the keys that open_results gives, or use "
            "the recordings as keys: {r: stored[r.patient][r.name] for r in wb.open_cohort(path).recordings}."
        )


def numbers_along(given: xr.DataArray | xr.Dataset, dim: str) -> xr.Dataset:
    """The variables of real numbers that have this dimension. A DataArray becomes the variable "value"."""
    ds = given.to_dataset(name="value") if isinstance(given, xr.DataArray) else given
    return ds[
        [name for name, array in ds.data_vars.items() if dim in array.dims and array.dtype.kind in "fiub"]
    ]


def dims_by_variable(ds: xr.Dataset) -> dict[Hashable, set[Hashable]]:
    return {name: set(array.dims) for name, array in ds.data_vars.items()}


def _windowed(title: str, result: Any) -> xr.Dataset:
    if not isinstance(result, xr.DataArray | xr.Dataset) or "window" not in result.indexes:
        raise InputError(
            f"The result for {title} must be a DataArray or Dataset with a labelled `window` dimension."
        )
    result = unstacked(result)
    if not result.indexes["window"].is_monotonic_increasing:
        result = result.sortby("window")
    numbers = numbers_along(result, "window")
    if not numbers.data_vars:
        raise InputError(f"The result for {title} has no real numbers along `window`.")
    return numbers.transpose(..., "window")


def _marked_windows(recording: Annotated, result: xr.DataArray | xr.Dataset) -> np.ndarray:
    centres = np.sort(result["window"].values)
    spans = marked_spans(recording)
    length = window_length(result)
    if length is None and spans and len(centres) > 1:
        length = float(np.median(np.diff(centres)))
        warn(
            f"The results do not say how long their windows are, so beside marked spans they count as {length:g} s. "
            "If they are longer, give the seconds in attrs['window']."
        )
    return overlapping(centres, length or 0.0, spans)


def _mention_lost(keys: Sequence[Annotated], results: Sequence[Result]) -> None:
    """Warn if marked windows cannot be kept, as the measure never saw their samples. One window tells."""
    for key, result in zip(keys, results, strict=True):
        centres = result.values["window"].values
        inside = np.flatnonzero(within(centres, common(marked_spans(key), key.stretches)))
        if len(inside):
            window = result.values.isel(window=inside[0]).compute()
            if any(array.isnull().all() for array in window.data_vars.values()):
                warn(
                    "keep_marked cannot bring back windows that are NaN, as the first marked one is in these results. "
                    "Measure recording.eeg, or run the study with keep_marked."
                )
            return


def _require_windows(results: Sequence[Result]) -> None:
    empty = [title_of(result.recording) for result in results if not result.values.sizes["window"]]
    cause = (
        "One cause is a mask with other windows than the measure, as xarray keeps only those that both have. "
        "Apply such a mask to the signal first: wb.drop_artefacts(eeg, mask)."
    )
    if len(empty) == len(results):
        raise InputError(f"The results have no windows left. {cause}", kind="no_windows")
    if empty:
        warn(f"The results for {listing(empty, 6)} have no windows left. {cause}")


def unpack(results: Any, keep_marked: bool = False) -> tuple[list[Result], xr.DataArray | xr.Dataset]:
    """Each recording's result as a Dataset, and the first result as it was given."""
    given = list(_flat(results))
    if not given:
        raise InputError("results is empty.")
    unpacked = []
    for key, value in given:
        _check_key(key)
        recording = key.keeping_marked() if keep_marked else key
        values = _windowed(title_of(recording), value)
        unpacked.append(Result(recording, values, _marked_windows(recording, value)))
    _require_windows(unpacked)
    if keep_marked:
        _mention_lost([key for key, _ in given], unpacked)

    titles = [title_of(result.recording) for result in unpacked]
    for result, title in zip(unpacked, titles, strict=True):
        if dims_by_variable(result.values) != dims_by_variable(unpacked[0].values):
            raise InputError(f"{title} has other variables or dimensions than {titles[0]}.")
    check_units([result.values for result in unpacked], titles)
    return unpacked, given[0][1]


def like(ds: xr.Dataset, first: xr.DataArray | xr.Dataset) -> Any:
    """The Dataset, or its one array if the results were given as arrays."""
    return ds["value"].rename(first.name) if isinstance(first, xr.DataArray) else ds


def signed_by_pair(first: xr.DataArray | xr.Dataset) -> list[str]:
    """The variables whose sign depends on which channel of a pair comes first."""
    if isinstance(first, xr.Dataset):
        return ["lag"]
    return ["value"] if first.name == "lag" else []
