"""On the first run after installing, compile the bound's loops in a second process while the first compiles the search.

Threads would not do, as numba compiles under one lock.
"""

import math
import subprocess
import sys
import threading
from collections.abc import Callable

from railfeeder.common.jit import is_stored
from railfeeder.problem.instance import Instance
from railfeeder.solvers.branch_price.column_generation import ColumnGeneration
from railfeeder.solvers.branch_price.master import MasterProblem
from railfeeder.solvers.branch_price.parameters import BranchPriceParameters
from railfeeder.solvers.branch_price.pricing.pricer import Pricer
from railfeeder.solvers.branch_price.pricing.slots import price_slots
from railfeeder.solvers.branch_price.pricing.tasks import QUICK
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.model import Model
from railfeeder.solvers.partitioning.flow import BusFlow
from railfeeder.solvers.search.anneal import insert_points
from railfeeder.solvers.search.steps import anneal_steps

COMPILE_S = 45
"""About how long it takes, on two cores."""
_POLL_S = 0.1


def must_compile() -> bool:
    return not (is_stored(anneal_steps) and is_stored(price_slots))


def compile_solver(workers: int) -> None:
    """Compile the search and the pricing now, so that no later search spends its time limit on that."""
    context = _one_party_context(workers)
    wait_for_pricing = compile_pricing_in_background(context)
    insert_points(context.model, ())
    wait_for_pricing()
    _price_one_party()


def compile_pricing_in_background(context: SolveContext) -> Callable[[], None]:
    """Compile the pricing if there is a spare core and a cache for it. Return a function that waits for it."""
    if context.workers < 2 or is_stored(price_slots) is not False:
        return lambda: None
    quiet = subprocess.DEVNULL
    try:  # If this fails in any way, the loops are compiled when they are first called.
        process = subprocess.Popen([sys.executable, "-P", "-m", __name__], stdin=quiet, stdout=quiet, stderr=quiet)
    except OSError:
        return lambda: None
    ended = threading.Thread(target=process.wait, daemon=True)
    ended.start()

    def wait() -> None:
        while ended.is_alive():
            context.raise_if_stopped()
            ended.join(_POLL_S)

    return wait


def _one_party_context(workers: int) -> SolveContext:
    legs = [[0, 1, 1], [1, 0, 1], [1, 1, 0]]
    window = {"earliest_s": 0, "latest_s": 9, "unserved_s": 9}
    limits = {"min_run_m": 0, "max_run_m": 9, "max_run_s": 9, "dwell_s": 0, "layover_s": 0}
    switches = {"hold": True, "reuse": False, "use_all_vehicles": False, "driving_weight": 0, "vehicle_s": 0}
    content = {
        "places": [
            {"id": "D", "kind": "depot"},
            {"id": "M", "kind": "station", "walk_s": 0},
            {"id": "S", "kind": "stop"},
        ],
        "time_s": legs,
        "distance_m": legs,
        "trains": [{"id": "T", "station": "M", "departure_s": 9}],
        "slots": [{"id": "T", "station": "M", "not_before_s": None, "by_s": 9}],
        "demand": [{"id": "P", "stop": "S", "riders": 1, "train": "T", "slots": ["T"], **window}],
        "fleet": {"vehicles": 1, "seats": 1},
        "rules": limits | switches,
    }
    return SolveContext(Model(Instance.model_validate(content)), deadline=math.inf, gap=0, seed=0, workers=workers)


def _price_one_party() -> None:
    """Call every loop of the pricing on the smallest instance, which compiles them into the cache."""
    context = _one_party_context(workers=1)
    flow = BusFlow(context.model)
    master = MasterProblem(context, flow, context.model.ceiling_s, BranchPriceParameters().master)
    generation = ColumnGeneration(
        context, master, Pricer(flow, context.halt, BranchPriceParameters().pricing), parallel=False
    )
    generation.solve()
    generation.price(QUICK)


if __name__ == "__main__":
    _price_one_party()
