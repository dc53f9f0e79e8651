"""`gtfs.zip`: the runs as trips that riders book, with their shapes."""

from collections.abc import Iterator
from itertools import groupby, pairwise
from pathlib import Path
from typing import NamedTuple

from railfeeder.analysis.outcome import BusRun, Call, Outcome
from railfeeder.common.clock import format_clock
from railfeeder.config.planning import Operator
from railfeeder.demand.points import Place
from railfeeder.export.drawing import Drawing
from railfeeder.export.feeds.common import (
    BOOKING_RULE,
    NO_SERVICE,
    PHONE_FIRST,
    REGULAR,
    agency_tables,
    booking_rule,
    feed_day,
    one_line,
    route_row,
    shape_rows,
    stop_row,
    write_feed,
)
from railfeeder.export.gis.layers import title
from railfeeder.rail.timetable import Direction

_NO_STAYING_ABOARD = 5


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


def called_places(outcome: Outcome) -> list[Place]:
    """Return the places where riders board or alight, which are the stops of the feed."""
    called = {call.place for run in outcome.runs for call in run.calls if call.kind not in ("start", "end")}
    return [place for place in outcome.places if place.id in called]


def write_gtfs(name: str, operator: Operator, outcome: Outcome, drawing: Drawing, path: Path) -> None:
    """Write a feed for the one day, with a route for each station and a block for each bus.

    A run both ways is two trips, since nobody may ride through the empty leg between its halves.
    """
    date, offset_s = feed_day(outcome.date, outcome.timezone, min((run.depart_s for run in outcome.runs), default=0))
    stop_id = {place.id: f"P{number}" for number, place in enumerate(outcome.places, 1)}
    trips = [trip for run in outcome.runs for trip in _trips(run)]
    tables = agency_tables(title(operator.name or name, outcome), operator, outcome.timezone, (date, date))
    first_ride_s = min((trip.visits[0].arrive_s for trip in trips), default=0) + offset_s
    tables |= {
        "booking_rules": [booking_rule(operator, first_ride_s)],
        "calendar_dates": [{"service_id": "day", "date": f"{date:%Y%m%d}", "exception_type": 1}],
        "stops": [stop_row(stop_id[place.id], place.name, place.lon, place.lat) for place in called_places(outcome)],
        "routes": [route_row(stop_id[own], f"{own} feeder") for own in sorted({trip.station for trip in trips})],
        "trips": [],
        "stop_times": [],
        "shapes": [],
        # A trip planner would otherwise take two trips of one block as a through ride.
        "transfers": [
            {"from_trip_id": done.id, "to_trip_id": trip.id, "transfer_type": _NO_STAYING_ABOARD}
            for done, trip in pairwise(trips)
            if done.vehicle == trip.vehicle
        ],
    }
    for trip in trips:
        inbound = trip.direction == "to_station"
        tables["trips"].append(
            {"route_id": stop_id[trip.station], "service_id": "day", "trip_id": trip.id}
            | {"trip_headsign": one_line(trip.station) if inbound else "Home", "direction_id": int(not inbound)}
            | {"block_id": trip.vehicle, "shape_id": trip.id}
        )
        legs = [drawing.line([(here.place, there.place, there.period)]) for here, there in pairwise(trip.visits)]
        points, along_m = shape_rows(trip.id, legs)
        tables["shapes"] += points
        for number, (visit, metres) in enumerate(zip(trip.visits, along_m, strict=True)):
            boards = visit.at_station != inbound
            pickup, drop_off = (
                (PHONE_FIRST, NO_SERVICE) if boards else (NO_SERVICE, REGULAR if inbound else PHONE_FIRST)
            )
            tables["stop_times"].append(
                {
                    "trip_id": trip.id,
                    "arrival_time": format_clock(visit.arrive_s + offset_s, seconds=True),
                    "departure_time": format_clock(visit.depart_s + offset_s, seconds=True),
                    "stop_id": stop_id[visit.place],
                    "stop_sequence": number,
                    "pickup_type": pickup,
                    "drop_off_type": drop_off,
                    "shape_dist_traveled": metres,
                    "timepoint": 1,
                    "pickup_booking_rule_id": BOOKING_RULE if pickup == PHONE_FIRST else "",
                    "drop_off_booking_rule_id": BOOKING_RULE if drop_off == PHONE_FIRST else "",
                }
            )
    write_feed(path, tables)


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
