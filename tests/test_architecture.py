"""The package is as docs/architecture.md says."""

import ast
import re
from collections import defaultdict

from helpers import ROOT

PACKAGE = ROOT / "wbench"
MANUAL = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
PARTS = {
    name: re.findall(r"`(\w+)/`", folders)
    for name, folders in re.findall(r"(?m)^\| \*\*(.+?)\*\* \|(.+?)\|", MANUAL)
}
TREES = {
    path.relative_to(PACKAGE): ast.parse(path.read_text(encoding="utf-8"))
    for path in sorted(PACKAGE.glob("*/**/*.py"))
}


def imports(tree):
    """Every dotted name that a module imports, inside its functions too."""
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    return names


def folders_used(tree):
    return {name.split(".")[1] for name in imports(tree) if name.startswith("wbench.")} - {"__version__"}


def test_the_manual_gives_every_folder_a_part_and_tests_mirror_them():
    assert list(PARTS) == ["The library", "Reading", "The studies", "The application"]
    folders = {path.parts[0] for path in TREES}
    assert sorted(folder for part in PARTS.values() for folder in part) == sorted(folders)
    assert {path.parent.name for path in ROOT.glob("tests/*/test_*.py")} <= {*folders, "released"}


def test_the_library_imports_nothing_from_the_other_parts():
    library = PARTS["The library"]
    assert library == ["core", "preprocess", "measures", "analysis", "plotting"]
    for path, tree in TREES.items():
        if path.parts[0] in library:
            assert folders_used(tree) <= set(library), path
            assert "wbench" not in imports(tree), path


def test_each_folder_imports_only_those_listed_before_it():
    order = [folder for part in PARTS.values() for folder in part]
    for path, tree in TREES.items():
        allowed = order[: order.index(path.parts[0]) + 1]
        if path.parts[0] == "runs":  # a run writes its report, and the report reads the runs' records
            allowed.append("report")
        assert folders_used(tree) <= set(allowed), path


def is_private(name):
    return name.startswith("_") and not name.startswith("__")


def private_attributes(tree):
    """Those that the module's classes define."""
    names = set()
    for definition in (node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)):
        names |= {node.name for node in definition.body if isinstance(node, ast.FunctionDef)}
        names |= {node.target.id for node in definition.body if isinstance(node, ast.AnnAssign)}
        names |= {
            node.attr
            for node in ast.walk(definition)
            if isinstance(getattr(node, "ctx", None), ast.Store) and isinstance(node, ast.Attribute)
        }
    return set(filter(is_private, names))


def test_no_folder_reads_anothers_private_attributes():
    defined = defaultdict(set)
    for path, tree in TREES.items():
        defined[path.parts[0]] |= private_attributes(tree)
    assert "_reading" in defined["datasets"]
    for path, tree in TREES.items():
        others = set().union(*(names for folder, names in defined.items() if folder != path.parts[0]))
        read = {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
        assert not read & others - defined[path.parts[0]], path


def is_kernel(path):
    return any(part.removesuffix(".py").endswith("kernels") for part in path.parts)


def test_private_names_and_folders_are_imported_only_where_they_belong():
    for path, tree in TREES.items():
        for name in (name for name in imports(tree) if name.startswith("wbench.")):
            if name == "wbench.core._simd":
                assert is_kernel(path) or "_simd" in path.parts, path
            elif "._simd." in name:
                assert "_simd" in path.parts, path
            elif any(map(is_private, name.split("."))):
                assert name.split(".")[1] == path.parts[0], (path, name)


def test_kernels_know_neither_xarray_nor_dask():
    kernels = [path for path in TREES if is_kernel(path) or "_simd" in path.parts]
    assert len(kernels) >= 15
    for path in kernels:
        assert not [name for name in imports(TREES[path]) if name.startswith(("xarray", "dask"))], path


def test_within_a_study_values_come_before_tables_and_tables_before_figures():
    for path, tree in TREES.items():
        if path.parts[0] == "studies" and path.stem not in ("figures", "released"):
            later = "figures|plotting" if path.stem == "tables" else "figures|plotting|tables"
            assert not [name for name in imports(tree) if re.match(rf"wbench\..*\b({later})\b", name)], path
