"""The chromosomes of the genetic algorithm, with their fitness and their repair (the paper's Sections 4.1 and 4.2).

A chromosome shares a group's points out among a limited number of routes. As in the paper it has two parts: the order
of the visits, and a schedule for each route. A visit is a point at one of its stops. A schedule is a slot, a vehicle
type, and the depot or station at the route's far end. The kernel works out the times and the cost from these.
"""

from typing import NamedTuple

import numpy as np

from railfeeder.common.jit import inlined, inner
from railfeeder.solvers.arrays import NONE, Array, ModelArrays, Struct, struct_dtype
from railfeeder.solvers.kernel.halves import half_cost_s, time_half
from railfeeder.solvers.kernel.links import far_leg
from railfeeder.solvers.partitioning.handovers import Handovers, find_handover, waiting_cost_s
from railfeeder.solvers.random_draws import random_below, random_chance
from railfeeder.solvers.search.block_edits import slot_suits

# `length` counts the route's visits and `load` their riders. `end` is an index into `handovers.end_places`.
ROUTE = struct_dtype("length load slot vehicle_type end", "cost_s")
# Where a point is while a child is made. Repair tries to place a MISSING point, and leaves it out if that fails.
ON_ROUTE, MISSING, LEFT_OUT = range(3)
# An insertion mostly keeps the route's schedule, which is much quicker than trying them all.
_NEW_SCHEDULE_SHARE = 0.1
# A new route may pay only once it has several points, so this share of repairs places one point at any cost.
_FORCED_SHARE = 0.25


class Chromosomes(NamedTuple):
    """A generation. `visits[c, r]` lists the visits of `routes[c, r]`, from the farthest in to the station."""

    routes: Array
    visits: Array
    fitness_s: Array


class FitnessPrices(NamedTuple):
    """What the fitness adds to the kernel's cost of the routes.

    Attributes:
        left_out_s: For each point, the penalty of a chromosome that does not serve it.
        idle_route_s: The penalty for an empty route, where every bus must run.
        slots_s: By vehicle type and slot, the price of the bus at the station. Infinite if it may not be used.
        handovers: The price of the bus at a route's far end, by place and time.
    """

    left_out_s: Array
    idle_route_s: float
    slots_s: Array
    handovers: Handovers


class ScratchArrays(NamedTuple):
    """Scratch arrays, since the inner loops may not allocate. `status` is by point; the others hold one route."""

    status: Array
    visits: Array
    insertion: Array
    schedule: Array
    half: Array


@inner
def _cost_route(
    data: ModelArrays, prices: FitnessPrices, visits: Array, route: Struct, choose_end: bool, half: Struct
) -> None:
    """Set a route's cost in its slot and vehicle type. The cost is infinite if the route breaks a rule."""
    vehicle_type, handovers = data.types[route["vehicle_type"]], prices.handovers
    route["cost_s"] = np.inf
    if not time_half(data, vehicle_type, route["slot"], visits, route["length"], half):
        return
    route["load"] = half["load"]
    loaded_s = half_cost_s(data.rules[0], vehicle_type, half) + prices.slots_s[route["vehicle_type"], route["slot"]]
    for end in range(len(handovers.end_places)):
        if not choose_end and end != route["end"]:
            continue
        leg_s, time_s, _ = far_leg(data, vehicle_type, half, handovers.end_places[end])
        signed_s = half["sign"] * time_s
        handover = find_handover(handovers, route["vehicle_type"], data.slots[route["slot"]], end, signed_s)
        if handover != NONE:
            cost_s = (
                loaded_s + leg_s + handovers.cost_s[handover] + waiting_cost_s(handovers, vehicle_type, end, signed_s)
            )
            if cost_s < route["cost_s"]:
                route["end"], route["cost_s"] = end, cost_s


@inlined
def point_at(data: ModelArrays, visits: Array, position: int) -> int:
    return int(data.visits[visits[position]]["point"])


@inlined
def _suits_all(data: ModelArrays, visits: Array, length: int, slot: int) -> bool:
    for position in range(length):  # noqa: SIM110 - numba has no generators
        if not slot_suits(data, point_at(data, visits, position), slot):
            return False
    return True


@inlined
def _copy_schedule(source: Struct, target: Struct) -> None:
    target["slot"], target["vehicle_type"], target["end"] = source["slot"], source["vehicle_type"], source["end"]
    target["load"], target["cost_s"] = source["load"], source["cost_s"]


@inner
def schedule_route(data: ModelArrays, prices: FitnessPrices, visits: Array, route: Struct, work: ScratchArrays) -> None:
    """Give a route its cheapest schedule. Its cost is infinite if no schedule is feasible."""
    if route["length"] == 0:
        route["load"], route["cost_s"] = 0, prices.idle_route_s
        return
    trial, farthest = work.schedule[0], data.points[point_at(data, visits, 0)]
    trial["length"], route["cost_s"] = route["length"], np.inf
    for choice in range(farthest["first_choice"], farthest["end_choice"]):
        slot = data.choices[choice]
        for vehicle_type in range(len(data.types)):
            if prices.slots_s[vehicle_type, slot] < np.inf and _suits_all(data, visits, route["length"], slot):
                trial["slot"], trial["vehicle_type"] = slot, vehicle_type
                _cost_route(data, prices, visits, trial, True, work.half[0])
                if trial["cost_s"] < route["cost_s"]:
                    _copy_schedule(trial, route)


@inlined
def insert_visit(source: Array, length: int, position: int, visit: int, target: Array) -> None:
    """Write the first `length` of `source` into `target`, which may be the same array, with one more visit."""
    for later in range(length, position, -1):
        target[later] = source[later - 1]
    for earlier in range(position):
        target[earlier] = source[earlier]
    target[position] = visit


@inner
def take_out_missing(
    data: ModelArrays, prices: FitnessPrices, visits: Array, route: Struct, work: ScratchArrays
) -> None:
    """Remove the MISSING points from a route.

    A shorter route can break a rule, as when a bus that may not hold would come too early. It then loses its farthest
    visits too.
    """
    while True:
        length = 0
        for position in range(route["length"]):
            if work.status[point_at(data, visits, position)] != MISSING:
                visits[length] = visits[position]
                length += 1
        if length == route["length"]:
            return
        route["length"] = length
        schedule_route(data, prices, visits, route, work)
        if route["cost_s"] == np.inf:
            work.status[point_at(data, visits, 0)] = MISSING


@inner
def could_share(data: ModelArrays, point: int, other: int) -> bool:
    """Say whether some slot suits both points."""
    for choice in range(data.points[point]["first_choice"], data.points[point]["end_choice"]):
        if slot_suits(data, other, data.choices[choice]):
            return True
    return False


@inner
def _best_insertion(
    data: ModelArrays, prices: FitnessPrices, visits: Array, route: Struct, point: int, work: ScratchArrays
) -> tuple[float, int, int]:
    """Return the least that a point adds to a route's cost, with the position and the visit that give it."""
    party, length, trial = data.points[point], route["length"], work.insertion[0]
    load = route["load"] + party["riders"]
    best_s, best_position, best_visit = np.inf, NONE, NONE
    if length == len(visits) or load > data.rules[0]["seats"]:
        return best_s, best_position, best_visit
    if length and not could_share(data, point, point_at(data, visits, 0)):
        return best_s, best_position, best_visit
    keep_schedule = (
        length > 0
        and slot_suits(data, point, route["slot"])
        and load <= data.types[route["vehicle_type"]]["seats"]
        and not random_chance(_NEW_SCHEDULE_SHARE)
    )
    trial["length"] = length + 1
    for visit in range(party["first_visit"], party["end_visit"]):
        for position in range(length + 1):
            insert_visit(visits, length, position, visit, work.visits)
            if keep_schedule:
                _copy_schedule(route, trial)
                _cost_route(data, prices, work.visits, trial, position == 0, work.half[0])
            else:
                schedule_route(data, prices, work.visits, trial, work)
            if trial["cost_s"] - route["cost_s"] < best_s:
                best_s, best_position, best_visit = trial["cost_s"] - route["cost_s"], position, visit
    return best_s, best_position, best_visit


@inner
def replenish(
    data: ModelArrays, prices: FitnessPrices, points: Array, visits: Array, routes: Array, work: ScratchArrays
) -> None:
    """Put each MISSING point of a chromosome where it adds least, unless leaving it out is cheaper."""
    first, forced = random_below(len(points)), random_chance(_FORCED_SHARE)
    for turn in range(first, first + len(points)):
        point = points[turn % len(points)]
        if work.status[point] != MISSING:
            continue
        best_s = np.inf if forced else prices.left_out_s[point]
        best_route, best_position, best_visit = NONE, NONE, NONE
        tried_empty = False
        for r in range(len(routes)):
            if routes[r]["length"] == 0 and tried_empty:
                continue
            tried_empty |= routes[r]["length"] == 0
            added_s, position, visit = _best_insertion(data, prices, visits[r], routes[r], point, work)
            if added_s < best_s:
                best_s, best_route, best_position, best_visit = added_s, r, position, visit
        work.status[point] = LEFT_OUT if best_route == NONE else ON_ROUTE
        forced = False
        if best_route != NONE:
            route, order = routes[best_route], visits[best_route]
            insert_visit(order, route["length"], best_position, best_visit, order)
            route["length"] += 1
            schedule_route(data, prices, order, route, work)


@inner
def fitness_s(prices: FitnessPrices, points: Array, routes: Array, status: Array) -> float:
    """Return the fitness of Eq. 15: the routes' costs, and a penalty for each rule that repair cannot always keep.

    Those rules are to serve every point, to run every bus, and to drive a least distance, which the kernel prices.
    """
    total_s = 0.0
    for r in range(len(routes)):
        total_s += routes[r]["cost_s"]
    for point in points:
        if status[point] != ON_ROUTE:
            total_s += prices.left_out_s[point]
    return total_s
