"""A population for each train against one for all, as the demand grows: the paper's Table 6."""

import math
import random
from pathlib import Path
from statistics import mean

from railfeeder.common.errors import InputError
from railfeeder.io.sheets import write_records
from railfeeder.paper.experiments.shared import (
    Row,
    finished,
    grouped_bars,
    minutes,
    two_charts,
    with_buses,
)
from railfeeder.problem.instance import Instance
from railfeeder.solvers import GaSettings, solve

_COLUMNS = (
    *("points", "buses", "method", "seeds", "valid_plans", "best_min", "mean_min", "worst_min"),
    *("generations_to_converge", "mean_above_ga_pct", "mean_above_best_pct", "note"),
)


def ga_scaling(
    instance: Instance,
    folder: Path,
    *,
    seconds: float,
    seed: int,
    workers: int | None,
    sizes: tuple[int, ...] = (50, 100, 200),
    seeds: int = 10,
) -> None:
    """Run both without local search, as the paper does, on demand drawn from the instance's own."""
    if not instance.demand:
        raise InputError("The study 'ga-scaling' draws on the instance's demand, and it has none. Add demand.")
    rows = []
    for size in sizes:
        sized = resampled(instance, size, seed)
        pair = [_row(sized, method, seconds, range(seed, seed + seeds), workers) for method in ("ga", "standard-ga")]
        best_s = min((value_s for _, values_s in pair for value_s in values_s), default=0)
        for row, values_s in pair:
            if values_s and pair[0][1] and best_s:
                row["mean_above_ga_pct"] = round(100 * (mean(values_s) / mean(pair[0][1]) - 1), 2)
            if values_s and best_s:
                row["mean_above_best_pct"] = round(100 * (mean(values_s) / best_s - 1), 2)
            if size > len(instance.demand):
                row["note"] += f" Simulated: the instance's {len(instance.demand)} points are repeated."
            rows.append({**row, "note": row["note"].strip()})
    write_records(folder / "ga-scaling.csv", _COLUMNS, rows)
    title = f"A population for each train (ga) against one for all (standard-ga), over {seeds} seeds"
    with two_charts(folder / "ga-scaling.png", title) as (value, generations):
        grouped_bars(value, rows, group="points", series="method", value="mean_above_best_pct", label="{:.1f}")
        value.set_ylabel("Mean objective above the best found, %")
        grouped_bars(generations, rows, group="points", series="method", value="generations_to_converge")
        generations.set_ylabel("Mean generation of the last improvement")


def resampled(instance: Instance, size: int, seed: int) -> Instance:
    """Draw this many points, each once before any is repeated, and scale the fleet with the riders."""
    points = random.Random(seed).sample(instance.demand, len(instance.demand))
    demand = [points[k % len(points)].model_copy(update={"id": f"P{k + 1}"}) for k in range(size)]
    share = sum(point.riders for point in demand) / sum(point.riders for point in points)
    buses = math.ceil(instance.fleet.vehicles * share)
    if not instance.rules.reuse:  # Trains cannot share a bus, so leave each enough for its own riders, and one spare.
        trains = {point.train for point in demand}
        riders = [sum(point.riders for point in demand if point.train == train) for train in trains]
        if size != len(points):
            buses = max(buses, sum(math.ceil(count / instance.fleet.seats) + 1 for count in riders))
    return with_buses(instance.model_copy(update={"demand": demand}), min(buses, size))


def _row(instance: Instance, method: str, seconds: float, seeds: range, workers: int | None) -> tuple[Row, list[float]]:
    settings = GaSettings(local_search=False)
    plans = [
        finished(solve(instance, method=method, seconds=seconds, seed=seed, workers=workers, ga=settings))
        for seed in seeds
    ]
    values_s = [plan.objective_s for plan in plans if plan.objective_s is not None]
    generations = [plan.converged_generation for plan in plans if plan.converged_generation is not None]
    cut = sum(1 for plan in plans if plan.stopped_by == "time_limit")
    row: Row = {"points": len(instance.demand), "buses": instance.fleet.vehicles, "method": method, "seeds": len(plans)}
    row.update(valid_plans=len(values_s), note=f"The time limit cut {cut} searches short." if cut else "")
    if values_s:
        row.update(best_min=minutes(min(values_s)), mean_min=minutes(mean(values_s)), worst_min=minutes(max(values_s)))
    if generations:
        row["generations_to_converge"] = round(mean(generations))
    return row, values_s
