"""The designed fixed service as files: its feed, its printable timetable, its blocks, its layers and its map."""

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
MEETS_S = 1800
"""The timetable names a train that a trip waits for, or makes, within this."""


def legs_of(trip: FixedTrip) -> list[LegKey]:
    return [(here.place, there.place, trip.period) for here, there in pairwise(trip.calls)]


@dataclass(frozen=True)
class FixedRouteFiles:
    """`name` says if the riders that it was designed for are not real, and `caution` if its stops point at homes."""

    name: str
    service: FixedService
    places: Mapping[str, Place]
    drawing: Drawing
    rides: Rides
    caution: str = ""

    @cached_property
    def routes(self) -> dict[str, list[FixedTrip]]:
        names = sorted({trip.route for trip in self.service.trips}, key=int)
        return {name: [trip for trip in self.service.trips if trip.route == name] for name in names}

    def _title(self, trip: FixedTrip) -> str:
        far = self.places[trip.calls[len(trip.calls) // 2].place]
        return one_line(f"{trip.meetings[0].station} by {far.name}")

    def write_feed(self, operator: Operator, path: Path) -> None:
        """Write a feed for the one day, with a block for each bus."""
        trips, timetable = self.service.trips, self.rides.timetable
        date, offset_s = feed_day(*timetable.day, min((trip.start_s for trip in trips), default=0))
        called = dict.fromkeys(call.place for trip in trips for call in trip.calls)
        stop_id = {place: f"P{number}" for number, place in enumerate(called, 1)}
        tables = agency_tables(self.name, operator, timetable.timezone, (date, date)) | {
            "calendar_dates": [{"service_id": "day", "date": f"{date:%Y%m%d}", "exception_type": 1}],
            "stops": [
                stop_row(stop_id[own.id], own.name, own.lon, own.lat) for own in map(self.places.__getitem__, called)
            ],
            "routes": [
                route_row(name, self._title(own[0])) | {"route_short_name": name} for name, own in self.routes.items()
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
            own = {"route_id": trip.route, "service_id": "day", "trip_id": f"T{number}"}
            tables["trips"].append(own | {"block_id": trip.vehicle, "shape_id": shape_id})
            tables["stop_times"] += [
                {
                    "trip_id": f"T{number}",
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
        routes = [
            {
                "name": name,
                "title": self._title(trips[0]),
                "stops": [self._stop_words(self.places[call.place]) for call in trips[0].calls],
                "tables": [
                    list(map(self._column, trips[at : at + TRIPS_ACROSS])) for at in range(0, len(trips), TRIPS_ACROSS)
                ],
            }
            for name, trips in self.routes.items()
        ]
        day = self.rides.timetable.day
        render("fixed_timetable.html", path, day, name=self.name, date=day.date, routes=routes, caution=self.caution)

    def _stop_words(self, place: Place) -> str:
        return self.drawing.label(place) if place.kind == "stop" else place.name

    def _column(self, trip: FixedTrip) -> dict[str, Any]:
        served, due_s = self.rides.timetable.served, self.rides.due_s
        station = trip.meetings[0].station
        came = [own.time_s for own in served("from_station", station) if 0 <= trip.start_s - due_s(own) <= MEETS_S]
        leaves = [own.time_s for own in served("to_station", station) if 0 <= due_s(own) - trip.end_s <= MEETS_S]
        times_s = [call.arrive_s for call in trip.calls[:-1]] + [trip.end_s + 59]
        return {
            "bus": trip.vehicle,
            "times_s": times_s,
            "from_s": max(came, default=None),
            "for_s": min(leaves, default=None),
        }

    def write_duties(self, path: Path) -> None:
        """Write each bus's day. A trip's name is that in the feed."""
        header = [name for name in DUTY_COLUMNS if name not in ("riders", "miss_chance")]
        write_records(path, header, duty_rows(self.service.blocks, self.rides.timetable.day))

    def write_layers(self, routes: Path, stops: Path) -> None:
        lines = [
            (
                "LineString",
                self.drawing.line(legs_of(own[0])),
                {"route": name, "name": self._title(own[0]), "trips": len(own)},
            )
            for name, own in self.routes.items()
        ]
        points = [
            ("Point", (place.lon, place.lat), {"route": name, "order": order, "name": place.name, "kind": place.kind})
            for name, own in self.routes.items()
            for order, place in enumerate(self.places[call.place] for call in own[0].calls[:-1])
        ]
        for path, rows in ((routes, lines), (stops, points)):
            features = [
                {"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates}, "properties": properties}
                for kind, coordinates, properties in rows
            ]
            description = " ".join(filter(None, (f"{self.name}.", self.caution, CREDIT)))
            write_json(path, {"type": "FeatureCollection", "description": description, "features": features})

    def write_map(self, arcs: Arcs, path: Path) -> None:
        stations = [place for place in self.places.values() if place.kind == "station"]
        lines: Sequence[Any] = [np.array(self.drawing.line(legs_of(own[0]))) for own in self.routes.values()]
        shown = np.vstack([[(place.lon, place.lat) for place in stations], *lines])
        title = f"{self.name:.70}\nFixed routes for today's demand\n{self.caution}".rstrip()
        with street_map(path, arcs, shown, title) as axes:
            for number, (line, (name, trips)) in enumerate(zip(lines, self.routes.items(), strict=True)):
                colour, own = palette(len(lines))[number], [self.places[call.place] for call in trips[0].calls[1:-1]]
                label = f"{name}: {counted(len(trips), 'trip')} of {(trips[0].end_s - trips[0].start_s) / 60:.0f} min"
                width = 1 + 2 * len(trips) / max(map(len, self.routes.values()))
                axes.plot(*line.T, color=colour, linewidth=width, label=label, zorder=2 - width / 10)
                axes.plot([stop.lon for stop in own], [stop.lat for stop in own], "o", ms=4, mfc="white", color=colour)
                for at in np.linspace(0, len(line) - 2, 6)[1:-1].astype(int):
                    axes.annotate("", line[at + 1], line[at], arrowprops={"arrowstyle": "-|>", "color": colour})
            for place in stations:
                axes.plot(place.lon, place.lat, "ks", ms=7)
                offset = {"xytext": (6, 6), "textcoords": "offset points", "parse_math": False, "weight": "bold"}
                axes.annotate(place.name, (place.lon, place.lat), **offset)  # type: ignore[arg-type]
            if lines:
                axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, fontsize=8, frameon=False)
