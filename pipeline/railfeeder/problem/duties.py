"""Each driver's duty in a plan: its shifts, its hours and its pay. docs/drivers.md defines the terms."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

from railfeeder.problem.figures import Work, bus_work, shifts_of
from railfeeder.problem.instance import DutyRules, Instance, VehicleType
from railfeeder.problem.plan import Plan, SignOn


@dataclass(frozen=True)
class DrivenShift:
    """A bus's work from its depot and back."""

    vehicle_type: VehicleType
    depot: str
    work: list[Work]

    @property
    def vehicle(self) -> str:
        return self.work[0].vehicle

    @property
    def start_s(self) -> int:
        return self.work[0].depart_s

    @property
    def end_s(self) -> int:
        return self.work[-1].arrive_s


@dataclass(frozen=True)
class Duty:
    """One driver's shifts, in order of time."""

    driver: str
    shifts: list[DrivenShift]
    rules: DutyRules
    signed_on_s: int | None = None
    """When the driver signed on, if a replan has since put off their first shift."""

    @property
    def work(self) -> list[Work]:
        return [work for shift in self.shifts for work in shift.work]

    @property
    def sign_on_s(self) -> int:
        latest_s = self.shifts[0].start_s - self.rules.sign_on_s
        return latest_s if self.signed_on_s is None else min(self.signed_on_s, latest_s)

    @property
    def wait_s(self) -> int:
        """The time from the end of signing on to the first shift. It counts as a gap between two shifts does."""
        return self.shifts[0].start_s - self.rules.sign_on_s - self.sign_on_s

    @property
    def waits_for_a_break(self) -> bool:
        """Whether the wait for the first shift is long enough to be a break."""
        return self.wait_s >= max(self.rules.break_s, 1)

    @property
    def sign_off_s(self) -> int:
        return self.shifts[-1].end_s

    @property
    def spread_s(self) -> int:
        return self.sign_off_s - self.sign_on_s

    @property
    def unpaid_gaps(self) -> list[tuple[int, int]]:
        """The start and end of each unpaid gap, from the longest."""
        gaps = [(earlier.end_s, later.start_s) for earlier, later in pairwise(self.shifts)]
        if self.wait_s:
            gaps.insert(0, (self.shifts[0].start_s - self.wait_s, self.shifts[0].start_s))
        long_enough = [(from_s, until_s) for from_s, until_s in gaps if until_s - from_s >= self.rules.unpaid_gap_s]
        return sorted(long_enough, key=lambda gap: gap[0] - gap[1])[: self.rules.max_unpaid_gaps]

    @property
    def work_s(self) -> int:
        return self.spread_s - sum(until_s - from_s for from_s, until_s in self.unpaid_gaps)

    @property
    def paid_s(self) -> int:
        """The paid time, which follows from the shifts alone, and so leaves out any wait for the first."""
        return max((replace(self, signed_on_s=None) if self.wait_s else self).work_s, self.rules.min_paid_s)

    @property
    def paid_as(self) -> VehicleType:
        """The best paid of the types driven, whose rate applies to the whole duty."""
        return max((shift.vehicle_type for shift in self.shifts), key=lambda driven: driven.duty_weight or 0)

    @property
    def pay_s(self) -> float:
        """The pay as the objective counts it, in seconds of a rider's time."""
        return self.paid_s * (self.paid_as.duty_weight or 0)


def driven_shifts(instance: Instance, plan: Plan) -> list[DrivenShift]:
    """Return the shifts of every bus of a whole day, in order of time."""
    buses = {bus.vehicle: bus for bus in plan.buses}
    shifts = [
        DrivenShift(instance.vehicle_types[buses[vehicle].type], buses[vehicle].depot, work)
        for vehicle, block in bus_work(plan).items()
        for work in shifts_of(block, buses[vehicle].depot)
    ]
    return sorted(shifts, key=lambda shift: (shift.start_s, shift.end_s))


def duties_of(instance: Instance, plan: Plan) -> list[Duty]:
    """Return the duties in the order of their first shifts. An instance without the rule `duties` has none."""
    if not instance.duty_rules:
        return []
    by_driver = defaultdict(list)
    for shift in driven_shifts(instance, plan):
        if driver := shift.work[0].driver:
            by_driver[driver].append(shift)
    first = first_sign_ons(plan.sign_ons)
    return [
        Duty(driver, shifts, instance.duty_rules, first[driver].time_s if driver in first else None)
        for driver, shifts in by_driver.items()
    ]


def first_sign_ons(sign_ons: Iterable[SignOn]) -> dict[str, SignOn]:
    """Return each driver's earliest record."""
    return {record.driver: record for record in sorted(sign_ons, key=lambda record: -record.time_s)}
