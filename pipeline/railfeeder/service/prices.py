"""What a whole day charges for a rider's walk, and for leaving a rider out."""

import math
from itertools import pairwise

from railfeeder.config.planning import RulesConfig
from railfeeder.demand.points import DemandPoint, StopOption
from railfeeder.problem.sparse import UNREACHABLE
from railfeeder.roads.foot.walking import WALK_MPS
from railfeeder.service.duties import duty_rules
from railfeeder.service.fleet import RatesInSeconds, depots_of, rates
from railfeeder.service.inputs import Inputs
from railfeeder.service.windows import PartyTiming

FAR_WEIGHT = 2
"""Leaving a rider out also costs this many direct drives, since those who live far off have the fewest other ways."""


def walk_price_s(option: StopOption, rules: RulesConfig) -> int:
    """Return the price of one rider's walk to a stop, crossing the road included."""
    crossing_s = rules.crossing_s if option.crossing else 0
    return round(rules.walk_weight * option.walk_m / WALK_MPS) + crossing_s


class UnservedPrices:
    """Prices leaving a rider out above an idle bus's cost of serving the party alone, so that the bus is sent."""

    def __init__(self, inputs: Inputs, layover_s: int) -> None:
        self._inputs = inputs
        self._layover_s = layover_s
        self._rates_and_depots = [
            (rates(inputs.costs.of_type(vehicle_type)), vehicle_type.hired, depots_of(vehicle_type, inputs.places))
            for vehicle_type in inputs.fleet.all_types
            if vehicle_type.vehicles
        ]

    def per_rider_s(self, point: DemandPoint, timing: PartyTiming) -> int:
        """Return the cost of the dearest type's trip for this party alone, plus a rider's longest journey."""
        rides, stop = self._inputs.rides, point.stop or ""
        periods = {rides.period(time_s, home=point.home) for time_s in (*timing.slots, timing.direct.near_s)}
        direct_s = max(self._leg(point, stop, timing.station, period)[0] for period in periods)
        bus_s = max(
            min(self._lone_trip_s(point, type_rates, depot, period, hired=hired) for depot in depots)
            for type_rates, hired, depots in self._rates_and_depots
            for period in periods
        )
        wait_s = abs(timing.slots.far_s - rides.deadline_s(point.train)) + rides.at_station_s(point)
        rider_s = walk_price_s(point.stops[0], rides.rules) + rides.aboard_s(point, direct_s) + wait_s
        return math.ceil(bus_s) + rider_s + FAR_WEIGHT * direct_s + 1

    def _lone_trip_s(
        self, point: DemandPoint, prices: RatesInSeconds, depot: str, period: str | None, *, hired: bool
    ) -> float:
        """Price a bus, a shift and its driver for this party alone, from a depot and back."""
        rides = self._inputs.rides
        places = depot, point.stop or "", point.train.station, depot
        legs = [self._leg(point, origin, destination, period) for origin, destination in pairwise(places)]
        road_s = sum(rides.timed_s(leg_s) for leg_s, _ in legs) + rides.dwell_s + rides.board_s(point)
        paid_s = road_s + rides.at_station_s(point) + self._layover_s
        if not hired:
            paid_s = self._driver_paid_s(paid_s)
        time_price_s = prices["duty_weight"] * paid_s + prices["road_weight"] * road_s
        distance_m = sum(leg_m for _, leg_m in legs)
        return prices["vehicle_s"] + prices["shift_s"] + time_price_s + prices["metre_s"] * distance_m

    def _driver_paid_s(self, shift_s: int) -> int:
        """Return the most that a driver is paid for one more shift.

        That is a duty of its own. With named drivers none may be spare, so the shift may stretch a duty to a full day.
        """
        duties = self._inputs.duties
        rules = duty_rules(duties, with_limits=False)
        lone_duty_s = max(rules.sign_on_s + shift_s, rules.min_paid_s)
        return lone_duty_s if self._inputs.drivers is None else max(lone_duty_s, duties.max_s)

    def _leg(self, point: DemandPoint, origin: str, destination: str, period: str | None) -> tuple[int, int]:
        """Return a leg's seconds and metres, reversed for a party going home. With no route, return the run limits."""
        leg_s, leg_m = self._inputs.rides.leg(point, origin, destination, period)
        rules = self._inputs.rules
        if leg_s >= UNREACHABLE:
            return round(rules.max_run_min * 60), round(rules.max_run_km * 1000)
        return leg_s, leg_m
