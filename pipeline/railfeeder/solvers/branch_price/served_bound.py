"""An upper bound on the riders that any plan could serve. A gap that is mostly penalties tells a planner little."""

import math
from contextlib import suppress

from railfeeder.solvers.branch_price.master import SimplexError
from railfeeder.solvers.branch_price.parameters import BranchPriceParameters
from railfeeder.solvers.branch_price.tree import start_tree
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.model import LEFT_OUT_S, Model, Solution
from railfeeder.solvers.search.anneal import WARM, Annealer

_STEPS_PER_POINT, _MOST_STEPS = 40, 30_000
_MOST_WORK = 60_000_000


def bound_riders_served(
    context: SolveContext, solution: Solution, parameters: BranchPriceParameters = BranchPriceParameters()
) -> int:
    """Run branch-and-price with no cost but the riders left out, from this solution and for a fixed amount of work.

    `context.most_served` holds the bound so far, in case time runs out.
    """
    model = Model(context.model.instance, "riders left out")
    subproblem = context.for_subproblem(model, gap=0.0)
    subproblem.value_step_s = LEFT_OUT_S
    steps = min(_STEPS_PER_POINT * len(model.points), _MOST_STEPS)
    best = Annealer(subproblem).improve(solution, steps=steps, temperature=WARM, seed=context.random_seed(0))
    tree = start_tree(subproblem, best, parameters)
    tree_steps, riders = tree.steps(), int(model.points["riders"].sum())

    def most_served() -> int:
        return riders - math.ceil(round(tree.bound_s / LEFT_OUT_S, 4))

    with suppress(SimplexError):  # The bound so far still holds.
        while tree.bound_s < tree.target_s and tree.generation.work < _MOST_WORK:
            next(tree_steps)
            context.most_served = most_served()
    return most_served()
