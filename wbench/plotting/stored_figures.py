"""A file from which a figure can be made again.

The file is a NumPy archive of arrays and one JSON text. It holds no code.
"""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import holoviews as hv
import numpy as np

from wbench.core.errors import InputError
from wbench.plotting._direct.styles import styled
from wbench.plotting.flatten import panels_of
from wbench.plotting.numbers import columns_of, numbers_of, pieces_of
from wbench.plotting.restyling import element_options

Arrays = dict[Any, tuple[int, np.ndarray]]  # numbered, and by their contents, as most curves share their x

FORMAT_VERSION = 1
_TABLES = ("Curve", "Area", "Scatter", "Points", "Labels", "VSpans", "VLines", "HLines", "Bars", "HeatMap")
_KINDS = {
    name: getattr(hv, name) for name in (*_TABLES, "ErrorBars", "Spread", "Rectangles", "Image", "Contours")
}


def _described(item: Any, arrays: Arrays) -> dict[str, Any]:
    """An element or overlay as plain data. Its arrays are added to `arrays`, and stand in it as their numbers.

    Raises TypeError for what is more than plain data.
    """

    def number_of(values: np.ndarray) -> int:
        values = values.astype(str) if values.dtype.kind == "O" else values
        contents = values.dtype, values.shape, values.tobytes()
        return arrays.setdefault(contents, (len(arrays), values))[0]

    kind = type(item).__name__
    description: dict[str, Any] = {"kind": kind, "options": element_options(item)}
    if kind == "Overlay":
        return description | {"parts": [_described(part, arrays) for part in item.values()]}
    has_ranges = any({*dim.range, *dim.soft_range} != {None} for dim in (*item.kdims, *item.vdims))
    if type(item) is not _KINDS.get(kind) or has_ranges:
        raise TypeError(kind)

    description["kdims"] = [[dim.name, dim.label, dim.unit] for dim in item.kdims]
    description["vdims"] = [[dim.name, dim.label, dim.unit] for dim in item.vdims]
    description["label"] = item.label
    description["group"] = item.group
    if kind == "Image":
        description["bounds"] = list(map(float, item.bounds.lbrt()))
        description["data"] = number_of(item.dimension_values(2, flat=False)[::-1])
    else:
        pieces = pieces_of(item) if kind == "Contours" else [columns_of(item)]
        description["data"] = [
            {name: number_of(values) for name, values in piece.items()} for piece in pieces
        ]
    return description


def _contents(figure: Any) -> tuple[str, Arrays]:
    """The JSON text and the arrays."""
    if isinstance(figure, hv.core.Dimensioned):
        with suppress(TypeError, AttributeError):
            arrays: Arrays = {}
            panels, cols = panels_of(figure)
            parts = [_described(panel, arrays) for panel in panels]
            layout = {"kind": "Layout", "options": {}, "cols": cols, "parts": parts}
            return json.dumps({"format": FORMAT_VERSION, "figure": layout}, default=_plain), arrays
    return json.dumps({"format": FORMAT_VERSION, "numbers": numbers_of(figure, quiet=True)}), {}


def store_figure(figure: Any, path: Path) -> None:
    """Write the file. Of a figure that is more than plain data, such as Matplotlib's, only the numbers are kept."""
    text, arrays = _contents(figure)
    named = {f"arr_{k}": array for k, array in arrays.values()}
    named["description"] = np.frombuffer(text.encode(), np.uint8)
    with ZipFile(
        path, "w", ZIP_DEFLATED, compresslevel=1
    ) as archive:  # np.savez_compressed has no quick level
        for name, array in named.items():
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


def _element(description: dict[str, Any], archive: Any) -> Any:
    given = {
        key: [hv.Dimension(name, label=label, unit=unit) for name, label, unit in description[key]]
        for key in ("kdims", "vdims")
    }
    given |= {"label": description["label"], "group": description["group"]}
    if description["kind"] == "Image":
        return hv.Image(archive[f"arr_{description['data']}"], bounds=tuple(description["bounds"]), **given)
    pieces = [{name: archive[f"arr_{k}"] for name, k in piece.items()} for piece in description["data"]]
    if description["kind"] == "Contours":
        return hv.Contours(pieces, **given)
    return _KINDS[description["kind"]](pieces[0], **given)


def _built(description: dict[str, Any], archive: Any) -> Any:
    """Undo `_described`."""
    kind = description["kind"]
    parts = [_built(part, archive) for part in description.get("parts", [])]
    if kind == "Layout":
        item = hv.Layout(parts).cols(description["cols"])
    elif kind == "Overlay":
        item = hv.Overlay(parts)
    else:
        item = _element(description, archive)
    options = {name: _restored(name, value) for name, value in description["options"].items()}
    if kind == "Area" and "color" in options:  # HoloViews would fill it from its own cycle
        options.setdefault("facecolor", options["color"])
    return styled(item, options, {})


def load_figure(path: Path) -> Any:
    """The HoloViews figure, or only the CSV text of its numbers."""
    try:
        with np.load(path, allow_pickle=False) as archive:
            contents = json.loads(archive["description"].tobytes())
            if contents["format"] == FORMAT_VERSION:
                return _built(contents["figure"], archive) if "figure" in contents else contents["numbers"]
    except Exception as error:  # each of zip, NumPy, JSON and HoloViews fails in its own way
        raise InputError(f"{path} is damaged ({error}). Run the study again with --force.") from error
    raise InputError(
        f"{path} has format version {contents['format']}, but this wbench reads {FORMAT_VERSION}. Upgrade wbench."
    )
