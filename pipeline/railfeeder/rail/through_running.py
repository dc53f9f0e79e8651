"""Where a rider's seat goes: along a trip, and on into those that the same train works next."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property

from railfeeder.common.clock import DAY_S
from railfeeder.common.service_day import ServiceDay
from railfeeder.rail.feed import Feed
from railfeeder.rail.trips import Running, Trip, read_trips

LONGEST_STAND_S = 900
"""A block's next trip is the same journey only if it leaves this soon. `transfers.txt` can allow longer."""
TURN_BACK_DEG = 30
MOST_TRIPS = 8
Run = tuple[Trip, Running]
AsItRuns = Callable[[Run], Run | None]
"""Gives a timetabled run as it really goes, or None if it is cancelled."""


def linked_trip_ids(feed: Feed, platforms: frozenset[str]) -> frozenset[str]:
    """Return the trips at these stops, and those that a seat in one of them may lead to."""
    here, stated = feed.trips_at(platforms), _stated_links(feed)
    wanted = fresh = here | feed.in_blocks(set(feed.timed(here)[0].block_id) - {""})
    for _ in range(MOST_TRIPS):
        fresh = frozenset(other for trip in fresh for step in (1, -1) for other in stated.get((trip, step), ()))
        wanted |= fresh
    return wanted


def _stated_links(feed: Feed) -> dict[tuple[str, int], list[str]]:
    """Return, by trip and step, the trips that `transfers.txt` joins to it."""
    stated = defaultdict(list)
    for (before, after), seated in feed.stays_seated.items():
        if seated:
            stated[before, 1].append(after)
            stated[after, -1].append(before)
    return dict(stated)


class Seats:
    """Follows trains from a station, forwards in time or back, as far as the stops of `towards`."""

    def __init__(self, feed: Feed, platforms: frozenset[str], towards: set[str], day: ServiceDay) -> None:
        self._feed, self._platforms, self._towards, self._day = feed, platforms, towards, day

    def ride_s(self, run: Run, at: int, step: int, as_it_runs: AsItRuns = lambda run: run) -> float | None:
        """Return the time between a call and `towards`, or None if the seat ends, or comes back here, first.

        The timetable says which trips are joined, and `as_it_runs` where each calls. `at` is a call of the latter.
        """
        trip, running = as_it_runs(run) or run
        here_s = (trip.departure_s if step > 0 else trip.arrival_s)[at] + running.shift_s
        reached_s = self._reached_s(run, at, step, set(), MOST_TRIPS, as_it_runs)
        return min((abs(time_s - here_s) for time_s in reached_s), default=None)

    def _reached_s(
        self, run: Run, at: int | None, step: int, passed: set[str], trips_left: int, as_it_runs: AsItRuns
    ) -> Iterator[float]:
        """With no `at`, the seat comes from the trip before, so this one must still call where they join."""
        if not (real := as_it_runs(run)):
            return
        (trip, running), far_end = real, -1 if step > 0 else 0
        if at is None:
            at = 0 if step > 0 else len(trip.names) - 1
            if trip.names[at] != run[0].names[~far_end]:
                return
        others = range(at + 1, len(trip.names)) if step > 0 else range(at - 1, -1, -1)
        if others and trip.names[others[0]] in passed:
            return  # It turns round: those aboard have got off.
        for other in others:
            if trip.stop_ids[other] in self._platforms:
                return
            if trip.stop_ids[other] in self._towards and (trip.alights if step > 0 else trip.boards)[other]:
                yield (trip.arrival_s if step > 0 else trip.departure_s)[other] + running.shift_s
                return
        passed = passed | {trip.names[other] for other in others[:-1]}
        runs_to_its_end = bool(run[0].names) and trip.names[far_end] == run[0].names[far_end]
        for linked in self._linked(run, step) if trips_left and runs_to_its_end else ():
            yield from self._reached_s(linked, None, step, passed, trips_left - 1, as_it_runs)

    @cached_property
    def _stated(self) -> dict[tuple[str, int], list[str]]:
        return _stated_links(self._feed)

    @cached_property
    def _trips(self) -> tuple[dict[str, Trip], dict[str, list[Trip]]]:
        """The trips that a seat may lead to, by id and by block."""
        wanted = linked_trip_ids(self._feed, self._platforms)
        by_id = {trip.id: trip for trip in read_trips(self._feed, wanted, *self._day) if not trip.fault}
        by_block = defaultdict(list)
        for trip in by_id.values():
            by_block[trip.block].append(trip)
        return by_id, dict(by_block)

    def _linked(self, run: Run, step: int) -> list[Run]:
        trip, _ = run
        stated = self._stated.get((trip.id, step), [])
        if not (stated or trip.block):
            return []
        by_id, by_block = self._trips
        end = -1 if step > 0 else 0

        def stand_s(other: Run) -> float:
            (first, first_run), (second, second_run) = (run, other) if step > 0 else (other, run)
            return float(second.departure_s[0] + second_run.shift_s - first.arrival_s[-1] - first_run.shift_s)

        def nearest(candidates: Iterator[Run], within_s: float) -> list[Run]:
            return sorted((other for other in candidates if 0 <= stand_s(other) <= within_s), key=stand_s)[:1]

        if stated:  # Several, where a train divides.
            trips = (by_id[name] for name in stated if name in by_id)
            return [found for other in trips for found in nearest(((other, each) for each in other.runs), DAY_S / 2)]
        in_block = ((other, each) for other in by_block.get(trip.block, ()) for each in other.runs)
        return [
            (other, each)
            for other, each in nearest(in_block, LONGEST_STAND_S)
            if other.names[~end] == trip.names[end]
            and self._feed.stays_seated.get((trip.id, other.id) if step > 0 else (other.id, trip.id), True)
            and not _turns_back(*((trip, other) if step > 0 else (other, trip)))
        ]


def _turns_back(first: Trip, second: Trip) -> bool:
    if min(len(first.names), len(second.names)) < 2:
        return False
    back_deg, on_deg = first.heading_deg(-1, -2), second.heading_deg(0, 1)
    return back_deg is not None and on_deg is not None and abs((back_deg - on_deg + 180) % 360 - 180) < TURN_BACK_DEG
