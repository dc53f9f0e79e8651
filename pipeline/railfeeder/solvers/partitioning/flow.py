"""Runs as flow in the network of buses: their costs, and their entries in its rows."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.sparse import csc_array, eye_array, hstack

from railfeeder.solvers.arrays import HOMEWARD, INBOUND, NONE, Array
from railfeeder.solvers.model import Block, Model, Route
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.partitioning.handovers import cost_runs
from railfeeder.solvers.partitioning.network import BusNetwork

RunRoutes = tuple[int, int, Sequence[Route]]
"""A run as its vehicle type's index, its end (an index into `end_places`, or NONE), and its one or two halves."""


class BusFlow(BusNetwork):
    """The whole set-partitioning model: a network, and the means to make its columns from runs."""

    def __init__(self, model: Model, *, breaks: bool = False) -> None:
        super().__init__(model, breaks=breaks)
        self.halves_per_run = len(np.unique(model.slots["sign"][self.busy_slots])) or 1
        self.fixed_buses = 0
        """Buses that are at work outside the model, and so are not counted in the fleet's rows."""
        self._slot_in_layer = {key: slot for slot, key in enumerate(model.slots[["source", "layer"]].tolist())}
        self._parts = hstack(
            [eye_array(self.row_count, format="csc"), self.slot_matrix, self.handover_matrix], format="csc"
        )

    def matrix(self, columns: Columns) -> csc_array:
        """Return the runs' entries, by row and run.

        A run's column is a sum of the columns of `_parts`: its range, its points, its slots and its handover.
        """
        slot_parts, handover_parts = self.slot_matrix.shape[1], self.handover_matrix.shape[1]
        typed_slots = columns.type_index[:, None] * len(self.slot_rows) + columns.slots
        typed_slots = np.where(columns.slots == NONE, NONE, typed_slots)
        # The remainders turn NONE into the empty last column of each matrix.
        parts = np.column_stack(
            [
                self.range_rows[columns.type_index],
                columns.points.reshape(len(columns), self.halves_per_run * self.model.max_route_visits),
                self.row_count + typed_slots % slot_parts,
                self.row_count + slot_parts + columns.handover % handover_parts,
            ]
        )
        amounts, used = np.ones(parts.shape), parts != NONE
        amounts[:, 0] = self._range_entries(columns.type_index, columns.metres)
        starts = np.concatenate([[0], used.sum(axis=1).cumsum()])
        matrix = self._parts @ csc_array((amounts[used], parts[used], starts), (self._parts.shape[1], len(columns)))
        matrix.sort_indices()
        return matrix

    def slot_prices_s(self, row_duals_s: Array) -> Array:
        """Return what the station's end of a half adds to its reduced cost, by type and slot."""
        return np.asarray(-(self.slot_matrix.T @ row_duals_s)[:-1].reshape(self.slot_node_rows.shape))

    def handover_prices_s(self, row_duals_s: Array) -> Array:
        """Return the reduced cost of each handover."""
        return np.asarray(self.handovers.cost_s - (self.handover_matrix.T @ row_duals_s)[:-1])

    def columns_of_arrays(self, type_indices: Array, slots: Array, visits: Array, ends: Array) -> Columns:
        """Cost runs that are laid out as in `Columns`, and drop those that break a rule."""
        type_indices, slots, ends = type_indices.astype(np.int64), slots.astype(np.int64), ends.astype(np.int64)
        handover, cost_s, metres = cost_runs(self.model.arrays, self.handovers, type_indices, slots, visits, ends)
        points = np.append(self.model.visits["point"], NONE).astype(np.int32)[visits]
        usable = cost_s < self.model.ceiling_s
        if len(self._stations):  # A slot outside the type's hours has no node.
            usable &= ((self.slot_node_rows[type_indices[:, None], slots] != NONE) | (slots == NONE)).all(axis=1)
        return Columns(type_indices, slots, visits, points, handover, cost_s, metres)[usable]

    def columns_of_runs(self, runs: Sequence[RunRoutes]) -> Columns:
        """Cost runs, and drop those that break a rule."""
        type_indices, ends = np.zeros(len(runs), np.int64), np.zeros(len(runs), np.int64)
        slots = np.full((len(runs), self.halves_per_run), NONE)
        visits = np.full((*slots.shape, self.model.max_route_visits), NONE, np.int32)
        for run, (type_index, end, routes) in enumerate(runs):
            type_indices[run], ends[run] = type_index, end
            for half, route in enumerate(routes):
                slots[run, half] = route.slot
                visits[run, half, : len(route.visits)] = route.visits
        return self.columns_of_arrays(type_indices, slots, visits, ends)

    def columns_of_blocks(self, blocks: Iterable[Block]) -> Columns:
        """Return the runs of one-way blocks. For a whole day, return every run that the blocks' halves could be in."""
        runs: dict[RunRoutes, None] = {}
        all_ends, depot_ends = range(len(self.end_places)), range(self.handovers.depot_count)
        end_of_place = {place: end for end, place in enumerate(self.end_places.tolist())}
        station, sign, turn_s, source = (
            self.model.slots[name].tolist() for name in ("station", "sign", "turn_s", "source")
        )
        for block in blocks:
            layer = 0
            previous = None
            for route in block.routes:
                if self.model.day:
                    ends: Iterable[int] = all_ends
                    if previous and sign[previous.slot] == HOMEWARD and sign[route.slot] == INBOUND:
                        runs[block.type_index, NONE, (route, previous)] = None
                else:
                    ends = [end_of_place[station[previous.slot]]] if previous else depot_ends
                    # A bus's runs of one instant go in successive layers.
                    layer = layer + 1 if previous and turn_s[previous.slot] == turn_s[route.slot] else 0
                layered = route._replace(slot=self._slot_in_layer[source[route.slot], layer])
                runs |= {(block.type_index, end, (layered,)): None for end in ends}
                previous = layered
        return self.columns_of_runs(list(runs)).distinct()
