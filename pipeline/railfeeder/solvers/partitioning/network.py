"""The rows of the set-partitioning model: each point is served once, and buses flow through a time-space network.

Each vehicle type has a timeline of nodes at each station and depot. A station's node is a moment at which a slot frees
or needs a bus, and a depot's node is a checkpoint. A node's row says that no more buses leave it than reach it.

For a one-way instance the network is exact. For a whole day it is a relaxation: two buses of a type may trade depots,
buses are counted only at checkpoints, breaks are left out, and the limits on shifts and range hold only for the sum of
a type's buses. `driver_network` adds the drivers.
"""

from collections.abc import Iterable

import numpy as np
from scipy.sparse import csc_array, hstack

from railfeeder.solvers.arrays import HOMEWARD, INBOUND, NEVER_S, NO_LIMIT, NONE, Array
from railfeeder.solvers.kernel.links import deadhead
from railfeeder.solvers.model import Model
from railfeeder.solvers.partitioning.driver_network import DriverNetwork
from railfeeder.solvers.partitioning.handovers import Handovers, cost_deadheads, direction_of
from railfeeder.solvers.partitioning.run_counts import add_run_counts
from railfeeder.solvers.partitioning.sparse_columns import SparseColumns, Term

_FEW_CHECKPOINTS = 24
_BUS_CHECKPOINT_S, _SHIFT_CHECKPOINT_S = 300, 600
"""More than a few checkpoints are thinned to one in each such period: for counting buses, and for ending shifts."""
_BREAK_BEYOND_NODES_S = 120
"""A stand lasts longer than the time between its two nodes, by a layover or by the time until a run really leaves."""
_FEW_SLOTS = 100
"""With so few slots, a depot has enough checkpoints to count its buses exactly."""


class BusNetwork:
    """The model's rows, and its auxiliary columns, which are all the columns that are not runs.

    The rows come in this order: the points; the counts, which are for branching; the rows for breaks; and from
    `first_node_row`, the nodes. The counts are of buses, shifts, duties, runs and, from `unserved_row`, riders left
    out.

    The auxiliary columns leave a person out, carry waiting buses from node to node, or drive a deadhead.

    Attributes:
        busy_slots: The slots that suit any point.
        end_places: The places at which a run may start or finish.
        fleet_rows: The count of each type's buses.
        shift_rows: In a whole day, the count of each type's shifts, and last the count of all shifts.
        duty_rows: The count of all duties, if there are drivers.
        slot_rows: For each slot, a count that includes all its runs.
        unserved_row: The count of all riders left out. One for each train follows it.
        break_rows: By type and checkpoint, the stretches of work that have ended, less those that must have ended.
        range_rows: For each type, the range that its buses have left over, or NONE if it has no limit.
        slot_node_rows: By type and slot, the node where a run to the slot frees its bus, or a run from it takes one.
        slot_matrix: What a half adds to the rows at its station, with a column for each type and slot.
        handover_matrix: What each handover adds to the rows. It and `slot_matrix` end in an empty column, for NONE.
        auxiliary_cost_s: The first `person_count` are for leaving persons out, and infinite if one must be served.
        driver_columns: The auxiliary columns of the driver network.
        shift_carry_columns: The auxiliary columns that carry ended shifts, and not buses, between checkpoints.
    """

    def __init__(self, model: Model, *, breaks: bool = False) -> None:
        """With `breaks`, add the rows for breaks. They are slack until a heuristic raises their lower bounds to 0."""
        slots, type_count = model.slots, len(model.types)
        self.model = model
        self.point_count = self.row_count = len(model.points)
        self.slot_sizes = np.array([len(points) for points in model.points_by_slot], np.int64)
        self.busy_slots = np.flatnonzero(self.slot_sizes)
        self._stations = model.arrays.stations if model.instance.rules.reuse else np.zeros(0, np.int64)
        self.end_places = np.append(model.arrays.depots, self._stations)
        self.shift_carry_columns: list[int] = []
        self._layer_count = int(slots["layer"].max(initial=0)) + 1
        self._slot_keys = slots["turn_s"] * self._layer_count + slots["layer"]
        self._auxiliary = SparseColumns()
        self._handover_columns = SparseColumns()
        self._handover_keys = [np.zeros(0, np.int64)]
        self._handover_spans = np.zeros((type_count, 2, len(self.end_places), 2), np.int64)
        self._equality_rows = [np.zeros(0, np.int64)]

        self.fleet_rows = self._new_rows(type_count)
        self.shift_rows = self._new_rows(type_count + 1 if model.day else 0)
        self.duty_rows = self._new_rows(int(model.types["has_driver"].any()))
        slot_columns, self.slot_rows = add_run_counts(model, self.busy_slots, self._slot_keys, self._new_rows)
        # One way, the runs that take their bus from each station node are counted too.
        self._taken_rows = {
            station: self._new_rows(0 if model.day else len(self._node_keys(station, 0)))
            for station in self._stations.tolist()
        }
        self.unserved_row = int(self._new_rows(1)[0])
        self.person_of_point = model.person_numbers()
        self.person_count = self._add_unserved_columns()

        self._break_checkpoints_s = np.zeros(0, np.int64)
        break_after_s = model.types["break_after_s"].min()
        if breaks and break_after_s < NO_LIMIT:
            first_s = slots["turn_s"].min() + break_after_s // 2
            self._break_checkpoints_s = np.arange(first_s, slots["turn_s"].max(), _BUS_CHECKPOINT_S)
        self.break_rows = np.full((type_count, len(self._break_checkpoints_s) + 1), NONE)
        for type_index in np.flatnonzero(model.types["break_after_s"] < NO_LIMIT).tolist():
            self.break_rows[type_index] = self._add_shift_timeline(len(self._break_checkpoints_s))

        self._free_wait_row = int(self._new_rows(1)[0]) if breaks and len(self.duty_rows) else NONE

        self.first_node_row = self.row_count
        self.slot_node_rows = np.full((type_count, len(slots)), NONE)
        self.range_rows = np.full(type_count, NONE)
        self._drivers = None
        self.driver_columns = range(0)
        if len(self.duty_rows):
            self._drivers = DriverNetwork(
                model, int(self.duty_rows[0]), self._free_wait_row, self._new_rows, self._auxiliary
            )
            self.driver_columns, self.most_top_up = self._drivers.columns, self._drivers.most_top_up
            self._equality_rows.append(self._drivers.equality_rows)
        for type_index in range(type_count):
            self._add_stations(type_index)
            self._add_depots(type_index)

        self.handovers = Handovers(
            end_places=self.end_places,
            depot_count=len(model.arrays.depots),
            spans=self._handover_spans,
            keys=np.concatenate(self._handover_keys),
            cost_s=self._handover_columns.costs_s(),
            layer_count=self._layer_count,
        )
        self._handover_columns.add(np.zeros(1))
        self.handover_matrix = self._handover_columns.matrix(self.row_count)
        slot_columns.add_entries(
            self.slot_node_rows.ravel(), np.arange(self.slot_node_rows.size), np.tile(slots["sign"], type_count)
        )
        self.slot_matrix = slot_columns.matrix(self.row_count)
        deadheads, deadheads_s = self._deadhead_columns()
        self.auxiliary_matrix = hstack([self._auxiliary.matrix(self.row_count), deadheads], format="csc")
        self.auxiliary_cost_s = np.append(self._auxiliary.costs_s(), deadheads_s)

    @property
    def node_count(self) -> int:
        return self.row_count - self.first_node_row

    @property
    def all_break_rows(self) -> Array:
        """The rows for breaks, and the one against unpaid waits, which a network has only if built with `breaks`."""
        rows = np.append(self.break_rows, self._free_wait_row)
        return np.asarray(rows[rows != NONE])

    @property
    def limited_rows(self) -> Array:
        """The counts that have a limit before any branching: those of buses, and of duties if drivers are named."""
        return self.fleet_rows if self.model.instance.drivers is None else np.append(self.fleet_rows, self.duty_rows)

    @property
    def binding_rows(self) -> Array:
        """Every row but the counts of shifts, runs and riders, which are dense, and slack until branched on."""
        nodes = np.arange(self.first_node_row, self.row_count)
        return np.concatenate([np.arange(self.point_count), self.limited_rows, self.all_break_rows, nodes])

    def repair_driver_duals(self, row_duals_s: Array) -> None:
        """Make inexact duals feasible for the drivers' columns, in place."""
        if self._drivers:
            self._drivers.repair_duals(row_duals_s, self.auxiliary_matrix, self.auxiliary_cost_s)

    def row_bounds(self) -> tuple[Array, Array]:
        """Return the lower and the upper bound of every row, before any branching."""
        vehicles = self.model.types["vehicles"]
        lower, upper = np.zeros(self.row_count), np.full(self.row_count, np.inf)
        lower[: self.point_count] = upper[: self.point_count] = 1
        upper[self.fleet_rows] = vehicles
        if self.model.instance.drivers is not None:
            upper[self.duty_rows] = len(self.model.instance.drivers)
        upper[np.concatenate(self._equality_rows)] = 0
        lower[self.all_break_rows] = -self.point_count
        if self.model.instance.rules.use_all_vehicles:
            lower[self.fleet_rows] = vehicles
        return lower, upper

    def _new_rows(self, count: int) -> Array:
        self.row_count += count
        return np.arange(self.row_count - count, self.row_count)

    def _range_entries(self, type_indices: Array, metres: Array) -> Array:
        """Return what driving these distances adds to the range rows, whose unit is one bus's range."""
        return np.asarray(-metres / np.maximum(self.model.types["range_m"][type_indices], 1))

    def _add_unserved_columns(self) -> int:
        """Add a column that leaves each person out, and a count of riders left out by train. Return the persons."""
        points, persons = self.model.points, self.person_of_point
        trains, train_of_point = np.unique([point.train for point in self.model.instance.demand], return_inverse=True)
        train_rows = self._new_rows(len(trains))
        _, person_count = self._auxiliary.add(np.bincount(persons, points["price_s"]))
        self._auxiliary.add_entries(np.arange(self.point_count), persons, 1)
        self._auxiliary.add_entries(self.unserved_row, persons, points["riders"])
        self._auxiliary.add_entries(train_rows[train_of_point], persons, points["riders"])
        return person_count

    def _node_keys(self, station: int, type_index: int) -> Array:
        """Return the keys of a station's nodes within a type's hours. In a whole day, a key is a time."""
        slots, vehicle_type = self.model.slots, self.model.types[type_index]
        in_hours = (vehicle_type["from_s"] <= slots["turn_s"]) & (slots["turn_s"] <= vehicle_type["until_s"])
        return np.unique(self._slot_keys[(slots["station"] == station) & in_hours])

    def _add_handovers(
        self, type_index: int, sign: int, ends: Iterable[int], keys: Array, cost_s: Array, *terms: Term
    ) -> None:
        span = self._handover_columns.add(cost_s, *terms)
        self._handover_spans[type_index, direction_of(sign), list(ends)] = span
        self._handover_keys.append(keys)

    def _add_timeline(self, waits_s: Array) -> Array:
        """Add nodes, and columns with these costs that carry buses from each node to the next. Return the nodes."""
        rows = self._new_rows(len(waits_s) + 1)
        self._auxiliary.add(waits_s, (rows[:-1], -1), (rows[1:], 1))
        return rows

    def _add_shift_timeline(self, checkpoint_count: int) -> Array:
        """Add a node for each checkpoint and one after them. With no checkpoint, the only node is NONE.

        Work that ends adds 1 at the next checkpoint, and work that starts takes 1 at the checkpoint by which it must
        have ended. So every start must be matched by an end that is soon enough.
        """
        if not checkpoint_count:
            return np.array([NONE])
        self.shift_carry_columns += range(self._auxiliary.count, self._auxiliary.count + checkpoint_count)
        return self._add_timeline(np.zeros(checkpoint_count))

    def _work_ends(self, type_index: int, times_s: Array) -> Term:
        """Return the entries in the break rows for stretches of work that end at these times."""
        return self.break_rows[type_index, np.searchsorted(self._break_checkpoints_s, times_s)], 1

    def _work_starts(self, type_index: int, times_s: Array) -> Term:
        """Return the entries in the break rows for stretches of work that start at these times."""
        due_s = times_s + self.model.types[type_index]["break_after_s"]
        return self.break_rows[type_index, np.searchsorted(self._break_checkpoints_s, due_s)], -1

    def _add_breaks(self, type_index: int, times_s: Array, rows: Array) -> None:
        """Add columns for a break at a station, from each node to the first that is late enough."""
        break_s = self.model.arrays.rules[0]["break_s"]
        until = np.searchsorted(times_s, times_s + break_s - _BREAK_BEYOND_NODES_S)
        start = np.flatnonzero((until < len(times_s)) & (until > np.arange(len(times_s))))
        until = until[start]
        self._auxiliary.add(
            self.model.types[type_index]["duty_weight"] * (times_s[until] - times_s[start]),
            (rows[start], -1),
            (rows[until], 1),
            self._work_ends(type_index, times_s[start]),
            self._work_starts(type_index, times_s[until]),
        )

    def _add_stations(self, type_index: int) -> None:
        slots, duty_weight = self.model.slots, self.model.types[type_index]["duty_weight"]
        for end, station in enumerate(self._stations.tolist(), len(self.model.arrays.depots)):
            keys = self._node_keys(station, type_index)
            if not len(keys):
                continue
            rows = self._add_timeline(duty_weight * np.diff(keys))
            slots_here = np.flatnonzero((slots["station"] == station) & np.isin(self._slot_keys, keys))
            self.slot_node_rows[type_index, slots_here] = rows[np.searchsorted(keys, self._slot_keys[slots_here])]
            counts = [] if self.model.day else [(self._taken_rows[station], 1.0)]
            self._add_handovers(type_index, INBOUND, [end], keys, -duty_weight * keys, (rows, -1), *counts)
            if self.model.day:
                self._equality_rows.append(rows)  # No bus may end its day at a station.
                if len(self._break_checkpoints_s):
                    self._add_breaks(type_index, keys, rows)
                self._add_handovers(type_index, HOMEWARD, [end], -keys[::-1], duty_weight * keys[::-1], (rows[::-1], 1))

    def _usable_slots(self, type_index: int) -> Array:
        """Return the records of the busy slots within a type's hours."""
        has_node = self.slot_node_rows[type_index, self.busy_slots] != NONE
        return np.asarray(self.model.slots[self.busy_slots[has_node]])

    def _checkpoints_s(self, type_index: int, period_s: int) -> Array:
        """Return moments at which runs are under way, and last a moment after them all."""
        slots = self._usable_slots(type_index)
        times_s = np.unique(np.minimum(slots["by_s"], slots["turn_s"]))
        if len(times_s) > _FEW_CHECKPOINTS:
            _, first_in_period = np.unique(times_s // period_s, return_index=True)
            times_s = times_s[first_in_period]
        return np.append(times_s, NO_LIMIT)

    def _bus_checkpoints_s(self, type_index: int, depot: int) -> Array:
        """With few slots, add a checkpoint as each deadhead leaves the depot, and a second before each reaches it."""
        model, slots = self.model, self._usable_slots(type_index)
        times_s = self._checkpoints_s(type_index, _BUS_CHECKPOINT_S)
        if len(slots) > _FEW_SLOTS:
            return times_s
        deadheads = (deadhead(model.arrays, model.types[type_index], slot, depot) for slot in slots)
        at_depot_s = np.array([time_s for _, time_s, _ in deadheads], np.int64)
        return np.union1d(times_s, np.where(slots["sign"] == INBOUND, at_depot_s - 1, at_depot_s))

    def _shift_checkpoints_s(self, type_index: int) -> Array:
        """Return the checkpoints by which some shift may have to end, and last a moment after them all."""
        max_shift_s = self.model.types[type_index]["max_shift_s"]
        times_s = self._checkpoints_s(type_index, _SHIFT_CHECKPOINT_S)
        is_long_day = len(times_s) > 1 and np.ptp(times_s[:-1]) > max_shift_s
        return np.asarray(times_s[times_s >= times_s[0] + max_shift_s] if is_long_day else times_s[-1:])

    def _add_depots(self, type_index: int) -> None:
        model, depots = self.model, self.model.arrays.depots
        if not model.day:  # A bus starts at any depot at any time, and need not come back.
            any_time = np.array([NEVER_S * self._layer_count])
            vehicle_s, count = model.types["vehicle_s"][[type_index]], (self.fleet_rows[type_index], 1)
            self._add_handovers(type_index, INBOUND, range(len(depots)), any_time, vehicle_s, count)
            return
        if model.types[type_index]["range_m"] < NO_LIMIT:
            self.range_rows[type_index] = self._new_rows(1)[0]
        for end in np.flatnonzero(np.isin(depots, model.depots_of(type_index))).tolist():
            self._add_day_depot(type_index, end)

    def _add_day_depot(self, type_index: int, end: int) -> None:
        """Add a depot's timelines of buses and of ended shifts, and the handovers that start and end a shift.

        A bus that leaves or comes back is counted at the next checkpoint.
        """
        vehicle_type = self.model.types[type_index]
        drivers = self._drivers if vehicle_type["has_driver"] else None
        bus_checks_s = self._bus_checkpoints_s(type_index, self.end_places[end])
        shift_checks_s = self._shift_checkpoints_s(type_index)
        bus_rows = self._add_timeline(np.zeros(len(bus_checks_s) - 1))
        ended_rows = self._add_shift_timeline(len(shift_checks_s) - 1)

        # A bus brings its range once. If it can be charged, each of its shifts brings the range instead.
        can_charge, range_row = vehicle_type["recharge_s"] < NO_LIMIT, self.range_rows[type_index]
        # Each bus that starts the day needs one to be back at the end of the timeline.
        returned_row = self._new_rows(1)
        self._auxiliary.add(np.zeros(1), (bus_rows[-1], -1), (returned_row, 1))
        self._auxiliary.add(
            np.array([vehicle_type["vehicle_s"]]),
            (bus_rows[0], 1),
            (returned_row, -1),
            (self.fleet_rows[type_index], 1),
            (NONE if can_charge else range_row, 1),
        )

        # A new handover is needed at each time from which a shift's start falls to another checkpoint.
        changes_s = [
            vehicle_type["from_s"],
            *(bus_checks_s[:-1] + 1),
            *(shift_checks_s[:-1] + 1 - vehicle_type["max_shift_s"]),
            *(self._break_checkpoints_s + 1 - vehicle_type["break_after_s"]),
            *(drivers.starts_s if drivers else ()),
        ]
        leave_s = np.unique(np.maximum(changes_s, vehicle_type["from_s"]))
        self._add_handovers(
            type_index,
            INBOUND,
            [end],
            leave_s,
            np.full(len(leave_s), vehicle_type["shift_s"]),
            (bus_rows[np.searchsorted(bus_checks_s, leave_s)], -1),
            (ended_rows[np.searchsorted(shift_checks_s[:-1], leave_s + vehicle_type["max_shift_s"])], -1),
            self._work_starts(type_index, leave_s),
            (self.shift_rows[type_index], 1),
            (self.shift_rows[-1], 1),
            (range_row if can_charge else NONE, 1),
            drivers.shift_starts(end, leave_s) if drivers else (NONE, 0),
        )

        all_checks_s = np.concatenate([bus_checks_s, shift_checks_s, self._break_checkpoints_s])
        if drivers:
            all_checks_s = np.append(all_checks_s, drivers.ends_s)
        back_s = np.unique(np.minimum(all_checks_s, vehicle_type["until_s"]))[::-1]
        self._add_handovers(
            type_index,
            HOMEWARD,
            [end],
            -back_s,
            np.zeros(len(back_s)),
            (bus_rows[np.searchsorted(bus_checks_s, back_s)], 1),
            (ended_rows[np.searchsorted(shift_checks_s, back_s)], 1),
            self._work_ends(type_index, back_s),
            drivers.shift_ends(end, back_s) if drivers else (NONE, 0),
        )

    def _deadhead_columns(self) -> tuple[csc_array, Array]:
        """Return the columns and the costs of a whole day's deadheads.

        A bus drives to a depot after a run to a train, and comes from a depot or another station for a run home.
        """
        model = self.model
        busy_slots = self.busy_slots if model.day else np.zeros(0, np.int64)
        grid = np.meshgrid(np.arange(len(model.types)), busy_slots, np.arange(len(self.end_places)), indexing="ij")
        types, slots, ends = (axis.ravel() for axis in grid)
        is_elsewhere = self.end_places[ends] != model.slots["station"][slots]
        is_allowed = (ends < self.handovers.depot_count) | ((model.slots["sign"][slots] == HOMEWARD) & is_elsewhere)
        wanted = is_allowed & (self.slot_node_rows[types, slots] != NONE)
        if not wanted.any():
            return csc_array((self.row_count, 0)), np.zeros(0)
        types, slots, ends = types[wanted], slots[wanted], ends[wanted]
        handover, cost_s, metres = cost_deadheads(model.arrays, self.handovers, types, slots, ends)
        deadheads = SparseColumns()
        deadheads.add(
            cost_s,
            (self.slot_node_rows[types, slots], -model.slots["sign"][slots]),
            (self.range_rows[types], self._range_entries(types, metres)),
        )
        usable = np.flatnonzero(cost_s < model.ceiling_s)
        return (deadheads.matrix(self.row_count) + self.handover_matrix[:, handover])[:, usable], cost_s[usable]
