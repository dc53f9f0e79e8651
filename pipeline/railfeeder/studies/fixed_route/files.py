"""Write a designed fixed service: its GTFS feed, its printable timetable, its blocks, its layers and its map."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from railfeeder.common.clock import format_clock
from railfeeder.common.words import counted
from railfeeder.config.planning import Operator
from railfeeder.demand.points import Place
from railfeeder.export.colours import palette
from railfeeder.export.drawing import Drawing, LegKey
from railfeeder.export.feeds.common import (
    agency_tables,
    feed_day,
    one_line,
    route_row,
    shape_rows,
    stop_row,
    write_feed,
)
from railfeeder.export.report.render import render
from railfeeder.export.studies.maps import street_map
from railfeeder.export.tables import DUTY_COLUMNS, duty_rows
from railfeeder.io.files import write_json
from railfeeder.io.sheets import write_records
from railfeeder.roads.backdrop import CREDIT
from railfeeder.roads.network import Arcs
from railfeeder.service.rides import Rides
from railfeeder.studies.fixed_route.service import FixedService, FixedTrip

TRIPS_ACROSS = 10
"""The columns of one printed table."""
CONNECTS_WITHIN_S = 1800
"""The timetable names a train that a trip connects with, if the wait is at most this long."""


def legs_of(trip: FixedTrip) -> list[LegKey]:
    return [(here.place, there.place, trip.period) for here, there in pairwise(trip.calls)]


@dataclass(frozen=True)
class FixedRouteFiles:
    """Writes the files of one fixed service."""

    name: str
    """The service's name, which also says if the riders that it was designed for are not real."""
    service: FixedService
    places: Mapping[str, Place]
    drawing: Drawing
    rides: Rides
    caution: str = ""
    """A warning to print on each file, if the stops may point to riders' homes."""

    @cached_property
    def trips_by_route(self) -> dict[str, list[FixedTrip]]:
        names = sorted({trip.route for trip in self.service.trips}, key=int)
        return {name: [trip for trip in self.service.trips if trip.route == name] for name in names}

    def _route_title(self, trip: FixedTrip) -> str:
        halfway = self.places[trip.calls[len(trip.calls) // 2].place]
        return one_line(f"{trip.station_visits[0].station} by {halfway.name}")

    def write_feed(self, operator: Operator, path: Path) -> None:
        """Write a GTFS feed for the one day, with a block for each bus."""
        trips, timetable = self.service.trips, self.rides.timetable
        date, offset_s = feed_day(*timetable.day, min((trip.start_s for trip in trips), default=0))
        stops = [self.places[name] for name in dict.fromkeys(call.place for trip in trips for call in trip.calls)]
        stop_id = {stop.id: f"P{number}" for number, stop in enumerate(stops, 1)}
        tables = agency_tables(self.name, operator, timetable.timezone, (date, date)) | {
            "calendar_dates": [{"service_id": "day", "date": f"{date:%Y%m%d}", "exception_type": 1}],
            "stops": [stop_row(stop_id[stop.id], stop.name, stop.lon, stop.lat) for stop in stops],
            "routes": [
                route_row(name, self._route_title(route_trips[0])) | {"route_short_name": name}
                for name, route_trips in self.trips_by_route.items()
            ],
            "trips": [],
            "stop_times": [],
            "shapes": [],
        }
        shapes: dict[tuple[str, str | None], tuple[str, list[float]]] = {}
        for number, trip in enumerate(trips, 1):
            if (trip.route, trip.period) not in shapes:
                shape_id = f"S{len(shapes) + 1}"
                points, along_m = shape_rows(shape_id, [self.drawing.line([leg]) for leg in legs_of(trip)])
                tables["shapes"] += points
                shapes[trip.route, trip.period] = shape_id, along_m
            shape_id, along_m = shapes[trip.route, trip.period]
            trip_id = f"T{number}"
            tables["trips"].append(
                {
                    "route_id": trip.route,
                    "service_id": "day",
                    "trip_id": trip_id,
                    "block_id": trip.vehicle,
                    "shape_id": shape_id,
                }
            )
            tables["stop_times"] += [
                {
                    "trip_id": trip_id,
                    "arrival_time": format_clock(call.arrive_s + offset_s, seconds=True),
                    "departure_time": format_clock(call.depart_s + offset_s, seconds=True),
                    "stop_id": stop_id[call.place],
                    "stop_sequence": order,
                    "shape_dist_traveled": metres,
                    "timepoint": 1,
                }
                for order, (call, metres) in enumerate(zip(trip.calls, along_m, strict=True))
            ]
        write_feed(path, tables)

    def write_timetable(self, path: Path) -> None:
        """Write a page to print, with the train that each trip waits for and the train that it makes."""
        routes = []
        for name, trips in self.trips_by_route.items():
            columns = [self._timetable_column(trip) for trip in trips]
            routes.append(
                {
                    "name": name,
                    "title": self._route_title(trips[0]),
                    "stops": [self._stop_label(self.places[call.place]) for call in trips[0].calls],
                    "tables": [columns[at : at + TRIPS_ACROSS] for at in range(0, len(columns), TRIPS_ACROSS)],
                }
            )
        day = self.rides.timetable.day
        render("fixed_timetable.html", path, day, name=self.name, date=day.date, routes=routes, caution=self.caution)

    def _stop_label(self, place: Place) -> str:
        return self.drawing.label(place) if place.kind == "stop" else place.name

    def _timetable_column(self, trip: FixedTrip) -> dict[str, Any]:
        timetable = self.rides.timetable
        station = trip.station_visits[0].station
        arrivals_s = [
            train.time_s
            for train in timetable.served("from_station", station)
            if 0 <= trip.start_s - self.rides.due_s(train) <= CONNECTS_WITHIN_S
        ]
        departures_s = [
            train.time_s
            for train in timetable.served("to_station", station)
            if 0 <= self.rides.due_s(train) - trip.end_s <= CONNECTS_WITHIN_S
        ]
        return {
            "bus": trip.vehicle,
            # Printed times are rounded down, but the arrival at the station is rounded up.
            "times_s": [*(call.arrive_s for call in trip.calls[:-1]), trip.end_s + 59],
            "from_s": max(arrivals_s, default=None),
            "for_s": min(departures_s, default=None),
        }

    def write_duties(self, path: Path) -> None:
        """Write each bus's block, with its drivers. Trips have the same names as in the feed."""
        header = [name for name in DUTY_COLUMNS if name not in ("riders", "miss_chance")]
        write_records(path, header, duty_rows(self.service.blocks, self.rides.timetable.day))

    def write_layers(self, routes_path: Path, stops_path: Path) -> None:
        """Write the routes and their stops as GeoJSON."""
        lines, points = [], []
        for name, trips in self.trips_by_route.items():
            line = self.drawing.line(legs_of(trips[0]))
            lines.append(_feature("LineString", line, route=name, name=self._route_title(trips[0]), trips=len(trips)))
            for order, call in enumerate(trips[0].calls[:-1]):
                stop = self.places[call.place]
                points.append(
                    _feature("Point", (stop.lon, stop.lat), route=name, order=order, name=stop.name, kind=stop.kind)
                )
        description = " ".join(filter(None, (f"{self.name}.", self.caution, CREDIT)))
        for path, features in ((routes_path, lines), (stops_path, points)):
            write_json(path, {"type": "FeatureCollection", "description": description, "features": features})

    def write_map(self, arcs: Arcs, path: Path) -> None:
        """Draw the routes over the streets. A route with more trips has a wider line."""
        stations = [place for place in self.places.values() if place.kind == "station"]
        lines: Sequence[Any] = [
            np.array(self.drawing.line(legs_of(trips[0]))) for trips in self.trips_by_route.values()
        ]
        shown = np.vstack([[(place.lon, place.lat) for place in stations], *lines])
        title = f"{self.name:.70}\nFixed routes for today's demand\n{self.caution}".rstrip()
        most_trips = max(map(len, self.trips_by_route.values()), default=0)
        with street_map(path, arcs, shown, title) as axes:
            for number, (line, (name, trips)) in enumerate(zip(lines, self.trips_by_route.items(), strict=True)):
                colour = palette(len(lines))[number]
                label = f"{name}: {counted(len(trips), 'trip')} of {(trips[0].end_s - trips[0].start_s) / 60:.0f} min"
                width = 1 + 2 * len(trips) / most_trips
                axes.plot(*line.T, color=colour, linewidth=width, label=label, zorder=2 - width / 10)
                stops = [self.places[call.place] for call in trips[0].calls[1:-1]]
                lon, lat = [stop.lon for stop in stops], [stop.lat for stop in stops]
                axes.plot(lon, lat, "o", ms=4, mfc="white", color=colour)
                for at in np.linspace(0, len(line) - 2, 6)[1:-1].astype(int):
                    axes.annotate("", line[at + 1], line[at], arrowprops={"arrowstyle": "-|>", "color": colour})
            for place in stations:
                axes.plot(place.lon, place.lat, "ks", ms=7)
                axes.annotate(
                    place.name,
                    (place.lon, place.lat),
                    xytext=(6, 6),
                    textcoords="offset points",
                    parse_math=False,
                    weight="bold",
                )
            if lines:
                axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, fontsize=8, frameon=False)


def _feature(geometry_type: str, coordinates: object, **properties: object) -> dict[str, object]:
    return {
        "type": "Feature",
        "geometry": {"type": geometry_type, "coordinates": coordinates},
        "properties": properties,
    }
