"""What marks, artefact rules and the catalog left out."""

from wbench.core.english import counted, plural
from wbench.report.prose.facts import Facts
from wbench.report.quality import Row, left_out_rows, revised, seconds_in
from wbench.report.wording import markdown, series

_STATES = {"seizure_s": "of seizure", "non_seizure_s": "outside seizures", "unlabelled_s": "unlabelled"}


def _seconds(rows: list[Row]) -> str:
    seconds = seconds_in(rows)
    if not seconds["unlabelled_s"]:
        del seconds["unlabelled_s"]
    return series(f"{round(value, 1):.10g} s {_STATES[state]}" for state, value in seconds.items())


def _of_kind(facts: Facts, kind: str) -> list[Row]:
    return [row for row in left_out_rows([facts.study.pooled, *facts.runs]) if row["kind"] == kind]


def _grouped(rows: list[Row], column: str) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[column], []).append(row)
    return groups


def _patients(rows: list[Row]) -> str:
    names = dict.fromkeys(markdown(row["patient"]) for row in rows)
    return f"{plural('patient', len(names))} {series(names)}"


def _labels(rows: list[Row]) -> str:
    return series(f"“{markdown(why)}”" for why in _grouped(rows, "why"))


def _by_catalog(facts: Facts) -> list[str]:
    sentences = []
    for why, rows in _grouped(_of_kind(facts, "patient"), "why").items():
        sentences.append(f"The catalog excluded {_patients(rows)} (“{markdown(why)}”; {_seconds(rows)}).")
    for why, rows in _grouped(_of_kind(facts, "recording"), "why").items():
        names = series(markdown(row["what"]) for row in rows)
        sentences.append(
            f"The catalog excluded {plural('recording', len(rows))} {names} of {_patients(rows)} "
            f"(“{markdown(why)}”; {_seconds(rows)})."
        )
    return sentences


def _by_marks(facts: Facts) -> list[str]:
    sentences = []
    if facts.parameters.get("keep_marked"):
        sentences.append("Spans that were marked as artefact or for exclusion were kept in the analysis.")
    if rows := _of_kind(facts, "span"):
        sentences.append(
            f"Spans marked {_labels(rows)} were left out in {_patients(rows)} ({_seconds(rows)}), "
            "with every window that overlapped them."
        )
    if rows := _of_kind(facts, "seizure"):
        sentences.append(
            f"Marks labelled {_labels(rows)} excluded {counted(len(rows), 'seizure')} of {_patients(rows)} "
            f"({round(seconds_in(rows)['seizure_s'], 1):.10g} s), which counted in neither state."
        )
    return sentences


def _channels(facts: Facts) -> list[str]:
    sentences = []
    for why, rows in _grouped(_of_kind(facts, "channel"), "why").items():
        where = [f"{markdown(what)} in {_patients(some)}" for what, some in _grouped(rows, "what").items()]
        by = " of the catalog" if rows[0]["by"] == "catalog" else ""
        sentences.append(f"Channels {markdown(why)}{by} were left out: {'; '.join(where)}.")
    return sentences


def left_out(facts: Facts) -> list[str]:
    sentences = [*_by_catalog(facts), *_by_marks(facts), *_channels(facts)]
    if recordings := revised(facts.runs):
        sentences.insert(
            0, f"Seizure times were revised in the viewer for {series(map(markdown, recordings))}."
        )
    return sentences


def rejected_seconds(facts: Facts) -> str:
    rows = _of_kind(facts, "epochs")
    return f"The rules rejected at least one channel in {_seconds(rows)}." if rows else ""
