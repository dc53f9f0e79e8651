"""The compiled loops of ruin and recreate: take out strings of nearby pickups, and put each back where it is cheapest.

The string removal and the blinks follow Christiaens and Vanden Berghe's "slack induction by string removals".
Windows, seats and upper limits always hold. What insertion cannot keep true step by step (everyone served, every bus
used, the shortest run) costs a multiple of the model's ceiling.
"""

from typing import NamedTuple

import numpy as np

from railfeeder.common.jit import compiled, inner
from railfeeder.solvers.kernel import LENGTH, LOAD, ORIGIN, PICKUPS, SLOT, draw, run_cost
from railfeeder.solvers.model import NEVER_S, NONE, ONE, ZERO, Array, Arrays, as_int

# Where a point is when it is on no bus.
UNSERVED, LOOSE = -1, -2
STALE = -1.0
BLINK_RATE = 0.02


class DutyArrays(NamedTuple):
    """`runs[bus, k]` is the row of a bus's k-th run, of `size[bus]`, and `cost_s[bus, k]` its cost or STALE."""

    runs: Array
    cost_s: Array
    size: Array


class State(NamedTuple):
    """A search in progress. `values_s` are those of `kept` and `best`, up to a constant. The rest is scratch space."""

    trial: DutyArrays
    kept: DutyArrays
    best: DutyArrays
    values_s: Array
    bus_of: Array
    loose: Array
    touched: Array
    changed: Array
    suits: Array
    times_s: Array
    keys: Array


@inner
def _freed(slots: Array, runs: Array, bus: int, k: int) -> tuple[int, int]:
    """Return where and when a bus is free for its k-th run."""
    if k == 0:
        return -1, NEVER_S
    slot = slots[runs[bus, k - 1, SLOT]]
    return slot["station"], slot["free_s"]


@inner
def _copy_run(source: DutyArrays, bus: int, k: int, target: DutyArrays, to_bus: int, to_k: int) -> None:
    for field in range(PICKUPS + source.runs[bus, k, LENGTH]):
        target.runs[to_bus, to_k, field] = source.runs[bus, k, field]
    target.cost_s[to_bus, to_k] = source.cost_s[bus, k]


@inner
def _copy_duty(source: DutyArrays, target: DutyArrays, bus: int) -> None:
    target.size[bus] = source.size[bus]
    for k in range(source.size[bus]):
        _copy_run(source, bus, k, target, bus, k)


@inner
def _duty_cost(rules: Array, duties: DutyArrays, bus: int) -> float:
    if duties.size[bus] == 0:
        return float(4 * rules[0]["ceiling_s"] * rules[0]["use_all"])
    total_s: float = rules[0]["vehicle_s"]
    for k in range(duties.size[bus]):
        total_s += duties.cost_s[bus, k]
    return total_s


@inner
def _price(data: Arrays, point: int) -> float:
    return float(min(data.points[point]["price_s"], 3 * data.rules[0]["ceiling_s"]))


@inner
def _loosen(point: int, bus_of: Array, loose: Array) -> None:
    """Add a point to those awaiting a place. `loose[0]` counts them."""
    bus_of[point] = LOOSE
    loose[0] += 1
    loose[loose[0]] = point


@inner
def _cut(duties: DutyArrays, bus: int, k: int, start: int, size: int, bus_of: Array, loose: Array) -> None:
    runs = duties.runs
    for position in range(PICKUPS + start, PICKUPS + runs[bus, k, LENGTH]):
        if position < PICKUPS + start + size:
            _loosen(as_int(runs[bus, k, position]), bus_of, loose)
        else:
            runs[bus, k, position - size] = runs[bus, k, position]
    runs[bus, k, LENGTH] -= size
    duties.cost_s[bus, k] = STALE


@inner
def _mend(data: Arrays, duties: DutyArrays, bus: int, bus_of: Array, loose: Array) -> None:
    """Cost a duty's stale runs again, shedding first pickups until each is feasible and dropping empty runs."""
    runs, k = duties.runs, ZERO
    while k < duties.size[bus]:
        if runs[bus, k, LENGTH] == 0:
            duties.size[bus] -= 1
            for later in range(k, duties.size[bus]):
                _copy_run(duties, bus, later + 1, duties, bus, later)
            duties.cost_s[bus, k] = STALE
        elif duties.cost_s[bus, k] == STALE:
            station, free_s = _freed(data.slots, runs, bus, k)
            cost_s, runs[bus, k, ORIGIN], _ = run_cost(data, runs, bus, k, NONE, NONE, station, free_s)
            if cost_s == np.inf:
                _cut(duties, bus, k, ZERO, ONE, bus_of, loose)
                continue
            duties.cost_s[bus, k], runs[bus, k, LOAD] = cost_s, 0
            for position in range(PICKUPS, PICKUPS + runs[bus, k, LENGTH]):
                runs[bus, k, LOAD] += data.points[runs[bus, k, position]]["riders"]
        else:
            k += 1


@inner
def _place_in_duty(slots: Array, duties: DutyArrays, bus: int, slot: int) -> int:
    k = 0
    while k < duties.size[bus] and slots[duties.runs[bus, k, SLOT]]["by_s"] <= slots[slot]["by_s"]:
        k += 1
    return k


@inner
def _open_run(duties: DutyArrays, bus: int, k: int, slot: int) -> None:
    for later in range(duties.size[bus], k, -1):
        _copy_run(duties, bus, later - 1, duties, bus, later)
    duties.size[bus] += 1
    duties.runs[bus, k, SLOT], duties.runs[bus, k, LENGTH] = slot, 0
    duties.cost_s[bus, k + 1] = STALE


@inner
def _put(duties: DutyArrays, bus: int, k: int, at: int, point: int) -> None:
    runs = duties.runs
    for position in range(PICKUPS + runs[bus, k, LENGTH], PICKUPS + at, -1):
        runs[bus, k, position] = runs[bus, k, position - 1]
    runs[bus, k, PICKUPS + at] = point
    runs[bus, k, LENGTH] += 1
    duties.cost_s[bus, k] = STALE


@inner
def _best_position(
    data: Arrays, duties: DutyArrays, bus: int, k: int, extra: int, best_s: float, times_s: Array
) -> tuple[float, int]:
    """Return the least added cost of a point in a run and its position, which is NONE unless it beats `best_s`."""
    runs, rules, new = duties.runs, data.rules[0], data.points[extra]
    slot, length, stop = data.slots[runs[bus, k, SLOT]], runs[bus, k, LENGTH], new["stop"]
    period, there, best_at = slot["period"], slot["station"], -1
    station, free_s = _freed(data.slots, runs, bus, k)
    # The schedule of a bus that may hold is a quick, optimistic test of each position.
    times_s[length] = slot["by_s"]
    for position in range(length - 1, -1, -1):
        point = data.points[runs[bus, k, PICKUPS + position]]
        leg_s = data.time_s[period, point["stop"], there] + rules["dwell_s"] * (point["stop"] != there)
        times_s[position] = min(point["latest_s"], times_s[position + 1] - leg_s - point["board_s"])
        there = point["stop"]
    screens_cost = rules["hold"] and duties.cost_s[bus, k] < rules["ceiling_s"]
    for at in range(length + 1):
        there = data.points[runs[bus, k, PICKUPS + at]]["stop"] if at < length else slot["station"]
        here = data.points[runs[bus, k, PICKUPS + at - 1]]["stop"] if at else runs[bus, k, ORIGIN]
        leg_s = data.time_s[period, stop, there]
        time_s = min(new["latest_s"], times_s[at] - leg_s - new["board_s"] - rules["dwell_s"] * (stop != there))
        added_s = rules["driving_weight"] * (leg_s + data.time_s[period, here, stop] - data.time_s[period, here, there])
        added_s += new["riders"] * (new["due_s"] - time_s)
        fits, there = time_s >= new["earliest_s"], stop
        for position in range(at - 1, -1, -1):
            if not fits or (screens_cost and added_s >= best_s):
                break
            point = data.points[runs[bus, k, PICKUPS + position]]
            time_s -= data.time_s[period, point["stop"], there] + rules["dwell_s"] * (point["stop"] != there)
            time_s, there = min(point["latest_s"], time_s - point["board_s"]), point["stop"]
            added_s += point["riders"] * (times_s[position] - time_s)
            fits = time_s >= point["earliest_s"]
        if fits and not (screens_cost and added_s >= best_s) and np.random.random() > BLINK_RATE:
            added_s = run_cost(data, runs, bus, k, extra, at, station, free_s)[0] - duties.cost_s[bus, k]
            if added_s < best_s:
                best_s, best_at = added_s, at
    return best_s, best_at


@inner
def _insert(data: Arrays, duties: DutyArrays, point: int, best_s: float, suits: Array, times_s: Array) -> int:
    """Put a point where it adds least, in a run or as a new one. Return its bus, or UNSERVED if that beats `best_s`."""
    runs, rules, new = duties.runs, data.rules[0], data.points[point]
    spare, buses = len(runs) - 1, len(runs) - 1
    best_bus, best_k, best_at, best_slot = NONE, NONE, NONE, NONE
    for choice in range(new["first_choice"], new["end_choice"]):
        suits[data.choices[choice]] = point
    for bus in range(buses):
        for k in range(duties.size[bus]):
            if suits[runs[bus, k, SLOT]] == point and runs[bus, k, LOAD] + new["riders"] <= rules["seats"]:
                best_s, at = _best_position(data, duties, bus, k, point, best_s, times_s)
                if at >= 0:
                    best_bus, best_k, best_at = bus, k, at
    first_bus = draw(buses)
    for choice in range(new["first_choice"], new["end_choice"]):
        slot = data.choices[choice]
        runs[spare, 0, SLOT], runs[spare, 0, LENGTH] = slot, 0
        tried_idle, last_station, alone_s, depart_s = False, -2, 0.0, 0
        for turn in range(first_bus, first_bus + buses):
            bus = turn - buses * (turn >= buses)
            count = duties.size[bus]
            if count == runs.shape[1] - 1 or (count == 0 and tried_idle):
                continue
            tried_idle |= count == 0
            k = _place_in_duty(data.slots, duties, bus, slot)
            station, free_s = _freed(data.slots, runs, bus, k)
            if station != last_station:
                alone_s, _, depart_s = run_cost(data, runs, spare, ZERO, point, ZERO, station, as_int(NEVER_S))
                last_station = station
            added_s = alone_s if count else alone_s + rules["vehicle_s"] - _duty_cost(data.rules, duties, bus)
            if depart_s < free_s or added_s >= best_s:
                continue
            if k < count:
                station, free_s = data.slots[slot]["station"], data.slots[slot]["free_s"]
                added_s += run_cost(data, runs, bus, k, NONE, NONE, station, free_s)[0] - duties.cost_s[bus, k]
            if added_s < best_s:
                best_s, best_bus, best_k, best_at, best_slot = added_s, bus, k, ZERO, slot
    if best_slot >= 0:
        _open_run(duties, best_bus, best_k, best_slot)
    if best_bus >= 0:
        _put(duties, best_bus, best_k, best_at, point)
    return int(best_bus)


@inner
def _remove_strings(duties: DutyArrays, near: Array, seed: int, bus_of: Array, loose: Array, touched: Array) -> None:
    """Cut a string from each of a few runs near a point, and loosen the unserved points met on the way."""
    runs, strings, unserved = duties.runs, 1 + draw(as_int(4)), 2 + draw(as_int(8))
    for rank in range(near.shape[1]):
        point = near[seed, rank]
        if point < 0:
            break
        bus = bus_of[point]
        if bus == UNSERVED and unserved:
            _loosen(point, bus_of, loose)
            unserved -= 1
        for k in range(duties.size[bus] if bus >= 0 and strings else 0):
            length = as_int(runs[bus, k, LENGTH])
            for at in range(length if duties.cost_s[bus, k] != STALE else 0):
                if runs[bus, k, PICKUPS + at] == point:
                    size = length if np.random.random() < 0.05 else 1 + draw(min(length, 6))
                    first, last = max(0, at - size + 1), min(at, length - size)
                    _cut(duties, bus, k, first + draw(last - first + 1), size, bus_of, loose)
                    touched[bus] = True
                    strings -= 1
                    break


@inner
def _swap_tails(slots: Array, duties: DutyArrays, one: int, other: int, slot: int) -> None:
    """Let two buses trade all their runs after a slot."""
    spare = len(duties.runs) - 1
    k_one, k_other = _place_in_duty(slots, duties, one, slot), _place_in_duty(slots, duties, other, slot)
    if max(k_one + duties.size[other] - k_other, k_other + duties.size[one] - k_one) >= duties.runs.shape[1]:
        return
    for source, k, target, to_k in (
        (one, k_one, spare, k_one),
        (other, k_other, one, k_one),
        (spare, k_one, other, k_other),
    ):
        duties.size[target] = to_k + duties.size[source] - k
        for step in range(duties.size[source] - k):
            _copy_run(duties, source, k + step, duties, target, to_k + step)
        duties.cost_s[target, to_k] = STALE


@inner
def _move_run(data: Arrays, duties: DutyArrays, bus: int, k: int, bus_of: Array, loose: Array) -> None:
    """Send a run to another slot of one of its points, without those whom that does not suit."""
    runs = duties.runs
    if runs[bus, k, LENGTH] == 0:
        return
    point = data.points[runs[bus, k, PICKUPS + draw(as_int(runs[bus, k, LENGTH]))]]
    slot = data.choices[point["first_choice"] + draw(point["end_choice"] - point["first_choice"])]
    runs[bus, k, SLOT] = slot
    duties.cost_s[bus, k] = duties.cost_s[bus, k + 1] = STALE
    for at in range(runs[bus, k, LENGTH] - 1, -1, -1):
        point, suits = data.points[runs[bus, k, PICKUPS + at]], False
        for choice in range(point["first_choice"], point["end_choice"]):
            suits |= data.choices[choice] == slot
        if not suits:
            _cut(duties, bus, k, at, ONE, bus_of, loose)


@inner
def _shake(data: Arrays, duties: DutyArrays, seed: int, bus_of: Array, loose: Array, touched: Array) -> None:
    """Now and then change which runs there are, which cheapest insertion alone seldom does."""
    runs, point = duties.runs, data.points[seed]
    chance, bus, other = np.random.random(), draw(len(runs) - 1), draw(len(runs) - 1)
    if chance > 0.35 or point["end_choice"] == point["first_choice"]:
        return
    slot = data.choices[point["first_choice"] + draw(point["end_choice"] - point["first_choice"])]
    k = _place_in_duty(data.slots, duties, bus, slot)
    if chance < 0.15 and bus_of[seed] == LOOSE:  # Start a run for the seed, in place of one that is in its way.
        full = duties.size[bus] == runs.shape[1] - 1
        if k and (full or data.slots[runs[bus, k - 1, SLOT]]["free_s"] > point["latest_s"] - draw(as_int(900))):
            k -= 1
        elif not full:
            _open_run(duties, bus, k, slot)
        _cut(duties, bus, k, ZERO, as_int(runs[bus, k, LENGTH]), bus_of, loose)
        runs[bus, k, SLOT], duties.cost_s[bus, k + 1] = slot, STALE
        _put(duties, bus, k, ZERO, seed)
        for index in range(1, loose[0]):
            if loose[index] == seed:
                loose[index] = loose[loose[0]]
        loose[0] -= 1
        bus_of[seed], touched[bus] = bus, True
    elif chance < 0.152:  # Try to do without a bus.
        for k in range(duties.size[bus]):
            _cut(duties, bus, k, ZERO, as_int(runs[bus, k, LENGTH]), bus_of, loose)
        touched[bus] = True
    elif chance < 0.2 and duties.size[bus]:
        _move_run(data, duties, bus, draw(duties.size[bus]), bus_of, loose)
        touched[bus] = True
    elif data.rules[0]["reuse"] and bus != other:
        _swap_tails(data.slots, duties, bus, other, slot)
        touched[bus] = touched[other] = True


@inner
def _order(data: Arrays, loose: Array, keys: Array) -> None:
    """Sort the loose points at random, largest first, or by their distance from the station either way."""
    way = draw(as_int(8))
    for index in range(1, loose[0] + 1):
        chosen, key = loose[index], np.random.random()
        point = data.points[chosen]
        if way >= 6:
            key -= point["riders"]
        elif way >= 4 and point["end_choice"] > point["first_choice"]:
            station = data.slots[data.choices[point["first_choice"]]]["station"]
            key += data.time_s[0, point["stop"], station] * (2 * way - 9)
        while index > 1 and keys[index - 1] > key:
            loose[index], keys[index] = loose[index - 1], keys[index - 1]
            index -= 1
        loose[index], keys[index] = chosen, key


@inner
def _tally(data: Arrays, duties: DutyArrays, bus: int, bus_of: Array, label: int) -> float:
    """Write `label` as the bus of each point on a duty. Return its cost less the price of leaving those points."""
    total_s = _duty_cost(data.rules, duties, bus)
    for k in range(duties.size[bus]):
        for position in range(PICKUPS, PICKUPS + duties.runs[bus, k, LENGTH]):
            point = as_int(duties.runs[bus, k, position])
            bus_of[point] = label
            total_s -= _price(data, point)
    return total_s


@compiled
def anneal_steps(data: Arrays, state: State, near: Array, temperatures_s: Array, random_seed: int) -> None:
    """Take a step at each temperature. The first step of all only places the points that start out loose."""
    trial, kept, best, values_s, bus_of, loose, touched, changed, suits, times_s, keys = state
    buses = len(trial.runs) - 1
    np.random.seed(random_seed)
    for temperature_s in temperatures_s:
        first = values_s[1] == np.inf
        if not first:
            seed, loose[0] = draw(len(bus_of)), 0
            _remove_strings(trial, near, seed, bus_of, loose, touched)
            _shake(data, trial, seed, bus_of, loose, touched)
        for bus in range(buses):
            if touched[bus]:
                _mend(data, trial, bus, bus_of, loose)
        _order(data, loose, keys)
        # A run or a bus may pay for itself only once it has several riders.
        eager = np.random.random() < 0.2 and not first
        for index in range(1, loose[0] + 1):
            point = loose[index]
            bus_of[point] = bus = _insert(data, trial, point, np.inf if eager else _price(data, point), suits, times_s)
            if bus >= 0:
                _mend(data, trial, bus, bus_of, loose)
                touched[bus] = True
        change_s = 0.0
        for bus in range(buses):
            if touched[bus]:
                change_s += _tally(data, trial, bus, bus_of, NONE) - _tally(data, kept, bus, bus_of, NONE)
        accept = first or change_s < -temperature_s * np.log(1 - np.random.random())
        values_s[0] += change_s * accept
        record = values_s[0] < values_s[1] - 1e-4
        for bus in range(buses):
            if touched[bus]:
                _copy_duty(trial if accept else kept, kept if accept else trial, bus)
                _tally(data, kept, bus, bus_of, bus)
                touched[bus], changed[bus] = False, True
            if record and changed[bus]:
                _copy_duty(kept, best, bus)
                values_s[1], changed[bus] = values_s[0], False
