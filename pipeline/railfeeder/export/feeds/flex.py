"""`gtfs-flex.zip`: the service itself, as zones or groups of stops, hours and a booking rule. No rider shapes it."""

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
    """One of the planner's own stops."""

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
        name: The service's.
        operator: Who runs it, and on which days.
        timetable: Its trains give the hours, so it must be free of one day's delays and cancellations.
        zones: Each station's catchment.
        stops: With any, riders use those in the zone, and not any door in it.
        ride_s: The longest run. Buses are out for two before the first departure and after the last arrival, since
            riders may be brought early or be kept waiting for a bus.
        path: The file to write.
    """
    first, last = operator.runs_from or timetable.date, operator.runs_until or timetable.date
    tables = agency_tables(operator.name or name, operator, timetable.timezone, (first, last))
    tables |= {"calendar": [_calendar(operator, first, last)], "stops": [], "routes": [], "trips": [], "stop_times": []}
    features, opens_s = [], []
    for number, (site, zone) in enumerate(zones.items(), 1):
        station, area, title = f"station-{number}", f"area-{number}", f"Round {one_line(site.name)}"
        tables["stops"].append(stop_row(station, site.name, site.lon, site.lat))
        own = [at for at, stop in enumerate(stops, 1) if shapely.intersects_xy(zone, stop.lon, stop.lat)]
        if own:
            tables.setdefault("location_groups", []).append({"location_group_id": area, "location_group_name": title})
            members = ({"location_group_id": area, "stop_id": f"stop-{at}"} for at in own)
            tables.setdefault("location_group_stops", []).extend(members)
        else:
            geometry = shapely.geometry.mapping(zone)
            features.append({"type": "Feature", "id": area, "properties": {"stop_name": title}, "geometry": geometry})
        ends = {"location_group_id" if own else "location_id": area}, {"stop_id": station}
        hours_s = _hours_s(timetable, site, ride_s, many_days=(first, last) != (timetable.date, timetable.date))
        _add_route(tables, site, ends, hours_s)
        opens_s += [start_s for start_s, _ in hours_s.values()]
    tables["booking_rules"] = [booking_rule(operator, min(opens_s, default=0))]
    grouped = {row["stop_id"] for row in tables.get("location_group_stops", [])}
    tables["stops"] += [stop_row(f"stop-{at}", *stop) for at, stop in enumerate(stops, 1) if f"stop-{at}" in grouped]
    locations = json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)
    write_feed(path, tables, {"locations.geojson": locations} if features else {})


def _calendar(operator: Operator, first: dt.date, last: dt.date) -> dict[str, Any]:
    days = operator.runs_on if first < last else [WEEKDAYS[first.weekday()]]
    span = {"start_date": f"{first:%Y%m%d}", "end_date": f"{last:%Y%m%d}"}
    return {"service_id": "service", **{day: int(day in days) for day in WEEKDAYS}, **span}


def _hours_s(timetable: Timetable, site: Site, ride_s: int, *, many_days: bool) -> dict[Direction, tuple[int, int]]:
    """Return the hours of each way that has trains."""
    # On the night that the clocks change, a table's trains keep their time on the wall and a feed's keep their GTFS
    # time. Those are the times that hold on the other nights.
    by_the_wall = many_days and not timetable.timed_onward
    hours_s: dict[Direction, tuple[int, int]] = {}
    for direction in get_args(Direction):
        times_s = [train.time_s for train in timetable.served(direction, site.name)]
        if times_s := sorted(map(timetable.day.wall_s, times_s) if by_the_wall else times_s):
            first_s, last_s = times_s[0], times_s[-1]
            # GTFS has no time before midnight.
            to_trains_s = max(first_s - 2 * ride_s, 0), last_s
            hours_s[direction] = to_trains_s if direction == "to_station" else (first_s, last_s + 2 * ride_s)
    return hours_s


def _add_route(
    tables: Tables, site: Site, ends: tuple[dict[str, str], dict[str, str]], hours_s: dict[Direction, tuple[int, int]]
) -> None:
    route, name = ends[1]["stop_id"], one_line(site.name)
    tables["routes"].append(route_row(route, f"{name} feeder"))
    for direction, (start_s, end_s) in hours_s.items():
        home, trip = direction == "from_station", f"{route}-{direction}"
        tables["trips"].append(
            {"route_id": route, "service_id": "service", "trip_id": trip}
            | {"trip_headsign": "Home" if home else name, "direction_id": int(home)}
        )
        for order, end in enumerate(reversed(ends) if home else ends):
            use, other = ("drop_off", "pickup") if order else ("pickup", "drop_off")
            tables["stop_times"].append(
                {
                    "trip_id": trip,
                    "stop_sequence": order,
                    **end,
                    "start_pickup_drop_off_window": format_clock(start_s, seconds=True),
                    "end_pickup_drop_off_window": format_clock(end_s, seconds=True),
                    f"{use}_type": PHONE_FIRST,
                    f"{other}_type": NO_SERVICE,
                    f"{use}_booking_rule_id": BOOKING_RULE,
                }
            )
