"""index.html: everything under an output folder, as one page to hand to a co-author."""

import html
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import jinja2

from wbench.core.english import counted, listing
from wbench.core.files import write_text
from wbench.report.notes import merged_notes
from wbench.report.quality import by_patient, event_labels, left_out_by_patient, revised
from wbench.report.sections import Section, Study, studies_in
from wbench.report.wording import hours
from wbench.runs.drafts import FAILED_RUN, layout_lock
from wbench.runs.edits import EDITED
from wbench.runs.record import read_record
from wbench.runs.standing import later_failure, newer_than

_MOST_NAMES = 6  # of a note in the terminal
_OUTDATED = (
    '<p class="alert" id="outdated">Results have changed since this page was written, '
    "so its text and its figures may not belong together. The next run that ends writes it again.</p>"
)
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {"counted": counted, "hours": hours, "listing": listing}


def render(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(**values)


def notes_in(folders: Iterable[Path]) -> list[str]:
    """What these notebooks noted about their data, with equal notes merged, and the cohorts' first."""
    return list(merged_notes(list(filter(None, map(read_record, folders))), _MOST_NAMES))


def _summary(study: Study) -> dict[str, Any]:
    """The cohort's last finding and its figure, or else what comes first. A failed run concludes nothing."""
    source = study.pooled if study.cohort else next(iter(study.analysed), None)
    items = source.items if source else []
    findings, texts, figures = ([i for i in items if i["kind"] == k] for k in ("finding", "text", "figure"))
    key = [figure for figure in figures if findings and figure["name"] == findings[-1]["name"]]
    return {
        "source": source,
        "sentence": next(iter(findings[-1:] or texts), None),
        "figure": next(iter(key or figures), None),
        "is_key": bool(key),
    }


def _later_failures(study: Study) -> dict[str, str]:
    return {section.name: error for section in study.sections if (error := later_failure(section.folder))}


def _failures(studies: list[Study]) -> dict[tuple[str, str], list[str]]:
    """Who failed, by study and error."""
    found: dict[tuple[str, str], list[str]] = {}
    for study in studies:
        for name, error in (study.failures | _later_failures(study)).items():
            found.setdefault((study.name, error), []).append(name)
    return found


def _warnings(study: Study, section: Section) -> list[str]:
    """Why what a section shows is not what the shipped notebooks' latest runs gave."""
    found = []
    if section.record.notes_about(EDITED) or (section is study.pooled and study.edited):
        whose = listing(study.edited, 6) if section is study.pooled else section.name
        found.append(f"Edited: the notebook's code differs from the one that wbench ships ({whose}).")
    if later_failure(section.folder):
        found.append("The latest run failed. These results are from an earlier one.")
    if section is study.pooled and (newer := newer_than(section.record, (s.record for s in study.patients))):
        found.append(f"Out of date: this cohort is older than the results of {listing(newer, 6)}.")
    return found


def report_page(out: Path) -> str:
    studies = studies_in(out)
    records = [section.record for study in studies for section in study.sections]
    quality = by_patient(studies)
    notes = merged_notes(records, sys.maxsize)
    return render(
        "report.html",
        datasets=list(dict.fromkeys(record.dataset for record in records)),
        credits=list(dict.fromkeys(record.credit for record in records if record.credit)),
        simulated=any(record.simulated for record in records),
        failures=_failures(studies),
        failures_of=lambda study: study.failures | _later_failures(study),
        later_failure=lambda section: later_failure(section.folder),
        failed_run=FAILED_RUN,
        warnings=_warnings,
        studies=studies,
        summaries=[_summary(study) for study in studies],
        quality=quality,
        labels=event_labels(studies),
        left_out=left_out_by_patient(studies),
        revised=revised(section for study in studies for section in study.analysed or study.sections),
        rejecting=list(dict.fromkeys(name for row in quality for name in row["rejected"])),
        notes=notes,
        note_numbers=lambda record: [
            k for k, note in enumerate(notes.values(), 1) if any(own is record for own in note.records)
        ],
    )


def write_report(out: Path) -> None:
    with layout_lock(out):
        write_text(out / "index.html", report_page(out))


def mark_outdated(out: Path, leaving: Iterable[Path], page: str = "") -> str:
    """Before results change: make the report say so, and unlink the files that are leaving. Returns the page.

    That costs far less than writing it again for each notebook. The caller holds the layout lock.
    """
    if not (path := out / "index.html").is_file():
        return ""
    old = path.read_text(encoding="utf-8", errors="replace")
    page = page or old
    gone = {file.relative_to(out).as_posix() for file in leaving}
    if gone:
        page = re.sub(
            r' (?:href|src)="([^"<>]*)"', lambda m: "" if unquote(html.unescape(m[1])) in gone else m[0], page
        )
    if _OUTDATED not in page:
        page = page.replace(start := "<main>" if "<main>" in page else "<body>", start + _OUTDATED, 1)
    if page != old:
        write_text(path, page)
    return page
