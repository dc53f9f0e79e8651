"""`driver_sheets.html`: a sheet for each shift. It is the only page with riders' names, phones and addresses.

A sheet is a list of sections. sheets.js cuts each sheet into pages, since only the browser can measure text.
"""

import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from railfeeder.analysis.changes import LostCall, ShiftChange
from railfeeder.analysis.outcome import BusBlock, BusRun, Call, Outcome, Party, Shift
from railfeeder.common.words import counted
from railfeeder.demand.points import Contact
from railfeeder.export.drawing import Drawing
from railfeeder.export.labels import bus_labels
from railfeeder.export.report.phrases import run_purpose, sheet_anchor, shift_name
from railfeeder.export.report.render import render
from railfeeder.export.report.run_maps import RunMap, RunMaps
from railfeeder.export.report.run_stops import RunStop, stops_of

PARAGRAPH_LETTERS = 500
"""Longer text is split into paragraphs, so that a page break can fall inside it."""
WALK_TO_MENTION_M = 50
CONTACT_FIELD_NAMES = {"name": "name", "phone": "phone", "address": "address", "notes": "note"}


class SheetLine(NamedTuple):
    """A line of text. `style` is a class in sheets.css. `lead` comes before the text, in bold."""

    style: str
    text: str
    lead: str = ""


class SheetRow(NamedTuple):
    """A time, any number of a stop on the run's map, and what the driver does then."""

    time: str
    number: int | None
    lines: list[SheetLine]

    @property
    def paragraphs(self) -> list[SheetLine]:
        """The lines, with each very long line split into several."""
        paragraphs = []
        for line in self.lines:
            parts = textwrap.wrap(line.text, PARAGRAPH_LETTERS) if len(line.text) > PARAGRAPH_LETTERS else [line.text]
            paragraphs += [SheetLine(line.style, part, "" if index else line.lead) for index, part in enumerate(parts)]
        return paragraphs


class SheetSection(NamedTuple):
    """A run with its map, or other rows that belong together. `style` is a class in sheets.css."""

    rows: list[SheetRow]
    style: str = "plain"
    heading: str = ""
    map: RunMap | None = None


class DriverSheet(NamedTuple):
    """The printed instructions for one shift."""

    start_s: int
    anchor: str
    title: str
    sections: list[SheetSection]


def write_driver_sheets(
    name: str, outcome: Outcome, drawing: Drawing, contacts: Mapping[str, Contact], path: Path, *, only_changed: bool
) -> None:
    """Write a sheet to print for each shift, or for each that a replan changed, in order of time."""
    writer = _SheetWriter(outcome, drawing, contacts)
    sheets = sorted(writer.sheets(only_changed=only_changed), key=lambda sheet: sheet.start_s)
    values = {"sheets": sheets, "tiles": writer.maps.used_tiles(), "only_changed": only_changed}
    render("driver_sheets.html", path, outcome.day, name=name, outcome=outcome, **values)


def _notice_section(sentences: Iterable[str]) -> SheetSection:
    return SheetSection([SheetRow("", None, [SheetLine("strong", words) for words in sentences])], "notice")


def _user_text(text: str) -> str:
    """Put users' text on one line. Arabic or Hebrew is isolated, or it would reverse the groups of a phone number."""
    text = " ".join(text.split())
    right_to_left = any(unicodedata.bidirectional(letter) in ("R", "AL") for letter in text)
    return f"\N{FIRST STRONG ISOLATE}{text}\N{POP DIRECTIONAL ISOLATE}" if right_to_left else text


class _SheetWriter:
    """Turns each shift of an outcome into the sections and rows of a sheet."""

    def __init__(self, outcome: Outcome, drawing: Drawing, contacts: Mapping[str, Contact]) -> None:
        self._outcome = outcome
        self._drawing = drawing
        self._contacts = contacts
        self._minute = outcome.day.minute
        self._places = {place.id: place for place in outcome.places}
        self._parties = {party.id: party for party in outcome.parties}
        self.maps = RunMaps(self._places, drawing)
        replan = outcome.replan
        self._shift_changes = {(change.vehicle, change.number): change for change in (replan.shifts if replan else ())}
        self._moved_to_another_stop = {
            change.id
            for change in (replan.parties if replan else ())
            if change.was and change.now and change.was.stop != change.now.stop
        }

    def sheets(self, *, only_changed: bool) -> Iterator[DriverSheet]:
        """Yield a sheet for each shift that a replan cancelled, and then for the shifts that run."""
        day = self._outcome.day
        labels = bus_labels(self._outcome)
        for key, change in self._shift_changes.items():
            if change.was_s and not change.now_s:
                title = f"{shift_name(labels.get(change.vehicle, change.vehicle), change.was_s, day)}: cancelled"
                notice = _notice_section([f"The shift from {self._hours(change.was_s)} no longer runs."])
                yield DriverSheet(
                    change.was_s[0], sheet_anchor(*key), title, [notice, *self._lost_call_sections(change)]
                )
        for block in self._outcome.blocks:
            for shift in block.shifts:
                key = block.vehicle, shift.number
                if key in self._shift_changes or not only_changed:
                    title = shift_name(labels[block.vehicle], (shift.start_s, shift.end_s), day)
                    yield DriverSheet(shift.start_s, sheet_anchor(*key), title, list(self._sections(block, shift)))

    def _label(self, place: str) -> str:
        return self._drawing.label(self._places[place])

    def _hours(self, hours_s: tuple[int, int]) -> str:
        return " to ".join(map(self._minute, hours_s))

    def _sections(self, block: BusBlock, shift: Shift) -> Iterator[SheetSection]:
        hours = f"Out of {block.depot} at {self._minute(shift.start_s)}, back at {self._minute(shift.end_s)}."
        yield SheetSection([SheetRow("", None, [SheetLine("strong", hours)])])
        change = self._shift_changes.get((block.vehicle, shift.number))
        if notices := [*self._replan_notices(block, shift, change), *shift.flags]:
            yield _notice_section(notices)
        if change:
            yield from self._lost_call_sections(change)
        stations_seen = set[str]()
        for drive, pause in zip(shift.work, shift.breaks, strict=True):
            if isinstance(drive, BusRun):
                rows = [row for stop in stops_of(drive) for row in self._stop_rows(drive, stop, change, stations_seen)]
                heading = f"Run {drive.id}: {run_purpose(drive, self._parties, self._outcome.day)}"
                yield SheetSection(rows, "run", heading, self.maps.draw(drive))
            else:
                words = f"Drive empty to {self._label(drive.destination)}, by {self._minute(drive.arrive_s)}"
                lines = [SheetLine("", words), *self._directions_to(drive.destination, stations_seen)]
                yield SheetSection([SheetRow(self._minute(drive.depart_s), None, lines)])
            if pause:
                words = f"Break until {self._minute(pause.end_s)}, at {self._places[pause.place].name}"
                yield SheetSection([SheetRow(self._minute(pause.start_s), None, [SheetLine("strong", words)])], "pause")
        if charge := shift.charge:
            words = f"Put the bus on charge: it goes out again at {self._minute(charge.end_s)}"
            yield SheetSection([SheetRow(self._minute(charge.start_s), None, [SheetLine("strong", words)])], "pause")

    def _replan_notices(self, block: BusBlock, shift: Shift, change: ShiftChange | None) -> Iterator[str]:
        replan = self._outcome.replan
        if not replan:
            return
        if block.vehicle in replan.out_of_service and shift is block.shifts[-1]:
            yield "This bus is out of service once it is back at the depot."
        if change and change.was_s:
            since = "" if replan.now_s is None else f" from {self._minute(replan.now_s)}"
            yield f"This replaces the earlier sheet{since}. That one is headed {self._hours(change.was_s)}."
        elif change:
            yield "This is a new shift. It replaces no sheet."

    def _lost_call_sections(self, change: ShiftChange) -> Iterator[SheetSection]:
        if calls := sorted(change.gone, key=lambda call: call.time_s):
            yield SheetSection(list(map(self._lost_call_row, calls)), "notice", "Calls that are no longer yours")

    def _lost_call_row(self, call: LostCall) -> SheetRow:
        name = _user_text(self._contacts.get(call.booking, Contact()).name)
        party = self._parties.get(call.party)
        who = f"{name} ({_user_text(call.party)})" if name else _user_text(call.party)
        place = self._drawing.lost_calls.get(call.party, call.stop_name)
        lines = [
            SheetLine("strong", f"Do not {'wait' if call.home else 'call'} for {who}"),
            SheetLine("", f"At {place}"),
        ]
        if party and party.served:
            run = next(run for run in self._outcome.runs if run.id == party.run)
            boards_s = run.depart_s if party.home else party.time_s
            lines.append(SheetLine("", f"Now on bus {run.vehicle}, run {run.id}, at {self._minute(boards_s)}"))
        return SheetRow(self._minute(call.time_s), None, lines)

    def _directions_to(self, place_id: str, stations_seen: set[str]) -> Iterator[SheetLine]:
        """Yield the turns that lead to a place: for a stop at every call, and for a station only once on a sheet."""
        kind = self._places[place_id].kind
        if kind != "depot" and place_id not in stations_seen and place_id in self._drawing.approach:
            yield SheetLine("turns", self._drawing.approach[place_id])
        if kind == "station":
            stations_seen.add(place_id)

    def _stop_rows(
        self, run: BusRun, stop: RunStop, change: ShiftChange | None, stations_seen: set[str]
    ) -> Iterator[SheetRow]:
        call = stop.calls[0]
        place = self._places[stop.place]
        if not call.in_service:
            words = f"Leave {place.name}, empty"
            if call.kind == "end":
                words = f"Drive on to {place.name}, empty, by this time"
            yield SheetRow(self._minute(call.time_s), None, [SheetLine("", words)])
            return
        street, comma, position = self._label(place.id).partition(",")
        where = [SheetLine("place", comma + position, street), *self._directions_to(place.id, stations_seen)]
        if call.kind == "station":
            yield SheetRow(self._minute(call.time_s), stop.number, [*where, *self._station_lines(run, call, change)])
            return
        for index, visit in enumerate(stop.visits):
            is_first_visit = index == 0
            same_stop = f"Same stop: wait {visit.wait_min} min" if visit.wait_min else "Same stop"
            lines = where if is_first_visit else [SheetLine("strong", same_stop)]
            for call in visit.calls:
                party = self._parties[call.demand or ""]
                words = f"{'Pick up' if call.kind == 'pickup' else 'Set down'} {party.riders}"
                lines += self._party_lines(words, party, change, at_stop=True)
            gps = (
                f" GPS {place.lat:.5f}, {place.lon:.5f}" if is_first_visit and ", GPS " not in comma + position else ""
            )
            lines.append(SheetLine("soft", f"{visit.calls[-1].on_board} on board.{gps}"))
            yield SheetRow(self._minute(visit.time_s), stop.number, lines)

    def _station_lines(self, run: BusRun, call: Call, change: ShiftChange | None) -> Iterator[SheetLine]:
        wheelchairs_s = run.connections[call.direction].wheelchairs_s
        if call.direction == "to_station":
            yield SheetLine("", "Set everyone down")
            if wheelchairs_s:
                yield SheetLine("mark", f"Have wheelchairs off by {self._minute(call.time_s + wheelchairs_s)}")
            return
        if wheelchairs_s:
            yield SheetLine("mark", f"Be ready to board wheelchairs from {self._minute(call.time_s - wheelchairs_s)}")
        yield SheetLine("", f"Leave with {counted(call.on_board, 'rider')}:")
        for dropoff in run.calls:
            if dropoff.kind == "dropoff":
                party = self._parties[dropoff.demand or ""]
                words = f"From the {self._minute(party.train_s)}: {party.riders}"
                yield from self._party_lines(words, party, change, at_stop=False)

    def _party_lines(
        self, words: str, party: Party, change: ShiftChange | None, *, at_stop: bool
    ) -> Iterator[SheetLine]:
        """Describe a party at its stop or at the station, starting with `words`.

        The phone is given where the party boards, the address at its stop, and any note at both ends.
        """
        contact = self._contacts.get(party.booking, Contact())
        boards_here = not at_stop if party.home else at_stop
        phone = _user_text(contact.phone) if boards_here else ""
        if party.source == "booking":
            words += f" ({_user_text(party.id)})"
        yield SheetLine("", ", ".join(filter(None, (words, _user_text(contact.name), phone))))
        wheelchairs = [f"{party.wheelchairs} in a wheelchair"] if party.wheelchairs else []
        if marks := [*wheelchairs, *self._change_marks(party, contact, change)]:
            yield SheetLine("mark", ". ".join(marks))
        if at_stop and contact.address:
            walks = f", a {party.walk_m:,.0f} m walk" if party.walk_m > WALK_TO_MENTION_M else ""
            yield SheetLine("", f"{'To' if party.home else 'From'} {_user_text(contact.address)}{walks}")
        if contact.notes:
            yield SheetLine("note", _user_text(contact.notes), "Note: ")

    def _change_marks(self, party: Party, contact: Contact, change: ShiftChange | None) -> Iterator[str]:
        """Yield what is different about a party since the shift's earlier sheet."""
        if not change or not change.was_s:
            return
        if party.id in change.new:
            yield "New"
            return
        if party.id in self._moved_to_another_stop:
            yield "Changed stop"
        for key in change.new_details.get(party.id, ()):
            yield f"{'Changed' if getattr(contact, key) else 'Removed'} {CONTACT_FIELD_NAMES[key]}"
