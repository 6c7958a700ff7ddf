"""The model file: JSON with a version, checked in full before any of it is used."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from wbench.core.errors import InputError
from wbench.studies.detector.inputs import INPUTS
from wbench.studies.detector.trees import DEPTH

KIND = "wbench detector"
FORMAT_VERSION = 2  # the formats differ in their inputs alone
_LARGEST = 2**26  # bytes

_Value = Annotated[float, Field(ge=-1e9, le=1e9)]
_INNER = Field(min_length=2**DEPTH - 1, max_length=2**DEPTH - 1)


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)


class Tree(_Strict):
    split: Annotated[list[Annotated[int, Field(ge=0)]], _INNER]
    cut: Annotated[list[_Value], _INNER]
    leaf: Annotated[list[_Value], Field(min_length=2**DEPTH, max_length=2**DEPTH)]


class Used(_Strict):
    patient: str
    name: str
    seizures: int
    scored_seconds: float


class Source(_Strict):
    name: str
    credit: str
    simulated: bool
    recordings: list[Used]


class CrossValidation(_Strict):
    seizures: int
    detected: int
    false_alarms: int
    hours: float
    seizure_free_hours: float


class Training(_Strict):
    versions: dict[str, str]
    parameters: dict[str, Any]
    datasets: list[Source]
    left_out: list[str]
    cross_validation: CrossValidation
    cautions: list[str]


class ModelFile(_Strict):
    kind: Literal["wbench detector"]
    format: Annotated[int, Field(ge=1, le=FORMAT_VERSION)]
    threshold: _Value
    training: Training
    inputs: list[str]
    intercept: _Value
    trees: Annotated[list[Tree], Field(min_length=1)]

    @model_validator(mode="after")
    def _has_these_inputs(self) -> Self:
        if self.inputs != INPUTS[self.format]:
            raise ValueError(f"its inputs are not those of format {self.format}")
        for number, tree in enumerate(self.trees):
            for node, split in enumerate(tree.split):
                if split >= len(self.inputs):
                    raise ValueError(f"trees.{number}.split.{node} is not one of its inputs")
        return self

    def text(self) -> str:
        """With a line for each tree."""
        head = json.dumps(self.model_dump(exclude={"trees"}), indent=1).removesuffix("\n}")
        trees = ",\n".join(f"  {json.dumps(tree.model_dump())}" for tree in self.trees)
        return f'{head},\n "trees": [\n{trees}\n ]\n}}\n'


def _content(path: Path) -> dict[str, Any]:
    advice = "A model is the JSON file that wbench train writes."
    if not path.is_file() or path.stat().st_size > _LARGEST:
        raise InputError(f"{path} is not a wbench detector. {advice}")
    try:
        content = json.loads(path.read_bytes())
    except (ValueError, RecursionError):
        raise InputError(f"{path} is not JSON, or is damaged. {advice}") from None
    if not isinstance(content, dict) or content.get("kind") != KIND:
        raise InputError(f"{path} is not a wbench detector. {advice}")
    return content


def read_model(path: Path) -> ModelFile:
    content = _content(path)
    if type(found := content.get("format")) is int and found > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {found}, but this wbench reads up to {FORMAT_VERSION}. Upgrade wbench."
        )
    try:
        return ModelFile.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        fault = ": ".join(filter(None, [".".join(map(str, first["loc"])), first["msg"]]))
        raise InputError(f"{path} is damaged ({fault}). Restore it, or train it again.") from None


def check_destination(path: Path) -> None:
    """A model may replace another model, and nothing else."""
    if path.exists() and (path.is_dir() or path.stat().st_size):
        try:
            _content(path)
        except InputError:
            raise InputError(f"{path} exists and is not a wbench detector. Choose another name.") from None
