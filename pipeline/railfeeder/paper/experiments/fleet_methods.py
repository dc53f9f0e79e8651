"""Three fleets by three methods: the paper's Table 5."""

import time
from pathlib import Path

from railfeeder.common.errors import InputError
from railfeeder.io.sheets import write_records
from railfeeder.paper.experiments.instances import three_fleets
from railfeeder.paper.experiments.results import ResultRow, grouped_bars, minutes, two_charts, unless_interrupted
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
    rows = [
        _solve_to_row(sized, method, seconds, seed, workers) for sized in three_fleets(instance) for method in _METHODS
    ]
    write_records(folder / "fleet-methods.csv", _COLUMNS, rows)
    title = "Three fleets by three methods (a dash: no result)"
    with two_charts(folder / "fleet-methods.png", title) as (value_axis, time_axis):
        grouped_bars(value_axis, rows, group="buses", series="method", value="objective_min")
        value_axis.set_ylabel("Objective, minutes")
        time_axis.set_yscale("symlog", linthresh=0.01)
        grouped_bars(time_axis, rows, group="buses", series="method", value="solve_s", label="{:.3g}")
        time_axis.set_ylabel(f"Seconds to solve, of {seconds:g} allowed")


def _warm_up(instance: Instance) -> None:
    """Solve one point, so that compiling is in no method's time."""
    one_point = instance.model_copy(
        update={"demand": instance.demand[:1], "rules": instance.rules.model_copy(update={"use_all_vehicles": False})}
    )
    for method in ("ga", "exact"):
        unless_interrupted(solve(one_point, method=method, workers=1))


def _solve_to_row(instance: Instance, method: str, seconds: float, seed: int, workers: int | None) -> ResultRow:
    row: ResultRow = {"buses": instance.fleet.vehicles, "method": method}
    started = time.perf_counter()
    try:
        plan = unless_interrupted(solve(instance, method=method, seconds=seconds, seed=seed, workers=workers))
    except InputError as error:
        return {**row, "status": "does not apply", "note": str(error)}
    row.update(
        status=plan.status, solve_s=round(time.perf_counter() - started, 3), lower_bound_min=minutes(plan.lower_bound_s)
    )
    if not plan.found:
        return {**row, "note": plan.why}
    parties = rider_times(instance, plan)
    return {
        **row,
        "objective_min": minutes(plan.objective_s),
        "ride_min": minutes(sum(party.riders * party.ride_s for party in parties)),
        "wait_min": minutes(sum(party.riders * party.wait_s for party in parties)),
        "route_km": round(sum(run_distance_m(instance, run) for run in plan.runs) / 1000, 1),
        "route_min": minutes(sum(run_driving_s(instance, run) for run in plan.runs)),
        "riders_unserved": sum(instance.demand_by_id[left.demand].riders for left in plan.unserved),
        "note": "The time limit cut the search short." if plan.stopped_by == "time_limit" else "",
    }
