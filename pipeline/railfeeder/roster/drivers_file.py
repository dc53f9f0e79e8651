"""Read the config's table of named drivers."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass

from railfeeder.common.clock import DAY_S
from railfeeder.common.errors import ErrorCollector, InputError, quote_first_few
from railfeeder.common.service_day import ServiceDay
from railfeeder.io.calendar_cells import EVERY_DAY, DateRange, date_ranges_in, weekdays_in
from railfeeder.io.cells import CellError, Row
from railfeeder.io.headers import WantedColumns
from railfeeder.io.tables import TableSource, Warn, ignore_warning, path_of, read_table
from railfeeder.io.text import fold_name
from railfeeder.problem.instance import MAX_DRIVERS

HOURS_IN_WEEK = 168
_COLUMNS = WantedColumns(
    required=("id",),
    optional=("name", "depot", "days", "from", "until", "types", "leave", "max_week_hours"),
    names_unused=True,
    aliases={
        "id": ("driver_id", "driver"),
        "name": ("driver_name", "full_name"),
        "days": ("working_days", "work_days"),
        "from": ("start", "available_from"),
        "until": ("to", "end", "available_until"),
        "types": ("type", "vehicle_types", "vehicle_type"),
        "leave": ("holiday", "holidays"),
        "max_week_hours": ("max_weekly_hours", "weekly_hours"),
    },
)
_NO_RESTRICTION = ("any", "all")
_LIST_SEPARATOR = re.compile(r"[,;/|+&\n]|\b(?:and|or)\b")
_BARE_HOUR_UNDER_TEN = re.compile(r"[1-9][:.]\d\d")
_ANY_DAY = ServiceDay(dt.date(2001, 1, 1), "UTC")
"""A driver's hours are wall-clock times, which read the same on every date."""


@dataclass(frozen=True)
class NamedDriver:
    """A row of the drivers' file. Any None is no restriction."""

    id: str
    name: str = ""
    depot: str | None = None
    """The depot's name in the config."""
    weekdays: frozenset[int] = EVERY_DAY
    """The days on which they work, from 0 for Monday."""
    from_s: int | None = None
    """The earliest sign-on, in wall-clock seconds from midnight."""
    until_s: int | None = None
    """The latest sign-off. It is after `from_s`, so it may pass 24 h."""
    types: tuple[str, ...] | None = None
    leave: tuple[DateRange, ...] = ()
    max_week_s: int | None = None

    def is_on_leave(self, date: dt.date) -> bool:
        return any(dates.includes(date) for dates in self.leave)


def read_drivers(
    source: TableSource, depots: Sequence[str], types: Sequence[str], warn: Warn = ignore_warning
) -> list[NamedDriver]:
    """Read every driver, given the names of the depots and vehicle types. Raise one InputError for all faulty rows."""
    rows = read_table(source, _COLUMNS, max_rows=MAX_DRIVERS, warn=warn)
    if not rows:
        raise InputError(f"{path_of(source)}: lists no drivers. Add them, or take `drivers` out of the config.")
    faults = ErrorCollector()
    drivers = []
    row_of_id: dict[str, int] = {}
    for row in rows:
        with faults:
            first_row = row_of_id.setdefault(row.text("id").casefold(), row.number)
            if row.text("id") and first_row != row.number:
                raise CellError(
                    row, f"the id '{row.text('id'):.40}' is in row {first_row} too; give each driver one row"
                )
            if _is_note(row, rows):
                remedy = "start a note with #, or if it is a driver, fill in their name"
                raise CellError(row, f"'{row.text('id'):.40}' looks like a note, and not an id; {remedy}")
            drivers.append(_driver(row, depots, types))
    faults.raise_any()
    return drivers


def _is_note(row: Row, rows: Sequence[Row]) -> bool:
    """Tell a line under the table, such as `Updated 3 October`, from a driver with no restrictions."""
    if [column for column in row.cells if row.text(column)] != ["id"]:
        return False
    text = row.text("id")
    first_id = rows[0].text("id")
    return not any(map(str.isalnum, text)) or (" " in text and " " not in first_id and len(row.cells) > 1)


def _driver(row: Row, depots: Sequence[str], types: Sequence[str]) -> NamedDriver:
    if row.has_extra_cells:
        raise CellError(row, 'has more cells than the header; put quotes round a list, as in "Tue, Thu"')
    if not row.text("id"):
        raise CellError(row, "id is empty; fill it in")
    from_s, until_s = _hours_s(row)
    return NamedDriver(
        id=row.text("id"),
        name=" ".join(row.text("name").split()),
        depot=_known_name(row, "depot", row.text("depot"), depots) if _restricts(row, "depot", depots) else None,
        weekdays=EVERY_DAY if fold_name(row.text("days")) in _NO_RESTRICTION else weekdays_in(row, "days"),
        from_s=from_s,
        until_s=until_s,
        types=_types(row, types) if _restricts(row, "types", types) else None,
        leave=tuple(date_ranges_in(row, "leave")),
        max_week_s=_max_week_s(row) if row.has("max_week_hours") else None,
    )


def _restricts(row: Row, column: str, known: Sequence[str]) -> bool:
    """Tell whether a cell names something, and is neither blank nor a word such as `any`."""
    key = fold_name(row.text(column))
    return key in map(fold_name, known) or (row.has(column) and key not in _NO_RESTRICTION)


def _known_name(row: Row, column: str, written: str, known: Sequence[str]) -> str:
    """Return the config's spelling of a name, whatever its case, accents and spaces in the cell."""
    matches = [written] if written in known else [name for name in known if fold_name(name) == fold_name(written)]
    if len(matches) != 1:
        raise CellError(row, f"{column} '{written:.40}' is not in the config; give one of {quote_first_few(known)}")
    return matches[0]


def _types(row: Row, known: Sequence[str]) -> tuple[str, ...]:
    text = row.text("types")
    is_one_name = fold_name(text) in map(fold_name, known)  # A type's name may itself hold a separator.
    names = [text] if is_one_name else [name.strip() for name in _LIST_SEPARATOR.split(text) if name.strip()]
    return tuple(dict.fromkeys(_known_name(row, "types", name, known) for name in names or [text]))


def _hours_s(row: Row) -> tuple[int | None, int | None]:
    """Read `from` and `until`. An end before the start is on the next morning."""
    for column in ("from", "until"):
        if row.dated(column):
            remedy = "give a time of day, such as 06:30, and put dates off under leave"
            raise CellError(row, f"{column} '{row.text(column):.40}' is a date; {remedy}")
    from_s, until_s = (row.wall_s(column, _ANY_DAY) if row.has(column) else None for column in ("from", "until"))
    if from_s is None or until_s is None or from_s < until_s:
        return from_s, until_s
    if from_s == until_s:
        raise CellError(row, "from and until are the same; change one, or leave both blank for the whole day")
    if from_s <= DAY_S // 2 and _BARE_HOUR_UNDER_TEN.fullmatch(row.text("until")):  # Such as 9:00 to 5:00.
        hour, minute = divmod(until_s // 60, 60)
        remedy = f"write {hour + 12}:{minute:02}, or {hour + 24}:{minute:02} for the next morning"
        raise CellError(row, f"until '{row.text('until')}' is before from; {remedy}")
    return from_s, until_s + DAY_S


def _max_week_s(row: Row) -> int:
    """Read hours written as `37.5`, `37.5 h` or `37:30`."""
    text = row.text("max_week_hours")
    if clock := re.fullmatch(r"(\d{1,3}):([0-5]\d)(?::00)?", text):
        hours = int(clock[1]) + int(clock[2]) / 60
    elif with_unit := re.fullmatch(r"(\d{1,3}(?:[.,]\d\d?)?) ?(?:h|hrs?|hours?)", text, re.IGNORECASE):
        hours = float(with_unit[1].replace(",", "."))
    else:
        hours = row.amount("max_week_hours")
    if not 0 < hours <= HOURS_IN_WEEK:
        remedy = f"give more than 0 and at most {HOURS_IN_WEEK}, or leave it blank"
        raise CellError(row, f"max_week_hours is {text:.40}; {remedy}")
    return round(hours * 3600)
