"""Plan by the genetic algorithm: evolve the populations, choose among their runs, and chain the runs into blocks."""

import logging
import math
from collections.abc import Sequence

import numpy as np

from railfeeder.solvers.context import SolveContext, SolveResult
from railfeeder.solvers.genetic.choice import CLOSE_GAP
from railfeeder.solvers.genetic.groups import Group
from railfeeder.solvers.genetic.population import Population
from railfeeder.solvers.genetic.run_pool import RunPool
from railfeeder.solvers.model import Solution
from railfeeder.solvers.partitioning.assign import to_blocks, to_solution
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.partitioning.flow import BusFlow
from railfeeder.solvers.search.anneal import HOT, WARM, Annealer, can_search
from railfeeder.solvers.settings import GaSettings

_log = logging.getLogger(__name__)
_MOST_ROUNDS, _GENERATIONS_A_ROUND = 12, 10
# The rounds end when one lowers the relaxation's value by less than this share.
_LEAST_GAIN = 0.001
# A small instance gets several dives: as many as make up this many points.
_DIVED_POINTS, _MOST_DIVES, _DIVE_NOISE = 600, 8, 0.3
_FIRST_STEPS = 2_000
_LEAST_LOCAL_STEPS, _LOCAL_STEPS_A_POINT = 5_000, 300


def solve_ga(
    context: SolveContext, settings: GaSettings, start: Solution | None, groups: Sequence[Group]
) -> SolveResult:
    """Search with a population for each group. The result has no bound, and is no worse than `start`."""
    model, annealer = context.model, Annealer(context)
    # This first plan is returned if time runs out, or if the populations' runs make no valid plan.
    steps = _FIRST_STEPS if settings.local_search else 0
    best = first = annealer.improve(start, steps=steps, temperature=HOT, seed=context.random_seed(0))
    converged_generation = 0
    if groups and can_search(model):
        pool, converged_generation = _evolve(context, settings, groups)
        runs, best = _choose_runs(context, pool)
        if settings.local_search:
            best = min(best, _anneal(context, annealer, runs), key=lambda solution: solution.value_s)
    if not model.is_valid(best) or (start and first.value_s < best.value_s):
        best = first
    found = best if model.is_valid(best) else None
    return SolveResult(found, None, "generations", converged_generation=converged_generation)


def _evolve(context: SolveContext, settings: GaSettings, groups: Sequence[Group]) -> tuple[RunPool, int]:
    """Run the populations until they converge, and then in short rounds at the prices that sharing the fleet sets.

    Return their runs, and the last generation before those rounds in which a population improved.
    """
    model = context.model
    flow = BusFlow(model, breaks=True)
    shared = np.bincount(np.concatenate([group.points for group in groups]), minlength=len(model.points)) > 1
    pool = RunPool(context, flow, shared)
    populations = [Population(context, flow, settings, group, number) for number, group in enumerate(groups)]
    # Under the paper's rules no price changes a population's choice, so a round only tries more of the pool's runs.
    prices_matter = model.instance.rules.reuse or shared.any()

    def play_round(generations: int) -> int:
        prices = pool.prices()
        evolving = populations if generations else []
        results = context.map(lambda population: population.evolve(prices, generations), evolving)
        elite = Columns.join([population.elite_runs() for population in populations])
        pool.relax([runs for runs, _ in results], elite)
        _log.debug("The relaxation is at %.1f", pool.value_s)
        return max((last_improved for _, last_improved in results), default=0)

    def play_rounds() -> None:
        for _ in range(_MOST_ROUNDS):
            last_value_s = pool.value_s
            play_round(min(_GENERATIONS_A_ROUND, settings.generations) if prices_matter else 0)
            if pool.value_s >= (1 - _LEAST_GAIN) * last_value_s:
                break
            _complete(context, pool.rounded())

    converged_generation = play_round(settings.generations)
    play_rounds()
    pool.round_buses()
    play_rounds()
    return pool, converged_generation


def _choose_runs(context: SolveContext, pool: RunPool) -> tuple[Columns, Solution]:
    """Return the best choice of runs that is found, and its plan."""
    choice, random = pool.final_choice(), np.random.default_rng(context.random_seed(3))
    dives = min(_MOST_DIVES, math.ceil(_DIVED_POINTS / len(context.model.points)))
    tried = []
    for dive in range(dives):
        runs = choice.dive(random, _DIVE_NOISE if dive else 0.0)
        plan = _complete(context, runs)
        tried.append((runs, plan))
        _log.debug("A dive gave %.1f", plan.value_s)
        if context.model.is_valid(plan) and plan.value_s <= (1 + CLOSE_GAP) * pool.value_s:
            break
    else:
        # With reused buses, HiGHS spends most of a minute on cuts for their flow, and seldom beats a dive.
        if not context.model.instance.rules.reuse and (branched := choice.branch()) is not None:
            tried.append((branched, _complete(context, branched)))
    return min(tried, key=lambda pair: pair[1].value_s)


def _complete(context: SolveContext, runs: Columns) -> Solution:
    """Chain runs into blocks, and insert the points that they leave out. The plan is kept in case time runs out."""
    chained = to_solution(context.model, runs)
    return Annealer(context).improve(chained, steps=0, temperature=WARM, seed=context.random_seed(0))


def _anneal(context: SolveContext, annealer: Annealer, runs: Columns) -> Solution:
    """Chain runs into blocks and anneal them. A whole day is then tried with one bus fewer."""
    model = context.model
    steps = _LEAST_LOCAL_STEPS + _LOCAL_STEPS_A_POINT * len(model.points)
    temperature = WARM if model.day else HOT / 2
    blocks = to_blocks(model, runs)
    best = annealer.improve_from_overruns(blocks, steps=steps, temperature=temperature, seed=context.random_seed(1))
    _log.debug("Annealing gave %.1f", best.value_s)
    if not model.day:
        return best
    fewer = annealer.improve_with_one_bus_fewer(best, steps=steps // 2, temperature=WARM, seed=context.random_seed(4))
    return min(best, fewer, key=lambda solution: solution.value_s)
