"""Bound the riders that any plan could serve, since a gap that is mostly penalties tells a planner little."""

import math

from railfeeder.solvers.branch_price.master import SimplexError
from railfeeder.solvers.branch_price.parameters import BranchPriceParameters
from railfeeder.solvers.branch_price.solve import start_tree
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.model import LEFT_OUT_S, Model, Solution
from railfeeder.solvers.partitioning.flow import BusFlow
from railfeeder.solvers.search.anneal import WARM, Annealer


def bound_riders_served(
    context: SolveContext, solution: Solution, parameters: BranchPriceParameters = BranchPriceParameters()
) -> int:
    """Work on the same model with no cost but riders left out, from this solution, for a fixed amount of work."""
    model = Model(context.model.instance, "riders left out")
    part, own = context.for_subproblem(model, gap=0.0), parameters.heuristics
    part.value_step_s = LEFT_OUT_S
    steps = min(own.first_steps_a_point * len(model.points), own.most_first_steps)
    best = Annealer(part).improve(solution, steps=steps, temperature=WARM, seed=context.random_seed(0))
    generation, tree = start_tree(part, BusFlow(model), best, list(solution.blocks), parameters)
    proving, riders = tree.steps(), int(model.points["riders"].sum())

    def proven() -> int:
        return riders - math.ceil(round(tree.bound_s / LEFT_OUT_S, 4))

    try:
        while tree.bound_s < tree.target_s and generation.work < own.most_served_work:
            next(proving)
            context.most_served = proven()
    except SimplexError:
        pass
    return proven()
