"""The compiled search for runs that meet no train, and so minimise riding alone."""

from typing import NamedTuple

import numpy as np

from railfeeder.common.jit import compiled, inner
from railfeeder.solvers.arrays import NEVER_S, NONE, Array, ModelArrays
from railfeeder.solvers.random_draws import random_below

# A rule that insertion cannot keep step by step costs this much: everyone served, every bus used, the shortest run.
BROKEN_S = 1e9
_MOST_REMOVED = 10


class FreeRuns(NamedTuple):
    """Run k takes the first `sizes[k]` of `points[k]` to their station, and they ride `riding_s[k]` in all."""

    points: Array
    sizes: Array
    riding_s: Array


@inner
def ride_times(data: ModelArrays, stations: Array, order: Array, size: int, rides_s: Array) -> tuple[int, int]:
    """Fill in each party's least ride. Return the earliest and latest arrivals that give them, crossed if none does.

    Riding is least when the bus arrives as early as it can, with every pickup as late as that allows.
    """
    rules, station = data.rules[0], stations[order[0]]
    arrive_s = NEVER_S
    for position in range(size):
        point = data.points[order[position]]
        there = data.points[order[position + 1]]["stop"] if position + 1 < size else station
        rides_s[position] = data.time_s[0, point["stop"], there] + point["board_s"]
        if there != point["stop"]:
            rides_s[position] += rules["dwell_s"]
        arrive_s = max(arrive_s, point["earliest_s"]) + rides_s[position]
    ride_s, slack_s = 0, -NEVER_S
    for position in range(size - 1, -1, -1):
        point = data.points[order[position]]
        ride_s += rides_s[position]
        if rules["hold"]:
            ride_s = max(ride_s, arrive_s - point["latest_s"])
        if not point["earliest_s"] <= arrive_s - ride_s <= point["latest_s"]:
            return arrive_s, arrive_s - 1
        rides_s[position], slack_s = ride_s, min(slack_s, point["latest_s"] - arrive_s + ride_s)
    return arrive_s, arrive_s + slack_s


@inner
def _riding_s(data: ModelArrays, stations: Array, order: Array, size: int, rides_s: Array) -> float:
    rules = data.rules[0]
    if size == 0:
        return BROKEN_S if rules["use_all"] else 0.0
    earliest_s, latest_s = ride_times(data, stations, order, size, rides_s)
    riding_s, load, wheelchairs, driving_s, distance_m, there = 0.0, 0, 0, 0, 0, stations[order[0]]
    for position in range(size - 1, -1, -1):
        point = data.points[order[position]]
        riding_s += point["riders"] * rides_s[position]
        load, wheelchairs = load + point["riders"], wheelchairs + point["wheelchairs"]
        driving_s += data.time_s[0, point["stop"], there]
        distance_m += data.distance_m[0, point["stop"], there]
        there = point["stop"]
    best_s = np.inf
    if earliest_s <= latest_s and load <= rules["seats"] and wheelchairs <= rules["wheelchair_spaces"]:
        for origin in data.depots:
            total_m = distance_m + data.distance_m[0, origin, there]
            if driving_s + data.time_s[0, origin, there] <= rules["max_run_s"] and total_m <= rules["max_run_m"]:
                best_s = min(best_s, riding_s if total_m >= rules["min_run_m"] else riding_s + BROKEN_S)
    return best_s


@inner
def _spliced(source: Array, size: int, at: int, point: int, target: Array) -> None:
    for position in range(size, at, -1):
        target[position] = source[position - 1]
    for position in range(at):
        target[position] = source[position]
    target[at] = point


@inner
def _insert(data: ModelArrays, stations: Array, runs: FreeRuns, point: int, order: Array, rides_s: Array) -> bool:
    best_s, best_run, best_at = np.inf, NONE, NONE
    for run in range(len(runs.sizes)):
        size = runs.sizes[run]
        if size + 1 == len(order) or (size and stations[runs.points[run, 0]] != stations[point]):
            continue
        for at in range(size + 1):
            _spliced(runs.points[run], size, at, point, order)
            added_s = _riding_s(data, stations, order, size + 1, rides_s) - runs.riding_s[run]
            if added_s < best_s:
                best_s, best_run, best_at = added_s, run, at
    if best_run != NONE:
        _spliced(runs.points[best_run], runs.sizes[best_run], best_at, point, runs.points[best_run])
        runs.sizes[best_run] += 1
        runs.riding_s[best_run] += best_s
    return best_run != NONE


@inner
def _copy(source: FreeRuns, target: FreeRuns) -> float:
    """Return the riding in all."""
    total_s = 0.0
    for run in range(len(source.sizes)):
        target.sizes[run], target.riding_s[run] = source.sizes[run], source.riding_s[run]
        total_s += source.riding_s[run]
        for position in range(source.sizes[run]):
            target.points[run, position] = source.points[run, position]
    return total_s


@compiled
def anneal_riding(
    data: ModelArrays,
    stations: Array,
    states: tuple[FreeRuns, FreeRuns, FreeRuns],
    temperatures_s: Array,
    random_seed: int,
    halt: Array,
) -> float:
    """Ruin and recreate the first of `states` at each temperature. Leave the best in the last, and return its value."""
    kept, trial, best = states
    np.random.seed(random_seed)
    order, rides_s = np.zeros(kept.points.shape[1], np.int64), np.zeros(kept.points.shape[1], np.int64)
    loose = np.zeros(_MOST_REMOVED, np.int64)
    for run in range(len(kept.sizes)):
        kept.riding_s[run] = min(_riding_s(data, stations, kept.points[run], kept.sizes[run], rides_s), 2 * BROKEN_S)
    kept_s = best_s = _copy(kept, best)
    for temperature_s in temperatures_s:
        if halt[0]:
            break
        _copy(kept, trial)
        count, run = 0, 0
        for turn in range(1 + random_below(_MOST_REMOVED)):
            if turn == 0 or np.random.random() < 0.5:
                run = random_below(len(trial.sizes))
            if trial.sizes[run]:
                at = random_below(trial.sizes[run])
                loose[count], count = trial.points[run, at], count + 1
                trial.sizes[run] -= 1
                for position in range(at, trial.sizes[run]):
                    trial.points[run, position] = trial.points[run, position + 1]
                riding_s = _riding_s(data, stations, trial.points[run], trial.sizes[run], rides_s)
                trial.riding_s[run] = min(riding_s, 2 * BROKEN_S)
        while count:
            at = random_below(count)
            if not _insert(data, stations, trial, loose[at], order, rides_s):
                break
            loose[at], count = loose[count - 1], count - 1
        if not count and trial.riding_s.sum() < kept_s - temperature_s * np.log(1 - np.random.random()):
            kept_s = _copy(trial, kept)
            if kept_s < best_s:
                best_s = _copy(kept, best)
    return best_s
