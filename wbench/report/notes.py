"""Notes on the data, merged where they differ only in the file or recording, and in times within it.

This only shortens the list, and takes no fact from a note's wording. Notes that do not look alike stay as they are.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from wbench.core.english import counted, listing
from wbench.runs.record import Record

# Moments only. A length or a difference ("lasts 30 s") is part of what a note says.
_TIME = re.compile(
    r"(?<=\bat )(?:-?\d[\d.]*(?:e[+-]\d+)? s\b|(?:\d{4}-\d\d-\d\d[ T])?\d\d?:\d\d:\d\d(?:\.\d+)?)"
)
_SUFFIX = r"\.[A-Za-z]\w{0,5}"


@dataclass
class Note:
    general: str  # without names and times
    texts: set[str] = field(default_factory=set)
    places: dict[tuple[str, str], list[str]] = field(default_factory=dict)  # patient and name, to times
    records: list[Record] = field(default_factory=list)
    noun: str = "patient"

    @property
    def which(self) -> list[str]:
        """A cohort's notebook may repeat a patient's note without saying whose it is."""
        owned = [name for patient, name in self.places if patient]
        labels = []
        for (patient, name), times in self.places.items():
            if patient or (name not in owned if name else times and len(self.texts) > 1):
                label = f"{patient}/{name}" if name and owned.count(name) > 1 else name or patient or "cohort"
                labels.append(label + (f" ({', '.join(times)})" if times and len(self.texts) > 1 else ""))
        return labels

    def sentence(self, most: int, *, name_patients: bool) -> str:
        """With at most so many of the places that it concerns."""
        which = self.which
        same = len(self.texts) == 1
        text = next(iter(self.texts)) if same else self.general
        if self.noun == "patient":
            patients = sum(bool(patient) for patient, _ in self.places)
            if same and not (patients and name_patients):
                return text
            count = f"{counted(patients, 'patient')}: " if patients else ""
            return f"{text} [{count}{listing(which, most)}]"
        if same and len(which) == 1:
            return text
        each = "" if self.general[0] == ":" or len(which) == 1 else "Each of "
        return f"{each}{counted(len(which), self.noun)}{self.general} [{listing(which, most)}]"


def _subject(text: str, record: Record) -> tuple[str, str]:
    """The file or recording that a note opens with, and which of the two it is."""
    files = {name for own in record.inputs.values() for name in own}
    recordings = {label if record.patient else label.partition("/")[2] for label in record.inputs}
    for name in sorted(filter(None, files | recordings), key=len, reverse=True):
        if text.startswith((f"{name}:", f"{name} ")):
            return name, "file" if name in files else "recording"
    found = re.match(rf"[^\s:]+{_SUFFIX}(?=[: ])", text)
    return (found[0], "file") if found else ("", "patient")


def _merged(records: Iterable[Record]) -> list[Note]:
    """The cohorts' come first."""
    notes: dict[tuple[str, str], Note] = {}
    for record in sorted(records, key=lambda record: record.patient is not None):
        for text in (item["text"] for item in record.items if item["kind"] == "note"):
            name, noun = _subject(text, record)
            general = _TIME.sub("…", rest := text.removeprefix(name))
            # A file's own companions, such as its events table, are named after it.
            if stem := re.sub(rf"(_i?eeg)?{_SUFFIX}$", "", name):
                general = re.sub(
                    rf"(?<![\w.-]){re.escape(stem)}(?=(?:[_.][\w.-]+)?{_SUFFIX}\b)", "*", general
                )
            note = notes.setdefault((noun, general), Note(general, noun=noun))
            note.texts.add(text)
            note.records.append(record)
            times = note.places.setdefault((record.patient or "", name), [])
            times += [time for time in _TIME.findall(rest) if time not in times]
    return list(notes.values())


def merged_notes(records: list[Record], most: int) -> dict[str, Note]:
    """Each note under its sentence, which lists at most so many places."""
    several = len({record.patient for record in records} - {None}) > 1
    return {note.sentence(most, name_patients=several): note for note in _merged(records)}
