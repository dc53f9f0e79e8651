"""Runs as the columns of a set-partitioning model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array

from railfeeder.solvers.arrays import Array


@dataclass(frozen=True)
class Columns:
    """Runs, a row of each array apiece.

    `slots` has an entry for each half that a run may have, and `visits` and `points` a row, from the farthest visit
    in. All are padded with NONE. A run with one half gets its bus by an `offer`, which `cost_s` includes.
    """

    kind: Array
    slots: Array
    visits: Array
    points: Array
    offer: Array
    cost_s: Array
    metres: Array

    def __len__(self) -> int:
        return len(self.kind)

    def __getitem__(self, chosen: Array | slice) -> "Columns":
        return Columns(*(array[chosen] for array in vars(self).values()))

    @staticmethod
    def join(parts: Sequence["Columns"]) -> "Columns":
        return Columns(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    @property
    def half_points(self) -> Array:
        """The points of every half, those of one run together."""
        return self.points.reshape(-1, self.points.shape[2])

    def arc_flows(self, values: Array, points: int) -> coo_array:
        """Sum these values of the runs over the arcs that they use, from the outer point to the inner."""
        outer, inner = self.points[..., :-1], self.points[..., 1:]
        used = (inner >= 0) & (values > 0)[:, None, None]
        flows = coo_array((values[np.nonzero(used)[0]], (outer[used], inner[used])), shape=(points, points))
        flows.sum_duplicates()
        return flows

    def _keys(self, members: Array) -> Array:
        flat = members.reshape(len(self), members.shape[1] * members.shape[2])
        rows = np.column_stack([self.kind, self.slots, self.offer, flat]).astype(np.int32)
        return rows.view(f"V{4 * rows.shape[1]}").ravel()

    def names(self) -> list[bytes]:
        """Return a value that differs for runs that differ in any way."""
        return [
            key.tobytes() + cost_s.tobytes() for key, cost_s in zip(self._keys(self.visits), self.cost_s, strict=True)
        ]

    def distinct(self, *, first: bool = False) -> "Columns":
        """Keep the cheapest, or the first, of runs that differ only in their order, their stops and their depot."""
        order = np.arange(len(self)) if first else np.argsort(self.cost_s, kind="stable")
        return self[np.sort(order[np.unique(self._keys(np.sort(self.points, axis=2))[order], return_index=True)[1]])]
