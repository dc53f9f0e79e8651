"""Put a sweep's result in words: how many buses to buy, and which trips more buses would not help."""

from collections.abc import Iterator, Sequence

from railfeeder.common.words import counted
from railfeeder.demand.points import REASONS
from railfeeder.studies.sweep import SmallestFleet, SweptFleet


def sweep_answer(fleets: Sequence[SweptFleet]) -> Iterator[str]:
    """Yield a sentence for each number of seats, and then on the trips that no fleet would serve."""
    largest = {fleet.point.seats: fleet for fleet in fleets}
    enough = {fleet.point.seats: fleet for fleet in fleets if fleet.smallest}
    for seats, fleet in (largest | enough).items():
        yield _enough_sentence(fleet, fleet.smallest) if fleet.smallest else _too_few_sentence(largest[seats])
    best = min(fleets, key=lambda fleet: fleet.best.rank)
    left_out, limit = best.left_out, best.driver_limit
    if limit and left_out.short_of_drivers:
        yield (
            f"The named drivers are too few: with any number of buses, the best plan found leaves out "
            f"{counted(left_out.short_of_drivers, 'trip')} for want of a driver. A plan that is short of neither has "
            f"{counted(limit.drivers, 'driver')} and {counted(limit.buses, 'bus', 'buses')}."
        )
    if other := left_out.other:
        causes = "; ".join(f"{trips:,} ({REASONS[why].lower()})" for why, trips in other.most_common())
        yield f"More buses would not help {counted(other.total(), 'trip')}: {causes}."


def _buses_phrase(fleet: SweptFleet, vehicles: int) -> str:
    """Return words such as "3 buses of 8 seats". The vehicle type is named only if the fleet lists types."""
    point = fleet.point
    buses = f"{counted(vehicles, 'bus', 'buses')} of {counted(point.seats, 'seat')}"
    types = point.instances()[0].fleet.types
    others = sum(vehicle_type.vehicles for vehicle_type in types if vehicle_type.name != point.type)
    beside = f", beside the {counted(others, 'other')}," if others else ""
    return f"{buses} of the type '{point.type}'{beside}" if types else buses


def _trips_phrase(fleet: SweptFleet) -> str:
    outcome = fleet.best.outcome
    return counted(outcome.figures.riders, f"{outcome.rider_label} trip".lstrip())


def _enough_sentence(fleet: SweptFleet, smallest: SmallestFleet) -> str:
    figures = fleet.best.outcome.figures
    if not figures.riders_served:
        return f"No number of buses of {counted(fleet.point.seats, 'seat')} serves any of the {_trips_phrase(fleet)}."
    served = f"all {_trips_phrase(fleet)}"
    if figures.riders_served < figures.riders:
        served = f"only {figures.riders_served:,} of the {_trips_phrase(fleet)}, and more would serve no more"
    if smallest.proven:
        proof = "One fewer is proven not to be enough."
    elif smallest.vehicles < fleet.point.vehicles:
        proof = "Sweep smaller fleets to see whether fewer would do." if smallest.vehicles else ""
    else:
        proof = "No plan with one fewer was found, though none is ruled out."
    verb = "With the named drivers, buy" if fleet.left_out.short_of_drivers else "Buy"
    return f"{verb} {_buses_phrase(fleet, smallest.vehicles)} to serve {served}. {proof}"


def _too_few_sentence(fleet: SweptFleet) -> str:
    outcome = fleet.best.outcome
    left_out = fleet.left_out
    more = None if left_out.short_of_drivers else outcome.figures.more_buses
    next_step = (
        f"Serving them takes {more.describe(name_types=len(outcome.figures.vehicle_types) > 1)}." if more else ""
    )
    return (
        f"No fleet tried is enough: the largest, {_buses_phrase(fleet, fleet.point.vehicles).rstrip(',')}, leaves out "
        f"{left_out.short_of_buses:,} of the {_trips_phrase(fleet)} for want of a bus. "
        f"{next_step or 'Sweep larger fleets.'}"
    )
