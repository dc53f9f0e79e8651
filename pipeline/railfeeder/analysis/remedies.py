"""The nearest change that would get an unserved party a ride. Each is checked by fitting the party into the plan."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from typing import Literal

from railfeeder.common.clock import format_clock
from railfeeder.demand.points import DemandPoint
from railfeeder.problem.figures import run_distance_m, run_driving_s
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Plan
from railfeeder.service.policy import Policy
from railfeeder.solvers.insertion import insertions, timed_runs
from railfeeder.travel.matrices import UNREACHABLE

SMALL_WIDENING_MIN = 15
"""A window this much wider is a nearer remedy than another train."""
MOST_WIDENING_MIN = 120


@dataclass(frozen=True)
class Remedy:
    """One change. `amount` is minutes for a window, and the train's time for another train."""

    kind: Literal["wider_window", "next_train", "one_more_bus", "other"]
    words: str
    amount: int = 0


class Remedies:
    """Remedies against one plan. Each holds alone: two parties may have been promised the same seat."""

    def __init__(self, policy: Policy, instance: Instance, plan: Plan) -> None:
        self._policy, self._instance, self._plan = policy, instance, plan

    def _with(self, point: DemandPoint) -> Instance:
        others = [other for other in self._instance.demand if other.id != point.id]
        return self._instance.model_copy(update={"demand": [*others, self._policy.demand(point)]})

    def _fits(self, point: DemandPoint, spare_buses: int) -> bool:
        instance = self._with(point)
        return any(insertions(instance, self._plan.runs, instance.demand[-1], spare_buses))

    def nearest(self, point: DemandPoint, reason: str) -> Remedy:
        if reason == "too_large":
            return Remedy("other", "Give the buses a wheelchair space (fleet.wheelchair_spaces).")
        if self._policy.direct_s(point) >= UNREACHABLE:
            return Remedy("other", "The matrix has no route between its stop and the station: move the stop.")
        if reason == "run_limits":
            return self._run_limits(point)
        for spare_buses in (0, 1):
            if spare_buses and self._fits(point, spare_buses):
                return Remedy("one_more_bus", "Add one more bus.")
            wider, later = self._wider_window(point, spare_buses), self._next_train(point, spare_buses)
            if found := wider if wider and (wider.amount <= SMALL_WIDENING_MIN or not later) else later:
                return Remedy("other", f"{found.words} Also add one more bus.") if spare_buses else found
        return self._run_limits(point)

    def _wider_window(self, point: DemandPoint, spare_buses: int) -> Remedy | None:
        def widened(minutes: int) -> DemandPoint:
            return _moved(point, -minutes * 60, minutes * 60)

        if point.source != "booking" or widened(1) == point or not self._fits(widened(MOST_WIDENING_MIN), spare_buses):
            return None
        minutes = bisect_left(range(MOST_WIDENING_MIN), True, 1, key=lambda own: self._fits(widened(own), spare_buses))
        return Remedy("wider_window", f"Widen the window by {minutes} min each way.", minutes)

    def _next_train(self, point: DemandPoint, spare_buses: int) -> Remedy | None:
        later_s = [
            t.time_s for t in self._policy.trains if t.station == point.station and t.time_s > point.train.time_s
        ]
        if not later_s:
            return None
        train_s = min(later_s)
        words, rebooked = (
            f"Take the next train, at {format_clock(train_s)}",
            point.model_copy(update={"train_s": train_s}),
        )
        if self._fits(rebooked, spare_buses):
            return Remedy("next_train", f"{words}.", train_s)
        shift_s = train_s - point.train.time_s
        if (moved := _moved(rebooked, shift_s, shift_s)) != rebooked and self._fits(moved, spare_buses):
            return Remedy("next_train", f"{words}, with the window {shift_s / 60:g} min later too.", train_s)
        return None

    def _run_limits(self, point: DemandPoint) -> Remedy:
        instance = self._with(point)
        runs = [run for slot in instance.demand[-1].slots for run in timed_runs(instance, "V", None, slot, [point.id])]
        if not runs:
            return Remedy("other", "No small change helps: choose a window that suits the train.")
        run, rules = min(runs, key=lambda run: run_driving_s(instance, run)), instance.rules
        driving_s, distance_m = run_driving_s(instance, run), run_distance_m(instance, run)
        changes = [
            *[f"rules.max_run_min to {math.ceil(driving_s / 60)}"] * (driving_s > rules.max_run_s),
            *[f"rules.max_run_km to {math.ceil(distance_m / 100) / 10:g}"] * (distance_m > rules.max_run_m),
            *[f"rules.min_run_km to {distance_m // 100 / 10:g}"] * (distance_m < rules.min_run_m),
        ]
        idle = len({run.vehicle for run in self._plan.runs}) < instance.fleet.vehicles
        return Remedy("other", f"Set {' and '.join(changes)}{'' if idle else ', and add one more bus'}.")


def _moved(point: DemandPoint, earliest_by_s: int, latest_by_s: int) -> DemandPoint:
    ends = {"earliest_s": (point.earliest_s, earliest_by_s), "latest_s": (point.latest_s, latest_by_s)}
    return point.model_copy(update={name: end_s + by_s for name, (end_s, by_s) in ends.items() if end_s is not None})
