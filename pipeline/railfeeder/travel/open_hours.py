"""Choose the hours for which the matrices' paths are open. No bus is planned to be out beyond them."""

from collections.abc import Sequence

import numpy as np

from railfeeder.common.service_day import ServiceDay
from railfeeder.demand.points import Place
from railfeeder.io.stored import StageDiagnostics
from railfeeder.roads.network import RoadNetwork
from railfeeder.roads.routing.router import Router


def open_hours_s(
    network: RoadNetwork,
    places: Sequence[Place],
    times_s: Sequence[int],
    day: ServiceDay,
    diagnostics: StageDiagnostics,
) -> tuple[float, float]:
    """Give up the moves that close while a bus is out for these times, unless that would cut a place off all day.

    Returns:
        The latest opening and the first closing of any move that is left. Each is infinite if there is none.
    """
    open_s, spare_s = network.closures.open_s, int(network.closures.spare_s)
    hours_s = [float(open_s[:, 0].max(initial=-np.inf)), float(open_s[:, 1].min(initial=np.inf))]
    wanted_s = min(times_s, default=np.inf) - spare_s, max(times_s, default=-np.inf) + spare_s
    for side, sign in enumerate((-1, 1)):
        # Each later time in the list gives up the moves that close at the one before.
        for end_s in sign * np.unique(np.append(sign * open_s[:, side], np.inf))[1:]:
            if sign * hours_s[side] >= sign * wanted_s[side]:
                break
            longer_s = [float(end_s), hours_s[1]] if side == 0 else [hours_s[0], float(end_s)]
            if lost := _connected(network, places, hours_s) - _connected(network, places, longer_s):
                when = f"{'after' if side else 'before'} {day.clock(int(hours_s[side]))}"
                diagnostics.warnings.append(
                    f"No bus is planned to be out {when}, when the only way to or from {places[min(lost)].name} is "
                    f"closed. For trips {when}, widen the service hours, which moves the stops to open roads."
                )
                break
            hours_s = longer_s
    return hours_s[0], hours_s[1]


def _connected(network: RoadNetwork, places: Sequence[Place], hours_s: Sequence[float]) -> set[int]:
    """Return the places with a way to and from the first, other than the spare kerbs and corners."""
    router, positions = Router(network.arcs, network.open_throughout(*hours_s)), [place.position for place in places]
    out_s = router.matrix([positions[:1]], [[position] for position in positions], 1)[0][0]
    both_ways = np.isfinite(out_s + router.column(positions, positions[0])[0])
    return {at for at, place in enumerate(places) if both_ways[at] and not place.alternative}
