"""A saved GTFS-Realtime TripUpdates file, read by the rules of its reference."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from railfeeder.common.arrays import Floats
from railfeeder.common.clock import day_start_epoch_s, parse_clock
from railfeeder.common.errors import InputError
from railfeeder.io.files import read_bytes
from railfeeder.io.stored import Tally
from railfeeder.rail.changes import MOST_LATE_S
from railfeeder.rail.timetable import Report, Train

MAX_BYTES = 200_000_000
SUFFIXES = (".pb", ".pbf", ".proto", ".protobuf", ".bin", ".gtfsrt", ".json")
_SCHEDULED_TRIP, _GONE_TRIPS = 0, (3, 7)
"""The reference's numbers: SCHEDULED, and CANCELED and DELETED. Older bindings have no name for the last."""
_SKIPPED, _NO_DATA = 1, 2
Run = tuple[str, dt.date, int | None]
"""A trip's id, its service date, and for one that repeats by frequency, when it starts."""


class Calls(NamedTuple):
    """One run of a trip, on the clock of the day that is planned."""

    sequence: Sequence[int]
    stop_ids: Sequence[str]
    arrival_s: Floats
    departure_s: Floats


def is_realtime(path: Path) -> bool:
    """A feed is often saved with no suffix. It starts with its header, and that with its version."""
    head = read_bytes(path, MAX_BYTES)[:5]
    return path.suffix.lower() in SUFFIXES or (head[:1], head[2:3], head[4:]) in (
        (b"\n", b"\n", b"1"),
        (b"\n", b"\n", b"2"),
    )


def read_updates(path: Path, day: tuple[dt.date, str], tally: Tally) -> "Updates":
    """Read the protocol buffer, or its JSON form."""
    from google.protobuf import json_format, message
    from google.transit.gtfs_realtime_pb2 import FeedMessage

    feed, content = FeedMessage(), read_bytes(path, MAX_BYTES)
    try:
        if path.suffix.lower() == ".json":
            json_format.Parse(content.decode("utf-8-sig"), feed, ignore_unknown_fields=True)
        else:
            feed.ParseFromString(content)
    except (message.DecodeError, json_format.ParseError, UnicodeDecodeError):
        feed.Clear()
    if not feed.header.gtfs_realtime_version:
        raise InputError(f"{path}: is not a whole GTFS-Realtime feed. Save the TripUpdates again, byte for byte.")
    updates = [own.trip_update for own in feed.entity if own.HasField("trip_update") and not own.is_deleted]
    if feed.entity and not any(own.HasField("trip_update") for own in feed.entity):
        raise InputError(
            f"{path}: has no trip updates, so it may be the vehicle positions or alerts. Save the TripUpdates."
        )
    return Updates(path, updates, feed.header.timestamp, day, tally)


class Updates:
    """Notes what the feed says of each train as the timetable is read."""

    def __init__(
        self, path: Path, updates: Sequence[Any], saved_epoch_s: int, day: tuple[dt.date, str], tally: Tally
    ) -> None:
        self._path, self._date, self._tally, self._zero_s = path, day[0], tally, day_start_epoch_s(*day)
        self._saved_s = saved_epoch_s - self._zero_s if saved_epoch_s else None
        self._by_trip = defaultdict(list)
        for update in updates:
            if update.trip.schedule_relationship in (_SCHEDULED_TRIP, *_GONE_TRIPS) and update.trip.trip_id:
                self._by_trip[update.trip.trip_id].append(update)
            else:
                tally.count("updates for added trips or with no trip_id, which are not used")
        self._late_s: dict[int, int | None] = {}

    def note(self, train: Train, run: Run, calls: Calls, at: int) -> None:
        """`train` is the run's call at this place in `calls`."""
        for update in self._by_trip.get(run[0], ()):
            if self._is_for(update.trip, run, calls):
                late_s = (
                    None
                    if update.trip.schedule_relationship in _GONE_TRIPS
                    else self._delay_s(update, calls, at, train)
                )
                if late_s is not None and abs(late_s) > MOST_LATE_S:
                    cause = f"puts trip '{run[0]}' {late_s / 3600:+,.0f} hours from its time on {run[1]}"
                    raise InputError(f"{self._path}: {cause}. Check that it was saved on that day.")
                self._late_s[id(train)] = late_s

    def _is_for(self, trip: Any, run: Run, calls: Calls) -> bool:
        """With no date, an update is for the run of its trip that was nearest when the feed was saved."""
        _, date, start_s = run
        try:
            if start_s is not None and not (trip.start_time and parse_clock(trip.start_time) == start_s):
                return False
        except ValueError as error:
            raise InputError(f"{self._path}: the start_time of trip '{trip.trip_id}': {error}.") from None
        if trip.start_date:
            return bool(trip.start_date == f"{date:%Y%m%d}")
        return (
            date == self._date if self._saved_s is None else bool(abs(calls.departure_s[0] - self._saved_s) < 12 * 3600)
        )

    def _delay_s(self, update: Any, calls: Calls, at: int, train: Train) -> int | None:
        """A delay carries on from the last stop that has one. Return None if this stop is skipped."""
        late_s, call = update.delay, -1
        for own in update.stop_time_update:
            names, name = (
                (calls.sequence, own.stop_sequence) if own.HasField("stop_sequence") else (calls.stop_ids, own.stop_id)
            )
            found = next((other for other in range(call + 1, len(names)) if names[other] == name), None)
            if found is None:
                continue
            if (call := found) > at:
                break
            if own.schedule_relationship == _SKIPPED:
                if call == at:
                    return None
                continue
            events = [(own.arrival, calls.arrival_s[call]), (own.departure, calls.departure_s[call])]
            for event, scheduled_s in reversed(events) if call == at and train.home else events:  # The last one counts.
                if event.time:
                    late_s = round(event.time - self._zero_s - scheduled_s)
                elif event.HasField("delay"):
                    late_s = event.delay
            if own.schedule_relationship == _NO_DATA:
                late_s = 0
        return int(late_s)

    def applied(self, trains: Sequence[Train]) -> tuple[list[Train], list[Train]]:
        """Return the trains that run, and those cancelled."""
        if self._by_trip and not self._late_s:
            self._tally.warnings.append(
                f"No update in {self._path.name} is for a train at these stations on {self._date}."
            )
        late_s = [self._late_s.get(id(train), 0) for train in trains]
        running = [
            train.at(train.time_s + own_s).model_copy(update={"report": Report(basis="stop")})
            if id(train) in self._late_s
            else train
            for train, own_s in zip(trains, late_s, strict=True)
            if own_s is not None
        ]
        return running, [train for train, own_s in zip(trains, late_s, strict=True) if own_s is None]
