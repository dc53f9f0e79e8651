"""`gtfs-flex.zip`: the service as zones or groups of stops, hours and a booking rule. It uses no riders' data."""

import datetime as dt
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, get_args

import shapely

from railfeeder.common.clock import format_clock
from railfeeder.config.planning import WEEKDAYS, Operator
from railfeeder.export.feeds.common import (
    BOOKING_RULE,
    NO_SERVICE,
    PHONE_FIRST,
    Tables,
    agency_tables,
    booking_rule,
    one_line,
    route_row,
    stop_row,
    write_feed,
)
from railfeeder.rail.timetable import Direction, Timetable
from railfeeder.sites.model import Site


class NamedStop(NamedTuple):
    """A public stop from the planner's file of stops."""

    name: str
    lon: float
    lat: float


def write_flex(
    name: str,
    operator: Operator,
    timetable: Timetable,
    zones: Mapping[Site, Any],
    stops: Sequence[NamedStop],
    ride_s: int,
    path: Path,
) -> None:
    """Write a route for each station, with a trip each way that has trains.

    Args:
        name: The service's name, used if the operator has none.
        operator: Who runs the service, and on which days.
        timetable: The trains that set the hours. It must not include one day's delays and cancellations.
        zones: Each station's catchment, as a Shapely geometry.
        stops: The public stops. In a zone that has any, riders use only those stops. Elsewhere they use any door.
        ride_s: The longest run. Service starts twice this long before the first departure, and ends twice this long
            after the last arrival, since riders may be brought early or be kept waiting for a bus.
        path: The file to write.
    """
    first_date = operator.runs_from or timetable.date
    last_date = operator.runs_until or timetable.date
    many_days = (first_date, last_date) != (timetable.date, timetable.date)
    tables = agency_tables(operator.name or name, operator, timetable.timezone, (first_date, last_date))
    tables["calendar"] = [_calendar_row(operator, first_date, last_date)]
    tables |= {"stops": [], "routes": [], "trips": [], "stop_times": []}
    stop_by_id = {f"stop-{number}": stop for number, stop in enumerate(stops, 1)}
    features, opens_s = [], []
    for number, (site, zone) in enumerate(zones.items(), 1):
        station_id, area_id = f"station-{number}", f"area-{number}"
        title = f"Round {one_line(site.name)}"
        tables["stops"].append(stop_row(station_id, site.name, site.lon, site.lat))
        in_zone = [stop_id for stop_id, stop in stop_by_id.items() if shapely.intersects_xy(zone, stop.lon, stop.lat)]
        if in_zone:
            area = {"location_group_id": area_id}
            tables.setdefault("location_groups", []).append(area | {"location_group_name": title})
            tables.setdefault("location_group_stops", []).extend(area | {"stop_id": stop_id} for stop_id in in_zone)
        else:
            area = {"location_id": area_id}
            shape = shapely.geometry.mapping(zone)
            features.append({"type": "Feature", "id": area_id, "properties": {"stop_name": title}, "geometry": shape})
        hours_s = _service_hours_s(timetable, site, ride_s, many_days=many_days)
        _add_route(tables, site, station_id, area, hours_s)
        opens_s += [start_s for start_s, _ in hours_s.values()]
    tables["booking_rules"] = [booking_rule(operator, min(opens_s, default=0))]
    grouped = {row["stop_id"] for row in tables.get("location_group_stops", [])}
    tables["stops"] += [stop_row(stop_id, *stop) for stop_id, stop in stop_by_id.items() if stop_id in grouped]
    locations = json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)
    write_feed(path, tables, {"locations.geojson": locations} if features else {})


def _calendar_row(operator: Operator, first_date: dt.date, last_date: dt.date) -> dict[str, Any]:
    days = operator.runs_on if first_date < last_date else [WEEKDAYS[first_date.weekday()]]
    span = {"start_date": f"{first_date:%Y%m%d}", "end_date": f"{last_date:%Y%m%d}"}
    return {"service_id": "service", **{day: int(day in days) for day in WEEKDAYS}, **span}


def _service_hours_s(
    timetable: Timetable, site: Site, ride_s: int, *, many_days: bool
) -> dict[Direction, tuple[int, int]]:
    """Return the start and end of service in each direction that has trains."""
    # The plan's date may be the night that the clocks change. The times that hold on the feed's other nights are then
    # the wall-clock times for trains from a table, and the GTFS times for trains from a feed.
    use_wall_clock = many_days and not timetable.timed_onward
    hours_s: dict[Direction, tuple[int, int]] = {}
    for direction in get_args(Direction):
        times_s = [train.time_s for train in timetable.served(direction, site.name)]
        if use_wall_clock:
            times_s = list(map(timetable.day.wall_s, times_s))
        if not times_s:
            continue
        if direction == "to_station":
            hours_s[direction] = max(min(times_s) - 2 * ride_s, 0), max(times_s)  # GTFS has no negative times.
        else:
            hours_s[direction] = min(times_s), max(times_s) + 2 * ride_s
    return hours_s


def _add_route(
    tables: Tables, site: Site, station_id: str, area: dict[str, str], hours_s: dict[Direction, tuple[int, int]]
) -> None:
    """Add a station's route and trips. `area` is the cell of `stop_times.txt` that names its zone or group of stops."""
    name = one_line(site.name)
    station = {"stop_id": station_id}
    tables["routes"].append(route_row(station_id, f"{name} feeder"))
    for direction, (start_s, end_s) in hours_s.items():
        home = direction == "from_station"
        trip_id = f"{station_id}-{direction}"
        tables["trips"].append(
            {
                "route_id": station_id,
                "service_id": "service",
                "trip_id": trip_id,
                "trip_headsign": "Home" if home else name,
                "direction_id": int(home),
            }
        )
        origin, destination = (station, area) if home else (area, station)
        ends = ((origin, "pickup", "drop_off"), (destination, "drop_off", "pickup"))
        for sequence, (location, allowed, barred) in enumerate(ends):
            tables["stop_times"].append(
                {
                    "trip_id": trip_id,
                    "stop_sequence": sequence,
                    **location,
                    "start_pickup_drop_off_window": format_clock(start_s, seconds=True),
                    "end_pickup_drop_off_window": format_clock(end_s, seconds=True),
                    f"{allowed}_type": PHONE_FIRST,
                    f"{barred}_type": NO_SERVICE,
                    f"{allowed}_booking_rule_id": BOOKING_RULE,
                }
            )
