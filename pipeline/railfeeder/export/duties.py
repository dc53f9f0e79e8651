"""Each driver's duty with its shifts and its pay, as the sheets, reports and layers show it."""

from dataclasses import dataclass
from typing import NamedTuple

from railfeeder.analysis.outcome import BusBlock, DriverDuty, Outcome, Shift

ShiftKey = tuple[str, int]
"""A bus, and the number of one of its shifts."""


class BusShift(NamedTuple):
    """A shift, and the block of the bus that works it."""

    block: BusBlock
    shift: Shift

    @property
    def key(self) -> ShiftKey:
        return self.block.vehicle, self.shift.number

    @property
    def previous(self) -> Shift | None:
        """The bus's shift before this one."""
        position = self._position
        return self.block.shifts[position - 1] if position else None

    @property
    def next(self) -> Shift | None:
        """The bus's shift after this one."""
        later = self.block.shifts[self._position + 1 :]
        return later[0] if later else None

    @property
    def _position(self) -> int:
        return [shift.number for shift in self.block.shifts].index(self.shift.number)


@dataclass(frozen=True)
class PaidDuty:
    """A duty, its shifts in order of time, and its driver's hourly rate."""

    duty: DriverDuty
    shifts: list[BusShift]
    rate: float

    @property
    def vehicles(self) -> list[str]:
        """The buses, in the order that they are first driven."""
        return list(dict.fromkeys(block.vehicle for block, _ in self.shifts))

    @property
    def unpaid_s(self) -> int:
        return sum(gap.end_s - gap.start_s for gap in self.duty.unpaid_gaps)

    @property
    def top_up_s(self) -> int:
        return self.duty.top_up_s

    @property
    def pay(self) -> float:
        return self.rate * self.duty.paid_s / 3600


def bus_shifts(outcome: Outcome) -> dict[ShiftKey, BusShift]:
    """Return every shift of every bus."""
    return {(block.vehicle, shift.number): BusShift(block, shift) for block in outcome.blocks for shift in block.shifts}


def paid_duties(outcome: Outcome) -> list[PaidDuty]:
    """Return the duties in order of sign-on."""
    shifts = bus_shifts(outcome)
    rates = {use.name: use.rates.duty_hour for use in outcome.figures.vehicle_types}
    return [
        PaidDuty(duty, [shifts[shift.vehicle, shift.number] for shift in duty.shifts], rates[duty.paid_as])
        for duty in outcome.duties
    ]


def drivers_by_shift(outcome: Outcome) -> dict[ShiftKey, str | None]:
    """Return each shift's driver, or None where the bus is hired or the rules have no drivers."""
    return {key: shift.driver for key, (_, shift) in bus_shifts(outcome).items()}


def driverless_hours(outcome: Outcome) -> float:
    """Return the hours of the shifts that are in no duty. Where there are drivers, these are the hired buses'."""
    return sum(shift.end_s - shift.start_s for _, shift in bus_shifts(outcome).values() if not shift.driver) / 3600
