"""The detector's figures."""

import holoviews as hv
import numpy as np
import pandas as pd

from wbench.plotting import elements as el
from wbench.plotting.paper import sheet
from wbench.studies.detector.evaluation import Evaluation

_MODELS = {"line_length": el.BLUE, "nine_features": el.GREEN, "all": el.RED}
_MARKERS = "osD"


def patients(evaluation: Evaluation) -> hv.Layout:
    """Each held-out patient's AUC."""
    table = evaluation.auc.pivot_table("auc", "patient", "model", sort=False)
    x = np.arange(len(table))
    drawn = [
        el.dots(x + 0.15 * (k - 1), table[name], colour, s=26, marker=_MARKERS[k])
        for k, (name, colour) in enumerate(_MODELS.items())
    ]
    options = {
        "xticks": dict(enumerate(table.index)),
        "turn": 90 if len(x) > 10 else 0,
        "xlim": (-0.5, len(x) - 0.5),
    }
    legend = {name.replace("_", " "): colour for name, colour in _MODELS.items()}
    return sheet(
        [
            el.panel(
                [*drawn, el.level(0.5)],
                xlabel="Patient left out",
                ylabel="AUC over epochs",
                legend=legend,
                markers=dict(zip(legend, _MARKERS, strict=True)),
                **options,
            )
        ],
        (7.2, 3.2),
    )


def triplets(table: pd.DataFrame, models: pd.DataFrame) -> hv.Layout:
    """Each triplet's AUC against its three-way correlation in seizures."""
    means = models.set_index("model")["mean_auc"]
    panels: list[hv.Overlay] = []
    legend = {"a triplet": "#000000", "line length": el.BLUE, "all measures": el.RED}
    for column, source in (("three_way", "in this data"), ("published", "in the printed table")):
        ends = [0, float(table[column].fillna(0).max())]
        levels = [
            el.curve(ends, [means[name]] * 2, _MODELS[name], linewidth=1.2) for name in ("line_length", "all")
        ]
        options = {"xlabel": f"Three-way correlation C {source}", "ylabel": "Mean AUC over patients"}
        drawn = [*levels, el.dots(table[column], table["mean_auc"], "#000000")]
        panels.append(
            el.panel(drawn, legend=None if panels else legend, markers={"a triplet": "o"}, **options)
        )
    return sheet(panels, (7.2, 3.3), cols=2)
