"""A recording as a run's record keeps it, so that stored results can be analysed without the recordings."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from wbench.core.errors import InputError
from wbench.core.marks import marks_among
from wbench.core.recording import Place
from wbench.core.spans import Spans
from wbench.datasets.recording import Recording
from wbench.formats.events.read import with_labels

_COLUMNS = {"onset": float, "duration": float, "label": str, "is_seizure": bool}


def _rows(table: pd.DataFrame) -> list[list[Any]]:
    return [[None if pd.isna(value) else value for value in row] for row in table.to_numpy(object).tolist()]


def as_plain(recording: Recording) -> dict[str, Any]:
    """What `StoredName` needs, as data for JSON."""

    return {
        "patient": recording.patient,
        "name": recording.name,
        "events": _rows(recording.events[list(_COLUMNS)]),
        "marked": _rows(recording.marked),
        "stretches": recording.stretches,
        "series": recording.place.series,
        "offset": recording.place.offset,
    }


class StoredName(str):
    """A recording's name in `open_results`. It brings its events along, and so is `Annotated` for the library.

    It equals the bare name, but not another patient's, so one dict can hold files of the same name.
    """

    plain: Mapping[str, Any] | None = None

    def __eq__(self, other: object) -> bool:
        if isinstance(other, StoredName) and self.plain and other.plain and self.patient != other.patient:
            return False
        return super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return self.__eq__(other) is not True

    __hash__ = str.__hash__

    def _stored(self, field: str) -> Any:
        if not self.plain:
            raise InputError(
                f"The result for {self!r} was stored without its events, as in results of format 1. Run the study "
                "again, or use the recordings as keys: "
                "{r: stored[r.patient][r.name] for r in wb.open_cohort(path).recordings}."
            )
        return self.plain[field]

    @property
    def patient(self) -> str:
        return self._stored("patient")

    @property
    def name(self) -> str:
        return str(self)

    @cached_property
    def events(self) -> pd.DataFrame:
        return pd.DataFrame(self._stored("events"), columns=list(_COLUMNS)).astype(_COLUMNS)

    @cached_property
    def marked(self) -> pd.DataFrame:
        if self.plain and "marked" in self.plain:
            return pd.DataFrame(self.plain["marked"], columns=["onset", "duration", "label"]).astype(
                {"onset": float, "duration": float}
            )
        return marks_among(self.events)

    def keeping_marked(self) -> "StoredName":
        kept = StoredName(self)
        kept.plain = self.plain and {**self.plain, "marked": []}
        return kept

    @property
    def stretches(self) -> Spans:
        return [(start, stop) for start, stop in self._stored("stretches")]

    @property
    def place(self) -> Place:
        return Place(self._stored("series"), self._stored("offset"))

    def events_labelled(self, labels: Sequence[str]) -> pd.DataFrame:
        return with_labels(self.events, labels)
