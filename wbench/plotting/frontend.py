"""Loading Panel so that figures and the viewer ask no other machine for anything, and text stays text.

Panel has no setting for either, so two of its helpers are wrapped. The browser tests hold both in place.
"""

import base64
import re
from functools import cache
from typing import Any

import holoviews as hv
import panel.io.notebook
import panel.reactive
import panel.theme.base
from bokeh.core.json_encoder import serialize_json
from bokeh.models import ImportedStyleSheet
from IPython import get_ipython
from panel.io.resources import CDN_DIST, DIST_DIR, patch_stylesheet
from panel.viewable import Viewable

_carrier: dict[str, Any] = {}  # the cell whose output has the scripts


@cache
def _embedded(url: str) -> str:
    path = DIST_DIR / url.removeprefix(CDN_DIST).partition("?")[0]
    if not path.is_file():
        return url
    content = path.read_bytes()
    kind = "image/svg+xml"
    if path.suffix == ".css":  # with the images that it names
        asset = re.compile(rb"\.\./(assets/[\w.-]+)")
        kind = "text/css"
        content = asset.sub(lambda name: _embedded(CDN_DIST + name[1].decode()).encode(), content)
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _embed(sheet: Any) -> None:
    """Even with inline=True, Panel links stylesheets to its CDN, although it ships them."""
    url = sheet.properties_with_values(include_undefined=True)["url"]
    if isinstance(url, str) and url.startswith(CDN_DIST):
        sheet.url = _embedded(url)


def _patch_and_embed(sheet: Any, dist_url: str) -> None:
    patch_stylesheet(sheet, dist_url)
    _embed(sheet)


def _embed_remaining(viewable: Any, root: Any, *_: Any, **__: Any) -> None:
    """For components that Panel builds without `patch_stylesheet`."""
    for sheet in root.select({"type": ImportedStyleSheet}):
        _embed(sheet)


def _json_for_a_script(*values: Any, **options: Any) -> str:
    """Panel puts a notebook output's JSON in a script element, where the label </script> would end it."""
    return serialize_json(*values, **options).replace("<", r"\u003c")


def _needs_scripts() -> bool:
    """They are megabytes, so one cell's output carries them. When that cell is run again, its new output must."""
    shell = get_ipython()
    request = shell.kernel.get_parent() if hasattr(shell, "kernel") else {}
    cell = request.get("metadata", {}).get("cellId")
    was_run_again = (
        cell is not None and _carrier.get("cell") == cell and _carrier["count"] != shell.execution_count
    )
    if _carrier and not was_run_again:
        return False
    _carrier.update(cell=cell, count=shell.execution_count)
    return True


def load_extensions(*, again: bool = False) -> None:
    """`again` puts the scripts into this cell's output, even if another's has them."""
    for module in (panel.reactive, panel.theme.base):
        vars(module)["patch_stylesheet"] = _patch_and_embed
    if _embed_remaining not in Viewable._preprocessing_hooks:
        Viewable._preprocessing_hooks.append(_embed_remaining)
    vars(panel.io.notebook)["serialize_json"] = _json_for_a_script
    if not get_ipython():
        hv.renderer("bokeh")
        hv.Store.set_current_backend("bokeh")
    elif again or _needs_scripts():
        hv.extension("bokeh", inline=True, logo=False)
