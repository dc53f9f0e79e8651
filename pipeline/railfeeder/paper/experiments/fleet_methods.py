"""Three fleets by three methods: the paper's Table 5."""

import time
from pathlib import Path

from railfeeder.common.errors import InputError
from railfeeder.io.sheets import write_records
from railfeeder.paper.experiments.shared import (
    Row,
    finished,
    grouped_bars,
    minutes,
    three_fleets,
    two_charts,
)
from railfeeder.problem.figures import rider_times, run_distance_m, run_driving_s
from railfeeder.problem.instance import Instance
from railfeeder.solvers import solve

_METHODS = ("mip", "ga", "exact")
_COLUMNS = (
    *("buses", "method", "status", "objective_min", "lower_bound_min", "solve_s"),
    *("ride_min", "wait_min", "route_km", "route_min", "riders_unserved", "note"),
)


def fleet_methods(instance: Instance, folder: Path, *, seconds: float, seed: int, workers: int | None) -> None:
    """Solve each fleet by the paper's MIP, its GA and the exact method, and compare their values and times."""
    _warm_up(instance)
    rows = [_row(sized, method, seconds, seed, workers) for sized in three_fleets(instance) for method in _METHODS]
    write_records(folder / "fleet-methods.csv", _COLUMNS, rows)
    with two_charts(folder / "fleet-methods.png", "Three fleets by three methods (a dash: no result)") as (
        value,
        clock,
    ):
        grouped_bars(value, rows, group="buses", series="method", value="objective_min")
        value.set_ylabel("Objective, minutes")
        clock.set_yscale("symlog", linthresh=0.01)
        grouped_bars(clock, rows, group="buses", series="method", value="solve_s", label="{:.3g}")
        clock.set_ylabel(f"Seconds to solve, of {seconds:g} allowed")


def _warm_up(instance: Instance) -> None:
    """Solve one point, so that compiling is in no method's time."""
    one = instance.model_copy(
        update={"demand": instance.demand[:1], "rules": instance.rules.model_copy(update={"use_all_vehicles": False})}
    )
    for method in ("ga", "exact"):
        finished(solve(one, method=method, workers=1))


def _row(instance: Instance, method: str, seconds: float, seed: int, workers: int | None) -> Row:
    row: Row = {"buses": instance.fleet.vehicles, "method": method}
    started = time.perf_counter()
    try:
        plan = finished(solve(instance, method=method, seconds=seconds, seed=seed, workers=workers))
    except InputError as error:
        return {**row, "status": "does not apply", "note": str(error)}
    row.update(
        status=plan.status, solve_s=round(time.perf_counter() - started, 3), lower_bound_min=minutes(plan.lower_bound_s)
    )
    if not plan.found:
        return {**row, "note": plan.why}
    times = rider_times(instance, plan)
    return {
        **row,
        "objective_min": minutes(plan.objective_s),
        "ride_min": minutes(sum(time.riders * time.ride_s for time in times)),
        "wait_min": minutes(sum(time.riders * time.wait_s for time in times)),
        "route_km": round(sum(run_distance_m(instance, run) for run in plan.runs) / 1000, 1),
        "route_min": minutes(sum(run_driving_s(instance, run) for run in plan.runs)),
        "riders_unserved": sum(instance.demand_by_id[left.demand].riders for left in plan.unserved),
        "note": "The time limit cut the search short." if plan.stopped_by == "time_limit" else "",
    }
