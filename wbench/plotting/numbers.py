"""A figure's numbers as CSV, and where that file may go."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from wbench.core.english import listing
from wbench.core.errors import InputError, warn
from wbench.core.files import spreadsheet_text
from wbench.plotting.artists import LEFT_OUT, matplotlib_rows
from wbench.plotting.elements import EVENTS, GUIDE, values_of
from wbench.plotting.flatten import key_text, letter, panels_of, title_text
from wbench.plotting.restyling import options_of

_FIRST = ["panel", "title", "x_axis", "y_axis"]  # the columns by which a file is known as a figure's
_MARKS = {hv.VLine: ["x"], hv.HLine: ["y"], hv.VSpan: ["x", "x_high"], hv.HSpan: ["y", "y_high"]}


def _listed(data: dict[str, Any], names: list[str]) -> dict[str, np.ndarray]:
    columns = np.broadcast_arrays(*(np.atleast_1d(data[name]) for name in names))
    return dict(zip(names, columns, strict=True))


def columns_of(element: Any) -> dict[str, np.ndarray]:
    return {dim.name: values_of(element, dim.name) for dim in (*element.kdims, *element.vdims)}


def pieces_of(paths: Any) -> list[dict[str, np.ndarray]]:
    names = [dim.name for dim in (*paths.kdims, *paths.vdims)]
    if all(isinstance(piece, dict) and set(names) <= set(piece) for piece in paths.data):
        return [_listed(piece, names) for piece in paths.data]
    return [columns_of(piece) for piece in paths.split()]


def _tick_names(table: pd.DataFrame, name: str, ticks: Any) -> pd.Series | None:
    """The name of each row's place along an axis, if all of them lie on named ticks."""
    are_named = isinstance(ticks, list) and ticks and all(np.size(tick) == 2 for tick in ticks)
    if not are_named or name not in table or table.empty or table[name].dtype.kind not in "fi":
        return None
    places = table[name].round(9)
    return places.map(dict(ticks)) if places.isin(dict(ticks)).all() else None


def _element_rows(element: Any, options: dict[str, Any]) -> pd.DataFrame:
    if type(element) in _MARKS:
        return pd.DataFrame([np.ravel(element.data)], columns=_MARKS[type(element)])
    table = pd.DataFrame(columns_of(element))
    if element.group == EVENTS:
        table = pd.DataFrame({"x": table["x0"], "x_high": table["x1"]})
    table = table.dropna(subset=[name for name in ("x", "y") if name in table])
    for name in ("x", "y"):
        names = _tick_names(table, name, options.get(f"{name}ticks"))
        if names is not None:
            table = table.assign(**{f"{name}_name": names})
    return table


def _series(item: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Each element that holds a result, with its name."""
    if isinstance(item, hv.NdOverlay):
        for part_key, part in item.items():
            yield from _series(part, key_text(item.kdims, part_key))
    elif isinstance(item, hv.core.CompositeOverlay):
        for part in item.values():
            yield from _series(part, key)
    elif item.group != GUIDE and not isinstance(item, hv.Empty | hv.Text | hv.Arrow):
        yield ", ".join(filter(None, [item.label, key])), item


def _holoviews_rows(figure: Any) -> Iterator[pd.DataFrame]:
    panels, _ = panels_of(figure)
    for k, panel in enumerate(panel for panel in panels if not isinstance(panel, hv.Empty)):
        options = options_of(panel)
        of_panel = {
            "panel": letter(k),
            "title": title_text(str(options.get("title", ""))),
            "x_axis": options.get("xlabel") or "",
            "y_axis": options.get("ylabel") or "",
        }
        for series, element in _series(panel):
            of_series = of_panel | {"kind": type(element).__name__, "series": series}
            if isinstance(element, hv.Dataset) or type(element) in _MARKS:
                rows = _element_rows(element, options).rename(
                    columns={name: f"{name}_value" for name in of_series}
                )
                yield pd.DataFrame(of_series, index=rows.index).join(rows)
            else:
                yield pd.DataFrame([of_series | {"kind": LEFT_OUT + of_series["kind"]}])


def numbers_of(figure: Any, *, quiet: bool = False) -> str:
    """A CSV text with a row for each point that is drawn, and one for each thing that has to be left out."""
    rows = matplotlib_rows if isinstance(figure, Figure) else _holoviews_rows
    parts = [part for part in rows(figure) if len(part)]
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=[*_FIRST, "kind"])
    missing = [kind.removeprefix(LEFT_OUT) for kind in table["kind"].unique() if kind.startswith(LEFT_OUT)]
    if missing and not quiet:
        warn(f"The figure's CSV leaves out the numbers of its {listing(missing)}.")
    for name in table.select_dtypes(exclude="number"):
        table[name] = table[name].map(
            {text: spreadsheet_text(text) for text in table[name].dropna().unique()}
        )
    return table.rename(columns=spreadsheet_text).to_csv(
        index=False, lineterminator="\n", float_format="%.10g"
    )


def _replaceable(path: Path) -> bool:
    if not path.is_file():
        return not path.exists()
    start = ",".join([*_FIRST, ""]).encode()
    with path.open("rb") as file:
        return file.read(len(start)) == start


def numbers_path(picture: Path) -> Path:
    """NAME.csv beside a picture, or NAME.figure.csv if that name belongs to anything but a figure's numbers."""
    first = picture.with_suffix(".csv")
    second = picture.with_suffix(".figure.csv")
    if _replaceable(first):
        return first
    if not _replaceable(second):
        raise InputError(
            f"{first} and {second.name} are not a figure's numbers. Give the figure another name."
        )
    warn(f"{first} is not a figure's numbers, so it is kept, and they go to {second.name}.")
    return second
