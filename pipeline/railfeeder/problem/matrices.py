"""An instance's travel matrices: lists in the JSON file, or arrays in a side file."""

import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Protocol

from pydantic import Field, SerializerFunctionWrapHandler, ValidatorFunctionWrapHandler, WrapSerializer, WrapValidator

from railfeeder.common.errors import InputError
from railfeeder.common.words import counted
from railfeeder.io.files import atomic_write
from railfeeder.problem.records import LARGEST, Record

MAX_SIDE_BYTES = 4_000_000_000
_KEYS = ("time_s", "distance_m")


def _keep_array(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    """Leave a NumPy array as it is: as lists, a large matrix takes ten times the memory."""
    if not hasattr(value, "dtype"):
        return validate(value)
    if value.ndim != 2 or value.dtype.kind not in "iu" or value.min(initial=0) < 0 or value.max(initial=0) > LARGEST:
        raise ValueError(f"should be a matrix of whole numbers from 0 to {LARGEST:,}")
    return value


def _as_lists(value: Any, serialize: SerializerFunctionWrapHandler) -> Any:
    return value.tolist() if hasattr(value, "dtype") else serialize(value)


if TYPE_CHECKING:
    Matrix = Any
else:
    Matrix = Annotated[
        list[list[Annotated[int, Field(ge=0, le=LARGEST)]]],
        Field(fail_fast=True),
        WrapValidator(_keep_array),
        WrapSerializer(_as_lists),
    ]


class Period(Record):
    """The travel matrices of one part of the day."""

    time_s: Matrix
    distance_m: Matrix


class _Travel(Protocol):
    time_s: Matrix
    distance_m: Matrix


def write_side_file(path: Path, usual: _Travel, periods: Mapping[str, Period]) -> dict[str, Any]:
    """Write the matrices beside an instance file, and return the keys that stand for them in it."""
    import numpy as np

    side = path.with_suffix(".npz") if path.suffix != ".npz" else path.with_suffix(".matrices.npz")
    with atomic_write(side) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for key in _KEYS:  # Unlike `savez`, this stamps no time, so the same content gives the same bytes.
            with archive.open(zipfile.ZipInfo(f"{key}.npy"), "w", force_zip64=True) as member:
                np.save(member, np.array([getattr(travel, key) for travel in (usual, *periods.values())], np.int32))
    return {"matrices": side.name, "periods": list(periods)}


def read_side_file(path: Path, content: dict[str, Any]) -> dict[str, Any]:
    """Return an instance file's content with the matrices of the side file that it names."""
    import numpy as np

    content = dict(content)
    name = content.pop("matrices", None)
    periods = content.get("periods", [])
    if not isinstance(name, str) or Path(name).name != name or not name:
        raise InputError(f"{path}: matrices: should be the name of an .npz file in the same folder.")
    if not isinstance(periods, list) or not all(isinstance(period, str) for period in periods):
        raise InputError(f"{path}: periods: should list the names of the periods in {name}, after the usual one.")
    side = path.with_name(name)
    try:
        with zipfile.ZipFile(side) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_SIDE_BYTES:
                raise ValueError(f"it is over the limit of {MAX_SIDE_BYTES / 1e9:g} GB")
        with np.load(side, allow_pickle=False) as file:
            arrays = {key: file[key] for key in _KEYS}
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{side}: cannot be read as the matrices of {path.name} ({error}). Keep the two together."
        ) from error
    if any(array.ndim != 3 or len(array) != 1 + len(periods) for array in arrays.values()):
        raise InputError(
            f"{side}: should hold {counted(1 + len(periods), 'period')} by row by column. Keep it with {path.name}."
        )
    layers = [{key: array[layer] for key, array in arrays.items()} for layer in range(1 + len(periods))]
    return content | layers[0] | {"periods": dict(zip(periods, layers[1:], strict=True))}
