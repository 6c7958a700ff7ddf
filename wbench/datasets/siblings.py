"""One patient's recordings together: their order, and their events, which are read again when a review is saved."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wbench.core.errors import InputError
from wbench.core.files import file_state
from wbench.core.marks import leaves_out
from wbench.datasets.copies import copies_among, copies_remark
from wbench.datasets.patient import Order, in_series, read_patient
from wbench.formats.events.event import Event
from wbench.formats.events.narrowing import Timetable
from wbench.formats.events.nearby import reviewed_file
from wbench.formats.events.series import Reading
from wbench.formats.flagged import flags_file

if TYPE_CHECKING:
    from wbench.datasets.recording import Recording

Readings = dict[Path, Reading | InputError]


def _review_state(files: list[Path]) -> list[object]:
    states: list[object] = []
    for file in files:
        with suppress(OSError):
            states.append((file, file_state(file)))
    return states


@dataclass(eq=False)
class Surroundings:
    """What all of a dataset's patients have in common."""

    root: Path = Path()
    remarks: tuple[str, ...] = ()
    paths: list[Path] = field(default_factory=list)  # of the recordings that are not excluded
    timetables: dict[Path, Timetable] = field(default_factory=dict)

    @cached_property
    def _copies(self) -> list[list[Path]]:
        return copies_among(self.paths) if len(self.paths) > 1 else []

    def copies_of(self, paths: Iterable[Path]) -> list[str]:
        """A remark, if any of these recordings has the samples of another."""
        wanted = set(paths)
        groups = [group for group in self._copies if wanted.intersection(group)]
        return [copies_remark(groups, self.root)] if groups else []


@dataclass(eq=False)
class Siblings:
    """Their order and events are worked out together, on first use."""

    recordings: list["Recording"] = field(default_factory=list)
    excluded: list["Recording"] = field(default_factory=list)  # by the catalog
    surroundings: Surroundings = field(default_factory=Surroundings)
    _memo: dict[Any, Any] = field(default_factory=dict)
    _reviews: dict[Path, list[object]] = field(default_factory=dict)  # their states when the memo was begun

    @cached_property
    def _order(self) -> Order:
        """With the excluded files, as a seizure may run on from one. Not if they overlap others, as copies do."""
        order = in_series([recording.path for recording in self.recordings + self.excluded])
        if self.excluded and order.overlaps:
            order = in_series([recording.path for recording in self.recordings])
            order.series.extend({recording.path: 0.0} for recording in self.excluded)
        return order

    @cached_property
    def in_order(self) -> list["Recording"]:
        by_path = {recording.path: recording for recording in self.recordings}
        return [by_path[path] for files in self._order.series for path in files if path in by_path]

    @cached_property
    def places(self) -> dict[Path, tuple[int, float]]:
        """Each file's series, and its seconds from the start of that."""
        return {
            path: (k, offset) for k, files in enumerate(self._order.series) for path, offset in files.items()
        }

    @property
    def starts(self) -> dict[Path, float]:
        return self._order.starts

    @cached_property
    def previous(self) -> dict[Path, Path]:
        return {later.path: earlier.path for earlier, later in pairwise(self.in_order)}

    @property
    def about_dataset(self) -> list[str]:
        """Those of the dataset's remarks that concern this patient."""
        copies = self.surroundings.copies_of(recording.path for recording in self.recordings)
        return [*self.surroundings.remarks, *copies]

    @property
    def remarks(self) -> list[str]:
        return [*self.about_dataset, *self._order.remarks]

    @cached_property
    def _review_files(self) -> dict[Path, list[Path]]:
        """For each file, where a review that bears on it is saved. A mark may run on from the file beside it."""
        found = {}
        for series in self._order.series:
            reviewed = [reviewed_file(path) for path in series]
            for k, path in enumerate(series):
                found[path] = [*reviewed[max(k - 1, 0) : k + 2], flags_file(reviewed[k])]
        return found

    def memo(self, path: Path) -> dict[Any, Any]:
        """A place for what follows from the events. It is emptied when a review of this file has been saved."""
        if self._reviews.get(path) != _review_state(self._review_files[path]):
            self._reviews = {each: _review_state(files) for each, files in self._review_files.items()}
            self._memo = {}
        return self._memo

    def readings(self, path: Path, *, as_reviewed: bool = True) -> Readings:
        """Every file's events, up to date for this one."""
        memo = self.memo(path)
        if ("readings", as_reviewed) not in memo:
            every = self.recordings + self.excluded
            rules = {
                r.path: replace(r._rules, as_reviewed=as_reviewed, timetables=self.surroundings.timetables)
                for r in every
            }
            free = {
                r.path: r._declared_free
                for r in every
                if r._declared_free or r.settings.seizure_free == "unlisted"
            }
            memo["readings", as_reviewed] = read_patient(self._order, rules, free)
        return memo["readings", as_reviewed]

    def marks_by_series(self, path: Path) -> dict[int, list[Event]]:
        """The marks that leave a span out, in seconds from the start of their series."""
        memo = self.memo(path)
        if "marks" not in memo:
            marks: dict[int, list[Event]] = {}
            for each, reading in self.readings(path).items():
                series, offset = self.places[each]
                events = reading.events if isinstance(reading, Reading) else []
                marks.setdefault(series, []).extend(
                    event._replace(onset=event.onset + offset) for event in events if leaves_out(event.label)
                )
            memo["marks"] = marks
        return memo["marks"]
