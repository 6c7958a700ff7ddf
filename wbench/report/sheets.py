"""Tables as CSV, LaTeX and HTML. In each of them, text stays text."""

import csv
import html
import re
from pathlib import Path

import pandas as pd

from wbench.core.files import from_spreadsheet_text, spreadsheet_text, write_text
from wbench.report.titles import heading

_MOST_ROWS = 200
_NAME_COLUMNS = ("patient", "recording", "channel", "channel_a", "channel_b", "label")
_LATEX = {
    "\\": r"\textbackslash{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "–": "--",
    "µ": r"\textmu{}",
}
_LATEX |= {
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "[": "{[}",
    **{c: f"\\{c}" for c in "&%$#_{}"},
}


def _short(number: float) -> str:
    return (
        f"{number:.0f}"
        if abs(number) >= 1000
        else f"{number:.2g}"
        if 0 < abs(number) < 1e-4
        else f"{round(number, 4):g}"
    )


def _latex_cell(value: object) -> str:
    if isinstance(value, float):
        return (
            "--"
            if value != value
            else f"{value:.3f}"
            if value == 0 or 0.001 <= abs(value) < 1000
            else _short(value)
        )
    return latex_text(str(value))


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(letter, letter) for letter in text)


def _latex_heading(name: object) -> str:
    return "$".join(map(latex_text, heading(name))) if isinstance(name, str) else _latex_cell(name)


def write_table(path: Path, table: pd.DataFrame, for_print: pd.DataFrame) -> None:
    """The CSV file, and beside it a booktabs table."""
    if any(table.index.names):
        table = table.reset_index()
    cells = table.astype(object).map(spreadsheet_text).rename(columns=spreadsheet_text)
    write_text(path, cells.to_csv(index=False, lineterminator="\n"))
    body = [map(_latex_cell, row) for row in for_print.itertuples(index=False)]
    rows = [" & ".join(row) + r" \\" for row in (map(_latex_heading, for_print.columns), *body)]
    align = "".join("r" if pd.api.types.is_numeric_dtype(kind) else "l" for kind in for_print.dtypes)
    lines = [
        rf"\begin{{tabular}}{{{align}}}",
        r"\toprule",
        rows[0],
        r"\midrule",
        *rows[1:],
        r"\bottomrule",
        r"\end{tabular}",
    ]
    write_text(path.with_suffix(".tex"), "\n".join(lines) + "\n")


def _html_cell(column: str, text: str) -> str:
    if column not in _NAME_COLUMNS and re.fullmatch(r"-?\d+(\.\d+)?(e[+-]?\d+)?", text):
        return f'<td style="text-align:right">{_short(float(text)) if re.search("[.e]", text) else text}</td>'
    return f'<td style="text-align:left">{html.escape(from_spreadsheet_text(text))}</td>'


def _html_heading(name: str) -> str:
    parts = map(html.escape, heading(from_spreadsheet_text(name)))
    text = "".join(f"<i>{part}</i>" if k % 2 else part for k, part in enumerate(parts))
    return f'<th style="text-align:left">{text}</th>'


def _read(path: Path) -> list[list[str]]:
    with path.open(encoding="utf-8", errors="replace", newline="") as file:
        return list(csv.reader(file)) or [[]]


def read_rows(path: Path) -> list[dict[str, str]]:
    """A CSV file's rows as text, so that patient 01 stays 01. There are none if it is absent."""
    header, *rows = _read(path) if path.is_file() else [[]]
    return [dict(zip(header, map(from_spreadsheet_text, row), strict=False)) for row in rows if row]


def table_html(path: Path) -> str:
    """A CSV file's first rows, rounded for reading."""
    header, *rows = _read(path)
    head = "".join(map(_html_heading, header))
    body = "".join(f"<tr>{''.join(map(_html_cell, header, row))}</tr>" for row in rows[:_MOST_ROWS])
    more = f"<p>The CSV file has {len(rows) - _MOST_ROWS} more rows.</p>" if len(rows) > _MOST_ROWS else ""
    scroll = "overflow:auto" + (";max-height:27em" if len(rows) > 20 else "")
    table = (
        f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
        if rows
        else "<p>There are none.</p>"
    )
    return f'<div class="tex2jax_ignore mathjax_ignore" style="{scroll}">{table}</div>{more}'
