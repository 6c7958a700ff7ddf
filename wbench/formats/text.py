"""Text as people save it: any common encoding and line ending."""

import codecs
import re
import unicodedata
from pathlib import Path

from wbench.core.errors import InputError, warn
from wbench.formats.absent import require_content
from wbench.formats.encoding import decode_together

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_MOST_BYTES = 2**28


def _decode(raw: bytes, path: Path) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding)
    even = raw[0:400:2].count(0)
    odd = raw[1:400:2].count(0)
    if max(even, odd) * 4 > len(raw[:400]) and min(even, odd) * 10 < max(even, odd):
        return raw.decode("utf-16-be" if even > odd else "utf-16-le")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        pass
    mostly = raw.decode("utf-8", errors="replace")
    if re.search(r"[^\x00-\x7f\ufffd]", mostly) and mostly.count("\ufffd") < 3:
        warn(f"{path.name} has bytes that are not UTF-8, and they read as \ufffd. Save it again as UTF-8.")
        return mostly
    (text,), page = decode_together([raw])
    if page == "unknown":
        warn(f"{path.name} was read as Windows-1252, which seems to garble its text. Save it as UTF-8.")
    elif page:
        warn(f"{path.name} was read as {page}, as Windows-1252 seems to garble its text.")
    return text


def tidy(text: str) -> str:
    """Without invisible marks, and with one kind of space and of accent."""
    return unicodedata.normalize("NFC", re.sub("[\ufeff\u200b\u200e\u200f]", "", text).replace("\xa0", " "))


def read_bytes(path: Path, most: int = -1) -> bytes:
    require_content(path)
    try:
        if not path.is_file() or path.stat().st_size > _MOST_BYTES:
            raise InputError(f"{path} is not a text file of at most 256 MiB.")
        with path.open("rb") as file:
            return file.read(most)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error


def read_text(path: Path, most: int = -1) -> str:
    """The file's text with plain line ends, or that of its first `most` bytes.

    What is not Unicode is read as Windows-1252.
    """
    try:
        text = _decode(read_bytes(path, most), path).rstrip("\0\x1a")
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is cut off or not text ({error.reason}). Save it as UTF-8.") from error
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as CSV, TSV or xlsx.")
    return tidy(re.sub(r"\r+\n|\r", "\n", text))
