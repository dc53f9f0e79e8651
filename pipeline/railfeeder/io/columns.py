"""The base of the array files that one stage hands to the next."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Self

import numpy as np

from railfeeder.io.files import atomic_write


@dataclass(frozen=True)
class StoredColumns:
    """A dataclass of arrays and plain values. It is apart from `Stored` so that stages without NumPy start quickly."""

    def save(self, path: Path) -> None:
        with atomic_write(path) as scratch, scratch.open("wb") as file:
            np.savez(file, **{key.name: getattr(self, key.name) for key in fields(self)})

    @classmethod
    def load(cls, path: Path) -> Self:
        with np.load(path) as arrays:
            return cls(**{key: own if own.ndim else own.item() for key, own in arrays.items()})
