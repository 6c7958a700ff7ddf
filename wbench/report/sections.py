"""What an output folder holds: its studies, and each one's runs."""

from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from wbench.formats.folders import files_in
from wbench.formats.paths import is_system_name
from wbench.report.sheets import read_rows, table_html
from wbench.runs.edits import EDITED
from wbench.runs.record import Record, records_under
from wbench.runs.store import VARIANTS

_TITLES = {
    "eigenspectrum": "Eigenvalues of wavelet correlation",
    "features": "Correlation of nine seizure-detection features",
    "crosscorrelation": "Gabor wavelet cross-correlation",
    "onset": "Where seizures start",
    "detector": "A seizure detector",
}


@dataclass(frozen=True)
class Section:
    """One run of one notebook."""

    record: Record
    folder: Path

    @property
    def is_variants(self) -> bool:
        """One that failed may not have listed its settings, so the folder counts too."""
        return self.record.patient is None and (bool(self.record.variants) or self.folder.name == VARIANTS)

    @property
    def name(self) -> str:
        return self.record.patient or ("other settings" if self.is_variants else "cohort")

    def link(self, name: str) -> str:
        """The address of one of its files from index.html, or nothing if it has no such file."""
        return quote("/".join((*self.folder.parts[-2:], name))) if (self.folder / name).is_file() else ""

    def table(self, name: str) -> str:
        return table_html(self.folder / "tables" / f"{name}.csv")

    def rows(self, name: str) -> list[dict[str, str]]:
        return read_rows(self.folder / "tables" / f"{name}.csv")

    @property
    def items(self) -> list[dict[str, str]]:
        """What the notebook showed, claims first, and any figures and tables that it saved by itself."""
        items = [item for item in self.record.items if item["kind"] != "note"]
        for kind, suffix in (("figure", ".png"), ("table", ".csv")):
            saved = [path.stem for path in files_in(self.folder / f"{kind}s") if path.suffix == suffix]
            items = [item for item in items if item["kind"] != kind or item["name"] in saved]
            listed = [item["name"] for item in items if item["kind"] == kind]
            items += [{"kind": kind, "name": name, "text": name} for name in saved if name not in listed]
        if self.record.patient is None:
            kinds = {"finding": 0, "text": 2, "figure": 3}
            tables = {"claims": 1, "wilcoxon": 4}
            items.sort(key=lambda item: kinds.get(item["kind"], tables.get(item["name"], 5)))
        return items

    @property
    def other_files(self) -> list[str]:
        shown = ("figures/", "tables/", "notebook.")
        names = [name for name in self.record.files if not any(map(is_system_name, name.split("/")))]
        return [name for name in names if not name.startswith(shown) and self.link(name)]


@dataclass(frozen=True)
class Study:
    name: str
    cohort: Section | None
    variants: Section | None
    patients: list[Section]

    @property
    def title(self) -> str:
        return _TITLES.get(self.name, self.name)

    @property
    def sections(self) -> list[Section]:
        return [section for section in (self.cohort, self.variants, *self.patients) if section]

    @property
    def pooled(self) -> Section | None:
        """The cohort's run, unless it failed."""
        return self.cohort if self.cohort and self.cohort.record.status != "failed" else None

    @property
    def analysed(self) -> list[Section]:
        """The patients' runs behind its results: not the failed ones, nor those left from another cohort."""
        return [
            section
            for section in self.patients
            if section.record.status != "failed"
            and (not self.pooled or section.record.patient in self.pooled.record.patients)
        ]

    @property
    def patient_names(self) -> list[str]:
        return self.pooled.record.patients if self.pooled else [section.name for section in self.analysed]

    @property
    def failures(self) -> dict[str, str]:
        records = [section.record for section in (self.cohort, *self.patients) if section]
        found = {name: error for record in records for name, error in record.failures.items()}
        if self.variants:
            found |= {f"{name} (other settings)": why for name, why in self.variants.record.failures.items()}
        return found | {s.name: s.record.error for s in self.sections if s.record.status == "failed"}

    @property
    def edited(self) -> list[str]:
        """Whose notebooks had other code than wbench ships: "the cohort", and patients."""
        sections = [section for section in (self.pooled, *self.analysed) if section]
        records = [section.record for section in sections if section.record.notes_about(EDITED)]
        return [record.patient or "the cohort" for record in records]


def runs_in(out: Path) -> dict[Path, Record]:
    """Each run's record by its folder, without those in a recycle bin or the like."""
    records = records_under(out, "*/*")
    return {folder: record for folder, record in records.items() if not is_system_name(folder.parent.name)}


def studies_in(out: Path) -> list[Study]:
    sections = [Section(record, folder) for folder, record in runs_in(out).items()]
    studies = []
    for name in sorted({s.record.study for s in sections}, key=lambda n: ([*_TITLES, n].index(n), n)):
        own = [s for s in sections if s.record.study == name]
        cohort = next((s for s in own if s.record.patient is None and not s.is_variants), None)
        variants = next((s for s in own if s.is_variants), None)
        studies.append(Study(name, cohort, variants, [s for s in own if s.record.patient is not None]))
    return studies
