"""The whole day's solver beside release 2 and PyVRP, as Markdown tables: `python benchmarks/days.py [PART ...]`.

The parts are published, school and porto, whose riders are simulated. Set PYVRP_PYTHON to an interpreter with PyVRP.
"""

import csv
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from exact import HERE, show, solve_jobs
from measure import DATA, RAILFEEDER, measure, release_2, run_parts, versions

PUBLISHED = DATA / "published-days"
PORTO_BEST_S, PORTO_SECONDS = 4_288_224, 60
"""The best value that release 2 found for its own instance of the Porto day."""


class Case(NamedTuple):
    """A published case. `unit_s` is what stands for one unit of its objective."""

    source: Path
    instance: Path
    best: float
    seconds: float
    unit_s: float


def convert(scratch: Path, *, school: bool) -> list[Case]:
    cases = []
    for row in csv.DictReader((PUBLISHED / "best.csv").read_text().splitlines()):
        if (row["kind"] == "school") == school:
            source, instance = PUBLISHED / row["case"], (scratch / row["case"]).with_suffix(".json")
            command = [
                sys.executable,
                DATA.parent / "tools/published_day.py",
                source,
                instance,
                *row["ride_cap_s"].split(),
            ]
            unit_s = float(subprocess.check_output(command, text=True).split()[-1])
            cases.append(Case(source, instance, float(row["best"]), float(row["seconds"]), unit_s))
    return cases


def solve_cases(cases: list[Case]) -> dict[str, list[dict]]:
    jobs = [(case.instance, 0, case.seconds) for case in cases]
    return {name: solve_jobs(environment, jobs) for name, environment in versions().items()}


def pyvrp_cost(case: Case) -> float:
    command = [os.environ["PYVRP_PYTHON"], HERE / "days_pyvrp.py", case.source, str(case.seconds)]
    return float(subprocess.check_output(command))


def published(scratch: Path) -> None:
    """Vehicle types, a choice of stop, and both ways: the distance above the best known value."""
    cases = convert(scratch, school=False)
    results = solve_cases(cases)
    costs = {
        name: [(result["value_s"] or float("inf")) / case.unit_s for case, result in zip(cases, found, strict=True)]
        for name, found in results.items()
    }
    if "PYVRP_PYTHON" in os.environ:
        costs["PyVRP, one core"] = list(ThreadPoolExecutor(2).map(pyvrp_cost, cases))
    excess = [[cost / case.best - 1 for case, cost in zip(cases, found, strict=True)] for found in costs.values()]
    show("Case", "Seconds", *costs, "Proven within", header=True)
    for case, result, *shares in zip(cases, results["now"], *excess, strict=True):
        gap = "no bound" if result["gap"] is None else f"{result['gap']:.1%}"
        show(case.instance.stem, f"{case.seconds:g}", *(f"{share:+.2%}" for share in shares), gap)
    show("Mean", "", *(f"{mean(shares):+.2%}" for shares in excess), "")


def school(scratch: Path) -> None:
    """The number of buses."""
    cases = convert(scratch, school=True)
    results = solve_cases(cases)
    show("Case", "Seconds", "Published", *results, header=True)
    for case, *found in zip(cases, *results.values(), strict=True):
        buses = (result["buses"] if result["value_s"] else "no plan" for result in found)
        show(case.instance.stem, f"{case.seconds:g}", f"{case.best:g}", *buses)


def porto(scratch: Path) -> None:
    """The plan in hand as time passes, on the instance that release 2 writes."""
    config = DATA.parent / "days/porto/config.yaml"
    measure(
        *RAILFEEDER,
        "run",
        config,
        "--output",
        scratch,
        "--",
        "--until",
        "instance",
        environment=release_2(),
    )
    times_s = (3, 5, 15, 30, 45, PORTO_SECONDS)
    show("Above the best known", *(f"At {time_s} s" for time_s in times_s), "Proven within", header=True)
    for name, environment in versions().items():
        (result,) = solve_jobs(environment, [(scratch / "instance.json", 0, PORTO_SECONDS)])
        held_s = [[value_s for at_s, value_s in result["values"] if value_s and at_s <= time_s] for time_s in times_s]
        shares = (f"{min(values_s) / PORTO_BEST_S - 1:+.1%}" if values_s else "no plan" for values_s in held_s)
        show(name, *shares, f"{result['gap']:.1%}")


if __name__ == "__main__":
    run_parts({part.__name__: part for part in (published, school, porto)})
