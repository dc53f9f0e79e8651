"""Read the planner's file of stops: where each stop is, what it is called, and whether it may be published."""

import re
from typing import NamedTuple

from railfeeder.common.words import counted
from railfeeder.io.cells import CellError, Row
from railfeeder.io.headers import WantedColumns
from railfeeder.io.layers import read_layer
from railfeeder.io.tables import TableSource, Warn, ignore_warning, path_of
from railfeeder.io.text import fold_name

_BOOKING_COLUMNS = ("train", "at_station", "person", "phone")
"""A row with any of these columns is a booking, so its position is a door and its name is a person's."""
STOP_COLUMNS = WantedColumns((), ("place_id", "id", "name", "kind", "public", "date", *_BOOKING_COLUMNS))
_YES, _NO = ("yes", "y", "true", "1", "1.0"), ("no", "n", "false", "0", "0.0")


class GivenStop(NamedTuple):
    """One stop in the planner's file."""

    row: Row
    lon: float
    lat: float
    id: str
    name: str
    """Empty if the row has no name, or has a name that may be a rider's."""
    public: bool


def named_after_id(place_id: str, name: str) -> bool:
    """Tell whether a stop's name is its id, or the id of the stop opposite. A stop at a door has its booking's id."""
    return bool(name and re.fullmatch(re.escape(name) + r"( opposite)?( \(\d+\))?", place_id))


def read_given_stops(path: TableSource, warn: Warn = ignore_warning) -> list[GivenStop]:
    """Read the planner's stops. Stations and depots, which a copy of a plan's `stops.geojson` has, are skipped.

    A row that was copied from a plan or from the bookings may be a door. Such a row is public only if it says so.
    """
    stops, renamed = [], 0
    has_dates = False
    for feature in read_layer(path, STOP_COLUMNS, warn=warn):
        row = feature.row
        kind = fold_name(row.text("kind"))
        if kind in ("depot", "station"):
            continue
        place_id = row.text("place_id") or row.text("id")
        name = row.text("name")
        says_public = _says_public(row)
        from_a_plan = kind == "stop"
        has_dates |= row.has("date") and not from_a_plan  # In a plan's layer it is only the date of that plan.
        from_a_booking = any(map(row.has, _BOOKING_COLUMNS))
        if name and not says_public and (from_a_booking or (from_a_plan and named_after_id(place_id, name))):
            name = ""
            renamed += 1
        public = not (from_a_plan or from_a_booking) if says_public is None else says_public
        stops.append(GivenStop(row, feature.lon, feature.lat, place_id, name, public))
    if has_dates:
        warn(f"These columns of {path_of(path).name} are not used: 'date'.")
    if renamed:
        warn(
            f"{path_of(path).name}: {counted(renamed, 'stop has', 'stops have')} a name that may be a rider's or a "
            "booking's id, so the street's is used. To keep a name, put yes in a column called public."
        )
    return stops


def _says_public(row: Row) -> bool | None:
    if not row.has("public"):
        return None
    word = row.text("public").casefold()
    if word not in (*_YES, *_NO):
        raise CellError(row, f"public '{row.text('public'):.40}' is not known; write yes or no")
    return word in _YES
