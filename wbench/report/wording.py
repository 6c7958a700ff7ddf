"""Numbers, lists and users' text inside sentences."""

import re
from collections.abc import Iterable
from typing import Any


def series(items: Iterable[str]) -> str:
    *first, last = list(items) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def hours(seconds: float) -> str:
    value = seconds / 3600
    return f"{value:,.1f}" if value >= 10 else f"{value:.2f}" if value >= 0.1 else f"{value:.2g}"


def percent(share: float) -> str:
    return "under 0.1%" if 0 < share < 0.0005 else f"{share:.1%}"


def markdown(value: Any) -> str:
    """A value as literal text within a line of Markdown, Pandoc's citations and mathematics included."""
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    return re.sub(r"([\\`*_\[\]{}<>&$@#|~^])", r"\\\1", " ".join(text.split()))
