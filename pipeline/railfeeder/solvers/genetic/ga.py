"""The paper's distributed genetic algorithm, and the single population that it is compared with."""

import math
from dataclasses import dataclass

import numpy as np

from railfeeder.solvers.arrays import Array
from railfeeder.solvers.context import SolveContext, SolveResult
from railfeeder.solvers.genetic.operators import SEPARATOR, Population, breed
from railfeeder.solvers.model import Model, Route, Solution
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.partitioning.flow import BusFlow
from railfeeder.solvers.partitioning.set_partitioning import choose_runs
from railfeeder.solvers.search.anneal import HOT, WARM, Annealer
from railfeeder.solvers.settings import GaSettings

_GENERATIONS_A_HARVEST = 10
_FIRST_STEPS, _ROUNDED_STEPS_A_POINT = 2_000, 50
_LEAST_LOCAL_STEPS, _LOCAL_STEPS_A_POINT = 5_000, 300


@dataclass(frozen=True)
class _Harvest:
    """The orders of pickups that a population held, and the last generation in which it improved."""

    orders: set[tuple[int, ...]]
    converged_generation: int


def solve_ga(context: SolveContext, settings: GaSettings, start: Solution | None, *, split: bool) -> SolveResult:
    """Evolve a population for each train, or one for all if not `split`, then fit their runs to the fleet."""
    model = context.model
    annealer, flow = Annealer(context), BusFlow(model)

    def fall_back_on(solution: Solution | None, steps: int, temperature: float) -> Solution:
        """Offer a plan for the case that time runs out."""
        return annealer.improve(
            solution, steps=steps * settings.local_search, temperature=temperature, seed=context.random_seed(0)
        )

    first = fall_back_on(start, _FIRST_STEPS, HOT)
    groups = _groups(model, split=split)
    harvests = context.map(lambda k: _evolve(context, settings, *groups[k], task=k), range(len(groups)))
    orders = sorted({(point,) for point in range(len(model.points))}.union(*(harvest.orders for harvest in harvests)))
    rounded_steps = _ROUNDED_STEPS_A_POINT * len(model.points)
    fitted = choose_runs(
        context, flow, _columns(flow, orders), lambda rounded: fall_back_on(rounded, rounded_steps, WARM)
    )
    steps = _LEAST_LOCAL_STEPS + _LOCAL_STEPS_A_POINT * len(model.points) if settings.local_search else 0
    best = annealer.improve(fitted, steps=steps, temperature=HOT / 2, seed=context.random_seed(1))
    if not model.is_valid(best) or (start and first.value_s < best.value_s):
        best = first
    generation = max((harvest.converged_generation for harvest in harvests), default=0)
    return SolveResult(best if model.is_valid(best) else None, None, "generations", converged_generation=generation)


def _groups(model: Model, *, split: bool) -> list[tuple[Array, list[int]]]:
    """Return each population's points, and the numbers of routes that its chromosomes have.

    Trains share the fleet, so a train's population tries several numbers and the final fit decides.
    """
    instance, points = model.instance, model.points
    fleet, reuse = instance.fleet, instance.rules.reuse
    servable = (points["end_choice"] > points["first_choice"]) & (points["riders"] <= fleet.seats)
    if not servable.any() or not (fleet.vehicles and len(model.arrays.depots)):
        return []
    trains = np.array([point.train for point in instance.demand])
    groups = []
    for train in np.unique(trains[servable]):
        members = np.flatnonzero(servable & (trains == train))
        riders = int(points["riders"][members].sum())
        least = math.ceil(riders / fleet.seats)
        share = round(fleet.vehicles * riders / points["riders"][servable].sum())
        sizes = [least, least * 3 // 2 + 1, 2 * least + 1] if reuse else [share - 1, share, share + 1]
        groups.append((members, [min(max(size, least), len(members)) for size in sizes]))
    if split:
        return [(members, sorted(set(sizes))) for members, sizes in groups]
    routes = sum(sizes[1] for _, sizes in groups) if reuse else min(fleet.vehicles, int(servable.sum()))
    return [(np.flatnonzero(servable), [routes])]


def _evolve(context: SolveContext, settings: GaSettings, members: Array, sizes: list[int], *, task: int) -> _Harvest:
    model = context.model
    data = model.arrays
    if model.instance.rules.reuse:
        data = data._replace(depots=np.union1d(data.depots, model.slots["station"]))
    buses = np.resize(np.array(sizes, np.int64), settings.population)
    follows = _adjacent_pairs(model, members)
    parents, children = (
        Population(
            members,
            follows,
            buses,
            np.full((len(buses), len(members) + max(sizes)), SEPARATOR),
            np.full(len(buses), np.inf),
        )
        for _ in range(2)
    )
    rates = (float(settings.crossover_rate), float(settings.mutation_rate))
    missing = np.zeros(len(members), np.bool_)
    seed = context.random_seed(2, task)
    orders: set[tuple[int, ...]] = set()
    record_s, converged = np.inf, 0
    for generation in range(settings.generations + 1):
        breed(data, parents, children, rates, missing, (seed + generation) % 2**32, context.halt)
        context.raise_if_stopped()
        parents, children = children, parents
        best_s = sum(parents.fitness_s[buses == size].min(initial=1e18) for size in sizes[: len(buses)])
        if best_s < record_s:
            record_s, converged = best_s, generation
        last = generation in (settings.generations, converged + settings.stall_generations)
        if last or generation % _GENERATIONS_A_HARVEST == 0:
            orders.update(_decode(parents))
        if last:
            break
    return _Harvest(orders, converged)


def _adjacent_pairs(model: Model, members: Array) -> Array:
    """Say which point can come straight after which, going by their windows in any period."""
    points, rules = model.points[members], model.instance.rules
    stops = points["stop"]
    standing_s = points["board_s"][:, None] + rules.dwell_s * (stops[:, None] != stops)
    follows = np.zeros((len(members),) * 2, np.bool_)
    for time_s in model.arrays.time_s:
        legs_s = time_s[np.ix_(stops, stops)] + standing_s
        in_time = points["earliest_s"][:, None] + legs_s <= points["latest_s"]
        follows |= in_time & (rules.hold | (points["latest_s"][:, None] + legs_s >= points["earliest_s"]))
    np.fill_diagonal(follows, False)
    return follows


def _decode(population: Population) -> set[tuple[int, ...]]:
    members, orders = population.members.tolist(), set()
    for genes, buses in zip(population.genes.tolist(), population.buses, strict=True):
        order: list[int] = []
        for gene in genes[: len(members) + buses]:
            if gene != SEPARATOR:
                order.append(members[gene])
            elif order:
                orders.add(tuple(order))
                order = []
    return orders


def _columns(flow: BusFlow, orders: list[tuple[int, ...]]) -> Columns:
    """Offer each order of pickups to every slot that suits all its points, from every origin."""
    model = flow.model
    choices = [
        set(model.arrays.choices[a:b].tolist()) for a, b in model.points[["first_choice", "end_choice"]].tolist()
    ]
    routes = [
        (0, end, [Route(slot, order)])
        for order in orders
        if len(order) <= model.max_route_visits
        for slot in sorted(set.intersection(*(choices[point] for point in order)))
        for end in range(len(flow.end_places))
    ]
    return flow.columns_of_runs(routes).distinct()
