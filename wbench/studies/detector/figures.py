"""The detector's figures."""

from itertools import cycle

import holoviews as hv
import numpy as np
import pandas as pd

from wbench.core.english import counted
from wbench.core.errors import collect_warnings
from wbench.core.signal import duration_of
from wbench.plotting import elements as el
from wbench.plotting.panels import Axis, columns, message, panel, sheet, span_of
from wbench.plotting.traces import scale_bar, shortened, stacked_traces
from wbench.preprocess.channel_choice import apply_montage
from wbench.preprocess.filters import bandpass
from wbench.studies.detector import rates
from wbench.studies.detector.evaluation import Evaluation
from wbench.studies.detector.pairs import scalp_pairs
from wbench.studies.detector.validation import ALWAYS, DETECTOR, Validation

_MODELS = {"line_length": (el.BLUE, "o"), "nine_features": (el.GREEN, "s"), "all": (el.RED, "D")}
_ALARMS = {DETECTOR: (el.RED, "D"), ALWAYS: (el.BLACK, "o")}
_RIVALS = ((el.BLUE, "o"), (el.GREEN, "s"), (el.BLUE, "s"), (el.GREEN, "o"))
_SHOWN = 12.0  # s of traces


def sensitivity(table: pd.DataFrame, budget: float) -> hv.Layout:
    """Sensitivity against false alarms a day. That axis is log(1 + x), so that 0 is on it.

    Parameters
    ----------
    table : of `tables.budgets`.
    budget : the chosen one, which is marked.

    Returns
    -------
    A HoloViews layout.
    """
    drawn = [el.guide([np.c_[np.log1p([budget, budget]), [-3, 103]]], dashed=True)]
    rivals = cycle(_RIVALS)
    for name, rows in table.groupby("model", sort=False):
        colour, marker = _ALARMS.get(str(name)) or next(rivals)
        row = rows[rows["budget"] == budget].iloc[0]
        x, low, high = np.log1p([row[f"per_day{end}"] for end in ("", "_low", "_high")])
        y, bottom, top = (100 * row[f"sensitivity{end}"] for end in ("", "_low", "_high"))
        extra = {column: rows[column].to_numpy() for column in ("budget", "per_day", "hours")}
        extra["model"] = rows["model"].to_numpy(str)
        hours = round(row["hours"], 1 if row["hours"] >= 1 else 2)
        label = f"{name}: {counted(int(row['seizures']), 'seizure')}, {hours:g} h"
        drawn += [
            el.curve(np.log1p(rows["per_day"]), 100 * rows["sensitivity"], colour, width=1.2, extra=extra),
            el.guide([[[low, y], [high, y]], [[x, bottom], [x, top]]], colour),
            el.dots([x], [y], colour, label, size=22, marker=marker),
        ]
    ticks = {float(np.log1p(rate)): rate for rate in (0, 1, 5, 20, 100, 500)}
    x_axis = Axis(
        "False alarms a day", (-0.2, float(np.log1p(max(table["per_day_high"].max(), 500))) + 0.2), ticks
    )
    return sheet([panel(drawn, x_axis, Axis("Seizures found (%)", (-3, 103)), aspect=2)])


def errors(validation: Validation, kind: str, most: int = 4) -> hv.Layout:
    """The EEG around the highest score of the detector's worst errors.

    Parameters
    ----------
    validation : of `leave_out`.
    kind : "false alarm" or "miss".
    most : how many to show.

    Returns
    -------
    A HoloViews layout.
    """
    panels = []
    found = rates.errors(validation.people[DETECTOR], validation.budget)
    for _, case, time, score in [error for error in found if error[0] == kind][:most]:
        eeg = case.recording.clean
        with collect_warnings([]):  # the detector's own step has told them
            pairs = bandpass(apply_montage(eeg, scalp_pairs(eeg, "auto")), 1, 30)
        start = max(min(time - _SHOWN / 2, duration_of(eeg) - _SHOWN), 0)
        traces = stacked_traces([shortened(pairs.sel(time=slice(start, start + _SHOWN)))], 18)
        title = (
            f"{case.recording.name}, "
            + (f"score {score:.1f}" if np.isfinite(score) else "not scored")
            + traces.remark
        )
        title = title if case.person in case.recording.name else f"{case.person}, {title}"
        x = Axis("Time (s)", (start, start + _SHOWN))
        panels.append(panel([traces.line, *scale_bar(traces, x)], x, traces.axis, title, aspect=1.2))
    return sheet(panels, cols=min(len(panels), 2)) if panels else sheet([message(f"There was no {kind}.")])


def patients(evaluation: Evaluation) -> hv.Layout:
    """The logistic models' AUC on each left-out patient.

    Parameters
    ----------
    evaluation : of `evaluate`.

    Returns
    -------
    A HoloViews layout.
    """
    table = evaluation.auc.pivot_table("auc", "patient", "model", sort=False)
    x = columns(table.index, "Patient left out", 90 * (len(table) > 10))
    extra = {"patient": table.index.to_numpy(str)}
    drawn = [
        el.dots(
            np.arange(len(table)) + 0.15 * (k - 1),
            table[name],
            colour,
            name.replace("_", " "),
            size=12,
            marker=marker,
            extra=extra,
        )
        for k, (name, (colour, marker)) in enumerate(_MODELS.items())
    ]
    return sheet(
        [
            panel(
                [*drawn, el.guide([np.c_[x.limits, [0.5, 0.5]]], dashed=True)],
                x,
                Axis("AUC over epochs"),
                aspect=3,
            )
        ]
    )


def triplets(table: pd.DataFrame, models: pd.DataFrame) -> hv.Layout:
    """Each triplet's AUC against its three-way correlation in seizures.

    Parameters
    ----------
    table, models : the tables of `tables.triplets` and `tables.models`.

    Returns
    -------
    A HoloViews layout.
    """
    means = models.set_index("model")["mean_auc"]
    panels = []
    y = Axis("Mean AUC over patients", span_of([table["mean_auc"], means[["line_length", "all"]]]))
    for column, source in (("three_way", "in this data"), ("published", "in the printed table")):
        ends = [0, float(table[column].fillna(0).max())]
        levels = {"line_length": "line length", "all": "all measures"}
        drawn = [
            el.curve(ends, [means[name]] * 2, _MODELS[name][0], label, width=1.0)
            for name, label in levels.items()
        ]
        drawn.append(el.dots(table[column], table["mean_auc"], el.BLACK, "a triplet", size=5))
        panels.append(panel(drawn, Axis(f"Three-way correlation C {source}"), y, aspect=1.3))
    return sheet(panels, cols=2)
