"""Read on which dates a standing booking stands: its `days`, `from`, `until` and `except`."""

import datetime as dt
from typing import Literal

from railfeeder.io.calendar_cells import DateRange, date_ranges_in, has_date, weekdays_in
from railfeeder.io.cells import CellError, Row
from railfeeder.io.dates import read_weekdays

STANDING_COLUMNS = ("days", "from", "until", "except")
STANDING_ALIASES = {
    "days": ("days_of_week", "day_of_week", "travel_days"),
    "from": ("from_date", "date_from", "valid_from", "start_date", "first_date"),
    "until": ("until_date", "to_date", "date_to", "valid_until", "valid_to", "end_date", "last_date"),
    "except": ("except_on", "except_dates", "exceptions", "not_on"),
}
_DATE_COLUMNS = ("date", *STANDING_COLUMNS)
"""One unmistakable date in any of these shows whether the file puts the day or the month first."""
DateStatus = Literal["stands", "other_day", "excepted"]


def is_standing(row: Row) -> bool:
    """Tell whether a row gives a pattern of dates. Without `days`, a `from` that is no date may well be a place."""
    return not row.has("date") and (row.has("days") or any(has_date(row, column) for column in STANDING_COLUMNS))


def status_on(row: Row, date: dt.date) -> DateStatus:
    """Say whether a standing booking stands on a date. Raise CellError if the answer hangs on a faulty cell."""
    if not _names(row, "days", date, if_blank=True):
        return "other_day"
    first, last = _one_date(row, "from") or dt.date.min, _one_date(row, "until") or dt.date.max
    if last < first:
        raise CellError(row, f"until ({last}) is before from ({first}); swap or correct them")
    if not DateRange(first, last).includes(date):
        return "other_day"
    return "excepted" if _names(row, "except", date, if_blank=False) else "stands"


def contradicts_date(row: Row, date: dt.date) -> bool:
    """Tell whether a row's `days` says more than the weekday of its `date`, so that it is not clear which holds."""
    return read_weekdays(row.text("days")) not in (None, {date.weekday()})


def _names(row: Row, column: str, date: dt.date, *, if_blank: bool) -> bool:
    """Tell whether a cell of weekdays, or of dates and ranges, includes a date."""
    if not row.has(column):
        return if_blank
    if has_date(row, column) or (column == "except" and read_weekdays(row.text(column)) is None):
        return any(dates.includes(date) for dates in date_ranges_in(row, column, _DATE_COLUMNS))
    return date.weekday() in weekdays_in(row, column)


def _one_date(row: Row, column: str) -> dt.date | None:
    if not row.has(column) or not (row.has("days") or has_date(row, column)):
        return None
    if not has_date(row, column):
        raise CellError(row, f"{column} '{row.text(column):.40}' is not a date; write it like 2025-10-14")
    ranges = date_ranges_in(row, column, _DATE_COLUMNS)
    if ranges[0].first != ranges[-1].last:
        raise CellError(row, f"{column} '{row.text(column):.60}' is several dates; give one")
    return ranges[0].first
