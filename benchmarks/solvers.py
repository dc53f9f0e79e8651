"""Time `exact` beside `ga`, `mip` and OR-Tools, and print a Markdown table.

    python benchmarks/solvers.py FOLDER [--ortools-python PYTHON] [--only NAME ...]

FOLDER holds instances and a `best.json` of best known values. Each solve has a fresh process, and is timed after a
warm-up that loads the compiled loops.
"""

import argparse
import json
import multiprocessing
import resource
import subprocess
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

import measure  # noqa: F401  Puts `support` on the path.

from railfeeder.problem.check import check_plan, objective_s
from railfeeder.problem.figures import run_distance_m, run_driving_s
from railfeeder.problem.instance import Instance, read_instance
from railfeeder.problem.plan import Plan, Run
from railfeeder.solvers import GaSettings, solve
from support.schedule import latest_run

# The gap asked of `exact`. Other cases are solved to optimality.
GAPS = {"newport-200": 0.005, "newport-hourly-120": 0.005, "porto-day-1000": 0.005}
LONG_S, GA_S, SHORT_S = 60, 10, 3
SEEDS = range(3)


class TimedSolve(NamedTuple):
    """A plan, its wall time and the process's peak memory."""

    plan: Plan
    seconds: float
    megabytes: float


def _warm_up_and_solve(case: Path, options: dict[str, Any]) -> TimedSolve:
    instance = read_instance(case)
    rules = instance.rules.model_copy(update={"use_all_vehicles": False})
    solve(
        instance.model_copy(update={"demand": instance.demand[:2], "rules": rules}),
        method=options.get("method", "exact"),
        workers=1,
    )
    started = time.perf_counter()
    plan = solve(instance, **options)
    return TimedSolve(plan, time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)


def solve_in_new_process(case: Path, **options: Any) -> TimedSolve:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_warm_up_and_solve, case, options).result()


def ortools_s(python: Path, path: Path, best: Plan) -> float | None:
    """Return the checked value of OR-Tools' plan, given the best plan's number of buses for each train."""
    instance = read_instance(path)
    request = json.dumps({"instance": str(path), "buses": Counter(run.slot for run in best.runs), "seconds": LONG_S})
    script = Path(__file__).with_name("solvers_ortools.py")
    routes = json.loads(
        subprocess.run([python, script], input=request, capture_output=True, text=True, check=True).stdout
    )
    if not all(orders and all(orders) for orders in routes.values()):
        return None
    pairs = [(slot, order) for slot, orders in routes.items() for order in orders]
    runs = [_run_from_any_depot(instance, slot, order, f"V{bus}") for bus, (slot, order) in enumerate(pairs)]
    plan = Plan(status="feasible", objective_s=None, lower_bound_s=None, runs=[run for run in runs if run])
    plan = plan.model_copy(update={"objective_s": objective_s(instance, plan)})
    return None if check_plan(instance, plan) else plan.objective_s


def _run_from_any_depot(instance: Instance, slot: str, order: list[str], vehicle: str) -> Run | None:
    """Time an order of pickups from the first depot that keeps the run within its limits."""
    rules = instance.rules
    for depot in (place.id for place in instance.places if place.kind == "depot"):
        run = latest_run(instance, slot, order, origin=depot, vehicle=vehicle)
        if (
            run
            and rules.min_run_m <= run_distance_m(instance, run) <= rules.max_run_m
            and run_driving_s(instance, run) <= rules.max_run_s
        ):
            return run
    return None


def mean_excess(values_s: list[float | None], best_s: float) -> str:
    """Describe how far the mean of some values is above the best known."""
    found_s = [value_s for value_s in values_s if value_s is not None]
    return f"{100 * (mean(found_s) / best_s - 1):+.2f}%" if len(found_s) == len(values_s) else "no plan"


def describe_gaps(results: list[TimedSolve]) -> str:
    """Describe the widest gap and the range of times."""
    gaps = [result.plan.gap for result in results]
    seconds = sorted({f"{result.seconds:.3g}" for result in results}, key=float)
    span = seconds[0] if len(seconds) == 1 else f"{seconds[0]} to {seconds[-1]}"
    if not all(result.plan.found for result in results):
        return f"no plan, {span} s"
    claim = "no bound" if None in gaps else "optimal" if max(gaps) == 0 else f"{100 * max(gaps):.2f}%"
    return f"{claim}, {span} s"


def table_row(path: Path, best_s: float, ortools_python: Path | None) -> list[str]:
    exact = [solve_in_new_process(path, seconds=LONG_S, gap=GAPS.get(path.stem, 0), seed=seed) for seed in SEEDS]
    short = solve_in_new_process(path, seconds=SHORT_S).plan
    cells = [
        path.stem,
        describe_gaps(exact),
        f"{max(result.megabytes for result in exact):.0f}",
        mean_excess([short.objective_s], best_s),
    ]
    for settings in (GaSettings(), GaSettings(local_search=False)):
        plans = [solve_in_new_process(path, method="ga", seconds=GA_S, seed=seed, ga=settings).plan for seed in SEEDS]
        cells.append(mean_excess([plan.objective_s for plan in plans], best_s))
    if read_instance(path).rules.reuse:
        return [*cells, "", ""]
    peer = mean_excess([ortools_s(ortools_python, path, exact[0].plan)], best_s) if ortools_python else ""
    return [*cells, describe_gaps([solve_in_new_process(path, method="mip", seconds=LONG_S)]), peer]


def show(cells: list[str], *, header: bool = False) -> None:
    print(f"| {' | '.join(cells)} |" + f"\n|{'---|' * len(cells)}" * header, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--ortools-python", type=Path, help="an interpreter that has OR-Tools")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="run only these cases")
    arguments = parser.parse_args()
    best = json.loads((arguments.folder / "best.json").read_text(encoding="utf-8"))
    columns = [
        "Case",
        "`exact`: gap, time",
        "Peak MB",
        f"`exact`, {SHORT_S} s",
        f"`ga`, {GA_S} s",
        "`ga`, no local search",
    ]
    show([*columns, f"`mip`, {LONG_S} s", f"OR-Tools, {LONG_S} s"], header=True)
    for name in sorted(best, key=lambda name: best[name]["objective_s"]):
        if name in (arguments.only or best):
            show(table_row(arguments.folder / f"{name}.json", best[name]["objective_s"], arguments.ortools_python))


if __name__ == "__main__":
    main()
