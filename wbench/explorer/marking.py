"""A review of one recording: its marks, kept from the first edit on, and saving them.

Unsaved work is a file of differences from the recording's events. Every request reads it afresh and every
edit names its marks by value, so tabs and kernels that share a recording add to each other's work.
"""

import hashlib
import json
import math
import os
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
from platformdirs import user_state_path

from wbench.core.errors import InputError
from wbench.core.files import write_private
from wbench.core.marks import leaves_out
from wbench.formats.events.event import BACKGROUND, Event, Findings
from wbench.formats.events.marks import mark_seizures
from wbench.formats.events.read import event_frame
from wbench.formats.events.table import read_event_table, usable_rows
from wbench.formats.events.vocabulary import Says, says
from wbench.formats.events.write import write_events
from wbench.formats.flagged import flags_file, read_flags, write_flags

Mark = tuple[float, float | None, str, bool]  # onset, duration (None if unknown), label, is_seizure
_FORMAT = 1
_COLUMNS = ["onset", "duration", "label", "is_seizure"]
_LOCK = threading.RLock()
_BAD = "bad "  # before a channel's name, among the flags


def digest(content: object) -> str:
    return hashlib.sha256(repr(content).encode(errors="replace")).hexdigest()[:24]


def _mark(onset: float, duration: float | None, label: str, is_seizure: object, *_: object) -> Mark:
    length = None if duration is None or math.isnan(duration) else round(float(duration), 6)
    return round(float(onset), 6), length, str(label), bool(is_seizure)


def marks_of(events: pd.DataFrame) -> list[Mark]:
    return [_mark(*row) for row in events[_COLUMNS].itertuples(index=False)]


def _events(marks: Iterable[Mark]) -> list[Event]:
    return [Event(a, math.nan if length is None else length, label, flag) for a, length, label, flag in marks]


def frame_of(marks: Iterable[Mark]) -> pd.DataFrame:
    return event_frame(_events(marks))


def _as_read(events: Sequence[Event]) -> list[Mark]:
    """As a reader takes them from a saved file: an end closes its start, and a mark inside a seizure is a note."""
    return [_mark(*event) for event in mark_seizures(events, None, [])]


def _less(marks: Iterable[Sequence[Any]], others: Iterable[Sequence[Any]]) -> list[Mark]:
    return list((Counter(_mark(*m) for m in marks) - Counter(_mark(*m) for m in others)).elements())


def _end(seizure: Mark) -> float:
    return seizure[0] + (seizure[1] or 0)


def _joined_seizures(marks: Sequence[Mark]) -> tuple[list[Mark], str]:
    """The marks with seizures that overlap made one, under the earliest's label. And a warning, if any did."""
    seizures: list[Mark] = []
    warning = ""
    for mark in sorted((mark for mark in marks if mark[3]), key=lambda mark: (mark[0], -_end(mark))):
        if seizures and mark[0] < _end(seizures[-1]):
            onset, _, label, _ = seizures[-1]
            end = max(_end(seizures[-1]), _end(mark))
            seizures[-1] = _mark(onset, end - onset, label, True)
            warning = f"Seizures that overlap are one: it runs from {onset:g} to {end:g} s."
        else:
            seizures.append(mark)
    return seizures + [mark for mark in marks if not mark[3]], warning


class Review:
    """`target` is where Save writes. The recording's `reviewed` file replaces `original` once it exists."""

    def __init__(
        self,
        key: object,
        original: pd.DataFrame,
        extent: tuple[float, float],
        target: Path,
        *,
        reviewed: bool,
        labels: Sequence[str] | None = None,
    ) -> None:
        self.target = target
        self._reviewed = reviewed
        self._extent = extent
        self._labels = labels
        self._original = marks_of(original)
        folder = Path(os.environ.get("WBENCH_STATE") or user_state_path("wbench"))
        self._file = folder / "reviews" / f"{digest(key)}.json"
        with suppress(OSError):  # it may hold drafts from before it was private
            self._file.parent.chmod(0o700)
        self._unwritten: dict[str, Any] | None = None

    def _base(self) -> list[Mark]:
        if not (self._reviewed and self.target.is_file()):
            return self._original
        table = read_event_table(self.target)
        return _as_read(usable_rows(table, table.events, None, Findings()))

    def _draft(self) -> dict[str, Any]:
        if self._unwritten:
            return self._unwritten
        if not self._file.is_file():
            return {"format": _FORMAT, "added": [], "removed": [], "flags": {}, "written": {}, "saved": ""}
        try:
            if (draft := json.loads(self._file.read_bytes()))["format"] == _FORMAT:
                return draft
        except (ValueError, KeyError, TypeError):
            pass
        raise InputError(
            f"The unsaved marks in {self._file} cannot be read by this version. Move that file away."
        )

    def _keep(self, draft: dict[str, Any]) -> None:
        try:
            write_private(self._file, json.dumps(draft | {"target": str(self.target)}).encode())
            self._unwritten = None
        except OSError:
            self._unwritten = draft

    def _marks(self, draft: Mapping[str, Any]) -> list[Mark]:
        kept = _less(self._base(), draft["removed"])
        return sorted(
            kept + _less(draft["added"], kept), key=lambda mark: (mark[0], -(mark[1] or 0), mark[2])
        )

    def _saved_bad(self, draft: Mapping[str, Any]) -> list[str]:
        return read_flags(flags_file(self.target)) if self._reviewed else draft.get("saved_bad", [])

    def _flags(self, draft: Mapping[str, Any]) -> dict[str, Any]:
        """The saved flags, and those of the draft. There a flag of False takes a saved one back."""
        flags = {_BAD + name: True for name in self._saved_bad(draft)} | draft["flags"]
        return {key: value for key, value in flags.items() if value}

    def _bad(self, draft: Mapping[str, Any]) -> list[str]:
        return sorted(key.removeprefix(_BAD) for key in self._flags(draft) if key.startswith(_BAD))

    def _only_flags(self, draft: Mapping[str, Any]) -> bool:
        """Whether the recording is unlabelled, and all that waits to be saved is its bad channels."""
        has_marks = self._base() or draft["added"]
        return not has_marks and self._bad(draft) != sorted(self._saved_bad(draft))

    def state(self) -> dict[str, Any]:
        """`flags` has "bad NAME" for a channel, and "detection ONSET" with what was decided."""
        with _LOCK:
            marks = self._marks(draft := self._draft())
            changed = bool(draft["added"] or draft["removed"]) and draft["saved"] != digest(marks)
            flags_changed = self._bad(draft) != sorted(self._saved_bad(draft))
            warning = f"{self._file.parent} cannot be written, so unsaved marks end with the viewer."
            return {
                "marks": marks,
                "flags": self._flags(draft),
                "unsaved": changed or flags_changed,
                "only_flags": self._only_flags(draft),
                "warning": warning if self._unwritten else "",
            }

    @property
    def bad(self) -> list[str]:
        return self._bad(self._draft())

    def _checked(self, onset: float, duration: float | None, label: str, is_seizure: bool | None) -> Mark:
        """With `is_seizure` None, the label decides."""
        if is_seizure is not None:
            return _mark(onset, duration, label, is_seizure)
        if not (label := " ".join(label.split())):
            raise InputError("A mark needs a label.")
        first, last = self._extent
        if not (onset < last and first <= onset + (duration or 0) and (duration or 0) >= 0):
            raise InputError(f"A mark must start before it ends, within {first:g} to {last:g} s.")
        if leaves_out(label):
            return _mark(onset, duration, label, False)
        (event,) = mark_seizures([Event(onset, duration or 0.0, label)], self._labels, [])
        closes = not duration and says(label, self._labels) is Says.END
        return _mark(onset, event.duration, event.label, event.is_seizure or closes)

    def edit(
        self,
        remove: Sequence[Sequence[Any]],
        add: Sequence[Sequence[Any]],
        flags: Mapping[str, Any],
        tell: Callable[[str], object] = lambda warning: None,
    ) -> dict[str, Any]:
        """Gives the edit that undoes it. A flag of None is removed. `tell` hears if seizures were joined."""
        with _LOCK:
            before = after = self._marks(draft := self._draft())
            if _less(remove, before):
                raise InputError("That mark has been changed elsewhere. The list now shows it as it is.")
            if remove or add:
                new = [self._checked(*mark) for mark in add]
                kept = _less(before, remove)
                after = _as_read(_events(kept + _less(new, kept)))
                if any(mark[3] for mark in new):  # the recording is no longer seizure-free
                    after = [mark for mark in after if mark[2] != BACKGROUND]
                    after, warning = _joined_seizures(after)
                    tell(warning)
            base = self._base()
            earlier = {key: self._flags(draft).get(key) for key in flags}
            saved = {_BAD + name for name in self._saved_bad(draft)}
            asked = draft["flags"] | {key: value or False for key, value in flags.items()}
            now = {key: value for key, value in asked.items() if bool(value) != (key in saved)}
            self._keep(draft | {"added": _less(after, base), "removed": _less(base, after), "flags": now})
            return {"remove": _less(after, before), "add": _less(before, after), "flags": earlier}

    def _may_replace(self, path: Path, draft: Mapping[str, Any]) -> bool:
        """Only a file that the viewer wrote, or a reviewed file whose every row is among the marks' sources."""
        content = path.read_bytes()
        if self._reviewed and path == self.target:
            lines = content.decode("utf-8-sig", "replace").strip().splitlines()
            if lines[:1] == ["\t".join(_COLUMNS)] and len(lines) - 1 == len(self._base()):
                return True
        return draft["written"].get(str(path)) == digest(content)

    def _save_flags(self, path: Path, draft: dict[str, Any]) -> dict[str, Any]:
        """Write the bad channels beside this file of marks. Gives the draft as it is then."""
        bad = self._bad(draft)
        file = flags_file(path)
        if file.exists():
            read_flags(file)  # which refuses a file that the viewer did not write
        if bad or file.exists():
            write_flags(file, bad)
        if self._reviewed and path != self.target:
            return draft
        others = {key: value for key, value in draft["flags"].items() if not key.startswith(_BAD)}
        return draft | {"flags": others, "saved_bad": bad}

    def save(self, name: str) -> str:
        """With no mark left, the file says that the recording is seizure-free.

        To flag channels says nothing of seizures, so an unlabelled recording then stays unlabelled.
        """
        path = self.target.parent / Path(name.strip() or self.target).expanduser()
        with _LOCK:
            marks = self._marks(draft := self._draft())
            if path.exists() and not self._may_replace(path, draft):
                raise InputError(f"{path} exists, and is not as the viewer wrote it. Choose another name.")
            bad = self._bad(draft)
            only_flags = self._only_flags(draft)
            draft = self._save_flags(path, draft)
            if only_flags:
                self._keep(draft)
                return (
                    f"Saved {flags_file(path)} (bad channels: {len(bad)}). The recording is still unlabelled."
                )
            free = [_mark(0.0, self._extent[1], BACKGROUND, False)]
            write_events(frame_of(marks or free), path, overwrite=True)
            draft = draft | {
                "saved": digest(marks),
                "written": draft["written"] | {str(path): digest(path.read_bytes())},
            }
            self._keep(
                draft | {"added": [], "removed": []} if self._reviewed and path == self.target else draft
            )
        seizures = sum(mark[3] for mark in marks)
        content = f"(marks: {len(marks)}, seizures: {seizures})" if seizures else "as seizure-free"
        channels = f", and the bad channels in {flags_file(path).name}" if bad else ""
        return f"Saved {path} {content}{channels}"
