"""Fit one more party into a plan without dropping anyone."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import count

from railfeeder.problem.check import objective_s
from railfeeder.problem.figures import run_distance_m, run_driving_s
from railfeeder.problem.instance import Demand, Instance
from railfeeder.problem.plan import Plan, Run
from railfeeder.problem.schedule import latest_run


def within_limits(instance: Instance, run: Run) -> bool:
    rules = instance.rules
    return (
        rules.min_run_m <= run_distance_m(instance, run) <= rules.max_run_m
        and run_driving_s(instance, run) <= rules.max_run_s
    )


def timed_runs(instance: Instance, vehicle: str, before: Run | None, slot: str, demand_ids: Sequence[str]) -> list[Run]:
    """Schedule a run after `before`, or from each depot, the quickest first. Its length is not checked."""
    if before is None:
        origins, free_s = [place.id for place in instance.places if place.kind == "depot"], None
    else:
        done = instance.slot_by_id[before.slot]
        origins, free_s = [done.station], done.by_s + instance.rules.layover_s
    runs = (latest_run(instance, slot, demand_ids, origin=origin, vehicle=vehicle) for origin in origins)
    return sorted(
        (run for run in runs if run and (free_s is None or run.depart_s >= free_s)), key=lambda run: -run.depart_s
    )


def _feasible(instance: Instance, vehicle: str, before: Run | None, slot: str, demand_ids: Sequence[str]) -> Run | None:
    points = [instance.demand_by_id[name] for name in demand_ids]
    if sum(point.riders for point in points) > instance.fleet.seats:
        return None
    if sum(point.wheelchairs for point in points) > instance.fleet.wheelchair_spaces:
        return None
    return next(
        (run for run in timed_runs(instance, vehicle, before, slot, demand_ids) if within_limits(instance, run)), None
    )


def insertions(instance: Instance, runs: Sequence[Run], point: Demand, spare_buses: int = 0) -> Iterator[list[Run]]:
    """Yield the plan's runs with the point added: to a run, as a run between others, or on an idle bus."""
    duties = defaultdict(list)
    for run in sorted(runs, key=lambda run: run.depart_s):
        duties[run.vehicle].append(run)
    for vehicle, duty in duties.items():
        for own in _into_duty(instance, vehicle, duty, point):
            yield [*(run for run in runs if run.vehicle != vehicle), *own]
    if len(duties) < instance.fleet.vehicles + spare_buses:
        idle = next(name for name in (f"V{number}" for number in count(1)) if name not in duties)
        yield from (
            [*runs, alone] for slot in point.slots if (alone := _feasible(instance, idle, None, slot, [point.id]))
        )


def _into_duty(instance: Instance, vehicle: str, duty: list[Run], point: Demand) -> Iterator[list[Run]]:
    for at, (before, run) in enumerate(zip([None, *duty], [*duty, None], strict=True)):
        aboard = [pickup.demand for pickup in run.pickups] if run else []
        for place in range(len(aboard) + 1) if run and run.slot in point.slots else ():
            assert run is not None
            if longer := _feasible(instance, vehicle, before, run.slot, [*aboard[:place], point.id, *aboard[place:]]):
                yield [*duty[:at], longer, *duty[at + 1 :]]
        for slot in point.slots if instance.rules.reuse else ():
            by_s = instance.slot_by_id[slot].by_s
            if (before and before.arrive_s > by_s) or (run and run.arrive_s < by_s):
                continue
            extra = _feasible(instance, vehicle, before, slot, [point.id])
            if extra and run is None:
                yield [*duty, extra]
            elif extra and run and (moved := _feasible(instance, vehicle, extra, run.slot, aboard)):
                yield [*duty[:at], extra, moved, *duty[at + 1 :]]


def with_stragglers(instance: Instance, plan: Plan) -> Plan:
    """Serve anyone who still fits. A search that stops at a gap may leave them, though the plan is better with them."""
    for left in plan.unserved:
        others = [other for other in plan.unserved if other.demand != left.demand]
        options = insertions(instance, plan.runs, instance.demand_by_id[left.demand])
        for runs in options:
            fuller = plan.model_copy(update={"runs": runs, "unserved": others})
            if (value_s := objective_s(instance, fuller)) < (plan.objective_s or 0):
                plan = fuller.model_copy(update={"objective_s": value_s})
                break
    return plan
