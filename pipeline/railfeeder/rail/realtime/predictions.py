"""A run as one trip update has it: where it calls, and when."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import nan

import numpy as np

from railfeeder.rail.realtime.matching import UnusedError
from railfeeder.rail.realtime.snapshot import Message, named
from railfeeder.rail.realtime.stops import Doubt, Stop, Stops, is_skipped, place_updates, platform_of
from railfeeder.rail.through_running import Run
from railfeeder.rail.timetable import Basis
from railfeeder.rail.trips import Running, Trip

_CLOSED_TO_RIDERS = ("NOT_ACCEPTING_PASSENGERS", "NOT_BOARDABLE")


@dataclass
class Event:
    """An arrival or a departure, on the service day's clock."""

    planned_s: int
    delay_s: int = 0
    basis: Basis = "none"

    @property
    def time_s(self) -> int:
        return self.planned_s + self.delay_s


@dataclass
class LiveCall:
    """A call of a run. `row` is its place in the timetabled trip, if it has one."""

    stop_id: str
    stop: Stop
    row: int | None
    arrival: Event
    departure: Event
    boards: bool = True
    alights: bool = True
    skipped: bool = False
    listed: bool = False
    """Whether the update has a stop time update for it."""
    left_by_s: int | None = None
    """For a call that has dropped out of the update: when the run reached a later one."""


@dataclass(frozen=True)
class LiveRun:
    """A cancelled run has no calls."""

    timetabled: Run
    """For an added run, this is a trip that is made up for it."""
    made_s: int | None
    calls: list[LiveCall] = field(default_factory=list)
    accessible: bool = True
    added: bool = False

    @cached_property
    def served(self) -> list[LiveCall]:
        return [call for call in self.calls if not call.skipped]

    @cached_property
    def run(self) -> Run | None:
        """The calls that are served, as a trip."""
        if not (calls := self.served):
            return None
        trip, running = self.timetabled
        running, no_flags = running._replace(shift_s=0), np.zeros(len(calls), dtype=bool)
        return replace(
            trip,
            sequence=list(range(len(calls))),
            stop_ids=[call.stop_id for call in calls],
            names=[call.stop.station for call in calls],
            lon=np.array([call.stop.lon for call in calls], dtype=float),
            lat=np.array([call.stop.lat for call in calls], dtype=float),
            arrival_s=np.array([call.arrival.time_s for call in calls], dtype=float),
            departure_s=np.array([call.departure.time_s for call in calls], dtype=float),
            boards=np.array([call.boards for call in calls]),
            alights=np.array([call.alights for call in calls]),
            on_request=no_flags,
            estimated=no_flags,
            accessible_stops=np.array([call.stop.accessible for call in calls]),
            runs=[running],
            accessible=self.accessible,
        ), running


@dataclass(frozen=True)
class Reading:
    """One trip update, with what is needed to read it."""

    update: Message
    made_s: int | None
    zero_epoch_s: int
    stops: Stops
    doubt: Doubt

    def retimed(self, run: Run, shift_s: int = 0) -> LiveRun:
        """Read it against a timetabled run, which starts `shift_s` later if it is one of a bare headway."""
        trip, running = run
        calls = _timetabled_calls(trip, running.shift_s + shift_s)
        placed = place_updates(self.update, trip, self.zero_epoch_s + running.shift_s + shift_s, self.stops, self.doubt)
        if self.update.stop_time_update and not placed and not self.update.HasField("delay"):
            raise UnusedError("none of its stop time updates fits one call of its trip")
        for row, stop_update in placed.items():
            self._move(calls[row], platform_of(stop_update), trip)
            _set_properties(calls[row], stop_update)
        self._carry_delays(calls, placed)
        self._mark_passed(calls, placed)
        for event in (event for call in calls for event in (call.arrival, call.departure)) if shift_s else ():
            event.planned_s, event.delay_s = event.planned_s - shift_s, event.delay_s + shift_s
            event.basis = "trip" if event.basis == "none" else event.basis
        return LiveRun(run, self.made_s, calls, self._accessible(trip))

    def relisted(self, run: Run, *, added: bool) -> LiveRun:
        """Read a new or replacement trip, whose update lists all its calls."""
        trip, running = run
        timetabled, calls, next_row, delay_s = _timetabled_calls(trip, running.shift_s), list[LiveCall](), 0, 0
        for stop_update in self.update.stop_time_update:
            if not (stop_id := platform_of(stop_update)):
                raise UnusedError("it is for a new or replacement trip, but a call has no stop_id")
            row = next((row for row in self.stops.rows_at_station(stop_id, trip) if row >= next_row), None)
            if is_skipped(stop_update):
                call = None if row is None else replace(timetabled[row])
            else:
                call = self._listed_call(stop_update, None if row is None else timetabled[row], delay_s)
                next_row, delay_s = next_row if row is None else row + 1, call.departure.delay_s
            if call:
                _set_properties(call, stop_update)
                calls.append(call)
        if not calls:
            raise UnusedError("it is for a new or replacement trip, but lists no calls")
        # The reference asks for past calls too. Where they are left out, they are not taken as cancelled.
        before = timetabled[: calls[0].row or 0]
        if before and self.made_s is not None and before[-1].departure.planned_s <= self.made_s:
            for call in before:
                call.arrival.basis = call.departure.basis = "passed"
            calls = before + calls
        return LiveRun(run, self.made_s, calls, self._accessible(trip), added)

    def _listed_call(self, stop_update: Message, timetabled: LiveCall | None, delay_s: int) -> LiveCall:
        def event(given: Message, planned: Event | None) -> Event | None:
            scheduled_s = given.scheduled_time - self.zero_epoch_s if given.scheduled_time else None
            base_s = planned.planned_s if scheduled_s is None and planned else scheduled_s
            if given.time:
                time_s = given.time - self.zero_epoch_s
            elif base_s is not None and (given.scheduled_time or given.HasField("delay")):
                time_s = base_s + given.delay
            else:
                return None
            planned_s = planned.planned_s if planned else time_s if base_s is None else base_s
            return Event(planned_s, time_s - planned_s, "stop")

        arrival = event(stop_update.arrival, timetabled.arrival if timetabled else None)
        departure = event(stop_update.departure, timetabled.departure if timetabled else None)
        if timetabled:
            delay_s = given.delay_s if (given := arrival or departure) else delay_s
            arrival = arrival or Event(timetabled.arrival.planned_s, delay_s, "stop")
            departure = departure or Event(timetabled.departure.planned_s, delay_s, "stop")
        if not (either := arrival or departure):
            raise UnusedError("it is for a new or replacement trip, but a call has no time")
        stop_id = platform_of(stop_update)
        stop = self.stops.get(stop_id) or Stop(stop_id, nan, nan, accessible=True)
        events = replace(arrival or either), replace(departure or either)
        if timetabled:
            return LiveCall(timetabled.stop_id, stop._replace(station=timetabled.stop.station), timetabled.row, *events)
        return LiveCall(self.stops.as_timetabled(stop_id), stop, None, *events)

    def _accessible(self, trip: Trip) -> bool:
        access = named(self.update.vehicle, "wheelchair_accessible")
        return trip.accessible if access == "NO_VALUE" else access != "WHEELCHAIR_INACCESSIBLE"

    def _move(self, call: LiveCall, stop_id: str, trip: Trip) -> None:
        """Put a call at the platform that its update names. At another station, it is another call."""
        if stop_id in ("", call.stop_id):
            return
        if not (stop := self.stops.get(stop_id)):
            self.doubt("a stop_id is not in stops.txt, so stop_sequence is followed")
        elif call.row not in self.stops.rows_at_station(stop_id, trip):
            call.stop_id, call.stop = self.stops.as_timetabled(stop_id), stop
        elif not stop.is_station:  # The id of the whole station does not say which platform.
            call.stop = call.stop._replace(accessible=stop.accessible)

    def _delay_s(self, given: Message, event: Event) -> int | None:
        if given.time:
            return int(given.time - self.zero_epoch_s - event.planned_s)
        return given.delay if given.HasField("delay") else None

    def _carry_delays(self, calls: list[LiveCall], placed: dict[int, Message]) -> None:
        """A delay carries on to later calls, past skipped ones, until another is given or NO_DATA ends it."""
        delay_s: int = self.update.delay
        basis: Basis = "trip" if self.update.HasField("delay") else "none"
        for row, call in enumerate(calls):
            arrival_s = departure_s = None
            if (stop_update := placed.get(row)) is not None and not call.skipped:
                if named(stop_update, "schedule_relationship") == "NO_DATA":
                    delay_s, basis = 0, "none"
                else:
                    arrival_s = self._delay_s(stop_update.arrival, call.arrival)
                    departure_s = self._delay_s(stop_update.departure, call.departure)
            if arrival_s is not None:
                delay_s, basis = arrival_s, "stop"
            elif departure_s is not None:
                # It arrives as late as it leaves, or later if a long stand makes up for some of its delay.
                stand_s = call.departure.planned_s - call.arrival.planned_s
                delay_s = min(max(departure_s, delay_s) if basis != "none" else departure_s, departure_s + stand_s)
                basis = "stop" if basis == "stop" else "trip"
            call.arrival.delay_s, call.arrival.basis = delay_s, basis
            if departure_s is not None:
                delay_s, basis = departure_s, "stop"
            call.departure.delay_s, call.departure.basis = delay_s, basis

    def _mark_passed(self, calls: list[LiveCall], placed: dict[int, Message]) -> None:
        """Feeds drop the calls that are over. The trip's delay of the moment is not theirs."""
        if (now_s := self.made_s) is None:
            return
        timed = [row for row in sorted(placed) if calls[row].departure.basis == "stop" and not calls[row].skipped]
        first = timed[0] if timed else len(calls)
        reached_s = min(calls[first].arrival.time_s, calls[first].departure.time_s) if timed else None
        for row, call in enumerate(calls[:first]):
            if row in placed:
                continue
            if reached_s is not None and reached_s <= now_s:
                call.left_by_s, passed = reached_s, True
            else:
                # Some feeds list only the calls at which the delay changes, so one far call proves nothing.
                dropped = bool(timed) and (first == row + 1 or first + 1 in placed)
                following = calls[row + 1].arrival if row + 1 < len(calls) else None
                overtaken = following is not None and following.basis == "trip" and following.time_s <= now_s
                passed = overtaken or (dropped and call.departure.planned_s <= now_s)
            for event in (call.arrival, call.departure) if passed else ():
                event.basis = "passed"
                event.delay_s = 0 if call.left_by_s is None else min(0, call.left_by_s - event.planned_s)


def _timetabled_calls(trip: Trip, shift_s: int) -> list[LiveCall]:
    return [
        LiveCall(
            stop_id,
            Stop(trip.names[row], trip.lon[row], trip.lat[row], bool(trip.accessible_stops[row])),
            row,
            Event(round(trip.arrival_s[row]) + shift_s),
            Event(round(trip.departure_s[row]) + shift_s),
            bool(trip.boards[row]),
            bool(trip.alights[row]),
        )
        for row, stop_id in enumerate(trip.stop_ids)
    ]


def _set_properties(call: LiveCall, stop_update: Message) -> None:
    properties = stop_update.stop_time_properties
    call.listed, call.skipped = True, is_skipped(stop_update)
    if properties.HasField("pickup_type"):
        call.boards = named(properties, "pickup_type") != "NONE"
    if properties.HasField("drop_off_type"):
        call.alights = named(properties, "drop_off_type") != "NONE"
    if named(stop_update, "departure_occupancy_status") in _CLOSED_TO_RIDERS:
        call.boards = False


def empty_run(trip_id: str, running: Running) -> Run:
    """Return a run with no timetable, for a new trip."""
    numbers, flags = np.zeros(0), np.zeros(0, dtype=bool)
    trip = Trip(
        trip_id, [], [], [], numbers, numbers, numbers, numbers, flags, flags, flags, flags, flags, [running],
        block="", route="", direction_id="", accessible=True, exact=True, disordered=False, fault=None, bad_time=None,
    )  # fmt: skip
    return trip, running
