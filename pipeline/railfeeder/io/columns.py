"""The base of the array files that one stage hands to the next."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Self

import numpy as np

from railfeeder.io.files import atomic_write


@dataclass(frozen=True)
class StoredColumns:
    """A dataclass of arrays and plain values, saved as `.npz`.

    It is not in `stored.py`, so that stages that need no NumPy start quickly.
    """

    def save(self, path: Path) -> None:
        with atomic_write(path) as scratch, scratch.open("wb") as file:
            np.savez(file, **{field.name: getattr(self, field.name) for field in fields(self)})

    @classmethod
    def load(cls, path: Path) -> Self:
        with np.load(path) as arrays:
            return cls(**{name: array if array.ndim else array.item() for name, array in arrays.items()})
