"""The cells of an xlsx workbook as text, as a CSV file would have them."""

import datetime
import re
import sys
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from wbench.core.errors import InputError
from wbench.formats.absent import require_content
from wbench.formats.text import tidy

Row = tuple[int, list[str]]  # a line number and its cells
_MOST_BYTES = 2**26  # unpacked
_MOST_COLUMNS = 1000


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"+{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}" if minutes >= 0 else str(value)
    if isinstance(value, datetime.time) and "s" not in cell.number_format.lower() and not value.second:
        # Excel takes a typed 1:30 for hours and minutes, whatever was meant.
        return f"{value:%I:%M %p}" if "AM/PM" in cell.number_format.upper() else f"{value:%H:%M}"
    if isinstance(value, datetime.datetime) and "h" not in cell.number_format.lower():
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, float):  # with a fourth decimal, so that no point passes for a thousands separator
        return re.sub(r"^(\d{1,3}\.\d{3})$", r"\g<1>0", str(value))
    return "" if value is None else tidy(str(value)).strip()


def _rows(sheet: Any, source: bytes, most_rows: int) -> list[Row]:
    from openpyxl.utils import range_boundaries

    sheet.reset_dimensions()  # or one formatted cell far away fills in everything up to it
    rows: dict[int, list[str]] = {}
    for line, cells in enumerate(sheet.iter_rows(), 1):
        if any(cell.value is not None for cell in cells[:_MOST_COLUMNS]):
            rows[line] = [_text(cell) for cell in cells[:_MOST_COLUMNS]]
            while rows[line] and not rows[line][-1]:
                rows[line].pop()
        if len(rows) >= most_rows:
            break
    for merged in re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', source):
        left, top, _, bottom = range_boundaries(merged.decode())
        value = rows.get(top, [])[left - 1 : left]  # it holds for each row that the cell spans
        for line in range(top + 1, min(bottom, top + len(rows)) + 1) if value else ():
            if line in rows:
                rows[line] += [""] * (left - len(rows[line]))
                rows[line][left - 1] = value[0]
    return list(rows.items())


def _sheets(path: Path, most_rows: int) -> Iterator[tuple[str, bool, list[Row]]]:
    import openpyxl

    with path.open("rb") as file, zipfile.ZipFile(path) as archive:
        size = sum(part.file_size for part in archive.infolist() if part.filename.endswith(".xml"))
        if size > _MOST_BYTES:
            raise InputError(
                f"{path} unpacks to {size / 2**20:.0f} MiB, and the limit is 64. Save its seizures as CSV."
            )
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            source = archive.read(sheet._worksheet_path)  # read-only sheets do not tell their merged cells
            yield sheet.title, sheet.sheet_state != "visible", _rows(sheet, source, most_rows)


def read_workbook(path: Path, most_rows: int = sys.maxsize) -> list[tuple[str, bool, list[Row]]]:
    """Each sheet's name, whether it is hidden, and its first rows that hold anything."""
    require_content(path)
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles
            return list(_sheets(path, most_rows))
    except InputError:
        raise
    except Exception as error:  # openpyxl raises whatever its zip and XML readers do
        raise InputError(f"{path} is not a readable xlsx workbook ({error}). Save it again.") from error
