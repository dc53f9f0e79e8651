"""The other stations of a station's line."""

from collections import Counter

from railfeeder.common.geo import position_fault
from railfeeder.common.service_day import ServiceDay
from railfeeder.config.places import Service, StationLine
from railfeeder.rail.feed import Feed
from railfeeder.rail.stations import find_platforms, stops_called
from railfeeder.rail.timetable import LineStop
from railfeeder.rail.trips import trips_through


def feed_line(
    feed: Feed, station: StationLine, day: ServiceDay, service: Service, *, every: bool = False
) -> list[LineStop]:
    """Return the stations, before and after this one, of the trains that the buses meet.

    Unless `every` is asked for, one is left out if it has under half of those trains, and also under one an hour.
    """
    platforms = find_platforms(feed, station).stop_ids
    towards = set(stops_called(feed, station.towards, "stations.towards").index) if station.towards else None
    end_s, trains, calls, found = service.on_day_s(service.end), 0, Counter[str](), dict[str, LineStop]()
    for trip in trips_through(feed, platforms, *day):
        here = next(at for at, stop_id in enumerate(trip.stop_ids) if stop_id in platforms)
        if towards and towards.isdisjoint(trip.stop_ids):
            continue
        count = sum(service.start <= trip.departure_s[here] + run.shift_s <= end_s for run in trip.runs)
        trains += count
        for at, name in enumerate(trip.names if count else ()):
            usable = (trip.boards[at] or trip.alights[at]) and not position_fault(trip.lon[at], trip.lat[at])
            if usable and name != trip.names[here]:
                found.setdefault(name, LineStop(name=name, lon=trip.lon[at], lat=trip.lat[at]))
                calls[name] += count
    least = min(trains / 2, 2 * (end_s - service.start) / 3600)  # Both ways are counted.
    return [found[name] for name in sorted(found) if every or calls[name] >= least]


def table_line(station: StationLine) -> list[LineStop]:
    """Return the stations of the config's `line`, which have no names."""
    return [
        LineStop(name=f"station {number} of {station.name}'s line", lon=lon, lat=lat)
        for number, (lon, lat) in enumerate(station.line, 1)
    ]
