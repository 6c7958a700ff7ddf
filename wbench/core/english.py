"""Lists and counts inside sentences."""

from collections.abc import Iterable


def listing(items: Iterable[object], most: int = 12) -> str:
    """The items with commas between them. Those beyond the first `most` are only counted."""
    texts = [str(item) for item in items]
    if len(texts) <= most:
        return ", ".join(texts)
    return f"{', '.join(texts[:most])} and {len(texts) - most} more"


def plural(noun: str, count: int) -> str:
    """The noun alone, with an s unless there is just one."""
    return noun if count == 1 else f"{noun}s"


def counted(count: int, noun: str) -> str:
    """As in "1 seizure" and "1,200 windows"."""
    return f"{count:,} {plural(noun, count)}"
