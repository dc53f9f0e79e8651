"""Read the planner's own route, from a table of stops and times or from a GTFS feed."""

import zipfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from operator import add
from typing import NamedTuple

from railfeeder.common.clock import DAY_S
from railfeeder.common.errors import InputError
from railfeeder.common.geo import distance_m, position_fault
from railfeeder.common.service_day import ServiceDay
from railfeeder.demand.stops.registry import GIVEN_STOP_M, CandidateStop, StopRegistry
from railfeeder.io.cells import CellError, Row
from railfeeder.io.headers import WantedColumns
from railfeeder.io.layers import read_position
from railfeeder.io.tables import TableSource, Warn, ignore_warning, path_of, read_table
from railfeeder.io.text import fold_name
from railfeeder.rail.feed import BUSES, Feed
from railfeeder.rail.timetable import Timetable
from railfeeder.rail.trips import trips_through
from railfeeder.roads.foot.walking import WALK_MPS
from railfeeder.service.rides import MID_RUN_S
from railfeeder.sites.model import Sites
from railfeeder.studies.fixed_route.service import FixedCall, FixedTrip, StationVisit
from railfeeder.travel.matrices import UNREACHABLE, Matrices

MAX_ROWS, MAX_TRIPS, MAX_STOPS = 100_000, 3000, 1000
AT_THE_STATION_M, ITS_KERB_M = 300, 50
"""A stop this near a station serves it; and one this near is its drop-off point, with no further walk."""
BEYOND_THE_HOURS_S = 7200
COLUMNS = WantedColumns(("stop", "time"), ("trip", "route", "lon", "lat"))

Stations = dict[str, list[tuple[float, float]]]


class OwnCall(NamedTuple):
    """As the planner gave it."""

    name: str
    lon: float
    lat: float
    arrive_s: int
    depart_s: int


class OwnTrip(NamedTuple):
    """Its calls, in order."""

    name: str
    route: str
    calls: list[OwnCall]


def station_points(sites: Sites, stop_registry: StopRegistry) -> Stations:
    """Return where each station is, and its drop-off point, which may be some way off."""
    pairs = ((site, stop_registry.station_places[site.name]) for site in sites.stations)
    return {site.name: [(site.lon, site.lat), (place.lon, place.lat)] for site, place in pairs}


def _away_m(stations: Stations, lon: float, lat: float) -> dict[str, float]:
    return {name: min(float(distance_m(lon, lat, *point)) for point in points) for name, points in stations.items()}


def _is_feed(source: TableSource) -> bool:
    path = path_of(source)
    return path.is_dir() or (zipfile.is_zipfile(path) and path.suffix.lower() != ".xlsx")


def check_planner_route(path: TableSource, sites: Sites, timetable: Timetable) -> None:
    """Find the faults that show before the roads are read, and so before the drop-off points are known."""
    stations = {site.name: [(site.lon, site.lat)] for site in sites.stations}
    list(
        _from_feed(path, stations, timetable)
        if _is_feed(path)
        else _from_table(path, stations, timetable, ignore_warning)
    )


def read_planner_route(
    path: TableSource, stations: Stations, timetable: Timetable, warn: Warn = ignore_warning
) -> list[OwnTrip]:
    """Return every trip of a table, or those of a feed that call at a station in or near the service hours."""
    is_feed = _is_feed(path)
    trips = list(_from_feed(path, stations, timetable) if is_feed else _from_table(path, stations, timetable, warn))
    if not trips:
        when = f" on {timetable.date}, in the service hours, with a stop within {AT_THE_STATION_M} m of a station"
        raise InputError(f"{path}: has no trip{when if is_feed else ''}. Add some, or take fixed_route.own out.")
    if len(trips) > MAX_TRIPS or len({call[1:3] for trip in trips for call in trip.calls}) > MAX_STOPS:
        raise InputError(f"{path}: has over {MAX_TRIPS:,} trips or {MAX_STOPS:,} stops. Cut it to the feeder's routes.")
    for trip in trips:
        times_s = [time_s for call in trip.calls for time_s in (call.arrive_s, call.depart_s)]
        if len(trip.calls) < 2 or times_s != sorted(times_s) or trip.calls[0].depart_s == trip.calls[-1].arrive_s:
            raise InputError(f"{path}: trip '{trip.name}' needs two stops or more, and times that rise. Mend it.")
        if not any(min(_away_m(stations, call.lon, call.lat).values()) <= AT_THE_STATION_M for call in trip.calls):
            raise InputError(
                f"{path}: trip '{trip.name}' has no stop within {AT_THE_STATION_M} m of a station. Add it."
            )
    return trips


def _from_table(path: TableSource, stations: Stations, timetable: Timetable, warn: Warn) -> Iterator[OwnTrip]:
    rows = read_table(path, COLUMNS, max_rows=MAX_ROWS, warn=warn)
    known = {fold_name(name): points[0] for name, points in stations.items()}
    known |= {
        fold_name(row.text("stop")): read_position(row) for row in reversed(rows) if row.has("lon") or row.has("lat")
    }
    by_trip: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for row in rows:
        if "trip" in row.cells and not row.has("trip"):
            raise CellError(row, "trip is empty; name the trip in each of its rows")
        by_trip[row.text("route") or "1", row.text("trip") or "1"].append(row)
    for (route, name), own in by_trip.items():
        calls: list[OwnCall] = []
        for row in own:
            position = (
                read_position(row) if row.has("lon") or row.has("lat") else known.get(fold_name(row.text("stop")))
            )
            if position is None:
                raise CellError(row, f"the stop '{row.text('stop'):.60}' has no lon and lat in any row; give them")
            day, reference_s = timetable.day, calls[-1].depart_s if calls else timetable.hours.start
            next_day = row.wall_s("time", day) < day.wall_s(reference_s) - DAY_S / 2
            time_s = row.clock_s("time", day, on_day=partial(add, DAY_S * next_day))
            if calls and time_s < reference_s:
                cause = f"is before the trip's row above, at {day.clock(reference_s)}"
                raise CellError(row, f"{cause}; correct it, or give each trip its own name in a column 'trip'")
            calls.append(OwnCall(row.text("stop"), *position, time_s, time_s))
        yield OwnTrip(name, route, calls)


def _from_feed(path: TableSource, stations: Stations, timetable: Timetable) -> Iterator[OwnTrip]:
    feed, service = Feed(path, modes=BUSES), timetable.service
    stops = feed.called_stops
    near = {
        stop_id
        for points in stations.values()
        for point in points
        for stop_id in stops.index[distance_m(stops.lon, stops.lat, *point) <= AT_THE_STATION_M]
    }
    routes: dict[tuple[str, ...], str] = {}
    for trip in trips_through(feed, frozenset(near), *timetable.day) if near else ():
        for at in (at for at, position in enumerate(zip(trip.lon, trip.lat, strict=True)) if position_fault(*position)):
            raise InputError(f"{path}: stops.txt gives the stop '{trip.stop_ids[at]}' no position. Mend it.")
        for shift_s in (run.shift_s for run in trip.runs):
            first_s, last_s = trip.departure_s[0] + shift_s, trip.arrival_s[-1] + shift_s
            if (
                service.start - BEYOND_THE_HOURS_S <= last_s
                and first_s <= service.on_day_s(service.end) + BEYOND_THE_HOURS_S
            ):
                times_s = ([round(time_s + shift_s) for time_s in own] for own in (trip.arrival_s, trip.departure_s))
                calls = list(map(OwnCall, trip.names, trip.lon.tolist(), trip.lat.tolist(), *times_s))
                yield OwnTrip(trip.id, routes.setdefault(tuple(trip.stop_ids), str(len(routes) + 1)), calls)


def snap_to_stops(
    path: TableSource, trips: Sequence[OwnTrip], stop_registry: StopRegistry, stations: Stations
) -> list[FixedTrip]:
    """Add the trips' stops to `stop_registry`. Their distances are not known yet."""
    place_of: dict[tuple[float, float], str] = {}
    for name, lon, lat, *_ in (call for trip in trips for call in trip.calls):
        if (lon, lat) in place_of:
            continue
        station, away_m = min(_away_m(stations, lon, lat).items(), key=lambda pair: pair[1])
        if away_m > ITS_KERB_M and (off_m := stop_registry.snapper.snap(lon, lat).distance_m) > GIVEN_STOP_M:
            raise InputError(
                f"{path}: the stop '{name:.60}' is {off_m:,.0f} m from any street in the service area where a bus can "
                "stop. Check its position, or raise streets.buffer_km."
            )
        place_of[lon, lat] = (
            station if away_m <= ITS_KERB_M else stop_registry.stop(CandidateStop(lon, lat, name=name)).id
        )
    return [
        FixedTrip(
            route=trip.route,
            calls=[
                FixedCall(place=place_of[own.lon, own.lat], arrive_s=own.arrive_s, depart_s=own.depart_s)
                for own in trip.calls
            ],
            meetings=list(_meetings(trip, stations)),
            distance_m=0,
            period=None,
        )
        for trip in sorted(trips, key=lambda trip: trip.calls[0].depart_s)
    ]


def _meetings(trip: OwnTrip, stations: Stations) -> Iterator[StationVisit]:
    for name in stations:
        away_m = [_away_m(stations, call.lon, call.lat)[name] for call in trip.calls]
        if (least_m := min(away_m)) <= AT_THE_STATION_M:
            calls = [at for at, own_m in enumerate(away_m) if own_m <= least_m + ITS_KERB_M]
            walk_s = round(least_m / WALK_MPS) if least_m > ITS_KERB_M else 0
            yield StationVisit(station=name, first=calls[0], last=calls[-1], walk_s=walk_s)


def add_distances(
    path: TableSource, trips: Sequence[FixedTrip], matrices: Matrices, day: ServiceDay
) -> tuple[list[FixedTrip], int]:
    """Return the trips with their distances, and how many are timed quicker than they can be driven."""
    found, too_quick = [], 0
    for trip in trips:
        period = matrices.period_at(day.wall_s(trip.start_s + MID_RUN_S))
        legs = [matrices.leg(here.place, there.place, period) for here, there in pairwise(trip.calls)]
        drive_s, drive_m = map(sum, zip(*legs, strict=True))
        if drive_s >= UNREACHABLE:
            raise InputError(f"{path}: the trip at {day.clock(trip.start_s)} cannot be driven. Check its stops.")
        too_quick += drive_s > trip.end_s - trip.start_s
        found.append(trip.model_copy(update={"distance_m": drive_m, "period": period}))
    return found, too_quick
