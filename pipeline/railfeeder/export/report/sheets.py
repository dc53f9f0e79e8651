"""`driver_sheets.html`: a sheet for each shift. It is the only page with riders' names, phones and addresses.

The pages are made up here and not by the browser, so that each can carry its bus, date and number in any browser.
"""

import math
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from railfeeder.analysis.outcome import BusRun, Duty, Outcome, Party, Shift
from railfeeder.common.words import counted
from railfeeder.demand.points import Contact
from railfeeder.export.drawing import Drawing, RunStop, stops_of
from railfeeder.export.layers import bus_labels
from railfeeder.export.report.render import render
from railfeeder.export.report.run_maps import RunMaps
from railfeeder.export.words import purpose

PAGE_MM, LINE_MM, ROW_MM, MAP_MM = 232, 5.1, 2.4, 60
"""The room under a page's heading, on A4 or Letter; a line of text, a row's padding, and a map. See sheets.css."""
WIDE_LETTERS, NARROW_LETTERS = 68, 42
"""What fits on a line in a wide font, across the page and beside a map."""
MOST_LETTERS = 300


class Line(NamedTuple):
    """`kind` is a class in sheets.css."""

    kind: str
    text: str


class Row(NamedTuple):
    """A time, and what happens then."""

    time: str
    number: int | None
    lines: list[Line]

    def height_mm(self, letters: int) -> float:
        counts = (1 if line.kind == "soft" else len(textwrap.wrap(line.text, letters)) for line in self.lines)
        return ROW_MM + LINE_MM * sum(counts)


@dataclass
class Block:
    """A run with its map, or a row across the page."""

    rows: list[Row]
    kind: str = "plain"
    heading: str = ""
    map: dict[str, Any] = field(default_factory=dict)

    @property
    def height_mm(self) -> float:
        if not self.map:
            return sum(row.height_mm(WIDE_LETTERS) for row in self.rows)
        heading_mm = 2 * ROW_MM + LINE_MM * math.ceil(len(self.heading) / WIDE_LETTERS)
        return heading_mm + max(sum(row.height_mm(NARROW_LETTERS) for row in self.rows), MAP_MM)


def paged(blocks: list[Block]) -> list[list[Block]]:
    """Fill pages in order. A run is split only if no page could hold it, and each part then has the map."""
    pages: list[list[Block]] = [[]]
    for block in blocks:
        parts = [block] if block.height_mm <= PAGE_MM else _split(block)
        for part in parts:
            if pages[-1] and sum(own.height_mm for own in (*pages[-1], part)) > PAGE_MM:
                pages.append([])
            pages[-1].append(part)
    return pages


def _split(block: Block) -> list[Block]:
    parts = [Block([], block.kind, block.heading, block.map)]
    for row in block.rows:
        for first in range(0, len(row.lines), 4):
            piece = row._replace(lines=row.lines[first : first + 4])
            parts[-1].rows.append(piece._replace(time="", number=None) if first else piece)
            if parts[-1].height_mm > PAGE_MM and len(parts[-1].rows) > 1:
                parts[-1].rows.pop()
                parts.append(Block([piece], block.kind, f"{block.heading} (continued)", block.map))
    return parts


def write_driver_sheets(
    name: str, outcome: Outcome, drawing: Drawing, contacts: Mapping[str, Contact], path: Path, *, only_changed: bool
) -> None:
    """Write a sheet to print for each shift, or for each that a replan changed."""
    writer, labels = _Writer(outcome, drawing, contacts), bus_labels(outcome)
    sheets = [
        {"bus": vehicle, "title": f"Bus {vehicle}, shift {number}: cancelled", "pages": [[_notice(words)]]}
        for (vehicle, number), own in writer.changed.items()
        if not own.now_s and own.was_s
        for words in [f"The shift from {' to '.join(map(outcome.day.minute, own.was_s))} no longer runs."]
    ]
    for duty in outcome.duties:
        for shift in duty.shifts:
            if only_changed and (duty.vehicle, shift.number) not in writer.changed:
                continue
            title = f"Bus {labels[duty.vehicle]}"
            if len(duty.shifts) > 1 or shift.number > 1:
                title += f", shift {shift.number}" + ("" if outcome.replan else f" of {len(duty.shifts)}")
            sheets.append({"bus": duty.vehicle, "title": title, "pages": paged(list(writer.blocks(duty, shift)))})
    values = {"sheets": sheets, "tiles": writer.maps.tiles(), "only_changed": only_changed}
    render("driver_sheets.html", path, outcome.day, name=name, outcome=outcome, **values)


def _notice(words: str) -> Block:
    return Block([Row("", None, [Line("place", words)])], "notice")


class _Writer:
    def __init__(self, outcome: Outcome, drawing: Drawing, contacts: Mapping[str, Contact]) -> None:
        self._outcome, self._drawing, self._contacts = outcome, drawing, contacts
        self._minute = outcome.day.minute
        self._places = {place.id: place for place in outcome.places}
        self._parties = {party.id: party for party in outcome.parties}
        self.maps = RunMaps(self._places, drawing)
        self.changed = {(own.vehicle, own.number): own for own in (outcome.replan.shifts if outcome.replan else ())}
        changes = outcome.replan.parties if outcome.replan else ()
        self._at_another_stop = {own.id for own in changes if own.was and own.now and own.was.stop != own.now.stop}

    def _label(self, place: str) -> str:
        return self._drawing.label(self._places[place])

    def blocks(self, duty: Duty, shift: Shift) -> Iterator[Block]:
        hours = f"Out of {duty.depot} at {self._minute(shift.start_s)}, back at {self._minute(shift.end_s)}."
        yield Block([Row("", None, [Line("place", hours)])])
        yield from map(_notice, (*self._changes(duty, shift), *shift.flags))
        change = self.changed.get((duty.vehicle, shift.number))
        new = set(change.new) if change and change.was_s else set()
        for item, rest in zip(shift.work, shift.breaks, strict=True):
            if isinstance(item, BusRun):
                rows = [self._row(item, stop, new) for stop in stops_of(item)]
                yield Block(
                    rows, "run", f"Run {item.id}: {purpose(item, self._parties, self._outcome.day)}", self.maps.of(item)
                )
            else:
                words = f"Drive empty to {self._label(item.destination)}, by {self._minute(item.arrive_s)}"
                yield Block([Row(self._minute(item.depart_s), None, [Line("", words)])])
            if rest:
                words = f"Break until {self._minute(rest.end_s)}, at {self._places[rest.place].name}"
                yield Block([Row(self._minute(rest.start_s), None, [Line("place", words)])], "pause")
        if charge := shift.charge:
            words = f"Put the bus on charge: it goes out again at {self._minute(charge.end_s)}"
            yield Block([Row(self._minute(charge.start_s), None, [Line("place", words)])], "pause")

    def _changes(self, duty: Duty, shift: Shift) -> Iterator[str]:
        replan = self._outcome.replan
        if replan and duty.vehicle in replan.out_of_service and shift is duty.shifts[-1]:
            yield "This bus is out of service once it is back at the depot."
        if not (change := self.changed.get((duty.vehicle, shift.number))):
            return
        if not change.was_s:
            yield "This is a new shift."
            return
        now_s = replan.now_s if replan else None
        yield "This replaces the earlier sheet" + ("." if now_s is None else f" from {self._minute(now_s)}.")
        if list(map(self._minute, change.was_s)) != list(map(self._minute, change.now_s or ())):
            yield f"The hours were {self._minute(change.was_s[0])} to {self._minute(change.was_s[1])}."
        if change.gone:
            yield f"Do not call for {', '.join(call.party for call in change.gone)}."

    def _row(self, run: BusRun, stop: RunStop, new: set[str]) -> Row:
        call, place = stop.calls[0], self._places[stop.place]
        if call.kind in ("start", "end"):
            words = f"{'Leave' if call.kind == 'start' else 'Drive on to'} {place.name}, empty"
            return Row(
                self._minute(call.time_s), None, [Line("", words + (", by this time" if call.kind == "end" else ""))]
            )
        lines = [Line("place", self._label(stop.place))]
        if call.kind == "station" and call.direction == "from_station":
            boarding = (self._parties[own.demand] for own in run.calls if own.kind == "dropoff" and own.demand)
            if wheelchairs_s := run.connections[call.direction].wheelchairs_s:
                lines.append(
                    Line("mark", f"Be ready to board wheelchairs from {self._minute(call.time_s - wheelchairs_s)}")
                )
            lines.append(Line("", f"Leave with {counted(call.on_board, 'rider')}:"))
            for party in boarding:
                lines += self._who(f"From the {self._minute(party.train_s)}: {party.riders}", party, new, at_home=False)
        elif call.kind == "station":
            lines.append(Line("", "Set everyone down"))
            if wheelchairs_s := run.connections[call.direction].wheelchairs_s:
                lines.append(Line("mark", f"Have wheelchairs off by {self._minute(call.time_s + wheelchairs_s)}"))
        else:
            for own in stop.calls:
                party = self._parties[own.demand or ""]
                words = f"{'Pick up' if own.kind == 'pickup' else 'Set down'} {party.riders}"
                lines += self._who(words, party, new, at_home=True)
            lines.append(Line("soft", f"{stop.calls[-1].on_board} on board. GPS {place.lat:.5f}, {place.lon:.5f}"))
        return Row(self._minute(call.time_s), stop.number, lines)

    def _who(self, words: str, party: Party, new: set[str], *, at_home: bool) -> Iterator[Line]:
        """Give a phone where they board, and an address and notes at their own stop."""
        contact = self._contacts.get(party.booking, Contact())
        boards = at_home != party.home
        known = [contact.name, contact.phone if boards else ""]
        words += f" ({party.id})" if party.source == "booking" else ""
        yield Line("", ", ".join(filter(None, (words, *known)))[:MOST_LETTERS])
        news = ["New"] if party.id in new else ["Changed stop"] * (party.id in self._at_another_stop)
        if marks := [f"{party.wheelchairs} in a wheelchair"] * bool(party.wheelchairs) + news:
            yield Line("mark", ". ".join(marks))
        if at_home and contact.address:
            walks = f", a {party.walk_m:,.0f} m walk" if party.walk_m > 50 else ""
            yield Line(
                "", f"{'To' if party.home else 'From'} {' '.join(contact.address.split())[:MOST_LETTERS]}{walks}"
            )
        if boards and contact.notes:
            yield Line("mark", f"Note: {' '.join(contact.notes.split())[:MOST_LETTERS]}")
