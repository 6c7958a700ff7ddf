"""How much was recorded and how much was left out, from the runs' own tables and notes."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from wbench.analysis.left_out import SECONDS
from wbench.core.english import listing, plural
from wbench.datasets.labels import COLUMNS, label_table
from wbench.preprocess.artefacts import ALL_RULES, RULES
from wbench.report.sections import Section, Study
from wbench.report.wording import percent

Row = dict[str, str]


class Amount(NamedTuple):
    recordings: int
    seconds: float
    with_gaps: bool  # the table is too old to say how long they were, so `seconds` includes them
    seizures: int
    unlabelled: int  # recordings
    left_out: tuple[str, ...]


def number(text: str | None) -> float:
    try:
        return float(text or "nan")
    except ValueError:
        return math.nan


def recordings_of(section: Section) -> list[Row]:
    """A user's own table of this name may hold something else."""
    rows = section.rows("recordings")
    return rows if all({"patient", "seizures"} <= row.keys() and _seconds(row) >= 0 for row in rows) else []


def _seconds(row: Row) -> float:
    return number(row.get("recorded_s") or row.get("duration_s"))


def _channels(lists: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for text in lists for name in re.split(r", (?![^(]*\))", text) if name))


def amount_of(rows: list[Row]) -> Amount:
    counts = [int(count) for row in rows if (count := number(row["seizures"])) >= 0]
    return Amount(
        len(rows),
        sum(map(_seconds, rows)),
        any(not row.get("recorded_s") and number(row.get("gaps")) > 0 for row in rows),
        sum(counts),
        len(rows) - len(counts),
        _channels(row.get("left_out", "") for row in rows),
    )


def _named_in_notes(section: Section, kind: str, field: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for fields in section.record.notes_about(kind) for name in fields[field]))


def unformed_pairs(section: Section) -> tuple[str, ...]:
    return _named_in_notes(section, "unformed_pairs", "pairs")


def unused_channels(section: Section) -> tuple[str, ...]:
    """Those that were read, but that the montage had no use for."""
    return _named_in_notes(section, "unused_channels", "channels")


def applied_rules(parameters: dict[str, Any]) -> list[str] | None:
    """The artefact rules that a run applied, or None if its parameters do not say."""
    if not {"rules", "reject"} & parameters.keys():
        return None
    rules = parameters.get("rules", parameters.get("reject"))
    if rules is True:
        rules = list(RULES)
    elif isinstance(rules, str):
        rules = [rules]
    elif not isinstance(rules, list):
        return []
    # Under `reject` a flat channel is merely missing, as it always is, and costs the others no window.
    return [rule for rule in rules if "rules" in parameters or rule != "flat"]


def share_rejected(sections: Iterable[Section], epochs: str = "all") -> str:
    """Of the channel-epochs, or nothing if no table says.

    The table also counts rules that were not applied, and not how rules overlap, so this may be a range.
    """
    total = low = high = 0.0
    for section in sections:
        rules = applied_rules(section.record.parameters)
        for row in section.rows("rejection"):
            count = number(row.get("channel_epochs"))
            share = number(row.get("any"))
            if row.get("epochs") != epochs or not (count > 0 and share >= 0):
                continue
            each = {rule: number(row[rule]) for rule in ALL_RULES if row.get(rule)}
            used = [value for rule, value in each.items() if rules is None or rule in rules]
            spare = sum(value for rule, value in each.items() if rules is not None and rule not in rules)
            total += count
            low += count * (max([share - spare, *used]) if used else 0 if each else share)
            high += count * (min(share, sum(used)) if spare else share)
    return " to ".join(dict.fromkeys((percent(low / total), percent(high / total)))) if total else ""


def by_patient(studies: list[Study]) -> list[dict[str, Any]]:
    """A row for each patient, or several where runs saw different recordings or events of theirs."""
    rows: dict[str, dict[tuple[str, Amount | None], dict[str, Any]]] = {}
    for study in studies:
        for section in (s for s in study.sections if not s.is_variants):
            own: dict[str, list[Row]] = {}
            for row in recordings_of(section):
                own.setdefault(row["patient"], []).append(row)
            for patient, recordings in own.items():
                amount = amount_of(recordings)
                entry = rows.setdefault(patient, {}).setdefault(
                    (section.record.dataset, amount),
                    {"amount": amount, "studies": {}, "unused": {}, "pairs": {}, "rejected": {}},
                )
                entry["studies"][study.name] = None
                if section.record.patient is not None:
                    entry["unused"] |= dict.fromkeys(unused_channels(section))
                    entry["pairs"] |= dict.fromkeys(unformed_pairs(section))
                    if share := share_rejected([section]):
                        entry["rejected"][study.name] = share, share_rejected([section], "seizures")
    for study in studies:
        failed = study.cohort.record.failures if study.cohort else {}
        for patient in (*study.patient_names, *(section.name for section in study.patients), *failed):
            rows.setdefault(patient, {("", None): {"amount": None, "rejected": {}}})
    return [
        entry | {"patient": patient, "several": len(rows[patient]) > 1}
        for patient in sorted(rows)
        for entry in rows[patient].values()
    ]


def event_labels(studies: list[Study]) -> list[list[Any]]:
    """Each distinct label with its count and how it was read. A patient who is in several studies counts once."""
    by_patient = Counter[tuple[str, str, str, str]]()
    for section in (section for study in studies for section in study.sections if not section.is_variants):
        for row in section.rows("event_labels"):
            if {"patient", *COLUMNS} <= row.keys() and row["count"].isdecimal():
                key = (section.record.dataset, row["patient"], row["label"], row["read_as"])
                by_patient[key] = max(by_patient[key], int(row["count"]))
    counts = Counter[tuple[str, str]]()
    for (_, _, label, read_as), count in by_patient.items():
        counts[label, read_as] += count
    return label_table(counts).to_numpy().tolist()


def left_out_rows(sections: Iterable[Section | None]) -> list[Row]:
    """The distinct rows of these runs' tables of what was left out. A user's own table of that name is passed over."""
    rows = [row for section in sections if section for row in section.rows("left_out")]
    ours = [row for row in rows if {"patient", "kind", "what", "by", "why", *SECONDS} <= row.keys()]
    return list({tuple(row.values()): row for row in ours}.values())


def seconds_in(rows: Iterable[Row]) -> dict[str, float]:
    """The sum of each column of seconds. What is unknown adds nothing."""
    values = np.array([[number(row[column]) for column in SECONDS] for row in rows]).reshape(-1, len(SECONDS))
    return dict(zip(SECONDS, np.nansum(values, axis=0).tolist(), strict=True))


def left_out_by_patient(studies: list[Study]) -> list[dict[str, Any]]:
    """A row for each patient and reason, with the studies that left it out if those are not all."""
    entries: dict[tuple[Any, ...], dict[str, Any]] = {}
    for study in studies:
        groups: dict[tuple[str, ...], list[Row]] = {}
        for row in left_out_rows([study.pooled, *study.analysed]):
            groups.setdefault((row["patient"], row["kind"], row["by"], row["why"]), []).append(row)
        for (patient, kind, by, why), rows in groups.items():
            what = _what(kind, rows)
            seconds = seconds_in(rows)
            entry = {
                "patient": patient,
                "what": what,
                "by": by,
                "why": why,
                "seconds": seconds,
                "studies": [],
            }
            entries.setdefault((patient, what, by, why, *seconds.values()), entry)["studies"].append(
                study.name
            )
    return sorted(entries.values(), key=lambda entry: entry["patient"])


def _what(kind: str, rows: list[Row]) -> str:
    if kind == "patient":
        return "the patient"
    if kind == "recording":
        return f"{plural('recording', len(rows))} {listing(row['what'] for row in rows)}"
    if kind == "seizure":
        return listing(f"the seizure {row['what']} of {row['recording']}" for row in rows)
    places: dict[str, list[str]] = {}
    for row in rows:
        places.setdefault(row["what"], []).append(row["recording"])
    return listing((f"{what} in {listing(names, 3)}" for what, names in places.items()), 6)


def revised(sections: Iterable[Section]) -> list[str]:
    """The recordings whose seizure times were revised in the viewer."""
    notes = [fields for section in sections for fields in section.record.notes_about("revised")]
    return list(dict.fromkeys(fields["recording"] for fields in notes))
