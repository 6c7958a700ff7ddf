"""Column names as headings for reading. CSV files keep the names themselves."""

import re

_UNITS = {"s": "s", "ms": "ms", "hz": "Hz", "uv": "µV", "sdu": "SD"}
_WORDS = {"auc": "AUC", "f1": "F1", "wcc": "WCC"}
_WHOLE = {
    "sfreq_hz": "Sampling rate (Hz)",
    "max_wcc": "MaxWCC",
    "non_ictal": "Non-ictal",
    "three_way": "Three-way",
    "channel_epochs": "Channel-epochs",
}
_WITH_SYMBOLS = {
    "n": "$n$",
    "p": "$p$",
    "r": "$r$",
    "t": "$t$",
    "p_holm": "$p$ (Holm)",
    "p_max_t": "$p$ (max-$t$)",
    "p_against_line_length": "$p$ against line length",
}


def heading(name: str) -> list[str]:
    """Its text and its symbols by turns, text first. A name that a person has already styled is kept."""
    if name in _WITH_SYMBOLS:
        return _WITH_SYMBOLS[name].split("$")
    if name in _WHOLE or not re.fullmatch(r"[a-z][a-z0-9]+(_[a-z0-9]+)*", name):
        return [_WHOLE.get(name) or name.replace("_", " ")]
    words = [_WORDS.get(word, word) for word in name.split("_")]
    if len(words) > 1 and words[-1] in _UNITS and words[-2] != "per":
        words[-1] = f"({_UNITS[words[-1]]})"
    text = " ".join(words)
    return [text[0].upper() + text[1:]]
