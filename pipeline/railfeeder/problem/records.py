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
DUTIES = "duties"
"""The name in `requires` of the rule that limits and pay are those of each driver's day."""
_MOST_FAULTS = 5


def _require_number(value: object) -> object:
    if isinstance(value, bool | str):
        raise ValueError("should be a number")
    return value


Whole = Annotated[int, BeforeValidator(_require_number), Field(ge=-LARGEST, le=LARGEST)]
Count = Annotated[int, BeforeValidator(_require_number), Field(ge=0, le=LARGEST)]
Positive = Annotated[int, BeforeValidator(_require_number), Field(ge=1, le=LARGEST)]
Price = Annotated[float, BeforeValidator(_require_number), Field(ge=0, le=LARGEST)]
Id = Annotated[str, Field(min_length=1)]


class Record(BaseModel):
    """A frozen JSON object. Unknown keys have no meaning, and are kept so that they are written back."""

    model_config = ConfigDict(frozen=True, extra="allow", allow_inf_nan=False)


_Record = TypeVar("_Record", bound=Record)


def _objects_at(node: Any, key: str) -> Iterator[Any]:
    """Yield the JSON objects or records under a dotted key, looking inside any lists. The empty key is the node."""
    if isinstance(node, list):
        for element in node:
            yield from _objects_at(element, key)
    elif isinstance(node, dict | Record):
        if key:
            first, _, remainder = key.partition(".")
            yield from _objects_at(dict(node).get(first), remainder)
        else:
            yield node


def parse_record(
    path: Path, content: object, model: type[_Record], noun: str, day_keys: Mapping[str, Sequence[str]]
) -> _Record:
    """Validate the content of a file of format 1, or raise InputError with each faulty key and its cause.

    Args:
        path: The file, for messages.
        content: Its JSON.
        model: The record to make.
        noun: What the file should be, for messages, such as "a plan".
        day_keys: A whole day's keys, under the dotted key that holds them. A file that does not require `day` may
            use the same names for notes of its writer's, so there they are kept as unknown keys, with no meaning.
    """
    if not isinstance(content, dict) or content.get("format") != 1:
        raise InputError(f"{path}: format: should be 1. Check that this is {noun} file.")
    whole_day = isinstance(content.get("requires"), list) and DAY in content["requires"]
    set_aside = {}
    if not whole_day:
        for key, names in day_keys.items():
            set_aside[key] = [_pop_keys(holder, names) for holder in _objects_at(content, key)]
    try:
        record = model.model_validate(content)
    except ValidationError as error:
        remedy = f"Correct it, or check that this is {noun} file."
        raise InputError("\n".join([*_fault_lines(path, error), remedy])) from error
    for key, extras in set_aside.items():
        for holder, extra in zip(_objects_at(record, key), extras, strict=True):
            holder.model_extra.update(extra)
    return record


def _pop_keys(holder: dict[str, Any], names: Sequence[str]) -> dict[str, Any]:
    return {name: holder.pop(name) for name in names if name in holder}


def _fault_lines(path: Path, error: ValidationError) -> Iterator[str]:
    for fault in error.errors(include_input=False, include_url=False)[:_MOST_FAULTS]:
        key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in fault["loc"]).lstrip(".")
        cause = "is missing" if fault["type"] == "missing" else fault["msg"].removeprefix("Value error, ")
        yield f"{path}: {key}: {cause}." if key else f"{path}: {cause}."
    not_shown = error.error_count() - _MOST_FAULTS
    if not_shown > 0:
        yield "There is 1 more fault." if not_shown == 1 else f"There are {not_shown} more faults."
