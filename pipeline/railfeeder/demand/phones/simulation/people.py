"""Simulated residents, and where each of them is through a day."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from railfeeder.common.arrays import Floats
from railfeeder.config.demand import Simulate
from railfeeder.demand.phones.simulation.routes import TIME_S, SimulatedRoutes, apart_m, join_paths, reverse_path
from railfeeder.rail.timetable import Timetable, TimetableTrain

PEAK_S, PEAK_SPREAD_S, OFF_PEAK = 7.8 * 3600, 2400, 0.06
"""When people set out. Away from the peak, they do so at `OFF_PEAK` times its rate."""
WALK_MPS, WALKS_UP_TO_M = 1.3, 1500
# The ranges that a person or a day is drawn from, evenly.
ACCESS_MPS, DRIVE_MPS, BUS_MPS = (3.0, 8.0), (6.0, 14.0), (4.0, 6.5)
PLATFORM_WAIT_S, BUS_WAIT_S, CALLING_IN_S = (90, 660), (120, 600), (120, 900)
TRAIN_RIDE_S, WALK_TO_WORK_M, DRIVE_AWAY_M = (600, 2400), (50, 900), (4000, 15_000)
FULL_DAY_H, HALF_DAY_H, ERRAND_H = (8, 10.5), (4, 6), (0.3, 2.5)
BACK_BY_S = 21 * 3600
"""Those who set out late cut their day short, to start back by then."""
SOME_DAYS = (0.2, 0.7)
"""The share of days on which an occasional rider rides. On other days, half of these riders drive and half stay in."""
GOES_OUT, HALF_DAYS, DAILY_SPREAD_S = 0.93, 0.15, 480
LATE_S = 45
"""A train's mean delay."""
CALLS_IN = 0.15
"""The share of drivers who stop on the way, as at a school."""
RUNS_ERRAND = 0.3
"""The share of days with an errand. A quarter of people run their errands by the station."""
STAYS_IN, WORKS_NEARBY = 0.4, 0.7
"""Cumulative shares of the people who do not go down the line. The others drive somewhere else."""


@dataclass
class PersonDay:
    """A path through the day, which stands still before its first row and after its last."""

    path: Floats
    trains: list[TimetableTrain] = field(default_factory=list)
    as_passenger_s: list[tuple[float, float]] = field(default_factory=list)
    """The start and end of each trip as a passenger, when the person is free to use a phone."""


Habit = Callable[[], PersonDay]
"""One person. Each call draws another of their days."""


def _day_at_home(home_m: Floats) -> PersonDay:
    return PersonDay(np.array([[*home_m, 9 * 3600]]))


class SimulatedResidents:
    """Draws the habits of people who live round one station."""

    def __init__(
        self, settings: Simulate, routes: SimulatedRoutes, timetable: Timetable, station: str, rng: np.random.Generator
    ) -> None:
        self._settings = settings
        self._routes = routes
        self._rng = rng
        trains = [train for train in timetable.trains if train.station == station]
        self._served = timetable.served("to_station", station)
        self._departures = [train for train in trains if not train.home]
        self._arrivals = [train for train in trains if train.home]
        times_s = np.array([train.time_s for train in self._served], dtype=float)
        headways_s = np.gradient(times_s) if len(times_s) > 1 else np.ones(len(times_s))
        wanted = headways_s * (np.exp(-(((times_s - PEAK_S) / PEAK_SPREAD_S) ** 2) / 2) + OFF_PEAK)
        self._train_share = wanted / wanted.sum() if len(wanted) else wanted

    def habit(self, home_m: Floats, nearby_m: Floats) -> Habit:
        """Draw a person who lives at `home_m` and runs errands to `nearby_m`."""
        rng, settings = self._rng, self._settings
        errand_m = self._routes.station_m if rng.random() < 1 / 4 else nearby_m
        commute = self._commute(home_m, nearby_m, rides=rng.random() < settings.rider_share)

        def day() -> PersonDay:
            today = commute() if commute and rng.random() < GOES_OUT else _day_at_home(home_m)
            if rng.random() < RUNS_ERRAND:
                to_errand = self._routes.travel([home_m, errand_m], rng.uniform(*ACCESS_MPS))
                errand = join_paths(to_errand, rng.uniform(*ERRAND_H) * 3600, reverse_path(to_errand))
                errand[:, TIME_S] += today.path[-1, TIME_S] + rng.exponential(3 * 3600)
                today.path = np.vstack([today.path, errand])
            return today

        return day

    def _commute(self, home_m: Floats, nearby_m: Floats, *, rides: bool) -> Habit | None:
        """Draw a person's usual trip to work and back, or None for a person who stays in."""
        rng, routes, settings = self._rng, self._routes, self._settings
        if not self._served:
            return None
        train = self._served[rng.choice(len(self._served), p=self._train_share)]
        calls = routes.calls(train)
        calls = calls[: 2 + np.abs(calls[1:, TIME_S] - train.time_s - rng.uniform(*TRAIN_RIDE_S)).argmin()]
        work_m = calls[-1, :2] + routes.random_offset_m(*WALK_TO_WORK_M)
        away_s = 3600 * rng.uniform(*(HALF_DAY_H if rng.random() < HALF_DAYS else FULL_DAY_H))
        away_s = min(away_s, max(BACK_BY_S - train.time_s, 3600 * ERRAND_H[1]))
        leave_s = train.time_s + rng.uniform(-1200, 600)
        roll = rng.random()
        if rides:
            by_rail = self._rail_habit(home_m, work_m, calls[-1, :2], train, away_s)
            if rng.random() >= settings.some_days_share:
                return by_rail
            share = rng.uniform(*SOME_DAYS)
            by_car = self._road_habit(self._car_path(home_m, work_m, calls), leave_s, away_s)
            other = by_car if rng.random() < 1 / 2 else lambda: _day_at_home(home_m)
            return lambda: by_rail() if rng.random() < share else other()
        if roll < settings.driver_share:
            return self._road_habit(self._car_path(home_m, work_m, calls), leave_s, away_s)
        if roll < settings.driver_share + settings.bus_share:
            return self._road_habit(self._bus_path(home_m, work_m, calls), leave_s, away_s, passenger=True)
        roll = rng.random()
        if roll < STAYS_IN:
            return None
        work_m = nearby_m if roll < WORKS_NEARBY else home_m + routes.random_offset_m(*DRIVE_AWAY_M)
        return self._road_habit(
            routes.travel(routes.winding_road(home_m, work_m), rng.uniform(*DRIVE_MPS)), leave_s, away_s
        )

    def _car_path(self, home_m: Floats, work_m: Floats, calls: Floats) -> Floats:
        """Drive to a district on the line: across country, or by the road beside it, from the station or further on."""
        rng, routes = self._rng, self._routes
        if rng.random() >= self._settings.beside_line_share:
            points_m = routes.winding_road(home_m, work_m)
        elif rng.random() < 1 / 2:
            points_m = np.vstack([routes.streets_to_station(home_m), routes.road_beside(calls), work_m])
        else:
            road_m = routes.road_beside(calls)
            points_m = np.vstack([home_m, road_m[rng.integers(len(road_m) // 2 + 1) :], work_m])
        path = routes.travel(points_m, rng.uniform(*DRIVE_MPS))
        if rng.random() < CALLS_IN:
            stop = rng.integers(1, len(path) // 2 + 1)
            return join_paths(path[: stop + 1], rng.uniform(*CALLING_IN_S), path[stop:])
        return path

    def _bus_path(self, home_m: Floats, work_m: Floats, calls: Floats) -> Floats:
        """Go to the nearest stop on the road beside the line, which may be the one by the station."""
        rng, routes = self._rng, self._routes
        road_m = routes.road_beside(calls)
        road_m = road_m[np.hypot(*(road_m[:-1] - home_m).T).argmin() :]
        speed_mps = WALK_MPS if apart_m(home_m, road_m[0]) < WALKS_UP_TO_M else rng.uniform(*BUS_MPS)
        return join_paths(
            routes.travel([home_m, road_m[0]], speed_mps),
            rng.uniform(*BUS_WAIT_S),
            routes.travel(road_m, rng.uniform(*BUS_MPS)),
            routes.travel([road_m[-1], work_m], WALK_MPS),
        )

    def _road_habit(self, path: Floats, leave_s: float, away_s: float, *, passenger: bool = False) -> Habit:
        rng, back = self._rng, reverse_path(path)

        def day() -> PersonDay:
            out_pace, back_pace = rng.lognormal(0, 0.15, 2)
            outward = path * [1, 1, out_pace] + [0, 0, leave_s + rng.normal(0, DAILY_SPREAD_S)]
            homeward = back * [1, 1, back_pace] + [
                0,
                0,
                outward[-1, TIME_S] + away_s + rng.normal(0, 3 * DAILY_SPREAD_S),
            ]
            spans_s = [(trip[0, TIME_S], trip[-1, TIME_S]) for trip in (outward, homeward) if passenger]
            return PersonDay(np.vstack([outward, homeward]), [], spans_s)

        return day

    def _rail_habit(self, home_m: Floats, work_m: Floats, far_m: Floats, usual: TimetableTrain, away_s: float) -> Habit:
        rng, routes = self._rng, self._routes
        on_foot = apart_m(home_m, routes.station_m) < WALKS_UP_TO_M
        access = routes.travel(routes.streets_to_station(home_m), WALK_MPS if on_foot else rng.uniform(*ACCESS_MPS))
        egress = routes.travel([far_m, work_m], WALK_MPS)
        rides: dict[int, Floats | None] = {}

        def ride(train: TimetableTrain) -> Floats | None:
            """Return the path of the ride on a train, or None if the train does not call at the far station."""
            if id(train) not in rides:
                calls = routes.calls(train)
                at_far = np.flatnonzero(np.hypot(*(calls[1:, :2] - far_m).T) < WALK_TO_WORK_M[1] / 3)
                calls = calls[: at_far[0] + 2] if len(at_far) else calls[:0]
                rides[id(train)] = routes.track(calls[::-1] if train.home else calls) if len(calls) else None
            return rides[id(train)]

        def nearest(trains: list[TimetableTrain], wanted_s: float) -> tuple[TimetableTrain, Floats] | None:
            for train in sorted(trains, key=lambda train: abs(train.time_s - wanted_s)):
                if (path := ride(train)) is not None:
                    return train, path + np.array([0, 0, rng.exponential(LATE_S)])
            return None

        def day() -> PersonDay:
            outward = nearest(self._departures, usual.time_s + rng.normal(0, DAILY_SPREAD_S))
            assert outward is not None  # The usual train calls there.
            train, path = outward
            wait_s = rng.uniform(*PLATFORM_WAIT_S)
            there = join_paths(access, wait_s, path, egress)
            there[:, TIME_S] += path[0, TIME_S] - wait_s - access[-1, TIME_S]
            free_s = there[-1, TIME_S] + away_s + rng.normal(0, 3 * DAILY_SPREAD_S)
            inward = nearest(self._arrivals, free_s + path[-1, TIME_S] - path[0, TIME_S])
            wait_s = rng.uniform(*PLATFORM_WAIT_S)
            trains = [train]
            # If the timetable lists no late enough arrival, an unlisted train brings the rider back.
            path = reverse_path(join_paths(path)) + np.array([0, 0, free_s + wait_s + egress[-1, TIME_S]])
            if inward:
                train_back, listed_path = inward
                if listed_path[0, TIME_S] - wait_s - egress[-1, TIME_S] > there[-1, TIME_S]:
                    trains.append(train_back)
                    path = listed_path
            back = join_paths(reverse_path(egress), wait_s, path, reverse_path(access))
            back[:, TIME_S] += path[0, TIME_S] - wait_s - egress[-1, TIME_S]
            spans_s = [(trip[0, TIME_S], trip[-1, TIME_S]) for trip in (there, back)]
            return PersonDay(np.vstack([there, back]), trains, spans_s)

        return day
