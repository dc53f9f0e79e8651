"""`exact` beside release 1 and PyVRP, as Markdown tables: `python benchmarks/exact.py [PART ...]`.

The parts are cumulative, proofs, solomon and feeders. Set PYVRP_PYTHON to an interpreter that has PyVRP and vrplib.
"""

import csv
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import mean

from measure import DATA, run_parts, versions
from solvers_cases import CASES, simulated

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


def solved(environment: dict[str, str], jobs: list[tuple[Path, float, float]]) -> list[dict]:
    """Solve each instance to a gap within a time limit."""
    request = json.dumps([str(INSTANCES / "newport-100.json"), [(str(path), *rest) for path, *rest in jobs]])
    command = [sys.executable, HERE / "exact_worker.py"]
    output = subprocess.check_output(command, input=request, env=os.environ | environment, text=True)
    return [json.loads(line) for line in output.splitlines()]


def published(scratch: Path, *prefixes: str) -> dict[Path, float]:
    """Convert the published cases, and return each one's best known value in our unit."""
    best_s = {}
    for row in csv.DictReader((PUBLISHED / "best.csv").read_text().splitlines()):
        if row["file"].startswith(prefixes):
            path = (scratch / row["file"]).with_suffix(".json")
            command = [DATA.parent / "tools" / "published_case.py", PUBLISHED / row["file"], row["vehicles"], path]
            divisor = subprocess.check_output([sys.executable, *command], text=True).split()[-1]
            best_s[path] = float(row["best"]) * float(divisor)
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


def solomon(scratch: Path) -> None:
    best_s = published(scratch, "R1")
    against_best(best_s)
    if python := os.environ.get("PYVRP_PYTHON"):
        rows = csv.DictReader((PUBLISHED / "best.csv").read_text().splitlines())
        best = {PUBLISHED / row["file"]: float(row["best"]) for row in rows if row["file"].startswith("R1")}

        def better_of_two(path: Path) -> float:
            commands = [[python, HERE / "exact_pyvrp.py", path, str(SHORT_S), seed] for seed in "01"]
            return min(map(float, ThreadPoolExecutor(2).map(subprocess.check_output, commands)))

        show("PyVRP, the better of two seeds", *above([better_of_two(path) for path in best], best), "", "", "")


def feeders(scratch: Path) -> None:
    show("Case", "Gap asked", *(f"{name}: value, gap, time" for name in versions()), "Peak MB", header=True)
    for name in FEEDERS.keys() & CASES.keys():
        write_instance(simulated(name), scratch / f"{name}.json")
    jobs = [((scratch if name in CASES else INSTANCES) / f"{name}.json", *own) for name, own in FEEDERS.items()]
    for name, *results in zip(FEEDERS, *(solved(own, jobs) for own in versions().values()), strict=True):
        gaps = ["no bound" if own["gap"] is None else f"{own['gap']:.2%}" for own in results]
        cells = [
            f"{own['value_s']:,.0f}, {gap}, {own['seconds']:.3g} s" for own, gap in zip(results, gaps, strict=True)
        ]
        show(name, f"{100 * FEEDERS[name][0]:g}%", *cells, f"{results[-1]['peak_mb']:.0f}")


if __name__ == "__main__":
    run_parts({"cumulative": cumulative, "proofs": proofs, "solomon": solomon, "feeders": feeders})
