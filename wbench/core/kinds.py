"""Which channels are scalp electrodes, intracranial contacts or something else, and so what each is called.

One label cannot tell: C3 is on the scalp beside Cz and F3, but a contact in a grid C1..C64.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from wbench.core.names import RENAMED, SCALP, bare, contact, ends

ON_SCALP, CONTACT, OTHER = KINDS = "scalp", "contact", "other"

_NEVER_EEG = re.compile(
    r"e[ck]g|emg|eog|s[ap]o2|pulse|pleth|photic|status|trig|marker|annotation|"
    r"^(resp|thor|abd|chest|chin|snore|airflow|flow|nasal|temp(?!.*\d)|gsr|e?t?co2|heart|beat|event|stim|ergo|"
    r"exg|del[dgt]|tibial|masset|biceps|bursts|suppr|"
    r"battery|accel|gyro|ref_eeg|mkr|patient ?event|\$)|"
    r"^(position|osat|ref|gnd|n/a|[hv]eo|(dc|aux|sti|din|mark) ?\d+)($|[\s_-])",
    re.IGNORECASE,
)
_UNLESS_A_SHAFT = re.compile(
    r"(hr|pr|mk|mark|ibi|plet|pho|ppg|oxy|pos|loc|roc|luc|rlc|vns)($|[\s_-])", re.IGNORECASE
)
_LIMB = re.compile(r"([lr]|left|right)?[ _-]?(legs?|limb)[ _-]?[lr]?(?![a-z])", re.IGNORECASE)
_SPARE_INPUTS = {
    "X",
    "E",
    "EX",
    "BP",
    "BIP",
    "CH",
    "CHAN",
    "CHANNEL",
    "DIF",
    "MISC",
    "IN",
    "EEG",
    "POL",
    "REF",
}
_TEN_FIVE = re.compile(
    r"(AFP|AFF|FF[CT]|FCC|FTT|CCP|TTP|CPP|TPP|PPO|POO|OI|I|CB)(Z|\d\d?H?)|[A-Z]{1,2}\d\d?H"
)
# The numbers that each row has in a clinical set of electrodes.
_CLINICAL = {"FP": {1, 2}, "F": {3, 4, 7, 8, 9, 10}, "C": {3, 4}, "P": {3, 4, 7, 8, 9, 10}, "O": {1, 2}}
_CLINICAL |= {"T": set(range(3, 11)), "FT": {9, 10}, "TP": {9, 10}, "A": {1, 2}, "M": {1, 2}}
_SCALP_ROWS = {found[0] for name in SCALP if (found := contact(name))}
_POLES = {"FP1", "FP2", "O1", "O2"}
_TEN_TWENTY = _POLES | {
    "F7",
    "F3",
    "FZ",
    "F4",
    "F8",
    "T7",
    "C3",
    "CZ",
    "C4",
    "T8",
    "P7",
    "P3",
    "PZ",
    "P4",
    "P8",
}
_LOWEST_RING = re.compile(r"(F|FT|T|TP|P|PO)1[12]")  # of some caps, below the 10-10 system's
_PLAIN_NUMBER = r"[A-Z]+[1-9]\d*"
_PADDED_NUMBER = r"[A-Z]+0\d"
# ANT's equidistant caps: a midline Z, and rows to its left and right. The number may come first.
_EQUIDISTANT = re.compile(r"\d*(?P<row>Z|LL?|RR?|[LR][A-G])\d*")
_MOST_STRAYS = 0.1  # the share of other names that a cap's own may have among them
_BANK = 32  # electrodes under each letter of a BioSemi cap

Series = Mapping[str, list[int]]


class Identity(NamedTuple):
    name: str
    kind: str
    is_eeg: bool  # False for ECG, status and the like. A spare input is `other`, but may hold EEG


def _series(electrodes: Sequence[str]) -> Series:
    """The numbers that each row or shaft has, in the order given."""
    numbers = defaultdict(list)
    for row, number in filter(None, map(contact, electrodes)):
        numbers[row].append(number)
    return numbers


def _matching(pattern: str, electrodes: Sequence[str]) -> list[str]:
    return [name for name in electrodes if re.fullmatch(pattern, name)]


def _has_shafts(electrodes: Sequence[str], lookalikes: Series, leads: set[str], dense: bool) -> bool:
    """Whether some series can only be a shaft, strip or grid.

    `leads` are the names that the scalp has too, and `lookalikes` their series. A `dense` cap has four or more
    electrodes on the midline.
    """
    others = _series([name for name in electrodes if name not in leads])
    for row, numbers in others.items():
        is_spare = row in _SPARE_INPUTS and len(leads) >= 8
        if not is_spare and len(numbers) + len(lookalikes.get(row, [])) >= 3:
            return True

    # A cap lists a row from left to right (C3 C1 C2 C4), and a shaft counts.
    counting = [
        row for row, numbers in lookalikes.items() if [k for k in numbers if k < 4] in ([1, 2, 3], [3, 2, 1])
    ]
    if not any(name.startswith("FP") or name.endswith("Z") for name in leads):
        return bool(counting)
    to_four = [row for row in counting if lookalikes[row][:4] == [1, 2, 3, 4]]
    no_midline = [row for row in counting if f"{row}Z" not in leads and (row != "T" or 7 in lookalikes[row])]
    return not dense and (len(to_four) > 1 or bool(no_midline))


def _shaft_rows(electrodes: Sequence[str], lookalikes: Series, leads: set[str], dense: bool) -> set[str]:
    """Among contacts, the rows of the scalp's names that are shafts too."""
    beyond_scalp = _series([name for name in _matching(_PLAIN_NUMBER, electrodes) if name not in leads])
    padded = _series(_matching(_PADDED_NUMBER, electrodes))
    rows = set(beyond_scalp) - set(padded)  # beside C01..C12, a plain C3 is not one of them
    for row, numbers in lookalikes.items():
        is_unusual = len(numbers) > 1 and not set(numbers) <= _CLINICAL.get(row, set())
        if is_unusual and not dense and row != "T" and row not in padded:
            rows.add(row)

    # T1 to T10 are all on the scalp in some system, so the row T is judged by the company that it keeps.
    temporal = set(lookalikes.get("T", []))
    company = sum(len(numbers) for row, numbers in lookalikes.items() if row not in (*rows, "T"))
    usual_company = 8 if temporal & {1, 2} else 4
    three_in_a_row = any({k, k + 1, k + 2} <= temporal for k in temporal)
    if three_in_a_row and ({1, 3, 7} <= temporal or company < usual_company):
        rows.add("T")
    return rows


def _is_cap(lookalikes: Series, electrodes: Sequence[str]) -> bool:
    """Whether most of the 10-20 system is there, and not just shafts called F, C, P, T, FP and O."""
    poles = [name for name in _POLES & set(electrodes) if f"{name[:-1]}3" not in electrodes]
    places = {RENAMED.get(name, name) for name in electrodes} & _TEN_TWENTY
    return len(poles) >= 2 and len(places) >= 14 and not {1, 3, 7} <= set(lookalikes.get("T", []))


def _shafts_beside_a_cap(listed: Sequence[str], leads: set[str], dense: bool) -> tuple[set[str], bool]:
    """The rows of the cap's names that are shafts too, and whether there is any shaft at all."""
    others = _series([name for name in dict.fromkeys(listed) if name not in leads])
    implanted = sum(
        len(numbers) for row, numbers in others.items() if len(numbers) >= 4 and row not in _SPARE_INPUTS
    )
    mostly_implanted = implanted > len(_TEN_TWENTY) and not dense
    plain = _series(_matching(_PLAIN_NUMBER, listed))
    padded = _series(_matching(_PADDED_NUMBER, listed))
    rows = set()
    for row in (_SCALP_ROWS & plain.keys()) - padded.keys():
        numbers = [number for number, _ in groupby(plain[row])]
        starts_of_four = {k for j, k in enumerate(numbers) if numbers[j : j + 4] == [k, k + 1, k + 2, k + 3]}
        leaves_the_scalp = any(f"{row}{k + 3}" not in leads for k in starts_of_four)
        counts_from_one = 1 in starts_of_four and row != "T"
        listed_twice = len(numbers) - len(set(numbers)) >= 2 and implanted
        if leaves_the_scalp or (counts_from_one and (listed_twice or mostly_implanted)):
            rows.add(row)
    return rows, bool(rows or implanted)


def _is_banked(electrodes: Sequence[str], biosemi: bool) -> bool:
    """A1..A32, B1..B32 and so on. Fewer than four banks may be grids, unless BioSemi's extra inputs are there."""
    banks = {row: numbers for row, numbers in _series(electrodes).items() if len(numbers) > 2}
    in_order = "".join(sorted(banks)) == "ABCDEFGH"[: len(banks)]
    full = all(len(numbers) >= _BANK - 4 and max(numbers) <= _BANK for numbers in banks.values())
    return in_order and full and len(banks) >= (1 if biosemi else 4)


def _has_few_strays(on_cap: Collection[str], electrodes: Sequence[str]) -> bool:
    """Whether hardly any other name could be a contact's, and those form no shaft."""
    others = _series([name for name in electrodes if name not in on_cap and name not in SCALP])
    sizes = [len(numbers) for row, numbers in others.items() if row not in _SPARE_INPUTS]
    return sum(sizes) <= _MOST_STRAYS * len(on_cap) and max(sizes, default=0) < 4


def _equidistant_cap(electrodes: Sequence[str]) -> set[str]:
    """Its electrodes, or none. Shafts are often called LA and RB too, but not beside a Z, an L and an R."""
    rows = {name: match["row"] for name in electrodes if (match := _EQUIDISTANT.fullmatch(name))}
    sizes = Counter(rows.values())
    has_rows = all(sizes[row] >= 2 for row in ("Z", "L", "R", "LB", "RB"))
    return {*rows, "LM", "RM"} if has_rows and _has_few_strays(rows, electrodes) else set()


def _geodesic_net(electrodes: Sequence[str]) -> set[str]:
    """Its electrodes E1, E2 and so on, or none."""
    numbered = set(_matching(r"E\d+", electrodes))
    return numbered if len(numbered) >= 32 and _has_few_strays(numbered, electrodes) else set()


def _electrode_kinds(listed: Sequence[str], biosemi: bool) -> dict[str, str]:
    """The kind of each of these electrodes, which are in capitals and in the file's order, with repeats."""
    electrodes = list(dict.fromkeys(listed))
    if _is_banked(electrodes, biosemi):
        on_cap = {*SCALP, *_matching(r"[A-H]\d+", electrodes)}
        return {name: ON_SCALP if name in on_cap else OTHER for name in electrodes}

    if equidistant := _equidistant_cap(electrodes):
        return {name: ON_SCALP if name in equidistant or name in SCALP else OTHER for name in electrodes}

    only_numbered = set(_matching(r"\d+", electrodes))
    if len(only_numbered) >= 16 and _has_few_strays(only_numbered, electrodes):
        return {name: ON_SCALP if name in SCALP else OTHER for name in electrodes}

    dense = sum(name in SCALP and name.endswith("Z") for name in electrodes) >= 4
    leads = {name for name in electrodes if name in SCALP or (dense and _TEN_FIVE.fullmatch(name))}
    lookalikes = _series([name for name in electrodes if name in leads])
    leads.update(_geodesic_net(electrodes))
    if _is_cap(lookalikes, electrodes):
        leads.update(filter(_LOWEST_RING.fullmatch, electrodes))
        shafts, implanted = _shafts_beside_a_cap(listed, leads, dense)
    else:
        shafts = _shaft_rows(electrodes, lookalikes, leads, dense)
        implanted = _has_shafts(electrodes, lookalikes, leads, dense)

    def without_implant(name: str) -> str:
        if name in leads:
            return ON_SCALP
        return CONTACT if contact(name) and not leads else OTHER

    def with_implant(name: str) -> str:
        row, number = contact(name) or ("", 0)
        follows_padded = number >= 10 and f"{row}09" in electrodes  # F10 after F01..F09
        if name in leads and row not in shafts and not follows_padded:
            return ON_SCALP
        return OTHER if row in ("", "REF") else CONTACT

    kind_of = with_implant if implanted else without_implant
    return {name: kind_of(name) for name in electrodes}


def _auxiliary(names: Sequence[str]) -> list[bool]:
    """Which names are those of ECG, status and the like. A shaft may be called HR or LEG."""
    series = _series([ends(name)[0] for name in names])

    def is_auxiliary(name: str) -> bool:
        row, _ = contact(ends(name)[0]) or ("", 0)
        size = len(series.get(row, []))
        is_limb = _LIMB.match(name) and size <= 4
        is_sensor = _UNLESS_A_SHAFT.match(name) and size < 3
        return bool(_NEVER_EEG.search(name) or is_limb or is_sensor)

    return [is_auxiliary(name) for name in names]


def _with_letter_o(names: list[str]) -> list[str]:
    """On a scalp that lacks O1 or O2, 01 and 02 are those, unless channels are simply numbered."""
    pieces = {piece.upper() for name in names for piece in name.split("-")}
    if len(pieces & SCALP.keys()) < 8 or "03" in pieces:
        return names
    mend = {f"0{k}": f"O{k}" for k in (1, 2) if f"O{k}" not in pieces}
    mended = ["-".join(mend.get(piece, piece) for piece in name.split("-")) for name in names]
    return [new if ends(new)[0].upper() in SCALP else old for old, new in zip(names, mended, strict=True)]


def _twins_on_the_scalp(names: Sequence[str], kinds: list[str]) -> None:
    """Of two channels called C3, the one that stands outside the shaft C is a scalp lead. This changes `kinds`."""
    upper = [name.upper() for name in names]

    def neighbours_in_shaft(k: int) -> int:
        row, number = contact(upper[k]) or ("", 0)
        steps = [step for step in (-2, -1, 1, 2) if 0 <= k + step < len(upper)]
        return sum(contact(upper[k + step]) == (row, number + step) for step in steps)

    for k, name in enumerate(upper):
        if kinds[k] != CONTACT or name not in SCALP:
            continue
        twins = [j for j, other in enumerate(upper) if other == name]
        if any(neighbours_in_shaft(twin) > neighbours_in_shaft(k) for twin in twins):
            kinds[k] = ON_SCALP


def _standard_name(name: str, renamed: Mapping[str, str]) -> str:
    electrodes = ends(name)
    if electrodes[0].upper() not in SCALP:
        return name
    return "-".join(renamed.get(end.upper()) or SCALP.get(end.upper(), end) for end in electrodes)


def identify(labels: Sequence[str], stated: Sequence[str] | None = None) -> list[Identity]:
    """Each channel's standard name and kind. `stated` gives a kind that is known already, or "".

    On the scalp `EEG FP1-REF` is Fp1 and `T3_T5` is T7-P7. Contacts keep their names.
    """
    names = _with_letter_o([bare(label) for label in labels])
    stated = stated or [""] * len(labels)
    auxiliary = [
        kind == OTHER if kind else guess for kind, guess in zip(stated, _auxiliary(names), strict=True)
    ]
    electrodes = [[end.upper() for end in ends(name)] for name in names]
    channels = list(zip(electrodes, auxiliary, strict=True))

    is_biosemi = any(re.fullmatch(r"(?i)exg\d|status", name) for name in names)
    guessed = _electrode_kinds([end for both, is_aux in channels if not is_aux for end in both], is_biosemi)
    kinds = [OTHER if is_aux else guessed[both[0]] for both, is_aux in channels]
    _twins_on_the_scalp(names, kinds)
    kinds = [known or kind for known, kind in zip(stated, kinds, strict=True)]

    single = {both[0] for both in electrodes if len(both) == 1}
    renamed = {old: new for old, new in RENAMED.items() if not {old, new} <= single}  # beside P7, T5 stays T5
    return [
        Identity(name if kind == CONTACT else _standard_name(name, renamed), kind, is_eeg=not is_aux)
        for name, kind, is_aux in zip(names, kinds, auxiliary, strict=True)
    ]


def find_channel(wanted: str, names: Sequence[str], labels: Sequence[str]) -> list[int]:
    """The positions that a user's spelling means: a name, a label, or another spelling of either."""
    for spelling in (str(wanted), bare(str(wanted))):
        for column in (names, labels, [bare(label) for label in labels]):
            found = [k for k, text in enumerate(column) if text.lower() == spelling.lower()]
            if found:
                return found
    standard = identify([str(wanted)])[0].name
    found = [k for k, name in enumerate(names) if name == standard]
    if found and identify(names)[found[0]].kind == ON_SCALP:  # T3 is never the contact T7
        return found
    return []
