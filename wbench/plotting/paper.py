"""Turning a HoloViews layout into PNG and PDF files, with no browser."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import holoviews as hv
import holoviews.plotting.mpl.plot
import matplotlib as mpl
from holoviews.plotting.mpl import MPLRenderer
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from wbench.plotting.font import font_families

_STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.labelsize": 8,
    "axes.linewidth": 0.6,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "legend.fontsize": 7.5,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "axes.formatter.useoffset": False,
    "axes.titley": 1.0,
}

# HoloViews' own version validates every setting again for each element, a third of its drawing time.
vars(holoviews.plotting.mpl.plot)["_rc_context"] = mpl.rc_context


def style(element: Any, **options: Any) -> Any:
    return element.opts(backend="matplotlib", **options)


def sheet(panels: Sequence[Any], size: tuple[float, float], cols: int = 1) -> hv.Layout:
    """Panels in rows on a page of `size` inches."""
    return style(hv.Layout(list(panels)).cols(cols), fig_inches=size, shared_axes=False)


def draw(layout: Any, mark: str = "") -> Figure:
    """Each panel is drawn into a grid of Matplotlib's, which leaves room for labels where HoloViews' does not."""
    layout = layout if isinstance(layout, hv.Layout) else sheet([layout], (7.2, 4))
    size = layout.opts.get("plot", backend="matplotlib").kwargs.get("fig_inches")
    rows, cols = layout.shape
    figure = Figure(size if isinstance(size, tuple) else (7.2, 3 * rows), layout="constrained")
    FigureCanvasAgg(figure)
    for k, panel in enumerate(layout):
        axes = figure.add_subplot(rows, cols, k + 1)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "All-NaN")  # what is undefined is drawn grey or left blank
            MPLRenderer.instance().get_plot(panel, fig=figure, axis=axes)
    if mark:
        figure.suptitle(mark, x=0.995, ha="right", color="#D55E00", fontsize=8)
    return figure


def save(layout: Any, stem: Path, mark: str = "") -> None:
    stem.parent.mkdir(parents=True, exist_ok=True)
    with mpl.rc_context(_STYLE | {"font.family": font_families()}):
        figure = draw(layout, mark)
        figure.set_dpi(150)
        for _ in range(1 + any(axes.get_aspect() == 1 for axes in figure.axes)):  # square panels settle late
            figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
        figure.set_layout_engine(None)  # laid out once, for both files
        figure.savefig(f"{stem}.png", dpi=150, pil_kwargs={"compress_level": 3})
        figure.savefig(f"{stem}.pdf", dpi=300, metadata={"CreationDate": None})
