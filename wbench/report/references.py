"""references.bib: the entries that a text cites."""

import re
from pathlib import Path

from wbench.report.sheets import latex_text
from wbench.runs.code import digest
from wbench.runs.record import Record

_SHIPPED = (Path(__file__).with_name("templates") / "references.bib").read_text(encoding="utf-8")
_ENTRIES = {re.split("[{,]", entry)[1]: entry.strip() for entry in _SHIPPED.split("\n\n")}
_DATASETS = {"10.13026/5d4a-j060": "siena", "10.13026/c2k01r": "chbmit"}


def dataset_keys(record: Record) -> list[str]:
    """A known dataset goes by its DOI, as anyone's folder may have its name."""
    known = [key for doi, key in _DATASETS.items() if doi in record.credit.lower()]
    return known or ([f"data-{digest(record.dataset, record.credit)[:6]}"] if record.credit else [])


def _field(text: str) -> str:
    """BibTeX counts braces even after a backslash, and some readers start an entry at any @."""
    escaped = latex_text(" ".join(text.split())).replace("@", r"{\char64}")
    return re.sub(
        r"\\([{}])", lambda m: r"\textbraceleft{}" if m[1] == "{" else r"\textbraceright{}", escaped
    )


def bibliography(text: str, records: list[Record]) -> str:
    """Citations are Pandoc's. In users' text @ is escaped, so that cites nothing."""
    entries = {
        key: f"@misc{{{key},\n  title = {{{{{_field(r.dataset)}}}}},\n  note = {{{_field(r.credit)}}}\n}}"
        for r in records
        for key in dataset_keys(r)
    } | _ENTRIES
    return "\n\n".join(entries[key] for key in dict.fromkeys(re.findall(r"\[@([\w-]+)\]", text))) + "\n"
