"""The baseline of the paper's Section 5.2: buses that ignore the trains, and minimise riding alone."""

import math
import time
from dataclasses import dataclass

import numpy as np

from railfeeder.paper.riding_search import PENALTY_S, RunArrays, anneal_riding, time_rides
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Plan
from railfeeder.solvers.context import SolveContext, SolveResult
from railfeeder.solvers.model import Model

_LEAST_STEPS, _STEPS_A_POINT = 5_000, 400
# The temperature falls between these, in rider-seconds.
_HOT_S, _COLD_S = 150.0, 2.0


@dataclass(frozen=True)
class UnsynchronisedRun:
    """A run that meets no train. The parties in `demand` ride for `rides_s`, at any arrival between the two times."""

    station: str
    demand: tuple[str, ...]
    rides_s: tuple[int, ...]
    earliest_arrive_s: int
    latest_arrive_s: int


def solve_unsynchronised(
    instance: Instance, plan: Plan, *, seconds: float | None, seed: int
) -> list[UnsynchronisedRun] | None:
    """Carry a plan's riders on at most as many runs, without Eq. 14. Return None if no valid runs are found.

    Each run has a separate bus, which may start at a station if the instance reuses buses. The search anneals from the
    plan's runs, so it proves nothing, but with one travel matrix its riders ride no longer in all than the plan's.
    """
    if not plan.runs:
        return []
    model = Model(instance)
    station_ids = [instance.train_by_id[point.train].station for point in instance.demand]
    stations = np.array([instance.place_index[station_id] for station_id in station_ids], np.int64)
    data = model.arrays
    if instance.rules.reuse:
        data = data._replace(depots=np.union1d(data.depots, model.slots["station"]), rules=data.rules.copy())
        data.rules["use_all"] = False
    width = model.most_visits(np.arange(len(stations))) + 1
    current, trial, best = (_runs_of(instance, plan, width) for _ in range(3))
    context = SolveContext(model, deadline=time.monotonic() + (seconds or math.inf), gap=0, seed=seed, workers=1)
    temperatures_s = np.geomspace(_HOT_S, _COLD_S, _LEAST_STEPS + _STEPS_A_POINT * int(current.sizes.sum()))

    def anneal() -> SolveResult:
        anneal_riding(data, stations, current, trial, best, temperatures_s, context.random_seed(0), context.halt)
        return SolveResult(None, None, "effort")

    if context.run(anneal, None).stopped_by == "interrupt":
        raise KeyboardInterrupt
    context.join()
    if best.riding_s.sum() >= PENALTY_S:
        return None
    runs = []
    for points, size in zip(best.points, best.sizes.tolist(), strict=True):
        if size:
            rides_s = np.zeros(size, np.int64)
            earliest_s, latest_s = time_rides(data, stations, points, size, rides_s)
            demand = tuple(instance.demand[point].id for point in points[:size])
            runs.append(
                UnsynchronisedRun(
                    station_ids[points[0]], demand, tuple(rides_s.tolist()), int(earliest_s), int(latest_s)
                )
            )
    return runs


def _runs_of(instance: Instance, plan: Plan, width: int) -> RunArrays:
    point_index = {point.id: index for index, point in enumerate(instance.demand)}
    points = np.zeros((len(plan.runs), width), np.int64)
    for row, run in zip(points, plan.runs, strict=True):
        row[: len(run.pickups)] = [point_index[pickup.demand] for pickup in run.pickups]
    sizes = np.array([len(run.pickups) for run in plan.runs], np.int64)
    return RunArrays(points, sizes, np.zeros(len(plan.runs)))
