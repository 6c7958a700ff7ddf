"""Each claim's effect under every variant of a study's settings."""

import textwrap

import holoviews as hv
import numpy as np
import pandas as pd

from wbench.plotting import elements as el
from wbench.plotting.panels import Axis, message, panel, rows, sheet

_MOST_NAMED = 12  # variants that get a colour and a marker of their own


def plot_variants(claims: pd.DataFrame) -> hv.Layout:
    """`claims` has `claim`, `variant`, `effect` and `verdict`."""
    claims = claims.dropna(subset="effect").assign(
        agrees=lambda table: table["verdict"].str.startswith("agrees")
    )
    if claims.empty:
        return sheet([message("No claim could be tested.")])
    names, variants = (list(claims[column].unique()) for column in ("claim", "variant"))
    y = rows([textwrap.fill(name, 48) for name in names])
    drawn = [el.guide([[(-1, -k), (1, -k)] for k in range(len(names))] + [np.c_[[0, 0], y.limits]], el.PALE)]
    named = len(variants) <= _MOST_NAMED
    for k, variant in enumerate(variants):
        own = claims[claims["variant"] == variant]
        heights = -own["claim"].map(names.index) + 0.6 * (0.5 - (k + 0.5) / len(variants))
        colour, marker = (el.PALETTE[k % 4], "osD"[k // 4]) if named else (el.BLUE, "o")
        extra = {column: own[column].to_numpy(str) for column in ("claim", "variant", "verdict")}
        drawn.append(el.dots(own["effect"], heights, colour, marker=marker, hollow=True, extra=extra))
        drawn.append(
            el.dots(own["effect"].where(own["agrees"]), heights, colour, variant * named, marker=marker)
        )
    counts = claims.groupby("claim", sort=False)["agrees"].agg(lambda own: f"{own.sum()} of {len(own)}")
    counts[claims["claim"][claims["verdict"].str.contains("by construction")].unique()] = "circular"
    drawn.append(el.texts([1.1] * len(names), -np.arange(len(names)), counts.tolist(), align="left"))
    x = Axis(
        "Effect (a correlation; rank-biserial for tests)", (-1.1, 1.6), {t: f"{t:g}" for t in (-1, 0, 1)}
    )
    return sheet(
        [panel(drawn, x, y, "Variants that agree with each claim", aspect=max(20 / (len(names) + 1), 1.0))]
    )
