"""What confines a branch's plans. None of it makes pricing harder: it moves prices, or takes away visits and arcs."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from railfeeder.solvers.arrays import NONE, Array
from railfeeder.solvers.partitioning.columns import Columns

# What a point can be barred from.
SLOT, TYPE, VISIT, LEFT_OUT = range(4)


@dataclass(frozen=True)
class Decisions:
    """Bounds on the flow's rows, and choices about single points.

    Each of `barred` is a point, one of the four things above, and which of them. Each of `apart` is two points of
    which the first may not come just further out than the second. In each of `joined`, neither is served unless so.
    """

    lower: Array
    upper: Array
    barred: tuple[tuple[int, int, int], ...] = ()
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

    @property
    def must_serve(self) -> list[int]:
        return [point for point, what, _ in self.barred if what == LEFT_OUT]

    def allows(self, columns: Columns) -> Array:
        allowed = np.ones(len(columns), np.bool_)
        holders: dict[int, tuple[Array, ...]] = {}
        for point, what, which in self.barred:
            if what != LEFT_OUT:
                if point not in holders:
                    holders[point] = np.nonzero(columns.points == point)
                run, half, at = holders[point]
                own = (columns.slots[run, half], columns.kind[run], columns.visits[run, half, at])[what]
                allowed[run[own == which]] = False
        if self.apart or self.joined:
            padded = np.pad(columns.points, ((0, 0), (0, 0), (1, 1)), constant_values=NONE)
            outer, inner = padded[..., :-1], padded[..., 1:]
            for first, second in self.apart:
                allowed &= ~((outer == first) & (inner == second)).any(axis=(1, 2))
            if self.joined:
                firsts, seconds = np.array(self.joined).T
                for own, neighbour, points, wanted in (
                    (outer, inner, firsts, seconds),
                    (inner, outer, seconds, firsts),
                ):
                    needed = np.full(max(points.max(), padded.max(initial=0)) + 2, NONE)
                    needed[points] = wanted
                    allowed &= ((needed[own] == NONE) | (needed[own] == neighbour)).all(axis=(1, 2))
        return allowed
