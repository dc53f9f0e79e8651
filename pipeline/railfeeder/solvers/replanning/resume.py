"""Build the solver's model of the remainder of a day.

Each bus of the earlier plan becomes a vehicle type with one vehicle, which holds that bus's state. A half that is under
way is the bus's first route, with its calls pinned to their times. A bus's stand, and each waypoint, becomes a route
with one dummy point of no riders at the station, so that the kernel links them as it links any other routes.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railfeeder.problem.figures import rides_by_party, stop_of
from railfeeder.problem.instance import Demand, Instance, InstanceTrain, Slot, VehicleType
from railfeeder.problem.plan import Pickup
from railfeeder.solvers.arrays import KEEPS_BUS, MAY_CHANGE_BUS, NO_LIMIT, NONE, UNDER_WAY, Array
from railfeeder.solvers.model import Block, Model, Route
from railfeeder.solvers.replanning.buses import BusState
from railfeeder.solvers.replanning.past import PlannedHalf, StationWaypoint

WAYPOINT_PREFIX = "\0"
"""Starts the id of every dummy point, and of no party."""
_DUMMY_TRAIN_AFTER_S = 10**7
"""A dummy point's train is so much later that its route is never joined with a half that goes home."""


@dataclass(frozen=True)
class ReplanConditions:
    """The time at which the day resumes, the buses that are available, and the prices of changes."""

    now_s: int
    vehicles: Mapping[str, int]
    """The number of buses, by type."""
    out_of_service: frozenset[str]
    move_s: float
    """The price of moving a party to another bus."""
    hours_weight: float
    """The price of each second by which a shift's start or end moves."""
    rules_unchanged: bool
    """Whether the fleet, rules and travel times are those of the earlier plan, so that its work may be reused."""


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


def build_resumed_model(
    day: Instance,
    legs: tuple[Array, Array],
    buses: Sequence[BusState],
    promised: Mapping[str, PromisedPoint],
    conditions: ReplanConditions,
) -> tuple[Model, list[Block]]:
    """Return the model, and the buses' earlier blocks in it."""
    builder = _BlockBuilder(day, buses, promised)
    fleet = day.fleet.model_copy(update={"types": _resumed_types(day, buses, conditions.vehicles)})
    parts = {"demand": builder.points, "slots": builder.slots, "trains": builder.trains, "fleet": fleet}
    model = Model(day.model_copy(update=parts), matrices=legs)

    rules = model.arrays.rules
    rules["resumed"] = True
    rules["move_s"] = conditions.move_s
    rules["hours_weight"] = conditions.hours_weight

    points = model.points
    points["partner"] = np.arange(len(points))
    points["bus"], points["commitment"], from_s, to_s = np.array(builder.commitments, np.int64).reshape(-1, 4).T
    points["earliest_s"] = np.maximum(points["earliest_s"], from_s)
    points["latest_s"] = np.minimum(points["latest_s"], to_s)
    # A waypoint is free to drop, and every party is required.
    points["price_s"] = np.where(points["commitment"] == KEEPS_BUS, 0, np.inf)
    for slot, turn_s in builder.turns_s.items():
        model.slots["turn_s"][slot] = turn_s

    model.types["free_s"] = conditions.now_s
    model.types["from_s"] = np.maximum(model.types["from_s"], conditions.now_s)
    most_shifts = max([1, *(len(state.planned_shifts_s) for state in buses)])
    told_shifts_s = np.full((len(buses), 2, most_shifts), NO_LIMIT)
    for row, state in enumerate(buses):
        model.types["bus"][row] = row
        state.write_type_row(model.types[row])
        told_shifts_s[row, :, : len(state.planned_shifts_s)] = np.reshape(state.planned_shifts_s, (-1, 2)).T
    model.arrays = model.arrays._replace(told_shifts_s=told_shifts_s)
    return model.with_prices(points["price_s"]), builder.blocks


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


class _BlockBuilder:
    """Lists the model's points and the blocks that hold them. Each point has one visit, with the same index."""

    def __init__(self, day: Instance, buses: Sequence[BusState], promised: Mapping[str, PromisedPoint]) -> None:
        self._day = day
        self._promised = promised
        self._slot_index = {slot.id: index for index, slot in enumerate(day.slots)}
        self.points: list[Demand] = []
        self.commitments: list[_Commitment] = []
        self.slots = list(day.slots)
        self.trains = list(day.trains)
        self.turns_s: dict[int, int] = {}
        """By dummy slot: when the bus may leave."""
        self.blocks: list[Block] = []
        for row, state in enumerate(buses):
            routes = [self._waypoint_route(row, state.stand, UNDER_WAY, state.leaves_s)] if state.stand else []
            for step in state.remaining:
                if isinstance(step, PlannedHalf):
                    routes.append(self._half_route(row, step, state.past.fixed_calls))
                else:
                    routes.append(self._waypoint_route(row, step, KEEPS_BUS, step.time_s))
            if routes:
                self.blocks.append(Block(row, day.place_index[state.bus.depot], tuple(routes)))
        # Promised parties that have lost their place start in no block.
        placed = {point.id for point in self.points}
        placed |= {name for state in buses for name in rides_by_party(state.past.fixed)}
        bus_of = {name: row for row, state in enumerate(buses) for name in rides_by_party(state.work)}
        for name, (point, from_s, to_s) in promised.items():
            if name not in placed:
                self._add_point(point, _Commitment(bus_of.get(name, NONE), MAY_CHANGE_BUS, from_s, to_s))

    def _add_point(self, point: Demand, commitment: _Commitment) -> int:
        self.points.append(point)
        self.commitments.append(commitment)
        return len(self.points) - 1

    def _half_route(self, row: int, half: PlannedHalf, fixed_calls: Sequence[Pickup]) -> Route:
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
        return Route(self._slot_index[half.slot], tuple(visits))

    def _waypoint_route(self, row: int, waypoint: StationWaypoint, level: int, turn_s: int) -> Route:
        station, time_s = waypoint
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
        return Route(slot, (self._add_point(dummy, _Commitment(row, level, time_s, time_s)),))
