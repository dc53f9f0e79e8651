"""`driver_sheets.html`: a sheet for each shift. It is the only page with riders' names, phones and addresses.

A sheet is a list of sections. sheets.js cuts it into pages, since only the browser knows how much room text takes.
"""

import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from railfeeder.analysis.changes import LostCall, ShiftChange
from railfeeder.analysis.outcome import Block, BusRun, Call, Outcome, Party, Shift
from railfeeder.common.words import counted
from railfeeder.demand.points import Contact
from railfeeder.export.drawing import Drawing, RunStop, stops_of
from railfeeder.export.gis.layers import bus_labels
from railfeeder.export.report.phrases import purpose, sheet_anchor, shift_name
from railfeeder.export.report.render import render
from railfeeder.export.report.run_maps import RunMap, RunMaps

PARAGRAPH_LETTERS = 500
"""Longer text goes on in another paragraph, so that a page can end within it."""
WALK_TO_MENTION_M = 50
DETAILS = {"name": "name", "phone": "phone", "address": "address", "notes": "note"}


class Line(NamedTuple):
    """`kind` is a class in sheets.css. `lead` comes before the text, in bold."""

    kind: str
    text: str
    lead: str = ""


class Row(NamedTuple):
    """A time, and what happens then."""

    time: str
    number: int | None
    lines: list[Line]

    @property
    def paragraphs(self) -> list[Line]:
        return [
            Line(line.kind, part, "" if at else line.lead)
            for line in self.lines
            for at, part in enumerate(
                textwrap.wrap(line.text, PARAGRAPH_LETTERS) if len(line.text) > PARAGRAPH_LETTERS else [line.text]
            )
        ]


class Section(NamedTuple):
    """A run with its map, or rows across the page."""

    rows: list[Row]
    kind: str = "plain"
    heading: str = ""
    map: RunMap | None = None


class Sheet(NamedTuple):
    """What one driver is handed."""

    start_s: int
    anchor: str
    title: str
    sections: list[Section]


def write_driver_sheets(
    name: str, outcome: Outcome, drawing: Drawing, contacts: Mapping[str, Contact], path: Path, *, only_changed: bool
) -> None:
    """Write a sheet to print for each shift, or for each that a replan changed, in order of time."""
    writer = _Writer(outcome, drawing, contacts)
    sheets = sorted(writer.sheets(only_changed=only_changed), key=lambda sheet: sheet.start_s)
    values = {"sheets": sheets, "tiles": writer.maps.tiles(), "only_changed": only_changed}
    render("driver_sheets.html", path, outcome.day, name=name, outcome=outcome, **values)


def _notice(sentences: Iterable[str]) -> Section:
    return Section([Row("", None, [Line("strong", words) for words in sentences])], "notice")


def _typed(text: str) -> str:
    """Put users' text on one line. Arabic or Hebrew is isolated, or it would reverse the groups of a phone number."""
    text = " ".join(text.split())
    right_to_left = any(unicodedata.bidirectional(letter) in ("R", "AL") for letter in text)
    return f"\N{FIRST STRONG ISOLATE}{text}\N{POP DIRECTIONAL ISOLATE}" if right_to_left else text


class _Writer:
    def __init__(self, outcome: Outcome, drawing: Drawing, contacts: Mapping[str, Contact]) -> None:
        self._outcome, self._drawing, self._contacts = outcome, drawing, contacts
        self._minute = outcome.day.minute
        self._places = {place.id: place for place in outcome.places}
        self._parties = {party.id: party for party in outcome.parties}
        self.maps = RunMaps(self._places, drawing)
        replan = outcome.replan
        self._changed = {(change.vehicle, change.number): change for change in (replan.shifts if replan else ())}
        self._at_another_stop = {
            change.id
            for change in (replan.parties if replan else ())
            if change.was and change.now and change.was.stop != change.now.stop
        }

    def sheets(self, *, only_changed: bool) -> Iterator[Sheet]:
        day, labels = self._outcome.day, bus_labels(self._outcome)
        for key, change in self._changed.items():
            if change.was_s and not change.now_s:
                title = f"{shift_name(labels.get(change.vehicle, change.vehicle), change.was_s, day)}: cancelled"
                notice = _notice([f"The shift from {self._hours(change.was_s)} no longer runs."])
                yield Sheet(change.was_s[0], sheet_anchor(*key), title, [notice, *self._lost_calls(change)])
        for block in self._outcome.blocks:
            for shift in block.shifts:
                key = block.vehicle, shift.number
                if key in self._changed or not only_changed:
                    title = shift_name(labels[block.vehicle], (shift.start_s, shift.end_s), day)
                    yield Sheet(shift.start_s, sheet_anchor(*key), title, list(self._sections(block, shift)))

    def _label(self, place: str) -> str:
        return self._drawing.label(self._places[place])

    def _hours(self, hours_s: tuple[int, int]) -> str:
        return " to ".join(map(self._minute, hours_s))

    def _sections(self, block: Block, shift: Shift) -> Iterator[Section]:
        hours = f"Out of {block.depot} at {self._minute(shift.start_s)}, back at {self._minute(shift.end_s)}."
        yield Section([Row("", None, [Line("strong", hours)])])
        change = self._changed.get((block.vehicle, shift.number))
        if notices := [*self._notices(block, shift, change), *shift.flags]:
            yield _notice(notices)
        if change:
            yield from self._lost_calls(change)
        stations_met = set[str]()
        for item, rest in zip(shift.work, shift.breaks, strict=True):
            if isinstance(item, BusRun):
                rows = [row for stop in stops_of(item) for row in self._rows(item, stop, change, stations_met)]
                heading = f"Run {item.id}: {purpose(item, self._parties, self._outcome.day)}"
                yield Section(rows, "run", heading, self.maps.of(item))
            else:
                words = f"Drive empty to {self._label(item.destination)}, by {self._minute(item.arrive_s)}"
                lines = [Line("", words), *self._approach(item.destination, stations_met)]
                yield Section([Row(self._minute(item.depart_s), None, lines)])
            if rest:
                words = f"Break until {self._minute(rest.end_s)}, at {self._places[rest.place].name}"
                yield Section([Row(self._minute(rest.start_s), None, [Line("strong", words)])], "pause")
        if charge := shift.charge:
            words = f"Put the bus on charge: it goes out again at {self._minute(charge.end_s)}"
            yield Section([Row(self._minute(charge.start_s), None, [Line("strong", words)])], "pause")

    def _notices(self, block: Block, shift: Shift, change: ShiftChange | None) -> Iterator[str]:
        if not (replan := self._outcome.replan):
            return
        if block.vehicle in replan.out_of_service and shift is block.shifts[-1]:
            yield "This bus is out of service once it is back at the depot."
        if change and change.was_s:
            since = "" if replan.now_s is None else f" from {self._minute(replan.now_s)}"
            yield f"This replaces the earlier sheet{since}. That one is headed {self._hours(change.was_s)}."
        elif change:
            yield "This is a new shift. It replaces no sheet."

    def _lost_calls(self, change: ShiftChange) -> Iterator[Section]:
        if calls := sorted(change.gone, key=lambda call: call.time_s):
            yield Section(list(map(self._lost_call, calls)), "notice", "Calls that are no longer yours")

    def _lost_call(self, call: LostCall) -> Row:
        name, party = _typed(self._contacts.get(call.booking, Contact()).name), self._parties.get(call.party)
        who = f"{name} ({_typed(call.party)})" if name else _typed(call.party)
        place = self._drawing.lost_calls.get(call.party, call.stop_name)
        lines = [Line("strong", f"Do not {'wait' if call.home else 'call'} for {who}"), Line("", f"At {place}")]
        if party and party.served:
            run = next(run for run in self._outcome.runs if run.id == party.run)
            boards_s = run.depart_s if party.home else party.time_s
            lines.append(Line("", f"Now on bus {run.vehicle}, run {run.id}, at {self._minute(boards_s)}"))
        return Row(self._minute(call.time_s), None, lines)

    def _approach(self, place_id: str, stations_met: set[str]) -> Iterator[Line]:
        """Give the turns to a stop at every call, and to a station once on a sheet."""
        kind = self._places[place_id].kind
        if kind != "depot" and place_id not in stations_met and place_id in self._drawing.approach:
            yield Line("turns", self._drawing.approach[place_id])
        if kind == "station":
            stations_met.add(place_id)

    def _rows(self, run: BusRun, stop: RunStop, change: ShiftChange | None, stations_met: set[str]) -> Iterator[Row]:
        call, place = stop.calls[0], self._places[stop.place]
        if call.kind in ("start", "end"):
            words = f"Leave {place.name}, empty"
            if call.kind == "end":
                words = f"Drive on to {place.name}, empty, by this time"
            yield Row(self._minute(call.time_s), None, [Line("", words)])
            return
        street, *rest = self._label(place.id).partition(",")
        where = [Line("place", "".join(rest), street), *self._approach(place.id, stations_met)]
        if call.kind == "station":
            yield Row(self._minute(call.time_s), stop.number, [*where, *self._at_station(run, call, change)])
            return
        for at, visit in enumerate(stop.visits):
            again = f"Same stop: wait {visit.wait_min} min" if visit.wait_min else "Same stop"
            lines = [Line("strong", again)] if at else where
            for call in visit.calls:
                party = self._parties[call.demand or ""]
                words = f"{'Pick up' if call.kind == 'pickup' else 'Set down'} {party.riders}"
                lines += self._who(words, party, change, at_home=True)
            gps = "" if at or ", GPS " in where[0].text else f" GPS {place.lat:.5f}, {place.lon:.5f}"
            lines.append(Line("soft", f"{visit.calls[-1].on_board} on board.{gps}"))
            yield Row(self._minute(visit.time_s), stop.number, lines)

    def _at_station(self, run: BusRun, call: Call, change: ShiftChange | None) -> Iterator[Line]:
        wheelchairs_s = run.connections[call.direction].wheelchairs_s
        if call.direction == "to_station":
            yield Line("", "Set everyone down")
            if wheelchairs_s:
                yield Line("mark", f"Have wheelchairs off by {self._minute(call.time_s + wheelchairs_s)}")
            return
        if wheelchairs_s:
            yield Line("mark", f"Be ready to board wheelchairs from {self._minute(call.time_s - wheelchairs_s)}")
        yield Line("", f"Leave with {counted(call.on_board, 'rider')}:")
        for party in (self._parties[later.demand or ""] for later in run.calls if later.kind == "dropoff"):
            yield from self._who(
                f"From the {self._minute(party.train_s)}: {party.riders}", party, change, at_home=False
            )

    def _who(self, words: str, party: Party, change: ShiftChange | None, *, at_home: bool) -> Iterator[Line]:
        """Give a phone where they board, an address at their own stop, and a note at both."""
        contact = self._contacts.get(party.booking, Contact())
        boards = at_home != party.home
        words += f" ({_typed(party.id)})" if party.source == "booking" else ""
        yield Line("", ", ".join(filter(None, (words, _typed(contact.name), _typed(contact.phone) if boards else ""))))
        wheelchairs = [f"{party.wheelchairs} in a wheelchair"] if party.wheelchairs else []
        if marks := [*wheelchairs, *self._news(party, contact, change)]:
            yield Line("mark", ". ".join(marks))
        if at_home and contact.address:
            walks = f", a {party.walk_m:,.0f} m walk" if party.walk_m > WALK_TO_MENTION_M else ""
            yield Line("", f"{'To' if party.home else 'From'} {_typed(contact.address)}{walks}")
        if contact.notes:
            yield Line("note", _typed(contact.notes), "Note: ")

    def _news(self, party: Party, contact: Contact, change: ShiftChange | None) -> Iterator[str]:
        """Say what differs from the sheet that this one replaces."""
        if not change or not change.was_s:
            return
        if party.id in change.new:
            yield "New"
            return
        if party.id in self._at_another_stop:
            yield "Changed stop"
        for key in change.new_details.get(party.id, ()):
            yield f"{'Changed' if getattr(contact, key) else 'Removed'} {DETAILS[key]}"
