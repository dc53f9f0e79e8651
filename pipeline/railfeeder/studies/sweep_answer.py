"""Put a sweep's result in words: how many buses to buy, and which trips more buses would not help."""

from collections.abc import Iterator, Sequence

from railfeeder.common.words import counted
from railfeeder.demand.points import REASONS
from railfeeder.studies.sweep import SmallestFleet, SweptFleet, count_left_out


def sweep_answer(fleets: Sequence[SweptFleet]) -> Iterator[str]:
    """Yield a sentence for each number of seats, and then one on the trips that no fleet would serve."""
    largest = {fleet.point.seats: fleet for fleet in fleets}
    enough = {fleet.point.seats: fleet for fleet in fleets if fleet.smallest}
    for seats, fleet in (largest | enough).items():
        yield _enough_sentence(fleet, fleet.smallest) if fleet.smallest else _too_few_sentence(largest[seats])
    outcome = min(fleets, key=lambda fleet: fleet.best.rank).best.outcome
    if beyond := count_left_out(outcome)[1]:
        causes = "; ".join(f"{trips:,} ({REASONS[why].lower()})" for why, trips in beyond.most_common())
        yield f"More buses would not help {counted(beyond.total(), 'trip')}: {causes}."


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
    return f"Buy {_buses_phrase(fleet, smallest.vehicles)} to serve {served}. {proof}"


def _too_few_sentence(fleet: SweptFleet) -> str:
    outcome = fleet.best.outcome
    more = outcome.figures.more_buses
    next_step = (
        f"Serving them takes {more.describe(name_types=len(outcome.figures.vehicle_types) > 1)}." if more else ""
    )
    short, _ = count_left_out(outcome)
    return (
        f"No fleet tried is enough: the largest, {_buses_phrase(fleet, fleet.point.vehicles).rstrip(',')}, leaves out "
        f"{short:,} of the {_trips_phrase(fleet)} for want of a bus. {next_step or 'Sweep larger fleets.'}"
    )
