"""The checker's rules for a bus's whole day: how its work joins up, its shifts and breaks, and its range."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from railfeeder.common.words import counted
from railfeeder.problem.figures import (
    Work,
    bus_work,
    busy_from_s,
    busy_until_s,
    destination_of,
    leg_between,
    shifts_of,
    stand_s,
    work_legs,
)
from railfeeder.problem.instance import DayRules, Instance, VehicleType
from railfeeder.problem.plan import Deadhead, Plan, Run


def block_faults(instance: Instance, plan: Plan) -> Iterator[str]:
    """Name each rule of a whole day that a bus breaks. Every id in the plan must be in the instance."""
    assert instance.rules.day is not None
    buses, types = {bus.vehicle: bus for bus in plan.buses}, instance.vehicle_types
    by_bus = bus_work(plan)
    for vehicle, work in by_bus.items():
        kind, depot = types[buses[vehicle].type], buses[vehicle].depot
        faults = [
            *_depot(instance, kind, depot, work),
            *_sequence(instance, plan, depot, work),
            *(
                _deadheads(instance, depot, work)
                if plan.replanned_s is None
                else _replanned_deadheads(instance, plan, work)
            ),
            *_open_hours(instance, instance.rules.day, plan, work),
            *_range(instance, plan, kind, depot, work),
            *(
                fault
                for shift in shifts_of(work, depot)
                if not _only_ends(plan, shift)
                for fault in shift_faults(instance, instance.rules.day, shift)
            ),
        ]
        yield from (f"{vehicle} {fault}." for fault in faults)
    for name, used in Counter(buses[vehicle].type for vehicle in by_bus).items():
        if used > types[name].vehicles:
            which = f" of type '{name}'" if instance.fleet.types else ""
            yield f"The plan uses {counted(used, 'bus', 'buses')}{which}, but the fleet has {types[name].vehicles}."


def _only_ends(plan: Plan, work: list[Work]) -> bool:
    """Say whether a replan found this work begun, and added no run to it. Limits that are new since cannot undo it."""
    return plan.has_begun(work[0]) and all(plan.has_begun(run) for run in work if isinstance(run, Run))


def block_cost_s(instance: Instance, plan: Plan) -> float:
    """Price every bus, shift, paid second, second on the road and metre."""
    buses, total_s = {bus.vehicle: bus for bus in plan.buses}, 0.0
    for vehicle, work in bus_work(plan).items():
        kind, shifts = instance.vehicle_types[buses[vehicle].type], shifts_of(work, buses[vehicle].depot)
        legs = [leg for own in work_legs(instance, work) for leg in own]
        amounts = (
            (kind.vehicle_s, 1),
            (kind.shift_s, len(shifts)),
            (kind.duty_weight, sum(shift[-1].arrive_s - shift[0].depart_s for shift in shifts)),
            (kind.road_weight, sum(own.arrive_s - own.depart_s for own in work)),
            (kind.metre_s, sum(leg.drive_m for leg in legs)),
            (instance.rules.driving_weight, sum(leg.drive_s for leg in legs)),
        )
        total_s += sum((rate or 0) * amount for rate, amount in amounts)
    return total_s


def _depot(instance: Instance, kind: VehicleType, depot: str, work: list[Work]) -> Iterator[str]:
    if instance.places[instance.place_index[depot]].kind != "depot":
        yield f"is kept at {depot}, which is not a depot"
    if kind.depot not in (None, depot):
        yield f"is kept at {depot}, but its type's depot is {kind.depot}"
    if work[0].origin != depot or destination_of(instance, work[-1]) != depot:
        yield f"does not start and end its day at {depot}"
    if kind.from_s is not None and work[0].depart_s < kind.from_s:
        yield f"starts at {instance.clock(work[0].depart_s)}, before it is available at {instance.clock(kind.from_s)}"
    if kind.until_s is not None and work[-1].arrive_s > kind.until_s:
        yield f"ends at {instance.clock(work[-1].arrive_s)}, but is available until {instance.clock(kind.until_s)}"


def _open_hours(instance: Instance, day: DayRules, plan: Plan, work: list[Work]) -> Iterator[str]:
    """After a replan, a bus that is out must still get home, so only the runs that it has yet to begin count."""
    held = [each for each in work if plan.replanned_s is None or (isinstance(each, Run) and not plan.has_begun(each))]
    if held and day.open_from_s is not None and held[0].depart_s < day.open_from_s:
        opens = instance.clock(day.open_from_s)
        yield f"starts at {instance.clock(held[0].depart_s)}, but a road is closed until {opens}"
    if held and day.open_until_s is not None and held[-1].arrive_s > day.open_until_s:
        yield f"ends at {instance.clock(held[-1].arrive_s)}, but a road closes at {instance.clock(day.open_until_s)}"


def _sequence(instance: Instance, plan: Plan, depot: str, work: list[Work]) -> Iterator[str]:
    layover_s, by_turns = instance.rules.layover_s, plan.replanned_s is None
    for done, own in pairwise(work):
        place, free_s = destination_of(instance, done), busy_until_s(instance, done)
        if own.origin != place:
            yield f"is at {place}, but at {instance.clock(own.depart_s)} it leaves from {own.origin}"
            continue
        if place != depot and instance.places[instance.place_index[place]].kind != "station":
            yield f"stands at {place}, which is neither a station nor its depot"
            continue
        if isinstance(done, Run) and done.pickups:
            free_s += layover_s
        elif by_turns and place != depot and isinstance(own, Run) and not own.dropoffs:
            turns_s = (
                s.by_s - layover_s if s.home else s.by_s + layover_s for s in instance.slots if s.station == place
            )
            if not (later_s := [turn_s for turn_s in turns_s if turn_s >= free_s]):
                yield f"leaves {place} for pickups at {instance.clock(own.depart_s)}, but came after its last turn"
                continue
            free_s = min(later_s)
        if isinstance(own, Run) and own.dropoffs:
            free_s += layover_s + own.depart_s - busy_from_s(instance, own)
        if own.depart_s < (done.arrive_s if plan.has_begun(own) else free_s):
            yield f"leaves {place} at {instance.clock(own.depart_s)}, {free_s - own.depart_s} s before it is free"


def _deadheads(instance: Instance, depot: str, work: list[Work]) -> Iterator[str]:
    for before, own, after, legs in zip(
        [None, *work], work, [*work[1:], None], work_legs(instance, work), strict=False
    ):
        if not isinstance(own, Deadhead):
            continue
        which = _named(instance, own)
        if (short_s := legs[0].timed_s - own.arrive_s + own.depart_s) > 0:
            yield f"{which}, {short_s} s too fast"
        after_pickups = own.origin == depot or (isinstance(before, Run) and before.pickups)
        before_dropoffs = own.destination == depot or (isinstance(after, Run) and after.dropoffs)
        if not (after_pickups and before_dropoffs) or own.origin == own.destination:
            yield f"{which}, which should be part of the run next to it"


def _replanned_deadheads(instance: Instance, plan: Plan, work: list[Work]) -> Iterator[str]:
    """These may join any two pieces of work, so no run settles their period, and any period's speeds will do."""
    periods = [None, *{slot.period: slot for slot in instance.slots}.values()]
    for own in (own for own in work if isinstance(own, Deadhead) and not plan.has_begun(own)):
        least_s = min(leg_between(instance, own.origin, own.destination, slot).timed_s for slot in periods)
        if (short_s := least_s - own.arrive_s + own.depart_s) > 0:
            yield f"{_named(instance, own)}, {short_s} s too fast"


def _named(instance: Instance, own: Deadhead) -> str:
    return f"deadheads from {own.origin} to {own.destination} at {instance.clock(own.depart_s)}"


def shift_faults(instance: Instance, day: DayRules, shift: list[Work]) -> Iterator[str]:
    """Name a shift that is too long, and each stretch of it that goes too long without a break."""
    span_s = shift[-1].arrive_s - shift[0].depart_s
    if day.max_shift_s is not None and span_s > day.max_shift_s:
        yield (
            f"works a shift of {span_s / 3600:.2f} h from {instance.clock(shift[0].depart_s)}, "
            f"over the limit of {day.max_shift_s / 3600:g} h"
        )
    rests = [(done, own) for done, own in pairwise(shift) if stand_s(instance, done, own) >= day.break_s]
    for first, last in zip(
        [shift[0], *(own for _, own in rests)], [*(done for done, _ in rests), shift[-1]], strict=True
    ):
        from_s, until_s = busy_from_s(instance, first), busy_until_s(instance, last)
        if day.break_after_s is not None and until_s - from_s > day.break_after_s:
            stretch = f"{instance.clock(from_s)} to {instance.clock(until_s)}"
            yield f"has no break of {day.break_s / 60:g} min from {stretch}"


def _range(instance: Instance, plan: Plan, kind: VehicleType, depot: str, work: list[Work]) -> Iterator[str]:
    driven_m, since_charge = 0, list[Work]()
    for before, own, legs in zip([None, *work], work, work_legs(instance, work), strict=False):
        may_charge = before is not None and own.origin == depot and kind.recharge_s is not None
        if may_charge and before and own.depart_s - before.arrive_s >= (kind.recharge_s or 0):
            driven_m, since_charge = 0, []
        since_charge.append(own)
        driven_m += sum(leg.drive_m for leg in legs)
        if kind.range_m is not None and driven_m > kind.range_m and not _only_ends(plan, since_charge):
            when = instance.clock(own.arrive_s)
            yield f"has driven {driven_m} m on one charge by {when}, over its range of {kind.range_m} m"
            return
