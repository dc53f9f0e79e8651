"""A sweep's answer in words: how many buses to buy, and whom more would not help."""

from collections.abc import Iterator, Sequence

from railfeeder.common.words import counted
from railfeeder.demand.points import REASONS
from railfeeder.studies.sweep import Least, SweptFleet, left_out


def sweep_answer(fleets: Sequence[SweptFleet]) -> Iterator[str]:
    """Yield a sentence for each number of seats, and then one on the trips that no fleet would serve."""
    largest = {fleet.point.seats: fleet for fleet in fleets}
    enough = {fleet.point.seats: fleet for fleet in fleets if fleet.least}
    for seats, fleet in (largest | enough).items():
        yield _enough(fleet, fleet.least) if fleet.least else _too_few(largest[seats])
    outcome = min(fleets, key=lambda fleet: fleet.best.rank).best.outcome
    if beyond := left_out(outcome)[1]:
        causes = "; ".join(f"{trips:,} ({REASONS[why].lower()})" for why, trips in beyond.most_common())
        yield f"More buses would not help {counted(beyond.total(), 'trip')}: {causes}."


def _buses(fleet: SweptFleet, vehicles: int) -> str:
    """Name the type only where the fleet lists types."""
    point = fleet.point
    buses = f"{counted(vehicles, 'bus', 'buses')} of {counted(point.seats, 'seat')}"
    types = point.instances()[0].fleet.types
    others = sum(kind.vehicles for kind in types if kind.name != point.type)
    beside = f", beside the {counted(others, 'other')}," if others else ""
    return f"{buses} of the type '{point.type}'{beside}" if types else buses


def _wanted(fleet: SweptFleet) -> str:
    outcome = fleet.best.outcome
    return counted(outcome.figures.riders, f"{outcome.rider_label} trip".lstrip())


def _enough(fleet: SweptFleet, least: Least) -> str:
    figures = fleet.best.outcome.figures
    if not figures.riders_served:
        return f"No number of buses of {counted(fleet.point.seats, 'seat')} serves any of the {_wanted(fleet)}."
    served = f"all {_wanted(fleet)}"
    if figures.riders_served < figures.riders:
        served = f"only {figures.riders_served:,} of the {_wanted(fleet)}, and more would serve no more"
    if least.proven:
        proof = "One fewer is proven not to be enough."
    elif least.vehicles < fleet.point.vehicles:
        proof = "Sweep smaller fleets to see whether fewer would do." if least.vehicles else ""
    else:
        proof = "No plan with one fewer was found, though none is ruled out."
    return f"Buy {_buses(fleet, least.vehicles)} to serve {served}. {proof}"


def _too_few(fleet: SweptFleet) -> str:
    outcome = fleet.best.outcome
    more = outcome.figures.more_buses
    next_step = (
        f"Serving them takes {more.describe(name_types=len(outcome.figures.vehicle_types) > 1)}." if more else ""
    )
    return (
        f"No fleet tried is enough: the largest, {_buses(fleet, fleet.point.vehicles).rstrip(',')}, leaves out "
        f"{left_out(outcome)[0]:,} of the {_wanted(fleet)} for want of a bus. {next_step or 'Sweep larger fleets.'}"
    )
