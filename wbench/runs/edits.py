"""What a notebook was really run with: the values of its parameters cell, and whether its code is the shipped one."""

import hashlib
import json
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from difflib import SequenceMatcher
from functools import cache
from pathlib import Path
from typing import Any

from wbench.core.errors import InputError
from wbench.core.files import packaged
from wbench.runs.notebook import ON_REQUEST, STUDIES, SUPPLIED, Notebook, find_notebook, read_notebook
from wbench.runs.record import plain_value

EDITED = "edited"  # the kind of the note
EDITED_TEXT = "The notebook's code differs from the one that wbench ships."
# The code of the studies' notebooks in earlier releases, of which workspaces keep copies.
_RELEASED = {
    "05e092c5ca14",
    "0b8bc34d47ef",
    "0c6ba3a60fad",
    "1965929ee67a",
    "1ef02e0102e4",
    "38f2ec7b52d7",
    "46aedea21763",
    "48c4626a320a",
    "4f52aa390f32",
    "6016249a974e",
    "7127ff58adab",
    "81c17bc5a9fb",
    "8847061d4410",
    "92bdc8617d81",
    "9ae3de4d318e",
    "b043e263e676",
    "b430441e417a",
    "b7aea754de42",
    "c1cd1c528000",
    "dbceeddd8dc4",
    "e625b14f6bd3",
    "f3d622768284",
    "f5774eb6b9e6",
    "fccae4c29770",
}
_NOT_CODE = {"parameters", "injected-parameters"}


def _code_cells(path: Path) -> dict[str, str]:
    """By their ids, without the parameters."""
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    return {
        cell.get("id", str(number)): "".join(cell["source"])
        for number, cell in enumerate(cells)
        if cell["cell_type"] == "code" and not _NOT_CODE & set(cell["metadata"].get("tags", []))
    }


def _bare(code: str) -> str:
    """Without comments and spacing."""
    return re.sub(r"(^|\s)# .*|\s", "", code, flags=re.MULTILINE)


def code_digest(path: Path) -> str:
    """Of a notebook's code, without its parameters, comments and spacing."""
    bare = _bare("\n".join(_code_cells(path).values()))
    return hashlib.sha256(bare.encode(errors="replace")).hexdigest()[:12]


def _changed_lines(shipped: str, edited: str) -> list[str]:
    old, new = ([line for line in code.splitlines() if _bare(line)] for code in (shipped, edited))
    matcher = SequenceMatcher(None, list(map(_bare, old)), list(map(_bare, new)), autojunk=False)
    lines = []
    for action, old_first, old_last, new_first, new_last in matcher.get_opcodes():
        if action != "equal":
            lines += [f"- {line}" for line in old[old_first:old_last]]
            lines += [f"+ {line}" for line in new[new_first:new_last]]
    return lines


def edited_cells(path: Path) -> dict[str, list[str]]:
    """By the cell's id, the lines that were removed (-) from the shipped notebook of this name, and added (+).

    It is empty for a notebook that was not copied from today's, as its cells cannot be matched.
    """
    original = packaged("notebooks") / path.name
    shipped = _code_cells(original) if original.is_file() else {}
    edited = _code_cells(path)
    if not shipped.keys() & edited.keys():
        return {}
    return {
        cell: _changed_lines(shipped.get(cell, ""), edited.get(cell, ""))
        for cell in edited | shipped
        if _bare(shipped.get(cell, "")) != _bare(edited.get(cell, ""))
    }


@cache
def _shipped() -> set[str]:
    return _RELEASED | {code_digest(path) for path in packaged("notebooks").glob("*.ipynb")}


def is_edited(path: Path, study: str) -> bool:
    """Whether it stands for one of wbench's studies with other code, which the Methods text then cannot describe."""
    return study in (*STUDIES, *ON_REQUEST) and code_digest(path) not in _shipped()


def open_notebook() -> Notebook | None:
    """The one that this kernel was started for, as it was last saved. Only JupyterLab tells."""
    name = Path(os.environ.get("JPY_SESSION_NAME", "")).name
    with suppress(InputError, OSError):
        return read_notebook(Path(name)) if name.endswith(".ipynb") else None
    return None


def parameter_names(study: str, for_a_patient: bool, variables: Mapping[str, Any]) -> list[str]:
    """Those of the notebook whose variables these are. There are none if they are a script's."""
    candidates = [open_notebook()]
    for name in (f"{study}_{'patient' if for_a_patient else 'cohort'}", study):
        with suppress(InputError, OSError):
            candidates.append(find_notebook(name))
    for notebook in filter(None, candidates):
        if all(name in variables for name in notebook.defaults if name in SUPPLIED):
            return [name for name in notebook.defaults if name not in SUPPLIED]
    return []


def values_of(names: list[str], variables: Mapping[str, Any]) -> dict[str, Any]:
    """As the plain data that a run's record holds."""
    values = {name: variables[name] for name in names if name in variables}
    return json.loads(json.dumps(values, skipkeys=True, default=plain_value))
