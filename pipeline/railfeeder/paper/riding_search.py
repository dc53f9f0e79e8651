"""The compiled search behind `unsynchronised`: ruin and recreate, under simulated annealing, for the least riding.

These runs meet no train and so have no slot. The kernel times a run back from its slot, and cannot time them.
"""

from typing import NamedTuple

import numpy as np

from railfeeder.common.jit import compiled, inner
from railfeeder.solvers.arrays import NEVER_S, NO_LIMIT, NONE, Array, ModelArrays
from railfeeder.solvers.genetic.chromosomes import insert_visit
from railfeeder.solvers.kernel.legs import leg
from railfeeder.solvers.random_draws import random_below, random_chance

PENALTY_S = 1e9
"""The cost of an idle bus that must run, or of a run that is too short. Insertion cannot avoid these step by step."""
_MOST_REMOVED = 10


class RunArrays(NamedTuple):
    """Run k takes the first `sizes[k]` of `points[k]` to their station, and they ride `riding_s[k]` in all."""

    points: Array
    sizes: Array
    riding_s: Array


@inner
def time_rides(data: ModelArrays, stations: Array, order: Array, size: int, rides_s: Array) -> tuple[int, int]:
    """Write each party's shortest ride into `rides_s`, and return the earliest and latest arrivals that give those.

    Riding is least when the bus arrives as early as it can, with every pickup as late as that allows. If the windows
    cannot be met, the latest arrival is before the earliest. `stations` gives each point's station.
    """
    rules, station = data.rules[0], stations[order[0]]
    arrive_s = NEVER_S
    for position in range(size):  # This pass leaves the leg after each pickup in `rides_s`.
        point = data.points[order[position]]
        next_place = data.points[order[position + 1]]["stop"] if position + 1 < size else station
        rides_s[position] = leg(data, 0, point["stop"], next_place)[0] + point["board_s"]
        if next_place != point["stop"]:
            rides_s[position] += rules["dwell_s"]
        arrive_s = max(arrive_s, point["earliest_s"]) + rides_s[position]
    ride_s, slack_s = 0, NO_LIMIT
    for position in range(size - 1, -1, -1):
        point = data.points[order[position]]
        ride_s += rides_s[position]
        if rules["hold"]:
            ride_s = max(ride_s, arrive_s - point["latest_s"])
        pickup_s = arrive_s - ride_s
        if not point["earliest_s"] <= pickup_s <= point["latest_s"]:
            return arrive_s, arrive_s - 1
        rides_s[position] = ride_s
        slack_s = min(slack_s, point["latest_s"] - pickup_s)
    return arrive_s, arrive_s + slack_s


@inner
def _riding_s(data: ModelArrays, stations: Array, order: Array, size: int, rides_s: Array) -> float:
    """Return a run's riding in rider-seconds, with any penalty, or infinity if the run is not feasible."""
    rules = data.rules[0]
    if size == 0:
        return PENALTY_S if rules["use_all"] else 0.0
    earliest_s, latest_s = time_rides(data, stations, order, size, rides_s)
    riding_s = 0.0
    load = wheelchairs = driving_s = distance_m = 0
    next_place = stations[order[0]]
    for position in range(size - 1, -1, -1):
        point = data.points[order[position]]
        riding_s += point["riders"] * rides_s[position]
        load += point["riders"]
        wheelchairs += point["wheelchairs"]
        leg_s, leg_m = leg(data, 0, point["stop"], next_place)
        driving_s += leg_s
        distance_m += leg_m
        next_place = point["stop"]
    if earliest_s > latest_s or load > rules["seats"] or wheelchairs > rules["wheelchair_spaces"]:
        return np.inf
    best_s = np.inf
    for origin in data.depots:
        empty_s, empty_m = leg(data, 0, origin, next_place)
        total_m = distance_m + empty_m
        if driving_s + empty_s <= rules["max_run_s"] and total_m <= rules["max_run_m"]:
            best_s = min(best_s, riding_s if total_m >= rules["min_run_m"] else riding_s + PENALTY_S)
    return best_s


@inner
def _recost(data: ModelArrays, stations: Array, runs: RunArrays, run: int, rides_s: Array) -> None:
    """Cost a run again. Removing a point can make a run infeasible, and the cost then stays finite for sums."""
    runs.riding_s[run] = min(_riding_s(data, stations, runs.points[run], runs.sizes[run], rides_s), 2 * PENALTY_S)


@inner
def _insert(data: ModelArrays, stations: Array, runs: RunArrays, point: int, order: Array, rides_s: Array) -> bool:
    """Put a point where it adds the least riding. Say whether it fits anywhere."""
    best_s, best_run, best_position = np.inf, NONE, NONE
    for run in range(len(runs.sizes)):
        size = runs.sizes[run]
        if size + 1 == len(order) or (size and stations[runs.points[run, 0]] != stations[point]):
            continue
        for position in range(size + 1):
            insert_visit(runs.points[run], size, position, point, order)
            added_s = _riding_s(data, stations, order, size + 1, rides_s) - runs.riding_s[run]
            if added_s < best_s:
                best_s, best_run, best_position = added_s, run, position
    if best_run != NONE:
        insert_visit(runs.points[best_run], runs.sizes[best_run], best_position, point, runs.points[best_run])
        runs.sizes[best_run] += 1
        runs.riding_s[best_run] += best_s
    return best_run != NONE


@inner
def _ruin(data: ModelArrays, stations: Array, runs: RunArrays, removed: Array, rides_s: Array) -> int:
    """Move a few random points, often several of one run, into `removed`. Return their number."""
    count = run = 0
    for attempt in range(1 + random_below(_MOST_REMOVED)):
        if attempt == 0 or random_chance(0.5):
            run = random_below(len(runs.sizes))
        if runs.sizes[run]:
            position = random_below(runs.sizes[run])
            removed[count] = runs.points[run, position]
            count += 1
            runs.sizes[run] -= 1
            for later in range(position, runs.sizes[run]):
                runs.points[run, later] = runs.points[run, later + 1]
            _recost(data, stations, runs, run, rides_s)
    return count


@inner
def _copy(source: RunArrays, target: RunArrays) -> float:
    """Copy the runs, and return their total riding."""
    total_s = 0.0
    for run in range(len(source.sizes)):
        target.sizes[run] = source.sizes[run]
        target.riding_s[run] = source.riding_s[run]
        total_s += source.riding_s[run]
        for position in range(source.sizes[run]):
            target.points[run, position] = source.points[run, position]
    return total_s


@compiled
def anneal_riding(
    data: ModelArrays,
    stations: Array,
    current: RunArrays,
    trial: RunArrays,
    best: RunArrays,
    temperatures_s: Array,
    random_seed: int,
    halt: Array,
) -> None:
    """Take a step from `current` at each temperature, and leave the best runs in `best`. `trial` is scratch space."""
    np.random.seed(random_seed)
    order = np.zeros(current.points.shape[1], np.int64)
    rides_s = np.zeros(current.points.shape[1], np.int64)
    removed = np.zeros(_MOST_REMOVED, np.int64)
    for run in range(len(current.sizes)):
        _recost(data, stations, current, run, rides_s)
    current_s = best_s = _copy(current, best)
    for temperature_s in temperatures_s:
        if halt[0]:
            break
        _copy(current, trial)
        count = _ruin(data, stations, trial, removed, rides_s)
        while count:
            drawn = random_below(count)
            if not _insert(data, stations, trial, removed[drawn], order, rides_s):
                break
            count -= 1
            removed[drawn] = removed[count]
        if not count and trial.riding_s.sum() < current_s - temperature_s * np.log(1 - np.random.random()):
            current_s = _copy(trial, current)
            if current_s < best_s:
                best_s = _copy(current, best)
