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
    """Return the span of time through which the matrices' paths must be open. An end with no limit is infinite.

    It starts as the span in which every move of the network is open. Where a bus is out earlier or later for one of
    `times_s`, the span is widened, so that paths avoid the moves that close by then. If that would cut a place off,
    the widening stops, with a warning.
    """
    move_open_s, spare_s = network.closures.open_s, int(network.closures.spare_s)
    hours_s = [float(move_open_s[:, 0].max(initial=-np.inf)), float(move_open_s[:, 1].min(initial=np.inf))]
    wanted_s = min(times_s, default=np.inf) - spare_s, max(times_s, default=-np.inf) + spare_s
    for end, outwards, word in ((0, -1, "before"), (1, 1, "after")):
        # The times at which moves open, or close, going outwards from the service hours. The first is the present end.
        limits_s = outwards * np.unique(np.append(outwards * move_open_s[:, end], np.inf))
        for limit_s in limits_s[1:]:
            if outwards * hours_s[end] >= outwards * wanted_s[end]:
                break
            wider_s = hours_s.copy()
            wider_s[end] = float(limit_s)
            if cut_off := _connected_places(network, places, hours_s) - _connected_places(network, places, wider_s):
                when = f"{word} {day.clock(int(hours_s[end]))}"
                diagnostics.warnings.append(
                    f"No bus is planned to be out {when}, when the only way to or from {places[min(cut_off)].name} is "
                    f"closed. For trips {when}, widen the service hours, which moves the stops to open roads."
                )
                break
            hours_s = wider_s
    return hours_s[0], hours_s[1]


def _connected_places(network: RoadNetwork, places: Sequence[Place], hours_s: Sequence[float]) -> set[int]:
    """Return the indices of the places with a way to and from the first. Alternative stops are not counted."""
    router = Router(network.arcs, network.open_throughout(*hours_s))
    positions = [place.position for place in places]
    out_s, _ = router.matrix([positions[:1]], [[position] for position in positions], 1)
    back_s, _ = router.column(positions, positions[0])
    connected = np.isfinite(out_s[0] + back_s)
    return {index for index, place in enumerate(places) if connected[index] and not place.alternative}
