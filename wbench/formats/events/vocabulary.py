"""What one label says about a seizure, in the common European languages and a few others."""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from enum import Enum, auto
from fnmatch import fnmatchcase
from functools import lru_cache


class Says(Enum):
    NOTHING = auto()
    SEIZURE = auto()  # names one: "focal seizure 2"
    NOTE = auto()  # mentions one: "ictal build-up"
    START = auto()
    MAYBE = auto()  # "seizure?"
    END = auto()
    ANY_END = auto()  # ends a seizure if one is under way: "event over"


# Patterns are for `words`: lower case, without accents, digits or punctuation.
NOUNS = (
    "sz|szs|szr|seiz|seizures?|i[ck]tale?|crises?|crisis?|criz(a|e|ei)|\\w*anfall(e|s|es|et)?|anfald|aanval(len)?|"
    "\\w*kohtau(s|ksen)|napad[uy]?|zachvatu?|roham|nobet|convuls(ions?|ione|ioni|ao|iones)|"
    "приступ[аыу]?|припад(ок|ка)|нападу?|κρισ(η|ης)|发作|發作|発作|발작"
)
STARTS = (
    "start(s|ed|ing)?|onset|begin(s|n|nt|ning)?|began|anfang|debut|inizio|inicio|comienzo|comeco|poczatek|zacatek|"
    "alku|alkaa|borja[nr]|kezdete?|inceput|начало|початок|εναρξη|开始|開始|起始|시작"
)
ENDS = (
    "end(s|ed|e|et|ing)?|offset|stop(s|p|ped|ping)?|terminat(ion|es|ed)|cease[sd]|cessation|resolve[sd]|"
    "finish(es|ed)?|fine?|fim|final|termin[eo]e?|arret|einde?|vorbei|slutt?|loppu|koniec|konec|vege|sfarsit|"
    "конец|окончание|кінець|τελος|结束|結束|終了|停止|종료"
)
ELECTRICAL = "eeg|ecog|seeg|ieeg|electrographic|electrical|electric|electrique|elektrisch|elettrico|electrico"
CLINICAL = "clinical|clin|clinique|klinisch(er?|es)?|clinic[oa]|behaviou?ral|video"
GLUE = "of|the|an?|de|du|la|le|da|do|di|della|del|des|der|van|nr?|no|number"

_TYPES = (
    "focal|aware|impaired|awareness|generali[sz]ed|absence|tonic|clonic|myoclonic|atonic|partial|simple|complex|"
    "subclinical|typical|epileptic|foc|gen|left|right|bilateral|to"
)
_QUALIFIERS = f"{ELECTRICAL}|{CLINICAL}|definite|definitive|unequivocal|clear|obvious|first|earliest|likely|z"
_COUNTING = (
    "first|premiere?|erster?|prim[ao]|primera|eerste",
    "second[ea]?|deuxieme|zweiter?|segunda|tweede",
    "third|troisieme|dritter?|terza|tercera|derde",
    *("fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth"),
)
_FURTHER = "last|another|next|new|further|again|nouvelle|derniere|letzter|weiterer|erneuter|ultima|otra|altra"
_ORDINALS = "|".join((*_COUNTING, _FURTHER, "st|nd|rd|th"))
_UNSURE = (
    "possibl[ey]|poss|probabl[ey]|suspect(ed)?|suspicio(n|us)|questionable|doubtful|uncertain|unsure|unclear|maybe|"
    "query|like|candidate|unconfirmed|verdacht|fraglich\\w*|moglich\\w*|douteuse|posible|possibile|dubbia|mogelijke?"
)
_ABBREVIATED = "gtcs?|fbtcs?|fias|(fn|gn|sp|cp|ab|tn|cn|tc|at|my)sz|tonic clonic|status epilepticus"
_SEIZURE = re.compile(
    rf"\b({NOUNS}|{_ABBREVIATED})\b|"
    r"^(focal( aware| impaired awareness)?|generali[sz]ed|absence|tonic|clonic|myoclonic|atonic)$"
)
_DENIALS = (
    "no|not|pas|sans|aucune|kein\\w*|ohne|nessuna|senza|sin|sem|nao|geen|ingen|inget|ikke|ei|brak|bez|нет|без|"
    "without|false|fausse|falsa|r o|rule out|history|hx|risk|absence of|无|非|未见"
)
_ELSEWHERE = "after|since|following|before|previous|prior|apres|avant|nach|vor|dopo|tras|после"
_NOUN = f"(({NOUNS})\\b|epileptic)"
# It denies what follows, and not what went before: "EEG seizure, no clinical seizure".
_DENIED_KIND = re.compile(
    rf"\b({_DENIALS}|{_ELSEWHERE})( ({_QUALIFIERS}|{_ORDINALS}|an?|the|de|of|to|any|evidence|signs?))* {_NOUN}.*|"
    rf"\blast( ({_QUALIFIERS}))* {_NOUN}.*\b(ago|yesterday|last|was|home)\b.*"
)
_NEGATED = re.compile(
    rf"\b(non|pre|post|inter|peri|pseudo|anti)( an?)? {_NOUN}|"
    rf"\b({NOUNS}) (frei|vrij|none|no$|alert|risk|history|medications?|meds|spect|pads?|"
    "protocol|diary|后|間欠期|间期|なし)|"
    r"\b(free|pnes|psychogen\w*|nonepileptic|non epileptic|dissociative|precautions?|"
    r"(push)?button|bouton|knopf|taste|pulsante|boton|knop)\b"
)
_MACHINE = re.compile(
    r"\b(detect(ion|ions|or|ed)?|detektion|erkennung|alarm[ae]?|allarme|probability|prediction|predicted|"
    r"forecast|auto|automatic(ally)?|automated|automatisch|persyst|algorithm)\b"
)
# These have a machine's word in them, but people write them.
_NO_MACHINE = re.compile(
    r"\b(not|no|missed by( the)?|without) (auto\w* )?(detect\w+|alarm|persyst|algorithm)\b|"
    r"\balarm (raised|pulled)\b|\bautomatic (behaviou?r|movements?)\b|"
    r"\bdetected by (the )?(nurse|staff|parents?|mother|father|tech\w*)\b"
)
# A doubt about the side or the onset is none about the seizure: "seizure, unclear onset", "seizure (left?)".
_DETAIL = "left|right|bilateral|temporal|frontal|parietal|occipital|focal|generali[sz]ed"
_UNSURE_DETAIL = re.compile(
    rf"([,;(:]| -| with| of)\s*(({_UNSURE}) ({_DETAIL}|onset|laterali\w+|locali\w+|origin|focus|side|type|previous)\b|"
    rf"({_DETAIL})( ({_DETAIL}|onset))*\s*\?)",
    re.IGNORECASE,
)
_TREATED = re.compile(r"([,;(:]| -)\s*(meds|medications?|spect|protocol)\b", re.IGNORECASE)
_START = re.compile(rf"\b({STARTS}|on$)\b")
_END = re.compile(rf"\b({ENDS}|off$|over$)\b")
_PLACES = (
    "left|right|[lr]|bilateral|generali[sz]ed|focal|diffuse|temporal|frontal|parietal|occipital|at|in|with"
)
_BARE_START = re.compile(
    rf"(({_QUALIFIERS}|{_UNSURE}) )*(onset|ueo)( ({_QUALIFIERS}))*(?P<rest> .*)?|"
    rf"(?!eeg|video)({ELECTRICAL}|{CLINICAL}) ({STARTS})|({STARTS}) (?!eeg|video)({ELECTRICAL}|{CLINICAL})"
)
_ANY_END = re.compile(
    rf"(({_QUALIFIERS}|{GLUE}|event|episode|spell|is) )*"
    rf"(({ENDS}|over)( ({_QUALIFIERS}|{GLUE}|event|episode|spell))*|offset (with|[a-z]{{1,4}})\b.*)"
)
_NAMES_ONE = re.compile(
    rf"(({NOUNS}|{_ABBREVIATED}|{_TYPES}|{_QUALIFIERS}|{_ORDINALS}|{GLUE}|event|\w)( |$))+"
)
_REPORTS = re.compile(
    rf"\b({NOUNS}|{_ABBREVIATED})( \w)?($| w | ({_TYPES}|{_QUALIFIERS}|{_PLACES}|{GLUE}|"
    r"events?|activity|pattern|rhythm|"
    r"discharges?|build\w*|spik\w*|evol\w*|from|during|while|and|noted|seen|witnessed|observed|type|"
    r"(generali|focal|fokal|partiel|parzial|parcial|epilep|ton|clon|klon|subcl|electro)\w*|"
    r"with(out)?|before|after|on|over|out|for|lasting|again|cluster|clip|hz|manual\w*|\w{3,}ed|"
    r"avec|sans|apres|pendant|mit|ohne|nach|bei|aus|im|links|rechts|gauche|droite|con|sin|senza|durante)\b)"
)
_COMPOUND = re.compile(
    rf"\b(sz|seizure|anfalls?|aanvals?|anfalds)(?=({STARTS}|{ENDS}|frei|taste|knopf|alarm)\b)"
)
_IDEOGRAMS = re.compile(
    "(发作|發作|発作|발작|开始|開始|起始|시작|结束|結束|終了|停止|종료|无|非|未见|后|间期|なし)"
)
_SUGGESTIVE = re.compile(r"\b(aura|spells?|spasms?|fit$|epileptic event|anfalls\w+)\b")
_KNOWN_SCRIPTS = (
    "LATIN",
    "CYRILLIC",
    "GREEK",
    "CJK",
    "HANGUL",
    "HIRAGANA",
    "KATAKANA",
    "MICRO",
    "MASC",
    "FEMI",
)
# Things that labs list with a start and an end, and that are no seizures.
OTHER_TOPICS = re.compile(
    r"\b(art[ie]fa[ck]t\w*|noise|bad|spikes?|ieds?|hfos?|spindles?|sleep|stages?|staging|hypnogram|stim\w*|photic|hv|"
    r"hyperventilation|baselines?|background|inter ?ictal|pre ?ictal|post ?ictal|eyes|blinks?|movements?|"
    r"detections?|predictions?|alarms?|medications?|drugs?|pnes|normal)\b"
)
_HOUSEKEEPING = re.compile(
    r"|.*\b(rec|record|recording|acquisition|segment|montage|impedance|calibration|cal|schedule|video|"
    r"filter|gain|clip|file|pause|resume|boundary|amplifier|analyzer)\b.*|a a (on|off)|start|stop|end"
)


@lru_cache(maxsize=4096)
def words(label: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", label)
    plain = "".join(c for c in unicodedata.normalize("NFKD", spaced.lower()) if not unicodedata.combining(c))
    plain = re.sub(r"\bno\b\.?(?=[\s#:]*\d+\b)", "nr", plain)  # "seizure no. 2" is no denial
    plain = _IDEOGRAMS.sub(r" \1 ", unicodedata.normalize("NFC", plain))
    return _COMPOUND.sub(r"\1 ", " ".join(re.findall(r"[^\W\d_]+", plain)))


def is_clinical(label: str) -> bool:
    return re.search(rf"\b({CLINICAL})\b", words(label)) is not None


def is_housekeeping(label: str) -> bool:
    """Whether the equipment writes such a mark by itself, so that it shows no review."""
    return _HOUSEKEEPING.fullmatch(words(label)) is not None


def names_seizures(text: str) -> bool:
    """Whether a file's name, a heading or a cell is about seizures."""
    return _SEIZURE.search(_DENIED_KIND.sub("", words(text))) is not None and not _NEGATED.search(words(text))


def reports_seizure(label: str) -> bool:
    """Whether a note says that one is happening ("patient has a seizure"), and not only "seizure clinic rang"."""
    phrases = (words(phrase) for phrase in re.split(r"[,;:(#-]", label))
    return any(_REPORTS.search(phrase) for phrase in phrases)


def denies_seizure(label: str) -> bool:
    text = words(label)
    denied = _DENIED_KIND.search(text) or _NEGATED.search(text) or OTHER_TOPICS.fullmatch(text)
    return bool(denied) and not names_seizures(label)


def seizure_number(label: str) -> int | None:
    """As in "sz 2", "2nd seizure" and "second seizure"."""
    for number, spellings in enumerate(_COUNTING, 1):
        if re.search(rf"(^|\bthe )({spellings})( ({_TYPES}))* ({NOUNS})\b", words(label)):
            return number
    found = re.search(
        rf"(?:{NOUNS})[\s_#-]*(?:(?:no|nr|number)\W*)?(?P<after>\d+)(?![\d:.]*\s*(?:[:/.]\d|hz|s\b|sec|min))|"
        rf"^(?P<before>\d+)(?:st|nd|rd|th|\.)\s",
        label.lower(),
    )
    return int(found["after"] or found["before"]) if found else None


def is_another(earlier: str, later: str) -> bool:
    """Whether two labels tell their seizures apart, by number or by a word such as "another"."""
    first = seizure_number(earlier)
    second = seizure_number(later)
    if first is not None and second is not None:
        return first != second
    further = re.search(rf"\b({_FURTHER})( ({_TYPES}))* ({NOUNS})\b|\b({NOUNS}) again", words(later))
    return further is not None and further[0] not in words(earlier)


def _edge(text: str) -> Says | None:
    starts = _START.search(text)
    ends = _END.search(text)
    return Says.START if starts else Says.END if ends else None


def _is_bare_start(label: str) -> bool:
    """Such as "EEG onset" or "onset TT3", and not "onset of sleep"."""
    match = _BARE_START.fullmatch(words(label))
    placed = re.search(r"(?i)onset\W*[a-z']{1,6} ?\d", label)
    return bool(match and (not match["rest"] or placed or re.match(rf" ({_PLACES})\b", match["rest"])))


def _is_unfamiliar(label: str) -> bool:
    misspelt = difflib.get_close_matches("seizure", [w for w in words(label).split() if w[0] == "s"], 1, 0.8)
    foreign = any(
        c.isalpha() and not unicodedata.name(c, "").startswith(_KNOWN_SCRIPTS) for c in words(label)
    )
    return bool(misspelt or foreign or _SUGGESTIVE.search(words(label)))


@lru_cache(maxsize=4096)
def _built_in(label: str) -> Says:
    if names_seizures(rest := _TREATED.sub(",", _UNSURE_DETAIL.sub(",", label))):
        label = rest
    text = words(label)
    if re.fullmatch(rf"(previous|prior) ({NOUNS})", text):
        return Says.MAYBE
    if _MACHINE.search(_NO_MACHINE.sub("", text)) or denies_seizure(label):
        return Says.NOTHING
    dated = re.search(r"\blast\b.*\d[/.-]\d+[/.-]\d", label.lower())
    unsure = "?" in label or dated or re.search(rf"\b({_UNSURE})\b", text)
    if names_seizures(label):
        edge = _edge(_DENIED_KIND.sub("", text).strip())
        named = Says.SEIZURE if _NAMES_ONE.fullmatch(text) else Says.NOTE
        return edge if edge is Says.END else Says.MAYBE if unsure else edge or named
    if _is_bare_start(label) and not OTHER_TOPICS.search(text):
        return Says.MAYBE if unsure else Says.START
    if _ANY_END.fullmatch(text) and not OTHER_TOPICS.search(text):
        return Says.END if re.search(r"\b(offset|electrographic)\b", text) else Says.ANY_END
    return Says.MAYBE if _is_unfamiliar(label) else Says.NOTHING


@lru_cache(maxsize=4096)
def _says(label: str, patterns: tuple[str, ...]) -> Says:
    text = words(label)
    stem = " ".join(_END.sub("", _START.sub("", text)).split())
    for pattern in (unicodedata.normalize("NFC", pattern).lower() for pattern in patterns):
        whole = unicodedata.normalize("NFC", label).lower()
        if pattern in (whole, stem) or fnmatchcase(whole, pattern) or fnmatchcase(stem, pattern):
            return _edge(text) or Says.SEIZURE
        if _edge(text) and stem == words(pattern):
            return _edge(text) or Says.SEIZURE
    return Says.ANY_END if _ANY_END.fullmatch(text) else Says.NOTHING


def says(label: str, patterns: Sequence[str] | None = None) -> Says:
    """`patterns` replace the built-in words for a seizure: whole labels, with * as a wildcard."""
    if patterns is None:
        return _built_in(re.sub(r"\d+", "1", label))  # so that numbered marks are judged once
    return _says(label, (patterns,) if isinstance(patterns, str) else tuple(patterns))
