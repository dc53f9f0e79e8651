"""Buses that meet the chosen trains against buses that ignore them: the paper's Fig. 6 and 7."""

from collections.abc import Iterator
from pathlib import Path

from railfeeder.io.sheets import write_records
from railfeeder.paper.experiments.shared import (
    Row,
    finished,
    grouped_bars,
    minutes,
    three_fleets,
    two_charts,
)
from railfeeder.problem.figures import rider_times
from railfeeder.problem.instance import Instance
from railfeeder.solvers import solve

_COLUMNS = (
    "buses",
    "model",
    "runs",
    "riders",
    "ride_min",
    "wait_min",
    "total_min",
    "missed_train",
    "no_later_train",
    "note",
)
_GAP = 0.001


def synchronisation(instance: Instance, folder: Path, *, seconds: float, seed: int, workers: int | None) -> None:
    rows = [row for sized in three_fleets(instance) for row in _compare(sized, seconds, seed, workers)]
    write_records(folder / "synchronisation.csv", _COLUMNS, rows)
    with two_charts(folder / "synchronisation.png", "Meeting the chosen train, against ignoring it") as (times, missed):
        positions = grouped_bars(times, rows, group="buses", series="model", value="total_min")
        waits, rides = ([row.get(key, 0) for row in rows] for key in ("wait_min", "ride_min"))
        style = {"facecolor": "#ffffff88", "edgecolor": "0.35", "linewidth": 0, "hatch": "///"}
        times.bar(positions, waits, 0.8 / 3 * 0.92, bottom=rides, label="waiting on the platform", **style)
        times.set_ylabel("Riding and waiting, rider-minutes")
        grouped_bars(missed, rows, group="buses", series="model", value="missed_train")
        missed.set_ylabel("Riders who miss their train")
        missed.yaxis.get_major_locator().set_params(integer=True)


def _compare(instance: Instance, seconds: float, seed: int, workers: int | None) -> Iterator[Row]:
    from railfeeder.paper.unsynchronised import solve_unsynchronised  # Imported late: it loads numba.

    buses = instance.fleet.vehicles
    plan = finished(solve(instance, seconds=seconds, gap=_GAP, seed=seed, workers=workers))
    if plan.found:
        times = [
            (time.demand, time.ride_s, instance.deadline_s(instance.demand_by_id[time.demand].train) - time.wait_s)
            for time in rider_times(instance, plan)
        ]
        note = "The time limit cut the search short." if plan.stopped_by == "time_limit" else ""
        yield {"buses": buses, "model": "synchronised", "runs": len(plan.runs), **totals(instance, times), "note": note}
    else:
        yield {"buses": buses, "model": "synchronised", "note": plan.why}
    runs = solve_unsynchronised(instance, plan, seconds=seconds, seed=seed) if plan.found else None
    for schedule in ("earliest", "latest"):
        row = {"buses": buses, "model": f"unsynchronised, {schedule}"}
        if runs is None:
            yield {**row, "note": "No runs were found." if plan.found else "There is no plan to compare with."}
            continue
        times = [
            (name, ride_s, run.earliest_arrive_s if schedule == "earliest" else run.latest_arrive_s)
            for run in runs
            for name, ride_s in zip(run.demand, run.rides_s, strict=True)
        ]
        note = "The same riders and at most as many runs, each with a bus of its own." if instance.rules.reuse else ""
        yield {**row, "runs": len(runs), **totals(instance, times), "note": note}


def totals(instance: Instance, times: list[tuple[str, int, int]]) -> Row:
    """Sum over parties, each given as its id, ride and arrival.

    A party waits for its own train, or if too late for the next at its station. With none left it adds no wait.
    """
    deadlines_s: dict[str, list[int]] = {}
    for train in instance.trains:
        deadlines_s.setdefault(train.station, []).append(instance.deadline_s(train.id))
    riders = ride_s = wait_s = missed = stranded = 0
    for name, own_ride_s, arrive_s in times:
        point = instance.demand_by_id[name]
        own_s = instance.deadline_s(point.train)
        later_s = [
            due_s for due_s in deadlines_s[instance.train_by_id[point.train].station] if due_s >= max(own_s, arrive_s)
        ]
        riders += point.riders
        ride_s += point.riders * own_ride_s
        wait_s += point.riders * (min(later_s, default=arrive_s) - arrive_s)
        if arrive_s > own_s:
            missed += point.riders
        if not later_s:
            stranded += point.riders
    figures = {"ride_min": minutes(ride_s), "wait_min": minutes(wait_s), "total_min": minutes(ride_s + wait_s)}
    return {"riders": riders, **figures, "missed_train": missed, "no_later_train": stranded}
