"""Departures and arrivals from a plain table."""

from collections import defaultdict
from collections.abc import Container
from itertools import chain
from typing import NamedTuple

import numpy as np

from railfeeder.common.clock import DAY_S
from railfeeder.common.errors import InputError, closest_names, quote_all
from railfeeder.common.geo import distance_m
from railfeeder.common.service_day import ServiceDay
from railfeeder.config.places import Service, StationLine
from railfeeder.io.cells import CellError, Row
from railfeeder.io.dates import read_weekdays
from railfeeder.io.headers import WantedColumns
from railfeeder.io.tables import TableSource, read_table
from railfeeder.io.text import fold_name
from railfeeder.rail.diagnostics import TrainDiagnostics
from railfeeder.rail.station_calls import OTHER_WAY, STEPS
from railfeeder.rail.timetable import Direction, TimetableTrain

MAX_ROWS = 200_000


class _DirectionColumns(NamedTuple):
    time: str
    via: str
    """A stop at which the train calls."""
    terminus: str
    """A departure's last stop, or an arrival's first."""


_DIRECTION_COLUMNS: dict[Direction, _DirectionColumns] = {
    "to_station": _DirectionColumns("departure", "towards", "destination"),
    "from_station": _DirectionColumns("arrival", "from", "origin"),
}
COLUMNS = WantedColumns(
    ("station", "departure"), ("arrival", "towards", "from", "destination", "origin", "date", "days"), names_unused=True
)


def table_trains(
    source: TableSource, stations: list[StationLine], day: ServiceDay, service: Service, diagnostics: TrainDiagnostics
) -> list[TimetableTrain]:
    """Return each distinct departure and arrival at the stations."""
    rows_by_station, names = defaultdict(list), set()
    for row in read_table(source, COLUMNS, max_rows=MAX_ROWS, warn=diagnostics.warn):
        if not row.text("station") or not (row.has("departure") or row.has("arrival")):
            raise CellError(row, "needs a station and a time; fill them in or delete the row")
        rows_by_station[fold_name(row.text("station"))].append(row)
        names.add(row.text("station"))
    trains: list[TimetableTrain] = []
    for station in stations:
        rows = rows_by_station.pop(fold_name(station.name), None)
        if not rows:
            nearest = quote_all(closest_names(station.name, names, most=4))
            hint = f"The nearest names are {nearest}" if names else "Add its trains"
            raise InputError(f"stations: {source} has no train at '{station.name}'. {hint}.")
        for direction, columns in _DIRECTION_COLUMNS.items():
            timed_rows = [row for row in rows if row.has(columns.time)]
            trains += _trains_in_direction(timed_rows, station, direction, day, service, diagnostics)
    for row in chain.from_iterable(rows_by_station.values()):
        for direction, columns in _DIRECTION_COLUMNS.items():
            if row.has(columns.time):
                diagnostics.count_call(direction, "at another station")
    return trains


def _trains_in_direction(
    rows: list[Row],
    station: StationLine,
    direction: Direction,
    day: ServiceDay,
    service: Service,
    diagnostics: TrainDiagnostics,
) -> list[TimetableTrain]:
    column, via, terminus = _DIRECTION_COLUMNS[direction]
    towards, here = fold_name(station.towards or ""), fold_name(station.name)
    termini = {
        fold_name(row.text(terminus)): row.text(terminus)[:40] for row in rows if row.has(terminus) and not row.has(via)
    }
    # A train may call at `towards` on its way to somewhere else, which the table does not say.
    other_termini = [name for key, name in termini.items() if key not in (towards, here)]
    if towards and other_termini:
        outcome = "are not met" if towards in termini else "are all met"
        diagnostics.warn(
            f"Trains at '{station.name}' whose {terminus} is {quote_all(other_termini[:8])} {outcome}. "
            f"To say which call at '{station.towards}', add a column '{via}'."
        )
    trains: dict[tuple[int, str], TimetableTrain] = {}
    for row, time_s in zip(rows, _read_times_s(rows, column, day, service), strict=True):
        way = fold_name(row.text(via)) if row.has(via) else ""
        if not way and row.has(terminus) and towards in termini:
            way = fold_name(row.text(terminus))
        dropped: str | None
        if time_s is None:
            dropped = "runs on another day"
        elif row.has(terminus) and fold_name(row.text(terminus)) == here:
            dropped = "ends here" if direction == "to_station" else "starts here"
        elif towards and way and way != towards:
            dropped = OTHER_WAY[direction]
        else:
            onward = _onward_calls(station, time_s, STEPS[direction])
            train = TimetableTrain(station=station.name, direction=direction, time_s=time_s, way=way, onward=onward)
            dropped = None if trains.setdefault((time_s, way), train) is train else "listed twice"
            if not diagnostics.covers(time_s):
                dropped = "runs on another day"
        diagnostics.count_call(direction, dropped)
    return list(trains.values())


def _read_times_s(rows: list[Row], column: str, day: ServiceDay, service: Service) -> list[int | None]:
    """Return each row's time on the service day's clock, or None if it does not run on that day or the next."""
    times_s: list[int | None] = []
    end_s = service.on_day_s(service.end)
    evening_seen = False
    for row in rows:
        wall_s = row.wall_s(column, day, any_day=True)
        date_column = next(filter(row.dated, ("date", "days")), "date")  # A column headed `day` may hold dates.
        if row.has(date_column) and not row.dated(column):
            wall_s += (row.date(date_column, day.date) - day.date).days * DAY_S
        is_dated = row.has(date_column) or row.dated(column)
        weekdays, weekday = _read_days(row), day.date.weekday()
        if not is_dated and wall_s > max(end_s, DAY_S - 1) and "days" in row.cells:  # Yesterday's 24:30.
            wall_s -= DAY_S
            weekday = (weekday - 1) % 7
        # A dated 00:10 is taken at its word, unless it follows that date's evening trains.
        may_be_after_midnight = wall_s >= 0 and (evening_seen or not is_dated)
        evening_seen |= service.start <= wall_s < DAY_S
        if may_be_after_midnight:
            wall_s = service.after_midnight_s(wall_s)
        runs = weekday in weekdays and 0 <= wall_s < 2 * DAY_S
        times_s.append(_service_time_s(row, column, wall_s, day, service) if runs else None)
    return times_s


def _read_days(row: Row) -> Container[int]:
    weekdays = read_weekdays(row.text("days")) if row.has("days") and not row.dated("days") else range(7)
    if weekdays is None:
        raise CellError(row, f"days '{row.text('days'):.40}' is not known; write it like Mon-Fri, Sat or daily")
    return weekdays


def _service_time_s(row: Row, column: str, wall_s: int, day: ServiceDay, service: Service) -> int:
    """Convert a wall-clock time. One that the clocks skip or repeat is an error only within the service hours."""
    if not service.start <= wall_s <= service.on_day_s(service.end) and len(day.times_s(wall_s)) != 1:
        return day.first_s(wall_s) if wall_s < service.start else day.last_s(wall_s)
    return row.clock_s(column, day, any_day=True, on_day=lambda _: wall_s)


def _onward_calls(station: StationLine, time_s: int, sign: int) -> list[tuple[float, float, int]]:
    """Estimate a train's calls along the config's `line`: later for a `sign` of 1, and earlier for -1."""
    if not station.line:
        return []
    lon, lat = np.array([(station.lon, station.lat), *station.line], dtype=float).T
    along_m = np.r_[0, np.cumsum(distance_m(lon[:-1], lat[:-1], lon[1:], lat[1:]))]
    times_s = time_s + sign * np.rint(along_m / (station.line_kph / 3.6)).astype(int)
    return list(zip(lon.tolist(), lat.tolist(), times_s.tolist(), strict=True))
