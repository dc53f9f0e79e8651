"""Plan by the genetic algorithm: evolve the populations, choose among their runs, and chain the runs into blocks."""

import logging
import math
from collections.abc import Iterator, Sequence

import numpy as np

from railfeeder.solvers.context import SolveContext, SolveResult
from railfeeder.solvers.genetic.choice import CLOSE_GAP
from railfeeder.solvers.genetic.groups import Group
from railfeeder.solvers.genetic.population import Population
from railfeeder.solvers.genetic.run_pool import RunPool
from railfeeder.solvers.model import Model, Solution
from railfeeder.solvers.partitioning.assign import to_blocks, to_solution
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.partitioning.flow import BusFlow
from railfeeder.solvers.search.anneal import HOT, WARM, Annealer, can_search
from railfeeder.solvers.search.relaxing import MENDING
from railfeeder.solvers.settings import GaSettings

_log = logging.getLogger(__name__)
# An instance with more points is large. A dive would then take minutes, so its relaxation is rounded greedily.
_LARGE_DAY_POINTS, _LARGE_ONE_WAY_POINTS = 150, 400
_MOST_ROUNDS, _GENERATIONS_A_ROUND = 12, 10
# The rounds end when one lowers the relaxation's value by less than this share.
_LEAST_GAIN, _LEAST_GAIN_IF_LARGE = 0.001, 0.01
# A small instance gets several dives: as many as make up this many points.
_DIVED_POINTS, _MOST_DIVES, _DIVE_NOISE = 600, 8, 0.3
# Steps of annealing: for the first plan, for the rounded relaxation, and for the final choice of runs.
_FIRST_STEPS = 2_000
_ROUNDED_STEPS_A_POINT = 20
_LEAST_FINAL_STEPS, _FINAL_STEPS_A_POINT = 5_000, 300


def solve_ga(
    context: SolveContext, settings: GaSettings, start: Solution | None, groups: Sequence[Group]
) -> SolveResult:
    """Search with a population for each group. The result has no bound, and is no worse than `start`.

    Every plan that is made on the way is offered to the context, in case time runs out.
    """
    model = context.model
    annealer = Annealer(context)
    steps = _FIRST_STEPS if settings.local_search else 0
    best = first = annealer.improve(start, steps=steps, temperature=HOT, seed=context.random_seed(0))
    converged_generation = 0
    if groups and can_search(model):
        evolution = _Evolution(context, settings, groups)
        converged_generation = evolution.play_round(settings.generations)
        best = _make_plan(context, annealer, evolution, local_search=settings.local_search)
    if not model.is_valid(best) or (start and first.value_s < best.value_s):
        best = first
    found = best if model.is_valid(best) else None
    return SolveResult(found, None, "generations", converged_generation=converged_generation)


def _is_large(model: Model) -> bool:
    return len(model.points) > (_LARGE_DAY_POINTS if model.day else _LARGE_ONE_WAY_POINTS)


class _Evolution:
    """The populations, and the pool that takes their runs and sets their prices."""

    def __init__(self, context: SolveContext, settings: GaSettings, groups: Sequence[Group]) -> None:
        self._context, model = context, context.model
        flow = BusFlow(model, breaks=True)
        shared = np.bincount(np.concatenate([group.points for group in groups]), minlength=len(model.points)) > 1
        self.pool = RunPool(context, flow, shared)
        self._populations = [Population(context, flow, settings, group, number) for number, group in enumerate(groups)]
        # Under the paper's rules no price changes a population's choice, so a round only tries more of the pool's runs.
        prices_matter = model.instance.rules.reuse or shared.any()
        self._generations_a_round = min(_GENERATIONS_A_ROUND, settings.generations) if prices_matter else 0

    def play_round(self, most_generations: int) -> int:
        """Evolve at the pool's prices, and have it set new ones. Return the last generation that improved."""
        prices, evolving = self.pool.prices(), self._populations if most_generations else []
        results = self._context.map(lambda population: population.evolve(prices, most_generations), evolving)
        elite = Columns.join([population.elite_runs() for population in self._populations])
        self.pool.relax([runs for runs, _ in results], elite)
        _log.debug("The relaxation is at %.1f", self.pool.value_s)
        return max((last_improved for _, last_improved in results), default=0)

    def settle_prices(self) -> None:
        """Play short rounds until the relaxation stops improving."""
        least_gain = _LEAST_GAIN_IF_LARGE if _is_large(self._context.model) else _LEAST_GAIN
        for _ in range(_MOST_ROUNDS):
            _chain_and_fill(self._context, self.pool.rounded())
            last_value_s = self.pool.value_s
            self.play_round(self._generations_a_round)
            if self.pool.value_s >= (1 - least_gain) * last_value_s:
                return


def _make_plan(context: SolveContext, annealer: Annealer, evolution: _Evolution, *, local_search: bool) -> Solution:
    """Fit the runs of converged populations to the fleet."""
    model, pool = context.model, evolution.pool
    evolution.settle_prices()
    rounded = pool.rounded()
    choices, plans = [(rounded, _chain_and_fill(context, rounded))], []
    if local_search:
        plans.append(_anneal(context, annealer, rounded, _ROUNDED_STEPS_A_POINT * len(model.points)))
    if not _is_large(model):
        pool.round_buses()
        evolution.settle_prices()
        choices += _search_choices(context, pool)
    runs, plan = min(choices, key=lambda choice: choice[1].value_s)
    plans.append(plan)
    if local_search:
        steps = _LEAST_FINAL_STEPS + _FINAL_STEPS_A_POINT * len(model.points)
        plans.append(_anneal(context, annealer, runs, steps))
        if model.day:
            seed = context.random_seed(4)
            plans.append(annealer.improve_with_one_bus_fewer(plans[-1], steps=steps // 2, seed=seed))
    return min(plans, key=lambda solution: solution.value_s)


def _search_choices(context: SolveContext, pool: RunPool) -> Iterator[tuple[Columns, Solution]]:
    """Yield choices of runs with their plans, until one is nearly as cheap as the relaxation."""
    model, choice, random = context.model, pool.final_choice(), np.random.default_rng(context.random_seed(3))
    for dive in range(min(_MOST_DIVES, math.ceil(_DIVED_POINTS / len(model.points)))):
        runs = choice.dive(random, _DIVE_NOISE if dive else 0.0)
        plan = _chain_and_fill(context, runs)
        yield runs, plan
        if model.is_valid(plan) and plan.value_s <= (1 + CLOSE_GAP) * pool.value_s:
            return
    # With reused buses, HiGHS spends most of a minute on cuts for their flow, and seldom beats a dive.
    if not model.instance.rules.reuse and (branched := choice.branch()) is not None:
        yield branched, _chain_and_fill(context, branched)


def _chain_and_fill(context: SolveContext, runs: Columns) -> Solution:
    """Chain runs into blocks, and insert the points that they leave out."""
    chained = to_solution(context.model, runs)
    return Annealer(context).improve(chained, steps=0, temperature=WARM, seed=context.random_seed(0))


def _anneal(context: SolveContext, annealer: Annealer, runs: Columns, steps: int) -> Solution:
    """Chain runs into blocks and anneal them, mending any overrun of shifts, breaks or range on the way."""
    model = context.model
    temperature = WARM if model.day or _is_large(model) else HOT / 2
    blocks = to_blocks(model, runs)
    return annealer.improve_in_phases(
        blocks, MENDING, steps=steps, temperature=temperature, seed=context.random_seed(1)
    )
