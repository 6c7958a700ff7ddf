"""Showing wbench's figures in a notebook with zoom and hover, with no set-up and no network."""

from functools import cache
from typing import Any

import holoviews as hv
from IPython import get_ipython

from wbench.plotting._direct.styles import as_made
from wbench.plotting.restyling import for_bokeh
from wbench.plotting.zoom import zoomable

Bundle = tuple[dict[str, Any], dict[str, Any]]  # the content of each MIME type, and its metadata


def _is_ours(figure: Any) -> bool:
    if not isinstance(figure, hv.core.Dimensioned) or isinstance(figure, hv.DynamicMap):
        return False
    return any(figure.traverse(as_made, [hv.Element]))


def _user_chose_matplotlib() -> bool:
    """With hv.extension. Until that is called, Matplotlib is merely HoloViews' default."""
    return hv.Store.current_backend == "matplotlib" and bool(hv.Store._display_hooks)


def _live_bundle(figure: Any) -> Bundle:
    from wbench.plotting.frontend import load_extensions  # Panel takes a second to load

    load_extensions()
    restyled = figure.map(for_bokeh, [hv.Element, hv.Overlay])
    if isinstance(restyled, hv.Overlay):
        restyled = zoomable(restyled)
    elif isinstance(restyled, hv.Layout):
        panels = [
            (key, zoomable(part) if isinstance(part, hv.Overlay) else part) for key, part in restyled.items()
        ]
        restyled = restyled.clone(panels)
    return hv.renderer("bokeh").components(restyled)


def _bundle(figure: Any) -> Any:
    if _is_ours(figure) and not _user_chose_matplotlib():
        return _live_bundle(figure)
    return figure._repr_mimebundle_()


@cache
def show_figures_live() -> None:
    """Have this kernel show whatever holds one of wbench's panels. Other objects are shown as HoloViews would."""
    hv.Store.set_current_backend(hv.Store.current_backend)  # which makes hv.opts.Curve and the like
    shell = get_ipython()
    if hasattr(shell, "kernel"):
        shell.display_formatter.mimebundle_formatter.for_type(hv.core.Dimensioned, _bundle)


class WithPicture:
    """A figure that shows live where it can, and else as its picture."""

    def __init__(self, figure: Any, picture: Any) -> None:
        self._figure = figure
        self._picture = picture

    def _repr_mimebundle_(self, **_: Any) -> Bundle:
        data, metadata = self._picture._repr_mimebundle_()
        if not (isinstance(self._figure, hv.core.Dimensioned) and hasattr(get_ipython(), "kernel")):
            return data, metadata
        if _user_chose_matplotlib():
            return data, metadata
        live_data, live_metadata = _live_bundle(self._figure)
        return data | live_data, metadata | live_metadata
