"""Tables as people save them: any common separator, with titles, empty rows and several sheets."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from wbench.core.english import listing
from wbench.core.errors import InputError, collect_warnings
from wbench.formats.text import read_bytes, read_text
from wbench.formats.workbook import Row, read_workbook

WORKBOOKS = (".xlsx", ".xlsm")
MOST_ROWS = 200_000
_ASIDE = re.compile(
    r"#( .*|#*|[a-z].*)|```\w*|(?i:totals?|sum(me)?|mean|average|median|sd|std|moyenne|mittelwert):?"
)  # a first cell that marks a row as no data
_HEADER_WITHIN = 40  # rows
_FIRST_LOOK = 2**22  # bytes
_SEPARATORS = "\t;,| "

IsHeader = Callable[[list[str]], bool]


class Sheet(NamedTuple):
    header: list[str]  # empty if it has none
    rows: list[Row]
    above: Sequence[list[str]] = ()
    name: str = ""
    hidden: bool = False


def _split(path: Path, text: str, separator: str) -> Iterator[Row]:
    if separator == " ":
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        problem = f"{path}, line {reader.line_num}: {error}. Check its quotation marks."
        raise InputError(problem, kind="bad_line", line=reader.line_num) from error


def _under_header(path: Path, rows: Iterator[Row], is_header: IsHeader) -> Sheet:
    """Without a header, only the first rows."""
    above: list[Row] = []
    for line, cells in islice(rows, _HEADER_WITHIN):
        if is_header(cells):
            below = list(islice(rows, MOST_ROWS + 1))
            if len(below) > MOST_ROWS:
                raise InputError(
                    f"{path} has more than the limit of {MOST_ROWS:,} rows. Keep those that matter.",
                    kind="too_many_rows",
                )
            data = [
                row for row in below if row[1] != cells and not _ASIDE.fullmatch(next(filter(None, row[1])))
            ]
            return Sheet(cells, data, [cells for _, cells in above])
        above.append((line, cells))
    return Sheet([], above + list(islice(rows, 5000)))


def _text_sheet(path: Path, text: str, is_header: IsHeader, implicit: Sequence[str] | None) -> Sheet:
    if implicit:
        text = re.sub(
            r"^(version.*)?", " ".join(implicit) + ("" if text.startswith("version") else "\n"), text
        )
    if text.startswith("# MNE-Annotations"):
        text = text.replace("# onset,", "onset,", 1)
    readings = []
    for separator in _SEPARATORS:
        if (sheet := _under_header(path, _split(path, text, separator), is_header)).header:
            return sheet
        readings += sheet.rows
    return Sheet([], readings)


def _refuse_early(path: Path, is_header: IsHeader, implicit: Sequence[str] | None) -> None:
    """Try ever longer beginnings of a long file, so that the rest of one with too many rows is never read."""
    size = _FIRST_LOOK
    while len(head := read_bytes(path, size)) == size:
        if max(head.count(b"\n"), head.count(b"\r")) > MOST_ROWS:
            try:
                with collect_warnings([]):
                    _text_sheet(path, read_text(path, size).rpartition("\n")[0], is_header, implicit)
            except InputError as error:
                if error.kind == "too_many_rows":  # any other fault may be due to the cut
                    raise
        size *= 2


def read_sheets(path: Path, is_header: IsHeader, implicit: Sequence[str] | None = None) -> list[Sheet]:
    """Each sheet that holds anything, from the first row that `is_header` accepts. A text file has one.

    `implicit` is the header of a format that writes none, and that begins with a line about its version.
    """
    if path.suffix.lower() in WORKBOOKS:
        return [
            _under_header(path, iter(rows), is_header)._replace(name=name, hidden=hidden)
            for name, hidden, rows in read_workbook(path, _HEADER_WITHIN + MOST_ROWS + 1)
            if rows
        ]
    _refuse_early(path, is_header, implicit)
    return [_text_sheet(path, read_text(path), is_header, implicit)]


def read_records(path: Path, *, required: Sequence[str]) -> list[dict[str, str]]:
    """A table's rows by lower-case column name."""
    sheets = read_sheets(path, lambda cells: set(required) <= {cell.lower() for cell in cells})
    if not (sheet := next((sheet for sheet in sheets if sheet.header), None)):
        raise InputError(f"{path} has no header row with the columns {listing(required)}. Add one.")
    columns = [cell.lower() for cell in sheet.header]
    return [dict.fromkeys(columns, "") | dict(zip(columns, cells, strict=False)) for _, cells in sheet.rows]
