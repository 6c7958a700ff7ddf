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


def _outlier_names(values: np.ndarray, x: np.ndarray, patients: np.ndarray, log: bool) -> list[hv.Labels]:
    """At most one patient's name for each group."""
    with np.errstate(all="ignore"):
        as_drawn = np.log(values) if log else values
        outliers = [_outlier(as_drawn[..., group]) for group in range(values.shape[-1])]
    named = []
    for group, outlier in enumerate(outliers):
        if outlier:
            patient, period = outlier
            named.append((x[period, group], values[patient, period, group], patients[patient]))
    if not named:
        return []
    return [el.texts(*zip(*named, strict=True), above=True, size=5)]


def boxes(
    means: xr.DataArray, groups: Sequence[str], x_label: str, y: Axis, title: str = "", aspect: float = 1.5
) -> hv.Overlay:
    """A box for each period and group of means (patient, period, group), with each patient's values joined.

    Whiskers span the range.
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

    colours = (el.RED, el.BLUE) if len(periods) == 2 else el.colours(len(periods))
    names = {
        "patient": np.repeat(patients, len(groups)),
        "group": np.tile([group.replace("\n", ", ") for group in groups], len(patients)),
    }
    for k, (period, colour) in enumerate(zip(periods, colours, strict=True)):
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
    drawn += _outlier_names(values, x, patients, y.log)

    turn = 90 if len(groups) > 10 else 0
    return panel(drawn, columns(groups, x_label, turn), y, title, aspect=aspect)
