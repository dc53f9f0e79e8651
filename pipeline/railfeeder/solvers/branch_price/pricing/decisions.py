"""The decisions that define a branch. They only move duals or remove nodes and arcs, so pricing stays easy."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from railfeeder.solvers.arrays import NONE, Array
from railfeeder.solvers.partitioning.columns import Columns

SLOT, TYPE, VISIT, LEFT_OUT = range(4)
"""The aspects of how a point is served, which a ban can be about."""
Arc = tuple[int, int]
"""Two points that are next to each other in a half: the outer, which is farther from the station, and the inner."""


class Ban(NamedTuple):
    """A point may not use one slot, vehicle type or visit; or it may not be left out."""

    point: int
    aspect: int
    choice: int
    """The index of the slot, the type or the visit. 0 for LEFT_OUT."""


@dataclass(frozen=True)
class BranchDecisions:
    """Bounds on the flow's rows, and choices about single points and arcs."""

    lower: Array
    upper: Array
    bans: tuple[Ban, ...] = ()
    banned_arcs: tuple[Arc, ...] = ()
    forced_arcs: tuple[Arc, ...] = ()
    """A run that visits either point of a forced arc must use the arc."""

    def at_most(self, row: int, count: float) -> Self:
        """Return the decisions with a row held to at most `count`, rounded down."""
        upper = self.upper.copy()
        upper[row] = np.floor(count)
        return replace(self, upper=upper)

    def at_least(self, row: int, count: float) -> Self:
        """Return the decisions with a row held to at least `count`, rounded up."""
        lower = self.lower.copy()
        lower[row] = np.ceil(count)
        return replace(self, lower=lower)

    @property
    def must_serve(self) -> list[int]:
        return [ban.point for ban in self.bans if ban.aspect == LEFT_OUT]

    def allows(self, columns: Columns) -> Array:
        """Mark the runs that keep to the decisions on points and arcs."""
        allowed = self._keep_to_bans(columns)
        if not (self.banned_arcs or self.forced_arcs):
            return allowed
        padded = np.pad(columns.points, ((0, 0), (0, 0), (1, 1)), constant_values=NONE)
        outer, inner = padded[..., :-1], padded[..., 1:]
        for outer_point, inner_point in self.banned_arcs:
            allowed &= ~((outer == outer_point) & (inner == inner_point)).any(axis=(1, 2))
        if self.forced_arcs:
            outer_points, inner_points = np.array(self.forced_arcs).T
            allowed &= _have_partners(outer, inner, outer_points, inner_points)
            allowed &= _have_partners(inner, outer, inner_points, outer_points)
        return allowed

    def _keep_to_bans(self, columns: Columns) -> Array:
        allowed = np.ones(len(columns), np.bool_)
        places_of_point: dict[int, tuple[Array, ...]] = {}
        for point, aspect, choice in self.bans:
            if aspect == LEFT_OUT:
                continue
            if point not in places_of_point:
                places_of_point[point] = np.nonzero(columns.points == point)
            run, half, position = places_of_point[point]
            choices = {
                SLOT: columns.slots[run, half],
                TYPE: columns.type_index[run],
                VISIT: columns.visits[run, half, position],
            }
            allowed[run[choices[aspect] == choice]] = False
        return allowed


def _have_partners(visited: Array, neighbours: Array, points: Array, partners: Array) -> Array:
    """Mark the runs in which each of `points` that is `visited` has its partner as its neighbour."""
    partner_of = np.full(max(points.max(), visited.max(initial=0)) + 2, NONE)  # The last entry is for NONE.
    partner_of[points] = partners
    return np.asarray(((partner_of[visited] == NONE) | (partner_of[visited] == neighbours)).all(axis=(1, 2)))
