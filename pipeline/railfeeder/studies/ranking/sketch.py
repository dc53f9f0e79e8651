"""Estimate a station's buses, drivers and cost without the solver, as the mean of days sketched on straight lines.

Riders whose trains are close in time form a wave. Each wave's runs are built by cheapest insertion, and
`greedy_schedule` then gives them as many buses and drivers as they need. Positions are complex numbers, in metres from
the station, so that `abs(a - b)` is a distance.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railfeeder.common.arrays import Floats, Ints
from railfeeder.config.fleet import Costs
from railfeeder.config.planning import Duties, RulesConfig
from railfeeder.service.builder import layover_s
from railfeeder.service.duties import duty_rules
from railfeeder.service.fleet import rates as rates_in_seconds
from railfeeder.studies.greedy_schedule import TRIP, schedule_greedily, scheduling_rules
from railfeeder.studies.ranking.people import IS_HOME, TIME_S, WEIGHT

RIDERS_SKETCHED, MOST_DAYS = 1500, 40
ROAD_FACTOR = 1.35
"""Road distance over the straight line."""
STOP_DETOUR_S = 45.0
"""The time to reach a stop's kerb and get away again, beyond that of driving past."""
WAVE_WIDTH = 1.5
"""In multiples of `share_min`. It is over 1 since the solver chooses where each wave begins."""
STOP_SQUARE_WIDTH = 1.2
"""In multiples of `walk_m`. Riders in one square share a stop."""


class ServiceEstimate(NamedTuple):
    """Means over the sketched days."""

    buses: float
    drivers: float
    duty_hours: float
    cost_per_rider: float


@dataclass(frozen=True)
class SketchSettings:
    """The bus, rates and rules of the sketched service."""

    seats: int
    rates: Costs
    rules: RulesConfig
    duties: Duties
    depot_s: float
    """The drive from the depot to the station."""
    walk_m: float
    """The longest walk to a shared stop, or 0 for a service from door to door."""
    hired: bool = False


class _SketchedRun(NamedTuple):
    start_s: float
    end_s: float
    far_end_m: complex
    far_end_s: float
    """The direct drive between the station and the run's far end."""
    home: bool


class _SketchedDay(NamedTuple):
    buses: int
    drivers: int
    duty_hours: float
    cost: float


def estimate_service(
    xy_m: Floats, drive_s: Floats, trips: Floats, times: Floats, settings: SketchSettings, seed: int
) -> ServiceEstimate | None:
    """Sketch a station's service. Return None if some run, with the drives from the depot, is too long for any duty.

    Args:
        xy_m: Each home's position, from the station.
        drive_s: Each home's drive to the station.
        trips: Each home's trips a day.
        times: The trains that riders want, as in `LinePopulation.times`.
        settings: The bus, rules and rates.
        seed: For the random days.
    """
    rng = np.random.default_rng(seed)
    rules = settings.rules
    expected = trips.sum()
    at_m = xy_m @ [1, 1j]
    drive_s = drive_s * (1 + rules.recovery_percent / 100)
    headways_s = np.diff(np.unique(times[times[:, IS_HOME] == times[0, IS_HOME], TIME_S]))
    is_sparse = not len(headways_s) or np.median(headways_s) > rules.sparse_min * 60
    slack_s = 60 * (rules.sparse_min if is_sparse else rules.share_min)
    pace_s_per_m = float(trips @ drive_s) / max(float(trips @ np.abs(at_m)), 1)
    sketcher = _Sketcher(settings, pace_s_per_m, slack_s)
    squares = np.round(at_m / (STOP_SQUARE_WIDTH * settings.walk_m)) if settings.walk_m else at_m
    _, stop_of_home = np.unique(squares, return_inverse=True)
    days = int(np.clip(RIDERS_SKETCHED / expected, 1, MOST_DAYS))
    sketched_days = []
    total_riders = 0
    for _ in range(days):
        riders = max(round(expected + rng.uniform(-0.5, 0.5)), 1)
        homes = rng.choice(len(trips), riders, p=trips / expected)
        train_s, is_home, _ = times[rng.choice(len(times), riders, p=times[:, WEIGHT] / times[:, WEIGHT].sum())].T
        wave_of = (train_s // max(WAVE_WIDTH * rules.share_min * 60, 1)) * 2 + is_home
        runs = []
        for wave in np.unique(wave_of):
            members = np.flatnonzero(wave_of == wave)
            _, first, waiting = np.unique(stop_of_home[homes[members]], return_index=True, return_counts=True)
            stops = homes[members[first]]  # A stop is at the home of its first rider.
            due_s = train_s[members].mean()
            runs += sketcher.build_runs(at_m[stops], drive_s[stops], waiting, due_s, home=bool(is_home[members[0]]))
        sketched_days.append(sketcher.price_day(runs))
        total_riders += riders
    buses, drivers, duty_hours, cost = np.mean(sketched_days, axis=0).tolist()
    return ServiceEstimate(buses, drivers, duty_hours, cost * days / total_riders) if cost < np.inf else None


class _Sketcher:
    def __init__(self, settings: SketchSettings, pace_s_per_m: float, slack_s: float) -> None:
        self._settings = settings
        self._pace_s_per_m = pace_s_per_m
        self._slack_s = slack_s
        self._stop_s = settings.rules.dwell_s + STOP_DETOUR_S
        rates = settings.rates
        # Money for each second on the road, without the driver and with; and for each second of a rider's time.
        road_rate = rates.bus_hour / 3600 + rates.bus_km / 1000 * ROAD_FACTOR / pace_s_per_m
        self._driving_rate = road_rate + rates.duty_hour / 3600
        self._rider_rate = rates.rider_hour / 3600
        bus_type = {
            **rates_in_seconds(rates),
            "road_weight": road_rate / self._rider_rate,
            "metre_s": 0,
            "hired": settings.hired,
            "pull_out_s": settings.depot_s,
            "pull_in_s": settings.depot_s,
        }
        duties = duty_rules(settings.duties, with_limits=settings.duties.enforce)
        self._scheduling = scheduling_rules([bus_type], duties, layover_s(settings.rules))

    def build_runs(
        self, at_m: Floats, drive_s: Floats, waiting: Ints, due_s: float, *, home: bool
    ) -> list[_SketchedRun]:
        """Start each run at the farthest stop left, and insert the stop that saves most against a separate run."""
        seats = self._settings.seats
        station = len(at_m)
        between_s = np.abs(at_m[:, None] - at_m) * self._pace_s_per_m
        legs_s = np.block([[between_s, drive_s[:, None]], [drive_s, 0]]) + self._stop_s
        waiting = waiting.copy()
        runs = []
        while waiting.any():
            farthest = int(np.where(waiting > 0, drive_s, -1).argmax())
            path = [farthest, station]
            boarded = [min(waiting[farthest], seats)]
            waiting[farthest] -= boarded[0]
            while sum(boarded) < seats and waiting.any():
                stops = np.flatnonzero(waiting)
                boarding = np.minimum(waiting[stops], seats - sum(boarded))
                steps_s = legs_s[path[:-1], path[1:]]
                # The next arrays have a row for each of `stops`, and a column for each leg of the path.
                onward_s = legs_s[stops][:, path[1:]]
                detour_s = legs_s[stops][:, path[:-1]] + onward_s - steps_s
                excess_ride_s = onward_s + steps_s.sum() - np.cumsum(steps_s) - legs_s[stops, station, None]
                added = detour_s * (self._driving_rate + self._rider_rate * np.cumsum(boarded))
                added += self._rider_rate * boarding[:, None] * excess_ride_s
                added[drive_s[farthest] + steps_s.sum() + detour_s > self._settings.rules.max_run_min * 60] = np.inf
                saved = (self._driving_rate * (2 * drive_s[stops] + self._stop_s))[:, None] - added
                if saved.max() <= 0:
                    break
                best, leg = np.unravel_index(saved.argmax(), saved.shape)
                path.insert(leg + 1, int(stops[best]))
                boarded.insert(leg + 1, boarding[best])
                waiting[stops[best]] -= boarding[best]
            length_s = float(legs_s[path[:-1], path[1:]].sum())
            start_s = due_s if home else due_s - length_s
            runs.append(_SketchedRun(start_s, start_s + length_s, at_m[farthest], drive_s[farthest], home))
        return runs

    def price_day(self, runs: list[_SketchedRun]) -> _SketchedDay:
        """Give the runs buses and drivers. A run may move a little to suit its bus, as the solver can move it."""
        runs = sorted(runs, key=lambda run: run.start_s)
        trips = np.zeros(len(runs), TRIP)
        for trip, run in zip(trips, runs, strict=True):
            trip["start_s"], trip["length_s"] = run.start_s, run.end_s - run.start_s
            trip["back_s" if run.home else "out_s"] = run.far_end_s
            far_end_s = run.far_end_m * self._pace_s_per_m
            trip["east_s"], trip["north_s"] = far_end_s.real, far_end_s.imag
        trips["earliest_s"] = trips["start_s"] - self._slack_s / 2
        trips["latest_s"] = trips["start_s"] + self._slack_s
        buses = np.zeros(1, np.int64)
        schedule = schedule_greedily(self._scheduling, trips, buses)
        cost = schedule.cost_s * self._rider_rate
        return _SketchedDay(int(buses[0]), schedule.drivers, schedule.paid_s / 3600, cost)
