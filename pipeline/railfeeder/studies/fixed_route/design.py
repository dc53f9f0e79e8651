"""Design a fixed service for all stations, which share one fleet."""

from collections.abc import Mapping, Sequence
from itertools import count

import numpy as np
import pandas as pd

from railfeeder.common.arrays import Ints
from railfeeder.demand.home_areas import round_keeping_total
from railfeeder.studies.fixed_route.context import FixedRouteContext
from railfeeder.studies.fixed_route.service import FixedTrip
from railfeeder.studies.fixed_route.station_design import DesignParameters, StationDesign, StationDesigner


def design(
    context: FixedRouteContext,
    stops_by_station: Mapping[int, Sequence[str]],
    days: Sequence[pd.DataFrame],
    parameters: DesignParameters | None = None,
) -> list[FixedTrip]:
    """Return the best trips found for these days, each with the seats of the vehicle type that it was designed for.

    The stations get buses in proportion to their riders. Buses that one station leaves idle are offered to the others.
    """
    designers = [
        StationDesigner(context, station, stops, days, parameters or DesignParameters())
        for station, stops in stops_by_station.items()
        if stops
    ]
    designers = [designer for designer in designers if designer.rider_count]
    if not designers:
        return []
    designers.sort(key=lambda designer: -designer.rider_count)
    fleet = np.array([vehicle_type.vehicles for vehicle_type in designers[0].vehicle_types])
    quotas = _share_fleet(fleet, [designer.rider_count for designer in designers])

    # From the quietest station to the busiest, each passes its idle buses on.
    spare = np.zeros(len(fleet), np.int64)
    designs: list[StationDesign] = []
    for designer, quota in zip(designers[::-1], quotas[::-1], strict=True):
        designs.insert(0, designer.design(quota + spare))
        spare += quota - designs[0].buses_used
    # Buses that the busiest leaves idle go back down the list.
    for at, designer in enumerate(designers[1:], 1):
        if spare.any():
            available = designs[at].buses_used + spare
            larger = designer.design(available)
            if larger.cost_s < designs[at].cost_s:
                designs[at] = larger
                spare = available - larger.buses_used

    route_numbers = count(1)
    trips = []
    for designer, station_design in zip(designers, designs, strict=True):
        trips += designer.trips(station_design, route_numbers)
    return sorted(trips, key=lambda trip: (trip.start_s, trip.route))


def _share_fleet(fleet: Ints, riders: Sequence[int]) -> Ints:
    """Return whole buses by station and vehicle type, in proportion to the stations' riders."""
    shares = np.outer(fleet, riders).ravel() / sum(riders)
    return round_keeping_total(shares).reshape(len(fleet), -1).T
