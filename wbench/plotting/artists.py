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
    return next((names for names, candidate in kinds.items() if transform is candidate), "")


def _points(xy: Any, names: str) -> Columns:
    return {name: _known(xy).reshape(-1, 2)[:, "xy".index(name)] for name in names}


def _pieces(pieces: list[Any], names: str) -> Columns:
    part = np.repeat(np.arange(len(pieces)) + 1, [len(piece) for piece in pieces])
    return _points(np.concatenate([np.empty((0, 2)), *pieces]), names) | {"part": part}


def _bars(bars: Any) -> Columns:
    place, value = "yx" if bars.orientation == "horizontal" else "xy"
    boxes = [(*bar.get_xy(), bar.get_width(), bar.get_height()) for bar in bars]
    x, y, width, height = np.reshape(boxes, (-1, 4)).T
    start = {"x": x, "y": y}
    size = {"x": width, "y": height}
    columns = {place: start[place] + size[place] / 2, value: size[value]}
    if start[value].any():  # stacked on other bars
        columns[f"{value}_base"] = start[value]
    return columns


def _error_bars(bars: Any) -> Columns:
    line, _, ranges = bars.lines
    columns = {} if line is None else _points(line.get_xydata(), "xy")
    directions = [name for name, has_bars in (("x", bars.has_xerr), ("y", bars.has_yerr)) if has_bars]
    for name, segments in zip(directions, ranges, strict=True):
        ends = np.array([path.vertices for path in segments.get_paths()]).reshape(-1, 2, 2)
        along = "xy".index(name)
        columns |= {f"{name}_low": ends[:, 0, along], f"{name}_high": ends[:, 1, along]}
        only_some_have_bars = line is not None and len(ends) != len(line.get_xydata())
        if only_some_have_bars:
            columns = {key: column for key, column in columns.items() if key not in ("x", "y")}
        if line is None or only_some_have_bars:
            columns["yx"[along]] = ends[:, 0, 1 - along]
    return columns


def _cells(values: Any, corners: np.ndarray) -> Columns:
    """`corners` is (row + 1, column + 1, 2). A cell of an uneven grid has edges, but no known centre."""
    four = np.array([corners[:-1, :-1], corners[:-1, 1:], corners[1:, :-1], corners[1:, 1:]])
    columns: Columns = {}
    for k, name in enumerate("xy"):
        low = four[..., k].min(axis=0).ravel()
        high = four[..., k].max(axis=0).ravel()
        if np.allclose(high - low, high[0] - low[0], rtol=1e-4, atol=0):
            columns[name] = (low + high) / 2
        else:
            columns |= {f"{name}_low": low, f"{name}_high": high}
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


def _span(rectangle: Any, names: str) -> Columns:
    columns: Columns = {}
    for name, ends in _points(rectangle.get_bbox().get_points(), names).items():
        columns |= {f"{name}_low": [min(ends)], f"{name}_high": [max(ends)]}
    return columns


def _read(artist: Any, axes: Axes) -> tuple[str, Columns]:
    """Its kind, and its columns if they can be read."""
    if type(artist) is collections.PathCollection:
        columns = _points(artist.get_offsets(), _in_data(artist.get_offset_transform(), axes))
        if artist.get_array() is not None:
            columns["value"] = _known(artist.get_array())
        return "points", columns
    transform = artist.get_data_transform() if isinstance(artist, patches.Patch) else artist.get_transform()
    names = _in_data(transform, axes)
    if type(artist) is Line2D and names:
        columns = _points(artist.get_xydata(), names)
        return ("line", columns) if names == "xy" else ("mark", {names: pd.unique(columns[names])})
    if type(artist) is patches.Rectangle and names and not artist.angle:
        return "span", _span(artist, names)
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
    """Each thing that is drawn, with its kind and its columns. Nothing is read from three dimensions."""
    is_flat = axes.name != "3d"
    in_groups = set()
    for group in axes.containers if is_flat else []:
        if isinstance(group, container.BarContainer):
            in_groups.update(group.get_children())
            yield group, "bar", _bars(group)
        elif isinstance(group, container.ErrorbarContainer):
            in_groups.update(group.get_children())
            yield group, "error bar", _error_bars(group)
    for artist in (*axes.lines, *axes.collections, *axes.images, *axes.patches, *axes.tables):
        if artist not in in_groups and artist.get_visible():
            kind, columns = _read(artist, axes) if is_flat else ("", {})
            yield artist, kind, columns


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
    with_insets = [inner for outer in figure.axes for inner in (outer, *outer.child_axes)]
    panels = [axes for axes in with_insets if isinstance(axes, Axes) and not hasattr(axes, "_colorbar")]
    for k, axes in enumerate(panels):
        title = axes.get_title() or axes.get_title("left") or axes.get_title("right")
        of_panel = {
            "panel": letter(k),
            "title": title,
            "x_axis": axes.get_xlabel(),
            "y_axis": axes.get_ylabel(),
        }
        for number, (artist, kind, columns) in enumerate(_series(axes), 1):
            label = str(artist.get_label() or "_")
            of_series = of_panel | {"kind": kind, "series": f"#{number}" if label.startswith("_") else label}
            lengths = {len(column) for column in columns.values()}
            if len(lengths) == 1:
                table = _in_units(pd.DataFrame(columns), axes.xaxis)
                table = _in_units(table, axes.yaxis)
                yield pd.DataFrame(of_series, index=table.index).join(table)
            else:
                yield pd.DataFrame([of_series | {"kind": LEFT_OUT + type(artist).__name__}])
