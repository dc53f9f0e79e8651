"""Follow a rider who stays aboard: along a trip, and on into the trips that the same train works next."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import product
from typing import NamedTuple

from railfeeder.common.clock import DAY_S
from railfeeder.common.service_day import ServiceDay
from railfeeder.rail.feed import Feed
from railfeeder.rail.trips import GtfsTrip, TripInstance, read_trips

LONGEST_STAND_S = 900
"""A block's next trip is the same journey only if it leaves this soon. `transfers.txt` can allow longer."""
TURN_BACK_DEG = 30
"""A block's next trip turns back if it leaves within this angle of the way that the train came."""
MAX_LINKED_TRIPS = 8


class TrainRun(NamedTuple):
    """A trip on one occasion."""

    trip: GtfsTrip
    instance: TripInstance


LiveView = Callable[[TrainRun], TrainRun | None]
"""Takes a timetabled run, and returns it as a live feed has it, or None if it is cancelled."""


def linked_trip_ids(feed: Feed, platforms: frozenset[str]) -> frozenset[str]:
    """Return the trips at these stops, and the trips that a rider on one of them may stay aboard for."""
    here = feed.trip_ids_at(platforms)
    stated_links = _read_stated_links(feed)
    found = newest = here | feed.in_blocks(set(feed.trip_tables(here).trips.block_id) - {""})
    for _ in range(MAX_LINKED_TRIPS):
        keys = product(newest, (1, -1))
        newest = frozenset(trip_id for key in keys for trip_id in stated_links.get(key, ()))
        found |= newest
    return found


def _read_stated_links(feed: Feed) -> dict[tuple[str, int], list[str]]:
    """Return, by trip and step, the trips that `transfers.txt` joins to it."""
    stated = defaultdict(list)
    for (before, after), seated in feed.in_seat_transfers.items():
        if seated:
            stated[before, 1].append(after)
            stated[after, -1].append(before)
    return dict(stated)


class ThroughRides:
    """Times rides between a station and the stops of `towards`, for a rider who never changes train.

    A `step` of 1 follows a departure forwards. A `step` of -1 follows an arrival back to where its riders boarded.
    """

    def __init__(self, feed: Feed, platforms: frozenset[str], towards: set[str], day: ServiceDay) -> None:
        self._feed = feed
        self._platforms = platforms
        self._towards = towards
        self._day = day

    def ride_s(self, run: TrainRun, row: int, step: int, live_view: LiveView = lambda run: run) -> float | None:
        """Return the time between a call and `towards`, or None if the ride ends, or comes back here, first.

        The timetable says which trips are joined, and `live_view` says where each calls. `row` is a call of the run
        as `live_view` gives it.
        """
        trip, instance = live_view(run) or run
        here_s = (trip.departure_s if step > 0 else trip.arrival_s)[row] + instance.shift_s
        reached_s = self._times_at_towards_s(run, row, step, set(), MAX_LINKED_TRIPS, live_view)
        return min((abs(time_s - here_s) for time_s in reached_s), default=None)

    def _times_at_towards_s(
        self, run: TrainRun, row: int | None, step: int, passed: set[str], trips_left: int, live_view: LiveView
    ) -> Iterator[float]:
        """Yield when each part of a train that may divide is at `towards`.

        `row` is None if the rider comes from a linked trip. `passed` names the stations ridden through so far.
        """
        live = live_view(run)
        if live is None:
            return
        trip, instance = live
        near_end, far_end = _ends(step)
        if row is None:
            row = 0 if step > 0 else len(trip.names) - 1
            if trip.names[row] != run.trip.names[near_end]:
                return  # The trip no longer calls where the two join.
        onward_rows = range(row + 1, len(trip.names)) if step > 0 else range(row - 1, -1, -1)
        if onward_rows and trip.names[onward_rows[0]] in passed:
            return  # The train turns round, so its riders have got off.
        for onward in onward_rows:
            if trip.stop_ids[onward] in self._platforms:
                return
            if trip.stop_ids[onward] in self._towards and (trip.alights if step > 0 else trip.boards)[onward]:
                yield (trip.arrival_s if step > 0 else trip.departure_s)[onward] + instance.shift_s
                return
        runs_to_its_end = bool(run.trip.names) and trip.names[far_end] == run.trip.names[far_end]
        if trips_left and runs_to_its_end:
            passed = passed | {trip.names[onward] for onward in onward_rows[:-1]}
            for linked in self._linked_runs(run, step):
                yield from self._times_at_towards_s(linked, None, step, passed, trips_left - 1, live_view)

    @cached_property
    def _stated_links(self) -> dict[tuple[str, int], list[str]]:
        return _read_stated_links(self._feed)

    @cached_property
    def _trips_by_id(self) -> dict[str, GtfsTrip]:
        trip_ids = linked_trip_ids(self._feed, self._platforms)
        return {trip.id: trip for trip in read_trips(self._feed, trip_ids, *self._day) if not trip.fault}

    @cached_property
    def _runs_by_block(self) -> dict[str, list[TrainRun]]:
        runs: dict[str, list[TrainRun]] = defaultdict(list)
        for trip in self._trips_by_id.values():
            runs[trip.block] += _runs_of(trip)
        return dict(runs)

    def _linked_runs(self, run: TrainRun, step: int) -> list[TrainRun]:
        """Return the runs that the same train works next, or just before. There are several if it divides."""

        def in_order(other: TrainRun) -> tuple[TrainRun, TrainRun]:
            return (run, other) if step > 0 else (other, run)

        def stand_s(other: TrainRun) -> float:
            first, second = in_order(other)
            leaves_s = second.trip.departure_s[0] + second.instance.shift_s
            return float(leaves_s - first.trip.arrival_s[-1] - first.instance.shift_s)

        def soonest(candidates: list[TrainRun], within_s: float) -> TrainRun | None:
            return min((other for other in candidates if 0 <= stand_s(other) <= within_s), key=stand_s, default=None)

        if stated_ids := self._stated_links.get((run.trip.id, step)):
            trips = (self._trips_by_id[trip_id] for trip_id in stated_ids if trip_id in self._trips_by_id)
            return list(filter(None, (soonest(_runs_of(trip), DAY_S / 2) for trip in trips)))
        linked = soonest(self._runs_by_block.get(run.trip.block, []), LONGEST_STAND_S) if run.trip.block else None
        if linked is None:
            return []
        before, after = (part.trip for part in in_order(linked))
        may_stay_seated = self._feed.in_seat_transfers.get((before.id, after.id), True)
        goes_on = before.names[-1] == after.names[0] and not _turns_back(before, after)
        return [linked] if may_stay_seated and goes_on else []


def _ends(step: int) -> tuple[int, int]:
    """Return the rows at which a ride in this direction enters and leaves a whole trip."""
    return (0, -1) if step > 0 else (-1, 0)


def _runs_of(trip: GtfsTrip) -> list[TrainRun]:
    return [TrainRun(trip, instance) for instance in trip.runs]


def _turns_back(first: GtfsTrip, second: GtfsTrip) -> bool:
    if min(len(first.names), len(second.names)) < 2:
        return False
    back_deg, on_deg = first.heading_deg(-1, -2), second.heading_deg(0, 1)
    return back_deg is not None and on_deg is not None and abs((back_deg - on_deg + 180) % 360 - 180) < TURN_BACK_DEG
