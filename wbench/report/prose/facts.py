"""What a study's runs say that they did."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from wbench.preprocess.artefacts import RULES
from wbench.report import quality
from wbench.report.prose.filters import names, patients, spelt
from wbench.report.quality import Row
from wbench.report.references import dataset_keys
from wbench.report.sections import Section, Study
from wbench.report.wording import markdown
from wbench.runs.edits import EDITED
from wbench.runs.record import Record
from wbench.runs.standing import later_failure, newer_than

_OFF_IF_ABSENT = ("notch", "reject")


@dataclass(frozen=True)
class Facts:
    study: Study

    # Which runs there are.

    @cached_property
    def runs(self) -> list[Section]:
        """Those that read the recordings: the patients', or the cohort's if it has none."""
        return self.study.analysed or ([self.study.pooled] if self.study.pooled else [])

    @property
    def records(self) -> list[Record]:
        return [run.record for run in self.runs]

    @property
    def sections(self) -> list[Section]:
        """Those runs and the cohort's."""
        return [*self.study.analysed, *filter(None, [self.study.pooled])]

    def whom(self, some: Sequence[str]) -> str:
        if list(some) == ["cohort"] and self.runs[0].record.patient is None:
            return "at least one recording"
        if len(some) == len(self.study.patient_names) > 1:
            return "every patient"
        return patients(some)

    @property
    def failures(self) -> dict[str, list[str]]:
        """The patients who were left out with each error."""
        errors = dict(self.study.cohort.record.failures) if self.study.cohort else {}
        errors |= {run.name: run.record.error for run in self.study.patients if run.record.status == "failed"}
        by_error: dict[str, list[str]] = {}
        for patient, error in errors.items():
            if patient not in self.study.patient_names:
                by_error.setdefault(error, []).append(patient)
        return by_error

    @property
    def missing_runs(self) -> list[str]:
        present = {run.name for run in self.study.analysed}
        return (
            [name for name in self.study.patient_names if name not in present] if self.study.patients else []
        )

    @property
    def newer_runs(self) -> list[str]:
        pooled = self.study.pooled
        return newer_than(pooled.record, (run.record for run in self.study.analysed)) if pooled else []

    @property
    def has_later_failure(self) -> bool:
        return any(later_failure(run.folder) for run in self.sections)

    # Their data.

    @cached_property
    def recordings(self) -> list[Row]:
        return [row for run in self.runs for row in quality.recordings_of(run)]

    @property
    def amount(self) -> quality.Amount:
        return quality.amount_of(self.recordings)

    @property
    def sources(self) -> list[str]:
        """Each dataset's name with its citations."""
        cited = (
            " ".join([f"“{markdown(record.dataset)}”", *(f"[@{key}]" for key in dataset_keys(record))])
            for record in self.records
        )
        return list(dict.fromkeys(cited))

    @property
    def simulated(self) -> str:
        """ "all", "some" or nothing."""
        each = [record.simulated for record in self.records]
        if any(each) and not all(each):
            return "some"
        return "all" if any(run.record.simulated for run in self.sections) else ""

    # Their parameters and code.

    @cached_property
    def settings(self) -> list[tuple[dict[str, Any], list[str]]]:
        """Each set of parameters with the patients who had it, the commonest first."""
        groups: list[tuple[dict[str, Any], list[str]]] = []
        for run in self.runs:
            given = {k: v for k, v in run.record.parameters.items() if v or k not in _OFF_IF_ABSENT}
            alike = next((some for others, some in groups if others == given), None)
            if alike is None:
                groups.append((given, [run.name]))
            else:
                alike.append(run.name)
        return sorted(groups, key=lambda group: -len(group[1]))

    @property
    def parameters(self) -> dict[str, Any]:
        return self.settings[0][0]

    @property
    def cohort_parameters(self) -> dict[str, Any]:
        return self.study.pooled.record.parameters if self.study.pooled else {}

    def changes(self, others: dict[str, Any]) -> list[str]:
        """How these parameters differ from the commonest."""
        usual = self.parameters
        return [
            f"{markdown(name)} was {spelt(others.get(name, 'not set'))} rather than {spelt(usual.get(name, 'not set'))}"
            for name in usual | others
            if others.get(name, ...) != usual.get(name, ...)
        ]

    def has(self, *parameters: str) -> bool:
        """Whether all are recorded, and none is off."""
        return all(self.parameters.get(name) is not None for name in parameters)

    def has_interval(self, name: str) -> bool:
        value = self.parameters.get(name)
        return isinstance(value, list) and len(value) == 2

    def is_off(self, name: str) -> bool:
        """Recorded as None, which is not the same as unrecorded."""
        return self.parameters.get(name, ...) is None

    def _edits(self, run: Section) -> dict[str, list[str]]:
        return {
            cell: lines
            for note in run.record.notes_about(EDITED)
            for cell, lines in note.get("cells", {}).items()
        }

    def _has_line(self, cells: Sequence[str], sign: str) -> bool:
        return any(
            line[0] == sign
            for run in self.sections
            for cell in cells
            for line in self._edits(run).get(cell, [])
        )

    def was_changed(self, cells: Sequence[str]) -> bool:
        """Whether a line of these cells of the shipped notebooks was changed or removed."""
        return self._has_line(cells, "-")

    def was_added_to(self, cells: Sequence[str]) -> bool:
        return self._has_line(cells, "+")

    @property
    def edited_code(self) -> list[tuple[str, tuple[str, ...]]]:
        """Each distinct set of edited lines, after whose notebook had it."""
        by_lines: dict[tuple[str, ...], list[Section]] = {}
        for run in self.sections:
            lines = tuple(line for cell in self._edits(run).values() for line in cell)
            if lines:
                by_lines.setdefault(lines, []).append(run)
        return [
            (self.whom([run.name for run in runs]) if runs[0].record.patient else "the cohort", lines)
            for lines, runs in by_lines.items()
        ]

    # What they made and noted.

    def computed(self, step: str) -> bool:
        return all(
            step in record.results if record.results else record.status == "done" for record in self.records
        )

    def wrote(self, file: str) -> bool:
        return any(run.link(file) for run in self.runs)

    def noted(self, kind: str) -> list[str]:
        """Whose runs have a note of this kind."""
        return [run.name for run in self.runs if run.record.notes_about(kind)]

    def rows(self, table: str) -> list[Row]:
        return [row for run in self.runs for row in run.rows(table)]

    def cohort_rows(self, table: str) -> list[Row]:
        return self.study.pooled.rows(table) if self.study.pooled else []

    def tests_in(self, table: str) -> list[Row]:
        """Its rows that have a p."""
        return [row for row in self.cohort_rows(table) if quality.number(row.get("p")) >= 0]

    # What they left out.

    def left_out(self, kind: str) -> list[Row]:
        return [row for row in quality.left_out_rows([self.study.pooled, *self.runs]) if row["kind"] == kind]

    @property
    def revised(self) -> list[str]:
        return quality.revised(self.runs)

    @property
    def rules(self) -> list[str] | None:
        return list(RULES) if self.study.name == "detector" else quality.applied_rules(self.parameters)

    @property
    def counted_rejections(self) -> list[str]:
        """Whose runs have a table of what the rules rejected."""
        return [run.name for run in self.runs if quality.share_rejected([run])]

    def _by_channels(self, channels_of: Callable[[Section], tuple[str, ...]]) -> str:
        groups: dict[tuple[str, ...], list[str]] = {}
        for run in self.runs:
            if channels := channels_of(run):
                groups.setdefault(channels, []).append(run.name)
        return "; ".join(f"{names(channels)} in {self.whom(some)}" for channels, some in groups.items())

    @property
    def unformed_pairs(self) -> str:
        return self._by_channels(quality.unformed_pairs)

    @property
    def unused_channels(self) -> str:
        return self._by_channels(quality.unused_channels)
