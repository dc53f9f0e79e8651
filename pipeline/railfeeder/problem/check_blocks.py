"""The checker's rules for a bus's whole day: how its work joins up, its shifts and breaks, and its range."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain, pairwise

from railfeeder.common.words import counted
from railfeeder.problem.figures import (
    Work,
    bus_work,
    busy_from_s,
    busy_until_s,
    destination_of,
    leg_between,
    shifts_of,
    unbroken_stretches,
    with_neighbours,
    work_legs,
)
from railfeeder.problem.instance import DayRules, Instance, VehicleType
from railfeeder.problem.plan import Deadhead, Plan, Run


def block_faults(instance: Instance, plan: Plan) -> Iterator[str]:
    """Name each rule of a whole day that a bus breaks. Every id in the plan must be in the instance."""
    day = instance.rules.day
    assert day is not None
    buses = {bus.vehicle: bus for bus in plan.buses}
    blocks = bus_work(plan)
    for vehicle, block in blocks.items():
        vehicle_type, depot = instance.vehicle_types[buses[vehicle].type], buses[vehicle].depot
        faults = [*_depot_faults(instance, vehicle_type, depot, block), *_sequence_faults(instance, plan, depot, block)]
        if plan.replanned_s is None:
            faults += _deadhead_faults(instance, depot, block)
        else:
            faults += _replanned_deadhead_faults(instance, plan, block)
        faults += _closed_road_faults(instance, day, plan, block)
        faults += _range_faults(instance, plan, vehicle_type, depot, block)
        for shift in shifts_of(block, depot):
            if not is_committed(instance, plan, shift):
                faults += shift_faults(instance, day, shift)
        yield from (f"{vehicle} {fault}." for fault in faults)
    for name, used in Counter(buses[vehicle].type for vehicle in blocks).items():
        available = instance.vehicle_types[name].vehicles
        if used > available:
            of_type = f" of type '{name}'" if instance.fleet.types else ""
            yield f"The plan uses {counted(used, 'bus', 'buses')}{of_type}, but the fleet has {available}."


def is_committed(instance: Instance, plan: Plan, stretch: list[Work]) -> bool:
    """Tell whether this work and all its runs had begun before the replan, so that newer limits cannot apply to it.

    A run home has begun once the layover in which its riders board has.
    """

    def has_begun(work: Work) -> bool:
        boarding_s = instance.rules.layover_s if isinstance(work, Run) and work.dropoffs else 0
        return plan.replanned_s is not None and busy_from_s(instance, work) - boarding_s < plan.replanned_s

    return has_begun(stretch[0]) and all(has_begun(work) for work in stretch if isinstance(work, Run))


def block_cost_s(instance: Instance, plan: Plan) -> float:
    """Price every bus, shift, second on the road and metre, and the seconds of each shift that is in no duty."""
    buses = {bus.vehicle: bus for bus in plan.buses}
    total_s = 0.0
    for vehicle, block in bus_work(plan).items():
        vehicle_type = instance.vehicle_types[buses[vehicle].type]
        shifts = shifts_of(block, buses[vehicle].depot)
        legs = list(chain.from_iterable(work_legs(instance, block)))
        in_shifts_s = sum(shift[-1].arrive_s - shift[0].depart_s for shift in shifts)
        rates_and_amounts = (
            (vehicle_type.vehicle_s, 1),
            (vehicle_type.shift_s, len(shifts)),
            (vehicle_type.duty_weight, 0 if instance.needs_driver(vehicle_type.name) else in_shifts_s),
            (vehicle_type.road_weight, sum(work.arrive_s - work.depart_s for work in block)),
            (vehicle_type.metre_s, sum(leg.drive_m for leg in legs)),
            (instance.rules.driving_weight, sum(leg.drive_s for leg in legs)),
        )
        total_s += sum((rate or 0) * amount for rate, amount in rates_and_amounts)
    return total_s


def _depot_faults(instance: Instance, vehicle_type: VehicleType, depot: str, block: list[Work]) -> Iterator[str]:
    if instance.places[instance.place_index[depot]].kind != "depot":
        yield f"is kept at {depot}, which is not a depot"
    if vehicle_type.depot not in (None, depot):
        yield f"is kept at {depot}, but its type's depot is {vehicle_type.depot}"
    if block[0].origin != depot or destination_of(instance, block[-1]) != depot:
        yield f"does not start and end its day at {depot}"
    start_s, end_s = block[0].depart_s, block[-1].arrive_s
    if vehicle_type.from_s is not None and start_s < vehicle_type.from_s:
        yield f"starts at {instance.clock(start_s)}, before it is available at {instance.clock(vehicle_type.from_s)}"
    if vehicle_type.until_s is not None and end_s > vehicle_type.until_s:
        yield f"ends at {instance.clock(end_s)}, but is available until {instance.clock(vehicle_type.until_s)}"


def _closed_road_faults(instance: Instance, day: DayRules, plan: Plan, block: list[Work]) -> Iterator[str]:
    """After a replan, a bus that is out must still get home, so only the runs that it has yet to begin count."""
    if plan.replanned_s is not None:
        block = [work for work in block if isinstance(work, Run) and not plan.has_begun(work)]
    if not block:
        return
    start_s, end_s = block[0].depart_s, block[-1].arrive_s
    if day.open_from_s is not None and start_s < day.open_from_s:
        yield f"starts at {instance.clock(start_s)}, but a road is closed until {instance.clock(day.open_from_s)}"
    if day.open_until_s is not None and end_s > day.open_until_s:
        yield f"ends at {instance.clock(end_s)}, but a road closes at {instance.clock(day.open_until_s)}"


def _sequence_faults(instance: Instance, plan: Plan, depot: str, block: list[Work]) -> Iterator[str]:
    """Each piece of work must start where the previous one ended, and after the layovers between them."""
    layover_s = instance.rules.layover_s
    for previous, work in pairwise(block):
        place, free_s = destination_of(instance, previous), busy_until_s(instance, previous)
        if work.origin != place:
            yield f"is at {place}, but at {instance.clock(work.depart_s)} it leaves from {work.origin}"
            continue
        if place != depot and instance.places[instance.place_index[place]].kind != "station":
            yield f"stands at {place}, which is neither a station nor its depot"
            continue
        if isinstance(previous, Run) and previous.pickups:
            free_s += layover_s
        elif plan.replanned_s is None and place != depot and isinstance(work, Run) and not work.dropoffs:
            turn_s = _next_turn_s(instance, place, free_s)
            if turn_s is None:
                yield f"leaves {place} for pickups at {instance.clock(work.depart_s)}, but came after its last turn"
                continue
            free_s = turn_s
        if isinstance(work, Run) and work.dropoffs:
            boarding_s = work.depart_s - busy_from_s(instance, work)
            free_s += layover_s + boarding_s
        if work.depart_s < (previous.arrive_s if plan.has_begun(work) else free_s):
            yield f"leaves {place} at {instance.clock(work.depart_s)}, {free_s - work.depart_s} s before it is free"


def _next_turn_s(instance: Instance, station: str, from_s: int) -> int | None:
    """Return the first turn at a station from this time on. A turn is a slot's time, moved by the layover."""
    layover_s = instance.rules.layover_s
    slots = (slot for slot in instance.slots if slot.station == station)
    turns_s = (slot.by_s - layover_s if slot.home else slot.by_s + layover_s for slot in slots)
    return min((turn_s for turn_s in turns_s if turn_s >= from_s), default=None)


def _deadhead_faults(instance: Instance, depot: str, block: list[Work]) -> Iterator[str]:
    for (before, work, after), legs in zip(with_neighbours(block), work_legs(instance, block), strict=True):
        if not isinstance(work, Deadhead):
            continue
        short_s = legs[0].timed_s - (work.arrive_s - work.depart_s)
        if short_s > 0:
            yield f"{_describe(instance, work)}, {short_s} s too fast"
        valid_start = work.origin == depot or (isinstance(before, Run) and before.pickups)
        valid_end = work.destination == depot or (isinstance(after, Run) and after.dropoffs)
        if not (valid_start and valid_end) or work.origin == work.destination:
            yield f"{_describe(instance, work)}, which should be part of the run next to it"


def _replanned_deadhead_faults(instance: Instance, plan: Plan, block: list[Work]) -> Iterator[str]:
    """After a replan a deadhead may join any two pieces of work, and may drive at any period's speeds."""
    slot_of_each_period = [None, *{slot.period: slot for slot in instance.slots}.values()]
    for work in block:
        if not isinstance(work, Deadhead) or plan.has_begun(work):
            continue
        least_s = min(
            leg_between(instance, work.origin, work.destination, slot).timed_s for slot in slot_of_each_period
        )
        short_s = least_s - (work.arrive_s - work.depart_s)
        if short_s > 0:
            yield f"{_describe(instance, work)}, {short_s} s too fast"


def _describe(instance: Instance, deadhead: Deadhead) -> str:
    return f"deadheads from {deadhead.origin} to {deadhead.destination} at {instance.clock(deadhead.depart_s)}"


def shift_faults(instance: Instance, day: DayRules, shift: list[Work]) -> Iterator[str]:
    """Name a shift that is too long, and each stretch of it that goes too long without a break."""
    length_s = shift[-1].arrive_s - shift[0].depart_s
    if day.max_shift_s is not None and length_s > day.max_shift_s:
        yield (
            f"works a shift of {length_s / 3600:.2f} h from {instance.clock(shift[0].depart_s)}, "
            f"over the limit of {day.max_shift_s / 3600:g} h"
        )
    for from_s, until_s in unbroken_stretches(instance, shift, day.break_s):
        if day.break_after_s is not None and until_s - from_s > day.break_after_s:
            hours = f"{instance.clock(from_s)} to {instance.clock(until_s)}"
            yield f"has no break of {day.break_s / 60:g} min from {hours}"


def _range_faults(
    instance: Instance, plan: Plan, vehicle_type: VehicleType, depot: str, block: list[Work]
) -> Iterator[str]:
    range_m, recharge_s = vehicle_type.range_m, vehicle_type.recharge_s
    if range_m is None:
        return
    driven_m = 0
    since_charge: list[Work] = []
    for (before, work, _), legs in zip(with_neighbours(block), work_legs(instance, block), strict=True):
        at_depot_s = work.depart_s - before.arrive_s if before and work.origin == depot else None
        if at_depot_s is not None and recharge_s is not None and at_depot_s >= recharge_s:
            driven_m, since_charge = 0, []
        since_charge.append(work)
        driven_m += sum(leg.drive_m for leg in legs)
        if driven_m > range_m and not is_committed(instance, plan, since_charge):
            when = instance.clock(work.arrive_s)
            yield f"has driven {driven_m} m on one charge by {when}, over its range of {range_m} m"
            return
