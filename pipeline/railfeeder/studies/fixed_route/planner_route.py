"""Read the route that the planner gives in `fixed_route.own`, from a table of stops and times or from a GTFS feed."""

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
from railfeeder.problem.sparse import UNREACHABLE
from railfeeder.rail.feed import BUSES, Feed
from railfeeder.rail.timetable import Timetable
from railfeeder.rail.trips import trips_through
from railfeeder.roads.foot.walking import WALK_MPS
from railfeeder.service.rides import MID_RUN_S
from railfeeder.sites.model import Sites
from railfeeder.studies.fixed_route.service import FixedCall, FixedTrip, StationVisit
from railfeeder.travel.matrices import Matrices

MAX_ROWS, MAX_TRIPS, MAX_STOPS = 100_000, 3000, 1000
SERVES_STATION_M = 300
"""A stop this near a station serves it."""
AT_STATION_KERB_M = 50
"""A stop this near a station counts as its drop-off point, with no further walk."""
BEYOND_THE_HOURS_S = 7200
"""A feed's trips are read up to this long before and after the service hours."""
COLUMNS = WantedColumns(("stop", "time"), ("trip", "route", "lon", "lat"))

StationPoints = dict[str, list[tuple[float, float]]]
"""By station name: the station's longitude and latitude, and then perhaps those of its drop-off point."""


class PlannerCall(NamedTuple):
    """A call at a stop, as the planner's file gives it."""

    name: str
    lon: float
    lat: float
    arrive_s: int
    depart_s: int


class PlannerTrip(NamedTuple):
    """A trip, as the planner's file gives it."""

    name: str
    route: str
    calls: list[PlannerCall]


def station_points(sites: Sites, stop_registry: StopRegistry) -> StationPoints:
    """Return the position of each station and of its drop-off point, which may be some way off."""
    points = {}
    for site in sites.stations:
        drop_off = stop_registry.station_places[site.name]
        points[site.name] = [(site.lon, site.lat), (drop_off.lon, drop_off.lat)]
    return points


def check_planner_route(path: TableSource, sites: Sites, timetable: Timetable) -> None:
    """Raise InputError for the faults that can be found before the roads, and so the drop-off points, are known."""
    _read_trips(path, {site.name: [(site.lon, site.lat)] for site in sites.stations}, timetable, ignore_warning)


def read_planner_route(
    path: TableSource, stations: StationPoints, timetable: Timetable, warn: Warn = ignore_warning
) -> list[PlannerTrip]:
    """Return every trip of a table, or the trips of a feed that call at a station in or near the service hours."""
    trips = _read_trips(path, stations, timetable, warn)
    if not trips:
        when = f" on {timetable.date}, in the service hours, with a stop within {SERVES_STATION_M} m of a station"
        raise InputError(f"{path}: has no trip{when if _is_feed(path) else ''}. Add some, or take fixed_route.own out.")
    if len(trips) > MAX_TRIPS or len({(call.lon, call.lat) for trip in trips for call in trip.calls}) > MAX_STOPS:
        raise InputError(f"{path}: has over {MAX_TRIPS:,} trips or {MAX_STOPS:,} stops. Cut it to the feeder's routes.")
    for trip in trips:
        times_s = [time_s for call in trip.calls for time_s in (call.arrive_s, call.depart_s)]
        if len(trip.calls) < 2 or times_s != sorted(times_s) or trip.calls[0].depart_s == trip.calls[-1].arrive_s:
            raise InputError(f"{path}: trip '{trip.name}' needs two stops or more, and times that rise. Correct it.")
        if not any(_station_visits(trip, stations)):
            raise InputError(
                f"{path}: trip '{trip.name}' has no stop within {SERVES_STATION_M} m of a station. Add that stop."
            )
    return trips


def snap_to_stops(
    path: TableSource, trips: Sequence[PlannerTrip], stop_registry: StopRegistry, stations: StationPoints
) -> list[FixedTrip]:
    """Register the trips' stops, and return the trips in order of time. `add_distances` completes them."""
    place_of: dict[tuple[float, float], str] = {}
    for trip in trips:
        for call in trip.calls:
            if (call.lon, call.lat) not in place_of:
                place_of[call.lon, call.lat] = _register_stop(path, call, stop_registry, stations)
    return [
        FixedTrip(
            route=trip.route,
            calls=[
                FixedCall(place=place_of[call.lon, call.lat], arrive_s=call.arrive_s, depart_s=call.depart_s)
                for call in trip.calls
            ],
            station_visits=list(_station_visits(trip, stations)),
            distance_m=0,
            period=None,
        )
        for trip in sorted(trips, key=lambda trip: trip.calls[0].depart_s)
    ]


def add_distances(
    path: TableSource, trips: Sequence[FixedTrip], matrices: Matrices, day: ServiceDay
) -> tuple[list[FixedTrip], int]:
    """Return the trips with their distances and periods, and how many are timed quicker than they can be driven."""
    measured = []
    too_quick = 0
    for trip in trips:
        period = matrices.period_at(day.wall_s(trip.start_s + MID_RUN_S))
        legs = [matrices.leg(here.place, there.place, period) for here, there in pairwise(trip.calls)]
        drive_s, drive_m = map(sum, zip(*legs, strict=True))
        if drive_s >= UNREACHABLE:
            raise InputError(f"{path}: the trip at {day.clock(trip.start_s)} cannot be driven. Check its stops.")
        if drive_s > trip.end_s - trip.start_s:
            too_quick += 1
        measured.append(trip.model_copy(update={"distance_m": drive_m, "period": period}))
    return measured, too_quick


def _is_feed(source: TableSource) -> bool:
    path = path_of(source)
    return path.is_dir() or (zipfile.is_zipfile(path) and path.suffix.lower() != ".xlsx")


def _read_trips(path: TableSource, stations: StationPoints, timetable: Timetable, warn: Warn) -> list[PlannerTrip]:
    if _is_feed(path):
        return list(_feed_trips(path, stations, timetable))
    return list(_table_trips(path, stations, timetable, warn))


def _table_trips(path: TableSource, stations: StationPoints, timetable: Timetable, warn: Warn) -> Iterator[PlannerTrip]:
    rows = read_table(path, COLUMNS, max_rows=MAX_ROWS, warn=warn)
    position_of = {fold_name(name): points[0] for name, points in stations.items()}
    position_of |= {fold_name(row.text("stop")): read_position(row) for row in reversed(rows) if _has_position(row)}
    rows_by_trip: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for row in rows:
        if "trip" in row.cells and not row.has("trip"):
            raise CellError(row, "trip is empty; name the trip in each of its rows")
        rows_by_trip[row.text("route") or "1", row.text("trip") or "1"].append(row)
    day = timetable.day
    for (route, name), trip_rows in rows_by_trip.items():
        calls: list[PlannerCall] = []
        for row in trip_rows:
            position = read_position(row) if _has_position(row) else position_of.get(fold_name(row.text("stop")))
            if position is None:
                raise CellError(row, f"the stop '{row.text('stop'):.60}' has no lon and lat in any row; give them")
            previous_s = calls[-1].depart_s if calls else timetable.hours.start
            # 00:10 after 23:55 is on the next day.
            is_next_day = row.wall_s("time", day) < day.wall_s(previous_s) - DAY_S / 2
            time_s = row.clock_s("time", day, on_day=partial(add, DAY_S if is_next_day else 0))
            if calls and time_s < previous_s:
                cause = f"is before the trip's row above, at {day.clock(previous_s)}"
                raise CellError(row, f"{cause}; correct it, or give each trip its own name in a column 'trip'")
            calls.append(PlannerCall(row.text("stop"), *position, time_s, time_s))
        yield PlannerTrip(name, route, calls)


def _has_position(row: Row) -> bool:
    return row.has("lon") or row.has("lat")


def _feed_trips(path: TableSource, stations: StationPoints, timetable: Timetable) -> Iterator[PlannerTrip]:
    """Yield the feed's trips that serve a station. Each distinct sequence of stops is a route."""
    feed = Feed(path, modes=BUSES)
    stops = feed.called_stops
    station_stops: set[str] = set()
    for points in stations.values():
        for lon, lat in points:
            station_stops.update(stops.index[distance_m(stops.lon, stops.lat, lon, lat) <= SERVES_STATION_M])
    if not station_stops:
        return
    service = timetable.service
    from_s, until_s = service.start - BEYOND_THE_HOURS_S, service.on_day_s(service.end) + BEYOND_THE_HOURS_S
    route_names: dict[tuple[str, ...], str] = {}
    for trip in trips_through(feed, frozenset(station_stops), *timetable.day):
        for stop_id, lon, lat in zip(trip.stop_ids, trip.lon, trip.lat, strict=True):
            if position_fault(lon, lat):
                raise InputError(f"{path}: stops.txt gives the stop '{stop_id}' no position. Give it one.")
        for run in trip.runs:
            if from_s <= trip.arrival_s[-1] + run.shift_s and trip.departure_s[0] + run.shift_s <= until_s:
                arrivals_s = [round(time_s + run.shift_s) for time_s in trip.arrival_s]
                departures_s = [round(time_s + run.shift_s) for time_s in trip.departure_s]
                calls = map(PlannerCall, trip.names, trip.lon.tolist(), trip.lat.tolist(), arrivals_s, departures_s)
                route = route_names.setdefault(tuple(trip.stop_ids), str(len(route_names) + 1))
                yield PlannerTrip(trip.id, route, list(calls))


def _distance_to_station_m(call: PlannerCall, points: Sequence[tuple[float, float]]) -> float:
    return min(float(distance_m(call.lon, call.lat, lon, lat)) for lon, lat in points)


def _register_stop(path: TableSource, call: PlannerCall, stop_registry: StopRegistry, stations: StationPoints) -> str:
    """Return the id of the place at which a call is made: a station's kerb, or a new stop."""
    station = min(stations, key=lambda name: _distance_to_station_m(call, stations[name]))
    if _distance_to_station_m(call, stations[station]) <= AT_STATION_KERB_M:
        return station
    off_street_m = stop_registry.snapper.snap(call.lon, call.lat).distance_m
    if off_street_m > GIVEN_STOP_M:
        raise InputError(
            f"{path}: the stop '{call.name:.60}' is {off_street_m:,.0f} m from any street in the service area where a "
            "bus can stop. Check its position, or raise streets.buffer_km."
        )
    return stop_registry.stop(CandidateStop(call.lon, call.lat, name=call.name)).id


def _station_visits(trip: PlannerTrip, stations: StationPoints) -> Iterator[StationVisit]:
    for name, points in stations.items():
        distances_m = [_distance_to_station_m(call, points) for call in trip.calls]
        nearest_m = min(distances_m)
        if nearest_m <= SERVES_STATION_M:
            calls = [at for at, away_m in enumerate(distances_m) if away_m <= nearest_m + AT_STATION_KERB_M]
            walk_s = round(nearest_m / WALK_MPS) if nearest_m > AT_STATION_KERB_M else 0
            yield StationVisit(station=name, first=calls[0], last=calls[-1], walk_s=walk_s)
