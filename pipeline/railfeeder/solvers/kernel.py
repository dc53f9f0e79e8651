"""The one account of a run's times and cost."""

import numpy as np

from railfeeder.common.jit import compiled, inner
from railfeeder.solvers.model import NEVER_S, NONE, Array, Arrays, as_int

# The fields of a run's row, which its pickups follow.
SLOT, LENGTH, LOAD, ORIGIN, PICKUPS = range(5)


@inner
def draw(below: int) -> int:
    return int(np.random.random() * below)


@inner
def _pickup(runs: Array, bus: int, k: int, position: int, extra: int, at: int) -> int:
    return extra if position == at else int(runs[bus, k, PICKUPS + position - (0 <= at < position)])


@inner
def run_cost(
    data: Arrays, runs: Array, bus: int, k: int, extra: int, at: int, station: int, free_s: int
) -> tuple[float, int, int]:
    """Return the cost, origin and departure of a run at its latest schedule, with point `extra` put in position `at`.

    The bus leaves `station` no earlier than `free_s`, or the best depot if `station` is NONE.
    """
    rules, slot = data.rules[0], data.slots[runs[bus, k, SLOT]]
    period, length = slot["period"], runs[bus, k, LENGTH] + (at >= 0)
    time_s = slot["by_s"]
    floor_s, there = slot["not_before_s"], slot["station"]
    cost_s, load, chairs, driving_s, distance_m = 0.0, 0, 0, 0, 0
    for position in range(length - 1, -1, -1):
        point = data.points[_pickup(runs, bus, k, position, extra, at)]
        here = point["stop"]
        leg_s = data.time_s[period, here, there]
        driving_s += leg_s
        distance_m += data.distance_m[period, here, there]
        leg_s += point["board_s"] + rules["dwell_s"] * (here != there)
        early_s = max(0, time_s - leg_s - point["latest_s"])
        time_s -= leg_s + early_s
        if rules["hold"]:
            floor_s = point["earliest_s"]
        else:
            floor_s = max(floor_s - leg_s, point["earliest_s"])
            cost_s += load * early_s
        if time_s < floor_s:
            return np.inf, -1, 0
        cost_s += point["riders"] * (point["due_s"] - time_s)
        load += point["riders"]
        chairs += point["chairs"]
        there = here
    best_s, best_origin, depart_s = np.inf, -1, 0
    if load > rules["seats"] or chairs > rules["spaces"]:
        return best_s, best_origin, depart_s
    for depot in range(len(data.depots) if station < 0 else 1):
        origin = data.depots[depot] if station < 0 else station
        leg_s = data.time_s[period, origin, there]
        total_m = distance_m + data.distance_m[period, origin, there]
        if time_s - leg_s < free_s or driving_s + leg_s > rules["max_run_s"] or total_m > rules["max_run_m"]:
            continue
        total_s = cost_s + rules["driving_weight"] * (driving_s + leg_s)
        if total_m < rules["min_run_m"]:
            total_s += rules["ceiling_s"] * (2 - total_m / max(1, rules["min_run_m"]))
        if total_s < best_s:
            best_s, best_origin, depart_s = total_s, origin, time_s - leg_s
    return best_s, best_origin, depart_s


@compiled
def cost_runs(data: Arrays, runs: Array, cost_s: Array, depart_s: Array) -> None:
    """Cost each run of `runs[0]` from its own origin, and fill in the best depot where that is NONE."""
    bus = len(runs) - 1
    for k in range(len(cost_s)):
        origin = as_int(runs[bus, k, ORIGIN])
        cost_s[k], runs[bus, k, ORIGIN], depart_s[k] = run_cost(data, runs, bus, k, NONE, NONE, origin, as_int(NEVER_S))
