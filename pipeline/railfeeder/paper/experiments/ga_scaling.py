"""A population for each train against one for all, as the demand grows: the paper's Table 6."""

from pathlib import Path
from statistics import mean

from railfeeder.common.errors import InputError
from railfeeder.common.words import counted
from railfeeder.io.sheets import write_records
from railfeeder.paper.experiments.instances import resample_demand
from railfeeder.paper.experiments.results import ResultRow, grouped_bars, minutes, two_charts, unless_interrupted
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Plan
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
    """Run `ga` and `standard-ga` without local search, as the paper does, on points drawn from the instance."""
    if not instance.demand:
        raise InputError("The study 'ga-scaling' draws on the instance's demand, and it has none. Add demand.")
    rows = []
    for size in sizes:
        sized = resample_demand(instance, size, seed)
        plans = {
            method: _solve_each_seed(sized, method, seconds, range(seed, seed + seeds), workers)
            for method in ("ga", "standard-ga")
        }
        ga_values_s = _values_s(plans["ga"])
        best_s = min(ga_values_s + _values_s(plans["standard-ga"]), default=0)
        for method, method_plans in plans.items():
            row = {
                "points": len(sized.demand),
                "buses": sized.fleet.vehicles,
                "method": method,
                **_summarise(method_plans),
            }
            values_s = _values_s(method_plans)
            if values_s and best_s:
                row["mean_above_best_pct"] = _percent_above(mean(values_s), best_s)
                if ga_values_s:
                    row["mean_above_ga_pct"] = _percent_above(mean(values_s), mean(ga_values_s))
            if size > len(instance.demand):
                row["note"] = f"{row['note']} Simulated: the instance's demand points are repeated.".strip()
            rows.append(row)
    write_records(folder / "ga-scaling.csv", _COLUMNS, rows)
    title = f"A population for each train (ga) against one for all (standard-ga), over {seeds} seeds"
    with two_charts(folder / "ga-scaling.png", title) as (value_axis, generation_axis):
        grouped_bars(value_axis, rows, group="points", series="method", value="mean_above_best_pct", label="{:.1f}")
        value_axis.set_ylabel("Mean objective above the best found, %")
        grouped_bars(generation_axis, rows, group="points", series="method", value="generations_to_converge")
        generation_axis.set_ylabel("Mean generation of the last improvement")


def _solve_each_seed(instance: Instance, method: str, seconds: float, seeds: range, workers: int | None) -> list[Plan]:
    settings = GaSettings(local_search=False)
    return [
        unless_interrupted(solve(instance, method=method, seconds=seconds, seed=seed, workers=workers, ga=settings))
        for seed in seeds
    ]


def _values_s(plans: list[Plan]) -> list[float]:
    return [plan.objective_s for plan in plans if plan.objective_s is not None]


def _percent_above(value_s: float, reference_s: float) -> float:
    return round(100 * (value_s / reference_s - 1), 2)


def _summarise(plans: list[Plan]) -> ResultRow:
    values_s = _values_s(plans)
    generations = [plan.converged_generation for plan in plans if plan.converged_generation is not None]
    cut_short = sum(plan.stopped_by == "time_limit" for plan in plans)
    note = f"The time limit cut the search short for {counted(cut_short, 'seed')}." if cut_short else ""
    if not values_s:
        note = f"No seed found a valid plan. {note}".strip()
    row: ResultRow = {"seeds": len(plans), "valid_plans": len(values_s), "note": note}
    if values_s:
        row.update(best_min=minutes(min(values_s)), mean_min=minutes(mean(values_s)), worst_min=minutes(max(values_s)))
    if generations:
        row["generations_to_converge"] = round(mean(generations))
    return row
