"""What each column of an events table holds, going by its heading."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from wbench.formats.events.terms import any_of, words
from wbench.formats.events.times import SECONDS_IN, Form, zone_in

ROLES = ("onset", "end", "duration", "date", "label", "file", "patient")  # those that a catalog can name
TIMED = ROLES[:3]
NOUNS = any_of("seizure")
STARTS = any_of("start")
ENDS = any_of("end")
CLINICAL = any_of("clinical")
ELECTRICAL = any_of("electrical")

_TIME = "time|times|zeit|uhrzeit|heure|temps|hora|tiempo|ora|orario|tempo|tijd|timestamp|datetime|время"
_DATE = "date|datum|fecha|data|дата|日期"
_NAME = "name|id|nr|no|number|code|nom|nome|nombre"
# A heading's words, less those that only qualify it. The first of a role is the best.
_SPELLINGS = [
    ("onset", "onset"),
    ("onset", f"{STARTS}|beg|from|von|tmin"),
    ("duration", "duration|dur|length|dauer|duree|durata|duracion|duracao|duur|длительность"),
    ("end", "end"),
    ("end", f"{ENDS}|to|until|bis|tmax"),
    ("label", "event ?type"),
    ("label", "trial ?type"),
    ("label", "labels?"),
    ("label", "events?|ereignis|evenement|evento"),
    ("label", "type|typ|tipo|art|kind|class|classification|category"),
    ("label", "(annotation|marker|mark|event|label)s?( (type|text|name|label|description))?"),
    ("label", "description|text|beschreibung|bezeichnung|libelle"),
    ("label", "name"),
    ("label", "value"),
    ("topic", "(sleep )?stage|condition|task|stimulus|activity|art[ie]fact( type)?"),
    (
        "file",
        f"(({_NAME}) )?(edf )?(file|datei|fichier|archivo|arquivo|bestand|файл) ?({_NAME}|path)?( edf)?",
    ),
    ("file", f"(recording|record|edf|aufnahme|enregistrement|registro|registrazione) ?({_NAME})?|path"),
    (
        "patient",
        f"(({_NAME}) )?(patient|subject|participant|pat|pt|subj|sub|case|pa[cz]iente|sujet) ?({_NAME})?",
    ),
    ("is_seizure", "is ?seizure|is"),
    ("keep", "(confirmed|verified|valid(ated)?|accepted|included?|keep|use|real|true|epileptic)( .*)?"),
    ("drop", "(excluded?|rejected|discard(ed)?|ignored?|false|pnes)( .*)?"),
    ("count", "count|total|num"),
    ("half", "am pm"),
]
_QUALIFIES = re.compile(
    rf"{NOUNS}|{any_of('glue')}|{ELECTRICAL}|{CLINICAL}|{_TIME}|{_DATE}|in|at|and|clock|elapsed|relative|t|utc|gmt"
)
_FORMS = re.compile(r"\b(h{1,2}[: _]?mm[: _]?ss|hms|mm?[: _]ss|mmss|hh?[: _]mm|hhmm)\b")
_ORDINALS = {word: k for k, word in enumerate(("first", "second", "third", "fourth", "fifth"), 1)}
_GLUED = re.compile(
    rf"\b(?P<of>seizure|sz|anfalls?|eeg)?(?P<role>{STARTS}|{ENDS}|beg|dur|duration|dauer|type?|art)?"
    r"(?P<form>time|zeit|date|datum|sample|sec)?\b"
)


class Column(NamedTuple):
    role: str  # "" for one that is about something else
    rank: tuple[int, ...]  # the lowest of a role is used
    form: Form
    number: str  # of the seizure, where a row has several
    of_seizures: bool  # the heading says so
    clinical: bool


def _role(core: list[str], text: str) -> tuple[str, int]:
    timed = [word for word in core if word != "event"] or core
    for rank, (role, spelling) in enumerate(_SPELLINGS):
        if re.fullmatch(spelling, " ".join(timed if role in TIMED else core)):
            dated = re.search(rf"\b({_DATE})\b", text) and not re.search(rf"\b({_TIME})\b", text)
            return ({"onset": "date", "end": "end_date"}.get(role, role) if dated else role), rank
    if core in ([], ["event"]) and re.search(rf"\b({_TIME})\b", text):
        return "time", 0
    if core in ([], ["event"], ["recording"], ["day"]) and re.search(rf"\b({_DATE})\b", text):
        return "date", 50 if core == ["recording"] else 40
    if not core and re.fullmatch(rf"(number|no|nr|n)( of)? (seizures|crises|anfalle)|({NOUNS})", text):
        return "count" if " " in text else "flag", 0
    return "", 0


@lru_cache(maxsize=1024)
def column(heading: str) -> Column:
    lower = heading.lower().replace("time of day", "clock")
    written = _FORMS.search(lower)
    letters = re.sub("[^hms]", "", written[0]) if written else ""
    fields = "" if not letters or {"h", "s"} <= set(letters) else "hh:mm" if "h" in letters else "mm:ss"
    text = re.sub(r"(?i)time of day", "clock", re.sub(_FORMS.pattern, " ", heading, flags=re.IGNORECASE))
    text = re.sub(r"(?i)(?<=utc|gmt)[+-][\d:]+", "", text)
    # What is in brackets, or follows "from", tells the form and not the role.
    main = re.sub(
        r"[(\[].*?[)\]]|(?<=\w)[\s_]+(from|since|after|relative to|into)[\s_].*", " ", text, flags=re.I
    )
    main, every = (
        _GLUED.sub(lambda m: " ".join(filter(None, m.groupdict().values())), words(t)) for t in (main, text)
    )
    tokens = main.split()
    number = "".join(re.findall(r"\d+", re.sub(r"[(\[].*?[)\]]", "", text)))
    if len(tokens) > 1 and tokens[0] in _ORDINALS:
        number = str(_ORDINALS[tokens[0]])
        every = every.partition(" ")[2]
        tokens = tokens[1:]
    core = [
        w for w in tokens if not (_QUALIFIES.fullmatch(w) or w in SECONDS_IN or w in ("st", "nd", "rd", "th"))
    ]
    role, rank = _role(core, main)
    if re.search(r"\b(age|years?|yrs|days|months)\b", every):
        role = ""
    unit = next((SECONDS_IN[w] for w in every.split() if w in SECONDS_IN), 1.0)
    elapsed = re.search(r"\b(elapsed|relative|since|into)\b|\w from\b", every) and "midnight" not in every
    clock = "day" if re.search(r"\b(clock|uhrzeit)\b", every) else "" if elapsed else "either"
    clinical, electrical = (bool(re.search(rf"\b({kind})\b", every)) for kind in (CLINICAL, ELECTRICAL))
    order = math.isnan(unit), clinical, not electrical, clock == "day", rank
    of_seizures = re.search(rf"\b({NOUNS})\b", every) is not None
    form = Form(unit, clock, fields, utc_offset=zone_in(heading))
    return Column(role, order, form, number, of_seizures, clinical)


def columns_of(header: Sequence[str], named: Mapping[str, str]) -> list[Column]:
    """`named` gives the heading of some roles, from the catalog. It counts for a table that has one of them."""
    roles = {" ".join(heading.lower().split()): role for role, heading in named.items()}
    given = [roles.get(" ".join(heading.lower().split())) for heading in header]
    columns = [
        own._replace(role=role, number="", clinical=False)
        if role
        else own._replace(role="")
        if own.role in given
        else own
        for own, role in zip(map(column, header), given, strict=True)
    ]
    present = {own.role for own in columns}
    described = any(
        own.role == "label" and words(h) not in ("name", "value")
        for own, h in zip(columns, header, strict=True)
    )
    if "onset" not in present and (present & {"duration", "end", "date"} or described):
        # "Time" is the onset if nothing else is, and so is "Start date" if it holds the time too.
        spare = "time" if "time" in present else "date" if "end_date" in present else None
        renamed = {spare: "onset", "end_date": "end" if spare == "date" else "end_date"}
        columns = [own._replace(role=renamed.get(own.role, own.role)) for own in columns]
    return columns


def is_header(cells: Sequence[str], named: Mapping[str, str]) -> bool:
    if len(cells) > 500 or any(len(cell) > 200 for cell in cells):
        cells = [cell[:200] for cell in cells[:500]]
    roles = [own.role for own in columns_of(cells, named) if own.role]
    return "onset" in roles and len(roles) > 1 and not cells[0].startswith("# ")


def seizure_groups(columns: Sequence[Column]) -> list[dict[str, list[int]]]:
    """For each seizure that a row can hold, the columns of each role, best first."""
    seen: Counter[Column] = Counter()
    groups: dict[tuple[str, int], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for k, own in enumerate(columns):
        if own.role:
            groups[own.number, seen[own] if own.role in (*TIMED, "date") else 0][own.role].append(k)
            seen[own] += 1
    timed = [group for group in groups.values() if "onset" in group]
    shared: dict[str, list[int]] = defaultdict(list)
    for key, group in groups.items():
        for role, members in group.items() if key == ("", 0) or "onset" not in group else ():
            shared[role] += members if role not in TIMED or len(timed) == 1 else []
    return [
        {role: sorted(own, key=lambda k: columns[k].rank) for role, own in {**shared, **group}.items() if own}
        for group in timed
    ]
