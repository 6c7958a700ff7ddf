"""What data_catalog.yaml may say, and errors that name the key at fault."""

import re
from pathlib import Path
from typing import Any, Literal

import yaml
from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from wbench.core.errors import InputError, unknown
from wbench.formats.selection import microvolts
from wbench.formats.text import read_text

FORMAT_VERSION = 1
_MOST_DEPTH = 30
_MOST_VALUES = 200_000
_MOST_CHARACTERS = 2**20


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            raise ValueError(f"Expected keys such as {', '.join(list(cls.model_fields)[:3])}, got {given!r}.")
        plain = {str(key).strip().lower(): value for key, value in given.items()}
        if len(plain) < len(given):
            raise ValueError("A key is given twice, in different letter case.")
        for key in plain:
            if key not in cls.model_fields:
                raise ValueError(unknown("key", key, cls.model_fields))
        return {key: value for key, value in plain.items() if value is not None}


class Seizure(_Section):
    onset: float = Field(ge=0)
    duration: float | None = Field(default=None, gt=0)
    label: str = "seizure"


class Correction(_Section):
    reason: str = ""
    seizures: list[Seizure]


class Kinds(_Section):
    scalp: list[str] = []
    contact: list[str] = []
    other: list[str] = []

    @field_validator("*", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return value if isinstance(value, list) else [value]


class Columns(_Section):
    onset: str | None = None
    end: str | None = None
    duration: str | None = None
    date: str | None = None
    label: str | None = None
    file: str | None = None
    patient: str | None = None


class Entry(_Section):
    path: str | None = None
    pattern: str | None = None
    simulated: bool = False
    description: str = ""
    same_patient: dict[str, str] = {}
    mains: float | None = Field(default=None, gt=0)
    units: str | None = None
    bad_channels: dict[str, list[str]] = {}
    exclude: dict[str, str] = {}  # patients and recordings, each with the reason
    onset_zone: dict[str, list[str]] = {}
    channel_kinds: dict[str, Kinds] = {}
    participants: str | dict[str, dict[str, Any]] | None = None
    events: list[str] = []
    columns: Columns = Columns()
    seizure_free: bool | Literal["unlisted"] | list[str] = False
    seizure_labels: list[str] | None = None
    corrections: dict[str, Correction] = {}
    parameters: dict[str, Any] = {}
    url: str | None = None
    licence: str = ""
    citation: str = ""

    @field_validator("events", "seizure_labels", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value

    @field_validator("bad_channels", "onset_zone", mode="before")
    @classmethod
    def _for_everyone(cls, value: Any) -> Any:
        groups = value if isinstance(value, dict) else {"*": value}
        return {key: [names] if isinstance(names, str) else names for key, names in groups.items()}

    @field_validator("exclude", mode="before")
    @classmethod
    def _with_reasons(cls, value: Any) -> Any:
        if not isinstance(value, dict) or not all(str(reason or "").strip() for reason in value.values()):
            raise ValueError("Give each name with its reason, as in {PN03: no video}. The report states it.")
        return value

    @field_validator("channel_kinds", mode="before")
    @classmethod
    def _kinds_for_everyone(cls, value: Any) -> Any:
        by_patient = isinstance(value, dict) and all(isinstance(given, dict) for given in value.values())
        return value if by_patient else {"*": value}

    @field_validator("seizure_free", mode="before")
    @classmethod
    def _everyone_or_some(cls, value: Any) -> Any:
        if isinstance(value, bool) or value == "unlisted":
            return value
        return [str(name) for name in (value if isinstance(value, list) else [value])]

    @field_validator("units")
    @classmethod
    def _a_voltage(cls, value: str) -> str:
        if microvolts(value) is None:
            raise ValueError(f"Expected uV, mV, V or nV, got {value!r}.")
        return value

    @model_validator(mode="after")
    def _has_a_place(self) -> "Entry":
        if not (self.path or self.pattern or self.simulated):
            raise ValueError("Say where the recordings are, with path or pattern.")
        return self


class CatalogFile(_Section):
    version: int
    datasets: dict[str, Entry]

    @model_validator(mode="before")
    @classmethod
    def _a_known_version(cls, given: Any) -> Any:
        version = given.get("version") if isinstance(given, dict) else None
        if version is not None and str(version) not in (str(FORMAT_VERSION), str(float(FORMAT_VERSION))):
            raise ValueError(
                f"version is {version!r}, but this wbench reads version {FORMAT_VERSION}. Upgrade wbench."
            )
        return given


class _Loader(yaml.SafeLoader):
    """YAML in which patient 01 stays 01, 12:30 and dates stay text, and no key may repeat."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if key.value in seen:
                    raise yaml.MarkedYAMLError(None, None, f"{key.value!r} is given twice", key.start_mark)
                seen.add(key.value)
                key.tag = "tag:yaml.org,2002:str"
        return super().construct_mapping(node, deep)


_Loader.yaml_implicit_resolvers = {
    first: [rule for rule in rules if not rule[0].endswith(("int", "float", "timestamp"))]
    for first, rules in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
for _kind, _form in {
    "int": r"[-+]?(0|[1-9]\d*)$",
    "float": r"[-+]?(\d+\.\d*|\.\d+|\d+(?=[eE]))([eE][-+]?\d+)?$",
}.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_kind}", re.compile(_form), list("-+.0123456789"))


def _check_size(text: str, origin: object) -> None:
    """Before anything is built, because an alias can stand for a great deal, itself included."""
    if len(text) > _MOST_CHARACTERS:
        raise InputError(
            f"{origin} is larger than the limit of 1 MiB. Put long lists of seizures in a table."
        )
    sizes: dict[str | None, tuple[int, int]] = {}  # values and depth, by anchor
    opened: list[list[Any]] = [[None, 0, 0]]
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append([event.anchor, 0, 0])
            sizes[event.anchor] = _MOST_VALUES + 1, 0
        elif isinstance(event, yaml.CollectionEndEvent | yaml.ScalarEvent | yaml.AliasEvent):
            count, depth = sizes.get(event.anchor, (1, 0)) if isinstance(event, yaml.AliasEvent) else (1, 0)
            if isinstance(event, yaml.CollectionEndEvent):
                anchor, count, depth = opened.pop()
                count, depth = sizes[anchor] = count + 1, depth + 1
            opened[-1][1:] = opened[-1][1] + count, max(opened[-1][2], depth)
        if len(opened) - 1 + opened[-1][2] > _MOST_DEPTH or opened[-1][1] > _MOST_VALUES:
            raise InputError(
                f"{origin} passes the limit of {_MOST_DEPTH} levels of nesting or {_MOST_VALUES:,} values. Simplify it."
            )


def parse_yaml(text: str, origin: object) -> Any:
    try:
        _check_size(text, origin)
        return yaml.load(text, _Loader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f", line {mark.line + 1}" if mark else ""
        raise InputError(
            f"{origin}{where} is not valid YAML: {getattr(error, 'problem', error)}. "
            "Indent with spaces, and put Windows paths and text with ': ' in single quotes."
        ) from None


def read_catalog_file(path: Path) -> CatalogFile:
    try:
        return CatalogFile.model_validate(parse_yaml(read_text(path), path))
    except ValidationError as error:
        lines = []
        for problem in error.errors():
            message = problem["msg"].removeprefix("Value error, ")
            if problem["type"] == "missing":
                message = "This key is required" + (
                    ": write 'version: 1'." if "version" in problem["loc"] else "."
                )
            elif problem["type"] != "value_error":
                message += f", got {problem['input']!r}."
            lines.append(f"{'.'.join(map(str, problem['loc'])) or 'top level'}: {message}")
        raise InputError(f"{path}: " + "\n".join(lines)) from None
