"""Where a rider's seat goes: along a trip, and on into those that the same train works next."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

from railfeeder.common.clock import DAY_S
from railfeeder.rail.feed import Feed
from railfeeder.rail.trips import Running, Trip, read_trips

LONGEST_STAND_S = 900
"""A block's next trip is the same journey only if it leaves this soon. `transfers.txt` can allow longer."""
TURN_BACK_DEG = 30
MOST_TRIPS = 8
Run = tuple[Trip, Running]


class Seats:
    """Follows trains from a station, forwards in time or back, as far as the stops of `towards`."""

    def __init__(self, feed: Feed, platforms: frozenset[str], towards: set[str], day: tuple[dt.date, str]) -> None:
        self._feed, self._platforms, self._towards, self._day = feed, platforms, towards, day

    def ride_s(self, run: Run, at: int, step: int) -> float | None:
        """Return the time between a call and `towards`, or None if the seat ends, or comes back here, first."""
        trip, running = run
        here_s = (trip.departure_s if step > 0 else trip.arrival_s)[at] + running.shift_s
        return min((abs(time_s - here_s) for time_s in self._reached_s(run, at, step, set(), MOST_TRIPS)), default=None)

    def _reached_s(self, run: Run, at: int, step: int, passed: set[str], trips_left: int) -> Iterator[float]:
        trip, running = run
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
        for linked in self._linked(run, step) if trips_left else ():
            yield from self._reached_s(
                linked, 0 if step > 0 else len(linked[0].names) - 1, step, passed, trips_left - 1
            )

    @cached_property
    def _stated(self) -> dict[tuple[str, int], list[str]]:
        """By trip and step, the trips that `transfers.txt` joins to it."""
        stated = defaultdict(list)
        for (before, after), seated in self._feed.stays_seated.items():
            if seated:
                stated[before, 1].append(after)
                stated[after, -1].append(before)
        return dict(stated)

    @cached_property
    def _trips(self) -> tuple[dict[str, Trip], dict[str, list[Trip]]]:
        """The trips that a seat may lead to, by id and by block."""
        own = self._feed.trips_at(self._platforms)
        wanted = fresh = own | self._feed.in_blocks(set(self._feed.timed(own)[0].block_id) - {""})
        for _ in range(MOST_TRIPS):
            fresh = frozenset(
                other for trip in fresh for step in (1, -1) for other in self._stated.get((trip, step), ())
            )
            wanted |= fresh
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
            return sorted((own for own in candidates if 0 <= stand_s(own) <= within_s), key=stand_s)[:1]

        if stated:  # Several, where a train divides.
            trips = (by_id[name] for name in stated if name in by_id)
            return [own for other in trips for own in nearest(((other, each) for each in other.runs), DAY_S / 2)]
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
