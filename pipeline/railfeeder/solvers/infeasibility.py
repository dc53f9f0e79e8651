"""Say, in a planner's terms, why an instance has no plan."""

import numpy as np

from railfeeder.common.clock import format_clock
from railfeeder.common.errors import quote_all
from railfeeder.common.words import counted
from railfeeder.problem.instance import Demand, Fleet, Instance
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.model import Model
from railfeeder.solvers.reasons import reason_alone
from railfeeder.solvers.search.anneal import HOT, Annealer

_MOST_NAMED = 5


def plainly_infeasible(instance: Instance) -> bool:
    """Return whether the instance has no plan for a reason that needs no search."""
    if instance.rules.use_all_vehicles and instance.fleet.vehicles > len(instance.demand):
        return True
    return any(not (point.slots and _fits_a_bus(instance, point)) for point in _must_be_served(instance))


def _must_be_served(instance: Instance) -> list[Demand]:
    return [point for point in instance.demand if point.unserved_s is None]


def _fits_a_bus(instance: Instance, point: Demand) -> bool:
    return any(
        point.riders <= vehicle_type.seats and point.wheelchairs <= vehicle_type.wheelchair_spaces
        for vehicle_type in instance.vehicle_types.values()
    )


def quick_cause(instance: Instance) -> str:
    """Name the points that must be served and cannot be even alone, or else blame the fleet."""
    causes = causes_alone(instance)
    if len(causes) > _MOST_NAMED:
        causes[_MOST_NAMED:] = [f"{len(causes) - _MOST_NAMED} more points cannot be served alone."]
    each = ", each making a run," if instance.rules.use_all_vehicles else ""
    return (
        " ".join(causes) or f"No plan with {_buses(instance.fleet.vehicles)}{each} serves everyone who must be served."
    )


def full_cause(context: SolveContext) -> str:
    """Search for a fleet that would do. Failing that, name the points that no fleet was found to serve."""
    instance = context.model.instance
    rules = instance.rules.model_copy(update={"use_all_vehicles": False, "vehicle_s": context.model.ceiling_s})
    demand = [point.model_copy(update={"unserved_s": point.unserved_s and 0.0}) for point in instance.demand]
    fleet = instance.fleet.model_copy(update={"vehicles": len(demand)})
    if fleet.types:
        plenty = {"vehicles": len(demand), "vehicle_s": None}
        fleet = Fleet.of_types([vehicle_type.model_copy(update=plenty) for vehicle_type in fleet.types])
    model = Model(instance.model_copy(update={"rules": rules, "fleet": fleet, "demand": demand}))
    steps = 4_000 + 100 * len(demand)
    found = Annealer(context, model).improve(None, steps=steps, temperature=HOT / 100, seed=context.random_seed(0))
    vehicles, buses = instance.fleet.vehicles, len(found.blocks)
    if model.is_valid(found) and buses > vehicles:
        optional = " if they need not all run" if instance.rules.use_all_vehicles else ""
        return f"{_buses(vehicles)} cannot serve everyone who must be served. {_buses(buses)} would do{optional}."
    if model.is_valid(found) and instance.rules.use_all_vehicles:
        return f"Not all of {_buses(vehicles)} can be given a valid run, yet all must run. {_buses(buses)} would do."
    served = {demand[point].id for point in np.flatnonzero(model.served(found.routes))}
    left_out = [point.id for point in _must_be_served(instance) if point.id not in served]
    if left_out and not causes_alone(instance):
        return f"However many buses there are, none was found to reach {quote_all(left_out[:_MOST_NAMED])} in time."
    return quick_cause(instance)


def _buses(count: int) -> str:
    return counted(count, "bus", "buses")


def causes_alone(instance: Instance) -> list[str]:
    """Say why each point that must be served cannot be, even by a bus to itself.

    Two rules are lifted first, since other pickups could make a run long enough, or late enough, to keep them.
    """
    lenient = Model(
        instance.model_copy(update={"rules": instance.rules.model_copy(update={"hold": True, "min_run_m": 0})})
    )
    causes = (
        _in_words(instance, point, reason_alone(lenient, index))
        for index, point in enumerate(instance.demand)
        if point.unserved_s is None
    )
    return [cause for cause in causes if cause]


def _in_words(instance: Instance, point: Demand, reason: str) -> str | None:
    fleet, rules = instance.fleet, instance.rules
    window = f"{format_clock(point.earliest_s)} to {format_clock(point.latest_s)}"
    return {
        "too_large": f"Point '{point.id}' does not fit a bus: it has {counted(point.riders, 'rider')} "
        f"and {counted(point.wheelchairs, 'wheelchair')}, "
        f"for {counted(fleet.seats, 'seat')} and {counted(fleet.wheelchair_spaces, 'space')}. "
        "Split the party, or use a larger bus.",
        "window": f"Point '{point.id}' cannot make train '{point.train}' with a pickup from {window}. "
        "Widen its window, or choose another train.",
        "run_limits": f"Point '{point.id}' alone has no run from a depot that is "
        f"at most {rules.max_run_m} m long and drives for at most {rules.max_run_s} s. "
        "Relax these limits, or add a depot.",
        "range": f"Point '{point.id}' is beyond the range of every bus that could take it. Add a bus with more range.",
        "no_driver": f"Point '{point.id}' fits no bus's hours or no legal shift. Lengthen them.",
    }.get(reason)
