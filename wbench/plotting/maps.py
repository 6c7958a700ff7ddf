"""Values by channel or by pair, at the channels' places."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr

from wbench.core.errors import InputError
from wbench.core.names import are_referential, contact, electrodes_of
from wbench.core.positions import points_by_name, positions_from, scalp_positions
from wbench.core.signal import names_of
from wbench.plotting import elements as el
from wbench.plotting import map_grid
from wbench.plotting.choices import Channels, Range, colour_map, limits_or, only_channels, titled
from wbench.plotting.facets import facets, in_a_grid, other_dims, quantity
from wbench.plotting.panels import Axis, columns, message, panel, rows, sheet
from wbench.plotting.scalp import named_head

_LONGEST_SHAFT = 20  # contacts; more are a grid
_GRID_ROW = 8
_MOST_LINKS = 200

Positions: TypeAlias = Mapping[str, Any] | pd.DataFrame | str | os.PathLike[str] | None


class Scale(NamedTuple):
    """How values become colours."""

    label: str
    limits: el.Limits
    cmap: str


class Places(NamedTuple):
    """Where channels lie. With no `points` they are drawn by shaft, or as a matrix."""

    points: np.ndarray | None
    on_scalp: bool


def plot_map(
    values: xr.DataArray,
    *,
    positions: Positions = None,
    channels: Channels = None,
    limits: Range = None,
    colours: str | None = None,
    title: str | None = None,
) -> hv.Layout:
    """A figure of values by channel on the scalp or by shaft, or of values by pair as a network.

    A bipolar channel lies midway between its electrodes. Nothing is interpolated between channels.

    Parameters
    ----------
    values : along `channel` or `pair`. One further dimension gives a panel for each label, on one colour scale.
        By channel, two of up to 8 labels give a grid of small heads. What is NaN is not drawn,
        so `values.where(...)` picks a network's links. Of over 200 the largest are drawn.
    positions : {electrode: (x, y)}, or a DataFrame or text table with name, x, y and perhaps z. By default scalp
        electrodes take their usual places. Contacts are then drawn by shaft, and their pairs as a matrix.
    channels : which to draw.
    limits : (low, high) of the colours. Values of both signs are by default centred on 0.
    colours : the name of a colour map.
    title : for each panel.

    Returns
    -------
    A HoloViews layout.

    Examples
    --------
    >>> figure = wb.plot_map(wb.band_power(eeg, decibels=True).mean("window"))
    """
    by_pair = "pair" in getattr(values, "dims", ()) and "channel_a" in values.coords
    if not isinstance(values, xr.DataArray) or not (by_pair or "channel" in values.dims):
        raise InputError("values must be one DataArray with a dimension `channel` or `pair`.")
    values = only_channels(values, channels)
    dims = [dim for dim in other_dims(values, "pair" if by_pair else "channel") if values.sizes[dim] > 1]
    is_grid = len(dims) == 2 and not by_pair and values.sizes[dims[-1]] <= map_grid.MOST_HEADS
    if len(dims) > 1 and not is_grid:
        raise InputError(
            f"A map takes one further dimension, or two short ones, and values has {dims}. Select or average first."
        )
    values = values.squeeze([dim for dim in values.dims if dim not in (*dims, "pair", "channel")])
    values = values.astype(float).compute()

    if by_pair:
        names = list(dict.fromkeys(np.c_[values["channel_a"], values["channel_b"]].ravel().tolist()))
    else:
        names = names_of(values)
    places = _places(names, positions)
    usual = usual_scale(values.values, quantity(values), "Blues" if by_pair else "magma_r")
    if usual.cmap == "Blues":  # whose first colours are too pale for a line
        low, high = usual.limits
        usual = usual._replace(limits=(low - (high - low) / 3, high))
    scale = Scale(usual.label, limits_or(limits, usual.limits), colour_map(colours, usual.cmap))
    if is_grid:
        return _grid(values.transpose("channel", ...), places, scale, title or "")
    panels = []
    for name, part in facets(values, dims):
        if by_pair:
            panels.append(network(_as_matrix(part, names), places, scale, titled(title, name)))
        else:
            panels.append(channel_map(part.to_series(), places, scale, titled(title, name)))
    return in_a_grid(panels)


def _grid(values: xr.DataArray, places: Places, scale: Scale, title: str) -> hv.Layout:
    if places.points is None or not places.on_scalp:
        return sheet([map_grid.matrix(values, *scale, title)])
    key = named_head([], places.points, names_of(values), "Where each channel is")
    return sheet([map_grid.heads(values, places.points, *scale, title), key], cols=2)


def _places(names: Sequence[str], positions: Positions) -> Places:
    if positions is None:
        return Places(scalp_positions(names), on_scalp=True)
    if isinstance(positions, Mapping):
        return Places(positions_from(names, positions), on_scalp=False)
    try:
        table: Any = positions
        if not isinstance(table, pd.DataFrame):
            table = pd.read_csv(positions, sep=None, engine="python", dtype=str, encoding="utf-8-sig")
        table = table.rename(columns=lambda name: str(name).strip().lower()).fillna("").astype(str)
        points = points_by_name(table.to_dict("records"))
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"positions must be a table with name, x, y and perhaps z ({error!r}).") from None
    return Places(positions_from(names, points), on_scalp=False)


def usual_scale(values: np.ndarray, label: str, cmap: str = "magma_r", least: float = 0.0) -> Scale:
    """It spans the values. For those of both signs it is centred on 0, and reaches at least to `least`."""
    known = values[np.isfinite(values)]
    low, high = (known.min(), known.max()) if len(known) else (0.0, 1.0)
    if low < 0 < high or least:
        reach = max(-low, high, least)
        return Scale(label, (-reach, reach), "RdBu_r")
    return Scale(label, (low, high) if low < high else (low - 0.5, high + 0.5), cmap)


def _by_shaft(names: Sequence[str]) -> tuple[np.ndarray, list[str]]:
    """A place for each channel by its contact's number, and the rows' names. A grid is folded into rows of 8."""
    contacts = [contact(electrodes[0]) or (electrodes[0], 1) for electrodes in electrodes_of(names)]
    lengths: dict[str, int] = {}
    for shaft, number in contacts:
        lengths[shaft] = max(lengths.get(shaft, 0), number)

    def row_of(shaft: str, number: int) -> tuple[int, int]:
        """The shaft's position among the others, and how many of its contacts are in earlier rows."""
        earlier = (number - 1) // _GRID_ROW * _GRID_ROW if lengths[shaft] > _LONGEST_SHAFT else 0
        return list(lengths).index(shaft), earlier

    all_rows = sorted({row_of(*each) for each in contacts})
    points = []
    for (shaft, number), is_single in zip(contacts, are_referential(names), strict=True):
        row = row_of(shaft, number)
        between_contacts = 0 if is_single else 0.5
        points.append((number - row[1] + between_contacts, -all_rows.index(row)))
    labels = []
    for position, earlier in all_rows:
        shaft = list(lengths)[position]
        is_grid = lengths[shaft] > _LONGEST_SHAFT
        labels.append(f"{shaft} {earlier + 1}–{earlier + _GRID_ROW}" if is_grid else shaft)
    return np.array(points), labels


def channel_map(values: pd.Series, places: Places, scale: Scale, title: str) -> hv.Overlay:
    """A disc for each channel that has a value. By shaft, the title names the highest."""
    known = values.notna().to_numpy()
    if not known.any():
        return message(f"{title}: no channel has a value".lstrip(": "))
    values = values[known]
    names = values.index.tolist()

    def discs(points: np.ndarray, size: float) -> hv.Points:
        return el.discs(points, values, scale.limits, scale.label, {"channel": names}, size, scale.cmap)

    if places.points is not None:
        points = places.points[known]
        size = 40 if len(names) <= 32 else 20
        return named_head([discs(points, size)], points, names, title, on_scalp=places.on_scalp)
    points, labels = _by_shaft(names)
    most = int(points[:, 0].max())
    x = Axis("Contact in its row", (0.3, most + 1.2), {k: k for k in range(1, most + 2)})
    if highest := ", ".join(values[values > 0].nlargest(3).index):
        title = f"{title}; highest: {highest}".lstrip("; ")
    return panel([discs(points, 45)], x, rows(labels), title, aspect=max(16 / (len(labels) + 3), 0.7))


def _as_matrix(values: xr.DataArray, names: list[str]) -> pd.DataFrame:
    matrix = np.full((len(names), len(names)), np.nan)
    a, b = (pd.Index(names).get_indexer(values[end].values) for end in ("channel_a", "channel_b"))
    matrix[a, b] = matrix[b, a] = values.values
    return pd.DataFrame(matrix, names, names)


def _arc(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Bowed, so that links along one row of electrodes do not hide each other."""
    start, end = sorted((start, end), key=tuple)
    along = np.linspace(0, 1, 12)[:, None]
    dx, dy = end - start
    return start + along * (end - start) + 0.5 * along * (1 - along) * (dy, -dx)


def network(matrix: pd.DataFrame, places: Places, scale: Scale, title: str) -> hv.Overlay:
    """A link for each two channels that have a value, or with no places the matrix itself."""
    names = matrix.index.tolist()
    values = matrix.to_numpy()
    if places.points is None:
        x = columns(names, turn=90)
        y = rows(names)
        return panel(
            [el.image(values, x.limits, y.limits, scale.limits, scale.label, scale.cmap)],
            x,
            y,
            title,
            to_scale=True,
        )

    a, b = np.nonzero(np.triu(np.isfinite(values), 1))
    if len(a) > _MOST_LINKS:
        title = f"{title} (strongest {_MOST_LINKS} drawn)".lstrip()
    strongest = np.argsort(np.abs(values[a, b]))[-_MOST_LINKS:]
    a = a[strongest]
    b = b[strongest]
    arcs = [_arc(*ends) for ends in zip(places.points[a], places.points[b], strict=True)]
    pairs = [f"{names[first]} with {names[second]}" for first, second in zip(a, b, strict=True)]
    drawn = (
        [el.links(arcs, values[a, b].tolist(), scale.limits, scale.label, scale.cmap, pairs)] if arcs else []
    )
    return named_head(drawn, places.points, names, title, on_scalp=places.on_scalp)
