"""What confines a branch's plans. None of it makes pricing harder: it moves prices, or takes away points and arcs."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from railfeeder.solvers.model import Array
from railfeeder.solvers.partitioning.columns import Columns

UNSERVED = -1


@dataclass(frozen=True)
class Decisions:
    """Bounds on the network's rows, and choices about single points.

    Each of `barred` is a point and a slot that it may not use, or UNSERVED. Each of `apart` is two points that may not
    be picked up one straight after the other. In each of `joined`, neither is picked up unless in that way.
    """

    lower: Array
    upper: Array
    barred: tuple[tuple[int, int], ...] = ()
    apart: tuple[tuple[int, int], ...] = ()
    joined: tuple[tuple[int, int], ...] = ()

    def at_most(self, row: int, count: float) -> Self:
        upper = self.upper.copy()
        upper[row] = np.floor(count)
        return replace(self, upper=upper)

    def at_least(self, row: int, count: float) -> Self:
        lower = self.lower.copy()
        lower[row] = np.ceil(count)
        return replace(self, lower=lower)

    def barred_from(self, slot: int) -> list[int]:
        return [point for point, barred in self.barred if barred == slot]

    def allows(self, columns: Columns) -> Array:
        allowed = np.ones(len(columns), np.bool_)
        for point, slot in self.barred:
            here = columns.slot == slot
            allowed[here] &= (columns.points[here] != point).all(axis=1)
        if self.apart or self.joined:
            padded = np.pad(columns.points, ((0, 0), (1, 1)), constant_values=-1)
            for first, second in self.apart:
                allowed &= ~((padded[:, :-1] == first) & (padded[:, 1:] == second)).any(axis=1)
            for first, second in self.joined:
                allowed &= ((padded[:, :-1] == first) == (padded[:, 1:] == second)).all(axis=1)
        return allowed
