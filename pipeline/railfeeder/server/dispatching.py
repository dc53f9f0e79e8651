"""Act on a report of a train, a bus or a driver, or only show whom it would affect."""

import time
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from railfeeder.common.errors import InputError, closest_names, quote_all
from railfeeder.common.geo import position_fault
from railfeeder.config.live import DriverOff, Replan
from railfeeder.io.cells import CellError, Row
from railfeeder.io.text import fold_name
from railfeeder.operations.booking_changes import BookingChanges
from railfeeder.operations.incidents import Replanned, rebook_dropped, replan_now, train_changes, with_conditions
from railfeeder.operations.known_trains import key_of
from railfeeder.operations.late_bus import replan_for_late_bus
from railfeeder.operations.ledger import BEFORE_THE_DAY_S, Ledger
from railfeeder.operations.stuck_bus import planned_aboard, planned_position, replan_for_stuck_bus
from railfeeder.rail.history import runs_as_before
from railfeeder.rail.realtime.snapshot import Snapshot
from railfeeder.rail.timetable import Timetable, TimetableTrain
from railfeeder.record.credentials import Caller
from railfeeder.record.events import Event
from railfeeder.server.day_writer import SYSTEM, DayState, DayWriter
from railfeeder.server.errors import DeniedError
from railfeeder.server.promises import Entries
from railfeeder.server.reports import BusReport, DriverReport, Incident, TrainReport

PREVIEW_HOLDS_S = 120
"""A change that is confirmed within this time is planned as of its preview, and so comes out as it was shown."""
MOST_BEHIND_S = 3600
"""A ride that the plan ended longer ago than this is over, even if its taps are missing."""


class Effect(NamedTuple):
    """A change that is planned, and perhaps stored."""

    replanned: Replanned
    entries: Entries
    now_s: int
    is_stored: bool = False

    @property
    def let_down(self) -> set[str]:
        """The parties that lose their window or their ride."""
        return {change.id for change in self.entries.changes if change.broken or change.kind == "dropped"}


class Seen(NamedTuple):
    """What a preview showed."""

    now_s: int
    let_down: Collection[str]


def preview(writer: DayWriter, incident: Incident) -> Effect:
    """Plan the change, and keep nothing. No caller waits for this."""
    writer.last_used_s = time.monotonic() + PREVIEW_HOLDS_S  # So that no improvement changes the plan meanwhile.
    return _effect(writer, writer.state, incident, writer.replan_s)


def report(writer: DayWriter, incident: Incident, caller: Caller, seen: Seen | None = None) -> Effect:
    """Plan the change and store it, unless it would now let down someone whom its preview did not show."""
    writer.last_used_s = time.monotonic()
    with writer.lock:
        state, now_s = writer.state, writer.replan_s
        if seen and 0 <= now_s - seen.now_s <= PREVIEW_HOLDS_S:
            now_s = max(seen.now_s, state.day.ledger.now_s)
        effect = _effect(writer, state, incident, now_s)
        if seen and not effect.let_down <= set(seen.let_down):
            return effect
        writer.commit(str(caller), effect.replanned.day, effect.entries)
        return effect._replace(is_stored=True)


def follow_feed(writer: DayWriter, snapshot: Snapshot) -> None:
    """Replan for what a live feed says, if that is news. Callers wait only if it is."""

    def news(state: DayState) -> Timetable | None:
        ledger = state.day.ledger
        timetable = writer.trains.timetable(ledger, writer.now_s, state.facts.trains_s, snapshot)
        return None if runs_as_before(timetable, ledger.trains, ledger.cancelled_trains) else timetable

    if news(writer.state) is None:
        return
    with writer.lock:
        if timetable := news(state := writer.state):
            day = with_conditions(state.day, timetable=timetable)
            now_s = writer.replan_s
            day, broken = rebook_dropped(replan_now(day, train_changes(day), now_s), now_s)
            events = _feed_events(state.day.ledger, timetable)
            writer.commit(SYSTEM, day, writer.entries_for(day, *events, broken=list(broken)))


def _feed_events(before: Ledger, timetable: Timetable) -> list[Event]:
    known_s = {key_of(train): train.time_s for train in before.trains}
    late = [(train, train.time_s) for train in timetable.trains if known_s.get(key_of(train)) != train.time_s]
    cancelled = [(train, None) for train in timetable.cancelled if key_of(train) in known_s]
    return [
        _train_event(train, time_s, "feed", "cancelled" if time_s is None else "late")
        for train, time_s in (*late, *cancelled)
    ]


def _train_event(train: TimetableTrain, time_s: int | None, source: str, state: str) -> Event:
    figures = {"station": train.station, "direction": train.direction, "timetabled_s": train.listed_s}
    return Event("train", None, figures | {"time_s": time_s, "source": source, "state": state})


def _effect(writer: DayWriter, state: DayState, incident: Incident, now_s: int) -> Effect:
    if isinstance(incident, TrainReport):
        if incident.state == "follow_feed" and not writer.trains.has_feed:
            raise InputError("state: there is no live feed. Report the train on_time.")
        events = _train_events(state.day.timetable, incident)
        timetable = writer.trains.timetable(state.day.ledger, now_s, state.facts.after(events).trains_s)
        day = with_conditions(state.day, timetable=timetable)
        replanned = replan_now(day, train_changes(day), now_s)
    elif isinstance(incident, DriverReport):
        events = [Event("driver", None, {"driver": incident.driver, "state": incident.state, "time_s": now_s})]
        replanned = _replan_for_driver(state, incident, now_s)
    else:
        replanned, events = _replan_for_bus(state, incident, now_s)
    replanned = rebook_dropped(replanned, now_s)
    entries = writer.promises.entries(
        state.day.ledger,
        replanned.day.ledger,
        state.bookings,
        state.facts.after(events),
        broken=replanned.broken,
        fetched=[party for event in events for party in event.figures.get("starting_again", ())],
    )
    entries.events[:0] = events
    return Effect(replanned, entries, now_s)


def _train_events(timetable: Timetable, report: TrainReport) -> list[Event]:
    try:
        row = Row(Path("train"), 1, {"train": report.train})
        listed_s = row.clock_s("train", timetable.day, on_day=timetable.service.after_midnight_s)
    except CellError as error:
        raise InputError(f"{error.cause}.") from None
    trains = [*timetable.trains, *timetable.cancelled]
    there = [train for train in trains if fold_name(train.station) == fold_name(report.station)]
    if not there:
        hint = quote_all(closest_names(report.station, {train.station for train in trains}))
        raise InputError(f"station: '{report.station}' is not served. Did you mean {hint}?")
    last_s = listed_s if listed_s % 60 else listed_s + 59
    named = [
        train for train in there if listed_s <= train.listed_s <= last_s and report.direction in (None, train.direction)
    ]
    if not named:
        raise InputError(f"train: none is timetabled at {there[0].station} at {timetable.day.clock(listed_s)}.")
    is_cancelled = report.state == "cancelled"
    return [
        _train_event(train, None if is_cancelled else train.listed_s + report.late_s, "dispatcher", report.state)
        for train in named
    ]


def _replan_for_driver(state: DayState, report: DriverReport, now_s: int) -> Replanned:
    drivers = state.day.ledger.drivers
    if drivers is None or report.driver not in drivers.known_ids:
        raise InputError(f"driver: this day has no '{report.driver}'.")
    is_off = report.state == "off"
    absences = Replan(drivers_off=[DriverOff(driver=report.driver)]) if is_off else Replan(drivers_back=[report.driver])
    return replan_now(with_conditions(state.day, absences=absences), BookingChanges(), now_s)


def _aboard_and_waiting(state: DayState, bus: str, now_s: int) -> tuple[set[str], set[str]]:
    """Return who is on a bus, and who still waits for it though their time has passed.

    That is by its driver's taps if there are recent ones, since a bus that breaks down is often behind its plan.
    """
    ledger, facts = state.day.ledger, state.facts
    runs = {
        name: run
        for name, (run, _) in ledger.rides.items()
        if run.vehicle == bus and run.arrive_s > now_s - MOST_BEHIND_S
    }
    tapped_s = [run.depart_s for name, run in runs.items() if name in facts.taps]
    if not tapped_s:
        return planned_aboard(ledger, bus, now_s), set()
    due = (name for name, run in runs.items() if run.depart_s >= max(tapped_s) and ledger.has_boarded(name, now_s))
    aboard = {name for name in runs if facts.party_status(name) == "aboard"}
    return aboard, {name for name in due if facts.party_status(name) == "booked"}


def _replan_for_bus(state: DayState, report: BusReport, now_s: int) -> tuple[Replanned, list[Event]]:
    day, bus = state.day, report.bus
    if bus not in (buses := [known.vehicle for known in day.ledger.plan.buses]):
        raise InputError(f"bus: this day has no '{bus}'. It has {quote_all(buses) or 'none yet'}.")
    if bus in state.facts.stuck and report.state != "back":
        raise DeniedError(f"{bus} is stuck already. Report it back first.")
    figures: dict[str, object] = {"bus": bus, "state": report.state, "late_s": report.late_s, "time_s": now_s}
    aboard: set[str] = set()
    if report.state == "late":
        replanned = replan_for_late_bus(day, bus, report.late_s, now_s)
    elif report.state == "stuck":
        position = _position(state, report, now_s)
        aboard, waiting = _aboard_and_waiting(state, bus, now_s)
        finished = {name for name in day.ledger.rides if state.facts.is_finished(name)}
        replanned = replan_for_stuck_bus(day, bus, position, now_s, aboard=aboard, waiting=waiting, finished=finished)
        figures["near"] = [round(degrees, 3) for degrees in position]  # Only to 100 m: it may be at a rider's door.
    else:
        absences = Replan(out_of_service=[bus]) if report.state == "out" else Replan(back_in_service=[bus])
        has_made_up_delay = report.state == "back" and bus not in day.ledger.out_of_service
        released_s = {bus: BEFORE_THE_DAY_S} if has_made_up_delay else {}
        replanned = replan_now(
            with_conditions(day, absences=absences, held_until_s=released_s), BookingChanges(), now_s
        )
    figures["held_until_s"] = replanned.day.context.held_until_s.get(bus, BEFORE_THE_DAY_S)
    figures["starting_again"] = sorted(aboard)
    return replanned, [Event("bus", None, figures)]


def _position(state: DayState, report: BusReport, now_s: int) -> tuple[float, float]:
    if report.lon is None or report.lat is None:
        if planned := planned_position(state.day.ledger, report.bus, now_s):
            return planned
        raise DeniedError(f"{report.bus} has no work, so it cannot be stuck on the road. Report it out of service.")
    region = state.day.reader.sites.region
    if not region.holds(report.lon, report.lat):
        raise InputError(f"bus: {position_fault(report.lon, report.lat, region) or 'that is outside the area'}.")
    return report.lon, report.lat
