"""Tell what the trips that a swept fleet leaves out are short of: buses, named drivers, or something else."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from railfeeder.analysis.outcome import Outcome
from railfeeder.demand.points import Reason
from railfeeder.problem.instance import Fleet, Instance
from railfeeder.problem.plan import Plan
from railfeeder.solvers.quick import quick_plan

_SHORT_OF_SOMETHING = ("fleet", "no_driver")


class DriverLimit(NamedTuple):
    """What could be served with buses to spare."""

    most_served: int
    """The most trips that the named drivers were found to serve."""
    servable: set[str]
    """The parties that are served when there is no limit on drivers either."""
    drivers: int
    buses: int
    """With `drivers`, what that plan uses."""


class LeftOut(NamedTuple):
    """The trips that a fleet leaves out."""

    short_of_buses: int
    short_of_drivers: int
    other: Counter[Reason]

    @property
    def beyond_more_buses(self) -> int:
        return self.short_of_drivers + self.other.total()


def with_more_buses(instance: Instance, type_name: str, more: int) -> Instance:
    """Return the instance with `more` buses of one type, which may be negative."""
    fleet = instance.fleet
    types = [
        vehicle_type.model_copy(update={"vehicles": vehicle_type.vehicles + more})
        if vehicle_type.name == type_name
        else vehicle_type
        for vehicle_type in fleet.types
    ]
    resized = Fleet.of_types(types) if types else fleet.model_copy(update={"vehicles": fleet.vehicles + more})
    return instance.model_copy(update={"fleet": resized})


def find_driver_limit(instance: Instance, type_name: str, outcomes: Sequence[Outcome]) -> DriverLimit | None:
    """Plan with a spare bus for each party left out: once with the named drivers, and once with as many as it takes.

    A party's `reason` cannot say whether more buses would help, as a small fleet may be short of both. `outcomes` are
    those of fleets up to the instance's. Return None if no driver is named.
    """
    if instance.drivers is None:
        return None
    best = max(outcomes, key=lambda outcome: outcome.figures.riders_served)
    spare_buses = sum(party.reason in _SHORT_OF_SOMETHING for party in best.parties)
    if not spare_buses:
        served = {party.id for party in best.parties if party.served}
        return DriverLimit(best.figures.riders_served, served, len(best.duties), len(best.blocks))
    ample = with_more_buses(instance, type_name, spare_buses)
    served_by_named = _served(instance, quick_plan(ample, seed=0))
    unlimited = quick_plan(ample.model_copy(update={"drivers": None}), seed=0)
    return DriverLimit(
        most_served=max(sum(served_by_named.values()), best.figures.riders_served),
        servable=set(_served(instance, unlimited)),
        drivers=len({run.driver for run in unlimited.runs} - {None}),
        buses=len(unlimited.buses),
    )


def _served(instance: Instance, plan: Plan) -> dict[str, int]:
    """Return the riders of each party that is served."""
    unserved = {entry.demand for entry in plan.unserved}
    return {party.id: party.riders for party in instance.demand if party.id not in unserved}


def count_left_out(outcome: Outcome, limit: DriverLimit | None) -> LeftOut:
    """Count the trips left out by what would help them."""
    left = [party for party in outcome.parties if party.reason]
    unservable_persons = {party.person for party in left if party.reason not in ("fleet", "partner")} - {None}
    short, other = 0, Counter[Reason]()
    for party in left:
        crowded_out = party.reason in ("fleet", "partner") and party.person not in unservable_persons
        if crowded_out or (limit and party.id in limit.servable):
            short += party.riders
        elif party.reason:
            other["partner" if party.reason == "fleet" else party.reason] += party.riders
    if limit is None:
        return LeftOut(short, 0, other)
    riders_servable = sum(party.riders for party in outcome.parties if party.id in limit.servable)
    short_of_drivers = min(max(riders_servable - limit.most_served, 0), short)
    return LeftOut(short - short_of_drivers, short_of_drivers, other)
