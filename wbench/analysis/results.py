"""The results that `by_period` and `around` take: a mapping from each recording to its measure."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any, NamedTuple

import xarray as xr

from wbench.analysis.matching import check_units, unstacked
from wbench.core.errors import InputError
from wbench.core.recording import Annotated, title_of

Results = Mapping[Any, xr.Dataset]  # by recording


class Result(NamedTuple):
    recording: Annotated
    values: xr.Dataset  # the numeric variables that have windows


def _flat(results: Any) -> Iterator[tuple[Any, Any]]:
    """Each key and result, also where they are grouped by patient."""
    if not isinstance(results, Mapping) or isinstance(results, xr.Dataset):
        raise InputError(
            "results must map each recording to its result, as in {r: wb.band_power(r.eeg) for r in cohort.recordings}."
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


def unpack(results: Any) -> tuple[list[Result], xr.DataArray | xr.Dataset]:
    """Each recording's result as a Dataset, and the first result as it was given."""
    given = list(_flat(results))
    if not given:
        raise InputError("results is empty.")
    for key, _ in given:
        _check_key(key)
    unpacked = [Result(recording, _windowed(title_of(recording), value)) for recording, value in given]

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
