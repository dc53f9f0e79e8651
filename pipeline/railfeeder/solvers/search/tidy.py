"""Among plans of equal cost, prefer the one with fewer shifts and buses.

Where shifts or buses are free, nothing else stops a driver from changing bus at every visit to the depot.
"""

from railfeeder.problem.plan import PROOF_TOLERANCE_S
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.kernel.links import VIA_DEPOT
from railfeeder.solvers.model import Solution
from railfeeder.solvers.search.anneal import Annealer
from railfeeder.solvers.search.parameters import SearchParameters
from railfeeder.solvers.timetable import solution_of_blocks

_TOKEN_PRICE_S = 1e-3
"""Too small to outweigh any real cost."""
# So low that only a token price can be outweighed by chance.
_TEMPERATURE = 1e-8
_STEPS_A_SHIFT, _MOST_STEPS = 150, 6_000
_KEEP_ROUTES = SearchParameters(reschedule_share=1.0, recrew_share=0.4)


def tidy_shifts(context: SolveContext, solution: Solution) -> Solution:
    """Move whole routes between buses, with a token price on each shift and bus. The result costs no more."""
    model = context.model
    types = model.types
    may_tie = ((types["has_driver"] > 0) & ((types["shift_s"] == 0) | (types["vehicle_s"] == 0))).any()
    shifts = sum(1 + block.link_types.count(VIA_DEPOT) for block in solution.blocks)
    if not may_tie or shifts < 2:
        return solution
    priced = model.with_types()
    priced.types["shift_s"] += _TOKEN_PRICE_S
    priced.types["vehicle_s"] += _TOKEN_PRICE_S
    steps = min(_STEPS_A_SHIFT * shifts, _MOST_STEPS)
    found = Annealer(context, priced, _KEEP_ROUTES).improve(
        solution, steps=steps, temperature=_TEMPERATURE, cold=_TEMPERATURE, seed=0
    )
    tidied = solution_of_blocks(model, found.blocks)
    return tidied if tidied.value_s <= solution.value_s + PROOF_TOLERANCE_S / 10 else solution
