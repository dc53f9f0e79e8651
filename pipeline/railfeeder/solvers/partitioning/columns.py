"""Runs as the columns of a set-partitioning model, and the rows that tie them to one fleet."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import pairwise

import numpy as np
from scipy.sparse import csc_array

from railfeeder.solvers.kernel import LENGTH, ORIGIN, PICKUPS, SLOT, cost_runs
from railfeeder.solvers.model import Array, Model, Route, Solution

DEPOT = -1


@dataclass(frozen=True)
class Columns:
    """Runs, a row of each array apiece. `points` is in pickup order, padded with -1.

    `take` is the node that the run's bus comes from, or DEPOT, in which case `cost_s` includes the bus.
    """

    slot: Array
    origin: Array
    take: Array
    cost_s: Array
    points: Array

    def __len__(self) -> int:
        return len(self.slot)

    def __getitem__(self, chosen: Array | slice) -> "Columns":
        return Columns(*(array[chosen] for array in vars(self).values()))

    @staticmethod
    def join(parts: Sequence["Columns"]) -> "Columns":
        return Columns(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def keys(self) -> Array:
        """Return a value that is equal for runs that differ in nothing but their order of pickups and their depot."""
        rows = np.column_stack([self.slot, self.take, np.sort(self.points, axis=1)]).astype(np.int32)
        return rows.view(f"V{4 * rows.shape[1]}").ravel()

    def distinct(self) -> "Columns":
        """Keep the cheapest run of each key."""
        order = np.argsort(self.cost_s, kind="stable")
        return self[np.sort(order[np.unique(self.keys()[order], return_index=True)[1]])]


class BusFlow:
    """The rows: one for each point, then the counts, then the balance of buses at each node.

    The counts are of buses, runs to each slot, runs from each node, and riders left out in all and for each train.
    All but the first are there to be branched on.

    A node is a moment at a station when buses come free. Nodes are numbered in order of time. A run takes its bus
    from the last node that it can, and a bus that waits is carried from node to node.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        slots = model.slots
        self._layers = int(slots["layer"].max(initial=0)) + 1
        self.slot_key = slots["free_s"] * self._layers + slots["layer"]
        nodes, self.slot_node = np.unique(
            np.column_stack([self.slot_key, slots["station"]]), axis=0, return_inverse=True
        )
        self.reuse = model.instance.rules.reuse
        self.node_key, self.node_station = nodes[: len(nodes) * self.reuse].T
        self.node_s = self.node_key // self._layers
        self.station_nodes = {int(s): np.flatnonzero(self.node_station == s) for s in np.unique(self.node_station)}
        self.fleet_row = len(model.points)
        self.slot_row = self.fleet_row + 1
        self.take_row = self.slot_row + len(slots)
        self.left_row = self.take_row + len(self.node_key)
        trains, self._train = np.unique([point.train for point in model.instance.demand], return_inverse=True)
        self.node_row = self.left_row + 1 + len(trains)
        self.rows = self.node_row + len(self.node_key)
        self.fixed_buses = 0
        """Buses that are at work but not counted in the fleet's row."""
        self._copies = {(source, layer): k for k, (source, layer) in enumerate(slots[["source", "layer"]].tolist())}

    def row_bounds(self) -> tuple[Array, Array]:
        vehicles = self.model.instance.fleet.vehicles
        lower, upper = np.zeros(self.rows), np.full(self.rows, np.inf)
        lower[: self.fleet_row] = upper[: self.fleet_row] = 1
        lower[self.fleet_row] = vehicles * self.model.instance.rules.use_all_vehicles
        upper[self.fleet_row : self.left_row] = vehicles
        return lower, upper

    def matrix(self, columns: Columns) -> csc_array:
        from_depot = columns.take == DEPOT
        freed = self.node_row + self.slot_node[columns.slot] if self.reuse else np.full(len(columns), -1)
        taken = np.where(from_depot, self.fleet_row, self.node_row + columns.take)
        takes = np.where(from_depot, -1, self.take_row + columns.take)
        rows = np.column_stack([columns.points, self.slot_row + columns.slot, takes, freed, taken])
        values = np.ones(rows.shape)
        values[~from_depot, -1] = -1
        used = rows >= 0
        starts = np.concatenate([[0], used.sum(axis=1).cumsum()])
        return csc_array((values[used], rows[used], starts), shape=(self.rows, len(columns)))

    def side_matrix(self) -> csc_array:
        """Return the columns that are not runs: one that leaves each point unserved, then those that carry buses."""
        pairs = [pair for nodes in self.station_nodes.values() for pair in pairwise(nodes)]
        count = self.fleet_row
        points, riders = np.arange(count), self.model.points["riders"]
        left_rows = (points, np.full(count, self.left_row), self.left_row + 1 + self._train)
        rows = np.concatenate([*left_rows, self.node_row + np.array(pairs, np.int64).ravel()])
        columns = np.concatenate([points, points, points, count + np.arange(len(pairs)).repeat(2)])
        values = np.concatenate([np.ones(count), riders, riders, np.tile([-1.0, 1.0], len(pairs))])
        return csc_array((values, (rows, columns)), shape=(self.rows, count + len(pairs)))

    def columns(self, routes: Sequence[Route]) -> Columns:
        points = np.full((len(routes), self.model.longest), -1, np.int32)
        for row, route in zip(points, routes, strict=True):
            row[: len(route.points)] = route.points
        return self.cost(
            np.array([route.slot for route in routes]), np.array([route.origin for route in routes]), points
        )

    def cost(self, slots: Array, origins: Array, points: Array) -> Columns:
        """Cost runs and drop those that break a rule. An origin of DEPOT stands for the best depot."""
        model, count = self.model, len(slots)
        runs = np.zeros((1, count, PICKUPS + model.longest), np.int32)
        runs[0, :, SLOT], runs[0, :, ORIGIN], runs[0, :, PICKUPS:] = slots, origins, points
        runs[0, :, LENGTH] = (points >= 0).sum(axis=1)
        cost_s, depart_s = np.zeros(count), np.zeros(count, np.int64)
        cost_runs(model.arrays, runs, cost_s, depart_s)
        slot, origin = runs[0, :, SLOT], runs[0, :, ORIGIN]
        take = np.full(count, DEPOT, np.int32)
        last_key = np.minimum((depart_s + 1) * self._layers, self.slot_key[slot]) - 1
        for station, nodes in self.station_nodes.items():
            here = np.flatnonzero(origin == station)
            rank = np.searchsorted(self.node_key[nodes], last_key[here], side="right") - 1
            take[here], cost_s[here[rank < 0]] = nodes[rank], np.inf
        valid = cost_s < model.ceiling_s
        cost_s += model.instance.rules.vehicle_s * (take == DEPOT)
        return Columns(slot, origin, take, cost_s, runs[0, :, PICKUPS:])[valid]

    def columns_of(self, solution: Solution) -> Columns:
        routes = []
        for duty in solution.duties:
            layer, last_free_s = 0, None
            for route in duty:
                slot = self.model.slots[route.slot]
                layer, last_free_s = (layer + 1) * (slot["free_s"] == last_free_s), slot["free_s"]
                routes.append(route._replace(slot=self._copies[slot["source"], layer]))
        return self.columns(routes)

    def solution(self, chosen: Columns) -> Solution:
        """Hand out buses to runs with no point in common, dropping any run that is left without one.

        At a station, the bus that has waited longest goes first.
        """
        model = self.model
        duties: list[list[Route]] = []
        waiting: dict[int, list[tuple[int, int]]] = defaultdict(list)
        total_s = 0.0
        for k in np.lexsort((self.slot_key[chosen.slot], chosen.take)):
            slot, origin = int(chosen.slot[k]), int(chosen.origin[k])
            if chosen.take[k] == DEPOT and len(duties) < model.instance.fleet.vehicles:
                bus = len(duties)
                duties.append([])
            elif waiting[origin] and waiting[origin][0][0] <= chosen.take[k]:
                _, bus = heappop(waiting[origin])
            else:
                continue
            duties[bus].append(Route(slot, origin, tuple(int(point) for point in chosen.points[k] if point >= 0)))
            heappush(waiting[int(model.slots[slot]["station"])], (self.slot_node[slot], bus))
            total_s += chosen.cost_s[k]
        return model.solution(duties, total_s - model.instance.rules.vehicle_s * len(duties))
