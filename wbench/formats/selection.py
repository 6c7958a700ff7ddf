"""Which of a file's channels are EEG, what they are called, and how they become microvolts."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from wbench.core.english import listing
from wbench.core.errors import InputError, unknown
from wbench.core.kinds import CONTACT, ON_SCALP, OTHER, Identity, find_channel, identify
from wbench.core.names import bare, contact, ends, has_eeg_prefix, is_electrode
from wbench.formats.source import Channel, Source

_TYPES = {"": "", "eeg": ON_SCALP, "ecog": CONTACT, "seeg": CONTACT, "dbs": CONTACT, "ieeg": CONTACT}
# Lower-cased. The micro sign comes in UTF-8, Latin-1, DOS, Shift JIS, or lost.
_PREFIXES = {1.0: "u µ μ âµ î¼ æ ƒê ? \ufffd micro", 1e3: "m milli", 1e-3: "n nano"}
_MICROVOLTS = {prefix: factor for factor, prefixes in _PREFIXES.items() for prefix in prefixes.split()}


@dataclass(frozen=True)
class Selection:
    picks: list[int]
    names: list[str]
    kinds: list[str]
    factors: list[float]
    left_out: list[str]
    repairs: list[str]


def microvolts(unit: str) -> float | None:
    """Microvolts in one of this unit, or None if it is not a voltage."""
    match = re.fullmatch(r"(.*?)\s*v(olts?)?", unit.strip().strip("[]()").lower())
    return None if not match else _MICROVOLTS.get(match[1]) if match[1] else 1e6


def _is_blank(unit: str) -> bool:
    return unit.strip().lower() in ("", "n/a", "-", "?")


def named_by(pattern: str, names: Sequence[str], labels: Sequence[str]) -> list[int]:
    """The channels that a name, or a pattern such as LA*, means."""
    spellings = enumerate(zip(names, map(bare, labels), strict=True))
    matching = [k for k, own in spellings if any(fnmatchcase(text.lower(), pattern.lower()) for text in own)]
    return find_channel(pattern, names, labels) or matching


def _stated_kinds(channels: Sequence[Channel], guessed: Sequence[Identity], repairs: list[str]) -> list[str]:
    """The kinds that the file or its sidecar gives. One type given to everything does not outweigh the names."""
    stated = [_TYPES.get(channel.kind, OTHER) for channel in channels]
    blanket = len({ON_SCALP, CONTACT} & set(stated)) == 1
    midline = any(own.kind == ON_SCALP and own.name.endswith("z") for own in guessed)
    shafts = {contact(ends(own.name)[0]) for own in guessed if own.kind == CONTACT}
    implanted = len({found[0] for found in shafts if found}) > 1 and midline
    doubted = []
    for k, (kind, own) in enumerate(zip(stated, guessed, strict=True)):
        lead = blanket and midline and (kind, own.kind) == (CONTACT, ON_SCALP)
        deep = blanket and implanted and (kind, own.kind) == (ON_SCALP, CONTACT)
        if lead or deep or (kind in (ON_SCALP, CONTACT) and re.match(r"(?i)e[ck]g|emg|eog", own.name)):
            stated[k] = ""
            doubted += [] if channels[k].bad else [channels[k].label]
    if doubted:
        repairs.append(f"went by the names of {listing(doubted)}, and not by their stated type")
    return stated


def _identities(
    channels: Sequence[Channel], given: Mapping[str, Sequence[str]], repairs: list[str]
) -> tuple[list[Identity], list[str]]:
    """What each channel is, and its kind where that was not guessed. `given` has the catalog's, which decide."""
    labels = [channel.label for channel in channels]
    guessed = identify(labels)
    stated = _stated_kinds(channels, guessed, repairs)
    rules = [(pattern, kind) for kind, patterns in given.items() for pattern in patterns]
    for pattern, kind in sorted(
        rules, key=lambda rule: ("*" not in rule[0], len(rule[0]))
    ):  # the narrowest last
        for k in named_by(pattern, [own.name for own in guessed], labels):
            if guessed[k].is_eeg or pattern != "*":
                stated[k] = kind
    return identify(labels, stated), stated


def _why_not_eeg(channel: Channel, own: Identity, *, needs_prefix: bool, has_units: bool) -> str | None:
    electrode = is_electrode(ends(own.name)[0])
    if not re.search(r"\w", own.name) or re.fullmatch(r"--?\d", own.name):  # MNE numbers repeated dashes
        return "placeholder"
    if not own.is_eeg:
        return "not EEG"
    if needs_prefix and not (has_eeg_prefix(channel.label) or electrode):
        return "not labelled as EEG"
    if channel.bad:
        return "marked bad"
    if not channel.calibrated:
        return "uncalibrated"
    known = _is_blank(channel.unit) or microvolts(channel.unit) is not None
    return None if known or (has_units and electrode) else f"unit {channel.unit!r}"


def _automatic(
    source: Source, identities: list[Identity], stated: list[str], has_units: bool, bad: set[int]
) -> dict[int, str]:
    """The reason for leaving out each channel that is left out."""
    channels = source.channels
    names = [own.name for own in identities]
    typed = sum(has_eeg_prefix(channel.label) for channel in channels) * 2 > len(channels)
    reasons = {
        k: _why_not_eeg(c, identities[k], needs_prefix=typed and not stated[k], has_units=has_units)
        for k, c in enumerate(channels)
    }
    out = {k: reason for k, reason in reasons.items() if reason} | dict.fromkeys(bad, "marked bad")
    rates = Counter(channel.sfreq for k, channel in enumerate(channels) if k not in out)
    sfreq = max(rates, key=lambda rate: (rates[rate], rate), default=0)
    seen: dict[str, list[int]] = {}
    for k, channel in enumerate(channels):
        if k in out:
            continue
        if channel.sfreq != sfreq:
            out[k] = f"sampled at {channel.sfreq:g} Hz, not {sfreq:g}"
        elif any(source.identical(j, k) for j in seen.setdefault(names[k], [])):
            out[k] = "an exact copy"
        else:
            seen[names[k]].append(k)
    return out


def _numbered(identities: Sequence[Identity]) -> list[str]:
    """Names made distinct: the second F1 is F1#2. A contact comes before a scalp lead of its name."""
    seen: Counter[str] = Counter()
    numbered = [own.name for own in identities]
    for k in sorted(range(len(numbered)), key=lambda k: identities[k].kind != CONTACT):
        seen[name := numbered[k]] += 1
        numbered[k] = name if seen[name] == 1 else f"{name}#{seen[name]}"
    return numbered


def _asked_for(source: Source, names: list[str], wanted: Sequence[str]) -> list[int]:
    labels = [channel.label for channel in source.channels]
    picks = []
    for name in [wanted] if isinstance(wanted, str) else wanted:
        if not (found := find_channel(name, names, labels)):
            raise InputError(unknown("channel", name, names))
        if not source.channels[found[0]].calibrated:
            raise InputError(f"Channel {name!r} is uncalibrated, so its values are unknown. Leave it out.")
        picks.append(found[0])
    rates = {source.channels[k].sfreq: names[k] for k in picks}
    if len(rates) != 1:
        found_rates = listing(f"{name} at {rate:g} Hz" for rate, name in rates.items()) or "no channel"
        raise InputError(f"channels must share one rate, got {found_rates}. Open them separately.")
    return list(dict.fromkeys(picks))


def _factors(channels: Sequence[Channel], units: str | None, repairs: list[str]) -> list[float]:
    given = None if units is None else microvolts(str(units))
    if units is not None and given is None:
        raise InputError(f"units must be uV, mV, V or nV, got {units!r}.")
    own = [microvolts(channel.unit) for channel in channels]
    unstated = [channel for channel, factor in zip(channels, own, strict=True) if factor is None]
    if given is None and (blank := [c.label for c in unstated if _is_blank(c.unit)]):
        repairs.append(f"no unit for {listing(blank, 4)}; took microvolts (pass units= if that is wrong)")
    if given is None and (other := [f"{c.label} ({c.unit})" for c in unstated if not _is_blank(c.unit)]):
        repairs.append(f"{listing(other, 4)} kept in the file's unit, which is not a voltage")
    if given is not None and not unstated and set(own) != {given}:
        repairs.append(f"units={units!r} was not used, because the file states every channel's unit")
    return [factor or given or 1.0 for factor in own]


def select_channels(
    source: Source,
    wanted: Sequence[str] | None,
    units: str | None,
    bad: Sequence[str] = (),
    kinds: Mapping[str, Sequence[str]] | None = None,
) -> Selection:
    repairs: list[str] = []
    identities, stated = _identities(source.channels, kinds or {}, repairs)
    labels = [channel.label for channel in source.channels]
    names = [own.name for own in identities]
    if wanted is None:
        marked = {k for name in bad for k in named_by(name, names, labels)}
        out = _automatic(source, identities, stated, units is not None, marked)
        picks = [k for k in range(len(labels)) if k not in out]
        kept = _numbered([identities[k] for k in picks])
    else:
        names = _numbered(identities)
        out = {}
        picks = _asked_for(source, names, wanted)
        kept = [names[k] for k in picks]
    left_out = {k: f"{labels[k] or 'unnamed'} ({out[k]})" for k in sorted(out)}
    if not picks:
        raise InputError(
            f"It has no EEG channel. Left out: {listing(left_out.values())}. "
            "Name any that you want with channels=, and their unit with units=."
        )
    expected = ("not EEG", "not labelled as EEG", "marked bad")
    if surprising := [text for k, text in left_out.items() if out[k] not in expected]:
        repairs.append(f"left out {listing(surprising)}")
    if repeats := [new for k, new in zip(picks, kept, strict=True) if new != names[k]]:
        repairs.append(f"different channels share a name; the later ones are {listing(repeats)}")
    factors = _factors([source.channels[k] for k in picks], units, repairs)
    return Selection(
        picks, kept, [identities[k].kind for k in picks], factors, list(left_out.values()), repairs
    )
