"""What a dataset, a recording or an events file holds, as lines of text."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from wbench.core.english import listing
from wbench.core.errors import InputError, collect_warnings
from wbench.core.kinds import KINDS
from wbench.core.marks import marked_spans
from wbench.core.signal import as_signal, duration_of, kinds_of, names_of
from wbench.datasets.dataset import Dataset
from wbench.datasets.recording import Recording
from wbench.datasets.unused import unused_tables
from wbench.formats.events.event import Event, Findings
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
            remarks = [text for text in recording.remarks if text not in recording.siblings.about_dataset]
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
        kind: [n for n, own in zip(names_of(eeg), kinds, strict=True) if own == kind] for kind in KINDS
    }
    fewer = sorted((kind for kind in KINDS if by_kind[kind]), key=lambda kind: -len(by_kind[kind]))
    start = " ".join(eeg.attrs.get(f"start_{part}", f"({part} unknown)") for part in ("date", "time"))
    order = recording.siblings.in_order
    before = order[order.index(recording) - 1] if order[0] != recording else None
    facts = [
        ("channels", f"{eeg.sizes['channel']}: {listing(names_of(eeg), 130)}"),
        (
            "kinds",
            "; ".join(
                f"{len(by_kind[k])} {k}" + f" ({listing(by_kind[k], 30)})" * (k != fewer[0]) for k in fewer
            ),
        ),
        ("rate", f"{eeg.attrs['sfreq']:g} Hz"),
        ("length", f"{seconds:.10g} s" + (f" ({seconds / 3600:.1f} h)" if seconds >= 3600 else "")),
        (
            "start",
            start + (f", following {before.path.name}" if before and recording.place.offset else ""),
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
    lines = [*excluded, *dataset.remarks, *unused]
    return ["Not used", *(f"  {line}" for line in lines)] if lines else []


def describe_events_file(path: Path) -> list[str]:
    notes = list[str]()
    found = Findings()
    with collect_warnings(notes):
        events = file_events(path, None, found)
    unused = [("not used", f"{name}: {reason}") for name, reason in found.unused.items()]
    return _lines(path.name, _events(events) + unused, notes, path)
