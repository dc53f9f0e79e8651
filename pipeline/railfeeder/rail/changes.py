"""Trains that are late, retimed or cancelled, by a table of changes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from railfeeder.common.clock import DAY_S
from railfeeder.common.errors import closest_names, quote_all
from railfeeder.common.service_day import ServiceDay
from railfeeder.common.words import counted
from railfeeder.config.places import Service
from railfeeder.io.cells import CellError, Row
from railfeeder.io.headers import WantedColumns
from railfeeder.io.stored import StageDiagnostics
from railfeeder.io.tables import TableSource, read_table
from railfeeder.io.text import fold_name
from railfeeder.rail.timetable import ChangeReport, TimetableTrain, in_service

MAX_CHANGES = 100_000
MOST_LATE_S = 6 * 3600
MOST_NAMED = 5
_COLUMNS = WantedColumns(("station", "train", "time"), ("direction", "date"), names_unused=True)
_CANCELLED = ("cancelled", "canceled")
_DIRECTIONS = {
    "departure": "to_station",
    "tostation": "to_station",
    "arrival": "from_station",
    "fromstation": "from_station",
}


def apply_table_changes(
    source: TableSource,
    trains: Sequence[TimetableTrain],
    day: ServiceDay,
    service: Service,
    diagnostics: StageDiagnostics,
) -> tuple[list[TimetableTrain], list[TimetableTrain]]:
    """Return the trains that run, and those cancelled. A row changes each arrival and departure in its minute."""
    by_station: dict[str, dict[int, TimetableTrain]] = defaultdict(dict)
    for index, train in enumerate(trains):
        by_station[fold_name(train.station)][index] = train
    from_feed = any(train.trips for train in trains)
    changed: dict[int, TimetableTrain | None] = {}  # By index in `trains`. None is a cancellation.
    first_row: dict[int, int] = {}
    for row in read_table(source, _COLUMNS, max_rows=MAX_CHANGES, warn=diagnostics.warnings.append):
        if _is_for_another_day(row, day, service):
            diagnostics.count("changes for another day, which are not used")
            continue
        at_station = by_station.get(fold_name(row.text("station")))
        if at_station is None:
            hint = quote_all(closest_names(row.text("station"), {train.station for train in trains}))
            raise CellError(row, f"station '{row.text('station'):.60}' is not served; did you mean {hint}")
        listed_s = row.clock_s("train", day, on_day=service.after_midnight_s, as_gtfs=from_feed)
        named = _named_trains(row, listed_s, at_station, day)
        is_cancelled = fold_name(row.text("time")) in _CANCELLED
        late_s = 0 if is_cancelled else _read_delay_s(row, listed_s, day, from_feed=from_feed)
        for index in named:
            new = None if is_cancelled else _mark_reported(trains[index]).retimed(trains[index].time_s + late_s)
            first_row.setdefault(index, row.number)
            if changed.setdefault(index, new) != new:
                raise CellError(row, f"changes the same train as row {first_row[index]}; keep one of them")
    running = filter(None, (changed.get(index, train) for index, train in enumerate(trains)))
    return list(running), [_mark_reported(trains[index]) for index, new in changed.items() if new is None]


def _mark_reported(train: TimetableTrain) -> TimetableTrain:
    return train.model_copy(update={"report": ChangeReport(evidence="stop")})


def _is_for_another_day(row: Row, day: ServiceDay, service: Service) -> bool:
    """A row that is dated the next morning is for this service day if its train runs in the night."""
    days_later = (row.date("date", day.date) - day.date).days if row.has("date") else 0
    if days_later == 1:
        return service.after_midnight_s(row.wall_s("train", day) % DAY_S) < DAY_S
    return days_later != 0


def _read_direction(row: Row) -> str | None:
    direction = _DIRECTIONS.get(fold_name(row.text("direction")))
    if row.has("direction") and direction is None:
        raise CellError(row, f"direction '{row.text('direction'):.40}' is not known; write departure or arrival")
    return direction


def _named_trains(row: Row, listed_s: int, at_station: Mapping[int, TimetableTrain], day: ServiceDay) -> list[int]:
    """Return the indices of the trains that a row is for. A time with no seconds names its whole minute."""
    direction = _read_direction(row)
    times_s = {index: train.time_s for index, train in at_station.items() if direction in (None, train.direction)}
    last_s = listed_s if listed_s % 60 else listed_s + 59
    if named := [index for index, time_s in times_s.items() if listed_s <= time_s <= last_s]:
        return named
    closest_s = sorted(sorted(set(times_s.values()), key=lambda time_s: abs(time_s - listed_s))[:2])
    hint = f"; the nearest are at {' and '.join(map(day.clock, closest_s))}" if closest_s else ""
    raise CellError(row, f"no train is timetabled there at {day.clock(listed_s)}{hint}")


def _read_delay_s(row: Row, listed_s: int, day: ServiceDay, *, from_feed: bool) -> int:
    late_s = row.clock_s("time", day, on_day=day.nearest_to(listed_s), as_gtfs=from_feed) - listed_s
    if abs(late_s) > MOST_LATE_S:
        cause = f"time {row.text('time'):.40} is over {MOST_LATE_S // 3600} hours from the timetabled time"
        raise CellError(row, f"{cause}; give its new time of day, or cancelled")
    return late_s


def join_first_few(names: Sequence[str]) -> str:
    """Join the first few names for a message, with no quotes, and count the others."""
    return ", ".join(names[:MOST_NAMED]) + (f" and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else "")


def count_changes(
    file_name: str,
    trains: Sequence[TimetableTrain],
    cancelled: Sequence[TimetableTrain],
    service: Service,
    diagnostics: StageDiagnostics,
) -> None:
    """Count the changed trains within the service hours, and sum them up in a warning."""
    trains_by_change = {
        "late or retimed": [train for train in trains if train.scheduled_s is not None and not train.added],
        "cancelled": cancelled,
        "added": [train for train in trains if train.added],
    }
    phrases = []
    for change, changed in trains_by_change.items():
        met = [train for train in changed if in_service(train, service)]
        arrivals = sum(train.home for train in met)
        counts = {"departure": len(met) - arrivals, "arrival": arrivals}
        if met:
            phrases.append(f"{' and '.join(counted(count, noun) for noun, count in counts.items() if count)} {change}")
        if change != "cancelled":  # Cancelled trains are counted as dropped.
            diagnostics.count(change, len(met))
    if phrases:
        diagnostics.warnings.append(f"By {file_name}: {'; '.join(phrases)}.")
    else:
        diagnostics.notes.append(f"By {file_name}, no train in the service hours is changed.")
