"""The baseline of the paper's Section 5.2: buses that ignore the trains, and minimise riding alone."""

import math
import time
from dataclasses import dataclass

import numpy as np

from railfeeder.paper.riding_search import BROKEN_S, FreeRuns, anneal_riding, ride_times
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Plan
from railfeeder.solvers.context import SolveContext, SolveResult
from railfeeder.solvers.model import Model

_LEAST_STEPS, _STEPS_A_POINT = 5_000, 400
# The temperature falls between these, in rider-seconds.
_HOT_S, _COLD_S = 150.0, 2.0


@dataclass(frozen=True)
class FreeRun:
    """A run that meets no train. Its riders ride for `rides_s` whenever between the two times it arrives."""

    station: str
    demand: tuple[str, ...]
    rides_s: tuple[int, ...]
    earliest_arrive_s: int
    latest_arrive_s: int


def solve_unsynchronised(instance: Instance, plan: Plan, *, seconds: float | None, seed: int) -> list[FreeRun] | None:
    """Carry a plan's riders on as many runs, without Eq. 14. None if no way is found.

    Each run has a bus of its own, which may start at a station if the instance reuses buses. The search anneals from
    the plan's own runs, so it proves nothing, but with one travel matrix its riders ride no longer than the plan's.
    """
    if not plan.runs:
        return []
    model, index = Model(instance), instance.place_index
    stations = np.array([index[instance.train_by_id[point.train].station] for point in instance.demand], np.int64)
    data = model.arrays
    if instance.rules.reuse:
        data = data._replace(depots=np.union1d(data.depots, model.slots["station"]), rules=data.rules.copy())
        data.rules["use_all"] = False
    count, width = len(plan.runs), model.most_visits(np.arange(len(stations))) + 1
    start, trial, best = (
        FreeRuns(np.zeros((count, width), np.int64), np.zeros(count, np.int64), np.zeros(count)) for _ in range(3)
    )
    points = {point.id: at for at, point in enumerate(instance.demand)}
    for at, run in enumerate(plan.runs):
        start.sizes[at] = len(run.pickups)
        start.points[at, : len(run.pickups)] = [points[pickup.demand] for pickup in run.pickups]
    context = SolveContext(model, deadline=time.monotonic() + (seconds or math.inf), gap=0, seed=seed, workers=1)
    temperatures_s = np.geomspace(_HOT_S, _COLD_S, _LEAST_STEPS + _STEPS_A_POINT * int(start.sizes.sum()))

    def anneal() -> SolveResult:
        anneal_riding(data, stations, (start, trial, best), temperatures_s, context.random_seed(0), context.halt)
        return SolveResult(None, None, "effort")

    if context.run(anneal, None).stopped_by == "interrupt":
        raise KeyboardInterrupt
    context.join()
    if best.riding_s.sum() >= BROKEN_S:
        return None
    runs = []
    for row, size in zip(best.points, best.sizes.tolist(), strict=True):
        if size:
            rides_s = np.zeros(size, np.int64)
            earliest_s, latest_s = ride_times(data, stations, row, size, rides_s)
            station, names = instance.places[stations[row[0]]].id, tuple(instance.demand[k].id for k in row[:size])
            runs.append(FreeRun(station, names, tuple(rides_s.tolist()), int(earliest_s), int(latest_s)))
    return runs
