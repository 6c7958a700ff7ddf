"""Box plots over patients."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np
import xarray as xr

from wbench.plotting import elements as el
from wbench.plotting.panels import Axis, columns, message, panel

_FEWEST = 5  # patients among whom one can stand out


def _box(centre: float, half: float, values: np.ndarray) -> list[np.ndarray]:
    low, q1, median, q3, high = np.percentile(values, [0, 25, 50, 75, 100])
    a = centre - half
    b = centre + half
    return [
        np.array([[a, q1], [b, q1], [b, q3], [a, q3], [a, q1]]),
        np.array([[a, median], [b, median]]),
        np.array([[centre, low], [centre, q1]]),
        np.array([[centre, q3], [centre, high]]),
    ]


def _outlier(values: np.ndarray) -> tuple[int, int] | None:
    """Of values (patient, period), the one that is furthest beyond 1.5 times its box's height, if any is."""
    excess = np.zeros(values.shape)
    for k, own in enumerate(values.T):
        if np.isfinite(own).sum() >= _FEWEST:
            q1, q3 = np.nanpercentile(own, [25, 75])
            excess[:, k] = np.nan_to_num(np.maximum(q1 - own, own - q3) - 1.5 * (q3 - q1))
    patient, period = np.unravel_index(excess.argmax(), excess.shape)
    return (int(patient), int(period)) if excess.max() > 0 else None


def boxes(
    means: xr.DataArray, groups: Sequence[str], x_label: str, y: Axis, title: str = "", aspect: float = 1.5
) -> hv.Overlay:
    """Of (patient, period, group), with each patient's values joined. Whiskers span the range."""
    values = means.transpose("patient", "period", ...).values.reshape(means.sizes["patient"], -1, len(groups))
    if not np.isfinite(values).any():
        return message(f"{title}: no patient has windows in these periods".lstrip(": "))
    patients = means["patient"].values
    periods = means["period"].values
    width = 0.8 / len(periods)
    x = np.arange(len(groups)) + (np.arange(len(periods))[:, None] + 0.5) * width - 0.4
    drawn = [
        el.guide(
            [np.c_[x[:, k], own] for patient in values for k, own in enumerate(patient.T)], el.PALE, width=0.4
        )
    ]
    colours = (el.RED, el.BLUE) if len(periods) == 2 else el.colours(len(periods))
    for places, own, colour, period in zip(x, values.swapaxes(0, 1), colours, periods, strict=True):
        known = [(place, column[np.isfinite(column)]) for place, column in zip(places, own.T, strict=True)]
        drawn.append(
            el.guide(
                [s for place, some in known if len(some) for s in _box(place, 0.32 * width, some)],
                colour,
                width=0.8,
            )
        )
        names = {
            "patient": np.repeat(patients, len(groups)),
            "group": np.tile([group.replace("\n", ", ") for group in groups], len(patients)),
        }
        drawn.append(
            el.dots(np.tile(places, len(patients)), own.ravel(), colour, str(period), size=3, extra=names)
        )
    with np.errstate(all="ignore"):
        found = [
            (k, _outlier(own))
            for k, own in enumerate(np.moveaxis(np.log(values) if y.log else values, -1, 0))
        ]
    if named := [(x[at[1], k], values[(*at, k)], patients[at[0]]) for k, at in found if at]:
        drawn.append(el.texts(*zip(*named, strict=True), above=True, size=5))
    turn = 90 if len(groups) > 10 else 0
    return panel(drawn, columns(groups, x_label, turn), y, title, aspect=aspect)
