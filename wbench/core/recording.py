"""All that the library knows of a recording. `wb.open_cohort` makes such objects, and so may you."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol, Self

import pandas as pd
import xarray as xr

from wbench.core.spans import Spans


class Place(NamedTuple):
    """Where a file lies in time among its patient's files."""

    series: int  # files that follow each other without a pause share this number
    offset: float  # seconds from the start of that series
    start: float | None = None  # seconds from a midnight, on one clock for all the patient's files, if known


class Annotated(Protocol):
    """Enough to tell a result's periods and seizures. The keys that `wb.open_results` gives have only this much."""

    @property
    def patient(self) -> str: ...

    @property
    def name(self) -> str: ...

    @property
    def events(self) -> pd.DataFrame:
        """`onset`, `duration`, `label` and `is_seizure`, as `wb.read_events` gives them."""

    @property
    def marked(self) -> pd.DataFrame:
        """The `onset`, `duration` and `label` of the marks that leave a span out."""

    def keeping_marked(self) -> Self:
        """The same recording, with no span left out."""

    @property
    def stretches(self) -> Spans:
        """The (start, stop) seconds between its gaps."""

    @property
    def place(self) -> Place: ...

    def events_labelled(self, labels: Sequence[str]) -> pd.DataFrame:
        """The events with one of these labels, with each start mark joined to its end mark."""


class Recording(Annotated, Protocol):
    """A recording whose samples are at hand."""

    @property
    def eeg(self) -> xr.DataArray: ...

    @property
    def clean(self) -> xr.DataArray:
        """`eeg` with NaN in the marked spans, and without the channels that are flagged as bad."""

    @property
    def mains(self) -> float | None:
        """The mains frequency in Hz, if it is known."""


def title_of(recording: Annotated) -> str:
    """Its name for messages, with its patient's."""
    if recording.name == recording.patient:
        return recording.name
    return f"{recording.patient}/{recording.name}"


def is_labelled(recording: Annotated) -> bool:
    """Whether its events show where it has no seizure. Seizures that all lie after its end are mistimed, and do not."""
    events = recording.events
    if events.empty:
        return False
    onsets = events["onset"][events["is_seizure"]]
    end = recording.stretches[-1][1] if recording.stretches else 0
    return bool(onsets.empty or onsets.min() < end)
