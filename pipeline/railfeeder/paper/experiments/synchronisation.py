"""Buses that meet the chosen trains against buses that ignore them: the paper's Fig. 6 and 7."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from railfeeder.io.sheets import write_records
from railfeeder.paper.experiments.instances import three_fleets
from railfeeder.paper.experiments.results import (
    ResultRow,
    bar_width,
    grouped_bars,
    minutes,
    two_charts,
    unless_interrupted,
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


class PartyRide(NamedTuple):
    """How long a party rides, and when it reaches the station."""

    demand: str
    ride_s: int
    arrive_s: int


def synchronisation(instance: Instance, folder: Path, *, seconds: float, seed: int, workers: int | None) -> None:
    """For three fleets, compare the best plan's riding and waiting with those of runs that ignore the trains."""
    rows = [row for sized in three_fleets(instance) for row in _compare(sized, seconds, seed, workers)]
    write_records(folder / "synchronisation.csv", _COLUMNS, rows)
    title = "Meeting the chosen train, against ignoring it"
    with two_charts(folder / "synchronisation.png", title) as (time_axis, missed_axis):
        positions = grouped_bars(time_axis, rows, group="buses", series="model", value="total_min")
        waits_min = [row.get("wait_min", 0) for row in rows]
        rides_min = [row.get("ride_min", 0) for row in rows]
        hatching = {"facecolor": "#ffffff88", "edgecolor": "0.35", "linewidth": 0, "hatch": "///"}
        time_axis.bar(positions, waits_min, bar_width(3), bottom=rides_min, label="waiting on the platform", **hatching)
        time_axis.set_ylabel("Riding and waiting, rider-minutes")
        grouped_bars(missed_axis, rows, group="buses", series="model", value="missed_train")
        missed_axis.set_ylabel("Riders who miss their train")
        missed_axis.yaxis.get_major_locator().set_params(integer=True)


def _compare(instance: Instance, seconds: float, seed: int, workers: int | None) -> Iterator[ResultRow]:
    """Yield the row of the synchronised plan, then those of the earliest and latest unsynchronised schedules."""
    from railfeeder.paper.unsynchronised import solve_unsynchronised  # Imported late: it loads numba.

    buses = instance.fleet.vehicles
    plan = unless_interrupted(solve(instance, seconds=seconds, gap=_GAP, seed=seed, workers=workers))
    if plan.found:
        rides = []
        for party in rider_times(instance, plan):
            deadline_s = instance.deadline_s(instance.demand_by_id[party.demand].train)
            rides.append(PartyRide(party.demand, party.ride_s, deadline_s - party.wait_s))
        note = "The time limit cut the search short." if plan.stopped_by == "time_limit" else ""
        yield {
            "buses": buses,
            "model": "synchronised",
            "runs": len(plan.runs),
            **sum_rides(instance, rides),
            "note": note,
        }
    else:
        yield {"buses": buses, "model": "synchronised", "note": plan.why}
    runs = solve_unsynchronised(instance, plan, seconds=seconds, seed=seed) if plan.found else None
    for schedule in ("earliest", "latest"):
        row = {"buses": buses, "model": f"unsynchronised, {schedule}"}
        if runs is None:
            yield {**row, "note": "No runs were found." if plan.found else "There is no plan to compare with."}
            continue
        rides = [
            PartyRide(demand, ride_s, run.earliest_arrive_s if schedule == "earliest" else run.latest_arrive_s)
            for run in runs
            for demand, ride_s in zip(run.demand, run.rides_s, strict=True)
        ]
        note = "The same riders and at most as many runs, each with a bus of its own." if instance.rules.reuse else ""
        yield {**row, "runs": len(runs), **sum_rides(instance, rides), "note": note}


def sum_rides(instance: Instance, rides: list[PartyRide]) -> ResultRow:
    """Total the riding, the waiting and the missed trains over all riders.

    A party waits for its chosen train or, if it is too late, for the next at its station. With no later train it adds
    no wait.
    """
    deadlines_s: dict[str, list[int]] = {}
    for train in instance.trains:
        deadlines_s.setdefault(train.station, []).append(instance.deadline_s(train.id))
    riders = riding_s = waiting_s = missed = stranded = 0
    for demand, ride_s, arrive_s in rides:
        point = instance.demand_by_id[demand]
        chosen_s, station = instance.deadline_s(point.train), instance.train_by_id[point.train].station
        catchable_s = [deadline_s for deadline_s in deadlines_s[station] if deadline_s >= max(chosen_s, arrive_s)]
        riders += point.riders
        riding_s += point.riders * ride_s
        if catchable_s:
            waiting_s += point.riders * (min(catchable_s) - arrive_s)
        else:
            stranded += point.riders
        if arrive_s > chosen_s:
            missed += point.riders
    return {
        "riders": riders,
        "ride_min": minutes(riding_s),
        "wait_min": minutes(waiting_s),
        "total_min": minutes(riding_s + waiting_s),
        "missed_train": missed,
        "no_later_train": stranded,
    }
