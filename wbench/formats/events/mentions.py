"""What a label makes of each seizure that it names.

A word acts within its own phrase. Another phrase is a detail, unless it holds nothing but a verdict. Only a plain
denial, alarm or button makes a mention count for nothing: whatever is less plain makes it a doubt.
"""

import re
from enum import Enum, auto
from functools import lru_cache
from itertools import dropwhile
from typing import NamedTuple

from wbench.formats.events.terms import Phrase, has, is_only, phrases

NAMING = ("seizure", "named_type")
QUALIFYING = ("electrical", "clinical", "definite", "counting")
DESCRIBING = (*NAMING, *QUALIFYING, "type", "ordinal_ending", "further", "glue", "event")
_DATE = re.compile(r"\d[/.-]\d+[/.-]\d")


class Verdict(Enum):
    REPORTED = auto()
    UNSURE = auto()  # "possible seizure"
    ASIDE = auto()  # "after the seizure", "seizure pads"
    DENIED = auto()
    ALARM = auto()
    BUTTON = auto()


class Mention(NamedTuple):
    phrase: Phrase
    position: int  # of the word for a seizure
    verdict: Verdict


def _leads_to_it(before: Phrase, name: str) -> bool:
    """Whether a word of this list comes before the seizure, with only its description between them."""
    between = [*DESCRIBING, "bridge"]
    if has(before, "either"):  # "no spikes or seizures"
        between.append("other_topic")
    rest = dropwhile(lambda term: term.is_in(*between) and not term.is_in(name), reversed(before))
    return has(tuple(rest)[:1], name)


def _by_machine(before: Phrase, after: Phrase) -> Verdict | None:
    phrase = before + after
    if has(after[:1], "button") or (has(before, "button") and is_only(phrase, "button", "glue")):
        return Verdict.BUTTON
    if not has(phrase, "machine") or has(phrase, "human"):
        return None
    is_beside = _leads_to_it(before, "machine") or has(after[:1], "machine")
    if is_beside and not has(phrase, "type", "usual"):
        return Verdict.ALARM
    return Verdict.UNSURE


def _doubts_it(before: Phrase, after: Phrase) -> bool:
    if has(before, "unsure", "denial") or has(before[-1:] + after[:1], "either", "artefact"):
        return True
    # "Seizure of unclear onset" doubts only the onset.
    return any(
        term.is_in("unsure") and not has(after[k + 1 : k + 2], "aspect", "place")
        for k, term in enumerate(after)
    )


def _within_phrase(before: Phrase, after: Phrase) -> Verdict:
    if _leads_to_it(before, "denial") or has(before[-1:], "denying_prefix"):
        return Verdict.DENIED
    if has(after[:1], "denying_suffix"):
        return Verdict.DENIED
    if has(before + after, "mimic"):
        is_open = has(before + after, "unsure", "either", "denial", "denying_suffix")
        return Verdict.UNSURE if is_open else Verdict.DENIED
    if verdict := _by_machine(before, after):
        return verdict
    if _leads_to_it(before, "elsewhere") or has(after[:1], "compound") or has(before + after, "past"):
        return Verdict.ASIDE
    if _doubts_it(before, after) or has(after, "denying_suffix"):
        return Verdict.UNSURE
    return Verdict.REPORTED


def _by_other_phrase(other: Phrase, naming: Phrase) -> Verdict:
    """What one phrase makes of the seizure that another reports."""
    is_bare = is_only(naming, "seizure")
    if is_only(other, "mimic"):
        return Verdict.DENIED
    if is_only(other, "denial", "denying_suffix"):
        return Verdict.DENIED if is_bare and len(other) == 1 else Verdict.UNSURE
    if has(other, "machine") and not has(other, "human", "denial", "joiner"):
        if is_bare and is_only(other, "machine") and not is_only(other, "alarm"):
            return Verdict.ALARM
        if all(term.is_in("machine", "glue") or len(term.text) < 3 for term in other):
            return Verdict.UNSURE
        if is_bare and has(other[:1], "machine") and not has(other, "alarm"):
            return Verdict.UNSURE
    if is_only(other, "elsewhere", "past", "glue") and has(other, "elsewhere", "past"):
        return Verdict.ASIDE
    if has(other, "mimic") and not has(other, "denial", "denying_suffix"):
        return Verdict.UNSURE
    if is_only(other, "unsure", "artefact", "definite") and has(other, "unsure", "artefact"):
        return Verdict.UNSURE
    if has(other, "unsure") and has(other, "artefact", "genuine"):
        return Verdict.UNSURE
    if has(other, "denial") and is_only(other, "denial", "denying_suffix", "genuine", "seizure", "glue"):
        return Verdict.UNSURE
    return Verdict.REPORTED


def _within_label(label: str, phrase: Phrase, position: int) -> Verdict:
    before = phrase[:position]
    verdict = _within_phrase(before, phrase[position + 1 :])
    if verdict is not Verdict.REPORTED:
        return verdict
    if phrase[position].is_in("plural") and not is_only(
        before, *DESCRIBING, "usual", "bridge", "joiner", "start", "end", "reporting"
    ):
        return Verdict.ASIDE  # "admitted for seizures"
    others = [other for other in phrases(label) if other is not phrase]
    if has(phrase, "last") and (_DATE.search(label) or any(has(other, "past") for other in others)):
        return Verdict.ASIDE
    verdicts = {_by_other_phrase(other, phrase) for other in others} - {Verdict.REPORTED}
    if len(verdicts) > 1:
        return Verdict.UNSURE
    return verdicts.pop() if verdicts else Verdict.REPORTED


def _verdict(label: str, phrase: Phrase, position: int) -> Verdict:
    verdict = _within_label(label, phrase, position)
    is_confirmed = any(has(each, "genuine") and not has(each, "denial") for each in phrases(label))
    return Verdict.UNSURE if is_confirmed and verdict in (Verdict.ALARM, Verdict.BUTTON) else verdict


@lru_cache(maxsize=4096)
def mentions(label: str) -> tuple[Mention, ...]:
    return tuple(
        Mention(phrase, position, _verdict(label, phrase, position))
        for phrase in phrases(label)
        for position, term in enumerate(phrase)
        if term.is_in(*NAMING)
    )
