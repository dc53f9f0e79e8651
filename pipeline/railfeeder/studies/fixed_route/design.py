"""Design the best ordinary service that can be found for some days of riders."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from railfeeder.common.arrays import Floats, Ints
from railfeeder.config.fleet import VehicleTypeConfig
from railfeeder.demand.home_areas import round_keeping_total
from railfeeder.service.builder import layover_s
from railfeeder.service.fleet import available_s, depots_of, rates
from railfeeder.service.rides import MID_RUN_S
from railfeeder.studies.fixed_route.boarding import PATTERN, START, Riders
from railfeeder.studies.fixed_route.context import FixedRouteContext
from railfeeder.studies.fixed_route.loops import MOST_STOPS, Streets, timed
from railfeeder.studies.fixed_route.outline import Outline, best_platoon, outline_routes, timetable
from railfeeder.studies.fixed_route.polish import ANCHOR, KIND, KIND_DTYPE, MOST_TRIPS, Work, polish
from railfeeder.studies.fixed_route.service import FixedCall, FixedTrip, StationVisit


class DesignParameters(NamedTuple):
    """How hard a station's design is searched for."""

    outline_steps: int = 60_000
    outline_riders: int = 1000
    """The outline is drawn for at most so many, taken from all the days."""
    polish_steps: int = 60_000
    trial_share: float = 0.1
    """Each outline is polished for this share of those steps, and then the best for all of them."""
    starts: int = 3
    neighbours: int = 40


class _Draft(NamedTuple):
    value_s: float
    routes: Ints
    drafts: Ints
    trips: Ints
    used: Ints


def design(
    ground: FixedRouteContext,
    stops: Mapping[int, Sequence[str]],
    days: Sequence[pd.DataFrame],
    effort: DesignParameters | None = None,
) -> list[FixedTrip]:
    """Return the trips, each with the seats of the type that it was designed for.

    The fleet is shared between the stations by their riders. What one leaves idle goes to another that ran short.
    """
    designers = [_Designer(ground, at, own, days, effort or DesignParameters()) for at, own in stops.items() if own]
    designers = sorted((own for own in designers if len(own.riders.home)), key=lambda own: -len(own.riders.home))
    if not designers:
        return []
    fleet, weights = (
        np.array([kind.vehicles for kind in designers[0].kinds]),
        [len(own.riders.home) for own in designers],
    )
    shares = np.diff(np.cumsum(np.outer(fleet, weights).ravel()), prepend=0) / sum(weights)
    spare, drafts = np.zeros(len(fleet), np.int64), list[_Draft]()
    for designer, buses in zip(
        designers[::-1], round_keeping_total(shares).reshape(len(fleet), -1).T[::-1], strict=True
    ):
        drafts.insert(0, designer.best(buses + spare))
        spare += buses - drafts[0].used
    for at, designer in enumerate(designers):
        if spare.any() and at > 0:
            fuller = designer.best(drafts[at].used + spare)
            if fuller.value_s < drafts[at].value_s:
                spare, drafts[at] = spare + drafts[at].used - fuller.used, fuller
    names = count(1)
    trips = [trip for designer, draft in zip(designers, drafts, strict=True) for trip in designer.trips(draft, names)]
    return sorted(trips, key=lambda trip: (trip.start_s, trip.route))


@dataclass
class _Designer:
    ground: FixedRouteContext
    station: int
    stops: Sequence[str]
    days: Sequence[pd.DataFrame]
    effort: DesignParameters

    @cached_property
    def places(self) -> list[str]:
        return [self.ground.stations[self.station], *self.stops]

    @cached_property
    def kinds(self) -> list[VehicleTypeConfig]:
        return [kind for kind in self.ground.inputs.fleet.all_types if kind.vehicles]

    @cached_property
    def riders(self) -> Riders:
        return self.ground.riders(self.station, self.days, self.places)[0]

    @cached_property
    def streets(self) -> Streets:
        place = {each.id: each for each in self.ground.inputs.places}
        xy_m = self.ground.walker.frame.xy_m(*np.array([(place[name].lon, place[name].lat) for name in self.places]).T)
        off_m, near = KDTree(xy_m[1:]).query(xy_m, list(range(1, min(self.effort.neighbours, len(self.stops)) + 1)))
        second = min(1, near.shape[1] - 1)
        opposite = np.where(off_m[:, second] < 5, near[:, second] + 1, np.arange(len(near)))
        limits = self.ground.inputs.rules.dwell_s, round(self.ground.settings.longest_min * 60)
        return Streets(*self.ground.legs(self.places), near.astype(np.int64) + 1, opposite.astype(np.int64), *limits)

    def _work(self, buses: Ints) -> Work:
        inputs, kinds = self.ground.inputs, np.zeros(len(self.kinds), KIND_DTYPE)
        open_s = inputs.matrices.metadata.open_s
        for at, kind in enumerate(self.kinds):
            leg_s, leg_m = self.ground.legs([self.places[0], *depots_of(kind, inputs.places)])
            depot = 1 + (leg_s[0, 1:, 0] + leg_s[0, 0, 1:]).argmin()
            kinds[at] = (
                *(buses[at], kind.seats, kind.wheelchair_spaces),
                *np.clip(available_s(kind, inputs.timetable) or (-np.inf, np.inf), *open_s),
                *((kind.range_km or np.inf) * 1000, (kind.recharge_min or np.inf) * 60),
                *(leg_s[:, depot, 0].max(), leg_s[:, 0, depot].max(), leg_m[0, depot, 0] + leg_m[0, 0, depot]),
                *rates(inputs.costs.of_type(kind)).values(),
            )
        duties, matrices = inputs.duties, inputs.matrices
        max_s, after_s = (float(own_s) if duties.enforce else np.inf for own_s in (duties.max_s, duties.break_after_s))
        periods = np.array([matrices.layer(matrices.period_at(minute * 60)) for minute in range(1440)])
        return Work(
            kinds, layover_s(inputs.rules), max_s, after_s, duties.break_s, float(self.ground.missed_s), periods
        )

    def best(self, buses: Ints) -> _Draft:
        """Outline it for the whole fleet and for each type alone, and polish the most promising."""
        work, effort = self._work(buses), self.effort
        hot_s = max(work.missed_s / len(self.days) / 5, 300)

        def polished(routes: Ints, drafts: Ints, share: float, seed: int) -> _Draft:
            temperatures_s = np.geomspace(hot_s, 10, round(effort.polish_steps * share) + 1)
            return _Draft(*polish(self.streets, self.riders, work, routes, drafts, temperatures_s, seed))

        by_seats = sorted(np.flatnonzero(buses).tolist(), key=lambda kind: -buses[kind] * self.kinds[kind].seats)
        fleets = [by_seats, *([kind] for kind in by_seats if len(by_seats) > 1)]
        trials = []
        for start in range(effort.starts):
            seed = (self.ground.seed * 7919 + self.station * 101 + start) % 2**31
            trials.append(polished(*self._outlined(work, fleets[start % len(fleets)], seed), effort.trial_share, seed))
        chosen = min(trials, key=lambda draft: draft.value_s)
        return polished(chosen.routes, chosen.drafts, 1, self.ground.seed % 2**31)

    @cached_property
    def _sample(self) -> Riders:
        own = pd.concat(self.days).query(f"station == {self.station}")
        return self.ground.riders(self.station, [own.iloc[: self.effort.outline_riders]], self.places)[0]

    def _outlined(self, work: Work, kinds: list[int], seed: int) -> tuple[Ints, Ints]:
        """Return routes and drafted trips for the buses of some types."""
        riders, streets = self.riders, self.streets
        buses = sorted(
            (kind for kind in kinds for _ in range(int(work.kinds[kind]["vehicles"]))),
            key=lambda kind: -self.kinds[kind].seats,
        )
        if not buses:
            return np.zeros((self.ground.settings.routes, 1 + MOST_STOPS), np.int64), np.zeros((0, 4), np.int64)
        busiest = np.bincount(work.period_by_minute[(riders.due_s - MID_RUN_S) // 60 % 1440]).argmax()
        streets = streets._replace(leg_s=streets.leg_s[[busiest]], leg_m=streets.leg_m[[busiest]])
        first_min = (riders.due_s.min() - streets.longest_s) // 60 - riders.longest_wait_s // 60
        outline = self._outline(work, buses, first_min)
        hot_s = outline.riders[:, -1].sum() * max(work.missed_s / 200, 60)
        temperatures_s = np.geomspace(hot_s, hot_s / 300, self.effort.outline_steps)
        routes, fleets, shares = outline_routes(
            streets, self._sample, outline, self.ground.settings.routes, temperatures_s, seed
        )
        drafts = []
        for route in sorted(np.flatnonzero(fleets * routes[:, 0]).tolist(), key=lambda at: -shares[at] / fleets[at]):
            own, buses = buses[: fleets[route]], buses[fleets[route] :]
            length_s = timed(streets, routes[route], 0)[1][-1]
            _, together = best_platoon(outline, length_s, shares[route], len(own), 1)
            starts = timetable(outline, length_s, shares[route], len(own), together, 1)[1]
            for number, start_s in enumerate(60 * (first_min + np.repeat(starts, together))):
                end_s = start_s + -(-length_s // 60) * 60
                going = ((riders.way == 0) & (np.abs(riders.due_s - end_s - 600) <= 600)).sum()
                by_end = going > ((riders.way == 1) & (np.abs(start_s - riders.due_s - 600) <= 600)).sum()
                drafts.append((route, own[number % len(own)], end_s if by_end else start_s, by_end))
        return routes, np.array(sorted(drafts[:MOST_TRIPS], key=lambda draft: draft[ANCHOR]), np.int64).reshape(-1, 4)

    def _outline(self, work: Work, buses: list[int], first_min: int) -> Outline:
        riders, streets, wait_min = self.riders, self.streets, self.riders.longest_wait_s // 60
        minute = (riders.due_s + 59 * riders.way) // 60 - first_min
        by_minute = np.zeros((2, minute.max() + wait_min + 2))
        np.add.at(by_minute, (riders.way, minute), 1 / len(self.days))
        bus = {name: float(work.kinds[name][buses].mean()) for name in KIND_DTYPE.names or ()}
        road = bus["duty_weight"] + bus["road_weight"]
        mps = float(np.median(streets.leg_m[0, 1:, 0] / np.maximum(streets.leg_s[0, 1:, 0], 1)))

        def running(values: Floats) -> Floats:
            return np.cumsum(np.pad(values, ((0, 0), (1, 0))), axis=1)

        return Outline(
            riders=running(by_minute),
            rider_minutes=running(by_minute * np.arange(by_minute.shape[1])),
            wait_min=wait_min,
            missed_s=work.missed_s,
            layover_s=work.layover_s,
            seats=bus["seats"],
            bus_s=bus["vehicle_s"],
            shift_s=bus["shift_s"] + road * (bus["out_s"] + bus["back_s"]) + bus["metre_s"] * bus["depot_m"],
            standing_s=60 * bus["duty_weight"],
            driving_s=60 * (road + bus["metre_s"] * mps),
            fleets=np.unique(np.r_[0, np.geomspace(1, len(buses), 16).round()]).astype(np.int64),
        )

    def trips(self, draft: _Draft, names: "count[int]") -> list[FixedTrip]:
        periods = [None, *(own.name for own in self.ground.inputs.matrices.metadata.periods)]
        named: dict[tuple[int, ...], str] = {}
        trips = []
        for at in np.argsort(draft.trips[:, START], kind="stable").tolist():
            (route, period), start_s = divmod(draft.trips[at, PATTERN], len(periods)), draft.trips[at, START]
            places, arrive_s, depart_s, length_m = timed(self.streets, draft.routes[route], period)
            if not draft.routes[route, 0]:
                continue
            if tuple(places) not in named:
                named[tuple(places)] = str(next(names))
            calls = [
                FixedCall(place=self.places[place], arrive_s=start_s + first_s, depart_s=start_s + last_s)
                for place, first_s, last_s in zip(places, arrive_s, depart_s, strict=True)
            ]
            kind, meeting = (
                self.kinds[draft.drafts[at, KIND]],
                StationVisit(station=self.places[0], first=0, last=len(calls) - 1),
            )
            trips.append(
                FixedTrip(
                    route=named[tuple(places)],
                    calls=calls,
                    meetings=[meeting],
                    distance_m=length_m,
                    period=periods[period],
                    seats=kind.seats,
                    wheelchair_spaces=kind.wheelchair_spaces,
                )
            )
        return trips
