"""The tables, rows and file writing that every GTFS feed shares."""

import datetime as dt
import math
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
"""A feed's rows, by the name of the file without `.txt`."""
REGULAR, NO_SERVICE, PHONE_FIRST = 0, 1, 2
"""GTFS's values of `pickup_type` and `drop_off_type`."""
BOOKING_RULE = "book"
"""The id of the feed's only booking rule."""
_REAL_TIME, _SAME_DAY, _PRIOR_DAYS = 0, 1, 2
"""GTFS's values of `booking_type`."""
_BUS_ROUTE_TYPE = 3
_MIN_SHAPE_STEP_M = 0.02
"""`shape_dist_traveled` must rise at every point, even after rounding to centimetres."""
_REQUIRED_HEADERS = {
    "stops": ("stop_id", "stop_name", "stop_lat", "stop_lon"),
    "routes": ("route_id", "agency_id", "route_long_name", "route_type"),
    "trips": ("route_id", "service_id", "trip_id"),
    "stop_times": ("trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence"),
}
"""A feed must have these files, even with no rows."""


def one_line(text: str) -> str:
    """Collapse line breaks and other white space, which a GTFS field may not hold."""
    return " ".join(text.split())


def agency_tables(agency: str, operator: Operator, timezone: str, dates: tuple[dt.date, dt.date]) -> Tables:
    """Return `agency`, `feed_info` and `attributions`, for a feed that is valid between two dates."""
    agency = one_line(agency)
    first_date, last_date = (f"{date:%Y%m%d}" for date in dates)
    return {
        "agency": [
            {
                "agency_id": "feeder",
                "agency_name": agency,
                "agency_url": operator.url,
                "agency_timezone": timezone,
                "agency_phone": operator.phone,
            }
        ],
        "feed_info": [
            {
                "feed_publisher_name": agency,
                "feed_publisher_url": operator.url,
                "feed_lang": "en",
                "feed_start_date": first_date,
                "feed_end_date": last_date,
                "feed_version": first_date,
                "feed_contact_url": operator.url,
            }
        ],
        "attributions": [
            {
                "organization_name": "© OpenStreetMap contributors (ODbL)",
                "is_producer": 1,
                "attribution_url": "https://www.openstreetmap.org/copyright",
            }
        ],
    }


def booking_rule(operator: Operator, first_ride_s: int) -> dict[str, Any]:
    """Return the row of `booking_rules.txt`.

    For notice of a day or more, GTFS takes one deadline for all the day's rides. The first ride's deadline is used,
    since that gives enough notice for every ride: 36 hours before a first ride at 06:00 is 18:00, two days before.
    """
    message = "This bus runs only for riders who have booked."
    notice: dict[str, Any] = {"booking_type": _REAL_TIME, "prior_notice_duration_min": None}
    if operator.notice_min * 60 >= DAY_S:
        deadline_min = min(first_ride_s // 60 - operator.notice_min, -1)  # At the latest, 23:59 on the day before.
        days, time_s = divmod(deadline_min * 60, DAY_S)
        notice = {
            "booking_type": _PRIOR_DAYS,
            "prior_notice_last_day": -days,
            "prior_notice_last_time": format_clock(time_s, seconds=True),
        }
        message += f" Book at least {counted(math.ceil(operator.notice_min / 60), 'hour')} before your ride."
    elif operator.notice_min:
        notice = {"booking_type": _SAME_DAY, "prior_notice_duration_min": operator.notice_min}
    contact = {"phone_number": operator.phone, "booking_url": operator.url}
    return {"booking_rule_id": BOOKING_RULE, **notice, "message": message, **contact}


def withhold_feed(note: Path, cause: str, remedy: str) -> str:
    """Write a note in place of a feed, delete any earlier feed beside the note, and return a line for the terminal."""
    feed = note.with_suffix(".zip")
    write_text(note, f"There is no {feed.name}, as {cause}.\n{remedy}\n")
    feed.unlink(missing_ok=True)
    return f"no {feed}, as {cause}: see {note}"


def stop_row(stop_id: str, name: str, lon: float, lat: float) -> dict[str, Any]:
    return {"stop_id": stop_id, "stop_name": one_line(name), "stop_lat": round(lat, 7), "stop_lon": round(lon, 7)}


def route_row(route_id: str, name: str) -> dict[str, Any]:
    return {
        "route_id": route_id,
        "agency_id": "feeder",
        "route_long_name": one_line(name),
        "route_type": _BUS_ROUTE_TYPE,
    }


def feed_day(date: dt.date, timezone: str, first_s: int) -> tuple[dt.date, int]:
    """Return the feed's service date, and the seconds to add to each of the plan's times.

    GTFS has no negative times, so a plan that starts before midnight is published under the previous date.
    """
    feed_date = date - dt.timedelta(days=1) if first_s < 0 else date
    return feed_date, day_start_epoch_s(date, timezone) - day_start_epoch_s(feed_date, timezone)


def shape_rows(
    shape_id: str, legs: Sequence[Sequence[tuple[float, float]]]
) -> tuple[list[dict[str, Any]], list[float]]:
    """Return the `shapes.txt` rows of consecutive legs, and the metres along the shape at each stop."""
    along_m = 0.0
    points = [(*legs[0][0], along_m)]
    stops_m = [along_m]
    for line in map(np.array, legs):
        steps_m = distance_m(*line[:-1].T, *line[1:].T)
        for (lon, lat), step_m in zip(line[1:].tolist(), steps_m.tolist(), strict=True):
            along_m = round(along_m + max(step_m, _MIN_SHAPE_STEP_M), 2)
            points.append((lon, lat, along_m))
        stops_m.append(along_m)
    rows = [
        {
            "shape_id": shape_id,
            "shape_pt_lat": lat,
            "shape_pt_lon": lon,
            "shape_pt_sequence": number,
            "shape_dist_traveled": point_m,
        }
        for number, (lon, lat, point_m) in enumerate(points)
    ]
    return rows, stops_m


def write_feed(path: Path, tables: Tables, files: Mapping[str, str] | None = None) -> None:
    """Write a zip of the tables, each with the columns that its rows have, and of any other `files`."""
    texts = {}
    for name, rows in tables.items():
        header = list(dict.fromkeys(key for row in rows for key in row)) or _REQUIRED_HEADERS.get(name)
        if header:
            texts[f"{name}.txt"] = "".join(csv_lines([header, *(map(row.get, header) for row in rows)]))
    write_zip(path, texts | dict(files or {}))
