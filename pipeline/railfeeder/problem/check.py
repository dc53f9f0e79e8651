"""Apply every rule to a plan. This shares no code with the solvers, so that it can catch their mistakes."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

from railfeeder.common.clock import format_clock
from railfeeder.problem.figures import rider_times, run_distance_m, run_driving_s, run_places
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import PROOF_TOLERANCE_S, Plan, Run


def check_plan(instance: Instance, plan: Plan) -> list[str]:
    """Return each broken rule in words. An empty list means that the plan is valid."""
    if not plan.found:
        return [f"There is no plan: the status is '{plan.status}'."]
    if unknown := list(dict.fromkeys(_unknown_names(instance, plan))):
        return unknown
    faults = []
    for run in plan.runs:
        for rule in (_legs, _pickups, _limits):
            faults += [f"{run.vehicle} to {run.slot}: {fault}." for fault in rule(instance, run)]
    return [*faults, *_duties(instance, plan), *_coverage(instance, plan), *_claims(instance, plan)]


def objective_s(instance: Instance, plan: Plan) -> float:
    """Work out the objective from the runs, whose ids must all be in the instance."""
    rules = instance.rules
    left = [instance.demand_by_id[unserved.demand] for unserved in plan.unserved]
    return float(
        sum(time.riders * (time.ride_s + time.wait_s) for time in rider_times(instance, plan))
        + rules.driving_weight * sum(run_driving_s(instance, run) for run in plan.runs)
        + rules.vehicle_s * len({run.vehicle for run in plan.runs})
        + sum(point.riders * (point.unserved_s or 0) for point in left)
    )


def _unknown_names(instance: Instance, plan: Plan) -> Iterator[str]:
    for run in plan.runs:
        if run.slot not in instance.slot_by_id:
            yield f"The instance has no slot '{run.slot}'."
        if run.origin not in instance.place_index:
            yield f"The instance has no place '{run.origin}'."
    for name in _named_points(plan):
        if name not in instance.demand_by_id:
            yield f"The instance has no demand point '{name}'."


def _named_points(plan: Plan) -> list[str]:
    return [pickup.demand for run in plan.runs for pickup in run.pickups] + [left.demand for left in plan.unserved]


def _legs(instance: Instance, run: Run) -> Iterator[str]:
    slot, rules, index = instance.slot_by_id[run.slot], instance.rules, instance.place_index
    places = run_places(instance, run)
    times_s = [run.depart_s, *(pickup.time_s for pickup in run.pickups), run.arrive_s]
    for leg in range(len(places) - 1):
        here, there = places[leg : leg + 2]
        needed_s = instance.travel(slot).time_s[index[here]][index[there]]
        if leg:
            needed_s += instance.demand_by_id[run.pickups[leg - 1].demand].board_s + rules.dwell_s * (here != there)
        standing_s = times_s[leg + 1] - times_s[leg] - needed_s
        may_stand = rules.hold and leg > 0 and (leg < len(run.pickups) or run.arrive_s == slot.not_before_s)
        if standing_s < 0:
            yield f"the leg from {here} to {there} is {-standing_s} s too fast"
        elif standing_s > 0 and not may_stand:
            yield f"stands for {standing_s} s before {there}, where it must drive straight on"


def _pickups(instance: Instance, run: Run) -> Iterator[str]:
    for pickup in run.pickups:
        point = instance.demand_by_id[pickup.demand]
        if not point.earliest_s <= pickup.time_s <= point.latest_s:
            window = f"{format_clock(point.earliest_s)} to {format_clock(point.latest_s)}"
            yield f"picks up {point.id} at {format_clock(pickup.time_s)}, outside its window of {window}"
        if run.slot not in point.slots:
            yield f"this slot does not suit {point.id}"
        if run.arrive_s > instance.deadline_s(point.train):
            yield f"{point.id} misses train {point.train}"


def _limits(instance: Instance, run: Run) -> Iterator[str]:
    slot, rules, fleet = instance.slot_by_id[run.slot], instance.rules, instance.fleet
    points = [instance.demand_by_id[pickup.demand] for pickup in run.pickups]
    if not points:
        yield "picks nobody up"
    if (riders := sum(point.riders for point in points)) > fleet.seats:
        yield f"carries {riders} riders in {fleet.seats} seats"
    if (wheelchairs := sum(point.wheelchairs for point in points)) > fleet.wheelchair_spaces:
        yield f"carries {wheelchairs} wheelchairs in {fleet.wheelchair_spaces} spaces"
    if not rules.min_run_m <= (distance_m := run_distance_m(instance, run)) <= rules.max_run_m:
        yield f"drives {distance_m} m, outside the limits of {rules.min_run_m} to {rules.max_run_m} m"
    if (driving_s := run_driving_s(instance, run)) > rules.max_run_s:
        yield f"drives for {driving_s} s, over the limit of {rules.max_run_s} s"
    if run.arrive_s > slot.by_s:
        yield f"arrives {run.arrive_s - slot.by_s} s late"
    if slot.not_before_s is not None and run.arrive_s < slot.not_before_s:
        yield f"arrives {slot.not_before_s - run.arrive_s} s early"


def _duties(instance: Instance, plan: Plan) -> Iterator[str]:
    rules, slots = instance.rules, instance.slot_by_id
    depots = {place.id for place in instance.places if place.kind == "depot"}
    duties = defaultdict(list)
    for run in sorted(plan.runs, key=lambda run: (run.depart_s, slots[run.slot].by_s, run.origin not in depots)):
        duties[run.vehicle].append(run)
    for vehicle, runs in duties.items():
        if runs[0].origin not in depots:
            yield f"{vehicle} starts at {runs[0].origin}, which is not a depot."
        if len(runs) > 1 and not rules.reuse:
            yield f"{vehicle} makes {len(runs)} runs, but may make only one."
        for done, run in pairwise(runs):
            last = slots[done.slot]
            if run.origin != last.station:
                yield f"{vehicle} is at {last.station}, but its run to {run.slot} starts at {run.origin}."
            if run.depart_s < (free_s := last.by_s + rules.layover_s):
                yield f"{vehicle} leaves for {run.slot} {free_s - run.depart_s} s before it is free."
    if len(duties) > instance.fleet.vehicles:
        yield f"The plan uses {len(duties)} buses, but the fleet has {instance.fleet.vehicles}."
    if rules.use_all_vehicles and len(duties) < instance.fleet.vehicles:
        yield f"The plan uses {len(duties)} buses, but all {instance.fleet.vehicles} must run."


def _coverage(instance: Instance, plan: Plan) -> Iterator[str]:
    for left in plan.unserved:
        if instance.demand_by_id[left.demand].unserved_s is None:
            yield f"{left.demand} is unserved, but must be served."
        if not left.reason:
            yield f"{left.demand} is unserved with no reason."
    seen = Counter(_named_points(plan))
    for point in instance.demand:
        if seen[point.id] != 1:
            yield f"{point.id} appears {seen[point.id]} times, but should appear once."


def _claims(instance: Instance, plan: Plan) -> Iterator[str]:
    true_s, bound_s = objective_s(instance, plan), plan.lower_bound_s
    if plan.objective_s is None or abs(plan.objective_s - true_s) >= PROOF_TOLERANCE_S:
        yield f"objective_s says {plan.objective_s}, but the runs give {true_s}."
    if bound_s is not None and bound_s > true_s + PROOF_TOLERANCE_S:
        yield "lower_bound_s is above the objective."
    if plan.status == "optimal" and (bound_s is None or bound_s < true_s - PROOF_TOLERANCE_S):
        yield "The status is 'optimal', but no bound matches the objective."
