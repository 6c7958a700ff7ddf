"""What a study's runs say that they did."""

from dataclasses import dataclass
from functools import cached_property
from string import Formatter
from typing import Any

from wbench.report.quality import Row, recordings_of
from wbench.report.sections import Section, Study
from wbench.report.wording import markdown, series

_OFF_IF_ABSENT = ("notch", "reject")


def spelt(value: Any) -> str:
    if isinstance(value, list):
        return f"({', '.join(map(spelt, value))})"
    return "none" if value is None else markdown(value)


@dataclass(frozen=True)
class Facts:
    study: Study

    @cached_property
    def runs(self) -> list[Section]:
        """Those that read the recordings: the patients', or the cohort's if it has none."""
        return self.study.analysed or ([self.study.pooled] if self.study.pooled else [])

    @cached_property
    def settings(self) -> list[tuple[dict[str, Any], list[str]]]:
        """Each set of parameters with the patients who had it, the commonest first."""
        groups: list[tuple[dict[str, Any], list[str]]] = []
        for run in self.runs:
            own = {k: v for k, v in run.record.parameters.items() if v or k not in _OFF_IF_ABSENT}
            if not (same := next((names for other, names in groups if other == own), None)):
                groups.append((own, same := []))
            same.append(run.name)
        return sorted(groups, key=lambda group: -len(group[1]))

    @property
    def parameters(self) -> dict[str, Any]:
        return self.settings[0][0]

    @cached_property
    def recordings(self) -> list[Row]:
        return [row for run in self.runs for row in recordings_of(run)]

    def computed(self, step: str) -> bool:
        return all(
            step in run.record.results if run.record.results else run.record.status == "done"
            for run in self.runs
        )

    def cohort_rows(self, table: str) -> list[Row]:
        return self.study.pooled.rows(table) if self.study.pooled else []

    def is_off(self, name: str) -> bool:
        """Recorded as None, which is not the same as unrecorded."""
        return self.parameters.get(name, ...) is None

    def fill(self, sentence: str) -> str:
        """With its {parameters} filled in, or nothing if one is off or unrecorded."""
        names = [name.partition("[")[0] for _, name, _, _ in Formatter().parse(sentence) if name]
        values = {name: self.parameters.get(name) for name in names}
        if any(value is None for value in values.values()):
            return ""
        if "[0]" not in sentence:
            return sentence.format_map(
                {k: series(map(spelt, v)) if isinstance(v, list) else spelt(v) for k, v in values.items()}
            )
        pairs = {k: list(map(spelt, v)) for k, v in values.items() if isinstance(v, list) and len(v) == 2}
        return sentence.format_map(pairs) if pairs.keys() == values.keys() else ""
