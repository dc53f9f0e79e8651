"""Departures and arrivals from a plain table."""

import datetime as dt
from pathlib import Path

import numpy as np

from railfeeder.common.errors import InputError, listed, nearest
from railfeeder.common.geo import distance_m
from railfeeder.config.places import Service, StationLine
from railfeeder.io.cells import CellError
from railfeeder.io.stored import Tally
from railfeeder.io.tables import WantedColumns, read_table
from railfeeder.io.text import folded
from railfeeder.rail.timetable import Direction, Train

MAX_ROWS = 200_000
_COLUMNS: dict[Direction, tuple[str, str]] = {
    "to_station": ("departure", "towards"),
    "from_station": ("arrival", "from"),
}


def table_trains(
    path: Path, stations: list[StationLine], day: tuple[dt.date, str], service: Service, tally: Tally
) -> list[Train]:
    """Return each distinct departure and arrival at the stations. `day` is the service day's date and time zone."""
    rows = read_table(path, WantedColumns(("station", "departure"), ("arrival", "towards", "from")), max_rows=MAX_ROWS)
    by_name = {folded(station.name): station for station in stations}
    names = {row.text("station") for row in rows}
    for station in stations:
        if folded(station.name) not in map(folded, names):
            hint = (
                f"The nearest names are {listed(nearest(station.name, names, most=4))}" if names else "Add its trains"
            )
            raise InputError(f"stations: {path} has no train at '{station.name}'. {hint}.")
    trains: dict[tuple[str, Direction, int, str], Train] = {}
    for row in rows:
        if not row.text("station") or not (row.has("departure") or row.has("arrival")):
            raise CellError(row, "needs a station and a time; fill them in or delete the row")
        own = by_name.get(folded(row.text("station")))
        if own is None:
            tally.drop("at another station")
            continue
        for direction, (time_column, way_column) in _COLUMNS.items():
            way = folded(row.text(way_column)) if row.has(way_column) else ""
            if not row.has(time_column):
                continue
            if own.towards and way and way != folded(own.towards):
                tally.drop("goes another way")
                continue
            time_s = service.after_midnight_s(row.clock_s(time_column, day))
            onward = _onward(own, time_s, 1 if direction == "to_station" else -1)
            train = Train(station=own.name, direction=direction, time_s=time_s, way=way, onward=onward)
            if trains.setdefault((own.name, direction, time_s, way), train) is not train:
                tally.drop("listed twice")
    return list(trains.values())


def _onward(station: StationLine, time_s: int, sign: int) -> list[tuple[float, float, int]]:
    if not station.line:
        return []
    lon, lat = np.array([(station.lon, station.lat), *station.line], dtype=float).T
    along_m = np.r_[0, np.cumsum(distance_m(lon[:-1], lat[:-1], lon[1:], lat[1:]))]
    times_s = time_s + sign * np.rint(along_m / (station.line_kph / 3.6)).astype(int)
    return list(zip(lon.tolist(), lat.tolist(), times_s.tolist(), strict=True))
