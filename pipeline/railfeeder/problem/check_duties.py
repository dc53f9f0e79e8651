"""The checker's rules for drivers: who drives each shift, and the limits on each driver's day."""

from collections.abc import Iterator
from itertools import pairwise

from railfeeder.problem.check_blocks import is_committed
from railfeeder.problem.duties import DrivenShift, Duty, driven_shifts, duties_of
from railfeeder.problem.figures import unbroken_stretches
from railfeeder.problem.instance import Driver, DutyRules, Instance
from railfeeder.problem.plan import Plan


def duty_faults(instance: Instance, plan: Plan) -> Iterator[str]:
    """Name each rule about drivers that a plan breaks. Every id in the plan must be in the instance."""
    if not instance.duty_rules:
        return
    for shift in driven_shifts(instance, plan):
        yield from _crewing_faults(instance, shift)
    for duty in duties_of(instance, plan):
        yield from (f"Driver {duty.driver} {fault}." for fault in faults_of_duty(instance, plan, duty))


def faults_of_duty(instance: Instance, plan: Plan, duty: Duty) -> Iterator[str]:
    """Name each rule that one driver's duty breaks."""
    yield from _continuity_faults(instance, duty)
    # A replan cannot undo a duty whose runs have all begun, whatever has changed since.
    if is_committed(instance, plan, duty.work):
        return
    yield from limit_faults(instance, duty, duty.rules)
    if instance.drivers is not None:
        named = next((driver for driver in instance.drivers if driver.id == duty.driver), None)
        yield from _named_driver_faults(instance, plan, duty, named) if named else ["is not among the drivers"]


def limit_faults(instance: Instance, duty: Duty, limits: DutyRules) -> Iterator[str]:
    """Name each limit on work, spread and breaks that a duty is over."""
    if limits.max_work_s is not None and duty.work_s > limits.max_work_s:
        yield f"works {_over(duty.work_s, limits.max_work_s)}"
    if limits.max_spread_s is not None and duty.spread_s > limits.max_spread_s:
        yield f"has a day that is spread over {_over(duty.spread_s, limits.max_spread_s)}"
    (_, first_until_s), *later = unbroken_stretches(instance, duty.work, limits.break_s)
    first_from_s = duty.sign_on_s + (duty.wait_s if duty.waits_for_a_break else 0)
    for from_s, until_s in [(first_from_s, first_until_s), *later]:
        if limits.break_after_s is not None and until_s - from_s > limits.break_after_s:
            hours = f"{instance.clock(from_s)} to {instance.clock(until_s)}"
            yield f"has no break of {limits.break_s / 60:g} min from {hours}"


def _over(amount_s: int, limit_s: int) -> str:
    return f"{amount_s / 3600:.2f} h, but the limit is {limit_s / 3600:g} h"


def _crewing_faults(instance: Instance, shift: DrivenShift) -> Iterator[str]:
    drivers = {work.driver for work in shift.work}
    name = f"The shift of {shift.vehicle} from {instance.clock(shift.start_s)}"
    if shift.vehicle_type.hired:
        if drivers != {None}:
            yield f"{name} is hired, so it should have no driver."
    elif len(drivers) > 1 or None in drivers:
        yield f"{name} needs one driver for all its runs and deadheads."


def _continuity_faults(instance: Instance, duty: Duty) -> Iterator[str]:
    for earlier, later in pairwise(duty.shifts):
        if later.start_s < earlier.end_s:
            yield f"drives both {earlier.vehicle} and {later.vehicle} at {instance.clock(later.start_s)}"
        if later.depot != earlier.depot:
            yield f"works from both {earlier.depot} and {later.depot}"


def _named_driver_faults(instance: Instance, plan: Plan, duty: Duty, driver: Driver) -> Iterator[str]:
    if driver.depot not in (None, duty.shifts[0].depot):
        yield f"works from {duty.shifts[0].depot}, but belongs to {driver.depot}"
    if driver.from_s is not None and duty.sign_on_s < driver.from_s and not plan.has_begun(duty.work[0]):
        yield f"signs on at {instance.clock(duty.sign_on_s)}, but is free only from {instance.clock(driver.from_s)}"
    if driver.until_s is not None and duty.sign_off_s > driver.until_s:
        yield f"works until {instance.clock(duty.sign_off_s)}, but is free only until {instance.clock(driver.until_s)}"
    if driver.max_work_s is not None and duty.work_s > driver.max_work_s:
        yield f"works {_over(duty.work_s, driver.max_work_s)}"
    for shift in duty.shifts:
        may_drive = driver.types is None or shift.vehicle_type.name in driver.types
        if not may_drive and not is_committed(instance, plan, shift.work):
            yield f"may not drive {shift.vehicle}, which is of type '{shift.vehicle_type.name}'"
