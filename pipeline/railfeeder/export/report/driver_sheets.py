"""`driver_sheets.html`: the only page with riders' names, phones and addresses.

Each driver has one sheet, for their whole duty. A shift that is in no duty, such as a hired bus's, has a sheet too.
A sheet is a list of sections. sheets.js cuts each sheet into pages, since only the browser can measure text.
"""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from railfeeder.analysis.outcome import DriverDuty, Outcome
from railfeeder.demand.points import Contact
from railfeeder.export.drawing import Drawing
from railfeeder.export.duties import BusShift, PaidDuty, bus_shifts, paid_duties
from railfeeder.export.labels import bus_labels
from railfeeder.export.numbers import duration
from railfeeder.export.report.phrases import driver_label, driver_title, duty_anchor, shift_anchor, time_span
from railfeeder.export.report.render import render
from railfeeder.export.report.sheet_changes import SheetChange, sheet_changes
from railfeeder.export.report.sheet_parts import SheetLine, SheetSection, notice_section, single_row
from railfeeder.export.report.sheet_runs import DrivingSections


class DriverSheet(NamedTuple):
    """The printed instructions for one duty, or for one shift that is in no duty."""

    start_s: int
    anchor: str
    title: str
    sections: list[SheetSection]


def write_driver_sheets(
    name: str,
    outcome: Outcome,
    drawing: Drawing,
    contacts: Mapping[str, Contact],
    path: Path,
    *,
    only_changed: bool,
    driver_names: Mapping[str, str] | None = None,
) -> None:
    """Write all the sheets, or those that a replan changed, in order of time."""
    driving = DrivingSections(outcome, drawing, contacts)
    writer = _SheetWriter(outcome, driving, driver_names or {})
    sheets = sorted(writer.sheets(only_changed=only_changed), key=lambda sheet: sheet.start_s)
    values = {"sheets": sheets, "tiles": driving.maps.used_tiles(), "only_changed": only_changed}
    render("driver_sheets.html", path, outcome.day, name=name, outcome=outcome, **values)


class _SheetWriter:
    """Frames the driving with what happens at the depot: sign-on, changes of bus, breaks and sign-off."""

    def __init__(self, outcome: Outcome, driving: DrivingSections, driver_names: Mapping[str, str]) -> None:
        self._outcome = outcome
        self._driving = driving
        self._names = driver_names
        self._minute = outcome.day.minute
        self._labels = bus_labels(outcome)
        self._changes = {change.anchor: change for change in sheet_changes(outcome)}

    def sheets(self, *, only_changed: bool) -> Iterator[DriverSheet]:
        """Yield a sheet for each duty or shift that a replan cancelled, and then for those that are worked."""
        for change in self._changes.values():
            if not change.now_s:
                yield self._cancelled_sheet(change)
        for paid in paid_duties(self._outcome):
            duty, anchor = paid.duty, duty_anchor(paid.duty.driver)
            if anchor in self._changes or not only_changed:
                title = f"{driver_title(duty.driver, self._names)}, {self._span((duty.sign_on_s, duty.sign_off_s))}"
                yield DriverSheet(duty.sign_on_s, anchor, title, list(self._duty(paid, self._changes.get(anchor))))
        for key, bus_shift in bus_shifts(self._outcome).items():
            shift, anchor = bus_shift.shift, shift_anchor(*key)
            if not shift.driver and (anchor in self._changes or not only_changed):
                title = f"Bus {self._labels[bus_shift.block.vehicle]}, {self._span((shift.start_s, shift.end_s))}"
                sections = list(self._lone_shift(bus_shift, self._changes.get(anchor)))
                yield DriverSheet(shift.start_s, anchor, title, sections)

    def _span(self, hours_s: tuple[int, int]) -> str:
        return time_span(hours_s, self._outcome.day)

    def _cancelled_sheet(self, change: SheetChange) -> DriverSheet:
        if change.driver:
            notices = ["Your duty is cancelled. Do not sign on.", *self._shift_notices(change)]
        else:
            notices = [f"The shift from {self._span(change.hours_s)} no longer runs."]
        title = change.title(self._labels, self._names, self._outcome.day)
        sections = [notice_section(notices), *self._driving.of_lost_calls(change)]
        return DriverSheet(change.hours_s[0], change.anchor, title, sections)

    def _lone_shift(self, bus_shift: BusShift, change: SheetChange | None) -> Iterator[SheetSection]:
        block, shift = bus_shift
        hours = f"Out of {block.depot} at {self._minute(shift.start_s)}, back at {self._minute(shift.end_s)}."
        yield single_row("", SheetLine("strong", hours))
        yield from self._notices([bus_shift], change)
        yield from self._driving.of_shift(shift, change, set())
        if charge := shift.charge:
            words = f"Put the bus on charge: it goes out again at {self._minute(charge.end_s)}"
            yield single_row(self._minute(charge.start_s), SheetLine("strong", words), style="pause")

    def _duty(self, paid: PaidDuty, change: SheetChange | None) -> Iterator[SheetSection]:
        duty, shifts = paid.duty, paid.shifts
        yield single_row("", *self._overview(paid))
        yield from self._notices(shifts, change)
        yield single_row(self._minute(duty.sign_on_s), SheetLine("strong", f"Sign on at {duty.depot}"), style="pause")
        if duty.wait_s:
            start_s = shifts[0].shift.start_s
            wait = "Unpaid gap" if any(gap.end_s == start_s for gap in duty.unpaid_gaps) else "Wait"
            words = f"{wait} until {self._minute(start_s)}: your first shift has been put off"
            yield single_row(self._minute(start_s - duty.wait_s), SheetLine("strong", words), style="pause")
        stations_seen = set[str]()
        for earlier, current, later in zip([None, *shifts], shifts, [*shifts[1:], None], strict=False):
            sections = list(self._driving.of_shift(current.shift, change, stations_seen))
            if not (earlier and _keeps_bus(duty, earlier, current)):
                sections.insert(0, single_row(self._minute(current.shift.start_s), self._taking(current)))
            yield sections[0]._replace(anchor=shift_anchor(*current.key))
            yield from sections[1:]
            yield from self._at_depot(duty, current, later)

    def _overview(self, paid: PaidDuty) -> Iterator[SheetLine]:
        """Sum a duty up, so that its driver can plan the day without leafing through the sheet."""
        duty = paid.duty
        hours = (
            f"Sign on at {duty.depot} at {self._minute(duty.sign_on_s)}, and off at {self._minute(duty.sign_off_s)}."
        )
        least = ", the least that a duty is paid" if paid.top_up_s else ""
        yield SheetLine("strong", f"{hours} Work {duration(duty.work_s)}, paid {duration(duty.paid_s)}{least}.")
        spells: list[list[BusShift]] = []
        for bus_shift in paid.shifts:
            if not (spells and _keeps_bus(duty, spells[-1][-1], bus_shift)):
                spells.append([])
            spells[-1].append(bus_shift)
        buses = (
            f"{self._labels[spell[0].block.vehicle]} {self._span((spell[0].shift.start_s, spell[-1].shift.end_s))}"
            for spell in spells
        )
        yield SheetLine("", "; ".join(buses), "Buses: " if len(paid.vehicles) > 1 else "Bus: ")
        paid_breaks = [pause for pause in duty.breaks if pause not in duty.unpaid_gaps]
        for noun, periods in (("Paid break", paid_breaks), ("Unpaid gap", duty.unpaid_gaps)):
            if periods:
                spans = "; ".join(self._span((period.start_s, period.end_s)) for period in periods)
                yield SheetLine("", spans, f"{noun}s: " if len(periods) > 1 else f"{noun}: ")

    def _taking(self, bus_shift: BusShift) -> SheetLine:
        block, shift = bus_shift
        previous = bus_shift.previous
        brought = ""
        if previous and previous.driver and previous.driver != shift.driver:
            who = driver_label(previous.driver, self._names)
            brought = f", from {who}, who brings it in at {self._minute(previous.end_s)}"
        return SheetLine("", f" at {block.depot}{brought}", f"Take bus {self._labels[block.vehicle]}")

    def _leaving(self, bus_shift: BusShift) -> SheetLine:
        block, shift = bus_shift
        following = bus_shift.next
        if not following:
            return SheetLine("", f" at {block.depot}. It does not go out again", f"Park bus {block.vehicle}")
        out_again = self._minute(following.start_s)
        if following.driver and following.driver != shift.driver:
            words = (
                f" at {block.depot}, to {driver_label(following.driver, self._names)}, who takes it out at {out_again}"
            )
            return SheetLine("", words, f"Hand over bus {block.vehicle}")
        return SheetLine("", f" at {block.depot}. You take it out again at {out_again}", f"Park bus {block.vehicle}")

    def _at_depot(self, duty: DriverDuty, current: BusShift, later: BusShift | None) -> Iterator[SheetSection]:
        """Yield what a driver does from the end of one shift, until the next or until sign-off."""
        end_s = current.shift.end_s
        back = self._minute(end_s)
        lines = [] if later and _keeps_bus(duty, current, later) else [self._leaving(current)]
        if charge := current.shift.charge:
            lines.append(
                SheetLine("strong", f"Put the bus on charge: it goes out again at {self._minute(charge.end_s)}")
            )
        if lines:
            yield single_row(back, *lines)
        if not later:
            yield single_row(back, SheetLine("strong", f"Sign off at {duty.depot}"), style="pause")
            return
        until = self._minute(later.shift.start_s)
        if until == back:
            return
        if _has_unpaid_gap_from(duty, end_s):
            words = f"Unpaid gap until {until}. Be back at {duty.depot} by then"
            yield single_row(back, SheetLine("strong", words), style="pause")
        elif any(pause.start_s == end_s for pause in duty.breaks):
            yield single_row(
                back, SheetLine("strong", f"Break until {until}, at {duty.depot}. It is paid"), style="pause"
            )
        else:
            yield single_row(back, SheetLine("", f"Wait at {duty.depot} until {until}"))

    def _notices(self, shifts: Sequence[BusShift], change: SheetChange | None) -> Iterator[SheetSection]:
        """Yield what a replan changed, any limit that is exceeded, and the calls that are no longer to be made."""
        flags = (flag for _, shift in shifts for flag in shift.flags)
        if notices := [*self._replan_notices(shifts, change), *flags]:
            yield notice_section(notices)
        if change:
            yield from self._driving.of_lost_calls(change)

    def _replan_notices(self, shifts: Sequence[BusShift], change: SheetChange | None) -> Iterator[str]:
        replan = self._outcome.replan
        if not replan:
            return
        for bus_shift in shifts:
            if bus_shift.block.vehicle in replan.out_of_service and not bus_shift.next:
                yield f"Bus {bus_shift.block.vehicle} is out of service once it is back at the depot."
        if change and change.was_s:
            since = "" if replan.now_s is None else f" from {self._minute(replan.now_s)}"
            yield f"This replaces the earlier sheet{since}. That one is headed {self._span(change.was_s)}."
            yield from self._shift_notices(change)
        elif change and change.replaces_shift_sheets:
            yield "This replaces the earlier sheets of all these shifts."
        elif change:
            yield f"This is a new {'duty' if change.driver else 'shift'}. It replaces no sheet."

    def _shift_notices(self, change: SheetChange) -> Iterator[str]:
        """Name the whole shifts that a driver has lost or gained."""
        for lost in change.shifts_lost:
            if lost.driver:
                fate = f"{driver_title(lost.driver, self._names)} has it"
            else:
                fate = "The bus is hired" if lost.now_s else "It no longer runs"
            yield f"No longer yours: bus {lost.vehicle}, {self._span(lost.was_s or lost.hours_s)}. {fate}."
        for gained in change.shifts_gained:
            yield f"New to you: bus {gained.vehicle}, {self._span(gained.hours_s)}."


def _has_unpaid_gap_from(duty: DriverDuty, time_s: int) -> bool:
    return any(gap.start_s == time_s < gap.end_s for gap in duty.unpaid_gaps)


def _keeps_bus(duty: DriverDuty, earlier: BusShift, later: BusShift) -> bool:
    """Tell whether a driver stays with one bus between two shifts: on paid time, and with nobody else driving it."""
    return earlier.next is later.shift and not _has_unpaid_gap_from(duty, earlier.shift.end_s)
