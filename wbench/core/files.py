"""Writing files safely: whole or not at all, and with users' text kept as text."""

import hashlib
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def safe_name(text: str, *, taken: tuple[str, ...] = ()) -> str:
    """A file name for any text, valid on every platform. Different texts give different names."""
    name = re.sub(r"[^\w .,+()-]", "_", text).strip(" .")[:80]
    if name and name == text and name.lower() not in taken and not _RESERVED.fullmatch(name):
        return name
    digest = hashlib.sha256(text.encode(errors="replace")).hexdigest()[:6]
    return f"{name.replace('.', '_')}~{digest}"


def spreadsheet_text(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{value}" if isinstance(value, str) and re.match(r"'*\s*[=+\-@]", value) else value


def from_spreadsheet_text(text: str) -> str:
    """Undo `spreadsheet_text`."""
    return text[1:] if re.match(r"'+\s*[=+\-@]", text) else text


@contextmanager
def written_whole(path: Path, draft: Path | None = None) -> Iterator[Path]:
    """Gives a path to write a file or a folder to, which takes the place of `path` if the block succeeds.

    A reader so sees the old contents or the new, never a part. `draft` names that path, for a caller
    who has to find it again after a kill.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = draft or path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        yield draft
        draft.replace(path)
    finally:
        remove(draft)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8, whole or not at all."""
    with written_whole(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace", newline="")


def file_state(path: Path) -> tuple[int, int, int, int]:
    """What changes when a file is rewritten, even if its size and modification time are kept."""
    stat = path.stat()
    return stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns, stat.st_ino


def cache_folder() -> Path:
    """Where things that can be made again are kept: $WBENCH_CACHE, or the user's cache folder."""
    from platformdirs import user_cache_path

    return Path(os.environ.get("WBENCH_CACHE") or user_cache_path("wbench"))


def packaged(name: str) -> Path:
    """A workspace file that ships with wbench: inside an installed package, or beside a checkout's."""
    package = Path(__file__).parents[1]
    installed = package / "_workspace"
    return (installed if installed.is_dir() else package.parent) / name


def remove(path: Path) -> None:
    """Remove a file or a folder as far as that can be done, and never through a link."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        with suppress(OSError):
            path.unlink()


def private_folder(folder: Path) -> None:
    """Make a folder, or take one that is there, that only its owner can look into."""
    folder.mkdir(parents=True, exist_ok=True)
    folder.chmod(0o700)


def write_private(path: Path, content: bytes) -> None:
    """Write a file whole, for its owner alone. Its folder is closed to others too."""
    private_folder(path.parent)
    with written_whole(path) as draft:
        draft.touch(0o600)
        draft.write_bytes(content)
