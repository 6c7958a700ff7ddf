"""The numbers in a Matplotlib figure, read from its artists. What cannot be read for certain is left out."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import collections, container, dates, patches
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D

from wbench.plotting.flatten import letter

Columns = dict[str, Any]
LEFT_OUT = "left out: "


def _known(values: Any) -> np.ndarray:
    return np.ma.asarray(values, float).filled(np.nan)


def _in_data(transform: Any, axes: Axes) -> str:
    """Which of an artist's coordinates are data. The other of an axvline's is a share of the panel."""
    kinds = {"xy": axes.transData, "x": axes.get_xaxis_transform(), "y": axes.get_yaxis_transform()}
    return next((names for names, own in kinds.items() if transform is own), "")


def _points(xy: Any, names: str) -> Columns:
    return {name: _known(xy).reshape(-1, 2)[:, "xy".index(name)] for name in names}


def _pieces(pieces: list[Any], names: str) -> Columns:
    part = np.repeat(np.arange(len(pieces)) + 1, [len(piece) for piece in pieces])
    return _points(np.concatenate([np.empty((0, 2)), *pieces]), names) | {"part": part}


def _bars(bars: Any) -> Columns:
    place, value = "yx" if bars.orientation == "horizontal" else "xy"
    x, y, width, height = np.reshape([(*b.get_xy(), b.get_width(), b.get_height()) for b in bars], (-1, 4)).T
    start = {"x": x, "y": y}
    size = {"x": width, "y": height}
    base = {f"{value}_base": start[value]} if start[value].any() else {}
    return {place: start[place] + size[place] / 2, value: size[value]} | base


def _error_bars(bars: Any) -> Columns:
    line, _, ranges = bars.lines
    columns = {} if line is None else _points(line.get_xydata(), "xy")
    for name, own in zip("x" * bars.has_xerr + "y" * bars.has_yerr, ranges, strict=True):
        ends = np.array([path.vertices for path in own.get_paths()]).reshape(-1, 2, 2)
        k = "xy".index(name)
        columns |= {f"{name}_low": ends[:, 0, k], f"{name}_high": ends[:, 1, k]}
        if line is None or len(ends) != len(line.get_xydata()):  # only some points have bars
            columns = {key: column for key, column in columns.items() if "_" in key or line is None}
            columns["yx"[k]] = ends[:, 0, 1 - k]
    return columns


def _cells(values: Any, corners: np.ndarray) -> Columns:
    """`corners` is (row + 1, column + 1, 2). A cell of an uneven grid has edges, but no known centre."""
    columns: Columns = {}
    for k, name in enumerate("xy"):
        four = np.array(
            [corners[a : len(corners) - 1 + a, b : corners.shape[1] - 1 + b, k] for a, b in np.ndindex(2, 2)]
        )
        low = four.min(axis=0).ravel()
        high = four.max(axis=0).ravel()
        even = np.allclose(high - low, high[0] - low[0], rtol=1e-4, atol=0)
        columns |= {name: (low + high) / 2} if even else {f"{name}_low": low, f"{name}_high": high}
    return columns | {"value": _known(values).ravel()}


def _image(image: AxesImage) -> Columns:
    values = _known(image.get_array())
    (left, right, bottom, top) = image.get_extent()
    first, last = (top, bottom) if image.origin == "upper" else (bottom, top)
    edges = np.linspace(left, right, values.shape[1] + 1), np.linspace(first, last, len(values) + 1)
    return _cells(values, np.stack(np.meshgrid(*edges), axis=-1)) if values.ndim == 2 else {}


def _mesh(mesh: Any) -> Columns:
    values = _known(mesh.get_array())
    corners = _known(mesh.get_coordinates())
    if values.size == corners[..., 0].size:  # values at the corners
        return _points(corners, "xy") | {"value": values.ravel()}
    return _cells(values, corners) if values.size == corners[1:, 1:, 0].size else {}


def _read(artist: Any, axes: Axes) -> tuple[str, Columns]:
    """Its kind, and its columns if they can be read."""
    if type(artist) is collections.PathCollection:
        columns = _points(artist.get_offsets(), _in_data(artist.get_offset_transform(), axes))
        return "points", columns | (
            {} if artist.get_array() is None else {"value": _known(artist.get_array())}
        )
    transform = artist.get_data_transform() if isinstance(artist, patches.Patch) else artist.get_transform()
    names = _in_data(transform, axes)
    if type(artist) is Line2D and names:
        columns = _points(artist.get_xydata(), names)
        return ("line", columns) if names == "xy" else ("mark", {names: pd.unique(columns[names])})
    if type(artist) is patches.Rectangle and names and not artist.angle:
        ends = _points(artist.get_bbox().get_points(), names)
        return "span", {f"{n}_{end}": [f(ends[n])] for n in names for end, f in (("low", min), ("high", max))}
    if type(artist) is AxesImage and names == "xy":
        return "cell", _image(artist)
    if isinstance(artist, collections.QuadMesh | collections.PolyQuadMesh) and names == "xy":
        return "cell", _mesh(artist)
    outlines = collections.LineCollection | collections.FillBetweenPolyCollection
    if isinstance(artist, outlines) and names and not np.any(artist.get_offsets()):
        kind = "line" if isinstance(artist, collections.LineCollection) else "outline"
        return kind, _pieces([path.vertices for path in artist.get_paths()], names)
    return "", {}


def _series(axes: Axes) -> Iterator[tuple[Any, str, Columns]]:
    flat = axes.name != "3d"
    taken = set()
    for group in axes.containers if flat else []:
        if isinstance(group, container.BarContainer | container.ErrorbarContainer):
            taken |= set(group.get_children())
            bars = isinstance(group, container.BarContainer)
            yield (group, "bar", _bars(group)) if bars else (group, "error bar", _error_bars(group))
    for artist in (*axes.lines, *axes.collections, *axes.images, *axes.patches, *axes.tables):
        if artist not in taken and artist.get_visible():
            yield artist, *(_read(artist, axes) if flat else ("", {}))


def _in_units(table: pd.DataFrame, axis: Any) -> pd.DataFrame:
    """Dates as dates, and the names of named ticks."""
    name = axis.axis_name
    converter = axis.get_converter()
    for column in (column for column in table if column.partition("_")[0] == name):
        if type(converter).__name__ == "PeriodConverter":  # pandas counts periods, not days
            freq = getattr(axis, "freq", None) or axis.axes.freq
            known = table[column].dropna()
            times = pd.PeriodIndex.from_ordinals(known.round().astype(int), freq=freq).to_timestamp()
            table[column] = pd.Series(times, known.index)
        elif "Date" in type(converter).__name__:
            days = pd.to_timedelta(table[column], "D").dt.round("ms")
            table[column] = pd.Timestamp(dates.get_epoch()) + days
    formatter = axis.get_major_formatter()
    worded = type(formatter).__name__ in ("StrCategoryFormatter", "FixedFormatter", "FuncFormatter")
    if worded and name in table and table[name].dtype.kind == "f":
        places = axis.get_majorticklocs()
        named = dict(zip(np.round(places, 9), formatter.format_ticks(places), strict=True))
        if table[name].round(9).isin(named).all():
            table[f"{name}_name"] = table[name].round(9).map(named)
    return table


def matplotlib_rows(figure: Figure) -> Iterator[pd.DataFrame]:
    every = [own for axes in figure.axes for own in (axes, *axes.child_axes) if isinstance(own, Axes)]
    for k, axes in enumerate(axes for axes in every if not hasattr(axes, "_colorbar")):
        title = axes.get_title() or axes.get_title("left") or axes.get_title("right")
        about = {"panel": letter(k), "title": title, "x_axis": axes.get_xlabel(), "y_axis": axes.get_ylabel()}
        for number, (artist, kind, columns) in enumerate(_series(axes), 1):
            label = str(artist.get_label() or "_")
            told = about | {"kind": kind, "series": f"#{number}" if label.startswith("_") else label}
            if len({len(column) for column in columns.values()}) == 1:
                table = _in_units(_in_units(pd.DataFrame(columns), axes.xaxis), axes.yaxis)
                yield pd.DataFrame(told, index=table.index).join(table)
            else:
                yield pd.DataFrame([told | {"kind": LEFT_OUT + type(artist).__name__}])
