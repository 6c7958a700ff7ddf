"""Putting a finished run in the place of the last one, so that a kill at any moment loses neither."""

import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from wbench.core.files import file_state
from wbench.report.index import mark_outdated
from wbench.runs import drafts
from wbench.runs.record import Record, read_record, write_record


def _files(folder: Path) -> set[Path]:
    return {path.relative_to(folder) for path in folder.rglob("*") if path.is_symlink() or path.is_file()}


def _made_by(record: Record | None, name: Path) -> bool:
    own = (
        "figures",
        "tables",
        "run.json",
        "notebook.ipynb",
        "notebook.html",
        drafts.FAILED_RUN,
        drafts.CLAIMS,
    )
    return record is not None and (name.parts[0] in own or name.as_posix() in record.files)


def _states(folder: Path) -> dict[Path, object]:
    return {name: (folder / name).exists() and file_state(folder / name) for name in _files(folder)}


def _copy(names: Iterable[Path], source: Path, target: Path) -> None:
    for name in names:
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        (target / name).unlink(missing_ok=True)
        shutil.copy2(source / name, target / name, follow_symlinks=False)


@contextmanager
def building(out: Path, folder: Path) -> Iterator[tuple[Path, Callable[[], None]]]:
    """A draft of the folder, and the call that puts it in place. The caller holds the folder's lock.

    Files that the last run did not record are the user's, and carry over. So does whatever is written into the
    folder itself meanwhile.
    """
    with drafts.draft_of(folder) as draft:
        folder.mkdir(exist_ok=True)  # a notebook may write there by its full path
        old = read_record(folder)
        before = _states(folder)
        _copy((name for name in before if not _made_by(old, name)), folder, draft)

        def put_in_place() -> None:
            with drafts.layout_lock(out):
                now = _states(folder)
                changed = {name for name in now if now[name] != before.get(name)}
                _copy(changed - {Path("run.json"), Path(drafts.CLAIMS)}, folder, draft)
                gone = [folder / name for name in now.keys() - _files(draft)]
                page = mark_outdated(out, gone)
                if not drafts.swap_at_once(draft, folder):
                    mark_outdated(out, [folder / name for name in now])
                    drafts.swap_in_steps(draft, folder)
                    mark_outdated(out, [], page)

        try:
            yield draft, put_in_place
        finally:
            if folder.is_dir() and not any(folder.iterdir()):
                drafts.remove(folder)


def _drop_failure(out: Path, folder: Path) -> None:
    failed = folder / drafts.FAILED_RUN
    mark_outdated(out, failed.glob("*"))
    if failed.exists():
        with drafts.draft_of(folder) as discarded:
            failed.rename(discarded / failed.name)


def forget_failure(out: Path, folder: Path) -> None:
    """The run in this folder is the latest again."""
    if (folder / drafts.FAILED_RUN).exists():
        with drafts.layout_lock(out):
            _drop_failure(out, folder)


def note_failure(out: Path, folder: Path, record: Record, notebook_files: Iterable[Path] = ()) -> None:
    """Keep a failed run's record and notebook inside the folder of the results that it leaves standing."""
    with drafts.draft_of(folder) as draft:
        record.files = sorted(path.rename(draft / path.name).name for path in list(notebook_files))
        write_record(draft, record)
        with drafts.layout_lock(out):
            _drop_failure(out, folder)
            draft.rename(folder / drafts.FAILED_RUN)
