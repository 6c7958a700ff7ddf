"""What one label says about a seizure, in the common European languages and a few others."""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from enum import Enum, auto
from fnmatch import fnmatchcase
from functools import lru_cache
from itertools import chain, dropwhile

from wbench.formats.events.mentions import DESCRIBING, NAMING, QUALIFYING, Mention, Verdict, mentions
from wbench.formats.events.terms import LISTS, NUMBERS, Phrase, any_of, has, is_only, phrases, words


class Says(Enum):
    NOTHING = auto()
    SEIZURE = auto()  # names one: "focal seizure 2"
    NOTE = auto()  # mentions one: "ictal build-up"
    START = auto()
    MAYBE = auto()  # "seizure?"
    END = auto()
    ANY_END = auto()  # ends a seizure if one is under way: "event over"


_EDGES = ("start", "end", "start_if_last", "end_if_last")
_KNOWN_SCRIPTS = ("LATIN", "CYRILLIC", "GREEK", "CJK", "HANGUL", "HIRAGANA", "KATAKANA")
_NUMBERED = re.compile(
    rf"(?:{any_of('seizure')})[\s_#-]*(?:(?:no|nr|number)\W*)?(?P<after>\d+)"
    r"(?![\d:.]*\s*(?:[:/.]\d|hz|s\b|sec|min))|^(?P<before>\d+)(?:st|nd|rd|th|\.)\s"
)
_ONSET_AT_CONTACT = re.compile(r"(?i)onset\W*[a-z']{1,6} ?\d")


def _all_terms(label: str) -> Phrase:
    return tuple(chain.from_iterable(phrases(label)))


def _with_verdict(label: str, *verdicts: Verdict) -> list[Mention]:
    return [mention for mention in mentions(label) if mention.verdict in verdicts]


def is_clinical(label: str) -> bool:
    """Whether it times what the patient did. "EEG onset, no clinical signs" does not."""
    timing = [phrase for phrase in phrases(label) if not has(phrase[:1], "denial", "joiner", "elsewhere")]
    kinds = [term for phrase in timing for term in phrase if term.is_in("clinical", "electrical")]
    return has(tuple(kinds[:1]), "clinical")


def is_housekeeping(label: str) -> bool:
    """Whether the equipment writes such a mark by itself, so that it shows no review."""
    return words(label) in ("", *LISTS["housekeeping_alone"]) or has(_all_terms(label), "housekeeping")


def other_topic(text: str) -> str:
    """The word by which it is about something else, such as sleep or spikes. Empty if it has none."""
    return next((term.text for term in _all_terms(text) if term.is_in("other_topic")), "")


def names_seizures(text: str) -> bool:
    """Whether a file's name, a heading or a cell is about seizures."""
    is_named = bool(_with_verdict(text, Verdict.REPORTED, Verdict.UNSURE, Verdict.ALARM))
    return is_named or words(text) in LISTS["type_alone"]


def reports_seizure(label: str) -> bool:
    """Whether a note says that one is happening ("patient has a seizure"), and not only "seizure nurse rang"."""
    for phrase, position, _ in _with_verdict(label, Verdict.REPORTED):
        following = tuple(term for term in phrase[position + 1 :] if len(term.text) > 1)
        if is_only(following[:1], *DESCRIBING, "usual", "place", "reporting", "past_tense", "denying_prefix"):
            return True
        if has(phrase[:position][-1:], "type", "usual"):
            return True
    return False


def denies_seizure(label: str) -> bool:
    if mentions(label):
        return len(_with_verdict(label, Verdict.DENIED, Verdict.BUTTON)) == len(mentions(label))
    terms = _all_terms(label)
    if has(terms, "mimic", "button") or (len(terms) == 1 and has(terms, "other_topic")):
        return True
    return any(term.is_in("other_topic") and term.text.endswith("ictal") for term in terms[:1])


def is_alarm(label: str) -> bool:
    return bool(_with_verdict(label, Verdict.ALARM, Verdict.BUTTON))


def _words_before(mention: Mention) -> Phrase:
    """Nearest first, past those that give the seizure's type."""
    before = reversed(mention.phrase[: mention.position])
    return tuple(dropwhile(lambda term: term.is_in("type", "usual"), before))


def seizure_number(label: str) -> int | None:
    """As in "sz 2", "2nd seizure" and "second seizure"."""
    for mention in mentions(label):
        before = _words_before(mention)
        counts = has(before[:1], "counting") and is_only(before[1:2], "glue")
        if counts and not re.search(rf"\d\W*{before[0].text}", label.lower()):  # not "a 30 second seizure"
            return NUMBERS[before[0].text]
    found = _NUMBERED.search(label.lower())
    return int(found["after"] or found["before"]) if found else None


def _further_words(label: str) -> set[str]:
    beside = (
        _words_before(m)[:1] + m.phrase[m.position + 1 :][:1] for m in _with_verdict(label, Verdict.REPORTED)
    )
    return {term.text for terms in beside for term in terms if term.is_in("further")}


def is_another(earlier: str, later: str) -> bool:
    """Whether two labels tell their seizures apart, by number or by a word such as "another"."""
    first = seizure_number(earlier)
    second = seizure_number(later)
    if first is not None and second is not None:
        return first != second
    return bool(_further_words(later) - _further_words(earlier))


def _edge(phrase: Phrase, near: int = 0) -> Says | None:
    """What the word for a start or an end says that is nearest to this position."""
    for k in sorted(range(len(phrase)), key=lambda k: abs(k - near)):
        is_last = is_only(phrase[k + 1 :], "unsure")
        if phrase[k].is_in("start") or (is_last and phrase[k].is_in("start_if_last")):
            return Says.START
        if phrase[k].is_in("end") or (is_last and phrase[k].is_in("end_if_last")):
            return Says.END
    return None


def _edge_of(mention: Mention, label: str) -> Says | None:
    """From its own phrase, or from one that says nothing else, as in "Seizure 2: EEG end"."""
    bare = [phrase for phrase in phrases(label) if is_only(phrase, *_EDGES, *QUALIFYING, "glue")]
    edges = [_edge(mention.phrase, mention.position), *map(_edge, bare)]
    return next(filter(None, edges), None)


def _is_name(phrase: Phrase) -> bool:
    """Whether it names a seizure and says no more."""
    return all(term.is_in(*DESCRIBING, "usual") or len(term.text) == 1 for term in phrase)


def _of_reported(reported: Sequence[Mention], label: str) -> Says:
    for mention in reported:
        if edge := _edge_of(mention, label):
            return edge
    return Says.SEIZURE if any(_is_name(mention.phrase) for mention in reported) else Says.NOTE


def _as_bare_start(label: str) -> Says | None:
    """Such as "EEG onset" or "onset TT3", and not "onset of sleep"."""
    first, *details = phrases(label)
    core = tuple(dropwhile(lambda term: term.is_in(*QUALIFYING, "unsure"), first))
    rest = tuple(term for term in core[1:] if not term.is_in(*QUALIFYING, "unsure"))
    kinds = tuple(term for term in first if term.is_in("electrical", "clinical"))
    is_start = has(core[:1], "start_alone") or (has(core[:1], "start") and not is_only(kinds, "equipment"))
    if not is_start or has(rest, "other_topic", "housekeeping"):
        return None
    is_qualified = has(first, *QUALIFYING) or core[0].text == "ueo"
    is_placed = bool(_ONSET_AT_CONTACT.search(label)) or has(rest[:1], "place")
    if rest and not is_placed:
        return Says.MAYBE if kinds else None
    if details and not (is_qualified or is_placed or has(details[0][:1], "place", "joiner", *QUALIFYING)):
        return None if has(details[0], "other_topic") else Says.MAYBE
    is_unsure = has(first, "unsure") or any(is_only(detail, "unsure") for detail in details)
    return Says.MAYBE if is_unsure or has(_all_terms(label), "mimic", "machine") else Says.START


def _as_bare_end(label: str) -> Says | None:
    """Such as "EEG end", "event over" or "offset LA1", and not "end of photic"."""
    first, *details = phrases(label)
    core = [
        term for term in first if not term.is_in(*QUALIFYING, "glue", "event", "unsure") and term.text != "is"
    ]
    if (
        not core
        or not core[0].is_in("end", "end_if_last")
        or core[0].text == "off"
        or has(first, "other_topic")
    ):
        return None
    is_offset = core[0].is_in("end_alone")
    if core[1:] and not (is_offset and len(core[1].text) <= 4):
        return None
    if details and (is_only(details[0], "other_topic") or not (is_offset or len(first) > len(core))):
        return None
    return Says.END if has(first, "end_alone") else Says.ANY_END


def _is_unfamiliar(label: str) -> bool:
    unknown = [term.text for term in _all_terms(label) if not term.is_in(*NAMING) and term.text[0] == "s"]
    misspelt = difflib.get_close_matches("seizure", unknown, 1, 0.8)
    letters = words(label).replace(" ", "")
    foreign = any(not unicodedata.name(letter, "").startswith(_KNOWN_SCRIPTS) for letter in letters)
    suggested = any(has(phrase, "suggestive") and not has(phrase[:1], "denial") for phrase in phrases(label))
    return bool(misspelt or foreign or suggested)


@lru_cache(maxsize=4096)
def _built_in(label: str) -> Says:
    if not words(label):
        return Says.NOTHING
    if reported := _with_verdict(label, Verdict.REPORTED):
        return _of_reported(reported, label)
    if any(_edge_of(mention, label) is Says.END for mention in _with_verdict(label, Verdict.UNSURE)):
        return Says.END
    if _with_verdict(label, Verdict.UNSURE, Verdict.ASIDE):
        return Says.MAYBE
    if words(label) in LISTS["type_alone"]:
        return Says.MAYBE if "?" in label else Says.SEIZURE
    if edge := _as_bare_start(label) or _as_bare_end(label):
        return edge
    if is_alarm(label) or has(_all_terms(label), "mimic"):
        return Says.NOTHING
    is_type = is_only(phrases(label)[0], "type_alone", "unsure") and has(phrases(label)[0], "type_alone")
    return Says.MAYBE if is_type or _is_unfamiliar(label) else Says.NOTHING


@lru_cache(maxsize=4096)
def _by_users_labels(label: str, patterns: tuple[str, ...]) -> Says:
    terms = tuple(term for term in _all_terms(label) if term.text != "?")
    edge = _edge(terms)
    named = terms[:-1] if has(terms[-1:], *_EDGES) else terms
    stem = " ".join(term.text for term in named if not term.is_in("start", "end"))
    whole = unicodedata.normalize("NFC", label).lower()
    for pattern in (unicodedata.normalize("NFC", pattern).lower() for pattern in patterns):
        if pattern in (whole, stem) or fnmatchcase(whole, pattern) or fnmatchcase(stem, pattern):
            return edge or Says.SEIZURE
        if edge and stem == words(pattern):
            return edge
    return Says.ANY_END if terms and _as_bare_end(label) else Says.NOTHING


def says(label: str, patterns: Sequence[str] | None = None) -> Says:
    """`patterns` replace the built-in words for a seizure: whole labels, with * as a wildcard."""
    if patterns is None:
        return _built_in(re.sub(r"[1-9]\d*", "1", label))  # so that numbered marks are judged once
    return _by_users_labels(label, (patterns,) if isinstance(patterns, str) else tuple(patterns))
