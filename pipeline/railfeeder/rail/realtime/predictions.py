"""Read one trip update into a live run: where the train calls, and when."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import nan

import numpy as np

from railfeeder.rail.realtime.matching import UnusedUpdateError
from railfeeder.rail.realtime.snapshot import Message, enum_name
from railfeeder.rail.realtime.stops import GtfsStop, StopLookup, WarnOfTrip, is_skipped, match_stop_updates, platform_of
from railfeeder.rail.through_running import TrainRun
from railfeeder.rail.timetable import Evidence
from railfeeder.rail.trips import GtfsTrip, TripInstance

_CLOSED_TO_RIDERS = ("NOT_ACCEPTING_PASSENGERS", "NOT_BOARDABLE")


@dataclass
class StopEvent:
    """An arrival or a departure, on the service day's clock."""

    planned_s: int
    delay_s: int = 0
    evidence: Evidence = "none"

    @property
    def time_s(self) -> int:
        return self.planned_s + self.delay_s


@dataclass
class LiveCall:
    """A call of a run. `row` is its place in the timetabled trip, if it has one."""

    stop_id: str
    stop: GtfsStop
    row: int | None
    arrival: StopEvent
    departure: StopEvent
    boards: bool = True
    alights: bool = True
    skipped: bool = False
    listed: bool = False
    """Whether the update has a stop time update for it."""
    left_by_s: int | None = None
    """For a call that has dropped out of the update: when the run reached a later one."""


@dataclass(frozen=True)
class LiveRun:
    """A train's run after its update. A cancelled run has no calls."""

    timetabled: TrainRun
    """For an added run, this is a trip that is made up for it."""
    made_s: int | None
    """When the update was made, if that is known."""
    calls: list[LiveCall] = field(default_factory=list)
    accessible: bool = True
    added: bool = False

    @cached_property
    def served(self) -> list[LiveCall]:
        return [call for call in self.calls if not call.skipped]

    @cached_property
    def run(self) -> TrainRun | None:
        """The calls that are not skipped, as a trip on the service day's clock. None if there are none."""
        calls = self.served
        if not calls:
            return None
        instance = self.timetabled.instance._replace(shift_s=0)
        no_flags = np.zeros(len(calls), dtype=bool)
        trip = replace(
            self.timetabled.trip,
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
            runs=[instance],
            accessible=self.accessible,
        )
        return TrainRun(trip, instance)


@dataclass(frozen=True)
class UpdateReader:
    """Reads one trip update. `zero_epoch_s` is the Unix time at which the service day's clock starts."""

    update: Message
    made_s: int | None
    zero_epoch_s: int
    stops: StopLookup
    warn: WarnOfTrip

    def read_delays(self, run: TrainRun, shift_s: int = 0) -> LiveRun:
        """Apply the update to a timetabled run. A run of a bare headway starts `shift_s` later than timetabled."""
        trip, total_shift_s = run.trip, run.instance.shift_s + shift_s
        calls = _timetabled_calls(trip, total_shift_s)
        by_row = match_stop_updates(self.update, trip, self.zero_epoch_s + total_shift_s, self.stops, self.warn)
        if self.update.stop_time_update and not by_row and not self.update.HasField("delay"):
            raise UnusedUpdateError("none of its stop time updates fits one call of its trip")
        for row, stop_update in by_row.items():
            self._move_to_platform(calls[row], platform_of(stop_update), trip)
            _set_properties(calls[row], stop_update)
        self._carry_delays(calls, by_row)
        self._mark_passed(calls, by_row)
        if shift_s:  # Count the later start as a delay.
            for event in (event for call in calls for event in (call.arrival, call.departure)):
                event.planned_s -= shift_s
                event.delay_s += shift_s
                event.evidence = "trip" if event.evidence == "none" else event.evidence
        return LiveRun(run, self.made_s, calls, self._accessible(trip))

    def read_all_calls(self, run: TrainRun, *, added: bool) -> LiveRun:
        """Read a new or replacement trip, whose update lists all its calls."""
        trip = run.trip
        timetabled = _timetabled_calls(trip, run.instance.shift_s)
        calls: list[LiveCall] = []
        next_row = delay_s = 0
        for stop_update in self.update.stop_time_update:
            stop_id = platform_of(stop_update)
            if not stop_id:
                raise UnusedUpdateError("it is for a new or replacement trip, but a call has no stop_id")
            row = next((row for row in self.stops.rows_at_station(stop_id, trip) if row >= next_row), None)
            if is_skipped(stop_update):
                call = None if row is None else replace(timetabled[row])
            else:
                call = self._listed_call(stop_update, None if row is None else timetabled[row], delay_s)
                next_row = next_row if row is None else row + 1
                delay_s = call.departure.delay_s
            if call:
                _set_properties(call, stop_update)
                calls.append(call)
        if not calls:
            raise UnusedUpdateError("it is for a new or replacement trip, but lists no calls")
        # The reference asks for past calls too. Where they are left out, they are not taken as cancelled.
        before = timetabled[: calls[0].row or 0]
        if before and self.made_s is not None and before[-1].departure.planned_s <= self.made_s:
            for call in before:
                call.arrival.evidence = call.departure.evidence = "passed"
            calls = before + calls
        return LiveRun(run, self.made_s, calls, self._accessible(trip), added)

    def _listed_call(self, stop_update: Message, timetabled: LiveCall | None, delay_s: int) -> LiveCall:
        """Read one call of a new or replacement trip. With no time, a timetabled call keeps the last call's delay."""
        arrival = self._listed_event(stop_update.arrival, timetabled.arrival.planned_s if timetabled else None)
        departure = self._listed_event(stop_update.departure, timetabled.departure.planned_s if timetabled else None)
        given = arrival or departure
        stop_id = platform_of(stop_update)
        stop = self.stops.get(stop_id) or GtfsStop(stop_id, nan, nan, accessible=True)
        if timetabled:
            delay_s = given.delay_s if given else delay_s
            arrival = arrival or StopEvent(timetabled.arrival.planned_s, delay_s, "stop")
            departure = departure or StopEvent(timetabled.departure.planned_s, delay_s, "stop")
            stop = stop._replace(station=timetabled.stop.station)
            return LiveCall(timetabled.stop_id, stop, timetabled.row, arrival, departure)
        if not given:
            raise UnusedUpdateError("it is for a new or replacement trip, but a call has no time")
        return LiveCall(self.stops.as_timetabled(stop_id), stop, None, replace(given), replace(departure or given))

    def _listed_event(self, given: Message, timetabled_s: int | None) -> StopEvent | None:
        """Read an arrival or departure, or return None if it has no time. Its `scheduled_time` may stand for one."""
        scheduled_s = given.scheduled_time - self.zero_epoch_s if given.scheduled_time else timetabled_s
        if given.time:
            time_s = given.time - self.zero_epoch_s
        elif scheduled_s is not None and (given.scheduled_time or given.HasField("delay")):
            time_s = scheduled_s + given.delay
        else:
            return None
        planned_s = next(known_s for known_s in (timetabled_s, scheduled_s, time_s) if known_s is not None)
        return StopEvent(planned_s, time_s - planned_s, "stop")

    def _accessible(self, trip: GtfsTrip) -> bool:
        access = enum_name(self.update.vehicle, "wheelchair_accessible")
        return trip.accessible if access == "NO_VALUE" else access != "WHEELCHAIR_INACCESSIBLE"

    def _move_to_platform(self, call: LiveCall, stop_id: str, trip: GtfsTrip) -> None:
        """Put a call at the platform that its update names. If that is at another station, the call moves there."""
        if stop_id in ("", call.stop_id):
            return
        if not (stop := self.stops.get(stop_id)):
            self.warn("a stop_id is not in stops.txt, so stop_sequence is followed")
        elif call.row not in self.stops.rows_at_station(stop_id, trip):
            call.stop_id, call.stop = self.stops.as_timetabled(stop_id), stop
        elif not stop.is_station:  # The id of the whole station does not say which platform.
            call.stop = call.stop._replace(accessible=stop.accessible)

    def _delay_s(self, given: Message, event: StopEvent) -> int | None:
        if given.time:
            return int(given.time - self.zero_epoch_s - event.planned_s)
        return given.delay if given.HasField("delay") else None

    def _carry_delays(self, calls: list[LiveCall], by_row: dict[int, Message]) -> None:
        """A delay carries on to later calls, past skipped ones, until another is given or NO_DATA ends it."""
        delay_s: int = self.update.delay
        evidence: Evidence = "trip" if self.update.HasField("delay") else "none"
        for row, call in enumerate(calls):
            arrival_s = departure_s = None
            if (stop_update := by_row.get(row)) is not None and not call.skipped:
                if enum_name(stop_update, "schedule_relationship") == "NO_DATA":
                    delay_s, evidence = 0, "none"
                else:
                    arrival_s = self._delay_s(stop_update.arrival, call.arrival)
                    departure_s = self._delay_s(stop_update.departure, call.departure)
            if arrival_s is not None:
                delay_s, evidence = arrival_s, "stop"
            elif departure_s is not None:
                # It arrives as late as it leaves, or later if a long stand makes up for some of its delay.
                stand_s = call.departure.planned_s - call.arrival.planned_s
                delay_s = min(max(departure_s, delay_s) if evidence != "none" else departure_s, departure_s + stand_s)
                evidence = "stop" if evidence == "stop" else "trip"
            call.arrival.delay_s, call.arrival.evidence = delay_s, evidence
            if departure_s is not None:
                delay_s, evidence = departure_s, "stop"
            call.departure.delay_s, call.departure.evidence = delay_s, evidence

    def _mark_passed(self, calls: list[LiveCall], by_row: dict[int, Message]) -> None:
        """Mark the unlisted calls that the train has already made, and take the trip's present delay off them.

        Feeds drop a call once it is over. docs/trains.md gives the three signs of that, with an example.
        """
        now_s = self.made_s
        if now_s is None:
            return
        timed_rows = [
            row for row in sorted(by_row) if calls[row].departure.evidence == "stop" and not calls[row].skipped
        ]
        first = timed_rows[0] if timed_rows else len(calls)
        reached_s = min(calls[first].arrival.time_s, calls[first].departure.time_s) if timed_rows else None
        for row, call in enumerate(calls[:first]):
            if row in by_row:
                continue
            if reached_s is not None and reached_s <= now_s:
                call.left_by_s = reached_s
            else:
                # Some feeds list only the calls at which the delay changes, so one far call proves nothing.
                dropped_from_list = bool(timed_rows) and (first == row + 1 or first + 1 in by_row)
                following = calls[row + 1].arrival if row + 1 < len(calls) else None
                reached_next = following is not None and following.evidence == "trip" and following.time_s <= now_s
                if not (reached_next or (dropped_from_list and call.departure.planned_s <= now_s)):
                    continue
            for event in (call.arrival, call.departure):
                event.evidence = "passed"
                event.delay_s = 0 if call.left_by_s is None else min(0, call.left_by_s - event.planned_s)


def _timetabled_calls(trip: GtfsTrip, shift_s: int) -> list[LiveCall]:
    return [
        LiveCall(
            stop_id,
            GtfsStop(trip.names[row], trip.lon[row], trip.lat[row], bool(trip.accessible_stops[row])),
            row,
            StopEvent(round(trip.arrival_s[row]) + shift_s),
            StopEvent(round(trip.departure_s[row]) + shift_s),
            bool(trip.boards[row]),
            bool(trip.alights[row]),
        )
        for row, stop_id in enumerate(trip.stop_ids)
    ]


def _set_properties(call: LiveCall, stop_update: Message) -> None:
    properties = stop_update.stop_time_properties
    call.listed, call.skipped = True, is_skipped(stop_update)
    if properties.HasField("pickup_type"):
        call.boards = enum_name(properties, "pickup_type") != "NONE"
    if properties.HasField("drop_off_type"):
        call.alights = enum_name(properties, "drop_off_type") != "NONE"
    if enum_name(stop_update, "departure_occupancy_status") in _CLOSED_TO_RIDERS:
        call.boards = False


def empty_run(trip_id: str, instance: TripInstance) -> TrainRun:
    """Return a run with no calls, to stand as the timetable of a new trip."""
    numbers, flags = np.zeros(0), np.zeros(0, dtype=bool)
    trip = GtfsTrip(
        id=trip_id,
        sequence=[],
        stop_ids=[],
        names=[],
        lon=numbers,
        lat=numbers,
        arrival_s=numbers,
        departure_s=numbers,
        boards=flags,
        alights=flags,
        on_request=flags,
        estimated=flags,
        accessible_stops=flags,
        runs=[instance],
        block="",
        route="",
        direction_id="",
        accessible=True,
        exact=True,
        disordered=False,
        fault=None,
        bad_time=None,
    )
    return TrainRun(trip, instance)
