"""Giving a kind and fields to the notes of runs that recorded only their text.

These patterns are the wording of the versions that wrote such runs. They stay as they are, however messages change.
"""

import re
from typing import Any

_UNFORMED = re.compile(r"The montage lacks electrodes for (.+); these pairs are left out")
_UNUSED = re.compile(
    r"Took the [a-z ]+, and left out (?:the (?:scalp leads|other channels|contacts) )?(.+?)\.(?: For|$)"
    r"|Left out (.+): the montage pairs only"
)
_WITHOUT = re.compile(r"The (.+) cohort was run without (.+)\.")


def kind_and_fields(text: str) -> tuple[str, dict[str, Any]]:
    if found := _UNFORMED.match(text):
        return "unformed_pairs", {"pairs": found[1].split(", ")}
    if found := _UNUSED.match(text):
        return "unused_channels", {"channels": (found[1] or found[2]).split(", ")}
    if found := _WITHOUT.fullmatch(text):
        return "patients_not_run", {"study": found[1], "patients": found[2].split(", ")}
    if "are analysed as recorded" in text:
        return "as_recorded", {}
    if "has no end; counted" in text:
        return "open_ended", {}
    if "MXC and RXC are undefined" in text:
        return "no_channel_groups", {}
    return "", {}
