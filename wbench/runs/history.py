"""DIR/history/: copies of runs that are about to be replaced by something other than their successor.

Each entry is laid out as an output folder, with a report of its own, and shares the store.
"""

import shutil
from collections.abc import Collection, Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path

from wbench.core.files import write_text
from wbench.report.index import mark_outdated, report_page
from wbench.runs import drafts
from wbench.runs.code import digest
from wbench.runs.record import Record, read_record, records_under
from wbench.runs.standing import HISTORY, kept_copies, newer_than
from wbench.runs.store import VARIANTS

_BY_HAND = "-by-hand"


def _keep(out: Path, record: Record, folders: Sequence[Path], ending: str = "") -> Path:
    """The entry with copies of the folders, made unless it is their latest. The caller holds the layout lock."""
    name = f"{folders[0].parent.name}-{digest(asdict(record))[:8]}{ending}"
    for copy, _ in kept_copies(out, folders[0])[:1]:
        if copy.parents[1].name.endswith(name):
            return copy.parents[1]
    entry = out / HISTORY / f"{f'{datetime.now(UTC):%Y-%m-%dT%H%M%S.%f}'[:-3]}Z-{name}"
    with drafts.draft_of(entry) as draft:
        for folder in folders:
            unwanted = shutil.ignore_patterns(drafts.CLAIMS, *(["runs"] if folder.name == VARIANTS else []))
            shutil.copytree(folder, draft.joinpath(*folder.parts[-2:]), symlinks=True, ignore=unwanted)
        write_text(draft / "index.html", report_page(draft))
        draft.rename(entry)
    return entry


def other_cohort(folder: Path, dataset: str, patients: Collection[str]) -> Record | None:
    """The cohort in this folder, if it has results for other patients than these."""
    old = read_record(folder)
    if old and old.status != "failed" and (old.dataset, set(old.patients)) != (dataset, set(patients)):
        return old
    return None


def keep_cohort(out: Path, folder: Path, cohort: Record) -> Path:
    """With those of its patients' runs that are still the ones that it pooled."""
    with drafts.layout_lock(out):
        runs = {} if cohort.variants else records_under(folder.parent, "*")
        pooled = set(cohort.patients) - set(newer_than(cohort, runs.values()))
        return _keep(out, cohort, [folder, *(path for path, run in runs.items() if run.patient in pooled)])


def _made(record: Record) -> set[str]:
    shown = {f"{item['kind']} {item['name']}" for item in record.items if item["kind"] in ("figure", "table")}
    return {*record.results, *record.files, *shown}


def keep_before_hand_run(out: Path, folder: Path) -> None:
    """A run by hand has no end to wait for, so it writes in place, and the last run is copied first.

    The copy of a run by hand supersedes earlier ones that got no further, or they would pile up.
    """
    if not (old := read_record(folder)) or old.status == "failed" or not _made(old):
        return
    with drafts.layout_lock(out):
        entry = _keep(out, old, [folder], "" if old.status == "done" else _BY_HAND)
        for copy, record in kept_copies(out, folder):
            other = copy.parents[1]
            if other != entry and other.name.endswith(_BY_HAND) and _made(record) <= _made(old):
                with drafts.draft_of(other) as discarded:
                    other.rename(discarded / "entry")
        mark_outdated(out, [])
