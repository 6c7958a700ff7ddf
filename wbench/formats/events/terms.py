"""Text as words, and as phrases of the terms that word_lists.toml knows."""

import re
import tomllib
import unicodedata
from collections import defaultdict
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple


class Term(NamedTuple):
    """A word, or several that are listed together."""

    text: str
    lists: frozenset[str]

    def is_in(self, *lists: str) -> bool:
        return not self.lists.isdisjoint(lists)


Phrase = tuple[Term, ...]


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.lower())
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


def _entries(text: str) -> list[str]:
    return [" ".join(entry.split()) for entry in _plain(text).split(",")]


_WRITTEN = tomllib.loads(Path(__file__).with_name("word_lists.toml").read_text(encoding="utf-8"))
NUMBERS = {word: k for k, line in enumerate(_WRITTEN["counting"], 1) for word in _entries(line)}
LISTS = {name: list(NUMBERS) if name == "counting" else _entries(text) for name, text in _WRITTEN.items()}
_LISTS_OF = defaultdict[str, set[str]](set)
for _name, _listed in LISTS.items():
    for _entry in _listed:
        _LISTS_OF[_entry].add(_name)
_LONGEST = max(len(entry.split()) for entry in _LISTS_OF)
# Chinese, Japanese and Korean put no space around a word.
_UNSPACED = [entry for entry in _LISTS_OF if unicodedata.east_asian_width(entry[0]) == "W"]
_IDEOGRAMS = re.compile("|".join(sorted(_UNSPACED, key=len, reverse=True)))
_SECOND_PARTS = {"start", "end", "denying_suffix", "compound", "button", "machine"}
_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")
_NUMBER_SIGN = re.compile(r"(?i)(?<![a-z])no\b\.?(?=[\s#:]*\d+\b)")  # "seizure no. 2" is no denial
_ZERO = re.compile(r"(?<==)\s*0$|^0 (?=[a-z]+s\b)")  # "seizure=0", "0 seizures"
_PUNCTUATION = re.compile(r"[,;:()\[\]|!=\n–—、。]|\s-|-\s|--|->|(?<=[^\W\d]{5})\.\s|(?<=\?)\s")


def any_of(name: str) -> str:
    """A list as part of a regular expression, to be matched against `words`."""
    return "|".join(re.escape(entry).replace(r"\*", r"\w*") for entry in LISTS[name])


def _parts(word: str) -> list[str]:
    for first in LISTS["compounding"]:
        second = word.removeprefix(first)
        if second != word and _SECOND_PARTS & _LISTS_OF.get(second, set()):
            return [first, second]
    return [word]


def _tokens(text: str) -> list[str]:
    """Its words and question marks."""
    spaced = _IDEOGRAMS.sub(r" \g<0> ", _plain(_CAMEL_CASE.sub(" ", _NUMBER_SIGN.sub("nr", text))))
    return [part for word in re.findall(r"[^\W\d_]+|\?", spaced) for part in _parts(word)]


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    """In lower case, without accents, digits or punctuation."""
    return " ".join(token for token in _tokens(text) if token != "?")


@lru_cache(maxsize=4096)
def _term(text: str) -> Term:
    lists = set(_LISTS_OF.get(text, ()))
    if " " not in text and "mimic" not in lists:
        for cut in range(1, min(len(text), 30) + 1):
            lists |= _LISTS_OF.get(f"{text[:cut]}*", set()) | _LISTS_OF.get(f"*{text[-cut:]}", set())
    if lists & {"seizure", "other_topic"}:  # it is known for what it is
        lists.discard("suggestive")
    return Term(text, frozenset(lists))


def _terms(text: str) -> list[Term]:
    tokens = _tokens(text)
    found = []
    k = 0
    while k < len(tokens):
        runs = (tokens[k : k + length] for length in range(_LONGEST, 1, -1))
        run = next((run for run in runs if " ".join(run) in _LISTS_OF), tokens[k : k + 1])
        found.append(_term(" ".join(run)))
        k += len(run)
    return found


def has(phrase: Phrase, *lists: str) -> bool:
    return any(term.is_in(*lists) for term in phrase)


def is_only(phrase: Phrase, *lists: str) -> bool:
    return all(term.is_in(*lists) for term in phrase)


@lru_cache(maxsize=4096)
def phrases(label: str) -> tuple[Phrase, ...]:
    """Cut at punctuation, before a word such as "with", and where a denial or an "after" follows a seizure."""
    found: list[list[Term]] = []
    text = _NUMBER_SIGN.sub("nr", unicodedata.normalize("NFKC", label))
    for part in _PUNCTUATION.split(_ZERO.sub("zero ", text).replace(" + ", " and ")):
        found.append([])
        named = False
        for term in _terms(part):
            turns = term.is_in("denial", "elsewhere") and not term.is_in("compound", "denying_suffix")
            if term.is_in("joiner") or (named and turns):
                found.append([])
                named = False
            found[-1].append(term)
            named = named or term.is_in("seizure", "named_type")
    return tuple(tuple(phrase) for phrase in found if phrase)
