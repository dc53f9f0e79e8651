"""The stations' trains as the live runs have them. Each trip is updated alone, and coupled trips are merged after."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from railfeeder.common.clock import DAY_S
from railfeeder.rail.diagnostics import TrainDiagnostics
from railfeeder.rail.realtime.matching import starts_s
from railfeeder.rail.realtime.predictions import Event, LiveRun
from railfeeder.rail.realtime.updates import SLACK_S, Updates, key_of
from railfeeder.rail.station_calls import (
    LONG_WAY,
    OTHER_WAY,
    STEPS,
    Call,
    StationCalls,
    by_train,
    calls_of,
    drop_long_ways,
    follow_seat,
)
from railfeeder.rail.through_running import AsItRuns, Run
from railfeeder.rail.timetable import Basis, Report, TimetableTrain

_NO_FAR_END = "has no stop beyond that riders can use"
_RANKS: tuple[Basis, ...] = ("stop", "trip", "passed", "unusable", "none")


class _Portion(NamedTuple):
    """What has become of one timetabled call."""

    time_s: int | None
    """None if it is cancelled."""
    report: Report
    accessible: bool = True
    reported_s: int | None = None
    origin_skipped: bool = False


def live_trains(
    stations: Sequence[StationCalls], updates: Updates, account: TrainDiagnostics
) -> tuple[list[TimetableTrain], list[TimetableTrain]]:
    """Return the trains that run, and those cancelled."""
    running, cancelled = list[TimetableTrain](), list[TimetableTrain]()
    for station in stations:
        reader = _Station(station, updates)
        for coupled, timetabled in station.trains:
            train, runs = reader.train(coupled, timetabled)
            (running if runs else cancelled).append(train)
        for train in reader.added_trains():
            running.append(train)
            if account.covers(train.listed_s):
                account.call(train.direction, None)
    return running, cancelled


class _Station:
    def __init__(self, station: StationCalls, updates: Updates) -> None:
        self._station, self._updates = station, updates
        self._live_calls = {key: self._calls(live, updates.as_it_runs) for key, live in updates.runs.items()}
        self._other_ways = defaultdict(list)
        for call in (call for call in station.calls if call.dropped in OTHER_WAY.values()):
            self._other_ways[call.train_key, call.trip.stop_ids[call.at]].append(call)

    def _calls(self, live: LiveRun, as_it_runs: AsItRuns) -> list[Call]:
        """Read a live run by the rules of a timetabled one."""
        calls = list(calls_of(live.run[0], self._station.platforms)) if live.run else []
        for call in calls:
            if self._station.seats:
                follow_seat(call, self._station.seats, live.timetabled, as_it_runs)
            elif not call.dropped and not _has_far_end(call):
                call.dropped = _NO_FAR_END
        return calls

    def _same_stand(self, call: Call, live: LiveRun, live_calls: list[Call]) -> list[Call]:
        """Return the live calls that are this timetabled one, with those that are not dropped first."""
        first = last = call.at
        here = [stop_id in self._station.platforms for stop_id in call.trip.stop_ids]
        while first > 0 and here[first - 1]:
            first -= 1
        while last + 1 < len(here) and here[last + 1]:
            last += 1
        same = (each for each in live_calls if live.served[each.at].row in range(first, last + 1))
        return sorted((each for each in same if each.direction == call.direction), key=lambda each: bool(each.dropped))

    def _portion(self, call: Call) -> _Portion:
        run = call.trip, call.running
        key, updates = key_of(run), self._updates
        if not (live := updates.runs.get(key)):
            basis: Basis = "unusable" if updates.refusal or key in updates.unusable else "none"
            silent = _Portion(call.time_s, Report(basis=basis, sets_out_s=starts_s(run)), call.accessible)
            now = replace(call)
            if self._station.seats:  # The trip that its seats run into may be cancelled.
                follow_seat(now, self._station.seats, run, updates.as_it_runs)
            if now.dropped == call.dropped:
                return silent
            home = call.direction == "from_station"
            return _Portion(None, Report(basis="trip"), call.accessible, updates.snapshot_s, origin_skipped=home)
        gone = _Portion(None, Report(basis="stop"), call.accessible, live.made_s)
        if not (same := self._same_stand(call, live, self._live_calls[key])):
            return gone
        now, live_call = same[0], live.served[same[0].at]
        event, home = _event(live, now), call.direction == "from_station"
        if now.dropped and now.dropped != call.dropped and not (now.dropped == _NO_FAR_END and not _has_far_end(call)):
            if not (live_call.alights if home else live_call.boards):
                return gone
            left = event.basis == "passed" or (event.basis == "stop" and _by(event.time_s, live.made_s))
            if home or not left:
                return gone._replace(origin_skipped=home, report=Report(basis="stop" if home else "trip"))
            event = replace(event, basis="passed")  # Its riders have gone, unless it was cancelled before it left.
        report = Report(
            basis=event.basis,
            sets_out_s=starts_s(run),
            left_by_s=live_call.left_by_s,
            origin_unlisted=home and self._origin_unlisted(call, live),
        )
        return _Portion(event.time_s, report, now.accessible, None if event.basis == "none" else live.made_s)

    def _origin_unlisted(self, call: Call, live: LiveRun) -> bool:
        """Tell whether an arrival's riders could only have boarded at calls that the update has dropped."""
        first = next((at for at, each in enumerate(live.calls) if each.listed), 0)
        over = [each for each in live.calls[:first] if _by(each.departure.planned_s, live.made_s)]
        if not over:
            return False
        calls = [replace(each, boards=each.boards and at >= len(over)) for at, each in enumerate(live.calls)]
        listed = replace(live, calls=calls)

        def as_it_runs(run: Run) -> Run | None:
            return listed.run if key_of(run) == key_of(live.timetabled) else None

        return all(each.dropped for each in self._same_stand(call, listed, self._calls(listed, as_it_runs)))

    def train(self, coupled: list[Call], train: TimetableTrain) -> tuple[TimetableTrain, bool]:
        """Return the train of these coupled trips as it now is, and whether it runs."""
        portions = {call.trip.id: self._portion(call) for call in coupled}
        name = f"'{train.station}' at {self._updates.day.clock(train.time_s)}"
        running = {trip: portion for trip, portion in portions.items() if portion.time_s is not None}
        if running and len(running) < len(portions):
            self._updates.doubt("of coupled trips, one is cancelled and the train is taken to run", name)
        times_s = _reported_times_s(running)
        if running and not times_s:  # A train that divides may be reported under the trip that goes another way.
            others = self._other_ways[coupled[0].train_key, coupled[0].trip.stop_ids[coupled[0].at]]
            portions |= (divided := {call.trip.id: self._portion(call) for call in others})
            times_s = _reported_times_s(divided)
        if times_s and max(times_s.values()) - min(times_s.values()) > SLACK_S:
            self._updates.doubt("coupled trips have different times, so buses allow for either", name)
        if times_s:
            timed_by = (max if train.home else min)(times_s, key=times_s.__getitem__)
        else:
            timed_by = min(running or portions, key=lambda trip: _RANKS.index(portions[trip].report.basis))
        chosen, silent = portions[timed_by], [trip for trip in running if trip not in times_s]
        fields = {
            "trips": sorted(train.trips, key=lambda trip: trip != timed_by),
            "accessible": any(portions[trip].accessible for trip in running or train.trips),
            "origin_skipped": chosen.origin_skipped,
            "reported_s": chosen.reported_s,
            "report": chosen.report.model_copy(update={"silent_trips": silent if timed_by in running else []}),
        }
        train = train if chosen.time_s is None else train.at(chosen.time_s)
        return train.model_copy(update=fields), bool(running)

    def added_trains(self) -> list[TimetableTrain]:
        """Return the live calls that no timetabled train has: of new trips, and of stops that have been opened."""
        station, timetabled = self._station, defaultdict(list)
        for call in (call for call in station.calls if call.dropped in (None, LONG_WAY)):
            timetabled[key_of((call.trip, call.running))].append(call)
        extra, planned, taken = list[Call](), dict[int, tuple[LiveRun, Event]](), set()
        for key, live in self._updates.runs.items():
            calls = self._live_calls[key]
            known = [each for call in timetabled[key] for each in self._same_stand(call, live, calls)]
            for call in (call for call in calls if not call.dropped):
                event = _event(live, call)
                if any(call is each for each in known):
                    taken.add(call.train_key)
                elif 0 <= event.planned_s < 2 * DAY_S:
                    extra.append(call)
                    planned[id(call)] = live, event
        if extra and station.seats:
            drop_long_ways([*(replace(call) for call in station.calls), *extra])
        trains = []
        for coupled in (calls for calls in by_train(extra) if calls[0].train_key not in taken):
            live, event = planned[id(coupled[0])]
            fields = {
                "scheduled_s": event.planned_s if event.delay_s else None,
                "added": True,
                "reported_s": live.made_s,
                "report": Report(basis="passed" if event.basis == "passed" else "stop"),
            }
            trains.append(station.train(coupled).model_copy(update=fields))
        return trains


def _reported_times_s(portions: dict[str, _Portion]) -> dict[str, int]:
    reported = ((trip, each.time_s) for trip, each in portions.items() if each.report.basis in ("stop", "trip"))
    return {trip: time_s for trip, time_s in reported if time_s is not None}


def _event(live: LiveRun, call: Call) -> Event:
    return live.served[call.at].departure if call.direction == "to_station" else live.served[call.at].arrival


def _by(time_s: int, made_s: int | None) -> bool:
    return made_s is not None and time_s <= made_s


def _has_far_end(call: Call) -> bool:
    """Tell whether riders can get off anywhere after a departure, or on anywhere before an arrival."""
    usable = call.trip.alights[call.beyond :] if STEPS[call.direction] > 0 else call.trip.boards[: call.beyond + 1]
    return bool(usable.any())
