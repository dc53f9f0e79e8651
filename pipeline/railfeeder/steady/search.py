"""Plan a date within its steady limits, and lift only those that would leave someone out."""

from collections import deque
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Protocol

from railfeeder.common.errors import NoPlanError
from railfeeder.problem.figures import stop_of
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Pickup, Plan
from railfeeder.solvers.quick import quick_plan
from railfeeder.solvers.reasons import with_found_reasons
from railfeeder.steady.usual_rides import Limit, SteadyLimits

SMALL_DAY = 150
"""With up to this many parties, a quick plan is good enough to tell whether a limit leaves someone out."""
MOST_TRIALS_SMALL, MOST_TRIALS_LARGE = 24, 6
TRIAL_TIME_SHARE = 0.2
"""The share of a search's time that one trial of a large day may take."""


class Search(Protocol):
    """The search that the config asks for."""

    def __call__(self, instance: Instance, start: Plan | None = None, time_share: float = 1.0) -> Plan: ...


@dataclass(frozen=True)
class SteadySearch:
    """Plans instances that are as booked. Each plan is valid for that instance, and for `limits.kept_by` it."""

    search: Search
    seed: int

    def plan(self, instance: Instance, limits: SteadyLimits) -> Plan:
        """Plan a date, or raise NoPlanError, since no roster can be made without it."""
        steady = _solve_under(instance, limits, (), self.search)
        if not steady.found:
            raise NoPlanError(f"{instance.date}: no valid plan ({steady.status}). {steady.why or ''}".strip())
        if not (limits and steady.unserved):
            return steady
        free = self._trial(instance, limits, None, steady)
        if _riders_served(instance, free) <= _riders_served(instance, steady):
            return with_found_reasons(instance, steady)
        best = self._restore_limits(instance, limits, steady, free)
        lifted = limits.broken_by(instance, best)
        widened = _solve_under(instance, limits, lifted, lambda narrowed: self.search(narrowed, best))
        return with_found_reasons(instance, widened)

    def _trial(self, instance: Instance, limits: SteadyLimits, lifted: Collection[Limit] | None, steady: Plan) -> Plan:
        """Plan briefly with these limits lifted, or with None, all of them."""

        def solve(narrowed: Instance) -> Plan:
            if len(instance.demand) <= SMALL_DAY:
                return quick_plan(narrowed, self.seed)
            return self.search(narrowed, steady, TRIAL_TIME_SHARE)

        return solve(instance) if lifted is None else _solve_under(instance, limits, lifted, solve)

    def _restore_limits(self, instance: Instance, limits: SteadyLimits, steady: Plan, free: Plan) -> Plan:
        """Return a plan that serves as many riders as `free`, and breaks as few limits as the trials can find.

        Limits are put back a group at a time. A group that would leave someone out is halved and tried again.
        """
        best, lifted = free, limits.broken_by(instance, free)
        groups = deque(_groups_to_restore(instance, lifted, steady))
        trials_left = MOST_TRIALS_SMALL if len(instance.demand) <= SMALL_DAY else MOST_TRIALS_LARGE
        while groups and trials_left:
            group = [limit for limit in groups.popleft() if limit in lifted]
            if not group:
                continue
            trials_left -= 1
            trial = self._trial(instance, limits, lifted.difference(group), steady)
            if _riders_served(instance, trial) >= _riders_served(instance, best):
                best, lifted = trial, limits.broken_by(instance, trial)
            elif len(group) > 1:
                groups += [group[: len(group) // 2], group[len(group) // 2 :]]
        return best


def _groups_to_restore(instance: Instance, lifted: Collection[Limit], steady: Plan) -> list[Sequence[Limit]]:
    """Put the stops first, as they matter most, and the windows of the parties that were left out last.

    Within a group, the limits that are furthest in time from a party that was left out come first.
    """
    left_out = {party.demand for party in steady.unserved}
    left_out_s = [instance.demand_by_id[party].latest_s for party in left_out]

    def furthest_first(limit: Limit) -> tuple[int, Limit]:
        return -min(abs(instance.demand_by_id[limit.party].latest_s - time_s) for time_s in left_out_s), limit

    in_order = sorted(lifted, key=furthest_first)
    windows = [limit for limit in in_order if limit.keeps == "window"]
    return [
        [limit for limit in in_order if limit.keeps == "stop"],
        [limit for limit in windows if limit.party not in left_out],
        [limit for limit in windows if limit.party in left_out],
    ]


def _solve_under(
    instance: Instance, limits: SteadyLimits, lifted: Collection[Limit], solve: Callable[[Instance], Plan]
) -> Plan:
    """Solve the narrowed instance, and name each stop that is not the party's first in `instance`."""
    narrowed = limits.narrow(instance, lifted)
    plan = solve(narrowed)

    def with_stop(call: Pickup) -> Pickup:
        stop = stop_of(narrowed, call)
        return call.model_copy(update={"stop": None if stop == instance.demand_by_id[call.demand].stop else stop})

    runs = [
        run.model_copy(update={"pickups": [*map(with_stop, run.pickups)], "dropoffs": [*map(with_stop, run.dropoffs)]})
        for run in plan.runs
    ]
    return plan.model_copy(update={"runs": runs})


def _riders_served(instance: Instance, plan: Plan) -> int:
    if not plan.found:
        return 0
    left_out = {party.demand for party in plan.unserved}
    return sum(point.riders for point in instance.demand if point.id not in left_out)
