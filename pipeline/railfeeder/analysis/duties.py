"""Describe each driver's duty in a plan."""

from collections.abc import Sequence
from itertools import pairwise

from railfeeder.analysis.blocks import idle_period
from railfeeder.analysis.outcome import BusBlock, DriverDuty, IdlePeriod, ShiftId
from railfeeder.problem.duties import Duty, duties_of
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Plan


def build_duties(instance: Instance, plan: Plan, blocks: Sequence[BusBlock]) -> list[DriverDuty]:
    """Return the duties in order of sign-on. `blocks` are the plan's, and give its shifts their numbers."""
    numbers = {(block.vehicle, shift.start_s): shift.number for block in blocks for shift in block.shifts}
    duties = sorted(duties_of(instance, plan), key=lambda duty: duty.sign_on_s)
    return [_describe(instance, duty, numbers) for duty in duties]


def _describe(instance: Instance, duty: Duty, numbers: dict[tuple[str, int], int]) -> DriverDuty:
    depot = duty.shifts[0].depot
    stands = [idle_period(instance, before, after, duty.rules.break_s) for before, after in pairwise(duty.work)]
    if duty.waits_for_a_break:
        first_s = duty.shifts[0].start_s
        stands.insert(0, IdlePeriod(place=depot, start_s=first_s - duty.wait_s, end_s=first_s))
    return DriverDuty(
        driver=duty.driver,
        depot=depot,
        shifts=[ShiftId(vehicle=shift.vehicle, number=numbers[shift.vehicle, shift.start_s]) for shift in duty.shifts],
        sign_on_s=duty.sign_on_s,
        sign_off_s=duty.sign_off_s,
        unpaid_gaps=[
            IdlePeriod(place=depot, start_s=start_s, end_s=end_s) for start_s, end_s in sorted(duty.unpaid_gaps)
        ],
        breaks=[stand for stand in stands if stand],
        work_s=duty.work_s,
        paid_s=duty.paid_s,
        paid_as=duty.paid_as.name,
        wait_s=duty.wait_s,
    )
