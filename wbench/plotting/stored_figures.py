"""A file from which a figure can be made again.

The file is a NumPy archive of arrays and one JSON text. It holds no code.
"""

import json
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import holoviews as hv
import numpy as np

from wbench.core.errors import InputError
from wbench.plotting.flatten import options_of, panels_of
from wbench.plotting.numbers import columns_of, numbers_of, pieces_of
from wbench.plotting.styles import styled

FORMAT_VERSION = 1
_TABLES = ("Curve", "Area", "Scatter", "Points", "Labels", "VSpans", "VLines", "HLines", "Bars", "HeatMap")
_KINDS = {
    name: getattr(hv, name) for name in (*_TABLES, "ErrorBars", "Spread", "Rectangles", "Image", "Contours")
}


def _options(item: Any) -> dict[str, Any]:
    return options_of(item) | options_of(item, "style")


def _described(item: Any, arrays: list[np.ndarray]) -> dict[str, Any]:
    """Raises TypeError for what is not plain data."""

    def kept(values: np.ndarray) -> int:
        arrays.append(values.astype(str) if values.dtype.kind == "O" else values)
        return len(arrays) - 1

    kind = type(item).__name__
    told: dict[str, Any] = {"kind": kind, "options": _options(item)}
    if kind == "Overlay":
        return told | {"parts": [_described(part, arrays) for part in item.values()]}
    ranged = any({*dim.range, *dim.soft_range} != {None} for dim in (*item.kdims, *item.vdims))
    if type(item) is not _KINDS.get(kind) or ranged:
        raise TypeError(kind)
    dims = {
        key: [[dim.name, dim.label, dim.unit] for dim in getattr(item, key)] for key in ("kdims", "vdims")
    }
    told |= dims | {"label": item.label, "group": item.group}
    if kind == "Image":
        return told | {
            "bounds": list(map(float, item.bounds.lbrt())),
            "data": kept(item.dimension_values(2, flat=False)[::-1]),
        }
    pieces = pieces_of(item) if kind == "Contours" else [columns_of(item)]
    return told | {"data": [{name: kept(values) for name, values in piece.items()} for piece in pieces]}


def store_figure(figure: Any, path: Path) -> None:
    """Of a figure that is more than plain data, such as one of Matplotlib's, only the numbers are kept."""
    arrays: list[np.ndarray] = []
    try:
        if not isinstance(figure, hv.core.Dimensioned):
            raise TypeError(type(figure).__name__)
        panels, cols = panels_of(figure)
        told = {
            "kind": "Layout",
            "options": {},
            "cols": cols,
            "parts": [_described(p, arrays) for p in panels],
        }
        text = json.dumps({"format": FORMAT_VERSION, "figure": told}, default=_plain)
    except (TypeError, AttributeError):
        arrays = []
        text = json.dumps({"format": FORMAT_VERSION, "numbers": numbers_of(figure, quiet=True)})
    named = {f"arr_{k}": array for k, array in enumerate(arrays)}
    with ZipFile(
        path, "w", ZIP_DEFLATED, compresslevel=1
    ) as archive:  # np.savez_compressed has no quick level
        for name, array in (named | {"description": np.frombuffer(text.encode(), np.uint8)}).items():
            with archive.open(f"{name}.npy", "w") as file:
                np.save(file, array, allow_pickle=False)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(type(value).__name__)


def _restored(name: str, value: Any) -> Any:
    """JSON makes lists of the tuples that HoloViews wants."""
    if isinstance(value, list) and name.endswith("ticks"):
        return [tuple(tick) if isinstance(tick, list) else tick for tick in value]
    return tuple(value) if isinstance(value, list) and name.endswith(("lim", "inches", "padding")) else value


def _built(told: dict[str, Any], archive: Any) -> Any:
    if told["kind"] in ("Layout", "Overlay"):
        parts = [_built(part, archive) for part in told["parts"]]
        item = hv.Layout(parts).cols(told["cols"]) if told["kind"] == "Layout" else hv.Overlay(parts)
    else:
        given = {
            key: [hv.Dimension(n, label=label, unit=unit) for n, label, unit in told[key]]
            for key in ("kdims", "vdims")
        }
        given |= {key: told[key] for key in ("label", "group")}
        if told["kind"] == "Image":
            item = hv.Image(archive[f"arr_{told['data']}"], bounds=tuple(told["bounds"]), **given)
        else:
            pieces = [{name: archive[f"arr_{k}"] for name, k in piece.items()} for piece in told["data"]]
            item = _KINDS[told["kind"]](pieces if told["kind"] == "Contours" else pieces[0], **given)
    options = {name: _restored(name, value) for name, value in told["options"].items()}
    if told["kind"] == "Area" and "color" in options:  # HoloViews would fill it from its own cycle
        options = {"facecolor": options["color"]} | options
    return styled(item, options, {})


def load_figure(path: Path) -> Any:
    """The HoloViews figure, or only the CSV text of its numbers."""
    try:
        with np.load(path, allow_pickle=False) as archive:
            told = json.loads(archive["description"].tobytes())
            if told["format"] == FORMAT_VERSION:
                return _built(told["figure"], archive) if "figure" in told else told["numbers"]
    except Exception as error:  # each of zip, NumPy, JSON and HoloViews fails in its own way
        raise InputError(f"{path} is damaged ({error}). Run the study again with --force.") from error
    raise InputError(
        f"{path} has format version {told['format']}, but this wbench reads {FORMAT_VERSION}. Upgrade wbench."
    )
