import math

from railfeeder.solvers.branch_price.parameters import (
    BranchPriceParameters,
    HeuristicParameters,
    LoopParameters,
    TreeParameters,
)
from railfeeder.solvers.branch_price.solve import solve_exact
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.model import Model
from support.small_cases import town

# Short turns, in none of which the bound gains enough.
OFTEN_RESTING = BranchPriceParameters(
    loop=LoopParameters(slow_bound_share=1),
    heuristics=HeuristicParameters(first_turn_steps=300, growth=1),
    tree=TreeParameters(head_start_work=0),
)


def search(workers, parameters):
    context = SolveContext(Model(town(2, 70, 2, trains=10)), deadline=math.inf, gap=0, seed=0, workers=workers)
    return context.run(lambda: solve_exact(context, None, parameters), None), context.counters


def test_a_bound_that_rests_still_proves_the_plan_and_the_same_on_any_number_of_workers():
    (result, counters), (other, _) = (search(workers, OFTEN_RESTING) for workers in (1, 3))
    assert (result.stopped_by, counters["rests"] >= 3) == ("gap", True)
    assert other == result
