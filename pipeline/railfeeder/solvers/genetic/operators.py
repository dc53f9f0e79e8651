"""The compiled loops of the paper's genetic algorithm (its Section 4).

A chromosome is a permutation of a group's points in which a SEPARATOR ends each bus's route. Its departure times are
not stored, since repair would always set them to the latest feasible ones.
"""

from typing import NamedTuple

import numpy as np

from railfeeder.common.jit import compiled, inner
from railfeeder.solvers.arrays import NONE, Array, ModelArrays
from railfeeder.solvers.random_draws import random_below

SEPARATOR = -1
# The H of Eq. 15, scaled to the unit of each term: for any fault, a second, a metre and a rider.
FAULT_S, SECOND_S, METRE_S, RIDER_S = 2_000.0, 20.0, 2.0, 2_000.0


class Population(NamedTuple):
    """Chromosome c has `buses[c]` routes, and competes with the others that have as many.

    Genes are indices into `members`. `follows[i, j]` says whether the windows let j come straight after i.
    """

    members: Array
    follows: Array
    buses: Array
    genes: Array
    fitness_s: Array


@inner
def _route_fitness(
    data: ModelArrays, members: Array, genes: Array, start: int, end: int, extra: int, at: int
) -> tuple[float, float]:
    """Return Eq. 15, and its penalties alone, for `genes[start:end]` with `extra` put in at index `at`."""
    rules, best_s, best_penalty_s = data.rules[0], np.inf, np.inf
    end += at >= 0
    if end == start:
        return (FAULT_S * 5, 0.0) if rules["use_all"] else (0.0, 0.0)
    last = data.points[members[extra if at == end - 1 else genes[end - 1 - (at >= 0)]]]
    wheelchairs = 0
    for index in range(start, end):
        wheelchairs += data.points[members[extra if index == at else genes[index - (0 <= at < index)]]]["wheelchairs"]
    at_station_s = wheelchairs * rules["station_wheelchair_s"]
    for choice in range(last["first_choice"], last["end_choice"]):
        slot = data.slots[data.choices[choice]]
        period, there = slot["period"], slot["station"]
        time_s, floor_s = slot["by_s"] - at_station_s, slot["not_before_s"] - at_station_s
        cost_s, wrong_s, load, driving_s, distance_m = 0.0, 0, 0, 0, 0
        for index in range(end - 1, start - 1, -1):
            point = data.points[members[extra if index == at else genes[index - (0 <= at < index)]]]
            here = point["stop"]
            leg_s = data.time_s[period, here, there]
            driving_s += leg_s
            distance_m += data.distance_m[period, here, there]
            leg_s += point["board_s"] + rules["dwell_s"] * (here != there)
            early_s = max(0, time_s - leg_s - point["latest_s"])
            time_s -= leg_s + early_s
            floor_s = point["earliest_s"] if rules["hold"] else max(floor_s - leg_s, point["earliest_s"])
            wrong_s += max(0, floor_s - time_s)
            floor_s = min(floor_s, time_s)
            cost_s += point["riders"] * abs(point["due_s"] - time_s) + (0 if rules["hold"] else load * early_s)
            suits = False
            for other in range(point["first_choice"], point["end_choice"]):
                suits |= data.choices[other] == data.choices[choice]
            wrong_s += 0 if suits else 1 + abs(point["due_s"] - slot["by_s"])
            load += point["riders"]
            there = here
        riders_over = max(0, load - rules["seats"]) + max(0, wheelchairs - rules["wheelchair_spaces"])
        for origin in data.depots:
            total_s = driving_s + data.time_s[period, origin, there]
            total_m = distance_m + data.distance_m[period, origin, there]
            penalty_s = SECOND_S * (wrong_s + max(0, total_s - rules["max_run_s"])) + RIDER_S * riders_over
            penalty_s += METRE_S * max(0, rules["min_run_m"] - total_m, total_m - rules["max_run_m"])
            penalty_s += FAULT_S * (penalty_s > 0)
            fitness_s = cost_s + rules["driving_weight"] * total_s + penalty_s
            if fitness_s < best_s:
                best_s, best_penalty_s = fitness_s, penalty_s
    return best_s + (0 if rules["reuse"] else rules["vehicle_s"]), best_penalty_s


@inner
def _fitness(data: ModelArrays, members: Array, genes: Array, size: int) -> float:
    total_s, start = 0.0, 0
    for end in range(size):
        if genes[end] == SEPARATOR:
            total_s += _route_fitness(data, members, genes, start, end, NONE, NONE)[0]
            start = end + 1
    return total_s


@inner
def _put(genes: Array, size: int, at: int, gene: int) -> None:
    for index in range(size, at, -1):
        genes[index] = genes[index - 1]
    genes[at] = gene


@inner
def _replenish(data: ModelArrays, group: Population, genes: Array, size: int, missing: Array) -> int:
    """Put each missing gene where it harms the fitness least. Return the chromosome's size."""
    members, follows = group.members, group.follows
    first = random_below(len(members))
    for turn in range(first, first + len(members)):
        gene = turn % len(members)
        if not missing[gene]:
            continue
        missing[gene] = False
        best_s, best_at, start = np.inf, 0, 0
        for end in range(size):
            if genes[end] != SEPARATOR:
                continue
            before_s = _route_fitness(data, members, genes, start, end, NONE, NONE)[0]
            for at in range(start, end + 1):
                pairs = (at == start or follows[genes[at - 1], gene]) and (at == end or follows[gene, genes[at]])
                if pairs or best_s == np.inf:
                    added_s = _route_fitness(data, members, genes, start, end, gene, at)[0] - before_s
                    if added_s < best_s:
                        best_s, best_at = added_s, at
            start = end + 1
        _put(genes, size, best_at, gene)
        size += 1
    return size


@inner
def _build(data: ModelArrays, group: Population, genes: Array, buses: int, missing: Array) -> int:
    """Start each bus at a random point, and go on by random feasible adjacent pairs (Section 4.3)."""
    count, size = len(missing), 0
    for gene in range(count):
        missing[gene] = True
    for bus in range(buses):
        start, share = size, (bus + 1) * count // buses + bus
        for _ in range(2 * count):
            gene = random_below(count)
            if size >= share or not missing[gene] or (size > start and not group.follows[genes[size - 1], gene]):
                continue
            if size == start or _route_fitness(data, group.members, genes, start, size, gene, size)[1] == 0:
                genes[size], missing[gene] = gene, False
                size += 1
        genes[size] = SEPARATOR
        size += 1
    return size


@inner
def _route_around(genes: Array, gene: int) -> tuple[int, int]:
    start = 0
    while genes[start] != gene:
        start += 1
    end = start
    while start and genes[start - 1] != SEPARATOR:
        start -= 1
    while genes[end] != SEPARATOR:
        end += 1
    return start, end


@inner
def _cross(mother: Array, father: Array, size: int, child: Array, missing: Array) -> int:
    """Swap one of the mother's routes for the father's route through the same point, and remove the duplicates."""
    gene = random_below(len(missing))
    start, end = _route_around(mother, gene)
    from_start, from_end = _route_around(father, gene)
    for index in range(from_start, from_end):
        missing[father[index]] = True
    length = 0
    for index in range(size):
        gene = mother[index]
        if index == end:
            for given in range(from_start, from_end):
                child[length] = father[given]
                length += 1
        if gene == SEPARATOR or not (missing[gene] or start <= index < end):
            child[length] = gene
            length += 1
    for index in range(start, end):
        missing[mother[index]] = True
    for index in range(from_start, from_end):
        missing[father[index]] = False
    return length


@inner
def _mutate(follows: Array, genes: Array, size: int, missing: Array) -> int:
    """Make a random feasible pair adjacent. The points after its first are taken out, for repair to place."""
    first, second = random_below(len(missing)), random_below(len(missing))
    if not follows[first, second]:
        return size
    length, cutting = 0, False
    for index in range(size):
        gene = genes[index]
        cutting &= gene != SEPARATOR
        if cutting and gene != second:
            missing[gene] = True
        elif gene != second:
            genes[length] = gene
            length += 1
        cutting |= gene == first
    _put(genes, length, _route_around(genes, first)[1], second)
    return length + 1


@inner
def _roulette(group: Population, best_s: float, buses: int) -> int:
    """Draw a chromosome with this many buses, or any for NONE. Its chance halves at 1% above the best fitness."""
    total, chosen = 0.0, 0
    for c in range(len(group.buses)):
        if buses < 0 or group.buses[c] == buses:
            weight = 1 / (0.01 * best_s + 1 + max(0.0, group.fitness_s[c] - best_s))
            total += weight
            if np.random.random() * total <= weight:
                chosen = c
    return chosen


@compiled
def breed(
    data: ModelArrays,
    parents: Population,
    children: Population,
    rates: tuple[float, float],
    missing: Array,
    random_seed: int,
    halt: Array,
) -> None:
    """Fill in the next generation, or the first if the parents have no fitness yet. The best of each size lives on."""
    np.random.seed(random_seed)
    buses, fitness_s = parents.buses, parents.fitness_s
    for c in range(len(buses)):
        if halt[0]:
            return
        child, size, elite, leads = children.genes[c], len(missing) + buses[c], c, True
        for other in range(len(buses)):
            if buses[other] == buses[c]:
                leads &= other >= c
                elite = other if fitness_s[other] < fitness_s[elite] else elite
        mother = elite if leads else _roulette(parents, fitness_s[elite], buses[c])
        if fitness_s[elite] == np.inf:
            size = _build(data, parents, child, buses[c], missing)
        elif not leads and np.random.random() < rates[0]:
            father = _roulette(parents, fitness_s[elite], NONE)
            size = _cross(parents.genes[mother], parents.genes[father], size, child, missing)
        else:
            for index in range(size):
                child[index] = parents.genes[mother, index]
        size = _replenish(data, parents, child, size, missing)
        if not leads and np.random.random() < rates[1]:
            size = _replenish(data, parents, child, _mutate(parents.follows, child, size, missing), missing)
        children.fitness_s[c] = _fitness(data, parents.members, child, size)
