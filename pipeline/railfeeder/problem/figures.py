"""Figures that follow from a plan: riders' times, and the length of a run."""

from itertools import pairwise
from typing import NamedTuple

from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Plan, Run


class RiderTime(NamedTuple):
    """The times of each rider in one party. The wait is from the bus's arrival to the train's deadline."""

    demand: str
    riders: int
    ride_s: int
    wait_s: int


def rider_times(instance: Instance, plan: Plan) -> list[RiderTime]:
    """Return a row for each served demand point, in the order of the runs."""
    rows = []
    for run in plan.runs:
        for pickup in run.pickups:
            point = instance.demand_by_id[pickup.demand]
            wait_s = instance.deadline_s(point.train) - run.arrive_s
            rows.append(RiderTime(point.id, point.riders, run.arrive_s - pickup.time_s, wait_s))
    return rows


def run_places(instance: Instance, run: Run) -> list[str]:
    """Return the origin, the stop of each pickup and the station."""
    stops = [instance.demand_by_id[pickup.demand].stop for pickup in run.pickups]
    return [run.origin, *stops, instance.slot_by_id[run.slot].station]


def run_distance_m(instance: Instance, run: Run) -> int:
    """Return the distance driven, the empty first leg included."""
    return _along(instance, run, instance.travel(instance.slot_by_id[run.slot]).distance_m)


def run_driving_s(instance: Instance, run: Run) -> int:
    """Return the time in motion, the empty first leg included."""
    return _along(instance, run, instance.travel(instance.slot_by_id[run.slot]).time_s)


def _along(instance: Instance, run: Run, matrix: list[list[int]]) -> int:
    return sum(matrix[a][b] for a, b in pairwise(instance.place_index[name] for name in run_places(instance, run)))
