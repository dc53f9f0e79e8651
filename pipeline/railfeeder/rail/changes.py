"""Trains that are late, retimed or cancelled, by a table of changes."""

from collections import defaultdict
from collections.abc import Sequence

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
from railfeeder.rail.timetable import Report, TimetableTrain, in_service

MAX_CHANGES = 100_000
MOST_LATE_S = 6 * 3600
MOST_NAMED = 5
_COLUMNS = WantedColumns(("station", "train", "time"), ("direction", "date"), names_unused=True)
_CANCELLED = ("cancelled", "canceled")
_KINDS = {
    "departure": "to_station",
    "tostation": "to_station",
    "arrival": "from_station",
    "fromstation": "from_station",
}


def changed_by_table(
    path: TableSource,
    trains: Sequence[TimetableTrain],
    day: ServiceDay,
    service: Service,
    diagnostics: StageDiagnostics,
) -> tuple[list[TimetableTrain], list[TimetableTrain]]:
    """Return the trains that run, and those cancelled. A row changes each arrival and departure in its minute."""
    at_station: dict[str, list[int]] = defaultdict(list)
    for at, train in enumerate(trains):
        at_station[fold_name(train.station)].append(at)
    from_feed = any(train.trips for train in trains)
    changed: dict[int, tuple[TimetableTrain | None, Row]] = {}
    for row in read_table(path, _COLUMNS, max_rows=MAX_CHANGES, warn=diagnostics.warnings.append):
        if row.has("date") and row.date("date", day.date) != day.date and not _of_the_night(row, day, service):
            diagnostics.count("changes for another day, which are not used")
            continue
        if (here := at_station.get(fold_name(row.text("station")))) is None:
            hint = quote_all(closest_names(row.text("station"), {train.station for train in trains}))
            raise CellError(row, f"station '{row.text('station'):.60}' is not served; did you mean {hint}")
        was_s = row.clock_s("train", day, on_day=service.after_midnight_s, as_gtfs=from_feed)
        named = _named(row, was_s, [at for at in here if _is_its_kind(row, trains[at])], trains, day)
        late_s = None if fold_name(row.text("time")) in _CANCELLED else _late_s(row, was_s, day, from_feed=from_feed)
        for at in named:
            new = None if late_s is None else _reported(trains[at]).at(trains[at].time_s + late_s)
            if (first := changed.setdefault(at, (new, row)))[0] != new:
                raise CellError(row, f"changes the same train as row {first[1].number}; keep one of them")
    running = [kept for at, train in enumerate(trains) if (kept := changed[at][0] if at in changed else train)]
    return running, [_reported(trains[at]) for at, (new, _) in changed.items() if new is None]


def _reported(train: TimetableTrain) -> TimetableTrain:
    return train.model_copy(update={"report": Report(basis="stop")})


def _of_the_night(row: Row, day: ServiceDay, service: Service) -> bool:
    next_morning = (row.date("date", day.date) - day.date).days == 1
    return next_morning and service.after_midnight_s(row.wall_s("train", day) % DAY_S) >= DAY_S


def _is_its_kind(row: Row, train: TimetableTrain) -> bool:
    if row.has("direction") and fold_name(row.text("direction")) not in _KINDS:
        raise CellError(row, f"direction '{row.text('direction'):.40}' is not known; write departure or arrival")
    return not row.has("direction") or _KINDS[fold_name(row.text("direction"))] == train.direction


def _named(row: Row, was_s: int, candidates: list[int], trains: Sequence[TimetableTrain], day: ServiceDay) -> list[int]:
    if named := [at for at in candidates if 0 <= trains[at].time_s - was_s <= (0 if was_s % 60 else 59)]:
        return named
    closest = sorted(sorted({trains[at].time_s for at in candidates}, key=lambda time_s: abs(time_s - was_s))[:2])
    hint = f"; the nearest are at {' and '.join(map(day.clock, closest))}" if closest else ""
    raise CellError(row, f"no train is timetabled there at {day.clock(was_s)}{hint}")


def _late_s(row: Row, was_s: int, day: ServiceDay, *, from_feed: bool) -> int:
    late_s = row.clock_s("time", day, on_day=day.nearest_to(was_s), as_gtfs=from_feed) - was_s
    if abs(late_s) > MOST_LATE_S:
        cause = f"time {row.text('time'):.40} is over {MOST_LATE_S // 3600} hours from the train's own"
        raise CellError(row, f"{cause}; give its new time of day, or cancelled")
    return late_s


def some_of(names: Sequence[str]) -> str:
    """List the first few for a message."""
    return ", ".join(names[:MOST_NAMED]) + (f" and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else "")


def count_changes(
    name: str,
    trains: Sequence[TimetableTrain],
    cancelled: Sequence[TimetableTrain],
    service: Service,
    diagnostics: StageDiagnostics,
) -> None:
    """Count the changes that buses meet, and say them with the headline."""
    kinds = {
        "late or retimed": [train for train in trains if train.scheduled_s is not None and not train.added],
        "cancelled": cancelled,
        "added": [train for train in trains if train.added],
    }
    parts = []
    for kind, changed in kinds.items():
        met = [train for train in changed if in_service(train, service)]
        arrivals = sum(train.home for train in met)
        counts = ((len(met) - arrivals, "departure"), (arrivals, "arrival"))
        parts += [f"{' and '.join(counted(*count) for count in counts if count[0])} {kind}"] if met else []
        if kind != "cancelled":  # Those are counted as dropped.
            diagnostics.count(kind, len(met))
    if parts:
        diagnostics.warnings.append(f"By {name}: {'; '.join(parts)}.")
    else:
        diagnostics.notes.append(f"By {name}, no train in the service hours is changed.")
