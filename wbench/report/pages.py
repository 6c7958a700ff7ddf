"""An executed notebook as a page that needs no script and no network."""

import html
import json
import re
from functools import lru_cache
from pathlib import Path
from typing import Any

import nh3
from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from wbench.core.files import write_text
from wbench.report.index import render

_STYLES = {"text-align", "font-style", "border-left", "padding-left", "overflow", "max-height", "color"}


def _mathml(source: str, options: dict[str, Any]) -> str:
    try:
        formula = convert(source, display="block" if options["display_mode"] else "inline")
    except Exception:  # the converter has no base class for its errors
        return f"<code>{html.escape(source)}</code>"
    # It passes \text{...} through unescaped.
    return re.sub(r"<(?!/?m[a-z]+[ />])", "&lt;", formula)


def _markdown(source: str, attachments: dict[str, dict[str, str]]) -> str:
    for name, forms in attachments.items():
        kind, data = next(iter(forms.items()))
        source = source.replace(f"attachment:{name}", f"data:{kind};base64,{''.join(data)}")
    return _prose(source)


@lru_cache(256)  # every patient's notebook has the same
def _prose(source: str) -> str:
    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    return _offline(parser.use(dollarmath_plugin, double_inline=True, renderer=_mathml).render(source))


def _offline(page: str) -> str:
    return re.sub(
        r'<img\b(?![^>]*\bsrc="(data:|figures/[^/"]+"))[^>]*>', "[an image from outside the notebook]", page
    )


def _plain(text: Any) -> str:
    return "<pre>" + html.escape(re.sub(r"\x1b\[[0-9;]*m", "", "".join(text))) + "</pre>"


def _output(output: dict[str, Any]) -> str:
    data = {kind: "".join(value) for kind, value in output.get("data", {}).items() if "json" not in kind}
    for kind in ("image/png", "image/jpeg"):
        if kind in data:
            return f'<img alt="Figure" src="data:{kind};base64,{html.escape(data[kind])}">'
    if "text/html" in data and "<script" in data["text/html"].lower():
        return "<p><em>Interactive output: open the notebook to see it.</em></p>"
    if "text/html" in data and 'class="xr-wrap"' not in data["text/html"].replace("'", '"'):
        attributes = {"*": {"style", "colspan", "rowspan"}, "img": {"src", "alt"}}
        return _offline(
            nh3.clean(
                data["text/html"],
                attributes=attributes,
                url_schemes={"data"},
                filter_style_properties=_STYLES,
            )
        )
    if "text/markdown" in data:
        return _markdown(data["text/markdown"], {})
    text = data.get("text/plain") or output.get("text") or "\n".join(output.get("traceback", []))
    return _plain(text) if text else ""


@lru_cache(256)  # every patient's notebook has the same
def _code(source: str) -> str:
    return highlight(source, PythonLexer(), HtmlFormatter(noclasses=True, nobackground=True, cssclass="code"))


def _cell(cell: dict[str, Any]) -> str:
    source = "".join(cell["source"])
    if {"papermill-error-cell-tag"} & set(cell["metadata"].get("tags", [])):
        return ""
    if cell["cell_type"] == "markdown":
        return _markdown(source, cell.get("attachments", {}))
    return _code(source) + "".join(map(_output, cell.get("outputs", [])))


def write_notebook_page(folder: Path, title: str, *, depth: int = 2) -> None:
    """`depth` is how far below the report the page will lie."""
    cells = json.loads((folder / "notebook.ipynb").read_text(encoding="utf-8"))["cells"]
    page = render("notebook.html", title=title, cells=map(_cell, cells), depth=depth)
    write_text(folder / "notebook.html", page)
