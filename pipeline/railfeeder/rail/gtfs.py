"""A station's departures and arrivals on a date, from a GTFS feed."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from railfeeder.common.arrays import Flags, Floats
from railfeeder.common.clock import DAY_S, day_start_epoch_s
from railfeeder.common.geo import Frame, distance_m, position_fault
from railfeeder.config.places import StationLine
from railfeeder.io.stored import Tally
from railfeeder.rail.feed import Feed
from railfeeder.rail.realtime import Calls, Updates
from railfeeder.rail.stations import find_platforms, stops_called
from railfeeder.rail.timetable import Direction, Train

ONWARD_S = 3600
"""How much of a train's journey beyond the station is kept, to recognise its riders in phone records."""


@dataclass(frozen=True)
class _Trip:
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


def gtfs_trains(
    feed: Feed, station: StationLine, date: dt.date, timezone: str, tally: Tally, updates: Updates | None = None
) -> list[Train]:
    """Return the trains of the service day, with those of the days either side that run into it.

    They are as scheduled. What `updates` says of each is noted there.
    """
    platforms = find_platforms(feed, station).stop_ids
    towards = set(stops_called(feed, station.towards, "stations.towards").index) if station.towards else None
    days = []
    for other in (date + dt.timedelta(step) for step in (0, -1, 1)):
        shift_s = day_start_epoch_s(other, timezone) - day_start_epoch_s(date, timezone)
        days.append((other, shift_s, feed.trips_on(other, platforms)))
    trains: dict[tuple[Direction, int, str], Train] = {}
    for trip in _trips(feed, platforms, set().union(*(running for *_, running in days)), tally):
        starts_s = feed.starts_s.get(trip.id)
        repeats_s = [0] if starts_s is None else [start_s - round(trip.departure_s[0]) for start_s in starts_s]
        runs = [
            (day, shift_s, repeat_s) for day, shift_s, running in days if trip.id in running for repeat_s in repeats_s
        ]
        for at in (at for at, stop_id in enumerate(trip.stop_ids) if stop_id in platforms):
            for direction in ("to_station", "from_station"):
                fault = _fault(trip, at, direction, towards)
                for day, day_s, repeat_s in runs:
                    shift_s = day_s + repeat_s
                    time_s = trip.departure_s[at] + shift_s
                    dropped = fault
                    if not fault and 0 <= time_s < 2 * DAY_S:
                        train = _train(trip, at, station.name, direction, shift_s, mixed=not towards)
                        if trains.setdefault((direction, train.time_s, train.neighbour), train) is not train:
                            dropped = "coupled with another train"
                        elif updates:
                            start_s = None if starts_s is None else round(trip.departure_s[0]) + repeat_s
                            calls = Calls(
                                trip.sequence, trip.stop_ids, trip.arrival_s + shift_s, trip.departure_s + shift_s
                            )
                            updates.note(train, (trip.id, day, start_s), calls, at)
                    if dropped and direction == "to_station" and 0 <= time_s < DAY_S:
                        tally.drop(dropped)
    return list(trains.values())


def _trips(feed: Feed, platforms: frozenset[str], running: set[str], tally: Tally) -> Iterator[_Trip]:
    calls = feed.calls_through(platforms)
    calls = calls[calls.trip_id.isin(running)].join(feed.stops, on="stop_id")
    calls = calls.assign(name=calls.parent.map(feed.stops.name).fillna(calls.name).fillna(calls.stop_id))
    columns = {name: calls[name].to_numpy() for name in calls}
    for trip_id, rows in calls.groupby("trip_id").indices.items():
        lon, lat, arrival_s, departure_s = (columns[name][rows] for name in ("lon", "lat", "arrival_s", "departure_s"))
        timed = ~np.isnan(departure_s)
        if not (timed[0] and timed[-1]):
            tally.drop("no time at its first or last stop")
            continue
        if not timed.all():
            # A blank time lies between its timed neighbours in proportion to distance.
            along_m = np.r_[0, np.cumsum(np.nan_to_num(distance_m(lon[:-1], lat[:-1], lon[1:], lat[1:])) + 1e-6)]
            for at in np.flatnonzero(~timed):
                before, after = np.flatnonzero(timed[:at])[-1], at + np.argmax(timed[at:])
                span_s = [departure_s[before], arrival_s[after]]
                arrival_s[at] = departure_s[at] = np.interp(along_m[at], along_m[[before, after]], span_s)
        boards, alights = (columns[name][rows] != "1" for name in ("pickup_type", "drop_off_type"))
        stop_ids, names = list(columns["stop_id"][rows]), list(columns["name"][rows])
        yield _Trip(
            trip_id,
            columns["stop_sequence"][rows].tolist(),
            stop_ids,
            names,
            lon,
            lat,
            arrival_s,
            departure_s,
            boards,
            alights,
        )


def _fault(trip: _Trip, at: int, direction: Direction, towards: set[str] | None) -> str | None:
    """Say why this call is no use to a rider, if it is not."""
    leaving = direction == "to_station"
    others = range(at + 1, len(trip.stop_ids)) if leaving else range(at)
    here, there = (trip.boards, trip.alights) if leaving else (trip.alights, trip.boards)
    if not others:
        return "ends here"
    if not here[at]:
        return "takes no riders here"
    if towards and not any(trip.stop_ids[other] in towards and there[other] for other in others):
        return "goes another way"
    return None


def _heading_deg(trip: _Trip, at: int, other: int) -> float | None:
    """Return the bearing from one call to another, clockwise from north, or None if either has no usable position."""
    if any(position_fault(trip.lon[call], trip.lat[call]) for call in (at, other)):
        return None
    east_m, north_m = Frame(trip.lon[at], trip.lat[at]).xy_m(trip.lon[other], trip.lat[other])
    return float(np.degrees(np.arctan2(east_m, north_m)))


def _train(trip: _Trip, at: int, station: str, direction: Direction, shift_s: int, *, mixed: bool) -> Train:
    leaving = direction == "to_station"
    neighbour = at + 1 if leaving else at - 1
    time_s = round((trip.departure_s if leaving else trip.arrival_s)[at])
    onward = []
    for call in range(at, len(trip.stop_ids)) if leaving else range(at, -1, -1):
        call_s = time_s if call == at else round(trip.departure_s[call])
        if np.isfinite(trip.lon[call] + trip.lat[call]):
            onward.append((float(trip.lon[call]), float(trip.lat[call]), call_s + shift_s))
        if abs(call_s - time_s) > ONWARD_S:
            break
    return Train(
        station=station,
        direction=direction,
        time_s=time_s + shift_s,
        neighbour=trip.names[neighbour],
        heading_deg=_heading_deg(trip, at, neighbour) if mixed else None,
        onward=onward,
    )
