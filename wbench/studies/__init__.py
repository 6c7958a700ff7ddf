"""What is one study's own. The measures are in `wbench.measures`, and each study's steps are in its notebooks.

In a study's folder, `tables` and `figures` present what the notebooks compute, and the other modules keep its books.
`released` has the functions that only the notebooks of earlier releases call.
`steps`, `cohort` and `claims` hold what the studies share.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def kept_in_released(module: str, *names: str) -> Callable[[str], Any]:
    """A `__getattr__` by which a study's module still offers these names, which its `released` defines."""

    def find(name: str) -> Any:
        if name not in names:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        study = ".".join(module.split(".")[:3])
        return getattr(import_module(f"{study}.released"), name)

    return find
