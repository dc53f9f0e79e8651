"""Estimate a station's buses and cost with no solver: sketch some days on straight lines, and take their mean.

Riders whose trains are close make a wave. Each wave's runs are built by cheapest insertion, and each run then goes to
the bus that it costs least to send. The fleet is as large as it needs to be.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railfeeder.common.arrays import Floats, Ints
from railfeeder.config.fleet import Rates
from railfeeder.config.planning import Duties, RulesConfig

RIDERS_SKETCHED, MOST_DAYS = 1500, 40
ROAD_FACTOR = 1.35
"""Road distance over the straight line."""
TURNS_FACTOR = 1.15
"""A catchment's drive times leave out turns."""
STOP_DETOUR_S = 45.0
"""Reaching a stop's own kerb and getting away again, beyond the drive past it."""
WAVE_SHARES = 1.5
"""A wave is this many times `share_min` wide, since the solver chooses where each begins."""
CELL_WALKS = 1.2
"""Riders who share stops are gathered in squares this many times `walk_m` wide."""


class Estimate(NamedTuple):
    """The mean of the days."""

    buses: float
    cost_per_rider: float


@dataclass(frozen=True)
class SketchSettings:
    """What the service runs with."""

    seats: int
    rates: Rates
    rules: RulesConfig
    duties: Duties
    depot_s: float
    walk_m: float
    """To a shared stop, or 0 from door to door."""


class _Run(NamedTuple):
    start_s: float
    end_s: float
    far_m: complex
    far_s: float
    """Its end away from the station, and the direct drive from there."""
    home: bool


def estimate(xy_m: Floats, drive_s: Floats, trips: Floats, times: Floats, kit: SketchSettings, seed: int) -> Estimate:
    """Sketch a station's service.

    Args:
        xy_m: Each home, from the station.
        drive_s: Its drive to the station.
        trips: Its trips a day.
        times: Rows of a train's time, 1 for an arrival, and a weight.
        kit: The buses, rules and rates.
        seed: For the draws.
    """
    rng, expected = np.random.default_rng(seed), trips.sum()
    at_m, drive_s = xy_m @ [1, 1j], drive_s * TURNS_FACTOR * (1 + kit.rules.recovery_percent / 100)
    gaps_s = np.diff(np.unique(times[times[:, 1] == times[0, 1], 0]))
    sparse = not len(gaps_s) or np.median(gaps_s) > kit.rules.sparse_min * 60
    slack_s = 60 * (kit.rules.sparse_min if sparse else kit.rules.share_min)
    sketch = _Sketch(kit, float(trips @ drive_s) / max(float(trips @ np.abs(at_m)), 1), slack_s)
    cell = np.round(at_m / (CELL_WALKS * kit.walk_m)) if kit.walk_m else at_m
    stop = np.unique(cell, return_inverse=True)[1]
    days, buses, cost, riders = int(np.clip(RIDERS_SKETCHED / expected, 1, MOST_DAYS)), 0, 0.0, 0
    for _ in range(days):
        count = max(round(expected + rng.uniform(-0.5, 0.5)), 1)
        homes = rng.choice(len(trips), count, p=trips / expected)
        train_s, home, _ = times[rng.choice(len(times), count, p=times[:, 2] / times[:, 2].sum())].T
        wave = (train_s // max(WAVE_SHARES * kit.rules.share_min * 60, 1)) * 2 + home
        runs = []
        for members in (np.flatnonzero(wave == own) for own in np.unique(wave)):
            _, first, sizes = np.unique(stop[homes[members]], return_index=True, return_counts=True)
            own = homes[members[first]]
            runs += sketch.runs(at_m[own], drive_s[own], sizes, train_s[members].mean(), home=bool(home[members[0]]))
        own_buses, own_cost = sketch.day(sorted(runs, key=lambda run: run.start_s))
        buses, cost, riders = buses + own_buses, cost + own_cost, riders + count
    return Estimate(buses / days, cost / riders)


class _Sketch:
    def __init__(self, kit: SketchSettings, pace_s_per_m: float, slack_s: float) -> None:
        self._kit, self._pace_s_per_m, self._slack_s = kit, pace_s_per_m, slack_s
        self._stop_s = kit.rules.dwell_s + STOP_DETOUR_S
        self._paid = kit.rates.duty_hour / 3600
        self._road = self._paid + kit.rates.bus_hour / 3600 + kit.rates.bus_km / 1000 * ROAD_FACTOR / pace_s_per_m
        """What a second costs, standing and driving."""

    def runs(self, at_m: Floats, drive_s: Floats, waiting: Ints, due_s: float, *, home: bool) -> list[_Run]:
        """Start each run at the farthest stop left, and add whichever saves most against a run of its own."""
        rules, ride, runs = self._kit.rules, self._kit.rates.rider_hour / 3600, []
        between_s = np.abs(at_m[:, None] - at_m) * self._pace_s_per_m
        legs_s = np.block([[between_s, drive_s[:, None]], [drive_s, 0]]) + self._stop_s
        waiting = waiting.copy()
        while waiting.any():
            far = int(np.where(waiting > 0, drive_s, -1).argmax())
            path, boarded = [far, len(at_m)], [min(waiting[far], self._kit.seats)]
            waiting[far] -= boarded[0]
            while (room := self._kit.seats - sum(boarded)) and len(left := np.flatnonzero(waiting)):
                steps_s = legs_s[path[:-1], path[1:]]
                onward_s = legs_s[left][:, path[1:]]
                detours_s = legs_s[left][:, path[:-1]] + onward_s - steps_s
                longer_s = onward_s + steps_s.sum() - np.cumsum(steps_s) - legs_s[left, -1, None]
                taken = np.minimum(waiting[left], room)
                added = detours_s * (self._road + ride * np.cumsum(boarded)) + ride * taken[:, None] * longer_s
                added[drive_s[far] + steps_s.sum() + detours_s > rules.max_run_min * 60] = np.inf
                saved = (self._road * (2 * drive_s[left] + self._stop_s))[:, None] - added
                if saved.max() <= 0:
                    break
                which, after = np.unravel_index(saved.argmax(), saved.shape)
                path.insert(after + 1, int(left[which]))
                boarded.insert(after + 1, taken[which])
                waiting[left[which]] -= taken[which]
            length_s = float(legs_s[path[:-1], path[1:]].sum())
            start_s = due_s if home else due_s - length_s
            runs.append(_Run(start_s, start_s + length_s, at_m[far], drive_s[far], home))
        return runs

    def day(self, runs: list[_Run]) -> tuple[int, float]:
        """Return the buses and the cost. Runs may overlap a little, since the solver can move them."""
        kit, cost = self._kit, 0.0
        slack_s, longest_s = self._slack_s, kit.duties.max_s if kit.duties.enforce else np.inf
        new_shift = kit.rates.shift + 2 * kit.depot_s * self._road
        buses: list[tuple[_Run, float]] = []
        for run in runs:
            out_s = 0 if run.home else run.far_s
            best = kit.rates.bus_day + new_shift + out_s * self._road, len(buses), run.start_s
            for number, (done, since_s) in enumerate(buses):
                gap_s, back_s = run.start_s - done.end_s, done.far_s if done.home else 0
                link_s = abs(done.far_m - run.far_m) * self._pace_s_per_m if out_s and back_s else out_s + back_s
                if gap_s + slack_s >= link_s and run.end_s - since_s <= longest_s:
                    standing_s = max(gap_s - link_s - slack_s / 2, 0) + kit.rules.layover_min * 60
                    best = min(best, ((link_s - back_s) * self._road + standing_s * self._paid, number, since_s))
                if gap_s + slack_s >= out_s + back_s + 2 * kit.depot_s:
                    best = min(best, (new_shift + out_s * self._road, number, run.start_s))
            # Each run home pays for its way back now, and is refunded if it goes on to a pickup.
            cost += best[0] + (run.end_s - run.start_s + (run.far_s if run.home else 0)) * self._road
            buses[best[1] : best[1] + 1] = [(run, best[2])]
        return len(buses), cost
