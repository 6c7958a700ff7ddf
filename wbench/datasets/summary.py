"""How a cohort and a recording show themselves in a notebook."""

import html
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from wbench.analysis.seizures import seizure_counts
from wbench.core.english import counted, listing
from wbench.core.errors import InputError
from wbench.core.recording import is_labelled
from wbench.core.signal import names_of
from wbench.core.spans import total_seconds

if TYPE_CHECKING:
    from wbench.datasets.dataset import Dataset
    from wbench.datasets.recording import Recording

Summary = tuple[list[str], pd.DataFrame | None]  # lines of text, and a table below them
_MOST_ROWS = 60


def patient_row(recordings: Sequence["Recording"]) -> dict[str, Any]:
    row: dict[str, Any] = {"patient": recordings[0].patient, "recordings": len(recordings)}
    try:
        hours = sum(total_seconds(recording.stretches) for recording in recordings) / 3600
        unlabelled = sum(not is_labelled(recording) for recording in recordings)
        seizures = str(sum(seizure_counts(recordings)))
    except (InputError, OSError) as error:
        return row | {"hours": "", "seizures": "unreadable", "error": str(error)}
    if unlabelled:
        seizures = "unlabelled" if unlabelled == len(recordings) else f"{seizures} ({unlabelled} unlabelled)"
    return row | {"hours": f"{hours:.3g}" if hours < 100 else f"{hours:.0f}", "seizures": seizures}


def take_errors(table: pd.DataFrame) -> list[str]:
    """Remove the errors from a table of patients' rows, as they are too long for a cell."""
    return table.pop("error").dropna().tolist() if "error" in table else []


def of_cohort(cohort: "Dataset") -> Summary:
    try:
        table = pd.DataFrame([patient_row(cohort[patient]) for patient in cohort])
    except (InputError, OSError) as error:
        return [f"Dataset {cohort.name}: {error}"], None
    errors = take_errors(table)
    size = f"{counted(len(table), 'patient')}, {counted(int(table['recordings'].sum()), 'recording')}"
    excluded = [f"Excluded: {name} ({reason})" for name, reason in cohort.excluded.items()]
    return [f"Dataset {cohort.name}: {size}", *excluded, *errors], table


def of_recording(recording: "Recording") -> Summary:
    title = f"Recording {recording.name} of patient {recording.patient}"
    try:
        eeg = recording.eeg
        events = recording.events
        flagged = [name for name in names_of(eeg) if name not in names_of(recording.clean)]
    except (InputError, OSError) as error:
        return [f"{title} cannot be read: {error}"], None
    flagged += recording.clean.attrs.get("bad_pairs", [])
    seconds = total_seconds(recording.stretches)
    length = f"{seconds:.6g} s" if seconds < 3600 else f"{seconds / 3600:.3g} h"
    gaps = len(recording.stretches) - 1
    lines = [
        f"{title}: {length} at {eeg.attrs['sfreq']:g} Hz"
        + (f", with {counted(gaps, 'gap')}" if gaps else ""),
        f"{counted(len(eeg), 'channel')}: {listing(names_of(eeg), 130)}",
    ]
    if flagged:
        lines.append(f"Flagged as bad: {listing(dict.fromkeys(flagged), 130)}")
    if events.empty:
        return [*lines, "It has no events, so it is unlabelled."], None
    return lines, events


def as_text(summary: Summary) -> str:
    lines, table = summary
    return "\n".join(lines if table is None else [*lines, table.to_string(index=False, max_rows=_MOST_ROWS)])


def as_html(summary: Summary) -> str:
    lines, table = summary
    text = "<br>".join(map(html.escape, lines))
    rows = "" if table is None else table.to_html(index=False, max_rows=_MOST_ROWS, border=0)
    return f'<div class="tex2jax_ignore mathjax_ignore"><p>{text}</p>{rows}</div>'
