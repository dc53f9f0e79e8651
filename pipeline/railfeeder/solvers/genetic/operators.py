"""The first generation, selection, crossover and mutation: the paper's Sections 4.3 and 4.4, as compiled loops.

Each operator works on one chromosome's `routes` and `visits`. It marks the points that it displaces as MISSING, and
`replenish` then places them. No operator leaves a route that breaks a window, a capacity or a limit on length.
"""

from typing import NamedTuple

import numpy as np

from railfeeder.common.jit import compiled, inner
from railfeeder.solvers.arrays import NONE, Array, ModelArrays, Struct
from railfeeder.solvers.genetic.chromosomes import (
    LEFT_OUT,
    MISSING,
    ON_ROUTE,
    Chromosomes,
    FitnessPrices,
    ScratchArrays,
    could_share,
    fitness_s,
    insert_visit,
    point_at,
    replenish,
    schedule_route,
    take_out_missing,
)
from railfeeder.solvers.random_draws import random_below, random_chance

# A changed child also tries again to place this many of the points that its mother left out.
_MOST_RETRIED = 4
# A chromosome's chance in the roulette halves when its fitness is this share above the best.
_HALVING_SHARE = 0.01
_TOLERANCE_S = 1e-6


class Breeding(NamedTuple):
    """What stays the same as a population evolves.

    Attributes:
        points: The points that the population may serve.
        route_limits: The most routes of each chromosome. Chromosomes with the same limit form a niche, and compete
            only with each other.
        crossover_rate: The chance that a child has two parents.
        mutation_rate: The chance that a child mutates.
    """

    points: Array
    route_limits: Array
    crossover_rate: float
    mutation_rate: float


@inner
def _prepend(
    data: ModelArrays, prices: FitnessPrices, visits: Array, route: Struct, point: int, work: ScratchArrays
) -> None:
    """Make a point the farthest visit of a route, at a random one of its stops, if that is feasible."""
    party, length, trial = data.points[point], route["length"], work.insertion[0]
    if length == len(visits) or route["load"] + party["riders"] > data.rules[0]["seats"]:
        return
    if length and not could_share(data, point, point_at(data, visits, 0)):
        return
    visit = party["first_visit"] + random_below(party["end_visit"] - party["first_visit"])
    insert_visit(visits, length, 0, visit, work.visits)
    trial["length"] = length + 1
    schedule_route(data, prices, work.visits, trial, work)
    if trial["cost_s"] < np.inf:
        insert_visit(visits, length, 0, visit, visits)
        route["length"] += 1
        schedule_route(data, prices, visits, route, work)
        work.status[point] = ON_ROUTE


@inner
def _build(
    data: ModelArrays, prices: FitnessPrices, points: Array, visits: Array, routes: Array, work: ScratchArrays
) -> None:
    """Start each route at a random point, and grow it by random feasible adjacent pairs to an even share of points."""
    for point in points:
        work.status[point] = MISSING
    placed = 0
    for r in range(len(routes)):
        route, share = routes[r], (r + 1) * len(points) // len(routes) - placed
        route["length"] = 0
        schedule_route(data, prices, visits[r], route, work)
        for _ in range(2 * len(points)):
            if route["length"] >= share:
                break
            point = points[random_below(len(points))]
            if work.status[point] == MISSING:
                _prepend(data, prices, visits[r], route, point, work)
        placed += route["length"]


@inner
def _find(data: ModelArrays, visits: Array, routes: Array, point: int) -> tuple[int, int]:
    """Return a point's route and position in a chromosome, or NONE for both."""
    for r in range(len(routes)):
        for position in range(routes[r]["length"]):
            if point_at(data, visits[r], position) == point:
                return r, position
    return NONE, NONE


@inner
def _mark(data: ModelArrays, visits: Array, length: int, status: int, work: ScratchArrays) -> None:
    for position in range(length):
        work.status[point_at(data, visits, position)] = status


@inner
def _route_to_replace(data: ModelArrays, visits: Array, routes: Array, point: int) -> int:
    """Return the route through a point, or if the point is left out, a random route."""
    r = _find(data, visits, routes, point)[0]
    return random_below(len(routes)) if r == NONE else r


@inner
def _cross(
    data: ModelArrays,
    prices: FitnessPrices,
    father_visits: Array,
    father_routes: Array,
    point: int,
    visits: Array,
    routes: Array,
    work: ScratchArrays,
) -> bool:
    """Swap the child's route through a point for the father's, and remove duplicates. Say whether the child changed."""
    given = _find(data, father_visits, father_routes, point)[0]
    if given == NONE:
        return False
    replaced, length = _route_to_replace(data, visits, routes, point), father_routes[given]["length"]
    same = routes[replaced]["length"] == length
    for position in range(length):
        same = same and visits[replaced, position] == father_visits[given, position]
    if same:
        return False
    _mark(data, visits[replaced], routes[replaced]["length"], MISSING, work)
    _mark(data, father_visits[given], length, MISSING, work)
    for r in range(len(routes)):
        take_out_missing(data, prices, visits[r], routes[r], work)
    routes[replaced] = father_routes[given]
    for position in range(length):
        visits[replaced, position] = father_visits[given, position]
    _mark(data, visits[replaced], length, ON_ROUTE, work)
    return True


@inner
def _mutate(
    data: ModelArrays, prices: FitnessPrices, points: Array, visits: Array, routes: Array, work: ScratchArrays
) -> None:
    """Draw two points, cut the first's route beyond it, and make the second its neighbour if that is feasible."""
    inner_point, outer_point = points[random_below(len(points))], points[random_below(len(points))]
    cut_route, position = _find(data, visits, routes, inner_point)
    if cut_route != NONE:
        _mark(data, visits[cut_route], position, MISSING, work)
    work.status[outer_point] = MISSING
    for r in range(len(routes)):
        take_out_missing(data, prices, visits[r], routes[r], work)
    if cut_route != NONE:
        _prepend(data, prices, visits[cut_route], routes[cut_route], outer_point, work)


@inner
def _retry_left_out(points: Array, status: Array) -> None:
    first, retried = random_below(len(points)), 0
    for turn in range(first, first + len(points)):
        point = points[turn % len(points)]
        if status[point] == LEFT_OUT and retried < _MOST_RETRIED:
            status[point] = MISSING
            retried += 1


@inner
def _roulette(parents: Chromosomes, route_limits: Array, niche: int, best_s: float) -> int:
    """Draw a parent from the niche with this limit on routes, or from any niche for NONE."""
    total, chosen = 0.0, 0
    for c in range(len(route_limits)):
        if niche in (NONE, route_limits[c]):
            weight = 1 / (_HALVING_SHARE * abs(best_s) + 1 + max(0.0, parents.fitness_s[c] - best_s))
            total += weight
            if np.random.random() * total <= weight:
                chosen = c
    return chosen


@inner
def _survey_niche(parents: Chromosomes, route_limits: Array, member: int) -> tuple[int, int]:
    """Return the first and the fittest of the chromosomes in a member's niche."""
    first, fittest = member, member
    for c in range(len(route_limits)):
        if route_limits[c] == route_limits[member]:
            first = min(first, c)
            if parents.fitness_s[c] < parents.fitness_s[fittest]:
                fittest = c
    return first, fittest


@inner
def _copy(source: Chromosomes, c: int, target: Chromosomes, to: int, route_limit: int) -> None:
    target.fitness_s[to] = source.fitness_s[c]
    for r in range(route_limit):
        target.routes[to, r] = source.routes[c, r]
        for position in range(source.routes[c, r]["length"]):
            target.visits[to, r, position] = source.visits[c, r, position]


@inner
def _read_status(data: ModelArrays, points: Array, visits: Array, routes: Array, work: ScratchArrays) -> None:
    for point in points:
        work.status[point] = LEFT_OUT
    for r in range(len(routes)):
        _mark(data, visits[r], routes[r]["length"], ON_ROUTE, work)


@inner
def _make_child(
    data: ModelArrays,
    prices: FitnessPrices,
    breeding: Breeding,
    parents: Chromosomes,
    children: Chromosomes,
    c: int,
    work: ScratchArrays,
) -> bool:
    """Make the c-th child, and say whether it beats every parent in its niche. A niche's first child is its elite."""
    points, limit = breeding.points, breeding.route_limits[c]
    first, elite = _survey_niche(parents, breeding.route_limits, c)
    best_s = parents.fitness_s[elite]
    _copy(
        parents, elite if c == first else _roulette(parents, breeding.route_limits, limit, best_s), children, c, limit
    )
    if c == first:
        return False
    visits, routes = children.visits[c], children.routes[c, :limit]
    _read_status(data, points, visits, routes, work)
    if random_chance(breeding.crossover_rate):
        father = _roulette(parents, breeding.route_limits, NONE, best_s)
        point = points[random_below(len(points))]
        if _cross(data, prices, parents.visits[father], parents.routes[father], point, visits, routes, work):
            _retry_left_out(points, work.status)
            replenish(data, prices, points, visits, routes, work)
    if random_chance(breeding.mutation_rate):
        _mutate(data, prices, points, visits, routes, work)
        _retry_left_out(points, work.status)
        replenish(data, prices, points, visits, routes, work)
    children.fitness_s[c] = fitness_s(prices, points, routes, work.status)
    return bool(children.fitness_s[c] < best_s - _TOLERANCE_S)


@inner
def _evaluate(
    data: ModelArrays, prices: FitnessPrices, breeding: Breeding, parents: Chromosomes, c: int, work: ScratchArrays
) -> None:
    """Schedule a chromosome's routes at these prices, and work out its fitness. Build it first if it is empty."""
    points, visits, routes = breeding.points, parents.visits[c], parents.routes[c, : breeding.route_limits[c]]
    length = 0
    for r in range(len(routes)):
        schedule_route(data, prices, visits[r], routes[r], work)
        length += routes[r]["length"]
    if length:
        _read_status(data, points, visits, routes, work)
    else:
        _build(data, prices, points, visits, routes, work)
        replenish(data, prices, points, visits, routes, work)
    parents.fitness_s[c] = fitness_s(prices, points, routes, work.status)


@compiled
def breed(
    data: ModelArrays,
    prices: FitnessPrices,
    breeding: Breeding,
    parents: Chromosomes,
    children: Chromosomes,
    work: ScratchArrays,
    generations: int,
    random_seed: int,
    halt: Array,
) -> int:
    """Evolve `parents` in place, after evaluating any whose fitness is infinite. `children` is scratch space.

    Return the last generation, counted from 1, in which a niche's best improved, or 0 if there was none.
    """
    np.random.seed(random_seed)
    size, last_improved = len(breeding.route_limits), 0
    for c in range(size):
        if parents.fitness_s[c] == np.inf and not halt[0]:
            _evaluate(data, prices, breeding, parents, c, work)
    for generation in range(1, generations + 1):
        for c in range(size):
            if halt[0]:
                return last_improved
            if _make_child(data, prices, breeding, parents, children, c, work):
                last_improved = generation
        for c in range(size):
            _copy(children, c, parents, c, breeding.route_limits[c])
    return last_improved
