"""`gtfs.zip`: the runs as trips that riders book, with their shapes."""

import csv
import datetime as dt
import io
from collections.abc import Iterator
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from railfeeder.analysis.outcome import BusRun, Call, Outcome
from railfeeder.common.clock import day_start_epoch_s, format_clock
from railfeeder.common.geo import distance_m
from railfeeder.config.planning import Operator
from railfeeder.export.drawing import Drawing, LegKey
from railfeeder.export.layers import title
from railfeeder.io.files import write_zip
from railfeeder.rail.timetable import Direction

_HEADERS = {
    "agency": "agency_id agency_name agency_url agency_timezone agency_phone",
    "feed_info": "feed_publisher_name feed_publisher_url feed_lang "
    "feed_start_date feed_end_date feed_version feed_contact_url",
    "calendar_dates": "service_id date exception_type",
    "booking_rules": "booking_rule_id booking_type prior_notice_duration_min message phone_number booking_url",
    "stops": "stop_id stop_name stop_lat stop_lon",
    "routes": "route_id agency_id route_long_name route_type",
    "trips": "route_id service_id trip_id trip_headsign direction_id block_id shape_id",
    "stop_times": "trip_id arrival_time departure_time stop_id stop_sequence pickup_type drop_off_type "
    "shape_dist_traveled timepoint pickup_booking_rule_id drop_off_booking_rule_id",
    "shapes": "shape_id shape_pt_lat shape_pt_lon shape_pt_sequence shape_dist_traveled",
    "transfers": "from_trip_id to_trip_id transfer_type",
}
_BUS, _REGULAR, _NONE, _PHONE_FIRST, _SAME_DAY = 3, 0, 1, 2, 1
_NO_STAYING_ABOARD = 5
_RULE = "book"
_LEAST_STEP_M = 0.02
"""Still a rise after rounding to centimetres."""


class _Visit(NamedTuple):
    """A stop in service, which parties at one place share. `period` is that of the leg to it."""

    place: str
    at_station: bool
    arrive_s: int
    depart_s: int
    period: str | None


class _Trip(NamedTuple):
    id: str
    vehicle: str
    direction: Direction
    station: str
    visits: list[_Visit]


def _line(text: str) -> str:
    return " ".join(text.split())


def write_gtfs(name: str, operator: Operator, outcome: Outcome, drawing: Drawing, path: Path) -> None:
    """Write a feed for the one day, with a route for each station and a block for each bus.

    A run both ways is two trips, since nobody may ride through the empty leg between its halves.
    """
    # GTFS has no negative times, so a pickup before midnight puts the whole plan on the day before.
    date = outcome.date
    if any(run.depart_s < 0 for run in outcome.runs):
        date -= dt.timedelta(days=1)
    offset_s = day_start_epoch_s(outcome.date, outcome.timezone) - day_start_epoch_s(date, outcome.timezone)
    agency, day = title(_line(operator.name or name), outcome), f"{date:%Y%m%d}"
    called = {call.place for run in outcome.runs for call in run.calls if call.kind not in ("start", "end")}
    stop_id = {place.id: f"P{number}" for number, place in enumerate(outcome.places, 1)}
    trips = [trip for run in outcome.runs for trip in _trips(run)]
    tables: dict[str, list[tuple[Any, ...]]] = {
        "agency": [("feeder", agency, operator.url, outcome.timezone, operator.phone)],
        "feed_info": [(agency, operator.url, "en", day, day, day, operator.url)],
        "calendar_dates": [("day", day, 1)],
        "booking_rules": [
            (
                _RULE,
                _SAME_DAY,
                operator.notice_min,
                "This bus runs only for riders who have booked.",
                operator.phone,
                operator.url,
            )
        ],
        "stops": [
            (stop_id[place.id], _line(place.name), place.lat, place.lon)
            for place in outcome.places
            if place.id in called
        ],
        "routes": [
            (stop_id[station], "feeder", f"{_line(station)} feeder", _BUS)
            for station in sorted({trip.station for trip in trips})
        ],
        "trips": [],
        "stop_times": [],
        "shapes": [],
        # A trip planner would otherwise take two trips of one block as a through ride.
        "transfers": [
            (done.id, trip.id, _NO_STAYING_ABOARD) for done, trip in pairwise(trips) if done.vehicle == trip.vehicle
        ],
    }
    for trip in trips:
        inbound = trip.direction == "to_station"
        headsign, direction_id = (_line(trip.station), 0) if inbound else ("Home", 1)
        tables["trips"].append((stop_id[trip.station], "day", trip.id, headsign, direction_id, trip.vehicle, trip.id))
        legs = [(here.place, there.place, there.period) for here, there in pairwise(trip.visits)]
        points, along_m = _shape(drawing, legs)
        tables["shapes"] += [(trip.id, lat, lon, number, metres) for number, (lon, lat, metres) in enumerate(points)]
        for number, (visit, metres) in enumerate(zip(trip.visits, along_m, strict=True)):
            boards = visit.at_station != inbound
            kinds = (_PHONE_FIRST, _NONE) if boards else (_NONE, _REGULAR if inbound else _PHONE_FIRST)
            rules = (_RULE if kind == _PHONE_FIRST else "" for kind in kinds)
            clocks = (format_clock(time_s + offset_s, seconds=True) for time_s in (visit.arrive_s, visit.depart_s))
            tables["stop_times"].append((trip.id, *clocks, stop_id[visit.place], number, *kinds, metres, 1, *rules))
    if not tables["transfers"]:
        del tables["transfers"]
    write_zip(path, {f"{table}.txt": _text(_HEADERS[table].split(), rows) for table, rows in tables.items()})


def _trips(run: BusRun) -> Iterator[_Trip]:
    for direction, connection in run.connections.items():
        calls = [call for call in run.calls if call.direction == direction and call.kind not in ("start", "end")]
        name = run.id
        if run.direction == "both_ways":
            name += "-train" if direction == "to_station" else "-home"
        yield _Trip(name, run.vehicle, direction, connection.station, list(_visits(calls)))


def _visits(calls: list[Call]) -> Iterator[_Visit]:
    visits = []
    for call, following in zip(calls, [*calls[1:], None], strict=True):
        arrive_s = call.time_s - (call.dwell_s if call.kind == "dropoff" else 0)
        depart_s = call.time_s + (following.dwell_s if following and call.kind == "pickup" else 0)
        visits.append(_Visit(call.place, call.kind == "station", arrive_s, depart_s, call.period))
    for _, group in groupby(visits, key=lambda visit: visit.place):
        own = list(group)
        yield own[0]._replace(depart_s=own[-1].depart_s)


def _shape(drawing: Drawing, legs: list[LegKey]) -> tuple[list[tuple[float, float, float]], list[float]]:
    """Return points with their metres from the start, and the metres at each stop. GTFS wants both to rise strictly."""
    points, stops_m = [(*drawing.line(legs[:1])[0], 0.0)], [0.0]
    for leg in legs:
        line = np.array(drawing.line([leg]))
        for (lon, lat), step_m in zip(line[1:].tolist(), distance_m(*line[:-1].T, *line[1:].T).tolist(), strict=True):
            points.append((lon, lat, round(points[-1][2] + max(step_m, _LEAST_STEP_M), 2)))
        stops_m.append(points[-1][2])
    return points, stops_m


def _text(header: list[str], rows: list[tuple[Any, ...]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    return text.getvalue()
