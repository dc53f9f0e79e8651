"""An instance's travel matrices: lists in the JSON file, or arrays in a side file, which may be sparse."""

import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Protocol

import numpy as np
from pydantic import Field, SerializerFunctionWrapHandler, ValidatorFunctionWrapHandler, WrapSerializer, WrapValidator

from railfeeder.common.errors import InputError
from railfeeder.common.words import counted
from railfeeder.io.files import atomic_write
from railfeeder.problem.records import LARGEST, Record
from railfeeder.problem.sparse import SparseMatrix, pair_keys

MAX_SIDE_BYTES = 4_000_000_000
_KEYS = ("time_s", "distance_m")
_ENDS = ("origin", "destination")
"""The arrays of a sparse side file that list its pairs."""


def _are_whole_numbers(array: Any, dimensions: int, most: int) -> bool:
    is_whole = array.ndim == dimensions and array.dtype.kind in "iu"
    return bool(is_whole and array.min(initial=0) >= 0 and array.max(initial=0) <= most)


def _keep_array(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    """Leave a NumPy array as it is: as lists, a large matrix takes ten times the memory."""
    if isinstance(value, SparseMatrix):
        is_valid = _are_whole_numbers(value.values, 1, LARGEST)
    elif isinstance(value, np.ndarray):
        is_valid = _are_whole_numbers(value, 2, LARGEST)
    else:
        return validate(value)
    if not is_valid:
        raise ValueError(f"should be a matrix of whole numbers from 0 to {LARGEST:,}")
    return value


def _as_lists(value: Any, serialize: SerializerFunctionWrapHandler) -> Any:
    """A sparse matrix becomes three lists: its origins, its destinations and its values."""
    if isinstance(value, SparseMatrix):
        return [array.tolist() for array in (*value.pairs, value.pair_values)]
    return value.tolist() if isinstance(value, np.ndarray) else serialize(value)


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


def matrix_entry(matrix: Matrix, row: int, column: int) -> int:
    return int(matrix[row][column] if isinstance(matrix, list) else matrix[row, column])


def matrix_among(matrix: Matrix, places: list[int]) -> Matrix:
    """Return the matrix between these places alone, which are in rising order. It may have an axis of periods."""
    if isinstance(matrix, SparseMatrix):
        return matrix.among(places)
    return matrix if len(places) == matrix.shape[-1] else matrix.take(places, axis=-2).take(places, axis=-1)


def stack_periods(matrices: list[Matrix]) -> Matrix:
    """Return several periods' matrices as one, by period, origin and destination. One period is not copied."""
    first = matrices[0]
    is_sparse = isinstance(first, SparseMatrix)
    layers = [np.ascontiguousarray(matrix.values if is_sparse else matrix, np.int32) for matrix in matrices]
    stacked = layers[0][None] if len(layers) == 1 else np.stack(layers)
    if is_sparse:
        return SparseMatrix(first.size, first.keys, stacked)
    return stacked.reshape(len(matrices), len(first), len(first))


def write_side_file(path: Path, usual: _Travel, periods: Mapping[str, Period]) -> dict[str, Any]:
    """Write the matrices beside an instance file, and return the keys that stand for them in it."""
    arrays = {key: stack_periods([getattr(travel, key) for travel in (usual, *periods.values())]) for key in _KEYS}
    if isinstance(usual.time_s, SparseMatrix):
        arrays = {key: matrix.pair_values for key, matrix in arrays.items()}
        arrays |= {name: ends.astype(np.int32) for name, ends in zip(_ENDS, usual.time_s.pairs, strict=True)}
    side = path.with_suffix(".npz") if path.suffix != ".npz" else path.with_suffix(".matrices.npz")
    with atomic_write(side) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for name, array in arrays.items():  # Unlike `savez`, this stamps no time, so equal content gives equal bytes.
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.save(member, array)
    return {"matrices": side.name, "periods": list(periods)}


def read_side_file(path: Path, content: dict[str, Any], *, sparse: bool) -> dict[str, Any]:
    """Return an instance file's content with the matrices of the side file that it names."""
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
            ends = [file[key] for key in _ENDS] if sparse else []
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{side}: cannot be read as the matrices of {path.name} ({error}). Keep the two together."
        ) from error
    dimensions, axes = (2, "pair") if sparse else (3, "row by column")
    if any(array.ndim != dimensions or len(array) != 1 + len(periods) for array in arrays.values()):
        raise InputError(
            f"{side}: should hold {counted(1 + len(periods), 'period')} by {axes}. Keep it with {path.name}."
        )
    if sparse:
        places = content.get("places")
        arrays = _sparse_matrices(side, len(places) if isinstance(places, list) else 0, ends, arrays)
    layers = [{key: array[layer] for key, array in arrays.items()} for layer in range(1 + len(periods))]
    return content | layers[0] | {"periods": dict(zip(periods, layers[1:], strict=True))}


def _sparse_matrices(side: Path, size: int, ends: list[Any], arrays: dict[str, Any]) -> dict[str, Any]:
    lengths = {ends[0].size, ends[1].size, *(array.shape[1] for array in arrays.values())}
    if len(lengths) > 1 or 0 in lengths or not all(_are_whole_numbers(array, 1, size - 1) for array in ends):
        raise InputError(
            f"{side}: origin and destination should each give a place from 0 to {size - 1} for every pair."
        )
    keys = pair_keys(*ends)
    if (np.diff(keys) <= 0).any():
        raise InputError(f"{side}: should list each pair once, in order of origin and then of destination.")
    for key, array in arrays.items():
        if not _are_whole_numbers(array, 2, LARGEST):
            raise InputError(f"{side}: {key} should be whole numbers from 0 to {LARGEST:,}.")
    return {key: SparseMatrix.of(size, keys, array) for key, array in arrays.items()}
