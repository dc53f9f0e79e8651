"""The planner's file of stops: what each is called, and whether it may be published."""

import re
from typing import NamedTuple

from railfeeder.common.words import counted
from railfeeder.io.cells import CellError, Row
from railfeeder.io.headers import WantedColumns
from railfeeder.io.layers import read_layer
from railfeeder.io.tables import TableSource, Warn, ignore_warning, path_of
from railfeeder.io.text import fold_name

_OF_A_BOOKING = ("train", "at_station", "person", "phone")
"""A row with any of these is a rider's, so its position is a door and its name is a person's."""
STOP_COLUMNS = WantedColumns((), ("place_id", "id", "name", "kind", "public", *_OF_A_BOOKING))
_YES, _NO = ("yes", "y", "true", "1", "1.0"), ("no", "n", "false", "0", "0.0")


class GivenStop(NamedTuple):
    """One row of that file."""

    row: Row
    lon: float
    lat: float
    id: str
    name: str
    """Empty if it has none, or only one that may be a rider's."""
    public: bool


def named_after_id(place_id: str, name: str) -> bool:
    """Tell whether a stop's name is its id, or that of the stop across the street. A door's id is its booking's."""
    return bool(name and re.fullmatch(re.escape(name) + r"( opposite)?( \(\d+\))?", place_id))


def read_given_stops(path: TableSource, warn: Warn = ignore_warning) -> list[GivenStop]:
    """Read the planner's stops. A copy of a plan's own layer has its stations and depots too, which are passed over.

    A row that was copied from a plan or from the bookings may be a door. It is public only if its `public` says so.
    """
    stops, renamed = [], 0
    for feature in read_layer(path, STOP_COLUMNS, warn=warn):
        row = feature.row
        if (kind := fold_name(row.text("kind"))) in ("depot", "station"):
            continue
        place_id, name, vouched = row.text("place_id") or row.text("id"), row.text("name"), _says_public(row)
        from_a_plan, from_a_booking = kind == "stop", any(map(row.has, _OF_A_BOOKING))
        if name and not vouched and (from_a_booking or (from_a_plan and named_after_id(place_id, name))):
            name, renamed = "", renamed + 1
        public = not (from_a_plan or from_a_booking) if vouched is None else vouched
        stops.append(GivenStop(row, feature.lon, feature.lat, place_id, name, public))
    if renamed:
        warn(
            f"{path_of(path).name}: {counted(renamed, 'stop has', 'stops have')} a name that may be a rider's or a "
            "booking's id, so the street's is used. To keep a name, put yes in a column called public."
        )
    return stops


def _says_public(row: Row) -> bool | None:
    if not row.has("public"):
        return None
    if (word := row.text("public").casefold()) not in (*_YES, *_NO):
        raise CellError(row, f"public '{row.text('public'):.40}' is not known; write yes or no")
    return word in _YES
