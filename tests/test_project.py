import ast
import doctest
import inspect
import json
import re
import tomllib
from pkgutil import resolve_name

import pytest
import yaml
from helpers import ROOT, write_patient

import wbench as wb
from wbench.runs.run import Run
from wbench.studies.eigenspectrum.released import analyse


def test_the_public_names_exist_and_are_documented():
    manual = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert {"open_eeg", "wilcoxon"} <= set(wb.__all__)
    for name in wb.__all__:
        assert getattr(wb, name).__doc__
        assert f"`{name}" in manual


def test_the_dependency_lists_agree():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    listed = {
        entry.replace("matplotlib-base", "matplotlib").replace("mne-base", "mne")
        for entry in conda + pip["pip"]
    }
    assert listed == {*project["dependencies"], f"python{project['requires-python']}", "pip", "-e .[formats]"}
    assert project["version"] == wb.__version__
    pinned = set(re.findall(r"(?m)^([\w.-]+)==", (ROOT / "requirements.txt").read_text()))
    extras = [name for extra in project["optional-dependencies"].values() for name in extra]
    assert {re.split("[>=]", name)[0] for name in project["dependencies"] + extras} <= pinned


PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if "```python" in page.read_text(encoding="utf-8")],
    ids=lambda page: page.name,
)
def test_the_examples_run(page, tmp_path, monkeypatch):
    """Each page's blocks run in order, beside a recording and a stored result under the names that they use."""
    monkeypatch.chdir(tmp_path)
    write_patient(tmp_path / "recordings" / "01" / "night1.edf")
    wb.start_run("eigenspectrum", data="recordings").compute("measures", analyse)
    variables = {}
    for block in re.findall(r"(?ms)^```python\n(.*?)^```", page.read_text(encoding="utf-8")):
        exec(block, variables)
    assert "wb" in variables


def test_links_between_pages_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page, target)


def assert_documented(function):
    text = inspect.getdoc(function) or ""
    signature = inspect.signature(function)
    described = {word for line in re.findall(r"(?m)^([\w, ]+) : ", text) for word in line.split(", ")}
    assert text, function
    assert described == set(signature.parameters) - {"self"}, function
    assert ("Returns\n---" in text) == (signature.return_annotation is not None), function


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_all_that_a_notebook_calls_gives_its_parameters_and_what_it_returns(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    tree = ast.parse("\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"))
    owners = {"run": Run}
    for node in tree.body:
        if isinstance(node, ast.Import | ast.ImportFrom) and "wbench" in ast.unparse(node):
            exec(ast.unparse(node), {}, owners)
    used = [
        getattr(owners[node.value.id], node.attr, None)
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in owners
    ]
    functions = list(filter(inspect.isfunction, used))
    assert len(functions) > 3
    for function in functions:
        assert_documented(function)


def test_public_measures_live_in_measures_and_give_references():
    measures = [wb.band_power, wb.wavelet_correlation, wb.seizure_features, wb.gabor_crosscorrelation]
    manual = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for study, names in re.findall(r"(?m)^\| `(eigenspectrum|crosscorrelation)` \|(.*)", manual):
        measures += [resolve_name(f"wbench.studies.{study}.{name}") for name in re.findall(r"`(\w+)`", names)]
    assert len(measures) >= 13
    for measure in measures:
        assert measure.__module__.startswith("wbench.measures.")
        assert_documented(measure)
        assert "References\n" in measure.__doc__, measure


def test_docstrings_give_each_parameter_and_an_example_that_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = write_patient(tmp_path / "recordings" / "01" / "night1.edf")
    wb.start_run("eigenspectrum", data="recordings").compute("measures", analyse)
    given = {
        "wb": wb,
        "eeg": wb.open_eeg(path),
        "events": wb.read_events(path),
        "cohort": wb.open_cohort("recordings"),
    }
    for name in (name for name in wb.__all__ if name.islower()):
        text = inspect.getdoc(getattr(wb, name))
        assert_documented(getattr(wb, name))
        failed, tried = doctest.DocTestRunner().run(
            doctest.DocTestParser().get_doctest(text, dict(given), name, None, 0)
        )
        assert (failed, tried > 0) == (0, True), name
