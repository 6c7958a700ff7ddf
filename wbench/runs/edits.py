"""What a notebook was really run with: the values of its parameters cell, and whether its code is the shipped one."""

import hashlib
import json
import os
import re
from collections.abc import Mapping
from contextlib import suppress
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


def code_digest(path: Path) -> str:
    """Of a notebook's code, without its parameters, comments and spacing."""
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    code = "\n".join(
        "".join(cell["source"])
        for cell in cells
        if cell["cell_type"] == "code" and not _NOT_CODE & set(cell["metadata"].get("tags", []))
    )
    bare = re.sub(r"(^|\s)# .*|\s", "", code, flags=re.MULTILINE)
    return hashlib.sha256(bare.encode(errors="replace")).hexdigest()[:12]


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
