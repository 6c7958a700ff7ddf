"""What a dataset, a recording or an events file holds, as lines of text."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from wbench.core.english import counted, listing
from wbench.core.errors import InputError, collect_warnings
from wbench.core.kinds import KINDS
from wbench.core.marks import marked_spans
from wbench.core.signal import as_signal, duration_of, kinds_of, names_of
from wbench.datasets import summary
from wbench.datasets.dataset import Dataset
from wbench.datasets.labels import label_table, labels_in
from wbench.datasets.recording import Recording
from wbench.datasets.unused import unused_tables
from wbench.formats.events.event import Event, Findings
from wbench.formats.events.marks import Outcomes
from wbench.formats.events.read import file_events, trusted_events

Facts = list[tuple[str, str]]
_MOST_SEIZURES = 200


def _events(events: Sequence[Event]) -> Facts:
    seizures = [event for event in events if event.is_seizure]
    lines = [
        f"{event.file or event.patient} {event.onset:.10g} s ".lstrip()
        + (f"for {event.duration:.10g} s" if event.duration > 0 else "with no end")
        + f" ({event.label}), {'' if event.origin.startswith('runs on') else 'from '}{event.origin}"
        for event in seizures[:_MOST_SEIZURES]
    ]
    count = sum(not event.origin.startswith("runs on") for event in seizures)
    others = Counter(event.label for event in events if not event.is_seizure)
    first = f"{count}: {lines[0]}" if lines else "none" if events else "unlabelled"
    return [
        ("seizures", first),
        *(("", line) for line in lines[1:]),
        ("", f"and {len(seizures) - len(lines)} more" if len(seizures) > len(lines) else ""),
        ("other events", listing(f"{label} ({n})" if n > 1 else label for label, n in others.items())),
    ]


def _marked(recording: Recording) -> Facts:
    spans = [f"{start:.10g} to {round(stop, 3):.10g} s" for start, stop in marked_spans(recording)]
    flagged = [*recording.clean.attrs.get("bad_pairs", []), *recording.bad_in_review]
    return [("marked out", listing(spans)), ("flagged bad", listing(dict.fromkeys(flagged)))]


def _lines(title: str, facts: Facts, notes: list[str], path: Path) -> list[str]:
    facts = facts + [("note", note.removeprefix(f"{path.name}: ")) for note in notes]
    return [title, *(f"  {key:<13}{text}" for key, text in facts if text)]


def describe_recording(recording: Recording) -> tuple[list[str], bool]:
    """The lines, and whether both its samples and its events can be read."""
    title = f"{recording.path.name} (patient {recording.patient})"
    readable = True
    notes: list[str] = []
    with collect_warnings(notes):
        try:
            eeg = recording.eeg
        except InputError as error:
            return _lines(title, [("UNREADABLE", str(error))], [], recording.path), False
        try:
            remarks = recording.remarks
            if recording is recording.siblings.in_order[0]:  # the dataset's have a place of their own
                remarks = [text for text in remarks if text not in recording.siblings.about_dataset]
            events = _events(trusted_events(recording._reading)) + _marked(recording)
        except InputError as error:
            events = [("BAD EVENTS", str(error))]
            remarks = []
            readable = False
    try:
        as_signal(eeg)
    except InputError as error:
        events = [*events, ("UNUSABLE", str(error))]
        readable = False
    seconds = duration_of(eeg)
    gaps = eeg.attrs.get("gaps", [])
    kinds = kinds_of(eeg)
    by_kind = {
        kind: [n for n, its_kind in zip(names_of(eeg), kinds, strict=True) if its_kind == kind]
        for kind in KINDS
    }
    fewer = sorted((kind for kind in KINDS if by_kind[kind]), key=lambda kind: -len(by_kind[kind]))
    kind_counts = [f"{len(by_kind[kind])} {kind}" for kind in fewer[:1]]
    kind_counts += [f"{len(by_kind[kind])} {kind} ({listing(by_kind[kind], 30)})" for kind in fewer[1:]]
    start = " ".join(eeg.attrs.get(f"start_{part}", f"({part} unknown)") for part in ("date", "time"))
    before = recording.siblings.previous.get(recording.path)
    facts = [
        ("channels", f"{eeg.sizes['channel']}: {listing(names_of(eeg), 130)}"),
        ("kinds", "; ".join(kind_counts)),
        ("rate", f"{eeg.attrs['sfreq']:g} Hz"),
        ("length", f"{seconds:.10g} s" + (f" ({seconds / 3600:.1f} h)" if seconds >= 3600 else "")),
        (
            "start",
            start + (f", following {before.name}" if before and recording.place.offset else ""),
        ),
        ("gaps", listing(f"{a:g} to {b:g} s" for a, b in zip(gaps[::2], gaps[1::2], strict=True)) or "none"),
        *events,
        ("left out", eeg.attrs.get("left_out", "")),
    ]
    return _lines(title, facts, notes + remarks, recording.path), readable


def describe_unused(dataset: Dataset) -> list[str]:
    tables = unused_tables(dataset.path, dataset.recordings + dataset.excluded_recordings)
    unused = [f"{name}: {reason}." for name, reason in tables.items()]
    excluded = [f"{name} is excluded by the catalog: {reason}" for name, reason in dataset.excluded.items()]
    lines = [*excluded, *next(iter(dataset.values()))[0].siblings.surroundings.remarks, *unused]
    return ["Not used", *(f"  {line}" for line in lines)] if lines else []


def _label_lines(table: pd.DataFrame) -> list[str]:
    if table.empty:
        return ["Labels: none"]
    rows = [("count", "read as", "label")]
    rows += [
        (f"{count:,}", read_as, " ".join(label.split()) or "(none)")
        for label, count, read_as in table.to_numpy()
    ]
    count_width = max(len(row[0]) for row in rows)
    reading_width = max(len(row[1]) for row in rows)
    return [
        "Labels",
        *(f"  {count:>{count_width}}  {read_as:<{reading_width}}  {label}" for count, read_as, label in rows),
    ]


def describe_cohort(dataset: Dataset, unreadable: Sequence[Recording]) -> list[str]:
    """Each patient's hours and seizures, and then each distinct label."""
    recordings = dataset.recordings
    with collect_warnings([]):  # each recording has had its say
        patients = pd.DataFrame([summary.patient_row(dataset[patient]) for patient in dataset])
    errors = summary.take_errors(patients)
    if unreadable:
        errors.insert(0, f"With errors: {listing(f'{each.patient}/{each.path.name}' for each in unreadable)}")
    lines = [
        f"{counted(len(recordings), 'recording')}, {len(unreadable)} with errors. "
        f"Patients ({len(dataset)}): {listing(dataset, 40)}",
        *patients.to_string(index=False).splitlines(),
        *errors,
        *recordings[0].siblings.surroundings.copies_of(recording.path for recording in recordings),
    ]
    return ["Summary", *(f"  {line}" for line in lines), *_label_lines(labels_in(recordings))]


def describe_events_file(path: Path) -> tuple[list[str], list[str]]:
    """The lines on its events, and those on its labels."""
    notes = list[str]()
    found = Findings()
    outcomes: Outcomes = []
    with collect_warnings(notes):
        events = file_events(path, None, found, outcomes)
    unused = [("not used", f"{name}: {reason}") for name, reason in found.unused.items()]
    labels = label_table(Counter((mark.label, outcome) for mark, outcome in outcomes))
    return _lines(path.name, _events(events) + unused, notes, path), _label_lines(labels)
