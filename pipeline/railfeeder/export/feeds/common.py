"""What every GTFS feed that we write has in common."""

import datetime as dt
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from railfeeder.common.clock import DAY_S, day_start_epoch_s, format_clock
from railfeeder.common.geo import distance_m
from railfeeder.common.words import counted
from railfeeder.config.planning import Operator
from railfeeder.io.files import write_text, write_zip
from railfeeder.io.sheets import csv_lines

Tables = dict[str, list[dict[str, Any]]]
_BUS = 3
REGULAR, NO_SERVICE, PHONE_FIRST = 0, 1, 2
"""The kinds of pickup and drop-off."""
BOOKING_RULE = "book"
_AT_ONCE, _SAME_DAY, _DAYS_BEFORE = 0, 1, 2
_LEAST_STEP_M = 0.02
"""Still a rise after rounding to centimetres."""
_EMPTY_HEADERS = {
    "stops": ("stop_id", "stop_name", "stop_lat", "stop_lon"),
    "routes": ("route_id", "agency_id", "route_long_name", "route_type"),
    "trips": ("route_id", "service_id", "trip_id"),
    "stop_times": ("trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence"),
}
"""A feed must have these files, even with no rows."""


def one_line(text: str) -> str:
    return " ".join(text.split())


def agency_tables(agency: str, operator: Operator, timezone: str, dates: tuple[dt.date, dt.date]) -> Tables:
    """Return the tables that say who runs the service, and whose map it is drawn on."""
    agency, (first, last) = one_line(agency), (f"{date:%Y%m%d}" for date in dates)
    who = {"agency_name": agency, "agency_url": operator.url, "agency_timezone": timezone}
    publisher = {"feed_publisher_name": agency, "feed_publisher_url": operator.url, "feed_lang": "en"}
    span = {"feed_start_date": first, "feed_end_date": last, "feed_version": first}
    credit = {"organization_name": "© OpenStreetMap contributors (ODbL)", "is_producer": 1}
    return {
        "agency": [{"agency_id": "feeder", **who, "agency_phone": operator.phone}],
        "feed_info": [publisher | span | {"feed_contact_url": operator.url}],
        "attributions": [credit | {"attribution_url": "https://www.openstreetmap.org/copyright"}],
    }


def booking_rule(operator: Operator, first_ride_s: int) -> dict[str, Any]:
    """Return the row of `booking_rules.txt`.

    For notice of a day or more, GTFS takes one deadline for all the day's rides. It is the one for the first, so that
    whoever keeps it has given enough notice.
    """
    message = "This bus runs only for riders who have booked."
    notice: dict[str, Any] = {"booking_type": _AT_ONCE, "prior_notice_duration_min": None}
    if operator.notice_min * 60 >= DAY_S:
        days, time_s = divmod(min(first_ride_s // 60 - operator.notice_min, -1) * 60, DAY_S)
        notice = {
            "booking_type": _DAYS_BEFORE,
            "prior_notice_last_day": -days,
            "prior_notice_last_time": format_clock(time_s, seconds=True),
        }
        message += f" Book at least {counted(-(-operator.notice_min // 60), 'hour')} before your ride."
    elif operator.notice_min:
        notice = {"booking_type": _SAME_DAY, "prior_notice_duration_min": operator.notice_min}
    contact = {"phone_number": operator.phone, "booking_url": operator.url}
    return {"booking_rule_id": BOOKING_RULE, **notice, "message": message, **contact}


def withhold_feed(note: Path, cause: str, remedy: str) -> str:
    """Say in `note` why there is no feed beside it, remove an earlier one, and return a line for the terminal."""
    feed = note.with_suffix(".zip")
    write_text(note, f"There is no {feed.name}, as {cause}.\n{remedy}\n")
    feed.unlink(missing_ok=True)
    return f"no {feed}, as {cause}: see {note}"


def stop_row(stop_id: str, name: str, lon: float, lat: float) -> dict[str, Any]:
    return {"stop_id": stop_id, "stop_name": one_line(name), "stop_lat": round(lat, 7), "stop_lon": round(lon, 7)}


def route_row(route_id: str, name: str) -> dict[str, Any]:
    return {"route_id": route_id, "agency_id": "feeder", "route_long_name": one_line(name), "route_type": _BUS}


def feed_day(date: dt.date, timezone: str, first_s: int) -> tuple[dt.date, int]:
    """Return the feed's date, and what to add to each time. GTFS has none before midnight, so it may be a day early."""
    own = date - dt.timedelta(days=1) if first_s < 0 else date
    return own, day_start_epoch_s(date, timezone) - day_start_epoch_s(own, timezone)


def shape_rows(
    shape_id: str, legs: Sequence[Sequence[tuple[float, float]]]
) -> tuple[list[dict[str, Any]], list[float]]:
    """Return a shape's rows, and the metres along it at each end of a leg. GTFS wants both to rise strictly."""
    points, stops_m = [(*legs[0][0], 0.0)], [0.0]
    for line in map(np.array, legs):
        for (lon, lat), step_m in zip(line[1:].tolist(), distance_m(*line[:-1].T, *line[1:].T).tolist(), strict=True):
            points.append((lon, lat, round(points[-1][2] + max(step_m, _LEAST_STEP_M), 2)))
        stops_m.append(points[-1][2])
    rows = [
        {"shape_id": shape_id, "shape_pt_lat": lat, "shape_pt_lon": lon, "shape_pt_sequence": number}
        | {"shape_dist_traveled": along_m}
        for number, (lon, lat, along_m) in enumerate(points)
    ]
    return rows, stops_m


def write_feed(path: Path, tables: Tables, files: Mapping[str, str] | None = None) -> None:
    """Write each table with the columns that its rows have, and any other files as they are."""
    texts = {}
    for name, rows in tables.items():
        if header := list(dict.fromkeys(key for row in rows for key in row)) or _EMPTY_HEADERS.get(name):
            texts[f"{name}.txt"] = "".join(csv_lines([header, *(map(row.get, header) for row in rows)]))
    write_zip(path, texts | dict(files or {}))
