"""A feed's trips through some stops, with a time at every call, and the days on which they run."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railfeeder.common.arrays import Flags, Floats
from railfeeder.common.clock import day_start_epoch_s
from railfeeder.common.geo import distance_m
from railfeeder.io.stored import Tally
from railfeeder.rail.feed import Feed


class Running(NamedTuple):
    """One time that a trip runs."""

    day: dt.date
    shift_s: int
    """From the trip's own times to the service day's clock."""
    start_s: int | None
    """When it leaves its first stop on its own day, if it is one of a frequency."""


@dataclass(frozen=True)
class Trip:
    """Its calls, in order."""

    id: str
    sequence: list[int]
    stop_ids: list[str]
    names: list[str]
    lon: Floats
    lat: Floats
    arrival_s: Floats
    departure_s: Floats
    boards: Flags
    alights: Flags
    runs: list[Running]


def trips_through(feed: Feed, stop_ids: frozenset[str], date: dt.date, timezone: str, tally: Tally) -> Iterator[Trip]:
    """Yield the trips at these stops on the service day, and on the days either side, which may run into it."""
    days = []
    for other in (date + dt.timedelta(step) for step in (0, -1, 1)):
        shift_s = day_start_epoch_s(other, timezone) - day_start_epoch_s(date, timezone)
        days.append((other, shift_s, feed.trips_on(other, stop_ids)))
    calls = feed.calls_through(stop_ids)
    calls = calls[calls.trip_id.isin(set().union(*(running for *_, running in days)))].join(feed.stops, on="stop_id")
    calls = calls.assign(name=calls.parent.map(feed.stops.name).fillna(calls.name).fillna(calls.stop_id))
    columns = {name: calls[name].to_numpy() for name in calls}
    for trip_id, rows in calls.groupby("trip_id").indices.items():
        lon, lat, arrival_s, departure_s = (columns[name][rows] for name in ("lon", "lat", "arrival_s", "departure_s"))
        if np.isnan(departure_s[[0, -1]]).any():
            tally.drop("no time at its first or last stop")
            continue
        _fill_blanks(lon, lat, arrival_s, departure_s)
        boards, alights = (columns[name][rows] != "1" for name in ("pickup_type", "drop_off_type"))
        runs = [
            Running(day, shift_s if start_s is None else shift_s + start_s - round(departure_s[0]), start_s)
            for day, shift_s, running in days
            if trip_id in running
            for start_s in feed.starts_s.get(trip_id, [None])
        ]
        stops = columns["stop_sequence"][rows].tolist(), list(columns["stop_id"][rows]), list(columns["name"][rows])
        yield Trip(trip_id, *stops, lon, lat, arrival_s, departure_s, boards, alights, runs)


def _fill_blanks(lon: Floats, lat: Floats, arrival_s: Floats, departure_s: Floats) -> None:
    """Put each blank time between its timed neighbours, in proportion to distance."""
    timed = ~np.isnan(departure_s)
    if timed.all():
        return
    along_m = np.r_[0, np.cumsum(np.nan_to_num(distance_m(lon[:-1], lat[:-1], lon[1:], lat[1:])) + 1e-6)]
    for at in np.flatnonzero(~timed):
        before, after = np.flatnonzero(timed[:at])[-1], at + np.argmax(timed[at:])
        span_s = [departure_s[before], arrival_s[after]]
        arrival_s[at] = departure_s[at] = np.interp(along_m[at], along_m[[before, after]], span_s)
