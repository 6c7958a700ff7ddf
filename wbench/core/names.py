"""How one channel's label is built: a prefix, an electrode, and perhaps a second electrode or a reference."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

_ROWS = {"Fp": 2, "AF": 10, "F": 10, "FT": 10, "FC": 6, "C": 6, "T": 10, "TP": 10, "CP": 6, "P": 10, "PO": 10}
SCALP = {
    name.upper(): name
    for name in [
        *(f"{row}{place}" for row, last in _ROWS.items() for place in ["z", *range(1, last + 1)]),
        *("O1", "O2", "Oz", "O9", "O10", "Iz", "Nz", "A1", "A2", "M1", "M2"),
    ]
}
RENAMED = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_PREFIX = re.compile(r"^((EEG|POL|ECOG|SEEG|IEEG)[\s_:-]+(?=\S)|EEG(?=[A-Z]{1,2}(z|\d\d?)\b))", re.IGNORECASE)
_REFERENCE = re.compile(r"(?<=\S)\s*[-_:\s]\s*(REF\d?|LE|AVG?|AR|CAR|ORG)$", re.IGNORECASE)
_CONTACT = re.compile(r"([^\W\d_].*?)[\s_.-]*(\d+)(['’′]?)")
_SHORT_PAIR = re.compile(r"(?P<shaft>\D+)(?P<first>\d+)-(?P<second>\d+)")
_FEWEST_SHARING = 3  # channels with one reference; in a bipolar montage two chains can end on one electrode
_BETWEEN = re.compile(r"[. ]*[-–−_:/]\s*(?=[^\W\d_])")


def bare(label: str) -> str:
    """The label without its type prefix, reference suffix and padding dots."""
    label = label.strip()
    without_prefix = _PREFIX.sub("", label.rstrip(". "))
    return _REFERENCE.sub("", without_prefix).rstrip(". ") or label


def reference_suffix(label: str) -> str:
    """The REF, LE, AVG or the like that ends a label, in capitals."""
    match = _REFERENCE.search(label.strip().rstrip(". "))
    return match[1].upper() if match else ""


def has_eeg_prefix(label: str) -> bool:
    return _PREFIX.match(label.strip()) is not None


def contact(name: str) -> tuple[str, int] | None:
    """The series, in capitals, and the number of an electrode such as LTG12, LA-1, A'3 or T1a2."""
    match = None if "#" in name else _CONTACT.fullmatch(name)
    return (match[1].upper() + match[3], int(match[2])) if match else None


@lru_cache(4096)
def is_electrode(name: str) -> bool:
    return name.upper() in SCALP or contact(name) is not None


def ends(name: str) -> list[str]:
    """The electrode of a referential channel, or the two of a pair. LA-1 and RAF-A1 are single contacts."""
    for between in _BETWEEN.finditer(name):
        if is_electrode(name[: between.start()]):
            return [name[: between.start()], _PREFIX.sub("", name[between.end() :])]
    halves = [half.strip() for half in name.split("-")]
    return halves if len(halves) == 2 and not re.search(r"\d", name) else [name]


def electrodes_of(names: Sequence[str]) -> list[tuple[str, ...]]:
    """Like `ends` for all of a signal's channels, which also shows whether pairs are written short.

    LA1-2 and LA2-3 are pairs of consecutive contacts. RAF1-1 and RAF1-2 are contacts of the shaft RAF1.
    """
    matches = [_SHORT_PAIR.fullmatch(name) if len(ends(name)) == 1 else None for name in names]
    not_pairs = {
        match["shaft"] for match in matches if match and int(match["second"]) != int(match["first"]) + 1
    }
    electrodes: list[tuple[str, ...]] = []
    for name, match in zip(names, matches, strict=True):
        if match and match["shaft"] not in not_pairs:
            electrodes.append((match["shaft"] + match["first"], match["shaft"] + match["second"]))
        else:
            electrodes.append(tuple(ends(name)))
    return electrodes


def are_referential(names: Sequence[str]) -> np.ndarray:
    """Which channels are an electrode against a shared reference. None is, if most are bipolar pairs."""
    references = [electrodes[1:] for electrodes in electrodes_of(names)]
    sharing = Counter(references)
    referential = np.array(
        [not reference or sharing[reference] >= _FEWEST_SHARING for reference in references], bool
    )
    are_most = 2 * referential.sum() > len(referential)
    return referential & are_most
