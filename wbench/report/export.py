"""A run's figures laid out for a journal, with their numbers, the tables, and a Methods section."""

import shutil
from collections.abc import Callable, Sequence
from hashlib import sha256
from pathlib import Path

from wbench.core.english import listing
from wbench.core.errors import InputError, collect_warnings
from wbench.core.files import write_text
from wbench.formats.folders import files_in
from wbench.formats.paths import existing
from wbench.plotting.numbers import numbers_path
from wbench.plotting.paper import checked_options, format_of, save_for_print
from wbench.plotting.stored_figures import load_figure
from wbench.report.methods import write_methods
from wbench.report.sections import runs_in
from wbench.runs.record import Record
from wbench.runs.standing import later_failure, newer_than


def _export_figure(
    picture: Path, paths: Sequence[Path], record: Record, width: float, dpi: float, font: str | None
) -> bool:
    """Whether it could be laid out again. If not, what the run saved is copied."""
    stored = picture.with_suffix(".npz")
    figure = load_figure(stored) if stored.is_file() else ""
    if not isinstance(figure, str):
        save_for_print(figure, paths, width, dpi, font, "SIMULATED DATA" * record.simulated)
        return True
    paths[0].parent.mkdir(parents=True, exist_ok=True)
    for saved in (path for path in (picture, picture.with_suffix(".pdf")) if path.is_file()):
        shutil.copyfile(saved, paths[0].with_name(saved.name))
    if figure:
        write_text(numbers_path(paths[0]), figure)
    return False


def _copy_tables(source: Path, target: Path) -> list[str]:
    """Replaces only what an export wrote and nobody has changed since. Returns a note on each other file."""
    ledger = target / ".exported"
    notes = []
    ours = set(ledger.read_text(encoding="utf-8").split()) if ledger.is_file() else set()
    for table in (path for path in files_in(source) if path.is_file()):
        ours.add(sha256(table.read_bytes()).hexdigest())
        copy = target / table.name
        if copy.exists() and not (copy.is_file() and sha256(copy.read_bytes()).hexdigest() in ours):
            notes.append(f"{copy} is not as an export left it, so it is kept. The run's table is {table}.")
        else:
            target.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(table, copy)
    if ours:
        write_text(ledger, "\n".join(sorted(ours)))
    return notes


def export(
    results: Path,
    to: Path,
    *,
    width: float,
    dpi: float,
    font: str | None,
    formats: Sequence[str],
    announce: Callable[[str], None],
) -> int:
    """Reads only what the runs left in their folders, so it needs no recording. Returns how many figures."""
    results = existing(results)
    to = to.expanduser().absolute()
    kinds = list(dict.fromkeys(map(format_of, formats)))
    checked_options(width, dpi, font)
    if not (records := runs_in(results)):
        raise InputError(f"{results} holds no results. Give the folder that has index.html.")
    if to.resolve() == results.resolve() or to.is_file():
        raise InputError(f"Export to a folder of its own, not to {to}.")
    count = 0
    for folder, record in records.items():
        name = "/".join(folder.parts[-2:])
        if record.status == "failed":
            announce(f"{name}: left out, as its run failed.")
            continue
        if later_failure(folder):
            announce(f"{name}: from an earlier run, as the latest failed.")
        if newer := newer_than(record, (r for path, r in records.items() if path.parent == folder.parent)):
            announce(f"{name}: out of date, as it is older than the results of {listing(newer)}.")
        pictures = [path for path in files_in(folder / "figures") if path.suffix == ".png"]
        target = to / name
        notes = _copy_tables(folder / "tables", target / "tables")
        with collect_warnings(notes):
            copied = [
                picture.stem
                for picture in pictures
                if not _export_figure(
                    picture, [target / f"{picture.stem}.{kind}" for kind in kinds], record, width, dpi, font
                )
            ]
        if captions := [
            f"{item['name']}: {item['text']}\n" for item in record.items if item["kind"] == "figure"
        ]:
            write_text(target / "captions.txt", "\n".join(captions))
        count += len(pictures)
        announce(f"{name}: {len(pictures)} figures.")
        for note in notes:
            announce(f"  {note}")
        if copied:
            why = (
                "Run the study again to lay them out."
                if record.format < 2
                else "Use wb.save_figure in the notebook."
            )
            announce(f"  Copied at the size that the run saved them: {', '.join(copied)}. {why}")
    write_methods(results, to)
    return count
