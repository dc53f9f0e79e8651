"""`gtfs.zip`: the runs as trips that riders book, with their shapes."""

import csv
import datetime as dt
import io
from collections.abc import Iterator
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from railfeeder.analysis.outcome import BusRun, Outcome
from railfeeder.common.clock import day_start_epoch_s, format_clock
from railfeeder.common.geo import distance_m
from railfeeder.config.planning import Operator
from railfeeder.export.drawing import Drawing
from railfeeder.export.layers import title
from railfeeder.io.files import write_zip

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
}
_BUS, _REGULAR, _NONE, _PHONE_FIRST, _SAME_DAY = 3, 0, 1, 2, 1
_RULE = "book"
_LEAST_STEP_M = 0.02
"""Still a rise after rounding to centimetres."""


def _line(text: str) -> str:
    return " ".join(text.split())


def write_gtfs(name: str, operator: Operator, outcome: Outcome, drawing: Drawing, path: Path) -> None:
    """Write a feed for the one day, with a route for each station, a trip for each run and a block for each bus."""
    # GTFS has no negative times, so a pickup before midnight puts the whole plan on the day before.
    date = outcome.date
    if any(run.depart_s < 0 for run in outcome.runs):
        date -= dt.timedelta(days=1)
    shift_s = day_start_epoch_s(outcome.date, outcome.timezone) - day_start_epoch_s(date, outcome.timezone)
    agency, day = title(_line(operator.name or name), outcome), f"{date:%Y%m%d}"
    called = {call.place for run in outcome.runs for call in run.calls if call.kind not in ("start", "end")}
    stop_id = {place.id: f"P{number}" for number, place in enumerate(outcome.places, 1) if place.id in called}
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
            for station in sorted({run.station for run in outcome.runs})
        ],
        "trips": [],
        "stop_times": [],
        "shapes": [],
    }
    for run in outcome.runs:
        inbound = run.direction == "to_station"
        tables["trips"].append(
            (
                stop_id[run.station],
                "day",
                run.id,
                _line(run.station) if inbound else "Home",
                0 if inbound else 1,
                run.vehicle,
                run.id,
            )
        )
        visits = list(_visits(run))
        points, along_m = _shape(drawing, [(here[0], there[0], run.period) for here, there in pairwise(visits)])
        tables["shapes"] += [(run.id, lat, lon, number, metres) for number, (lon, lat, metres) in enumerate(points)]
        for number, ((place, *times_s), metres) in enumerate(zip(visits, along_m, strict=True)):
            boards = (place != run.station) == inbound
            kinds = (_PHONE_FIRST, _NONE) if boards else (_NONE, _REGULAR if inbound else _PHONE_FIRST)
            rules = (_RULE if kind == _PHONE_FIRST else "" for kind in kinds)
            clocks = (format_clock(time_s + shift_s, seconds=True) for time_s in times_s)
            tables["stop_times"].append((run.id, *clocks, stop_id[place], number, *kinds, metres, 1, *rules))
    write_zip(path, {f"{table}.txt": _text(_HEADERS[table].split(), rows) for table, rows in tables.items()})


def _visits(run: BusRun) -> Iterator[tuple[str, int, int]]:
    """Yield place, arrival and departure for each stop in service. Parties at one stop share a visit."""
    spans_s = []
    for call, following in zip(run.calls, [*run.calls[1:], None], strict=True):
        arrive_s = call.time_s - (call.dwell_s if call.kind == "dropoff" else 0)
        depart_s = call.time_s + (following.dwell_s if following and call.kind == "pickup" else 0)
        if call.kind not in ("start", "end"):
            spans_s.append((call.place, arrive_s, depart_s))
    for place, group in groupby(spans_s, key=lambda span: span[0]):
        own = list(group)
        yield place, own[0][1], own[-1][2]


def _shape(
    drawing: Drawing, legs: list[tuple[str, str, str | None]]
) -> tuple[list[tuple[float, float, float]], list[float]]:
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
