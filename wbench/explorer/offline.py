"""Loading Panel and HoloViews so that the viewer asks no other machine for anything."""

import base64
from functools import cache
from typing import Any

import holoviews as hv
import panel as pn
from bokeh.models import ImportedStyleSheet
from IPython import get_ipython
from panel.io.resources import CDN_DIST, DIST_DIR


@cache
def _embedded(url: str) -> str:
    path = DIST_DIR / url.removeprefix(CDN_DIST).partition("?")[0]
    return f"data:text/css;base64,{base64.b64encode(path.read_bytes()).decode()}" if path.is_file() else url


def _embed_stylesheets(viewable: Any, root: Any, *_: Any, **__: Any) -> None:
    """Even with inline=True, Panel links its stylesheets to its CDN, although it ships them."""
    for sheet in root.select({"type": ImportedStyleSheet}):
        if sheet.url.startswith(CDN_DIST):
            sheet.url = _embedded(sheet.url)


def load_extensions() -> None:
    if _embed_stylesheets not in pn.viewable.Viewable._preprocessing_hooks:
        pn.viewable.Viewable._preprocessing_hooks.append(_embed_stylesheets)
    if get_ipython():
        hv.extension("bokeh", inline=True, logo=False)
    else:
        hv.renderer("bokeh")
        hv.Store.set_current_backend("bokeh")
