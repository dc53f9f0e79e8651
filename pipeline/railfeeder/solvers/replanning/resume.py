"""The model of the rest of a day.

The half that a bus has begun is its first, with its calls pinned. A bus at a stand, and each waypoint, gets a half with
one point of no riders at the station. So the kernel links them to what follows as it does any others.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from railfeeder.problem.figures import rides_by_party, stop_of
from railfeeder.problem.instance import Demand, Instance, InstanceTrain, Slot
from railfeeder.problem.plan import Pickup
from railfeeder.solvers.arrays import KEEPS_BUS, MAY_CHANGE_BUS, NO_LIMIT, NONE, UNDER_WAY, Array
from railfeeder.solvers.model import Block, Model, Route
from railfeeder.solvers.replanning.buses import Resuming
from railfeeder.solvers.replanning.past import Half, Waypoint

WAYPOINT = "\0"
"""Starts the ids of such points, as it does no party's."""
_NEVER_JOINED_S = 10**7
"""A waypoint's train is this far off, so that no run goes both ways to it."""


@dataclass(frozen=True)
class Terms:
    """When the day is taken up, with which buses, and what a change costs."""

    now_s: int
    vehicles: Mapping[str, int]
    """By type."""
    withdrawn: frozenset[str]
    move_s: float
    hours_weight: float
    as_before: bool
    """Whether the rules and the travel times are those of the earlier plan, so that its work may be kept as it is."""


class Promised(NamedTuple):
    """A party's demand point, which has one stop, and the window that it was told."""

    point: Demand
    from_s: int
    to_s: int


def resume(
    day: Instance, legs: tuple[Array, Array], buses: Sequence[Resuming], promised: Mapping[str, Promised], terms: Terms
) -> tuple[Model, list[Block]]:
    """Return the model and the buses' blocks in it. Its types are the named buses, and then each type's others."""
    builder = _Builder(day, buses, promised)
    types = [
        day.vehicle_types[own.bus.type].model_copy(
            update={"vehicles": 1} | ({"depot": own.bus.depot} if own.work else {})
        )
        for own in buses
    ]
    for name, kind in day.vehicle_types.items():
        others = terms.vehicles[name] - sum(own.bus.type == name for own in buses)
        types.append(kind.model_copy(update={"vehicles": max(others, 0)}))
    rows = [kind.model_copy(update={"name": str(row)}) for row, kind in enumerate(types)]
    fleet = day.fleet.model_copy(update={"types": rows})
    parts = {"demand": builder.points, "slots": builder.slots, "trains": builder.trains, "fleet": fleet}
    model = Model(day.model_copy(update=parts), matrices=legs)

    points, rules = model.points, model.arrays.rules
    rules["resumed"], rules["move_s"], rules["hours_weight"] = True, terms.move_s, terms.hours_weight
    points["partner"] = np.arange(len(points))
    points["bus"], points["commitment"], from_s, to_s = np.array(builder.holds, np.int64).reshape(-1, 4).T
    points["earliest_s"], points["latest_s"] = (
        np.maximum(points["earliest_s"], from_s),
        np.minimum(points["latest_s"], to_s),
    )
    points["price_s"] = np.where(points["commitment"] == KEEPS_BUS, 0, np.inf)
    for slot, turn_s in builder.turns_s.items():
        model.slots["turn_s"][slot] = turn_s
    model.types["free_s"], model.types["from_s"] = terms.now_s, np.maximum(model.types["from_s"], terms.now_s)
    told_shifts_s = np.full((len(buses), 2, max([1, *(len(own.told_shifts_s) for own in buses)])), NO_LIMIT)
    for row, own in enumerate(buses):
        model.types["bus"][row] = row
        own.describe(model.types[row])
        told_shifts_s[row, :, : len(own.told_shifts_s)] = np.reshape(own.told_shifts_s, (-1, 2)).T
    model.arrays = model.arrays._replace(told_shifts_s=told_shifts_s)
    return model.with_prices(points["price_s"]), builder.blocks


class _Builder:
    """Lists the points, each with one visit, and the blocks that hold them."""

    def __init__(self, day: Instance, buses: Sequence[Resuming], promised: Mapping[str, Promised]) -> None:
        self._day, self._promised = day, promised
        self.points: list[Demand] = []
        self.holds: list[tuple[int, int, int, int]] = []
        """Each point's bus, how it is held, and a window that narrows its own."""
        self.slots, self.trains, self.turns_s = list(day.slots), list(day.trains), dict[int, int]()
        self._slot_index, self._listed = {slot.id: index for index, slot in enumerate(day.slots)}, set[str]()
        self.blocks: list[Block] = []
        for row, own in enumerate(buses):
            routes = [self._waypoint(row, own.stand, UNDER_WAY, own.leaves_s)] if own.stand else []
            routes += [
                self._half(row, item, own.past.fixed_calls)
                if isinstance(item, Half)
                else self._waypoint(row, item, KEEPS_BUS, item.time_s)
                for item in own.ahead
            ]
            if routes:
                self.blocks.append(Block(row, day.place_index[own.bus.depot], tuple(routes)))
        fixed = {name for own in buses for name in rides_by_party(own.past.fixed)}
        bus_of = {name: row for row, own in enumerate(buses) for name in rides_by_party(own.work)}
        for name, (point, from_s, to_s) in promised.items():
            if name not in self._listed and name not in fixed:
                self._add(point, bus_of.get(name, NONE), MAY_CHANGE_BUS, from_s, to_s)

    def _add(self, point: Demand, row: int, held: int, from_s: int, to_s: int) -> int:
        self.points.append(point)
        self.holds.append((row, held, from_s, to_s))
        self._listed.add(point.id)
        return len(self.points) - 1

    def _half(self, row: int, half: Half, fixed: Sequence[Pickup]) -> Route:
        visits = []
        for call in half.calls:
            if call in fixed:
                point, stop = self._day.demand_by_id[call.demand], stop_of(self._day, call)
                # Its cap on time aboard still counts: a bus that loses a wheelchair reaches the station later.
                options = [option for option in point.options if option.stop == stop]
                pinned = point.model_copy(update={"stop": stop, "options": options, "slots": [half.slot]})
                visits.append(self._add(pinned, row, UNDER_WAY, call.time_s, call.time_s))
            else:
                point, from_s, to_s = self._promised[call.demand]
                visits.append(self._add(point, row, MAY_CHANGE_BUS, from_s, to_s))
        return Route(self._slot_index[half.slot], tuple(visits))

    def _waypoint(self, row: int, own: Waypoint, held: int, turn_s: int) -> Route:
        name, slot = f"{WAYPOINT}{len(self.slots)}", len(self.slots)
        self.turns_s[slot] = turn_s
        self.slots.append(Slot(id=name, station=own.station, not_before_s=None, by_s=own.time_s))
        self.trains.append(InstanceTrain(id=name, station=own.station, departure_s=own.time_s + _NEVER_JOINED_S))
        times_s: dict[str, Any] = {"earliest_s": own.time_s, "latest_s": own.time_s}
        point = Demand(id=name, stop=own.station, riders=1, train=name, slots=[name], unserved_s=None, **times_s)
        return Route(slot, (self._add(point.model_copy(update={"riders": 0}), row, held, own.time_s, own.time_s),))
