"""methods.md: a Methods section for a paper, from what the runs recorded."""

import re
from pathlib import Path
from typing import Any

import jinja2

from wbench.core.errors import InputError
from wbench.core.files import write_text
from wbench.report.prose.constants import constants
from wbench.report.prose.facts import Facts
from wbench.report.prose.filters import FILTERS, LINE_BREAK
from wbench.report.references import bibliography
from wbench.report.sections import studies_in
from wbench.runs.notebook import ON_REQUEST, STUDIES
from wbench.runs.record import Record

_DESCRIBED = (*STUDIES, *ON_REQUEST)
# A record has the version of every library, used or not. These are the studies that use each.
_LIBRARIES = {
    "numpy": ("NumPy", _DESCRIBED),
    "scipy": ("SciPy", _DESCRIBED),
    "xarray": ("xarray", _DESCRIBED),
    "dask": ("Dask", _DESCRIBED),
    "pywavelets": ("PyWavelets", ("eigenspectrum", "features", "onset", "detector")),
    "scikit-learn": ("scikit-learn", ("detector",)),
}
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("prose") / "templates"),
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.filters |= FILTERS
_TEMPLATES.tests["logarithm"] = lambda tested: tested.startswith("log10 ")
_TEMPLATES.globals["code"] = constants()


def _paragraph(text: str) -> str:
    if text.lstrip("\n").startswith("    "):  # a block of code
        return text.strip("\n").replace(LINE_BREAK, "\n")
    return " ".join(text.split())


def _render(template: str, **values: Any) -> str:
    """A template's lines are joined into paragraphs, which end at a line with only a pilcrow."""
    text = _TEMPLATES.get_template(template).render(**values)
    return "\n\n".join(filter(None, map(_paragraph, re.split("(?m)^¶$", text))))


def _software(records: list[Record]) -> dict[str, Any]:
    def versions_of(name: str) -> list[str]:
        return sorted({record.versions[name] for record in records if name in record.versions})

    libraries = {
        name: label
        for name, (label, users) in _LIBRARIES.items()
        if versions_of(name) and any(record.study in users for record in records)
    }
    versions = {name: versions_of(name) for name in ("wbench", "python", *libraries)}
    return {
        "libraries": libraries,
        "versions": versions,
        "mixed_versions": max(map(len, versions.values())) > 1,
    }


def write_methods(out: Path, to: Path) -> None:
    """Write methods.md and references.bib into the folder `to`, for the results in the folder `out`."""
    studies = [Facts(study) for study in studies_in(out)]
    ran = [facts for facts in studies if facts.runs]
    if not ran:
        raise InputError(
            f"{out} holds no run that succeeded, so there is no method to describe. Run a study first."
        )
    data = {_render("data.jinja", facts=facts) for facts in ran}
    records = [run.record for facts in ran for run in facts.sections]
    text = _render(
        "methods.jinja",
        studies=studies,
        described=_DESCRIBED,
        shared_data=data.pop() if len(data) == 1 else "",
        **_software(records),
    )
    write_text(to / "methods.md", f"{text}\n")
    write_text(to / "references.bib", bibliography(text, records))
