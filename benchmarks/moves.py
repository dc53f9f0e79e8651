"""What the search loses without each of its moves and heuristics: `python benchmarks/moves.py [PART ...]`.

The parts are moves and heuristics. Each figure is the change in the plan's value. Chance alone moves it by about 1%.
"""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import mean

from days import convert
from exact import INSTANCES, show
from measure import run_parts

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
from support.drawn_days import drawn_day

STEPS, SEEDS, SECONDS = 12_000, range(6), 10
MOVES = [name for name in SearchParameters._fields if name.endswith("_share")]
HEURISTICS = (
    *(portfolio.DIVE, portfolio.POLISH, portfolio.RECOMBINE, portfolio.AFRESH_TURN, portfolio.ONE_BUS_FEWER),
    *(portfolio.NEIGHBOURHOODS, portfolio.RESTRICTED_MASTER),
)


def models(scratch: Path, *one_way: str) -> dict[str, Model]:
    published = {case.instance.stem: case.instance for case in convert(scratch, school=False)}
    paths = [published["X148-HVRP"], *(INSTANCES / f"{name}.json" for name in one_way)]
    day = {"simulated day with drivers": Model(drawn_day(60, seed=0, buses=12))}
    return day | {path.stem: Model(read_instance(path)) for path in paths}


def annealed_s(model: Model, parameters: SearchParameters, seed: int) -> float:
    annealer = Annealer(SolveContext(model, deadline=math.inf, gap=0, seed=seed, workers=1), parameters=parameters)
    return annealer.improve_in_phases((), AFRESH, steps=STEPS, temperature=HOTTEST, seed=1000 * seed).value_s


def solved_s(model: Model, without: tuple[str, ...]) -> float:
    context = SolveContext(model, deadline=time.monotonic() + SECONDS, gap=0, seed=0, workers=2)
    parameters = replace(BranchPriceParameters(), heuristics=HeuristicParameters(without=without))
    result = context.run(lambda: solve_exact(context, None, parameters), None)
    context.join()
    return result.solution.value_s if result.solution else math.inf


def show_changes(name: str, values_s: list[float], with_all_s: list[float]) -> None:
    show(name, *(f"{value_s / usual_s - 1:+.1%}" for value_s, usual_s in zip(values_s, with_all_s, strict=True)))


def moves(scratch: Path) -> None:
    """Annealing alone, for equal steps, as the mean of several seeds."""
    cases, threads = models(scratch, "porto-tight-200"), ThreadPoolExecutor(2)

    def means_s(parameters: SearchParameters) -> list[float]:
        return [mean(threads.map(partial(annealed_s, model, parameters), SEEDS)) for model in cases.values()]

    show("With a share of 0 for", *cases, header=True)
    with_all_s = means_s(SearchParameters())
    for move in MOVES:
        show_changes(move, means_s(SearchParameters()._replace(**{move: 0.0})), with_all_s)


def heuristics(scratch: Path) -> None:
    """The whole search, for equal time."""
    cases = models(scratch, "porto-tight-200", "porto-day-1000")
    show("Without", *cases, header=True)
    with_all_s = [solved_s(model, ()) for model in cases.values()]
    for heuristic in HEURISTICS:
        show_changes(heuristic, [solved_s(model, (heuristic,)) for model in cases.values()], with_all_s)


if __name__ == "__main__":
    compile_solver(2)
    run_parts({part.__name__: part for part in (moves, heuristics)})
