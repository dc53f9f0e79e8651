"""What a driver's sheet says of the driving: each run's stops and riders, the deadheads, and calls that were lost."""

from collections.abc import Iterator, Mapping

from railfeeder.analysis.changes import LostCall
from railfeeder.analysis.outcome import BusRun, Call, Outcome, Party, Shift
from railfeeder.common.words import counted
from railfeeder.demand.points import Contact
from railfeeder.export.drawing import Drawing
from railfeeder.export.report.phrases import one_line, run_purpose
from railfeeder.export.report.run_maps import RunMaps
from railfeeder.export.report.run_stops import RunStop, stops_of
from railfeeder.export.report.sheet_changes import SheetChange
from railfeeder.export.report.sheet_parts import SheetLine, SheetRow, SheetSection, single_row

WALK_TO_MENTION_M = 50
CONTACT_FIELD_NAMES = {"name": "name", "phone": "phone", "address": "address", "notes": "note"}


class DrivingSections:
    """Turns the work of shifts into the sections and rows of a sheet."""

    def __init__(self, outcome: Outcome, drawing: Drawing, contacts: Mapping[str, Contact]) -> None:
        self._outcome = outcome
        self._drawing = drawing
        self._contacts = contacts
        self._minute = outcome.day.minute
        self._places = {place.id: place for place in outcome.places}
        self._parties = {party.id: party for party in outcome.parties}
        self.maps = RunMaps(self._places, drawing)
        replan = outcome.replan
        self._moved_to_another_stop = {
            change.id
            for change in (replan.parties if replan else ())
            if change.was and change.now and change.was.stop != change.now.stop
        }

    def of_shift(self, shift: Shift, change: SheetChange | None, stations_seen: set[str]) -> Iterator[SheetSection]:
        """Yield a shift's runs, deadheads and breaks. `stations_seen` are those that the sheet has directions to."""
        for drive, pause in zip(shift.work, shift.breaks, strict=True):
            if isinstance(drive, BusRun):
                rows = [row for stop in stops_of(drive) for row in self._stop_rows(drive, stop, change, stations_seen)]
                # A driver's sheet is headed with no bus, and may have several.
                name = f"Run {drive.id}, bus {drive.vehicle}" if shift.driver else f"Run {drive.id}"
                heading = f"{name}: {run_purpose(drive, self._parties, self._outcome.day)}"
                yield SheetSection(rows, "run", heading, self.maps.draw(drive))
            else:
                words = f"Drive empty to {self._label(drive.destination)}, by {self._minute(drive.arrive_s)}"
                directions = self._directions_to(drive.destination, stations_seen)
                yield single_row(self._minute(drive.depart_s), SheetLine("", words), *directions)
            if pause:
                words = f"Break until {self._minute(pause.end_s)}, at {self._places[pause.place].name}"
                words += ". It is paid" if shift.driver else ""
                yield single_row(self._minute(pause.start_s), SheetLine("strong", words), style="pause")

    def of_lost_calls(self, change: SheetChange) -> Iterator[SheetSection]:
        if calls := sorted(change.gone, key=lambda call: call.time_s):
            yield SheetSection(list(map(self._lost_call_row, calls)), "notice", "Calls that are no longer yours")

    def _label(self, place: str) -> str:
        return self._drawing.label(self._places[place])

    def _lost_call_row(self, call: LostCall) -> SheetRow:
        name = one_line(self._contacts.get(call.booking, Contact()).name)
        party = self._parties.get(call.party)
        who = f"{name} ({one_line(call.party)})" if name else one_line(call.party)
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
        self, run: BusRun, stop: RunStop, change: SheetChange | None, stations_seen: set[str]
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

    def _station_lines(self, run: BusRun, call: Call, change: SheetChange | None) -> Iterator[SheetLine]:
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
        self, words: str, party: Party, change: SheetChange | None, *, at_stop: bool
    ) -> Iterator[SheetLine]:
        """Describe a party at its stop or at the station, starting with `words`.

        The phone is given where the party boards, the address at its stop, and any note at both ends.
        """
        contact = self._contacts.get(party.booking, Contact())
        boards_here = not at_stop if party.home else at_stop
        phone = one_line(contact.phone) if boards_here else ""
        if party.source == "booking":
            words += f" ({one_line(party.id)})"
        yield SheetLine("", ", ".join(filter(None, (words, one_line(contact.name), phone))))
        wheelchairs = [f"{party.wheelchairs} in a wheelchair"] if party.wheelchairs else []
        if marks := [*wheelchairs, *self._change_marks(party, contact, change)]:
            yield SheetLine("mark", ". ".join(marks))
        if at_stop and contact.address:
            walks = f", a {party.walk_m:,.0f} m walk" if party.walk_m > WALK_TO_MENTION_M else ""
            yield SheetLine("", f"{'To' if party.home else 'From'} {one_line(contact.address)}{walks}")
        if contact.notes:
            yield SheetLine("note", one_line(contact.notes), "Note: ")

    def _change_marks(self, party: Party, contact: Contact, change: SheetChange | None) -> Iterator[str]:
        """Yield what is different about a party since the earlier sheet."""
        if not change or not change.replaces_a_sheet:
            return
        if party.id in change.new:
            yield "New"
            return
        if party.id in change.moved_from_s:
            yield f"Moved from {self._minute(change.moved_from_s[party.id])}"
        if party.id in self._moved_to_another_stop:
            yield "Changed stop"
        for key in change.new_details.get(party.id, ()):
            yield f"{'Changed' if getattr(contact, key) else 'Removed'} {CONTACT_FIELD_NAMES[key]}"
