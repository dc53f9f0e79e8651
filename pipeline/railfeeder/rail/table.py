"""Departures and arrivals from a plain table."""

from collections import defaultdict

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
from railfeeder.rail.timetable import Direction, TimetableTrain

MAX_ROWS = 200_000
_WAYS: dict[Direction, tuple[str, str, str]] = {
    "to_station": ("departure", "towards", "destination"),
    "from_station": ("arrival", "from", "origin"),
}
"""Each direction's columns: its time, a stop that the train calls at, and its last or first stop."""
COLUMNS = WantedColumns(
    ("station", "departure"), ("arrival", "towards", "from", "destination", "origin", "date", "days"), names_unused=True
)


def table_trains(
    path: TableSource, stations: list[StationLine], day: ServiceDay, service: Service, account: TrainDiagnostics
) -> list[TimetableTrain]:
    """Return each distinct departure and arrival at the stations. `day` is the service day's date and time zone."""
    by_name, names = defaultdict(list), set()
    for row in read_table(path, COLUMNS, max_rows=MAX_ROWS, warn=account.warn):
        if not row.text("station") or not (row.has("departure") or row.has("arrival")):
            raise CellError(row, "needs a station and a time; fill them in or delete the row")
        by_name[fold_name(row.text("station"))].append(row)
        names.add(row.text("station"))
    trains: list[TimetableTrain] = []
    for station in stations:
        if not (rows := by_name.pop(fold_name(station.name), None)):
            hint = (
                f"The nearest names are {quote_all(closest_names(station.name, names, most=4))}"
                if names
                else "Add its trains"
            )
            raise InputError(f"stations: {path} has no train at '{station.name}'. {hint}.")
        for direction, (column, *_) in _WAYS.items():
            trains += _one_way([row for row in rows if row.has(column)], station, direction, day, service, account)
    for row in (row for rows in by_name.values() for row in rows):
        for direction in (direction for direction, (column, *_) in _WAYS.items() if row.has(column)):
            account.call(direction, "at another station")
    return trains


def _one_way(
    rows: list[Row],
    station: StationLine,
    direction: Direction,
    day: ServiceDay,
    service: Service,
    account: TrainDiagnostics,
) -> list[TimetableTrain]:
    column, via, end = _WAYS[direction]
    wanted, trains = fold_name(station.towards or ""), dict[tuple[int, str], TimetableTrain]()
    ends = {fold_name(row.text(end)): row.text(end)[:40] for row in rows if row.has(end) and not row.has(via)}
    # A train may call at `towards` on its way to somewhere else, which the table does not say.
    if wanted and (others := [name for key, name in ends.items() if key not in (wanted, fold_name(station.name))]):
        taken = "are not met" if wanted in ends else "are all met"
        account.warn(
            f"Trains at '{station.name}' whose {end} is {quote_all(others[:8])} {taken}. "
            f"To say which call at '{station.towards}', add a column '{via}'."
        )
    for row, time_s in zip(rows, _times_s(rows, column, day, service), strict=True):
        stated = fold_name(row.text(via)) if row.has(via) else ""
        way = stated or (fold_name(row.text(end)) if row.has(end) and wanted in ends else "")
        dropped: str | None
        if time_s is None:
            dropped = "runs on another day"
        elif row.has(end) and fold_name(row.text(end)) == fold_name(station.name):
            dropped = "ends here" if direction == "to_station" else "starts here"
        elif wanted and way and way != wanted:
            dropped = "goes another way" if direction == "to_station" else "comes from another way"
        else:
            onward = _onward(station, time_s, 1 if direction == "to_station" else -1)
            train = TimetableTrain(station=station.name, direction=direction, time_s=time_s, way=way, onward=onward)
            dropped = None if trains.setdefault((time_s, way), train) is train else "listed twice"
            if not account.covers(time_s):
                dropped = "runs on another day"
        account.call(direction, dropped)
    return list(trains.values())


def _times_s(rows: list[Row], column: str, day: ServiceDay, service: Service) -> list[int | None]:
    """Put each row on the service day's clock, or give None if it does not run on that day or the next."""
    found, evening_seen, end_s = list[int | None](), False, service.on_day_s(service.end)
    for row in rows:
        wall_s, dated = row.wall_s(column, day, any_day=True), next(filter(row.dated, ("date", "days")), "date")
        if row.has(dated) and not row.dated(column):
            wall_s += (row.date(dated, day.date) - day.date).days * DAY_S
        days = read_weekdays(row.text("days")) if row.has("days") and not row.dated("days") else range(7)
        if days is None:
            raise CellError(row, f"days '{row.text('days'):.40}' is not known; write it like Mon-Fri, Sat or daily")
        runs, is_dated = day.date.weekday() in days, row.has(dated) or row.dated(column)
        if not is_dated and wall_s > max(end_s, DAY_S - 1) and "days" in row.cells:  # Yesterday's 24:30.
            wall_s, runs = wall_s - DAY_S, (day.date.weekday() - 1) % 7 in days
        # A dated 00:10 is taken at its word, unless it follows that date's evening trains.
        shifts = wall_s >= 0 and (evening_seen or not is_dated)
        evening_seen |= service.start <= wall_s < DAY_S
        wall_s = service.after_midnight_s(wall_s) if shifts else wall_s
        found.append(_time_s(row, column, wall_s, day, service) if runs and 0 <= wall_s < 2 * DAY_S else None)
    return found


def _time_s(row: Row, column: str, wall_s: int, day: ServiceDay, service: Service) -> int:
    """A time that the clocks skip or repeat is an error only where a bus may meet its train."""
    if not service.start <= wall_s <= service.on_day_s(service.end) and len(day.times_s(wall_s)) != 1:
        return day.first_s(wall_s) if wall_s < service.start else day.last_s(wall_s)
    return row.clock_s(column, day, any_day=True, on_day=lambda _: wall_s)


def _onward(station: StationLine, time_s: int, sign: int) -> list[tuple[float, float, int]]:
    if not station.line:
        return []
    lon, lat = np.array([(station.lon, station.lat), *station.line], dtype=float).T
    along_m = np.r_[0, np.cumsum(distance_m(lon[:-1], lat[:-1], lon[1:], lat[1:]))]
    times_s = time_s + sign * np.rint(along_m / (station.line_kph / 3.6)).astype(int)
    return list(zip(lon.tolist(), lat.tolist(), times_s.tolist(), strict=True))
