"""`gtfs.zip`: the runs as trips that riders book, with their shapes."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any, NamedTuple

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
from railfeeder.export.labels import plan_title
from railfeeder.rail.timetable import Direction

_NO_STAYING_ABOARD = 5
"""The `transfer_type` that forbids an in-seat transfer between two trips of one bus."""


class _StopTime(NamedTuple):
    """A trip's stop, which all the parties at one place share. `period` is the traffic period of the leg there."""

    place: str
    at_station: bool
    arrive_s: int
    depart_s: int
    period: str | None


class _FeedTrip(NamedTuple):
    """One half of a run."""

    id: str
    vehicle: str
    direction: Direction
    station: str
    stop_times: list[_StopTime]


def called_places(outcome: Outcome) -> list[Place]:
    """Return the places where riders board or alight, which are the stops of the feed."""
    called = {call.place for run in outcome.runs for call in run.calls if call.in_service}
    return [place for place in outcome.places if place.id in called]


def write_gtfs(name: str, operator: Operator, outcome: Outcome, drawing: Drawing, path: Path) -> None:
    """Write a feed for the plan's one day, with a route for each station and a block for each bus.

    A run both ways is two trips, since nobody may ride through the empty leg between its halves.
    """
    date, offset_s = feed_day(outcome.date, outcome.timezone, min((run.depart_s for run in outcome.runs), default=0))
    stop_ids = {place.id: f"P{number}" for number, place in enumerate(outcome.places, 1)}
    trips = [trip for run in outcome.runs for trip in _trips(run)]
    stations = sorted({trip.station for trip in trips})
    first_ride_s = min((trip.stop_times[0].arrive_s for trip in trips), default=0) + offset_s
    tables = agency_tables(plan_title(operator.name or name, outcome), operator, outcome.timezone, (date, date))
    tables |= {
        "booking_rules": [booking_rule(operator, first_ride_s)],
        "calendar_dates": [{"service_id": "day", "date": f"{date:%Y%m%d}", "exception_type": 1}],
        "stops": [stop_row(stop_ids[place.id], place.name, place.lon, place.lat) for place in called_places(outcome)],
        "routes": [route_row(stop_ids[station], f"{station} feeder") for station in stations],
        "trips": [_trip_row(trip, route_id=stop_ids[trip.station]) for trip in trips],
        "stop_times": [],
        "shapes": [],
        # A trip planner would otherwise take two trips of one block as a through ride.
        "transfers": [
            {"from_trip_id": previous.id, "to_trip_id": trip.id, "transfer_type": _NO_STAYING_ABOARD}
            for previous, trip in pairwise(trips)
            if previous.vehicle == trip.vehicle
        ],
    }
    for trip in trips:
        legs = [drawing.line([(here.place, there.place, there.period)]) for here, there in pairwise(trip.stop_times)]
        points, stops_m = shape_rows(trip.id, legs)
        tables["shapes"] += points
        tables["stop_times"] += _stop_time_rows(trip, stops_m, stop_ids, offset_s)
    write_feed(path, tables)


def _trip_row(trip: _FeedTrip, route_id: str) -> dict[str, Any]:
    home = trip.direction == "from_station"
    return {
        "route_id": route_id,
        "service_id": "day",
        "trip_id": trip.id,
        "trip_headsign": "Home" if home else one_line(trip.station),
        "direction_id": int(home),
        "block_id": trip.vehicle,
        "shape_id": trip.id,
    }


def _stop_time_rows(
    trip: _FeedTrip, stops_m: Sequence[float], stop_ids: Mapping[str, str], offset_s: int
) -> Iterator[dict[str, Any]]:
    home = trip.direction == "from_station"
    for sequence, (stop_time, along_m) in enumerate(zip(trip.stop_times, stops_m, strict=True)):
        riders_board = stop_time.at_station if home else not stop_time.at_station
        if riders_board:
            pickup, drop_off = PHONE_FIRST, NO_SERVICE
        else:
            pickup, drop_off = NO_SERVICE, PHONE_FIRST if home else REGULAR
        yield {
            "trip_id": trip.id,
            "arrival_time": format_clock(stop_time.arrive_s + offset_s, seconds=True),
            "departure_time": format_clock(stop_time.depart_s + offset_s, seconds=True),
            "stop_id": stop_ids[stop_time.place],
            "stop_sequence": sequence,
            "pickup_type": pickup,
            "drop_off_type": drop_off,
            "shape_dist_traveled": along_m,
            "timepoint": 1,
            "pickup_booking_rule_id": BOOKING_RULE if pickup == PHONE_FIRST else "",
            "drop_off_booking_rule_id": BOOKING_RULE if drop_off == PHONE_FIRST else "",
        }


def _trips(run: BusRun) -> Iterator[_FeedTrip]:
    for direction, connection in run.connections.items():
        calls = [call for call in run.calls if call.direction == direction and call.in_service]
        trip_id = run.id
        if run.direction == "both_ways":
            trip_id += "-train" if direction == "to_station" else "-home"
        yield _FeedTrip(trip_id, run.vehicle, direction, connection.station, list(_stop_times(calls)))


def _stop_times(calls: list[Call]) -> Iterator[_StopTime]:
    """Give each call an arrival and a departure, and merge consecutive calls at one place."""
    by_call = []
    for call, following in zip(calls, [*calls[1:], None], strict=True):
        # A call's one time is the end of a drop-off, but the start of a pickup.
        arrive_s = call.time_s - (call.dwell_s if call.kind == "dropoff" else 0)
        depart_s = call.time_s + (following.dwell_s if following and call.kind == "pickup" else 0)
        by_call.append(_StopTime(call.place, call.kind == "station", arrive_s, depart_s, call.period))
    for _, group in groupby(by_call, key=lambda stop_time: stop_time.place):
        at_one_place = list(group)
        yield at_one_place[0]._replace(depart_s=at_one_place[-1].depart_s)
