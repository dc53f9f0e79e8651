"""What a whole day charges for a rider's walk, and for leaving a rider out."""

import math
from itertools import pairwise

from railfeeder.config.planning import RulesConfig
from railfeeder.demand.points import DemandPoint, StopOption
from railfeeder.roads.foot.walking import WALK_MPS
from railfeeder.service.fleet import Rates, depots_of, rates
from railfeeder.service.inputs import Inputs
from railfeeder.service.windows import Timing
from railfeeder.travel.matrices import UNREACHABLE

FAR_WEIGHT = 2
"""Leaving a rider out also costs this many direct drives, since those who live far off have the fewest other ways."""


def walk_price_s(option: StopOption, rules: RulesConfig) -> int:
    """Price each rider's way to a stop."""
    crossing_s = rules.crossing_s if option.crossing else 0
    return round(rules.walk_weight * option.walk_m / WALK_MPS) + crossing_s


class UnservedPrices:
    """Prices above any idle bus's cost of serving a party alone, so that none is left out while one stands idle."""

    def __init__(self, inputs: Inputs, layover_s: int) -> None:
        self._inputs, self._layover_s = inputs, layover_s
        self._types = [
            (rates(inputs.costs.of_type(kind)), depots_of(kind, inputs.places))
            for kind in inputs.fleet.all_types
            if kind.vehicles
        ]

    def of(self, point: DemandPoint, timing: Timing) -> int:
        """Return the price of each rider: the dearest type's whole trip, and the rider's own longest journey."""
        rides, stop = self._inputs.rides, point.stop or ""
        periods = {rides.period(time_s, home=point.home) for time_s in (*timing.slots, timing.direct.near_s)}
        direct_s = max(self._leg(point, stop, timing.station, period)[0] for period in periods)
        bus_s = max(
            min(self._trip_s(point, own, depot, period) for depot in depots)
            for own, depots in self._types
            for period in periods
        )
        wait_s = abs(timing.slots.far_s - rides.deadline_s(point.train)) + rides.at_station_s(point)
        rider_s = walk_price_s(point.stops[0], rides.rules) + rides.aboard_s(point, direct_s) + wait_s
        return math.ceil(bus_s) + rider_s + FAR_WEIGHT * direct_s + 1

    def _trip_s(self, point: DemandPoint, own: Rates, depot: str, period: str | None) -> float:
        """Price a bus and a shift for this party alone, out of a depot and home again."""
        rides, stop, station = self._inputs.rides, point.stop or "", point.train.station
        legs = [self._leg(point, *ends, period) for ends in pairwise((depot, stop, station, depot))]
        road_s = sum(rides.timed_s(leg_s) for leg_s, _ in legs) + rides.dwell_s + rides.board_s(point)
        hours_s = (
            own["duty_weight"] * (road_s + rides.at_station_s(point) + self._layover_s) + own["road_weight"] * road_s
        )
        return own["vehicle_s"] + own["shift_s"] + hours_s + own["metre_s"] * sum(leg_m for _, leg_m in legs)

    def _leg(self, point: DemandPoint, first: str, second: str, period: str | None) -> tuple[int, int]:
        """Return a leg of the trip to the station, or going home its reverse. One with no route is the longest run."""
        leg_s, leg_m = self._inputs.rides.leg(point, first, second, period)
        rules = self._inputs.rules
        if leg_s >= UNREACHABLE:
            return round(rules.max_run_min * 60), round(rules.max_run_km * 1000)
        return leg_s, leg_m
