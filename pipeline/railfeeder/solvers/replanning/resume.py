"""Build the solver's model of the remainder of a day.

Each bus of the earlier plan becomes a vehicle type with one vehicle, which holds that bus's state. A half that is under
way is the bus's first route, with its calls pinned to their times. A bus's stand, and each waypoint, becomes a route
with one dummy point of no riders at the station, so that the kernel links them as it links any other routes.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from railfeeder.problem.figures import rides_by_party, stop_of
from railfeeder.problem.instance import Demand, Instance, InstanceTrain, Slot, VehicleType
from railfeeder.problem.plan import Pickup, SignOn
from railfeeder.solvers.arrays import KEEPS_BUS, MAY_CHANGE_BUS, NO_LIMIT, NONE, UNDER_WAY, Array
from railfeeder.solvers.build_arrays import drivers_of, types_of
from railfeeder.solvers.kernel.halves import HALF, time_half
from railfeeder.solvers.kernel.links import VIA_DEPOT, drive_to
from railfeeder.solvers.model import Block, Model, Route
from railfeeder.solvers.replanning.attendance import ANY_LICENCE
from railfeeder.solvers.replanning.buses import BusState
from railfeeder.solvers.replanning.conditions import ReplanConditions
from railfeeder.solvers.replanning.drivers import ResumedDrivers
from railfeeder.solvers.replanning.past import PlannedHalf, StationWaypoint
from railfeeder.solvers.replanning.search import CrewedBlock

WAYPOINT_PREFIX = "\0"
"""Starts the id of every dummy point, and of no party."""
_DUMMY_TRAIN_AFTER_S = 10**7
"""A dummy point's train is so much later that its route is never joined with a half that goes home."""


class PromisedPoint(NamedTuple):
    """A party's demand point, which has one stop, and the window that the party was promised."""

    point: Demand
    from_s: int
    to_s: int


class _Commitment(NamedTuple):
    """How firmly a point is bound to a bus, and a window that narrows the point's."""

    bus: int
    level: int
    from_s: int
    to_s: int


class _PlannedRoute(NamedTuple):
    """A route, and the index of its shift in its bus's earlier plan."""

    route: Route
    shift: int


class ResumedDay:
    """The model of the remainder of a day, with the earlier plan in it.

    Attributes:
        blocks: What each bus starts with. Its drivers are reserved for the shifts that they were told.
        set_aside: By bus, its other halves, which a fallback or the loss of a driver has taken out of its block.
        planned_routes: By the name of a bus, the routes of all its halves that are still wanted.
    """

    def __init__(
        self,
        day: Instance,
        legs: tuple[Array, Array],
        buses: Sequence[BusState],
        sign_ons: Sequence[SignOn],
        promised: Mapping[str, PromisedPoint],
        conditions: ReplanConditions,
    ) -> None:
        self.day = day
        self.buses = list(buses)
        self.conditions = conditions
        self.drivers = ResumedDrivers(day, buses, sign_ons, conditions)
        builder = _RouteBuilder(day, buses, promised)
        model = self._build_model(builder, legs)
        self._write_buses(model)
        for row, state in enumerate(buses):
            if state.is_relieved:
                self._send_driver_home(model, row, builder.kept[row][-1].route)
        model.arrays = model.arrays._replace(past_shifts=self.drivers.past_shifts())
        self._first_point_count = len(model.points)
        self.model = self.with_drivers(model)

        self.planned_routes = {
            state.bus.vehicle: [half.route for half in halves]
            for state, halves in zip(buses, builder.halves, strict=True)
        }
        self.blocks: list[CrewedBlock] = []
        self.set_aside: list[Block] = []
        for row, state in enumerate(buses):
            kept = [step for step in builder.kept[row] if self._keeps_driver(state, step)]
            not_begun = builder.halves[row][1:] if state.past.begun else builder.halves[row]
            if kept:
                self.blocks.append(CrewedBlock(self._block(row, kept), self._reserved_shifts(state, kept)))
            kept_routes = set(kept)
            if set_aside := [half for half in not_begun if half not in kept_routes]:
                self.set_aside.append(self._block(row, set_aside))

    def with_drivers(self, model: Model) -> Model:
        """Give this day's model, or an extension of it, its drivers. Each added point brings one more spare."""
        wanted = len(self.drivers.ids) + len(self.buses) + len(self.day.vehicle_types)
        wanted += len(model.points) - self._first_point_count
        ample = len(drivers_of(model.instance))
        model.arrays = model.arrays._replace(drivers=self.drivers.with_spares(min(wanted, ample)))
        return model.with_prices(model.points["price_s"])

    def _build_model(self, builder: "_RouteBuilder", legs: tuple[Array, Array]) -> Model:
        day, conditions = self.day, self.conditions
        fleet = day.fleet.model_copy(update={"types": _resumed_types(day, self.buses, conditions.vehicles)})
        parts = {"demand": builder.points, "slots": builder.slots, "trains": builder.trains, "fleet": fleet}
        model = Model(day.model_copy(update=parts | {"drivers": None}), matrices=legs)

        rules = model.arrays.rules
        rules["resumed"] = True
        rules["move_s"] = conditions.move_s
        rules["hours_weight"] = conditions.hours_weight
        model.types["road_weight"] += conditions.hold_room * (model.types["road_weight"] + model.types["duty_weight"])

        points = model.points
        points["partner"] = np.arange(len(points))
        points["bus"], points["commitment"], from_s, to_s = np.array(builder.commitments, np.int64).reshape(-1, 4).T
        points["earliest_s"] = np.maximum(points["earliest_s"], from_s)
        points["latest_s"] = np.minimum(points["latest_s"], to_s)
        # A waypoint is free to drop, and every party is required.
        points["price_s"] = np.where(points["commitment"] == KEEPS_BUS, 0, np.inf)
        for slot, turn_s in builder.turns_s.items():
            model.slots["turn_s"][slot] = turn_s
        return model

    def _write_buses(self, model: Model) -> None:
        types, now_s = model.types, self.conditions.now_s
        types["free_s"] = now_s
        types["from_s"] = np.maximum(types["from_s"], now_s)
        licences = dict(zip(self.day.vehicle_types, types_of(self.day)["licence"], strict=True))
        types["licence"] = [*(licences[state.bus.type] for state in self.buses), *licences.values()]
        most_shifts = max([1, *(len(state.shifts) for state in self.buses)])
        told_shifts_s = np.full((len(self.buses), 2, most_shifts), NO_LIMIT)
        for row, state in enumerate(self.buses):
            types["bus"][row], types["driver"][row] = row, self.drivers.index_of(state.driver)
            if state.withdrawn:  # It only has to get back, and its type may be off its driver's list.
                types["licence"][row] = ANY_LICENCE
            state.write_type_row(types[row])
            for index, shift in enumerate(state.shifts):
                told_shifts_s[row, :, index] = shift[0].depart_s, shift[-1].arrive_s
        model.arrays = model.arrays._replace(told_shifts_s=told_shifts_s)

    def _send_driver_home(self, model: Model, row: int, last: Route) -> None:
        """Let a bus's driver work until they are back from its last route. If that route is infeasible, do nothing."""
        state, type_row, half = self.buses[row], model.types[row], np.zeros(1, HALF)[0]
        if time_half(model.arrays, type_row, last.slot, np.array(last.visits), len(last.visits), half):
            _, home_s, _ = drive_to(model.arrays, type_row, half, self.day.place_index[state.bus.depot])
            self.drivers.send_home(state, int(home_s), type_row)

    def _driver_of(self, state: BusState, step: _PlannedRoute) -> int:
        """Return a route's driver in the earlier plan, or NONE if they stop work before it."""
        driver = self.drivers.index_of(state.shifts[step.shift][0].driver)
        if driver == NONE or self.drivers.rows[driver]["until_s"] < self.model.slots[step.route.slot]["by_s"]:
            return NONE
        return driver

    def _keeps_driver(self, state: BusState, step: _PlannedRoute) -> bool:
        """Say whether a route can start out with the driver that it has, if it needs one."""
        driver = state.shifts[step.shift][0].driver
        if driver is None or self.model.points["commitment"][step.route.visits[0]] == UNDER_WAY:
            return True
        in_doubt = driver in self.drivers.over_limits and step.shift != state.current_shift
        return self._driver_of(state, step) != NONE and not in_doubt

    def _block(self, row: int, steps: Sequence[_PlannedRoute]) -> Block:
        state = self.buses[row]
        later_links = (NONE if before.shift == after.shift else VIA_DEPOT for before, after in pairwise(steps))
        return Block(
            type_index=row,
            depot=self.day.place_index[state.bus.depot],
            routes=tuple(step.route for step in steps),
            link_types=(NONE, *later_links),
            drivers=tuple(self._driver_of(state, step) for step in steps)
            if self.model.types["has_driver"][row]
            else (),
        )

    def _reserved_shifts(self, state: BusState, steps: Sequence[_PlannedRoute]) -> Array:
        shifts = (state.shifts[index] for index in dict.fromkeys(step.shift for step in steps))
        crewed = [shift for shift in shifts if self.drivers.index_of(shift[0].driver) != NONE]
        return self.drivers.shift_rows([state.driven_shift(shift) for shift in crewed])


def _resumed_types(day: Instance, buses: Sequence[BusState], vehicles: Mapping[str, int]) -> list[VehicleType]:
    """Return a type for each bus of the earlier plan, and then each real type with its unused buses."""
    types = []
    for state in buses:
        depot = {"depot": state.bus.depot} if state.work else {}
        types.append(day.vehicle_types[state.bus.type].model_copy(update={"vehicles": 1, **depot}))
    for name, vehicle_type in day.vehicle_types.items():
        unused = vehicles[name] - sum(state.bus.type == name for state in buses)
        types.append(vehicle_type.model_copy(update={"vehicles": max(unused, 0)}))
    return [vehicle_type.model_copy(update={"name": str(row)}) for row, vehicle_type in enumerate(types)]


class _RouteBuilder:
    """Lists the model's points and the routes that hold them. Each point has one visit, with the same index."""

    def __init__(self, day: Instance, buses: Sequence[BusState], promised: Mapping[str, PromisedPoint]) -> None:
        self._day = day
        self._promised = promised
        self._slot_index = {slot.id: index for index, slot in enumerate(day.slots)}
        self._point_index: dict[str, int] = {}
        self.points: list[Demand] = []
        self.commitments: list[_Commitment] = []
        self.slots = list(day.slots)
        self.trains = list(day.trains)
        self.turns_s: dict[int, int] = {}
        """By dummy slot: when the bus may leave."""
        self.halves: list[list[_PlannedRoute]] = []
        """By bus, all its halves that are still wanted."""
        self.kept: list[list[_PlannedRoute]] = []
        """By bus, the routes that its fallback leaves it."""
        for row, state in enumerate(buses):
            fixed_calls = state.past.fixed_calls
            self.halves.append([self._half_route(row, half, fixed_calls) for half in state.halves])
            kept = [self._waypoint_route(row, state.stand, UNDER_WAY, state.leaves_s)] if state.stand else []
            routes = {id(half): route for half, route in zip(state.halves, self.halves[-1], strict=True)}
            for step in state.remaining:
                if isinstance(step, PlannedHalf):
                    kept.append(routes.get(id(step)) or self._half_route(row, step, fixed_calls))
                else:
                    kept.append(self._waypoint_route(row, step, KEEPS_BUS, step.time_s))
            self.kept.append(kept)
        # Promised parties that have lost their place start in no block.
        placed = {point.id for point in self.points}
        placed |= {name for state in buses for name in rides_by_party(state.past.fixed)}
        bus_of = {name: row for row, state in enumerate(buses) for name in rides_by_party(state.work)}
        for name, (point, from_s, to_s) in promised.items():
            if name not in placed:
                self._add_point(point, _Commitment(bus_of.get(name, NONE), MAY_CHANGE_BUS, from_s, to_s))

    def _add_point(self, point: Demand, commitment: _Commitment) -> int:
        """Return the point's index, adding it unless it is there already."""
        if point.id not in self._point_index:
            self._point_index[point.id] = len(self.points)
            self.points.append(point)
            self.commitments.append(commitment)
        return self._point_index[point.id]

    def _half_route(self, row: int, half: PlannedHalf, fixed_calls: Sequence[Pickup]) -> _PlannedRoute:
        visits = []
        for call in half.calls:
            if call in fixed_calls:
                point = self._day.demand_by_id[call.demand]
                stop = stop_of(self._day, call)
                # The cap on time aboard still counts: a bus that loses a wheelchair reaches the station later.
                options = [option for option in point.options if option.stop == stop]
                pinned = point.model_copy(update={"stop": stop, "options": options, "slots": [half.slot]})
                visits.append(self._add_point(pinned, _Commitment(row, UNDER_WAY, call.time_s, call.time_s)))
            else:
                point, from_s, to_s = self._promised[call.demand]
                visits.append(self._add_point(point, _Commitment(row, MAY_CHANGE_BUS, from_s, to_s)))
        return _PlannedRoute(Route(self._slot_index[half.slot], tuple(visits)), half.shift)

    def _waypoint_route(self, row: int, waypoint: StationWaypoint, level: int, turn_s: int) -> _PlannedRoute:
        station, time_s, shift = waypoint
        slot = len(self.slots)
        name = f"{WAYPOINT_PREFIX}{slot}"
        self.turns_s[slot] = turn_s
        self.slots.append(Slot(id=name, station=station, not_before_s=None, by_s=time_s))
        self.trains.append(InstanceTrain(id=name, station=station, departure_s=time_s + _DUMMY_TRAIN_AFTER_S))
        point = Demand(
            id=name,
            stop=station,
            riders=1,
            earliest_s=time_s,
            latest_s=time_s,
            train=name,
            slots=[name],
            unserved_s=None,
        )
        dummy = point.model_copy(update={"riders": 0})  # Validation would refuse a point of no riders.
        visit = self._add_point(dummy, _Commitment(row, level, time_s, time_s))
        return _PlannedRoute(Route(slot, (visit,)), shift)
