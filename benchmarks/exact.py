"""`exact` beside release 2 and PyVRP, as Markdown tables: `python benchmarks/exact.py [PART ...]`.

The parts are cumulative, proofs, solomon, feeders, seeds, redrawn and windows. The last two draw cases that the solver
was not tuned on. Set PYVRP_PYTHON to an interpreter that has PyVRP and vrplib.
"""

import csv
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path
from statistics import mean

from measure import DATA, run_parts, versions
from solvers_cases import CASES, simulated_instance, solomon_like

from railfeeder.problem.instance import write_instance

HERE, PUBLISHED, INSTANCES = Path(__file__).parent, DATA / "published", DATA.parent / "instances"
SHORT_S, PROOF_S, PROOF_GAP = 10, 30, 0.02
# name: the gap asked for, and the time limit
FEEDERS = {
    "table2-5": (0, 10),
    "newport-100": (0, 10),
    "newport-200": (0.005, 10),
    "newport-hourly-120": (0.005, 10),
    "porto-metro-150": (0, 10),
    "porto-day-1000": (0.0025, 10),
    "porto-tight-200": (0.02, 30),
    "newport-crowd-2000": (0.03, 60),
    "hourly-150-tight": (0.01, 30),
    "metro-200-loose": (0.02, 30),
    "metro-200-tight": (0.05, 60),
    "phones-600": (0.02, 30),
    "phones-3000": (0.05, 60),
}
REDRAWN = {"day-1000": (0.0025, 10), "tight-200": (0.02, 30)} | {
    name: FEEDERS[name] for name in ("metro-200-tight", "phones-3000")
}
FRESH_SEEDS = range(21, 33)


def solve_jobs(environment: dict[str, str], jobs: list[tuple[Path, float, float]], seed: int = 0) -> list[dict]:
    """Solve each job, which is an instance, a gap and a time limit, with the code that the environment selects."""
    request = json.dumps([str(INSTANCES / "newport-100.json"), [(str(path), *limits, seed) for path, *limits in jobs]])
    command = [sys.executable, HERE / "exact_worker.py"]
    output = subprocess.check_output(command, input=request, env=os.environ | environment, text=True)
    return [json.loads(line) for line in output.splitlines()]


def convert_case(case: Path, vehicles: str, scratch: Path) -> tuple[Path, float]:
    """Return a case's instance, and the seconds that stand for one unit of the published objective."""
    path = (scratch / case.name).with_suffix(".json")
    command = [sys.executable, DATA.parent / "tools" / "published_case.py", case, vehicles, path]
    return path, float(subprocess.check_output(command, text=True).split()[-1])


def convert_published(scratch: Path, *prefixes: str) -> dict[Path, float]:
    """Convert the published cases, and return each one's best known value in our unit."""
    best_s = {}
    for row in csv.DictReader((PUBLISHED / "best.csv").read_text().splitlines()):
        if row["file"].startswith(prefixes):
            path, divisor = convert_case(PUBLISHED / row["file"], row["vehicles"], scratch)
            best_s[path] = float(row["best"]) * divisor
    return best_s


def show(*cells: object, header: bool = False) -> None:
    print(f"| {' | '.join(map(str, cells))} |" + f"\n|{'---|' * len(cells)}" * header, flush=True)


def excess_cells(values: list[float | None], best: dict[Path, float]) -> list[str]:
    """Return table cells for the mean and the worst excess over the best known values."""
    shares = {path.stem: value / best[path] - 1 for path, value in zip(best, values, strict=True) if value}
    worst = max(shares, key=shares.get)
    missing = f" ({len(best) - len(shares)} with no plan)" if len(shares) < len(best) else ""
    return [f"{mean(shares.values()):.2%}{missing}", f"{shares[worst]:.2%} ({worst})"]


def show_against_best(best_s: dict[Path, float]) -> None:
    show("", "Mean above the best known", "Worst", "With a bound", "Proven best", "Gave up early", header=True)
    for name, environment in versions().items():
        results = solve_jobs(environment, [(path, 0, SHORT_S) for path in best_s])
        counts = [sum(result["gap"] is not None for result in results)]
        counts += [sum(result["stopped_by"] == why for result in results) for why in ("proof", "effort")]
        show(
            name,
            *excess_cells([result["value_s"] for result in results], best_s),
            *(f"{count} of {len(results)}" for count in counts),
        )


def cumulative(scratch: Path) -> None:
    """The published cases that minimise the sum of arrival times."""
    show_against_best(convert_published(scratch, "A-", "CMT"))


def proofs(scratch: Path) -> None:
    """How many of the smaller cumulative cases are proven within the gap."""
    paths = list(convert_published(scratch, "A-"))
    results = solve_jobs(versions()["now"], [(path, PROOF_GAP, PROOF_S) for path in paths])
    proven = sum(result["gap"] is not None and result["gap"] <= PROOF_GAP for result in results)
    slowest_s = max(result["seconds"] for result in results)
    print(f"{proven} of {len(paths)} proven within {PROOF_GAP:.0%}; the slowest took {slowest_s:.1f} s")


def pyvrp_distance(path: Path) -> float:
    """Return the better of PyVRP's distances from two seeds, run side by side."""
    commands = [[os.environ["PYVRP_PYTHON"], HERE / "exact_pyvrp.py", path, str(SHORT_S), seed] for seed in "01"]
    return min(map(float, ThreadPoolExecutor(2).map(subprocess.check_output, commands)))


def solomon(scratch: Path) -> None:
    """Solomon's R1 cases, with time windows."""
    best_s = convert_published(scratch, "R1")
    show_against_best(best_s)
    if "PYVRP_PYTHON" in os.environ:
        rows = csv.DictReader((PUBLISHED / "best.csv").read_text().splitlines())
        best = {PUBLISHED / row["file"]: float(row["best"]) for row in rows if row["file"].startswith("R1")}
        show("PyVRP, the better of two seeds", *excess_cells([pyvrp_distance(path) for path in best], best), "", "", "")


def windows(scratch: Path) -> None:
    """Simulated cases like Solomon's. They have no published values, so the better solver's counts as the best."""
    if "PYVRP_PYTHON" not in os.environ:
        print("Skipped: PYVRP_PYTHON is not set.")
        return
    ours, theirs = {}, {}
    for seed in FRESH_SEEDS:
        (case := scratch / f"S{seed}.txt").write_text(solomon_like(seed))
        path, divisor = convert_case(case, "25", scratch)
        ours[case] = round(solve_jobs({}, [(path, 0, SHORT_S)])[0]["value_s"] / divisor, 1)
        theirs[case] = pyvrp_distance(case)
    best = {case: min(ours[case], theirs[case]) for case in ours}
    show("", "Mean above the better of the two", "Worst", "Better on", header=True)
    for name, values, rivals in (("now", ours, theirs), ("PyVRP, the better of two seeds", theirs, ours)):
        show(
            name,
            *excess_cells(list(values.values()), best),
            f"{sum(values[case] < rivals[case] for case in values)} of {len(values)}",
        )


def describe_result(result: dict) -> str:
    gap = "no bound" if result["gap"] is None else f"{result['gap']:.2%}"
    return f"{result['value_s']:,.0f}, {gap}, {result['seconds']:.3g} s"


def show_side_by_side(jobs: list[tuple[Path, float, float]]) -> None:
    show("Case", "Gap asked", *(f"{name}: value, gap, time" for name in versions()), "Peak MB", header=True)
    for (path, gap, _), *results in zip(
        jobs, *(solve_jobs(environment, jobs) for environment in versions().values()), strict=True
    ):
        show(path.stem, f"{100 * gap:g}%", *map(describe_result, results), f"{results[-1]['peak_mb']:.0f}")


def feeders(scratch: Path) -> None:
    """Feeder instances, on real roads and simulated."""
    for name in FEEDERS.keys() & CASES.keys():
        write_instance(simulated_instance(name), scratch / f"{name}.json")
    show_side_by_side(
        [((scratch if name in CASES else INSTANCES) / f"{name}.json", *limits) for name, limits in FEEDERS.items()]
    )


def seeds(_: Path) -> None:
    """The two cases whose results vary most with the solver's seed."""
    for name in ("porto-day-1000", "porto-tight-200"):
        job = INSTANCES / f"{name}.json", *FEEDERS[name]
        show(name, *(describe_result(solve_jobs({}, [job], seed)[0]) for seed in FRESH_SEEDS[:6]))


def redrawn(scratch: Path) -> None:
    """Simulated feeder instances, drawn with seeds that the solver was not tuned on."""
    jobs = []
    for (name, limits), seed in product(REDRAWN.items(), FRESH_SEEDS[:2]):
        write_instance(simulated_instance(name, seed), path := scratch / f"{name}, draw {seed}.json")
        jobs.append((path, *limits))
    show_side_by_side(jobs)


if __name__ == "__main__":
    run_parts({part.__name__: part for part in (cumulative, proofs, solomon, feeders, seeds, redrawn, windows)})
