"""The other stations of a station's line."""

from collections import Counter

from railfeeder.common.geo import position_fault
from railfeeder.common.service_day import ServiceDay
from railfeeder.config.places import Service, StationLine
from railfeeder.rail.feed import Feed
from railfeeder.rail.stations import find_platforms, find_station_stops
from railfeeder.rail.timetable import LineStop
from railfeeder.rail.trips import trips_through


def feed_line(
    feed: Feed, station: StationLine, day: ServiceDay, service: Service, *, every: bool = False
) -> list[LineStop]:
    """Return the other stations at which the trains that the buses meet call, before or after this one.

    A station is left out if it has under half of those trains and under one an hour each way, unless `every` is set.
    """
    platforms = find_platforms(feed, station).stop_ids
    towards = set(find_station_stops(feed, station.towards, "stations.towards").index) if station.towards else None
    end_s = service.on_day_s(service.end)
    train_count = 0
    calls_by_name: Counter[str] = Counter()
    stops: dict[str, LineStop] = {}
    for trip in trips_through(feed, platforms, *day):
        here = next(row for row, stop_id in enumerate(trip.stop_ids) if stop_id in platforms)
        run_count = sum(service.start <= trip.departure_s[here] + run.shift_s <= end_s for run in trip.runs)
        if not run_count or (towards and towards.isdisjoint(trip.stop_ids)):
            continue
        train_count += run_count
        for row, name in enumerate(trip.names):
            usable = (trip.boards[row] or trip.alights[row]) and not position_fault(trip.lon[row], trip.lat[row])
            if usable and name != trip.names[here]:
                stops.setdefault(name, LineStop(name=name, lon=trip.lon[row], lat=trip.lat[row]))
                calls_by_name[name] += run_count
    least_calls = min(train_count / 2, 2 * (end_s - service.start) / 3600)
    return [stops[name] for name in sorted(stops) if every or calls_by_name[name] >= least_calls]


def table_line(station: StationLine) -> list[LineStop]:
    """Return the stations of the config's `line`, which have no names."""
    return [
        LineStop(name=f"station {number} of {station.name}'s line", lon=lon, lat=lat)
        for number, (lon, lat) in enumerate(station.line, 1)
    ]
