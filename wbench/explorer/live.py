"""A plot over time that turns pages quickly."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple
from weakref import WeakSet

import holoviews as hv
import numpy as np
import panel as pn

Span = tuple[float, float]


class Layer(NamedTuple):
    """A HoloViews element type, its columns under the names that Bokeh's glyph uses, and its options."""

    kind: Any
    columns: dict[str, Any]
    options: dict[str, Any]
    label: str = ""


def _placeholder(layer: Layer) -> Any:
    if layer.kind is hv.Image:
        element = hv.Image(np.eye(2))
    else:
        names, keys = list(layer.columns), len(layer.kind.kdims)
        # Two different colours, or HoloViews takes the column for a constant.
        rows = {name: ["#000000", "#FFFFFF"] if name.endswith("_color") else [0.0, 0.0] for name in names}
        element = layer.kind(rows, names[:keys], names[keys:], label=layer.label)
    return element.opts(
        backend="bokeh", **({"default_tools": [], "show_legend": bool(layer.label)} | layer.options)
    )


class TimePlot:
    """HoloViews lays the plot out once for each `form`. After that only Bokeh's columns are replaced,
    which is many times faster than sending new elements."""

    def __init__(self, name: str, on_click: Callable[[float], None]) -> None:
        self.pane = pn.pane.HoloViews(
            backend="bokeh", sizing_mode="stretch_width", linked_axes=False, margin=(0, 10)
        )
        self._name, self._on_click = name, on_click
        self._form: Any = None
        self._plots: WeakSet[Any] = WeakSet()

    def _adopt(self, plot: Any, element: Any) -> None:
        plot.state.update(
            name=self._name, min_border_left=95, min_border_right=130
        )  # so that time axes line up
        plot.state.output_backend = (
            "canvas"  # WebGL crawls where there is no graphics card, as on remote desktops
        )
        plot.state.xaxis.formatter.use_scientific = False
        self._plots.add(plot)
        self._fill(plot)

    def _fill(self, plot: Any) -> None:
        layers, limits, colours = self._content
        for renderer, layer in zip(plot.state.renderers, layers, strict=True):
            renderer.data_source.data = layer.columns
            if layer.kind is hv.Image:
                renderer.glyph.color_mapper.update(low=colours[0], high=colours[1])
        for axis_range, (start, end) in zip((plot.state.x_range, plot.state.y_range), limits, strict=True):
            axis_range.update(start=start, end=end)

    def _refresh(self) -> None:
        for plot in list(self._plots):
            with pn.io.hold(plot.document):  # one message, so that the browser paints once
                self._fill(plot)
        pn.io.push_notebook(self.pane)

    def show(
        self, layers: Sequence[Layer], x: Span, y: Span, /, *, colours: Span = (0, 1), **form: Any
    ) -> None:
        self._content = layers, (x, y), colours
        if (shape := (form, [(layer.kind, layer.label) for layer in layers])) == self._form:
            return pn.state.execute(self._refresh, schedule=True)
        self._form, self._plots = shape, WeakSet()
        fixed = {
            "responsive": True,
            "default_tools": [],
            "toolbar": None,
            "apply_ranges": False,
            "shared_axes": False,
        }
        options = fixed | {"xlabel": "", "ylabel": "", "hooks": [self._adopt]} | form
        overlay = hv.Overlay(list(map(_placeholder, layers))).opts(backend="bokeh", **options)
        self._tap = hv.streams.Tap(source=overlay.get(0))
        self._tap.add_subscriber(lambda x, y: self._on_click(x))
        self.pane.object = overlay
