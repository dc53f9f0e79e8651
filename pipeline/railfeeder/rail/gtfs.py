"""A station's departures and arrivals on a date, from a GTFS feed."""

import datetime as dt

import numpy as np

from railfeeder.common.clock import DAY_S
from railfeeder.common.geo import Frame, position_fault
from railfeeder.config.places import StationLine
from railfeeder.io.stored import Tally
from railfeeder.rail.feed import Feed
from railfeeder.rail.realtime import Calls, Updates
from railfeeder.rail.stations import find_platforms, stops_called
from railfeeder.rail.timetable import Direction, Train
from railfeeder.rail.trips import Trip, trips_through

ONWARD_S = 3600
"""How much of a train's journey beyond the station is kept, to recognise its riders in phone records."""


def gtfs_trains(
    feed: Feed, station: StationLine, date: dt.date, timezone: str, tally: Tally, updates: Updates | None = None
) -> list[Train]:
    """Return the trains of the service day, with those of the days either side that run into it.

    They are as scheduled. What `updates` says of each is noted there.
    """
    platforms = find_platforms(feed, station).stop_ids
    towards = set(stops_called(feed, station.towards, "stations.towards").index) if station.towards else None
    trains: dict[tuple[Direction, int, str], Train] = {}
    for trip in trips_through(feed, platforms, date, timezone, tally):
        for at in (at for at, stop_id in enumerate(trip.stop_ids) if stop_id in platforms):
            for direction in ("to_station", "from_station"):
                fault = _fault(trip, at, direction, towards)
                for day, shift_s, start_s in trip.runs:
                    time_s = trip.departure_s[at] + shift_s
                    dropped = fault
                    if not fault and 0 <= time_s < 2 * DAY_S:
                        train = _train(trip, at, station.name, direction, shift_s, mixed=not towards)
                        if trains.setdefault((direction, train.time_s, train.neighbour), train) is not train:
                            dropped = "coupled with another train"
                        elif updates:
                            calls = Calls(
                                trip.sequence, trip.stop_ids, trip.arrival_s + shift_s, trip.departure_s + shift_s
                            )
                            updates.note(train, (trip.id, day, start_s), calls, at)
                    if dropped and direction == "to_station" and 0 <= time_s < DAY_S:
                        tally.drop(dropped)
    return list(trains.values())


def _fault(trip: Trip, at: int, direction: Direction, towards: set[str] | None) -> str | None:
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


def _heading_deg(trip: Trip, at: int, other: int) -> float | None:
    """Return the bearing from one call to another, clockwise from north, or None if either has no usable position."""
    if any(position_fault(trip.lon[call], trip.lat[call]) for call in (at, other)):
        return None
    east_m, north_m = Frame(trip.lon[at], trip.lat[at]).xy_m(trip.lon[other], trip.lat[other])
    return float(np.degrees(np.arctan2(east_m, north_m)))


def _train(trip: Trip, at: int, station: str, direction: Direction, shift_s: int, *, mixed: bool) -> Train:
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
