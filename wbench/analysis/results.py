"""What analyses need to know of a recording, whether it is at hand or only its stored results are."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from wbench.analysis.matching import check_units, unstacked
from wbench.core.errors import InputError
from wbench.core.signal import stretches_of
from wbench.core.spans import Spans
from wbench.datasets.recording import Recording

_COLUMNS = {"onset": float, "duration": float, "label": str, "is_seizure": bool}


@dataclass(frozen=True, eq=False)
class Context:
    patient: str
    name: str
    events: pd.DataFrame
    stretches: Spans  # between its gaps
    series: int  # of the patient's consecutive files
    offset: float  # seconds from the start of that series

    def __str__(self) -> str:
        return self.name if self.name == self.patient else f"{self.patient}/{self.name}"

    @property
    def is_labelled(self) -> bool:
        """Seizures that all lie outside the recording are mistimed, and show nothing of where it has none."""
        onsets = self.events["onset"][self.events["is_seizure"]]
        end = self.stretches[-1][1] if self.stretches else 0
        return len(self.events) > 0 and (onsets.empty or onsets.min() < end)

    def as_plain(self) -> dict[str, Any]:
        events = self.events[list(_COLUMNS)].astype(object)
        return vars(self) | {"events": events.where(events.notna(), None).to_numpy().tolist()}


class StoredName(str):
    """A recording's name in `open_results`, which brings its events along.

    It equals the bare name, but not another patient's, so one dict can hold files of the same name.
    """

    plain: Mapping[str, Any] | None = None

    def __eq__(self, other: object) -> bool:
        theirs = getattr(other, "plain", None) if isinstance(other, StoredName) else None
        apart = self.plain and theirs and self.plain["patient"] != theirs["patient"]
        return not apart and super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return self.__eq__(other) is not True

    __hash__ = str.__hash__

    @property
    def events(self) -> pd.DataFrame:
        return context_of(self).events


def context_of(key: object) -> Context:
    if isinstance(key, Recording):
        return Context(key.patient, key.name, key.events, stretches_of(key.eeg), *key._place)
    if isinstance(key, StoredName) and key.plain:
        events = pd.DataFrame(key.plain["events"], columns=list(_COLUMNS)).astype(_COLUMNS)
        stretches = [(start, stop) for start, stop in key.plain["stretches"]]
        return Context(**{**key.plain, "events": events, "stretches": stretches})
    why = (
        "was stored without its events, as in results of format 1. Run the study again, or"
        if isinstance(key, StoredName)
        else "is only a name, with no events. Keep the keys that open_results gives, or"
    )
    raise InputError(
        f"The result for {key!r} {why} use the recordings as keys: "
        "{r: stored[r.patient][r.name] for r in wb.open_cohort(path).recordings}."
    )


class Result(NamedTuple):
    context: Context
    values: xr.Dataset  # the numeric variables that have windows


def _flat(results: Any) -> Iterator[tuple[object, Any]]:
    if not isinstance(results, Mapping) or isinstance(results, xr.Dataset):
        raise InputError(
            "results must map each recording to its result, as in {r: wb.band_power(r.eeg) for r in cohort.recordings}."
        )
    for key, value in results.items():
        nested = isinstance(value, Mapping) and not isinstance(value, xr.Dataset)
        yield from _flat(value) if nested else [(key, value)]


def _windowed(name: str, result: Any) -> xr.Dataset:
    if not isinstance(result, xr.DataArray | xr.Dataset) or "window" not in result.indexes:
        raise InputError(
            f"The result for {name} must be a DataArray or Dataset with a labelled `window` dimension."
        )
    result = unstacked(result)
    if not result.indexes["window"].is_monotonic_increasing:
        result = result.sortby("window")
    ds = result.to_dataset(name="value") if isinstance(result, xr.DataArray) else result
    kept = [
        key for key, array in ds.data_vars.items() if "window" in array.dims and array.dtype.kind in "fiub"
    ]
    if not kept:
        raise InputError(f"The result for {name} has no real numbers along `window`.")
    return ds[kept].transpose(..., "window")


def unpack(results: Any) -> tuple[list[Result], xr.DataArray | xr.Dataset]:
    """Each recording's result as a Dataset, and the first as it was given."""
    if not (pairs := list(_flat(results))):
        raise InputError("results is empty.")
    contexts = [context_of(key) for key, _ in pairs]
    each = [Result(c, _windowed(str(c), value)) for c, (_, value) in zip(contexts, pairs, strict=True)]
    shapes = [{key: set(array.dims) for key, array in result.values.data_vars.items()} for result in each]
    for result, shape in zip(each, shapes, strict=True):
        if shape != shapes[0]:
            raise InputError(f"{result.context} has other variables or dimensions than {each[0].context}.")
    check_units([result.values for result in each], [str(context) for context in contexts])
    return each, pairs[0][1]


def like(ds: xr.Dataset, first: xr.DataArray | xr.Dataset) -> Any:
    """In the type that was given."""
    return ds["value"].rename(first.name) if isinstance(first, xr.DataArray) else ds


def signed_by_pair(first: xr.DataArray | xr.Dataset) -> list[str]:
    """The variables whose sign depends on which channel of a pair comes first."""
    return ["lag"] if isinstance(first, xr.Dataset) else ["value"] if first.name == "lag" else []
