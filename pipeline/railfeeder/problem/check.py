"""Apply every rule to a plan. This shares no code with the solvers, so that it can catch their mistakes."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

from railfeeder.common.words import counted
from railfeeder.problem.check_blocks import block_cost_s, block_faults
from railfeeder.problem.check_duties import duty_faults
from railfeeder.problem.check_runs import run_faults
from railfeeder.problem.duties import duties_of
from railfeeder.problem.figures import rider_times, run_driving_s
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import PROOF_TOLERANCE_S, Plan


def check_plan(instance: Instance, plan: Plan) -> list[str]:
    """Check a plan against every rule of its instance, and check the value, bound and status that it claims.

    The rules are those in docs/formats.md. A plan that names an unknown id, or has the wrong shape for its instance,
    gets only those faults, since no other rule can be applied to it.

    Args:
        instance: The problem.
        plan: A plan for it, from any solver or written by hand.

    Returns:
        A sentence for each broken rule. An empty list means that the plan is valid.

    Example:
        >>> check_plan(read_instance("instance.json"), read_plan("plan.json"))
        ['V1 to Central in 07:22: carries 9 riders in 8 seats.']
    """
    if not plan.found:
        return [f"There is no plan: the status is '{plan.status}'."]
    malformed = [*_unknown_ids(instance, plan), *_shape_faults(instance, plan)]
    if malformed:
        return list(dict.fromkeys(malformed))
    type_of_bus = {bus.vehicle: bus.type for bus in plan.buses}
    faults = []
    for run in plan.runs:
        name = f"{run.vehicle} to {run.slot}" if run.slot else f"{run.vehicle} from {run.home_slot}"
        faults += [f"{name}: {fault}." for fault in run_faults(instance, plan, run, type_of_bus)]
    faults += block_faults(instance, plan) if instance.rules.day else _one_way_block_faults(instance, plan)
    return [*faults, *duty_faults(instance, plan), *_coverage_faults(instance, plan), *_claim_faults(instance, plan)]


def objective_s(instance: Instance, plan: Plan) -> float:
    """Compute a plan's value from its runs. Every id in the plan must be in the instance."""
    rules = instance.rules
    left_out = [instance.demand_by_id[unserved.demand] for unserved in plan.unserved]
    if rules.day:
        buses_s = block_cost_s(instance, plan) + sum(duty.pay_s for duty in duties_of(instance, plan))
    else:
        driving_s = sum(run_driving_s(instance, run) for run in plan.runs)
        buses_s = rules.driving_weight * driving_s + rules.vehicle_s * len({run.vehicle for run in plan.runs})
    riders_s = sum(party.riders * (party.ride_s + party.wait_s + party.walk_s) for party in rider_times(instance, plan))
    return float(
        instance.rider_weight * riders_s + buses_s + sum(point.riders * (point.unserved_s or 0) for point in left_out)
    )


def _unknown_ids(instance: Instance, plan: Plan) -> Iterator[str]:
    places = [bus.depot for bus in plan.buses]
    places += [place for deadhead in plan.deadheads for place in (deadhead.origin, deadhead.destination)]
    places += [place for run in plan.runs for place in (run.origin, run.destination) if place]
    places += [call.stop for run in plan.runs for call in (*run.dropoffs, *run.pickups) if call.stop]
    slots = [slot for run in plan.runs for slot in (run.slot, run.home_slot) if slot]
    for noun, used, known in (
        ("slot", slots, instance.slot_by_id),
        ("place", places, instance.place_index),
        ("demand point", _listed_point_ids(plan), instance.demand_by_id),
        ("vehicle type", [bus.type for bus in plan.buses], instance.vehicle_types),
    ):
        yield from (f"The instance has no {noun} '{name}'." for name in used if name not in known)


def _shape_faults(instance: Instance, plan: Plan) -> Iterator[str]:
    if not instance.rules.day:
        if plan.deadheads or any(run.dropoffs or run.home_slot or not run.slot for run in plan.runs):
            yield "The plan is for a whole day, but the instance is one-way."
        return
    listed = Counter(bus.vehicle for bus in plan.buses)
    for vehicle in (*(run.vehicle for run in plan.runs), *(deadhead.vehicle for deadhead in plan.deadheads)):
        if listed[vehicle] != 1:
            yield f"{vehicle} should be listed once among the buses."
    for run in plan.runs:
        name = f"The run of {run.vehicle} at {instance.clock(run.depart_s)}"
        given = bool(run.home_slot), bool(run.slot), bool(run.destination)
        needed = bool(run.dropoffs), bool(run.pickups), not run.pickups
        if not (run.pickups or run.dropoffs):
            yield f"{name} carries nobody, so it should be a deadhead."
        elif given != needed:
            yield f"{name} needs a home_slot for drop-offs, a slot for pickups, and a destination if it has no pickups."


def _listed_point_ids(plan: Plan) -> list[str]:
    carried = [call.demand for run in plan.runs for call in (*run.dropoffs, *run.pickups)]
    return carried + [unserved.demand for unserved in plan.unserved]


def _one_way_block_faults(instance: Instance, plan: Plan) -> Iterator[str]:
    rules, slots = instance.rules, instance.slot_by_id
    depots = {place.id for place in instance.places if place.kind == "depot"}
    blocks = defaultdict(list)
    for run in sorted(plan.runs, key=lambda run: (run.depart_s, slots[run.slot or ""].by_s, run.origin not in depots)):
        blocks[run.vehicle].append(run)
    for vehicle, runs in blocks.items():
        if runs[0].origin not in depots:
            yield f"{vehicle} starts at {runs[0].origin}, which is not a depot."
        if len(runs) > 1 and not rules.reuse:
            yield f"{vehicle} makes {counted(len(runs), 'run')}, but may make only one."
        for previous, run in pairwise(runs):
            previous_slot = slots[previous.slot or ""]
            if run.origin != previous_slot.station:
                yield f"{vehicle} is at {previous_slot.station}, but its run to {run.slot} starts at {run.origin}."
            free_s = previous_slot.by_s + rules.layover_s
            if run.depart_s < free_s:
                yield f"{vehicle} leaves for {run.slot} {free_s - run.depart_s} s before it is free."
    if len(blocks) > instance.fleet.vehicles:
        yield f"The plan uses {counted(len(blocks), 'bus', 'buses')}, but the fleet has {instance.fleet.vehicles}."
    if rules.use_all_vehicles and len(blocks) < instance.fleet.vehicles:
        yield f"The plan uses {counted(len(blocks), 'bus', 'buses')}, but all {instance.fleet.vehicles} must run."


def _coverage_faults(instance: Instance, plan: Plan) -> Iterator[str]:
    for unserved in plan.unserved:
        if instance.demand_by_id[unserved.demand].unserved_s is None:
            yield f"{unserved.demand} is unserved, but must be served."
        if not unserved.reason:
            yield f"{unserved.demand} is unserved with no reason."
    unserved_ids = {unserved.demand for unserved in plan.unserved}
    unserved_of_person = {instance.demand_by_id[name].person: name for name in sorted(unserved_ids)}
    for point in instance.demand:
        if point.person and point.person in unserved_of_person and point.id not in unserved_ids:
            yield f"{point.id} is served, but {unserved_of_person[point.person]}, of the same person, is not."
    seen = Counter(_listed_point_ids(plan))
    for point in instance.demand:
        if seen[point.id] != 1:
            yield f"{point.id} appears {seen[point.id]} times, but should appear once."


def _claim_faults(instance: Instance, plan: Plan) -> Iterator[str]:
    true_s, bound_s = objective_s(instance, plan), plan.lower_bound_s
    if plan.objective_s is None or abs(plan.objective_s - true_s) >= PROOF_TOLERANCE_S:
        yield f"objective_s says {plan.objective_s}, but the runs give {true_s}."
    if bound_s is not None and bound_s > true_s + PROOF_TOLERANCE_S:
        yield "lower_bound_s is above the objective."
    if plan.status == "optimal" and (bound_s is None or bound_s < true_s - PROOF_TOLERANCE_S):
        yield "The status is 'optimal', but no bound matches the objective."
    served = sum(party.riders for party in rider_times(instance, plan))
    if plan.most_served is not None and plan.most_served < served:
        yield f"most_served says {plan.most_served}, but the plan serves {served}."
