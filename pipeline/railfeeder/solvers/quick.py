"""A good plan for a whole day from a fixed number of annealing steps, for studies that need many plans and no bound."""

import math

from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Plan
from railfeeder.solvers.context import SolveContext, SolveResult
from railfeeder.solvers.convert import to_plan
from railfeeder.solvers.model import Model
from railfeeder.solvers.search.anneal import HOT, WARM, Annealer, can_search
from railfeeder.solvers.search.relaxing import MENDING
from railfeeder.solvers.search.tidy import tidy_shifts

LEAST_STEPS, STEPS_A_POINT, MOST_STEPS = 6_000, 60, 60_000
"""To build a plan, and again to polish it."""


def quick_plan(instance: Instance, seed: int, effort: float = 1.0) -> Plan:
    """Return a checked plan, from `effort` times the usual steps. It reads no clock, so a seed has one plan."""
    model = Model(instance)
    context = SolveContext(model, deadline=math.inf, gap=0, seed=seed, workers=1)
    if not can_search(model):
        return to_plan(model, SolveResult(model.solution([], 0.0), None, "effort"), method="exact", seed=seed)
    annealer = Annealer(context)
    steps = round(effort * min(LEAST_STEPS + STEPS_A_POINT * len(model.points), MOST_STEPS))
    built = annealer.build(steps=steps, seed=context.random_seed(0))
    mended = annealer.improve_in_phases(
        built.blocks, MENDING, steps=steps // 2, temperature=HOT, seed=context.random_seed(1)
    )
    best = min(built, mended, key=lambda solution: solution.value_s)
    best = annealer.improve(best, steps=steps // 2, temperature=WARM, seed=context.random_seed(2))
    return to_plan(model, SolveResult(tidy_shifts(context, best), None, "effort"), method="exact", seed=seed)
