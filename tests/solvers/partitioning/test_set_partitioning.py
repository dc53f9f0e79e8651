import math

from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.model import Model
from railfeeder.solvers.partitioning.flow import BusFlow
from railfeeder.solvers.partitioning.set_partitioning import choose_runs
from railfeeder.solvers.search.anneal import HOT, Annealer
from support.small_cases import town


def test_the_rounded_relaxation_comes_first_and_has_no_point_twice():
    model = Model(town(0, 60, 8))
    context, flow = SolveContext(model, deadline=math.inf, gap=0, seed=0, workers=1), BusFlow(model)
    seen, rounded = set(), []
    best = Annealer(context).improve(None, steps=4_000, temperature=HOT, seed=0, seen=seen, look_steps=100)
    chosen = choose_runs(context, flow, flow.columns_of_blocks(sorted({*seen, *best.blocks})), rounded.append)
    visits = [visit for block in rounded[0].blocks for route in block.routes for visit in route.visits]
    assert len(visits) == len(set(visits)) > 20
    assert chosen.value_s <= 1.01 * best.value_s
