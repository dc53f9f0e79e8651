"""`exact` beside release 1 and PyVRP, as Markdown tables: `python benchmarks/exact.py [PART ...]`.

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
from solvers_cases import CASES, simulated, solomon_like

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


def solved(environment: dict[str, str], jobs: list[tuple[Path, float, float]], seed: int = 0) -> list[dict]:
    """Solve each instance to a gap within a time limit."""
    request = json.dumps([str(INSTANCES / "newport-100.json"), [(str(path), *rest, seed) for path, *rest in jobs]])
    command = [sys.executable, HERE / "exact_worker.py"]
    output = subprocess.check_output(command, input=request, env=os.environ | environment, text=True)
    return [json.loads(line) for line in output.splitlines()]


def converted(case: Path, vehicles: str, scratch: Path) -> tuple[Path, float]:
    """Return a case's instance, and how many of our units make one of its own."""
    path = (scratch / case.name).with_suffix(".json")
    command = [sys.executable, DATA.parent / "tools" / "published_case.py", case, vehicles, path]
    return path, float(subprocess.check_output(command, text=True).split()[-1])


def published(scratch: Path, *prefixes: str) -> dict[Path, float]:
    """Convert the published cases, and return each one's best known value in our unit."""
    best_s = {}
    for row in csv.DictReader((PUBLISHED / "best.csv").read_text().splitlines()):
        if row["file"].startswith(prefixes):
            path, divisor = converted(PUBLISHED / row["file"], row["vehicles"], scratch)
            best_s[path] = float(row["best"]) * divisor
    return best_s


def show(*cells: object, header: bool = False) -> None:
    print(f"| {' | '.join(map(str, cells))} |" + f"\n|{'---|' * len(cells)}" * header, flush=True)


def above(values: list[float | None], best: dict[Path, float]) -> list[str]:
    shares = {path.stem: value / best[path] - 1 for path, value in zip(best, values, strict=True) if value}
    worst = max(shares, key=shares.get)
    missing = f" ({len(best) - len(shares)} with no plan)" if len(shares) < len(best) else ""
    return [f"{mean(shares.values()):.2%}{missing}", f"{shares[worst]:.2%} ({worst})"]


def against_best(best_s: dict[Path, float]) -> None:
    show("", "Mean above the best known", "Worst", "With a bound", "Proven best", "Gave up early", header=True)
    for name, environment in versions().items():
        results = solved(environment, [(path, 0, SHORT_S) for path in best_s])
        counts = [sum(own["gap"] is not None for own in results)]
        counts += [sum(own["stopped_by"] == why for own in results) for why in ("proof", "effort")]
        show(name, *above([own["value_s"] for own in results], best_s), *(f"{own} of {len(results)}" for own in counts))


def cumulative(scratch: Path) -> None:
    against_best(published(scratch, "A-", "CMT"))


def proofs(scratch: Path) -> None:
    paths = list(published(scratch, "A-"))
    results = solved(versions()["now"], [(path, PROOF_GAP, PROOF_S) for path in paths])
    proven = sum(own["gap"] is not None and own["gap"] <= PROOF_GAP for own in results)
    slowest_s = max(own["seconds"] for own in results)
    print(f"{proven} of {len(paths)} proven within {PROOF_GAP:.0%}; the slowest took {slowest_s:.1f} s")


def better_of_two(path: Path) -> float:
    """Return PyVRP's distance, with a seed on each core."""
    commands = [[os.environ["PYVRP_PYTHON"], HERE / "exact_pyvrp.py", path, str(SHORT_S), seed] for seed in "01"]
    return min(map(float, ThreadPoolExecutor(2).map(subprocess.check_output, commands)))


def solomon(scratch: Path) -> None:
    best_s = published(scratch, "R1")
    against_best(best_s)
    if "PYVRP_PYTHON" in os.environ:
        rows = csv.DictReader((PUBLISHED / "best.csv").read_text().splitlines())
        best = {PUBLISHED / row["file"]: float(row["best"]) for row in rows if row["file"].startswith("R1")}
        show("PyVRP, the better of two seeds", *above([better_of_two(path) for path in best], best), "", "", "")


def windows(scratch: Path) -> None:
    """No best value is published for these, so the better of the two solvers' stands for it."""
    if "PYVRP_PYTHON" not in os.environ:
        print("Skipped: PYVRP_PYTHON is not set.")
        return
    ours, theirs = {}, {}
    for seed in FRESH_SEEDS:
        (case := scratch / f"S{seed}.txt").write_text(solomon_like(seed))
        path, divisor = converted(case, "25", scratch)
        ours[case] = round(solved({}, [(path, 0, SHORT_S)])[0]["value_s"] / divisor, 1)
        theirs[case] = better_of_two(case)
    best = {case: min(ours[case], theirs[case]) for case in ours}
    show("", "Mean above the better of the two", "Worst", "Better on", header=True)
    for name, own, other in (("now", ours, theirs), ("PyVRP, the better of two seeds", theirs, ours)):
        show(name, *above(list(own.values()), best), f"{sum(own[case] < other[case] for case in own)} of {len(own)}")


def described(result: dict) -> str:
    gap = "no bound" if result["gap"] is None else f"{result['gap']:.2%}"
    return f"{result['value_s']:,.0f}, {gap}, {result['seconds']:.3g} s"


def side_by_side(jobs: list[tuple[Path, float, float]]) -> None:
    show("Case", "Gap asked", *(f"{name}: value, gap, time" for name in versions()), "Peak MB", header=True)
    for (path, gap, _), *results in zip(jobs, *(solved(own, jobs) for own in versions().values()), strict=True):
        show(path.stem, f"{100 * gap:g}%", *map(described, results), f"{results[-1]['peak_mb']:.0f}")


def feeders(scratch: Path) -> None:
    for name in FEEDERS.keys() & CASES.keys():
        write_instance(simulated(name), scratch / f"{name}.json")
    side_by_side([((scratch if name in CASES else INSTANCES) / f"{name}.json", *own) for name, own in FEEDERS.items()])


def seeds(_: Path) -> None:
    """The two cases whose results vary most with the solver's seed."""
    for name in ("porto-day-1000", "porto-tight-200"):
        job = INSTANCES / f"{name}.json", *FEEDERS[name]
        show(name, *(described(solved({}, [job], seed)[0]) for seed in FRESH_SEEDS[:6]))


def redrawn(scratch: Path) -> None:
    jobs = []
    for (name, own), seed in product(REDRAWN.items(), FRESH_SEEDS[:2]):
        write_instance(simulated(name, seed), path := scratch / f"{name}, draw {seed}.json")
        jobs.append((path, *own))
    side_by_side(jobs)


if __name__ == "__main__":
    run_parts({part.__name__: part for part in (cumulative, proofs, solomon, feeders, seeds, redrawn, windows)})
