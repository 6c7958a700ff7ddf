"""Finding a notebook, and what it takes."""

import ast
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wbench.core.errors import InputError, MissingFileError, unknown
from wbench.core.files import packaged
from wbench.datasets.catalog import workspace

BY_DEFAULT = ("eigenspectrum", "features", "crosscorrelation")
STUDIES = (*BY_DEFAULT, "onset")  # each has a notebook for the patient and one for the cohort
ON_REQUEST = ("detector",)
# Parameters that the runner fills in, for a notebook that declares them.
SUPPLIED = ("patient", "patients", "failures", "recordings", "data", "dataset", "catalog", "out", "scheduler")


@dataclass(frozen=True)
class Notebook:
    path: Path
    defaults: dict[str, Any]  # a default that is not a literal is Ellipsis
    options: dict[str, Any]  # the notebook's metadata under "wbench"
    opening: str = ""  # its first cell, if that is Markdown

    @property
    def study(self) -> str:
        return self.path.stem.removesuffix("_patient").removesuffix("_cohort")

    @property
    def for_each_patient(self) -> bool:
        return "patients" not in self.defaults

    @property
    def introduction(self) -> list[str]:
        """The paragraphs under its title."""
        return [
            " ".join(part.split()) for part in self.opening.split("\n\n") if part.strip() and part[0] != "#"
        ]

    @property
    def self_contained(self) -> bool:
        """Whether it depends only on its parameters and recordings, and leaves its kernel fit for reuse."""
        return bool(self.options.get("self_contained"))


def _defaults(path: Path, source: str) -> dict[str, Any]:
    code = "\n".join(line for line in source.split("\n") if not line.startswith(("%", "!")))
    try:
        statements = ast.parse(code).body
    except SyntaxError as error:
        raise InputError(
            f"{path}: line {error.lineno} of the parameters cell is not Python ({error.msg})."
        ) from None
    defaults: dict[str, Any] = {}
    for statement in statements:
        if not isinstance(statement, ast.Assign | ast.AnnAssign) or statement.value is None:
            continue
        targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
        for target in (target for target in targets if isinstance(target, ast.Name)):
            if used := [
                n.id for n in ast.walk(statement.value) if isinstance(n, ast.Name) and n.id in defaults
            ]:
                raise InputError(
                    f"{path}: {target.id} is derived from {used[0]} inside the parameters cell, where it would keep "
                    "its default value. Move that line to the next cell."
                )
            try:
                defaults[target.id] = ast.literal_eval(statement.value)
            except (ValueError, TypeError):
                defaults[target.id] = ...
    return defaults


def read_notebook(path: Path) -> Notebook:
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
        tagged = [
            "".join(cell["source"])
            for cell in content["cells"]
            if "parameters" in cell["metadata"].get("tags", [])
        ]
        options = content["metadata"].get("wbench", {})
        opening = [
            "".join(cell["source"]) for cell in content["cells"][:1] if cell["cell_type"] == "markdown"
        ]
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is not a Jupyter notebook ({error}).") from None
    defaults = _defaults(path, tagged[0] if tagged else "")
    if not {"patient", "patients", "recordings"} & defaults.keys():
        raise InputError(
            f"{path} cannot be told which patient to run. Give it a cell tagged 'parameters' that sets "
            "patient = None (or patients = None, to run once for the cohort)."
        )
    return Notebook(path.absolute(), defaults, options, *opening)


def find_notebook(name: str) -> Notebook:
    """A path, or the name of a notebook in the workspace, or else of one that ships with wbench."""
    folders = [workspace() / "notebooks", packaged("notebooks")]
    file = name if name.endswith(".ipynb") else f"{name}.ipynb"
    by_name = [folder / file for folder in folders] if Path(name).name == name else []
    for path in (Path(file).expanduser(), *by_name):
        if path.is_file():
            return read_notebook(path)
    known = sorted({path.stem for folder in folders for path in folder.glob("*.ipynb")})
    raise MissingFileError(unknown("notebook", name, known))


def study_notebooks(studies: list[str]) -> list[Notebook]:
    """The notebooks of built-in studies, or of one that the workspace adds as NAME_patient and NAME_cohort."""
    added = [path.stem.removesuffix("_cohort") for path in (workspace() / "notebooks").glob("*_cohort.ipynb")]
    names = []
    for study in dict.fromkeys(studies or BY_DEFAULT):
        if study not in (*STUDIES, *ON_REQUEST, *added):
            hint = " Recordings go after --data." if Path(study).exists() else ""
            hint += " Put a list in quotes: --set 'reference=[0, 30]'." if study.endswith(("]", ",")) else ""
            raise InputError(unknown("study", study, (*STUDIES, *ON_REQUEST, *added)) + hint)
        names += [study] if study in ON_REQUEST else [f"{study}_patient", f"{study}_cohort"]
    return [find_notebook(name) for name in names]
