"""What the instance and plan files share: field types, and errors that name the key."""

from pathlib import Path
from typing import Annotated, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from railfeeder.common.errors import InputError
from railfeeder.io.files import read_json

# Keeps every sum that a solver forms exact in a 64-bit float.
LARGEST = 1_000_000_000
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


def read_record(path: Path, model: type[_Record], kind: str) -> _Record:
    """Read a file of format 1, or raise InputError with each faulty key and its cause."""
    content = read_json(path)
    if not isinstance(content, dict) or content.get("format") != 1:
        raise InputError(f"{path}: format: should be 1. Check that this is {kind} file.")
    try:
        return model.model_validate(content)
    except ValidationError as error:
        lines = []
        for fault in error.errors(include_input=False, include_url=False)[:_MOST_FAULTS]:
            key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in fault["loc"]).lstrip(".")
            cause = "is missing" if fault["type"] == "missing" else fault["msg"].removeprefix("Value error, ")
            lines.append(f"{path}: {key}: {cause}." if key else f"{path}: {cause}.")
        if error.error_count() > _MOST_FAULTS:
            lines.append(f"There are {error.error_count() - _MOST_FAULTS} more faults.")
        raise InputError("\n".join([*lines, f"Correct it, or check that this is {kind} file."])) from error
