"""A user's own folder of notebooks and catalog."""

from pathlib import Path

from wbench.core.errors import InputError
from wbench.core.files import packaged
from wbench.datasets.catalog import CATALOG


def create_workspace(folder: Path) -> tuple[list[Path], list[Path]]:
    """Copy the shipped files that the folder lacks. Returns those added, and those kept although they differ."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the workspace.")
    (folder / "notebooks").mkdir(parents=True, exist_ok=True)
    added = []
    kept = []
    for name in (
        CATALOG,
        *(f"notebooks/{path.name}" for path in sorted(packaged("notebooks").glob("*.ipynb"))),
    ):
        target = folder / name
        shipped = packaged(name).read_bytes()
        try:
            with target.open("xb") as file:
                file.write(shipped)
            added.append(target)
        except FileExistsError:
            if not target.is_file() or target.read_bytes() != shipped:
                kept.append(target)
    return added, kept
