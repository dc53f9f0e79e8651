"""The rows of the set-partitioning model: each point served once, and a flow of buses through time for each type.

For a one-way instance the flow is exact. For a whole day it is a relaxation: two buses of a type may trade
depots, buses are counted only at checkpoints, breaks are left out, and the length of shifts and the range hold only
for each type's buses together.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.sparse import csc_array, eye_array, hstack

from railfeeder.solvers.arrays import HOMEWARD, INBOUND, NEVER_S, NO_LIMIT, NONE, Array
from railfeeder.solvers.kernel.links import deadhead
from railfeeder.solvers.model import Block, Model, Route
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.partitioning.counts import count_runs
from railfeeder.solvers.partitioning.offers import Offers, cost_deadheads, cost_runs
from railfeeder.solvers.partitioning.sparse_columns import SparseColumns

# Beyond a few, checkpoints are at least this far apart: those that count buses, and those that end long shifts.
_FEW_CHECKPOINTS, _BUS_CHECKPOINT_S, _SHIFT_CHECKPOINT_S = 24, 300, 600
# A stand between two nodes also holds a layover, or the time until a run really leaves.
_BREAK_BEYOND_NODES_S = 120
_FEW_SLOTS = 100


class BusFlow:
    """The rows are the points, each type's buses, counts that are there to be branched on, and the balance of buses.

    A node is a moment at which a station's slot frees or needs a bus. A run takes its bus from the last node that it
    can, or gives it to the first, and a bus that waits is carried from node to node. The side columns do that, leave
    persons out, and drive the deadheads.
    """

    def __init__(self, model: Model, *, breaks: bool = False) -> None:
        """With `breaks` there are also rows that ask for them, but they are slack until a dive bounds them at 0."""
        self.model, self.points, self.rows = model, len(model.points), len(model.points)
        slots, types = model.slots, len(model.types)
        self.slot_sizes = np.array([len(members) for members in model.points_by_slot], np.int64)
        self.busy_slots = np.flatnonzero(self.slot_sizes)
        self.halves = len(np.unique(slots["sign"][self.busy_slots])) or 1
        """The most halves in a run."""
        self.fixed_buses = 0
        """Buses that are at work but not counted in the fleet's rows."""
        self._layers = int(slots["layer"].max(initial=0)) + 1
        self._copies = {key: k for k, key in enumerate(slots[["source", "layer"]].tolist())}
        self._keys = slots["turn_s"] * self._layers + slots["layer"]
        self._stations = model.arrays.stations if model.instance.rules.reuse else np.zeros(0, np.int64)
        self._side, self._offers, self._offer_keys = SparseColumns(), SparseColumns(), [np.zeros(0, np.int64)]
        self.end_places = np.append(model.arrays.depots, self._stations)
        self._spans = np.zeros((types, 2, len(self.end_places), 2), np.int64)
        self._balanced = [np.zeros(0, np.int64)]

        self.shift_carries: list[int] = []
        """The side columns that carry ended shifts. Every other after the persons' carries buses."""
        self.fleet_rows = self._new_rows(types)
        self.shift_rows = self._new_rows(types + 1 if model.day else 0)
        """Shifts by each type, then by all."""
        at_slots, self.slot_rows = count_runs(model, self.busy_slots, self._keys, self._new_rows)
        take_rows = {s: self._new_rows(0 if model.day else len(self._nodes_at(s, 0))) for s in self._stations.tolist()}
        self.left_row = int(self._new_rows(1)[0])
        self._leave_persons_out()
        self._rested_s = np.zeros(0, np.int64)
        if breaks and (after_s := model.arrays.rules[0]["break_after_s"]) < NO_LIMIT:
            self._rested_s = np.arange(slots["turn_s"].min() + after_s // 2, slots["turn_s"].max(), _BUS_CHECKPOINT_S)
        self.break_rows = np.array([self._shift_timeline(len(self._rested_s)) for _ in range(types)])
        """By type and checkpoint: stretches of work that have ended, less those that must have."""
        self.first_node = self.rows
        self.node_row = np.full((types, len(slots)), NONE)
        """Where a run to a slot frees its bus, or one from it takes its bus."""
        self.range_rows = np.full(types, NONE)
        for kind in range(types):
            self._add_stations(kind, take_rows)
            self._add_depots(kind)
        keys, depots = np.concatenate(self._offer_keys), len(model.arrays.depots)
        self.offers = Offers(self.end_places, depots, self._spans, keys, self._offers.costs(), self._layers)
        self._offers.add(np.zeros(1))  # What a run with no offer, at index NONE, uses.
        self.offer_matrix = self._offers.matrix(self.rows)
        at_slots.entries.append((self.node_row.ravel(), np.arange(self.node_row.size), np.tile(slots["sign"], types)))
        self._slot_matrix = at_slots.matrix(self.rows)
        self._parts = hstack([eye_array(self.rows, format="csc"), self._slot_matrix, self.offer_matrix], format="csc")
        deadheads, deadheads_s = self._deadheads()
        self.side_matrix = hstack([self._side.matrix(self.rows), deadheads], format="csc")
        self.side_s = np.append(self._side.costs(), deadheads_s)
        """The side columns' costs. The first leave each person out, and are infinite where that is barred."""

    @property
    def binding_rows(self) -> Array:
        """Every row but the counts, which are dense, and slack until they are branched on."""
        breaks = self.break_rows[self.break_rows != NONE]
        return np.concatenate([np.arange(self.points), self.fleet_rows, breaks, np.arange(self.first_node, self.rows)])

    def row_bounds(self) -> tuple[Array, Array]:
        vehicles = self.model.types["vehicles"]
        lower, upper = np.zeros(self.rows), np.full(self.rows, np.inf)
        lower[: self.points] = upper[: self.points] = 1
        upper[self.fleet_rows], upper[np.concatenate(self._balanced)] = vehicles, 0
        lower[self.break_rows[self.break_rows != NONE]] = -self.points
        if self.model.instance.rules.use_all_vehicles:
            lower[self.fleet_rows] = vehicles
        return lower, upper

    def matrix(self, columns: Columns) -> csc_array:
        """A run's column is the sum of its parts: its points, its range, its slots and its offer."""
        slot_parts, offer_parts = self._slot_matrix.shape[1], self.offer_matrix.shape[1]
        slots = np.where(columns.slots == NONE, NONE, columns.kind[:, None] * len(self.slot_rows) + columns.slots)
        parts = np.column_stack(
            [
                self.range_rows[columns.kind],
                columns.points.reshape(len(columns), self.halves * self.model.max_route_visits),
                self.rows + slots % slot_parts,
                self.rows + slot_parts + columns.offer % offer_parts,
            ]
        )
        amounts, used = np.ones(parts.shape), parts != NONE
        amounts[:, 0] = self._range_used(columns.kind, columns.metres)
        starts = np.concatenate([[0], used.sum(axis=1).cumsum()])
        matrix = self._parts @ csc_array((amounts[used], parts[used], starts), (self._parts.shape[1], len(columns)))
        matrix.sort_indices()
        return matrix

    def slot_prices_s(self, rows_s: Array) -> Array:
        """Return what the station's end of a half adds to its reduced cost, by type and slot."""
        return np.asarray(-(self._slot_matrix.T @ rows_s)[:-1].reshape(self.node_row.shape))

    def cost(self, kinds: Array, slots: Array, visits: Array, ends: Array) -> Columns:
        """Cost runs, and drop those that break a rule. `ends` are indices into the offers' own."""
        kinds, ends, slots = kinds.astype(np.int64), ends.astype(np.int64), slots.astype(np.int64)
        offer, cost_s, metres = cost_runs(self.model.arrays, self.offers, kinds, slots, visits, ends)
        points = np.append(self.model.visits["point"], NONE).astype(np.int32)[visits]
        placed = ((self.node_row[kinds[:, None], slots] != NONE) | (slots == NONE)).all(axis=1) | (
            not len(self._stations)
        )
        return Columns(kinds, slots, visits, points, offer, cost_s, metres)[(cost_s < self.model.ceiling_s) & placed]

    def columns_of_runs(self, runs: Sequence[tuple[int, int, Sequence[Route]]]) -> Columns:
        """Cost runs that are each given as a type, an end and one or two halves."""
        slots = np.full((len(runs), self.halves), NONE)
        visits = np.full((*slots.shape, self.model.max_route_visits), NONE, np.int32)
        for at, (_, _, routes) in enumerate(runs):
            for half, route in enumerate(routes):
                slots[at, half], visits[at, half, : len(route.visits)] = route
        return self.cost(np.array([run[0] for run in runs]), slots, visits, np.array([run[1] for run in runs]))

    def columns_of_blocks(self, blocks: Iterable[Block]) -> Columns:
        """Return the runs of one-way blocks. For a whole day, return every run that their halves could be in."""
        runs: dict[tuple[int, int, tuple[Route, ...]], None] = {}
        depots, end_of = range(self.offers.depots), {place: at for at, place in enumerate(self.end_places.tolist())}
        slots = self.model.slots[["station", "sign", "turn_s", "source"]].tolist()
        for kind, _, routes in blocks:
            layer, last = 0, None
            for route in routes:
                if self.model.day:
                    ends: Iterable[int] = range(len(self.end_places))
                    if last and (slots[last.slot][1], slots[route.slot][1]) == (HOMEWARD, INBOUND):
                        runs[kind, NONE, (route, last)] = None
                else:
                    ends = [end_of[slots[last.slot][0]]] if last else depots
                    layer = layer + 1 if last and slots[last.slot][2] == slots[route.slot][2] else 0
                last = route._replace(slot=self._copies[slots[route.slot][3], layer])
                runs |= {(kind, end, (last,)): None for end in ends}
        return self.columns_of_runs(list(runs)).distinct()

    def _new_rows(self, count: int) -> Array:
        self.rows += count
        return np.arange(self.rows - count, self.rows)

    def _range_used(self, kinds: Array, metres: Array) -> Array:
        return np.asarray(-metres / np.maximum(self.model.types["range_m"][kinds], 1))

    def _leave_persons_out(self) -> None:
        points = self.model.points
        self.person = self.model.person_numbers()
        trains, train = np.unique([point.train for point in self.model.instance.demand], return_inverse=True)
        train_rows = self._new_rows(len(trains))
        self.persons = self._side.add(np.bincount(self.person, points["price_s"]))[1]
        for rows, values in (
            (np.arange(self.points), 1),
            (self.left_row, points["riders"]),
            (train_rows[train], points["riders"]),
        ):
            self._side.entries.append(tuple(np.broadcast_arrays(rows, self.person, values)))  # type: ignore[arg-type]

    def _nodes_at(self, station: int, kind: int) -> Array:
        slots, own = self.model.slots, self.model.types[kind]
        here = (slots["station"] == station) & (own["from_s"] <= slots["turn_s"]) & (slots["turn_s"] <= own["until_s"])
        return np.unique(self._keys[here])

    def _offer(
        self, kind: int, sign: int, ends: Iterable[int], keys: Array, cost_s: Array, *terms: tuple[Array | int, float]
    ) -> None:
        self._spans[kind, 0 if sign == INBOUND else 1, list(ends)] = self._offers.add(cost_s, *terms)
        self._offer_keys.append(keys)

    def _timeline(self, cost_s: Array) -> Array:
        """Add nodes that carry buses from each to the next at these costs."""
        rows = self._new_rows(len(cost_s) + 1)
        self._side.add(cost_s, (rows[:-1], -1), (rows[1:], 1))
        return rows

    def _shift_timeline(self, checkpoints: int) -> Array:
        """Add a node for each checkpoint and one after them, or return just NONE if there is none."""
        self.shift_carries += range(self._side.count, self._side.count + checkpoints)
        return self._timeline(np.zeros(checkpoints)) if checkpoints else np.array([NONE])

    def _rest_rows(self, kind: int, times_s: Array, *, starting: bool) -> Array:
        """Return where a stretch of work that ends counts, or by when one that starts must have ended."""
        after_s = self.model.arrays.rules[0]["break_after_s"] if starting else 0
        return np.asarray(self.break_rows[kind, np.searchsorted(self._rested_s, times_s + after_s)])

    def _add_breaks(self, kind: int, keys: Array, rows: Array) -> None:
        rules, duty_weight = self.model.arrays.rules[0], self.model.types[kind]["duty_weight"]
        until = np.searchsorted(keys, keys + rules["break_s"] - _BREAK_BEYOND_NODES_S)
        start = np.flatnonzero((until < len(keys)) & (until > np.arange(len(keys))))
        until = until[start]
        rests = (
            (self._rest_rows(kind, keys[start], starting=False), 1),
            (self._rest_rows(kind, keys[until], starting=True), -1),
        )
        self._side.add(duty_weight * (keys[until] - keys[start]), (rows[start], -1), (rows[until], 1), *rests)

    def _add_stations(self, kind: int, take_rows: dict[int, Array]) -> None:
        slots, duty_weight = self.model.slots, self.model.types[kind]["duty_weight"]
        for end, station in enumerate(self._stations.tolist(), len(self.model.arrays.depots)):
            if not len(keys := self._nodes_at(station, kind)):
                continue
            rows = self._timeline(duty_weight * np.diff(keys))
            here = np.flatnonzero((slots["station"] == station) & np.isin(self._keys, keys))
            self.node_row[kind, here] = rows[np.searchsorted(keys, self._keys[here])]
            takes = [] if self.model.day else [(take_rows[station], 1.0)]
            self._offer(kind, INBOUND, [end], keys, -duty_weight * keys, (rows, -1), *takes)
            if self.model.day:  # Every bus must get home.
                self._balanced.append(rows)
                if len(self._rested_s):
                    self._add_breaks(kind, keys, rows)
                self._offer(kind, HOMEWARD, [end], -keys[::-1], duty_weight * keys[::-1], (rows[::-1], 1))

    def _checkpoints_s(self, kind: int, apart_s: int) -> Array:
        """Return moments at which runs are under way, and last, one after them all."""
        slots = self.model.slots[self.busy_slots[self.node_row[kind, self.busy_slots] != NONE]]
        times_s = np.unique(np.minimum(slots["by_s"], slots["turn_s"]))
        if len(times_s) > _FEW_CHECKPOINTS:
            times_s = times_s[np.unique(times_s // apart_s, return_index=True)[1]]
        return np.append(times_s, NO_LIMIT)

    def _bus_checkpoints_s(self, kind: int, depot: int) -> Array:
        """With few slots, also count as each deadhead leaves the depot or is about to reach it. That is exact."""
        model, times_s = self.model, self._checkpoints_s(kind, _BUS_CHECKPOINT_S)
        slots = model.slots[self.busy_slots[self.node_row[kind, self.busy_slots] != NONE]]
        if len(slots) > _FEW_SLOTS:
            return times_s
        at_depot_s = [deadhead(model.arrays, model.types[kind], slot, depot)[1] for slot in slots]
        return np.union1d(times_s, np.array(at_depot_s, np.int64) - (slots["sign"] == INBOUND))

    def _add_depots(self, kind: int) -> None:
        model, depots = self.model, self.model.arrays.depots
        if not model.day:  # A bus starts at any depot at any time, and need not come back.
            always, vehicle_s = np.array([NEVER_S * self._layers]), model.types["vehicle_s"][[kind]]
            self._offer(kind, INBOUND, range(len(depots)), always, vehicle_s, (self.fleet_rows[kind], 1))
            return
        if model.types[kind]["range_m"] < NO_LIMIT:
            self.range_rows[kind] = self._new_rows(1)[0]
        for end in np.flatnonzero(np.isin(depots, model.depots_of(kind))).tolist():
            self._add_depot(kind, end)

    def _add_depot(self, kind: int, end: int) -> None:
        """A bus leaves, and comes back, at the next checkpoint. Each shift also needs one to end within its limit."""
        own, longest_s = self.model.types[kind], self.model.arrays.rules[0]["max_shift_s"]
        buses_s, shifts_s = (
            self._bus_checkpoints_s(kind, self.end_places[end]),
            self._checkpoints_s(kind, _SHIFT_CHECKPOINT_S),
        )
        long_day = len(shifts_s) > 1 and np.ptp(shifts_s[:-1]) > longest_s
        shifts_s = shifts_s[shifts_s >= shifts_s[0] + longest_s] if long_day else shifts_s[-1:]
        bus_rows, ended_rows = self._timeline(np.zeros(len(buses_s) - 1)), self._shift_timeline(len(shifts_s) - 1)
        # A bus has its range once, or if it can be charged, at most once a shift.
        by_bus, by_shift = (
            (NONE, self.range_rows[kind]) if own["recharge_s"] < NO_LIMIT else (self.range_rows[kind], NONE)
        )
        home = self._new_rows(1)
        self._side.add(np.zeros(1), (bus_rows[-1], -1), (home, 1))
        bus = (bus_rows[0], 1), (home, -1), (self.fleet_rows[kind], 1), (by_bus, 1)
        self._side.add(np.array([own["vehicle_s"]]), *bus)

        changes_s = [own["from_s"], *(buses_s[:-1] + 1), *(shifts_s[:-1] + 1 - longest_s)]
        changes_s += list(self._rested_s + 1 - self.model.arrays.rules[0]["break_after_s"])
        leave_s = np.unique(np.maximum(changes_s, own["from_s"]))
        taken = (
            bus_rows[np.searchsorted(buses_s, leave_s)],
            ended_rows[np.searchsorted(shifts_s[:-1], leave_s + longest_s)],
        )
        counts = (self.shift_rows[kind], 1), (self.shift_rows[-1], 1), (by_shift, 1)
        self._offer(
            kind,
            INBOUND,
            [end],
            leave_s,
            np.full(len(leave_s), own["shift_s"]),
            *((rows, -1) for rows in (*taken, self._rest_rows(kind, leave_s, starting=True))),
            *counts,
        )
        back_s = np.unique(np.minimum(np.concatenate([buses_s, shifts_s, self._rested_s]), own["until_s"]))[::-1]
        given = bus_rows[np.searchsorted(buses_s, back_s)], ended_rows[np.searchsorted(shifts_s, back_s)]
        self._offer(
            kind,
            HOMEWARD,
            [end],
            -back_s,
            np.zeros(len(back_s)),
            *((rows, 1) for rows in (*given, self._rest_rows(kind, back_s, starting=False))),
        )

    def _deadheads(self) -> tuple[csc_array, Array]:
        """Return the deadheads: from a run to a train to a depot, and to a run home from a depot or another station."""
        model, busy = self.model, self.busy_slots if self.model.day else np.zeros(0, np.int64)
        grid = np.meshgrid(np.arange(len(model.types)), busy, np.arange(len(self.end_places)), indexing="ij")
        kinds, slots, ends = (axis.ravel() for axis in grid)
        other_station = (model.slots["sign"][slots] == HOMEWARD) & (
            self.end_places[ends] != model.slots["station"][slots]
        )
        wanted = ((ends < self.offers.depots) | other_station) & (self.node_row[kinds, slots] != NONE)
        if not wanted.any():
            return csc_array((self.rows, 0)), np.zeros(0)
        kinds, slots, ends = kinds[wanted], slots[wanted], ends[wanted]
        offer, cost_s, metres = cost_deadheads(model.arrays, self.offers, kinds, slots, ends)
        own = SparseColumns()
        ranges = (self.range_rows[kinds], self._range_used(kinds, metres))
        own.add(cost_s, (self.node_row[kinds, slots], -model.slots["sign"][slots]), ranges)
        usable = np.flatnonzero(cost_s < model.ceiling_s)
        return (own.matrix(self.rows) + self.offer_matrix[:, offer])[:, usable], cost_s[usable]
