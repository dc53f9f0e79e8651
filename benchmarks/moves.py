"""What the search loses without each of its moves and heuristics: `python benchmarks/moves.py [PART ...]`.

The parts are moves and heuristics. Each figure is the rise in the plan's value. All riders are simulated.
"""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import mean

import numpy as np
from days import convert
from exact import INSTANCES, convert_published, show
from measure import DATA, run_parts
from scipy.stats import sem

from railfeeder.problem.instance import read_instance
from railfeeder.solvers.branch_price.heuristics import portfolio
from railfeeder.solvers.branch_price.parameters import BranchPriceParameters, HeuristicParameters
from railfeeder.solvers.branch_price.solve import solve_exact
from railfeeder.solvers.compiling import compile_solver
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.model import Model
from railfeeder.solvers.search.anneal import HOTTEST, Annealer
from railfeeder.solvers.search.parameters import SearchParameters
from railfeeder.solvers.search.relaxing import AFRESH
from support.day import Day
from support.drawn_days import drawn_day
from support.small_days import with_every
from support.small_duties import small_day_with_drivers

STEPS, SEEDS, SECONDS = 15_000, range(8), 10
TINY_DAYS, TINY_STEPS = 60, 300
PUBLISHED_DAYS = ("X148-HVRP", "M-n200-k16-C100-V8", "RSRB01")
FOR_HEURISTICS = ("a drawn day", "X148-HVRP", "porto-tight-200")
MOVES = [name for name in SearchParameters._fields if name.endswith("_share")]
HEURISTICS = (
    *(portfolio.DIVE, portfolio.POLISH, portfolio.RECOMBINE, portfolio.AFRESH_TURN, portfolio.ONE_BUS_FEWER),
    *(portfolio.NEIGHBOURHOODS, portfolio.RESTRICTED_MASTER),
)


def models(scratch: Path) -> dict[str, Model]:
    """Return the cases that need no roads."""
    cases = [*convert(scratch, school=False), *convert(scratch, school=True)]
    paths = [case.instance for case in cases if case.instance.stem in PUBLISHED_DAYS]
    paths += [*convert_published(scratch, "CMT4", "R108"), INSTANCES / "porto-tight-200.json"]
    return {"a drawn day": Model(drawn_day(60, 0, buses=12))} | {
        path.stem: Model(read_instance(path)) for path in paths
    }


def campanha_day() -> Model:
    porto = Day(DATA.parent / "days/porto/config.yaml").instance
    at_one_station = [point for point in porto.demand if porto.train_by_id[point.train].station == "Campanhã"]
    return Model(porto.model_copy(update={"demand": at_one_station}))


def annealed_s(model: Model, parameters: SearchParameters, seed: int, steps: int = STEPS) -> float:
    annealer = Annealer(SolveContext(model, deadline=math.inf, gap=0, seed=seed, workers=1), parameters=parameters)
    return annealer.improve_in_phases((), AFRESH, steps=steps, temperature=HOTTEST, seed=1000 * seed).value_s


def solved_s(model: Model, without: tuple[str, ...]) -> float:
    context = SolveContext(model, deadline=time.monotonic() + SECONDS, gap=0, seed=0, workers=2)
    parameters = replace(BranchPriceParameters(), heuristics=HeuristicParameters(without=without))
    result = context.run(lambda: solve_exact(context, None, parameters), None)
    context.join()
    return result.solution.value_s if result.solution else math.inf


def moves(scratch: Path) -> None:
    """Annealing alone, for equal steps. A rise is shown, with its standard error, if it is over twice that."""
    cases, threads = {"Campanhã's day": campanha_day()} | models(scratch), ThreadPoolExecutor(2)
    tiny_days = [Model(with_every(small_day_with_drivers(seed, 10), "unserved_s", 30_000)) for seed in range(TINY_DAYS)]

    def log_values(parameters: SearchParameters) -> dict[str, np.ndarray]:
        values_s = {name: threads.map(partial(annealed_s, model, parameters), SEEDS) for name, model in cases.items()}
        values_s["tiny days"] = threads.map(lambda model: annealed_s(model, parameters, 0, TINY_STEPS), tiny_days)
        return {name: np.log(list(found_s)) for name, found_s in values_s.items()}

    show("With a share of 0 for", "Mean", "Clearly worse on", "Clearly better on", header=True)
    with_all = log_values(SearchParameters())
    for move in MOVES:
        without = log_values(SearchParameters()._replace(**{move: 0.0}))
        rises = {name: (np.mean(rise := without[name] - with_all[name]), sem(rise)) for name in with_all}
        worse, better = (
            ", ".join(
                f"{name} {rise:+.1%} ± {error:.1%}" for name, (rise, error) in rises.items() if sign * rise > 2 * error
            )
            for sign in (1, -1)
        )
        show(move, f"{mean(rise for rise, _ in rises.values()):+.2%}", worse, better)


def heuristics(scratch: Path) -> None:
    """The whole search, for equal time, and for one seed."""
    cases = {name: model for name, model in models(scratch).items() if name in FOR_HEURISTICS}
    cases["porto-day-1000"] = Model(read_instance(INSTANCES / "porto-day-1000.json"))
    show("Without", *cases, header=True)
    with_all_s = [solved_s(model, ()) for model in cases.values()]
    for heuristic in HEURISTICS:
        values_s = [solved_s(model, (heuristic,)) for model in cases.values()]
        show(
            heuristic, *(f"{value_s / usual_s - 1:+.2%}" for value_s, usual_s in zip(values_s, with_all_s, strict=True))
        )


if __name__ == "__main__":
    compile_solver(2)
    run_parts({part.__name__: part for part in (moves, heuristics)})
