"""What the instance and plan files share: field types, and errors that name the key."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from railfeeder.common.errors import InputError

# Keeps every sum that a solver forms exact in a 64-bit float.
LARGEST = 1_000_000_000
DAY = "day"
"""The name in `requires` that gives a meaning to the keys of a whole day."""
_MOST_FAULTS = 5


def _number(value: object) -> object:
    if isinstance(value, bool | str):
        raise ValueError("should be a number")
    return value


Whole = Annotated[int, BeforeValidator(_number), Field(ge=-LARGEST, le=LARGEST)]
Count = Annotated[int, BeforeValidator(_number), Field(ge=0, le=LARGEST)]
Positive = Annotated[int, BeforeValidator(_number), Field(ge=1, le=LARGEST)]
Price = Annotated[float, BeforeValidator(_number), Field(ge=0, le=LARGEST)]
Id = Annotated[str, Field(min_length=1)]


class Record(BaseModel):
    """A frozen JSON object that keeps the describing keys it does not know."""

    model_config = ConfigDict(frozen=True, extra="allow", allow_inf_nan=False)


_Record = TypeVar("_Record", bound=Record)


def _within(node: Any, key: Sequence[str]) -> Iterator[Any]:
    """Yield the objects or records at a key, through any lists."""
    if isinstance(node, list):
        for item in node:
            yield from _within(item, key)
    elif isinstance(node, dict | Record):
        if key:
            yield from _within(dict(node).get(key[0]), key[1:])
        else:
            yield node


def parse_record(
    path: Path, content: object, model: type[_Record], kind: str, day_keys: Mapping[str, Sequence[str]]
) -> _Record:
    """Validate a file of format 1, or raise InputError with each faulty key and its cause.

    `day_keys` lists a whole day's keys under the dotted key that holds them. In a file that does not require `day`
    they are the writer's own, and only describe.
    """
    if not isinstance(content, dict) or content.get("format") != 1:
        raise InputError(f"{path}: format: should be 1. Check that this is {kind} file.")
    whole_day = isinstance(content.get("requires"), list) and DAY in content["requires"]
    describing = {
        key: [{name: own.pop(name) for name in names if name in own} for own in _within(content, _parts(key))]
        for key, names in ({} if whole_day else day_keys).items()
    }
    try:
        record = model.model_validate(content)
    except ValidationError as error:
        lines = []
        for fault in error.errors(include_input=False, include_url=False)[:_MOST_FAULTS]:
            key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in fault["loc"]).lstrip(".")
            cause = "is missing" if fault["type"] == "missing" else fault["msg"].removeprefix("Value error, ")
            lines.append(f"{path}: {key}: {cause}." if key else f"{path}: {cause}.")
        if error.error_count() > _MOST_FAULTS:
            lines.append(f"There are {error.error_count() - _MOST_FAULTS} more faults.")
        raise InputError("\n".join([*lines, f"Correct it, or check that this is {kind} file."])) from error
    for key, extras in describing.items():
        for own, extra in zip(_within(record, _parts(key)), extras, strict=True):
            own.model_extra.update(extra)
    return record


def _parts(key: str) -> list[str]:
    return key.split(".") if key else []
