"""Values and lists as words, for the templates. Users' text stays text."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from wbench.core.english import counted, plural
from wbench.report.quality import Row, number, seconds_in, share_rejected
from wbench.report.wording import hours, markdown, series

LINE_BREAK = "\N{LINE SEPARATOR}"  # which the joining of a paragraph's lines spares
_STATES = {"seizure_s": "of seizure", "non_seizure_s": "outside seizures", "unlabelled_s": "unlabelled"}


def spelt(value: Any) -> str:
    if isinstance(value, list):
        return f"({', '.join(map(spelt, value))})"
    return "none" if value is None else markdown(value)


def values(value: Any) -> str:
    return series(map(spelt, value)) if isinstance(value, list) else spelt(value)


def interval(ends: Sequence[Any]) -> str:
    return f"{spelt(ends[0])} to {spelt(ends[1])}"


def names(items: Iterable[str]) -> str:
    return series(map(markdown, items))


def quoted(items: Iterable[str]) -> str:
    return series(f"“{markdown(item)}”" for item in items)


def patients(some: Sequence[str]) -> str:
    return f"{plural('patient', len(some))} {names(some)}"


def owners(rows: Iterable[Row]) -> str:
    return patients(list(dict.fromkeys(row["patient"] for row in rows)))


def settings(parameters: Mapping[str, Any]) -> list[str]:
    return [f"{markdown(name)} = {spelt(value)}" for name, value in parameters.items()]


def extent(rows: Iterable[Row], column: str) -> str:
    """The lowest and the highest of a column's positive numbers."""
    known = [value for row in rows if (value := number(row.get(column))) > 0]
    return " to ".join(dict.fromkeys([f"{min(known):g}", f"{max(known):g}"])) if known else ""


def seconds(rows: list[Row]) -> str:
    """What rows of the table of what was left out add up to, in each state."""
    totals = seconds_in(rows)
    if not totals["unlabelled_s"]:
        del totals["unlabelled_s"]
    return series(f"{round(value, 1):.10g} s {_STATES[state]}" for state, value in totals.items())


def grouped(rows: Iterable[Row], column: str) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[column], []).append(row)
    return groups


def code_block(lines: Iterable[str]) -> str:
    return LINE_BREAK.join(f"    {line}".replace("¶", "") for line in lines)


_FILTERS = (
    spelt,
    values,
    interval,
    names,
    quoted,
    patients,
    owners,
    settings,
    extent,
    seconds,
    grouped,
    code_block,
)
_BORROWED = counted, plural, number, seconds_in, share_rejected, hours, markdown, series
FILTERS = {function.__name__: function for function in (*_FILTERS, *_BORROWED)}
