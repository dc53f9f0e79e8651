"""Apply every rule to a plan. This shares no code with the solvers, so that it can catch their mistakes."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

from railfeeder.common.words import counted
from railfeeder.problem.check_blocks import block_cost_s, block_faults
from railfeeder.problem.figures import at_station_s, rider_times, run_driving_s, run_legs, stop_of
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import PROOF_TOLERANCE_S, Plan, Run


def check_plan(instance: Instance, plan: Plan) -> list[str]:
    """Apply every rule in docs/formats.md to a plan, and test its claims.

    Args:
        instance: The problem.
        plan: A plan for it, from any source.

    Returns:
        Each broken rule in words. An empty list means that the plan is valid.
    """
    if not plan.found:
        return [f"There is no plan: the status is '{plan.status}'."]
    if malformed := list(dict.fromkeys([*_unknown_names(instance, plan), *_shapes(instance, plan)])):
        return malformed
    faults, types = [], {bus.vehicle: bus.type for bus in plan.buses}
    for run in plan.runs:
        name = f"{run.vehicle} to {run.slot}" if run.slot else f"{run.vehicle} from {run.home_slot}"
        legs, limits = ((), ()) if plan.has_begun(run) else (_legs(instance, run), _limits(instance, run))
        own = [*legs, *_calls(instance, plan, run), *_load(instance, plan, run, types), *limits]
        faults += [f"{name}: {fault}." for fault in (*own, *_slots(instance, plan, run))]
    blocks = block_faults(instance, plan) if instance.rules.day else _blocks(instance, plan)
    return [*faults, *blocks, *_coverage(instance, plan), *_claims(instance, plan)]


def objective_s(instance: Instance, plan: Plan) -> float:
    """Work out the objective from the runs, whose ids must all be in the instance."""
    rules = instance.rules
    left = [instance.demand_by_id[unserved.demand] for unserved in plan.unserved]
    if rules.day:
        buses_s = block_cost_s(instance, plan)
    else:
        driving_s = sum(run_driving_s(instance, run) for run in plan.runs)
        buses_s = rules.driving_weight * driving_s + rules.vehicle_s * len({run.vehicle for run in plan.runs})
    return float(
        sum(time.riders * (time.ride_s + time.wait_s + time.walk_s) for time in rider_times(instance, plan))
        + buses_s
        + sum(point.riders * (point.unserved_s or 0) for point in left)
    )


def _unknown_names(instance: Instance, plan: Plan) -> Iterator[str]:
    places = [bus.depot for bus in plan.buses] + [
        end for each in plan.deadheads for end in (each.origin, each.destination)
    ]
    places += [name for run in plan.runs for name in (run.origin, run.destination) if name]
    places += [call.stop for run in plan.runs for call in (*run.dropoffs, *run.pickups) if call.stop]
    for what, names, known in (
        ("slot", [name for run in plan.runs for name in (run.slot, run.home_slot) if name], instance.slot_by_id),
        ("place", places, instance.place_index),
        ("demand point", _named_points(plan), instance.demand_by_id),
        ("vehicle type", [bus.type for bus in plan.buses], instance.vehicle_types),
    ):
        yield from (f"The instance has no {what} '{name}'." for name in names if name not in known)


def _shapes(instance: Instance, plan: Plan) -> Iterator[str]:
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
        if not (run.pickups or run.dropoffs):
            yield f"{name} carries nobody, so it should be a deadhead."
        elif given != (bool(run.dropoffs), bool(run.pickups), not run.pickups):
            yield f"{name} needs a home_slot for drop-offs, a slot for pickups, and a destination if it has no pickups."


def _named_points(plan: Plan) -> list[str]:
    carried = [call.demand for run in plan.runs for call in (*run.dropoffs, *run.pickups)]
    return carried + [left.demand for left in plan.unserved]


def _legs(instance: Instance, run: Run) -> Iterator[str]:
    rules, slot = instance.rules, instance.slot_by_id.get(run.slot or "")
    times_s = [run.depart_s, *(call.time_s for call in (*run.dropoffs, *run.pickups)), run.arrive_s]
    all_off_s = run.arrive_s + at_station_s(instance, run.pickups)
    for at, leg in enumerate(run_legs(instance, run)):
        spare_s = times_s[at + 1] - times_s[at] - leg.timed_s - leg.standing_s
        held = at < len(run.pickups) or (slot is not None and all_off_s == slot.not_before_s)
        if spare_s < 0:
            yield f"the leg from {leg.origin} to {leg.destination} is {-spare_s} s too fast"
        elif spare_s > 0 and not (rules.day or (rules.hold and at > 0 and held)):
            yield f"stands for {spare_s} s before {leg.destination}, where it must drive straight on"


def _wheelchairs_s(instance: Instance, plan: Plan, run: Run) -> tuple[int, int]:
    """Return the time that a run needs at the station before it leaves, and after it arrives. One begun is a fact."""
    return (
        (0, 0) if plan.has_begun(run) else (at_station_s(instance, run.dropoffs), at_station_s(instance, run.pickups))
    )


def _calls(instance: Instance, plan: Plan, run: Run) -> Iterator[str]:
    boarding_s, alighting_s = _wheelchairs_s(instance, plan, run)
    for calls, slot, home in ((run.dropoffs, run.home_slot, True), (run.pickups, run.slot, False)):
        for call in calls:
            point = instance.demand_by_id[call.demand]
            due_s, stop = instance.deadline_s(point.train), stop_of(instance, call)
            if not point.earliest_s <= call.time_s <= point.latest_s:
                window = f"{instance.clock(point.earliest_s)} to {instance.clock(point.latest_s)}"
                verb = "sets down" if home else "picks up"
                yield f"{verb} {point.id} at {instance.clock(call.time_s)}, outside its window of {window}"
            if slot not in point.slots or home != instance.goes_home(point):
                yield f"this slot does not suit {point.id}"
            spare_s = run.depart_s - due_s if home else due_s - run.arrive_s
            if spare_s < 0:
                yield f"{point.id} misses train {point.train}"
            elif spare_s < (needed_s := boarding_s if home else alighting_s):
                yield f"{point.id} misses train {point.train}, since wheelchairs take {needed_s} s at the station"
            option = next((option for option in point.stops if option.stop == stop), None)
            ride_s = call.time_s - run.depart_s if home else run.arrive_s - call.time_s
            if option is None:
                yield f"{stop} is not a stop of {point.id}"
            elif option.max_ride_s is not None and ride_s > option.max_ride_s:
                yield f"{point.id} rides for {ride_s} s, over the limit of {option.max_ride_s} s"


def _load(instance: Instance, plan: Plan, run: Run, types: dict[str, str]) -> Iterator[str]:
    """A bus may have lost seats or its lift with riders aboard. It is at fault only if more board."""
    bus = instance.vehicle_types[types[run.vehicle]] if instance.rules.day else instance.fleet
    if not (run.pickups or run.dropoffs):
        yield "picks nobody up"
    for calls in (run.dropoffs, run.pickups):
        points = [instance.demand_by_id[call.demand] for call in calls]
        boarding = [point for point, call in zip(points, calls, strict=True) if not plan.has_boarded(run, call)]
        if boarding and (riders := sum(point.riders for point in points)) > bus.seats:
            yield f"carries {counted(riders, 'rider')} in {counted(bus.seats, 'seat')}"
        wheelchairs = sum(point.wheelchairs for point in points)
        if any(point.wheelchairs for point in boarding) and wheelchairs > bus.wheelchair_spaces:
            yield f"carries {counted(wheelchairs, 'wheelchair')} in {counted(bus.wheelchair_spaces, 'space')}"


def _limits(instance: Instance, run: Run) -> Iterator[str]:
    rules, legs = instance.rules, run_legs(instance, run)
    stretches, least_m = [legs], rules.min_run_m
    if run.dropoffs and run.pickups:
        stretches, least_m = [legs[: len(run.dropoffs)], legs[len(run.dropoffs) + 1 :]], 0
        trains = (instance.demand_by_id[call.demand].train for call in (run.dropoffs[-1], run.pickups[0]))
        first_s, second_s = map(instance.deadline_s, trains)
        if rules.day and abs(second_s - first_s) > rules.day.join_s:
            yield f"joins trains that are due {abs(second_s - first_s)} s apart, over the limit of {rules.day.join_s} s"
    for stretch in stretches:
        if not least_m <= (distance_m := sum(leg.drive_m for leg in stretch)) <= rules.max_run_m:
            yield f"drives {distance_m} m, outside the limits of {least_m} to {rules.max_run_m} m"
        if (driving_s := sum(leg.drive_s for leg in stretch)) > rules.max_run_s:
            yield f"drives for {driving_s} s, over the limit of {rules.max_run_s} s"


def _slots(instance: Instance, plan: Plan, run: Run) -> Iterator[str]:
    boarding_s, alighting_s = _wheelchairs_s(instance, plan, run)
    # A replanned run may keep the time that it had for a wheelchair which has since cancelled.
    exact = plan.replanned_s is None or not (instance.rules.station_wheelchair_s or plan.has_begun(run))
    if run.home_slot:
        slot = instance.slot_by_id[run.home_slot]
        leave_s = slot.by_s + boarding_s
        if run.origin != slot.station or run.depart_s < leave_s or (exact and run.depart_s > leave_s):
            yield f"should leave {slot.station} at {instance.clock(leave_s)}"
    if run.slot:
        slot, all_off_s = instance.slot_by_id[run.slot], run.arrive_s + alighting_s
        opens_s = slot.by_s if instance.rules.day else slot.not_before_s
        if all_off_s > slot.by_s:
            yield f"arrives {all_off_s - slot.by_s} s late"
        if exact and opens_s is not None and all_off_s < opens_s:
            yield f"arrives {opens_s - all_off_s} s early"


def _blocks(instance: Instance, plan: Plan) -> Iterator[str]:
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
        for done, run in pairwise(runs):
            last = slots[done.slot or ""]
            if run.origin != last.station:
                yield f"{vehicle} is at {last.station}, but its run to {run.slot} starts at {run.origin}."
            if run.depart_s < (free_s := last.by_s + rules.layover_s):
                yield f"{vehicle} leaves for {run.slot} {free_s - run.depart_s} s before it is free."
    if len(blocks) > instance.fleet.vehicles:
        yield f"The plan uses {counted(len(blocks), 'bus', 'buses')}, but the fleet has {instance.fleet.vehicles}."
    if rules.use_all_vehicles and len(blocks) < instance.fleet.vehicles:
        yield f"The plan uses {counted(len(blocks), 'bus', 'buses')}, but all {instance.fleet.vehicles} must run."


def _coverage(instance: Instance, plan: Plan) -> Iterator[str]:
    for left in plan.unserved:
        if instance.demand_by_id[left.demand].unserved_s is None:
            yield f"{left.demand} is unserved, but must be served."
        if not left.reason:
            yield f"{left.demand} is unserved with no reason."
    out = {left.demand for left in plan.unserved}
    left_out = {instance.demand_by_id[name].person: name for name in sorted(out)}
    for point in instance.demand:
        if point.person and point.person in left_out and point.id not in out:
            yield f"{point.id} is served, but {left_out[point.person]}, of the same person, is not."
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
    served = sum(time.riders for time in rider_times(instance, plan))
    if plan.most_served is not None and plan.most_served < served:
        yield f"most_served says {plan.most_served}, but the plan serves {served}."
