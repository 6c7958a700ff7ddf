"""Box plots over patients."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np
import xarray as xr

from wbench.plotting import elements as el
from wbench.plotting.panels import Axis, columns, message, panel

_FEWEST = 5  # patients among whom one can stand out


def _box(centre: float, half_width: float, values: np.ndarray) -> list[np.ndarray]:
    """The lines of one box: its outline, its median and its whiskers. None if no value is known."""
    values = values[np.isfinite(values)]
    if not len(values):
        return []
    lowest, q1, median, q3, highest = np.percentile(values, [0, 25, 50, 75, 100])
    left = centre - half_width
    right = centre + half_width
    return [
        np.array([[left, q1], [right, q1], [right, q3], [left, q3], [left, q1]]),
        np.array([[left, median], [right, median]]),
        np.array([[centre, lowest], [centre, q1]]),
        np.array([[centre, q3], [centre, highest]]),
    ]


def _outlier(values: np.ndarray) -> tuple[int, int] | None:
    """Of values (patient, period), the one that is furthest beyond 1.5 times its box's height, if any is."""
    excess = np.zeros(values.shape)
    for period, column in enumerate(values.T):
        if np.isfinite(column).sum() >= _FEWEST:
            q1, q3 = np.nanpercentile(column, [25, 75])
            excess[:, period] = np.nan_to_num(np.maximum(q1 - column, column - q3) - 1.5 * (q3 - q1))
    if not excess.max() > 0:
        return None
    row, column = np.unravel_index(excess.argmax(), excess.shape)
    return int(row), int(column)


def _outlier_names(values: np.ndarray, x: np.ndarray, patients: np.ndarray, y: Axis) -> list[hv.Labels]:
    """At most one patient's name for each group, on the side of the point that is away from the data."""
    with np.errstate(all="ignore"):
        as_drawn = np.log(values) if y.log else values
        outliers = [_outlier(as_drawn[..., group]) for group in range(values.shape[-1])]
    named = []
    for group, outlier in enumerate(outliers):
        if outlier:
            patient, period = outlier
            value = values[patient, period, group]
            is_high = value > np.nanmedian(values[:, period, group])
            name = f"{patients[patient]}\n\n" if is_high else f"\n\n{patients[patient]}"
            named.append((x[period, group], value, name))
    if not named:
        return []
    return [el.texts(*zip(*named, strict=True), size=5)]


def _with_room(y: Axis, below: float, above: float) -> tuple[Axis, np.ndarray]:
    """The axis longer by these shares of its length, and the heights of the middles of those two margins."""
    ends = np.log(y.limits) if y.log else np.array(y.limits)
    margins = np.ptp(ends) * np.array([-below, above])
    limits, middles = ends + margins, ends + margins / 2
    if y.log:
        limits, middles = np.exp(limits), np.exp(middles)
    return y._replace(limits=(limits[0], limits[1])), middles


def boxes(
    means: xr.DataArray,
    groups: Sequence[str],
    x_label: str,
    y: Axis,
    title: str = "",
    aspect: float = 1.5,
    *,
    colours: Sequence[str] = (el.SEIZURE, el.BLUE),
    name_patients: bool = True,
    show_n: bool = False,
    starred: Sequence[int] | None = None,
) -> hv.Overlay:
    """A box for each period and group of means (patient, period, group), with each patient's values joined.

    Whiskers span the range. `starred` are the numbers of the groups to mark.
    """
    patients = means["patient"].values
    periods = means["period"].values
    values = means.transpose("patient", "period", ...).values.reshape(len(patients), -1, len(groups))
    if not np.isfinite(values).any():
        return message(f"{title}: no patient has windows in these periods".lstrip(": "))

    width = 0.8 / len(periods)
    offsets = (np.arange(len(periods)) + 0.5) * width - 0.4
    x = np.arange(len(groups)) + offsets[:, None]  # (period, group)
    joins = [np.c_[x[:, group], patient[:, group]] for patient in values for group in range(len(groups))]
    drawn = [el.guide(joins, el.PALE, width=0.4)]

    names = {
        "patient": np.repeat(patients, len(groups)),
        "group": np.tile([group.replace("\n", ", ") for group in groups], len(patients)),
    }
    for k, (period, colour) in enumerate(zip(periods, colours, strict=False)):
        lines = [
            line
            for group, place in enumerate(x[k])
            for line in _box(place, 0.32 * width, values[:, k, group])
        ]
        drawn.append(el.guide(lines, colour, width=0.8))
        drawn.append(
            el.dots(
                np.tile(x[k], len(patients)), values[:, k].ravel(), colour, str(period), size=3, extra=names
            )
        )
    if name_patients:
        drawn += _outlier_names(values, x, patients, y)
    if show_n or starred is not None:
        y, (foot, head) = _with_room(y, 0.1 if show_n else 0, 0 if starred is None else 0.08)
    if show_n:
        counts = np.isfinite(values).sum(axis=0).ravel()
        drawn.append(el.texts(x.ravel(), np.full(x.size, foot), counts.tolist(), size=5))
        x_label = f"{x_label} (below each box, its patients)".strip()
    if starred:
        drawn.append(el.texts(starred, np.full(len(starred), head), ["*"] * len(starred), size=7))

    letters = sum(max(map(len, name.split("\n"))) for name in groups)
    is_small = aspect < 1.5  # as in a grid of panels
    turn = 90 if len(groups) > 10 or (is_small and letters > 30) else 0
    return panel(drawn, columns(groups, x_label, turn), y, title, aspect=aspect)
