"""Directed times and distances between places, for each time of day."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from railfeeder.config.driving import TrafficPeriod
from railfeeder.io.files import atomic_write
from railfeeder.io.stored import StageDiagnostics, Stored
from railfeeder.problem.matrices import Matrix, matrix_among
from railfeeder.problem.sparse import SparseMatrix


class MatrixMetadata(Stored):
    """What the matrices' axes stand for, and how the matrices were built."""

    place_ids: list[str]
    periods: list[TrafficPeriod]
    """Where two periods overlap, the first counts."""
    speed_factor: float
    """Multiplies the vehicle's speeds. It includes any fit to observed journeys."""
    diagnostics: StageDiagnostics
    open_from_s: int | None = None
    open_until_s: int | None = None
    """Every path is open between these two times, and may be closed outside them. None is no limit."""

    @property
    def open_s(self) -> tuple[float, float]:
        return (
            -np.inf if self.open_from_s is None else self.open_from_s,
            np.inf if self.open_until_s is None else self.open_until_s,
        )


@dataclass(frozen=True)
class Matrices:
    """Arrays by period, origin and destination. Period 0 is the rest of the day. Both may be a `SparseMatrix`."""

    metadata: MatrixMetadata
    time_s: Matrix
    distance_m: Matrix

    @cached_property
    def index(self) -> dict[str, int]:
        return {place_id: index for index, place_id in enumerate(self.metadata.place_ids)}

    def period_at(self, time_s: int) -> str | None:
        """Return the name of the period that holds a time, or None for the rest of the day."""
        return next((period.name for period in self.metadata.periods if period.holds(time_s)), None)

    def layer(self, period: str | None) -> int:
        """Return a period's index on the arrays' first axis."""
        return [None, *(known.name for known in self.metadata.periods)].index(period)

    def leg(self, origin: str, destination: str, period: str | None) -> tuple[int, int]:
        """Return seconds and metres."""
        cell = self.layer(period), self.index[origin], self.index[destination]
        return int(self.time_s[cell]), int(self.distance_m[cell])

    def among(self, place_ids: list[str]) -> Self:
        """Return the matrices of only these places, which are in their present order."""
        rows = [self.index[place_id] for place_id in place_ids]
        time_s, distance_m = matrix_among(self.time_s, rows), matrix_among(self.distance_m, rows)
        return type(self)(self.metadata.model_copy(update={"place_ids": place_ids}), time_s, distance_m)

    def save(self, path: Path) -> None:
        arrays = {"time_s": self.time_s, "distance_m": self.distance_m}
        if isinstance(self.time_s, SparseMatrix):
            arrays = {name: matrix.values for name, matrix in arrays.items()} | {"keys": self.time_s.keys}
        with atomic_write(path) as scratch, scratch.open("wb") as file:
            np.savez(file, metadata=self.metadata.model_dump_json(), **arrays)

    @classmethod
    def load(cls, path: Path) -> Self:
        with np.load(path) as arrays:
            metadata = MatrixMetadata.model_validate_json(str(arrays["metadata"]))
            time_s, distance_m = arrays["time_s"], arrays["distance_m"]
            if "keys" not in arrays:
                return cls(metadata, time_s, distance_m)
            size, keys = len(metadata.place_ids), arrays["keys"]
        return cls(metadata, SparseMatrix(size, keys, time_s), SparseMatrix(size, keys, distance_m))
