"""Runs as the columns of a set-partitioning model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array

from railfeeder.solvers.arrays import NONE, Array


@dataclass(frozen=True)
class Columns:
    """A list of runs. The first axis of every array is the run, and unused entries are NONE."""

    type_index: Array
    slots: Array
    """By run and half."""
    visits: Array
    """By run, half and position, from the farthest visit in to the station."""
    points: Array
    """The point of each of `visits`."""
    handover: Array
    """Where a run with one half takes its bus or gives it back. `cost_s` includes the handover's cost."""
    cost_s: Array
    metres: Array

    def __len__(self) -> int:
        return len(self.type_index)

    def __getitem__(self, chosen: Array | slice) -> "Columns":
        return Columns(*(array[chosen] for array in vars(self).values()))

    @staticmethod
    def join(parts: Sequence["Columns"]) -> "Columns":
        return Columns(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    @property
    def half_points(self) -> Array:
        """The points by half and position. The halves of one run are adjacent rows."""
        return self.points.reshape(-1, self.points.shape[2])

    def chosen_by(self, values: Array) -> "Columns":
        """Return the runs in an integer solution of a program whose first variables are these runs."""
        return self[values[: len(self)] > 0.5]

    def visit_any(self, is_marked: Array) -> Array:
        """Say for each run whether it visits a point that is marked."""
        return np.asarray(np.append(is_marked, False)[self.points].any(axis=(1, 2)))

    def arc_flows(self, values: Array, point_count: int) -> coo_array:
        """Sum the runs' values over the arcs that they use, as a matrix from the outer point to the inner."""
        outer, inner = self.points[..., :-1], self.points[..., 1:]
        used = (inner != NONE) & (values > 0)[:, None, None]
        runs = np.nonzero(used)[0]
        flows = coo_array((values[runs], (outer[used], inner[used])), shape=(point_count, point_count))
        flows.sum_duplicates()
        return flows

    def fingerprints(self) -> list[bytes]:
        """Return a hashable value for each run, which differs for runs that differ in any way."""
        return [
            key.tobytes() + cost_s.tobytes() for key, cost_s in zip(self._keys(self.visits), self.cost_s, strict=True)
        ]

    def distinct(self, *, keep_first: bool = False) -> "Columns":
        """Keep the cheapest, or the first, of runs that differ only in their order, their stops and their depot."""
        order = np.arange(len(self)) if keep_first else np.argsort(self.cost_s, kind="stable")
        _, first_of_each = np.unique(self._keys(np.sort(self.points, axis=2))[order], return_index=True)
        return self[np.sort(order[first_of_each])]

    def _keys(self, visits_or_points: Array) -> Array:
        """Pack each run's type, slots, handover and visits or points into one sortable value."""
        _, halves, positions = visits_or_points.shape
        flat = visits_or_points.reshape(len(self), halves * positions)
        rows = np.column_stack([self.type_index, self.slots, self.handover, flat]).astype(np.int32)
        return rows.view(f"V{rows.itemsize * rows.shape[1]}").ravel()
