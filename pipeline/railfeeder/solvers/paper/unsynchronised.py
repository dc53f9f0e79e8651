"""The baseline of the paper's Section 5.2: buses that ignore the trains, and minimise riding alone."""

import math
import time
from dataclasses import dataclass
from itertools import pairwise

from railfeeder.problem.instance import Instance, Slot, Train
from railfeeder.problem.plan import Plan
from railfeeder.problem.records import LARGEST
from railfeeder.solvers.context import SolveContext, SolveResult
from railfeeder.solvers.model import Model, Route, Solution
from railfeeder.solvers.search.anneal import HOT, Annealer

_STEPS_A_POINT = 400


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
    free = _without_trains(instance, plan)
    model = Model(free)
    model.arrays.rules["ride_only"] = True
    points = {point.id: index for index, point in enumerate(free.demand)}
    slots = {slot.station: index for index, slot in enumerate(free.slots)}
    routes = [
        Route(slots[instance.slot_by_id[run.slot].station], 0, tuple(points[p.demand] for p in run.pickups))
        for run in plan.runs
    ]
    start = Solution(tuple((route,) for route in routes), math.inf)
    search = SolveContext(model, deadline=time.monotonic() + (seconds or math.inf), gap=0, seed=seed, workers=1)

    def anneal() -> SolveResult:
        steps = 5_000 + _STEPS_A_POINT * len(points)
        best = Annealer(search).improve(start, steps=steps, heat=HOT, seed=search.random_seed(0))
        return SolveResult(best if model.is_valid(best) else None, None, "effort")

    outcome = search.run(anneal, None)
    if outcome.stopped_by == "interrupt":
        raise KeyboardInterrupt
    return None if outcome.solution is None else [_timed(free, route) for route in outcome.solution.routes]


def _without_trains(instance: Instance, plan: Plan) -> Instance:
    """Give each station one slot and one train, both after any run could end."""
    served = {pickup.demand for run in plan.runs for pickup in run.pickups}
    points = [point for point in instance.demand if point.id in served]
    rules = instance.rules
    standing_s = rules.dwell_s + max(point.board_s for point in points)
    end_s = min(LARGEST // 2, max(point.latest_s for point in points) + rules.max_run_s + standing_s)
    stations = [place for place in instance.places if place.kind == "station"]
    demand = []
    for point in points:
        station = instance.train_by_id[point.train].station
        demand.append(point.model_copy(update={"train": station, "slots": [station], "unserved_s": None}))
    # The model takes its origins from the kind of each place, and nothing else.
    places = [p.model_copy(update={"kind": "depot"}) if rules.reuse and p in stations else p for p in instance.places]
    return instance.model_copy(
        update={
            "places": places,
            "trains": [Train(id=s.id, station=s.id, departure_s=end_s + (s.walk_s or 0)) for s in stations],
            "slots": [Slot(id=s.id, station=s.id, not_before_s=None, by_s=end_s) for s in stations],
            "demand": demand,
            "fleet": instance.fleet.model_copy(update={"vehicles": len(plan.runs)}),
            "rules": rules.model_copy(
                update={
                    "reuse": False,
                    "driving_weight": 0,
                    "vehicle_s": 0,
                    "use_all_vehicles": rules.use_all_vehicles and not rules.reuse,
                }
            ),
        }
    )


def _timed(free: Instance, route: Route) -> FreeRun:
    slot, index = free.slots[route.slot], free.place_index
    points = [free.demand[point] for point in route.points]
    places = [*(index[point.stop] for point in points), index[slot.station]]
    legs_s = [
        free.time_s[a][b] + p.board_s + free.rules.dwell_s * (a != b)
        for p, (a, b) in zip(points, pairwise(places), strict=True)
    ]
    arrive_s = points[0].earliest_s
    for point, leg_s in zip(points, legs_s, strict=True):
        arrive_s = max(arrive_s, point.earliest_s) + leg_s
    times_s = [arrive_s]
    for point, leg_s in zip(reversed(points), reversed(legs_s), strict=True):
        times_s.insert(0, min(point.latest_s, times_s[0] - leg_s))
    slack_s = min(point.latest_s - at_s for point, at_s in zip(points, times_s, strict=False))
    rides_s = tuple(arrive_s - at_s for at_s in times_s[:-1])
    return FreeRun(slot.station, tuple(point.id for point in points), rides_s, arrive_s, arrive_s + slack_s)
