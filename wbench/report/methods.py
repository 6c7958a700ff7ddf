"""methods.md: a Methods section for a paper, from what the runs recorded."""

from pathlib import Path

from wbench.core.errors import InputError
from wbench.core.files import write_text
from wbench.report.prose.data import data, differences, exclusions, signal
from wbench.report.prose.facts import Facts
from wbench.report.prose.left_out import left_out
from wbench.report.prose.measures import MEASURES, unknown_method
from wbench.report.prose.statistics import other_settings, statistics
from wbench.report.references import bibliography
from wbench.report.sections import studies_in
from wbench.report.wording import markdown, series
from wbench.runs.record import Record

# A record has the version of every library, used or not. These are the studies that use each.
_LIBRARIES = {
    "numpy": ("NumPy", MEASURES),
    "scipy": ("SciPy", MEASURES),
    "xarray": ("xarray", MEASURES),
    "dask": ("Dask", MEASURES),
    "pywavelets": ("PyWavelets", ("eigenspectrum", "features", "onset", "detector")),
    "scikit-learn": ("scikit-learn", ("detector",)),
}


def _paragraph(sentences: list[str]) -> str:
    return " ".join(filter(None, sentences))


def _study(facts: Facts) -> list[str]:
    if facts.study.name not in MEASURES:
        parts = [unknown_method(facts)]
    elif facts.computed("measures"):
        parts = [signal(facts), MEASURES[facts.study.name](facts), statistics(facts)]
    else:
        parts = [["**To be written: the runs did not record the study's measures.**"]]
    return list(
        map(
            _paragraph,
            [exclusions(facts) + differences(facts), left_out(facts), *parts, other_settings(facts)],
        )
    )


def _software(records: list[Record]) -> str:
    def versions(name: str) -> str:
        found = sorted({record.versions[name] for record in records if name in record.versions})
        return " or ".join(map(markdown, found))

    libraries = [
        f"{label} {versions(name)} [@{name}]"
        for name, (label, users) in _LIBRARIES.items()
        if versions(name) and any(record.study in users for record in records)
    ]
    python = versions("python") and f" in Python {versions('python')}"
    text = f"Analyses were run with wbench {versions('wbench')} [@wbench]{python}"
    text += f", using {series(libraries)}." if libraries else "."
    return text + " The runs did not all use the same versions." * (" or " in text)


def write_methods(out: Path, to: Path) -> None:
    """Write methods.md and references.bib into the folder `to`, for the results in the folder `out`."""
    every = [Facts(study) for study in studies_in(out)]
    if not (ran := [facts for facts in every if facts.runs]):
        raise InputError(
            f"{out} holds no run that succeeded, so there is no method to describe. Run a study first."
        )
    cohorts = {facts.study.name: _paragraph(data(facts)) for facts in ran}
    shared = len(set(cohorts.values())) == 1
    blocks = ["# Methods", *(["## Data", cohorts[ran[0].study.name]] if shared else [])]
    for facts in every:
        blocks.append(f"## {markdown(facts.study.title)}")
        if facts.runs:
            blocks += ["" if shared else cohorts[facts.study.name], *_study(facts)]
        elif facts.study.cohort or facts.study.patients:
            blocks.append("This analysis failed, and gave no result.")
        else:
            blocks += ["**To be written: only a comparison of settings was run.**", *other_settings(facts)]
    records = [run.record for facts in ran for run in (*facts.runs, facts.study.pooled) if run]
    text = "\n\n".join(filter(None, [*blocks, "## Software", _software(records)])) + "\n"
    write_text(to / "methods.md", text)
    write_text(to / "references.bib", bibliography(text, records))
