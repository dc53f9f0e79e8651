"""Estimate a station's buses and cost without the solver: sketch random days on straight lines, and take their mean.

Riders whose trains are close in time form a wave. Each wave's runs are built by cheapest insertion, and each run then
goes to the bus that is cheapest to send. The fleet is as large as it needs to be. Positions are complex numbers, in
metres from the station, so that `abs(a - b)` is a distance.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railfeeder.common.arrays import Floats, Ints
from railfeeder.config.fleet import Rates
from railfeeder.config.planning import Duties, RulesConfig
from railfeeder.studies.ranking.people import IS_HOME, TIME_S, WEIGHT

RIDERS_SKETCHED, MOST_DAYS = 1500, 40
ROAD_FACTOR = 1.35
"""Road distance over the straight line."""
TURNS_FACTOR = 1.15
"""A catchment's drive times leave out turns."""
STOP_DETOUR_S = 45.0
"""The time to reach a stop's kerb and get away again, beyond that of driving past."""
WAVE_WIDTH = 1.5
"""In multiples of `share_min`. It is over 1 since the solver chooses where each wave begins."""
STOP_SQUARE_WIDTH = 1.2
"""In multiples of `walk_m`. Riders in one square share a stop."""


class ServiceEstimate(NamedTuple):
    """Means over the sketched days."""

    buses: float
    cost_per_rider: float


@dataclass(frozen=True)
class SketchSettings:
    """The bus, rates and rules of the sketched service."""

    seats: int
    rates: Rates
    rules: RulesConfig
    duties: Duties
    depot_s: float
    """The drive from the depot to the station."""
    walk_m: float
    """The longest walk to a shared stop, or 0 for a service from door to door."""


class _SketchedRun(NamedTuple):
    start_s: float
    end_s: float
    far_end_m: complex
    far_end_s: float
    """The direct drive between the station and the run's far end."""
    home: bool


class _SketchedBus(NamedTuple):
    last_run: _SketchedRun
    shift_start_s: float


def estimate_service(
    xy_m: Floats, drive_s: Floats, trips: Floats, times: Floats, settings: SketchSettings, seed: int
) -> ServiceEstimate:
    """Sketch a station's service.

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
    drive_s = drive_s * TURNS_FACTOR * (1 + rules.recovery_percent / 100)
    headways_s = np.diff(np.unique(times[times[:, IS_HOME] == times[0, IS_HOME], TIME_S]))
    is_sparse = not len(headways_s) or np.median(headways_s) > rules.sparse_min * 60
    slack_s = 60 * (rules.sparse_min if is_sparse else rules.share_min)
    pace_s_per_m = float(trips @ drive_s) / max(float(trips @ np.abs(at_m)), 1)
    sketcher = _Sketcher(settings, pace_s_per_m, slack_s)
    squares = np.round(at_m / (STOP_SQUARE_WIDTH * settings.walk_m)) if settings.walk_m else at_m
    _, stop_of_home = np.unique(squares, return_inverse=True)
    days = int(np.clip(RIDERS_SKETCHED / expected, 1, MOST_DAYS))
    total_buses = total_riders = 0
    total_cost = 0.0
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
        buses, cost = sketcher.assign_buses(sorted(runs, key=lambda run: run.start_s))
        total_buses += buses
        total_cost += cost
        total_riders += riders
    return ServiceEstimate(total_buses / days, total_cost / total_riders)


class _Sketcher:
    def __init__(self, settings: SketchSettings, pace_s_per_m: float, slack_s: float) -> None:
        self._settings = settings
        self._pace_s_per_m = pace_s_per_m
        self._slack_s = slack_s
        self._stop_s = settings.rules.dwell_s + STOP_DETOUR_S
        # Money for each second of a bus that stands, of a bus that drives, and of a rider.
        rates = settings.rates
        self._standing_rate = rates.duty_hour / 3600
        self._driving_rate = (
            self._standing_rate + rates.bus_hour / 3600 + rates.bus_km / 1000 * ROAD_FACTOR / pace_s_per_m
        )
        self._rider_rate = rates.rider_hour / 3600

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

    def assign_buses(self, runs: list[_SketchedRun]) -> tuple[int, float]:
        """Return the number of buses and the day's cost. Runs may overlap a little, since the solver can move them."""
        settings, slack_s = self._settings, self._slack_s
        longest_shift_s = settings.duties.max_s if settings.duties.enforce else np.inf
        new_shift = settings.rates.shift + 2 * settings.depot_s * self._driving_rate
        buses: list[_SketchedBus] = []
        cost = 0.0
        for run in runs:
            out_s = 0 if run.home else run.far_end_s
            # An option is the added cost, the bus's index and the start of its shift. The first is a new bus.
            options = [(settings.rates.bus_day + new_shift + out_s * self._driving_rate, len(buses), run.start_s)]
            for number, (last_run, shift_start_s) in enumerate(buses):
                gap_s = run.start_s - last_run.end_s
                back_s = last_run.far_end_s if last_run.home else 0
                deadhead_s = out_s + back_s
                if out_s and back_s:  # Straight from the last drop-off to the first pickup.
                    deadhead_s = abs(last_run.far_end_m - run.far_end_m) * self._pace_s_per_m
                if gap_s + slack_s >= deadhead_s and run.end_s - shift_start_s <= longest_shift_s:
                    standing_s = max(gap_s - deadhead_s - slack_s / 2, 0) + settings.rules.layover_min * 60
                    added = (deadhead_s - back_s) * self._driving_rate + standing_s * self._standing_rate
                    options.append((added, number, shift_start_s))
                if gap_s + slack_s >= out_s + back_s + 2 * settings.depot_s:
                    options.append((new_shift + out_s * self._driving_rate, number, run.start_s))
            added, number, shift_start_s = min(options)
            # Each run home pays for its way back now, and is refunded if it goes on to a pickup.
            cost += added + (run.end_s - run.start_s + (run.far_end_s if run.home else 0)) * self._driving_rate
            if number == len(buses):
                buses.append(_SketchedBus(run, shift_start_s))
            else:
                buses[number] = _SketchedBus(run, shift_start_s)
        return len(buses), cost
