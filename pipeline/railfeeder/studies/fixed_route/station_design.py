"""Design one station's fixed routes: build the arrays for `outline` and `polish`, run both, and read the result."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from railfeeder.common.arrays import Floats, Ints
from railfeeder.config.fleet import VehicleTypeConfig
from railfeeder.service.builder import layover_s
from railfeeder.service.duties import duty_rules
from railfeeder.service.fleet import available_s, depots_of, rates
from railfeeder.service.rides import MID_RUN_S
from railfeeder.solvers.arrays import NEVER_S, NO_LIMIT
from railfeeder.studies.fixed_route.boarding import FROM_TRAIN, PATTERN, START, TO_TRAIN, StationRiders
from railfeeder.studies.fixed_route.context import FixedRouteContext
from railfeeder.studies.fixed_route.drafts import ANCHOR, MOST_TRIPS, VEHICLE_TYPE, OperatingRules
from railfeeder.studies.fixed_route.loop_routes import MOST_STOPS, STATION, STOP_COUNT, StopNetwork, time_route
from railfeeder.studies.fixed_route.outline import OutlineModel, best_platoon, best_timetable, outline_routes
from railfeeder.studies.fixed_route.polish import polish
from railfeeder.studies.fixed_route.service import FixedCall, FixedTrip, StationVisit
from railfeeder.studies.greedy_schedule import BUS_TYPE, scheduling_rules

OPPOSITE_KERB_M = 5
"""Two stops this close are the two kerbs of one spot."""
NEAR_TRIP_S = 1200
"""A drafted trip is anchored at whichever of its ends has more riders due within this time."""


class DesignParameters(NamedTuple):
    """How long the search for one station's design is."""

    outline_steps: int = 60_000
    outline_riders: int = 1000
    """The outline uses a sample of at most this many parties."""
    polish_steps: int = 60_000
    trial_share: float = 0.1
    """Each outline is polished for this share of `polish_steps`. The best is then polished for all of them."""
    starts: int = 3
    neighbours: int = 40


class StationDesign(NamedTuple):
    """The result of `polish`."""

    cost_s: float
    routes: Ints
    drafts: Ints
    trips: Ints
    buses_used: Ints
    """By vehicle type."""


@dataclass
class StationDesigner:
    """Designs one station's routes and timetable, for any fleet."""

    context: FixedRouteContext
    station: int
    stops: Sequence[str]
    days: Sequence[pd.DataFrame]
    parameters: DesignParameters

    @property
    def rider_count(self) -> int:
        return len(self._riders.home)

    @cached_property
    def vehicle_types(self) -> list[VehicleTypeConfig]:
        return [vehicle_type for vehicle_type in self.context.inputs.fleet.all_types if vehicle_type.vehicles]

    def design(self, buses: Ints) -> StationDesign:
        """Outline routes for all of `buses` and for each vehicle type alone, and polish the most promising outline."""
        rules = self._operating_rules(buses)
        types = sorted(np.flatnonzero(buses).tolist(), key=lambda at: -buses[at] * self.vehicle_types[at].seats)
        type_sets = [types, *([at] for at in types)] if len(types) > 1 else [types]
        trials = []
        for start in range(self.parameters.starts):
            seed = (self.context.seed * 7919 + self.station * 101 + start) % 2**31
            routes, drafts = self._outline(rules, type_sets[start % len(type_sets)], seed)
            trials.append(self._polish(rules, routes, drafts, self.parameters.trial_share, seed))
        best = min(trials, key=lambda trial: trial.cost_s)
        return self._polish(rules, best.routes, best.drafts, 1, self.context.seed % 2**31)

    def trips(self, design: StationDesign, route_numbers: Iterator[int]) -> list[FixedTrip]:
        """Return a design's trips in order of time. Each distinct route is named by the next of `route_numbers`."""
        periods = [None, *(period.name for period in self.context.inputs.matrices.metadata.periods)]
        route_names: dict[tuple[int, ...], str] = {}
        trips = []
        for row in np.argsort(design.trips[:, START], kind="stable").tolist():
            route, period = divmod(design.trips[row, PATTERN], len(periods))
            if not design.routes[route, STOP_COUNT]:
                continue
            places, arrivals_s, departures_s, length_m = time_route(self._network, design.routes[route], period)
            if tuple(places) not in route_names:
                route_names[tuple(places)] = str(next(route_numbers))
            start_s = design.trips[row, START]
            calls = [
                FixedCall(place=self._places[place], arrive_s=start_s + arrive_s, depart_s=start_s + depart_s)
                for place, arrive_s, depart_s in zip(places, arrivals_s, departures_s, strict=True)
            ]
            vehicle_type = self.vehicle_types[design.drafts[row, VEHICLE_TYPE]]
            trips.append(
                FixedTrip(
                    route=route_names[tuple(places)],
                    calls=calls,
                    station_visits=[StationVisit(station=self._places[STATION], first=0, last=len(calls) - 1)],
                    distance_m=length_m,
                    period=periods[period],
                    seats=vehicle_type.seats,
                    wheelchair_spaces=vehicle_type.wheelchair_spaces,
                )
            )
        return trips

    @cached_property
    def _places(self) -> list[str]:
        return [self.context.stations[self.station], *self.stops]

    @cached_property
    def _riders(self) -> StationRiders:
        return self.context.riders(self.station, self.days, self._places)[0]

    @cached_property
    def _rider_sample(self) -> StationRiders:
        parties = pd.concat(self.days).query(f"station == {self.station}")
        return self.context.riders(self.station, [parties.iloc[: self.parameters.outline_riders]], self._places)[0]

    @cached_property
    def _network(self) -> StopNetwork:
        xy_m = self.context.walker.frame.xy_m(*self.context.lonlat(self._places).T)
        ranks = list(range(1, min(self.parameters.neighbours, len(self.stops)) + 1))
        away_m, near = KDTree(xy_m[1:]).query(xy_m, ranks)
        near = near.astype(np.int64) + 1  # The tree leaves out the station.
        second = min(1, len(ranks) - 1)  # A stop's nearest stop is itself.
        opposite = np.where(away_m[:, second] < OPPOSITE_KERB_M, near[:, second], np.arange(len(near)))
        leg_s, leg_m = self.context.legs(self._places)
        return StopNetwork(
            leg_s=leg_s,
            leg_m=leg_m,
            near=near,
            opposite=opposite.astype(np.int64),
            dwell_s=self.context.inputs.rules.dwell_s,
            longest_route_s=round(self.context.settings.longest_min * 60),
        )

    def _operating_rules(self, buses: Ints) -> OperatingRules:
        inputs = self.context.inputs
        types = [self._type_fields(vehicle_type, buses[at]) for at, vehicle_type in enumerate(self.vehicle_types)]
        duties = duty_rules(inputs.duties, with_limits=inputs.duties.enforce)
        matrices = inputs.matrices
        return OperatingRules(
            scheduling=scheduling_rules(types, duties, layover_s(inputs.rules)),
            missed_s=float(self.context.missed_s),
            period_by_minute=np.array([matrices.layer(matrices.period_at(minute * 60)) for minute in range(1440)]),
        )

    def _type_fields(self, vehicle_type: VehicleTypeConfig, vehicles: int) -> dict[str, object]:
        """Return a vehicle type's record. Its buses use the nearest allowed depot, at the slowest period's speeds."""
        inputs = self.context.inputs
        depots = depots_of(vehicle_type, inputs.places)
        leg_s, leg_m = self.context.legs([self._places[STATION], *depots])
        depot = 1 + (leg_s[0, 1:, STATION] + leg_s[0, STATION, 1:]).argmin()
        hours_s = available_s(vehicle_type, inputs.timetable) or (NEVER_S, NO_LIMIT)
        from_s, until_s = np.clip(hours_s, *inputs.matrices.metadata.open_s)
        return {
            "vehicles": vehicles,
            "seats": vehicle_type.seats,
            "spaces": vehicle_type.wheelchair_spaces,
            "hired": vehicle_type.hired,
            "depot": inputs.matrices.index[depots[depot - 1]],
            "from_s": from_s,
            "until_s": until_s,
            "range_m": vehicle_type.range_km and round(vehicle_type.range_km * 1000),
            "recharge_s": vehicle_type.recharge_min and round(vehicle_type.recharge_min * 60),
            "pull_out_s": leg_s[:, depot, STATION].max(),
            "pull_in_s": leg_s[:, STATION, depot].max(),
            "depot_round_trip_m": leg_m[0, depot, STATION] + leg_m[0, STATION, depot],
            **rates(inputs.costs.of_type(vehicle_type)),
        }

    def _polish(self, rules: OperatingRules, routes: Ints, drafts: Ints, share: float, seed: int) -> StationDesign:
        hottest_s = max(rules.missed_s / len(self.days) / 5, 300)
        temperatures_s = np.geomspace(hottest_s, 10, round(self.parameters.polish_steps * share) + 1)
        return StationDesign(*polish(self._network, self._riders, rules, routes, drafts, temperatures_s, seed))

    def _outline(self, rules: OperatingRules, types: list[int], seed: int) -> tuple[Ints, Ints]:
        """Return routes and drafted trips for the buses of the given vehicle types."""
        riders = self._riders
        route_count = self.context.settings.routes
        bus_types = [at for at in types for _ in range(rules.scheduling.types[at]["vehicles"])]
        bus_types.sort(key=lambda at: -self.vehicle_types[at].seats)
        if not bus_types:
            return np.zeros((route_count, 1 + MOST_STOPS), np.int64), np.zeros((0, 4), np.int64)
        busiest = np.bincount(rules.period_by_minute[(riders.due_s - MID_RUN_S) // 60 % 1440]).argmax()
        network = self._network._replace(leg_s=self._network.leg_s[[busiest]], leg_m=self._network.leg_m[[busiest]])
        first_min = (riders.due_s.min() - network.longest_route_s) // 60 - riders.longest_wait_s // 60
        model = self._outline_model(rules, bus_types, first_min)
        hottest_s = model.riders[:, -1].sum() * max(rules.missed_s / 200, 60)
        temperatures_s = np.geomspace(hottest_s, hottest_s / 300, self.parameters.outline_steps)
        routes, buses, shares = outline_routes(network, self._rider_sample, model, route_count, temperatures_s, seed)

        drafts = []
        running = np.flatnonzero(buses * routes[:, STOP_COUNT]).tolist()
        # The routes with most riders to a bus get the largest buses.
        for route in sorted(running, key=lambda route: -shares[route] / buses[route]):
            route_types, bus_types = bus_types[: buses[route]], bus_types[buses[route] :]
            _, arrivals_s, _, _ = time_route(network, routes[route], 0)
            length_s = arrivals_s[-1]
            _, platoon = best_platoon(model, length_s, shares[route], len(route_types), 1)
            _, starts_min = best_timetable(model, length_s, shares[route], len(route_types), platoon, 1)
            for number, start_s in enumerate(60 * (first_min + np.repeat(starts_min, platoon))):
                drafts.append((route, route_types[number % len(route_types)], *self._anchor(start_s, length_s)))
        return routes, np.array(sorted(drafts[:MOST_TRIPS], key=lambda draft: draft[ANCHOR]), np.int64).reshape(-1, 4)

    def _anchor(self, start_s: int, length_s: int) -> tuple[int, bool]:
        """Return the time to which a trip is held as its route changes, and whether that is the trip's end."""
        riders = self._riders
        end_s = start_s + -(-length_s // 60) * 60
        to_train = (riders.direction == TO_TRAIN) & (end_s <= riders.due_s) & (riders.due_s <= end_s + NEAR_TRIP_S)
        home = (riders.direction == FROM_TRAIN) & (start_s - NEAR_TRIP_S <= riders.due_s) & (riders.due_s <= start_s)
        return (end_s, True) if to_train.sum() > home.sum() else (start_s, False)

    def _outline_model(self, rules: OperatingRules, bus_types: list[int], first_min: int) -> OutlineModel:
        riders, network = self._riders, self._network
        wait_min = riders.longest_wait_s // 60
        due_min = np.where(riders.direction == FROM_TRAIN, riders.due_s + 59, riders.due_s) // 60 - first_min
        by_minute = np.zeros((2, due_min.max() + wait_min + 2))
        np.add.at(by_minute, (riders.direction, due_min), 1 / len(self.days))
        mean = {name: float(rules.scheduling.types[name][bus_types].mean()) for name in BUS_TYPE.names or ()}
        duties = self.context.inputs.duties
        share_with_duties = 1 - mean["hired"]
        driving_weight = mean["duty_weight"] + mean["road_weight"]
        depot_drives_s = mean["pull_out_s"] + mean["pull_in_s"]
        depot_cost_s = driving_weight * depot_drives_s + mean["metre_s"] * mean["depot_round_trip_m"]
        sign_on_cost_s = share_with_duties * mean["duty_weight"] * duties.sign_on_min * 60
        speed_mps = float(np.median(network.leg_m[0, 1:, STATION] / np.maximum(network.leg_s[0, 1:, STATION], 1)))

        def cumulative(values: Floats) -> Floats:
            return np.cumsum(np.pad(values, ((0, 0), (1, 0))), axis=1)

        return OutlineModel(
            riders=cumulative(by_minute),
            rider_minutes=cumulative(by_minute * np.arange(by_minute.shape[1])),
            wait_min=wait_min,
            missed_s=rules.missed_s,
            layover_s=rules.scheduling.layover_s,
            seats=mean["seats"],
            bus_s=mean["vehicle_s"],
            shift_s=mean["shift_s"] + depot_cost_s + sign_on_cost_s,
            unpaid_gap_min=share_with_duties * duties.unpaid_gap_min + depot_drives_s / 60,
            standing_minute_s=60 * mean["duty_weight"],
            driving_minute_s=60 * (driving_weight + mean["metre_s"] * speed_mps),
            fleet_sizes=np.unique(np.r_[0, np.geomspace(1, len(bus_types), 16).round()]).astype(np.int64),
        )
