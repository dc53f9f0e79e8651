"""The checker's rules for a single run: its legs, calls, load, length and slots."""

from collections.abc import Iterator, Mapping

from railfeeder.common.words import counted
from railfeeder.problem.figures import at_station_s, run_legs, stop_of
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Plan, Run
from railfeeder.problem.sparse import UNREACHABLE


def run_faults(instance: Instance, plan: Plan, run: Run, type_of_bus: Mapping[str, str]) -> Iterator[str]:
    """Name each rule that a run breaks. A run that began before a replan is a fact, so its drive is not checked."""
    if not plan.has_begun(run):
        yield from _leg_faults(instance, run)
    yield from _call_faults(instance, plan, run)
    yield from _load_faults(instance, plan, run, type_of_bus)
    if not plan.has_begun(run):
        yield from _run_limit_faults(instance, run)
    yield from _slot_faults(instance, plan, run)


def _leg_faults(instance: Instance, run: Run) -> Iterator[str]:
    rules, slot = instance.rules, instance.slot_by_id.get(run.slot or "")
    times_s = [run.depart_s, *(call.time_s for call in (*run.dropoffs, *run.pickups)), run.arrive_s]
    all_off_s = run.arrive_s + at_station_s(instance, run.pickups)
    for index, leg in enumerate(run_legs(instance, run)):
        spare_s = times_s[index + 1] - times_s[index] - leg.timed_s - leg.standing_s
        # With `hold`, a one-way run may wait between two pickups, or after the last until its slot opens.
        waits_for_slot = slot is not None and all_off_s == slot.not_before_s
        may_hold = rules.hold and index > 0 and (index < len(run.pickups) or waits_for_slot)
        if spare_s < 0 and leg.drive_s == UNREACHABLE:
            yield f"the matrices have no leg from {leg.origin} to {leg.destination}"
        elif spare_s < 0:
            yield f"the leg from {leg.origin} to {leg.destination} is {-spare_s} s too fast"
        elif spare_s > 0 and not (rules.day or may_hold):
            yield f"stands for {spare_s} s before {leg.destination}, where it must drive straight on"


def _wheelchairs_s(instance: Instance, plan: Plan, run: Run) -> tuple[int, int]:
    """Return the time for wheelchairs to board at the station, and to get off there. A begun run is excused both."""
    if plan.has_begun(run):
        return 0, 0
    return at_station_s(instance, run.dropoffs), at_station_s(instance, run.pickups)


def _call_faults(instance: Instance, plan: Plan, run: Run) -> Iterator[str]:
    boarding_s, alighting_s = _wheelchairs_s(instance, plan, run)
    for calls, slot, home in ((run.dropoffs, run.home_slot, True), (run.pickups, run.slot, False)):
        for call in calls:
            point = instance.demand_by_id[call.demand]
            deadline_s, stop = instance.deadline_s(point.train), stop_of(instance, call)
            if not point.earliest_s <= call.time_s <= point.latest_s:
                window = f"{instance.clock(point.earliest_s)} to {instance.clock(point.latest_s)}"
                verb = "sets down" if home else "picks up"
                yield f"{verb} {point.id} at {instance.clock(call.time_s)}, outside its window of {window}"
            if slot not in point.slots or home != instance.goes_home(point):
                yield f"this slot does not suit {point.id}"
            spare_s = run.depart_s - deadline_s if home else deadline_s - run.arrive_s
            needed_s = boarding_s if home else alighting_s
            if spare_s < 0:
                yield f"{point.id} misses train {point.train}"
            elif spare_s < needed_s:
                yield f"{point.id} misses train {point.train}, since wheelchairs take {needed_s} s at the station"
            option = next((option for option in point.stops if option.stop == stop), None)
            ride_s = call.time_s - run.depart_s if home else run.arrive_s - call.time_s
            if option is None:
                yield f"{stop} is not a stop of {point.id}"
            elif option.max_ride_s is not None and ride_s > option.max_ride_s:
                yield f"{point.id} rides for {ride_s} s, over the limit of {option.max_ride_s} s"


def _load_faults(instance: Instance, plan: Plan, run: Run, type_of_bus: Mapping[str, str]) -> Iterator[str]:
    """A bus may lose seats or its lift with riders aboard, so an overload is a fault only if more riders board."""
    bus = instance.vehicle_types[type_of_bus[run.vehicle]] if instance.rules.day else instance.fleet
    if not (run.pickups or run.dropoffs):
        yield "picks nobody up"
    for calls in (run.dropoffs, run.pickups):
        points = [instance.demand_by_id[call.demand] for call in calls]
        boarding = [point for point, call in zip(points, calls, strict=True) if not plan.has_boarded(run, call)]
        riders = sum(point.riders for point in points)
        if boarding and riders > bus.seats:
            yield f"carries {counted(riders, 'rider')} in {counted(bus.seats, 'seat')}"
        wheelchairs = sum(point.wheelchairs for point in points)
        if any(point.wheelchairs for point in boarding) and wheelchairs > bus.wheelchair_spaces:
            yield f"carries {counted(wheelchairs, 'wheelchair')} in {counted(bus.wheelchair_spaces, 'space')}"


def _run_limit_faults(instance: Instance, run: Run) -> Iterator[str]:
    """In a run both ways each half keeps to the upper limits alone, and the leg between them counts for neither."""
    rules, legs = instance.rules, run_legs(instance, run)
    halves, least_m = [legs], rules.min_run_m
    if run.dropoffs and run.pickups:
        halves, least_m = [legs[: len(run.dropoffs)], legs[len(run.dropoffs) + 1 :]], 0
        arrival, departure = (instance.demand_by_id[call.demand].train for call in (run.dropoffs[-1], run.pickups[0]))
        apart_s = abs(instance.deadline_s(departure) - instance.deadline_s(arrival))
        if rules.day and apart_s > rules.day.join_s:
            yield f"joins trains that are due {apart_s} s apart, over the limit of {rules.day.join_s} s"
    for half in halves:
        distance_m = sum(leg.drive_m for leg in half)
        if not least_m <= distance_m <= rules.max_run_m:
            yield f"drives {distance_m} m, outside the limits of {least_m} to {rules.max_run_m} m"
        driving_s = sum(leg.drive_s for leg in half)
        if driving_s > rules.max_run_s:
            yield f"drives for {driving_s} s, over the limit of {rules.max_run_s} s"


def _slot_faults(instance: Instance, plan: Plan, run: Run) -> Iterator[str]:
    boarding_s, alighting_s = _wheelchairs_s(instance, plan, run)
    # A replanned run may keep the time that it had for a wheelchair which has since cancelled.
    on_the_second = plan.replanned_s is None or not (instance.rules.station_wheelchair_s or plan.has_begun(run))
    if run.home_slot:
        slot = instance.slot_by_id[run.home_slot]
        leave_s = slot.by_s + boarding_s
        if run.origin != slot.station or run.depart_s < leave_s or (on_the_second and run.depart_s > leave_s):
            yield f"should leave {slot.station} at {instance.clock(leave_s)}"
    if run.slot:
        slot, all_off_s = instance.slot_by_id[run.slot], run.arrive_s + alighting_s
        opens_s = slot.by_s if instance.rules.day else slot.not_before_s
        if all_off_s > slot.by_s:
            yield f"arrives {all_off_s - slot.by_s} s late"
        if on_the_second and opens_s is not None and all_off_s < opens_s:
            yield f"arrives {opens_s - all_off_s} s early"
