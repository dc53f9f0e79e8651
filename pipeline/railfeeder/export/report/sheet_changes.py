"""Turn the shifts that a replan changed into the sheets that it changed. A driver's sheet may have several shifts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from railfeeder.analysis.changes import LostCall, ShiftChange
from railfeeder.analysis.outcome import Outcome
from railfeeder.common.service_day import ServiceDay
from railfeeder.export.duties import bus_shifts
from railfeeder.export.report.phrases import driver_title, duty_anchor, shift_anchor, time_span


@dataclass
class SheetChange:
    """How the sheet of a driver, or of a shift that is in no duty, differs from its earlier version."""

    anchor: str
    driver: str | None
    vehicle: str
    """The bus of a sheet that has no driver."""
    was_s: tuple[int, int] | None = None
    """The hours that the earlier sheet is headed with, or None for a new sheet."""
    now_s: tuple[int, int] | None = None
    """None for a sheet that is cancelled."""
    new: list[str] = field(default_factory=list)
    gone: list[LostCall] = field(default_factory=list)
    moved_from_s: dict[str, int] = field(default_factory=dict)
    """By party that has moved between two of a driver's shifts, the time of its earlier call."""
    new_details: dict[str, list[str]] = field(default_factory=dict)
    shifts_gained: list[ShiftChange] = field(default_factory=list)
    shifts_lost: list[ShiftChange] = field(default_factory=list)
    """A driver's earlier shifts that are cancelled, or that someone else drives."""
    replaces_shift_sheets: bool = False
    """Whether the driver's shifts had a sheet each, because the earlier plan had no drivers."""

    @property
    def replaces_a_sheet(self) -> bool:
        return self.was_s is not None or self.replaces_shift_sheets

    @property
    def hours_s(self) -> tuple[int, int]:
        """The sheet's hours, or for a cancelled sheet, the hours that it had."""
        hours_s = self.now_s or self.was_s
        assert hours_s is not None
        return hours_s

    def title(self, bus_labels: Mapping[str, str], driver_names: Mapping[str, str], day: ServiceDay) -> str:
        """Return the sheet's heading, such as "Driver D1, 06:20 to 14:45" or "Driver D2: duty cancelled"."""
        hours = time_span(self.hours_s, day)
        if self.driver:
            return driver_title(self.driver, driver_names) + (f", {hours}" if self.now_s else ": duty cancelled")
        return f"Bus {bus_labels.get(self.vehicle, self.vehicle)}, {hours}{'' if self.now_s else ': cancelled'}"


def sheet_changes(outcome: Outcome) -> list[SheetChange]:
    """Return the changed sheets in order of time."""
    changes = outcome.replan.shifts if outcome.replan else []
    drivers = dict.fromkeys(driver for change in changes for driver in (change.was_driver, change.driver) if driver)
    sheets = [_duty_change(outcome, driver, changes) for driver in drivers]
    sheets += [_lone_shift_change(change) for change in changes if _has_lone_sheet(change)]
    return sorted(sheets, key=lambda sheet: sheet.hours_s[0])


def _has_lone_sheet(change: ShiftChange) -> bool:
    """Tell whether a shift is in no duty, or if it is cancelled, was in none."""
    return not (change.driver if change.now_s else change.was_driver)


def _lone_shift_change(change: ShiftChange) -> SheetChange:
    return SheetChange(
        anchor=shift_anchor(change.vehicle, change.number),
        driver=None,
        vehicle=change.vehicle,
        was_s=None if change.was_driver else change.was_s,
        now_s=change.now_s,
        new=change.new,
        gone=change.gone,
        new_details=change.new_details,
    )


def _duty_change(outcome: Outcome, driver: str, changes: Sequence[ShiftChange]) -> SheetChange:
    earlier = [change for change in changes if change.was_driver == driver]
    current = [change for change in changes if change.driver == driver]
    from_lone_sheets = [change for change in current if change.was_s and not change.was_driver]
    new = [party for change in current for party in change.new]
    gone = [call for change in (*earlier, *from_lone_sheets) for call in change.gone]
    moved_from_s = {call.party: call.time_s for call in gone if call.party in new}
    duty = next((duty for duty in outcome.duties if duty.driver == driver), None)
    return SheetChange(
        anchor=duty_anchor(driver),
        driver=driver,
        vehicle="",
        was_s=_earlier_hours_s(outcome, driver, changes),
        now_s=(duty.sign_on_s, duty.sign_off_s) if duty else None,
        new=[party for party in new if party not in moved_from_s],
        gone=[call for call in gone if call.party not in moved_from_s],
        moved_from_s=moved_from_s,
        new_details={party: keys for change in current for party, keys in change.new_details.items()},
        shifts_gained=[change for change in current if change.was_driver != driver],
        shifts_lost=[change for change in earlier if change.driver != driver],
        replaces_shift_sheets=bool(from_lone_sheets),
    )


def _earlier_hours_s(outcome: Outcome, driver: str, changes: Sequence[ShiftChange]) -> tuple[int, int] | None:
    """Return the sign-on and sign-off that a driver had: those of the unchanged shifts, and the others as they were."""
    changed = {(change.vehicle, change.number) for change in changes}
    shifts = {key: shift for key, (_, shift) in bus_shifts(outcome).items() if shift.driver}
    hours_s = [
        (shift.start_s, shift.end_s) for key, shift in shifts.items() if shift.driver == driver and key not in changed
    ]
    hours_s += [change.was_s for change in changes if change.was_driver == driver and change.was_s]
    if not hours_s:
        return None
    if not outcome.duties:
        return min(start_s for start_s, _ in hours_s), max(end_s for _, end_s in hours_s)
    # Every duty takes as long to sign on, so any shows how long that is.
    first = outcome.duties[0]
    signing_on_s = shifts[first.shifts[0].vehicle, first.shifts[0].number].start_s - first.wait_s - first.sign_on_s
    sign_ons_s = [start_s - signing_on_s for start_s, _ in hours_s]
    sign_ons_s += [duty.sign_on_s for duty in outcome.duties if duty.driver == driver and duty.wait_s]
    return min(sign_ons_s), max(end_s for _, end_s in hours_s)
