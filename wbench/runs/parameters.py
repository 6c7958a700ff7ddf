"""Notebook parameters from the command line and the catalog, checked before anything runs."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from wbench.core.errors import InputError, unknown, whole
from wbench.datasets.catalog import workspace
from wbench.datasets.dataset import Dataset
from wbench.datasets.schema import parse_yaml
from wbench.runs.notebook import ON_REQUEST, STUDIES, SUPPLIED, Notebook, read_notebook, study_notebooks

_FILE_PARAMETERS = ("positions",)


def parse_settings(settings: Sequence[str], option: str = "--set") -> dict[str, Any]:
    """NAME=VALUE texts, with each value read as YAML."""
    parsed = {}
    for setting in settings:
        name, equals, text = setting.partition("=")
        if not equals or not name.strip():
            raise InputError(
                f"{option} takes NAME=VALUE, as in {option} 'reference=[0, 30]'; got {setting!r}."
            )
        parsed[name.strip()] = None if text.strip() == "None" else parse_yaml(text, f"{option} {name}")
    return parsed


def _check_names(origin: str, given: Mapping[str, Any], notebooks: Sequence[Notebook]) -> None:
    known = [name for notebook in notebooks for name in notebook.defaults if name not in SUPPLIED]
    for name in given:
        if name in SUPPLIED:
            raise InputError(
                f"{origin}: {name} is filled in by wbench. Use --patient, --data, --dataset or --out."
            )
        if name not in known:
            raise InputError(f"{origin}: {unknown('parameter', name, known)}")


def _workspace_notebooks() -> list[Notebook]:
    found = study_notebooks([*STUDIES, *ON_REQUEST])
    for path in (*workspace().glob("*.ipynb"), *workspace().glob("notebooks/*.ipynb")):
        try:
            found.append(read_notebook(path))
        except InputError:
            continue  # not one that wbench can run
    return found


def _checked(name: str, value: Any, default: Any, base: Path) -> Any:
    if name in _FILE_PARAMETERS and isinstance(value, str):
        return str(base / Path(value).expanduser())  # notebooks run in their output folder
    if name == "close_ups" and value not in ("auto", None):  # which would fail only after all the computing
        whole(name, value, 0)
    if isinstance(default, bool) and not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, got {value!r}.")
    if type(default) in (int, float) and value is not None and type(value) not in (int, float):
        raise InputError(f"{name} must be a number, got {value!r}.")
    return value


def chosen_parameters(
    notebooks: Sequence[Notebook], dataset: Dataset, settings: Mapping[str, Any]
) -> list[dict[str, Any]]:
    """For each notebook, the values that replace its defaults: the catalog's, then the command line's."""
    _check_names("--set", settings, notebooks)
    if from_catalog := dataset.settings.parameters:
        _check_names(
            f"datasets.{dataset.name}.parameters", from_catalog, [*notebooks, *_workspace_notebooks()]
        )
    return [
        {
            name: _checked(name, value, notebook.defaults[name], base)
            for given, base in ((from_catalog, dataset.base), (settings, Path.cwd()))
            for name, value in given.items()
            if name in notebook.defaults
        }
        for notebook in notebooks
    ]
