"""Apply the live runs to the stations' trains. Each trip is updated alone, and then coupled trips are merged."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from railfeeder.common.clock import DAY_S
from railfeeder.rail.diagnostics import TrainDiagnostics
from railfeeder.rail.realtime.matching import run_start_s
from railfeeder.rail.realtime.predictions import LiveRun, StopEvent
from railfeeder.rail.realtime.updates import SLACK_S, LiveUpdates, run_key
from railfeeder.rail.station_calls import (
    LONG_WAY,
    OTHER_WAY,
    STEPS,
    StationCall,
    StationCalls,
    calls_at_station,
    drop_long_ways,
    group_by_train,
    time_through_ride,
)
from railfeeder.rail.through_running import LiveView, TrainRun
from railfeeder.rail.timetable import ChangeReport, Evidence, TimetableTrain

_NO_STOP_BEYOND = "has no stop beyond that riders can use"
_BEST_FIRST: tuple[Evidence, ...] = ("stop", "trip", "passed", "unusable", "none")


class _CallStatus(NamedTuple):
    """What has become of one trip's timetabled call."""

    time_s: int | None
    """None if the call is cancelled."""
    report: ChangeReport
    accessible: bool = True
    reported_s: int | None = None
    origin_skipped: bool = False


def live_trains(
    stations: Sequence[StationCalls], updates: LiveUpdates, diagnostics: TrainDiagnostics
) -> tuple[list[TimetableTrain], list[TimetableTrain]]:
    """Return the trains that run, and those cancelled."""
    running: list[TimetableTrain] = []
    cancelled: list[TimetableTrain] = []
    for station in stations:
        updater = _StationUpdater(station, updates)
        for coupled, timetabled in station.trains:
            train, runs = updater.update_train(coupled, timetabled)
            (running if runs else cancelled).append(train)
        for train in updater.added_trains():
            running.append(train)
            if diagnostics.covers(train.listed_s):
                diagnostics.count_call(train.direction, None)
    return running, cancelled


class _StationUpdater:
    """Compares one station's timetabled calls with the calls of the live runs."""

    def __init__(self, station: StationCalls, updates: LiveUpdates) -> None:
        self._station = station
        self._updates = updates
        self._live_calls = {key: self._read_calls(live, updates.live_view) for key, live in updates.runs.items()}
        self._going_other_ways = defaultdict(list)
        for call in station.calls:
            if call.dropped in OTHER_WAY.values():
                self._going_other_ways[_train_and_platform(call)].append(call)

    def update_train(self, coupled: list[StationCall], train: TimetableTrain) -> tuple[TimetableTrain, bool]:
        """Return the train of these coupled trips as the live feed has it, and whether it runs."""
        statuses = {call.trip.id: self._status(call) for call in coupled}
        name = f"'{train.station}' at {self._updates.day.clock(train.time_s)}"
        running = {trip_id: status for trip_id, status in statuses.items() if status.time_s is not None}
        if running and len(running) < len(statuses):
            self._updates.warn("of coupled trips, one is cancelled and the train is taken to run", name)
        times_s = _reported_times_s(running)
        if running and not times_s:  # A train that divides may be reported under the trip that goes another way.
            others = self._going_other_ways[_train_and_platform(coupled[0])]
            other_statuses = {call.trip.id: self._status(call) for call in others}
            statuses |= other_statuses
            times_s = _reported_times_s(other_statuses)
        if times_s and max(times_s.values()) - min(times_s.values()) > SLACK_S:
            self._updates.warn("coupled trips have different times, so buses allow for either", name)
        if times_s:  # The later arrival or the earlier departure is the safe one for a bus.
            timing_trip = (max if train.home else min)(times_s, key=times_s.__getitem__)
        else:
            timing_trip = min(running or statuses, key=lambda trip: _BEST_FIRST.index(statuses[trip].report.evidence))
        status = statuses[timing_trip]
        silent_trips = [trip_id for trip_id in running if trip_id not in times_s] if timing_trip in running else []
        fields = {
            "trips": sorted(train.trips, key=lambda trip_id: trip_id != timing_trip),
            "accessible": any(statuses[trip_id].accessible for trip_id in running or train.trips),
            "origin_skipped": status.origin_skipped,
            "reported_s": status.reported_s,
            "report": status.report.model_copy(update={"silent_trips": silent_trips}),
        }
        train = train if status.time_s is None else train.retimed(status.time_s)
        return train.model_copy(update=fields), bool(running)

    def added_trains(self) -> list[TimetableTrain]:
        """Return the trains that the timetable lacks: new trips, and trips that now serve the station."""
        timetabled = defaultdict(list)
        for call in self._station.calls:
            if call.dropped in (None, LONG_WAY):
                timetabled[run_key(call.run)].append(call)
        extra_calls: list[StationCall] = []
        live_run_of: dict[int, LiveRun] = {}  # By the identity of an extra call.
        timetabled_train_keys = set()
        for key, live in self._updates.runs.items():
            calls = self._live_calls[key]
            matched = {id(match) for call in timetabled[key] for match in self._matching_calls(call, live, calls)}
            for call in calls:
                if call.dropped:
                    continue
                if id(call) in matched:
                    timetabled_train_keys.add(call.train_key)
                elif 0 <= _event(live, call).planned_s < 2 * DAY_S:
                    extra_calls.append(call)
                    live_run_of[id(call)] = live
        if extra_calls and self._station.through_rides:
            drop_long_ways([*(replace(call) for call in self._station.calls), *extra_calls])
        return [
            self._added_train(coupled, live_run_of[id(coupled[0])])
            for coupled in group_by_train(extra_calls)
            if coupled[0].train_key not in timetabled_train_keys
        ]

    def _added_train(self, coupled: list[StationCall], live: LiveRun) -> TimetableTrain:
        event = _event(live, coupled[0])
        fields = {
            "scheduled_s": event.planned_s if event.delay_s else None,
            "added": True,
            "reported_s": live.made_s,
            "report": ChangeReport(evidence="passed" if event.evidence == "passed" else "stop"),
        }
        return self._station.train(coupled).model_copy(update=fields)

    def _read_calls(self, live: LiveRun, live_view: LiveView) -> list[StationCall]:
        """Find a live run's calls at the station, by the same rules as a timetabled run's."""
        calls = list(calls_at_station(live.run.trip, self._station.platforms)) if live.run else []
        for call in calls:
            if self._station.through_rides:
                time_through_ride(call, self._station.through_rides, live.timetabled, live_view)
            elif not call.dropped and not _has_usable_stop_beyond(call):
                call.dropped = _NO_STOP_BEYOND
        return calls

    def _matching_calls(self, call: StationCall, live: LiveRun, live_calls: list[StationCall]) -> list[StationCall]:
        """Return the live calls of the same stand and direction as a timetabled call, with any dropped ones last."""
        is_here = [stop_id in self._station.platforms for stop_id in call.trip.stop_ids]
        first = last = call.row
        while first > 0 and is_here[first - 1]:
            first -= 1
        while last + 1 < len(is_here) and is_here[last + 1]:
            last += 1
        matches = [
            live_call
            for live_call in live_calls
            if live_call.direction == call.direction and live.served[live_call.row].row in range(first, last + 1)
        ]
        return sorted(matches, key=lambda match: bool(match.dropped))

    def _status(self, call: StationCall) -> _CallStatus:
        live = self._updates.runs.get(run_key(call.run))
        return self._status_from_update(call, live) if live else self._status_without_update(call)

    def _status_without_update(self, call: StationCall) -> _CallStatus:
        """The call keeps its time, unless a linked trip that its riders need is cancelled."""
        updates, live_call = self._updates, replace(call)
        if self._station.through_rides:
            time_through_ride(live_call, self._station.through_rides, call.run, updates.live_view)
        if live_call.dropped != call.dropped:
            report, is_arrival = ChangeReport(evidence="trip"), call.direction == "from_station"
            return _CallStatus(None, report, call.accessible, updates.snapshot_s, origin_skipped=is_arrival)
        evidence: Evidence = "unusable" if updates.refusal or run_key(call.run) in updates.unusable else "none"
        report = ChangeReport(evidence=evidence, trip_start_s=run_start_s(call.run))
        return _CallStatus(call.time_s, report, call.accessible)

    def _status_from_update(self, call: StationCall, live: LiveRun) -> _CallStatus:
        cancelled = _CallStatus(None, ChangeReport(evidence="stop"), call.accessible, live.made_s)
        matches = self._matching_calls(call, live, self._live_calls[run_key(call.run)])
        if not matches:
            return cancelled
        match = matches[0]
        live_call, event = live.served[match.row], _event(live, match)
        is_arrival = call.direction == "from_station"
        never_had_stop_beyond = match.dropped == _NO_STOP_BEYOND and not _has_usable_stop_beyond(call)
        if match.dropped and match.dropped != call.dropped and not never_had_stop_beyond:
            # The train still stands here, but the update has made it useless to riders.
            if not (live_call.alights if is_arrival else live_call.boards):
                return cancelled
            if is_arrival:
                return cancelled._replace(origin_skipped=True)
            has_left = event.evidence == "passed" or (event.evidence == "stop" and _is_past(event.time_s, live))
            if not has_left:
                return cancelled._replace(report=ChangeReport(evidence="trip"))
            event = replace(event, evidence="passed")  # Its riders have gone, unless it was cancelled before it left.
        report = ChangeReport(
            evidence=event.evidence,
            trip_start_s=run_start_s(call.run),
            left_by_s=live_call.left_by_s,
            origin_unlisted=is_arrival and self._origin_unlisted(call, live),
        )
        return _CallStatus(event.time_s, report, match.accessible, None if event.evidence == "none" else live.made_s)

    def _origin_unlisted(self, arrival: StationCall, live: LiveRun) -> bool:
        """Tell whether an arrival's riders could only have boarded at past calls that the update no longer lists."""
        first_listed = next((index for index, call in enumerate(live.calls) if call.listed), 0)
        past_count = sum(_is_past(call.departure.planned_s, live) for call in live.calls[:first_listed])
        if not past_count:
            return False
        past_calls = [replace(call, boards=False) for call in live.calls[:past_count]]
        without_past = replace(live, calls=past_calls + live.calls[past_count:])

        def live_view(run: TrainRun) -> TrainRun | None:
            return without_past.run if run_key(run) == run_key(live.timetabled) else None

        matches = self._matching_calls(arrival, without_past, self._read_calls(without_past, live_view))
        return all(match.dropped for match in matches)


def _train_and_platform(call: StationCall) -> tuple[object, str]:
    return call.train_key, call.trip.stop_ids[call.row]


def _reported_times_s(statuses: dict[str, _CallStatus]) -> dict[str, int]:
    """Return the time of each trip that runs, and for which the live feed gives or implies one."""
    return {
        trip_id: status.time_s
        for trip_id, status in statuses.items()
        if status.time_s is not None and status.report.evidence in ("stop", "trip")
    }


def _event(live: LiveRun, call: StationCall) -> StopEvent:
    return live.served[call.row].departure if call.direction == "to_station" else live.served[call.row].arrival


def _is_past(time_s: int, live: LiveRun) -> bool:
    """Tell whether a time had come when the run's update was made."""
    return live.made_s is not None and time_s <= live.made_s


def _has_usable_stop_beyond(call: StationCall) -> bool:
    """Tell whether riders can get off anywhere after a departure, or on anywhere before an arrival."""
    usable = call.trip.alights[call.beyond :] if STEPS[call.direction] > 0 else call.trip.boards[: call.beyond + 1]
    return bool(usable.any())
