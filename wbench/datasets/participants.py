"""The table of what is known of each patient: their group, age, side and so on."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from wbench.core.english import listing
from wbench.core.errors import InputError, warn
from wbench.core.files import from_spreadsheet_text
from wbench.formats.events.headings import column
from wbench.formats.events.matching import loose, patient_key
from wbench.formats.events.times import MISSING, decimal_mark, number
from wbench.formats.folders import files_in
from wbench.formats.tables import read_sheets

Rows = list[tuple[str, dict[str, str]]]
_UNKNOWN = set(MISSING) - {"none"}  # "none" is a value, as in the column "medication"


def participants_file(root: Path) -> Path | None:
    found = [file for file in files_in(root) if re.fullmatch(r"(?i)participants\.(tsv|csv|xlsx)", file.name)]
    if len(found) > 1:
        raise InputError(
            f"{root} has {listing(file.name for file in found)}. Name one in the catalog's participants."
        )
    return found[0] if found else None


def _id_column(cells: Sequence[str]) -> int | None:
    named = [k for k, cell in enumerate(cells) if column(cell).role == "patient"]
    return next(iter(named + [k for k, cell in enumerate(cells) if cell.lower() in ("id", "code")]), None)


def _file_rows(path: Path) -> Rows:
    sheets = read_sheets(path, lambda cells: _id_column(cells) is not None and sum(map(bool, cells)) > 1)
    if not (sheets := [sheet for sheet in sheets if sheet.header and not sheet.hidden]):
        raise InputError(f"{path} needs a header row with participant_id or patient, and another column.")
    rows = []
    for sheet in sheets:
        key = _id_column(sheet.header) or 0
        named = [heading for heading in sheet.header if heading]
        if len(set(named)) < len(named):
            raise InputError(f"{path} has two columns of one name. Rename one.")
        for line, cells in sheet.rows:
            if any(cells[len(sheet.header) :]) or not any(cells[key : key + 1]):
                raise InputError(
                    f"{path}, line {line}: it names no patient, or has more cells than the header."
                )
            values = zip(sheet.header, map(from_spreadsheet_text, cells), strict=False)
            rows.append(
                (cells[key], {name: cell for k, (name, cell) in enumerate(values) if name and k != key})
            )
    return rows


def _number(cell: str, decimal: str) -> float:
    """Infinite if it is no number."""
    with suppress(ValueError):
        return number(unicodedata.normalize("NFKC", cell), decimal)
    return math.inf


def _typed(values: pd.Series, origin: str, decimal: str) -> pd.Series:
    """Numbers if all are, and else text in which "Left" and "left" are one value. A code such as 01 stays text."""
    known = values.dropna()
    decimal = decimal_mark(list(known)) or decimal
    numbers = known.map(lambda cell: _number(cell, decimal or ".")).astype(float)
    words = known[~numbers.map(math.isfinite).astype(bool)]
    if 2 * len(words) <= len(known) and not any(re.match(r"0\d", cell) for cell in known):
        if len(words):
            warn(f"{origin}: the column {values.name!r} is kept as text, as {words.iloc[0]!r} is no number.")
        else:
            if not decimal and (
                both := [cell for cell in known if re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell)]
            ):
                warn(
                    f"{origin}: in the column {values.name!r}, took the comma in {both[0]} to mark thousands."
                )
            return numbers.reindex(values.index)
    commonest = {text.lower(): text for text in known.value_counts().index[::-1]}
    if len(commonest) < known.nunique():
        warn(f"{origin}: in the column {values.name!r}, values that differ only in letter case count as one.")
    return values.map(lambda text: commonest[text.lower()], na_action="ignore")


def read_participants(
    given: Path | Mapping[str, Mapping[str, Any]] | None, patients: Sequence[str], same: Mapping[str, str]
) -> pd.DataFrame:
    """A row for each patient. `same` gives the patient of each folder that is not one of its own."""
    index = pd.Index(list(patients), name="patient", dtype=object)
    if not given:
        return pd.DataFrame(index=index)
    origin = given.name if isinstance(given, Path) else "The catalog's participants"
    rows = (
        _file_rows(given)
        if isinstance(given, Path)
        else [
            (name, {key: "" if value is None else str(value) for key, value in own.items()})
            for name, own in given.items()
        ]
    )
    owners = {patient_key(name): same.get(name, name) for name in (*patients, *same)}
    listed = {patient_key(name) for name, _ in rows}
    table: dict[str, dict[str, str]] = {}
    stray = []
    guessed = []
    for name, values in rows:
        alike = [key for key in owners if loose(key) == loose(name) and key not in listed]
        if not (owner := owners.get(patient_key(name))) and len(alike) == 1:
            guessed.append(f"{name} for {(owner := owners[alike[0]])}")
        if not owner:
            stray.append(name)
            continue
        for key, value in ((key, value) for key, value in values.items() if value.lower() not in _UNKNOWN):
            if (first := table.setdefault(owner, {}).setdefault(key, value)) != value and not {
                name,
                owner,
            } & {*same, *same.values()}:
                raise InputError(
                    f"{origin} gives patient {owner} the {key} {first!r} and also {value!r}. Keep one."
                )
    said = [f"took {listing(guessed, 4)}"] * bool(guessed) + [
        f"{listing(stray, 6)} have no recording"
    ] * bool(stray)
    if absent := [name for name in patients if name not in table]:
        said.append(f"it has nothing on {listing(absent, 6)}")
    if said:
        warn(f"{origin}: {'; '.join(said)}.")
    columns = list(dict.fromkeys(key for _, values in rows for key in values))
    frame = pd.DataFrame(
        [table.get(name, {}) for name in patients], index=index, columns=columns, dtype=object
    )
    decimal = decimal_mark([cell for own in table.values() for cell in own.values()])
    return pd.DataFrame({name: _typed(frame[name], origin, decimal) for name in columns}, index=index)
